"""s-cores by search and by arrays, against the definition."""

import os
import random

import networkx as nx
import pytest

import localcore
from localcore import Estimator, Page, PartialGraph, SidePage
from tests.kinds import definition
from tests.kinds.definition import direction_for, k_hats, s_cores, strengths, supporters, weighted

SEEDS = range(int(os.environ.get("LOCALCORE_HISTORIES", 36)))
FEW = SEEDS[::5]


class Case:
    def __init__(self, seed, size=30):
        self.graph, self.rng = weighted(seed, size), random.Random(seed)
        self.direction = direction_for(self.graph, seed)
        self.lists = supporters(self.graph, self.direction)
        self.cores = s_cores(self.lists)
        self.way = self.direction if self.direction in ("out", "in") else "either"

    async def neighbors(self, v):
        return self.lists[v]

    def sources(self):
        """One that is searched, one with pages, and one that has arrays."""
        yield self.neighbors, {"weight": True, "direction": self.way}
        yield Paged(self), None
        yield self.graph, {"weight": "w", "direction": self.direction}


class Paged:
    """Three entries to a page; of a directed graph, the outgoing arcs and then the incoming."""

    weighted = True

    def __init__(self, case):
        self.graph, self.direction = case.graph, case.direction

    async def neighbors(self, v):
        raise NotImplementedError

    async def page(self, v, cursor):
        side, start = (cursor or "out 0").split()
        edges = self.graph.pred[v] if side == "in" else self.graph[v]
        ids = list(edges)[int(start) : (end := int(start) + 3)]
        weights, ends = [str(edges[u]["w"]) for u in ids], end >= len(edges)
        if not self.graph.is_directed():
            return Page(ids, None if ends else f"out {end}", weights=weights)
        cursor = f"{side} {end}" if not ends else "in 0" if side == "out" else None
        kind = {"side": side, "ends_side": ends, "direction": self.direction}
        return SidePage(ids, cursor, weights=weights, **kind)


@pytest.mark.parametrize("seed", SEEDS)
def test_core_numbers_are_those_of_the_definition(seed):
    case = Case(seed)
    degrees = strengths(case.lists)
    for source, options in case.sources():
        for row in localcore.core_numbers(source, list(case.graph), options=options, cache=False):
            core = case.cores[row.vertex]
            assert (row.lower, row.upper, row.exact, row.status) == (core, core, True, "ok")
            assert row.degree in (None, float(degrees[row.vertex]))
    rows = localcore.core_numbers(source, options=options, cache=False)
    assert {row.vertex: row.lower for row in rows} == case.cores


@pytest.mark.parametrize("seed", SEEDS)
async def test_no_budget_makes_a_bound_wrong_and_each_has_a_certificate(seed):
    case = Case(seed)
    v = case.rng.choice(list(case.graph))
    for source, options in case.sources():
        async with Estimator(source, options=options, cache=False) as graph:
            for _ in range(200):
                row = await graph.core(v, max_fetches=2)
                assert row.lower <= case.cores[v] and (
                    row.upper is None or case.cores[v] <= row.upper
                )
                assert row.exact == (row.lower == row.upper) == (row.status == "ok")
                if row.exact or case.rng.random() < 0.1:
                    proof = localcore.verify(document := await graph.certificate(v))
                    assert proof.lower >= row.lower and (
                        row.upper is None or proof.upper <= row.upper
                    )
                if row.exact:
                    break
        assert row.exact
        assert localcore.verify(document, source, options=options).lower == case.cores[v]


@pytest.mark.parametrize("seed", SEEDS)
def test_estimates_are_those_of_the_definition(seed):
    case, delta = Case(seed, 20), seed % 4
    upper = k_hats(case.lists, delta)
    some = case.rng.sample(list(case.graph), 4)
    expected = [(upper[v], definition.k_breve(case.lists, v, delta), "ok") for v in some]
    for source, options in case.sources():
        rows = localcore.estimate(source, some, delta, True, options=options, cache=False)
        assert [(row.k_hat, row.k_breve, row.status) for row in rows] == expected
    rows = localcore.estimate(source, None, delta, True, options=options, cache=False)
    assert {row.vertex: row.k_hat for row in rows} == upper
    assert [(rows[v].k_hat, rows[v].k_breve, "ok") for v in some] == expected


@pytest.mark.parametrize("seed", FEW)
def test_groups_and_at_least_go_by_the_numbers_that_rows_show(seed):
    case = Case(seed)
    v, depth = case.rng.choice(list(case.graph)), max(case.cores.values())
    k, arcs = case.cores[v], definition.as_digraph(case.lists)
    inside = {u for u in arcs if case.cores[u] >= k}
    for source, options in case.sources():
        settings = {"options": options, "cache": False}
        for level in k, None:
            found = localcore.community(source, v, level, **settings)
            assert (found.k, found.complete) == (k, True)
            assert {row.vertex for row in found.rows} == {v} | nx.descendants(
                arcs.subgraph(inside), v
            )
        rows = localcore.core_numbers(source, list(arcs), at_least=k, **settings)
        assert {row.vertex for row in rows if row.lower >= k} == inside
        assert all(row.upper < k for row in rows if row.vertex not in inside)
        deepest = localcore.innermost(source, list(arcs), **settings)
        assert deepest.lower == depth
        assert {row.vertex for row in deepest.rows} == {u for u in arcs if case.cores[u] == depth}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_partial_graph_has_the_tightest_bounds_after_each_list(seed, tmp_path):
    case = Case(seed, 20)
    known, seen = PartialGraph(case.way, weight=True), {v: {} for v in case.graph}
    unread = set(case.graph)
    for v in case.rng.sample(list(case.graph), len(unread)):
        known.add(v, case.lists[v])
        unread.remove(v)
        seen[v] |= case.lists[v]
        for u, weight in case.lists[v].items() if case.way == "either" else ():
            seen[u][v] = weight
        if case.rng.random() < 0.1:
            known.save(tmp_path / "known.json")
            known = PartialGraph.load(tmp_path / "known.json")
        lower, upper = s_cores(seen), s_cores(seen, unread)
        for u in case.rng.sample(list(case.graph), 4):
            assert known.bounds(u) == (lower[u], upper[u])
    assert localcore.verify(known.certificate(v)).lower == case.cores[v]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_partial_graph_follows_weights_that_change(seed):
    case = Case(seed, 20)
    known, lists = PartialGraph(case.way, weight=True), case.lists
    for _ in range(5):
        for v in case.rng.sample(list(lists), 5):
            while wanted := known.wanted(v):
                known.add(wanted[0], lists[wanted[0]])
            assert known.bounds(v) == (s_cores(lists)[v],) * 2
        if not (edges := [(v, u) for v in lists for u in lists[v]]):
            break
        v, u = case.rng.choice(edges)
        lists[v][u] = case.rng.choice([0, 0.5, 20])
        if case.way == "either":
            lists[u][v] = lists[v][u]
        known.invalidate(v)
        known.add(v, lists[v])
