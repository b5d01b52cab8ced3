"""The core structure of a graph that can only be crawled."""

import json
import logging
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from localcore.distributed import engine_for
from localcore.engine.blocking import run_blocking
from localcore.errors import UsageError, import_extra
from localcore.output.files import check_apart, check_writable, replacing
from localcore.output.plots import check_plot
from localcore.output.results import Rows
from localcore.sources.protocol import Vertex
from localcore.sources.registry import describe
from localcore.studies.collection import StudyRow, collect
from localcore.studies.findings import summarize
from localcore.studies.frame import Ids, read_frame
from localcore.studies.measuring import Measurer
from localcore.studies.plan import Method, make_plan
from localcore.studies.study import Study
from localcore.studies.study_figure import draw_study
from localcore.studies.walking import list_reader

log = logging.getLogger("localcore")

# Named one by one, since an adapter's other options may hold secrets.
_RECORDED_SETTINGS = ("total_fetches", "total_seconds")
_RECORDED_OPTIONS = (
    *("direction", "table", "columns", "where", "bipartite", "clean_ids", "skip_zeros", "null"),
    *("database", "label", "key", "relationship"),
)


def sample(
    source: object,
    *,
    method: Method | None = None,
    size: int | None = None,
    seed: int = 0,
    start: Vertex | None = None,
    chains: int | None = None,
    burn_in: int | None = None,
    distinct: bool = False,
    delta: int | None = None,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    summary: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    on_rows: Callable[[list[StudyRow]], object] | None = None,
    client: object = None,
    frame: Ids | None = None,
    group_by: str | None = None,
    frame_encoding: str | None = None,
    **settings: Any,
) -> Study:
    """Estimate the distribution of core numbers in `source` from a sample of its vertices.

    The same seed draws the same vertices at any concurrency, with a cold cache or a warm one, so a
    study that was interrupted continues when it is run again. Proved intervals may be tighter
    when the cache is warm.

    Given ``total_fetches`` and no `size`, `chains`, `burn_in` or `distinct`, the study plans
    itself: it chooses them to suit the quota, and spends the rest on narrowing the bounds.

    Parameters
    ----------
    method
        ``uniform``, ``walk`` (a random walk, weighted by 1/degree) or ``mh``
        (Metropolis–Hastings). By default ``walk`` if there is a `start`, else ``uniform``.
    size, distinct
        The draws of all chains together, by default 10,000; with `distinct`, how many different
        vertices to reach.
    start
        Where every chain begins. Without one, each begins at a uniform vertex.
    chains, burn_in
        How many chains there are, by default 4, and the steps that each discards: by default a
        fifth of those that it keeps, and at least 20.
    delta
        Take `k_hat` at this radius in place of the proved interval.
    max_fetches, max_seconds
        The budget of one vertex. A vertex that exceeds it stays in the sample, with its interval.
    summary, plot
        Files to write: the result as JSON, and a picture of the core distribution.
    on_rows
        Called with each batch of rows as soon as it is measured.
    client
        A Dask client. The vertices are still drawn here, and its workers measure them.
    frame, group_by
        Draw uniformly from these ids: a file, a data frame, a series or a collection. With
        `group_by`, give figures for each group in that column of the file or data frame.
    frame_encoding
        The text encoding of that file, if it is not UTF-8.
    **settings
        For `Estimator`, such as ``total_fetches``, the budget of the whole study.
    """
    has_quota = settings.get("total_fetches") is not None
    if frame is not None and (start is not None or method not in (None, "uniform")):
        raise UsageError("a frame is drawn from uniformly; drop --frame, or --start and --method")
    plan = make_plan(method, size, seed, start, chains, burn_in, distinct, has_quota)
    plan = plan.measured_by(delta, max_fetches, max_seconds)
    import_extra("scipy", "studies")
    if summary is not None:
        check_writable(summary)
    if plot is not None:
        check_plot(plot)
    check_apart([source, frame], [summary, plot])
    ids = read_frame(frame, group_by, source, frame_encoding)
    options = settings.get("options") or {}
    recorded = {name: settings.get(name) for name in _RECORDED_SETTINGS}
    recorded |= {name: options[name] for name in _RECORDED_OPTIONS if name in options}
    if ids is not None:
        recorded |= {"frame": ids.name, "group_by": group_by}

    async def run() -> Study:
        async with (
            engine_for(source, client, **settings) as engine,
            list_reader(engine.session, for_walk=plan.method != "uniform") as lists,
        ):
            engine.session.client.require_unweighted("sample")
            measurer, chosen = Measurer(engine, lists), plan
            if measurer.is_directed:  # An adapter may be so without the option.
                recorded["direction"] = measurer.direction
            if plan.planned:
                chosen = plan.for_quota(settings["total_fetches"], measurer.lists_per_request)
            groups = None if ids is None else ids.groups(measurer.canonical)
            labels = engine.session.labels
            on_batch = on_rows and (lambda rows: on_rows(labels.join(rows)))
            collected = await collect(measurer, chosen, on_batch, groups)
            study = summarize(collected, measurer, describe(source), recorded)
            return replace(study, rows=Rows(labels.join(study.rows)))

    study = run_blocking(run())
    for warning in study.warnings:
        log.warning("%s", warning)
    if summary is not None:
        with replacing(summary) as file:
            file.write(json.dumps(study.to_json(), indent=2, default=str).encode() + b"\n")
    if plot is not None:
        draw_study(study, plot)
    return study
