"""Crawls are dated snapshots, which close with time and are kept."""

import re

import networkx as nx
import pytest

import localcore
from localcore import UsageError
from tests.adapters.http.follows import Follows, describe_follows, random_arcs, true_cores
from tests.adapters.http.stand_in import vertex_of
from tests.cli.running import LESMIS, rows, run
from tests.fakes import Remote

K5, RING = nx.complete_graph("abcde"), nx.cycle_graph("abcde")


@pytest.fixture
def server(stand_in, days_pass):
    server = stand_in(lambda request: list(server.graph[vertex_of(request)]))
    server.graph = K5
    return server


def core(server, *flags):
    """The core number of a, whether it took requests, and its date."""
    (row,) = rows("core", server.url, "a", *flags)
    return row["upper"] if row["exact"] else None, row["fetches"] > 0, row["as_of"][:10]


def listed(server):
    found = rows("cache", "snapshots", server.url)
    return [(row["name"], row["last"][:10], row["closed"]) for row in found]


def test_an_idle_crawl_is_kept_and_a_new_one_begins(server, days_pass):
    assert core(server) == (4, True, "2040-01-01")
    server.graph = RING
    days_pass(6)
    assert core(server) == (4, False, "2040-01-01")
    days_pass(2)
    assert core(server, "--offline") == (4, False, "2040-01-01")
    assert core(server) == (2, True, "2040-01-09")
    assert core(server, "--offline") == (2, False, "2040-01-09")
    assert core(server, "--snapshot", "2040-01-01") == (4, False, "2040-01-01")
    assert listed(server) == [
        ("2040-01-01", "2040-01-01", True),
        ("2040-01-09", "2040-01-09", False),
    ]


def test_lists_of_two_dates_are_not_mixed(server, days_pass):
    server.graph = nx.Graph(["ab", "ac", "ad", "bc", "bd"])
    rows("core", server.url, "a", "b", "--total-fetches", 2)
    server.graph = nx.Graph(["cd", "ac", "ad", "bc", "bd"])
    days_pass(31)
    assert [(row["lower"], row["upper"]) for row in rows("core", server.url, *"ab")] == [(2, 2)] * 2


@pytest.mark.parametrize("flags", [[], ["--snapshot", "long"]])
def test_a_crawl_on_a_daily_quota_loses_nothing(server, days_pass, flags):
    server.graph, closings = nx.relabel_nodes(nx.cycle_graph(9), str), 0
    for day in range(9):
        command = ["estimate", server.url, day, "--delta", 0]
        planned = run(*command, *flags, "--total-fetches", 0).stderr
        if advice := re.search(r"began 3\d days ago.*pass (--snapshot .*)", planned):
            flags, closings = advice[1].split(), closings + 1
        rows(*command, *flags)
        days_pass(6)
    assert closings == ("long" not in flags)
    assert [row["lists"] for row in rows("cache", "snapshots", server.url)] == [9]
    assert len(server.seen) == 9


def test_max_age_renews_the_newest_in_place(server, days_pass):
    core(server)
    server.graph = RING
    days_pass(40)
    assert core(server, "--max-age", "50d") == (4, False, "2040-01-01")
    assert core(server, "--max-age", "1d") == (2, True, "2040-02-10")
    assert [name for name, _, _ in listed(server)] == ["2040-01-01"]


def test_a_closed_snapshot_is_history_unless_max_age_reopens_it(server, days_pass):
    core(server, "--snapshot", "winter", "--total-fetches", 1)
    days_pass(8)
    result = run("core", server.url, "a", "--snapshot", "winter")
    assert "closed" in result.stderr and len(server.seen) == 1
    assert "--max-age" in run("core", server.url, "a", "--snapshot", "winter", "--refresh").stderr
    assert core(server, "--snapshot", "winter", "--max-age", "9d") == (4, True, "2040-01-01")
    assert core(server, "--snapshot", "2040-01-05", "--offline") == (4, False, "2040-01-01")


def test_no_run_writes_to_a_named_or_closed_snapshot_unasked(server, days_pass):
    assert "beginning the snapshot a/b" in run("core", server.url, "a", "--snapshot", "a/b").stderr
    server.graph = RING
    assert core(server, "--refresh")[0] == 2
    server.graph = nx.path_graph("abcde")
    days_pass(8)
    assert core(server, "--refresh")[0] == 1
    assert [core(server, "--snapshot", name)[0] for name in ("a/b", "2040-01-01")] == [4, 2]


def test_an_offline_run_says_that_an_older_snapshot_is_larger(server, days_pass):
    core(server)
    days_pass(10)
    core(server, "--total-fetches", 0)  # It stores nothing, so it is no snapshot.
    assert core(server, "--offline")[0] == 4
    core(server, "--total-fetches", 1)
    for command in ["core", server.url, "a", "--offline"], ["cache", "export", server.url]:
        assert re.search("older one is larger.*--snapshot 2040-01-01", run(*command).stderr)


def test_one_snapshot_is_cleared_and_an_unknown_one_lists_the_known(server):
    core(server, "--snapshot", "one"), core(server, "--snapshot", "two")
    for command in ["cache", "clear"], ["cache", "export"], ["core", "--all", "--offline"]:
        result = run(*command, server.url, "--snapshot", "three")
        assert result.exit_code != 0 and "one, two" in result.stderr
    assert run("cache", "clear", server.url, "--snapshot", "one", "--yes").exit_code == 0
    assert [name for name, _, _ in listed(server)] == ["two"]
    core(server, "--total-fetches", 0)
    assert run("cache", "clear", server.url, "--yes").exit_code == 0
    assert rows("cache", "info") == []


def test_a_new_snapshot_of_an_unchanged_graph_makes_conditional_requests(
    stand_in, tmp_path, days_pass
):
    arcs = random_arcs(14, 70, seed=0)
    server = stand_in(service := Follows(arcs))
    path = describe_follows(tmp_path, server.origin)
    localcore.estimate(path, arcs, 0)
    for _ in range(2):
        days_pass(8)
        server.seen.clear(), service.statuses.clear()
        localcore.estimate(path, arcs, 0, total_fetches=20)
        found = localcore.estimate(path, arcs, 0) and localcore.core_numbers(path, arcs)
        assert {row.vertex: row.upper for row in found} == true_cores(arcs, "either")
        for seen, status in zip(server.seen, service.statuses, strict=True):
            side, vertex, start = re.match(r"/(\w+)/(\d+)\D*(\d*)", seen.path).groups()
            length = len((arcs.succ if side == "out" else arcs.pred)[vertex])
            assert status == 304 or int(start or 0) + 3 >= length
        assert service.statuses.count(304) > len(service.statuses) / 2


def test_only_rows_from_a_web_api_have_a_date(server):
    for command in ["core", "a"], ["estimate", "a"], ["innermost", "a"], ["community", "a"]:
        assert list(rows(command[0], server.url, command[1])[0])[-1] == "as_of"
    assert rows("core", server.url, "--all", "--offline")[0]["as_of"].startswith("2040-01-01T12:")
    assert localcore.core_numbers(server.url, ["a"], cache=False)[0].as_of.endswith("Z")
    assert list(rows("core", LESMIS, "Valjean")[0])[-1] == "status"


def test_a_row_is_dated_by_the_oldest_list_behind_it(server, days_pass):
    def dates(vertices, delta):
        return [row.as_of[:10] for row in localcore.estimate(server.url, vertices, delta)]

    dates(["a"], 0)
    days_pass(2)
    assert dates(["b", "a"], 0) == ["2040-01-03", "2040-01-01"]
    assert dates(["b"], 1) == ["2040-01-01"]


def test_a_row_is_not_dated_by_the_lists_of_another_component(server, days_pass):
    server.graph = nx.union(K5, nx.cycle_graph("xyz"))
    localcore.core_numbers(server.url, ["a"])
    days_pass(2)
    for vertices in ["x", "a"], ["a", "x"], None:
        found = localcore.core_numbers(server.url, vertices, offline=vertices is None)
        dates = {row.vertex: row.as_of[:10] for row in found}
        assert (dates["a"], dates["x"]) == ("2040-01-01", "2040-01-03")
    server.graph.add_edge("new", "x")
    days_pass(2)
    found = localcore.core_numbers(server.url, ["new", "x"])
    assert [(row.lower, row.as_of[:10]) for row in found][1] == (2, "2040-01-03")


def test_compare_does_not_say_that_the_earlier_side_is_larger(server):
    rows("core", server.url, "a", "--snapshot", "march")
    rows("core", server.url, "a", "--snapshot", "june", "--total-fetches", 1)
    assert "larger" in run("core", server.url, "--all", "--offline").stderr
    result = run("compare", server.url, "--before", "march")
    assert "from march to june" in result.stderr and "larger" not in result.stderr


def test_a_functions_memo_never_closes_but_may_have_named_snapshots(days_pass):
    def upper(graph, **settings):
        return localcore.core_numbers(Remote(graph, name="g"), ["a"], **settings)[0].upper

    assert (upper(K5), upper(RING, snapshot="later")) == (4, 2)
    days_pass(100)
    assert (upper({}), upper({}, snapshot="later")) == (4, 2)


@pytest.mark.parametrize(
    ("source", "settings", "problem"),
    [
        (LESMIS, {"snapshot": "x"}, "has no snapshots"),
        (K5.neighbors, {"snapshot": "x"}, "cache_key"),
        (K5.neighbors, {"snapshot": "x", "cache_key": "k", "cache": False}, "leave the cache on"),
        (K5.neighbors, {"snapshot": "", "cache_key": "k"}, "by a name"),
        (K5.neighbors, {"snapshot": "x" * 300, "cache_key": "k"}, "too long"),
    ],
)
def test_mistaken_snapshots(source, settings, problem):
    with pytest.raises(UsageError, match=problem):
        localcore.core_numbers(source, ["a"], **settings)
