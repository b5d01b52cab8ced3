"""Requests: one at a time per page, a bounded number at once, each paid for before it is sent."""

import asyncio
import contextlib
import itertools
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from localcore.cache.store import Locked, when_unlocked
from localcore.engine.fetch.budget import Budget
from localcore.engine.fetch.meter import CallMeter
from localcore.engine.run import Run
from localcore.errors import CacheError, LocalcoreError, SourceError
from localcore.sources.client import SourceClient
from localcore.sources.protocol import Postponed, Reply, SidePage, Vertex

_QUIET_TICKS, _MOST_TICKS = 4, 64
_TICKS_TO_NEXT_REQUEST = 3


@dataclass(eq=False, slots=True)
class PageOrder:
    """A page to fetch. Queries that want the same page hold the same order."""

    vertex: Vertex
    cursor: str | None
    deliver: Callable[["PageOrder", Sequence[Reply | SourceError]], None]
    """Is called with that page, and with any later ones that the same batch has brought."""
    earlier: Mapping[str, SidePage] | None = None
    """The pages of the reading that is being renewed."""
    may_batch: bool = True
    sent: float = 0
    """When its request went out."""
    is_delivered: bool = False


@dataclass(eq=False, slots=True)
class _Request:
    orders: list[PageOrder]
    payer: Budget
    key: Hashable | None
    """What the orders of a batch have in common; None for a single page."""
    task: asyncio.Task[None] = field(init=False)
    spares: list[Iterator[PageOrder]] = field(default_factory=list)
    waiters: list[Budget] = field(default_factory=list)
    replies: list[tuple[PageOrder, Sequence[Reply | SourceError]]] = field(default_factory=list)
    error: Exception | None = None
    """Raised while `replies` were delivered, perhaps by another request's task."""
    is_sent: bool = False
    is_retired: bool = False


class Fetcher:
    """A request belongs to no query, and is cancelled only when every query that waits for it is.

    `count` is called for each request that is sent, with whether it is a retry. Replies that arrive
    together are delivered within one `storing()`, and before any of their slots is used again; so
    a crash loses only the requests in flight. While another process holds the memo's lock, replies
    wait here and no request is sent.
    """

    def __init__(
        self,
        client: SourceClient,
        run: Run,
        count: Callable[[bool], None],
        storing: Callable[[], contextlib.AbstractContextManager[None]],
    ) -> None:
        self._client, self._run, self._count, self._storing = client, run, count, storing
        self._abilities = abilities = client.abilities
        self._answered: list[_Request] = []
        self._slots = asyncio.Semaphore(abilities.costs.concurrency if abilities.costly else 1)
        self._requests: dict[PageOrder, _Request] = {}
        self._open_batches: dict[Hashable, _Request] = {}
        """Batches that are paid for and not yet sent. More orders can join them at no cost."""
        self._batch_key = abilities.batch_key
        self._has_changed = asyncio.Event()
        self._fill_limit = self._abilities.costs.fill
        """Spare orders fill a batch up to this size. It shrinks when a batch needs more pages."""
        self._stopped_by: LocalcoreError | None = None
        self._rounds = 0
        self._has_tried_lock = False

    async def begin_round(self) -> None:
        """Let other tasks run, and raise the error that has stopped the run, if one has."""
        self._rounds += 1
        await asyncio.sleep(0)  # A long run of free lists must still be open to cancellation.
        self._check_health()

    @property
    def is_saturated(self) -> bool:
        return self._abilities.costly and self._slots.locked()

    async def give_way(self) -> None:
        """Let the replies that have come be read and stored, and their slots be used again."""
        for _ in range(_TICKS_TO_NEXT_REQUEST):
            self._rounds += 1
            await asyncio.sleep(0)

    async def fetch(
        self, orders: Sequence[PageOrder], budget: Budget, spares: Iterable[PageOrder] = ()
    ) -> bool:
        """Deliver as many of the pages as `budget` allows. False if it allows none.

        Room that is left in a batch when it is sent goes to `spares`, which are read only then.
        """
        self._check_health()
        if not self._abilities.costly:
            return await self._fetch_in_turn(orders, budget)
        requests = list(dict.fromkeys(self._requests_for(orders, budget)))
        if not requests:
            return False
        for request in requests:
            request.waiters.append(budget)
        batches = list(filter(self._is_open, requests))
        for request, copy in zip(batches, itertools.tee(spares, len(batches)), strict=True):
            request.spares.append(copy)
        try:
            done, _ = await asyncio.wait(
                [request.task for request in requests],
                timeout=budget.seconds_left,
                return_when=asyncio.FIRST_EXCEPTION,
            )
            self._check_health()
            for task in done:
                task.result()
        finally:
            for request in requests:
                request.waiters.remove(budget)
            # After a timeout, sent requests are left to finish: they are paid for already.
            await self._cancel(
                [r for r in requests if not (r.waiters or (r.is_sent and budget.is_late))]
            )
        return True

    async def degrees(self, vertices: Sequence[Vertex], budget: Budget) -> Mapping[Vertex, int]:
        """The degrees that the source can tell in one request, if any."""
        if self._abilities.costs.has_degrees and budget.can_pay:
            budget.pay()
            with contextlib.suppress(TimeoutError), self._meter(budget):
                async with asyncio.timeout(budget.seconds_left), self._slots:
                    await when_unlocked(self._deliver_answered)
                    return await self._client.strengths(vertices)
        return {}

    def _check_health(self) -> None:
        if self._stopped_by is not None:
            raise self._stopped_by

    def resume(self) -> None:
        self._stopped_by, self._has_tried_lock = None, False

    async def aclose(self) -> None:
        """End every request, and with them any query that is still running."""
        self._stopped_by = SourceError(
            "the estimator was closed; await its queries before leaving `async with`", fatal=True
        )
        await self._cancel(list(dict.fromkeys(self._requests.values())))
        if storing := {request.task for request in self._requests.values()}:
            await asyncio.wait(storing)

    async def _fetch_in_turn(self, orders: Sequence[PageOrder], budget: Budget) -> bool:
        """For local sources, where a task per list would cost more than the list.

        Each list is a fetch, also where a database reads several in one call.
        """
        if not budget.can_pay:
            return False
        size = self._abilities.batch_size if self._abilities.scan_mode else 1
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(budget.seconds_left), self._slots:
                waiting = deque(order for order in orders if not order.is_delivered)
                while waiting and budget.can_pay:
                    budget.pay()
                    request = _Request([waiting.popleft()], budget, key=None)
                    room = size - 1 if request.orders[0].may_batch else 0
                    while waiting and len(request.orders) <= room and budget.can_pay:
                        budget.pay()
                        self._count(False)
                        request.key = ()
                        request.orders.append(waiting.popleft())
                    await self._send(request)
                    self._deliver(request)
        return True

    def _requests_for(self, orders: Sequence[PageOrder], budget: Budget) -> Iterator[_Request]:
        batch_size = self._abilities.costs.lists_per_request
        for order in orders:
            if order not in self._requests:
                key = self._key(order) if batch_size > 1 else None
                if (request := self._open_batches.get(key)) is None:
                    if not budget.can_pay:
                        continue
                    budget.pay()
                    request = _Request([], budget, key)
                    request.task = asyncio.create_task(self._wait_and_send(request))
                    if key is not None:
                        self._open_batches[key] = request
                request.orders.append(order)
                self._requests[order] = request
                if len(request.orders) >= batch_size:
                    self._close(request)
            yield self._requests[order]

    def _key(self, order: PageOrder) -> Hashable | None:
        if not order.may_batch or not (order.cursor is None or self._abilities.batches_later_pages):
            return None
        return self._batch_key(order.vertex, order.cursor) if self._batch_key else ()

    def _is_open(self, request: _Request) -> bool:
        return self._open_batches.get(request.key) is request

    def _close(self, request: _Request) -> None:
        """Let no more orders join it."""
        if self._is_open(request):
            del self._open_batches[request.key]
        self._has_changed.set()
        self._has_changed.clear()

    async def _wait_and_send(self, request: _Request) -> None:
        """A request's task: wait for a connection, send it, and store its reply."""
        try:
            if self._batch_key:
                await self._wait_for_turn(request)
            async with self._slots:
                if request.key is not None:
                    await self._wait_for_more_orders(request)
                if self._answered or not self._has_tried_lock:
                    await when_unlocked(self._deliver_answered)
                self._check_health()
                if request.payer.is_late:
                    return
                self._fill(request)
                self._close(request)
                request.is_sent = True
                await self._send(request)
                self._answered.append(request)
            await asyncio.sleep(0)  # Other replies of this tick join the same transaction.
            if self._answered:
                await when_unlocked(self._deliver_answered)
            if request.error:
                raise request.error
        except Exception:
            # Of several errors one is raised; asyncio would log the others.
            request.task.add_done_callback(asyncio.Task.exception)
            raise
        finally:
            if request.replies:  # It was cancelled with its reply at hand.
                with contextlib.suppress(Locked):
                    self._deliver_answered()
            self._retire(request)

    async def _wait_for_turn(self, request: _Request) -> None:
        """Where pages are of several kinds, a batch with room waits for the requests before it.

        Their queries come back with more orders, and would otherwise send many small batches.
        """
        if not self._is_open(request):
            return
        earlier = [r for r in dict.fromkeys(self._requests.values()) if not self._is_open(r)]
        while earlier and self._is_open(request):
            if earlier[-1].is_retired:
                earlier.pop()
            else:
                await self._has_changed.wait()

    async def _wait_for_more_orders(self, request: _Request) -> None:
        """Keep a batch open while queries that are running may be about to join it."""
        quiet = 0
        for _ in range(_MOST_TICKS):
            if not self._is_open(request) or quiet == _QUIET_TICKS:
                return
            rounds = self._rounds
            await asyncio.sleep(0)
            quiet = quiet + 1 if rounds == self._rounds else 0

    def _fill(self, request: _Request) -> None:
        """Add spare orders, one from each waiting query in turn."""
        spares = deque(request.spares)
        while spares and len(request.orders) < self._fill_limit:
            if (order := next(spares[0], None)) is None:
                spares.popleft()
            elif not (order.is_delivered or order in self._requests) and (
                self._key(order) == request.key
            ):
                request.orders.append(order)
                self._requests[order] = request
                spares.rotate(-1)

    async def _send(self, request: _Request) -> None:
        orders, client, sent = request.orders, self._client, self._run.now()
        with self._meter(request.payer, request.waiters) as meter:
            if request.key is None:
                (only,) = orders
                only.sent, page = sent, await client.page(only.vertex, only.cursor, only.earlier)
                request.replies.append((only, [page]))
                return
            replies = await client.pages_many({order.vertex: order.cursor for order in orders})
            later = {v for v, (first, *_) in replies.items() if isinstance(first, Postponed)}
            for order in orders:
                # A list that the batch has left out, and not postponed, is asked for alone.
                order.may_batch = order.vertex in later and len(later) < len(orders)
                if order.vertex in replies and order.vertex not in later:
                    order.sent = sent
                    request.replies.append((order, replies[order.vertex]))
            if meter.pages > 1 or later:
                self._fill_limit = max(1, (len(orders) - len(later)) // meter.pages)
            else:
                self._fill_limit = min(self._abilities.costs.fill, 2 * self._fill_limit)

    def _deliver_answered(self) -> None:
        """Store the replies that have come, or raise `Locked`.

        Before a call's first request there are none, and this only checks that the memo is free.
        """
        answered, self._answered = self._answered, []
        if not answered and self._has_tried_lock:
            return
        try:
            with self._storing():
                for request in answered:
                    try:
                        self._deliver(request)
                    except CacheError:
                        raise
                    except Exception as error:  # Such as an id that cannot be stored.
                        request.error = error
            self._has_tried_lock = True
        except Locked:
            self._answered = answered
            raise
        except CacheError as error:
            self._stop(error)
            for request in answered:
                request.error = error

    def _deliver(self, request: _Request) -> None:
        replies, request.replies = request.replies, []
        for order, pages in replies:
            order.is_delivered = True
            order.deliver(order, pages)

    def _meter(self, payer: Budget, waiters: Sequence[Budget] = ()) -> CallMeter:
        return CallMeter(self._run, self._count, self._stop, payer, waiters)

    def _stop(self, error: LocalcoreError) -> None:
        """End every query with `error`: further requests would fail, or could not be stored."""
        self._stopped_by = error

    async def _cancel(self, requests: list[_Request]) -> None:
        if running := [request for request in requests if not request.task.done()]:
            with contextlib.suppress(Locked):
                self._deliver_answered()  # Else a page that has come could be ordered again.
            # A request that has its reply is paid for, and goes on waiting for the lock.
            running = [request for request in running if not request.replies]
            for request in running:
                self._retire(request)
                request.task.cancel()
        if running:
            await asyncio.wait([request.task for request in running])

    def _retire(self, request: _Request) -> None:
        """Let its pages be ordered again, and refund it if it was never sent."""
        if request.is_retired:
            return
        request.is_retired = True
        for order in request.orders:
            del self._requests[order]
        self._close(request)
        if not request.is_sent:
            request.payer.record(-1)
