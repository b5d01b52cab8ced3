"""Who rose and who fell between two snapshots of a crawl, or between two sources."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from itertools import chain, repeat
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

from localcore.cache.snapshots import Snapshot
from localcore.engine.arrays.blocks import Block, records
from localcore.engine.batch.streams import as_list
from localcore.engine.blocking import run_blocking
from localcore.engine.engine import Engine
from localcore.engine.questions import CoreQuestion
from localcore.errors import UsageError
from localcore.output.change_plot import SIDES, plot_changes
from localcore.output.columns import CodedColumn, DigitsColumn
from localcore.output.plots import Target, check_plot
from localcore.output.results import Rows
from localcore.output.words import sentence
from localcore.records import Change, CoreChange, Number, Stats, Status
from localcore.sources import registry
from localcore.sources.labels import Labels
from localcore.sources.paths import is_glob
from localcore.sources.protocol import Options, Vertex

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from localcore.kernels.csr import Ints


class _Bounds(NamedTuple):
    lower: Number | None
    upper: Number | None
    status: Status
    as_of: str | None = None


class _Side(NamedTuple):
    """Few vertices differ in their bounds, so each has a code: a position in `bounds`."""

    vertices: Sequence[Vertex]
    codes: Ints
    bounds: list[_Bounds]
    """The first stands for any other vertex: a whole graph lacks it, a crawl has not met it."""
    refused: dict[Vertex, int]
    """The codes of the vertices whose lists a crawl was refused."""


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
) -> Changes:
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
        check_plot(plot)
    question = CoreQuestion(max_fetches, max_seconds)
    found = run_blocking(compared(source, vertices, before, before_options, question, settings))
    rows = found.rows()
    if plot is not None:
        rows.plot(plot)
    return rows


class Changes(Rows[CoreChange]):
    """What `compare` returns: a list with a `CoreChange` for each vertex.

    It shows how many rose and fell, above a table. `plot` draws who moved.
    """

    def __init__(self, rows: Iterable[CoreChange] = (), names: tuple[str, str] = SIDES) -> None:
        super().__init__(rows)
        self._names = names

    def _slice(self, rows: list[CoreChange]) -> Changes:
        return Changes(rows, self._names)

    def _summary(self) -> list[str]:
        return [sentence(_in_words(Counter(row.change for row in self), self._names))]

    def _draw(self, path: Target) -> Figure:
        return plot_changes(self, self._names, path)


def _in_words(counts: Counter[Change], names: tuple[str, str]) -> str:
    found = ", ".join(f"{counts[each]:,} {each}" for each in get_args(Change) if counts[each])
    return f"from {names[0]} to {names[1]}: {found or 'no vertices'}"


@dataclass(frozen=True)
class Comparison:
    columns: Block
    names: tuple[str, str]
    """The names of the earlier side and of the later."""
    stats: Stats
    counts: Counter[Change]
    unanswered: int
    """How many vertices neither side has, or could not be read for an error."""
    labels: Labels

    def summary(self) -> str:
        return _in_words(self.counts, self.names)

    def rows(self) -> Changes:
        return Changes(self.labels.join(records(CoreChange, self.columns)), self.names)

    def plot(self, path: Target) -> None:
        self.rows().plot(path)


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
        snapshot, name_before = earlier.session.snapshot, _name(earlier, before, is_snapshot)
    del earlier  # Its lists may fill much of the memory.
    if named is None and not _can_list_vertices(source):
        if settings.get("refresh") or settings.get("max_age") is not None:
            raise UsageError("with no vertices, only stored lists are compared; name some to renew")
        settings = settings | {"offline": True}
    graph = Engine(source, **settings)
    graph.session.compared_with = snapshot if is_snapshot else None
    async with graph:
        if snapshot and graph.session.snapshot:
            _check_order(snapshot, graph.session.snapshot, settings, is_snapshot)
        now = await _read(graph, question, named)
        name_now = _name(graph, source, is_snapshot)
    names = SIDES if name_now == name_before else (name_before, name_now)
    matched = _matched(then, now) if named is None else (named, then.codes, now.codes)
    columns, counts, unanswered = _columns(*matched, then.bounds, now.bounds)
    if not graph.session.abilities.is_web:
        del columns["as_of"]
    return Comparison(columns, names, graph.stats, counts, unanswered, graph.session.labels)


def _check_order(
    before: Snapshot, now: Snapshot, settings: dict[str, Any], is_one_source: bool
) -> None:
    """Refuse a later side that is the earlier one, or that is older and was chosen by default."""
    is_renewed = settings.get("refresh") or settings.get("max_age") is not None
    is_default = is_one_source and settings.get("snapshot") is None and not is_renewed
    if now.folder == before.folder:
        problem = f"both sides are the snapshot {before.name}"
    elif is_default and 0 < now.first < before.first:
        problem = f"the current snapshot, {now.name}, began before {before.name}"
    else:
        return
    raise UsageError(
        f"{problem}; choose or begin another with --snapshot NAME. "
        "'localcore cache snapshots SOURCE' lists them"
    )


def _columns(
    vertices: Sequence[Vertex], old: Ints, new: Ints, then: list[_Bounds], now: list[_Bounds]
) -> tuple[Block, Counter[Change], int]:
    """The rows, the count of each change, and the count of rows that have no answer."""
    import numpy as np

    from localcore.kernels.sorting import distinct_rows

    examples, codes = distinct_rows([old, new]) if len(old) else (old, old)
    pairs = [(then[a], now[b]) for a, b in zip(old[examples], new[examples], strict=True)]
    table: dict[str, list[Any]] = {
        "lower_before": [a.lower for a, _ in pairs],
        "upper_before": [a.upper for a, _ in pairs],
        "lower": [b.lower for _, b in pairs],
        "upper": [b.upper for _, b in pairs],
        "change": [_change(a, b) for a, b in pairs],
        "as_of": [b.as_of for _, b in pairs],
    }
    counts, unanswered = Counter[Change](), 0
    sizes = np.bincount(codes).tolist()
    for (a, b), change, count in zip(pairs, table["change"], sizes, strict=True):
        counts[change] += count
        unanswered += count * (b.status == "error" or a.status == b.status == "missing")
    coded = {name: CodedColumn(values, codes) for name, values in table.items()}
    return {"vertex": vertices, **coded}, counts, unanswered


def _change(before: _Bounds, now: _Bounds) -> Change:
    if before.status == "missing":
        return "new" if _exists(now) else "open"
    if now.status == "missing":
        return "gone" if _exists(before) else "open"
    if before.upper is not None and (now.lower or 0) > before.upper:
        return "rose"
    if now.upper is not None and now.upper < (before.lower or 0):
        return "fell"
    is_same = now.upper is not None and before.lower == before.upper == now.lower == now.upper
    return "same" if is_same else "open"


def _exists(bounds: _Bounds) -> bool:
    is_unread = bounds.status in ("budget", "error") and not bounds.lower and bounds.upper is None
    return bounds.status != "missing" and not is_unread


async def _read(graph: Engine, question: CoreQuestion, named: list[Vertex] | None) -> _Side:
    import numpy as np

    session = graph.session
    absent = _Bounds(0, None, "budget") if session.is_offline else _Bounds(None, None, "missing")
    table: dict[tuple[Any, ...], int] = {absent: 0}

    def code_of(*bounds: Any) -> int:
        return table.setdefault(bounds, len(table))

    vertices: list[Sequence[Vertex]] = []
    codes: list[Any] = []
    async with aclosing(graph.answers(question, named)) as answers:
        async for item in answers:
            if not isinstance(item, dict):
                vertices.append([item.vertex])
                codes.append([code_of(item.lower, item.upper, item.status, item.as_of)])
                continue
            vertices.append(item["vertex"])
            columns: list[Any] = [item[name] for name in _Bounds._fields if name in item]
            if isinstance(columns[0], CodedColumn):  # The columns of a block share their codes.
                own = list(map(code_of, *(column.values for column in columns)))
                codes.append(np.take(own, columns[0].codes))
            else:
                codes.append(list(map(code_of, *columns)))
    refused = {
        session.state.graph.ids[v]: code_of(None, None, status, session.as_of(v, True))
        for v, status in (session.state.pages.refusals.items() if session.is_offline else ())
    }
    bounds = [
        # A crawl gives a missing vertex the bounds that other vertices' lists prove.
        each._replace(lower=None, upper=None) if each.status == "missing" else each
        for each in (_Bounds(*values) for values in table)
    ]
    return _Side(_joined(vertices), np.concatenate(codes or [np.zeros(0, int)]), bounds, refused)


def _joined(parts: Sequence[Sequence[Vertex]]) -> Sequence[Vertex]:
    import numpy as np

    numbers = [part.numbers for part in parts if isinstance(part, DigitsColumn)]
    if parts and len(numbers) == len(parts):
        return DigitsColumn(np.concatenate(numbers))
    return list(chain.from_iterable(parts))


def _matched(then: _Side, now: _Side) -> tuple[Sequence[Vertex], Ints, Ints]:
    """The vertices of either side, the later side's first, and their codes before and now."""
    import numpy as np

    if isinstance(then.vertices, DigitsColumn) and isinstance(now.vertices, DigitsColumn):
        numbers = then.vertices.numbers, now.vertices.numbers
        _, at_then, at_now = np.intersect1d(*numbers, assume_unique=True, return_indices=True)
        gone, old = np.delete(np.arange(len(then.codes)), at_then), np.zeros_like(now.codes)
        old[at_now] = then.codes[at_then]
        return (
            DigitsColumn(np.concatenate([numbers[1], numbers[0][gone]])),
            np.concatenate([old, then.codes[gone]]),
            np.pad(now.codes, (0, len(gone))),
        )
    keys = vertices = list(dict.fromkeys(chain(now.vertices, then.vertices)))
    tables = [s.refused | dict(zip(s.vertices, s.codes.tolist(), strict=True)) for s in (then, now)]
    if {*map(type, then.vertices)} != {*map(type, now.vertices)}:  # A file's "7" is a frame's 7.
        by_text: list[dict[Vertex, int]] = [{str(v): code for v, code in t.items()} for t in tables]
        if [*map(len, by_text)] == [*map(len, tables)]:  # Unless one side has both 7 and "7".
            ids = {str(v): v for v in (*vertices, *now.vertices)}
            tables, keys, vertices = by_text, list(ids), list(ids.values())
    old, new = (np.fromiter(map(table.get, keys, repeat(0)), int, len(keys)) for table in tables)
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
