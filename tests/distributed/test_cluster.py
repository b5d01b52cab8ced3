"""Against a real scheduler and two workers. Only `ann` has the service's token."""

import asyncio
import itertools
import json
import logging
import os
import random
import shutil
import sqlite3
import threading
import time
from contextlib import aclosing, closing

import networkx as nx
import pytest

import localcore
from localcore.distributed import ClusterEstimator
from localcore.errors import SourceError, UsageError
from localcore.sources.registry import open_adapter
from localcore.testing import serve
from tests import reference
from tests.adapters.databases.servers.databases import KINDS, Postgres
from tests.cli.running import LESMIS, rows, run
from tests.distributed.clusters import Cluster
from tests.kinds.cases import Case
from tests.kinds.definition import k_hats
from tests.servers import PASSWORD

GRAPH = nx.relabel_nodes(nx.powerlaw_cluster_graph(100, 3, 0.5, seed=1), str)
GRAPH.remove_edges_from(random.Random(1).sample(sorted(GRAPH.edges), 50))
GRAPH.remove_nodes_from(list(nx.isolates(GRAPH)))
VERTICES = random.Random(2).sample(sorted(GRAPH), len(GRAPH))
CORES = nx.core_number(GRAPH)
TOKEN = "known-to-ann-alone"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster.start(ann={"GRAPH_TOKEN": TOKEN}, bob={})


@pytest.fixture
def client(cluster):
    return cluster.client


def write_file(path):
    nx.write_edgelist(GRAPH, path, data=False)
    return path


def write_database(path):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE edges (source TEXT, target TEXT)")
        database.executemany("INSERT INTO edges VALUES (?, ?)", GRAPH.edges)
    return path


def own_copy(path):
    """A source that is `path` here, and on a worker the file of that name in its own folder."""

    class OwnCopy:
        def __init__(self, adapter):
            self.adapter = adapter

        def __getattr__(self, name):
            return getattr(self.adapter, name)

        def __reduce__(self):
            return str, ("graph.db",)

    return OwnCopy(open_adapter(path))


def assert_bounds_hold(found):
    assert [row.vertex for row in found] == VERTICES
    for row in found:
        assert (row.lower or 0) <= CORES[row.vertex] <= (row.upper or len(GRAPH))


@pytest.mark.parametrize("write", [write_file, write_database, lambda path: GRAPH])
def test_values_are_those_of_the_definitions(client, tmp_path, write):
    source, asked = write(tmp_path / "graph"), [*VERTICES, "nobody", VERTICES[0]]
    k_hat = reference.k_hat(GRAPH, 1)
    found = localcore.estimate(source, iter(asked), 1, induced=True, client=client)
    assert [(row.vertex, row.k_hat, row.k_breve, row.status) for row in found] == [
        (v, k_hat[v], reference.k_breve(GRAPH, v, 1), "ok")
        if v in GRAPH
        else (v, None, None, "missing")
        for v in asked
    ]
    cores = localcore.core_numbers(source, VERTICES, client=client)
    assert [(row.lower, row.upper) for row in cores] == [(CORES[v], CORES[v]) for v in VERTICES]


def test_relative_paths_reach_a_worker_in_another_folder(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts").mkdir()
    write_file(tmp_path / "parts" / "first.csv")
    for source in (tmp_path / "parts", "parts", "parts/*.csv"):
        found = localcore.core_numbers(source, VERTICES[:5], client=client)
        assert [row.lower for row in found] == [CORES[v] for v in VERTICES[:5]]


def test_a_function_and_its_own_ids_travel(client):
    grid = nx.grid_2d_graph(6, 6)
    found = localcore.core_numbers(lambda v: grid[v], list(grid), client=client)
    assert [(row.vertex, row.lower) for row in found] == list(nx.core_number(grid).items())
    assert localcore.core_numbers(grid, [], client=client) == []


@pytest.mark.parametrize("seed", [4, 5])
def test_workers_take_weights(client, seed):
    case = Case(seed, 20)
    lists, upper = case.lists, k_hats(case.lists, 1)
    function = lambda v: lists[v], {"weight": True, "direction": case.way}
    for source, options in function, (case.graph, {"weight": "w", "direction": case.direction}):
        found = localcore.core_numbers(source, lists, options=options, client=client)
        assert {row.vertex: row.lower for row in found if row.exact} == case.cores
        found = localcore.estimate(source, lists, 1, options=options, client=client)
        assert {row.vertex: row.k_hat for row in found} == upper


def test_workers_decide_a_pair_of_thresholds(client):
    graph = nx.Graph([*((f"L{u}", f"R{i}") for u in range(3) for i in range(2)), ("L3", "R0")])
    found = localcore.core_numbers(graph, graph, at_least=(2, 3), client=client)
    assert {row.vertex: row.member for row in found} == {v: v != "L3" for v in graph}


def test_the_commands_agree_with_one_process(cluster):
    def values(*args, input=None):
        return [row | {"fetches": 0} for row in rows(*args, input=input)]

    for call in (["estimate", LESMIS, "--all", "--induced"], ["core", LESMIS, "--vertices", "-"]):
        shared = values(*call, "--scheduler", cluster.address, input="Javert\nMyriel\n")
        assert shared == values(*call, input="Javert\nMyriel\n")


@pytest.mark.parametrize("limit", [[], ["--max-fetches", 10_000]], ids=["arrays", "lists"])
def test_exposure_agrees_with_one_process(cluster, limit):
    vertices = sorted(nx.les_miserables_graph())[:8] if limit else ["--all"]
    call = "exposure", LESMIS, *vertices, "-k", 3, "-p", 0.5, "--trials", 64, *limit
    assert rows(*call, "--scheduler", cluster.address) == rows(*call)


def test_exposure_keeps_the_budget_and_says_what_that_left_unsettled(client, caplog):
    with serve(GRAPH) as server:
        found = localcore.experiments.exposure(
            server.url, VERTICES[:40], k=2, p=0.5, kind="degree", client=client, total_fetches=10
        )
    assert [row.vertex for row in found] == VERTICES[:40]
    assert server.requests <= 10
    assert caplog.text.count("of 40 vertices a cluster could not be settled") == 1


@pytest.mark.parametrize("flags", [["--start", "Valjean"], ["--delta", 1]], ids=["walk", "uniform"])
def test_a_sample_agrees_with_one_process(cluster, flags):
    def draws(*more):
        return [
            row | {"fetches": 0} for row in rows("sample", LESMIS, "--size", 100, *flags, *more)
        ]

    assert draws("--scheduler", cluster.address) == draws()


def test_a_walk_and_its_workers_share_one_budget(client):
    with serve(GRAPH) as server:
        study = localcore.studies.sample(
            server.url,
            start="0",
            size=200,
            burn_in=5,
            client=client,
            cache=False,
            total_fetches=100,
        )
    assert 90 <= server.requests == study.stats.requests <= 100
    assert study.size >= 50


def test_the_summary_adds_up_the_workers_and_their_warnings_show(cluster):
    with serve(GRAPH) as server:
        result = run(
            "estimate", server.url, *VERTICES, "--delta", 0, "--scheduler", cluster.address
        )
    assert f"{len(GRAPH)} vertices: {server.requests:,} requests" in result.stderr
    result = run("core", LESMIS, "valjean", "Javert", "--scheduler", cluster.address)
    assert result.exit_code == 1
    assert result.stderr.count("did you mean 'Valjean'") == 1


def test_a_worker_pays_once_for_a_list_and_keeps_its_own_cache(cluster):
    with serve(GRAPH) as server:
        localcore.core_numbers(server.url, VERTICES, client=cluster.client, cache=False)
        assert max(server.requests_by_vertex.values()) == 2
        localcore.estimate(server.url, VERTICES, 0, client=cluster.client)
    for name in cluster.workers:
        listed = rows("cache", "info", "--cache-dir", cluster.folder / name / "cache")
        assert any(row["source"] == server.origin and row["lists"] for row in listed)


@pytest.mark.parametrize("total", [0, 1, 60])
def test_the_budget_holds_for_the_cluster(client, total):
    with serve(GRAPH, page_size=5) as server:
        found = localcore.core_numbers(
            server.url, VERTICES, client=client, cache=False, total_fetches=total
        )
    assert 0.9 * total <= server.requests <= total
    assert_bounds_hold(found)


def test_likely_values_share_one_sample_and_one_quota(client):
    def ask(**cluster):
        with serve(GRAPH) as server:
            limits = {"tolerance": 0, "total_fetches": 40, "cache": False}
            found = localcore.approximate(server.url, VERTICES[:10], **limits, **cluster)
        return server.requests, [(row.likely_low, row.likely, row.likely_high) for row in found]

    requests, values = ask(client=client)
    assert 10 < requests <= 40
    assert (requests, values) == ask()


def test_one_worker_may_spend_what_the_other_does_not_need(client):
    ring = nx.relabel_nodes(nx.cycle_graph(30), str)
    with serve(ring) as server:
        (row,) = localcore.core_numbers(
            server.url, ["0"], client=client, cache=False, total_fetches=30
        )
    assert (row.lower, row.status) == (2, "ok")


def test_the_time_limit_holds_for_the_cluster(client):
    with serve(GRAPH, latency=0.2) as server:
        found = localcore.core_numbers(
            server.url, VERTICES, client=client, cache=False, concurrency=2, total_seconds=0.5
        )
    assert server.requests <= 8
    assert_bounds_hold(found)


def test_rate_and_concurrency_hold_for_the_cluster(client, caplog):
    def crawl(latency, **settings):
        with serve(GRAPH, latency=latency) as server:
            localcore.estimate(server.url, VERTICES[:30], 0, client=client, cache=False, **settings)
        return server

    starts = sorted(visit.started for visit in crawl(0, options={"rate": 30}).log)
    assert starts[-1] - starts[0] > 0.75  # 28 gaps of 1/30 s; undivided, half of that.
    assert crawl(0.02, concurrency=4).most_in_flight <= 4
    assert crawl(0.005, options={"concurrency": 1}).most_in_flight == 1
    assert "using 1 of 2 workers" in caplog.text


def test_workers_use_the_callers_snapshot_and_viewer(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("CALLERS_TOKEN", "known-to-the-caller-alone")
    path, auth = tmp_path / "api.toml", '[auth]\nenv = "CALLERS_TOKEN"\noptional = true'
    with serve(GRAPH) as server:
        path.write_text(f'version = 1\n{auth}\n[neighbors]\nurl = "{server.url}"')
        settings = {"cache": tmp_path / "shared", "snapshot": "spring"}
        localcore.estimate(path, VERTICES, 0, client=cluster.client, **settings)
        assert not any(row.fetches for row in localcore.estimate(path, VERTICES, 0, **settings))
    (memo,) = rows("cache", "info", "--cache-dir", tmp_path / "shared")
    assert (memo["viewer"][:6], memo["snapshot"]) == ("token-", "spring")


def test_a_worker_without_the_token_says_so(client):
    options = {"token_env": "GRAPH_TOKEN"}
    with serve(GRAPH) as server, pytest.raises(SourceError) as raised:
        localcore.core_numbers(server.url, VERTICES, client=client, cache=False, options=options)
    assert raised.match(r"worker bob at tcp://127.0.0.1:\d+: .*GRAPH_TOKEN is not set")


def test_a_worker_without_the_same_file_says_so(cluster, tmp_path):
    def ask():
        source = own_copy(tmp_path / "graph.db")
        return localcore.core_numbers(source, VERTICES, client=cluster.client)

    shutil.copy(write_database(tmp_path / "graph.db"), cluster.folder / "ann")
    with pytest.raises(SourceError, match=r"worker bob .*no such file"):
        ask()
    copy = shutil.copy(tmp_path / "graph.db", cluster.folder / "bob")
    assert [row.lower for row in ask()] == [CORES[v] for v in VERTICES]
    with closing(sqlite3.connect(copy)) as database, database:
        database.execute("DELETE FROM edges WHERE rowid = 7")
    with pytest.raises(SourceError, match=r"worker bob .*differs"):
        ask()


def test_what_cannot_travel_is_refused(client):
    lock = threading.Lock()
    with pytest.raises(UsageError, match="the source cannot be sent"):
        localcore.estimate(lambda v: lock and [], ["a"], client=client)
    with pytest.raises(UsageError, match="collection of ids"):
        localcore.estimate(GRAPH, "12", client=client)


def test_a_bug_in_the_users_function_names_its_worker(client):
    with pytest.raises(ZeroDivisionError) as raised:
        localcore.estimate(lambda v: [1 / 0], ["a"], client=client)
    assert "raised on worker" in "".join(raised.value.__notes__)


async def test_endless_input_is_read_only_so_far_ahead(client):
    numbers = itertools.count()
    async with ClusterEstimator(nx.path_graph(9), client) as graph:
        async with aclosing(graph.estimate_many(n % 9 for n in numbers)) as found:
            for n in range(600):
                assert (await anext(found)).vertex == n % 9
            await asyncio.sleep(0.1)
        assert next(numbers) < 50_000


async def test_a_warning_arrives_while_its_task_still_waits(client, caplog):
    async def neighbors(vertex):
        logging.getLogger("localcore").warning("waiting for an hour")
        await asyncio.sleep(3600)

    async with ClusterEstimator(neighbors, client) as graph, asyncio.timeout(30):
        first = asyncio.ensure_future(anext(graph.core_many(["a"])))
        while "waiting for an hour" not in caplog.text:
            await asyncio.sleep(0.01)
        first.cancel()
        await asyncio.wait([first])
    assert caplog.text.count("waiting for an hour") == 1


async def test_a_worker_that_has_closed_an_idle_run_opens_it_again(client):
    async def expire():
        from localcore.distributed import worker_session

        for idle in list(worker_session._sessions.values()):
            await asyncio.to_thread(idle.close)

    async with ClusterEstimator(GRAPH, client) as graph:
        for _ in range(2):
            found = [row.lower async for row in graph.core_many(VERTICES)]
            assert found == [CORES[v] for v in VERTICES]
            client.run(expire)


async def test_leaving_early_stops_the_workers(client):
    def sessions():
        from localcore.distributed import worker_session

        return len(worker_session._sessions)

    async with serve(GRAPH, latency=0.05) as server:
        async with ClusterEstimator(server.url, client, cache=False, concurrency=2) as graph:
            first = asyncio.ensure_future(anext(graph.core_many(VERTICES)))
            while server.requests < 6:
                await asyncio.sleep(0.01)
            first.cancel()
            await asyncio.wait([first])
            assert graph.stats.requests >= 6
        await asyncio.sleep(0.2)
        assert server.requests <= graph.stats.requests
    assert set(client.run(sessions).values()) == {0}


def test_killed_workers_lose_no_row_repeat_none_and_keep_the_budget(tmp_path):
    with Cluster(tmp_path) as cluster, serve(GRAPH, latency=0.005, page_size=8) as server:
        cluster.start(ann={}, bob={}, cid={})

        def kill_after(requests, process):
            def watch(goal=server.requests + requests):
                while server.requests < goal:
                    time.sleep(0.002)
                process.kill()

            threading.Thread(target=watch, daemon=True).start()

        def crawl(*flags):
            call = "core", server.url, *VERTICES, "--no-cache", "--format", "jsonl", *flags
            result = run(*call, "--scheduler", cluster.address)
            found = [json.loads(line) for line in result.stdout.splitlines()]
            return [localcore.CoreNumber(**row) for row in found], result.stderr

        kill_after(30, cluster.workers["cid"])
        found, said = crawl("--total-fetches", 100)
        assert "is gone" in said
        assert 60 <= server.requests <= 100
        assert_bounds_hold(found)

        kill_after(30, cluster.workers["bob"])
        found, said = crawl()
        assert "is gone" in said
        assert [(row.vertex, row.lower, row.upper) for row in found] == [
            (v, CORES[v], CORES[v]) for v in VERTICES
        ]

        kill_after(20, cluster.scheduler)
        assert "error: the scheduler is gone" in crawl()[1]


def test_a_quota_is_shared_fairly_among_the_workers(client):
    ring = nx.circulant_graph(700, [1, 2])
    with serve(ring) as server:
        found = localcore.core_numbers(
            server.url, range(0, 700, 10), client=client, total_fetches=140, cache=False
        )
    assert [(row.vertex, row.upper) for row in found] == [(v, 4) for v in range(0, 700, 10)]
    assert sum(row.fetches for row in found) == server.requests == 140
    assert max(row.fetches for row in found) <= 3


@pytest.mark.parametrize("scan", ["never", "always"])
async def test_postgres_workers_share_the_state_and_have_their_own_password(client, tmp_path, scan):
    with closing(Postgres(tmp_path)) as database:
        source, options = database.graph(list(GRAPH.edges)), {"scan": scan}
        with pytest.raises(SourceError, match=r"worker .*PGPASSWORD"):
            localcore.core_numbers(source, VERTICES, options=options, client=client)
        client.run(lambda password: os.environ.update(PGPASSWORD=password), PASSWORD)
        try:
            async with ClusterEstimator(source, client, options=options) as graph:
                database.run("DELETE FROM edges")
                assert {row.vertex: row.upper async for row in graph.core_many(VERTICES)} == CORES
        finally:
            client.run(lambda: os.environ.pop("PGPASSWORD"))


@pytest.mark.parametrize("kind", ["mariadb", "bolt", "duckdb"])
def test_other_databases(client, tmp_path, kind, caplog):
    variables = dict.fromkeys(["MYSQL_PWD", "NEO4J_PASSWORD"], PASSWORD)
    client.run(lambda: os.environ.update(variables))
    with closing(KINDS[kind](tmp_path)) as database:
        source = database.graph([(1, 2), (2, 3), (3, 1), (3, 4)])
        found = localcore.core_numbers(source, [1, 4], options={**database.options}, client=client)
    assert [row.upper for row in found] == [2, 1]
    assert ("may differ in age" in caplog.text) == (kind != "duckdb")
