"""Seeded histories of a graph that changes under several estimators and processes on one cache."""

import multiprocessing
import os
import random
from concurrent.futures import ProcessPoolExecutor

import networkx as nx
import pytest

import localcore
from tests import reference
from tests.engine.changing import Changing, World, perform

SEEDS = int(os.environ.get("LOCALCORE_HISTORIES", 30))


@pytest.fixture(scope="module")
def elsewhere():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        yield lambda *args, **keywords: process.submit(perform, *args, **keywords).result()


class History:
    def __init__(self, seed, folder, elsewhere):
        dice = self.dice = random.Random(seed)
        graph = nx.gnp_random_graph(dice.randint(4, 12), dice.choice([0.2, 0.4, 0.7]), seed=seed)
        self.vertices, self.folder, self.places = list(graph), folder, [perform, elsewhere]
        self.world, self.page_size = World(folder), dice.choice([1, 3, 100, 100])
        hidden = dice.sample(self.vertices, dice.choice([0, 0, 1, 2]))
        self.world.write(graph, hidden, (), dice.choice([0, 0, 0.05]))
        self.open, self.is_current = {}, False

    def some(self):
        return self.dice.sample(self.vertices, self.dice.randint(1, 4))

    def start(self, **settings):
        name, place = self.dice.random(), self.dice.choice(self.places)
        source = Changing(self.world, self.page_size, name)
        place(name, "open", source, cache=self.folder / "cache", **settings)
        self.open[name] = place
        return name

    def do(self, name, action, *args, **keywords):
        place = self.open.pop(name) if action == "aclose" else self.open[name]
        return place(name, action, *args, **keywords)

    def renew(self, vertices):
        name = self.start(refresh=True)
        self.do(name, "estimate_many", vertices, 0)
        self.do(name, "aclose")

    def ask(self, name, vertices, max_fetches):
        if self.dice.random() < 0.6:
            at_least = self.dice.choice([None, None, 2])
            rows = self.do(name, "core_many", vertices, max_fetches=max_fetches, at_least=at_least)
        else:
            delta = self.dice.randrange(4)
            rows = self.do(name, "estimate_many", vertices, delta, True, max_fetches=max_fetches)
        for row in rows:
            self.check(row)
        return rows

    def ask_for_group(self, name, vertex, max_fetches):
        graph, dice = self.world.read()[0], self.dice
        if dice.random() < 0.5:
            found = self.do(name, "innermost", [vertex], dice.choice([None, 3]), max_fetches)
            assert not self.is_current or found.lower <= max(nx.core_number(graph).values())
        else:
            found = self.do(name, "community", vertex, dice.choice([None, 1, 2]), max_fetches)
            if self.is_current:
                core = nx.k_core(graph, found.k)
                members = nx.node_connected_component(core, vertex) if vertex in core else set()
                named = {row.vertex for row in found.rows}
                assert named == members if found.complete else named <= members, found
        for row in found.rows:
            self.check(row)

    def check(self, row):
        is_estimate = isinstance(row, localcore.Estimate)
        lower, upper = (row.k_breve, row.k_hat) if is_estimate else (row.lower, row.upper)
        lower, upper = lower or 0, len(self.vertices) + 1000 if upper is None else upper
        assert lower <= upper, row
        degree = getattr(row, "degree", None)
        assert degree is None or upper <= degree, row
        if self.is_current:
            graph, v = self.world.read()[0], row.vertex
            assert lower <= nx.core_number(graph)[v] <= upper, row
            assert degree in (None, graph.degree(v)), row
            if is_estimate and row.status == "ok":
                assert upper == reference.k_hat(graph, row.delta)[v], row
                assert lower == reference.k_breve(graph, v, row.delta), row

    def step(self):
        dice = self.dice
        choice, name = dice.random(), dice.choice([*self.open, None])
        if name is None:
            settings = [{}, {}, {"offline": True}, {"refresh": True}, {"total_fetches": 5}]
            self.start(concurrency=dice.choice([1, 16]), **dice.choice(settings))
        elif choice < 0.12:
            self.ask_for_group(name, dice.choice(self.vertices), dice.choice([None, None, 2]))
        elif choice < 0.5:
            self.ask(name, self.some(), dice.choice([None, None, 0, 1, 3]))
        elif choice < 0.55 and self.ask(name, vertices := self.some(), None)[0].status == "ok":
            self.check(localcore.verify(self.do(name, "certificate", vertices[0])))
        elif choice < 0.65:
            self.do(name, "aclose")
        elif choice < 0.73:
            self.renew(self.some())
        elif choice < 0.8:
            arguments = dice.choice([[self.some()], [self.some(), 0], [None], [None, 0.002]])
            self.do(name, "invalidate", *arguments)
        elif not self.is_current:
            for _ in range(dice.randint(1, 3)):
                self.world.change(dice)

    def settle(self):
        """Stop the changes, and leave no stale list in the cache."""
        graph, hidden, changed, _ = self.world.read()
        self.world.write(graph, hidden, changed, 0)
        stale = self.dice.choice([sorted(changed), self.vertices])
        if self.dice.random() < 0.6:
            self.renew(stale)
        else:
            settings = self.dice.choice([{}, {"refresh": True}])
            self.do(self.start(**settings), "invalidate", stale, self.dice.choice([None, 0]))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_bound_is_wrong_once_the_stored_lists_are_current(seed, tmp_path, elsewhere):
    history = History(seed, tmp_path, elsewhere)
    try:
        for _ in range(30):
            history.step()
        history.settle()
        # The estimators that are still open hold stale lists, and must not use or spread them.
        history.is_current = True
        for _ in range(8):
            history.step()
    finally:
        for name in list(history.open):
            history.do(name, "aclose")
    name, has_private = history.start(), bool(history.world.read()[1])
    rows = [row for _ in range(3) for row in history.ask(name, history.vertices, None)]
    history.do(name, "aclose")
    assert has_private or {row.status for row in rows} == {"ok"}
