"""A networkx graph of any of the four classes, read as a simple graph."""

from __future__ import annotations

import random
import uuid
import weakref
from collections.abc import Iterable
from functools import cached_property
from itertools import chain, islice, takewhile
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

_SECONDS_PER_ENTRY, _ENTRIES_PER_VERTEX = 1.2e-7, 3
_VERTICES_SAMPLED, _SAMPLE_STEP = 20_000, 16

_converted: weakref.WeakKeyDictionary[Any, dict[Direction, tuple[str, GraphArrays]]] = (
    weakref.WeakKeyDictionary()
)
"""Each graph's arrays, which hold while their mark is in the graph's `__networkx_cache__`.

networkx empties that cache at any change of vertices or edges. The arrays stay out of it, since it
is pickled with the graph.
"""


def open_source(source: nx.Graph[Any], options: Options) -> NetworkxAdapter:
    """The adapter for a graph, which may change only between calls, followed by `invalidate`."""
    check_options(options, ["direction", "allow_short"], "a networkx graph")
    # An exported crawl has `whole` at every vertex, so other graphs end this at their first.
    marked = takewhile(lambda node: node[1] is not None, source.nodes(data="whole"))
    if any(is_whole is False for _, is_whole in marked) and not options.get("allow_short"):
        from localcore_adapters.rows import crawls

        raise crawls.refusal("the networkx graph")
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

    def side(self, vertex: Vertex) -> int | None:
        """By networkx's convention, the attribute `bipartite` is 0 or 1."""
        side = self._graph.nodes[vertex].get("bipartite") if vertex in self._graph else None
        return int(side) if side in (0, 1) else None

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

    @property
    def scan_seconds(self) -> float:
        return 0 if self._earlier_arrays() else self._seconds_to_convert

    async def arrays(self, keep: bool = False) -> GraphArrays:
        if (arrays := self._earlier_arrays()) is None:
            arrays, graph = self._convert(), self._graph
            marks = getattr(graph, "__networkx_cache__", None)
            # A view is frozen, and does not notice changes to the graph behind it.
            is_plain = type(graph).__module__.startswith("networkx.classes.")
            if marks is not None and is_plain and not getattr(graph, "frozen", False):
                mark = marks.setdefault("localcore", uuid.uuid4().hex)
                _converted.setdefault(graph, {})[self.direction] = mark, arrays
        return arrays

    def _earlier_arrays(self) -> GraphArrays | None:
        marks = getattr(self._graph, "__networkx_cache__", None) or {}
        if "localcore" not in marks:
            return None
        mark, arrays = _converted.get(self._graph, {}).get(self.direction, ("", None))
        return arrays if mark == marks["localcore"] else None

    @cached_property
    def _seconds_to_convert(self) -> float:
        sample = islice(self._graph.adjacency(), 0, _VERTICES_SAMPLED, _SAMPLE_STEP)
        degrees = [len(adjacent) for _, adjacent in sample]
        entries_each = sum(degrees) / max(1, len(degrees)) + _ENTRIES_PER_VERTEX
        return len(self._graph) * entries_each * _SECONDS_PER_ENTRY

    def _convert(self) -> GraphArrays:
        graph = self._graph
        adjacency = dict(graph.adjacency())
        ids = ListedIds(list(graph))
        lists = list(map(self._list if graph.is_directed() else adjacency.__getitem__, graph))
        lengths = np.fromiter(map(len, lists), np.int64, len(lists))
        heads = np.fromiter(map(ids.position_of.__getitem__, chain.from_iterable(lists)), np.int64)
        tails = np.arange(len(lists)).repeat(lengths)
        entries = np.sort((tails << 32 | heads)[tails != heads])
        offsets = entries.searchsorted(np.arange(len(lists) + 1) << 32)
        return GraphArrays(offsets, entries.astype(np.int32), ids)
