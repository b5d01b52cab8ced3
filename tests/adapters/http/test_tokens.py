"""Tokens that expire, rotate, or come in a pool."""

import asyncio
import base64
import time
import traceback
from collections import Counter
from urllib.parse import unquote_plus

import pytest

import localcore
from localcore import LocalcoreError, SourceError
from localcore.distributed.worker_settings import estimator_arguments, travelling_settings
from localcore.engine.engine import Engine
from tests.adapters.http.stand_in import link, others, read, reply, vertex_of

SECRET = "s3cr3t: a+b"
CLIENT = {"client_id_env": "CLIENT", "client_secret_env": "CLIENT_SECRET"}
OAUTH = '[auth]\nclient_id_env = "CLIENT"\nclient_secret_env = "CLIENT_SECRET"\ntoken_url = "{}"\n'
POOL = '[[auth]]\nenv = "ONE"\n[[auth]]\nenv = "TWO"\n'


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    values = {"CLIENT": "me", "CLIENT_SECRET": SECRET, "ONE": "s3cr3t-1", "TWO": "s3cr3t-2"}
    for name, value in values.items():
        monkeypatch.setenv(name, value)


def bearer(request):
    return request.headers.get("Authorization", "").removeprefix("Bearer ")


class Issuer:
    """K4 behind RFC 6749's client credentials. A token is good for so many `uses`."""

    def __init__(self, uses=1000, expires_in=3600, takes="header"):
        self.uses, self.expires_in, self.takes = uses, expires_in, takes
        self.left, self.forms, self.refused = {}, [], 0

    async def __call__(self, request):
        if request.path == "/token":
            return await self.issue(request)
        if not self.left.get(token := bearer(request)):
            self.refused += 1
            return reply({"message": f"{token} has expired"}, 401)
        self.left[token] -= 1
        return others(vertex_of(request))

    async def issue(self, request):
        self.forms.append(form := dict(await request.post()))
        pair = base64.b64decode(request.headers.get("Authorization", "")[6:]).decode()
        given = {
            "header": [*map(unquote_plus, pair.split(":"))],
            "form": [form.get("client_id"), form.get("client_secret")],
        }
        if given[self.takes] != ["me", SECRET] or form["grant_type"] != "client_credentials":
            return reply({"error": f"invalid_client {form.get('client_secret')}"}, 401)
        self.left[token := f"s3cr3t-token-{len(self.left)}"] = self.uses
        return {"access_token": token, "token_type": "bearer", "expires_in": self.expires_in}


async def refusal(adapter):
    with pytest.raises(SourceError) as caught:
        await adapter.neighbors("a")
    assert caught.value.fatal
    assert "s3cr3t" not in "".join(traceback.format_exception(caught.value))
    return str(caught.value)


@pytest.mark.parametrize(("takes", "asked"), [("header", 1), ("form", 2)])
async def test_many_requests_share_one_token(stand_in, connect, describe, takes, asked):
    server = stand_in(issuer := Issuer(takes=takes))
    adapter = connect(describe(server, OAUTH.format("/token") + 'token_scope = "read all"'))
    assert await asyncio.gather(*map(adapter.neighbors, "abcd")) == list(map(others, "abcd"))
    assert [form["scope"] for form in issuer.forms] == ["read all"] * asked


async def test_a_token_is_renewed_before_it_expires(stand_in, connect, monkeypatch):
    server = stand_in(issuer := Issuer(expires_in="1000"))
    adapter, start = connect(server.url, token_url="/token", **CLIENT), time.time()
    for seconds, issued in [(0, 1), (900, 1), (999, 2)]:
        monkeypatch.setattr(time, "time", lambda now=start + seconds: now)
        await adapter.neighbors("a")
        assert (len(issuer.left), issuer.refused) == (issued, 0)


def test_a_crawl_outlasts_its_tokens_and_stores_none(stand_in, describe, cache_dir, caplog):
    caplog.set_level("DEBUG", "localcore")
    server = stand_in(issuer := Issuer(uses=3, expires_in=None))
    path = describe(server, OAUTH.format("/token"))
    asked, options = [*"abcd", *map(str, range(8))], {"vouch": "undirected"}
    rows = localcore.estimate(path, asked, delta=0, concurrency=3, options=options)
    assert [row.degree for row in rows] == [3] * 4 + [4] * 8
    assert len(issuer.left) == 4
    assert sum(row.fetches for row in rows) == len(server.seen)
    stored = b"".join(file.read_bytes() for file in cache_dir.rglob("*") if file.is_file())
    assert stored and b"s3cr3t" not in stored and "s3cr3t" not in caplog.text


def test_a_budget_that_is_all_promised_still_buys_its_token(stand_in, describe):
    server = stand_in(Issuer())
    path = describe(server, OAUTH.format("/token"))
    rows = localcore.estimate(path, [*"abcd"], delta=0, total_fetches=4)
    assert (Counter(row.status for row in rows), len(server.seen)) == ({"ok": 3, "budget": 1}, 4)


async def test_a_new_token_that_is_refused_stops_the_run(stand_in, connect):
    server = stand_in(Issuer(uses=0))
    assert "CLIENT_SECRET" in await refusal(connect(server.url, token_url="/token", **CLIENT))
    assert server.paths == ["/token", "/v/a"] * 2


async def test_a_wrong_secret_is_tried_once(stand_in, connect, monkeypatch):
    monkeypatch.setenv("CLIENT_SECRET", "s3cr3t but wrong")
    server = stand_in(Issuer())
    adapter = connect(server.url, token_url="/token", **CLIENT)
    for message in await asyncio.gather(*(refusal(adapter) for _ in range(5))):
        assert "invalid_client" in message and "CLIENT_SECRET" in message
    assert server.paths == ["/token"] * 2


async def test_a_token_url_that_fails_for_a_while_is_retried(stand_in, connect):
    issuer, failures = Issuer(), [503, 429]
    server = stand_in(lambda request: reply(status=failures.pop()) if failures else issuer(request))
    assert await connect(server.url, token_url="/token", **CLIENT).neighbors("a") == others("a")


@pytest.mark.parametrize("status", [302, 307])
async def test_a_token_url_is_never_redirected(stand_in, connect, status):
    server = stand_in(lambda _: reply(status=status, Location="/moved"))
    assert "redirects" in await refusal(connect(server.url, token_url="/token", **CLIENT))
    assert server.paths == ["/token"]


async def test_a_token_url_elsewhere_needs_the_users_own_option(stand_in, connect, describe):
    issuer = Issuer()
    service, elsewhere = stand_in(issuer), stand_in(issuer)
    url = f"{elsewhere.origin}/token"
    path = describe(service, '[headers]\nX-Team = "red"\n' + OAUTH.format(url))
    for options in ({}, {"token_scope": "read"}):
        assert f"option token_url to {url}" in await refusal(connect(path, **options))
    assert elsewhere.seen == service.seen == []
    assert await connect(path, token_url=url).neighbors("a") == others("a")
    assert "X-Team" not in elsewhere.seen[0].headers


@pytest.mark.parametrize(
    ("url", "problem"),
    [
        ("http://auth.invalid/token", "in the clear"),
        ("http://localhost.invalid/token", "in the clear"),
        ("https://me:s3cr3t@auth.invalid/token", "cannot hold a password"),
        ("token", "must start with https://"),
    ],
)
async def test_an_unsafe_token_url_is_refused(stand_in, connect, monkeypatch, url, problem):
    server = stand_in(Issuer())
    monkeypatch.delenv("CLIENT_SECRET")  # So nothing is sent, even if the check should fail.
    assert problem in await refusal(connect(server.url, token_url=url, **CLIENT))
    assert server.seen == []


async def test_a_secret_for_loopback_passes_no_proxy(stand_in, connect, monkeypatch):
    issuer = Issuer()
    server, proxy = stand_in(issuer), stand_in(issuer)
    monkeypatch.setenv("http_proxy", proxy.origin)
    monkeypatch.setenv("no_proxy", "")
    await connect(server.url, token_url="/token", **CLIENT).neighbors("a")
    assert (server.paths, len(proxy.seen)) == (["/token"], 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
async def test_a_token_file_is_read_again_after_a_401(stand_in, connect, tmp_path, encoding):
    path, valid = tmp_path / "token", []

    def rotate(token):
        valid[:] = [token]
        path.write_text(f"{token} \r\n\r\n", encoding)

    def answer(request):
        if bearer(request) not in valid:
            return reply(status=401)
        return ["c"] if request.query else reply(["b"], Link=link(f"?echo={valid[0]}"))

    server = stand_in(answer)
    rotate("s3cr3t-old")
    adapter = connect(server.url, token_file=path)
    await adapter.neighbors("a")
    rotate("s3cr3t-new")
    found, _, cursors = await read(adapter, "a")
    assert (found, len(server.seen)) == ({"b", "c"}, 5)
    assert "s3cr3t" not in str(cursors)
    assert server.paths[-1] == "/v/a?echo=s3cr3t-new"
    valid.clear()
    assert f"the token in the file {path}" in await refusal(adapter)
    assert len(server.seen) == 6


async def test_a_token_file_may_be_rewritten_a_moment_late(stand_in, connect, tmp_path):
    (path := tmp_path / "token").write_text(valid := "old")
    server = stand_in(lambda request: ["b"] if bearer(request) == valid else reply(status=401))
    adapter = connect(server.url, token_file=str(path), backoff=0.2)
    await adapter.neighbors("a")
    valid = "new"
    path.write_text("")
    asyncio.get_running_loop().call_later(0.1, path.write_text, "new")
    assert await adapter.neighbors("a") == ["b"]


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (None, "cannot be read"),
        (b"\n", "must hold a token"),
        (b'{"access_token":"s3cr3t"}', "must hold a token"),
        (b"export TOKEN=s3cr3t", "must hold a token"),
        (b"s3cr3t\xff", "not text"),
    ],
)
async def test_a_file_without_a_token(stand_in, connect, tmp_path, content, problem):
    server, path = stand_in(lambda _: []), tmp_path / "s3cr3t"
    if content is not None:
        path.write_bytes(content)
    assert problem in await refusal(connect(server.url, token_file=path))
    assert server.seen == []


@pytest.mark.parametrize(
    ("text", "options", "problem"),
    [
        ('[auth]\ntoken_file = "token.txt"', {}, "token_file is not a known key"),
        ("", {"token_env": "ONE", "token_file": "x"}, "keep one of them"),
        ("", {"token_url": "/token"}, "client_id_env is needed"),
        ("", {**CLIENT, "token_url": "/t", "client_secret_env": "s3cr3t"}, "must name an env"),
        ("", {"token_env": "ONE", "viewer": "s3cr3t-1"}, "viewer holds a token"),
    ],
)
async def test_mistaken_settings(stand_in, connect, describe, text, options, problem):
    with pytest.raises(LocalcoreError, match=problem) as caught:
        connect(describe(stand_in(lambda _: []), text), **options)
    assert "s3cr3t" not in str(caught.value)


def metered(**left):
    """Each token has so many requests in the next ten minutes."""

    def answer(request):
        if (name := {"s3cr3t-1": "one", "s3cr3t-2": "two"}[bearer(request)]) not in left:
            return reply(status=401)
        left[name] -= 1
        quota = {"X_RateLimit_Remaining": max(0, left[name]), "X_RateLimit_Reset": 600}
        return reply(["b"], 429 if left[name] < 0 else 200, **quota)

    return answer


@pytest.mark.parametrize("given", ["tables", "option", "file"])
async def test_each_token_of_a_pool_has_its_own_quota(stand_in, connect, describe, tmp_path, given):
    (file := tmp_path / "tokens").write_text("# Ours\ns3cr3t-1\ns3cr3t-2\ns3cr3t-1\n")
    options = {"tables": {}, "option": {"token_env": "ONE, TWO"}, "file": {"token_file": file}}
    server = stand_in(metered(one=2, two=5))
    path = describe(server, POOL if given == "tables" else "")
    adapter = connect(path, max_wait=1, **options[given])
    for vertex in range(7):
        await adapter.neighbors(vertex)
    assert "allows no more requests until" in await refusal(adapter)
    assert Counter(map(bearer, server.seen)) == {"s3cr3t-1": 2, "s3cr3t-2": 5}


@pytest.mark.parametrize("left", [{"one": 0, "two": 9}, {"two": 9}], ids=["spent", "revoked"])
async def test_a_pool_goes_on_without_one_token(stand_in, connect, describe, caplog, left):
    server = stand_in(metered(**left))
    adapter = connect(describe(server, POOL), max_wait=1)
    assert await asyncio.gather(*map(adapter.neighbors, range(6))) == [["b"]] * 6
    assert ["variable ONE" in line for line in caplog.messages] == [True] * ("one" not in left)


async def test_a_pool_of_refused_tokens_stops_the_run(stand_in, connect, describe):
    server = stand_in(metered())
    assert "variable TWO" in await refusal(connect(describe(server, POOL)))
    assert len(server.seen) == 2


async def test_a_limit_that_is_not_the_tokens_holds_back_the_pool(stand_in, connect, describe):
    server = stand_in(lambda _: reply(status=429, Retry_After=600, X_RateLimit_Remaining=50))
    await refusal(connect(describe(server, POOL), max_wait=1))
    assert len(server.seen) == 1


async def test_pools_for_two_headers_are_paired_in_order(stand_in, connect, describe):
    server = stand_in(lambda _: [])
    adapter = connect(describe(server, POOL + POOL.replace("env", 'header = "X-App"\nenv')))
    await asyncio.gather(*map(adapter.neighbors, "ab"))
    pairs = {(bearer(seen), seen.headers["X-App"]) for seen in server.seen}
    assert pairs == {("s3cr3t-1", "s3cr3t-1"), ("s3cr3t-2", "s3cr3t-2")}


async def test_tokens_neither_name_the_cache_nor_travel_in_tasks(stand_in, describe, tmp_path):
    (file := tmp_path / "token").write_text("s3cr3t-1")
    path, names = describe(stand_in(Issuer())), set()
    ways = {}, {"token_file": file}, {"token_env": "ONE,TWO"}, {"token_url": "/token", **CLIENT}
    for options in ways:
        async with Engine(path, options=options) as graph:
            settings = await travelling_settings(session := graph.session)
            assert "s3cr3t" not in repr(estimator_arguments(session, settings, 2))
            names.add(session.fingerprint)
    assert len(names) == 1
