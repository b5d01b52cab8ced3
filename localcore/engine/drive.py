"""The one loop that runs a search: ask what it wants, and get that in the cheapest way."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from localcore.engine.fetch.budget import Budget
from localcore.engine.fetch.fetcher import PageOrder
from localcore.engine.reviewing import reviewed
from localcore.engine.session import Session
from localcore.engine.state.trust.arcs import OneWayArcs
from localcore.search.protocol import Need, Outcome, S, Search, WholeLists


async def drive(
    session: Session,
    start: Callable[[], S],
    budget: Budget,
    name: str | None = None,
) -> Outcome[S]:
    """Run a search to its end or the budget's, starting it over whenever the state's version moves.

    Use within `Session.in_use`. If closed lists keep it from an answer, that is recorded under
    `name`, so that a repeat spends no request.
    """
    state, trust = session.state, session.state.trust
    run = partial(_search, session, start, budget, name, trust.arcs if trust else None)
    outcome = await (reviewed(session, trust, run, budget) if trust else run())
    search, targets = outcome.search, outcome.search.targets
    state.pages.report_dangling(targets, with_neighbors=True)
    is_temporary = state.pages.failures or (trust and trust.lengths.capped_sides)
    if name and not (search.is_settled or outcome.is_cut_short or is_temporary):
        state.bounds.dead_ends.setdefault(targets[0], {}).setdefault(name, 0)
    return outcome


async def _read_both_ends_again(session: Session, arcs: OneWayArcs, budget: Budget) -> None:
    """Read two lists that disagree again. Raises if the source is directed, and has not changed."""
    ends, graph = arcs.begin_second_reading(), session.state.graph
    await _search(session, lambda: WholeLists(graph, ends), Budget(None, within=budget), None, None)
    arcs.end_second_reading(ends)


async def _search(
    session: Session,
    start: Callable[[], S],
    budget: Budget,
    name: str | None,
    arcs: OneWayArcs | None,
) -> Outcome[S]:
    """Each pass of the loop is one round. It ends with a search that is of the present version."""
    state, version = session.state, None
    ticket = object()  # Stands for this search in `session.priority`.
    try:
        while True:
            state.catch_up()
            while arcs and arcs.unconfirmed and budget.can_pay:
                await _read_both_ends_again(session, arcs, budget)
            if version != state.known.version:
                version, search, is_stopped = state.known.version, start(), False
                state.recall(targets := search.targets)
                continue
            if budget.is_overdue:
                is_cut_short = True
            elif targets and all(map(state.refusal, targets)):
                is_cut_short = False
            else:
                if (need := await _ask(session, search, budget)) is None:
                    continue
                is_dead_end = name and name in state.bounds.dead_ends.get(targets[0], ())
                is_cut_short = bool(need.vertices) and not is_dead_end
                if is_cut_short and not is_stopped:
                    # After the budget ends, ask once more: other queries may have read its lists.
                    is_stopped = not await _obtain(session, search, need, budget)
                    state.pages.report_dangling(need.vertices)
                    if not is_stopped:
                        await session.priority.wait(ticket, len(need.vertices), budget)
                        await _follow_scan(session, budget)
                    continue
            is_open = not (is_cut_short or search.is_settled)
            if is_open and "missing" not in map(state.refusal, targets) and state.preload():
                version = None  # Start over: a stored list may show a private vertex's edges.
                continue
            if not budget.is_overdue:
                search.conclude()
            if state.audit(targets):
                break
    finally:
        session.priority.leave(ticket)
    return Outcome(search, is_cut_short)


async def _ask(session: Session, search: Search, budget: Budget) -> Need | None:
    """What the search wants next, or None if the version moves or time runs out meanwhile.

    While all connections are in use, a long search pauses, so that their replies are read.
    """
    version, steps = session.state.known.version, search.steps(session.abilities.costs)
    need = next(steps)
    while need is None and not session.fetcher.is_saturated:
        need = next(steps)
    if need is not None:
        return need
    async with session.priority.long_search:
        while need is None:
            await session.fetcher.give_way()
            if version != session.state.known.version or budget.is_overdue:
                return None
            need = next(steps)
    return need


async def _obtain(session: Session, search: Search, need: Need, budget: Budget) -> bool:
    """Get some of `need`, by the cheapest way that gives any. False if the budget allows none.

    It returns before any request if the state or the memo has news, which may change the need.
    """
    state, version = session.state, session.state.known.version
    await session.fetcher.begin_round()
    if budget.is_late:
        return False
    wanted = state.known.to_read(need.vertices)
    if version != state.known.version or state.learn_for_free(wanted, bool(search.targets)):
        return True
    if budget.own_list_only:
        own = [v for v in search.targets if v in need.vertices]
        wanted, need = state.known.to_read(own), Need(own, own if need.degrees == own else ())
    if not wanted or budget.pages_allowed < 1:
        return False
    if need.degrees and await _learn_degrees(session, need.degrees, budget):
        return True
    if budget.review is not None and budget.can_pay:
        await budget.review(wanted, 0)
    if not (orders := state.pages.orders(wanted)):
        state.pages.apply(wanted)
        return True
    count, offered = int(min(len(orders), budget.pages_allowed)), list[int]()
    budget.pages_allowed -= count

    def spares() -> Iterator[PageOrder]:
        yield from orders[count:]
        offered.extend(search.next_best(2 * session.abilities.costs.fill))
        state.load(offered)
        for v in offered:
            yield from state.pages.orders([v])

    try:
        has_fetched = await session.fetcher.fetch(orders[:count], budget, spares())
    except BaseException:
        state.pages.apply([*wanted, *offered])  # Applying a page compares it with stored lists.
        raise
    await _follow_scan(session, budget)
    state.pages.apply([*wanted, *offered])
    return has_fetched


async def _follow_scan(session: Session, budget: Budget) -> None:
    """Let the search end here, if another query has begun to scan the server while it waited."""
    if budget.review and session.abilities.costly:
        await budget.review((), 0)


async def _learn_degrees(session: Session, vertices: Sequence[int], budget: Budget) -> bool:
    """Get degrees, which are cheaper than lists, from the memo or the source. False if none."""
    state, version = session.state, session.state.known.version
    if session.abilities.costly and state.recall(vertices):
        return True
    if not (asked := state.without_degree(vertices)) or not budget.can_pay:
        return False
    if budget.review is not None:
        await budget.review((), len(asked))
    ids = [state.graph.ids[v] for v in asked]
    degrees = await session.fetcher.degrees(ids, budget)
    told = {v: int(degrees[x]) if x in degrees else None for v, x in zip(asked, ids, strict=True)}
    has_news = version != state.known.version or state.learn_degrees(told)
    budget.pages_allowed -= has_news
    return has_news
