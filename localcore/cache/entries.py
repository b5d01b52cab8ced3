"""A reply as JSON, and back."""

from collections.abc import Callable, Iterable
from typing import Any

from localcore.sources import ids
from localcore.sources.protocol import Direction, Page, Reply, SidePage

_SIDE_FIELDS = ("side", "ends_side", "total", "surplus", "may_be_missing", "key", "validator")
_THEIR_OWN_JSON = {str, int}


def to_entry(reply: Reply) -> dict[str, Any]:
    if isinstance(reply, str):
        return {"refusal": reply}
    neighbors = _each(ids.to_json, reply.neighbors)
    entry: dict[str, Any] = {"neighbors": neighbors, "cursor": reply.cursor}
    entry["truncated"] = reply.truncated
    if reply.weights is not None:
        entry["weights"] = list(reply.weights)
    if reply.repeats == "restate":
        entry["repeats"] = reply.repeats
    if isinstance(reply, SidePage):
        entry |= {"side": reply.side, "ends_side": reply.ends_side, "total": reply.total}
        entry["mutual"] = reply.direction == "mutual"
        if reply.direction == "all":
            entry["all"] = True
        if reply.surplus:
            entry["surplus"] = reply.surplus
        if reply.may_be_missing:
            entry["may_be_missing"] = True
        if reply.key or reply.validator:
            entry |= {"key": reply.key, "validator": reply.validator}
    return entry


def to_reply(entry: dict[str, Any], direction: Direction | None) -> Reply:
    """A two-sided source's page is taken in the `direction` given, whichever read it."""
    if "refusal" in entry:
        refusal: Reply = entry["refusal"]
        return refusal
    neighbors = _each(ids.from_json, entry["neighbors"])
    page = neighbors, entry["cursor"], entry["truncated"]
    weights, repeats = entry.get("weights"), entry.get("repeats", "add")
    if "side" in entry:
        fields = {name: entry[name] for name in _SIDE_FIELDS if name in entry}
        direction = direction or (
            "all" if "all" in entry else "mutual" if entry["mutual"] else "either"
        )
        return SidePage(*page, direction=direction, weights=weights, repeats=repeats, **fields)
    return Page(*page, weights=weights, repeats=repeats)


def _each(convert: Callable[[Any], Any], values: Iterable[Any]) -> list[Any]:
    found = list(values)
    return found if set(map(type, found)) <= _THEIR_OWN_JSON else list(map(convert, found))
