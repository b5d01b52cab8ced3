"""`cluster`: a 3-net and, if asked, the experiment's assignment."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import AsyncIterator, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from localcore.engine.arguments import optional_count, whole_number
from localcore.engine.batch.streams import as_list
from localcore.engine.blocking import run_blocking
from localcore.engine.engine import Engine
from localcore.engine.session import Session
from localcore.experiments import draws
from localcore.experiments.crawl import all_vertices, arrays_for, positions
from localcore.experiments.design import chance_of_treatment
from localcore.experiments.partitions import LocalQueries, ThreeNet
from localcore.kernels.csr import Ints
from localcore.output.plots import COLORS, Target, figure, whole_ticks
from localcore.output.progress import progress
from localcore.output.results import Rows
from localcore.records import Status
from localcore.sources.protocol import GraphArrays

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENTRIES_PER_VERTEX = 2_000
"""A whole-graph pass reads about this many list entries in the time of one local answer."""
_ROWS_AT_ONCE = 16_384
_ARMS = {True: "treated", False: "control", None: "cluster"}

log = logging.getLogger("localcore")


@dataclass(frozen=True, slots=True)
class ClusterMember:
    """A vertex and its cluster, which goes by the id of its centre.

    `treated` is None unless `p` was given. With any `status` but ``ok`` the cluster could not be
    settled, and is None.
    """

    vertex: Hashable
    cluster: Hashable | None
    treated: bool | None
    status: Status


@dataclass(frozen=True)
class ClusterSummary:
    """The sizes of a whole graph's clusters, and the edges between them."""

    vertices: int
    clusters: int
    smallest: int
    median: float
    largest: int
    edges: int
    edges_cut: int
    treated_clusters: int | None
    treated_vertices: int | None

    def __str__(self) -> str:
        text = (
            f"{self.clusters:,} clusters of {self.smallest:,} to {self.largest:,} vertices "
            f"(median {self.median:,g}); {self.edges_cut:,} of {self.edges:,} edges cut "
            f"({self.edges_cut / max(self.edges, 1):.1%})"
        )
        if self.treated_clusters is None:
            return text
        return (
            f"{text}; {self.treated_clusters:,} clusters treated, "
            f"with {self.treated_vertices:,} of {self.vertices:,} vertices"
        )


class Clustering(Rows[ClusterMember]):
    """What `cluster` returns: a list with a `ClusterMember` for each vertex.

    It shows itself as a table, and `plot` draws the sizes of the clusters.

    Attributes
    ----------
    summary
        None unless the rows cover the whole graph.
    """

    summary: ClusterSummary | None = None

    def _slice(self, rows: list[ClusterMember]) -> Clustering:
        return Clustering(rows)

    def _summary(self) -> list[str]:
        return super()._summary() if self.summary is None else [str(self.summary)]

    def _draw(self, path: Target) -> Figure:
        sizes = Counter((row.cluster, row.treated) for row in self if row.cluster is not None)
        arms = np.array([_ARMS[treated] for (_, treated), _ in sizes.most_common()])
        heights = np.array([size for _, size in sizes.most_common()])
        with figure(path) as drawing:
            axes = drawing.subplots()
            for arm, color in zip(_ARMS.values(), (COLORS[1], COLORS[0], COLORS[0]), strict=True):
                if len(places := np.flatnonzero(arms == arm)):
                    axes.plot(places + 1, heights[places], "o", color=color, label=arm)
            whole_ticks(axes.xaxis)
            whole_ticks(axes.yaxis)
            axes.set(xlabel="cluster, largest first", ylabel="vertices", title="Sizes of clusters")
            axes.set_ylim(bottom=0)
            axes.grid(axis="y")
            if any(treated is not None for _, treated in sizes):
                axes.legend()
        return drawing


def cluster(
    source: object,
    vertices: Iterable[Hashable] | None = None,
    *,
    seed: int,
    degree_biased: bool = False,
    p: float | None = None,
    max_fetches: int | None = None,
    **settings: Any,
) -> Clustering:
    """Cluster a graph into a 3-net and, given `p`, treat each cluster with that chance.

    Parameters
    ----------
    vertices
        By default, all. Named ones are worked out from the lists around them, and get the rows
        that they have in a whole-graph run.
    seed
        Fixes the clusters and the assignment.
    degree_biased
        Draw centres in proportion to their degree, which makes for fewer and larger clusters.
    max_fetches
        The most requests for one named vertex; 10,000 by default on a costly source.
    **settings
        Keywords of `Estimator`.
    """
    work = Clusterer(seed, degree_biased, p, max_fetches)

    async def collect() -> Clustering:
        asked, result = None if vertices is None else await as_list(vertices), Clustering()
        async with Engine(source, **settings) as graph:
            async for rows in work.rows(graph.session, asked):
                result += graph.session.labels.join(rows)
        result.summary = work.summary
        return result

    return run_blocking(collect())


class Clusterer:
    """Streams the rows of one clustering; after those of a whole graph it has a `summary`."""

    def __init__(
        self, seed: int, degree_biased: bool, p: float | None, max_fetches: int | None
    ) -> None:
        self._net = ThreeNet(whole_number("seed", seed), bool(degree_biased))
        self._p = None if p is None else chance_of_treatment(p)
        self._max_fetches = optional_count("max_fetches", max_fetches)
        self.summary: ClusterSummary | None = None

    async def rows(
        self, session: Session, vertices: Sequence[Hashable] | None
    ) -> AsyncIterator[list[ClusterMember]]:
        session.client.require_undirected("cluster")
        session.client.require_unweighted("cluster")
        graph = await arrays_for(session, vertices, self._max_fetches, _ENTRIES_PER_VERTEX)
        if graph is None:
            async for row in self._locally(session, vertices or ()):
                yield [row]
            return
        with progress("Clustering"):
            ids = all_vertices(graph)
            keys = draws.vertex_keys(ids)
            centres = self._net.centres(graph, keys)
            treated = self._treated(keys[centres])
        if vertices is None:
            self.summary = _summarise(graph, centres, treated) if ids else None
            vertices, places = ids, list(range(len(ids)))
        else:
            places = positions(session, graph, vertices)
        for start in range(0, len(vertices), _ROWS_AT_ONCE):
            chunk = slice(start, start + _ROWS_AT_ONCE)
            yield [
                ClusterMember(vertex, ids[centres[at]], treated[at], "ok")
                if at >= 0
                else ClusterMember(vertex, None, None, "missing")
                for vertex, at in zip(vertices[chunk], places[chunk], strict=True)
            ]

    async def _locally(
        self, session: Session, vertices: Sequence[Hashable]
    ) -> AsyncIterator[ClusterMember]:
        queries, unsettled = LocalQueries(self._net.local, self._max_fetches), 0
        with progress("Vertices", len(vertices)) as advance:
            for name in vertices:
                async with queries.one(session) as clusters:
                    crawl = clusters.crawl
                    vertex = crawl.number(name)
                    centre = await clusters.net.centre_of(vertex)
                advance(1)
                if centre is not None:
                    (treated,) = self._treated(crawl.keys([centre]))
                    yield ClusterMember(name, crawl.graph.ids[centre], treated, "ok")
                    continue
                status = crawl.failures.get(vertex, "partial")
                if status == "partial" and "budget" in crawl.failures.values():
                    status = "budget"
                unsettled += status != "missing"
                yield ClusterMember(name, None, None, status)
        if unsettled:
            log.warning(
                "the cluster of %d of %d vertices could not be settled, as lists around them were "
                "private, failed or past the budget; if the last, run again with larger limits",
                unsettled,
                len(vertices),
            )

    def _treated(self, cluster_keys: draws.Keys) -> list[bool | None]:
        if self._p is None:
            return [None] * len(cluster_keys)
        return list(draws.assignment(cluster_keys, self._net.seed, self._p).tolist())


def _summarise(graph: GraphArrays, centres: Ints, treated: list[bool | None]) -> ClusterSummary:
    names, sizes = np.unique(centres, return_counts=True)
    crossing = centres.repeat(np.diff(graph.offsets)) != centres[graph.targets]
    assigned = treated[0] is not None
    return ClusterSummary(
        vertices=len(centres),
        clusters=len(sizes),
        smallest=int(sizes.min()),
        median=float(np.median(sizes)),
        largest=int(sizes.max()),
        edges=len(graph.targets) // 2,
        edges_cut=int(crossing.sum()) // 2,
        treated_clusters=sum(bool(treated[at]) for at in names.tolist()) if assigned else None,
        treated_vertices=treated.count(True) if assigned else None,
    )
