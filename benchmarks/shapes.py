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


def tree(edges):
    """A binary tree. Numbered by levels, its two columns would be refused as two kinds of id."""
    numbers = random.Random(1).sample(range(edges + 1), edges + 1)
    return igraph.Graph.Tree(edges + 1, 2).permute_vertices(numbers)


def caterpillar(edges):
    """A path with three leaves on each vertex."""
    spine = edges // 4
    legs = [(leg % spine, leg) for leg in range(spine, 4 * spine)]
    return igraph.Graph([(v - 1, v) for v in range(1, spine)] + legs)


def ladder(edges):
    return igraph.Graph.Lattice([2, edges // 3], circular=False)


def lollipop(edges):
    """A clique with half of the edges, and a path that hangs from it."""
    size = math.isqrt(edges)
    stick = [(v - 1, v) for v in range(size, size + edges // 2)]
    return igraph.Graph(igraph.Graph.Full(size).get_edgelist() + stick)


def islands(edges):
    """Many small components: triangles, each with one more edge."""
    island = (0, 1), (1, 2), (0, 2), (2, 3)
    return igraph.Graph([(at + v, at + u) for at in range(0, edges, 4) for v, u in island])


def nested(edges):
    """A threshold graph, which has about the square root of `edges` distinct core numbers."""
    size = 2 * math.isqrt(edges)
    return igraph.Graph([(v, u) for v in range(size) for u in range(v + 1, size - v)])


def ratings(edges):
    """Two sides: a few items with a heavy tail, and many users who rate five each."""
    dice, items = random.Random(1), range(math.isqrt(edges))
    chosen = dice.choices(items, [1 / (item + 1) for item in items], k=edges)
    pairs = {(len(items) + at // 5, item): None for at, item in enumerate(chosen)}
    return _without_isolated(igraph.Graph(list(pairs)))


def _without_isolated(graph):
    """A list of edges cannot hold them."""
    graph.delete_vertices(graph.vs.select(_degree=0))
    return graph


SHAPES = {
    shape.__name__: shape
    for shape in (
        *(path, star, grid, hubs, cliques, tails, uniform),
        *(tree, caterpillar, ladder, lollipop, islands, nested, ratings),
    )
}
