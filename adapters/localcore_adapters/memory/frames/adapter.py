"""The adapter: sorted lists in memory, made from numbered arcs."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from localcore.kernels.csr import distinct, firsts
from localcore.sources.protocol import Direction, GraphArrays, Vertex
from localcore.sources.rows import IsWanted, WriteRows
from localcore_adapters.index.arrays import ArraysAdapter, ListedIds
from localcore_adapters.index.ids import Ints, Keys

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


class FrameAdapter(ArraysAdapter):
    """Ids keep their type."""

    def __init__(self, arcs: Arcs, direction: Direction) -> None:
        self._vertices, self._ids = arcs.vertices, ListedIds(arcs.vertices)
        self._respell = arcs.respell
        entries = _entries(arcs, direction if arcs.is_directed else "either")
        offsets = entries.searchsorted(np.arange(len(arcs.vertices) + 1, dtype=np.uint64) << 32)
        arrays = GraphArrays(offsets.astype(np.int64), entries.astype(np.int32), self._ids)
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


def _entries(arcs: Arcs, direction: Direction) -> Keys:
    """Every list's entries in order, each a word that holds the owner above the neighbour."""
    proper = arcs.tails != arcs.heads
    tails, heads = arcs.tails[proper].astype(np.uint64), arcs.heads[proper].astype(np.uint64)
    if direction == "in":
        tails, heads = heads, tails
    entries = tails << 32 | heads
    if direction == "mutual":
        entries = distinct(entries)
    del tails, heads
    if direction in ("either", "mutual"):
        entries = np.concatenate([entries, entries << 32 | entries >> 32])
    entries.sort()
    kept: Keys = entries[~firsts(entries) if direction == "mutual" else firsts(entries)]
    return kept
