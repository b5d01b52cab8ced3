"""Out-cores and in-cores, against their definitions."""

import asyncio
import json
import math

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import localcore
from localcore import Estimator, LocalcoreError
from tests import reference
from tests.fakes import Paged, directed
from tests.reference import ROOT, digraphs, out_cores, out_k_breve

private = st.sets(st.integers(0, 19), max_size=3)


def at_most(upper):
    return math.inf if upper is None else upper


@settings(max_examples=75)
@given(digraphs(20), st.sampled_from([1, 3, 100]), private, st.integers(1, 5))
def test_bounds_hold_after_every_step_and_are_certified(graph, page_size, hidden, step):
    source, cores = directed(Paged(graph, page_size, hidden=hidden)), out_cores(graph)

    async def check():
        async with Estimator(source) as estimator:
            for v in list(graph)[:3]:
                status = "budget"
                while status == "budget":
                    row = await estimator.core(v, max_fetches=step)
                    assert (row.lower or 0) <= cores[v] <= at_most(row.upper)
                    status = row.status
                proved = localcore.verify(await estimator.certificate(v), source)
                assert (proved.lower, proved.upper) == (row.lower or 0, row.upper)
                assert row.exact or hidden

    asyncio.run(check())


@settings(max_examples=30)
@given(digraphs(16), st.integers(0, 4), st.sampled_from(["out", "in"]))
def test_estimates_are_those_of_the_definition_on_every_path(graph, delta, direction):
    support = graph if direction == "out" else graph.reverse()
    k_hat = reference.k_hat(support, delta)
    expected = [(k_hat[v], out_k_breve(support, v, delta), "ok") for v in graph]
    large = -(-64 // (len(graph) or 1))
    for source, repeats in (support.neighbors, 1), (graph, 1), (graph, large):
        rows = localcore.estimate(
            source, [*graph] * repeats, delta, True, options={"direction": direction}
        )
        assert [(row.k_hat, row.k_breve, row.status) for row in rows] == expected * repeats


@settings(max_examples=40)
@given(digraphs(30))
def test_cores_and_certificates_from_the_arrays(graph):
    options = {"direction": "in"}

    async def check():
        async with Estimator(graph, options=options) as estimator:
            await estimator.innermost()
            for v, core in list(out_cores(graph.reverse()).items())[:8]:
                assert (await estimator.core(v)).upper == core
                proved = localcore.verify(await estimator.certificate(v), graph, options=options)
                assert proved.lower == proved.upper == core

    asyncio.run(check())


async def test_a_functions_memo_is_keyed_by_direction_and_exports_true_arcs():
    graph = nx.DiGraph(["ab", "bc", "ca", "ad"])
    for direction, function in ("out", graph.successors), ("in", graph.predecessors):
        settings = {"options": {"direction": direction}, "cache_key": "arcs"}
        rows = localcore.core_numbers(function, graph, **settings)
        assert [row.upper for row in rows] == [1, 1, 1, int(direction == "in")]
        async with Estimator(function, **settings) as estimator:
            assert set((await estimator.export()).edges) == set(graph.edges)


def test_an_arc_counts_only_for_the_vertex_that_it_supports():
    graph = nx.DiGraph(["ab", "bc", "ca"])
    proof = json.loads((ROOT / "tests" / "stored" / "certificate-v2.json").read_text())
    assert localcore.verify(proof, graph, options={"direction": "out"}).lower == 1
    for change, flaw in [
        ({"lower": 2}, "has degree 1 in the witness"),
        ({"version": 1}, "in version 2, and never"),
    ]:
        with pytest.raises(LocalcoreError, match=flaw):
            localcore.verify(proof | change)
    with pytest.raises(LocalcoreError, match="same --direction"):
        localcore.verify(proof, graph)
    with pytest.raises(LocalcoreError, match="the source"):
        localcore.verify(proof, graph.reverse(), options={"direction": "out"})
