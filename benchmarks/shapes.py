"""Graphs of many shapes, as igraph graphs. Each function takes about how many edges to make."""

import math
import random

import igraph


def path(edges):
    return igraph.Graph.Ring(edges + 1, circular=False)


def star(edges):
    return igraph.Graph.Star(edges + 1)


def grid(edges):
    return igraph.Graph.Lattice([math.isqrt(edges // 2)] * 2, circular=False)


def hubs(edges):
    """Two hubs, 0 and 1, with the same followers."""
    return igraph.Graph.Full_Bipartite(2, edges // 2)


def cliques(edges, size=10):
    """A chain of cliques."""
    starts = range(0, edges // (math.comb(size, 2) + 1) * size, size)
    inside = [(at + v, at + u) for at in starts for v in range(size) for u in range(v)]
    return igraph.Graph(inside + [(at - 1, at) for at in starts[1:]])


def tails(edges):
    """Degrees with a heavy tail, the highest first."""
    random.seed(1)  # igraph draws from this generator.
    fitness = [(v + 1) ** -0.7 for v in range(edges // 5)]
    return _without_isolated(igraph.Graph.Static_Fitness(edges, fitness))


def uniform(edges):
    """Erdős–Rényi, with a mean degree of 10."""
    random.seed(1)
    return _without_isolated(igraph.Graph.Erdos_Renyi(edges // 5, m=edges))


def _without_isolated(graph):
    """A list of edges cannot hold them."""
    graph.delete_vertices(graph.vs.select(_degree=0))
    return graph


SHAPES = {shape.__name__: shape for shape in (path, star, grid, hubs, cliques, tails, uniform)}
