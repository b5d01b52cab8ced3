"""Small social graphs, with networkx's core numbers."""

import functools
import math
import random
import statistics

import networkx as nx


@functools.cache
def social(directed=False):
    """1,500 vertices in ten communities, with unequal degrees. Lists are newest first."""
    dice = random.Random(1)
    weights = [dice.lognormvariate(0, 0.8) for _ in range(1500)]
    graph = nx.DiGraph() if directed else nx.Graph()
    for start, size, edges in [
        (0, 1500, 9000),
        *((150 * i, 150, 700 + 200 * i) for i in range(10)),
    ]:
        block = range(start, start + size)
        ends = dice.choices(block, weights[start : start + size], k=2 * edges)
        graph.add_edges_from(zip(ends[::2], ends[1::2], strict=True))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


@functools.cache
def cores():
    return nx.core_number(social())


def well_connected(count):
    return random.Random(2).sample([v for v, degree in social().degree if degree >= 15], count)


def log_errors(rows, truth=None):
    return [math.log(row.likely / (truth or cores())[row.vertex]) for row in rows]


def mean_error(rows, truth=None):
    return statistics.fmean(map(abs, log_errors(rows, truth)))


def coverage(rows, truth=None):
    """The share of intervals that hold the core number. The proved bounds all must."""
    truth = truth or cores()
    hits = []
    for row in rows:
        high, upper = (math.inf if end is None else end for end in (row.likely_high, row.upper))
        assert row.lower <= truth[row.vertex] <= upper
        assert row.lower <= row.likely_low <= row.likely <= high <= upper
        hits.append(row.likely_low <= truth[row.vertex] <= high)
    return statistics.fmean(hits)
