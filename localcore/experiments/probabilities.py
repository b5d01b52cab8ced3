"""`exposure`: the probability that each vertex is exposed, over any source."""

from __future__ import annotations

import asyncio
import logging
import os
from collections.abc import AsyncIterator, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from localcore.blocking import run_blocking
from localcore.budget import check_count
from localcore.errors import UsageError
from localcore.estimator import Estimator, session_of
from localcore.experiments import plots
from localcore.experiments.chances import Chances
from localcore.experiments.crawl import Crawl, named, whole_graph, whole_graph_if_cheaper
from localcore.experiments.design import (
    DEFAULT_TRIALS,
    KINDS,
    Arm,
    Design,
    Kind,
    kind_named,
)
from localcore.experiments.local import Query
from localcore.experiments.network import Network
from localcore.experiments.partitions import Listed, Partition, Singletons, ThreeNet, all_vertices
from localcore.experiments.rows import Bracket, Exposure
from localcore.experiments.tables import Table, read_clusters
from localcore.progress import progress
from localcore.source import GraphArrays

if TYPE_CHECKING:
    from localcore.session import Session

_ENTRIES_PER_VERTEX = {"degree": 2_000, "pruned": 5_000, "neighbor": 20_000, "core": 500_000}
"""A whole-graph pass gets through about this many in the time that one local answer takes."""
_VERTICES_AT_ONCE = 256

log = logging.getLogger("localcore")


@dataclass(frozen=True)
class Question:
    """All that a vertex's rows depend on, besides the graph. It can be pickled."""

    design: Design
    kinds: tuple[Kind, ...]
    partition: Partition
    max_fetches: int | None

    @classmethod
    def of(
        cls,
        design: Design,
        kind: str | Iterable[str] | None,
        clusters: Table,
        degree_biased: bool,
        max_fetches: int | None,
    ) -> Question:
        names = [kind] if isinstance(kind, str) else kind or KINDS
        kinds = sorted(set(map(kind_named, names)), key=KINDS.index)
        word = clusters if isinstance(clusters, str) else None
        partition: Partition
        if word == "3net":
            partition = ThreeNet(design.seed, bool(degree_biased))
        elif degree_biased:
            raise UsageError("degree-biased centres belong to the 3-net; drop it, or the clusters")
        elif word == "singletons":
            partition = Singletons()
        else:
            partition = Listed(read_clusters(clusters))
        check_count("max_fetches", max_fetches)
        return cls(design, tuple(kinds), partition, max_fetches)


def exposure(
    source: object,
    vertices: Iterable[Hashable] | None = None,
    *,
    k: int,
    p: float,
    clusters: Table = "3net",
    kind: str | Iterable[str] | None = None,
    arm: Arm = "treated",
    trials: int = DEFAULT_TRIALS,
    seed: int = 0,
    degree_biased: bool = False,
    max_fetches: int | None = None,
    plot: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> list[Exposure]:
    """The probability that each vertex is exposed at level `k`: a row for each vertex and kind.

    Parameters
    ----------
    vertices
        By default, all. A vertex's rows do not depend on which others are asked.
    p
        The chance that a cluster is treated.
    clusters
        "3net", "singletons", a file of `vertex, cluster`, a mapping, or the result of `cluster`.
    kind
        One or more of "degree", "pruned", "neighbor" and "core"; by default all four.
    arm
        "treated" or "control".
    trials
        Simulated assignments, for where branching costs too much. With 0, such rows are bounds.
    seed, degree_biased
        As for `cluster`; the seed also fixes the trials.
    max_fetches
        The most requests for one named vertex; 10,000 by default on a costly source.
    plot
        A picture to write: histograms of the differences between the kinds.
    **settings
        Keywords of `Estimator`.
    """
    asked = named(vertices)
    design = Design(k, p, arm, trials, seed)
    question = Question.of(design, kind, clusters, degree_biased, max_fetches)
    if plot is not None:
        plots.check(plot, question.kinds)

    async def collect() -> list[Exposure]:
        async with Estimator(source, **settings) as graph:
            chunks = exposure_rows(session_of(graph), question, asked)
            return [row async for rows in chunks for row in rows]

    rows = run_blocking(collect())
    if plot is not None:
        plots.draw(plot, rows, design)
    return rows


async def exposure_rows(
    session: Session, question: Question, vertices: Sequence[Hashable] | None
) -> AsyncIterator[list[Exposure]]:
    """The rows of `vertices`, or of all, in order and some vertices at a time."""
    graph = None
    if vertices is None and isinstance(question.partition, Listed) and session.costly:
        vertices = question.partition.column.vertices
    if vertices is None:
        graph = await whole_graph(session)
    elif question.max_fetches is None:
        worth = _ENTRIES_PER_VERTEX[question.kinds[-1]] * len(vertices)
        graph = await whole_graph_if_cheaper(session, worth)
    if graph is None:
        chunks = _from_lists(session, question, vertices or ())
    else:
        chunks = _from_arrays(session, question, vertices, graph)
    total = len(graph.offsets) - 1 if graph and vertices is None else len(vertices or ())
    with progress("Exposure", total) as advance:
        async for rows in chunks:
            advance(len(rows) // len(question.kinds))
            yield rows


async def _from_arrays(
    session: Session, question: Question, vertices: Sequence[Hashable] | None, graph: GraphArrays
) -> AsyncIterator[list[Exposure]]:
    ids = all_vertices(graph)
    network = Network.of(graph.offsets, graph.targets, question.partition.of_all(graph, ids))
    chances = Chances(network, question.design)
    bracket = Bracket(chances, chances, question.design)
    places: Sequence[int] = range(len(ids))
    if vertices is None:
        vertices = ids
    else:
        places = graph.ids.positions([session.canonical(vertex) for vertex in vertices]).tolist()
    for start in range(0, len(vertices), _VERTICES_AT_ONCE):
        chunk = slice(start, start + _VERTICES_AT_ONCE)
        rows: list[Exposure] = []
        for name, at in zip(vertices[chunk], places[chunk], strict=True):
            if at >= 0:
                rows += bracket.rows(name, at, question.kinds)
            else:
                rows += (Exposure(name, k, None, None, None, "missing") for k in question.kinds)
        yield rows
        await asyncio.sleep(0)  # Lets Ctrl-C in.


async def _from_lists(
    session: Session, question: Question, vertices: Sequence[Hashable]
) -> AsyncIterator[list[Exposure]]:
    clusters = question.partition.local(Crawl.for_queries(session, question.max_fetches))
    unsettled = 0
    for name in vertices:
        if clusters.crawl.is_large:
            clusters = question.partition.local(Crawl.for_queries(session, question.max_fetches))
        query = Query(clusters, question.design, session.canonical(name))
        yield await query.rows(name, question.kinds)
        unsettled += None in clusters.keys.values()
    if unsettled:
        log.warning(
            "around %d of %d vertices a cluster could not be settled, as lists were private, "
            "failed or past the budget; their intervals allow for that",
            unsettled,
            len(vertices),
        )
