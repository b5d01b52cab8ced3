"""Weighted graphs for tests, and their cores by the definition, in exact fractions."""

import random
from fractions import Fraction

import networkx as nx

from tests.search.reading import SHAPES, generated

DRAWS = {
    "ones": lambda rng: 1,
    "counts": lambda rng: rng.choice([0, 1, 1, 2, 3, 7]),
    "tenths": lambda rng: rng.randint(1, 9) / 10,
    "tiny": lambda rng: rng.choice([1e-12, 3e-12, 0.1, 1e6]),
    "heavy tail": lambda rng: rng.lognormvariate(0, 3),
    "near ties": lambda rng: 1 + rng.randint(0, 3) * 2**-52,
    "thirds": lambda rng: rng.randint(1, 4) / 3,
    "lost beside large": lambda rng: rng.choice([1e-9, 1e-9, 1e9]),
}


def weighted(seed, size=30):
    """Successive seeds go through the shapes and the kinds of weight, and in time every pair."""
    rng = random.Random(seed)
    graph = generated(list(SHAPES)[seed % len(SHAPES)], size, seed)
    draw = list(DRAWS.values())[(seed + seed // 24) % len(DRAWS)]
    for u, v in graph.edges:
        graph.edges[u, v]["w"] = draw(rng)
    return graph


def direction_for(graph, seed):
    return (
        random.Random(seed).choice(["either", "mutual", "out", "in", "all"])
        if graph.is_directed()
        else "either"
    )


def supporters(graph, direction="either"):
    """For each vertex, the weight of each supporter."""
    if not graph.is_directed():
        return {v: {u: data["w"] for u, data in graph[v].items()} for v in graph}
    lists = {}
    for v in graph:
        out, into = (
            {u: data["w"] for u, data in side[v].items()} for side in (graph.succ, graph.pred)
        )
        both = {u: (out.get(u, 0), into.get(u, 0)) for u in out | into}
        lists[v] = {
            "out": out,
            "in": into,
            "either": {u: max(pair) for u, pair in both.items()},
            "mutual": {u: min(both[u]) for u in out.keys() & into.keys()},
            "all": {u: float(sum(map(exact, pair))) for u, pair in both.items()},
        }[direction]
    return lists


def exact(weight):
    return Fraction(str(weight))


def strengths(lists):
    return {v: sum(map(exact, around.values())) for v, around in lists.items()}


def s_cores(lists, kept=()):
    """Remove the weakest vertex again and again. Those that are `kept` never go, and have None."""
    left, cores, level = strengths(lists), dict.fromkeys(kept), 0
    for v in kept:
        del left[v]
    while left:
        v = min(left, key=left.get)
        cores[v] = float(level := max(level, left.pop(v)))
        for u in left:
            if v in lists[u]:
                left[u] -= exact(lists[u][v])
    return cores


def k_hats(lists, delta):
    values = strengths(lists)
    for _ in range(delta):
        values = {v: _h_index(around, values) for v, around in lists.items()}
    return {v: float(value) for v, value in values.items()}


def _h_index(around, values):
    best = total = 0
    for u in sorted(around, key=values.get, reverse=True):
        total += exact(around[u])
        best = max(best, min(values[u], total))
    return best


def as_digraph(lists):
    return nx.DiGraph({v: list(around) for v, around in lists.items()})


def k_breve(lists, v, delta):
    ball = nx.single_source_shortest_path_length(as_digraph(lists), v, delta)
    return s_cores({a: {b: w for b, w in lists[a].items() if b in ball} for a in ball})[v]
