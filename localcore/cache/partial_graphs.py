"""A `PartialGraph`'s lists as one JSON file."""

import json
import os
from pathlib import Path
from typing import Any, get_args

from localcore.errors import LocalcoreError
from localcore.output.files import replacing
from localcore.search.state import ListStatus, SavedList, SearchState, Stamp
from localcore.sources.ids import from_json, to_json
from localcore.sources.protocol import DIRECTED, Direction
from localcore.weights import as_weight, from_units, to_units

FORMAT = "localcore-partial-graph"
PLAIN_VERSION, WEIGHTED_VERSION = 1, 2


def write_partial_graph(
    path: str | os.PathLike[str],
    state: SearchState,
    direction: Direction,
    weight: bool | str,
    renewals: int,
) -> None:
    """Lists name vertices by their places in `vertices`."""
    is_weighted = state.graph.is_weighted
    lists = [_entry(v, state.saved(v), is_weighted) for v in state.lists]
    version = (
        {"version": WEIGHTED_VERSION, "weight": weight}
        if is_weighted
        else {"version": PLAIN_VERSION}
    )
    document: dict[str, Any] = {
        "format": FORMAT,
        **version,
        "direction": direction,
        "renewals": renewals,
    }
    document |= {"vertices": list(map(to_json, state.graph.ids)), "lists": lists}
    with replacing(path) as file:
        file.write(json.dumps(document, separators=(",", ":")).encode() + b"\n")


def read_partial_graph(
    path: str | os.PathLike[str],
) -> tuple[SearchState, Direction, bool | str, int]:
    name = os.fspath(path)
    try:
        document = json.loads(Path(path).read_bytes())
        if document["format"] != FORMAT:
            raise ValueError
        if document["version"] not in (PLAIN_VERSION, WEIGHTED_VERSION):
            raise LocalcoreError(f"{name} was saved by a newer localcore; upgrade to load it")
        return (
            _restore(document),
            document["direction"],
            document.get("weight", False),
            int(document["renewals"]),
        )
    except OSError as error:
        raise LocalcoreError(f"cannot read {name}: {error.strerror}; check the path") from error
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        raise LocalcoreError(
            f"{name} is damaged, or is not a saved PartialGraph; pass a file that `save` wrote"
        ) from error


def _entry(v: int, saved: SavedList, is_weighted: bool) -> dict[str, Any]:
    weights = [from_units(saved.listed[u]) for u in sorted(saved.listed)] if is_weighted else None
    return {
        "vertex": v,
        "neighbors": sorted(saved.listed),
        **({} if weights is None else {"weights": weights}),
        "finished": saved.status.is_finished,
        "complete": saved.status.is_whole,
        "time": saved.status.stamp.time,
        "renewal": saved.status.stamp.run,
        "awaits": sorted(saved.awaited),
        "rechecked": sorted(saved.rechecked),
    }


def _units(value: object) -> int:
    if (weight := as_weight(value)) is None:
        raise ValueError
    return to_units(weight)


def _restore(document: dict[str, Any]) -> SearchState:
    if document["direction"] not in get_args(Direction):
        raise ValueError
    is_weighted = document["version"] == WEIGHTED_VERSION
    if is_weighted != (bool(document.get("weight")) or document["direction"] == "all"):
        raise ValueError
    state = SearchState(document["direction"] in DIRECTED, is_weighted)
    number = dict(enumerate(state.graph.number_all(map(from_json, document["vertices"]))))
    lists = {}
    for entry in document["lists"]:
        stamp = Stamp(float(entry["time"]), str(entry["renewal"]))
        status = ListStatus(stamp, entry["finished"] is True, entry["complete"] is True)
        listed, *others = (
            [number[u] for u in entry[key]] for key in ("neighbors", "awaits", "rechecked")
        )
        weights = map(_units, entry["weights"]) if is_weighted else [1] * len(listed)
        lists[number[entry["vertex"]]] = SavedList(
            status, dict(zip(listed, weights, strict=True)), *others
        )
    state.restore(lists)
    return state
