"""Full requests, and one quota shared fairly among many vertices."""

import asyncio
import itertools
import math
import signal
import time

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import localcore
from localcore import Estimator
from localcore.sources.protocol import charge_extra_request
from localcore.testing import serve
from tests import reference
from tests.cli.running import run, start
from tests.fakes import Batched, Paged, Remote
from tests.reference import graphs

DENSE = nx.powerlaw_cluster_graph(600, 6, 0.5, seed=1)
CORES = nx.core_number(DENSE)


class Wide(Batched):
    batch_size = 100


class WithDegrees(Remote):
    async def degrees(self, vertices):
        self.asked.append("degrees")
        return {v: len(self.lists[v]) for v in vertices if v not in self.hidden}


def holds(row, core):
    return (row.lower or 0) <= core <= (math.inf if row.upper is None else row.upper)


def test_a_request_is_filled_with_the_next_best_lists():
    source = Wide(DENSE)
    (row,) = localcore.core_numbers(source, [50])
    assert row.exact and row.lower == CORES[50]
    assert [len(batch) for batch in source.asked[:5]] == [1, DENSE.degree(50), 100, 100, 100]


@pytest.mark.parametrize(("list_cost", "most"), [(0.05, 20), (1, 4)])
def test_where_lists_have_a_price_it_is_filled_until_that_doubles(list_cost, most):
    source = Wide(DENSE)
    source.list_cost = list_cost
    localcore.core_numbers(source, [50], max_fetches=3)
    assert max(map(len, source.asked)) == most


@settings(max_examples=40)
@given(graphs(30), st.integers(0, 3), st.sampled_from([Batched, WithDegrees]))
def test_estimates_read_nothing_beyond_the_radius_and_no_list_twice(graph, delta, kind):
    source = kind(graph)
    (row,) = localcore.estimate(source, [0], delta, induced=True)
    assert row.k_hat == reference.k_hat(graph, delta)[0]
    assert row.k_breve == reference.k_breve(graph, 0, delta)
    read = [v for x in source.asked if x != "degrees" for v in (x if kind is Batched else [x])]
    assert len(read) == len(set(read)) and set(read) <= set(nx.ego_graph(graph, 0, delta))


def test_filling_takes_no_list_that_is_stored(monkeypatch):
    monkeypatch.setattr("localcore.engine.state.crawl.ENTRIES_PRELOADED", 1)
    source = Wide(DENSE, name="dense")
    for v in (50, 400, 3):
        localcore.core_numbers(source, [v], max_fetches=3)
    read = [v for batch in source.asked for v in batch]
    assert len(read) == len(set(read))


def test_queries_that_run_together_share_requests():
    source = Wide(DENSE)
    rows = localcore.core_numbers(source, DENSE)
    assert {row.vertex: row.upper for row in rows} == CORES
    assert sum(row.fetches for row in rows) == len(source.asked) <= 7


def test_degrees_are_upper_bounds_for_core():
    graph = nx.complete_graph(4)
    graph.add_edges_from((0, leaf) for leaf in range(4, 500))
    source = WithDegrees(graph)
    (row,) = localcore.core_numbers(source, [0])
    assert (row.lower, row.upper, row.fetches) == (3, 3, len(source.asked)) and row.fetches <= 5


@settings(max_examples=50)
@given(
    graphs(25),
    st.sampled_from([Remote, Batched, WithDegrees, lambda graph, **more: Paged(graph, 2, **more)]),
    st.sets(st.integers(0, 24), max_size=3),
    st.integers(0, 60),
    st.none() | st.integers(0, 6),
)
def test_no_limit_is_passed_and_the_rows_add_up(graph, kind, hidden, quota, most):
    source, cores = kind(graph, hidden=hidden), nx.core_number(graph)
    rows = localcore.core_numbers(source, graph, total_fetches=quota, max_fetches=most)
    assert [row.vertex for row in rows] == list(graph)
    assert all(holds(row, cores[row.vertex]) for row in rows)
    assert sum(row.fetches for row in rows) == len(source.asked) <= quota
    assert most is None or max(row.fetches for row in rows) <= most
    if most is None and len(source.asked) < quota:
        assert "budget" not in {row.status for row in rows}


@pytest.mark.parametrize("query", [localcore.core_numbers, localcore.estimate])
@pytest.mark.parametrize("source", [Remote(DENSE), DENSE], ids=["costly", "local"])
def test_every_vertex_gets_its_first_answer_before_any_goes_deep(query, source):
    rows = query(source, range(0, 600, 3), total_fetches=200)
    assert [row.degree for row in rows] == [DENSE.degree(v) for v in range(0, 600, 3)]


def test_that_holds_for_more_vertices_than_run_at_once_and_for_long_lists():
    graph = nx.cycle_graph(5000)
    rows = localcore.core_numbers(Wide(graph), range(0, 5000, 5), total_fetches=10)
    assert {row.upper for row in rows} == {2}
    rows = localcore.core_numbers(Paged(DENSE, 10), range(40), total_fetches=300)
    assert None not in {row.upper for row in rows}


def test_under_a_time_limit_too():
    source = Remote(DENSE)
    localcore.core_numbers(source, range(100), total_seconds=3600, max_fetches=3)
    assert set(source.asked[:100]) == set(range(100))


def test_a_small_round_does_not_cut_off_a_retry():
    class Flaky(Remote):
        async def neighbors(self, vertex):
            charge_extra_request()
            return await super().neighbors(vertex)

    rows = localcore.core_numbers(Flaky(nx.complete_graph(4)), range(4), total_fetches=8)
    assert all(row.exact for row in rows)


def test_a_vertexs_time_is_its_total_over_the_rounds():
    async def endless_path(vertex):
        await asyncio.sleep(0.01)
        return [vertex - 1, vertex + 1]

    (row,) = localcore.core_numbers(endless_path, [0], max_seconds=0.2, total_seconds=60)
    assert row.status == "budget" and row.fetches <= 2 * 21


async def test_a_fair_batch_can_be_fed_from_its_own_rows():
    queue = asyncio.Queue()
    queue.put_nowait(0)

    async def arriving():
        while (vertex := await queue.get()) < 5:
            yield vertex

    async with asyncio.timeout(60), Estimator(Remote(DENSE), total_fetches=5000) as graph:
        async for row in graph.core_many(arriving()):
            assert row.exact
            queue.put_nowait(row.vertex + 1)
    assert row.vertex == 4


async def test_it_holds_a_bounded_number_and_leaks_no_task():
    taken, before = [], asyncio.all_tasks()
    async with Estimator(Remote(nx.path_graph(2)), total_fetches=5000) as graph:
        rows = graph.core_many(taken.append(0) or 0 for _ in itertools.count())
        for _ in range(50):
            assert (await anext(rows)).upper == 1
        assert len(taken) <= 102_000
        await rows.aclose()
    assert asyncio.all_tasks() == before


def test_a_pipe_is_one_batch_and_the_summary_counts_the_proved():
    graph = nx.disjoint_union(DENSE, nx.path_graph(2))
    with serve(graph) as server:
        ids = "".join(f"{v}\n" for v in [*range(20), 600])
        result = run("core", server.url, "--vertices", "-", "--total-fetches", 30, input=ids)
    assert "21 vertices (20 budget), 1 proved and 20 open: 30 requests" in result.stderr


def test_ctrl_c_writes_what_is_known():
    with serve(nx.cycle_graph(5000), latency=0.01) as server:
        process = start("core", server.url, 0, 1000, 2000, "--total-fetches", 9999, "--format=csv")
        while server.requests < 20:
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate()
    assert process.returncode == 130 and "0 proved and 3 open" in errors
    assert [line.split(",")[:4] for line in output.split()[1:]] == [
        [vertex, "2", "1", "2"] for vertex in ("0", "1000", "2000")
    ]
