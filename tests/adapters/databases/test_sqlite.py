import logging
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import aclosing, closing
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import localcore
from localcore import MissingVertex, SourceError
from localcore.errors import UsageError
from localcore.sources.registry import open_adapter
from localcore_adapters.databases.sql.store import TableStore
from localcore_adapters.databases.sqlite import open_source, snapshot
from localcore_adapters.databases.sqlite.dialect import SQLite
from tests.adapters.arcs import DIRECTIONS, lists_in_arrays, supporters
from tests.adapters.databases.servers.reading import expect, opened

TRIANGLE = [(1, 2), (2, 3), (3, 1)]
INDEXES = "CREATE INDEX out ON edges (a, b); CREATE INDEX back ON edges (b, a);"


def database(folder, rows=TRIANGLE, schema="CREATE TABLE edges (a, b);", name="graph.db"):
    path = folder / name
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.executescript(schema)
        if rows:
            connection.executemany("INSERT INTO edges VALUES (?, ?)", rows)
    return path


def writer(path):
    """It gives up at once if anything is in its way."""
    return closing(sqlite3.connect(path, timeout=0, isolation_level=None))


def lists(edges):
    return nx.to_dict_of_lists(nx.Graph([(str(u), str(v)) for u, v in edges]))


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(("indexes", "where"), [("", None), (INDEXES, None), ("", "a + b < 20")])
async def test_arcs_with_loops_and_repeats_equal_networkx(tmp_path, direction, indexes, where):
    rows = [*np.random.default_rng(3).integers(25, size=(200, 2)).tolist(), [30, 31]]
    truth = supporters(rows, direction, lambda a, b: not where or a + b < 20)
    path = database(tmp_path, rows, "CREATE TABLE edges (a, b);" + indexes)
    await expect(path, truth, absent=["32"], direction=direction, where=where)


def test_the_cache_tells_conditions_and_the_order_of_columns_apart(tmp_path):
    path = database(tmp_path, [*TRIANGLE, (4, 1)])
    for options, core in [
        ({"where": "a != 4"}, 0),
        ({"where": "a != 3"}, 1),
        ({"direction": "out", "columns": "a,b"}, 1),
        ({"direction": "out", "columns": "b,a"}, 0),
    ]:
        assert localcore.core_numbers(path, [4], options=options)[0].upper == core


@pytest.mark.parametrize(("where", "cause"), [("year > 1", "year"), ("count(*) > 1", "aggregate")])
async def test_a_condition_that_sqlite_refuses(tmp_path, where, cause):
    with pytest.raises(SourceError, match=f"{cause}.*--where"):
        await expect(database(tmp_path), {}, where=where)


async def test_a_connection_stands_for_its_file(tmp_path):
    with closing(sqlite3.connect(database(tmp_path))) as connection:
        async with aclosing(open_adapter(connection)) as adapter:
            assert sorted(await adapter.neighbors(1)) == ["2", "3"]
        connection.execute("DELETE FROM edges")
        with pytest.raises(UsageError, match="commit"):
            open_source(connection, {})
    with pytest.raises(UsageError, match="closed"):
        open_source(connection, {})
    with closing(sqlite3.connect(":memory:")) as memory, pytest.raises(UsageError, match="VACUUM"):
        open_source(memory, {})


@pytest.mark.parametrize("kind", ["", "INTEGER", "TEXT", "REAL", "NUMERIC", "BLOB"])
@pytest.mark.parametrize("indexes", ["", INDEXES])
async def test_a_number_has_one_spelling_in_any_column(tmp_path, kind, indexes):
    rows = [(7, -1), (-1, 0), (0, 2.5)]
    path = database(tmp_path, rows, f"CREATE TABLE edges (a {kind}, b {kind});" + indexes)
    others = ["007", "7.0", "+7", " 7", "7 ", "7e0", "-0", "2.50", "٧", "", "9" * 5000, "\ud800"]  # noqa: RUF001
    await expect(path, lists(rows), absent=others)
    async with opened(path) as adapter:
        assert await adapter.neighbors(adapter.canonical(7)) == ["-1"]


@pytest.mark.parametrize("kind", ["", "INTEGER", "TEXT"])
async def test_integers_past_the_precision_of_floats(tmp_path, kind):
    rows = [(2**53, "x"), ("x", "y"), ("y", 2**53 + 1), (2**63 - 1, -(2**63))]
    path = database(tmp_path, rows, f"CREATE TABLE edges (a {kind}, b {kind})")
    await expect(path, lists(rows), absent=[str(2**63)])


async def test_one_id_stored_as_several_types_is_one_vertex(tmp_path):
    rows = [(1, "a"), ("1", "b"), (1.0, "c"), (b"1", b"d"), (b"\x00\xff", 1), ("01", 1e15)]
    edges = [*(("1", other) for other in [*"abcd", "x'00ff'"]), ("01", int(1e15))]
    await expect(database(tmp_path, rows), lists(edges), absent=["x'31'", "1e15"])


async def test_a_row_with_an_empty_end_names_a_vertex_but_no_edge(tmp_path):
    rows = [("a", "b"), ("a", None), (None, "c"), ("d", ""), ("b", ""), (None, None)]
    truth = {"a": ["b"], "b": ["a"], "c": [], "d": []}
    await expect(database(tmp_path, rows), truth, absent=["None", "NULL", ""])


@pytest.mark.parametrize("collation", ["NOCASE", "RTRIM", "LOCALIZED"])
async def test_a_collation_merges_no_ids(tmp_path, collation):
    rows = [("a", "x"), ("A", "y"), ("a ", "z")]
    path = tmp_path / "graph.db"
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.create_collation("LOCALIZED", lambda a, b: (a > b) - (a < b))
        connection.execute(f"CREATE TABLE edges (a TEXT COLLATE {collation}, b TEXT)")
        connection.executemany("INSERT INTO edges VALUES (?, ?)", rows)
    await expect(path, lists(rows), absent=["X"], clean_ids=False)


async def test_odd_names_paths_and_ids_stay_text(tmp_path):
    rows = [("'; DROP TABLE x; --", "?"), ("?", "é")]
    schema = '''CREATE TABLE edges ("a, ""b""", "select")'''
    path = database(tmp_path, rows, schema, name="a b?mode=rw#%41é.db")
    with writer(path) as connection:
        connection.execute('ALTER TABLE edges RENAME TO "x""; --"')
    await expect(path, lists(rows), table='x"; --', columns=('a, "b"', "select"), null="")


async def test_utf16_and_without_rowid(tmp_path):
    schema = """PRAGMA encoding = 'UTF-16le';
        CREATE TABLE edges (a, b, PRIMARY KEY (a, b)) WITHOUT ROWID"""
    rows = [("東京", "é"), ("é", 3)]
    await expect(database(tmp_path, rows, schema), lists(rows))


@pytest.mark.parametrize(
    ("schema", "options"),
    [
        ("TABLE t AS SELECT 1 AS x, 2 AS y", {}),
        ("TABLE t AS SELECT 9 AS id, 8 AS weight, 1 AS Source, 2 AS Target", {}),
        ("TABLE t AS SELECT 9 AS at, 1 AS follower_id, 2 AS followee_id", {}),
        ("TABLE t AS SELECT 9 AS at, 1 AS FromNodeId, 2 AS ToNodeId", {}),
        ("TABLE t AS SELECT 9 AS at, 1 AS node1, 2 AS node2; CREATE TABLE n (id, name)", {}),
        ("TABLE links AS SELECT 1 AS x, 2 AS y; CREATE TABLE places (x, y)", {}),
        ("TABLE edges AS SELECT 1 AS u, 2 AS v; CREATE TABLE old_edges (u, v)", {}),
        (
            "TABLE n (id PRIMARY KEY); CREATE TABLE t (at, x REFERENCES n, y REFERENCES N (id));"
            "INSERT INTO t VALUES (9, 1, 2)",
            {},
        ),
        ("VIEW w AS SELECT 1 AS src, 2 AS dst; CREATE VIEW broken AS SELECT * FROM gone", {}),
        ("TABLE t AS SELECT 9 AS at, 1 AS x, 2 AS y; CREATE TABLE o (u, v)", {"columns": "X, y"}),
        ("TABLE t AS SELECT 9 AS at, 1 AS x, 2 AS y", {"columns": "2,3"}),
        ("TABLE t AS SELECT 1 AS x, 2 AS y; CREATE TABLE edges (u, v)", {"table": "T"}),
    ],
)
async def test_finds_the_edges(tmp_path, schema, options):
    await expect(database(tmp_path, [], f"CREATE {schema}"), lists([(1, 2)]), **options)


@pytest.mark.parametrize(
    ("columns", "row"),
    [("src dst", (1, 2)), ("dst src", (2, 1)), ("follower followee", (1, 2)), ("y k", (1, 2))],
)
def test_keys_run_as_their_names_say_or_else_as_they_stand(tmp_path, columns, row):
    keys = ", ".join(f"{name} REFERENCES people" for name in columns.split())
    path = database(tmp_path, [row], f"CREATE TABLE edges ({keys})")
    found = localcore.estimate(path, [1, 2], 0, options={"direction": "out"})
    assert [each.degree for each in found] == [1, 0]


def contacts(folder, columns):
    """The karate club's edges in the last two columns, after a key and a time."""
    edges = list(nx.karate_club_graph().edges)
    path = database(folder, [], f"CREATE TABLE t ({columns}); CREATE TABLE notes (a1, b2, c3)")
    with writer(path) as connection:
        rows = [(key, 1_600_000_000 + key // 3, *edge) for key, edge in enumerate(edges)]
        connection.execute("BEGIN")
        connection.executemany("INSERT INTO t VALUES (?, ?, ?, ?)", rows)
        connection.execute("COMMIT")
    return path, lists(edges)


async def test_the_data_shows_the_table_and_its_columns(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    await expect(*contacts(tmp_path, "nr, zeit, wer, wen"))
    assert "from 'wer' to 'wen'" in caplog.text


async def test_the_data_outweighs_weak_names(tmp_path):
    await expect(*contacts(tmp_path, "a, b, wer, wen"))


@pytest.mark.parametrize(
    "columns", ["user_id, movie_id", "a REFERENCES people, b REFERENCES clubs"]
)
async def test_two_sides_are_kept_apart(tmp_path, columns):
    rows = [(1, 1), (1, 2), (2, 1), (3, None)]
    path = database(tmp_path, rows, f"CREATE TABLE edges ({columns})")
    truth = lists([("L1", "R1"), ("L1", "R2"), ("L2", "R1")]) | {"L3": []}
    await expect(path, truth, absent=["1", "R3", "L", ""], bipartite=True, direction="mutual")
    await expect(path, truth)
    await expect(path, lists([(1, 2)]) | {"3": []}, bipartite=False)


@pytest.mark.parametrize(
    ("schema", "options", "message"),
    [
        ("TABLE t (a); DROP TABLE t", {}, "has no tables"),
        ("TABLE p (u, v); CREATE TABLE q (src, dst)", {}, "one of 'p', 'q' with --table"),
        ("TABLE t (u, v)", {"table": "edges"}, "no table 'edges'; name one of 't'"),
        ("TABLE t (u, v)", {"columns": "u,w"}, "lacks the two columns"),
        ("TABLE t (u, v)", {"columns": "u,U"}, "lacks the two columns"),
        ("VIEW w AS SELECT * FROM gone", {}, "no such table: main.gone"),
    ],
)
async def test_says_what_is_unclear(tmp_path, schema, options, message):
    with pytest.raises(localcore.LocalcoreError, match=message):
        await expect(database(tmp_path, [], f"CREATE {schema}"), {}, **options)


@pytest.mark.parametrize(
    "options",
    [{"columns": "a"}, {"columns": 3}, {"table": 3}, {"direction": "up"}, {"delimiter": ","}],
)
def test_wrong_options(tmp_path, options):
    with pytest.raises(UsageError, match=next(iter(options))):
        open_adapter(database(tmp_path), options)


@pytest.mark.parametrize(
    ("indexes", "needed"),
    [
        ("", 2),
        ("CREATE INDEX i ON edges (a, b)", 1),
        ("CREATE INDEX i ON edges (a) WHERE b > 1; CREATE INDEX j ON edges (b COLLATE NOCASE)", 2),
    ],
)
async def test_the_advice_on_a_missing_index_works(tmp_path, caplog, indexes, needed):
    path = database(tmp_path, schema="CREATE TABLE edges (a, b);" + indexes)
    before = path.read_bytes()
    await expect(path, lists(TRIANGLE))
    assert path.read_bytes() == before
    (warning,) = caplog.get_records("call")
    statements = re.findall("CREATE INDEX .*?;", warning.getMessage())
    assert (warning.levelno, len(statements)) == (logging.WARNING, needed)
    with writer(path) as connection:
        connection.executescript("".join(statements))
    caplog.clear()
    await expect(path, lists(TRIANGLE))
    assert not caplog.records


@pytest.mark.parametrize("indexes", ["", INDEXES])
async def test_a_view_uses_the_indexes_behind_it(tmp_path, caplog, indexes):
    view = "CREATE VIEW w AS SELECT a, b FROM edges WHERE a > 1 UNION ALL SELECT b, a FROM edges;"
    path = database(tmp_path, schema="CREATE TABLE edges (a, b);" + indexes + view)
    await expect(path, lists(TRIANGLE), table="w")
    assert ("tables behind it" in caplog.text) == (not indexes)


async def test_in_wal_mode_reads_keep_to_the_state_that_the_fingerprint_names(tmp_path):
    path = database(tmp_path, schema="PRAGMA journal_mode=WAL; CREATE TABLE edges (a, b)")
    async with opened(path) as adapter:
        with writer(path) as connection:
            first = await adapter.fingerprint()
            connection.execute("INSERT INTO edges VALUES (1, 4)")
            assert sorted(await adapter.neighbors("1")) == ["2", "3"]
            assert "4" not in await lists_in_arrays(adapter)
            second = await adapter.fingerprint()
            assert second != first
            assert sorted(await adapter.neighbors("1")) == ["2", "3", "4"]
            assert (await lists_in_arrays(adapter))["4"] == ["1"]
            async with opened(path) as later:
                assert await later.fingerprint() == second


@pytest.mark.parametrize("mode", ["DELETE", "WAL"])
async def test_every_commit_gives_a_new_fingerprint_and_nothing_else_does(tmp_path, mode):
    path = database(tmp_path, schema=f"PRAGMA journal_mode={mode}; CREATE TABLE edges (a, b)")
    names = []
    with writer(path) as connection:
        connection.execute("PRAGMA synchronous=OFF")
        for number in range(10, 20):
            connection.execute("UPDATE edges SET b = ? WHERE a = 1", [number])
            if number % 3 == 0:
                connection.execute("PRAGMA wal_checkpoint(RESTART)")
            for _ in range(2):
                async with opened(path) as adapter:
                    names.append(await adapter.fingerprint())
    assert names[::2] == names[1::2]
    assert len(set(names)) == 10


async def test_the_fingerprint_covers_the_options(tmp_path):
    path = database(tmp_path, [], "CREATE TABLE edges (a, b, c); CREATE TABLE t (a, b)")
    names = set()
    for options in (
        {},
        {"table": "t"},
        {"columns": "a,c"},
        {"direction": "mutual"},
        {"bipartite": True},
    ):
        async with opened(path, **options) as adapter:
            names.add(await adapter.fingerprint())
    assert len(names) == 5


async def test_without_wal_a_writer_goes_ahead_and_the_run_stops(tmp_path):
    path = database(tmp_path)
    async with opened(path) as adapter:
        await adapter.neighbors("1")
        with writer(path) as connection:
            connection.execute("INSERT INTO edges VALUES (1, 4)")
        for read in (lambda: adapter.neighbors("1"), adapter.arrays):
            with pytest.raises(SourceError, match="changed during the run; run again") as caught:
                await read()
            assert caught.value.fatal
        await adapter.fingerprint()
        assert sorted(await adapter.neighbors("1")) == ["2", "3", "4"]


def test_a_scan_holds_up_no_writer(tmp_path):
    path = database(tmp_path, [(n, n + 1) for n in range(60_000)])
    with closing(SQLite(str(path))) as connection:
        batches = TableStore(connection, {}).open().table.batches((0, 1), None)
        next(batches)
        with writer(path) as other:
            other.execute("DELETE FROM edges")
        with pytest.raises(SourceError, match="changed"):
            next(batches)


async def test_a_replaced_dropped_or_deleted_database(tmp_path):
    path = database(tmp_path)
    async with opened(path, table="edges") as adapter:
        await adapter.fingerprint()
        database(tmp_path, [(1, 9)], name="new.db").replace(path)
        await adapter.fingerprint()
        assert await adapter.neighbors("1") == ["9"]
        with writer(path) as connection:
            connection.execute("ALTER TABLE edges RENAME TO other")
        with pytest.raises(SourceError, match="no table 'edges'"):
            await adapter.fingerprint()
        path.unlink()
        with pytest.raises(SourceError, match="is gone"):
            await adapter.fingerprint()


async def test_a_locked_database(tmp_path, monkeypatch):
    monkeypatch.setattr(snapshot, "LOCK_WAIT_SECONDS", 0.05)
    path = database(tmp_path)
    async with opened(path) as adapter:
        with writer(path) as connection:
            connection.execute("BEGIN EXCLUSIVE")
            with pytest.raises(SourceError, match="is locked; another program") as caught:
                await adapter.neighbors("1")
            assert caught.value.fatal
            with pytest.raises(SourceError, match="is locked"):
                await expect(path, {})
        assert sorted(await adapter.neighbors("1")) == ["2", "3"]


async def test_damage_gets_one_line(tmp_path):
    path = database(tmp_path, [(i, i + 1) for i in range(3000)])
    whole = path.read_bytes()
    for damaged in (whole[:16], whole[:5000], whole[:4096] + bytes(len(whole) - 4096)):
        path.write_bytes(damaged)
        with pytest.raises(SourceError, match=r"^cannot read .*integrity_check$"):
            async with opened(path) as adapter:
                await adapter.neighbors("1")


READ_AS_A_PLAIN_USER = """
import asyncio, os, sys
import urllib.parse  # pathlib wants it later, when Python's own folder may be out of reach.
from localcore_adapters.databases.sqlite import open_source
loop = asyncio.new_event_loop()
if os.getuid() == 0:
    os.setuid(65534)
print(*sorted(loop.run_until_complete(open_source(sys.argv[1], {}).neighbors("1"))))
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize("mode", ["DELETE", "WAL"])
def test_a_read_only_folder(mode):
    folder = Path(tempfile.mkdtemp())  # Another user could not reach pytest's own.
    try:
        path = database(folder, schema=f"PRAGMA journal_mode={mode}; CREATE TABLE edges (a, b)")
        path.chmod(0o444)
        folder.chmod(0o555)
        command = [sys.executable, "-c", READ_AS_A_PLAIN_USER, path]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.stdout == "2 3\n", done.stderr
        assert list(folder.iterdir()) == [path]
    finally:
        folder.chmod(0o700)
        shutil.rmtree(folder)


async def test_an_empty_table(tmp_path):
    async with opened(database(tmp_path, [])) as adapter:
        with pytest.raises(MissingVertex):
            await adapter.neighbors("1")
        assert await lists_in_arrays(adapter) == {}


async def test_look_ups_build_no_index(tmp_path, cache_dir):
    async with opened(database(tmp_path)) as adapter:
        await adapter.fingerprint()
        await adapter.neighbors("1")
        assert not cache_dir.exists()


def test_a_later_run_sees_a_commit_that_is_only_in_the_log(tmp_path):
    schema = "PRAGMA journal_mode=WAL; CREATE TABLE edges (a, b);" + INDEXES
    path = database(tmp_path, [(1, 2), (2, 3)], schema)
    with writer(path) as connection:
        connection.execute("INSERT INTO edges VALUES (3, 4)")
        (cold,), (warm,) = (localcore.estimate(path, ["1"]) for _ in range(2))
        assert (cold.k_hat, warm.k_hat, warm.fetches) == (1, 1, 0)
        connection.execute("INSERT INTO edges VALUES (4, 1)")
        assert localcore.estimate(path, ["1"])[0].k_hat == 2


LIST_AND_CLOSE = """
import sqlite3, sys
connection = sqlite3.connect(sys.argv[1])
print(connection.execute("SELECT count(*) FROM edges").fetchall()[0][0])
connection.close()
"""


async def test_the_caller_s_own_connection_keeps_its_locks(tmp_path):
    """Without them, another process would delete the log from under it, and lose its commits."""
    path = database(tmp_path, schema="PRAGMA journal_mode=WAL; CREATE TABLE edges (a, b)")
    with writer(path) as connection:
        for count in (4, 5):
            connection.execute("INSERT INTO edges VALUES (1, ?)", [count])
            async with opened(path) as adapter:
                await adapter.fingerprint()
            assert (
                int(subprocess.check_output([sys.executable, "-c", LIST_AND_CLOSE, path])) == count
            )


def test_a_scan_needs_no_cache_folder(tmp_path):
    path = database(tmp_path)
    found = localcore.core_numbers(path, cache=False, cache_dir=path / "under a file")
    assert [row.upper for row in found] == [2, 2, 2]


def test_without_an_index_look_ups_soon_give_way_to_a_scan(tmp_path, caplog, cache_dir):
    caplog.set_level(logging.INFO)
    path = database(tmp_path, [(n, (n + 1) % 20_000) for n in range(20_000)])
    [row] = localcore.estimate(path, [0], 200)
    assert (row.k_hat, "a temporary copy" in caplog.text) == (2, True)
    assert not list(cache_dir.glob("index/*/*"))
