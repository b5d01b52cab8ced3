"""A networkx graph of any of the four classes, read as a simple graph."""

from __future__ import annotations

import random
from array import array
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from localcore.errors import MissingVertex
from localcore.sources.protocol import (
    Direction,
    GraphArrays,
    Options,
    Vertex,
    check_options,
    direction_of,
)
from localcore_adapters.index.arrays import ListedIds

if TYPE_CHECKING:
    import networkx as nx


def open_source(source: nx.Graph[Any], options: Options) -> NetworkxAdapter:
    """The adapter for a graph, which may change only between calls, followed by `invalidate`."""
    check_options(options, ["direction"], "a networkx graph")
    return NetworkxAdapter(source, direction_of(options))


class NetworkxAdapter:
    """Reads the graph in place, under its own ids."""

    costly = False

    def __init__(self, graph: nx.Graph[Any], direction: Direction) -> None:
        self._graph: Any = graph
        self.direction = direction

    async def neighbors(self, vertex: Vertex) -> list[Vertex]:
        if vertex not in self._graph:
            raise MissingVertex(f"{vertex!r} is not in the graph")
        return self._list(vertex)

    async def degrees(self, vertices: Iterable[Vertex]) -> dict[Vertex, int]:
        return {vertex: self._degree(vertex) for vertex in vertices if vertex in self._graph}

    async def random_vertices(self, count: int, seed: int | None) -> list[Vertex]:
        vertices = list(self._graph)
        return random.Random(seed).choices(vertices, k=count) if vertices else []

    def _list(self, vertex: Vertex) -> list[Vertex]:
        found = dict.fromkeys(self._graph.neighbors(vertex))
        if self._graph.is_directed():
            incoming = dict.fromkeys(self._graph.predecessors(vertex))
            if self.direction == "either":
                found |= incoming
            elif self.direction == "in":
                found = incoming
            elif self.direction == "mutual":
                found = {other: None for other in found if other in incoming}
        found.pop(vertex, None)
        return list(found)

    def _degree(self, vertex: Vertex) -> int:
        if self._graph.is_directed():
            return len(self._list(vertex))
        adjacent = self._graph.adj[vertex]
        return len(adjacent) - (vertex in adjacent)

    async def arrays(self) -> GraphArrays:
        ids = ListedIds(list(self._graph))
        offsets, targets = array("q", [0]), array("i")
        for vertex in self._graph:
            targets.extend(sorted(map(ids.position_of.__getitem__, self._list(vertex))))
            offsets.append(len(targets))
        return GraphArrays(np.asarray(offsets), np.asarray(targets), ids)
