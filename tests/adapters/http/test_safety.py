import base64
import traceback
from types import SimpleNamespace
from urllib.parse import quote, unquote

import pytest

import localcore
from localcore import LocalcoreError, MissingVertex, SourceError
from localcore.sources.protocol import current_meter
from tests.adapters.http.stand_in import in_turn, link, read, reply, vertex_of

SECRET = "s3cr3t/t0ken+value"
AUTH = """
[headers]
X-Team = "red"
[[auth]]
env = "API_TOKEN"
[[auth]]
env = "API_TOKEN"
header = "X-Api-Key"
[[auth]]
env = "API_TOKEN"
query = "k"
"""


@pytest.fixture(autouse=True)
def token(monkeypatch):
    monkeypatch.setenv("API_TOKEN", f"{SECRET}\n")


def leaks(value):
    return "s3cr3t" in str(value)


@pytest.mark.parametrize(
    "vertex", ["a/b", "../x", "x?y#z", "a&b=c", "%2F", "a b+", "é\r\n", "{id}"]
)
async def test_an_id_cannot_change_the_request(stand_in, connect, vertex):
    server = stand_in(lambda request: [request.query["q"] + "!"])
    adapter = connect(server.origin + "/u/{id}/f?q={id}&n=1")
    assert await adapter.neighbors(vertex) == [vertex + "!"]
    path, query = server.paths[0].split("?")
    assert [unquote(segment) for segment in path.split("/")] == ["", "u", vertex, "f"]
    assert query.split("&")[1:] == ["n=1"]


@pytest.mark.parametrize("vertex", [".", "..", "", "\ud800", pytest.param("x" * 3000, id="long")])
async def test_an_id_that_no_path_can_hold_is_not_sent(stand_in, connect, vertex):
    server = stand_in(lambda _: [])
    with pytest.raises(SourceError if vertex else MissingVertex):
        await connect(server.url).neighbors(vertex)
    assert server.seen == []


async def test_dots_are_fine_in_a_query(stand_in, connect):
    server = stand_in(lambda _: [])
    await connect(server.origin + "/f?id={id}").neighbors("..")
    assert server.paths == ["/f?id=.."]


@pytest.mark.parametrize("how", ["redirect", "next page"])
async def test_credentials_stay_with_their_origin(stand_in, connect, describe, how):
    def send_to(target):
        return (
            reply(status=302, Location=target)
            if how == "redirect"
            else reply([], Link=link(target))
        )

    elsewhere = stand_in(lambda _: send_to(f"{home.origin}/back"))
    home = stand_in(
        lambda request: (
            ["b"]
            if request.path == "/back"
            else send_to(f"{elsewhere.origin}/x?{request.rel_url.raw_query_string}")
        )
    )
    charges = []
    current_meter.set(SimpleNamespace(charge=charges.append))
    assert await connect(describe(home, AUTH)).neighbors("a") == ["b"]
    assert len(charges) == (2 if how == "redirect" else 0)
    assert not leaks(elsewhere.seen)
    assert "X-Team" not in elsewhere.seen[0].headers
    for seen in home.seen:
        assert seen.headers["Authorization"] == f"Bearer {SECRET}"
        assert (seen.headers["X-Api-Key"], seen.headers["X-Team"]) == (SECRET, "red")
        assert seen.path.endswith(f"?k={quote(SECRET, safe='')}")


@pytest.mark.parametrize(("target", "problem"), [("?again", "more than 5"), ("file:///x", "http")])
async def test_redirects_that_lead_nowhere(stand_in, connect, target, problem):
    server = stand_in(lambda _: reply(status=301, Location=target))
    with pytest.raises(SourceError, match=problem):
        await connect(server.url).neighbors("a")
    assert len(server.seen) <= 6


async def test_no_cursor_holds_a_secret_that_a_link_echoes(stand_in, connect, describe):
    echo = quote(SECRET, safe="")
    server = stand_in(in_turn(lambda: reply(["b"], Link=link(f"?k={echo}&s={echo}")), ["c"]))
    found, _, cursors = await read(connect(describe(server, AUTH)), "a")
    assert found == {"b", "c"}
    assert not leaks(cursors)
    assert server.paths[1] == f"/v/a?s={echo}&k={echo}"


@pytest.mark.parametrize("status", [400, 401, 429, 500])
async def test_no_message_holds_a_secret(stand_in, connect, describe, caplog, status):
    caplog.set_level("DEBUG", "localcore")
    server = stand_in(lambda r: reply({"message": f"\x1b[2J{r.raw_path} {SECRET}"}, status))
    with pytest.raises(SourceError, match=str(status)) as caught:
        await connect(describe(server, AUTH), retries=0).neighbors("a")
    shown = "".join(traceback.format_exception(caught.value)) + caplog.text
    assert not leaks(shown)
    assert "\x1b" not in shown


async def test_secrets_written_in_a_url_are_treated_as_secrets(stand_in, connect):
    server = stand_in(in_turn(lambda: reply(["b"], Link=link("?api_key=s3cr3t&p=2")), ["c"]))

    def opened(secret):
        return connect(server.url.replace("//", f"//me:{secret}@") + f"?api_key={secret}")

    _, _, cursors = await read(opened("s3cr3t"), "a")
    assert not leaks(cursors)
    assert server.paths == ["/v/a?api_key=s3cr3t", "/v/a?p=2&api_key=s3cr3t"]
    basic = base64.b64encode(b"me:s3cr3t").decode()
    assert server.seen[1].headers["Authorization"] == f"Basic {basic}"
    assert await opened("s3cr3t").fingerprint() == await opened("renewed").fingerprint()


async def test_token_env_gives_a_bare_url_a_token(stand_in, connect):
    server = stand_in(lambda _: [])
    await connect(server.url, token_env="API_TOKEN").neighbors("a")
    assert server.seen[0].headers["Authorization"] == f"Bearer {SECRET}"


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"token_env": "NOT_SET"}, "NOT_SET is not set"),
        ({"token_env": "ghp_s3cr3tAbc"}, "token_env must name an environment variable"),
        ({"token_env": "TWO_LINES"}, "line break"),
        ({"user_agent": "x\r\nX-Other: 1"}, "user_agent holds a line break"),
    ],
)
async def test_bad_credentials_are_never_sent(stand_in, connect, monkeypatch, options, problem):
    monkeypatch.setenv("TWO_LINES", "s3cr3t\nmore")
    server = stand_in(lambda _: [])
    with pytest.raises(LocalcoreError, match=problem) as caught:
        await connect(server.url, **options).neighbors("a")
    assert not leaks(caught.value)
    assert server.seen == []


async def test_a_parameter_named_key_may_be_a_secret_or_choose_the_list(
    stand_in, connect, tmp_path
):
    def answer(request):
        key = request.query["key"]
        return [key[-1]] if "p" in request.query else reply([], Link=link(f"?key={key}&p=2"))

    server, path = stand_in(answer), tmp_path / "api.toml"
    path.write_text(
        f'version = 1\noutgoing.url = "{server.url}?key=s3cr3t-x"\n'
        f'incoming.url = "{server.url}?key=s3cr3t-y"'
    )
    found, _, cursors = await read(connect(path), "a")
    assert found == {"x", "y"}
    assert not leaks(cursors)


@pytest.mark.parametrize("secret", ["made-up-s3cr3t", "s3cr3t"])
@pytest.mark.parametrize(
    "name", ["apiToken", "access_key", "CLIENTSECRET", "x.password", "teamKey"]
)
def test_a_secret_in_the_query_is_not_stored_and_the_crawl_resumes(
    stand_in, cache_dir, name, secret
):
    def answer(request):
        assert request.query.getall(name) == [secret]
        ids, at = [v for v in "abcde" if v != vertex_of(request)], int(request.query["pageToken"])
        more = {} if at else {"Link": link(request.rel_url.update_query(pageToken=2))}
        return reply(ids[at : at + 2], **more)

    server = stand_in(answer)
    url = f"{server.url}?{name}={secret}&pageToken=0"
    for quota, upper in (1, None), (None, 4):
        [row] = localcore.core_numbers(url, ["a"], total_fetches=quota)
        assert row.upper == upper
        assert not any(leaks(file.read_bytes()) for file in cache_dir.rglob("*") if file.is_file())
    assert len(server.paths) == len(set(server.paths))


async def test_another_host_is_not_sent_a_secret_under_any_name(stand_in, connect):
    elsewhere = stand_in(lambda _: ["b"])
    query = f"teamKey=s3cr3t&echo={quote(SECRET, safe='')}&key=a.json"
    home = stand_in(lambda _: reply(status=302, Location=f"{elsewhere.origin}/x?{query}"))
    assert await connect(f"{home.url}?teamKey=s3cr3t", token_env="API_TOKEN").neighbors("a") == [
        "b"
    ]
    assert elsewhere.paths == ["/x?key=a.json"]


@pytest.mark.parametrize(
    ("source", "variable"),
    [("github", "GITHUB_TOKEN"), ("openalex", "OPENALEX_API_KEY"), (None, "GITHUB_TOKEN")],
)
async def test_a_hosts_token_goes_elsewhere_only_when_it_is_named(
    stand_in, connect, describe, monkeypatch, caplog, source, variable
):
    monkeypatch.setenv(variable, SECRET)
    server = stand_in(lambda _: reply(status=401))
    source = source or describe(server, f'[auth]\nenv = "{variable}"')
    with pytest.raises(SourceError, match=f"--option token_env={variable}"):
        await connect(source, base_url=server.origin).neighbors("W1")
    assert f"--option token_env={variable}" in caplog.text
    assert not leaks(server.seen)
    with pytest.raises(SourceError, match="401"):
        await connect(source, base_url=server.origin, token_env=variable).neighbors("W1")
    assert server.seen[1].headers["Authorization"] == f"Bearer {SECRET}"


async def test_credentials_are_told_apart_by_what_does_not_renew_itself(
    connect, monkeypatch, tmp_path
):
    url, file = "http://127.0.0.1/v/{id}", tmp_path / "token"
    oauth = {"token_url": "/token", "client_id_env": "ONE", "client_secret_env": "API_TOKEN"}

    def credentials(one, renewed):
        for name, value in {"ONE": one, "TWO": "two", "API_TOKEN": renewed}.items():
            monkeypatch.setenv(name, value)
        file.write_text(renewed)
        sources = f"{url}?apiToken={one}", url.replace("//", f"//me:{one}@")
        options = {"token_env": "ONE"}, {"token_env": "ONE,TWO"}, oauth, {"token_file": file}
        adapters = [*map(connect, sources), *(connect(url, **each) for each in options)]
        return [adapter.credential for adapter in adapters]

    admin, renewed, guest = credentials("a", "x"), credentials("a", "y"), credentials("g", "x")
    assert all(admin) and admin == renewed
    assert [a == g for a, g in zip(admin, guest, strict=True)] == [False] * 5 + [True]
    assert connect(url, token_env="TWO,ONE").credential == guest[3]
    assert connect(url).credential == connect(url, token_env="NOT_SET").credential == ""


async def test_any_cookie_tells_credentials_apart(stand_in, connect, describe):
    server = stand_in(lambda _: [])
    paths = [describe(server, f'[headers]\nCookie = "id={who}; theme=dark"') for who in "ab"]
    one, other = map(connect, paths)
    assert one.credential != other.credential
    assert await one.fingerprint() == await other.fingerprint()


async def test_another_host_is_not_posted_a_secret(stand_in, connect, describe):
    elsewhere = stand_in(lambda _: ["b"])
    home = stand_in(lambda _: reply(status=307, Location=f"{elsewhere.origin}/v/a"))
    path = describe(home, 'body = { auth = "{api_key}" }\n[parameters]\napi_key = ""')
    with pytest.raises(SourceError, match="no request with a secret"):
        await connect(path, api_key=SECRET).neighbors("a")
    assert elsewhere.seen == []


async def test_a_memo_whose_name_held_a_secret_can_still_be_found(connect):
    """The digest is the one that release ddac400 gave."""
    adapter = connect("http://h/{id}?apiToken=s&access_key=t&key=z")
    assert adapter.released_fingerprint.startswith("http:e9a2bc185225387ad24776ed486234a0")
    assert await adapter.fingerprint() == await connect("http://h/{id}?key=z").fingerprint()
