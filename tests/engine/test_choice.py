"""The arrays give what a search gives, and each is used where it is the cheaper."""

import asyncio
import dataclasses

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import localcore
from localcore import Estimator
from localcore.sources.protocol import GraphArrays
from localcore_adapters.index.arrays import ListedIds
from tests.fakes import Remote
from tests.reference import graphs


def without_cost(rows):
    return [dataclasses.replace(row, fetches=0) for row in rows]


@settings(max_examples=30)
@given(graphs(30), st.integers(0, 5), st.booleans())
def test_large_batches_equal_the_searches(graph, delta, induced):
    vertices = [*graph, "unknown"] * (1 + 64 // (len(graph) + 1))
    assert without_cost(localcore.estimate(graph, vertices, delta, induced)) == without_cost(
        localcore.estimate(Remote(graph), vertices, delta, induced)
    )


@settings(max_examples=30)
@given(graphs(30), st.integers(0, 5))
def test_all_vertices_equal_the_searches(graph, delta):
    rows = localcore.estimate(graph, None, delta, True)
    assert without_cost(rows) == without_cost(localcore.estimate(Remote(graph), graph, delta, True))
    assert {row.vertex: row.lower for row in localcore.core_numbers(graph)} == nx.core_number(graph)


@pytest.mark.parametrize("seed", range(3))
async def test_a_search_that_grows_long_gives_way_to_the_kernels(seed):
    graph = nx.gnm_random_graph(200, 900, seed=seed)
    core = nx.core_number(graph)[0]
    async with Estimator(graph) as estimator:
        row = await estimator.core(0)
        assert (row.lower, row.upper) == (core, core) and row.fetches > len(graph)
        assert (await estimator.core("unknown")).status == "missing"
        assert localcore.verify(await estimator.certificate(0)).lower == core
        assert without_cost([await estimator.estimate(0, 3, True)]) == without_cost(
            localcore.estimate(Remote(graph), [0], 3, True)
        )


async def test_a_search_stops_once_another_query_has_begun_a_scan():
    ring, requests_at_scan = nx.cycle_graph(3000), []

    class Server(Remote):
        scan_seconds = 1000

        async def arrays(self, keep):
            requests_at_scan.append(len(self.asked))
            await asyncio.sleep(0.05)
            targets = np.array([sorted(ring[v]) for v in ring]).ravel()
            return GraphArrays(np.arange(0, 6001, 2), targets, ListedIds(list(ring)))

    async with Estimator(source := Server(ring)) as graph:
        search = asyncio.create_task(graph.core(0))
        while len(source.asked) < 10:
            await asyncio.sleep(0)
        assert (await graph.innermost()).upper == (await search).lower == 2
    assert len(source.asked) <= requests_at_scan[0] + 2


def test_a_batch_of_many_chunks():
    graph = nx.barabasi_albert_graph(100, 3, seed=1)
    assert without_cost(localcore.estimate(graph, [*graph] * 50)) == 50 * without_cost(
        localcore.estimate(Remote(graph), graph)
    )


async def test_an_open_estimator_follows_an_edited_file(tmp_path):
    path = tmp_path / "edges.txt"
    path.write_text("1 2\n2 3\n3 1\n")
    async with Estimator(path) as graph:
        assert [row.k_hat async for row in graph.estimate_many([1] * 40)] == [2] * 40
        path.write_text("1 2\n2 3\n3 4\n")
        assert [row.k_hat async for row in graph.estimate_many([1] * 40)] == [1] * 40
        assert (await graph.core(2)).upper == 1


@pytest.mark.parametrize(
    "limit", [{"max_seconds": 3600}, {"total_seconds": 3600}, {"total_fetches": 100}]
)
def test_a_limit_that_cannot_be_reached_leaves_the_arrays_on(limit):
    graph = nx.barabasi_albert_graph(100, 3, seed=1)
    expected = without_cost(localcore.estimate(Remote(graph), graph, 2, True))
    rows = localcore.estimate(graph, graph, 2, True, **limit)
    assert without_cost(rows) == expected
    assert len({row.fetches for row in rows}) <= 2  # The kernels' lists are shared out evenly.
    assert sum(row.fetches for row in rows) <= limit.get("total_fetches", 10**6)


def test_a_limit_that_can_be_reached_is_kept():
    graph = nx.barabasi_albert_graph(100, 3, seed=1)
    rows = localcore.estimate(graph, range(10), 2, max_fetches=5)
    assert max(row.fetches for row in rows) == 5 and rows[0].status == "budget"
