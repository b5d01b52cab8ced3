"""`extract`: the vertices or the edges of one core of a whole graph."""

from __future__ import annotations

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

from localcore.engine.arguments import check_level, optional_level
from localcore.engine.arrays.blocks import records
from localcore.engine.arrays.use import pay_for
from localcore.engine.batch.answers import fits_whole
from localcore.engine.blocking import run_blocking
from localcore.engine.choice import whole_graph
from localcore.engine.engine import Engine
from localcore.engine.membership import checked_needs, refuse_weights, sided_core
from localcore.engine.questions import CoreQuestion
from localcore.engine.session import Session
from localcore.engine.subgraphs import edges_among, true_subgraph
from localcore.errors import UsageError
from localcore.output import results
from localcore.output.graph_files import Subgraph
from localcore.output.groups import Caption, Extract
from localcore.output.plots import check_plot
from localcore.output.words import core_name, vertex_count
from localcore.records import CoreMember
from localcore.sources.protocol import Vertex
from localcore.sources.rows import Rows, WriteRows

if TYPE_CHECKING:
    from localcore.engine.arrays.extraction import Extraction
    from localcore.kernels.csr import Ints
    from localcore.output.rings import Onion

Level: TypeAlias = float | tuple[int, int]

_NO_WHOLE_GRAPH = (
    "extract needs every vertex, which this source cannot list as a file or a database can; use "
    "'innermost' for the deepest core near some seeds, 'community' for the k-core around a "
    "vertex, or 'core --at-least' to test vertices one by one"
)


@overload
def extract(
    source: object,
    k: Level | None = None,
    *,
    edges: Literal[False] = False,
    plot: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Extract: ...
@overload
def extract(
    source: object,
    k: Level | None = None,
    *,
    edges: Literal[True],
    plot: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Any: ...
def extract(
    source: object,
    k: Level | None = None,
    *,
    edges: bool = False,
    plot: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Any:
    """The vertices of the `k`-core, deepest first; by default, those of the deepest core.

    Parameters
    ----------
    k
        A number; or for a two-sided graph, how many neighbours a left and a right vertex need.
    edges
        Return the source's own rows that are edges of the core. A frame or an array gives one of
        its own library, another table a list of dicts, and any other source a list of pairs,
        each followed by its weight if there are weights.
    plot
        A file in which to draw the shells as rings. Other keywords go to `Estimator`.
    """
    if plot is not None:
        check_plot(plot)
    found: list[Any] = []
    frames: list[Any] = []

    def take(rows: Rows) -> None:
        if rows.frame is not None:
            frames.append(rows.frame)
        else:
            cells = zip(*rows.columns(), strict=True)
            found.extend(dict(zip(rows.names, row, strict=True)) for row in cells)

    async def answer() -> Any:
        async with opened_core(source, k, edges, plot is not None, settings) as core:
            if plot is not None:
                core.plot(plot)
            if not edges:
                return core.extract()
            if not await core.copy_rows(take):
                return results.Rows(await core.pairs())
            return frames[0] if frames else results.Rows(found)

    return run_blocking(answer())


@dataclass(frozen=True)
class Core:
    """A core of an open source."""

    session: Session
    k: Level
    arrays: Extraction

    @property
    def name(self) -> str:
        """The core's name, such as "5-core", "5-out-core" or "(5, 10)-core"."""
        return core_name(self.k, self.session.abilities.direction)

    def members(self) -> list[CoreMember]:
        return [row for block in self.arrays.blocks() for row in records(CoreMember, block)]

    def extract(self) -> Extract:
        rows = self.session.labels.join(self.members())
        edges = edges_among(self.session, [row.vertex for row in rows])
        title = f"The {self.name} of a graph of {vertex_count(self.arrays.whole.size)}"
        return Extract(rows, edges, Caption(title, ""), self._onion())

    async def copy_rows(self, write: WriteRows) -> bool:
        """Write the source's rows that are edges of the core. Return False if it is no table."""
        is_mutual = self.session.abilities.direction == "mutual"
        is_wanted = self.arrays.has_edges if is_mutual else self.arrays.joins_members
        return await self.session.client.copy_rows(is_wanted if self.arrays.size else _none, write)

    async def subgraph(self) -> Subgraph:
        return await true_subgraph(self.session, self.members(), unmerges=True)

    async def pairs(self) -> list[tuple[Vertex, ...]]:
        """The core's edges, each with its weight if it has one.

        An arc keeps its direction. In a two-sided graph, the left end comes first.
        """
        subgraph = await true_subgraph(self.session, self.members(), unmerges=True, seeks_arcs=True)
        pairs, side = subgraph.edges, self.session.client.side
        sides = {row.vertex: side(row.vertex) for row in subgraph.rows}
        if not subgraph.is_directed and 1 in sides.values():
            pairs = [(v, u) if sides[u] == 1 and sides[v] == 0 else (u, v) for u, v in pairs]
        if subgraph.weights is None:
            return list(pairs)
        return [(*pair, weight) for pair, weight in zip(pairs, subgraph.weights, strict=True)]

    def plot(self, path: str | os.PathLike[str]) -> None:
        from localcore.output.rings import plot_rings

        plot_rings(self._onion(), path)

    def _onion(self) -> Onion:
        from localcore.output.rings import Onion

        found, whole = self.arrays, self.arrays.whole
        cores = whole.as_numbers(whole.cores())
        return Onion.of(self.name, found.lists, cores, found.layers, found.is_member, self._names)

    def _names(self, positions: Ints) -> list[str]:
        return self.session.labels.names(self.arrays.whole.ids.vertices(positions))


@asynccontextmanager
async def opened_core(
    source: object, k: Level | None, reads_rows: bool, is_drawn: bool, settings: dict[str, Any]
) -> AsyncIterator[Core]:
    from localcore.engine.arrays.extraction import Extraction

    k = checked_needs("k", k) if isinstance(k, tuple | list) else optional_level("k", k)
    session = Engine(source, **settings).session
    session.reads_rows = reads_rows
    if reads_rows and not is_drawn:
        session.labels.refuse_for_edges("drop --edges to list the vertices with their labels")
    async with session:
        if not session.abilities.has_arrays:
            raise UsageError(_NO_WHOLE_GRAPH)
        if reads_rows and session.settings.offline and session.abilities.costly:
            raise UsageError("the cache has only the ends of a server's rows; drop --offline")
        if isinstance(k, tuple):
            refuse_weights(session)
        else:
            check_level("k", k, session.abilities.is_weighted)
        whole = await whole_graph(session, job="extract")
        if not fits_whole(session, CoreQuestion(None, None), whole):
            raise UsageError(
                f"extract reads the lists of all {whole.size:,} vertices, and cannot stop half "
                "way; drop --total-fetches and --total-seconds"
            )
        pay_for(session, whole, whole.size)
        cores = whole.cores()
        if isinstance(k, tuple):
            yield Core(session, k, Extraction(whole, sided_core(session, whole, k), whole.sides))
        else:
            k = whole.as_shown(cores.max(initial=0, keepdims=True))[0] if k is None else k
            yield Core(session, k, Extraction(whole, cores >= whole.level_for(k)))


def _none(tails: Any, heads: Any) -> Any:
    return tails != tails
