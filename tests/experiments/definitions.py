"""Exposure from its definitions, by brute force, and a costly source to read it from."""

import itertools
import random
from collections import Counter

import networkx as nx
from hypothesis import strategies as st

from localcore import HiddenVertex, MissingVertex
from tests.reference import graphs

KINDS = ("degree", "pruned", "neighbor", "core")


def exposed(graph, in_arm, k):
    """The set of exposed vertices, for each kind."""

    def backed_by(others):
        return {v for v in in_arm if len(others.intersection(graph[v])) >= k}

    degree = backed_by(in_arm)
    core = degree
    while (smaller := core & backed_by(core)) != core:
        core = smaller
    pruned = backed_by({v for v in in_arm if graph.degree[v] >= k})
    return {"degree": degree, "pruned": pruned, "neighbor": backed_by(degree), "core": core}


def assignments(clusters, p):
    """Every set of treated vertices, with its probability."""
    names = sorted(set(clusters.values()))
    for arms in itertools.product([False, True], repeat=len(names)):
        treated = set(itertools.compress(names, arms))
        chance = p ** len(treated) * (1 - p) ** (len(names) - len(treated))
        yield {v for v, name in clusters.items() if name in treated}, chance


def enumerated(graph, clusters, k, p, arm="treated"):
    """The probability for each (vertex, kind)."""
    total = Counter()
    for treated, chance in assignments(clusters, p):
        in_arm = treated if arm == "treated" else set(graph) - treated
        for kind, vertices in exposed(graph, in_arm, k).items():
            total.update({(v, kind): chance for v in vertices})
    return total


@st.composite
def clustered_graphs(draw, max_vertices=12, max_clusters=7):
    graph = draw(graphs(max_vertices))
    count = draw(st.integers(1, max_clusters))
    rng = random.Random(draw(st.integers(0, 1000)))
    return graph, {v: f"c{rng.randrange(count)}" for v in graph}


class Service:
    """A graph that gives one list at a time, in an order of its own, and counts what is asked."""

    def __init__(self, graph, private=()):
        self.graph = graph
        self.private = set(private)
        self.asked = []

    async def neighbors(self, vertex):
        self.asked.append(vertex)
        if vertex not in self.graph:
            raise MissingVertex(vertex)
        if vertex in self.private:
            raise HiddenVertex(vertex)
        return list(self.graph[vertex])[::-1]


def villages(count, size, seed):
    """Dense groups with some ties between them, and each vertex's group."""
    graph = nx.planted_partition_graph(count, size, 0.6, 1.2 / (count * size), seed=seed)
    return graph, {v: v // size for v in graph}
