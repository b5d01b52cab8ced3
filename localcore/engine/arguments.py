"""Checks on the numbers that callers pass."""

import math
import numbers
from decimal import Decimal

from localcore.errors import UsageError
from localcore.weights import Number


def whole_number(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    """`value` as an int, or a `UsageError` that gives the range."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f", {least} or more" if most is None else f" from {least} to {most:,}"
    raise UsageError(f"{name} must be a whole number{span}, not {value!r}")


def optional_count(name: str, value: object, least: int = 0, most: int | None = None) -> int | None:
    """`whole_number`, where None is allowed too."""
    return None if value is None else whole_number(name, value, least, most)


def optional_level(name: str, value: object) -> Number | None:
    """The k of a core. With weights it need not be whole."""
    if value is None or isinstance(value, numbers.Integral):
        return optional_count(name, value)
    if isinstance(value, numbers.Real | Decimal) and 0 <= (level := float(value)) < math.inf:
        return int(level) if level.is_integer() else level
    raise UsageError(f"{name} must be a number, 0 or more, not {value!r}")


def check_level(name: str, level: Number | None, is_weighted: bool) -> None:
    if isinstance(level, float) and not is_weighted:
        raise UsageError(
            f"{name} must be a whole number where edges have no weights, not {level!r}; "
            "round it, or add --weight"
        )


def check_tolerance(value: object) -> None:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and 0 <= value < math.inf):  # type: ignore[operator]
        raise UsageError(f"tolerance must be a number, 0 or more, such as 0.1, not {value!r}")


def check_seconds(name: str, value: object) -> None:
    """Refuse anything but None or a number from 0 up."""
    is_huge = isinstance(value, int) and value > 0  # It may be past the largest float.
    if not (value is None or is_huge or (isinstance(value, numbers.Real) and float(value) >= 0)):
        raise UsageError(f"{name} must be a number of seconds, 0 or more, not {value!r}")
