"""An open source: its client, its memo, its graph state, and the run's budget."""

import asyncio
import gc
import logging
import math
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from typing import Any, Self

from localcore.cache.folders import cache_folder, using_cache_folder
from localcore.cache.memo import Memo
from localcore.cache.snapshots import Snapshot
from localcore.engine.fetch.budget import Budget
from localcore.engine.fetch.fetcher import Fetcher
from localcore.engine.fetch.priority import Priority
from localcore.engine.run import Run
from localcore.engine.settings import Settings
from localcore.engine.state.graph_state import GraphState
from localcore.engine.state.memos import memo_for
from localcore.output.progress import Advance, progress
from localcore.records import timestamp
from localcore.sources.client import SourceClient
from localcore.sources.labels import Labels
from localcore.sources.protocol import Vertex

_log = logging.getLogger("localcore")


class Session:
    """Shared by all the queries of one `Estimator`. Opening it again continues the same run."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        max_age = 0 if settings.refresh else settings.max_age
        self.run = Run(math.inf if max_age is None else max_age)
        self.stats = self.run.stats
        self.labels: Labels = settings.labels
        self.tasks: set[asyncio.Task[Any]] = set()
        """Queries that run in the background of a batch; they end with the session."""
        self.fingerprint: str | None = None
        self.is_offline = False
        """Whether lists can be had only from the memo."""
        self.snapshot: Snapshot | None = None
        """The crawl in use. A worker is given its caller's before it opens."""
        self.compared_with: Snapshot | None = None
        """The earlier side of `compare`. The user need not be told that it is larger."""
        self.has_workers = self.reads_rows = False
        """If one of these is true, a server's transaction stays open after a scan."""
        self._memo: Memo | None = None
        self._is_open = self._was_opened = False
        self._use = _StateUse(self)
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
            async with self._use.lock:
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
            if self.has_workers and self.stats.requests and self.state.crawl:
                self.state.crawl.note_fetch_elsewhere()
            await self.state.finish_writing()
        finally:
            await self._release()

    def number(self, vertex: Vertex) -> int:
        """Its number in the known graph, however the caller has spelt the id."""
        return self.state.graph.number(self.client.canonical(vertex))

    def numbers(self, vertices: Iterable[Vertex]) -> list[int]:
        return self.state.graph.number_all(map(self.client.canonical, vertices))

    def in_use(self) -> "_StateUse":
        """Holds `state` for one query. Between queries it may be replaced by an empty one."""
        return self._use

    async def begin_call(self) -> None:
        """Retry failed lists; and unless queries are running, follow a source that has changed."""
        await self.open()
        async with self._use.lock:
            self.state.pages.retry_failures()
            if self._use.queries:
                return
            self.budget.is_halted = False  # The quota may have been renewed.
            client = self.client
            if self.abilities.can_tell_change and await client.fingerprint() != self.fingerprint:
                _log.warning(
                    "%s has changed; answers from here on are about its new edges", client.label
                )
                await self.fetcher.aclose()  # A late reply would be about the old edges.
                await self._attach()
            self.fetcher.resume()

    async def invalidate(
        self, vertices: Collection[Vertex] | None, older_than: float | None
    ) -> None:
        await self.begin_call()
        if self.abilities.holds_one_state:  # Every list moves on to the next state together.
            async with self._use.lock:
                await self._use.wait_until_idle()
                await self.fetcher.aclose()
                await self.client.renew()
                await self._attach()
        if not self.abilities.costly:
            vertices = older_than = None  # A local source is always invalidated whole.
        changed = vertices and list(map(self.client.canonical, vertices))
        self.state.invalidate(changed, older_than)
        if self._memo is not None:
            await self._memo.store.flush()

    def as_of(self, v: int, own_list_only: bool = False) -> str | None:
        """For a web API, a time that no list behind v's row is older than."""
        if not self.abilities.is_web:
            return None
        state = self.state
        is_dated_alone = own_list_only and v in state.lists
        return timestamp(int(state.pages.time_of(v) if is_dated_alone else state.dates.behind(v)))

    def start_state(self) -> None:
        """Empty the memory. Call it while no query is running."""
        self.state = GraphState(self.run, self.client, self._memo, self.is_offline)

    def hide_requests(self) -> None:
        """End the progress display of requests, so that another can be shown."""
        self._display.close()
        self._show_requests = None

    async def _open(self) -> None:
        settings = self.settings
        chosen = settings.cache_dir if isinstance(settings.cache, bool) else settings.cache
        with using_cache_folder(chosen):
            self._folder = cache_folder()
            self.client = SourceClient(
                settings.source, settings.options, settings.concurrency, self.labels
            )
        self.abilities = self.client.abilities
        self.stats.is_local = not self.abilities.costly
        self.priority = Priority(4 * self.abilities.costs.width)
        try:
            await self._attach()
        except BaseException:
            await self._release()
            raise
        if not self._was_opened:
            fetches = 0 if self.is_offline else settings.total_fetches
            self.budget = Budget(fetches, settings.total_seconds)
        self._is_open = self._was_opened = True

    async def _attach(self) -> None:
        """Start afresh, with the memo of the graph as it now is."""
        client, settings = self.client, self.settings
        fingerprint = await client.fingerprint()
        if self.has_workers or self.reads_rows:
            await client.snapshot()  # First, since a scan would end the transaction.
        is_copied = await client.prepare(keep=bool(settings.cache), offline=settings.offline)
        client.attach_labels()
        self.is_offline = settings.offline and self.abilities.costly and not is_copied
        self._close_memo()
        self._memo, self.snapshot = memo_for(
            client,
            fingerprint,
            settings,
            self._folder,
            self.is_offline,
            self.snapshot,
            self.compared_with,
        )
        self.is_offline |= self.snapshot is not None and self.snapshot.is_history
        self.start_state()
        self.fetcher = Fetcher(client, self.run, self._count_request, lambda: self.state.storing())
        self.fingerprint = fingerprint  # Last, so that the next call repeats a failed attempt.

    def _count_request(self, is_retry: bool) -> None:
        self.stats.requests += 1
        self.stats.retries += is_retry
        if self.abilities.costly:  # Show requests, since one query can take minutes.
            if self._show_requests is None:
                self._show_requests = self._display.enter_context(progress("Requests"))
            self._show_requests(1)

    def _close_memo(self) -> None:
        if self._memo is not None:
            self._memo.close()
            self._memo = None

    async def _release(self) -> None:
        self.hide_requests()
        self.labels.warn_if_unused()
        self._close_memo()
        await self.client.aclose()


class _StateUse:
    """Counts the queries that hold the state, and replaces a full state once there are none."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.queries = 0
        self.lock = asyncio.Lock()
        """Keeps new queries out."""
        self._idle = asyncio.Event()

    async def __aenter__(self) -> GraphState:
        session = self._session
        async with self.lock:
            if session.state.is_full:
                await self.wait_until_idle()
                await session.state.finish_writing()
                session.start_state()
                gc.collect()  # The old state has cycles, and several could pile up unfreed.
            self.queries += 1
        return session.state

    async def __aexit__(self, *exc_info: object) -> None:
        self.queries -= 1
        if not self.queries:
            self._idle.set()

    async def wait_until_idle(self) -> None:
        while self.queries:
            self._idle.clear()
            await self._idle.wait()
