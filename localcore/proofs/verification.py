"""`localcore.verify`: check a certificate, and with a source, the lists that it states."""

import asyncio
import os
from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from localcore.cache.folders import using_cache_folder
from localcore.engine.arguments import whole_number
from localcore.engine.blocking import run_blocking
from localcore.errors import HiddenVertex, MissingVertex, SourceError, UsageError
from localcore.output.progress import progress
from localcore.proofs.checker import Certificate, InvalidCertificate, StatedList, check
from localcore.proofs.files import parse_certificate, read_certificate
from localcore.sources.pages import PagedList
from localcore.sources.protocol import Options, Page, Vertex, extra_request_hook
from localcore.sources.registry import open_adapter

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Verified:
    """What a valid certificate proves: ``lower <= the core number of vertex <= upper``.

    Unless `source_checked`, that holds only if its `lists` stated lists are true. `fetches` counts
    the requests that checking them took.
    """

    vertex: Vertex
    lower: int
    upper: int | None
    exact: bool
    lists: int
    source_checked: bool
    fetches: int


def verify(
    certificate: Mapping[str, Any] | str | os.PathLike[str],
    source: object = None,
    *,
    options: Options | None = None,
    concurrency: int = 16,
    cache_dir: str | os.PathLike[str] | None = None,
) -> Verified:
    """Check that a certificate's lists imply its bounds. Blocks, and works in a notebook too.

    Parameters
    ----------
    certificate
        What `Estimator.certificate` returned, or the path of its JSON.
    source
        Any SOURCE. The stated lists are then compared with it, read afresh and never from the memo.
    options, concurrency, cache_dir
        As for `Estimator`.

    Raises
    ------
    LocalcoreError
        Naming the first flaw; a `SourceError` if the source could not be read.
    """
    whole_number("concurrency", concurrency, least=1)
    if source is None and options:
        raise UsageError(f"the option {next(iter(options))!r} needs a source; add it, or drop that")
    is_path = isinstance(certificate, str | os.PathLike)
    document = read_certificate(certificate) if is_path else certificate  # type: ignore[arg-type]
    stated = parse_certificate(document)
    check(stated)
    fetches = 0
    if source is not None:
        fetches = run_blocking(_compare(document, source, options, concurrency, cache_dir))
    exact, checked = stated.lower == stated.upper, source is not None
    return Verified(
        stated.vertex, stated.lower, stated.upper, exact, len(stated.lists), checked, fetches
    )


async def _compare(
    document: object,
    source: object,
    options: Options | None,
    concurrency: int,
    cache_dir: str | os.PathLike[str] | None,
) -> int:
    with using_cache_folder(cache_dir):
        adapter: Any = open_adapter(source, options)
    try:
        # 7 and "7" are two vertices to the checker, but may be one to the source.
        stated = parse_certificate(document, getattr(adapter, "canonical", lambda vertex: vertex))
        check(stated)
        comparison = _Comparison(adapter, concurrency)
        await comparison.run(stated)
        return comparison.fetches
    finally:
        if hasattr(adapter, "aclose"):
            await adapter.aclose()


class _Reading:
    """As much of one vertex's list as the source has shown."""

    def __init__(self, vertex: Vertex) -> None:
        self.vertex = vertex
        self.seen: set[Vertex] = set()
        self.listing = PagedList()
        self.failure: Exception | None = None
        self.lock = asyncio.Lock()

    @property
    def ended(self) -> bool:
        return self.listing.finished or self.failure is not None

    def take(self, reply: Any) -> None:
        if isinstance(reply, SourceError) and reply.fatal:
            raise reply
        if isinstance(reply, Exception):
            self.failure = reply
        else:
            self.seen.update(
                self.listing.add(reply if isinstance(reply, Page) else Page(reply, None))
            )
            self.seen.discard(self.vertex)

    def require_whole(self) -> None:
        """Raise if a reading that has ended falls short of the whole list."""
        if isinstance(self.failure, MissingVertex):
            raise InvalidCertificate(f"the source has no vertex {self.vertex!r}")
        if isinstance(self.failure, HiddenVertex):
            cause = "is private"
        elif self.failure is not None:
            cause = f"could not be read ({self.failure})"
        elif self.listing.truncated:
            cause = "is cut short by the source"
        else:
            return
        raise SourceError(
            f"cannot check the certificate: the list of {self.vertex!r} {cause}; "
            "try again, with the access that it was made with"
        )


class _Comparison:
    """Compares stated lists with a source's, reading each page once and only if it is needed."""

    def __init__(self, adapter: Any, concurrency: int) -> None:
        self.fetches = 0
        self._adapter = adapter
        self._concurrency = concurrency if getattr(adapter, "costly", True) else 1
        self._readings: dict[Vertex, _Reading] = {}

    async def run(self, certificate: Certificate) -> None:
        extra_request_hook.set(self._count_request)
        lists = certificate.lists
        limited = [vertex for vertex, stated in lists.items() if stated.unread is not None]
        if hasattr(self._adapter, "neighbors_many"):
            size = max(getattr(self._adapter, "batch_size", 1), 1)
            batches = [limited[start : start + size] for start in range(0, len(limited), size)]
            await self._each("Reading lists", batches, self._read_batch)
        # Lists with a limit go first: reading them confirms most edges of the others.
        await self._each("Checking lists", limited, lambda v: self._check_limit(v, lists[v]))
        await self._each("Checking edges", lists, lambda v: self._check_edges(v, lists[v]))

    async def _check_limit(self, vertex: Vertex, stated: StatedList) -> None:
        reading, unread = self._reading(vertex), stated.unread or 0
        most = len(stated.neighbors) + unread
        while not reading.ended and len(reading.seen) <= most:
            at_most = reading.listing.at_most
            if unread and at_most is not None and at_most <= most:
                break
            await self._read_page(reading)
        if len(extra := reading.seen - stated.neighbors) > unread:
            raise InvalidCertificate(
                f"the source gives {vertex!r} more neighbours than its stated list allows, "
                f"such as {min(map(repr, extra))}"
            )
        if unread and (at_most := reading.listing.at_most) is not None and at_most <= most:
            return
        reading.require_whole()
        if not unread and (lacking := stated.neighbors - reading.seen):
            raise InvalidCertificate(
                f"the source's list of {vertex!r} lacks {min(map(repr, lacking))}"
            )

    async def _check_edges(self, vertex: Vertex, stated: StatedList) -> None:
        """Either end may be a hub, so spend pages on this list and on the others in turn."""
        own, own_lead = self._reading(vertex), 0
        for neighbor in sorted(stated.neighbors - own.seen, key=repr):
            other = self._reading(neighbor)
            while neighbor not in own.seen and vertex not in other.seen:
                if own.ended and other.ended:
                    own.require_whole()
                    other.require_whole()
                    raise InvalidCertificate(
                        f"the source has no edge between {vertex!r} and {neighbor!r}"
                    )
                take_own = other.ended or (own_lead <= 0 and not own.ended)
                own_lead += 1 if take_own else -1
                await self._read_page(own if take_own else other)

    def _reading(self, vertex: Vertex) -> _Reading:
        if vertex not in self._readings:
            self._readings[vertex] = _Reading(vertex)
        return self._readings[vertex]

    async def _read_page(self, reading: _Reading) -> None:
        pages = reading.listing.pages
        async with reading.lock:
            if reading.ended or reading.listing.pages > pages:  # Another task has just read it.
                return
            self._count_request()
            try:
                if hasattr(self._adapter, "page"):
                    reply = await self._adapter.page(reading.vertex, reading.listing.cursor)
                else:
                    reply = await self._adapter.neighbors(reading.vertex)
            except (MissingVertex, HiddenVertex, SourceError) as error:
                reply = error
            reading.take(reply)

    async def _read_batch(self, vertices: list[Vertex]) -> None:
        self._count_request()
        replies = await self._adapter.neighbors_many(vertices)
        for vertex in vertices:
            if vertex in replies:
                self._reading(vertex).take(replies[vertex])

    def _count_request(self) -> None:
        self.fetches += 1

    async def _each(
        self, description: str, items: Collection[T], handle: Callable[[T], Awaitable[None]]
    ) -> None:
        queue = iter(items)

        async def work() -> None:
            for item in queue:
                await handle(item)
                advance(1)

        try:
            with progress(description, len(items)) as advance:
                async with asyncio.TaskGroup() as tasks:
                    for _ in range(min(self._concurrency, len(items))):
                        tasks.create_task(work())
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None
