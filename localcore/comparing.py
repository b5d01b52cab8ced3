"""Who rose and who fell between two snapshots of a crawl, or between two sources."""

import functools
import os
from collections import Counter
from collections.abc import Iterable
from contextlib import aclosing
from dataclasses import dataclass
from itertools import repeat
from typing import Any, NamedTuple

from localcore.engine.arrays.blocks import Block, records
from localcore.engine.batch.streams import as_list
from localcore.engine.blocking import run_blocking
from localcore.engine.engine import Engine
from localcore.engine.questions import CoreQuestion
from localcore.errors import UsageError
from localcore.records import Change, CoreChange, Number, Stats, Status
from localcore.sources import registry
from localcore.sources.paths import is_glob
from localcore.sources.protocol import Options, Vertex

_Bounds = tuple[Number | None, Number | None, Status]
"""Lower, upper and status."""
_MISSING: _Bounds = None, None, "missing"
_UNSEEN: _Bounds = 0, None, "budget"


def compare(
    source: object,
    vertices: Iterable[Vertex] | None = None,
    *,
    before: object,
    before_options: Options | None = None,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    plot: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> list[CoreChange]:
    """Each vertex's bounds before and now, and the change that they prove.

    Parameters
    ----------
    vertices
        By default, those of either side. A crawl is then read offline.
    before
        The name or date of a snapshot of `source`, or another source. It is read offline.
    before_options
        The options of that other source. By default it takes `options` if it is of the same kind
        as `source`, and else only the direction and the weight.
    max_fetches, max_seconds
        For one vertex of `source`, as in `core_numbers`. Other keywords go to `Estimator`.
    plot
        A file in which to draw who moved.
    """
    if plot is not None:
        from localcore.output.plots import check_plot

        check_plot(plot)
    question = CoreQuestion(max_fetches, max_seconds)
    found = run_blocking(compared(source, vertices, before, before_options, question, settings))
    if plot is not None:
        found.plot(plot)
    return records(CoreChange, found.columns)


@dataclass(frozen=True)
class Comparison:
    columns: Block
    names: tuple[str, str]
    """Of the two sides, the earlier first."""
    stats: Stats
    unanswered: int
    """How many vertices neither side has, or could not be read for an error."""

    def summary(self) -> str:
        counts = Counter(self.columns["change"])
        order = "rose", "fell", "same", "open", "new", "gone"
        found = ", ".join(f"{counts[change]:,} {change}" for change in order if counts[change])
        return f"from {self.names[0]} to {self.names[1]}: {found or 'no vertices'}"

    def plot(self, path: str | os.PathLike[str]) -> None:
        from localcore.output.change_plot import plot_changes

        plot_changes(records(CoreChange, self.columns), self.names, path)


async def compared(
    source: object,
    vertices: Iterable[Vertex] | None,
    before: object,
    before_options: Options | None,
    question: CoreQuestion,
    settings: dict[str, Any],
) -> Comparison:
    """The earlier side is read first, so that a mistake in it costs no request."""
    named = None if vertices is None else await as_list(vertices)
    earlier, is_snapshot = await _open_before(source, before, before_options, settings)
    async with earlier:
        then = await _read(earlier, CoreQuestion(None, None), named)
        snapshot, as_before = earlier.session.snapshot, _name(earlier, before, is_snapshot)
    del earlier  # Its lists may fill much of the memory.
    if named is None and not _can_list_vertices(source):
        if settings.get("refresh") or settings.get("max_age") is not None:
            raise UsageError("with no vertices, only stored lists are compared; name some to renew")
        settings = settings | {"offline": True}
    async with Engine(source, **settings) as graph:
        if snapshot and graph.session.snapshot and graph.session.snapshot.folder == snapshot.folder:
            raise UsageError(
                f"both sides are the snapshot {snapshot.name}; choose or begin another with "
                "--snapshot NAME. 'localcore cache snapshots SOURCE' lists them"
            )
        now = await _read(graph, question, named)
        names = as_before, _name(graph, source, is_snapshot)
    if named is None:
        named, old, new = _matched(then, now)
    else:
        old, new = ([side.bounds[v] for v in named] for side in (then, now))
    columns: Block = {
        "vertex": named,
        "lower_before": [bounds[0] for bounds in old],
        "upper_before": [bounds[1] for bounds in old],
        "lower": [bounds[0] for bounds in new],
        "upper": [bounds[1] for bounds in new],
        "change": list(map(functools.cache(_change), old, new)),
    }
    if graph.session.abilities.is_web:
        columns["as_of"] = [graph.session.as_of()] * len(named)
    failed = (b[2] == "error" or a[2] == b[2] == "missing" for a, b in zip(old, new, strict=True))
    return Comparison(columns, names, graph.stats, sum(failed))


def _change(before: _Bounds, now: _Bounds) -> Change:
    (lower_before, upper_before, status_before), (lower, upper, status) = before, now
    if status_before == "missing":
        return "new" if _exists(now) else "open"
    if status == "missing":
        return "gone" if _exists(before) else "open"
    if upper_before is not None and (lower or 0) > upper_before:
        return "rose"
    if upper is not None and upper < (lower_before or 0):
        return "fell"
    return (
        "same" if upper is not None and lower_before == upper_before == lower == upper else "open"
    )


def _exists(bounds: _Bounds) -> bool:
    lower, upper, status = bounds
    is_unread = status in ("budget", "error") and not lower and upper is None
    return status != "missing" and not is_unread


class _Side(NamedTuple):
    bounds: dict[Vertex, _Bounds]
    absent: _Bounds
    """Those of any other vertex: a whole graph lacks it, but a crawl may not have met it."""
    refused: dict[Vertex, _Bounds]
    """What a crawl has stored of vertices that it could not read."""


async def _read(graph: Engine, question: CoreQuestion, named: list[Vertex] | None) -> _Side:
    bounds: dict[Vertex, _Bounds] = {}
    distinct: dict[_Bounds, _Bounds] = {}
    async with aclosing(graph.answers(question, named)) as answers:
        async for item in answers:
            if isinstance(item, dict):
                values = list(zip(item["lower"], item["upper"], item["status"], strict=True))
                shared = map(distinct.setdefault, values, values)  # Few differ, so keep each once.
                bounds.update(zip(item["vertex"], shared, strict=True))
            else:
                bounds[item.vertex] = item.lower, item.upper, item.status
    if not graph.session.is_offline:
        return _Side(bounds, _MISSING, {})
    state = graph.session.state
    refusals = {state.graph.ids[v]: status for v, status in state.pages.refusals.items()}
    bounds |= {v: _MISSING for v in bounds.keys() & refusals if refusals[v] == "missing"}
    return _Side(bounds, _UNSEEN, {v: (None, None, status) for v, status in refusals.items()})


def _matched(then: _Side, now: _Side) -> tuple[list[Vertex], list[_Bounds], list[_Bounds]]:
    """All the vertices, with their bounds on each side. A file's "7" is a frame's 7."""
    keys = vertices = list(now.bounds | then.bounds)
    tables = [side.refused | side.bounds if side.refused else side.bounds for side in (then, now)]
    if {*map(type, then.bounds)} != {*map(type, now.bounds)}:
        by_text: list[dict[Vertex, _Bounds]] = [{str(v): b for v, b in t.items()} for t in tables]
        if [*map(len, by_text)] == [*map(len, tables)]:  # Unless one side has both 7 and "7".
            ids = {str(v): v for v in (*vertices, *now.bounds)}
            tables, keys, vertices = by_text, list(ids), list(ids.values())
    old, new = (
        list(map(table.get, keys, repeat(side.absent)))
        for table, side in zip(tables, (then, now), strict=True)
    )
    return vertices, old, new


async def _open_before(
    source: object, before: object, options: Options | None, settings: dict[str, Any]
) -> tuple[Engine, bool]:
    """The earlier side, and whether it is a snapshot of `source`."""
    shared = {key: settings[key] for key in ("cache", "cache_dir") if key in settings}
    kind = registry.adapter_name(before)  # This refuses a connection string without showing it.
    if isinstance(before, str) and not _is_address(before):
        same = {key: settings[key] for key in ("options", "cache_key") if key in settings}
        is_also_a_source = os.path.exists(before) or before in registry.PRESETS
        try:
            if _can_list_vertices(source):
                raise UsageError(f"there is no file {before!r}, and only a crawl has snapshots")
            if not settings.get("cache", True):
                raise UsageError("snapshots are in the cache; drop --no-cache")
            graph = Engine(source, snapshot=before, offline=True, **same, **shared)
            return await graph.__aenter__(), True
        except UsageError:
            if not is_also_a_source:
                raise
    inherited = dict(settings.get("options") or {})
    if options is not None or kind != registry.adapter_name(source):
        inherited = {name: inherited.get(name) for name in ("direction", "weight")}
    return Engine(before, options=inherited | dict(options or {}), offline=True, **shared), False


def _is_address(text: str) -> bool:
    return "://" in text or is_glob(text) or (os.sep in text and os.path.exists(text))


def _can_list_vertices(source: object) -> bool:
    kind = registry.adapter_name(source)
    return hasattr(source, "arrays") if kind is None else kind not in ("http", "function")


def _name(graph: Engine, source: object, are_snapshots: bool) -> str:
    name, snapshot = registry.describe(source), graph.session.snapshot
    name = os.path.basename(name) if os.path.isabs(name) else name
    if snapshot is None:
        return name
    return snapshot.name if are_snapshots else f"{name} ({snapshot.name})"
