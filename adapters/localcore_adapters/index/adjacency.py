"""From numbered pairs to sorted neighbour lists: loops dropped and repeats merged.

An arc is in the list of its tail under `out`, of its head under `in`, and else of both.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from localcore.engine.threads import parallel_map
from localcore.kernels.csr import distinct, firsts
from localcore.output.progress import Advance
from localcore.sources.protocol import DIRECTED, Direction
from localcore_adapters.index import runs
from localcore_adapters.index.ids import Ints, Keys
from localcore_adapters.index.numbering import Coded

# An entry of a list is one word: its owner, the neighbour, and a last bit that for `mutual`
# says whether the arc came in or went out.
_OWNER_SHIFT = 32


class _Lists(NamedTuple):
    """The lists in one range of entries. The first and the last may go on in other ranges."""

    targets: Ints
    owners: Ints
    starts: Ints
    """Where each owner's list starts in `targets`, and then where the last ends."""
    entries_read: int
    distinct_entries: int


class Adjacency:
    """Call `read`, then exhaust `lists`; the counts are then final."""

    def __init__(self, scratch: runs.Scratch, direction: Direction) -> None:
        self._runs = runs.Runs(scratch)
        self._direction = direction
        self._mutual = direction == "mutual"
        self._pairs = self._distinct_entries = self._entries = self._owners = 0
        self._loops = 0

    def read(self, batches: Iterable[Coded]) -> None:
        for entries, pairs, loops in parallel_map(self._run_of, batches):
            self._runs.add(entries)
            self._pairs += pairs
            self._loops += loops

    def _run_of(self, batch: Coded) -> tuple[Keys, int, int]:
        """Its sorted entries, and its counts of pairs and of loops."""
        parts: list[NDArray[Any]] = [np.empty(0, np.uint64)]
        pairs = loops = 0
        for kind, numbers in batch.chunks():
            if kind == "vertices":
                continue
            tails, heads = numbers[0::2].astype(np.uint64), numbers[1::2].astype(np.uint64)
            proper = tails != heads
            if not proper.all():
                tails, heads = tails[proper], heads[proper]
            pairs += len(tails)
            loops += len(proper) - len(tails)
            out, back = tails << _OWNER_SHIFT | heads << 1, heads << _OWNER_SHIFT | tails << 1
            if self._direction in DIRECTED:
                if kind == "arcs":
                    parts.append(out if self._direction == "out" else back)
                else:
                    parts += out, back
                    pairs += len(tails)  # An edge is an arc each way.
            elif not self._mutual:
                parts += out, back
            elif kind == "arcs":
                parts += out, back | np.uint64(1)
            else:
                parts += out, back, out | np.uint64(1), back | np.uint64(1)
        return distinct(*parts), pairs, loops

    def lists(self, vertex_count: int, advance: Advance) -> Iterator[tuple[Ints, Iterator[Ints]]]:
        """Parts of the targets, each with the offsets that it settles."""
        settled = 0
        for found in parallel_map(self._lists_of, self._runs.ranges()):
            end = int(found.owners[-1]) + 1 if len(found.owners) else settled
            advance(found.entries_read / self._runs.size)
            yield found.targets, _offsets(found.owners, self._entries + found.starts, settled, end)
            self._owners += int(np.count_nonzero(found.owners >= settled))
            self._distinct_entries += found.distinct_entries
            self._entries += len(found.targets)
            settled = end
        nothing = np.empty(0, np.int32)
        yield nothing, _offsets(nothing, np.array([self._entries]), settled, vertex_count + 1)

    def _lists_of(self, pieces: list[runs.Piece]) -> _Lists:
        entries = distinct(*(piece.keys for piece in pieces))
        count = len(entries)
        if self._mutual:
            entries = entries[~firsts(entries >> 1)]
            count -= len(entries)
        targets = entries.astype(np.uint32)
        targets >>= 1
        entries >>= _OWNER_SHIFT
        starts = np.flatnonzero(firsts(entries))
        return _Lists(
            targets.view(np.int32),
            entries[starts].view(np.int64),
            np.append(starts, len(entries)),
            sum(len(piece.keys) for piece in pieces),
            count,
        )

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


def _offsets(owners: Ints, starts: Ints, start: int, end: int) -> Iterator[Ints]:
    """In pieces, since any number of vertices without edges may lie between two owners."""
    for first in range(start, end, runs.BATCH):
        yield starts[owners.searchsorted(np.arange(first, min(first + runs.BATCH, end)))]
