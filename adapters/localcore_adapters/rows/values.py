"""Ids are text, but a column may hold values of several types. Each value has one spelling."""

from contextlib import suppress
from typing import TypeAlias

Value: TypeAlias = str | int | float | bytes | None


def spelling(value: Value) -> str:
    """The id that a stored value stands for; empty for NULL, which stands for none."""
    if isinstance(value, str):
        return value
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        # Data frames turn a column of integers into floats as soon as it has a gap.
        return str(int(value)) if value.is_integer() else repr(value)
    if value is None:
        return ""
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
