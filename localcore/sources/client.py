"""The one caller of adapters."""

import dataclasses
import logging
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from localcore.errors import HiddenVertex, LocalcoreError, MissingVertex, SourceError, UsageError
from localcore.sources import registry
from localcore.sources.abilities import Abilities
from localcore.sources.labels import Labels
from localcore.sources.protocol import GraphArrays, Options, Page, Reply, SidePage, Vertex
from localcore.sources.rows import IsWanted, WriteRows
from localcore.sources.weighted_lists import with_weights
from localcore.weights import ONE

_UNKNOWN_SCAN_SECONDS = 1e9
"""No searches cost this much, so such arrays serve only the questions that always take them."""
_SIDES = {"L": 0, "R": 1}
_ONE_SIDED = (
    "a pair of thresholds needs a graph of two sides, but {}; read a table with --bipartite, which "
    "puts L or R before each id, or give one threshold"
)


class SourceClient:
    """A problem with one list is returned as its answer; one with the whole source is raised."""

    def __init__(
        self,
        source: object,
        options: Options | None,
        concurrency: int = 1,
        labels: Labels | None = None,
    ) -> None:
        self._adapter: Any = registry.open_adapter(source, options)
        self._options, self._labels = options or {}, labels or Labels()
        self.abilities = Abilities.of(self._adapter, concurrency)
        self._has, self._is_weighted = self.abilities.methods, self.abilities.is_weighted
        self.label = registry.describe(source)
        self.name = os.path.basename(getattr(self._adapter, "origin", self.label))
        """The host, or the file's base name: safe to hand to others."""

    # These four are known once `fingerprint` has been called.

    @property
    def is_cacheable(self) -> bool:
        """Whether a later run could have the same fingerprint."""
        return getattr(self._adapter, "cacheable", True)

    @property
    def series(self) -> tuple[object, ...] | None:
        """Names the graph of a file or a database, whatever its state."""
        if hasattr(self._adapter, "series"):
            return (self._adapter.series,)
        if self.abilities.costly or not os.path.isabs(self.label):
            return None
        return self.label, sorted((k, v) for k, v in self._options.items() if v is not None)

    @property
    def scan_seconds(self) -> float:
        """Roughly what `arrays` would take now. Infinite where they cannot be had."""
        if self.abilities.scans:
            return float(self._adapter.scan_seconds)
        if not self.abilities.has_arrays:
            return math.inf
        return 0 if self.abilities.has_free_degrees else _UNKNOWN_SCAN_SECONDS

    @property
    def seconds_waited(self) -> float:
        """For a database server, in all."""
        return getattr(self._adapter, "seconds_waited", 0)

    def seconds_for(self, requests: float) -> float | None:
        """The least time that a service's rate limit allows for so many. None if none is known."""
        return self._adapter.seconds_for(requests) if "seconds_for" in self._has else None

    def canonical(self, vertex: Vertex) -> Vertex:
        """The source's own spelling of an id."""
        if type(vertex).__hash__ is None:
            raise UsageError(f"a {type(vertex).__name__} cannot be a vertex; pass one id")
        return self._adapter.canonical(vertex) if "canonical" in self._has else vertex

    def require_undirected(self, job: str) -> None:
        if self.abilities.is_directed:
            raise UsageError(
                f"{job} needs an undirected graph, so it cannot use direction "
                f"{self.abilities.direction!r}; use 'either' or 'mutual'"
            )

    def require_unweighted(self, job: str) -> None:
        if self.abilities.is_weighted:
            cause = "--weight" if self.abilities.weight else "--direction all"
            raise UsageError(
                f"{job} counts each neighbour once, so it cannot use {cause}; "
                "drop that, or use 'core', which takes it"
            )

    def suggest(self, vertex: Vertex) -> None:
        """For a missing vertex, log the id, or the list of ids, that the user may have meant."""
        match = self._adapter.suggest(self.canonical(vertex)) if "suggest" in self._has else None
        owners = self._labels.owners(vertex) if match is None else []
        if match is not None or owners:
            ids = " or ".join(map(repr, owners or (match if isinstance(match, list) else [match])))
            why = ", which has that label" * bool(owners)
            log = logging.getLogger("localcore")
            log.warning("there is no vertex %r; did you mean %s%s?", vertex, ids, why)

    def attach_labels(self) -> None:
        """After `fingerprint`: tell the labels how the source spells ids, and what it carries."""
        own, sides = (
            getattr(self._adapter, "own_labels", None),
            getattr(self._adapter, "side_names", ()),
        )
        self._labels.attach(self.canonical, own, sides)

    def side(self, vertex: Vertex) -> int | None:
        """0 for a left vertex of a two-sided graph, and 1 for a right one."""
        if "side" in self._has and (side := self._adapter.side(vertex)) is not None:
            return int(side)
        return _SIDES.get(vertex[:1]) if isinstance(vertex, str) else None

    def known_side(self, vertex: Vertex) -> int:
        if (side := self.side(vertex)) is None:
            raise UsageError(_ONE_SIDED.format(f"{vertex!r:.80} is on neither"))
        return side

    def check_sides(self, vertex: Vertex, neighbors: Iterable[Vertex]) -> None:
        side = self.known_side(vertex)
        for other in neighbors:
            if self.known_side(other) == side:
                raise UsageError(_ONE_SIDED.format(f"{vertex!r:.80} and {other!r:.80} share one"))

    async def fingerprint(self) -> str | None:
        return str(await self._adapter.fingerprint()) if "fingerprint" in self._has else None

    async def page(
        self, vertex: Vertex, cursor: str | None, earlier: Mapping[str, SidePage] | None = None
    ) -> Reply | SourceError:
        """One request. Where the source has no pages, that is the whole list."""
        try:
            if earlier and "page_again" in self._has:
                answer = await self._adapter.page_again(vertex, cursor, earlier)
            elif "page" in self._has:
                answer = await self._adapter.page(vertex, cursor)
            else:
                answer = await self._adapter.neighbors(vertex)
            return self._weighed(vertex, answer) if self._is_weighted else _as_reply(answer)
        except (MissingVertex, HiddenVertex, SourceError) as error:
            return _as_reply(error)

    async def pages_many(
        self, cursors: Mapping[Vertex, str | None]
    ) -> dict[Vertex, list[Reply | SourceError]]:
        """One call, for the next pages of each. A vertex that is left out must be asked alone."""
        try:
            if "pages_many" in self._has:
                answers = await self._adapter.pages_many(cursors)
            else:
                firsts = await self._adapter.neighbors_many(list(cursors))
                answers = {vertex: [firsts[vertex]] for vertex in cursors if vertex in firsts}
        except (MissingVertex, HiddenVertex, SourceError) as error:
            if isinstance(error, SourceError) and error.fatal:
                raise
            return {}
        return {
            vertex: [
                self._weighed(vertex, page) if self._is_weighted else _as_reply(page)
                for page in ([pages] if isinstance(pages, Exception) else pages)
            ]
            for vertex in cursors
            if (pages := answers.get(vertex))
        }

    def _weighed(self, vertex: Vertex, answer: Any) -> Reply | SourceError:
        if answer is None or isinstance(answer, BaseException | str | bytes):
            return _as_reply(answer)
        return with_weights(vertex, answer, self.abilities.weight)

    async def neighbors(self, vertex: Vertex) -> list[Vertex]:
        """The whole list, or the adapter's own error."""
        return list(await self._adapter.neighbors(vertex))

    async def degrees(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, int]:
        """How many neighbours each has, in one request. Unknown vertices are left out."""
        return await self._ask(self._adapter.degrees, vertices)

    async def strengths(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, int]:
        """The same, in the amounts that searches add."""
        if not self._is_weighted:
            return await self.degrees(vertices)
        found = await self._ask(self._adapter.strengths, vertices)
        if any(isinstance(total, float) for total in found.values()):
            raise UsageError(
                "the adapter's strengths are floats, whose rounding could make a bound wrong; "
                "add up Decimal(str(weight)), and give each as a Decimal, a Fraction or an int"
            )
        return {vertex: int(Fraction(str(total)) * ONE) for vertex, total in found.items()}

    async def _ask(self, method: Any, vertices: Sequence[Vertex]) -> Mapping[Vertex, Any]:
        try:
            found: Mapping[Vertex, Any] = await method(vertices)
        except SourceError as error:
            if error.fatal:
                raise
            return {}
        return found

    async def arrays(self, keep: bool) -> GraphArrays:
        """The whole graph. `keep` lets a scan leave its copy on disk for later runs."""
        arguments = {"keep": keep} if self.abilities.scans else {}
        arrays: GraphArrays = await self._adapter.arrays(**arguments)
        if self._is_weighted != (arrays.weights is not None):
            raise LocalcoreError(
                "the adapter's arrays and its lists differ in whether they have weights; "
                "give GraphArrays weights exactly if it is `weighted` or its direction is 'all'"
            )
        return arrays

    async def copy_rows(self, is_wanted: IsWanted, write: WriteRows) -> bool:
        """After `arrays`: write the rows of the wanted arcs. False if the source is no table."""
        return "copy_rows" in self._has and await self._adapter.copy_rows(is_wanted, write)

    async def prepare(self, keep: bool, offline: bool) -> bool:
        """Have a database read from a copy, if it has one or must make one. True if it does."""
        if self.abilities.scan_mode is None:
            return False
        is_asked, has_copy = self.abilities.scan_mode == "always", not self.scan_seconds
        spares_server = has_copy and self.abilities.costly
        if not (is_asked or spares_server or getattr(self._adapter, "needs_scan", False)):
            return False
        if offline and not has_copy and (is_asked or self.abilities.costly):
            raise UsageError("this takes a scan, and none is stored; drop --offline")
        await self.arrays(keep and is_asked)
        return True

    async def random_vertices(self, count: int, seed: int) -> list[Vertex]:
        return list(await self._adapter.random_vertices(count, seed))

    async def renew(self) -> None:
        """Move on to the graph's latest state. Call it while no request is under way."""
        await self._adapter.renew()

    async def snapshot(self) -> str | None:
        """The name by which a worker can join this run's transaction, if the server has one."""
        return await self._adapter.snapshot() if "snapshot" in self._has else None

    def delete_copies(self) -> None:
        if "delete_copies" in self._has:
            self._adapter.delete_copies()

    async def summary(self) -> dict[str, Any]:
        """How a file was read."""
        if "summary" not in self._has:
            raise UsageError("only graph files have an index; query this source as it is")
        return dict(await self._adapter.summary())

    async def aclose(self) -> None:
        if "aclose" in self._has:
            await self._adapter.aclose()


def _as_reply(answer: Any) -> Reply | SourceError:
    match answer:
        case list():
            return Page(answer, None)
        case Page(neighbors=list()) | SourceError(fatal=False):
            return answer
        case Page():
            return dataclasses.replace(answer, neighbors=list(answer.neighbors))
        case MissingVertex():
            return "missing"
        case HiddenVertex():
            return "hidden"
        case BaseException():
            raise answer
        case None | str() | bytes():
            raise LocalcoreError(
                f"the adapter gave a {type(answer).__name__} for a list; "
                "return a collection of ids, or raise MissingVertex"
            )
    return Page(list(answer), None)
