"""The adapter of every database: many lists a round trip, until a scan has copied them all."""

from __future__ import annotations

import asyncio
import functools
import logging
import math
import time
import uuid
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TypeVar

from localcore.cache.folders import cache_folder
from localcore.errors import MissingVertex, SourceError, UsageError
from localcore.output.progress import progress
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
from localcore.sources.rows import IsWanted, WriteRows
from localcore_adapters.databases import lists
from localcore_adapters.databases.address import Address
from localcore_adapters.databases.copies import Copies
from localcore_adapters.databases.store import HEAD, TAIL, Found, Graph, Store
from localcore_adapters.databases.thread import ConnectionThread, SameThread
from localcore_adapters.file_stamps import short_hash
from localcore_adapters.index.stopping import run_stoppably
from localcore_adapters.rows import weights
from localcore_adapters.rows.options import RowOptions
from localcore_adapters.rows.rules import NeedsScan

if TYPE_CHECKING:
    from localcore_adapters.index.arrays import ArraysAdapter
    from localcore_adapters.index.chunks import Chunk
    from localcore_adapters.index.index import Index
    from localcore_adapters.rows.batches import Batch

T = TypeVar("T")

LEAST_SCAN_SECONDS = 0.05
_TIMEOUT_SECONDS = 120

logger = logging.getLogger("localcore")


class DatabaseAdapter:
    """It connects when it is first asked, and keeps to that state of the graph until `renew`.

    A local store is read on the caller's thread, and its look-ups are not costly.
    """

    connections = 1
    list_cost = 1 / 32

    def __init__(
        self, store: Store, source: Address | str, options: Options, *, is_local: bool = False
    ) -> None:
        self._store, self._options, self._is_local = store, RowOptions.parse(options), is_local
        self.direction = "either" if self._options.bipartite else self._options.direction
        self.weighted = self._options.weight or False
        self.scan_mode, self._timeout = _scan_option(options), _timeout_option(options)
        self.costly = not is_local and self.scan_mode != "always"
        self.batch_size, self.seconds_waited = store.connection.batch_size, 0.0
        self.origin = self._label = self._location = str(source)
        if isinstance(source, Address):
            self.origin, self._label, self._location = source.place, source.label, source.url
        self._copies = Copies(cache_folder(), self._label, is_file=isinstance(source, str))
        self._thread: ConnectionThread | SameThread | None = None
        self._graph: Graph | None = None
        self._copy: ArraysAdapter | None = None
        self._opening, self._reading = asyncio.Lock(), asyncio.Lock()
        self._has_looked_up = self._is_shared = False

    def canonical(self, vertex: Vertex) -> str:
        return self._graph.rules.vertex(text_id(vertex)) if self._graph else text_id(vertex)

    @property
    def side_names(self) -> list[str]:
        graph = self._graph
        return (
            [*map(graph.table.name, graph.rules.ends)] if graph and graph.rules.is_two_sided else []
        )

    async def fingerprint(self) -> str:
        if self._graph and not self._reading.locked() and not self._store.connection.is_current():
            await self.renew()
        await self._open()
        return short_hash(f"{self.series} {self._state}")

    async def neighbors(self, vertex: Vertex) -> Collection[Vertex]:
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
        await self._open()
        limits = {text_id(v): int(cursor or lists.FIRST_PAGE) for v, cursor in cursors.items()}
        clock = time.thread_time if self._is_local else time.monotonic
        try:
            async with self._reading:
                read, started = self._from_copy if self._copy else self._look_up, clock()
                pages = await read(limits)
                self.seconds_waited += clock() - started
        except NeedsScan as why:
            if self.scan_mode == "never":
                raise self._refusal(why) from None
            await self.arrays()
            pages = await self._from_copy(limits)
        return {
            vertex: [page]
            if (page := pages[name])
            else MissingVertex(f"{name!r} is not in {self._label}")
            for vertex in cursors
            if (name := text_id(vertex)) in pages
        }

    @property
    def scan_seconds(self) -> float:
        assert self._graph is not None
        if self.scan_mode == "never":
            return math.inf
        is_free = self._copy is not None or self._has_stored_copy
        return 0 if is_free else LEAST_SCAN_SECONDS + self._graph.scan_seconds

    async def arrays(self, keep: bool = False) -> GraphArrays:
        """From a copy, which outlives the run only if `keep` and `cacheable`."""
        from localcore_adapters.index.arrays import ArraysAdapter

        graph = await self._open()
        async with self._reading:
            if self._copy is None:
                is_kept = self._has_stored_copy or (keep and self.cacheable)
                index = await run_stoppably(lambda: self._scan(graph, is_kept))
                copy = ArraysAdapter(index.arrays, self.direction, self._label)
                if await copy.degrees(self._lists.degrees) != self._lists.degrees:
                    raise self._refusal("the whole table reads otherwise than its first rows")
                self._copy = copy
                if not (self._is_shared or self._is_local):
                    await self._disconnect()
            return await self._copy.arrays()

    async def copy_rows(self, is_wanted: IsWanted, write: WriteRows) -> bool:
        """Call `snapshot`, then `arrays`, then this, so that all read one state."""
        from localcore_adapters.index.index import Index
        from localcore_adapters.rows.sieve import NoTable, Sieve

        graph, index = await self._open(), (await self.arrays()).ids
        assert isinstance(index, Index)
        sieve = Sieve.of_index(index, graph.rules.options, is_wanted, write)
        batches = self._streamed(
            graph.table.batches_with_rows(sieve.rules.ends, sieve.rules.weight)
        )
        try:
            async with self._reading:
                await run_stoppably(lambda: deque(sieve.chunks(batches), maxlen=0))
        except NoTable:
            return False
        return True

    async def snapshot(self) -> str | None:
        """The name under which workers read this state. The connection then outlasts a scan."""
        await self._open()
        self._is_shared = True
        return await self._call(self._store.connection.share) if self._thread else None

    def suggest(self, vertex: Vertex) -> list[Vertex] | str | None:
        """The ids that the user may have meant. Without a copy, they may not exist."""
        if self._copy:
            return self._copy.suggest(vertex)
        is_sided = self._graph is not None and self._graph.rules.is_two_sided
        return [f"L{vertex}", f"R{vertex}"] if is_sided and str(vertex)[:1] not in "LR" else None

    def delete_copies(self) -> None:
        self._copies.delete()

    async def renew(self) -> None:
        self._graph = self._copy = None
        await self._disconnect()

    async def aclose(self) -> None:
        if self._has_looked_up and self._copy is None and self.costly:
            logger.info("%s: looked up, not scanned", self._label)
        self._has_looked_up = False
        await self.renew()

    async def _look_up(self, limits: dict[str, int]) -> dict[str, Page | None]:
        """Each vertex's page, or None if it is missing. The budget may leave some vertices out."""
        graph = await self._open()
        if graph.rules.needs_scan:
            raise NeedsScan(graph.rules.needs_scan)
        if graph.index_advice and not self._has_looked_up:
            logger.warning("%s: %s", self._label, graph.index_advice)
        self._has_looked_up = True
        asked = self._lists.asked(limits, self._lists.ends)
        found = await self._call(lambda: self._store.look_up(asked))
        pages = {name: self._lists.page(name, found, limits[name]) for name in limits}
        unseen = {name: 1 for name, page in pages.items() if page is None}
        if unseen and (self._options.where or len(self._lists.ends) == 1):
            # A vertex may yet be in a row that is no edge, or at an end that does not count.
            try:
                if self.costly:
                    charge_extra_request(is_retry=False)
            except OutOfBudget:
                return {name: page for name, page in pages.items() if page}
            asked = self._lists.asked(unseen, (TAIL, HEAD))
            found = await self._call(lambda: self._store.look_up(asked, every_row=True))
            bare: Found = {place: [] for place in found}
            pages |= {name: self._lists.page(name, bare, 1) for name in unseen}
        return pages

    async def _from_copy(self, limits: dict[str, int]) -> dict[str, Page | None]:
        assert self._copy is not None
        pages: dict[str, Page | None] = dict.fromkeys(limits)
        for name, limit in limits.items():
            with suppress(MissingVertex):
                listed = await self._copy.neighbors(name)
                is_cut = self.costly and len(listed) > limit
                shown = list(listed)[: limit if is_cut else None]
                pages[name] = Page(
                    shown,
                    str(limit * lists.GROWTH) if is_cut else None,
                    weights=[*map(listed.get, shown)] if isinstance(listed, dict) else None,
                    repeats="restate" if isinstance(listed, dict) else "add",
                )
        return pages

    def _scan(self, graph: Graph, is_kept: bool) -> Index:
        """Copy the table into an index. This blocks, so it runs on a thread of its own."""
        from localcore_adapters.index.build import write_index
        from localcore_adapters.rows.pipeline import Pipeline
        from localcore_adapters.rows.sieve import stored

        pipeline, reading = Pipeline(graph.rules.options), dict[str, object]()

        def read() -> Iterator[Chunk]:
            yield from pipeline.chunks(self._streamed(pipeline.rows(graph.table, graph.rules.ends)))
            reading["rules"] = stored(pipeline.rules)

        def write(file: BinaryIO, folder: Path) -> None:
            facts = self.direction, self._state, reading
            write_index(file, read, folder, *facts, pipeline.review, bool(self.weighted))

        if is_kept:
            return self._copies.kept(write, self._name, self._state)
        return self._copies.temporary(write)

    def _streamed(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        assert self._thread is not None
        with progress("Scanning") as advance:
            for batch in self._thread.stream(batches):
                yield batch
                advance(len(batch.ends.numbers) // 2)

    async def _open(self) -> Graph:
        async with self._opening:
            if self._graph is None:
                self._thread = (
                    SameThread(self._store.connection)
                    if self._is_local
                    else ConnectionThread(self._store.connection, self._label, self._timeout)
                )
                try:
                    graph = await self._call(self._store.open)
                    if graph.rules.needs_scan and self.scan_mode == "never":
                        raise self._refusal(graph.rules.needs_scan)
                except BaseException:
                    await self._disconnect()
                    raise
                if graph.rules.needs_scan:
                    logger.info("%s needs a scan: %s", self._label, graph.rules.needs_scan)
                for note in weights.merging(self._options, graph.rules.has_arcs):
                    logger.info("%s: %s", self._label, note)
                self._lists = lists.Lists(graph.rules, self.direction, graph.table.label)
                self._name = repr([self._location, graph.name, self._options])
                # `always` judges every row, so it shares no values that rest on a sample.
                self.series = f"{self._name} {self.scan_mode == 'always'}"
                self.cacheable, self.needs_scan = graph.state is not None, graph.rules.needs_scan
                self._state = short_hash(graph.state or uuid.uuid4().hex)
                self._has_stored_copy = self.cacheable and self._copies.has(self._name, self._state)
                self._graph = graph
            return self._graph

    async def _call(self, call: Callable[[], T]) -> T:
        if self._thread is None:
            raise SourceError(f"{self._label} is closed; open it again", fatal=True)
        return await self._thread.call(call)

    async def _disconnect(self) -> None:
        thread, self._thread = self._thread, None
        if thread is not None:
            await thread.aclose()

    def _refusal(self, why: object) -> SourceError:
        advice = "look-ups cannot read it as it is, but --scan always can"
        return SourceError(f"{self._label}: {why}; {advice}", fatal=True)


def _scan_option(options: Options) -> str:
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
