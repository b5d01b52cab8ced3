"""What `core` and `approximate` would cost, judged from a trial on some of the vertices."""

import bisect
import logging
import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Literal, TypeAlias

from localcore.engine.arguments import check_seconds, optional_count, whole_number
from localcore.engine.batch.streams import as_list, checked_vertices
from localcore.engine.blocking import run_blocking
from localcore.engine.engine import Engine
from localcore.engine.fetch.budget import APPROXIMATE_FETCHES, CORE_FETCHES, Budget
from localcore.engine.questions import ApproximateQuestion, CoreQuestion
from localcore.engine.searches.likely import approximations
from localcore.engine.session import Session
from localcore.errors import LocalcoreError, UsageError
from localcore.likely.costs import LAWS, Trial, grain, lists_read, reach_of
from localcore.output.results import Rows
from localcore.records import UNANSWERED, Approximation, Forecast
from localcore.search.graph import STARTED, UNREAD
from localcore.sources.protocol import Vertex

log = logging.getLogger("localcore")

Command: TypeAlias = Literal["core", "approximate"]

_DEFAULT_FETCHES: dict[Command, int] = {"core": CORE_FETCHES, "approximate": APPROXIMATE_FETCHES}
_LEAST_SPEND, _LISTS_FOR_EACH, _MOST_TRIED = 20, 8, 2000
_MOST_CHECKED = 5000
_PAGING_DOUBT = 0.3
"""The run's requests for a list differ from the trial's by up to this power of the latter."""


def forecast(
    source: object,
    vertices: Iterable[Vertex] | None = None,
    *,
    spend: int = 200,
    tolerance: float = 0.1,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    total_fetches: int | None = None,
    total_seconds: float | None = None,
    seed: int = 0,
    **settings: Any,
) -> Rows[Forecast]:
    """What `core_numbers` and `approximate` would still cost for `vertices`: a row for each.

    It sends at most `spend` requests, and the cache keeps their lists. The tolerance, the seed and
    the limits are those that the real run would have. Other keywords go to `Estimator`.
    """
    question = ApproximateQuestion(max_fetches, max_seconds, tolerance, seed)
    run = PlannedRun(question, total_fetches, total_seconds)

    async def rows() -> list[Forecast]:
        async with run.trial_engine(source, spend, **settings) as engine:
            return await run.forecast(engine, vertices)

    return Rows(run_blocking(rows()))


@dataclass(frozen=True)
class PlannedRun:
    """The real run's arguments. The limits in `question` are those of `core` too."""

    question: ApproximateQuestion
    total_fetches: int | None
    total_seconds: float | None

    def __post_init__(self) -> None:
        optional_count("total_fetches", self.total_fetches)
        check_seconds("total_seconds", self.total_seconds)

    def trial_engine(self, source: object, spend: int, **settings: Any) -> Engine:
        """The trial keeps within the run's limits too."""
        spend = whole_number("spend", spend, _LEAST_SPEND)
        if self.total_fetches is not None:
            spend = min(spend, self.total_fetches)
        return Engine(source, total_fetches=spend, total_seconds=self.total_seconds, **settings)

    async def forecast(self, engine: Engine, vertices: Iterable[Vertex] | None) -> list[Forecast]:
        session = engine.session
        session.client.require_unweighted("forecast")
        given = None if vertices is None else checked_vertices(vertices)
        if not session.abilities.costly or session.client.scan_seconds == 0:
            log.info("the source is read on this machine, so requests cost nothing")
            count = None if given is None else len(set(await as_list(given)))
            return [Forecast(command, count, 0, 0, 0, 0, 0, 0) for command in _DEFAULT_FETCHES]
        if given is None:
            raise UsageError("forecast needs the vertices of a remote source; name them")
        if session.is_offline:
            raise UsageError(
                "an offline run, or one on an old snapshot, sends no request; "
                "to forecast one that does, drop --offline or --snapshot"
            )
        asked = list(dict.fromkeys(map(session.client.canonical, await as_list(given))))
        stored = _stored_lists(session)
        unproved, counts = await self._unanswered(engine, asked, stored > 0)
        trials = await self.trials(engine, unproved) if any(counts.values()) else {}
        rows = []
        for command, count in counts.items():
            figures = (
                self._requests(session, command, trials[command], count, stored)
                if count
                else [0.0] * 3
            )
            rows.append(self._row(session, command, len(asked), figures))
        return rows

    async def trials(self, engine: Engine, vertices: Sequence[Vertex]) -> dict[Command, Trial]:
        """Run `approximate` on a random few, and then `core` if any requests are left."""
        session, tolerance, seed = engine.session, self.question.tolerance, self.question.seed
        lists = session.budget.fetches_left * session.abilities.costs.fill
        tried = _some(vertices, int(min(_MOST_TRIED, max(1, lists / _LISTS_FOR_EACH))), seed)
        async with session.in_use():
            budget = Budget(None, within=session.budget)
            rows = await approximations(session, tried, tolerance, seed, None, budget)
            _check_readable(rows)
            sampled = _lists_fetched(session)
            reach = reach_of(session.state.graph, session.numbers(tried))
        proofs = engine.rows(CoreQuestion(None, None), tried)
        unproved = [1 async for row in proofs if row.status == "budget"]
        grains = [grain(row.likely or 0, tolerance) for row in rows if row.status == "budget"]
        depth = fmean(max(1, row.likely) for row in rows if row.likely is not None)
        return {
            "core": Trial(len(tried), _lists_fetched(session), unproved, 0, depth, reach),
            "approximate": Trial(len(tried), sampled, grains, tolerance, depth, reach),
        }

    async def _unanswered(
        self, engine: Engine, asked: list[Vertex], has_stored: bool
    ) -> tuple[list[Vertex], dict[Command, int]]:
        """Some that stored lists do not prove, and how many each command has yet to answer."""
        question, session = self.question, engine.session
        if self.total_fetches == 0 or question.max_fetches == 0 or not asked:
            return [], dict.fromkeys(_DEFAULT_FETCHES, 0)
        if not has_stored:
            return asked, dict.fromkeys(_DEFAULT_FETCHES, len(asked))
        checked = _some(asked, _MOST_CHECKED, question.seed)
        rows = engine.rows(CoreQuestion(0, None), checked)
        unproved = [row.vertex async for row in rows if row.status == "budget"]
        count = math.ceil(len(unproved) * len(asked) / len(checked))
        each = self._fetches_each("approximate")
        async with session.in_use():
            replayed = await approximations(
                session, checked, question.tolerance, question.seed, each, Budget(0)
            )
        is_open = any(row.status == "budget" for row in replayed)
        return unproved, {"core": count, "approximate": count * is_open}

    def _fetches_each(self, command: Command) -> int | None:
        if self.question.max_fetches is None and self.total_fetches is None:
            return _DEFAULT_FETCHES[command]
        return self.question.max_fetches

    def _requests(
        self, session: Session, command: Command, trial: Trial, count: int, stored: int
    ) -> list[float]:
        """The middle of the range and its ends, before the limits on the whole run."""
        price, each = _requests_per_list(session), self._fetches_each(command) or math.inf
        is_kept = session.state.crawl is not None and not session.settings.refresh
        law = LAWS[command if self.question.tolerance else "core"]
        most_each = each / price + is_kept * trial.lists / trial.vertices

        def log_requests(side: int) -> float:
            lists = lists_read(law, trial, count, most_each, side)
            return math.log1p(price * (_unstored(lists, trial, stored, side) if is_kept else lists))

        # The doubts about the lists and about their price are independent, so their squares add.
        middle, doubt = log_requests(0), _PAGING_DOUBT * math.log(price)
        ends = [middle + side * math.hypot(log_requests(side) - middle, doubt) for side in (-1, 1)]
        return [min(max(0, math.expm1(figure)), each * count) for figure in (middle, *ends)]

    def _row(
        self, session: Session, command: Command, count: int, figures: list[float]
    ) -> Forecast:
        seconds_for, each = session.client.seconds_for, self.question.max_seconds
        most = math.ceil(max(figures))
        if self.total_fetches is not None:
            most = min(most, self.total_fetches)
        for limit in self.total_seconds, None if each is None else each * count:
            if limit is not None:
                most = bisect.bisect(range(1, most + 1), limit, key=lambda n: seconds_for(n) or 0)
        requests = [min(most, round(figure)) for figure in figures]
        times = [None if (time := seconds_for(n)) is None else math.ceil(time) for n in requests]
        return Forecast(command, count, *requests, *times)


def _unstored(lists: float, trial: Trial, stored: int, side: int) -> float:
    """At best the run wants every stored list, and at worst they lie anywhere in the graph."""
    lists = max(0, lists - trial.lists)
    best, worst = min(lists, stored), lists * min(1, stored / trial.reach.vertices)
    return lists - (max(best, worst), (best + worst) / 2, min(best, worst))[side + 1]


def _some(vertices: Sequence[Vertex], count: int, seed: int) -> list[Vertex]:
    """In their order, so that a trial on all of them draws the lists that the run will."""
    places = random.Random(seed).sample(range(len(vertices)), min(count, len(vertices)))
    return [vertices[place] for place in sorted(places)]


def _check_readable(rows: Sequence[Approximation]) -> None:
    if all(row.likely is None for row in rows):
        why = ", ".join(sorted({row.status for row in rows} & UNANSWERED)) or "out of budget"
        raise LocalcoreError(
            f"no list of the {len(rows):,} vertices tried could be read ({why}), so there is "
            "nothing to forecast from; check the ids, the source and the limits"
        )


def _stored_lists(session: Session) -> int:
    """Those that a run with these settings would accept."""
    if (crawl := session.state.crawl) is None:
        return 0
    return len(crawl.stored.among(crawl.stored.vertices(), max(0, session.run.not_before)))


def _requests_per_list(session: Session) -> float:
    """Degrees have heavy tails, so a list that goes on counts as half read."""
    begun = _lists_fetched(session)
    unfinished = min(begun, session.state.graph.state.count(STARTED))
    return session.stats.requests / (begun - unfinished / 2) if begun else 1


def _lists_fetched(session: Session) -> int:
    """Begun or refused in this session, and not taken from the cache."""
    states, stats = session.state.graph.state, session.stats
    return max(0, len(states) - states.count(UNREAD) - stats.cache_hits + stats.value_hits)
