import asyncio
import re
import time
from datetime import UTC, datetime
from email.utils import formatdate
from types import SimpleNamespace

import networkx as nx
import pytest
from aiohttp import web

from localcore import SourceError
from localcore.sources.protocol import OutOfBudget, current_meter
from localcore.testing import serve
from localcore_adapters.http.pacing import Limits, retry_after
from tests.adapters.http.stand_in import StandIn, in_turn, reply, vertex_of

GRAPH = nx.path_graph(40)


async def read_all(adapter, count):
    return await asyncio.gather(*(adapter.neighbors(vertex) for vertex in range(count)))


@pytest.mark.parametrize(
    ("form", "spell"),
    [
        ("epoch", lambda at: f"{at:.0f}"),
        ("epoch_ms", lambda at: f"{at * 1000:.0f}"),
        ("seconds", lambda at: "600"),
        ("date", lambda at: f"{datetime.fromtimestamp(at, UTC):%Y-%m-%dT%H:%M:%S.%fZ}"),
        ("date", lambda at: formatdate(at, usegmt=True)),
    ],
)
@pytest.mark.parametrize("skew", [0, -3600])
def test_each_reset_format_by_the_servers_clock(form, spell, skew):
    now = time.time() + skew
    date = {"date": formatdate(now, usegmt=True)}
    for name in ("x-ratelimit-reset", "ratelimit-reset"):
        for limits in (Limits(reset_format=form), Limits()):
            assert limits.until_reset({name: spell(now + 600), **date}) == pytest.approx(600, abs=3)
    assert retry_after({"retry-after": spell(now + 600), **date}) == pytest.approx(600, abs=3)


@pytest.mark.parametrize("text", ["", "soon", "nan", "inf"])
def test_a_wait_that_makes_no_sense_is_no_wait(text):
    assert retry_after({"retry-after": text}) is None


async def test_one_429_holds_back_every_request(stand_in, connect):
    # Retry-After wins over a reset that is hours away.
    quota = {"X_RateLimit_Remaining": 0, "X_RateLimit_Reset": 50_000}
    server = stand_in(in_turn(lambda: reply(status=429, Retry_After=0.3, **quota), ["x"]))
    assert await read_all(connect(server.url, concurrency=1), 4) == [["x"]] * 4
    assert server.seen[1].time - server.seen[0].time >= 0.29
    assert len(server.seen) == 5


async def test_a_spent_quota_is_waited_out_without_a_refusal(connect):
    with serve(GRAPH, rate_limit=3, rate_window=0.15) as server:
        await read_all(connect(server.url, concurrency=1), 9)
    assert [visit.outcome for visit in server.log] == ["ok"] * 9


async def test_a_long_wait_is_shown_once_with_its_end(stand_in, connect, caplog):
    server = stand_in(lambda _: reply(status=429, Retry_After=600))
    reading = asyncio.create_task(read_all(connect(server.url), 3))
    while not caplog.messages:
        await asyncio.sleep(0.01)
    await asyncio.sleep(0.05)
    reading.cancel()
    await asyncio.wait([reading])
    [message] = caplog.messages
    assert re.search(r"waiting 10 min, until .*\d\d:\d\d:\d\d$", message)


async def test_a_wait_past_the_ceiling_stops_the_run(stand_in, connect):
    server = stand_in(lambda _: reply(status=429, Retry_After=999_999_999))
    with pytest.raises(SourceError, match=r"until \d{4}-.*max_wait") as caught:
        await connect(server.url).neighbors("a")
    assert caught.value.fatal
    assert len(server.seen) == 1


async def test_the_rate_and_the_concurrency_are_shared_out(connect):
    with serve(GRAPH, latency=0.02) as server:
        await read_all(connect(server.url, concurrency="6", share="0.5"), 12)
        assert server.most_in_flight <= 3
        started = time.monotonic()
        await read_all(connect(server.url, rate="100", share=0.5), 11)
        assert time.monotonic() - started >= 10 / 50


@pytest.mark.parametrize("fault", ["error", "throttle", "reset", "cut", "stall"])
async def test_every_retry_is_charged_and_none_is_sent_unpaid(connect, fault):
    paid = []

    def charge(is_retry):
        if len(paid) == 2:
            raise OutOfBudget
        paid.append(1)

    current_meter.set(SimpleNamespace(charge=charge))
    with serve(GRAPH, fault_rate=1, faults=[fault]) as server:
        with pytest.raises(OutOfBudget):
            await connect(server.url, timeout=0.3 if fault == "stall" else 30).neighbors(1)
        assert server.requests == 3


async def test_half_a_body_with_no_transport_error_is_retried(stand_in, connect):
    server = stand_in(in_turn(lambda: web.Response(text='["b", "'), web.Response, ["b", "c"]))
    assert await connect(server.url).neighbors("a") == ["b", "c"]


async def test_one_failing_list_is_its_own_but_ten_in_a_row_are_the_service(stand_in, connect):
    server = stand_in(lambda request: ["x"] if vertex_of(request) == "ok" else reply(status=500))
    adapter, fatal = connect(server.url, retries=1, max_outage=0), []
    for vertex in [*range(9), "ok", *range(10)]:
        try:
            await adapter.neighbors(vertex)
        except SourceError as error:
            fatal.append(error.fatal)
    assert fatal == [False] * 18 + [True]
    assert len(server.seen) == 19 * 2 + 1


async def test_endless_throttling_ends(stand_in, connect):
    server = stand_in(lambda _: reply(status=429))
    with pytest.raises(SourceError, match="lower the option rate"):
        await connect(server.url, retries=2, throttle_wait=0.01).neighbors("a")
    assert len(server.seen) == 3


async def test_a_web_page_is_a_wrong_address(stand_in, connect):
    server = stand_in(lambda _: web.Response(text="<html>Sign in"))
    with pytest.raises(SourceError, match="not JSON; check the address") as caught:
        await connect(server.url).neighbors("a")
    assert (caught.value.fatal, len(server.seen)) == (True, 3)


async def test_a_service_that_goes_away_stops_the_run(connect):
    with StandIn(lambda _: ["b"]) as server:
        adapter = connect(server.url, retries=2, max_outage=0)
        await adapter.neighbors("a")
    with pytest.raises(SourceError, match=r"no connection.*run again later") as caught:
        await adapter.neighbors("b")
    assert caught.value.fatal


async def test_the_user_agent(stand_in, connect):
    server = stand_in(lambda _: [])
    await connect(server.url).neighbors("a")
    await connect(server.url, user_agent="study (me@example.org)").neighbors("a")
    default, chosen = (seen.headers["User-Agent"] for seen in server.seen)
    assert default.startswith("localcore/")
    assert chosen == "study (me@example.org)"


async def test_proxies_come_from_the_environment(stand_in, connect, monkeypatch):
    server, proxy = stand_in(lambda _: ["direct"]), stand_in(lambda _: ["proxied"])
    monkeypatch.setenv("http_proxy", proxy.origin)
    monkeypatch.setenv("no_proxy", "")
    assert await connect(server.url).neighbors("a") == ["proxied"]
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    assert await connect(server.url).neighbors("a") == ["direct"]


async def test_a_host_can_insist_on_a_contact(stand_in, connect, describe):
    server = stand_in(lambda _: ["b"])
    path = describe(server, '[hosted]\ndomains = ["127.0.0.1"]\nneeds_user_agent = true')
    with pytest.raises(SourceError, match="set the option user_agent"):
        await connect(path).neighbors("a")
    assert await connect(path, user_agent="me@example.org").neighbors("a") == ["b"]
    assert len(server.seen) == 1


async def test_a_socks_proxy_is_named_as_the_cause(stand_in, connect, monkeypatch):
    server, proxy = stand_in(lambda _: ["b"]), stand_in(lambda _: [])
    for name in ("http_proxy", "HTTP_PROXY", "no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("all_proxy", proxy.origin.replace("http://", "socks5://me:s3cr3t@"))
    with pytest.raises(SourceError, match="all_proxy names a socks5 proxy") as caught:
        await connect(server.url).neighbors("a")
    assert caught.value.fatal and "s3cr3t" not in str(caught.value)
    assert server.seen == proxy.seen == []
