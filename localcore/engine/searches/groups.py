"""`innermost` and `community` by searches. Ask within `Session.in_use`."""

import dataclasses
import logging
from collections.abc import Sequence

from localcore.engine.drive import drive
from localcore.engine.fetch.budget import Budget
from localcore.engine.searches.rows import core, known_rows
from localcore.engine.session import Session
from localcore.errors import MissingVertex, UsageError
from localcore.output.groups import Community, Innermost
from localcore.records import CoreNumber
from localcore.search.community import CommunitySearch
from localcore.search.innermost import InnermostSearch
from localcore.sources.protocol import Vertex
from localcore.weights import Number

_log = logging.getLogger("localcore")


async def innermost(
    session: Session, seeds: Sequence[Vertex], top: int | None, budget: Budget
) -> Innermost:
    state, client = session.state, session.client
    if not seeds and state.arrays.whole is not None:
        raise UsageError("these limits do not allow for the whole graph; drop them, or name a seed")
    numbers = session.numbers(seeds)
    state.load(numbers)
    state.preload()
    if not (seeds or state.lists):
        raise UsageError(
            "this source cannot list all its vertices, and none of its lists is stored; "
            "name a seed to start from, or repeat the flags of an earlier crawl"
        )
    search, is_cut_short = await drive(
        session, lambda: InnermostSearch(state.bounds.cores, numbers), budget
    )
    for seed, v in zip(seeds, numbers, strict=True):
        if refusal := state.refusal(v):
            client.suggest(seed)
            _log.warning("the seed %r could not be read: its status is %s", seed, refusal)
    if seeds and all(state.refusal(v) == "missing" for v in numbers):
        raise MissingVertex("no seed is a vertex of the source; check their ids")
    rows = known_rows(session, None, is_cut_short, only_deepest=top is None)
    depth = max((row.lower or 0 for row in rows), default=0)
    rows = sorted(rows, key=_deepest_first)[:top]
    if search.pages_asked:
        _log.info("%s", _last_rise(search))
    _report_limit(session, budget, is_cut_short)
    return Innermost(depth, None, _charged(rows, budget))


async def community(
    session: Session, vertex: Vertex, k: Number | None, budget: Budget
) -> Community:
    state = session.state
    root = session.number(vertex)
    # Half of the budget may go to finding k. Otherwise this only shows that the vertex exists.
    own = await core(session, vertex, None if k is None else 0, budget.half())
    if own.status == "missing":
        raise MissingVertex(f"there is no vertex {vertex!r}; check its id")
    if refusal := state.refusal(root):
        _log.warning("the list of %r could not be read: its status is %s", vertex, refusal)

    has_stopped = False

    async def within(level: Number) -> Community:
        nonlocal has_stopped
        threshold = state.graph.threshold_for(level)
        search, is_cut_short = await drive(
            session, lambda: CommunitySearch(state.bounds.cores, root, threshold), budget
        )
        _report_limit(session, budget, is_cut_short and not has_stopped)
        has_stopped |= is_cut_short
        rows = known_rows(session, search.members(), is_cut_short)
        return Community(level, search.is_settled, _charged(rows, budget))

    found = await within(own.lower or 0 if k is None else k)
    # The members' lists may prove the vertex deeper than its own search did.
    while k is None and found.rows and (lower := found.rows[0].lower or 0) > found.k:
        found = await within(lower)
    return found


def _report_limit(session: Session, budget: Budget, is_cut_short: bool) -> None:
    if is_cut_short and not session.is_offline:
        _log.info("the search stopped at %s", budget.limit_reached())


def _last_rise(search: InnermostSearch) -> str:
    read = f"{search.pages_asked:,}"
    if not search.asked_at_rise:
        return f"the depth did not rise in this run; lists read: {read}"
    since = search.pages_asked - search.asked_at_rise
    return f"lists read since the depth last rose: {since:,} of this run's {read}"


def _deepest_first(row: CoreNumber) -> tuple[Number, Number]:
    return -(row.lower or 0), -(row.degree or 0)


def _charged(rows: list[CoreNumber], budget: Budget) -> list[CoreNumber]:
    """The requests serve all the rows, and are charged to the first."""
    return [dataclasses.replace(row, fetches=budget.spent) for row in rows[:1]] + rows[1:]
