"""While another process writes to a memo, the event loop runs and limits hold."""

import asyncio
import sqlite3
from contextlib import closing, contextmanager

import networkx as nx
import pytest

import localcore
from localcore import Estimator
from localcore.cache.inventory import list_memos
from tests.cache.memos import database
from tests.fakes import Remote

K6 = nx.complete_graph(6)


@contextmanager
def locked(cache_dir):
    """The lock is held on this thread, so a run that blocks on it never ends."""
    with closing(sqlite3.connect(database(cache_dir))) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


@pytest.mark.parametrize("costly", [True, False])
def test_a_time_limit_holds_and_nothing_is_paid_in_vain(costly, cache_dir):
    source = Remote(K6, name="k6")
    source.costly = costly
    localcore.estimate(source, [1], 0)
    with locked(cache_dir):
        (row,) = localcore.core_numbers(source, [0], max_seconds=0.05)
    assert (row.status, len(source.asked) == 1) == (("budget", True) if costly else ("ok", False))


async def test_replies_wait_for_the_lock_and_are_not_lost(cache_dir):
    source = Remote(K6, name="k6", delay=0.01)
    graph = await Estimator(source).__aenter__()
    query = asyncio.create_task(graph.core(0, max_seconds=0.2))
    while not source.asked:
        await asyncio.sleep(0)
    with locked(cache_dir):
        assert (await query).status == "budget"
        closed = asyncio.create_task(graph.aclose())
        await asyncio.sleep(0.02)
    await closed
    assert [memo.lists for memo in list_memos(cache_dir)] == [len(source.asked)] == [1]


async def test_queries_and_invalidations_carry_on_when_the_lock_is_free(cache_dir):
    async with Estimator(Remote(K6, name="k6")) as graph:
        with locked(cache_dir):
            waiting = asyncio.gather(graph.invalidate([3]), graph.core(0))
            await asyncio.sleep(0.02)
            assert not waiting.done()
        assert (await waiting)[1].upper == 5


async def test_a_second_reading_waits_for_the_lock(cache_dir):
    lists = {"a": ["b", "c"], "b": ["c"], "c": ["a", "b"]}
    with pytest.raises(localcore.UntrustedSource, match="both lists again"):
        async with Estimator(lists.__getitem__, cache_key="abc", total_fetches=3) as graph:
            await graph.core("a")
    lists["b"] = ["a", "c"]
    async with Estimator(lists.__getitem__, cache_key="abc") as graph:
        with locked(cache_dir):
            query = asyncio.create_task(graph.core("a"))
            await asyncio.sleep(0.02)
        assert ((row := await query).lower, row.upper) == (2, 2)
