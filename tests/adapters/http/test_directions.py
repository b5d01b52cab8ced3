"""Four directions over one store of pages."""

import itertools
import shutil

import networkx as nx
import pytest

import localcore
from localcore import LocalcoreError
from localcore.cache.inventory import list_memos
from tests.adapters.http.follows import (
    DIRECTIONS,
    Follows,
    describe_follows,
    random_arcs,
    true_cores,
)
from tests.cli.running import run
from tests.reference import ROOT

ARCS = random_arcs(14, 40, seed=1)
EMPTY_IS_MISSING = "empty_is_missing = true"


def cores(source, direction, vertices=ARCS, **settings):
    rows = localcore.core_numbers(source, vertices, options={"direction": direction}, **settings)
    return {row.vertex: row.lower if row.exact else row.status for row in rows}


@pytest.mark.parametrize("order", list(itertools.permutations(DIRECTIONS))[::5])
def test_no_page_is_paid_for_twice(stand_in, tmp_path, order):
    server = stand_in(Follows(ARCS))
    path = describe_follows(tmp_path, server.origin)
    for direction in order:
        assert cores(path, direction) == true_cores(ARCS, direction)
    assert len(server.paths) == len(set(server.paths))
    for direction in order:
        assert cores(path, direction, offline=True) == true_cores(ARCS, direction)


@pytest.mark.parametrize("direction", ["out", "in"])
def test_one_list_serves_its_direction(stand_in, tmp_path, direction):
    server = stand_in(Follows(ARCS))
    table = {"out": "outgoing", "in": "incoming"}[direction]
    url, half = f"{server.origin}/{direction}/{{id}}", tmp_path / "half.toml"
    half.write_text(f'version = 1\n[{table}]\nurl = "{url}"')
    for source in url, half, describe_follows(tmp_path, server.origin):
        assert cores(source, direction) == true_cores(ARCS, direction)
    assert all(path.startswith(f"/{direction}/") for path in server.paths)
    with pytest.raises(LocalcoreError, match=f"serves direction '{direction}' alone"):
        cores(half, "either")


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_an_empty_side_does_not_hide_that_a_vertex_is_missing(stand_in, tmp_path, direction):
    arcs = nx.DiGraph([("source", "sink")])
    path = describe_follows(tmp_path, stand_in(Follows(arcs)).origin, EMPTY_IS_MISSING)
    for offline in False, True:
        found = cores(path, direction, [*arcs, "nobody"], offline=offline)
        assert found == true_cores(arcs, direction) | {"nobody": "missing"}


def test_clearing_a_direction_keeps_the_pages_of_another(stand_in, tmp_path, cache_dir):
    def clear(direction):
        assert run("cache", "clear", path, "--direction", direction, "--yes").exit_code == 0

    path = describe_follows(tmp_path, stand_in(Follows(ARCS)).origin)
    cores(path, "either"), cores(path, "out")
    clear("either")
    assert [(memo.lists, memo.values) for memo in list_memos(cache_dir)] == [(14, 14)]
    assert cores(path, "out", offline=True) == true_cores(ARCS, "out")
    clear("out")
    assert list_memos(cache_dir) == []


@pytest.mark.parametrize("direction", ["either", "out", "in"])
def test_a_crawl_knows_its_true_arcs(stand_in, tmp_path, direction):
    path = describe_follows(tmp_path, stand_in(Follows(ARCS)).origin)
    localcore.estimate(path, ARCS, 0, options={"direction": direction})
    flags = ["--direction", direction, "-o", out := tmp_path / "crawl.graphml"]
    assert run("cache", "export", path, *flags).exit_code == 0
    assert sorted(nx.read_graphml(out).edges) == sorted(ARCS.edges)


@pytest.mark.parametrize("crawls", [["either"], ["mutual"], ["either", "mutual"]])
def test_crawls_of_version_1_open_whole_and_serve_other_directions(tmp_path, cache_dir, crawls):
    """The samples hold every list of `ARCS`, and of a vertex that follows nobody."""
    for name in crawls:
        sample = ROOT / "tests" / "stored" / f"cache-1-{name}"
        shutil.copytree(sample, cache_dir, dirs_exist_ok=True)
    path = describe_follows(tmp_path, "http://127.0.0.1:47391", EMPTY_IS_MISSING)
    arcs = nx.compose(ARCS, nx.DiGraph([("0", "sink")]))
    for direction in [*crawls, *DIRECTIONS]:
        truth = true_cores(arcs, direction)
        options = {"direction": direction}
        rows = localcore.core_numbers(path, arcs, options=options, offline=True)
        for row in rows:
            assert row.lower <= truth[row.vertex] <= (99 if row.upper is None else row.upper)
        if direction in crawls or "either" in crawls:
            assert all(row.exact for row in rows)
        else:
            assert any(row.lower for row in rows)
    assert len(list_memos(cache_dir)) == 1


async def test_a_third_partys_two_sided_source_keeps_its_memo():
    class Sides:
        is_two_sided = True

        async def neighbors(self, vertex):
            return []

        async def page(self, vertex, cursor):
            side, rest = ("in", None) if cursor else ("out", "in")
            return localcore.SidePage([1 - vertex], rest, side=side, ends_side=True)

    for requests in (2, 0, 0):
        async with localcore.Estimator(Sides(), cache_key="pair") as graph:
            assert (await graph.estimate(0, delta=0)).degree == 1
            assert graph.stats.requests == requests
