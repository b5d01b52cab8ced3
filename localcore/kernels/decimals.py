"""Arrays of weights as exact whole numbers, by the arithmetic of `localcore.weights`."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, blocks
from localcore.weights import HEAVIEST, LIGHTEST, ONE, to_units

Floats: TypeAlias = NDArray[np.float64]

_EXACT_POWERS = 22
"""Floats hold the powers of ten up to this one exactly."""
_SHORT = 1e15
"""No two decimals with fewer digits than this number give the same float."""
_POWERS = np.array([float(10**n) for n in range(_EXACT_POWERS + 1)])


def first_bad(weights: NDArray[Any]) -> int | None:
    """The position of the first value that is no weight, such as NaN."""
    is_good = ((weights >= LIGHTEST) & (weights <= HEAVIEST)) | (weights == 0)
    return None if is_good.all() else int(is_good.argmin())


def add_runs(weights: NDArray[Any], starts: Ints) -> Floats:
    """`localcore.weights.added` for each run. The runs begin at `starts`, and none is empty."""
    sums: Floats = weights[starts].astype(np.float64)
    lengths = np.diff(starts, append=len(weights))
    if len(repeats := np.flatnonzero(lengths > 1)):
        parts, lengths = weights[(lengths > 1).repeat(lengths)], lengths[repeats]
        firsts, places = lengths.cumsum() - lengths, common_places(parts)
        if places is not None and float(parts.max()) * 10**places * int(lengths.max()) < _SHORT:
            sums[repeats] = np.add.reduceat(scaled(parts, places), firsts) / _POWERS[places]
        else:
            sums[repeats] = np.add.reduceat(in_units(parts), firsts) / ONE
    return sums


def common_places(weights: NDArray[Any]) -> int | None:
    """The fewest decimal places that write every weight, if that takes at most 15 digits."""
    places = 0
    for block in blocks(len(weights)) if weights.dtype.kind == "f" else ():
        part = weights[block].astype(np.float64, copy=False)
        while (np.rint(part * _POWERS[places]) / _POWERS[places] != part).any():
            if (places := places + 1) > _EXACT_POWERS:
                return None
    return places if float(weights.max(initial=0)) * 10**places < _SHORT else None


def scaled(weights: NDArray[Any], places: int) -> NDArray[np.int64]:
    """The weights times 10 ** `places`, which `common_places` has given."""
    whole = np.rint(weights * _POWERS[places : places + 1]) if places else weights
    return whole.astype(np.int64)


def in_units(weights: NDArray[Any]) -> NDArray[np.object_]:
    """`to_units` of each."""
    return np.array(list(map(to_units, weights.tolist())), object)
