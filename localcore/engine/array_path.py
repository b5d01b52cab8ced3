"""The tuned path for local sources: numpy over the arrays, where that beats a search.

A search reads far fewer lists, but pays Python's price for each entry. So large batches go to
the array kernels at once, and a single query moves there when its lists prove long.
"""

import math
from contextlib import suppress
from typing import TypeAlias

from localcore.engine.budget import Budget
from localcore.engine.drive import BeforeReading
from localcore.engine.query import Query
from localcore.engine.session import Session
from localcore.engine.whole_graph import WholeArrays
from localcore.records import CoreNumber, Estimate
from localcore.sources.protocol import Vertex

_Values: TypeAlias = tuple[int, int, int | None]
"""Degree, `k_hat` and `k_breve`."""

LARGE_BATCH = 32
_LEAST_SEARCHED, _MOST_SEARCHED = 20_000, 500_000
"""The list entries that searches may read before they give way."""
_SEARCH_SLOWDOWN = 20
_ENTRIES_PER_ROUND = 50
"""The fixed cost of a round of a search, as list entries."""
_SECONDS_PER_ENTRY, _ENTRIES_PER_VERTEX = 2e-7, 10
"""A generous figure for one pass of a kernel, to tell whether a time limit leaves room for it."""
_ROWS_MEMOISED = 4096
"""Past this many in a run, computing a value is quicker than storing it."""


class SearchTooCostly(Exception):
    """The search has cost about what the kernels would."""


class ArrayPath:
    """For one state of one source. Use within `Session.in_use`.

    The kernels cannot stop half way, so they run only where no limit could be reached.
    """

    def __init__(self, session: Session) -> None:
        self._session, self._client = session, session.client
        self._whole: WholeArrays | None = None
        self._entries_searched = self._lists_charged = self._rows = 0

    async def whole(self) -> WholeArrays:
        self._whole = self._whole or await WholeArrays.of(self._session)
        return self._whole

    async def decomposed(self, budget: Budget) -> WholeArrays:
        """With its core numbers known, and paid for."""
        if (whole := await self.whole()).known_cores is None:
            whole.cores()
            self._charge(whole.size, budget)
        return whole

    async def fits(self, budget: Budget, passes: int) -> bool:
        """Whether `budget` allows for every list, and for that many passes over them."""
        if not budget.is_limited:
            return True
        whole, seconds = await self.whole(), budget.seconds_left
        size = whole.size
        work = (len(whole.targets) + _ENTRIES_PER_VERTEX * size) * min(passes, 2 * size)
        has_time = seconds is None or seconds > work * _SECONDS_PER_ENTRY
        return has_time and budget.fetches_left >= max(1, size - self._lists_charged)

    async def estimate(self, vertex: Vertex, delta: int, induced: bool, budget: Budget) -> Estimate:
        if not await self._follows_scan(budget, delta + 2):
            with suppress(SearchTooCostly):
                check_cost = self.cost_check(budget, delta + 2, afresh=True)
                return await Query(self._session, vertex, budget, check_cost).estimate(
                    delta, induced
                )
        return (await self.estimate_batch([vertex], delta, induced, budget))[0]

    async def core(self, vertex: Vertex, at_least: int | None, budget: Budget) -> CoreNumber:
        is_known = self._whole is not None and self._whole.known_cores is not None
        if not (is_known or await self._follows_scan(budget, 1)):
            with suppress(SearchTooCostly):
                query = Query(self._session, vertex, budget, self.cost_check(budget, 1))
                return await query.core(at_least)
        whole = await self.decomposed(budget)
        x = self._client.canonical(vertex)
        position = whole.ids.positions([x])
        if position[0] < 0:
            self._client.suggest(vertex)
            return CoreNumber(vertex, None, None, None, False, budget.spent, "missing")
        [core], [degree] = whole.cores()[position].tolist(), whole.degrees(position)
        if self._is_memoising(1):
            bounds = self._session.state.bounds
            bounds.learn(bounds.graph.number(x), degree=degree, core=(core, core))
        return CoreNumber(vertex, degree, core, core, True, budget.spent, "ok")

    async def estimate_batch(
        self, vertices: list[Vertex], delta: int, induced: bool, budget: Budget
    ) -> list[Estimate]:
        """The lists that the batch reads are shared out evenly among the rows' `fetches`."""
        ids = [self._client.canonical(vertex) for vertex in vertices]
        memoising = self._is_memoising(len(ids))
        found = self._recall(ids, delta, induced) if memoising else {}
        computed = await self._compute([x for x in ids if x not in found], delta, induced, budget)
        if memoising:
            self._remember(computed, delta)
        share, extra = divmod(budget.spent, max(1, len(computed)))
        fetches = {x: share + (index < extra) for index, x in enumerate(computed)}
        found |= computed
        rows = []
        for vertex, x in zip(vertices, ids, strict=True):
            if x in found:
                rows.append(Estimate(vertex, delta, *found[x], fetches.pop(x, 0), "ok"))
            else:
                self._client.suggest(vertex)
                rows.append(Estimate(vertex, delta, None, None, None, 0, "missing"))
        return rows

    async def _follows_scan(self, budget: Budget, passes: int) -> bool:
        """Beside a scan the kernels cost little, and less than the searches that led to it."""
        server = self._client.server
        return server is not None and server.has_paid_for_scan and await self.fits(budget, passes)

    async def _compute(
        self, ids: list[Vertex], delta: int, induced: bool, budget: Budget
    ) -> dict[Vertex, _Values]:
        if not ids:
            return {}
        whole = await self.whole()
        positions = whole.ids.positions(ids)
        present = [x for x, position in zip(ids, positions.tolist(), strict=True) if position >= 0]
        positions = positions[positions >= 0]
        k_hat, read = whole.k_hat(positions, delta)
        self._charge(read, budget)
        k_breve: list[int | None] = [None] * len(present)
        if induced:
            values, read = whole.k_breve(positions, delta)
            k_breve = values.tolist()
            self._charge(read, budget)
        degrees = whole.degrees(positions)
        return dict(zip(present, zip(degrees, k_hat.tolist(), k_breve, strict=True), strict=True))

    def _recall(self, ids: list[Vertex], delta: int, induced: bool) -> dict[Vertex, _Values]:
        numbers, found = self._session.state.graph.number_all(ids), {}
        self._session.state.catch_up()
        self._session.state.recall(numbers)
        bounds = self._session.state.bounds
        for x, v in zip(ids, numbers, strict=True):
            degree, k_hat = bounds.degree(v), bounds.k_hat.high(v, delta)
            k_breve = bounds.k_breve.get(v, {}).get(delta) if induced else None
            is_exact = k_hat == bounds.k_hat.low(v, delta)
            if is_exact and degree is not None and (k_breve is not None or not induced):
                found[x] = degree, k_hat, k_breve
        return found

    def _remember(self, values: dict[Vertex, _Values], delta: int) -> None:
        bounds = self._session.state.bounds
        for x, (degree, k_hat, k_breve) in values.items():
            v, fact = bounds.graph.number(x), [(delta, k_hat)]
            induced = [] if k_breve is None else [(delta, k_breve)]
            bounds.learn(v, degree=degree, floors=fact, ceilings=fact, k_breve=induced)

    def _is_memoising(self, rows: int) -> bool:
        self._rows += rows
        return self._rows <= _ROWS_MEMOISED

    def _charge(self, lists: int, budget: Budget) -> None:
        if budget.fetches_left < math.inf:  # Under a limit, no list counts twice.
            assert self._whole is not None
            lists = min(lists, max(0, self._whole.size - self._lists_charged))
            self._lists_charged += lists
        budget.record(lists)
        self._session.stats.requests += lists

    def cost_check(self, budget: Budget, passes: int, afresh: bool = False) -> BeforeReading:
        """Raises `SearchTooCostly` in a search. Unless `afresh`, earlier searches count too."""
        if afresh:
            self._entries_searched = 0

        async def check_cost(ids: list[Vertex]) -> None:
            self._entries_searched += _ENTRIES_PER_ROUND + sum(
                (await self._client.degrees(ids)).values()
            )
            if self._entries_searched >= _LEAST_SEARCHED:
                worth = min(len((await self.whole()).targets) // _SEARCH_SLOWDOWN, _MOST_SEARCHED)
                if self._entries_searched >= worth and await self.fits(budget, passes):
                    raise SearchTooCostly

        return check_cost
