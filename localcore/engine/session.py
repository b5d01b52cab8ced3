"""An open source: its client, its memo, its graph state, and the run's budget."""

import asyncio
import gc
import logging
import math
import os
from collections.abc import AsyncIterator, Collection, Iterable
from contextlib import AbstractContextManager, ExitStack, asynccontextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

from localcore.cache.folders import cache_folder, using_cache_folder
from localcore.cache.memo import Memo, open_memo
from localcore.engine.arguments import check_seconds, optional_count, whole_number
from localcore.engine.budget import Budget
from localcore.engine.crawl_state import CrawlState
from localcore.engine.fetcher import Fetcher
from localcore.engine.memo_state import MemoState
from localcore.engine.priority import Priority
from localcore.engine.run import Run
from localcore.engine.scanning import ScanRule
from localcore.engine.state import GraphState
from localcore.errors import UsageError
from localcore.output.progress import Advance, progress
from localcore.sources.client import SourceClient
from localcore.sources.protocol import Direction, Options, Vertex

_log = logging.getLogger("localcore")

_MEGABYTE = 1 << 20
# Memory is emptied past the first size, or past the second if no disk cache holds the lists.
_BYTES_HELD, _BYTES_HELD_IF_IRREPLACEABLE = 150 * _MEGABYTE, 1000 * _MEGABYTE


@dataclass(frozen=True)
class Settings:
    """The arguments of `Estimator`, checked."""

    source: object
    options: Options | None = None
    cache: bool | str | os.PathLike[str] = False
    cache_key: str | None = None
    cache_dir: str | os.PathLike[str] | None = None
    concurrency: int = 16
    total_fetches: int | None = None
    total_seconds: float | None = None
    offline: bool = False
    max_age: float | None = None
    refresh: bool = False

    def __post_init__(self) -> None:
        whole_number("concurrency", self.concurrency, least=1)
        optional_count("total_fetches", self.total_fetches)
        check_seconds("total_seconds", self.total_seconds)
        check_seconds("max_age", self.max_age)
        if self.offline and self.refresh:
            raise UsageError("an offline run cannot refresh the cache; drop one of the two")
        if self.offline and not self.cache:
            raise UsageError("an offline run answers from the cache alone; leave the cache on")

    def with_direction(self, direction: Direction) -> Self:
        return replace(self, options={**(self.options or {}), "direction": direction})


class Session:
    """Shared by all the queries of one `Estimator`. One that is opened again carries on its run."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        max_age = 0 if settings.refresh else settings.max_age
        self.run = Run(math.inf if max_age is None else max_age)
        self.stats = self.run.stats
        self.tasks: set[asyncio.Task[Any]] = set()
        """Queries that run in the background of a batch; they end with the session."""
        self.fingerprint: str | None = None
        self.scan_rule: ScanRule | None = None
        """While a server's lists are looked up, and it may yet be scanned."""
        self._has_workers = False
        self._memo: Memo | None = None
        self._is_open = self._was_opened = False
        self._queries_running = 0
        self._idle = asyncio.Event()
        self._lock = asyncio.Lock()
        self._display = ExitStack()
        self._show_requests: Advance | None = None

    async def __aenter__(self) -> Self:
        await self.open()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.aclose()

    async def open(self) -> None:
        """Open the source and its memo, unless that is done."""
        if not self._is_open:
            async with self._lock:
                if not self._is_open:
                    await self._open()

    async def open_as_worker(self, identity: tuple[str, float], has_shared_budget: bool) -> None:
        """Be part of the caller's run, which has that `Run.identity`."""
        self.run.join(identity)
        await self.open()
        if server := self.client.server:
            server.has_fetch_budget = has_shared_budget

    def share_with_workers(self) -> None:
        """Keep a server's connection open after a scan, since workers read its snapshot."""
        self._has_workers = True

    async def aclose(self) -> None:
        if not self._is_open:
            return
        self._is_open = False
        try:
            for task in self.tasks:
                task.cancel()
            await asyncio.gather(*self.tasks, return_exceptions=True)
            await self.fetcher.aclose()
            self.state.save()
            server = self.client.server
            if server and not server.scanned and self.stats.requests and not self._has_workers:
                _log.info("%s: looked up, not scanned", self.client.label)
        finally:
            await self._release()

    @property
    def is_offline(self) -> bool:
        return self.settings.offline and self.client.costly

    def numbers(self, vertices: Iterable[Vertex]) -> list[int]:
        """Their numbers in the known graph, however the caller has spelt the ids."""
        return self.state.graph.number_all(map(self.client.canonical, vertices))

    def query_budget(self, fetches: int | None, seconds: float | None, default: int) -> Budget:
        """The limits of one vertex, within the run's. The `default` is for a costly source."""
        if fetches is None and self.client.costly:
            fetches = default
        return Budget(fetches, seconds, within=self.budget)

    async def begin_call(self) -> None:
        """Unless queries are running, follow a source that has changed, and retry failures."""
        await self.open()
        async with self._lock:
            if self._queries_running == 0:
                self.budget.is_halted = False  # The quota may have been renewed.
                self.state.retry_failures()
                knows_its_state = self.client.server is not None or not self.client.costly
                if knows_its_state and await self.client.fingerprint() != self.fingerprint:
                    _log.warning(
                        "%s has changed; answers from here on are about its new edges",
                        self.client.label,
                    )
                    await self.fetcher.aclose()  # A late reply would be about the old edges.
                    await self._attach_memo()
                self.fetcher.resume()

    async def invalidate(
        self, vertices: Collection[Vertex] | None, older_than: float | None
    ) -> None:
        await self.begin_call()
        if self.client.server:  # One state is read at a time, so every list moves on together.
            async with self._lock:
                while self._queries_running:
                    await self._idle.wait()
                await self.fetcher.aclose()
                await self.client.reconnect()
                await self._start_fetcher()
        self.client.drop_arrays()
        if not self.client.costly:
            vertices = older_than = None  # Its lists are cheap, and its arrays have no ages.
        self.state.invalidate(vertices and list(map(self.client.canonical, vertices)), older_than)

    @asynccontextmanager
    async def in_use(self) -> AsyncIterator[GraphState]:
        """Hold `state` for one query. Between queries it may be replaced by an empty one."""
        async with self._lock:
            while self._is_scan_due or self._is_memory_full:
                if self._queries_running:
                    await self._idle.wait()
                elif self._is_scan_due:
                    await self._turn_to_scan()
                else:
                    self.state.save()
                    self._start_state()
                    gc.collect()  # The old state has cycles, and several could pile up unfreed.
            self._queries_running += 1
            self._idle.clear()
        try:
            yield self.state
        finally:
            self._queries_running -= 1
            if self._queries_running == 0:
                self._idle.set()

    def clear(self) -> None:
        """Delete this source's memo, except for the pages that another direction uses."""
        memo, self._memo = self._memo, None
        if memo is not None:
            memo.clear()
        if self.client.server:
            self.client.server.delete_copies()
        self._start_state()

    async def _open(self) -> None:
        settings = self.settings
        chosen = settings.cache_dir if isinstance(settings.cache, bool) else settings.cache
        with using_cache_folder(chosen):
            self._folder = cache_folder()
            self.client = SourceClient(settings.source, settings.options, settings.concurrency)
        if server := self.client.server:
            server.has_cache, server.is_offline = bool(settings.cache), settings.offline
            server.has_fetch_budget = settings.total_fetches is not None
        try:
            await self._start_fetcher()
        except BaseException:
            await self._release()
            raise
        if not self._was_opened:
            fetches = 0 if self.is_offline else settings.total_fetches
            self.budget = Budget(fetches, settings.total_seconds)
        self._is_open = self._was_opened = True

    async def _start_fetcher(self) -> None:
        """With a new memo and state, for the client as it now is: looking up, or scanned."""
        self.fetcher = Fetcher(self.client, self.run, self._count_request, self._storing)
        self.priority = Priority(4 * self.client.costs.width)
        self.scan_rule = None
        await self._attach_memo()
        if (server := self.client.server) and self.client.costly and server.may_scan:
            if server.mode == "always" or server.is_offline:
                await self._turn_to_scan()
            else:
                self.scan_rule = ScanRule(server)

    @property
    def _is_memory_full(self) -> bool:
        """Past a large preload there must be room still, or each query would load it again."""
        held, allowed = self.state.bytes_held, self._bytes_allowed
        return held > allowed and held - self.state.bytes_preloaded > allowed // 2

    @property
    def _is_scan_due(self) -> bool:
        return self.scan_rule is not None and self.scan_rule.is_due

    async def _turn_to_scan(self) -> None:
        assert self.client.server is not None
        self._hide_requests()
        await self.client.server.scan()  # First, so that a failure leaves all as it was.
        await self.fetcher.aclose()
        await self.client.turn_to_scan()
        await self._start_fetcher()
        if not self._has_workers:
            await self.client.server.disconnect()

    async def _attach_memo(self) -> None:
        """Start afresh, with the memo of the graph as it now is."""
        settings, client = self.settings, self.client
        self.fingerprint = await client.fingerprint()
        self._close_memo()
        client.drop_arrays()
        is_named = (self.fingerprint, settings.cache_key) != (None, None)
        if settings.cache and is_named and client.is_cacheable:
            self._memo = self._open_memo()
        elif self.is_offline and not client.is_cacheable:
            raise UsageError(
                f"nothing of {client.label} is stored between runs, since a later one could not "
                "tell whether its edges are the same; query it without --offline"
            )
        elif self.is_offline:
            raise UsageError("this source has no cache to answer from offline; pass its cache_key")
        if self._memo is not None and (series := client.series) is not None:
            self._memo.supersede(repr((*series, settings.cache_key)))
        irreplaceable = client.costly and self._memo is None
        self._bytes_allowed = _BYTES_HELD_IF_IRREPLACEABLE if irreplaceable else _BYTES_HELD
        self._start_state()

    def _open_memo(self) -> Memo | None:
        client, key = self.client, self.settings.cache_key
        identity = repr((self.fingerprint, key))
        if client.is_directed and not client.is_two_sided:
            identity += client.direction
        mutual = repr((client.mutual_fingerprint, key)) if client.mutual_fingerprint else ""
        return open_memo(
            self._folder,
            identity,
            client.label,
            offline=self.settings.offline,
            direction=client.direction if client.is_two_sided else None,
            mutual_identity=mutual,
        )

    def _start_state(self) -> None:
        common = self.run, self.client.direction
        if self._memo is None:
            self.state = GraphState(*common)
        elif self.client.costly:
            self.state = CrawlState(*common, self._memo, offline=self.is_offline)
        else:
            self.state = MemoState(*common, self._memo)

    def _storing(self) -> AbstractContextManager[None]:
        return self.state.storing()

    def _count_request(self, is_retry: bool) -> None:
        self.stats.requests += 1
        self.stats.retries += is_retry
        if self.scan_rule is not None:
            self.scan_rule.review()
        if self.client.costly:  # Show requests, since one query can take minutes.
            if self._show_requests is None:
                self._show_requests = self._display.enter_context(progress("Requests"))
            self._show_requests(1)

    def _close_memo(self) -> None:
        if self._memo is not None:
            self._memo.store.close()
            self._memo = None

    def _hide_requests(self) -> None:
        self._display.close()
        self._show_requests = None

    async def _release(self) -> None:
        self._hide_requests()
        self._close_memo()
        await self.client.aclose()
