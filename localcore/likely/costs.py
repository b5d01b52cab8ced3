"""How many lists a run will read, judged from a trial on some of its vertices.

Each vertex asks for what the trial's did, and one that the trial left open asks for many more.
Vertices share lists, so the run reads ever fewer new ones as it nears the size of the graph.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from localcore.search.graph import UNREAD, KnownGraph


class Law(NamedTuple):
    """One command's constants: logs of factors, and powers. A doubt leads to either end."""

    more: float
    """The further lists that an open vertex asks for."""
    more_by_grain: float
    more_by_count: float
    usual_by_count: float
    share: float
    """Of the graph, which a long run reads."""
    demand_doubt: float
    doubt_if_few: float
    share_doubt: float


LAWS = {
    "core": Law(5.82, 0, -0.37, -0.02, 0.01, 0.68, 1.05, 0.23),
    "approximate": Law(5.7, 1.99, -0.48, -0.5, 0.07, 0.56, 0.57, 0.29),
}
"""Fitted on generated graphs by benchmarks/forecast_calibration.py."""

_MOST_LISTS_COMPARED = 5000


class Reach(NamedTuple):
    """How many vertices the run could come upon."""

    vertices: float
    collisions: int
    """The fewer there are behind that figure, the less sure it is."""


class Trial(NamedTuple):
    """How far one command got."""

    vertices: int
    lists: int
    grains: Sequence[float]
    """The `grain` of each vertex that is still open."""
    reach: Reach


def grain(depth: float, tolerance: float) -> float:
    """The step to the next core number over the width allowed. Above 1, only one number will do."""
    if not tolerance:
        return 1
    return min(3, max(0.3, math.log1p(1 / max(1, depth)) / (2 * math.log1p(tolerance))))


def reach_of(graph: KnownGraph, roots: Sequence[int]) -> Reach:
    """Chao's estimate, from the vertices that the lists around one root, and around two, name.

    The lists around one root count as one, since they would overlap in a graph of any size.
    """
    owners, queue = {root: root for root in roots}, list(roots)
    named: dict[int, set[int]] = {root: {root} for root in roots}
    for v in queue:
        named[owners[v]].update(listed := graph.listed(v))
        if len(queue) < len(roots) + _MOST_LISTS_COMPARED:
            found = [u for u in listed if graph.state[u] != UNREAD and u not in owners]
            owners.update(dict.fromkeys(found, owners[v]))
            queue += found
    times = Counter(v for some in named.values() for v in some)
    unread = Counter(count for v, count in times.items() if graph.state[v] == UNREAD)
    return Reach(len(times) + unread[1] ** 2 / (2 * unread[2] + 2), unread[2])


def lists_read(law: Law, trial: Trial, count: int, most_each: float, side: int) -> float:
    """By a run on `count` vertices, with the trial's own lists.

    `side` is -1 for the low end of the range, 0 for its middle and 1 for its high end.
    """
    tried, found = trial.vertices, len(trial.grains)
    if tried == count and not found:
        return count if side < 0 else trial.lists
    scale, usual = count / tried, trial.lists / tried
    room = max(0, most_each - usual)
    typical = math.exp(law.more) * scale**law.more_by_count
    asked = [min(room, typical * each**law.more_by_grain) for each in trial.grains or [1]]
    more = sum(asked) / len(asked)
    open_count = found + (count - tried) * (found + 0.5) / (tried + 1)
    demand = count * max(0, usual - 1) * scale**law.usual_by_count + open_count * more
    demand *= math.exp(side * (law.demand_doubt + law.doubt_if_few / math.sqrt(1 + found)))
    size, collisions = trial.reach
    supply = max(size - count, size / 10)
    supply *= math.exp(law.share + side * (law.share_doubt + 1 / math.sqrt(1 + collisions)))
    return max(trial.lists, count + supply * -math.expm1(-demand / supply))
