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
from tests.adapters.http.stand_in import reply


class Metered:
    """Charges `cost` when a request arrives, and answers in any order."""

    def __init__(self, left, cost=1, body=("b",)):
        self.left, self.cost, self.body = left, cost, body
        self.draw = random.Random(0)

    async def __call__(self, request):
        self.left -= self.cost
        headers = {"X_RateLimit_Remaining": self.left, "X_RateLimit_Reset": int(time.time() + 900)}
        await asyncio.sleep(self.draw.uniform(0, 0.004))
        return reply(self.body, **headers)


@pytest.mark.parametrize(("cost", "reserve", "left"), [(1, 60, 60), (3, 20, 22), (10, 0, 0)])
async def test_requests_in_flight_never_pass_the_reserve(stand_in, connect, cost, reserve, left):
    adapter = connect(stand_in(service := Metered(100, cost)).url, reserve=str(reserve))
    answers = await asyncio.gather(*map(adapter.neighbors, range(50)), return_exceptions=True)
    assert (service.left, answers.count(["b"])) == (left, (100 - left) // cost)
    assert all(f"has {left} of its quota left" in str(a) for a in answers if a != ["b"])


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


async def test_openalex_goes_on_with_prepaid_credit(stand_in, connect, caplog):
    caplog.set_level("INFO", "localcore")
    quota = {"X_RateLimit_Remaining": 0, "X_RateLimit_Onetime_Remaining": 500_000}
    work = {"id": "W1", "referenced_works": ["W2"]}
    server = stand_in(lambda _: reply(work, X_RateLimit_Reset=40_000, **quota))
    adapter = connect("openalex", base_url=server.origin, direction="out", max_wait=1)
    assert [await adapter.neighbors("W1") for _ in range(2)] == [["W2"]] * 2
    await adapter.aclose()
    assert "500,000 of its quota left" in caplog.text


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
    with pytest.raises(SourceError, match=f"has {left} of its quota left"):
        localcore.core_numbers(preset, list(arcs), options=options)
    assert min(seen) == left
