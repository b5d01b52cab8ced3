"""Servers of the kinds that mislead crawlers, read through the whole engine."""

import time

import pytest

from localcore import Estimator, SourceError
from tests.adapters.http.stand_in import link, others, reply, vertex_of


def k4(**special):
    """K4, in which the named vertices answer with a function of the page number."""

    def answer(request):
        vertex, page = vertex_of(request), int(request.query.get("page", 0))
        return special[vertex](page) if vertex in special else others(vertex)

    return answer


def pages(*parts):
    def answer(page):
        more = {"Link": link(f"?page={page + 1}")} if page + 1 < len(parts) else {}
        return reply(list(parts[page]), **more)

    return answer


@pytest.mark.parametrize("parts", [("b", "", "cd"), ("bc", "cd")])
async def test_empty_and_overlapping_pages(stand_in, parts):
    async with Estimator(stand_in(k4(a=pages(*parts))).url) as graph:
        assert (await graph.estimate("a", delta=0)).degree == 3
        core = await graph.core("a")
    assert (core.degree, core.lower, core.upper, core.status) == (3, 3, 3, "ok")


async def test_the_same_cursor_for_ever(stand_in, caplog):
    server = stand_in(k4(a=lambda page: reply(["b"], Link=link("?page=1"))))
    async with Estimator(server.url) as graph:
        stuck = await graph.estimate("a", delta=0)
    assert (stuck.degree, stuck.k_hat) == (None, None)
    assert stuck.status in ("partial", "error")
    assert len(server.seen) == 2
    assert "same cursor twice" in caplog.text
    server.answer = k4(a=pages("b", "cd"))
    async with Estimator(server.url) as graph:
        assert (await graph.estimate("a", delta=0)).degree == 3


async def test_a_list_that_ends_short_of_its_own_total(stand_in):
    server = stand_in(k4(a=lambda page: {"ids": ["b", "c"], "total": 3}))
    async with Estimator(server.url) as graph:
        estimate, core = await graph.estimate("a", delta=1), await graph.core("a")
    assert (estimate.degree, estimate.status) == (None, "partial")
    assert estimate.k_hat is None or estimate.k_hat >= 3
    assert core.upper is None or core.upper >= 3


async def test_an_empty_list_that_others_contradict(stand_in):
    server = stand_in(k4(d=lambda page: []))
    async with Estimator(server.url) as graph:
        assert (await graph.estimate("d", delta=1)).k_hat is None
    async with Estimator(server.url) as graph:
        assert (await graph.estimate("a", delta=2)).k_hat == 3
        assert (await graph.core("a")).upper == 3
        assert graph.stats.disagreements >= 1
    async with Estimator(server.url) as graph:
        estimate, core = await graph.estimate("d", delta=1), await graph.core("d")
    assert estimate.k_hat is None or estimate.k_hat >= 3
    assert core.upper is None or core.upper >= 3


async def test_private_vertices_are_asked_once(stand_in):
    server = stand_in(k4(c=lambda page: reply(status=403), d=lambda page: reply(status=403)))
    async with Estimator(server.url) as graph:
        core, estimate = await graph.core("a"), await graph.estimate("a", delta=3)
        assert (await graph.core("c")).status == "hidden"
    assert (core.lower, core.upper, core.status) == (2, 3, "partial")
    assert (estimate.k_hat, estimate.status) == (3, "partial")
    assert sorted(server.paths) == ["/v/a", "/v/b", "/v/c", "/v/d"]


async def test_401_stops_the_run_and_names_the_token(stand_in, describe, monkeypatch):
    monkeypatch.setenv("API_TOKEN", "expired")
    server = stand_in(lambda _: reply({"message": "Bad credentials"}, 401))
    async with Estimator(describe(server, '[auth]\nenv = "API_TOKEN"'), concurrency=4) as graph:
        with pytest.raises(SourceError, match=r"401.*API_TOKEN"):
            async for _ in graph.estimate_many(range(1000)):
                pass
    assert len(server.seen) <= 4


async def test_429_on_page_two_with_a_reset_in_the_past(stand_in):
    refusals = [{"X_RateLimit_Remaining": 0, "X_RateLimit_Reset": int(time.time()) - 500}]

    def answer(page):
        return reply(status=429, **refusals.pop()) if page and refusals else pages("b", "cd")(page)

    server = stand_in(k4(a=answer))
    async with Estimator(server.url) as graph:
        core = await graph.core("a")
        assert graph.stats.retries == 1
    assert (core.lower, core.upper, core.fetches) == (3, 3, len(server.seen))
    asked = [seen for seen in server.seen if seen.path.startswith("/v/a")]
    assert [seen.path for seen in asked] == ["/v/a", "/v/a?page=1", "/v/a?page=1"]
    assert asked[2].time - asked[1].time >= 0.4
