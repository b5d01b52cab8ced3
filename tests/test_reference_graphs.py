"""The expected values of the nine reference graphs, through each kind of source."""

import os
import sqlite3
from contextlib import closing
from itertools import islice
from statistics import mean, median

import pytest

import localcore
from localcore import Estimator
from tests.fakes import Remote
from tests.reference import GRAPH_NAMES, expected, graph_path, needs_shared, shared_graph

pytestmark = needs_shared


def as_file(name, folder):
    return graph_path(name), {}


def as_database(name, folder):
    with closing(sqlite3.connect(folder / "graph.db")) as database, database:
        database.execute("create table edges (source integer, target integer)")
        database.executemany("insert into edges values (?, ?)", shared_graph(name).edges)
        database.execute("create index forward on edges (source, target)")
        database.execute("create index backward on edges (target, source)")
    return folder / "graph.db", {}


def as_function(name, folder):
    async def neighbors(vertex):
        return shared_graph(name)[vertex]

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
        count = {"wpg": 50, "as": 50, "gnutella": 10}.get(name, 2)
        values = dict(islice(values.items(), 0, None, len(values) // count))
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


@pytest.mark.parametrize(
    ("name", "delta", "prototype"),
    [("wpg", 2, 4.8), ("wpg", 3, 6.1), ("as", 2, 6.7), ("as", 3, 9.1), ("gnutella", 2, 25.6)],
)
def test_lists_per_cold_estimate(name, delta, prototype):
    source = Remote(shared_graph(name))
    fetches = [localcore.estimate(source, [v], delta)[0].fetches for v in expected(name)]
    assert mean(fetches) <= 1.1 * prototype


def test_lists_per_cold_core_number():
    source = Remote(shared_graph("enron"))
    rows = [localcore.core_numbers(source, [v], max_fetches=100)[0] for v in expected("enron")]
    assert mean(row.exact for row in rows) >= 0.87
    assert median(row.fetches for row in rows) <= 5
