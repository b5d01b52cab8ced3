"""Runs searches on a networkx graph with no engine, and gives the answers by definition."""

import math
import random

import networkx as nx

from localcore.search.bounds import Bounds
from localcore.search.graph import COMPLETE, KnownGraph
from localcore.search.protocol import Costs

SHAPES = {
    "sparse": lambda n, seed: nx.gnm_random_graph(n, 2 * n, seed),
    "dense": lambda n, seed: nx.gnm_random_graph(n, 6 * n, seed),
    "tails": lambda n, seed: nx.powerlaw_cluster_graph(n, 3, 0.5, seed),
    "cliques": lambda n, seed: nx.relaxed_caveman_graph(n // 5, 5, 0.2, seed),
    "ring": lambda n, seed: nx.newman_watts_strogatz_graph(n, 2, 0.01, seed),
    "directed": lambda n, seed: nx.gnm_random_graph(n, 3 * n, seed, directed=True),
}


def generated(shape, size, seed):
    graph = SHAPES[shape](size, seed)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


class Reader:
    """Feeds a graph on 0 to n − 1 into a `KnownGraph`, a page at a time."""

    def __init__(self, graph, page_size=10**9, hidden=()):
        self.graph, self.known = graph, KnownGraph(graph.is_directed())
        self.known.number_all(range(len(graph)))
        self.bounds = Bounds(self.known)
        self.cores = self.bounds.cores
        self.page_size, self.hidden = page_size, set(hidden)
        self.shown, self.asked = dict.fromkeys(graph, 0), []

    def read(self, v):
        assert self.known.state[v] < COMPLETE, "a search asked for a finished list"
        self.asked.append(v)
        if v in self.hidden:
            self.known.close(v)
            return
        listed, start = list(self.graph[v]), self.shown[v]
        self.shown[v] = end = start + self.page_size
        self.known.add(v, listed[start:end], complete=end >= len(listed))

    def read_at_random(self, count, seed):
        for v in random.Random(seed).sample(list(self.graph), count):
            if self.known.state[v] < COMPLETE:
                self.read(v)

    def run(self, search, pages=math.inf):
        limit = len(self.asked) + pages
        while len(self.asked) < limit and (wanted := search.wanted(Costs()).vertices):
            for v in wanted[: min(len(wanted), limit - len(self.asked))]:
                self.read(v)
        search.conclude()
        return search

    def by_definition(self):
        """The core numbers of the edges shown; and those if incomplete lists are never peeled."""
        seen = nx.create_empty_copy(self.graph)
        for v, end in self.shown.items():
            seen.add_edges_from((v, u) for u in list(self.graph[v])[:end])
        incomplete = {v for v in seen if self.known.state[v] != COMPLETE}
        lower, upper = peeled(seen), peeled(seen, incomplete)
        return {v: (lower[v], upper[v]) for v in seen}


def peeled(graph, kept=frozenset()):
    """The highest level at which each vertex stays. Those that are `kept` have None."""
    left, levels, level = set(graph), dict.fromkeys(kept), 0
    while left - kept:
        if doomed := {v for v in left - kept if len(left.intersection(graph[v])) <= level}:
            left -= doomed
            levels |= dict.fromkeys(doomed, level)
        else:
            level += 1
    return levels
