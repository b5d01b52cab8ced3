"""Having `Trust` check a search of a crawl before its outcome becomes a row."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence

from localcore.engine.fetch.budget import Budget
from localcore.engine.session import Session
from localcore.engine.state.trust import Trust
from localcore.search.protocol import Outcome, S

_REQUESTS_AWAITED, _SECONDS_BETWEEN_LOOKS = 256, 0.005


async def reviewed(
    session: Session, trust: Trust, search: Callable[[], Awaitable[Outcome[S]]], budget: Budget
) -> Outcome[S]:
    """Run `search`, and again whenever `Trust.review` drops values.

    If the review has only stopped believing a list, the repeat sends no request.
    """
    state, lengths = session.state, trust.lengths
    outcome, may_wait = await search(), True
    while True:
        version, targets = state.known.version, outcome.search.targets
        may_read = trust.review(targets)
        if state.known.version == version:
            if outcome.is_cut_short or outcome.search.is_settled:
                return outcome
            if not lengths.may_keep_open(targets):
                return outcome
            if not may_wait or session.in_use().queries == 1:
                lengths.explain(targets)
                return outcome
            await _wait_for_others(session, trust, targets, budget)
            may_read, may_wait = not lengths.may_keep_open(targets), False
        if may_read:
            outcome = await search()
        else:
            pages, budget.pages_allowed = budget.pages_allowed, 0
            again = await search()
            budget.pages_allowed = pages
            was_cut_short = outcome.is_cut_short or budget.is_late
            outcome = Outcome(again.search, again.is_cut_short and was_cut_short)


async def _wait_for_others(
    session: Session, trust: Trust, targets: Sequence[int], budget: Budget
) -> None:
    """Wait briefly: another query may read a list that shows a suspected cap to be none."""
    last_request = session.stats.requests + _REQUESTS_AWAITED
    trust.queries_waiting += 1
    try:
        while trust.lengths.may_keep_open(targets):
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            are_all_waiting = session.in_use().queries <= trust.queries_waiting
            if are_all_waiting or budget.is_late or session.stats.requests > last_request:
                break
    finally:
        trust.queries_waiting -= 1
