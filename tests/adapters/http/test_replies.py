import gzip

import pytest
from aiohttp import web

from localcore import HiddenVertex, MissingVertex, SourceError
from tests.adapters.http.stand_in import in_turn, link, read, reply


@pytest.mark.parametrize(
    "body",
    [
        ["b", 7, "007", "a", "b"],
        {"id": "a", "friends": ["b", 7, "007"], "next": None},
        {"errors": [], "data": ["b", 7, "007"], "count": 3},
        {"tags": ["x"], "neighbors": ["b", 7, "007"]},
    ],
)
async def test_a_bare_url_finds_the_obvious_list(stand_in, connect, body):
    adapter = connect(stand_in(lambda _: body).url)
    assert await adapter.neighbors("a") == ["b", "7", "007"]


async def test_large_integers_stay_apart(stand_in, connect):
    adapter = connect(stand_in(lambda _: [9007199254740992, 9007199254740993]).url)
    assert await adapter.neighbors("x") == ["9007199254740992", "9007199254740993"]


@pytest.mark.parametrize(
    ("body", "advice"),
    [
        ({"follows": ["b"], "blocks": ["c"]}, "'follows', 'blocks'.*the option items"),
        ([{"login": "b"}], "'login'.*the option id"),
        ([1.5], "fraction"),
        ([True], "true or false"),
        (None, "null"),
    ],
)
async def test_a_reply_that_is_not_obvious_stops_the_run(stand_in, connect, body, advice):
    with pytest.raises(SourceError, match=advice) as caught:
        await connect(stand_in(lambda _: body).url).neighbors("a")
    assert caught.value.fatal


async def test_one_odd_reply_among_good_ones_fails_alone(stand_in, connect):
    adapter = connect(stand_in(in_turn(["b"], {"oops": 1})).url)
    await adapter.neighbors("a")
    with pytest.raises(SourceError) as caught:
        await adapter.neighbors("b")
    assert not caught.value.fatal


async def test_options_point_a_bare_url_at_its_ids(stand_in, connect):
    server = stand_in(lambda _: {"a": [{"login": "b"}], "z": []})
    assert await connect(server.url, items="a", id="login").neighbors("a") == ["b"]


async def test_a_misspelt_id_is_not_an_empty_list(stand_in, connect, describe):
    path = describe(stand_in(lambda _: [{"login": "b"}]), 'id = "logon"')
    with pytest.raises(SourceError, match=r"no item has an id.*neighbors\.id"):
        await connect(path).neighbors("a")


@pytest.mark.parametrize("skip", ["true", "false"])
async def test_null_ids_truncate_a_list_unless_they_are_expected(stand_in, connect, describe, skip):
    server = stand_in(lambda _: {"data": [{"id": "b"}, {"id": None}], "n": 2})
    path = describe(server, f'id = "id"\ntotal = "n"\nskip_null_ids = {skip}')
    found, listing, _ = await read(connect(path), "a")
    assert (found, listing.truncated) == ({"b"}, skip == "false")


@pytest.mark.parametrize(
    "answer",
    [
        lambda: {"ids": ["b"], "total": 2},
        lambda: {"ids": ["b"], "next_cursor": "x"},
        lambda: {"ids": ["b"], "meta": {"hasMore": True}},
        lambda: {"ids": ["b"], "truncated": True},
        lambda: reply(["b"], X_Total_Count=2),
    ],
)
async def test_a_bare_list_that_admits_to_more_is_truncated(stand_in, connect, answer):
    adapter = connect(stand_in(in_turn(answer)).url)
    found, listing, _ = await read(adapter, "a")
    assert (found, listing.truncated) == ({"b"}, True)
    with pytest.raises(SourceError, match="only a part"):
        await adapter.neighbors("a")


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        (lambda: web.Response(status=404, text="<html>"), MissingVertex),
        (lambda: reply(status=410), MissingVertex),
        (lambda: reply(status=403), HiddenVertex),
        (lambda: {"ids": [], "private": True}, HiddenVertex),
        (lambda: {"ids": [], "error": "no"}, SourceError),
        (lambda: reply(status=400), SourceError),
        (lambda: web.Response(status=204), SourceError),
    ],
)
async def test_a_refusal_is_neither_retried_nor_degree_zero(stand_in, connect, answer, error):
    server = stand_in(in_turn(answer))
    with pytest.raises(error):
        await connect(server.url).neighbors("a")
    assert len(server.seen) == 1


async def test_rules_see_into_a_200(stand_in, connect, describe):
    answers = {"gone": True}, {"locked": True}, {"busy": True}, {"data": None, "cut": True}
    rules = 'items = "data"\nmissing = "gone"\nprivate = "locked"\ntransient = "busy"\n'
    adapter = connect(describe(stand_in(in_turn(*answers)), rules + 'truncated = "cut"'))
    with pytest.raises(MissingVertex):
        await adapter.page("a", None)
    with pytest.raises(HiddenVertex):
        await adapter.page("a", None)
    assert (await adapter.page("a", None)).truncated


async def test_a_list_refused_halfway_keeps_its_start(stand_in, connect):
    def start():
        return reply(["b"], Link=link("?page=2"))

    server = stand_in(in_turn(start, lambda: reply(status=403), start, lambda: reply(status=404)))
    adapter = connect(server.url)
    found, listing, _ = await read(adapter, "a")
    assert (found, listing.truncated) == ({"b"}, True)
    with pytest.raises(SourceError, match="rest of the list is gone"):
        await read(adapter, "a")


async def test_the_size_limit_counts_decompressed_bytes(stand_in, connect):
    packed = gzip.compress(b"[" + b" " * 3_000_000 + b'"b"]')
    server = stand_in(lambda _: web.Response(body=packed, headers={"Content-Encoding": "gzip"}))
    with pytest.raises(SourceError, match="limit of 1 MB"):
        await connect(server.url, max_reply_mb=1).neighbors("a")
    assert len(server.seen) == 1
    assert await connect(server.url).neighbors("a") == ["b"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1"])
async def test_json_in_any_declared_encoding(stand_in, connect, encoding):
    kind = {"Content-Type": f"text/plain; charset={encoding.removesuffix('-sig')}"}
    server = stand_in(lambda _: web.Response(body='["Zoë"]'.encode(encoding), headers=kind))
    assert await connect(server.url).neighbors("a") == ["Zoë"]


@pytest.mark.parametrize(
    ("rest", "headers"),
    [
        ({"meta": {"total": 3}}, {}),
        ({"page_info": {"has_next_page": True}}, {}),
        ({"page": 1, "total_pages": 2}, {}),
        ({}, {"Content_Range": "0-1/3"}),
    ],
)
async def test_a_bare_url_heeds_other_signs_of_a_longer_list(stand_in, connect, rest, headers):
    server = stand_in(lambda _: reply({"ids": ["b", "c"], **rest}, **headers))
    found, listing, _ = await read(connect(server.url), "a")
    assert (found, listing.truncated) == ({"b", "c"}, True)


async def test_a_single_page_that_says_so_is_whole(stand_in, connect):
    body = {"ids": ["b"], "total_pages": 1, "meta": {"total": 1}, "ok": True}
    server = stand_in(lambda _: reply(body, Content_Range="bytes 0-69/70"))
    assert await connect(server.url).neighbors("a") == ["b"]


@pytest.mark.parametrize(
    ("rest", "status"),
    [({"ok": False}, 200), ({"success": False}, 200), ({"status": "error"}, 200), ({}, 202)],
)
async def test_a_failure_with_an_empty_list_is_not_degree_0(stand_in, connect, rest, status):
    server = stand_in(lambda _: reply({"ids": [], **rest}, status))
    with pytest.raises(SourceError, match=f"the answer was {status}"):
        await connect(server.url, retries=1).neighbors("a")


async def test_a_run_of_403s_earns_one_warning(stand_in, connect, caplog):
    adapter = connect(stand_in(lambda _: reply(status=403)).url)
    for vertex in range(25):
        with pytest.raises(HiddenVertex):
            await adapter.neighbors(vertex)
    [message] = caplog.messages
    assert "20 lists in a row with 403" in message


@pytest.mark.parametrize("item", [b"[],", b"{},", b"[[[[]]]],", b'"a",'])
async def test_a_reply_of_countless_values_is_refused_unparsed(stand_in, connect, item):
    packed = gzip.compress(b"[" + item * (900_000 // len(item)) + b"[]]", 1)
    server = stand_in(lambda _: web.Response(body=packed, headers={"Content-Encoding": "gzip"}))
    with pytest.raises(SourceError, match="too many values for the limit of 1 MB"):
        await connect(server.url, max_reply_mb=1).neighbors("a")


async def test_a_parameter_may_have_the_name_of_a_later_option(stand_in, connect, tmp_path):
    server, path = stand_in(lambda _: ["b"]), tmp_path / "api.toml"
    url = f"{server.url}?v={{viewer}}&r={{reserve}}&o={{offset}}&c={{cursor}}"
    parameters = "viewer = 'x'\nreserve = 'y'\noffset = 0\ncursor = 'z'"
    path.write_text(f"version = 1\n[parameters]\n{parameters}\n[neighbors]\nurl = '{url}'")
    assert await connect(path, reserve="all").neighbors("a") == ["b"]
    assert server.paths == ["/v/a?v=x&r=all&o=0&c=z"]
