"""The adapter: many lists a round trip, until the engine asks for a scan.

A page is the first rows of a list, and the next page asks again for four times as many. That reads
a third more than is needed, but relies on no order, collation or second index column.
"""

from __future__ import annotations

import asyncio
import functools
import hashlib
import json
import logging
import math
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from localcore.cache.folders import cache_folder
from localcore.errors import MissingVertex, SourceError, UsageError
from localcore.sources.pages import read_whole
from localcore.sources.protocol import (
    GraphArrays,
    Options,
    OutOfBudget,
    Page,
    Vertex,
    charge_extra_request,
    text_id,
)
from localcore_adapters.databases.servers.address import Address
from localcore_adapters.databases.servers.copies import Copies
from localcore_adapters.databases.servers.store import Ends, GraphInfo, Store
from localcore_adapters.databases.servers.thread import ConnectionThread
from localcore_adapters.rows.arcs import ArcOptions

if TYPE_CHECKING:
    from localcore_adapters.index.arrays import ArraysAdapter
    from localcore_adapters.index.chunks import Chunk

T = TypeVar("T")

OPTIONS = ["direction", "bipartite", "scan", "timeout"]
FIRST_PAGE, GROWTH = 512, 4

_TIMEOUT_SECONDS, _CLOSING_SECONDS = 120, 2
_SCAN_SECONDS, _SECONDS_PER_EDGE = 0.05, 4e-7

logger = logging.getLogger("localcore")


class ServerAdapter:
    """It connects when it is first asked, and keeps to that state of the graph until it closes."""

    canonical = staticmethod(text_id)
    connections = 1
    list_cost = 1 / 32

    def __init__(self, store: Store, source: Address | str, options: Options) -> None:
        self._store, self._arcs = store, ArcOptions.parse(options)
        self.direction, self.batch_size = self._arcs.direction, store.batch_size
        self.scan_mode, self._timeout = scan_option(options), _timeout_option(options)
        self.costly = self.scan_mode != "always"
        is_file = isinstance(source, str)
        self.origin = self._label = self._location = str(source)
        if isinstance(source, Address):
            self.origin, self._label, self._location = source.place, source.label, source.url
        self._copies = Copies(cache_folder(), self._label, is_file)
        self.seconds_waited = 0.0
        self._thread: ConnectionThread | None = None
        self._graph: GraphInfo | None = None
        self._opening = asyncio.Lock()
        self._lost: SourceError | None = None
        self._has_advised = self._has_looked_up = self._is_shared = False
        self._copy: ArraysAdapter | None = None
        self._scanning = asyncio.Lock()

    async def fingerprint(self) -> str:
        await self._open()
        return _digest(f"{self.series} {self._state}")

    async def neighbors(self, vertex: Vertex) -> list[Vertex]:
        return await read_whole(text_id(vertex), functools.partial(self.page, vertex))

    async def page(self, vertex: Vertex, cursor: str | None) -> Page:
        answer = (await self.pages_many({vertex: cursor})).get(vertex)
        if answer is None:
            raise OutOfBudget
        if isinstance(answer, MissingVertex):
            raise answer
        return answer[0]

    async def pages_many(
        self, cursors: Mapping[Vertex, str | None]
    ) -> dict[Vertex, list[Page] | MissingVertex]:
        async with self._scanning:
            if self._copy is None:
                return await self._look_up(cursors)
        answers: dict[Vertex, list[Page] | MissingVertex] = {}
        for vertex in cursors:
            try:
                answers[vertex] = [Page(await self._copy.neighbors(text_id(vertex)), None)]
            except MissingVertex as error:
                answers[vertex] = error
        return answers

    async def _look_up(
        self, cursors: Mapping[Vertex, str | None]
    ) -> dict[Vertex, list[Page] | MissingVertex]:
        graph, self._has_looked_up = await self._open(), True
        if graph.index_advice and not self._has_advised:
            self._has_advised = True
            logger.warning("%s: %s", self._label, graph.index_advice)
        limits = {text_id(v): int(cursor or FIRST_PAGE) for v, cursor in cursors.items()}
        asked = defaultdict(list)
        for name, limit in limits.items():
            asked[limit].append(name)
        found = await self._call(lambda: self._store.ends(asked))
        if graph.hides_vertices and (unseen := [name for name in limits if name not in found]):
            try:
                charge_extra_request(is_retry=False)
            except OutOfBudget:
                cursors = {v: cursor for v, cursor in cursors.items() if text_id(v) in found}
            else:
                existing = await self._call(lambda: self._store.existing(unseen))
                found |= {name: ([], []) for name in existing}
        return {
            vertex: [self._page(name, found[name], limits[name])]
            if (name := text_id(vertex)) in found
            else MissingVertex(f"{name!r} is not in {self._label}")
            for vertex in cursors
        }

    @property
    def scan_seconds(self) -> float:
        if self.scan_mode == "never":
            return math.inf
        if self._copy is not None or self._has_stored_copy:
            return 0
        return _SCAN_SECONDS + self._scan_cost * _SECONDS_PER_EDGE

    async def arrays(self, keep: bool = False) -> GraphArrays:
        """From an index, which outlives the run only if `keep` and `cacheable`."""
        from localcore_adapters.index.arrays import ArraysAdapter
        from localcore_adapters.index.stopping import run_stoppably

        await self._open()
        async with self._scanning:
            if self._copy is None:
                is_kept = self._has_stored_copy or (keep and self.cacheable)
                series = self.series if is_kept else None
                index = await run_stoppably(
                    lambda: self._copies.index(self._chunks, self.direction, series, self._state)
                )
                self._copy = ArraysAdapter(index.arrays, self.direction, self._label)
                if not self._is_shared:
                    await self._disconnect()
        return await self._copy.arrays()

    async def snapshot(self) -> str | None:
        await self._open()
        self._is_shared = True
        return await self._call(self._store.share)

    async def renew(self) -> None:
        self._graph = self._copy = None
        await self._disconnect()

    def delete_copies(self) -> None:
        self._copies.delete()

    async def aclose(self) -> None:
        if self._has_looked_up and self._copy is None:
            logger.info("%s: looked up, not scanned", self._label)
        self._has_looked_up = False
        await self.renew()

    async def _disconnect(self) -> None:
        thread, self._thread, self._lost = self._thread, None, None
        if thread is not None:
            if thread.is_busy:
                await asyncio.to_thread(self._store.interrupt)
            closed = thread.submit(self._store.close)
            thread.end()
            with suppress(TimeoutError):
                await asyncio.wait_for(
                    asyncio.shield(asyncio.wrap_future(closed)), _CLOSING_SECONDS
                )

    def _page(self, vertex: str, ends: Ends, limit: int) -> Page:
        found = self._arcs.supporters(vertex, *ends)
        whole = [set(side) - {vertex, ""} for side in ends if len(side) < limit]
        is_last = len(whole) == 2
        if self.direction == "mutual":  # One whole side is enough, if the other has all of it.
            is_last |= any(len(side) == len(found) for side in whole)
        return Page(found, None if is_last else str(limit * GROWTH))

    async def _open(self) -> GraphInfo:
        async with self._opening:
            if self._graph is None:
                await (
                    self._disconnect()
                )  # A failed attempt may have left a thread and a connection.
                self._thread = ConnectionThread()
                graph = self._graph = await self._call(self._store.open)
                self.cacheable, self._scan_cost = graph.state is not None, graph.scan_cost
                self.series = json.dumps([self._location, graph.name, self._arcs])
                self._state = _digest(graph.state or uuid.uuid4().hex)
                self._has_stored_copy = self.cacheable and self._copies.has(
                    self.series, self._state
                )
            return self._graph

    async def _call(self, call: Callable[[], T]) -> T:
        started = time.monotonic()
        try:
            return await asyncio.wait_for(asyncio.wrap_future(self._submit(call)), self._timeout)
        except TimeoutError:
            raise await asyncio.to_thread(self._give_up) from None
        finally:
            self.seconds_waited += time.monotonic() - started

    def _chunks(self) -> Iterator[Chunk]:
        """Blocks, so it is for the thread that builds the index. Each chunk has the timeout."""
        from localcore_adapters.index.stopping import checkpoint

        chunks = self._store.chunks()
        while True:
            coming = self._submit(lambda: next(chunks, None))
            deadline = time.monotonic() + self._timeout
            while wait([coming], min(0.1, self._timeout)).not_done:
                checkpoint()
                if time.monotonic() > deadline:
                    raise self._give_up()
            if (chunk := coming.result()) is None:
                return
            yield chunk

    def _submit(self, call: Callable[[], T]) -> Future[T]:
        if self._lost or self._thread is None:
            raise self._lost or SourceError(f"{self._label} is closed; open it again", fatal=True)
        return self._thread.submit(call)

    def _give_up(self) -> SourceError:
        self._lost = SourceError(
            f"{self._label} timed out, with no reply in {self._timeout:g} seconds; look for a lock "
            "or a missing index, or raise --timeout",
            fatal=True,
        )
        self._store.interrupt()
        return self._lost


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:32]


def scan_option(options: Options) -> str:
    mode: str = options.get("scan", "auto")
    if mode not in ("auto", "never", "always"):
        raise UsageError(f"scan is 'auto', 'never' or 'always', not {mode!r}")
    return mode


def _timeout_option(options: Options) -> float:
    given = options.get("timeout", _TIMEOUT_SECONDS)
    with suppress(TypeError, ValueError):
        if 0 < float(given) < math.inf:
            return float(given)
    raise UsageError(f"timeout is a positive number of seconds, not {given!r}")
