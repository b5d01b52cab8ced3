"""Whole crawls: faults, budgets, crashes and hubs."""

import subprocess
import sys
import time
from collections import Counter
from urllib.parse import quote

import networkx as nx
import pytest

import localcore
from localcore import Estimator
from localcore.testing import serve
from tests.adapters.http.stand_in import link, reply
from tests.reference import k_breve, k_hat

GRAPH = nx.relabel_nodes(nx.powerlaw_cluster_graph(150, 3, 0.5, seed=2), str)
GRAPH.remove_edges_from(list(GRAPH.edges)[::4])
LEAVES = 1_000_000


async def test_a_fifth_of_the_requests_failing_changes_no_answer():
    asked, values, cores = list(GRAPH)[::5], k_hat(GRAPH, 2), nx.core_number(GRAPH)
    with serve(GRAPH, page_size=4, fault_rate=0.2, seed=1) as server:
        async with Estimator(server.url, options={"timeout": 0.3, "backoff": 0.005}) as graph:
            estimates = [e async for e in graph.estimate_many(asked, delta=2, induced=True)]
            proved = [(c.lower, c.upper) async for c in graph.core_many(asked)]
            assert graph.stats.requests >= server.requests
    assert [(e.k_hat, e.k_breve, e.status) for e in estimates] == [
        (values[v], k_breve(GRAPH, v, 2), "ok") for v in asked
    ]
    assert proved == [(cores[v], cores[v]) for v in asked]
    assert {v.outcome for v in server.log} == {"ok", "error", "throttle", "reset", "cut", None}


@pytest.mark.parametrize("budget", [1, 7, 40])
@pytest.mark.parametrize("scope", ["max_fetches", "total_fetches"])
async def test_the_server_never_sees_more_than_the_budget(scope, budget):
    run, query = ({scope: budget}, {}) if scope == "total_fetches" else ({}, {scope: budget})
    with serve(GRAPH, page_size=2, fault_rate=0.3, faults=["reset", "error", "cut"]) as server:
        async with Estimator(server.url, options={"backoff": 0.001}, **run) as graph:
            estimate = await graph.estimate("4", delta=4, **query)
    assert server.requests <= estimate.fetches <= budget
    assert estimate.status == "budget"
    assert estimate.k_hat is None or estimate.k_hat >= nx.core_number(GRAPH)["4"]


async def test_a_time_budget_ends_a_long_wait(stand_in):
    server = stand_in(lambda _: reply(status=429, Retry_After=3000))
    async with Estimator(server.url) as graph:
        assert (await graph.estimate("a", max_seconds=0.2)).status == "budget"


def test_after_kill_9_only_the_last_second_is_asked_again():
    with serve(GRAPH, page_size=2, latency=0.04) as server:
        command = [sys.executable, "-m", "localcore", "estimate", server.url, *GRAPH]
        command += ["--concurrency=2", "--quiet"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as crawl:
            while server.requests < 75:
                assert crawl.poll() is None
                time.sleep(0.01)
            killed = time.monotonic()
            crawl.kill()
        before = list(server.log)
        estimates = localcore.estimate(server.url, list(GRAPH), delta=2)
    saved = {(v.vertex, v.page) for v in before if v.ended < killed - 1}
    again = Counter((visit.vertex, visit.page) for visit in server.log[len(before) :])
    assert len(saved) >= 20
    assert not saved & again.keys()
    assert max(again.values()) == 1
    assert {e.vertex: e.k_hat for e in estimates} == k_hat(GRAPH, 2)


async def test_offline_export_and_refresh():
    graph = nx.complete_graph("abcd")
    with serve(graph, page_size=2) as server:
        async with Estimator(server.url) as online:
            for vertex in graph:
                await online.estimate(vertex, delta=0)
        paid = server.requests
        async with Estimator(server.url, offline=True) as offline:
            assert (await offline.estimate("a", delta=1)).k_hat == 3
            assert nx.utils.edges_equal((await offline.export()).edges, graph.edges)
        assert server.requests == paid
        async with Estimator(server.url, refresh=True) as renewed:
            await renewed.estimate("a", delta=0)
        assert server.requests == paid + 2


async def test_no_secret_reaches_the_cache(stand_in, describe, monkeypatch, cache_dir):
    monkeypatch.setenv("API_TOKEN", "s3cr3t-t0ken")

    def answer(request):
        echo = link(f"?page=2&k={quote(request.query['k'])}")
        return ["last-page"] if "page" in request.query else reply(["b"], Link=echo)

    source = describe(stand_in(answer), '[auth]\nenv = "API_TOKEN"\nquery = "k"')
    async with Estimator(source) as graph:
        assert (await graph.estimate("a", delta=0)).degree == 2
    stored = b"".join(path.read_bytes() for path in cache_dir.rglob("*") if path.is_file())
    assert b"page=2" in stored
    assert b"s3cr3t" not in stored


async def test_a_batch_endpoint_gives_the_same_answers_from_far_fewer_requests(stand_in, describe):
    server = stand_in(lambda request: {v: list(GRAPH[v]) for v in request.query["ids"].split(",")})
    async with Estimator(describe(server, 'batch = {url = "/all?ids={ids}", size = 50}')) as graph:
        found = {e.vertex: e.k_hat async for e in graph.estimate_many(GRAPH, delta=2)}
    assert found == k_hat(GRAPH, 2)
    assert len(server.seen) <= len(GRAPH) / 10


def with_hubs(small, position):
    """`small`, in which each vertex named hub-something also has a million leaves."""

    def neighbors(vertex):
        if isinstance(vertex, str) and vertex.startswith("hub"):
            leaves = list(range(LEAVES * len(vertex), LEAVES * (len(vertex) + 1)))
            return leaves[:position] + list(small[vertex]) + leaves[position:]
        return list(small[vertex]) if vertex in small else ["hub".ljust(int(vertex) // LEAVES, "2")]

    return neighbors


@pytest.mark.parametrize("position", [0, 99, LEAVES // 2, LEAVES])
async def test_a_triangle_on_a_hub_takes_three_requests(position):
    with serve(with_hubs(nx.cycle_graph(["a", "hub", "b"]), position), page_size=100) as server:
        async with Estimator(server.url) as graph:
            estimate = await graph.estimate("a", delta=2)
    assert (estimate.k_hat, estimate.status) == (2, "ok")
    assert server.requests == estimate.fetches <= 3


async def test_a_vertex_between_two_hubs():
    with serve(with_hubs(nx.path_graph(["hub", "v", "hub2"]), LEAVES), page_size=100) as server:
        async with Estimator(server.url) as graph:
            near = await graph.estimate("v", delta=1)
            assert (near.k_hat, near.status, server.requests) == (2, "ok", 3)
            far = await graph.estimate("v", delta=2, max_fetches=200)
    assert (far.k_hat, far.status) == (2, "budget")
    assert server.requests <= 203


@pytest.mark.parametrize("direction", ["either", "mutual"])
async def test_two_sided_hubs_are_read_on_demand(stand_in, direction):
    def answer(request):
        vertex, page = request.path.split("/")[-2], int(request.query.get("page", 0))
        if vertex != "hub":
            return [{"login": other} for other in ("a", "b", "hub") if other != vertex]
        leaves = [{"login": f"leaf{100 * page + i}"} for i in range(100)]
        return reply(leaves, Link=link(f"?page={page + 1}"))

    server = stand_in(answer)
    options = {"base_url": server.origin, "direction": direction}
    async with Estimator("github", options=options) as graph:
        estimate = await graph.estimate("a", delta=2)
    assert (estimate.k_hat, estimate.status) == (2, "ok")
    assert len(server.seen) <= 6
