"""The direction `all`, against networkx and igraph."""

import random

import igraph
import networkx as nx
import pytest

import localcore
from localcore import Estimator, PartialGraph, SidePage, UsageError
from tests.kinds.cases import SEEDS, holds

ALL = {"direction": "all"}


class Follows:
    """Outgoing arcs, and then incoming ones, with no weights."""

    direction = "all"

    def __init__(self, graph):
        self.graph = graph

    async def neighbors(self, v):
        raise NotImplementedError

    async def page(self, v, cursor):
        ids = list((self.graph.pred if cursor else self.graph.succ)[v])
        side = {"side": cursor or "out", "ends_side": True, "direction": "all"}
        return SidePage(ids, None if cursor else "in", **side)


def digraph(seed):
    rng = random.Random(seed)
    graph = nx.gnm_random_graph(30, rng.choice([30, 80, 200]), seed, directed=True)
    graph.add_edges_from([(v, u) for u, v in graph.edges if rng.random() < 0.3])
    cores = nx.core_number(graph)
    assert [cores[v] for v in graph] == igraph.Graph.from_networkx(graph).coreness("all")
    return graph, cores


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_core_numbers_are_those_of_networkx(seed):
    graph, cores = digraph(seed)
    repeated = nx.MultiDiGraph([*graph.edges, *graph.edges, (0, 0)])
    repeated.add_nodes_from(graph)
    for rows in (
        localcore.core_numbers(graph, options=ALL),
        localcore.core_numbers(repeated, graph, options=ALL),
        localcore.core_numbers(Follows(graph), graph),
    ):
        assert {row.vertex: row.lower for row in rows if row.exact} == cores
        assert all(row.degree in (None, graph.degree[row.vertex]) for row in rows)
        assert {type(row.lower) for row in rows} == {int}
    known = PartialGraph("all")
    for v in graph:
        while wanted := known.wanted(v):
            known.add(wanted[0], nx.all_neighbors(graph, wanted[0]))
        assert known.bounds(v) == (cores[v], cores[v])


@pytest.mark.parametrize("seed", SEEDS[::3])
async def test_no_budget_makes_a_bound_wrong(seed):
    graph, cores = digraph(seed)
    for budget in 0, 1, 2, 3, 8, 21, 1000:
        async with Estimator(Follows(graph)) as estimator:
            row = await estimator.core(seed % 30, max_fetches=budget)
            assert holds(row, cores[row.vertex])
            document = await estimator.certificate(row.vertex)
        assert holds(localcore.verify(document, graph, options=ALL), cores[row.vertex])
    assert row.exact


def test_an_undirected_graph_is_refused():
    with pytest.raises(UsageError, match="undirected"):
        localcore.core_numbers(nx.path_graph(3), options=ALL)
