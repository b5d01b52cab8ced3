"""Caches that are damaged, read-only, full, or left by an earlier state of their source."""

import os
import random
import shutil
import sqlite3
from contextlib import closing

import networkx as nx
import pytest

import localcore
from localcore import LocalcoreError
from localcore.cache.inventory import list_memos
from localcore.errors import CacheError
from localcore.testing import serve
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
    (database,) = cache_dir.glob("memo/*/cache.db")
    with database.open("r+b") as file:
        file.seek(4096 * page)
        file.write(bytes(4096))
    damaged = database.read_bytes()
    try:
        localcore.estimate(source, GRAPH, 0, offline=True)
    except LocalcoreError as error:
        assert f"localcore cache salvage {database.parent}" in str(error)

    assert "kept 1," in run("cache", "salvage").stderr
    (aside,) = database.parent.glob("damaged-*/cache.db")
    assert len(aside.read_bytes()) >= len(damaged)
    found = localcore.estimate(source, GRAPH, 0)
    assert {row.vertex: row.degree for row in found} == dict(GRAPH.degree)
    assert len(source.asked) <= 0.02 * len(GRAPH)
    assert "no memo is damaged" in run("cache", "salvage", database.parent).stderr


@pytest.mark.parametrize("seed", range(5))
def test_random_damage_is_salvaged_without_a_wrong_list(seed, cache_dir):
    graph, dice = nx.gnm_random_graph(200, 900, seed=seed), random.Random(seed)
    source = Remote(graph, name="graph")
    localcore.estimate(source, graph, 0)
    (database,) = cache_dir.glob("memo/*/cache.db")
    data = bytearray(database.read_bytes())
    for at in [0, *dice.sample(range(len(data)), 300)]:
        data[at] = dice.randrange(256)
    database.write_bytes(data)
    assert run("cache", "salvage").exit_code == 0
    found = localcore.core_numbers(source, graph)
    assert {row.vertex: row.upper for row in found} == nx.core_number(graph)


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


def test_a_full_disk_loses_only_the_requests_in_flight(monkeypatch):
    def refuse(*args):
        raise CacheError("the disk is full")

    class Filling(Remote):
        def look_up(self, vertex):
            if len(self.asked) >= 300:
                monkeypatch.setattr("localcore.cache.store.Store._write", refuse)
            return super().look_up(vertex)

    source = Filling(GRAPH, name="graph")
    with pytest.raises(CacheError):
        localcore.core_numbers(source, range(1, 1001), concurrency=16)
    assert len(source.asked) <= 300 + 16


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
