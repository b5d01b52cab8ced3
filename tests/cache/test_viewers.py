"""No run sees lists that were read with other credentials."""

import re

import networkx as nx
import pytest

from tests.adapters.http.stand_in import reply, vertex_of
from tests.cli.running import rows, run

VIEWS = {
    "admin-secret": nx.complete_graph(["a", "b", "s1", "s2"]),
    "admin-replaced": nx.complete_graph(["a", "b", "s1", "s2"]),
    "guest-secret": nx.path_graph("ab"),
}


@pytest.fixture
def server(stand_in):
    def answer(request):
        token = request.headers.get("Authorization", "").removeprefix("Bearer ")
        token = token or request.query.get("api_key") or request.query.get("key", "").rstrip("0")
        if (view := VIEWS.get(token)) is None:
            return reply(status=403)
        return list(view[v]) if (v := vertex_of(request)) in view else reply(status=404)

    return stand_in(answer)


@pytest.fixture(params=["header", "api_key", "key"])
def source(request, server, monkeypatch):
    """The arguments that read the service with a token."""

    def with_token(token):
        if request.param == "api_key":
            return [f"{server.url}?api_key={token}"]
        if request.param == "key":
            return [f"{server.url}?key={token:0<32}"]
        monkeypatch.setenv("TOKEN", token)
        return [server.url, "--option", "token_env=TOKEN"]

    return with_token


def answers(*args, code=0):
    return [(row["upper"], row["status"], row["fetches"] > 0) for row in rows(*args, code=code)]


def test_each_token_has_a_memo_and_none_reaches_the_disk(source, server, cache_dir):
    assert answers("core", *source("admin-secret"), "a") == [(3, "ok", True)]
    guest = answers("core", *source("guest-secret"), "a", "s1", code=1)
    assert guest == [(1, "ok", True), (None, "missing", True)]
    assert answers("core", *source("admin-secret"), "a") == [(3, "ok", False)]
    for path in cache_dir.rglob("*"):
        assert b"-secret" not in bytes(path) + (path.read_bytes() if path.is_file() else b"")

    viewers = [row["viewer"] for row in rows("cache", "info")]
    for command in ["cache", "export", server.url], ["core", server.url, "a", "--offline"]:
        refused = run(*command)
        assert refused.exit_code != 0 and all(viewer in refused.stderr for viewer in viewers)
    assert [row["target"] for row in rows("cache", "export", *source("guest-secret"))] == ["b"]


def test_a_token_does_not_use_the_memo_of_a_run_without(source, server):
    assert answers("core", server.url, "a", code=1) == [(None, "hidden", True)]
    assert answers("core", *source("admin-secret"), "a") == [(3, "ok", True)]


def test_with_no_token_only_an_offline_run_takes_the_only_memo(source, server):
    rows("estimate", *source("admin-secret"), "a", "b", "s1", "s2", "--delta", 0)
    assert answers("core", server.url, "a", "--offline") == [(3, "ok", False)]
    assert len(run("cache", "export", server.url).stdout.splitlines()) == 6
    assert answers("core", *source("guest-secret"), "a", "--offline") == [(None, "budget", False)]
    assert answers("core", server.url, "a", code=1) == [(None, "hidden", True)]


def test_a_replaced_token_adopts_the_crawl_as_the_message_says(source):
    rows("core", *source("admin-secret"), "a")
    message = run("core", *source("admin-replaced"), "a", "--total-fetches", 0).stderr
    adoption = re.search(r"--option viewer=\S+", message)[0].split()
    assert answers("core", *source("admin-replaced"), "a", *adoption) == [(3, "ok", False)]
    assert answers("core", *source("admin-replaced"), "a") == [(3, "ok", False)]
    assert answers("core", *source("guest-secret"), "a") == [(1, "ok", True)]


def test_an_adoption_is_undone_as_the_message_says_and_an_offline_look_is_none(source):
    def option_in(result):
        return re.search(r"--option viewer=\S+", result.stderr)[0].split()

    rows("core", *source("admin-secret"), "a")
    guest = ["core", *source("guest-secret"), "a"]
    adoption = option_in(run(*guest))
    assert answers(*guest, *adoption, "--offline") == [(3, "ok", False)]
    assert answers(*guest) == [(1, "ok", False)]
    undoing = option_in(run(*guest, *adoption))
    assert answers(*guest) == [(3, "ok", False)]
    assert answers(*guest, *undoing) == answers(*guest) == [(1, "ok", False)]


def test_a_name_makes_two_tokens_one_viewer(source):
    name = ["--option", "viewer=../Ann + Bo"]
    rows("core", *source("admin-secret"), "a", *name)
    assert answers("core", *source("admin-replaced"), "a", *name) == [(3, "ok", False)]
    assert [row["viewer"] for row in rows("cache", "info")] == ["../Ann + Bo"]


def test_the_hash_of_a_token_differs_between_caches(source, tmp_path):
    viewers = set()
    for folder in tmp_path / "one", tmp_path / "two":
        rows("core", *source("admin-secret"), "a", "--cache-dir", folder)
        viewers |= {row["viewer"] for row in rows("cache", "info", "--cache-dir", folder)}
    assert len(viewers) == 2
