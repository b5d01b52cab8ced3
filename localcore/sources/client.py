"""The one caller of adapters. What an adapter can do, and at what cost, is worked out once."""

import dataclasses
import logging
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from localcore.errors import HiddenVertex, LocalcoreError, MissingVertex, SourceError, UsageError
from localcore.search.protocol import Costs
from localcore.sources import registry
from localcore.sources.protocol import (
    DIRECTED,
    Direction,
    GraphArrays,
    Options,
    Page,
    Reply,
    SidePage,
    Vertex,
)
from localcore.sources.server import Server

_OPTIONAL = (
    *("page", "neighbors_many", "degrees", "random_vertices", "arrays", "fingerprint"),
    *("canonical", "suggest", "summary", "aclose", "pages_many", "page_again"),
)


class SourceClient:
    """A problem with one list is returned as its answer; one with the whole source is raised."""

    def __init__(self, source: object, options: Options | None, concurrency: int = 1) -> None:
        adapter: Any = registry.open_adapter(source, options)
        self._opened, self._options, self._concurrency = adapter, options or {}, concurrency
        self.server = Server(adapter) if hasattr(adapter, "scan_mode") else None
        self.label = registry.describe(source)
        self.name = os.path.basename(getattr(adapter, "origin", self.label))
        """The host, or the file's base name: safe to hand to others."""
        self._use(adapter)

    def _use(self, adapter: Any) -> None:
        self._adapter = adapter
        self._has = {name for name in _OPTIONAL if hasattr(adapter, name)}
        self._arrays: GraphArrays | None = None
        self.costly: bool = getattr(adapter, "costly", True)
        self.direction: Direction = getattr(adapter, "direction", "either")
        self.is_directed = self.direction in DIRECTED
        self.has_degrees = "degrees" in self._has
        self.has_arrays = "arrays" in self._has
        self.has_cheap_arrays = not self.costly and self._has >= {"arrays", "degrees"}
        self.service_concurrency: int | None = getattr(adapter, "service_concurrency", None)
        """A described service's limit, or 0 for none. None for adapters that take no `share`."""
        self.is_two_sided: bool = getattr(adapter, "is_two_sided", False)
        """Its pages and its fingerprint serve every direction."""
        self.mutual_fingerprint: str | None = getattr(adapter, "mutual_fingerprint", None)
        self.batch_key = getattr(adapter, "batch_key", None)
        self.batches_later_pages: bool = getattr(
            adapter, "batches_later_pages", "pages_many" in self._has
        )
        batches = self.costly and not self._has.isdisjoint({"neighbors_many", "pages_many"})
        self.costs = Costs(
            min(self._concurrency, getattr(adapter, "connections", self._concurrency)),
            max(1, getattr(adapter, "batch_size", 1)) if batches else 1,
            getattr(adapter, "list_cost", 0),
            self.has_degrees,
        )

    @property
    def is_cacheable(self) -> bool:
        """After `fingerprint`: whether a later run could have the same one."""
        return getattr(self._opened, "cacheable", True)

    @property
    def series(self) -> tuple[object, ...] | None:
        """Names the graph of a file or a server, whatever its state."""
        if self.server:
            return (self.server.series,)
        if self.costly or not os.path.isabs(self.label):
            return None
        return self.label, sorted((k, v) for k, v in self._options.items() if v is not None)

    async def turn_to_scan(self) -> None:
        """From now on a server is a local source. Call it while no request is under way."""
        assert self.server is not None
        self._use(await self.server.scan())

    async def reconnect(self) -> None:
        """Go back to looking up, in the server's latest state."""
        assert self.server is not None
        self.server.scanned = None
        self._use(self._opened)
        await self.server.disconnect()

    def canonical(self, vertex: Vertex) -> Vertex:
        """The source's own spelling of an id."""
        if not isinstance(vertex, Hashable):
            raise UsageError(f"a {type(vertex).__name__} cannot be a vertex; pass one id")
        return self._adapter.canonical(vertex) if "canonical" in self._has else vertex

    def require_undirected(self, job: str) -> None:
        if self.is_directed:
            raise UsageError(
                f"{job} needs an undirected graph, so it cannot use direction {self.direction!r}; "
                "use 'either' or 'mutual'"
            )

    def suggest(self, vertex: Vertex) -> None:
        """For a missing vertex, log an id that the user may have meant."""
        match = self._adapter.suggest(self.canonical(vertex)) if "suggest" in self._has else None
        if match is not None:
            log = logging.getLogger("localcore")
            log.warning("there is no vertex %r; did you mean %r?", vertex, match)

    async def fingerprint(self) -> str | None:
        return str(await self._adapter.fingerprint()) if "fingerprint" in self._has else None

    async def page(
        self, vertex: Vertex, cursor: str | None, earlier: Mapping[str, SidePage] | None = None
    ) -> Reply | SourceError:
        """One request. Where the source has no pages, that is the whole list."""
        try:
            if earlier and "page_again" in self._has:
                return _as_reply(await self._adapter.page_again(vertex, cursor, earlier))
            if "page" in self._has:
                return _as_reply(await self._adapter.page(vertex, cursor))
            return _as_reply(await self._adapter.neighbors(vertex))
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
            vertex: list(map(_as_reply, [pages] if isinstance(pages, Exception) else pages))
            for vertex in cursors
            if (pages := answers.get(vertex))
        }

    async def neighbors(self, vertex: Vertex) -> list[Vertex]:
        """The whole list, or the adapter's own error."""
        return list(await self._adapter.neighbors(vertex))

    async def degrees(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, int]:
        """One request. Unknown vertices are left out."""
        try:
            found: Mapping[Vertex, int] = await self._adapter.degrees(vertices)
        except SourceError as error:
            if error.fatal:
                raise
            return {}
        return found

    async def arrays(self) -> GraphArrays | None:
        """The whole graph, if the source can give it."""
        if self._arrays is None and self.server and self.server.may_scan:
            self._arrays = await (await self.server.scan()).arrays()
        elif self._arrays is None and "arrays" in self._has:
            self._arrays = await self._adapter.arrays()
        return self._arrays

    async def all_arrays(self, max_fetches: int | None = None) -> GraphArrays:
        """For a question about every vertex, with this limit for each."""
        if self.server:
            self.server.require_scan("a job on every vertex", max_fetches)
        if (arrays := await self.arrays()) is None:
            raise UsageError(
                "this source cannot list all its vertices, as a file or a database can; "
                "name the ones that you want, or get those of a crawl with 'core --all --offline'"
            )
        return arrays

    def drop_arrays(self) -> None:
        """Call when the graph has changed."""
        self._arrays = None

    async def random_vertices(
        self, count: int, seed: int, max_fetches: int | None = None
    ) -> list[Vertex] | None:
        """Uniform with replacement, if the source can give them."""
        if self.server:
            self.server.require_scan("drawing vertices at random", max_fetches)
            return list(await (await self.server.scan()).random_vertices(count, seed))
        if "random_vertices" not in self._has:
            return None
        return list(await self._adapter.random_vertices(count, seed))

    async def summary(self) -> dict[str, Any]:
        """How a file was read."""
        if "summary" not in self._has:
            raise UsageError("only graph files have an index; query this source as it is")
        return dict(await self._adapter.summary())

    async def aclose(self) -> None:
        self._arrays = None
        if self.server:
            await self.reconnect()
        elif "aclose" in self._has:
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
