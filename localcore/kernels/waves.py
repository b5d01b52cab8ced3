"""Work that spreads from vertex to vertex in waves.

A numpy call has a fixed cost, and a path has as many waves as vertices. So narrow waves are run in
plain Python.
"""

from collections.abc import Callable

import numpy as np

from localcore.kernels.csr import Ints

_NARROW = 16


def spread(
    first: Ints,
    wide: Callable[[Ints], Ints],
    narrow: Callable[[int, list[int]], None],
) -> Ints:
    """The vertices of `first` and of the waves after it, in order.

    ``wide(wave)`` returns the next wave. ``narrow(v, found)`` appends v's part of it to `found`.
    """
    waves, wave = [first], first
    while len(wave):
        if len(wave) > _NARROW:
            waves.append(wave := wide(wave))
            continue
        found: list[int] = wave.tolist()
        end = len(found)
        for done, v in enumerate(found, 1):
            narrow(v, found)
            if done == end and (end := len(found)) - done > _NARROW:
                break
        waves.append(np.array(found[len(wave) :], np.int64))
        wave = np.array(found[done:], np.int64)
    return np.concatenate(waves)
