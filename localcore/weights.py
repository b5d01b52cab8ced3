"""The arithmetic of weights, which is exact.

A weight is read as a float, and stands for the shortest decimal that gives that float: 0.1 is one
tenth. Searches add such decimals as whole numbers of *units*, so no sum depends on its order.
Only a result that is shown, or a weight that merges several rows, is rounded, to the nearest float.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Any, Final

from localcore.errors import UsageError
from localcore.records import Number as Number

LIGHTEST, HEAVIEST = 1e-30, 1e30
"""A weight is 0, or lies between these."""
PLACES: Final = 47
"""A unit is 10 ** -PLACES, which is fine enough for all 17 digits of the lightest weight."""
ONE: Final[int] = 10**PLACES
WHOLE_FLOATS: Final = 2**53
"""Floats hold every whole number up to this."""


def as_weight(value: Any) -> float | None:
    """A number, or text that spells one, as a weight. None if it cannot be one."""
    weight = _as_float(value)
    return abs(weight) if LIGHTEST <= weight <= HEAVIEST or weight == 0 else None


def bad_weight(value: Any, place: str) -> UsageError:
    """The refusal of a value that is no weight. `place` is such as ``in row 7 of edges.csv``."""
    weight, shown = _as_float(value), f"{value!r:.40}"
    if value is None or str(value).strip().lower() in ("", "nan"):
        problem = "is missing; fill it in, or leave that edge out"
    elif math.isnan(weight):
        problem = f"is {shown}, which is not a number; correct it, or name another weight"
    elif weight < 0:
        problem = f"is {shown}, and cores need weights of 0 or more; leave such edges out"
    else:
        problem = f"is {shown}, outside {LIGHTEST:g} to {HEAVIEST:g}; rescale or round the weights"
    return UsageError(f"the weight {place} {problem}")


def _as_float(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        return math.nan


@lru_cache(1 << 12)
def to_units(weight: Number) -> int:
    """The weight as an exact number of units. The cache lets equal weights share one object."""
    digits, _, exponent = repr(float(weight)).partition("e")
    whole, _, fraction = digits.partition(".")
    scale: int = 10 ** (PLACES + int(exponent or 0) - len(fraction))
    return int(whole + fraction) * scale


def from_units(units: int, one: int = ONE) -> Number:
    """The nearest float, as an int where it is a whole number that floats hold exactly."""
    value = units / one
    return int(value) if value.is_integer() and value <= WHOLE_FLOATS else value


def least_shown_as(value: Number) -> int:
    """The fewest units that `from_units` shows as `value` or more.

    So a vertex is in the core of a level exactly if its row shows that level or more.
    """
    if value <= 0:
        return 0
    value = min(value, HEAVIEST**2)  # No sum is that large.
    below = Fraction(math.nextafter(value, 0))
    units = math.floor((below + Fraction(float(value))) / 2 * ONE)
    return units + (units / ONE < float(value))


def exact_sum(weights: Iterable[Number]) -> Fraction:
    """The sum of `weights`, with no rounding. An adapter's `strengths` returns such sums."""
    return Fraction(sum(map(to_units, weights)), ONE)


def added(weights: Iterable[Number]) -> float:
    """The exact sum of `weights`, rounded to a float: the weight of rows that repeat an arc."""
    return sum(map(to_units, weights)) / ONE


def merged(direction: str, outgoing: Number | None, incoming: Number | None) -> Number | None:
    """A pair's weight, from those of its two arcs. None stands for no arc, and for no edge."""
    if direction in ("out", "in"):
        return outgoing if direction == "out" else incoming
    if outgoing is None or incoming is None:
        return None if direction == "mutual" else incoming if outgoing is None else outgoing
    if direction == "all":
        return added((outgoing, incoming))
    return min(outgoing, incoming) if direction == "mutual" else max(outgoing, incoming)
