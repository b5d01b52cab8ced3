"""Ids are text, but a column may hold values of several types. Each value has one spelling."""

import re
from contextlib import suppress
from decimal import Decimal
from typing import TypeAlias

Value: TypeAlias = str | int | float | bytes | None

EXACT_FLOATS = 2**53
"""From here on, one float stands for several whole numbers."""

_ZERO = re.compile(r"[-+]?(0+([.,]0*)?|\.0+)([eE][-+]?0+)?|(?i:false)")


def is_zero(text: str) -> bool:
    return _ZERO.fullmatch(text) is not None


def spelling(value: object) -> str:
    """The id that a stored value stands for; empty for NULL and NaN, which stand for none."""
    if isinstance(value, str):
        return value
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


def values_spelled(vertex: str) -> list[Value]:
    """Every value that a database could hold for this id."""
    try:
        values: list[Value] = [vertex, vertex.encode()]
    except UnicodeEncodeError:
        return []
    with suppress(ValueError, OverflowError):
        if vertex.startswith("x'"):
            values.append(bytes.fromhex(vertex[2:-1]))
        elif vertex.removeprefix("-").isdecimal() and -(2**63) <= int(vertex) < 2**63:
            values.append(int(vertex))  # In SQL it equals the same number as a REAL.
        else:
            values.append(float(vertex))
    return [value for value in values if vertex and spelling(value) == vertex]
