"""Sharing, concurrency, budgets and cancellation."""

import asyncio
import weakref

import networkx as nx
import pytest

import localcore
from localcore import Estimator, Page, SourceError
from localcore.engine.engine import Engine
from localcore.engine.questions import CoreQuestion
from localcore.sources.protocol import charge_extra_request
from tests.fakes import Batched, Remote

KARATE = nx.karate_club_graph()
K4 = nx.complete_graph("abcd")


class Gated(Remote):
    """Holds every list but a's until the gate opens."""

    def __init__(self, lists):
        super().__init__(lists)
        self.gate, self.reached = asyncio.Event(), asyncio.Event()

    async def neighbors(self, vertex):
        neighbors = await super().neighbors(vertex)
        if vertex != "a":
            self.reached.set()
            await self.gate.wait()
        return neighbors


async def test_concurrent_queries_share_requests_within_the_concurrency():
    source = Remote(KARATE, delay=0.001)
    async with Estimator(source, concurrency=5) as graph:
        rows = await asyncio.gather(*(graph.estimate(v, 3, induced=True) for v in [*KARATE] * 2))
    assert sorted(source.asked) == sorted(KARATE)
    assert sum(row.fetches for row in rows) == graph.stats.requests == 34
    assert source.most_running == 5


def test_candidates_that_would_suffice_are_requested_together():
    source = Remote(nx.complete_graph(11), delay=0.001)
    localcore.estimate(source, [0], 1)
    assert source.most_running == 10


def test_request_counts_do_not_depend_on_the_order_of_arrival():
    class Jittery(Remote):
        async def neighbors(self, vertex):
            await asyncio.sleep(hash((vertex, self.salt)) % 3 / 1000)
            return await super().neighbors(vertex)

    graph, asked = nx.gnm_random_graph(400, 1600, seed=1), []
    for salt in range(3):
        source = Jittery(graph)
        source.salt = salt
        localcore.estimate(source, [0], 3)
        asked.append(sorted(source.asked))
    assert asked[0] == asked[1] == asked[2]


async def test_cancelling_one_query_harms_no_other():
    source, before = Gated(K4), asyncio.all_tasks()
    async with Estimator(source) as graph:
        first, second = (asyncio.create_task(graph.estimate("a")) for _ in range(2))
        await source.reached.wait()
        first.cancel()
        await asyncio.wait([first])
        source.gate.set()
        assert (await second).k_hat == 3
        assert first.cancelled() and sorted(source.asked) == list("abcd")
        assert asyncio.all_tasks() == before


async def test_a_cancelled_query_leaks_no_task_and_pays_only_for_what_it_sent():
    source, before = Gated(K4), asyncio.all_tasks()
    async with Estimator(source, concurrency=1, total_fetches=5) as graph:
        query = asyncio.create_task(graph.estimate("a"))
        await source.reached.wait()
        query.cancel()
        await asyncio.wait([query])
        assert asyncio.all_tasks() == before
        source.gate.set()
        assert (await graph.estimate("a")).status == "ok"


async def test_leaving_a_batch_early_leaks_no_task():
    before = asyncio.all_tasks()
    async with Estimator(Remote(KARATE, delay=0.01), concurrency=2) as graph:
        rows = graph.estimate_many(KARATE)
        await anext(rows)
    assert asyncio.all_tasks() == before
    await rows.aclose()


async def test_a_batch_takes_its_input_lazily():
    taken = 0

    def endless():
        nonlocal taken
        while True:
            taken += 1
            yield "a"

    for source in (K4, Remote(K4)):
        async with Estimator(source) as graph:
            rows = graph.estimate_many(endless())
            await anext(rows)
            await rows.aclose()
    assert taken < 10_000


async def test_a_batch_can_be_fed_from_its_own_results():
    queue = asyncio.Queue()
    queue.put_nowait(0)

    async def arriving():
        while (vertex := await queue.get()) < 5:
            yield vertex

    async with asyncio.timeout(20), Estimator(Remote(KARATE)) as graph:
        async for row in graph.core_many(arriving()):
            queue.put_nowait(row.vertex + 1)
    assert row.vertex == 4


@pytest.mark.parametrize("total", [0, 1, 7, 20])
def test_the_runs_budget_is_never_passed(total):
    source = Remote(KARATE)
    rows = localcore.core_numbers(source, KARATE, total_fetches=total)
    assert len(source.asked) == total
    assert {row.status for row in rows} <= {"ok", "budget"} and rows[-1].status == "budget"


@pytest.mark.parametrize("limit", ["max_seconds", "total_seconds"])
def test_a_time_limit_ends_a_stalled_query_with_its_bounds(limit):
    (row,) = localcore.core_numbers(Gated(K4), ["a"], **{limit: 0.5})
    assert (row.lower, row.upper, row.status) == (1, 3, "budget")


def test_a_costly_source_has_a_default_budget():
    async def endless_path(vertex):
        return [vertex - 1, vertex + 1]

    (row,) = localcore.core_numbers(endless_path, [0])
    assert (row.lower, row.upper, row.fetches, row.status) == (1, 2, 1000, "budget")


def test_retries_are_paid_for():
    class Flaky(Remote):
        async def neighbors(self, vertex):
            self.asked.append(vertex)
            charge_extra_request()
            return await super().neighbors(vertex)

    for budget in range(9):
        source = Flaky(K4)
        (row,) = localcore.estimate(source, ["a"], max_fetches=budget)
        assert row.fetches == len(source.asked) == budget
    assert row.status == "ok"


def test_a_batch_endpoint_serves_many_queries_in_one_request():
    source = Batched(KARATE)
    rows = localcore.estimate(source, KARATE, 0)
    assert [row.k_hat for row in rows] == [degree for _, degree in KARATE.degree]
    assert len(source.asked) == sum(row.fetches for row in rows) == 4


def test_a_fatal_error_stops_every_query_at_once():
    class Refusing(Remote):
        def look_up(self, vertex):
            raise SourceError("bad token", fatal=True)

    source = Refusing(KARATE)
    with pytest.raises(SourceError, match="bad token"):
        localcore.estimate(source, KARATE, concurrency=2)
    assert len(source.asked) == 2


async def test_a_failed_list_is_not_degree_zero_and_is_tried_again_by_a_later_call(caplog):
    source = Remote(K4, failing="cd")
    async with Estimator(source) as graph:
        row = await graph.core("a")
        assert (row.lower, row.upper, row.status) == (2, 3, "partial")
        assert graph.stats.failures == 2 and "out of order" in caplog.text
        source.failing.clear()
        assert (await graph.core("a")).exact


def test_a_cursor_that_repeats_stops_promptly(caplog):
    class Stuck(Remote):
        async def page(self, vertex, cursor):
            return Page((await self.neighbors(vertex))[:1], "again")

    (row,) = localcore.estimate(Stuck(K4), ["a"])
    assert (row.degree, row.k_hat, row.fetches, row.status) == (None, None, 2, "partial")
    assert "same cursor" in caplog.text


def test_degrees_spare_the_lists_at_the_rim():
    class WithDegrees(Remote):
        async def degrees(self, vertices):
            return {v: len(self.lists[v]) for v in vertices}

    source = WithDegrees(nx.complete_graph(20))
    assert localcore.estimate(source, [0], 1)[0].k_hat == 19
    assert source.asked == [0]


async def test_emptied_memory_is_freed_without_waiting_for_the_collector(monkeypatch):
    monkeypatch.setattr("localcore.engine.state.graph_state.BYTES_HELD", 100)
    async with Engine(Remote(KARATE, name="karate")) as graph:
        await graph.answer(CoreQuestion(3, None), 0)
        old_state = weakref.ref(graph.session.state)
        await graph.answer(CoreQuestion(0, None), 1)
        assert old_state() is None


async def test_a_stored_list_that_fills_memory_is_not_loaded_again_for_each_query(monkeypatch):
    monkeypatch.setattr("localcore.engine.state.graph_state.BYTES_HELD", 50_000)
    pairs = [(f"a{n}", f"b{n}") for n in range(4)]
    source = Remote(nx.compose(nx.star_graph(200), nx.Graph(pairs)), name="star")
    async with Estimator(source) as graph:
        await graph.estimate(0, delta=0)
        assert [(await graph.core(vertex)).lower for vertex, _ in pairs] == [1] * 4
        assert graph.stats.cache_hits == 1


def test_memory_is_emptied_between_queries_without_changing_answers(monkeypatch):
    monkeypatch.setattr("gc.collect", lambda: 0)  # It is slow in a process as large as this.
    monkeypatch.setattr("localcore.engine.state.graph_state.BYTES_HELD", 5000)
    source = Remote(KARATE, name="karate")
    rows = localcore.core_numbers(source, [*KARATE] * 3, concurrency=1)
    assert {row.vertex: row.lower for row in rows} == nx.core_number(KARATE)
    assert len(source.asked) == len(set(source.asked))


async def test_a_row_is_ok_only_with_its_values_when_another_query_settles_it():
    async with Estimator(Remote(nx.path_graph(2))) as graph:
        row, _ = await asyncio.gather(
            graph.estimate(0, 1, induced=True, max_fetches=0), graph.estimate(0, 1)
        )
    assert row.status == "budget" or (row.k_hat, row.k_breve) == (1, 1)


async def test_requests_that_outlast_their_query_keep_their_slots_and_are_kept():
    source = Gated(K4)
    async with Estimator(source, concurrency=2) as graph:
        for _ in range(3):
            assert (await graph.core("a", max_seconds=0.2)).status == "budget"
        assert len(source.asked) == 3
        source.gate.set()
        assert (await graph.core("a")).exact
    assert len(source.asked) == len(set(source.asked))


async def test_closing_ends_a_query_that_is_still_running():
    source = Gated(K4)
    async with Estimator(source) as graph:
        query = asyncio.create_task(graph.core("a"))
        await source.reached.wait()
    with pytest.raises(SourceError, match="was closed"):
        await query


async def test_the_runs_budget_outlasts_closing():
    source = Remote(KARATE)
    async with Estimator(source, total_fetches=3) as graph:
        await graph.core(0)
    assert (await graph.core(33)).status == "budget"
    await graph.aclose()
    assert len(source.asked) == 3


def test_past_the_runs_time_every_vertex_gets_an_open_row():
    rows = localcore.core_numbers(Batched(KARATE), [*KARATE] * 3000, total_seconds=0)
    assert len(rows) == 3000 * len(KARATE)
    assert {(row.lower, row.upper, row.status) for row in rows} == {(0, None, "budget")}


def test_a_batch_that_always_fails_is_asked_for_list_by_list():
    class Failing(Batched):
        async def neighbors_many(self, vertices):
            raise SourceError("batches are out of order")

    async def prove():
        async with Estimator(Failing(K4)) as graph:
            return await graph.certificate("a")

    assert localcore.verify(asyncio.run(prove()), Failing(K4)).lower == 3
