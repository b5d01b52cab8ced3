"""The external sort: sorted runs on disk, read back one range of keys at a time."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from localcore.kernels.csr import distinct
from localcore_adapters.index.ids import Ints, Keys
from localcore_adapters.index.stopping import checkpoint

BATCH = 1 << 19
"""How many 8-byte words are sorted in memory at once. Peak memory is a multiple of this."""


class Spool:
    """An array in a file that has no name, so that not even a kill leaves it behind."""

    def __init__(self, folder: Path, dtype: DTypeLike) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self.dtype = np.dtype(dtype)
        self.size = 0

    def append(self, values: NDArray[Any]) -> int:
        """Returns where the values start."""
        start = self.size
        self.write(start, values)
        return start

    def write(self, start: int, values: NDArray[Any]) -> None:
        self._file.seek(start * self.dtype.itemsize)
        self._file.write(np.ascontiguousarray(values, self.dtype).data)
        self.size = max(self.size, start + len(values))

    def read(self, start: int, count: int) -> NDArray[Any]:
        values = np.empty(count, self.dtype)
        self._file.seek(start * self.dtype.itemsize)
        if self._file.readinto(values.data) != values.nbytes:
            raise OSError("a temporary file was cut short")
        return values

    def close(self) -> None:
        self._file.close()


class Scratch(ExitStack):
    """The spools of one build, which end with it."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder

    def spool(self, dtype: DTypeLike) -> Spool:
        spool = Spool(self._folder, dtype)
        self.callback(spool.close)
        return spool


class Piece(NamedTuple):
    """The keys that one run has in a range, and where they start among the keys of all runs."""

    run: int
    start: int
    keys: Keys


class _Run(NamedTuple):
    start: int
    fence_keys: Keys
    fence_ends: Ints


class Runs:
    """Sorted runs of keys.

    Each run leaves a *fence* in memory after every so many words. Ranges are cut by counting
    fences, so a range holds a bounded number of words however the keys are spread: hubs and sorted
    input make no difference.
    """

    def __init__(self, scratch: Scratch) -> None:
        self._keys = scratch.spool(np.uint64)
        self._runs: list[_Run] = []
        self._spacing = min(max(BATCH >> 6, 1), 512)

    @property
    def size(self) -> int:
        return self._keys.size

    def add(self, keys: Keys, weights: Ints | None = None) -> None:
        """`weights` gives the words that each key stands for, if not one."""
        if not len(keys):
            return
        if weights is None:
            fences = np.arange(self._spacing, len(keys), self._spacing)
        else:
            totals = np.cumsum(weights)
            fences = totals.searchsorted(np.arange(self._spacing, totals[-1], self._spacing))
        fences = np.append(fences, len(keys) - 1)
        start = self._keys.append(keys)
        self._runs.append(_Run(start, keys[fences], (fences + 1).astype(np.int32)))

    def ranges(self) -> Iterator[list[Piece]]:
        """All keys, in rising ranges. Keys that differ only in the last bit share a range."""
        if not self._runs:
            return
        fences = np.concatenate([run.fence_keys for run in self._runs])
        fences.sort()
        # Every range reads from every run, so many runs get fewer, larger ranges.
        step = BATCH // self._spacing * min(1 + len(self._runs) // 128, 3)
        limits = np.append(fences[step::step], fences[-1]) | np.uint64(1)
        done = [0] * len(self._runs)
        for limit in distinct(limits):
            checkpoint()
            pieces = []
            for number, run in enumerate(self._runs):
                fence = int(run.fence_keys.searchsorted(limit, "right"))
                end = int(run.fence_ends[min(fence, len(run.fence_ends) - 1)])
                start = run.start + done[number]
                keys = self._keys.read(start, end - done[number])
                if count := int(keys.searchsorted(limit, "right")):
                    pieces.append(Piece(number, start, keys[:count]))
                    done[number] += count
            if pieces:
                yield pieces
        self._keys.close()
