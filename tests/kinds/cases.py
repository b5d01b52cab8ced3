"""A weighted graph as each kind of source, beside its cores by the definition."""

import os
import random

from localcore import Page, SidePage
from tests.kinds.definition import direction_for, s_cores, strengths, supporters, weighted

SEEDS = range(int(os.environ.get("LOCALCORE_HISTORIES", 24)))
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
        yield self.rng.choice([Paged, WithStrengths])(self), None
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


class WithStrengths(Paged):
    """It also tells strengths, which spare the search some lists."""

    def __init__(self, case):
        super().__init__(case)
        self.totals = strengths(case.lists)

    async def strengths(self, vertices):
        return {v: self.totals[v] for v in vertices}


def holds(row, core):
    return (row.lower or 0) <= core and (row.upper is None or core <= row.upper)
