"""The tuned path for local sources: numpy over the arrays, where that beats a search.

A search reads far fewer lists, but pays Python's price for each entry. So large batches go to
the array kernels at once, and a single query moves there when its lists prove long.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, TypeAlias

from localcore.engine.budget import Budget
from localcore.engine.drive import BeforeReading
from localcore.engine.query import Query
from localcore.engine.session import Session
from localcore.engine.whole_graph import decompose, propagate
from localcore.records import CoreNumber, Estimate
from localcore.sources.protocol import GraphArrays, Vertex

if TYPE_CHECKING:
    from numpy.typing import NDArray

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


class TooLarge(Exception):
    """The search has cost about what the kernels would."""


class ArrayPath:
    """For one state of one source. Use within `Session.in_use`.

    The kernels cannot stop half way, so they run only where no limit could be reached.
    """

    def __init__(self, session: Session) -> None:
        self._session, self._client = session, session.client
        self._arrays: GraphArrays | None = None
        self._cores: NDArray[Any] | None = None
        self._k_hat: tuple[int, NDArray[Any]] | None = None
        self._searched = self._lists_read = self._lists_booked = self._rows = 0

    async def fits(self, budget: Budget, passes: int) -> bool:
        """Whether `budget` allows for every list, and for that many passes over them."""
        if not budget.is_limited:
            return True
        arrays = await self._whole()
        size, seconds = len(arrays.offsets) - 1, budget.seconds_left
        work = (len(arrays.targets) + _ENTRIES_PER_VERTEX * size) * min(passes, 2 * size)
        has_time = seconds is None or seconds > work * _SECONDS_PER_ENTRY
        return has_time and budget.fetches_left >= max(1, size - self._lists_booked)

    async def estimate(self, vertex: Vertex, delta: int, induced: bool, budget: Budget) -> Estimate:
        weigh = self.weigher(budget, delta + 2, afresh=True)
        try:
            return await Query(self._session, vertex, budget, weigh).estimate(delta, induced)
        except TooLarge:
            return (await self.estimate_batch([vertex], delta, induced, budget))[0]

    async def core(self, vertex: Vertex, at_least: int | None, budget: Budget) -> CoreNumber:
        if self._cores is None:
            try:
                return await Query(self._session, vertex, budget, self.weigher(budget, 1)).core(
                    at_least
                )
            except TooLarge:
                pass
        arrays, cores = await self._whole(), await self.cores(budget)
        position = int(arrays.ids.positions([self._client.canonical(vertex)])[0])
        if position < 0:
            self._client.suggest(vertex)
            return CoreNumber(vertex, None, None, None, False, budget.spent, "missing")
        core = int(cores[position])
        degree = int(arrays.offsets[position + 1] - arrays.offsets[position])
        if self._is_memoising(1):
            bounds = self._session.state.bounds
            v = bounds.graph.number(self._client.canonical(vertex))
            bounds.learn(v, degree=degree, core=(core, core))
        return CoreNumber(vertex, degree, core, core, True, budget.spent, "ok")

    async def cores(self, budget: Budget) -> NDArray[Any]:
        if self._cores is None:
            self._cores = decompose(await self._whole())
            self._book(len(self._cores), budget)
        return self._cores

    async def estimate_batch(
        self, vertices: list[Vertex], delta: int, induced: bool, budget: Budget
    ) -> list[Estimate]:
        """The lists that the batch reads are shared out evenly among the rows' `fetches`."""
        ids = [self._client.canonical(vertex) for vertex in vertices]
        memoising = self._is_memoising(len(ids))
        found = self._recall(ids, delta, induced) if memoising else {}
        computed = await self._compute([x for x in ids if x not in found], delta, induced, budget)
        if memoising:
            self._memorise(computed, delta)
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

    async def _compute(
        self, ids: list[Vertex], delta: int, induced: bool, budget: Budget
    ) -> dict[Vertex, _Values]:
        from localcore.kernels.balls import k_breve_some
        from localcore.kernels.rounds import k_hat_some

        if not ids:
            return {}
        arrays = await self._whole()
        offsets, targets = arrays.offsets, arrays.targets
        positions = arrays.ids.positions(ids)
        present = [x for x, position in zip(ids, positions.tolist(), strict=True) if position >= 0]
        positions = positions[positions >= 0]
        if self._lists_read > len(offsets) and (self._k_hat is None or self._k_hat[0] != delta):
            # The batches so far have read as much as whole passes would.
            self._k_hat, self._lists_read = (delta, propagate(arrays, delta)), 0
        if self._k_hat is not None and self._k_hat[0] == delta:
            k_hat, read = self._k_hat[1][positions], len(positions)
        else:
            k_hat, read = k_hat_some(offsets, targets, positions, delta)
            self._lists_read += read // (delta + 1)
        self._book(read, budget)
        k_breve: list[int | None] = [None] * len(present)
        if induced:
            values, read = k_breve_some(offsets, targets, positions, delta, self._cores)
            k_breve = values.tolist()
            self._book(read, budget)
        degrees = (offsets[positions + 1] - offsets[positions]).tolist()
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

    def _memorise(self, values: dict[Vertex, _Values], delta: int) -> None:
        bounds = self._session.state.bounds
        for x, (degree, k_hat, k_breve) in values.items():
            v, fact = bounds.graph.number(x), [(delta, k_hat)]
            induced = [] if k_breve is None else [(delta, k_breve)]
            bounds.learn(v, degree=degree, floors=fact, ceilings=fact, k_breve=induced)

    def _is_memoising(self, rows: int) -> bool:
        self._rows += rows
        return self._rows <= _ROWS_MEMOISED

    def _book(self, lists: int, budget: Budget) -> None:
        if budget.fetches_left < math.inf:  # Under a limit, no list counts twice.
            assert self._arrays is not None
            lists = min(lists, max(0, len(self._arrays.offsets) - 1 - self._lists_booked))
            self._lists_booked += lists
        budget.record(lists)
        self._session.stats.requests += lists

    async def _whole(self) -> GraphArrays:
        self._arrays = await self._client.all_arrays()
        return self._arrays

    def weigher(self, budget: Budget, passes: int, afresh: bool = False) -> BeforeReading:
        """Calls a search off once its lists, and unless `afresh` earlier ones, cost too much."""
        if afresh:
            self._searched = 0

        async def weigh(ids: list[Vertex]) -> None:
            self._searched += _ENTRIES_PER_ROUND + sum((await self._client.degrees(ids)).values())
            if self._searched >= _LEAST_SEARCHED:
                worth = min(len((await self._whole()).targets) // _SEARCH_SLOWDOWN, _MOST_SEARCHED)
                if self._searched >= worth and await self.fits(budget, passes):
                    raise TooLarge

        return weigh
