"""The adapter: sorted lists in memory, made from numbered arcs."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from localcore.kernels.decimals import Floats
from localcore.sources.protocol import Direction, GraphArrays, Vertex
from localcore.sources.rows import IsWanted, WriteRows
from localcore_adapters.index.arrays import ArraysAdapter, ListedIds
from localcore_adapters.index.entries import OWNER_SHIFT, entries_of, in_order, merged
from localcore_adapters.index.ids import Ints
from localcore_adapters.rows.weights import undirected

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,40}")


class Arcs(NamedTuple):
    """Each end is a place in `vertices`."""

    vertices: list[Vertex]
    tails: Ints
    heads: Ints
    is_directed: bool = True
    copy_rows: Callable[[IsWanted, WriteRows], None] | None = None
    respell: Callable[[str], str] = str
    """From an id as some row spells it to its vertex."""
    weights: Floats | None = None
    side_names: Sequence[str] = ()


class FrameAdapter(ArraysAdapter):
    """Ids keep their type."""

    def __init__(self, arcs: Arcs, direction: Direction) -> None:
        self._vertices, self._ids = arcs.vertices, ListedIds(arcs.vertices)
        self._respell, self.side_names = arcs.respell, arcs.side_names
        self.weighted = arcs.weights is not None
        if arcs.is_directed:
            parts = entries_of("arcs", arcs.tails, arcs.heads, arcs.weights, merging := direction)
        elif direction == "all":
            raise undirected("this graph")
        else:  # Every direction gives the same lists, and this one needs the fewest entries.
            parts = entries_of("edges", arcs.tails, arcs.heads, arcs.weights, merging := "out")
        entries = in_order(parts)
        del parts
        entries, _ = merged(entries, merging)
        firsts = np.arange(len(arcs.vertices) + 1, dtype=np.uint64) << OWNER_SHIFT
        offsets = entries.keys.searchsorted(firsts).astype(np.int64)
        arrays = GraphArrays(offsets, entries.targets(), self._ids, entries.weights)
        super().__init__(arrays, direction, "the graph")
        self._copy_rows = arcs.copy_rows

    async def copy_rows(self, is_wanted: IsWanted, write: WriteRows) -> bool:
        if self._copy_rows:
            self._copy_rows(is_wanted, write)
        return self._copy_rows is not None

    def canonical(self, vertex: Vertex) -> Vertex:
        """7 and "7" are one id, spelt as the source has it."""
        vertex = self._respell(vertex) if isinstance(vertex, str) else vertex
        position = self._ids.position_of.get(vertex)
        if position is None and isinstance(vertex, numbers.Integral):
            position = self._ids.position_of.get(str(vertex))
        elif position is None and isinstance(vertex, str) and INTEGER.fullmatch(vertex):
            position = self._ids.position_of.get(int(vertex))
        return vertex if position is None else self._vertices[position]
