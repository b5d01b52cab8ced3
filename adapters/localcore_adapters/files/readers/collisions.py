"""Watching a table's rows go by for an id that means one thing in each of its two columns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.index.ids import Ids
from localcore_adapters.rows import sides, weighing
from localcore_adapters.rows.weighing import Pair, Rows

_COMPARED_IDS = 1 << 15


def watched(
    chunks: Iterable[Chunk],
    names: Sequence[str],
    rows: Rows,
    ends: Pair,
    options: ReadOptions,
    reading: Reading,
) -> Iterator[Chunk]:
    """The same chunks. `names` and the sample `rows` say what to watch for, if anything."""
    is_settled = options.bipartite is not None or reading.bipartite
    watch = None if is_settled else _watch_for(names, rows, ends)
    for chunk in chunks:
        yield chunk
        if watch and chunk.kind == "arcs":
            watch.add(chunk.ids)
    if watch and (vertex := watch.found()):
        first, second = (names[at] if at < len(names) else str(at + 1) for at in ends)
        reading.warnings.append(sides.collision_warning(first, second, vertex))


def _watch_for(names: Sequence[str], rows: Rows, ends: Pair) -> _Shared | _Unrelated | None:
    if weighing.has_two_kinds(names, rows, ends):
        return _Shared()
    if weighing.may_have_two_kinds(names, rows, ends) and _has_low_numbers(rows, ends):
        return _Unrelated()
    return None


def _has_low_numbers(rows: Rows, ends: Pair) -> bool:
    """Whether enough ids are low for `_Unrelated` to be worth its time."""
    cells = [row[at] for row in rows for at in ends if at < len(row)]
    low = (cell.isdecimal() and len(cell) < 6 and int(cell) < _COMPARED_IDS for cell in cells)
    return 10 * sum(low) > len(cells)


class _Shared:
    """An id that is in both columns, among those of each with the lowest keys."""

    def __init__(self) -> None:
        self._lowest = [np.empty(0, np.uint64)] * 2
        self._vertex: str | None = None

    def add(self, pairs: Ids) -> None:
        if self._vertex:
            return
        keys = pairs.keys(0)
        for side, kept in enumerate(self._lowest):
            new = keys[side::2]
            new = new[new < kept[-1]] if len(kept) == _COMPARED_IDS else new
            self._lowest[side] = np.union1d(kept, new)[:_COMPARED_IDS]
        both = np.intersect1d(self._lowest[0], self._lowest[1], assume_unique=True)
        if len(both):
            self._vertex = pairs.texts()[int(np.argmax(keys == both[0]))]

    def found(self) -> str | None:
        return self._vertex


class _Unrelated:
    """Low numbers that meet in a row as often as chance would have it, which a sample misses."""

    def __init__(self) -> None:
        self._counts = np.zeros((3, _COMPARED_IDS), np.int64)  # In each column, and in both.
        self._rows = 0

    def add(self, pairs: Ids) -> None:
        tails, heads = pairs.numbers[0::2], pairs.numbers[1::2]
        self._rows += len(tails)
        for counts, ids in zip(self._counts, (tails, heads, tails[tails == heads]), strict=True):
            found = np.bincount(ids[ids < _COMPARED_IDS].view(np.int64))
            counts[: len(found)] += found

    def found(self) -> str | None:
        tails, heads, loops = self._counts
        by_chance = float(tails @ heads.astype(float)) / max(self._rows, 1)
        values = int(np.count_nonzero(tails)), int(np.count_nonzero(heads))
        is_chance = weighing.meet_by_chance(int(loops.sum()), by_chance, values)
        return str(loops.argmax()) if is_chance else None
