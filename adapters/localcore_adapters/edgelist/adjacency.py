"""From numbered pairs to sorted neighbour lists: loops dropped and repeats merged.

An arc is in the list of its tail under `out`, of its head under `in`, and else of both.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localcore.output.progress import Advance
from localcore.sources.protocol import DIRECTED, Direction
from localcore_adapters.edgelist import runs
from localcore_adapters.edgelist.chunks import Kind
from localcore_adapters.edgelist.ids import Ints, Keys

# An entry of a list is one word: its owner, the neighbour, and a last bit that for `mutual`
# says whether the arc came in or went out.
_OWNER_SHIFT = 32


class Adjacency:
    """Call `read`, then exhaust `lists`; the counts are then final."""

    def __init__(self, scratch: runs.Scratch, direction: Direction) -> None:
        self._scratch = scratch
        self._runs = runs.Runs(scratch)
        self._direction = direction
        self._mutual = direction == "mutual"
        self._pairs = self._distinct_entries = self._entries = self._owners = 0
        self._loops = 0

    def read(self, batches: Iterable[list[tuple[Kind, Ints]]]) -> None:
        for parts in self._scratch.ahead(map(self._entries_of, batches)):
            self._runs.add(_merge(parts))

    def _entries_of(self, batch: list[tuple[Kind, Ints]]) -> list[Keys]:
        parts: list[NDArray[Any]] = [np.empty(0, np.uint64)]
        for kind, numbers in batch:
            if kind == "vertices":
                continue
            tails, heads = numbers[0::2].astype(np.uint64), numbers[1::2].astype(np.uint64)
            proper = tails != heads
            if not proper.all():
                tails, heads = tails[proper], heads[proper]
            self._pairs += len(tails)
            self._loops += len(proper) - len(tails)
            out, back = tails << _OWNER_SHIFT | heads << 1, heads << _OWNER_SHIFT | tails << 1
            if self._direction in DIRECTED:
                if kind == "arcs":
                    parts.append(out if self._direction == "out" else back)
                else:
                    parts += out, back
                    self._pairs += len(tails)  # An edge is an arc each way.
            elif not self._mutual:
                parts += out, back
            elif kind == "arcs":
                parts += out, back | np.uint64(1)
            else:
                parts += out, back, out | np.uint64(1), back | np.uint64(1)
        return parts

    def lists(self, vertex_count: int, advance: Advance) -> Iterator[tuple[Ints, Iterator[Ints]]]:
        """Parts of the targets, each with the offsets that it settles."""
        settled = 0
        last_owner = -1
        for pieces in self._runs.ranges():
            entries = _merge([piece.keys for piece in pieces])
            if self._mutual:
                first = runs.firsts(entries >> 1)
                self._distinct_entries += int(first.sum())
                entries = entries[~first]
            else:
                self._distinct_entries += len(entries)
            owners = (entries >> _OWNER_SHIFT).view(np.int64)
            end = int(owners[-1]) + 1 if len(owners) else settled
            if len(owners):
                self._owners += int(runs.firsts(owners).sum()) - int(owners[0] == last_owner)
                last_owner = end - 1
            targets = (entries.astype(np.uint32) >> 1).view(np.int32)
            advance(sum(len(piece.keys) for piece in pieces) / self._runs.size)
            yield targets, _offsets(owners, self._entries, settled, end)
            self._entries += len(entries)
            settled = end
        nothing = np.empty(0, np.int32)
        yield nothing, _offsets(nothing, self._entries, settled, vertex_count + 1)

    def counts(self, vertex_count: int) -> dict[str, int]:
        """Under `out` and `in`, "edges" are arcs, and "isolated" vertices have an empty list."""
        ends = 1 if self._direction in DIRECTED else 2
        return {
            "vertices": vertex_count,
            "edges": self._entries // ends,
            "loops": self._loops,
            "repeats": self._pairs - self._distinct_entries // ends,
            "isolated": vertex_count - self._owners,
            "one_way": (self._distinct_entries - self._entries) // 2,
        }


def _merge(parts: list[Keys]) -> Keys:
    entries = np.concatenate(parts)
    entries.sort()
    return runs.distinct(entries)


def _offsets(owners: Ints, before: int, start: int, end: int) -> Iterator[Ints]:
    """In pieces, since any number of vertices without edges may lie between two owners."""
    for first in range(start, end, runs.BATCH):
        yield before + owners.searchsorted(np.arange(first, min(first + runs.BATCH, end)))
