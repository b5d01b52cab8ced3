"""Replies that arrive together are stored together."""

import asyncio
import sqlite3
from contextlib import closing

import networkx as nx
import pytest

from localcore import Estimator
from localcore.errors import CacheError, UsageError
from tests.cache.memos import filling_up
from tests.fakes import Remote

RING = nx.cycle_graph(64)


def stored_lists(cache_dir):
    (path,) = cache_dir.glob("memo/*/cache.db")
    with closing(sqlite3.connect(path)) as database:
        return database.execute("SELECT count(*) FROM Cache WHERE key LIKE 'list:%'").fetchone()[0]


async def test_a_slot_is_used_again_only_when_its_reply_is_on_disk(cache_dir):
    unsaved, counts = [], set()

    class Watched(Remote):
        async def neighbors(self, vertex):
            counts.add(stored := stored_lists(cache_dir))
            unsaved.append(len(self.asked) + 1 - stored)
            return await super().neighbors(vertex)

    async with Estimator(Watched(RING, name="ring"), concurrency=8) as graph:
        assert [row.degree async for row in graph.estimate_many(RING, delta=0)] == [2] * 64
    assert max(unsaved) == 8
    assert len(counts) <= 16  # Each commit held several lists.


async def test_a_request_for_degrees_too_waits_for_the_last_reply_to_be_stored(cache_dir):
    unsaved = []

    class Watched(Remote):
        async def degrees(self, vertices):
            unsaved.append(len(self.asked) - stored_lists(cache_dir))
            return dict.fromkeys(vertices, 2)

    async with Estimator(Watched(RING, name="ring"), concurrency=1) as graph:
        rows = [row async for row in graph.estimate_many(range(0, 64, 4), delta=1)]
    assert ({row.k_hat for row in rows}, set(unsaved)) == ({2}, {0})


async def test_a_list_that_cannot_be_stored_fails_alone(cache_dir):
    source = Remote({"a": ["b"], "odd": [object()], "b": ["a"]}, name="graph")
    async with Estimator(source) as graph:
        queries = (graph.estimate(vertex, delta=0) for vertex in source.lists)
        a, odd, b = await asyncio.gather(*queries, return_exceptions=True)
    assert (a.degree, type(odd), b.degree) == (1, UsageError, 1)
    assert stored_lists(cache_dir) == 2


async def test_after_a_failed_commit_no_answer_rests_on_its_lists(cache_dir):
    source = Remote(RING, name="ring")
    async with Estimator(source) as graph:
        with filling_up(cache_dir), pytest.raises(CacheError, match="disk has space"):
            await graph.estimate(0, delta=0)
        assert (await graph.estimate(0, delta=0)).degree == 2
    assert (source.asked, stored_lists(cache_dir)) == ([0, 0], 1)
