"""Lists, degrees and draws from a graph that is held as arrays, in memory or in an index."""

import random
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localcore.errors import MissingVertex
from localcore.sources.protocol import Direction, GraphArrays, Vertex, VertexIds
from localcore.weights import Number, exact_sum


class ArraysAdapter:
    """`label` names the graph in messages."""

    costly = False
    weighted: bool | str = False

    def __init__(self, arrays: GraphArrays, direction: Direction, label: str) -> None:
        self._arrays, self.direction, self._label = arrays, direction, label

    async def neighbors(self, vertex: Vertex) -> list[Vertex] | dict[Vertex, Number]:
        arrays = await self.arrays()
        position = arrays.ids.positions([vertex]).item()
        if position < 0:
            raise MissingVertex(f"{vertex!r} is not in {self._label}")
        start, end = arrays.offsets[position : position + 2]
        listed = arrays.ids.vertices(arrays.targets[start:end])
        if arrays.weights is None:
            return listed
        return dict(zip(listed, arrays.weights[start:end].tolist(), strict=True))

    async def degrees(self, vertices: Iterable[Vertex]) -> dict[Vertex, int]:
        asked, arrays = list(vertices), await self.arrays()
        at, offsets = arrays.ids.positions(asked), arrays.offsets
        found = zip(asked, at.tolist(), (offsets[at + 1] - offsets[at]).tolist(), strict=True)
        return {vertex: degree for vertex, position, degree in found if position >= 0}

    async def strengths(self, vertices: Iterable[Vertex]) -> dict[Vertex, Fraction]:
        asked, arrays = list(vertices), await self.arrays()
        weights, offsets = arrays.weights, arrays.offsets
        assert weights is not None
        return {
            vertex: exact_sum(weights[offsets[at] : offsets[at + 1]].tolist())
            for vertex, at in zip(asked, arrays.ids.positions(asked).tolist(), strict=True)
            if at >= 0
        }

    async def random_vertices(self, count: int, seed: int | None) -> list[Vertex]:
        return draw_vertices(await self.arrays(), count, seed)

    async def arrays(self) -> GraphArrays:
        return self._arrays

    def suggest(self, vertex: Vertex) -> list[Vertex] | str | None:
        return on_either_side(self._arrays.ids, vertex)


def on_either_side(ids: VertexIds, vertex: Vertex) -> list[Vertex] | None:
    """For 17, those of L17 and R17 that exist."""
    found = ids.positions([f"L{vertex}", f"R{vertex}"])
    return ids.vertices(found[found >= 0]) or None


def draw_vertices(arrays: GraphArrays, count: int, seed: int | None) -> list[Vertex]:
    """Draw `count` vertices uniformly, with replacement."""
    size = len(arrays.offsets) - 1
    chosen = random.Random(seed).choices(range(size), k=count) if size else []
    return arrays.ids.vertices(np.array(chosen, np.int64))


class ListedIds:
    """`VertexIds` of vertices in a list."""

    def __init__(self, vertices: list[Vertex]) -> None:
        self._vertices = vertices

    @cached_property
    def position_of(self) -> dict[Vertex, int]:
        return dict(zip(self._vertices, range(len(self._vertices)), strict=True))

    def positions(self, vertices: Sequence[Vertex]) -> NDArray[np.int64]:
        return np.array([self.position_of.get(vertex, -1) for vertex in vertices], dtype=np.int64)

    def vertices(self, positions: NDArray[np.integer[Any]]) -> list[Vertex]:
        return list(map(self._vertices.__getitem__, positions.tolist()))
