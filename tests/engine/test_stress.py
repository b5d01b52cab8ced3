"""Several processes, kills and a full disk: nothing is lost, and no bound is wrong."""

import json
import subprocess
import sys

import networkx as nx
import pytest

import localcore
from localcore.cache.inventory import list_memos
from tests.fakes import Remote

GRAPH = nx.gnm_random_graph(160, 640, seed=3)
CRAWL = """
import json, os, resource, signal, sys
import localcore

plan = json.load(sys.stdin)
asked = 0

async def neighbors(vertex):
    global asked
    asked += 1
    if asked == plan.get("killed_at"):
        os.kill(os.getpid(), signal.SIGKILL)
    if asked == plan.get("full_at"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
    return plan["lists"][vertex]

try:
    rows = localcore.core_numbers(neighbors, plan["vertices"], cache_key="graph", concurrency=1)
except localcore.LocalcoreError as error:
    sys.exit(str(error))
print(json.dumps([[row.vertex, row.lower, row.upper] for row in rows]))
"""


def start(vertices, **plan):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    process = subprocess.Popen([sys.executable, "-c", CRAWL], text=True, **pipes)
    json.dump(
        plan | {"vertices": vertices, "lists": [list(GRAPH[v]) for v in GRAPH]}, process.stdin
    )
    process.stdin.close()
    process.stdin = None
    return process


def finish_the_crawl():
    source = Remote(GRAPH)
    rows = localcore.core_numbers(source, GRAPH, cache_key="graph")
    assert {row.vertex: row.lower for row in rows if row.exact} == nx.core_number(GRAPH)
    return source.asked


def test_eight_processes_share_a_new_cache(cache_dir):
    cores = nx.core_number(GRAPH)
    for process in [start(list(GRAPH)[offset::8]) for offset in range(8)]:
        output, errors = process.communicate()
        assert process.returncode == 0, errors
        assert all(lower == upper == cores[v] for v, lower, upper in json.loads(output))
    assert finish_the_crawl() == []


@pytest.mark.parametrize("accident", ["killed_at", "full_at"])
def test_a_crawl_keeps_every_list_that_came_before_an_accident(accident, cache_dir):
    process = start(list(GRAPH), **{accident: 100})
    _, errors = process.communicate()
    assert process.returncode != 0
    if accident == "full_at":
        assert "disk has space" in errors and len(errors.splitlines()) == 1
    assert [memo.lists for memo in list_memos(cache_dir)] == [99]
    assert len(finish_the_crawl()) <= len(GRAPH) - 99


async def test_an_open_estimator_says_that_its_file_has_changed(tmp_path, caplog):
    path = tmp_path / "edges.txt"
    path.write_text("a b\nb c\n")
    async with localcore.Estimator(path) as graph:
        assert (await graph.core("a")).upper == 1
        assert "has changed" not in caplog.text
        path.write_text("a b\nb c\nc a\n")
        assert (await graph.core("a")).lower == 2
    assert caplog.text.count("has changed") == 1


async def test_a_memo_of_empty_lists_is_not_read_whole_for_one_new_vertex(monkeypatch):
    monkeypatch.setattr("localcore.engine.state.crawl.ENTRIES_PRELOADED", 20)
    loners = nx.empty_graph(301)
    localcore.estimate(Remote(loners), range(300), cache_key="loners")
    async with localcore.Estimator(Remote(loners), cache_key="loners") as graph:
        assert (await graph.estimate(300)).k_hat == 0
        assert graph.stats.cache_hits < 30
