"""The rows of single vertices by searches. Ask within `Session.in_use`."""

import operator
from collections.abc import Collection, Sequence
from itertools import repeat

from localcore.engine.arrays.blocks import Block, records
from localcore.engine.drive import drive
from localcore.engine.fetch.budget import Budget
from localcore.engine.session import Session
from localcore.records import CoreNumber, Estimate, Status
from localcore.search.core import CoreSearch
from localcore.search.graph import COMPLETE, UNBOUNDED, UNREAD, bounded
from localcore.search.k_hat import KHatSearch
from localcore.search.peeling import all_core_numbers
from localcore.search.protocol import WholeLists
from localcore.search.scopes import Ball
from localcore.sources.protocol import Vertex
from localcore.weights import Number


async def core(
    session: Session, vertex: Vertex, at_least: Number | None, budget: Budget
) -> CoreNumber:
    bounds, root = session.state.bounds, session.number(vertex)
    goal = None if at_least is None else bounds.graph.threshold_for(at_least)
    search, is_cut_short = await drive(
        session, lambda: CoreSearch(bounds.cores, root, goal), budget, f"core {at_least}"
    )
    lower, upper = search.bounds
    may_not_exist = is_cut_short and (lower, upper) == (0, UNBOUNDED)
    shown = bounds.graph.as_shown
    is_exact = shown(lower) == shown(bounded(upper))
    is_answered = (is_exact or search.is_settled) and not may_not_exist
    status = finish(session, vertex, root, is_answered, is_cut_short)
    session.run.has_left_core_open |= lower != upper and status != "missing"
    is_unknown = status == "missing" or (status in ("hidden", "error") and lower == 0)
    values = shown(bounds.degree(root)), None if is_unknown else shown(lower), shown(bounded(upper))
    as_of = session.as_of(root, own_list_only=status == "missing")
    return CoreNumber(vertex, *values, is_exact, budget.spent, status, as_of)


async def estimate(
    session: Session, vertex: Vertex, delta: int, induced: bool, budget: Budget
) -> Estimate:
    state, root, version = session.state, session.number(vertex), None
    bounds, k_breve, is_final = state.bounds, None, True
    while version != state.known.version:
        search, is_cut_short = await drive(
            session, lambda: KHatSearch(bounds.k_hat, root, delta), budget, f"k_hat {delta}"
        )
        version = state.known.version
        if induced:
            k_breve, is_final, is_ball_cut_short = await _k_breve(session, root, delta, budget)
            is_cut_short |= is_ball_cut_short
    shown, k_hat = bounds.graph.as_shown, bounded(bounds.k_hat.high(root, delta))
    values = shown(bounds.degree(root)), shown(k_hat), shown(k_breve)
    status = finish(session, vertex, root, search.is_settled and is_final, is_cut_short)
    if state.refusal(root):
        values = None, None, None
    as_of = session.as_of(root, own_list_only=delta == 0 or state.refusal(root) is not None)
    return Estimate(vertex, delta, *values, budget.spent, status, as_of)


async def read_lists(session: Session, vertices: Sequence[int], budget: Budget) -> list[Status]:
    """Read whole lists into the known graph, together. ``ok`` means that one is complete."""
    state, graph = session.state, session.state.graph
    await drive(session, lambda: WholeLists(graph, vertices), budget)
    state.note_answer(())
    return [
        state.status(v, graph.state[v] == COMPLETE, graph.state[v] < COMPLETE) for v in vertices
    ]


def known_rows(
    session: Session,
    vertices: Collection[int] | None,
    is_cut_short: bool,
    only_deepest: bool = False,
) -> list[CoreNumber]:
    """The bounds that the lists in memory give for these vertices, or for all that they show."""
    state, graph, known = session.state, session.state.graph, session.state.bounds
    if state.trust:
        state.trust.review(())
    lows, highs = (all_core_numbers(graph, each) for each in (graph.strength, graph.max_degree))
    known.cores.update()
    if vertices is None:
        vertices = [
            v
            for v in range(len(graph.ids))
            if graph.dependents[v] or (graph.state[v] != UNREAD and not state.refusal(v))
        ]
    low, high, shown = known.cores.low, known.cores.high, graph.as_shown
    lows = list(map(max, lows, low))
    if only_deepest:
        least = graph.threshold_for(shown(max(map(lows.__getitem__, vertices), default=0)))
        vertices = [v for v in vertices if lows[v] >= least]
    lowers = [lows[v] for v in vertices]
    uppers = map(max, lowers, (min(highs[v], high[v]) for v in vertices))
    lower, upper = list(map(shown, lowers)), list(map(shown, map(bounded, uppers)))
    exact = list(map(operator.eq, lower, upper))
    columns: Block = {
        "vertex": [graph.ids[v] for v in vertices],
        "degree": list(map(shown, map(known.degree, vertices))),
        "lower": lower,
        "upper": upper,
        "exact": exact,
        "fetches": [0] * len(vertices),
        "status": list(map(state.status, vertices, exact, repeat(is_cut_short))),
        "as_of": list(map(session.as_of, vertices)),
    }
    rows = records(CoreNumber, columns)
    if state.trust and any(map(state.trust.lengths.withholds, vertices)):
        state.trust.lengths.explain(vertices)
    state.note_answer(())
    return rows


async def load_crawl(session: Session) -> None:
    """Take every stored list into the state. It enters `in_use` itself."""
    async with session.in_use() as state:
        state.catch_up()
        while state.load_more():
            pass


async def crawl_rows(session: Session) -> list[CoreNumber]:
    """The bounds of every vertex that a stored list shows. It enters `in_use` itself."""
    await load_crawl(session)
    return known_rows(session, None, is_cut_short=True)


async def _k_breve(
    session: Session, root: int, delta: int, budget: Budget
) -> tuple[int, bool, bool]:
    """A lower bound, whether it is the paper's value, and whether the budget cut it short."""
    bounds, name = session.state.bounds, f"k_breve {delta}"
    if delta == 0:
        return 0, True, False
    if delta in (finished := bounds.k_breve.get(root, {})):
        return finished[delta], True, False
    if budget.is_overdue:
        return bounds.graph.least_core(root), False, True
    bounds.learn(root, core=(0, bounds.k_hat.high(root, delta)))
    search, is_cut_short = await drive(
        session, lambda: CoreSearch(Ball(bounds.cores, root, delta), root), budget, name
    )
    lower, upper = search.bounds
    if name in (dead_ends := bounds.dead_ends.get(root, {})):
        lower = dead_ends[name] = max(lower, dead_ends[name])
    if lower == upper:
        bounds.learn(root, k_breve=[(delta, lower)], core=(lower, None))
    return lower, lower == upper, is_cut_short


def finish(
    session: Session, vertex: Vertex, root: int, is_answered: bool, is_cut_short: bool
) -> Status:
    """End a query about `vertex`: queue its values for the memo, and return its status."""
    status = session.state.status(root, is_answered, is_cut_short)
    if status == "missing":
        session.client.suggest(vertex)
    session.state.note_answer([root])
    return status
