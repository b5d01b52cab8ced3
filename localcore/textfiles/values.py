"""Ids are text, but a column may hold values of several types. Each value has one spelling."""

import re
from contextlib import suppress
from decimal import Decimal

EXACT_FLOATS, EXACT_SINGLE_FLOATS = 2**53, 2**24
"""From here on, one float stands for several whole numbers."""

_ZERO = re.compile(r"[-+]?(0+([.,]0*)?|\.0+)([eE][-+]?0+)?|(?i:false|no)")


def is_zero(text: str) -> bool:
    return _ZERO.fullmatch(text) is not None


def too_large(kind: object, limit: int) -> str:
    return (
        f"the ids are {kind} and reach {limit:,}, so they have lost digits and vertices may have "
        "merged; export them again as integers or text"
    )


def spelling(value: object) -> str:
    """The id that a stored value stands for; empty for NULL and NaN, which stand for none."""
    if isinstance(value, str):
        return value
    if type(value) is int:
        return str(value)
    if value is None or (isinstance(value, float | Decimal) and value != value):
        return ""
    # Data frames turn a column of integers into floats as soon as it has a gap.
    if isinstance(value, float) and value.is_integer() and abs(value) < EXACT_FLOATS:
        return str(int(value))
    if isinstance(value, Decimal) and value.is_finite() and value == int(value):
        return str(int(value))
    if not isinstance(value, bytes):
        return str(value)
    with suppress(UnicodeDecodeError):
        if (text := value.decode()).isprintable():
            return text
    return f"x'{value.hex()}'"
