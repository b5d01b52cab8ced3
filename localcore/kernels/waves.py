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
    most_steps: int,
) -> Ints:
    """The vertices of `first` and of up to `most_steps` waves after it, in order.

    ``wide(wave)`` returns the next wave. ``narrow(v, found)`` appends v's part of it to `found`.
    """
    waves, wave = [first], first
    while len(wave) and most_steps:
        if len(wave) > _NARROW:
            waves.append(wave := wide(wave))
            most_steps -= 1
            continue
        found: list[int] = wave.tolist()
        start, end = 0, len(found)
        while 0 < end - start <= _NARROW and most_steps:
            for v in found[start:end]:
                narrow(v, found)
            start, end, most_steps = end, len(found), most_steps - 1
        waves.append(np.array(found[len(wave) :], np.int64))
        wave = np.array(found[start:], np.int64)
    return np.concatenate(waves)
