"""A long search lets replies, and so other queries' changes, in while it runs."""

import asyncio
import random

import networkx as nx
import pytest

from localcore import Estimator
from tests import reference


@pytest.mark.parametrize("ticks", [1, 4])
async def test_values_are_the_papers_if_the_graph_changes_during_a_pause(ticks):
    graph, dice = nx.powerlaw_cluster_graph(200, 40, 0.5, seed=ticks), random.Random(ticks)
    vertices, is_asked, release = dice.sample(range(200), 6), asyncio.Event(), asyncio.Event()

    async def neighbors(v):
        if v == "slow":
            is_asked.set()
            await release.wait()
        return list(graph.adj.get(v, ()))

    async with Estimator(neighbors, cache=False, concurrency=1) as estimator:
        await asyncio.gather(*(estimator.estimate(v, 0) for v in graph))
        slow = asyncio.create_task(estimator.core("slow"))
        await is_asked.wait()  # It holds the only connection, so a long search pauses.
        rows = asyncio.gather(*(estimator.estimate(v, 3) for v in vertices))
        for _ in range(ticks):
            await asyncio.sleep(0)
        graph.remove_edges_from(dice.sample(list(graph.edges), 2000))
        await estimator.invalidate()
        release.set()
        found, _ = await asyncio.gather(rows, slow)
    expected = reference.k_hat(graph, 3)
    assert [(row.k_hat, row.status) for row in found] == [(expected[v], "ok") for v in vertices]
