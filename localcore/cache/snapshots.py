"""A `PartialGraph`'s lists as one JSON file."""

import json
import os
from pathlib import Path
from typing import Any

from localcore.errors import LocalcoreError
from localcore.output.files import replacing
from localcore.search.state import ListStatus, SearchState, Stamp
from localcore.sources.ids import from_json, to_json
from localcore.sources.protocol import DIRECTED, Direction

FORMAT, VERSION = "localcore-partial-graph", 1


def write_snapshot(
    path: str | os.PathLike[str], state: SearchState, direction: Direction, renewals: int
) -> None:
    """Lists name vertices by their places in `vertices`."""
    lists = [
        {
            "vertex": v,
            "neighbors": sorted(state.listed(v)),
            "finished": status.is_finished,
            "complete": status.is_whole,
            "time": status.stamp.time,
            "renewal": status.stamp.run,
            "awaits": sorted(state.awaited(v)),
            "rechecked": sorted(state.rechecked(v)),
        }
        for v, status in state.lists.items()
    ]
    document = {"format": FORMAT, "version": VERSION, "direction": direction, "renewals": renewals}
    document |= {"vertices": list(map(to_json, state.graph.ids)), "lists": lists}
    with replacing(path) as file:
        file.write(json.dumps(document, separators=(",", ":")).encode() + b"\n")


def read_snapshot(path: str | os.PathLike[str]) -> tuple[SearchState, Direction, int]:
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


def _restore(document: dict[str, Any]) -> SearchState:
    state = SearchState(document["direction"] in DIRECTED)
    number = dict(enumerate(state.graph.number_all(map(from_json, document["vertices"]))))
    for entry in document["lists"]:
        v, stamp = number[entry["vertex"]], Stamp(float(entry["time"]), str(entry["renewal"]))
        status = ListStatus(stamp, entry["finished"] is True, entry["complete"] is True)
        state.add(v, [number[u] for u in entry["neighbors"]], status)
    for entry in document["lists"]:
        for u in entry["awaits"]:
            state.wait_for(number[entry["vertex"]], number[u])
        state.mark_rechecked(number[entry["vertex"]], [number[u] for u in entry["rechecked"]])
    state.reconcile()
    return state
