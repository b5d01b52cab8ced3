"""A vertex under an old name must not count as a second vertex."""

import networkx as nx
import pytest

from localcore import Estimator, MissingVertex, SourceError
from tests.adapters.http.stand_in import in_turn, reply

PATH = nx.path_graph(["b", "new", "c"])


@pytest.mark.parametrize(
    ("preset", "status", "moved", "notice"),
    [
        ("gitea", 307, "/api/v1/users/New/{}", "'old' as 'new'"),
        ("github", 301, "/user/583231/{}", "'old' by another id"),
    ],
)
async def test_an_old_login_closes_no_cycle(stand_in, caplog, preset, status, moved, notice):
    def answer(request):
        *_, login, side = request.path.lower().split("/")
        if login == "old":
            return reply(status=status, Location=f"{moved.format(side)}?{request.query_string}")
        users = [{"login": other} for other in PATH[login if login in PATH else "new"]]
        return reply(users, X_Total_Count=len(users))

    options = {"base_url": stand_in(answer).origin}
    for _ in ("cold", "from the cache"):
        async with Estimator(preset, options=options) as graph:
            old, *cores = [await graph.core(login) for login in ("old", *PATH)]
        assert old.status == "missing"
        assert [(core.lower, core.upper) for core in cores] == [(1, 1)] * 3
    assert notice in caplog.text


@pytest.fixture
def redirected(stand_in, connect):
    def redirected(template, status, target, **options):
        server = stand_in(in_turn(lambda: reply(status=status, Location=target), ["x"]))
        return connect(server.origin + template, **options)

    return redirected


@pytest.mark.parametrize(
    ("template", "vertex", "target"),
    [
        ("/v/{id}", "a", "/v/a/"),
        ("/v/{id}", "a b", "/v2/lists?of=a+b"),
        ("/v/{id}", "a+b/c", "/v/a+b%2fc?fresh=1"),
        ("/v/{id}.json", "a", "/static/a.json"),
        ("/f?n=5&of=user:{id}", "a b", "/f/?of=user:a+b&n=5"),
    ],
)
async def test_a_redirect_that_keeps_the_id_is_followed(redirected, template, vertex, target):
    assert await redirected(template, 301, target).neighbors(vertex) == ["x"]


@pytest.mark.parametrize(
    ("template", "vertex", "status", "target"),
    [
        ("/v/{id}", "a", 302, "/v/b?from=a"),
        ("/v/{id}", "a", 302, "/v/A"),
        ("/v/{id}/f?page=1", "1", 301, "/v/2/f?page=1"),
        ("/f?of={id}&n=5", "5", 307, "/f?n=5&of=6"),
    ],
)
async def test_a_redirect_to_another_id_is_not(redirected, template, vertex, status, target):
    with pytest.raises(MissingVertex):
        await redirected(template, status, target).neighbors(vertex)


async def test_a_redirect_without_the_id_needs_the_users_word(redirected):
    with pytest.raises(SourceError, match=r"'/blob/93f8'.*redirects to follow"):
        await redirected("/v/{id}", 302, "/blob/93f8?sig=1").neighbors("a")
    with pytest.raises(SourceError, match="does not name"):
        await redirected("/v/{id}?page=1", 301, "/w/2?page=1").neighbors("1")
    assert await redirected("/v/{id}", 302, "/blob/9", redirects="follow").neighbors("a") == ["x"]


async def test_a_rename_between_two_pages_fails_the_list(stand_in, connect):
    first = {"X_Total_Count": 2}
    moved = {"Location": "/api/v1/users/new/following?limit=50&page=2"}
    answers = in_turn(lambda: reply([{"login": "b"}], **first), lambda: reply(status=307, **moved))
    with pytest.raises(SourceError, match="renew it with refresh"):
        await connect("gitea", base_url=stand_in(answers).origin).neighbors("old")
