"""What happens when a graph changes under a cache, case by case."""

import asyncio
import logging
import shutil
import time

import networkx as nx
import pytest

import localcore
from localcore import Estimator, PartialGraph
from localcore.testing import serve
from tests.cli.running import rows, run
from tests.fakes import Paged, Remote
from tests.reference import ROOT

K4 = nx.complete_graph("abcd")


def remote(*edges, alone=""):
    graph = nx.Graph(edges)
    graph.add_nodes_from(alone)
    return Remote(graph, name="graph")


def read(source, vertices, **settings):
    localcore.estimate(source, list(vertices), 0, **settings)


def bounds(source, vertices, **settings):
    found = localcore.core_numbers(source, list(vertices), **settings)
    return [(row.lower, row.upper) for row in found]


@pytest.fixture(params=[200_000, 1], ids=["small cache", "large cache"])
def any_cache(request, monkeypatch):
    monkeypatch.setattr("localcore.engine.state.crawl.ENTRIES_PRELOADED", request.param)


async def test_an_open_estimator_saves_no_value_from_lists_that_another_has_renewed():
    source, after = remote("ab", "bc", "ca", "xy"), remote("ab", "ca", "xy", "xz")
    async with Estimator(source) as graph:
        assert [row.upper async for row in graph.core_many(list("abcxy"))] == [2, 2, 2, 1, 1]
        source.lists = after.lists
        read(after, "abcxy", refresh=True)
        assert [(await graph.core(v)).upper for v in "za"] == [1, 1]
    assert bounds(after, "a") == [(1, 1)]


async def test_an_open_estimator_follows_a_renewal():
    source = Remote(nx.complete_graph(6), name="graph")
    localcore.core_numbers(source, range(6))
    async with Estimator(source) as graph:
        source.lists = Remote(nx.star_graph(5)).lists
        read(source, range(6), refresh=True)
        leaf = await graph.core(1)
    assert (leaf.degree, leaf.lower, leaf.upper, leaf.fetches) == (1, 1, 1, 0)


@pytest.mark.parametrize("order", ["abc", "bca", "cab"])
def test_after_a_partial_renewal_the_older_lists_are_read_again_once(order, any_cache, caplog):
    read(remote("ab", "bc"), "abc")
    source = remote("ba", "ac")
    read(source, "c", refresh=True)
    degrees = {v: localcore.estimate(source, [v], 0)[0].degree for v in order}
    assert degrees == {"a": 2, "b": 1, "c": 1}
    assert bounds(source, order) == [(1, 1)] * 3
    assert sorted(source.asked) == list("abc") and not caplog.text


@pytest.mark.parametrize("limit", [{"offline": True}, {"max_fetches": 0}])
def test_until_then_neither_is_complete_and_the_edge_is_unknown(limit, any_cache):
    read(remote("ab", "bc", "ca"), "abc")
    source = remote("ab", "ca")
    read(source, "c", refresh=True)
    assert bounds(source, "abc", **limit) == [(1, 2), (1, None), (1, None)]
    assert source.asked == ["c"]


def test_a_failed_second_reading_leaves_both_incomplete_until_it_works():
    read(remote("ab", "bc", "ca"), "abc")
    source = remote("ab", "ca")
    read(source, "c", refresh=True)
    source.failing.add("b")
    (row,) = localcore.core_numbers(source, ["c"])
    assert (row.lower, row.upper, row.status) == (1, None, "partial")
    source.failing.clear()
    assert bounds(source, "c") == [(1, 1)]


@pytest.mark.parametrize("first", ["a", "d"])
def test_a_disagreement_that_survives_is_not_paid_for_again(first, caplog):
    source = Remote({**K4.adj, "d": []}, name="graph")
    read(source, first)
    for vertices in ("ad", "b", "c", "abcd"):
        found = bounds(source, vertices)
    assert found == [(3, 3)] * 3 + [(3, None)]
    assert sorted(source.asked) == sorted("abcd" + first) and "disagree" in caplog.text


def test_on_a_directed_api_the_newer_list_wins_without_a_warning(tmp_path):
    graph = nx.circulant_graph(30, [1, 2])
    with serve(graph) as server:
        rows("estimate", server.url, *graph, "--delta", 0)
        graph.remove_edges_from([(v, (v + 2) % 30) for v in range(30)])
        server._lists.clear()
        rows("estimate", server.url, *range(0, 30, 4), "--delta", 0, "--refresh")
        result = run("core", server.url, *range(0, 30, 4), "--format", "csv")
    assert "warning" not in result.stderr and "disagree" not in result.stderr
    assert {line.split(",", 1)[1][:5] for line in result.stdout.split()[1:]} == {"2,2,2"}


@pytest.mark.parametrize("cache", [True, False])
@pytest.mark.parametrize("changed", [None, ["b", "c"], ["b"]])
async def test_invalidate_has_lists_read_again(cache, changed):
    source = remote("ab", "bc", "ca", "xy")
    async with Estimator(source, cache=cache) as graph:
        assert [row.upper async for row in graph.core_many(list("abcxy"))] == [2, 2, 2, 1, 1]
        source.lists, source.asked = remote("ab", "ca", "xy").lists, []
        await graph.invalidate(changed)
        assert not source.asked
        assert [row.upper async for row in graph.core_many(list("abcx"))] == [1, 1, 1, 1]
    assert sorted(source.asked) == list("bc" if changed else "abcx")


async def test_invalidate_reaches_later_runs_and_the_lists_that_name_the_vertex():
    read(remote("ab", "bc", "ca"), "ac")
    source = remote("ac", alone="b")
    async with Estimator(source) as graph:
        await graph.invalidate(["b"])
    assert bounds(source, "a", offline=True) == [(1, None)]
    assert bounds(source, "a") == [(1, 1)]


@pytest.mark.parametrize("opened", ["before", "after"])
async def test_invalidating_an_unread_vertex_reaches_every_estimator(opened, any_cache):
    source = remote("ab", "bc", "ca")
    async with Estimator(source) as caller, Estimator(source) as other:
        if opened == "before":
            await caller.core("unknown")
        assert (await other.core("a", max_fetches=2)).lower == 2
        source.lists = remote("ab", alone="c").lists
        await caller.invalidate(["c"])
        assert [(await graph.core("a")).upper for graph in (other, caller)] == [1, 1]


@pytest.mark.parametrize("changed", [None, ["a"]])
async def test_invalidate_drops_a_degree_that_came_without_its_list(changed):
    class WithDegrees(Remote):
        async def degrees(self, vertices):
            return {v: len(self.lists[v]) for v in vertices}

    source = WithDegrees(nx.path_graph("ab"), name="graph")
    read(source, "a")
    source.lists = Remote(K4).lists
    async with Estimator(source) as graph:
        await graph.invalidate(changed)
    assert localcore.estimate(source, ["a"], 0)[0].degree == 3


@pytest.mark.parametrize("cache", [True, False])
async def test_invalidate_by_age(cache, monkeypatch):
    source, now = remote("ab", "xy"), time.time
    async with Estimator(source, cache=cache) as graph:
        await graph.core("a")
        monkeypatch.setattr(time, "time", lambda: now() + 3600)
        await graph.core("x")
        await graph.invalidate(older_than=1800)
        assert [(await graph.core(v)).fetches for v in "ax"] == [1, 0]


@pytest.mark.parametrize("changed", [None, ["a"]])
@pytest.mark.parametrize("is_own", [True, False])
async def test_a_reply_that_was_under_way_does_not_outlive_invalidate(changed, is_own):
    class Slow(Remote):
        async def neighbors(self, vertex):
            neighbors = self.look_up(vertex)
            sent.set()
            await gate.wait()
            return neighbors

    source, sent, gate = Slow(K4, name="graph"), asyncio.Event(), asyncio.Event()
    async with Estimator(source) as graph, Estimator(source) as other:
        query = asyncio.create_task(graph.estimate("a", 0))
        await sent.wait()
        source.lists = remote("ab").lists
        await (graph if is_own else other).invalidate(changed)
        gate.set()
        assert (await query).degree == 1


async def test_invalidate_follows_a_networkx_graph():
    network = nx.complete_graph(40)
    async with Estimator(network) as graph:
        assert {row.k_hat async for row in graph.estimate_many(network)} == {39}
        network.remove_edges_from([(u, v) for u, v in network.edges if u])
        await graph.invalidate([1])
        assert {row.k_hat async for row in graph.estimate_many(network)} == {1}


async def test_invalidate_refuses_a_wrong_call():
    async with Estimator(K4) as graph:
        with pytest.raises(localcore.LocalcoreError, match=r"write \['ab'\]"):
            await graph.invalidate("ab")
        with pytest.raises(localcore.LocalcoreError, match="older_than must be"):
            await graph.invalidate(older_than=-1)


def test_a_partial_graph_warns_of_a_replaced_list_and_follows_invalidate(caplog):
    known = PartialGraph()
    for v in K4:
        known.add(v, K4[v])
    for v in K4:
        known.add(v, [])
    assert caplog.text.count("call invalidate") == 1

    after = nx.star_graph("abcd")
    known.invalidate("b")
    assert known.bounds("a") == (2, None) and known.wanted("a") == ["b"]
    while wanted := known.wanted("a"):
        known.add(wanted[0], after[wanted[0]])
    assert known.bounds("a") == (1, 1)


def test_the_summary_gives_the_age_of_the_oldest_stored_list(monkeypatch):
    now = time.time
    with serve(K4) as server:
        assert "oldest" not in run("core", server.url, "a").stderr
        monkeypatch.setattr(time, "time", lambda: now() + 3 * 86_400)
        assert "the oldest stored list is 3 days old" in run("core", server.url, "a").stderr
        assert "oldest" not in run("core", server.url, "a", "--refresh").stderr


def test_the_values_of_a_paged_renewal_are_kept():
    source = Paged(nx.karate_club_graph(), 2, name="graph")
    for settings in ({}, {"refresh": True}):
        localcore.core_numbers(source, range(34), **settings)

    async def again():
        async with Estimator(source) as graph:
            assert all([row.exact async for row in graph.core_many(range(34), max_fetches=0)])
            return graph.stats.value_hits

    assert asyncio.run(again()) == 34


async def test_a_version_2_cache_opens_whole(cache_dir, caplog):
    shutil.copytree(ROOT / "tests" / "stored" / "cache-2", cache_dir)
    caplog.set_level(logging.ERROR)
    async with Estimator(Remote({}, name="sample"), offline=True) as graph:
        found = [row async for row in graph.core_many(["a", "d", "p", "m", "n", "x", "y"])]
    assert [(row.lower, row.upper, row.status) for row in found] == [
        (2, 2, "ok"),
        (1, None, "partial"),
        (1, None, "hidden"),
        (0, None, "budget"),
        (0, None, "budget"),
        (0, None, "budget"),
        (0, None, "budget"),
    ]
    assert graph.stats.value_hits > 0
