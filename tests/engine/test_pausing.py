"""A long search lets replies, and so other queries' changes, in while it runs."""

import asyncio
import random

import networkx as nx
import pytest

from localcore import Estimator
from localcore.engine.fetch.fetcher import Fetcher
from tests import reference
from tests.fakes import Remote


@pytest.fixture
def pauses(monkeypatch):
    """Every search pauses at every pick. The functions in this list run in each pause."""
    give_way, hooks = Fetcher.give_way, []

    async def with_hooks(fetcher):
        for hook in hooks:
            await hook()
        await give_way(fetcher)

    monkeypatch.setattr("localcore.search.k_hat._ENTRIES_PER_STEP", 0)
    monkeypatch.setattr(Fetcher, "is_saturated", True)
    monkeypatch.setattr(Fetcher, "give_way", with_hooks)
    return hooks


@pytest.mark.parametrize("seed", range(12))
async def test_values_are_the_papers_whatever_is_read_or_forgotten_meanwhile(seed, pauses):
    graph, dice, seen = nx.powerlaw_cluster_graph(40, 3, 0.5, seed=seed), random.Random(seed), []
    graph.remove_edges_from(dice.sample(list(graph.edges), 30))
    async with Estimator(Remote(graph), cache=False, concurrency=2) as estimator:

        async def meddle():
            seen.append(1)
            if len(seen) % 25 == 0 and len(seen) < 200:
                await estimator.invalidate(dice.sample(list(graph), 5))

        pauses.append(meddle)
        rows = await asyncio.gather(*(estimator.estimate(v, 1 + v % 4) for v in graph))
    assert len(seen) > 25
    expected = {delta: reference.k_hat(graph, delta) for delta in range(1, 5)}
    assert [(r.k_hat, r.status) for r in rows] == [(expected[1 + v % 4][v], "ok") for v in graph]
