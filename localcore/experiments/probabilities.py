"""`exposure`: the probability that each vertex is exposed, over any source."""

from __future__ import annotations

import asyncio
import logging
import os
from collections.abc import AsyncGenerator, Hashable, Iterable, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any, NamedTuple

from localcore.distributed import engine_for
from localcore.engine.arguments import optional_count
from localcore.engine.batch.streams import as_list
from localcore.engine.blocking import run_blocking
from localcore.engine.engine import Engine
from localcore.engine.session import Session
from localcore.errors import UsageError
from localcore.experiments import plots
from localcore.experiments.crawl import all_vertices, arrays_for, positions
from localcore.experiments.design import DEFAULT_TRIALS, KINDS, Arm, Design, Kind, kind_named
from localcore.experiments.network import Network
from localcore.experiments.partitions import Listed, LocalQueries, Partition, Singletons, ThreeNet
from localcore.experiments.plots import Exposures
from localcore.experiments.rows import Bracket, Exposure, alike_rows
from localcore.experiments.tables import Table, read_clusters
from localcore.experiments.vertex_reader import VertexReader
from localcore.output.progress import progress

_ENTRIES_PER_VERTEX = {"degree": 2_000, "pruned": 5_000, "neighbor": 20_000, "core": 500_000}
"""A whole-graph pass reads about this many list entries in the time of one local answer."""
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
        clusters: Table | None,
        degree_biased: bool,
        max_fetches: int | None,
        *,
        has_seed: bool = True,
        encoding: str | None = None,
    ) -> Question:
        names = [kind] if isinstance(kind, str) else kind or KINDS
        kinds = sorted(set(map(kind_named, names)), key=KINDS.index)
        word = clusters if isinstance(clusters, str) else None
        partition: Partition
        if clusters is None or word == "3net":
            if clusters is None and not has_seed:
                log.warning(
                    "the clusters are the 3-net of seed 0; to use those of your experiment, pass "
                    "its assignment with --clusters FILE, or the --seed that it was made with"
                )
            partition = ThreeNet(design.seed, bool(degree_biased))
        elif degree_biased:
            raise UsageError("degree-biased centres belong to the 3-net; drop it, or the clusters")
        elif word == "singletons":
            partition = Singletons()
        elif word is not None and not os.path.exists(os.path.expanduser(word)) and word != "-":
            raise UsageError(f"there is no file {word!r}; clusters is 3net, singletons or a file")
        else:
            partition = Listed(read_clusters(clusters, encoding))
        return cls(design, tuple(kinds), partition, optional_count("max_fetches", max_fetches))


def exposure(
    source: object,
    vertices: Iterable[Hashable] | None = None,
    *,
    k: int,
    p: float,
    clusters: Table | None = None,
    kind: str | Iterable[str] | None = None,
    arm: Arm = "treated",
    trials: int = DEFAULT_TRIALS,
    seed: int | None = None,
    degree_biased: bool = False,
    max_fetches: int | None = None,
    plot: str | os.PathLike[str] | None = None,
    client: object = None,
    clusters_encoding: str | None = None,
    **settings: Any,
) -> Exposures:
    """The probability that each vertex is exposed at level `k`: a row for each vertex and kind.

    Parameters
    ----------
    vertices
        By default, all. A vertex's rows do not depend on which others are asked.
    p
        The chance that a cluster is treated.
    clusters
        "3net" (the default), "singletons", a file of `vertex, cluster`, a mapping, or the result
        of `cluster`.
    kind
        One or more of "degree", "pruned", "neighbor" and "core"; by default all four.
    arm
        "treated" or "control".
    trials
        Simulated assignments, for where branching costs too much. With 0, such rows are bounds.
    seed, degree_biased
        As for `cluster`; the seed, by default 0, also fixes the trials.
    max_fetches
        The most requests for one named vertex; 10,000 by default on a costly source.
    plot
        A picture to write: histograms of the differences between the kinds.
    client
        A Dask client, whose workers then share the vertices.
    clusters_encoding
        The text encoding of the file of clusters, if it is not UTF-8.
    **settings
        Keywords of `Estimator`.
    """
    design = Design(k, p, arm, trials, 0 if seed is None else seed)
    question = Question.of(
        design,
        kind,
        clusters,
        degree_biased,
        max_fetches,
        has_seed=seed is not None,
        encoding=clusters_encoding,
    )
    if plot is not None:
        plots.check(plot, question.kinds)

    async def collect() -> list[Exposure]:
        asked = None if vertices is None else await as_list(vertices)
        async with engine_for(source, client, **settings) as graph:
            chunks = exposure_rows(graph, question, asked)
            return graph.session.labels.join([row async for rows in chunks for row in rows])

    rows = run_blocking(collect())
    if plot is not None:
        plots.draw(plot, rows, design)
    return Exposures(rows, design)


async def exposure_rows(
    engine: Engine, question: Question, vertices: Sequence[Hashable] | None
) -> AsyncGenerator[list[Exposure], None]:
    """The rows of `vertices`, or of all, in order and some vertices at a time."""
    session = engine.session
    session.client.require_undirected("exposure")
    session.client.require_unweighted("exposure")
    if vertices is None and isinstance(question.partition, Listed) and session.abilities.costly:
        vertices = question.partition.column.vertices
    entries = _ENTRIES_PER_VERTEX[question.kinds[-1]]
    graph = await arrays_for(session, vertices, question.max_fetches, entries)
    if vertices is None:
        assert graph is not None
        vertices = all_vertices(graph)
    job = _FromLists(question) if graph is None else _FromArrays(question)
    at_once = 1 if graph is None else _VERTICES_AT_ONCE
    rows: list[Exposure] = []
    done = unsettled = 0
    with progress("Exposure", len(vertices)) as advance:
        async with aclosing(engine.map_vertices(job, vertices)) as answers:
            async for answer in answers:
                rows += answer.rows
                done, unsettled = done + 1, unsettled + answer.is_unsettled
                if done % at_once == 0 or done == len(vertices):
                    advance(len(rows) // len(question.kinds))
                    yield rows
                    rows = []
    if unsettled:
        log.warning(
            "around %d of %d vertices a cluster could not be settled, as lists were private, "
            "failed or past the budget; their intervals allow for that",
            unsettled,
            len(vertices),
        )


class _Answer(NamedTuple):
    rows: list[Exposure]
    is_unsettled: bool = False


@dataclass
class _FromArrays:
    """Clusters the whole graph once, however many times it is called."""

    question: Question
    _bracket: Bracket | None = None

    async def __call__(
        self, session: Session, vertices: Sequence[Hashable]
    ) -> AsyncGenerator[_Answer, None]:
        question, graph = self.question, await session.state.arrays.load(keep=False)
        if self._bracket is None:
            keys = question.partition.of_all(graph, all_vertices(graph))
            network = Network.of(graph.offsets, graph.targets, keys)
            self._bracket = Bracket(network, network, question.design)
        for start in range(0, len(vertices), _VERTICES_AT_ONCE):
            names = vertices[start : start + _VERTICES_AT_ONCE]
            for name, at in zip(names, positions(session, graph, names), strict=True):
                if at >= 0:
                    yield _Answer(self._bracket.rows(name, at, question.kinds))
                else:
                    yield _Answer(alike_rows(name, question.kinds, "missing"))
            await asyncio.sleep(0)  # Lets Ctrl-C in.


class _FromLists:
    """Keeps its crawl from one call to the next."""

    def __init__(self, question: Question) -> None:
        self._question = question
        self._queries = LocalQueries(question.partition.local, question.max_fetches)

    async def __call__(
        self, session: Session, vertices: Sequence[Hashable]
    ) -> AsyncGenerator[_Answer, None]:
        design, kinds = self._question.design, self._question.kinds
        for name in vertices:
            async with self._queries.one(session) as clusters:
                rows = await VertexReader(clusters, design, name).rows(kinds)
            yield _Answer(rows, None in clusters.keys.values())
