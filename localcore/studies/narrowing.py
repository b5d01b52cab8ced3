"""Which lists to read so that a whole sample's bounds close fastest.

A search for one vertex reads what that vertex needs. A study has thousands of open draws and few
requests, so it reads the lists on which the most draws, by weight, depend.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from localcore.engine.fetch.budget import Budget
from localcore.engine.searches.rows import known_rows, read_lists
from localcore.engine.session import Session
from localcore.records import CoreNumber
from localcore.search.graph import COMPLETE, KnownGraph
from localcore.sources.protocol import Vertex

_ROUNDS = 3
"""The lists are ranked this many times. Each ranking is a pass over the known graph."""
_HOPS = 2


async def narrow(session: Session, draws: Mapping[Vertex, float], requests: int) -> None:
    """Spend up to `requests` on the bounds of these weighted vertices. Use within `in_use`."""
    state, goal = session.state, session.stats.requests + requests
    weights = dict(zip(session.numbers(draws), draws.values(), strict=True))
    await read_lists(session, list(weights), session.budget)
    state.recall(list(weights))
    rounds = _ROUNDS
    while rounds and not session.budget.is_late:
        rows = known_rows(session, range(len(state.graph.ids)), is_cut_short=True)
        wanted = _most_awaited(state.graph, rows, weights)
        if state.load(wanted):  # Stored lists are free, and change what is wanted.
            continue
        share = math.ceil((goal - session.stats.requests) / rounds)
        if not (wanted := wanted[: max(0, share) * session.abilities.costs.lists_per_request]):
            return
        # One page of each list, or a celebrity's could take all the requests.
        budget = Budget(None, within=session.budget)
        budget.take_turn(0, len(wanted), own_list_only=False)
        await read_lists(session, wanted, budget)
        rounds -= 1


def _most_awaited(
    graph: KnownGraph, rows: Sequence[CoreNumber], weights: Mapping[int, float]
) -> list[int]:
    """The unread vertices, those that most affect the draws' bounds first.

    A draw's stake is its weight times the width of its interval. It splits that among the
    neighbours whose intervals overlap its own. A read neighbour splits its part again, and an
    unread one adds it to its score.
    """
    lows = [row.lower or 0 for row in rows]
    highs = [math.inf if row.upper is None else row.upper for row in rows]
    stakes = {v: w * (highs[v] - lows[v]) for v, w in weights.items() if highs[v] < math.inf}
    scores = defaultdict[int, float](float)
    for _ in range(_HOPS):
        passed = defaultdict[int, float](float)
        for v, stake in stakes.items():
            low, high = lows[v], highs[v]
            if low < high:
                undecided = [u for u in graph.adjacent[v] if highs[u] > low and lows[u] < high]
                for u in undecided:
                    (scores if graph.state[u] < COMPLETE else passed)[u] += stake / len(undecided)
        stakes = passed
    return sorted(scores, key=scores.__getitem__, reverse=True)
