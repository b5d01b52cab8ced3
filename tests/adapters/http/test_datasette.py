import contextlib
import os
import sqlite3
import sys

import pytest

import localcore
from localcore import MissingVertex, SourceError
from tests.adapters.http.processes import free_port, running
from tests.adapters.weighted import check_weights, merged_graph, rows_of
from tests.reference import SHARED, expected, needs_shared, shared_graph

ARCS = [("a b", "x/y"), ("x/y", "a b"), ("x/y", "é&=?"), ("a b", "007"), ("a b", "007")]
ODD_NAMES = ["my.edges", "my edges", "é/~x"]
RATED = rows_of(0, "tenths") + [(1, 2 + n % 5, 0.1) for n in range(1100)]
HUB = [("hub", f"leaf{i}") for i in range(2500)]


@pytest.fixture(scope="module")
def datasette(tmp_path_factory):
    folder = tmp_path_factory.mktemp("datasette")
    tables = {("edges", "src", "dst"): ARCS + HUB}
    if SHARED.is_dir():
        tables |= {(name, "u", "v"): shared_graph(name).edges for name in ("wpg", "as")}
    with contextlib.closing(sqlite3.connect(folder / "graph.db")) as database, database:
        for (table, *columns), rows in tables.items():
            database.execute(f'create table "{table}" ({columns[0]} text, {columns[1]} text)')
            database.executemany(f'insert into "{table}" values (?, ?)', rows)
            for column in columns:
                database.execute(f'create index {table}_{column} on "{table}" ({column})')
        database.execute("create table numbers (src integer, dst integer)")
        database.execute("insert into numbers values (7, 8), (8, 9)")
        database.execute('create table rated (src integer, dst integer, "the stars" real)')
        database.executemany("insert into rated values (?, ?, ?)", RATED)
        for table in ODD_NAMES:
            database.execute(f'create table "{table}" as select * from edges limit 2')
    port = free_port()
    command = [sys.executable, "-m", "datasette", "-i", folder / "graph.db", "-p", str(port)]
    with running(command, port, folder / "log") as origin:
        yield origin


async def test_directions_pages_and_mistakes(datasette, connect):
    either = connect("datasette", base_url=datasette)
    mutual = connect("datasette", base_url=datasette, direction="mutual")
    assert sorted(await either.neighbors("a b")) == ["007", "x/y"]
    assert await either.neighbors("é&=?") == ["x/y"]
    assert sorted(await either.neighbors("hub")) == sorted(leaf for _, leaf in HUB)
    assert [await mutual.neighbors(v) for v in ("a b", "007", "hub")] == [["x/y"], [], []]
    for adapter in (either, mutual):
        with pytest.raises(MissingVertex):
            await adapter.neighbors("7")
    for mistake in ({"columns": "scr,dst"}, {"table": "egdes"}):
        with pytest.raises(SourceError, match=r"scr|Table not found") as caught:
            await connect("datasette", base_url=datasette, **mistake).neighbors("a b")
        assert caught.value.fatal


async def test_another_spelling_of_a_number_is_not_a_second_vertex(datasette, connect):
    adapter = connect("datasette", base_url=datasette, table="numbers")
    assert await adapter.neighbors("7") == ["8"]
    for spelling in ("007", "8.0"):
        with pytest.raises(MissingVertex):
            await adapter.neighbors(spelling)


@pytest.mark.parametrize(
    ("table", "degrees"),
    [
        ("edges", {"a b": 2, "x/y": 2, "é&=?": 1, "hub": 2500, "leaf7": 1, 'a", "b': None}),
        ("numbers", {"7": 1, "8": 2, "009": None}),
        *((name, {"a b": 1, "x/y": 1}) for name in [*ODD_NAMES, "my~2Eedges"]),
    ],
)
def test_batches(datasette, table, degrees):
    options = {"base_url": datasette, "table": table}
    rows = localcore.estimate("datasette", degrees, delta=0, options=options)
    assert {row.vertex: row.degree for row in rows} == degrees
    assert {row.status for row in rows} <= {"ok", "missing"}


def test_weights_of_rows_that_repeat_over_pages(datasette):
    options = {"base_url": datasette, "table": "rated"}
    check_weights("datasette", merged_graph(RATED), "all", "the stars", **options)


@needs_shared
@pytest.mark.parametrize("name", ["wpg", "as"])
@pytest.mark.parametrize("count", [20, pytest.param(200, marks=pytest.mark.real_server)])
async def test_the_expected_values(datasette, name, count):
    if count == 200 and not os.environ.get("LOCALCORE_TEST_DATASETTE"):
        pytest.skip("set LOCALCORE_TEST_DATASETTE=1 to ask for all 200 vertices")
    values = dict(list(expected(name).items())[:count])
    options = {"base_url": datasette, "table": name, "columns": ["u", "v"]}
    async with localcore.Estimator("datasette", options=options) as graph:
        for delta in range(4):
            found = [(e.k_hat, e.status) async for e in graph.estimate_many(values, delta=delta)]
            assert found == [(row[f"k_hat_{delta}"], "ok") for row in values.values()]
        found = [e.k_breve async for e in graph.estimate_many(values, delta=1, induced=True)]
        assert found == [row["k_breve_1"] for row in values.values()]
        async for core in graph.core_many(values, max_fetches=100):
            assert core.lower <= values[core.vertex]["core"] <= core.upper
