"""Seeded rows with weights, and the check that a source gives their cores by the definition."""

import random
from collections import defaultdict

import igraph
import networkx as nx

import localcore
from tests.kinds.definition import DRAWS, exact, s_cores, supporters

SIZE = 14
DIRECTIONS = ["either", "mutual", "out", "in", "all"]


def rows_of(seed, draw=None):
    """Arcs among 1 to `SIZE`, with loops, repeats and reciprocal pairs."""
    rng = random.Random(seed)
    draw = DRAWS[draw or rng.choice([*DRAWS][1:])]
    return [
        (rng.randint(1, SIZE), rng.randint(1, rng.choice([6, SIZE])), draw(rng)) for _ in range(90)
    ]


def merged_graph(rows, kind=nx.DiGraph):
    """Without loops, and with the sum of each arc's rows as its `w`."""
    graph, sums = kind(), defaultdict(int)
    graph.add_nodes_from(sorted({end for row in rows for end in row[:2]}))
    for u, v, weight in rows:
        if u != v:
            sums[(u, v) if graph.is_directed() else (min(u, v), max(u, v))] += exact(weight)
    graph.add_weighted_edges_from(((*arc, float(total)) for arc, total in sums.items()), "w")
    return graph


def check_weights(source, graph, direction="either", weight="weight", **options):
    options |= {"weight": weight, "direction": direction}
    check_cores(source, s_cores(supporters(graph, direction)), options)


def check_all(source, graph, **options):
    cores = nx.core_number(graph)
    assert list(cores.values()) == igraph.Graph.from_networkx(graph).coreness("all")
    check_cores(source, cores, options | {"direction": "all"})


def check_cores(source, cores, options):
    assert any(cores.values())
    for asked in [*cores][:2], [*cores]:  # Searches, then the arrays if the source has them.
        rows = localcore.core_numbers(source, asked, cache=False, options=options)
        assert [(row.lower, row.upper) for row in rows] == [(cores[v],) * 2 for v in asked]
