"""Waits are a hundredth of the default or less here, so the retries alone last 0.3 s at most."""

import asyncio
import socket
import time

import networkx as nx
import pytest
from aiohttp import web

from localcore import Estimator, SourceError
from tests.adapters.http.stand_in import reply, vertex_of
from tests.reference import k_hat

GRAPH = nx.relabel_nodes(nx.gnm_random_graph(60, 150, seed=4), str)
QUICK = {"backoff": 0.001}


def hang_up(request):
    request.transport.close()
    return web.Response()


@pytest.mark.parametrize(
    "failure",
    [lambda _: reply(status=503), lambda _: web.Response(text="<html>Back soon"), hang_up],
    ids=["503", "page", "dropped"],
)
async def test_a_crawl_outlasts_an_outage_and_spends_little_on_it(stand_in, failure):
    def answer(request):
        if len(server.seen) > 20 and time.time() < server.seen[20].time + 0.5:
            return failure(request)
        return list(GRAPH[vertex_of(request)])

    server = stand_in(answer)
    async with Estimator(server.url, options=QUICK) as graph:
        found = {e.vertex: (e.k_hat, e.status) async for e in graph.estimate_many(GRAPH, delta=2)}
        assert (graph.stats.failures, graph.stats.requests) == (0, len(server.seen))
    assert found == {vertex: (value, "ok") for vertex, value in k_hat(GRAPH, 2).items()}
    assert len(server.seen) <= len(GRAPH) + 50  # Nine tries on each of 16 connections are 144.


async def test_one_broken_list_is_no_outage(stand_in, connect):
    server = stand_in(lambda request: ["x"] if vertex_of(request) == "ok" else reply(status=503))
    adapter = connect(server.url, retries=2)
    await adapter.neighbors("ok")
    with pytest.raises(SourceError, match="last of 3 tries") as caught:
        await adapter.neighbors("bad")
    assert not caught.value.fatal
    assert server.paths == ["/v/ok", *["/v/bad"] * 3, "/v/ok"]


async def test_a_list_that_brings_the_service_down_is_given_up(stand_in, connect):
    def answer(request):
        return reply(status=502) if "/v/huge" in server.paths[-2:] else ["x"]

    server = stand_in(answer)
    adapter = connect(server.url, retries=1)
    await adapter.neighbors("a")
    with pytest.raises(SourceError, match="went down 4 times") as caught:
        await adapter.neighbors("huge")
    assert not caught.value.fatal


async def test_an_outage_past_the_ceiling_stops_the_run(stand_in, connect):
    server = stand_in(lambda _: ["x"] if len(server.seen) == 1 else reply(status=502))
    adapter = connect(server.url, retries=1, max_outage=0.1)
    await adapter.neighbors("a")
    with pytest.raises(SourceError, match=r"down for.*502.*max_outage") as caught:
        await adapter.neighbors("b")
    assert caught.value.fatal


@pytest.mark.parametrize("budget", [{"max_fetches": 6}, {"max_seconds": 0.1}])
async def test_budgets_hold_in_an_outage_and_the_next_query_takes_over(stand_in, budget):
    server = stand_in(lambda _: [] if len(server.seen) == 1 else reply(status=503))
    options = {**QUICK, "retries": 1, "vouch": "empty-lists"}
    async with Estimator(server.url, options=options) as graph:
        await graph.estimate("a")
        cut = await graph.estimate("b", **budget)
        assert cut.status == "budget"
        assert len(server.seen) - 1 <= cut.fetches <= budget.get("max_fetches", 99)
        waiting = asyncio.create_task(graph.estimate("c"))
        await asyncio.sleep(0.05)
        server.answer = lambda _: []
        assert (await waiting).status == "ok"


async def test_a_wrong_address_is_not_waited_for(stand_in, connect):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        closed = f"http://127.0.0.1:{unused.getsockname()[1]}/{{id}}"
        for url in (closed, stand_in(lambda _: []).url.replace("http:", "https:")):
            with pytest.raises(SourceError, match=r"connection.*check the address") as caught:
                await connect(url).neighbors("a")
            assert caught.value.fatal
