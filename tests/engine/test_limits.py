"""Limits end a run when they should, and say so."""

import itertools
import logging
import subprocess
import sys

import networkx as nx
import pytest

import localcore
from localcore import Estimator
from tests.cli.running import LESMIS
from tests.fakes import Remote

K4 = nx.complete_graph(4)


async def line(v):
    return [v - 1, v + 1]


def test_a_vertex_that_may_not_exist_is_not_in_the_0_core():
    limited = localcore.core_numbers(Remote(K4), [0, "nobody"], at_least=0, total_fetches=1)
    assert [row.status for row in limited] == ["ok", "budget"]
    rows = localcore.core_numbers(Remote(K4), [0, "nobody"], at_least=0)
    assert [row.status for row in rows] == ["ok", "missing"]


@pytest.mark.parametrize("source", [Remote(K4), K4])
@pytest.mark.parametrize(
    "limit", ["max_fetches", "max_seconds", "total_fetches", "total_seconds", "max_age"]
)
def test_a_limit_past_the_largest_float(source, limit):
    assert len(localcore.community(source, 0, **{limit: 10**400}).rows) == 4
    assert localcore.innermost(source, [0], **{limit: 10**400}).lower == 3
    assert [row.upper for row in localcore.core_numbers(source, K4, **{limit: 10**400})] == [3] * 4


@pytest.mark.parametrize(
    "ask",
    [
        lambda **limits: localcore.innermost(line, [5000], **limits).rows[0],
        lambda **limits: localcore.community(line, 5000, 1, **limits).rows[0],
        lambda **limits: localcore.core_numbers(line, [5000], **limits)[0],
    ],
)
def test_a_total_replaces_the_default_limit(ask):
    assert (ask().fetches, ask(total_fetches=1100).fetches) == (1000, 1100)


@pytest.mark.parametrize(
    ("limits", "named"),
    [
        ({"max_fetches": 9}, "9 fetches; raise --max-fetches"),
        ({"total_fetches": 9}, "--total-fetches"),
        ({"max_seconds": 0}, "--max-seconds"),
        ({"total_seconds": 0}, "--total-seconds"),
    ],
)
def test_a_search_for_a_group_names_the_limit_that_stopped_it(limits, named, caplog):
    caplog.set_level(logging.INFO, "localcore")
    localcore.innermost(line, [0], **limits)
    localcore.community(line, 0, **limits)
    assert caplog.text.count(named) == 2


def test_past_the_runs_time_a_collection_gets_its_rows_and_a_stream_is_left(caplog):
    vertices = range(0, 1_200_000, 10)
    rows = localcore.core_numbers(line, vertices, total_seconds=0.05)
    assert [row.vertex for row in rows] == list(vertices)
    assert (rows[-1].lower, rows[-1].upper, rows[-1].status) == (0, None, "budget")
    assert not caplog.text
    assert localcore.core_numbers(line, itertools.count(0, 10), total_seconds=0.05)
    assert "no more vertices are read" in caplog.text


def test_approximate_leaves_an_endless_stream_at_the_runs_time():
    rows = localcore.approximate(K4, itertools.repeat(0), total_seconds=0.05)
    assert rows[0].likely == 3 and len(rows) < 10**6


def test_the_command_stops_waiting_for_input_at_its_time_limit():
    command = [sys.executable, "-m", "localcore", "core", str(LESMIS), "--vertices", "-"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--total-seconds", "1"], **pipes) as process:
        process.stdin.write("Valjean\n" * 2000)
        process.stdin.flush()
        rows = process.stdout.read()
    assert process.returncode == 0 and "Valjean" in rows


@pytest.mark.parametrize("limits", [{"max_fetches": 3}, {"total_fetches": 400}])
async def test_a_batch_shares_the_lists_of_a_whole_pass_within_its_limits(limits):
    graph = nx.gnm_random_graph(400, 1600, seed=1)
    own = {"max_fetches": limits.get("max_fetches")}
    for vertices in None, graph:
        async with Estimator(graph, total_fetches=limits.get("total_fetches")) as estimator:
            rows = [row async for row in estimator.core_many(vertices, **own)]
        assert {row.vertex: row.lower for row in rows if row.exact} == nx.core_number(graph)
        assert {row.fetches for row in rows} == {1} and estimator.stats.requests == 400


@pytest.mark.parametrize("seed", range(12))
async def test_no_limit_is_passed_where_searches_turn_to_the_arrays(seed):
    graph = nx.gnm_random_graph(300, 1500, seed=seed)
    most, total = [None, 40, 150][seed % 3], [None, 250, 330, 900][seed % 4]
    cores, vertices = nx.core_number(graph), range(0, 300, [100, 30, 3][seed // 4])
    async with Estimator(graph, total_fetches=total) as estimator:
        rows = [row async for row in estimator.core_many(vertices, max_fetches=most)]
        estimates = [row async for row in estimator.estimate_many(vertices, 3, max_fetches=most)]
    assert all(row.lower <= cores[row.vertex] <= (row.upper or 300) for row in rows)
    fetches = [row.fetches for row in rows + estimates]
    assert max(fetches) <= (most or 10**6)
    assert sum(fetches) == estimator.stats.requests <= (total or 10**6)
