"""Lists and batches whose requests have a method, a body or a query."""

import asyncio
import json

import graphql
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import localcore
from localcore import MissingVertex, SourceError
from localcore.errors import UsageError
from localcore.sources.registry import open_adapter
from localcore_adapters.http import forms
from tests.adapters.http.services import GitHubGraphQL
from tests.adapters.http.stand_in import read

ODD = 'x") { login } y: user(login: "a\\ {id} {cursor} \u2028 😀'
GRAPH = nx.complete_graph(["a", "b", "c", ODD])
GRAPH.add_edges_from(("a", f"leaf{i}") for i in range(4))
FIELDS = "{ nodes { login } pageInfo { hasNextPage endCursor } }"
LIST = f"""
items = "data.user.following.nodes"
id = "login"
missing = "errors[?type == 'NOT_FOUND']"
paging.style = "cursor"
paging.path = "data.user.following.pageInfo.endCursor"
paging.more = "data.user.following.pageInfo.hasNextPage"
body.variables = {{ id = "{{id}}", at = "{{cursor}}" }}
body.query = '''query($id: String!, $at: String) {{
    user(login: $id) {{ following(first: 100, after: $at) {FIELDS} }} }}'''
"""
AS_TEXT = f"""{LIST.partition("body.")[0]}
query.query = '''{{ user(login: {{id:string}}) {{
    following(first: 100, after: {{cursor:string}}) {FIELDS} }} }}'''
"""
BATCH = f"""
[neighbors.batch]
url = "/graphql"
size = 10
entries = "data.users"
vertex = "login"
items = "following.nodes"
id = "login"
cursor = "following.pageInfo.endCursor"
more = "following.pageInfo.hasNextPage"
body.variables = {{ ids = "{{ids}}", at = "{{cursor}}" }}
body.query = '''query($ids: [String!]!, $at: String) {{
    users(logins: $ids) {{ login following(first: 100, after: $at) {FIELDS} }} }}'''
"""
URL = 'url = "/graphql"\n'


@pytest.fixture
def write(tmp_path):
    def write(text, origin="http://127.0.0.1"):
        path = tmp_path / "api.toml"
        path.write_text(f'version = 1\nbase_url = "{origin}"\n[neighbors]\n{text}')
        return path

    return write


@pytest.mark.parametrize("text", [URL + LIST, URL + AS_TEXT, URL + LIST + BATCH, BATCH])
def test_a_graphql_service(stand_in, write, text, caplog):
    server = stand_in(GitHubGraphQL(GRAPH.to_directed(), limit=3, broken=["leaf3"]))
    asked = ["a", "b", ODD, "leaf0", "leaf3", "nobody"]
    *rows, broken, unknown = localcore.estimate(write(text, server.origin), asked, delta=0)
    assert [(row.degree, row.status) for row in rows] == [
        (7, "ok"),
        (3, "ok"),
        (3, "ok"),
        (1, "ok"),
    ]
    assert (broken.status, unknown.status) == ("error", "missing")
    assert "Something went wrong" in caplog.text


@pytest.mark.parametrize("text", [URL + LIST + BATCH, BATCH])
def test_a_long_list_goes_on_from_its_entrys_cursor(stand_in, write, text):
    server = stand_in(GitHubGraphQL(GRAPH.to_directed(), limit=3))
    rows = localcore.estimate(write(text, server.origin), ["a", "b", "c"], delta=0)
    assert ([row.degree for row in rows], len(server.seen)) == ([7, 3, 3], 3)


@pytest.mark.parametrize(
    ("body", "paging", "sent"),
    [
        ('"{offset}"', 'style = "offset", more = "more"', [0, 2]),
        ('"skip {offset:int}"', 'style = "offset", more = "more"', ["skip 0", "skip 2"]),
        ('["{page}"]', 'style = "page", more = "more"', [[1], [2]]),
        ('"{cursor}"', 'style = "cursor", path = "last"', [None, {"key": [0, "b"]}]),
    ],
)
async def test_a_place_in_the_body_keeps_its_type(stand_in, connect, write, body, paging, sent):
    bodies = []

    async def answer(request):
        bodies.append(await request.json())
        first = {"ids": ["a", "b"], "more": True, "last": {"key": [0, "b"]}}
        return first if len(bodies) == 1 else {"ids": ["c"], "more": False}

    text = f'{URL}body = {{ who = "{{id:int}}", at = {body}, text = "user {{id}}" }}\n'
    adapter = connect(write(f"{text}paging = {{ {paging} }}", stand_in(answer).origin))
    assert await adapter.neighbors(7) == ["a", "b", "c"]
    assert bodies == [{"who": 7, "at": at, "text": "user {id}"} for at in sent]
    with pytest.raises(SourceError, match="'007' is not a whole number"):
        await adapter.neighbors("007")


async def test_a_post_may_have_the_id_in_its_url(stand_in, connect, describe):
    server = stand_in(lambda request: [request.method])
    assert await connect(describe(server, 'method = "post"')).neighbors("a") == ["POST"]


async def test_parts_can_be_objects_with_a_cursor_each(stand_in, connect, write):
    async def answer(request):
        asked = (await request.json())["requests"]
        return {
            part["who"]: {"ids": [f"n{part['at'] or 0}"], "next": None if part["at"] else 5}
            for part in asked
            if part["who"] != "nobody"
        }

    text = """[neighbors.batch]
        url = "/many"
        size = 5
        body = { requests = "{parts}" }
        part = { who = "{id}", at = "{cursor}" }
        items = "ids"
        cursor = "next"
    """
    server = stand_in(answer)
    path = write(text, server.origin)
    rows = await asyncio.to_thread(localcore.estimate, path, ["a", "b", "c"], delta=0)
    assert ([row.degree for row in rows], len(server.seen)) == ([2, 2, 2], 2)
    assert (await read(connect(path), "a"))[0] == {"n0", "n5"}
    with pytest.raises(MissingVertex):
        await connect(path).neighbors("nobody")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('url = "/{id}"\nmethod = "DELETE"', "method must be GET or POST"),
        ('url = "/{id}"\nmethod = "GET"\nbody = {a = 1}', "body is not sent with GET"),
        (URL + 'body = "{id}"', "body must be a table"),
        (URL + "body.q = 'user(login: \"{id}\")'", r"body lacks \{id\}.*\{id:string\}"),
        (URL + "body.q = 'user(login: \"@{id:string}\")'", "within quotes"),
        (URL + "body.q = '{id:string} {when:int}'", r"unknown placeholder \{when:int\}"),
        (URL + 'body = {q = "{id}", at = "{cursor}"}', r"paging does not fill \{cursor\}"),
        (URL + 'body = {q = "{id}", since = 2020-01-01}', "2020-01-01, which JSON lacks"),
        (BATCH.replace(', at = "{cursor}"', ""), "cursor has nowhere to go"),
        ('url = "/{id}"' + BATCH, "cursor needs neighbors.paging"),
        (BATCH + 'rows = "data"', "entries is for entries"),
        (BATCH + 'part = "{id}"', "part is not used"),
    ],
)
def test_a_mistake_in_a_request_is_named(write, text, message):
    with pytest.raises(UsageError, match=message):
        open_adapter(write(text))


async def test_all_of_a_body_is_in_the_fingerprint(write):
    texts = (f'{URL}body = {{ who = "{{id}}", url = "{site}" }}' for site in "ab")
    assert len({await open_adapter(write(text)).fingerprint() for text in texts}) == 2


@given(st.lists(st.sampled_from('"\\u0{}\n\0é😀')).map("".join))
def test_a_string_is_one_graphql_value(text):
    written = forms.write("string", text)
    assert graphql.parse_value(written).value == text == json.loads(written)


def test_an_entry_that_a_later_batch_leaves_out_is_asked_for_alone(stand_in, write):
    async def answer(request):
        asked = await request.json()
        pages = {who: {"ids": [f"n{at}"], "next": None if at else 1} for who, at in asked}
        return {who: page for who, page in pages.items() if page["next"] or len(asked) == 1}

    text = """batch.url = "/many"
        batch.size = 5
        batch.body = "{parts}"
        batch.part = ["{id}", "{cursor}"]
        batch.items = "ids"
        batch.cursor = "next"
    """
    rows = localcore.estimate(write(text, stand_in(answer).origin), ["a", "b"], delta=0)
    assert [(row.degree, row.status) for row in rows] == [(2, "ok"), (2, "ok")]


ROWS = 'batch = { url = "/?ids={ids}", size = 5, rows = "rows", vertex = "v", id = "u" %s }'


def test_a_change_in_one_list_does_not_cost_another_a_row_of_their_batch(stand_in, write):
    lists = {"a": ["x", "y"], "b": ["x", "y", "z"], "c": ["x"]}

    def answer(request):
        rows = [{"v": v, "u": u} for v in request.query["ids"].split(",") for u in lists[v]]
        return {"rows": rows[int(request.query["at"]) :][:3]}

    paging = ', paging = { style = "offset", parameter = "at" }'
    path, options = write(ROWS % paging, stand_in(answer).origin), {"direction": "out"}
    localcore.estimate(path, lists, delta=0, options=options, total_fetches=1)
    lists["a"].pop()
    _, b, _ = localcore.estimate(path, lists, delta=0, options=options)
    assert (b.degree, b.status) == (3, "ok")


@pytest.mark.parametrize(
    ("text", "body"),
    [
        (ROWS % "", {"rows": [{"v": "a", "u": "x"}], "next": "2"}),
        (
            'batch = { url = "/?ids={ids}", size = 5, items = "ids", more = "misspelt" }',
            {"a": {"ids": ["x"], "pageInfo": {"hasNextPage": True}}},
        ),
    ],
)
def test_a_next_page_that_a_batch_does_not_follow_truncates_it(stand_in, write, text, body):
    [row] = localcore.estimate(write(text, stand_in(lambda _: body).origin), ["a"], delta=0)
    assert (row.degree, row.status) == (None, "partial")


def test_an_envelope_is_not_taken_for_a_batchs_entries(stand_in, write):
    server = stand_in(lambda _: {"data": {"a": ["b"], "b": ["a"]}})
    path = write('batch = { url = "/?ids={ids}", size = 5 }', server.origin)
    with pytest.raises(SourceError, match=r"set neighbors\.batch\.entries"):
        localcore.estimate(path, ["a", "b"], delta=0)
