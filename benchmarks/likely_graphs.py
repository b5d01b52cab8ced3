"""Generated graphs of many families, on which likely core numbers are calibrated.

Each family takes a random generator, draws its own parameters from it, and gives an array of edges
from the oldest to the newest.
"""

import random

import igraph
import numpy as np

from localcore import HiddenVertex, Page


def activity(dice, count, mean):
    """Expected degrees, with a gamma, lognormal or power-law tail."""
    shapes = [
        dice.gamma(dice.uniform(0.9, 2.5), size=count),
        dice.lognormal(0, dice.uniform(0.6, 1.3), count),
        dice.pareto(dice.uniform(1.2, 2.2), count) + dice.uniform(0.1, 1),
    ]
    weights = shapes[dice.choice(3, p=[0.4, 0.3, 0.3])]
    return np.minimum(weights * mean / weights.mean(), count / 4)


def size_and_degree(dice):
    count = int(np.exp(dice.uniform(np.log(1500), np.log(25000))))
    return count, min(np.exp(dice.uniform(np.log(8), np.log(110))), 1.2e6 / count)


def at(weights, positions):
    """The vertices at these positions of a circle of length 1, where each fills its weight."""
    return np.searchsorted(np.cumsum(weights) / weights.sum(), positions % 1) % len(weights)


def configuration(dice):
    count, mean = size_and_degree(dice)
    stubs = np.repeat(np.arange(count), np.ceil(activity(dice, count, mean / 2)).astype(int))
    return dice.permutation(stubs)[: len(stubs) // 2 * 2].reshape(-1, 2)


def sparse_random(dice):
    """Relays with about ten links among many leaves, or one Poisson law."""
    count = int(dice.integers(5000, 30000))
    weights = np.where(dice.random(count) < dice.choice([0.25, 0.4, 1]), dice.uniform(6, 14), 1.2)
    return at(weights, dice.random((int(weights.sum() / 2), 2)))


def block_edges(dice, weights, blocks):
    """Edges within blocks, by weight."""
    order = np.argsort(blocks, kind="stable")
    mass = np.bincount(blocks, weights) / weights.sum()
    first = at(weights, dice.random(int(weights.sum() / 2)))
    inside = np.cumsum(mass)[blocks[first]] - mass[blocks[first]] * dice.random(len(first))
    return np.column_stack([first, order[at(weights[order], inside)]])


def blocks(dice):
    """A degree-corrected block model, whose blocks differ in size and density."""
    count, mean = size_and_degree(dice)
    kinds, mixing = int(np.exp(dice.uniform(1, 5))), dice.uniform(0.05, 0.5)
    block = at(dice.lognormal(0, 0.7, kinds), dice.random(count))
    weights = activity(dice, count, mean) * dice.lognormal(0, dice.uniform(0.1, 0.5), kinds)[block]
    parts = [block_edges(dice, weights * (1 - mixing), block)]
    parts.append(block_edges(dice, weights * mixing, 0 * block))
    return dice.permutation(np.concatenate(parts))


def overlapping(dice, size=None):
    """Each vertex is in a large, a middling and a small community, and favours one or another."""
    count, mean = size or size_and_degree(dice)
    large = at(dice.lognormal(0, 0.5, 8), dice.random(count))
    weights = activity(dice, count, mean) * dice.lognormal(0, 0.35, 8)[large]
    layers = [0 * large, large]
    for size in dice.uniform(2, 6) * mean, dice.uniform(0.5, 1.5) * mean:
        rank = large + dice.random(count) * dice.choice([1, 2])
        rank += np.log(weights) * dice.uniform(0, 0.3)
        sizes = dice.lognormal(0, 0.7, max(2, int(count / size)))
        layers.append(at(sizes, (rank.argsort().argsort() + 0.5) / count))
    shares = dice.dirichlet([0.7, 2, 2, 2], count).T
    parts = [block_edges(dice, weights * s, layer) for s, layer in zip(shares, layers, strict=True)]
    return dice.permutation(np.concatenate(parts))


def soft_geometric(dice):
    """Vertices on a circle, with unequal weights, whose edges are mostly short."""
    count, mean = size_and_degree(dice)
    waves = np.sin(np.outer(np.arange(count) / count, dice.uniform(5, 100, 4))).sum(axis=1)
    weights = activity(dice, count, mean) * np.exp(waves * dice.uniform(0, 0.4))
    starts = dice.random(int(weights.sum() / 2))
    first = at(weights, starts)
    reach = dice.pareto(dice.uniform(0.4, 1.2), len(first)) * (weights[first] + mean) / 2 / count
    second = at(weights, starts + reach * dice.choice([-1, 1], len(first)))
    return np.column_stack([first, second])


def cliques(dice):
    """Co-authorship: a union of teams, drawn from groups that lie near each other."""
    count = int(dice.integers(4000, 20000))
    weights = activity(dice, count, 3) + 0.3
    sizes = 2 + dice.pareto(dice.uniform(1.8, 3), int(count * dice.uniform(0.5, 1.5))) * 4
    edges = []
    for size in np.minimum(sizes, dice.integers(25, 70)).astype(int):
        reach = dice.standard_cauchy(size) * (size + 4) * 0.7 / count
        edges.append(dice.random() + reach[np.column_stack(np.triu_indices(size, 1))])
    return at(weights, np.concatenate(edges))


def attachment(dice):
    """Preferential attachment, in which a newcomer often joins a friend of its last friend."""
    count, mean = int(dice.integers(3000, 15000)), dice.uniform(3, 20)
    closing, coin = dice.uniform(0.1, 0.9), random.Random(int(dice.integers(1 << 30)))
    links = np.ceil(activity(dice, count, mean)) if dice.random() < 0.8 else np.full(count, mean)
    lists, ends = [[1], [0]], [0, 1]
    for v in range(2, count):
        friends = [coin.choice(ends)]
        for _ in range(min(int(links[v]), 200) - 1):
            friends.append(coin.choice(lists[friends[-1]] if coin.random() < closing else ends))
        lists.append(list(dict.fromkeys(friends)))
        for u in lists[v]:
            lists[u].append(v)
            ends += u, v
    return np.reshape(ends, (-1, 2))


def forest_fire(dice):
    random.seed(int(dice.integers(1 << 30)))  # igraph draws from this generator.
    graph = igraph.Graph.Forest_Fire(
        int(dice.integers(4000, 12000)), dice.uniform(0.28, 0.34), 0.9, 2
    )
    return np.array(graph.get_edgelist())


def geometric(dice):
    random.seed(int(dice.integers(1 << 30)))
    radius = np.sqrt(dice.uniform(10, 50) / 5000 / np.pi)
    return dice.permutation(igraph.Graph.GRG(5000, radius).get_edgelist())


def lattice(dice):
    """A square lattice or a torus, where each vertex reaches a few steps; some lack edges."""
    reach, is_torus = int(dice.integers(2, 5)), dice.random() < 0.4
    edges = dice.permutation(
        igraph.Graph.Lattice([70, 70], nei=reach, circular=is_torus).get_edgelist()
    )
    return edges[: int(len(edges) * min(1, dice.uniform(0.75, 1.15)))]


def near_regular(dice):
    """A ring with some edges rewired, or a random graph whose degrees are all alike."""
    random.seed(int(dice.integers(1 << 30)))
    half = int(dice.integers(5, 16))
    graphs = [
        igraph.Graph.Watts_Strogatz(1, 4000, half, dice.uniform(0.02, 0.3)),
        igraph.Graph.K_Regular(4000, 2 * half),
        igraph.Graph.Erdos_Renyi(4000, m=4000 * half),
    ]
    return dice.permutation(graphs[dice.integers(3)].get_edgelist())


def small(dice):
    """So few vertices that a sample is a good part of them. Degrees may be alike or far apart."""
    count = int(np.exp(dice.uniform(np.log(80), np.log(1400))))
    mean = min(count / 2, np.exp(dice.uniform(np.log(12), np.log(80))))
    weights = activity(dice, count, 1) ** dice.choice([0, 0.3, 0.7, 1, 1])
    block, mixing = dice.integers(dice.integers(1, 12), size=count), dice.uniform(0.1, 1)
    weights *= dice.lognormal(0, dice.uniform(0, 0.3), 12)[block]
    weights *= mean / weights.mean()
    parts = [block_edges(dice, weights * (1 - mixing), block)]
    parts.append(block_edges(dice, weights * mixing, 0 * block))
    return dice.permutation(np.concatenate(parts))


def campus(dice):
    """Deep cores among so few vertices that 1,000 lists are most of the graph."""
    return overlapping(dice, (int(dice.integers(1100, 3000)), dice.uniform(45, 120)))


def dense(dice):
    """A random graph with a good part of all possible edges."""
    count = int(np.exp(dice.uniform(np.log(90), np.log(700))))
    weights = activity(dice, count, 1) ** dice.choice([0, 0, 0.15, 0.4])
    return at(weights, dice.random((int(count**2 * dice.uniform(0.06, 0.45)), 2)))


def two_sided(dice):
    """People and the items that they chose, often within their own taste. It has no triangle."""
    people = int(dice.integers(1500, 8000))
    items, edges = int(people * dice.uniform(0.04, 1)), int(people * dice.uniform(4, 25))
    first = dice.random(edges)
    second = first + dice.standard_cauchy(edges) * dice.choice([0.01, 0.05, 10])
    sides = [activity(dice, count, 1) ** dice.choice([0, 0.6, 1, 1]) for count in (people, items)]
    return np.column_stack([at(sides[0], first), people + at(sides[1], second)])


def equal_links(dice):
    """Each newcomer makes as many links, so that even a hub is no deeper than the rest."""
    random.seed(int(dice.integers(1 << 30)))
    count, links = int(dice.integers(2000, 10000)), int(dice.integers(3, 16))
    return np.array(igraph.Graph.Barabasi(count, links, power=dice.uniform(0.5, 1)).get_edgelist())


def relays(dice):
    """Some vertices each link to a few at random, and the others make no link."""
    count, links = int(dice.integers(8000, 40000)), int(dice.integers(5, 14))
    first = np.arange(int(count * dice.uniform(0.15, 0.5))).repeat(links)
    weights = activity(dice, count, 1) ** dice.uniform(0, 0.8)
    weights[: first[-1]] *= dice.uniform(1, 3)
    return dice.permutation(np.column_stack([first, at(weights, dice.random(len(first)))]))


def pockets(dice):
    """Long thin chains, with small dense groups here and there."""
    count = int(dice.integers(3000, 8000))
    later = np.arange(1, count)
    later = np.r_[later, dice.choice(later, int(count * dice.uniform(0.1, 0.5)))]
    edges = [np.column_stack([later, np.maximum(0, later - dice.geometric(0.15, len(later)))])]
    for size in dice.integers(5, 20, count // 60):
        first = dice.integers(count - 20)
        ends = activity(dice, size, 1), dice.random((int(size * dice.uniform(1, 5)), 2))
        edges.append(first + at(*ends))
    return dice.permutation(np.concatenate(edges))


def grid(dice):
    """A lattice in two or three dimensions, whose depth is set by its far border."""
    sides = [int(dice.integers(25, 80))] * 2 if dice.random() < 0.6 else [16] * 3
    graph = igraph.Graph.Lattice(sides, nei=int(dice.integers(1, 4)), circular=False)
    return dice.permutation(graph.get_edgelist())


def arcs(dice):
    """Another family's edges, of which some are mutual. The others may mostly point one way."""
    edges = dice.choice([overlapping, blocks, soft_geometric, attachment, forest_fire, small])(dice)
    edges = np.sort(edges) if dice.random() < 0.3 else edges
    is_turned = dice.random(len(edges)) < dice.choice([0.1, 0.5, 0.9])
    edges = np.where(is_turned[:, None], edges[:, ::-1], edges)
    both_ways = np.stack([edges, edges[:, ::-1]], axis=1)
    is_mutual = dice.random(len(edges)) < dice.uniform(0, 0.7)
    return both_ways[np.column_stack([np.ones(len(edges), bool), is_mutual])]


FAMILIES = [
    *(overlapping, blocks, soft_geometric, cliques, attachment, configuration),
    *(overlapping, sparse_random, forest_fire, geometric, overlapping, cliques, lattice),
    *(near_regular, soft_geometric),
]
"""Those most like social graphs come more than once."""
HARD_FAMILIES = [
    *(dense, two_sided, arcs, equal_links, campus, relays, pockets, grid),
    *(overlapping, arcs, blocks, attachment, soft_geometric),
]
"""The last few are here for their hubs."""
FIRST_SMALL, FIRST_HARD = 150, 186


def with_cores(edges, is_directed=False):
    """The lists, newest first, and the core numbers. Of arcs, the out-lists and the out-cores."""
    lists = [{} for _ in range(edges.max() + 1)]
    for u, v in edges.tolist():
        if u != v:
            lists[u][v] = None
            if not is_directed:
                lists[v][u] = None
    cores = igraph.Graph(len(lists), edges.tolist(), is_directed).simplify().coreness("out")
    return [list(some)[::-1] for some in lists], np.array(cores)


def family_of(number):
    if number >= FIRST_HARD:
        return HARD_FAMILIES[(number - FIRST_HARD) % len(HARD_FAMILIES)]
    return FAMILIES[number % len(FAMILIES)] if number < FIRST_SMALL else small


def generated(number):
    """The name, the lists and the core numbers of one of an endless series."""
    family = family_of(number)
    edges = family(np.random.default_rng(number))
    return f"{family.__name__}-{number}", *with_cores(edges, family is arcs)


def well_connected(lists, count, seed, least_degree=10):
    eligible = [v for v, some in enumerate(lists) if len(some) >= least_degree]
    return np.random.default_rng(seed).permutation(eligible)[:count].tolist()


class Lists:
    """A costly source: a list is a request."""

    def __init__(self, lists, direction="either"):
        self.lists, self.direction = lists, direction

    async def neighbors(self, vertex):
        return self.lists[vertex]


class Pages(Lists):
    """A page is a request, and some accounts are private."""

    def __init__(self, lists, size, private_share):
        self.lists, self.size = lists, size
        self.private = set(
            random.Random(0).sample(range(len(lists)), int(private_share * len(lists)))
        )

    async def page(self, vertex, cursor):
        if vertex in self.private:
            raise HiddenVertex(vertex)
        listed, end = self.lists[vertex], int(cursor or 0) + self.size
        return Page(listed[end - self.size : end], str(end) if end < len(listed) else None)
