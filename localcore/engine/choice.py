"""The one choice between a search and the arrays.

A search reads few lists, but pays Python's price for each entry. The kernels read many at numpy's
price, perhaps after a scan. So searches go on until they have cost as much as the arrays would,
and the total is at most about twice that of the better way. A batch switches sooner, once its
first searches show that the rest would cost that much.

The kernels cannot stop half way, so they run only where they could reach no limit.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Awaitable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from localcore.engine.arguments import check_seconds, optional_count
from localcore.engine.arrays.use import ArrayUse, lists_unpaid
from localcore.engine.arrays.whole import WholeArrays
from localcore.engine.fetch.budget import CORE_FETCHES, Budget
from localcore.engine.session import Session
from localcore.engine.state.arrays import SEARCH_SECONDS
from localcore.errors import UsageError

S = TypeVar("S")
A = TypeVar("A")

_PASS_SECONDS, _CALL_SECONDS = 1e-8, 0.001
"""What the kernels take at best for one list entry, and for any call."""
_SMALL_GRAPH, _SMALL_GRAPH_SECONDS = 20_000, 0.005
"""Under so many entries the kernels get this higher price, as a search reads fewer lists."""
_ROOM_FOR_PASS, _ROOM_FOR_SCAN = 20, 5
"""A pass or a scan begins only if the time left is this many times its price."""
_SEARCHES_THAT_FORECAST = 8
_SCAN_DISCOUNT = 2
"""A scan's price is divided by this, since later questions can use the scan too."""


@dataclass(frozen=True)
class Job:
    """The limits of some work, for each vertex, and its price by a search and from the arrays."""

    max_fetches: int | None
    max_seconds: float | None
    default_fetches: ClassVar[int] = CORE_FETCHES

    def __post_init__(self) -> None:
        optional_count("max_fetches", self.max_fetches)
        check_seconds("max_seconds", self.max_seconds)

    def budget(self, session: Session) -> Budget:
        """The default limit is for a costly source, and gives way to a limit on the whole run."""
        fetches, run = self.max_fetches, session.budget
        if fetches is None and session.abilities.costly and run.fetches_left == math.inf:
            fetches = self.default_fetches
        return Budget(fetches, self.max_seconds, within=run)

    def least_search_seconds(self, session: Session) -> float:
        """What a search costs, however little it reads."""
        return SEARCH_SECONDS

    def passes(self, whole: WholeArrays, count: int) -> int:
        """The most passes over the arrays that the answers for so many vertices could take."""
        return int(whole.known_cores is None)

    def price(self, whole: WholeArrays, count: int) -> float:
        """The seconds that those answers are likely to take."""
        passes = self.passes(whole, count)
        return passes and kernel_seconds(whole, passes * whole.entries_per_pass)


def kernel_seconds(whole: WholeArrays, entries: float) -> float:
    """The price of a call that reads so many entries."""
    is_small = whole.entries_per_pass < _SMALL_GRAPH
    return (_SMALL_GRAPH_SECONDS if is_small else _CALL_SECONDS) + entries * _PASS_SECONDS


class Question(Job, ABC, Generic[S, A]):
    """Has an answer for each subject, such as a vertex. It holds no source, and can be pickled."""

    @abstractmethod
    def search(self, session: Session, subject: S, budget: Budget) -> Awaitable[A]: ...

    @abstractmethod
    def from_arrays(self, use: ArrayUse, subjects: Sequence[S]) -> list[A]: ...

    def check(self, session: Session) -> None:
        """Refuse a question that this source's kind of core does not have."""

    def budget_for(self, session: Session, subject: S) -> Budget:
        return self.budget(session)

    def is_about_whole_graph(self, subject: S) -> bool:
        """If true, the user expects a scan, and the cache keeps the scan's copy."""
        return False


class _ArraysAreCheaper(Exception):
    def __init__(self, whole: WholeArrays) -> None:
        self.whole = whole


async def answer(
    session: Session, question: Question[S, A], waiting: deque[S], later: int = 0
) -> list[A]:
    """Take the first subject and answer it by a search, or as many as the arrays can answer.

    `later` is how many more subjects the batch is known to have.
    """
    async with session.in_use() as state:
        subjects, count = [waiting.popleft()], len(waiting) + 1 + later
        budget = question.budget_for(session, subjects[0])
        whole = None

        async def review(wanted: Sequence[int], degrees: int) -> None:
            if wanted or degrees:
                state.arrays.count_round(len(wanted), degrees)
            ahead = await _seconds_to_read(session, wanted)
            if cheaper := await arrays_if_cheaper(session, question, budget, count, ahead):
                raise _ArraysAreCheaper(cheaper)

        if session.abilities.has_arrays:
            budget.review = review
            if question.is_about_whole_graph(subjects[0]) and not session.is_offline:
                await whole_graph(session, question.max_fetches)
            whole = await arrays_if_cheaper(session, question, budget, count)
        if whole is None:
            state.arrays.count_search()
            try:
                return [await question.search(session, subjects[0], budget)]
            except _ArraysAreCheaper as change:
                whole = change.whole
        more = len(waiting)
        while more and not has_time(question, budget, whole, 1 + more, count):
            more //= 2
        subjects += (waiting.popleft() for _ in range(more))
        fetches = [budget.spent] + [0] * more
        use = ArrayUse(session, whole, fetches, count, question.max_fetches)
        found = question.from_arrays(use, subjects)
        # Priced afterwards, so that work which the arrays keep, such as all cores, counts as free.
        state.arrays.count_use(question.price(whole, len(subjects)))
        return found


async def arrays_if_cheaper(
    session: Session, job: Job, budget: Budget, count: int, seconds_ahead: float = 0
) -> WholeArrays | None:
    """The arrays, if they are the cheaper way for so many vertices and fit within the limits.

    `budget` is that of the first vertex, whose search is about to spend `seconds_ahead`.
    """
    held, least = session.state.arrays, job.least_search_seconds(session)
    usual = held.seconds_searched / max(held.searches, _SEARCHES_THAT_FORECAST)
    searching = held.seconds_searched + seconds_ahead + least
    if count > 1:
        searching += (count - 1) * max(least, usual)
    if (whole := held.whole) is None:
        scan = session.client.scan_seconds
        if held.loads_running:  # Another query pays for the scan, so a search would be wasted.
            searching = max(searching, scan)
        has_room = _seconds_allowed(budget, count) > _ROOM_FOR_SCAN * scan
        if searching < scan / _SCAN_DISCOUNT or not has_room or _bar_to_scan(session, job):
            return None
        whole = await _load(session, keep=False)
    if searching < job.price(whole, count) or not has_time(job, budget, whole, 1, count):
        return None
    if job.passes(whole, 1) and not has_fetches(job, budget, lists_unpaid(session, whole), count):
        return None
    return await _load(session, keep=False)  # Loads again if another process has invalidated.


async def whole_graph(
    session: Session, max_fetches: int | None = None, job: str = "a job on every vertex"
) -> WholeArrays:
    """The arrays, for a user who asks about the whole graph, with this limit for each vertex."""
    if not session.abilities.has_arrays:
        raise UsageError(
            "this source cannot list all its vertices, as a file or a database can; "
            "name the ones that you want, or get those of a crawl with 'core --all --offline'"
        )
    if session.state.arrays.whole is None:
        bar = _bar_to_scan(session, Job(max_fetches, None))
        if bar == "--offline":
            raise UsageError(f"{job} takes a scan, and none is stored; drop --offline")
        if bar:
            raise UsageError(
                f"{job} takes a scan, which {bar} rules out; allow it with --scan always, "
                "or name the vertices that you want"
            )
    return await _load(session, keep=bool(session.settings.cache))


def has_fetches(job: Job, budget: Budget, lists: int, count: int) -> bool:
    """Whether so many vertices can pay for these lists between them."""
    own = math.inf if job.max_fetches is None else job.max_fetches * count - budget.spent
    return min(own, budget.run.fetches_left) >= lists


def has_time(job: Job, budget: Budget, whole: WholeArrays, at_once: int, count: int) -> bool:
    """Whether a batch of `count` vertices has time for the answers of `at_once`."""
    passes = min(job.passes(whole, at_once), 2 * whole.size)
    seconds = _ROOM_FOR_PASS * passes * whole.entries_per_pass * _PASS_SECONDS
    return not passes or seconds < _seconds_allowed(budget, count)


def _seconds_allowed(budget: Budget, count: int) -> float:
    own, run = budget.seconds_left, budget.run.seconds_left
    return min(math.inf if own is None else own * count, math.inf if run is None else run)


def _bar_to_scan(session: Session, job: Job) -> str | None:
    """The setting that forbids a scan, if any. A server is not scanned under a fetch limit."""
    abilities, seconds = session.abilities, session.client.scan_seconds
    if seconds == math.inf:
        return "--scan never"
    if not (seconds and abilities.scans and abilities.costly):
        return None
    if session.is_offline:
        return "--offline"
    if not session.settings.cache:
        return "--no-cache"
    is_limited = job.max_fetches is not None or session.budget.fetches_left < math.inf
    return "a fetch budget" if is_limited else None


async def _load(session: Session, keep: bool) -> WholeArrays:
    if session.state.arrays.whole is None:
        session.hide_requests()
    return await session.state.arrays.load(keep)


async def _seconds_to_read(session: Session, wanted: Sequence[int]) -> float:
    """The price of these lists, where degrees are free. One can cost more than the arrays."""
    if not (wanted and session.abilities.has_free_degrees):
        return 0
    degrees = await session.client.degrees([session.state.graph.ids[v] for v in wanted])
    return sum(degrees.values()) * session.state.arrays.entry_seconds
