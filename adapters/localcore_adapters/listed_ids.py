"""The ids of a graph that is held in memory."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localcore.sources.protocol import Vertex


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
