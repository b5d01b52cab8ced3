"""Memos of every version open whole.

The samples of a web API hold K5 in pages of 2: the whole list of a, and a page of b's. They were
read from `URL` through a proxy, so that the address does not change.
"""

import shutil
import signal
import subprocess
import sys

import pytest

import localcore
from localcore.cache.inventory import list_memos
from localcore_adapters.http import open_source
from tests.adapters.http.stand_in import link, reply, vertex_of
from tests.cli.running import rows
from tests.reference import ROOT

SECRET = "made-up-secret"
URL = f"http://service.invalid/v/{{id}}?apiToken={SECRET}"


def paged(request):
    """Its links repeat the query."""
    assert request.query["apiToken"] == SECRET
    ids, start = [v for v in "abcde" if v != vertex_of(request)], int(request.query.get("at", 0))
    more = {} if start else {"Link": link(request.url.update_query(at=2))}
    return reply(ids[start : start + 2], **more)


@pytest.fixture
def server(stand_in, monkeypatch):
    server = stand_in(paged)
    monkeypatch.setenv("http_proxy", server.origin)
    monkeypatch.setenv("no_proxy", "")
    return server


def copy_sample(name, cache_dir):
    shutil.rmtree(cache_dir, ignore_errors=True)
    shutil.copytree(ROOT / "tests" / "stored" / name, cache_dir)


def holds_secret(cache_dir):
    return any(SECRET.encode() in path.read_bytes() for path in cache_dir.rglob("cache.db*"))


def carry_on():
    found = localcore.estimate(URL, ["a", "b"], 0, max_age=1e10)
    return [(row.degree, row.fetches) for row in found]


@pytest.mark.parametrize("sample", ["cache-2-secret", "cache-2-etag", "cache-3"])
def test_a_crawl_carries_on_in_mid_list_and_keeps_no_secret(sample, server, cache_dir):
    copy_sample(sample, cache_dir)
    assert holds_secret(cache_dir) == sample.startswith("cache-2")
    assert carry_on() == [(4, 0), (4, 1)]
    assert not holds_secret(cache_dir)


def test_a_released_crawl_is_dated_by_its_lists_and_closes(server, cache_dir, days_pass):
    copy_sample("cache-2-secret", cache_dir)
    assert localcore.estimate(URL, ["a"], 0)[0].fetches == 2
    found = [(row["name"], row["lists"]) for row in rows("cache", "snapshots", URL)]
    assert found == [("2027-01-02", 2), ("2040-01-01", 1)]
    assert not holds_secret(cache_dir)


def test_a_released_crawl_goes_to_the_first_viewer_but_not_to_an_onlooker(
    tmp_path, cache_dir, monkeypatch
):
    def is_seen(token):
        monkeypatch.setenv("GITHUB_TOKEN", token)
        options = {"base_url": "http://service.invalid"}
        options |= {"token_env": "GITHUB_TOKEN"} if token else {}
        (row,) = localcore.core_numbers("github", ["user1"], options=options, offline=True)
        return row.lower > 0

    shutil.unpack_archive(ROOT / "tests" / "stored" / "preset-crawls-1.zip", tmp_path)
    shutil.copytree(tmp_path / "github-either", cache_dir)
    assert list(map(is_seen, ["", "first", "second", "first"])) == [True, True, False, True]


KILLED = """
import os, sqlite3, sys, localcore

url, mark = sys.argv[1:]

def connect(*args, connect=sqlite3.connect, **kwargs):
    database = connect(*args, **kwargs)
    database.set_trace_callback(lambda sql: mark in sql and os.kill(os.getpid(), 9))
    return database

sqlite3.connect = connect
localcore.estimate(url, ["a"], 0, offline=True)
"""


@pytest.mark.parametrize("statement", ["journal_mode", "VALUES ('tally'", "VACUUM", "(TRUNCATE)"])
def test_an_upgrade_survives_kill_9(statement, server, cache_dir):
    copy_sample("cache-2-secret", cache_dir)
    killed = subprocess.run([sys.executable, "-c", KILLED, URL, statement])
    assert killed.returncode == -signal.SIGKILL
    assert carry_on() == [(4, 0), (4, 1)]
    assert not holds_secret(cache_dir) and len(list_memos(cache_dir)) == 1


@pytest.mark.parametrize(
    ("host", "digest"), [("straße.example", "edc3d592546"), ("[0:0:0:0:0:0:0:1]:81", "4df95b0345f")]
)
def test_a_released_crawl_is_found_however_its_host_is_spelt_now(host, digest):
    """Each digest begins the fingerprint that both releases gave this address."""
    assert open_source(f"http://{host}/f/{{id}}", {}).released_fingerprint[5:].startswith(digest)
