"""How many lists a run will read, judged from a trial on some of its vertices.

Each vertex asks for what the trial's did, and one that the trial left open asks for many more.
Vertices share lists, so the run reads ever fewer new ones as it nears the size of the graph.
"""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import fmean, harmonic_mean
from typing import NamedTuple

from localcore.search.graph import UNREAD, KnownGraph


class Law(NamedTuple):
    """One command's constants. Each is the log of a factor, or its slope in one feature."""

    more: float
    """The further lists that an open vertex asks for."""
    more_by_grain: float
    more_by_tolerance: float
    more_by_novelty: float
    usual: float
    """What a vertex outside the trial asks for, over what one in it did."""
    usual_by_novelty: float
    usual_by_depth: float
    share: float
    """Of the `Reach`, which a long run reads."""
    share_by_skew: float
    share_by_open: float
    demand_doubt: float
    """The doubts lead from the middle to either end of the range."""
    doubt_if_few_open: float
    share_doubt: float
    doubt_if_few_collisions: float


LAWS = {
    "core": Law(6.51, 0, 0, 1.38, -0.03, -0.03, -0.03, -0.55, 0.27, 0.45, 2.03, 0.5, 0.16, 2.06),
    "approximate": Law(
        2.15, 1.46, 2.66, 4.05, 0.6, 0.7, -0.72, 0.14, -0.4, 0.06, 0.34, 1.88, 0.27, 1.32
    ),
}
"""Fitted on generated graphs by benchmarks/forecast_calibration.py."""

_MOST_LISTS_COMPARED = 5000
_USUAL_TOLERANCE = 0.1
_MOST_SKEW = 8


class Reach(NamedTuple):
    """What the overlap of the trial's lists says of the graph."""

    vertices: float
    """How many the run could come upon."""
    collisions: int
    """The fewer there are behind that figure, the less sure it is."""
    lists_to_overlap: float
    """After so many lists, the vertex of a typical entry has been named once before."""
    skew: float
    """The mean length of the lists over their harmonic mean. Skew hides vertices from Chao."""


class Trial(NamedTuple):
    """How far one command got."""

    vertices: int
    lists: int
    grains: Sequence[float]
    """The `grain` of each vertex that is still open."""
    tolerance: float
    depth: float
    """The mean of the likely core numbers."""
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
    entries = sum(count * many for count, many in unread.items())
    pairs = sum(count * (count - 1) * many for count, many in unread.items())
    lengths = [max(1, graph.shown(v)) for v in queue[len(roots) :] or queue]
    return Reach(
        vertices=len(times) + unread[1] ** 2 / (2 * unread[2] + 2),
        collisions=unread[2],
        lists_to_overlap=len(queue) * (entries + 1) / (pairs + 2),
        skew=min(_MOST_SKEW, fmean(lengths) / harmonic_mean(lengths)),
    )


def lists_read(law: Law, trial: Trial, count: int, most_each: float, side: int) -> float:
    """By a run on `count` vertices, with the trial's own lists.

    `side` is -1 for the low end of the range, 0 for its middle and 1 for its high end.
    """
    if trial.vertices == count and not trial.grains:
        return count if side < 0 else trial.lists
    demand, supply = _demand(law, trial, count, most_each, side), _supply(law, trial, count, side)
    return max(trial.lists, count + demand * supply / math.hypot(demand, supply))


def _demand(law: Law, trial: Trial, count: int, most_each: float, side: int) -> float:
    """The lists that the vertices ask for besides their own, if the graph has enough."""
    tried, found, usual = trial.vertices, len(trial.grains), trial.lists / trial.vertices
    # A sample whose lists name the same vertices tells more of each, and so ends sooner.
    novelty = 1 / (1 + count / trial.reach.lists_to_overlap)
    typical = math.exp(law.more + law.more_by_novelty * novelty)
    typical *= (_USUAL_TOLERANCE / (trial.tolerance or _USUAL_TOLERANCE)) ** law.more_by_tolerance
    room = max(1e-9, most_each - usual)
    more = fmean(1 / (g**-law.more_by_grain / typical + 1 / room) for g in trial.grains or [1])
    untried = (
        law.usual + law.usual_by_novelty * novelty + law.usual_by_depth * math.log(trial.depth)
    )
    like_tried = tried + (count - tried) * math.exp(untried)
    open_count = found + (count - tried) * (found + 0.5) / (tried + 1)
    doubt = law.demand_doubt + law.doubt_if_few_open / math.sqrt(1 + found)
    return (like_tried * max(0, usual - 1) + open_count * more) * math.exp(side * doubt)


def _supply(law: Law, trial: Trial, count: int, side: int) -> float:
    """The lists that a run could read besides those of its vertices."""
    reach, open_share = trial.reach, len(trial.grains) / trial.vertices
    share = law.share + law.share_by_skew * math.log(reach.skew) + law.share_by_open * open_share
    doubt = law.share_doubt + law.doubt_if_few_collisions / math.sqrt(1 + reach.collisions)
    return max(reach.vertices - count, reach.vertices / 10) * math.exp(share + side * doubt)
