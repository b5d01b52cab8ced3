"""Requests: one at a time per page, a bounded number at once, each paid for before it is sent."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from localcore.engine.budget import Budget
from localcore.errors import CacheError, LocalcoreError, SourceError
from localcore.sources.client import SourceClient
from localcore.sources.protocol import OutOfBudget, Reply, SidePage, Vertex, extra_request_hook

_QUIET_TICKS, _MOST_TICKS = 4, 64


@dataclass(eq=False, slots=True)
class PageOrder:
    """A page to fetch. Queries that want the same page hold the same order."""

    vertex: Vertex
    cursor: str | None
    deliver: Callable[["PageOrder", Sequence[Reply | SourceError]], None]
    """Takes that page, and any that a batch has brought after it."""
    earlier: Mapping[str, SidePage] | None = None
    """The pages of the reading that is being renewed."""
    may_batch: bool = True
    sent: float = 0
    is_delivered: bool = False


@dataclass(eq=False, slots=True)
class _Request:
    orders: list[PageOrder]
    payer: Budget
    is_batch: bool
    task: asyncio.Task[None] = field(init=False)
    spares: list[Iterator[PageOrder]] = field(default_factory=list)
    waiters: int = 0
    is_sent: bool = False


class Fetcher:
    """A request belongs to no query, and is cancelled only when every query that waits for it is.

    `count` is called for each request that is sent, with whether it is a retry.
    """

    def __init__(
        self, client: SourceClient, count: Callable[[bool], None], clock: Callable[[], float]
    ) -> None:
        self._client, self._count, self._clock = client, count, clock
        self._slots = asyncio.Semaphore(client.costs.concurrency if client.costly else 1)
        self._requests: dict[PageOrder, _Request] = {}
        self._open_batch: _Request | None = None
        """One that is paid for and not yet sent, and so takes more orders for nothing."""
        self._stopped_by: LocalcoreError | None = None
        self._rounds = 0

    async def begin_round(self) -> None:
        """Let others run, and raise the error that has stopped the run, if one has."""
        self._rounds += 1
        await asyncio.sleep(0)  # A long run of free lists must still be open to cancellation.
        self._check_health()

    async def fetch(
        self, orders: Sequence[PageOrder], budget: Budget, spares: Iterable[PageOrder] = ()
    ) -> bool:
        """Deliver as many of the pages as `budget` allows. False if it allows none.

        Room that is left in a batch when it is sent goes to `spares`, which are read only then.
        """
        self._check_health()
        if not self._client.costly:
            return await self._fetch_in_turn(orders, budget)
        requests = list(dict.fromkeys(self._requests_for(orders, budget)))
        if not requests:
            return False
        for request in requests:
            request.waiters += 1
            if request is self._open_batch:
                request.spares.append(iter(spares))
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
                request.waiters -= 1
            # After a timeout, sent requests are left to finish: they are paid for already.
            await self._cancel(
                [r for r in requests if not (r.waiters or (r.is_sent and budget.is_late))]
            )
        return True

    async def degrees(self, vertices: Sequence[Vertex], budget: Budget) -> Mapping[Vertex, int]:
        """The degrees that the source can tell in one request, if any."""
        if self._client.has_degrees and budget.can_pay:
            budget.pay()
            with contextlib.suppress(TimeoutError), self._sending(budget):
                async with asyncio.timeout(budget.seconds_left), self._slots:
                    return await self._client.degrees(vertices)
        return {}

    def _check_health(self) -> None:
        if self._stopped_by is not None:
            raise self._stopped_by

    def resume(self) -> None:
        self._stopped_by = None

    async def aclose(self) -> None:
        """End every request, and with them any query that is still running."""
        self._stopped_by = SourceError(
            "the estimator was closed; await its queries before leaving `async with`", fatal=True
        )
        await self._cancel(list(dict.fromkeys(self._requests.values())))

    async def _fetch_in_turn(self, orders: Sequence[PageOrder], budget: Budget) -> bool:
        """For local sources, where a task per list would cost more than the list."""
        if not budget.can_pay:
            return False
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(budget.seconds_left), self._slots:
                for order in orders:
                    if not order.is_delivered and budget.can_pay:
                        budget.pay()
                        await self._send(_Request([order], budget, is_batch=False))
        return True

    def _requests_for(self, orders: Sequence[PageOrder], budget: Budget) -> Iterator[_Request]:
        batch_size = self._client.costs.lists_per_request
        for order in orders:
            if order not in self._requests:
                is_batch, request = batch_size > 1 and self._may_batch(order), self._open_batch
                if not is_batch or request is None or len(request.orders) >= batch_size:
                    if not budget.can_pay:
                        continue
                    budget.pay()
                    request = _Request([], budget, is_batch)
                    request.task = asyncio.create_task(self._wait_and_send(request))
                    # Of several errors one is raised; asyncio would log the others.
                    request.task.add_done_callback(lambda t: t.cancelled() or t.exception())
                    if is_batch:
                        self._open_batch = request
                request.orders.append(order)
                self._requests[order] = request
            yield self._requests[order]

    def _may_batch(self, order: PageOrder) -> bool:
        return order.may_batch and (order.cursor is None or self._client.batches_later_pages)

    async def _wait_and_send(self, request: _Request) -> None:
        try:
            async with self._slots:
                await self._wait_for_others(request)
                self._check_health()
                if not request.payer.is_late:
                    self._fill(request)
                    if self._open_batch is request:
                        self._open_batch = None
                    request.is_sent = True
                    await self._send(request)
        finally:
            self._retire(request)

    async def _wait_for_others(self, request: _Request) -> None:
        """Keep a batch open while queries that are running may be about to join it."""
        quiet = 0
        for _ in range(_MOST_TICKS):
            if self._open_batch is not request or quiet == _QUIET_TICKS:
                return
            rounds = self._rounds
            await asyncio.sleep(0)
            quiet = quiet + 1 if rounds == self._rounds else 0

    def _fill(self, request: _Request) -> None:
        """The queries that share the request take turns."""
        spares = deque(request.spares)
        while spares and len(request.orders) < self._client.costs.fill:
            if (order := next(spares[0], None)) is None:
                spares.popleft()
            elif self._may_batch(order) and not order.is_delivered and order not in self._requests:
                request.orders.append(order)
                self._requests[order] = request
                spares.rotate(-1)

    async def _send(self, request: _Request) -> None:
        orders, client, sent = request.orders, self._client, self._clock()
        with self._sending(request.payer):
            if request.is_batch:
                replies = await client.pages_many({order.vertex: order.cursor for order in orders})
            else:
                (only,) = orders
                replies = {only.vertex: [await client.page(only.vertex, only.cursor, only.earlier)]}
            for order in orders:
                order.may_batch = False  # One that a batch leaves out is then asked for alone.
                if order.vertex in replies:
                    order.sent, order.is_delivered = sent, True
                    order.deliver(order, replies[order.vertex])

    @contextlib.contextmanager
    def _sending(self, payer: Budget) -> Iterator[None]:
        """Count one call that is paid for, and charge its further requests to `payer`."""

        def charge_extra(is_retry: bool) -> None:
            payer.pay()
            self._count(is_retry)

        self._count(False)
        hook = extra_request_hook.set(charge_extra)
        try:
            yield
        except OutOfBudget:
            pass
        except (SourceError, CacheError) as error:
            self._stopped_by = error  # Further requests would fail too, or be paid for and lost.
            raise
        finally:
            extra_request_hook.reset(hook)

    async def _cancel(self, requests: list[_Request]) -> None:
        if running := [request for request in requests if not request.task.done()]:
            for request in running:
                self._retire(request)
                request.task.cancel()
            await asyncio.wait([request.task for request in running])

    def _retire(self, request: _Request) -> None:
        if self._requests.get(request.orders[0]) is not request:
            return
        for order in request.orders:
            del self._requests[order]
        if self._open_batch is request:
            self._open_batch = None
        if not request.is_sent:
            request.payer.record(-1)
