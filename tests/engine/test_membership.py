"""`core(at_least=(α, β))`: by search and by arrays, under every budget."""

import random

import networkx as nx
import pytest

import localcore
from localcore import Estimator, HiddenVertex, MissingVertex, UsageError
from tests.two_sided import members, ratings

SIDED = {"bipartite": True}


def case(seed):
    """The frame, its graph, a pair of needs, and the members of that core."""
    rng, frame = random.Random(seed), ratings(seed, rows=200)
    pairs = list(zip(frame.user, frame.item, strict=True))
    needs = rng.choice([0, 1, 2, 2, 3, 3, 4, 6]), rng.choice([0, 1, 2, 2, 3, 3, 4, 6])
    users, items = members(pairs, *needs)
    graph = nx.Graph((f"L{u}", f"R{i}") for u, i in pairs)
    return frame, graph, needs, {f"L{u}" for u in users} | {f"R{i}" for i in items}


class Service:
    def __init__(self, graph, hidden=()):
        self.graph, self.hidden, self.asked = graph, hidden, []

    async def neighbors(self, vertex):
        self.asked.append(vertex)
        if vertex in self.hidden:
            raise HiddenVertex(vertex)
        if vertex not in self.graph:
            raise MissingVertex(vertex)
        return list(self.graph[vertex])


class PagedService(Service):
    async def page(self, vertex, cursor):
        start, listed = int(cursor or 0), await self.neighbors(vertex)
        return localcore.Page(
            listed[start : start + 3], str(start + 3) if listed[start + 3 :] else None
        )

    async def degrees(self, vertices):
        return dict(self.graph.degree(v for v in vertices if v not in self.hidden))


@pytest.mark.parametrize("seed", range(10))
def test_every_way_gives_the_definitions_answer(seed):
    frame, graph, needs, inside = case(seed)
    expected = {v: (v in inside, "ok") for v in graph}
    for rows in (
        localcore.core_numbers(Service(graph), graph, at_least=needs),
        localcore.core_numbers(PagedService(graph), graph, at_least=needs),
        localcore.core_numbers(frame, graph, at_least=needs, options=SIDED),
        localcore.core_numbers(frame, at_least=needs, options=SIDED),
    ):
        assert {row.vertex: (row.member, row.status) for row in rows} == expected
        assert all(row.degree in (None, graph.degree[row.vertex]) for row in rows)


@pytest.mark.parametrize("seed", range(6))
async def test_no_budget_or_private_list_makes_a_verdict_wrong(seed):
    _, graph, needs, inside = case(seed)
    rng = random.Random(seed)
    for vertex in rng.sample(sorted(graph), 3):
        kind, hidden = rng.choice([Service, PagedService]), rng.sample(sorted(graph), seed % 2 * 9)
        for budget in 0, 1, 2, 3, 5, 8, 13, 30, 1000:
            async with Estimator(kind(graph, hidden)) as estimator:
                row = await estimator.core(vertex, at_least=needs, max_fetches=budget)
            assert row.fetches <= budget
            assert row.member in (None, vertex in inside)
            assert row.status == "hidden" or (row.status == "ok") == (row.member is not None)
        assert hidden or row.status == "ok"


@pytest.mark.parametrize("total", [0, 10, 40, 1000])
def test_a_runs_quota_is_shared(total):
    frame, graph, _, _ = case(1)
    users, items = members(list(zip(frame.user, frame.item, strict=True)), 2, 3)
    inside = {f"L{u}" for u in users} | {f"R{i}" for i in items}
    for source, options in (Service(graph), {}), (frame, SIDED):
        rows = localcore.core_numbers(
            source, graph, at_least=(2, 3), total_fetches=total, options=options
        )
        assert all(row.member in (None, row.vertex in inside) for row in rows)
        assert sum(row.fetches for row in rows) <= total
        assert total < 1000 or {row.status for row in rows} == {"ok"}


def test_the_search_is_local():
    graph = nx.Graph((f"L{u}", f"R{i}") for u in range(4) for i in range(2))
    graph.add_edges_from((f"L{v}", f"R{v + step}") for v in range(3, 3000) for step in (-1, 0))
    service = Service(graph)
    (row,) = localcore.core_numbers(service, ["L0"], at_least=(2, 4))
    assert row.member
    assert len(service.asked) <= 6


async def test_a_verdict_does_not_outlive_its_lists():
    graph = nx.Graph((f"L{u}", f"R{i}") for u in range(3) for i in range(2))
    async with Estimator(Service(graph)) as estimator:
        assert (await estimator.core("L0", at_least=(2, 3))).member
        graph.remove_edge("L2", "R1")
        await estimator.invalidate(["L2", "R1"])
        assert (await estimator.core("L0", at_least=(2, 3))).member is False
        assert (await estimator.core("L0", at_least=(2, 2))).member


@pytest.mark.parametrize("vertex", ["17", "L999"])
@pytest.mark.parametrize("needs", [(0, 0), (2, 2)])
def test_a_missing_vertex_has_no_verdict(vertex, needs):
    frame, graph, _, _ = case(0)
    for source, options in (Service(graph), {}), (frame, SIDED):
        (row,) = localcore.core_numbers(source, [vertex], at_least=needs, options=options)
        assert (row.member, row.status) == (None, "missing")


@pytest.mark.parametrize("edge", [("a", "b"), ("Lee", "Lou")])
def test_a_graph_of_one_side_is_refused(edge):
    with pytest.raises(UsageError, match=r"two sides.*--bipartite"):
        localcore.core_numbers(Service(nx.Graph([edge])), edge[:1], at_least=(2, 3))
