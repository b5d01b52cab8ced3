"""The adapter that takes over after a scan."""

import random
from collections.abc import Iterable

import numpy as np

from localcore.errors import MissingVertex
from localcore.sources.protocol import Direction, GraphArrays, Vertex, text_id
from localcore_adapters.edgelist.index import Index


class ScannedAdapter:
    """One state of a server's graph, from its index."""

    costly = False
    canonical = staticmethod(text_id)

    def __init__(self, index: Index, label: str, direction: Direction, fingerprint: str) -> None:
        self._index, self._label, self._fingerprint = index, label, fingerprint
        self.direction = direction

    async def neighbors(self, vertex: Vertex) -> list[Vertex]:
        position, arrays = self._index.position(text_id(vertex)), self._index.arrays
        if position < 0:
            raise MissingVertex(f"{vertex!r} is not in {self._label}")
        start, end = arrays.offsets[position : position + 2]
        return self._index.vertices(arrays.targets[start:end])

    async def degrees(self, vertices: Iterable[Vertex]) -> dict[Vertex, int]:
        asked, offsets = list(vertices), self._index.arrays.offsets
        at = self._index.positions(asked)
        found = zip(asked, at.tolist(), (offsets[at + 1] - offsets[at]).tolist(), strict=True)
        return {vertex: degree for vertex, position, degree in found if position >= 0}

    async def random_vertices(self, count: int, seed: int | None) -> list[Vertex]:
        size = self._index.vertex_count
        chosen = random.Random(seed).choices(range(size), k=count) if size else []
        return self._index.vertices(np.array(chosen, np.int64))

    async def arrays(self) -> GraphArrays:
        return self._index.arrays

    async def fingerprint(self) -> str:
        return self._fingerprint
