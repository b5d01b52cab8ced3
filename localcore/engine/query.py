"""One question about one vertex: runs the searches of `cores`, and feeds them lists."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from localcore.engine.budget import Budget
from localcore.engine.session import Session
from localcore.records import CoreNumber, Estimate, Status
from localcore.search.bounds import Bounds
from localcore.search.core import CoreSearch
from localcore.search.graph import UNREAD, bounded
from localcore.search.k_hat import KHatSearch
from localcore.search.scopes import Ball
from localcore.sources.protocol import Vertex

_log = logging.getLogger("localcore")

_Search = TypeVar("_Search", KHatSearch, CoreSearch)
_LEAST_WIDTH = 32


class Query:
    """Use within `Session.in_use`. `before_reading` may raise to call the query off."""

    def __init__(
        self,
        session: Session,
        vertex: Vertex,
        budget: Budget,
        before_reading: Callable[[list[Vertex]], Awaitable[None]] | None = None,
    ) -> None:
        self._session, self._vertex, self._budget = session, vertex, budget
        self._before_reading = before_reading
        self._knowledge, self._graph = session.lists.knowledge, session.lists.graph
        self._root = self._graph.number(session.canonical(vertex))
        self._is_cut_short = False

    async def estimate(self, delta: int, induced: bool) -> Estimate:
        root = self._root
        # Twice what can be under way at once; asking for more would only ask blindly.
        width = max(_LEAST_WIDTH, 2 * self._session.lists_at_once)
        derived = None
        while derived is not self._knowledge.derived:
            self._recall([root])
            k_hat = await self._run(
                f"k_hat {delta}", lambda known: KHatSearch(known.k_hat, root, delta, width)
            )
            derived = self._knowledge.derived
            k_breve, is_final = await self._k_breve(delta, k_hat.upper) if induced else (None, True)
        upper = bounded(k_hat.upper)
        status = self._finish(k_hat.is_settled and is_final)
        if self._session.lists.refusal(root):
            return Estimate(self._vertex, delta, None, None, None, self._budget.spent, status)
        degree = derived.degree(root)
        return Estimate(self._vertex, delta, degree, upper, k_breve, self._budget.spent, status)

    async def core(self, at_least: int | None) -> CoreNumber:
        root = self._root
        self._recall([root])
        if at_least == 0:  # True of every vertex, so only its existence is in question.
            while self._graph.state[root] == UNREAD and await self._obtain([root]):
                pass
        search = await self._run(
            f"core {at_least}", lambda known: CoreSearch(known.cores, root, at_least)
        )
        lower, upper = search.bounds()
        status = self._finish(search.is_settled)
        is_unknown = status == "missing" or (status in ("hidden", "error") and lower == 0)
        return CoreNumber(
            self._vertex,
            self._knowledge.derived.degree(root),
            None if is_unknown else lower,
            bounded(upper),
            lower == upper,
            self._budget.spent,
            status,
        )

    async def _k_breve(self, delta: int, k_hat: int) -> tuple[int, bool]:
        """A lower bound on the core number, and whether it is the paper's value."""
        root, derived = self._root, self._knowledge.derived
        if delta == 0:
            return 0, True
        if delta in derived.k_breve.get(root, ()):
            return derived.k_breve[root][delta], True
        derived.learn(root, core=(0, k_hat))
        name = f"k_breve {delta}"
        search = await self._run(
            name, lambda known: CoreSearch(Ball(known.cores, root, delta), root)
        )
        lower, upper = search.bounds()
        if name in (dead_ends := self._knowledge.derived.dead_ends.get(root, {})):
            lower = dead_ends[name] = max(lower, dead_ends[name])
        if lower == upper:
            self._knowledge.derived.learn(root, k_breve=[(delta, lower)], core=(lower, None))
        return lower, lower == upper

    async def _run(self, name: str, start: Callable[[Bounds], _Search]) -> _Search:
        try:
            return await self._feed(name, start)
        finally:
            self._session.priority.leave(self)

    async def _feed(self, name: str, start: Callable[[Bounds], _Search]) -> _Search:
        """Feed a search until it ends, starting it over whenever a list is contradicted."""
        session, derived = self._session, self._knowledge.derived
        search = start(derived)
        while not session.lists.refusal(self._root):
            is_dead_end = name in derived.dead_ends.get(self._root, ())
            if (wanted := search.wanted()) and not is_dead_end:
                only_degrees = isinstance(search, KHatSearch) and search.degrees_suffice
                progressed = await self._obtain(wanted, only_degrees)
                if progressed:
                    await session.priority.wait(self, len(wanted), self._budget.seconds_left)
            elif not search.is_settled and session.lists.preload():
                search, progressed = start(derived), True  # Any list may name a private vertex.
            else:
                break
            if derived is not self._knowledge.derived:
                derived = self._knowledge.derived
                search = start(derived)
            elif not progressed:
                search.wanted()  # Other queries may have read something of use meanwhile.
                self._is_cut_short = True
                return search
        if not (search.is_settled or session.stats.failures or session.fetcher.went_without):
            # Asking again would take other priority, and pay for them, to end in the same place.
            derived.dead_ends.setdefault(self._root, {}).setdefault(name, 0)
        return search

    async def _obtain(self, wanted: list[int], only_degrees: bool = False) -> bool:
        """Learn something about the wanted vertices, in the cheapest way that is left."""
        fetcher = self._session.fetcher
        await asyncio.sleep(0)  # A long run of stored lists must not shut out cancellation.
        if self._budget.is_late:
            return False
        if self._recall(wanted):
            return True
        if only_degrees and (degrees := await fetcher.degrees(wanted, self._budget)):
            derived = self._knowledge.derived
            news = {v: degree for v, degree in degrees.items() if derived.degree(v) is None}
            for v, degree in news.items():
                derived.learn(v, degree=degree)
            if news:
                return True
        if self._before_reading is not None:
            await self._before_reading([self._graph.ids[v] for v in wanted])
        return await fetcher.read(wanted, self._budget)

    def _recall(self, vertices: list[int]) -> bool:
        if (values := self._session.values) is None:
            return False
        # A value comes with its vertex's stored list, so that a contradiction would show.
        has_lists = self._session.lists.load(vertices)
        return values.recall(self._knowledge.derived, vertices) or has_lists

    def _finish(self, answered: bool) -> Status:
        session = self._session
        status = session.status(self._root, answered, finished=not self._is_cut_short)
        if status == "missing":
            suggest_near_match(session, self._vertex)
        elif session.values is not None:
            self._knowledge.derived.changed.add(self._root)
            session.values.save_if_due(self._knowledge.derived)
        return status


def suggest_near_match(session: Session, vertex: Vertex) -> None:
    """For a missing vertex, log an id that the user may have meant."""
    suggest = getattr(session.adapter, "suggest", None)
    if suggest is not None and (match := suggest(session.canonical(vertex))) is not None:
        _log.warning("there is no vertex %r; did you mean %r?", vertex, match)
