"""Arrays of weights as exact whole numbers, by the arithmetic of `localcore.weights`."""

import math
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, blocks
from localcore.weights import HEAVIEST, LIGHTEST, ONE, PLACES, to_units

Floats: TypeAlias = NDArray[np.float64]

_EXACT_POWERS = 22
"""Floats hold the powers of ten exactly, up to this exponent."""
_SHORT = 1e15
"""No two decimals with fewer digits than this number give the same float."""
_POWERS = np.array([float(10**n) for n in range(_EXACT_POWERS + 1)])
_TENS = np.array([10**n for n in range(2 * PLACES)], object)
_LIMB_DIGITS = 9
_LIMB = 10**_LIMB_DIGITS
_SMALL_TENS = 10 ** np.arange(_LIMB_DIGITS)
_FEW = 64
"""Up to this many weights, plain Python is quicker than numpy."""
_DOUBT = 1e-6
"""`_decimals` leaves a weight to `to_units` if it is this near to rounding the other way."""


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
            sums[repeats] = (
                add_up(parts, np.arange(len(lengths)).repeat(lengths), len(lengths)) / ONE
            )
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
    """The weights as whole numbers: times 10 ** `places`, as given by `common_places`."""
    whole = np.rint(weights * _POWERS[places : places + 1]) if places else weights
    return whole.astype(np.int64)


def in_units(weights: NDArray[Any]) -> NDArray[Any]:
    """The `to_units` of each weight, as Python's integers."""
    if len(weights) <= _FEW:
        return np.array(list(map(to_units, weights.tolist())), object)
    digits, zeros = _decimals(weights)
    units: NDArray[Any] = digits.astype(object) * _TENS[zeros]
    return units


def add_up(weights: NDArray[Any], groups: Ints, count: int) -> NDArray[Any]:
    """For each of `count` groups, the sum of its weights in units, as one of Python's integers.

    The sums are kept in limbs of nine digits, so that only the results are objects.
    """
    sums: NDArray[Any] = np.zeros(count, object)
    for block in blocks(len(weights)):
        (digits, zeros), first = _decimals(weights[block]), int(groups[block].min())
        size, limbs = int(groups[block].max()) + 1 - first, zeros // _LIMB_DIGITS
        factors, lowest = _SMALL_TENS.take(zeros - limbs * _LIMB_DIGITS), int(limbs.min())
        table = np.zeros((int(limbs.max()) - lowest + 3, size), np.int64)
        slots, carry = (limbs - lowest) * size + (groups[block] - first), 0
        high = digits // _LIMB
        for step, part in enumerate((digits - high * _LIMB, high)):
            shifted = part * factors + carry
            carry = shifted // _LIMB
            np.add.at(table[step:].ravel(), slots, shifted - carry * _LIMB)
        np.add.at(table[2:].ravel(), slots, carry)
        total = table[-1].astype(object)
        for row in table[-2::-1]:
            total = total * _LIMB + row
        sums[first : first + size] += total * _LIMB**lowest
    return sums


def _decimals(weights: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each weight in units, as 17 or 18 digits and the number of zeros after them.

    A weight times its power of ten is found to 30 digits, as the sum of two floats. The shortest
    decimal is the roundest whole number within half a float's spacing of that.
    """
    is_zero = weights == 0
    values = np.where(is_zero, 1.0, weights).astype(np.float64, copy=False)
    bits = values.view(np.int64)
    zeros, power, rest, reach = (table.take(bits >> 52) for table in _by_binary_exponent())
    (a, b), (c, d), product = _halves(values), _halves(power), values * power
    error = (a * c - product) + a * d + b * c + b * d + values * rest
    whole = product.astype(np.int64)
    hundreds = whole // 100 * 100
    beyond = (whole - hundreds) + error
    nearest = np.rint(beyond)
    is_unsure = np.abs(beyond - nearest) > 0.5 - _DOUBT
    for step in 10, 100:
        rounder = np.rint(beyond / step) * step
        distance = np.abs(beyond - rounder)
        nearest = np.where(distance < reach, rounder, nearest)
        is_unsure |= (np.abs(distance - reach) < _DOUBT) | (distance > step / 2 - _DOUBT)
    # Below a power of two, floats are twice as dense.
    is_unsure |= (bits << 12 == 0) & (distance > _DOUBT)
    digits = hundreds + nearest.astype(np.int64)
    for at in np.flatnonzero(is_unsure).tolist():
        digits[at] = to_units(values[at]) // _TENS[zeros[at]]
    digits[is_zero] = 0
    return digits, zeros


def _halves(values: Floats) -> tuple[Floats, Floats]:
    """Split each float in two (Dekker), so that the product of any two halves is exact."""
    spread = values * (2**27 + 1)
    high = spread - (spread - values)
    return high, values - high


@cache
def _by_binary_exponent() -> tuple[NDArray[Any], ...]:
    """Tables by a float's exponent bits, for `_decimals`.

    They give the number of zeros; the power of ten that leaves 17 or 18 digits, as a float and its
    remainder; and half the spacing of floats, times that power.
    """
    zeros, table = np.zeros(2048, np.int64), np.zeros((3, 2048))
    for exponent in range(-100, 150):
        places = 16 - math.floor(exponent * math.log10(2))
        power = Fraction(10) ** places
        parts = power, power - Fraction(float(power)), power * Fraction(2) ** (exponent - 53)
        zeros[1023 + exponent], table[:, 1023 + exponent] = PLACES - places, list(map(float, parts))
    return zeros, *table
