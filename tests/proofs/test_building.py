"""A certificate proves what its row said."""

import asyncio
import random
import tempfile
import time
from datetime import datetime

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import localcore
from localcore import Estimator
from localcore.testing import serve
from tests.fakes import Paged, Remote
from tests.kinds.definition import DRAWS
from tests.reference import graphs

K4 = nx.complete_graph("abcd")


def proved(proof, source=None):
    verified = localcore.verify(proof, source)
    return verified.lower, verified.upper


@settings(max_examples=15)
@given(graphs(20), st.sets(st.integers(0, 19), max_size=3), st.integers(0, 10**6))
def test_with_two_estimators_on_one_cache(graph, hidden, seed):
    dice = random.Random(seed)
    source = Paged(graph, dice.choice([1, 3, 100]), hidden=hidden, name="graph")

    async def check(folder):
        async with Estimator(source, cache=folder) as one, Estimator(source, cache=folder) as two:
            for _ in range(12):
                estimator, v = dice.choice([one, two]), dice.choice(list(graph))
                row = await estimator.core(v, max_fetches=dice.choice([1, 2, 5, None]))
                asked = len(source.asked)
                lower, upper = proved(await estimator.certificate(v))
                if row.status == "budget":  # What the other has stored may tighten it for free.
                    assert (row.lower or 0) <= lower <= nx.core_number(graph)[v]
                    assert row.upper is None or nx.core_number(graph)[v] <= upper <= row.upper
                else:
                    assert (lower, upper) == (row.lower or 0, row.upper)
                assert len(source.asked) == asked

    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(check(folder))


@pytest.mark.parametrize("cache", [True, False])
async def test_after_a_batch_from_the_arrays(cache, tmp_path):
    graph = nx.barabasi_albert_graph(2000, 3, seed=1)
    graph.add_edges_from(nx.gnm_random_graph(2000, 400, seed=2).edges)
    nx.write_edgelist(graph, path := tmp_path / "edges.txt", data=False)
    async with Estimator(path, cache=cache) as estimator:
        for row in [row async for row in estimator.core_many(graph)][-5:]:
            assert proved(await estimator.certificate(row.vertex)) == (row.lower, row.upper)


async def test_where_a_bound_rests_on_degrees():
    class WithDegrees(Remote):
        async def degrees(self, vertices):
            return {v: len(self.lists[v]) for v in vertices}

    source = WithDegrees(nx.star_graph(9))
    async with Estimator(source) as graph:
        await graph.estimate(0, 1, induced=True)
        assert (await graph.core(0)).exact and source.asked == [0]
        proof = await graph.certificate(0)
    assert source.asked == [0] and proved(proof, source) == (1, 1)


@settings(max_examples=20)
@given(graphs(30), st.sampled_from(["either", "in"]), st.sampled_from([None, *DRAWS.values()]))
def test_from_the_arrays(graph, direction, draw):
    """Searches of a long cycle soon cost more than the arrays of the whole graph."""
    graph, options = nx.DiGraph(graph), {"direction": direction}
    nx.add_cycle(graph, [0, *range(100, 200)])
    if draw:
        dice, options["weight"] = random.Random(1), "w"
        ring = dict.fromkeys(graph.edges, 1)
        nx.set_edge_attributes(graph, ring | {e: draw(dice) for e in ring if max(e) < 100}, "w")

    async def check():
        async with Estimator(graph, options=options) as estimator:
            for v in [150, *range(min(6, len(graph) - 100))]:
                row, proof = await estimator.core(v), await estimator.certificate(v)
                verified = localcore.verify(proof, graph, options=options)
                assert verified.lower == verified.upper == row.upper

    asyncio.run(check())


async def test_where_memory_is_emptied_and_lists_disagree(monkeypatch):
    monkeypatch.setattr("localcore.engine.state.graph_state.BYTES_HELD", 100)
    async with Estimator(Remote({**K4.adj, "d": []}, name="graph")) as graph:
        await graph.estimate("d")
        assert (await graph.core("a")).exact
        assert proved(await graph.certificate("a")) == (3, 3)


async def test_it_names_the_host_or_the_file_and_when_its_lists_were_read(tmp_path, monkeypatch):
    nx.write_edgelist(K4, path := tmp_path / "k4.txt", data=False)
    async with Estimator(path) as graph:
        assert (await graph.certificate("a"))["source"] == "k4.txt"
    now = time.time
    with serve(K4) as server:
        localcore.estimate(server.url, ["a"], 0)
        monkeypatch.setattr(time, "time", lambda: now() + 86_400)
        async with Estimator(server.url) as graph:
            await graph.core("a")
            proof = await graph.certificate("a")
    assert f"http://{proof['source']}" == server.origin
    first, last = (datetime.fromisoformat(at).timestamp() for at in proof["read"].values())
    assert abs(first - now()) < 600 and abs(last - now() - 86_400) < 600
