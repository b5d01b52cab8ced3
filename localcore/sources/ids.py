"""Vertex ids as JSON, without loss and without pickles."""

import json
import numbers
from collections.abc import Hashable
from json.encoder import encode_basestring_ascii

from localcore.errors import UsageError


def to_json(vertex: Hashable) -> object:
    """Text and whole numbers stay themselves; ids that are equal get the same value."""
    if isinstance(vertex, str):
        return str(vertex)
    if isinstance(vertex, numbers.Integral):
        return int(vertex)
    if isinstance(vertex, float):
        return int(vertex) if vertex.is_integer() else {"float": vertex.hex()}
    if isinstance(vertex, tuple):
        return [to_json(part) for part in vertex]
    if isinstance(vertex, frozenset):
        return {"set": [to_json(part) for part in sorted(vertex, key=sort_key)]}
    if isinstance(vertex, bytes):
        return {"bytes": vertex.hex()}
    raise UsageError(
        f"a vertex of type {type(vertex).__name__} cannot be stored or ordered; "
        "use text, numbers, bytes, or tuples of them as ids"
    )


def to_key(vertex: Hashable) -> str:
    """The id as JSON text."""
    if type(vertex) is str:
        return encode_basestring_ascii(vertex)
    return str(vertex) if type(vertex) is int else json.dumps(to_json(vertex))


def from_json(value: object) -> Hashable:
    """The inverse of `to_json`. Raises ValueError for what that cannot have written."""
    match value:
        case str() | int():
            return value
        case list():
            return tuple(map(from_json, value))
        case {"float": str(digits)}:
            return float.fromhex(digits)
        case {"set": list(parts)}:
            return frozenset(map(from_json, parts))
        case {"bytes": str(digits)}:
            return bytes.fromhex(digits)
    raise ValueError(f"a {type(value).__name__} is not a vertex id")


def sort_key(vertex: Hashable) -> tuple[int, str]:
    """An order that is the same in every process, and for the int 7 and the text "7"."""
    value = str(vertex) if type(vertex) in (str, int) else to_json(vertex)
    text = value if isinstance(value, str) else json.dumps(value)
    return len(text), text
