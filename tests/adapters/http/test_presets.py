"""Each preset against a stand-in that answers as the service's documentation says."""

import time

import networkx as nx
import pytest

from localcore import HiddenVertex, MissingVertex, SourceError
from localcore_adapters.http import _preset, _read_toml
from localcore_adapters.http.description import read_description
from tests.adapters.http.stand_in import in_turn, link, read, reply

ARCS = nx.gnp_random_graph(9, 0.4, seed=3, directed=True)
ARCS.add_node(9)
SIZE = 2


def page_of(name, outgoing, start):
    """Vertex i's names end in i. Gives None for an unknown one."""
    if (vertex := int("".join(filter(str.isdigit, name)))) not in ARCS:
        return None, 0
    whole = sorted(ARCS.succ[vertex] if outgoing else ARCS.pred[vertex])
    return whole[start : start + SIZE], len(whole)


def github(request):
    *_, name, side = request.path.split("/")
    start = int(request.query.get("at", 0))
    ids, total = page_of(name, side == "following", start)
    if ids is None:
        return reply({"message": "Not Found"}, 404)
    more = {"Link": link(f"/user/{name}/{side}?at={start + SIZE}")} if start + SIZE < total else {}
    return reply([{"login": f"User{i}", "id": i} for i in ids], **more)


def bluesky(request):
    outgoing, start = request.path.endswith("getFollows"), int(request.query.get("cursor", 0))
    ids, _ = page_of(actor := request.query["actor"], outgoing, start)
    if ids is None:
        return reply({"error": "InvalidRequest", "message": f"Actor not found: {actor}"}, 400)
    return {
        "subject": {"did": f"did:plc:{actor[-1]}"},
        "follows" if outgoing else "followers": [{"did": f"did:plc:{i}"} for i in ids],
        **({"cursor": str(start + SIZE)} if ids else {}),
    }


def openalex(request):
    def work(i):
        return f"https://openalex.org/W{i}"

    if request.path != "/works":
        if (vertex := int(request.path.removeprefix("/works/W"))) not in ARCS:
            return reply(status=404)
        return {"id": work(vertex), "referenced_works": [work(i) for i in ARCS.succ[vertex]]}
    [cursor] = request.query.getall("cursor")
    start = 0 if cursor == "*" else int(cursor.removesuffix("+/=="))
    ids, total = page_of(request.query["filter"].removeprefix("cites:W"), False, start)
    following = f"{start + SIZE}+/==" if len(ids) == SIZE else None
    results = [{"id": work(i)} for i in ids]
    return {"meta": {"count": total, "next_cursor": following}, "results": results}


def mediawiki(request):
    prop, title = request.query["prop"], request.query["titles"]
    start = int(request.query.get(f"{prop}continue", 0))
    ids, total = page_of(title, prop == "links", start)
    page = {"title": title, **({"missing": True} if ids is None else {})}
    if ids:
        page[prop] = [{"title": f"Page {i}"} for i in ids]
    more = {"continue": {f"{prop}continue": str(start + SIZE), "continue": "||"}}
    return {"query": {"pages": [page]}, **(more if start + SIZE < total else {})}


def gitea(request):
    name, side = request.path.removeprefix("/api/v1/users/").split("/")
    ids, total = page_of(name, side == "following", SIZE * (int(request.query["page"]) - 1))
    if ids is None:
        return reply({"message": "user redirect does not exist"}, 404)
    return reply([{"login": f"User{i}"} for i in ids], X_Total_Count=total)


@pytest.mark.parametrize("direction", ["either", "mutual"])
@pytest.mark.parametrize(
    ("service", "typed", "spelt"),
    [
        (github, "USER{}", "user{}"),
        (bluesky, "did:plc:{}", "did:plc:{}"),
        (openalex, "https://openalex.org/w{}", "W{}"),
        (mediawiki, "page_{}", "Page {}"),
        (gitea, "USER{}", "user{}"),
    ],
)
async def test_a_preset_reads_its_graph(stand_in, connect, service, typed, spelt, direction):
    adapter = connect(service.__name__, base_url=stand_in(service).origin, direction=direction)
    graph = ARCS.to_undirected(reciprocal=direction == "mutual")
    for vertex in graph:
        found = await adapter.neighbors(typed.format(vertex))
        assert sorted(found) == sorted(spelt.format(other) for other in graph[vertex])
    with pytest.raises(MissingVertex):
        await adapter.neighbors(typed.format(99))


async def test_a_base_url_may_end_with_the_start_of_the_path(stand_in, connect):
    server = stand_in(lambda _: [])
    for base in ("/git", "/git/", "/git/api/v1"):
        await connect("gitea", base_url=server.origin + base).page("a", None)
    assert server.paths == ["/git/api/v1/users/a/following?limit=50&page=1"] * 3


async def test_github_tells_its_three_403s_apart(stand_in, connect, monkeypatch):
    monkeypatch.setenv("GITHUB_TOKEN", "t0ken")
    spent = {"X_RateLimit_Remaining": 0, "X_RateLimit_Reset": time.time() + 0.3}
    answers = in_turn(
        lambda: reply({"message": "Quota spent"}, 403, **spent),
        lambda: reply({"message": "You have exceeded a secondary rate limit"}, 403),
        lambda: reply({"message": "Resource not accessible"}, 403),
    )
    server = stand_in(answers)
    with pytest.raises(SourceError, match=r"not accessible.*GITHUB_TOKEN") as caught:
        options = {"throttle_wait": 0.01, "token_env": "GITHUB_TOKEN"}
        await connect("github", base_url=server.origin, **options).neighbors("a")
    assert (caught.value.fatal, len(server.seen)) == (True, 3)
    assert server.seen[1].time >= spent["X_RateLimit_Reset"] - 0.01
    assert server.seen[0].headers["Authorization"] == "Bearer t0ken"


async def test_a_bluesky_handle_is_not_a_second_vertex(stand_in, connect, caplog):
    with pytest.raises(MissingVertex):
        await connect("bluesky", base_url=stand_in(bluesky).origin).neighbors("handle.test3")
    assert "as 'did:plc:3'" in caplog.text


async def test_an_empty_mastodon_list_is_checked(stand_in, connect):
    accounts = {"1": {"hide_collections": True}, "2": {"followers_count": 12}}
    server = stand_in(lambda request: accounts.get(request.path[-1], []))
    adapter = connect("mastodon", base_url=server.origin)
    with pytest.raises(HiddenVertex):
        await adapter.neighbors("1")
    _, listing, _ = await read(adapter, "2")
    assert listing.truncated


async def test_mediawiki_errors_come_in_a_200(stand_in, connect):
    lagging = {"error": {"code": "maxlag", "info": "Waiting"}}
    refused = {"error": {"code": "badcontinue", "info": "Invalid continue"}}
    server = stand_in(in_turn(lambda: reply(lagging, Retry_After=0), refused))
    with pytest.raises(SourceError, match="Invalid continue"):
        await connect("mediawiki", base_url=server.origin).neighbors("A")
    assert len(server.seen) == 2


@pytest.mark.parametrize(("preset", "vertex"), [("mediawiki", "A|B"), ("openalex", "W1|W2")])
async def test_one_id_never_asks_for_two(stand_in, connect, preset, vertex):
    server = stand_in(lambda _: [])
    with pytest.raises(MissingVertex):
        await connect(preset, base_url=server.origin).neighbors(vertex)
    assert server.seen == []


def test_wikimedias_rules_apply_to_its_hosts_alone():
    def described(base_url):
        return read_description(_read_toml(_preset("mediawiki")), "", {"base_url": base_url})

    hosted, own = described("https://de.wikipedia.org/w"), described("https://notwikipedia.org")
    assert (hosted.limits.concurrency, hosted.user_agent) == (3, "")
    assert (own.limits.concurrency, own.user_agent[:9]) == (0, "localcore")
