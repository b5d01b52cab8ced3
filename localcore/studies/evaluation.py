"""How good the estimators are on a given graph, and at which radius."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from localcore.engine.arguments import optional_count, whole_number
from localcore.engine.blocking import run_blocking
from localcore.engine.choice import whole_graph
from localcore.engine.engine import Engine
from localcore.errors import LocalcoreError, UsageError, import_extra
from localcore.output.files import check_apart, check_writable, replacing, write_failure
from localcore.output.formats import Delimited
from localcore.output.plots import FORMATS, Target, check_plot
from localcore.output.results import Part, Result, grid_of
from localcore.sources.paths import is_glob
from localcore.sources.protocol import GraphArrays
from localcore.sources.registry import describe
from localcore.studies.accuracy import DETAILED_DELTA
from localcore.studies.evaluation_figures import FIGURES, draw_figure, draw_figures
from localcore.studies.tables import COLUMNS, GraphEvaluation, TableRow, Tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger("localcore")

MAX_DELTA = 100_000
_COMPRESSED = (".gz", ".bz2", ".xz", ".zip")


class Evaluation(Result, dict[str, list[dict[str, Any]]]):
    """What `evaluate` returns: a dict from each table's name to its rows, which are dicts.

    It shows each graph's size and how often each estimator is exact, which `plot` draws.
    """

    def _parts(self) -> list[Part]:
        accuracy = self.accuracy_rows()
        return [grid_of(self["summary"]), "", grid_of(accuracy), "", f"Tables: {', '.join(self)}"]

    def accuracy_rows(self) -> list[dict[str, Any]]:
        """For each graph and small radius, the shares that are exact and the ball's mean size."""
        fields = "graph", "delta", "k_hat_share", "k_breve_share"
        return [
            {**{name: row[name] for name in fields}, "mean_ball_size": balls["mean"]}
            for row, balls in zip(self["accuracy"], self["neighborhoods"], strict=True)
            if row["delta"] <= DETAILED_DELTA
        ]

    def _draw(self, path: Target) -> Figure:
        return draw_figure(self, "accuracy", path)


def evaluate(
    source: object,
    *more_sources: object,
    out: str | os.PathLike[str] | None = None,
    size: int | None = None,
    seed: int = 0,
    max_delta: int | None = None,
    queries: int | None = None,
    plot_format: str = "png",
    raw_csv: bool = False,
    **settings: Any,
) -> Evaluation:
    """Compare `k_hat` and `k_breve` with the true core numbers, as the paper's experiments do.

    Parameters
    ----------
    source, *more_sources
        Whole graphs: files, databases or networkx graphs. A list of them will do, and so will a
        mapping from the names to show.
    out
        A folder in which to write each table as CSV, and the figures as `plot_format`.
    size, seed
        Evaluate this many vertices, drawn without replacement. By default, all of them.
    max_delta
        The largest radius. By default the diameter, and at least 4.
    queries
        On how many of the vertices to count requests; 0 skips that. By default 100, or as few as
        20 where queries are dear.
    raw_csv
        Do not guard cells that a spreadsheet would run as a formula.
    **settings
        For `Estimator`, such as ``options``.

    Returns
    -------
    Evaluation
        Maps ``summary``, ``core_distribution``, ``accuracy``, ``ratio_tails``, ``neighborhoods``,
        ``requests``, ``errors`` and ``tree_like`` to their rows, each a dict.
    """
    sources = _by_name([source, *more_sources])
    size = optional_count("size", size, 1)
    seed = whole_number("seed", seed, 0)
    max_delta = optional_count("max_delta", max_delta, 0, MAX_DELTA)
    queries = optional_count("queries", queries, 0)
    if plot_format not in FORMATS:
        raise UsageError(f"plot_format is one of {', '.join(FORMATS)}, not {plot_format!r}")
    import_extra("scipy", "studies")
    if out is not None:
        _prepare_folder(Path(out), plot_format, list(sources.values()))

    async def run() -> Tables:
        tables: Tables = {table: [] for table in COLUMNS}
        async with AsyncExitStack() as opened:
            # All are opened first, so that a wrong name is reported before any work.
            graphs = {}
            for name, each in sources.items():
                engine = await opened.enter_async_context(Engine(each, **settings))
                graphs[name] = await _arrays(name, engine)
            for name, graph in graphs.items():
                log.info("evaluating %s", name)
                evaluation = GraphEvaluation(graph, size=size, seed=seed, max_delta=max_delta)
                for table, rows in (await evaluation.tables(queries)).items():
                    tables[table] += ({"graph": name, **row} for row in rows)
        return tables

    tables = run_blocking(run())
    if out is not None:
        for table, rows in tables.items():
            _write_csv(Path(out, f"{table}.csv"), ["graph", *COLUMNS[table].split()], rows, raw_csv)
        draw_figures(tables, Path(out), plot_format)
    return Evaluation(tables)


async def _arrays(name: str, engine: Engine) -> GraphArrays:
    engine.session.client.require_undirected("evaluate")
    engine.session.client.require_unweighted("evaluate")
    if not engine.session.abilities.has_arrays:
        raise UsageError(
            f"evaluate needs the whole graph, which {name} cannot give; "
            "use a file, a database or a networkx graph, or study it with `localcore sample`"
        )
    graph = await whole_graph(engine.session)
    if len(graph.offsets) < 2:
        raise LocalcoreError(f"{name} has no vertices to evaluate; check that it is not empty")
    return graph


def _by_name(arguments: Sequence[object]) -> dict[str, object]:
    pairs: list[tuple[str, object]] = []
    for argument in arguments:
        if isinstance(argument, Mapping):
            pairs += ((str(name), source) for name, source in argument.items())
        else:
            listed = argument if isinstance(argument, list | tuple) else [argument]
            pairs += ((_name_of(source), source) for source in listed)
    if not pairs:
        raise UsageError("there is no graph to evaluate; pass at least one")
    named: dict[str, object] = {}
    for name, source in pairs:
        unique, copy = name, 1
        while unique in named:
            copy += 1
            unique = f"{name} ({copy})"
        named[unique] = source
    return named


def _name_of(source: object) -> str:
    if not isinstance(source, str | os.PathLike):
        name = getattr(source, "name", "")  # Of a frame, this may be a column.
        return name if isinstance(name, str) and name else "graph"
    if "://" in os.fsdecode(source):
        return describe(source)
    if is_glob(os.fsdecode(source)):
        return os.fsdecode(source)
    path = Path(source)
    if path.suffix.lower() in _COMPRESSED:
        path = Path(path.stem)
    # KONECT names every file out.NAME.
    return path.suffix[1:] if path.stem == "out" and len(path.suffix) > 4 else path.stem


def _prepare_folder(folder: Path, plot_format: str, sources: Sequence[object]) -> None:
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"cannot write into {folder}: it is a file; name a folder")
    tables = [folder / f"{name}.csv" for name in COLUMNS]
    figures = [folder / f"{name}.{plot_format}" for name in FIGURES]
    check_apart(sources, [*tables, *figures])
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(folder, error) from error
    for path in tables:
        check_writable(path)
    for path in figures:
        check_plot(path)


def _write_csv(path: Path, columns: list[str], rows: list[TableRow], raw: bool) -> None:
    table = Delimited(columns, ",", guard=not raw, on_terminal=False)
    lines = table.lines([[row[name] for row in rows] for name in columns], first=True)
    with replacing(path) as file:
        file.write("\r\n".join([*lines, ""]).encode(errors="backslashreplace"))
