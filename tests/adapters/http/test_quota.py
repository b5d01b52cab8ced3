"""Quotas in the service's own units: what is left, and the option reserve."""

import asyncio
import random
import time

import networkx as nx
import pytest

import localcore
from localcore import SourceError
from localcore_adapters.http.quota import Quota
from tests.adapters.http.services import GitHubGraphQL, OpenAlex
from tests.adapters.http.stand_in import reply, vertex_of
from tests.cli.running import run

GRAPH = nx.relabel_nodes(nx.powerlaw_cluster_graph(200, 3, 0.5, seed=1), str)
ASKED = list(GRAPH)[::25]


class Metered:
    """Charges `cost` when a request arrives, and answers in any order."""

    def __init__(self, left, cost=1):
        self.left, self.cost = left, cost
        self.draw = random.Random(0)

    async def __call__(self, request):
        self.left -= self.cost
        headers = {"X_RateLimit_Remaining": self.left, "X_RateLimit_Reset": int(time.time() + 900)}
        await asyncio.sleep(self.draw.uniform(0, 0.004))
        return reply(list(GRAPH[vertex_of(request)]), **headers)


@pytest.mark.parametrize(("cost", "reserve", "left"), [(1, 60, 60), (3, 20, 22), (10, 0, 0)])
async def test_requests_in_flight_never_pass_the_reserve(stand_in, connect, cost, reserve, left):
    adapter = connect(stand_in(service := Metered(100, cost)).url, reserve=str(reserve))
    answers = await asyncio.gather(*map(adapter.neighbors, range(50)), return_exceptions=True)
    assert service.left == left
    assert sum(isinstance(answer, list) for answer in answers) == (100 - left) // cost


@pytest.mark.parametrize("total", [None, 1000])
async def test_a_run_ends_at_the_reserve_and_goes_on_later(stand_in, caplog, total):
    server, cores = stand_in(service := Metered(100)), nx.core_number(GRAPH)
    settings = {"options": {"reserve": 60}, "total_fetches": total}
    async with localcore.Estimator(server.url, **settings) as graph:
        rows = [row async for row in graph.core_many(ASKED)]
        assert [row.vertex for row in rows] == ASKED and "budget" in {row.status for row in rows}
        assert all((r.lower or 0) <= cores[r.vertex] <= (r.upper or 200) for r in rows)
        assert graph.stats.requests == sum(row.fetches for row in rows) == len(server.seen) == 40
    assert ["has 60 of its quota left" in line for line in caplog.messages] == [True]
    service.left = 5000
    async with localcore.Estimator(server.url, **settings) as graph:
        assert [row.lower async for row in graph.core_many(ASKED)] == [cores[v] for v in ASKED]
    assert len(set(server.paths)) == len(server.paths)


def test_the_summary_gives_the_quota_that_is_left(stand_in):
    result = run("estimate", stand_in(Metered(5000, cost=2)).url, *ASKED, "--delta", 0)
    assert "8 requests, 0 cache hits, 4,984 of the service's quota left" in result.stderr


async def test_a_reserve_that_cannot_be_kept_is_refused(stand_in, connect):
    server = stand_in(lambda _: ["b"])
    with pytest.raises(SourceError, match=r"reports no quota.*remaining_header") as caught:
        await connect(server.url, reserve=5).neighbors("a")
    assert caught.value.fatal


def test_a_renewed_quota_has_room_again(monkeypatch):
    quota = Quota(reserve=5)
    quota.note(quota.take_ticket(), 5, until_reset=60)
    assert not quota.has_room
    later = time.monotonic() + 61
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert quota.has_room


def test_what_others_spent_meanwhile_is_not_a_requests_cost(monkeypatch):
    quota = Quota(reserve=500)
    quota.in_flight = 1
    quota.note(quota.take_ticket(), 5000, None)
    later = time.monotonic() + 600
    monkeypatch.setattr(time, "monotonic", lambda: later)
    quota.note(quota.take_ticket(), 1000, None)
    quota.in_flight = 0
    assert quota.has_room


def test_a_reply_that_was_overtaken_is_no_news():
    quota = Quota(None)
    first, second = quota.take_ticket(), quota.take_ticket()
    quota.note(second, 8, None)
    quota.note(first, 9, None)
    assert quota.left == 8
    quota.note(quota.take_ticket(), 5000, None)
    assert quota.left == 5000


async def test_openalex_goes_on_with_prepaid_credit(stand_in, connect):
    quota = {"X_RateLimit_Remaining": 0, "X_RateLimit_Onetime_Remaining": 500_000}
    work = {"id": "W1", "referenced_works": ["W2"]}
    server = stand_in(lambda _: reply(work, X_RateLimit_Reset=40_000, **quota))
    adapter = connect("openalex", base_url=server.origin, direction="out", max_wait=1)
    assert [await adapter.neighbors("W1") for _ in range(2)] == [["W2"]] * 2


@pytest.mark.parametrize(("preset", "left"), [("openalex", 90), ("github-graphql", 91)])
def test_the_presets_keep_a_reserve_of_their_own_units(stand_in, monkeypatch, preset, left):
    monkeypatch.setenv("GITHUB_TOKEN", "t0ken")
    name = "W{}" if preset == "openalex" else "w{}"
    arcs = nx.relabel_nodes(nx.gnp_random_graph(60, 0.3, seed=1, directed=True), name.format)
    works, users, seen = OpenAlex(arcs, 2), GitHubGraphQL(arcs, 2), []

    async def answer(request):
        if preset == "openalex":  # The day's 4 credits go first, then the prepaid ones.
            body = works(request)
            seen.append(100 - works.credits)
            daily = max(0, seen[-1] - 96)
            quota = {"Remaining": daily, "Onetime_Remaining": seen[-1] - daily, "Reset": 40_000}
        else:
            body = await users(request)
            seen.append(100 - 3 * len(users.queries))
            quota = {"Remaining": seen[-1], "Reset": int(time.time() + 900)}
        return reply(body, **{f"X_RateLimit_{key}": value for key, value in quota.items()})

    options = {"base_url": stand_in(answer).origin, "reserve": 90}
    rows = localcore.core_numbers(preset, list(arcs), options=options)
    assert (len(rows), sum(row.fetches for row in rows)) == (60, len(seen))
    assert min(seen) == left


@pytest.mark.parametrize(
    "header",
    ['"default";r=0;t=30', '"day";r=7;t=900, "minute";r=0;t=30', "limit=9, remaining=0, reset=30"],
)
def test_the_ratelimit_header_reports_the_quota(stand_in, header):
    server = stand_in(lambda r: reply(list(GRAPH[vertex_of(r)]), RateLimit=header))
    result = run("core", server.url, "199", "--no-cache", "--option", "reserve=0")
    assert "has 0 of its quota left" in result.stderr and len(server.seen) == 1
    with pytest.raises(SourceError, match="allows no more requests until"):
        localcore.core_numbers(server.url, ["199"], options={"max_wait": 29})
    assert len(server.seen) == 2
