"""Real costs of `core` and `approximate`, against which `forecast` is fitted and judged."""

import asyncio
from itertools import pairwise

import igraph
import numpy as np
from likely_graphs import FAMILIES, Lists, small, well_connected

import localcore

CALLS = {"core": localcore.core_numbers, "approximate": localcore.approximate}


def source_of(edges):
    return Lists(igraph.Graph(edges=edges).simplify().get_adjlist())


def generated(number):
    """Two graphs in seven lose most edges, as the families hold few that are nearly trees."""
    dice, families = np.random.default_rng(number), [*FAMILIES, small]
    edges = families[number % len(families)](dice)
    if number % 7 in (1, 4):
        edges = edges[dice.random(len(edges)) < dice.uniform(1.3, 4) * edges.max() / len(edges)]
    return source_of(edges)


def asked(source, count, seed, least_degree=1):
    return well_connected(source.lists, count, seed, least_degree)


def real_cost(call, source, vertices, **settings):
    return sum(row.fetches for row in call(source, vertices, cache=False, **settings))


def costs_of_proofs(source, vertices, counts):
    """What `core` costs for the first so many vertices. The runs share lists, to save time."""

    async def costs():
        found = []
        async with localcore.Estimator(source, cache=False) as graph:
            for start, end in pairwise([0, *counts]):
                async for _ in graph.core_many(vertices[start:end]):
                    pass
                found.append(graph.stats.requests)
        return found

    return asyncio.run(costs())
