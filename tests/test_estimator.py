"""Values and bounds, against the definitions."""

import asyncio
import math
import tempfile

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import localcore
from localcore import CoreNumber, Estimate, Estimator, LocalcoreError
from tests import reference
from tests.fakes import Batched, Paged, Remote
from tests.reference import graphs

some_vertices = st.sets(st.integers(0, 19), max_size=5)
page_sizes = st.sampled_from([1, 2, 3, 100])
budgets = st.none() | st.integers(0, 25)
K4 = nx.complete_graph("abcd")


def unbounded_as_inf(upper):
    return math.inf if upper is None else upper


@settings(max_examples=60)
@given(graphs(20), page_sizes, st.integers(0, 99))
def test_cold_estimates_are_the_papers_and_stay_within_the_radius(graph, page_size, seed):
    core, distance = nx.core_number(graph)[0], nx.shortest_path_length(graph, 0)
    k_breve, k_hat = 0, math.inf
    for delta in range(5):
        source = Paged(graph, page_size, seed=seed)
        (row,) = localcore.estimate(source, [0], delta, induced=True)
        assert row == Estimate(
            0,
            delta,
            graph.degree(0),
            reference.k_hat(graph, delta)[0],
            reference.k_breve(graph, 0, delta),
            len(source.asked),
            "ok",
        )
        assert all(distance[v] <= delta for v in source.asked)
        assert k_breve <= row.k_breve <= core <= row.k_hat <= k_hat
        k_breve, k_hat = row.k_breve, row.k_hat


@settings(max_examples=40)
@given(graphs(40), st.permutations(range(5)), st.sampled_from(["paged", "batched", "local"]))
def test_queries_that_share_their_findings_get_the_same_values(graph, deltas, kind):
    source = {"paged": Paged(graph, 4), "batched": Batched(graph), "local": graph}[kind]

    async def check():
        async with Estimator(source, concurrency=3) as shared:
            for delta in deltas:
                k_hat = reference.k_hat(graph, delta)
                async for row in shared.estimate_many(graph, delta, induced=delta < 3):
                    assert (row.k_hat, row.status) == (k_hat[row.vertex], "ok")
                    if delta < 3 and row.vertex < 6:
                        assert row.k_breve == reference.k_breve(graph, row.vertex, delta)
            found = {row.vertex: (row.lower, row.upper) async for row in shared.core_many(graph)}
            assert found == {v: (core, core) for v, core in nx.core_number(graph).items()}

    asyncio.run(check())


@settings(max_examples=125)
@given(graphs(20), page_sizes, some_vertices, some_vertices, budgets, st.integers(0, 4))
def test_estimates_bound_the_core_number_whatever_is_withheld(
    graph, page_size, hidden, failing, budget, delta
):
    source = Paged(graph, page_size, hidden=hidden, failing=failing)
    cores, k_hat = nx.core_number(graph), reference.k_hat(graph, delta)
    rows = localcore.estimate(source, list(graph)[:4], delta, induced=True, max_fetches=budget)
    assert sum(row.fetches for row in rows) == len(source.asked)
    for row in rows:
        v = row.vertex
        assert (row.k_breve or 0) <= cores[v] <= k_hat[v] <= unbounded_as_inf(row.k_hat)
        assert row.fetches <= unbounded_as_inf(budget)
        assert row.degree in (None, graph.degree(v))
        if row.status == "ok":
            assert (row.k_hat, row.k_breve) == (k_hat[v], reference.k_breve(graph, v, delta))
        elif budget is None:
            assert row.status == (
                "hidden" if v in hidden else "error" if v in failing else "partial"
            )


@settings(max_examples=20)
@given(graphs(9), page_sizes, st.sets(st.integers(1, 8), max_size=3), st.integers(1, 4))
def test_small_budgets_add_up_across_runs_and_certify(graph, page_size, hidden, budget):
    source = Paged(graph, page_size, hidden=hidden, name="graph")
    core = nx.core_number(graph)[0]

    async def run(folder):
        async with Estimator(source, cache=folder) as estimator:
            row = await estimator.core(0, max_fetches=budget)
        async with Estimator(source, cache=folder) as estimator:
            proof = await estimator.certificate(0)
            assert estimator.stats.requests == 0
        return row, proof

    lower, upper, status = 0, math.inf, "budget"
    with tempfile.TemporaryDirectory() as folder:
        while status == "budget":
            row, proof = asyncio.run(run(folder))
            assert lower <= row.lower <= core <= unbounded_as_inf(row.upper) <= upper
            lower, upper, status = row.lower, unbounded_as_inf(row.upper), row.status
            proved = localcore.verify(proof, Paged(graph, 100, hidden=source.hidden))
            assert lower <= proved.lower <= core <= unbounded_as_inf(proved.upper) <= upper
    assert row.exact == (status == "ok") == (lower == upper)
    assert row.exact or source.hidden & set(source.asked)
    assert len(source.asked) <= sum(graph.degree(v) // page_size + 1 for v in graph)


@settings(max_examples=75)
@given(graphs(25), st.integers(0, 8), page_sizes)
def test_at_least_decides_membership(graph, threshold, page_size):
    (row,) = localcore.core_numbers(Paged(graph, page_size), [0], at_least=threshold)
    core = nx.core_number(graph)[0]
    assert row.status == "ok"
    assert row.lower >= threshold if core >= threshold else row.upper < threshold


def test_at_least_is_cheaper_than_the_core_number():
    graph = nx.complete_graph(60)
    (whole,) = localcore.core_numbers(Remote(graph), [0])
    (member,) = localcore.core_numbers(Remote(graph), [0], at_least=3)
    assert member.lower >= 3
    assert member.fetches <= 4 and whole.fetches >= 59


@pytest.mark.parametrize(("length", "k_hat"), [(2203, 2), (2201, 1)])
def test_a_radius_may_exceed_the_recursion_limit(length, k_hat):
    (row,) = localcore.estimate(Remote(nx.path_graph(length)), [length // 2], 1100, induced=True)
    assert (row.k_hat, row.k_breve, row.status) == (k_hat, 1, "ok")


def test_a_huge_radius_is_the_core_number():
    graph = nx.karate_club_graph()
    rows = localcore.estimate(Remote(graph), graph, 10**9, induced=True)
    assert {row.vertex: (row.k_breve, row.k_hat) for row in rows} == {
        v: (core, core) for v, core in nx.core_number(graph).items()
    }


def test_a_star():
    assert localcore.core_numbers(Remote(nx.star_graph(5)), [0]) == [
        CoreNumber(0, 5, 1, 1, True, 5, "ok")
    ]


def test_private_neighbours_are_asked_once_and_leave_an_interval():
    source = Remote(K4, hidden="cd")
    assert localcore.core_numbers(source, ["a"]) == [CoreNumber("a", 3, 2, 3, False, 4, "partial")]
    assert sorted(source.asked) == list("abcd")


def test_a_private_vertex_that_does_not_matter_leaves_the_answer_exact():
    graph = nx.complete_graph("abcd")
    graph.add_edge("a", "private")
    source = Remote(graph, hidden=["private"])
    assert localcore.estimate(source, ["a"], 3, induced=True)[0].status == "ok"


@pytest.mark.parametrize("source", [Remote(K4), Batched(K4), K4], ids=["remote", "batch", "local"])
def test_an_unknown_vertex_is_missing_and_the_batch_goes_on(source):
    estimates = localcore.estimate(source, ["a", "z", "b"], induced=True)
    assert [(row.k_hat, row.k_breve, row.status) for row in estimates] == [
        (3, 3, "ok"),
        (None, None, "missing"),
        (3, 3, "ok"),
    ]
    for at_least in (None, 0):
        (row,) = localcore.core_numbers(source, ["z"], at_least=at_least)
        assert (row.lower, row.upper, row.exact, row.status) == (None, None, False, "missing")


def test_a_hubs_list_is_read_only_as_far_as_needed():
    lists = {"a": ["b", "hub"], "b": ["a", "hub"], "hub": [*range(100_000), "a", "b"]}
    source = Paged(lists, 100)
    assert localcore.estimate(source, ["a"]) == [Estimate("a", 2, 2, 2, None, 3, "ok")]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: localcore.estimate(K4, "ab"), r"write \['ab'\]"),
        (lambda: localcore.core_numbers(K4, 7), r"write \[7\]"),
        (lambda: localcore.estimate(K4, ["a"], -1), "delta must be"),
        (lambda: localcore.estimate(K4, ["a"], 1.5), "delta must be"),
        (lambda: localcore.estimate(K4, ["a"], max_seconds=math.nan), "max_seconds must be"),
        (lambda: localcore.core_numbers(K4, ["a"], at_least=-2), "at_least must be"),
        (lambda: Estimator(K4, concurrency=0), "concurrency must be"),
        (lambda: Estimator(K4, offline=True, refresh=True), "drop one"),
        (lambda: localcore.estimate(Remote(K4), ["a"], offline=True), "cache_key"),
    ],
)
def test_a_wrong_call_is_explained(call, message):
    with pytest.raises(LocalcoreError, match=message):
        call()


async def test_blocking_calls_work_inside_a_running_loop():
    assert localcore.estimate(Remote(K4), ["a"])[0].k_hat == 3


async def test_vertices_may_come_from_an_async_iterable():
    async def arriving():
        for vertex in "dcba":
            yield vertex

    for source in (K4, Remote(K4)):
        async with Estimator(source) as graph:
            assert [row.vertex async for row in graph.core_many(arriving())] == list("dcba")
