"""Real costs of `core` and `approximate`, against which `forecast` is fitted and judged."""

import igraph
import numpy as np
from likely_graphs import FAMILIES

import localcore

CALLS = {"core": localcore.core_numbers, "approximate": localcore.approximate}


class Lists:
    """A costly source: a list is a request."""

    def __init__(self, edges):
        self.lists = igraph.Graph(edges=edges).simplify().get_adjlist()

    async def neighbors(self, vertex):
        return self.lists[vertex]


def generated(number):
    """Two graphs in five lose most edges, as the families hold few that are nearly trees."""
    dice = np.random.default_rng(number)
    edges = FAMILIES[number % len(FAMILIES)](dice)
    if number % 5 < 2:
        edges = edges[dice.random(len(edges)) < dice.uniform(1.3, 4) * edges.max() / len(edges)]
    return Lists(edges)


def asked(source, count, seed, least_degree=1):
    eligible = [v for v, some in enumerate(source.lists) if len(some) >= least_degree]
    return np.random.default_rng(seed).permutation(eligible)[:count].tolist()


def real_cost(call, source, vertices, **settings):
    return sum(row.fetches for row in call(source, vertices, cache=False, **settings))
