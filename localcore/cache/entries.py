"""A reply as JSON, and back."""

from collections.abc import Callable, Iterable
from typing import Any

from localcore.sources import ids
from localcore.sources.protocol import Direction, Page, Reply, SidePage

_SIDE_FIELDS = ("side", "ends_side", "total")
_RARE_FIELDS = ("may_be_missing", "key", "validator")


def to_entry(reply: Reply) -> dict[str, Any]:
    if isinstance(reply, str):
        return {"refusal": reply}
    entry = {
        "neighbors": _each(ids.to_json, reply.neighbors),
        "cursor": reply.cursor,
        "truncated": reply.truncated,
    }
    if isinstance(reply, SidePage):
        entry |= {name: getattr(reply, name) for name in _SIDE_FIELDS}
        entry["mutual"] = reply.direction == "mutual"
        entry |= {name: value for name in _RARE_FIELDS if (value := getattr(reply, name))}
    return entry


def to_reply(entry: dict[str, Any], direction: Direction | None) -> Reply:
    """A two-sided source's page is taken in the `direction` given, whichever read it."""
    if "refusal" in entry:
        refusal: Reply = entry["refusal"]
        return refusal
    neighbors = _each(ids.from_json, entry["neighbors"])
    page = neighbors, entry["cursor"], entry["truncated"]
    if "side" in entry:
        fields = {name: entry[name] for name in (*_SIDE_FIELDS, *_RARE_FIELDS) if name in entry}
        direction = direction or ("mutual" if entry["mutual"] else "either")
        return SidePage(*page, direction=direction, **fields)
    return Page(*page)


def _each(convert: Callable[[Any], Any], values: Iterable[Any]) -> list[Any]:
    """Text and integers are their own JSON."""
    found = list(values)
    return found if set(map(type, found)) <= {str, int} else list(map(convert, found))
