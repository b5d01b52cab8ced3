"""An open source: its adapter, its memo, what has been read from it, and the run's budget."""

import asyncio
import logging
import os
import time
from collections.abc import AsyncIterator, Hashable, Iterable, Iterator
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from localcore.cache.folders import cache_folder, using_cache_folder
from localcore.cache.lists import StoredLists
from localcore.cache.store import Store, delete_memo
from localcore.cache.values import StoredValues
from localcore.engine.arguments import check_seconds, optional_count, whole_number
from localcore.engine.budget import Budget
from localcore.engine.fetcher import Fetcher
from localcore.engine.priority import Priority
from localcore.engine.state import Lists
from localcore.errors import UsageError
from localcore.output.progress import Advance, progress
from localcore.records import Stats, Status
from localcore.search.graph import COMPLETE
from localcore.sources import registry
from localcore.sources.protocol import GraphArrays, Options, Vertex

_MEGABYTE = 1 << 20
# What is held in memory is dropped past these sizes; later where that means paying again.
_BYTES_HELD, _BYTES_HELD_IF_IRREPLACEABLE = 150 * _MEGABYTE, 1000 * _MEGABYTE


@dataclass(frozen=True)
class Settings:
    """The arguments of `Estimator`, checked."""

    source: object
    options: Options | None
    cache: bool | str | os.PathLike[str]
    cache_key: str | None
    cache_dir: str | os.PathLike[str] | None
    concurrency: int
    total_fetches: int | None
    total_seconds: float | None
    offline: bool
    max_age: float | None
    refresh: bool

    def __post_init__(self) -> None:
        whole_number("concurrency", self.concurrency, least=1)
        optional_count("total_fetches", self.total_fetches)
        check_seconds("total_seconds", self.total_seconds)
        check_seconds("max_age", self.max_age)
        if self.offline and self.refresh:
            raise UsageError("an offline run cannot refresh the cache; drop one of the two")
        if self.offline and not self.cache:
            raise UsageError("an offline run answers from the cache alone; leave the cache on")


class NeighborList(NamedTuple):
    """Every known neighbour of a vertex; all of them when the status is ``ok``."""

    neighbors: list[Vertex]
    status: Status


class Session:
    """Shared by all the queries of one `Estimator`. Call `open` first."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.stats = Stats()
        self.values: StoredValues | None = None
        self.tasks: set[asyncio.Task[Any]] = set()
        """Queries that run in the background of a batch; they end with the session."""
        self.fingerprint: str | None = None
        self._store: Store | None = None
        self._stored_lists: StoredLists | None = None
        self._is_open = False
        self._users = 0
        self._idle = asyncio.Event()
        self._door = asyncio.Lock()
        self._display = ExitStack()
        self._show_requests: Advance | None = None

    async def open(self) -> None:
        """Open the source and its memo, unless that is done."""
        if self._is_open:
            return
        async with self._door:
            if not self._is_open:
                await self._open()

    async def aclose(self) -> None:
        if not self._is_open:
            return
        self._is_open = False
        try:
            for task in self.tasks:
                task.cancel()
            await asyncio.gather(*self.tasks, return_exceptions=True)
            await self.fetcher.aclose()
            self.save()
        finally:
            await self._release()

    @property
    def has_cheap_arrays(self) -> bool:
        """Whether the whole graph is at hand, so that using it costs next to nothing."""
        adapter = self.adapter
        return not self.costly and hasattr(adapter, "arrays") and hasattr(adapter, "degrees")

    @property
    def lists_at_once(self) -> int:
        """How many lists can be under way together."""
        return self.settings.concurrency * self.fetcher.batch_size

    def canonical(self, vertex: Vertex) -> Vertex:
        """The source's own spelling of an id."""
        if not isinstance(vertex, Hashable):
            raise UsageError(f"a {type(vertex).__name__} cannot be a vertex; pass one id")
        spell = getattr(self.adapter, "canonical", None)
        return vertex if spell is None else spell(vertex)

    def save(self) -> None:
        """Write the derived values to the memo. Lists are written as they arrive."""
        if self.values is not None:
            self.values.save(self.lists.knowledge.derived)

    async def renew(self) -> None:
        """Between calls: follow a local source that has changed, and give failures another try."""
        await self.open()
        async with self._door:
            if self._users == 0:
                self.fetcher.fatal_error = None
                self.lists.retry_failures()
                if not self.costly and await self._ask_fingerprint() != self.fingerprint:
                    logging.getLogger("localcore").warning(
                        "%s has changed; answers from here on are about its new edges",
                        registry.describe(self.settings.source),
                    )
                    self.save()
                    await self._attach()

    @asynccontextmanager
    async def in_use(self) -> AsyncIterator[None]:
        """Hold `lists` and `fetcher` steady for one query; between queries they may be emptied."""
        async with self._door:
            while self.lists.bytes_held > self._bytes_allowed:
                if self._users:
                    await self._idle.wait()
                else:
                    await self.fetcher.aclose()
                    self.save()
                    self._forget()
            self._users += 1
            self._idle.clear()
        try:
            yield
        finally:
            self._users -= 1
            if self._users == 0:
                self._idle.set()

    async def neighbors_many(
        self, vertices: Iterable[Vertex], budget: Budget | None = None
    ) -> list[NeighborList]:
        """Whole lists, requested together, within `budget` or else the run's."""
        async with self.in_use():
            graph = self.lists.graph
            numbers = [graph.number(self.canonical(vertex)) for vertex in vertices]
            unread = list(dict.fromkeys(numbers))
            while unread := [v for v in unread if graph.state[v] < COMPLETE]:
                if not await self.fetcher.read(unread, budget or self.budget):
                    break
            return [
                NeighborList(
                    [graph.ids[u] for u in graph.adjacent[v]],
                    self.status(v, graph.state[v] == COMPLETE, graph.state[v] >= COMPLETE),
                )
                for v in numbers
            ]

    def status(self, v: int, answered: bool, finished: bool) -> Status:
        """The status of a query about v, given whether its search came to an end."""
        if refusal := self.lists.refusal(v):
            return refusal
        if answered:
            return "ok"
        return "partial" if finished and not self.fetcher.went_without else "budget"

    async def arrays(self) -> GraphArrays | None:
        """The whole graph, if the source can give it."""
        whole = getattr(self.adapter, "arrays", None)
        return None if whole is None else await whole()

    async def random_vertices(self, count: int, seed: int) -> list[Vertex] | None:
        """Uniform with replacement, if the source can give them."""
        draw = getattr(self.adapter, "random_vertices", None)
        return None if draw is None else list(await draw(count, seed))

    def stored_edges(self) -> Iterator[tuple[Vertex, Vertex]]:
        """Each edge that a crawl has seen, once: from the memo if there is one, else memory."""
        if self._store is not None and self.costly:
            return StoredLists(self._store).edges()
        ids, adjacent = self.lists.graph.ids, self.lists.graph.adjacent
        return ((ids[v], ids[u]) for v, others in enumerate(adjacent) for u in others if v < u)

    async def clear(self) -> None:
        """Delete this source's memo."""
        if (store := self._store) is not None:
            store.close()
            delete_memo(store.folder)
        self._store = self._stored_lists = self.values = None
        self._forget()

    async def _open(self) -> None:
        settings = self.settings
        chosen = settings.cache_dir if isinstance(settings.cache, bool) else settings.cache
        with using_cache_folder(chosen):
            self._folder = cache_folder()
            self.adapter = registry.open_adapter(settings.source, settings.options)
        self.costly: bool = getattr(self.adapter, "costly", True)
        try:
            await self._attach()
        except BaseException:
            await self._release()
            raise
        self.priority = Priority(4 * self.lists_at_once)
        self.budget = Budget(settings.total_fetches, settings.total_seconds)
        self._is_open = True

    async def _ask_fingerprint(self) -> str | None:
        ask = getattr(self.adapter, "fingerprint", None)
        return None if ask is None else str(await ask())

    async def _attach(self) -> None:
        """Start afresh, with the memo of the graph as it now is."""
        settings = self.settings
        self.fingerprint = await self._ask_fingerprint()
        if self._store is not None:
            self._store.close()
        self._store = self._stored_lists = self.values = None
        if settings.cache and (self.fingerprint, settings.cache_key) != (None, None):
            identity = repr((self.fingerprint, settings.cache_key))
            label = registry.describe(settings.source)
            self._store = Store.for_source(self._folder, identity, label)
            max_age = 0 if settings.refresh else settings.max_age
            not_before = 0 if max_age is None else time.time() - max_age
            self.values = StoredValues(self._store, self.stats, not_before)
            if self.costly:
                self._stored_lists = StoredLists(self._store, not_before)
        elif settings.offline and self.costly:
            raise UsageError("this source has no cache to answer from offline; pass its cache_key")
        irreplaceable = self.costly and self._store is None
        self._bytes_allowed = _BYTES_HELD_IF_IRREPLACEABLE if irreplaceable else _BYTES_HELD
        self._forget()

    def _forget(self) -> None:
        self.lists = Lists(self.stats, self._stored_lists, self.values)
        offline = self.settings.offline and self.costly
        self.fetcher = Fetcher(
            self.adapter,
            self.lists,
            self.stats,
            self.settings.concurrency,
            offline,
            self._count_request,
        )

    def _count_request(self) -> None:
        self.stats.requests += 1
        if self.costly:  # One query can take minutes, in which nothing else would move.
            if self._show_requests is None:
                self._show_requests = self._display.enter_context(progress("Requests"))
            self._show_requests(1)

    async def _release(self) -> None:
        self._display.close()
        self._show_requests = None
        if self._store is not None:
            self._store.close()
            self._store = self._stored_lists = self.values = None
        if close := getattr(self.adapter, "aclose", None):
            await close()
