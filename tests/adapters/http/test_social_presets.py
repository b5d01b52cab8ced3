"""Mastodon, Bluesky and GitHub, where their replies could pass for something else."""

import re

import networkx as nx
import pytest

import localcore
from localcore import HiddenVertex, MissingVertex, SourceError
from tests.adapters.http.stand_in import link, read, reply

ARCS = nx.relabel_nodes(nx.gnp_random_graph(9, 0.4, seed=3, directed=True), lambda v: v + 400)
ARCS.add_node(409)


def mastodon(arcs, muted=(), **account):
    """Like Rails, it reads the number that an id starts with. A token's owner has `muted` some."""

    def answer(request):
        name, _, side = request.path.removeprefix("/api/v1/accounts/").partition("/")
        if (vertex := int(re.match(r"\d*", name)[0] or 0)) not in arcs:
            return reply({"error": "Record not found"}, 404)
        if not side:
            out, into = arcs.out_degree[vertex], arcs.in_degree[vertex]
            return {"acct": "x", "following_count": out, "followers_count": into, **account}
        unseen = muted if "Authorization" in request.headers else ()
        whole = sorted({*(arcs.succ if side == "following" else arcs.pred)[vertex]} - {*unseen})
        start = int(request.query.get("max_id", 0))
        ids = whole[start : start + 2]
        more = f"{link(f'?max_id={start + 2}')}, " if len(ids) == 2 else ""
        return reply([{"id": str(i)} for i in ids], Link=more + '<?since_id=1>; rel="prev"')

    return answer


@pytest.mark.parametrize("direction", ["either", "mutual"])
async def test_mastodon_reads_its_graph(stand_in, connect, direction):
    adapter = connect("mastodon", base_url=stand_in(mastodon(ARCS)).origin, direction=direction)
    graph = ARCS.to_undirected(reciprocal=direction == "mutual")
    for vertex in graph:
        assert sorted(map(int, await adapter.neighbors(vertex))) == sorted(graph[vertex])


@pytest.mark.parametrize("vertex", ["404media", "0404", "404.0", "404 ", "0" * 15 + "404", "99"])
async def test_a_mastodon_account_has_one_id(stand_in, connect, vertex):
    with pytest.raises(MissingVertex):
        await connect("mastodon", base_url=stand_in(mastodon(ARCS)).origin).neighbors(vertex)


@pytest.mark.parametrize("vertex", ["9vMAje101ngtjlMj7w", "01F8MH1H7YV1Z7D2C8K2730QBF"])
async def test_the_ids_of_mastodons_kin_are_sent(stand_in, connect, vertex):
    server = stand_in(lambda _: [{"id": "b"}])
    assert await connect("mastodon", base_url=server.origin).neighbors(vertex) == ["b"]


def test_mastodons_graph_is_the_follows_that_it_has_stored(stand_in):
    star = nx.DiGraph([(1, 2), (1, 3), (4, 1)])
    home_counts = {"acct": "x@far.example", "following_count": 70, "followers_count": 900}
    options = {"base_url": stand_in(mastodon(star, **home_counts)).origin}
    rows = localcore.core_numbers("mastodon", [1, 2, 3, 4], options=options)
    assert [(row.lower, row.upper, row.status) for row in rows] == [(1, 1, "ok")] * 4


async def test_an_empty_mastodon_list_may_be_withheld(stand_in, connect):
    def opened(**account):
        return connect("mastodon", base_url=stand_in(mastodon(ARCS, **account)).origin)

    _, listing, _ = await read(opened(followers_count=12), "409")
    assert listing.truncated
    with pytest.raises(HiddenVertex):
        await opened(acct="x@far.example", hide_collections=True).neighbors("409")


def test_each_viewer_has_a_cache(stand_in, monkeypatch, caplog):
    server = stand_in(mastodon(nx.complete_graph([1, 2, 3, 4], nx.DiGraph), muted=[4]))

    def core(offline=False, **options):
        options["base_url"] = server.origin
        [row] = localcore.core_numbers("mastodon", [1], options=options, offline=offline)
        return row.lower, row.upper

    assert (core(), caplog.messages) == ((3, 3), [])
    monkeypatch.setenv("MASTODON_TOKEN", "s3cr3t-of-ann")
    assert core(viewer="ann") == (2, 2)
    assert "muted or blocked" in caplog.text
    monkeypatch.delenv("MASTODON_TOKEN")
    assert (core(offline=True), core(offline=True, viewer="ann")) == ((3, 3), (2, 2))


@pytest.mark.parametrize("preset", ["mastodon", "gitea"])
async def test_no_pool_where_lists_depend_on_the_viewer(stand_in, connect, monkeypatch, preset):
    monkeypatch.setenv("ONE", "1")
    monkeypatch.setenv("TWO", "2")
    server = stand_in(lambda _: [])
    with pytest.raises(SourceError, match="depend on the viewer"):
        await connect(preset, base_url=server.origin, token_env="ONE,TWO").neighbors("1")
    assert server.seen == []


@pytest.mark.parametrize(
    ("preset", "answer", "problem"),
    [
        ("mastodon", lambda _: reply(status=403), "403.*MASTODON_TOKEN"),
        ("mastodon", lambda request: [] if request.query else reply(status=403), "403"),
        ("bluesky", lambda _: reply(status=403), "403"),
        ("github", lambda _: reply(status=410), "410.*retired"),
    ],
)
async def test_a_refusal_that_is_not_about_the_vertex(stand_in, connect, preset, answer, problem):
    with pytest.raises(SourceError, match=problem) as caught:
        await connect(preset, base_url=stand_in(answer).origin).neighbors("1")
    assert caught.value.fatal
