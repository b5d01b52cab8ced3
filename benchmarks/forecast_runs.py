"""Real costs of `core` and `approximate`, against which `forecast` is fitted and judged."""

import igraph
import numpy as np
from likely_graphs import FAMILIES, Lists, well_connected

import localcore

CALLS = {"core": localcore.core_numbers, "approximate": localcore.approximate}


def source_of(edges):
    return Lists(igraph.Graph(edges=edges).simplify().get_adjlist())


def generated(number):
    """Two graphs in five lose most edges, as the families hold few that are nearly trees."""
    dice = np.random.default_rng(number)
    edges = FAMILIES[number % len(FAMILIES)](dice)
    if number % 5 < 2:
        edges = edges[dice.random(len(edges)) < dice.uniform(1.3, 4) * edges.max() / len(edges)]
    return source_of(edges)


def asked(source, count, seed, least_degree=1):
    return well_connected(source.lists, count, seed, least_degree)


def real_cost(call, source, vertices, **settings):
    return sum(row.fetches for row in call(source, vertices, cache=False, **settings))
