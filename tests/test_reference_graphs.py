"""The expected values of the nine reference graphs, through each kind of source."""

import functools
import gzip
import os
import sqlite3
from collections import defaultdict
from contextlib import closing
from itertools import islice
from statistics import mean, median

import pytest

from localcore import Estimator
from tests.fakes import Remote
from tests.reference import GRAPH_NAMES, expected, graph_path, needs_shared

pytestmark = needs_shared


def edges(name):
    ends = iter(gzip.decompress(graph_path(name).read_bytes()).decode().split())
    return zip(ends, ends, strict=True)


@functools.cache
def neighbor_lists(name):
    lists = defaultdict(list)
    for u, v in edges(name):
        lists[u].append(v)
        lists[v].append(u)
    return dict(lists)


def as_file(name, folder):
    return graph_path(name), {}


def as_database(name, folder):
    with closing(sqlite3.connect(folder / "graph.db")) as database, database:
        database.execute("create table edges (source integer, target integer)")
        database.executemany("insert into edges values (?, ?)", edges(name))
        database.execute("create index forward on edges (source, target)")
        database.execute("create index backward on edges (target, source)")
    return folder / "graph.db", {}


def as_function(name, folder):
    async def neighbors(vertex):
        return neighbor_lists(name)[vertex]

    return neighbors, {"cache_key": name}


@pytest.mark.parametrize("name", GRAPH_NAMES)
@pytest.mark.parametrize("present", [as_file, as_database, as_function])
async def test_expected_values_cold_and_warm(name, present, tmp_path):
    is_thorough = present is as_file or os.environ.get("LOCALCORE_ALL_VERTICES")
    if name in ("fb2", "fb4", "fb5") and not is_thorough:
        pytest.skip("fb3 stands for it; set LOCALCORE_ALL_VERTICES=1")
    source, settings = present(name, tmp_path)
    values = expected(name)
    if not is_thorough:  # All 200 take minutes without the arrays.
        step = len(values) // {"wpg": 25, "as": 25, "gnutella": 5, "enron": 2}.get(name, 1)
        first = 0 if present is as_database else step // 2  # Each source gets other vertices.
        values = dict(islice(values.items(), first, None, step))
    limit = {"max_fetches": 10**6} if present is as_function else {}
    for is_warm in (False, True):
        async with Estimator(source, **settings) as graph:
            for delta in range(5):
                induced = 1 <= delta <= 3
                async for row in graph.estimate_many(values, delta, induced, **limit):
                    want = values[row.vertex]
                    assert (row.degree, row.k_hat, row.k_breve, row.status) == (
                        want["k_hat_0"],
                        want[f"k_hat_{delta}"],
                        want.get(f"k_breve_{delta}"),
                        "ok",
                    )
            easy = [v for v in values if is_thorough or name == "as" or values[v]["core"] <= 3]
            async for row in graph.core_many(easy, **limit):
                assert row.lower == row.upper == values[row.vertex]["core"]
        assert (graph.stats.requests == 0) == is_warm


async def each_alone(source, vertices, query, **settings):
    rows = []
    for vertex in vertices:
        async with Estimator(source) as graph:
            rows.append(await query(graph, vertex, **settings))
    return rows


@pytest.mark.parametrize(
    ("name", "delta", "most"),
    [("wpg", 2, 5.2), ("wpg", 3, 6.7), ("as", 2, 7.3), ("as", 3, 10.0), ("gnutella", 2, 28.1)],
)
async def test_lists_per_cold_estimate(name, delta, most):
    source = Remote(neighbor_lists(name))
    rows = await each_alone(source, expected(name), Estimator.estimate, delta=delta)
    assert mean(row.fetches for row in rows) <= most


async def test_lists_per_cold_core_number():
    source = Remote(neighbor_lists("enron"))
    rows = await each_alone(source, expected("enron"), Estimator.core, max_fetches=100)
    assert mean(row.exact for row in rows) >= 0.87
    assert median(row.fetches for row in rows) <= 5
