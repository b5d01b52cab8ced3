import itertools
import random

import pytest

from localcore import HiddenVertex, MissingVertex, SourceError
from tests.adapters.http.stand_in import in_turn, link, read, reply
from tests.reference import ROOT

IDS = [f"n{i}" for i in range(7)]


def every_style(request):
    """Pages of three, offered in every way at once."""
    start = int(request.query.get("at", "0").removeprefix("+/= "))
    if "page" in request.query:
        start = 3 * (int(request.query["page"]) - 1)
    body = {"ids": IDS[start : start + 3], "n": len(IDS), "goes_on": start + 3 < len(IDS)}
    headers = {"X_Range": f"0-2/{len(IDS)}"}
    if body["goes_on"]:
        token, url = f"+/= {start + 3}", f"?at={start + 3}"
        body |= {"url": url, "token": token, "continue": {"at": start + 3, "x": "||"}}
        headers |= {"X_Next": token, "Link": f'<?at=0>; rel="first", <{url}>; rel="next last"'}
    return reply(body, **headers)


@pytest.mark.parametrize(
    ("text", "requests"),
    [
        ("", 3),
        ('paging = {style = "next_url", path = "url"}', 3),
        ('paging = {style = "cursor", path = "token", parameter = "at"}', 3),
        ('paging = {style = "cursor", header = "X-Next", parameter = "at"}', 3),
        ('paging = {style = "continuation", path = "continue"}', 3),
        ('paging = {style = "offset", parameter = "at"}', 4),
        ('paging = {style = "offset", parameter = "at"}\ntotal = "n"', 3),
        ('paging = {style = "offset", parameter = "at"}\ntotal_header = "X-Range"', 3),
        ('paging = {style = "page", parameter = "page"}', 4),
        ('paging = {style = "page", parameter = "page", more = "goes_on"}', 3),
    ],
)
async def test_each_style_reads_the_whole_list(stand_in, connect, describe, text, requests):
    server = stand_in(every_style)
    path = describe(server, text)
    found, cursor = [], None
    for _ in range(requests):
        page = await connect(path).page("a", cursor)  # A new adapter: the cursor holds it all.
        found, cursor = found + page.neighbors, page.cursor
    assert (found, cursor, page.truncated, len(server.seen)) == (IDS, None, False, requests)


@pytest.mark.parametrize(
    "text",
    [
        'paging = {style = "cursor", path = "tokn", parameter = "at"}',
        'paging = "none"',
        'paging = {style = "offset", parameter = "at", max_items = 3}',
    ],
)
async def test_pages_out_of_reach_truncate_the_list(stand_in, connect, describe, text):
    found, listing, _ = await read(connect(describe(stand_in(every_style), text)), "a")
    assert (found, listing.truncated) == (set(IDS[:3]), True)


async def test_a_crawl_goes_on_from_a_version_1_cursor(stand_in, connect, describe):
    path = describe(stand_in(every_style), 'paging = {style="offset", parameter="at"}\ntotal = "n"')
    page = await connect(path).page("a", (ROOT / "tests/stored/cursor-1.json").read_text())
    assert (page.neighbors, page.cursor, page.truncated) == (IDS[6:], None, False)


async def test_a_status_can_end_the_pages(stand_in, connect, describe):
    server = stand_in(in_turn(["b"], lambda: reply(status=404)))
    adapter = connect(describe(server, 'paging = {style="page", parameter="p", end_status=404}'))
    assert await adapter.neighbors("a") == ["b"]
    with pytest.raises(MissingVertex):
        await adapter.neighbors("z")


@pytest.mark.parametrize("period", [1, 2, 5])
async def test_cursors_in_a_circle_stop_promptly(stand_in, connect, period):
    turns = itertools.count()
    server = stand_in(lambda _: reply([n := next(turns)], Link=link(f"?c={n % period}")))
    with pytest.raises(SourceError, match="same cursor twice"):
        await connect(server.url).neighbors("a")
    assert len(server.seen) <= 3 * period


async def test_a_server_that_ignores_the_page_number_is_noticed(stand_in, connect, describe):
    server = stand_in(lambda _: ["b", "c"])
    with pytest.raises(SourceError, match="same page twice"):
        await read(connect(describe(server, 'paging = {style="page", parameter="p"}')), "a")
    assert len(server.seen) == 2


async def test_fresh_cursors_with_nothing_new_come_to_an_end(stand_in, connect):
    turns = itertools.count()
    server = stand_in(lambda _: reply([], Link=link(f"?c={next(turns)}")))
    with pytest.raises(SourceError, match="100 pages in a row"):
        await connect(server.url).neighbors("a")


async def test_repeated_rows_do_not_fall_short_of_their_total(stand_in, connect):
    server = stand_in(lambda _: {"ids": ["b", "b", "c"], "total": 3})
    assert await connect(server.url).neighbors("a") == ["b", "c"]


def two_sided(tmp_path, server, text=""):
    path = tmp_path / "arcs.toml"
    path.write_text(
        f'version = 1\nbase_url = "{server.origin}"\n'
        f'[incoming]\nurl = "/in?v={{id}}"\n[outgoing]\nurl = "/out?v={{id}}"\n{text}'
    )
    return path


def paged(sides, size):
    def answer(request):
        ids, at = sides[request.path[1:]], int(request.query.get("at", 0))
        more = {"Link": link(f"?v=a&at={at + size}")} if at + size < len(ids) else {}
        return reply(ids[at : at + size], **more)

    return answer


async def test_two_sides_give_their_union_or_intersection(stand_in, connect, tmp_path):
    draw, sides = random.Random(1), {}
    path = two_sided(tmp_path, stand_in(paged(sides, 2)))
    either, mutual = connect(path), connect(path, direction="mutual")
    for _ in range(25):
        sides.update({side: draw.sample(IDS, draw.randrange(8)) for side in ("out", "in")})
        assert set(await either.neighbors("a")) == set(sides["out"]) | set(sides["in"])
        assert set(await mutual.neighbors("a")) == set(sides["out"]) & set(sides["in"])


@pytest.mark.parametrize("long_side", ["out", "in"])
async def test_mutual_stops_once_the_short_side_is_matched(stand_in, connect, tmp_path, long_side):
    server = stand_in(paged({"out": ["3"], "in": ["3"], long_side: list(range(10_000))}, 100))
    assert await connect(two_sided(tmp_path, server), direction="mutual").neighbors("a") == ["3"]
    assert len(server.seen) == 2


BATCH = """
[{}.batch]
url = "/many?ids={{ids}}"
size = 20
entries = "users"
vertex = "name"
items = "friends"
total = "degree"
missing = "gone"
private = "locked"
"""
USERS = [
    {"name": "b", "friends": ["a"], "degree": 1},
    None,
    {"name": "a", "friends": ["b"], "degree": 500},
    {"name": "c", "gone": True},
    {"name": "d", "locked": True},
]


async def test_a_batch_gives_whole_lists_and_leaves_the_rest(stand_in, connect, describe):
    server = stand_in(lambda _: {"users": USERS})
    assert not hasattr(connect(server.url), "pages_many")
    adapter = connect(describe(server, BATCH.format("neighbors")))
    answers = await adapter.pages_many(dict.fromkeys(["a", "b", "c", "d", "e&", "f,g"]))
    assert (adapter.batch_size, server.paths) == (20, ["/many?ids=a,b,c,d,e%26"])
    assert set(answers) == {"b", "c", "d"}
    assert [(page.neighbors, page.cursor) for page in answers["b"]] == [(["a"], None)]
    assert (type(answers["c"]), type(answers["d"])) == (MissingVertex, HiddenVertex)


async def test_a_batch_of_outgoing_lists_goes_on_with_the_incoming(stand_in, connect, tmp_path):
    server = stand_in(in_turn({"users": USERS}, ["z"]))
    adapter = connect(two_sided(tmp_path, server, BATCH.format("outgoing")))
    (first,) = (await adapter.pages_many({"b": None}))["b"]
    last = await adapter.page("b", first.cursor)
    assert (first.side, last.side, last.neighbors, last.cursor) == ("out", "in", ["z"], None)


async def test_a_batch_can_be_posted_and_keyed_by_id(stand_in, connect, describe):
    async def answer(request):
        return {vertex: [vertex * 2] for vertex in (await request.json())["who"]}

    text = 'batch = {url = "/many", size = 2, post = "who"}'
    answers = await connect(describe(stand_in(answer), text)).pages_many({"a,": None, 7: None})
    assert {v: page.neighbors for v, (page,) in answers.items()} == {"a,": ["a,a,"], 7: ["77"]}


@pytest.mark.parametrize("paging", ["", 'paging = { style = "next_url", path = "a", more = "b" }'])
async def test_a_next_page_that_the_description_misses_truncates_a_graphql_list(
    stand_in, describe, connect, paging
):
    body = {"data": {"friends": {"ids": ["b", "c"], "pageInfo": {"hasNextPage": True}}}}
    path = describe(stand_in(lambda request: body), f'items = "data.friends.ids"\n{paging}')
    found, listing, _ = await read(connect(path), "a")
    assert (found, listing.truncated) == ({"b", "c"}, True)
