"""From numbered pairs to sorted neighbour lists: loops dropped and repeats merged.

An arc is in the list of its tail under `out`, of its head under `in`, and else of both.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from localcore.engine.threads import parallel_map
from localcore.kernels.csr import firsts
from localcore.kernels.decimals import Floats
from localcore.output.progress import Advance
from localcore.sources.protocol import DIRECTED, Direction
from localcore_adapters.index import runs
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.index.entries import OWNER_SHIFT, Entries, entries_of, in_order, merged
from localcore_adapters.index.ids import Ints
from localcore_adapters.index.numbering import Coded


class _Lists(NamedTuple):
    """The lists in one range of entries. The first and the last may go on in other ranges."""

    targets: Ints
    weights: NDArray[Any] | None
    owners: Ints
    starts: Ints
    """Where each owner's list starts in `targets`, and then where the last ends."""
    entries_read: int
    distinct_entries: int


class Adjacency:
    """Pass the chunks through `noting`, call `read`, and exhaust `lists`; `counts` then hold."""

    def __init__(self, scratch: runs.Scratch, direction: Direction, is_weighted: bool) -> None:
        self._runs = runs.Runs(scratch)
        self._direction, self._is_weighted = direction, is_weighted
        self._given_weights = scratch.spool(np.float64)
        self._run_weights = scratch.spool(np.float64)
        self._pairs = self._distinct_entries = self._entries = self._owners = 0
        self._loops = 0

    def noting(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """Keeps the weights while the ids are numbered."""
        for chunk in chunks:
            if chunk.weights is not None:
                self._given_weights.append(chunk.weights)
            yield chunk

    def read(self, batches: Iterable[Coded]) -> None:
        for entries, pairs, loops in parallel_map(self._run_of, self._with_weights(batches)):
            self._runs.add(entries.keys)
            if entries.weights is not None:
                self._run_weights.append(entries.weights)
            self._pairs += pairs
            self._loops += loops
        self._given_weights.close()

    def _with_weights(self, batches: Iterable[Coded]) -> Iterator[tuple[Coded, Floats | None]]:
        start = 0
        for batch in batches:
            count = sum(size for kind, size in batch.shape if kind != "vertices") // 2
            yield batch, self._given_weights.read(start, count) if self._is_weighted else None
            start += count

    def _run_of(self, given: tuple[Coded, Floats | None]) -> tuple[Entries, int, int]:
        """Its sorted entries, and its counts of pairs and of loops."""
        batch, weights = given
        parts: list[Entries] = []
        pairs = loops = start = 0
        for kind, numbers in batch.chunks():
            if kind == "vertices":
                continue
            count = len(numbers) // 2
            own = None if weights is None else weights[start : start + count]
            parts += entries_of(kind, numbers[0::2], numbers[1::2], own, self._direction)
            proper = len(parts[-1].keys)
            pairs += proper * (2 if kind == "edges" and self._direction in DIRECTED else 1)
            loops += count - proper
            start += count
        return in_order(parts), pairs, loops

    def lists(
        self, vertex_count: int, advance: Advance
    ) -> Iterator[tuple[Ints, NDArray[Any] | None, Iterator[Ints]]]:
        """Parts of the targets, each with its weights and the offsets that it settles."""
        settled = 0
        ranges = ([*map(self._entries_of, pieces)] for pieces in self._runs.ranges())
        for found in parallel_map(self._lists_of, ranges):
            end = int(found.owners[-1]) + 1 if len(found.owners) else settled
            advance(found.entries_read / self._runs.size)
            offsets = _offsets(found.owners, self._entries + found.starts, settled, end)
            yield found.targets, found.weights, offsets
            self._owners += int(np.count_nonzero(found.owners >= settled))
            self._distinct_entries += found.distinct_entries
            self._entries += len(found.targets)
            settled = end
        self._run_weights.close()
        nothing, last = np.empty(0, np.int32), np.array([self._entries])
        yield nothing, None, _offsets(nothing, last, settled, vertex_count + 1)

    def _entries_of(self, piece: runs.Piece) -> Entries:
        if not self._is_weighted:
            return Entries(piece.keys)
        return Entries(piece.keys, self._run_weights.read(piece.start, len(piece.keys)))

    def _lists_of(self, parts: list[Entries]) -> _Lists:
        entries, count = merged(in_order(parts), self._direction)
        targets, owners = entries.targets(), entries.keys
        owners >>= OWNER_SHIFT
        starts = np.flatnonzero(firsts(owners))
        return _Lists(
            targets,
            entries.weights,
            owners[starts].view(np.int64),
            np.append(starts, len(owners)),
            sum(len(part.keys) for part in parts),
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
    """The offsets of `start` to `end`. They come in pieces, as many may have no edge."""
    for first in range(start, end, runs.BATCH):
        yield starts[owners.searchsorted(np.arange(first, min(first + runs.BATCH, end)))]
