"""Requests: one at a time per list, a bounded number at once, each paid for from a budget."""

import asyncio
import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from localcore.cache.lists import Reply
from localcore.engine.budget import Budget
from localcore.engine.state import Lists
from localcore.errors import HiddenVertex, LocalcoreError, MissingVertex, SourceError
from localcore.records import Stats
from localcore.search.graph import COMPLETE
from localcore.sources.protocol import Adapter, OutOfBudget, Page, extra_request_hook


@dataclasses.dataclass(eq=False)
class _Flight:
    """One request, and how many queries are waiting for it."""

    vertices: list[int]
    payer: Budget
    is_batch: bool
    task: asyncio.Task[None] = dataclasses.field(init=False)
    waiters: int = 0
    is_sent: bool = False


class Fetcher:
    """Reads pages into `lists`. A request belongs to no query, so cancelling one harms no other."""

    def __init__(
        self,
        adapter: Adapter,
        lists: Lists,
        stats: Stats,
        concurrency: int,
        offline: bool,
        count_request: Callable[[], None],
    ) -> None:
        self._count_request = count_request
        self._adapter: Any = adapter
        self._lists, self._stats, self._offline = lists, stats, offline
        self._costly: bool = getattr(adapter, "costly", True)
        self._slots = asyncio.Semaphore(concurrency if self._costly else 1)
        self.batch_size: int = 1
        if self._costly and hasattr(adapter, "neighbors_many"):
            self.batch_size = getattr(adapter, "batch_size", 1)
        self._flights: dict[int, _Flight] = {}
        self._boarding: _Flight | None = None
        """A batch that is not yet sent, and so can take more vertices for nothing."""
        self._unbatchable: set[int] = set()
        self.fatal_error: SourceError | None = None
        self.went_without = False
        """Whether being offline has kept a list from being read."""

    async def read(self, wanted: Sequence[int], budget: Budget) -> bool:
        """Learn more about the wanted lists: a page of each, as far as `budget` goes.

        Whatever is free comes first and alone, since it may change what is wanted. Returns False
        when nothing more can be learned within the budget.
        """
        lists = self._lists
        await asyncio.sleep(0)  # A run of free lists must still be open to cancellation.
        self._check_health()
        if budget.is_late:
            return False
        had_arrived = [lists.apply(v) or lists.graph.state[v] >= COMPLETE for v in wanted]
        if any(had_arrived) or lists.load(wanted) or lists.preload():
            return True
        if self._offline:
            self.went_without = True
            for v in wanted:
                lists.graph.close(v)
            return True
        try:
            if self._costly:
                return await self._read_concurrently(wanted, budget)
            return await self._read_in_turn(wanted, budget)
        finally:
            for v in wanted:
                lists.apply(v)

    async def degrees(self, vertices: Sequence[int], budget: Budget) -> dict[int, int]:
        """The degrees that the adapter can tell in one request, if any."""
        if self._offline or not hasattr(self._adapter, "degrees") or not budget.can_pay:
            return {}
        budget.pay()
        graph = self._lists.graph
        try:
            with self._counted(budget):
                async with asyncio.timeout(budget.seconds_left), self._slots:
                    found = await self._adapter.degrees([graph.ids[v] for v in vertices])
        except (TimeoutError, OutOfBudget):
            return {}
        except SourceError as error:
            if error.fatal:
                raise
            return {}
        return {v: int(found[graph.ids[v]]) for v in vertices if graph.ids[v] in found}

    async def aclose(self) -> None:
        """End every request, and with them any query that is still running."""
        self.fatal_error = SourceError(
            "the estimator was closed; await its queries before leaving `async with`", fatal=True
        )
        await self._cancel(list(dict.fromkeys(self._flights.values())))

    def _check_health(self) -> None:
        if self.fatal_error is not None:
            raise self.fatal_error

    async def _read_in_turn(self, wanted: Sequence[int], budget: Budget) -> bool:
        """For local sources, where a task per list would cost more than the list."""
        if not budget.can_pay:
            return False
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(budget.seconds_left), self._slots:
                for v in wanted:
                    if budget.can_pay and self._lists.graph.state[v] < COMPLETE:
                        budget.pay()
                        await self._request([v], budget, is_batch=False)
                        self._lists.apply(v)
        return True

    async def _read_concurrently(self, wanted: Sequence[int], budget: Budget) -> bool:
        flights = list(dict.fromkeys(self._flights_for(wanted, budget)))
        if not flights:
            return False
        for flight in flights:
            flight.waiters += 1
        try:
            done, _ = await asyncio.wait(
                [flight.task for flight in flights],
                timeout=budget.seconds_left,
                return_when=asyncio.FIRST_EXCEPTION,
            )
            self._check_health()
            for task in done:
                task.result()
        finally:
            for flight in flights:
                flight.waiters -= 1
            # When only time is up, what was sent is paid for: let it arrive, and be kept.
            await self._cancel(
                [f for f in flights if not (f.waiters or (f.is_sent and budget.is_late))]
            )
        return True

    def _flights_for(self, wanted: Sequence[int], budget: Budget) -> Iterator[_Flight]:
        for v in wanted:
            if v not in self._flights:
                is_batch = self.batch_size > 1 and not (
                    v in self._unbatchable or self._lists.cursor(v) is not None
                )
                boarding = self._boarding
                if is_batch and boarding is not None and len(boarding.vertices) < self.batch_size:
                    boarding.vertices.append(v)
                    self._flights[v] = boarding
                elif budget.can_pay:
                    budget.pay()
                    flight = self._flights[v] = _Flight([v], budget, is_batch)
                    flight.task = asyncio.create_task(self._fly(flight))
                    # Of several errors one is raised; asyncio would log the others.
                    flight.task.add_done_callback(lambda task: task.cancelled() or task.exception())
                    if is_batch:
                        self._boarding = flight
                else:
                    continue
                self._lists.expect(v)
            yield self._flights[v]

    async def _fly(self, flight: _Flight) -> None:
        try:
            async with self._slots:
                self._check_health()
                if not flight.payer.is_late:
                    if self._boarding is flight:
                        self._boarding = None
                    flight.is_sent = True
                    await self._request(flight.vertices, flight.payer, flight.is_batch)
        finally:
            self._retire(flight)

    async def _cancel(self, flights: list[_Flight]) -> None:
        if running := [flight for flight in flights if not flight.task.done()]:
            for flight in running:
                self._retire(flight)
                flight.task.cancel()
            await asyncio.wait([flight.task for flight in running])

    def _retire(self, flight: _Flight) -> None:
        if self._flights.get(flight.vertices[0]) is not flight:
            return
        for v in flight.vertices:
            del self._flights[v]
        if self._boarding is flight:
            self._boarding = None
        if not flight.is_sent:
            flight.payer.record(-1)

    @contextlib.contextmanager
    def _counted(self, payer: Budget) -> Iterator[None]:
        """Count one adapter call, already paid for, and charge its retries to `payer`."""

        def charge_retry() -> None:
            payer.pay()
            self._count_request()
            self._stats.retries += 1

        self._count_request()
        hook = extra_request_hook.set(charge_retry)
        try:
            yield
        finally:
            extra_request_hook.reset(hook)

    async def _request(self, vertices: list[int], payer: Budget, is_batch: bool) -> None:
        """Make one adapter call, and hand its replies to `lists`."""
        try:
            with self._counted(payer):
                answers = await (self._ask_many(vertices) if is_batch else self._ask(vertices[0]))
        except OutOfBudget:
            return
        except (MissingVertex, HiddenVertex, SourceError) as error:
            if is_batch and not getattr(error, "fatal", False):
                answers = {}  # One bad vertex must not take the others with it.
            else:
                answers = {vertices[0]: error}
        self._unbatchable.update(v for v in vertices if v not in answers)
        for v, answer in answers.items():
            self._lists.receive(v, self._as_reply(answer))

    async def _ask(self, v: int) -> dict[int, object]:
        vertex = self._lists.graph.ids[v]
        if hasattr(self._adapter, "page"):
            return {v: await self._adapter.page(vertex, self._lists.cursor(v))}
        return {v: await self._adapter.neighbors(vertex)}

    async def _ask_many(self, vertices: list[int]) -> dict[int, object]:
        ids = self._lists.graph.ids
        answers = await self._adapter.neighbors_many([ids[v] for v in vertices])
        return {v: answers[ids[v]] for v in vertices if ids[v] in answers}

    def _as_reply(self, answer: Any) -> Reply | SourceError:
        match answer:
            case MissingVertex():
                return "missing"
            case HiddenVertex():
                return "hidden"
            case SourceError(fatal=True):
                self.fatal_error = answer
                raise answer
            case SourceError():
                return answer
            case BaseException():
                raise answer
            case Page(neighbors=list()):
                return answer
            case Page():
                return dataclasses.replace(answer, neighbors=list(answer.neighbors))
            case None | str() | bytes():
                raise LocalcoreError(
                    f"the adapter gave a {type(answer).__name__} for a list; "
                    "return a collection of ids, or raise MissingVertex"
                )
        return Page(list(answer), None)
