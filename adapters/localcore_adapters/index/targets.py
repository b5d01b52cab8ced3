"""An index's lists, of which a few scattered ones can be had without mapping the rest."""

from __future__ import annotations

import os
import weakref
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

READS = 20_000  # These take some hundredths of a second. Later reads use the map.


class Targets(np.ndarray[Any, Any]):
    """A mapped array whose first calls of `take` read the file instead.

    Linux maps up to 2 MiB round each entry that is touched, so a few thousand scattered lists
    would make most of an index resident. Views and copies of this are plain maps and arrays.
    """

    _reads_left = 0
    _descriptor: int
    _start: int

    @classmethod
    def of(cls, mapped: NDArray[Any], file: BinaryIO, start: int) -> Targets:
        targets = mapped.view(cls)
        if hasattr(os, "pread"):
            targets._descriptor, targets._start = os.dup(file.fileno()), start
            targets._reads_left = READS
            weakref.finalize(targets, os.close, targets._descriptor)
        return targets

    def take(self, places: Any, *args: Any, **kwargs: Any) -> Any:
        if self._reads_left > 0 and len(places) and not args and not kwargs:
            firsts = np.flatnonzero(np.diff(places, prepend=-2) != 1)
            self._reads_left -= len(firsts)
            if self._reads_left > 0:
                starts = self._start + self.itemsize * places[firsts].astype(np.int64)
                sizes = self.itemsize * np.diff(firsts, append=len(places))
                spans = zip(sizes.tolist(), starts.tolist(), strict=True)
                data = bytearray().join(os.pread(self._descriptor, *span) for span in spans)
                return np.frombuffer(data, self.dtype)
        return np.asarray(self).take(places, *args, **kwargs)
