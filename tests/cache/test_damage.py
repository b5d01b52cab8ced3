"""Caches that are damaged, read-only, full, or left by an earlier state of their source."""

import asyncio
import os
import random
import shutil
import sqlite3
from contextlib import closing

import networkx as nx
import pytest

import localcore
from localcore import Estimator, LocalcoreError
from localcore.cache.inventory import list_memos
from localcore.errors import CacheError
from localcore.testing import serve
from tests.cache.memos import database, filling_up, flip_last_bit
from tests.cli.running import rows, run
from tests.fakes import Paged, Remote
from tests.reference import ROOT

# Its hub has pages too long for one page of the database.
GRAPH = nx.compose(nx.gnm_random_graph(1500, 1500, seed=1), nx.star_graph(1499))


@pytest.fixture(scope="module")
def crawled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crawled")
    localcore.estimate(Paged(GRAPH, 1200, name="graph"), GRAPH, 0, cache=folder)
    return folder


@pytest.mark.parametrize("page", [0, 2, 77])
def test_the_intact_lists_of_a_damaged_cache_are_salvaged(page, crawled, cache_dir):
    source = Paged(GRAPH, 1200, name="graph")
    shutil.copytree(crawled, cache_dir)
    path = database(cache_dir)
    with path.open("r+b") as file:
        file.seek(4096 * page)
        file.write(bytes(4096))
    damaged = path.read_bytes()
    try:
        localcore.estimate(source, GRAPH, 0, offline=True)
    except LocalcoreError as error:
        assert f"localcore cache salvage {path.parent}" in str(error)

    assert "kept 1," in run("cache", "salvage").stderr
    (aside,) = path.parent.glob("damaged-*/cache.db")
    assert len(aside.read_bytes()) >= len(damaged)
    found = localcore.estimate(source, GRAPH, 0)
    assert {row.vertex: row.degree for row in found} == dict(GRAPH.degree)
    assert len(source.asked) <= 0.02 * len(GRAPH)
    assert "no memo is damaged" in run("cache", "salvage", path.parent).stderr


@pytest.mark.parametrize("seed", range(5))
def test_random_damage_is_salvaged_without_a_wrong_list(seed, cache_dir):
    graph, dice = nx.gnm_random_graph(200, 900, seed=seed), random.Random(seed)
    source = Remote(graph, name="graph")
    localcore.estimate(source, graph, 0)
    data = bytearray(database(cache_dir).read_bytes())
    for at in [0, *dice.sample(range(len(data)), 300)]:
        data[at] = dice.randrange(256)
    database(cache_dir).write_bytes(data)
    assert run("cache", "salvage").exit_code == 0
    found = localcore.core_numbers(source, graph)
    assert {row.vertex: row.upper for row in found} == nx.core_number(graph)


async def invalidate(source, vertices=None):
    async with Estimator(source) as graph:
        await graph.invalidate(vertices)


@pytest.mark.parametrize(
    ("vertices", "key"), [(None, "invalid:"), ([0, 1, 2], "invalid:0"), (None, "tally")]
)
def test_a_damaged_mark_brings_no_old_list_back(vertices, key, cache_dir):
    graph = nx.complete_graph(4)
    localcore.core_numbers(Remote(graph, name="graph"), graph)
    graph.remove_edges_from([(0, 1), (0, 2)])
    source = Remote(graph, name="graph")
    asyncio.run(invalidate(source, vertices))
    flip_last_bit(cache_dir, key)
    (row,), (again,) = (localcore.core_numbers(source, [0]) for _ in range(2))
    assert (row.lower, row.upper, again.upper, again.fetches) == (1, 1, 1, 0)


@pytest.mark.parametrize("page", [1, 2, 3])
def test_a_renewal_reads_the_pages_beyond_a_damaged_one(page, cache_dir):
    localcore.estimate(Paged(nx.star_graph(8), 2, name="star"), [0], 0)
    flip_last_bit(cache_dir, f"page:%:{page}")
    source = Paged(nx.star_graph(7), 2, name="star")
    (renewed,) = localcore.estimate(source, [0], 0, refresh=True)
    (later,) = localcore.estimate(source, [0], 0)
    assert [(row.degree, row.fetches) for row in (renewed, later)] == [(7, 4), (7, 0)]


@pytest.mark.parametrize(
    ("text", "offset", "bit"),
    [
        (b"CREATE TABLE Cache", 7, 128),
        (b"CREATE TABLE Cache", 7, 1),
        (b"value BLOB", 0, 1),
        (b"access_time", 0, 1),
        (b"SET value = value + 1", 4, 1),
        (b"SQLite format 3", 18, 4),  # The file then claims to be read-only.
    ],
)
def test_a_damaged_schema_is_named_and_salvaged(text, offset, bit, cache_dir):
    source = Remote(nx.cycle_graph(200), name="ring")
    localcore.estimate(source, range(199), 0)
    data = bytearray(database(cache_dir).read_bytes())
    data[data.index(text) + offset] ^= bit
    database(cache_dir).write_bytes(data)
    with pytest.raises(CacheError, match="cache salvage"):
        localcore.core_numbers(source, [0])
    assert "kept 199 lists" in run("cache", "salvage").stderr
    assert localcore.core_numbers(source, [0])[0].upper == 2 and len(source.asked) <= 200


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """A memo with pages, values and both kinds of mark; and the graph as it now is."""
    folder, graph = tmp_path_factory.mktemp("eventful"), nx.gnm_random_graph(24, 90, seed=1)

    async def crawl(changed=(), vertices=graph):
        async with Estimator(Paged(graph, 4, name="graph"), cache=folder) as crawler:
            await crawler.invalidate(changed)
            _ = [row async for row in crawler.estimate_many(vertices, 1)]

    asyncio.run(crawl())
    graph.remove_edges_from(list(graph.edges)[::3])
    asyncio.run(crawl(None, [0, 1, 5]))
    graph.remove_edges_from(cut := list(graph.edges(0))[1:])
    asyncio.run(crawl({v for edge in cut for v in edge}, []))
    return folder, graph


@pytest.mark.parametrize("seed", range(int(os.environ.get("LOCALCORE_HISTORIES", 60))))
def test_damage_anywhere_gives_the_right_answer_or_a_clear_error(seed, eventful, cache_dir):
    (folder, graph), dice = eventful, random.Random(seed)
    shutil.copytree(folder, cache_dir)
    data = bytearray(database(cache_dir).read_bytes())
    used = [at for at, byte in enumerate(data) if byte]
    page = 4096 * dice.randrange(len(data) // 4096)
    if seed % 4 == 0:
        at = dice.choice(used)
        data[at : at + 40] = dice.randbytes(40)
    elif seed % 4 == 1:
        data[page + dice.randrange(120)] ^= 1 << dice.randrange(8)
    else:
        for at in dice.sample(used, 3):
            data[at] ^= 1 << dice.randrange(8)
    database(cache_dir).write_bytes(data)

    source, truth = Paged(graph, 4, name="graph"), nx.core_number(graph)

    def check():
        for row in localcore.core_numbers(source, graph, offline=True):
            assert row.lower <= truth[row.vertex] <= (99 if row.upper is None else row.upper)
        assert {
            r.vertex: r.lower for r in localcore.core_numbers(source, graph) if r.exact
        } == truth

    try:
        check()
    except CacheError as error:
        assert "cache salvage" in str(error)
        assert "kept" in run("cache", "salvage").stderr
        check()


@pytest.fixture
def read_only(monkeypatch, cache_dir):
    """Permissions do not bind root, so this also hides them from it, and checks for writes."""
    before = {}

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in cache_dir.rglob("*")}

    def protect():
        before.update(contents())
        for path in before:
            path.chmod(0o500 if path.is_dir() else 0o400)
        access = os.access
        monkeypatch.setattr(
            os, "access", lambda path, mode: str(cache_dir) not in str(path) and access(path, mode)
        )

    yield protect
    assert contents() == before
    for path in before:
        path.chmod(0o700)


def test_a_read_only_cache_serves_offline_runs_and_export(read_only):
    karate = nx.karate_club_graph()
    with serve(karate) as server:
        rows("estimate", server.url, *karate, "--delta", 0)
    read_only()
    found = rows("core", server.url, *karate, "--offline")
    assert [row["upper"] for row in found] == list(nx.core_number(karate).values())
    assert len(run("cache", "export", server.url).stdout.splitlines()) == 78
    assert [row["lists"] for row in rows("cache", "info")] == [34]


@pytest.mark.parametrize("version", [1, 2])
def test_a_read_only_cache_may_hold_disagreements(version, cache_dir, read_only):
    shutil.copytree(ROOT / "tests" / "stored" / f"cache-{version}", cache_dir)
    read_only()
    found = localcore.core_numbers(Remote({}, name="sample"), ["b", "d", "m"], offline=True)
    assert [(row.lower, row.upper) for row in found] == [(2, 2), (1, None), (0, None)]


async def test_a_full_disk_loses_only_the_requests_in_flight(cache_dir):
    source = Remote(GRAPH, name="graph")
    async with Estimator(source, concurrency=16) as graph:
        with filling_up(cache_dir, room=200_000), pytest.raises(CacheError, match="disk has space"):
            _ = [row async for row in graph.core_many(range(1, 1001))]
    (memo,) = list_memos(cache_dir)
    assert 0 < memo.lists < len(source.asked) <= memo.lists + 16


def test_the_memos_of_a_databases_earlier_states_go(tmp_path, cache_dir):
    path = tmp_path / "graph.db"
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        for table in ("one", "two"):
            database.execute(f"CREATE TABLE {table} (source, target)")
        for size in range(1, 6):
            with database:
                database.execute("INSERT INTO one VALUES (0, ?)", [size])
                database.execute("INSERT INTO two VALUES (0, ?)", [size])
            for table in ("one", "two"):
                assert localcore.estimate(path, [0], options={"table": table})[0].degree == size
    assert len(list_memos(cache_dir)) == 2
