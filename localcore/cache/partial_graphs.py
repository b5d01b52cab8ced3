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

FORMAT, VERSION = "localcore-partial-graph", 1


def write_partial_graph(
    path: str | os.PathLike[str], state: SearchState, direction: Direction, renewals: int
) -> None:
    """Lists name vertices by their places in `vertices`."""
    lists = [_entry(v, state.saved(v)) for v in state.lists]
    document = {"format": FORMAT, "version": VERSION, "direction": direction, "renewals": renewals}
    document |= {"vertices": list(map(to_json, state.graph.ids)), "lists": lists}
    with replacing(path) as file:
        file.write(json.dumps(document, separators=(",", ":")).encode() + b"\n")


def read_partial_graph(path: str | os.PathLike[str]) -> tuple[SearchState, Direction, int]:
    name = os.fspath(path)
    try:
        document = json.loads(Path(path).read_bytes())
        if document["format"] != FORMAT:
            raise ValueError
        if document["version"] != VERSION:
            raise LocalcoreError(f"{name} was saved by a newer localcore; upgrade to load it")
        return _restore(document), document["direction"], int(document["renewals"])
    except OSError as error:
        raise LocalcoreError(f"cannot read {name}: {error.strerror}; check the path") from error
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        raise LocalcoreError(
            f"{name} is damaged, or is not a saved PartialGraph; pass a file that `save` wrote"
        ) from error


def _entry(v: int, saved: SavedList) -> dict[str, Any]:
    return {
        "vertex": v,
        "neighbors": sorted(saved.listed),
        "finished": saved.status.is_finished,
        "complete": saved.status.is_whole,
        "time": saved.status.stamp.time,
        "renewal": saved.status.stamp.run,
        "awaits": sorted(saved.awaited),
        "rechecked": sorted(saved.rechecked),
    }


def _restore(document: dict[str, Any]) -> SearchState:
    if document["direction"] not in get_args(Direction):
        raise ValueError
    state = SearchState(document["direction"] in DIRECTED)
    number = dict(enumerate(state.graph.number_all(map(from_json, document["vertices"]))))
    lists = {}
    for entry in document["lists"]:
        stamp = Stamp(float(entry["time"]), str(entry["renewal"]))
        status = ListStatus(stamp, entry["finished"] is True, entry["complete"] is True)
        named = ([number[u] for u in entry[key]] for key in ("neighbors", "awaits", "rechecked"))
        lists[number[entry["vertex"]]] = SavedList(status, *named)
    state.restore(lists)
    return state
