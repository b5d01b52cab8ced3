"""A source whose graph changes, and estimators that stay open on it here or in another process."""

import asyncio
import contextlib
import json
import random
from pathlib import Path

import networkx as nx

from localcore import Estimator, HiddenVertex, Page


class World:
    """The true graph, in a file so that every process serves and changes the same one."""

    def __init__(self, folder):
        self.path = Path(folder) / "world.json"

    def write(self, graph, hidden, changed, churn):
        lists = [sorted(graph[v]) for v in range(len(graph))]
        self.path.write_text(json.dumps([lists, sorted(hidden), sorted(changed), churn]))

    def read(self):
        """The graph, who is private, whose list has ever changed, and the chance of a change."""
        lists, hidden, changed, churn = json.loads(self.path.read_text())
        return nx.from_dict_of_lists(dict(enumerate(lists))), set(hidden), set(changed), churn

    def change(self, dice):
        """Flip an edge or a vertex's privacy. Returns the vertices whose lists differ now."""
        graph, hidden, changed, churn = self.read()
        touched = dice.sample(sorted(graph), 2)
        if dice.random() < 0.1:
            hidden ^= {touched[0]}
            del touched[1]
        elif graph.has_edge(*touched):
            graph.remove_edge(*touched)
        else:
            graph.add_edge(*touched)
        self.write(graph, hidden, changed.union(touched), churn)
        return touched


class Changing:
    def __init__(self, world, page_size, seed):
        self.world, self.page_size, self.dice = world, page_size, random.Random(seed)

    async def neighbors(self, vertex):
        raise AssertionError("a source with pages is read by the page")

    async def page(self, vertex, cursor):
        for _ in range(self.dice.randrange(3)):
            await asyncio.sleep(0)
        lists, hidden, _, churn = json.loads(self.world.path.read_text())
        if self.dice.random() < churn:
            self.world.change(self.dice)
        if vertex in hidden:
            raise HiddenVertex(vertex)
        start = int(cursor or 0)
        end = start + self.page_size
        return Page(lists[vertex][start:end], str(end) if end < len(lists[vertex]) else None)

    async def fingerprint(self):
        return "world"


_open = {}
_runner = contextlib.ExitStack().enter_context(asyncio.Runner())


def perform(name, action, *args, **keywords):
    """Have the estimator of that name, in the process that calls this, do one thing."""
    return _runner.run(_perform(name, action, args, keywords))


async def _perform(name, action, args, keywords):
    if action == "open":
        _open[name] = await Estimator(*args, **keywords).__aenter__()
    elif action == "aclose":
        await _open.pop(name).aclose()
    elif action.endswith("_many"):
        return [row async for row in getattr(_open[name], action)(*args, **keywords)]
    else:
        return await getattr(_open[name], action)(*args, **keywords)
    return []
