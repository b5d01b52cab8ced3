"""Every answer is under the state's one version, whether a search or the arrays gave it."""

import asyncio
import os
import pickle
import random
import sqlite3
from contextlib import AsyncExitStack, closing

import networkx as nx
import pytest

import localcore
from localcore import Estimator, SourceError
from tests import reference
from tests.fakes import Remote

SEEDS = int(os.environ.get("LOCALCORE_HISTORIES", 30)) // 5


async def test_the_arrays_go_when_another_estimator_invalidates():
    graph = nx.complete_graph(6)
    async with Estimator(graph, cache_key="k") as one, Estimator(graph, cache_key="k") as other:
        await one.innermost()
        graph.remove_edges_from((0, v) for v in range(2, 6))
        await other.invalidate()
        assert [(await one.core(0)).upper for _ in range(2)] == [1, 1]
    assert localcore.core_numbers(graph, [0], cache_key="k")[0].upper == 1


@pytest.mark.parametrize("induced", [False, True])
@pytest.mark.parametrize("count", [5, 64, None])
async def test_export_has_the_lists_that_were_read_in_either_way(count, induced):
    graph = nx.watts_strogatz_graph(2000, 4, 0.1, seed=1)
    vertices = count and range(count)
    async with Estimator(graph, cache=False) as estimator:
        rows = [row async for row in estimator.estimate_many(vertices, 2, induced)]
        seen = await estimator.export()
    assert all(graph.has_edge(*edge) for edge in seen.edges)
    assert all(seen.degree(row.vertex) == row.degree for row in rows)
    assert (len(seen.edges) == len(graph.edges)) == (count is None)


async def test_a_failed_list_is_asked_for_again_while_another_query_runs():
    release, failures = asyncio.Event(), [SourceError("try again")]

    async def neighbors(v):
        if v == "slow":
            await release.wait()
        elif v == "a" and failures:
            raise failures.pop()
        return {"a": "b", "b": "a", "slow": ""}[v].split()

    async with Estimator(neighbors) as graph:
        slow = asyncio.create_task(graph.core("slow"))
        await asyncio.sleep(0)
        assert [(await graph.core("a")).status for _ in range(3)] == ["error", "ok", "ok"]
        release.set()
        assert (await slow).exact


def test_either_is_the_default_direction_of_a_function_and_an_adapter():
    graph = nx.karate_club_graph()
    for source in graph.neighbors, Remote(graph):
        rows = localcore.core_numbers(source, graph, options={"direction": "either"})
        assert {row.vertex: row.upper for row in rows} == nx.core_number(graph)
    with pytest.raises(localcore.UsageError, match="only the list for 'out'"):
        localcore.studies.sample(graph.neighbors, start=0, options={"direction": "out"})


def test_blocking_calls_follow_a_networkx_graph_and_its_views():
    graph = nx.complete_graph(8)
    view = graph.subgraph(range(6))
    assert (localcore.innermost(graph).upper, localcore.innermost(view).upper) == (7, 5)
    copy = pickle.loads(pickle.dumps(graph))
    graph.remove_nodes_from([0, 1])
    assert [localcore.innermost(each).upper for each in (graph, view, copy)] == [5, 3, 7]
    assert b"numpy" not in pickle.dumps(graph)


class InMemory:
    """A source that cannot tell of its changes, so one of its estimators must."""

    must_be_told = True

    def __init__(self, graph, folder):
        self.source, self.settings = graph, {"cache_key": "graph"}

    def write(self, graph):
        assert graph is self.source


class InFile:
    must_be_told = False

    def __init__(self, graph, folder):
        self.source, self.settings = folder / "edges.csv", {}
        self.write(graph)

    def write(self, graph):
        self.source.write_text("".join(f"{u},{v}\n" for u, v in [("from", "to"), *graph.edges]))


class InSqlite(InFile):
    def __init__(self, graph, folder):
        self.source, self.settings = folder / "edges.db", {}
        self.write(graph)

    def write(self, graph):
        with closing(sqlite3.connect(self.source)) as database, database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute("CREATE TABLE IF NOT EXISTS edges (source INT, target INT)")
            database.execute("DELETE FROM edges")
            database.executemany("INSERT INTO edges VALUES (?, ?)", graph.edges)


async def check_a_question(estimator, source, graph, dice):
    cores, v = nx.core_number(graph), dice.choice(list(graph))
    vertices = dice.choice([None, [v], [*graph] * 5])
    limit = dice.choice([None, None, 3])
    match dice.randrange(6):
        case 0:
            rows = [row async for row in estimator.core_many(vertices, max_fetches=limit)]
        case 1:
            delta = dice.randrange(4)
            k_hat, rows = reference.k_hat(graph, delta), []
            async for row in estimator.estimate_many(vertices, delta, True):
                assert row.k_breve <= cores[int(row.vertex)] <= row.k_hat == k_hat[int(row.vertex)]
        case 2:
            found = await estimator.innermost([v] if limit else None, max_fetches=limit)
            assert found.lower <= max(cores.values()) and found.upper in (None, max(cores.values()))
            rows = found.rows
        case 3:
            found = await estimator.community(v, max_fetches=limit)
            members = nx.node_connected_component(nx.k_core(graph, found.k), v)
            rows, named = found.rows, {int(row.vertex) for row in found.rows}
            assert named == members if found.complete else named <= members
        case 4:
            proved, rows = localcore.verify(await estimator.certificate(v), source), []
            assert proved.lower <= cores[v] <= (proved.upper or len(graph))
        case _:
            await estimator.core(v)
            edges, rows = (await estimator.export()).edges, []
            assert all(graph.has_edge(int(one), int(other)) for one, other in edges)
    for row in rows:
        assert row.lower <= cores[int(row.vertex)] <= (row.upper or len(graph))
        assert row.exact or limit


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", [InMemory, InFile, InSqlite])
async def test_every_question_follows_a_local_source_that_changes(kind, seed, tmp_path):
    dice, graph = random.Random(seed), nx.gnp_random_graph(12, 0.4, seed=seed)
    nx.add_cycle(graph, range(12))
    place = kind(graph, tmp_path)
    async with AsyncExitStack() as stack:
        estimators = []
        for _ in range(25):
            if len(estimators) < 2 or dice.random() < 0.1:
                estimator = Estimator(place.source, **place.settings)
                estimators.append(await stack.enter_async_context(estimator))
            await check_a_question(dice.choice(estimators), place.source, graph, dice)
            if dice.random() < 0.25:
                for u, v in (dice.sample(range(0, 12, 2), 2) for _ in range(5)):
                    (graph.remove_edge if graph.has_edge(u, v) else graph.add_edge)(u, v)
                place.write(graph)
                if place.must_be_told:
                    await dice.choice(estimators).invalidate(dice.choice([None, [0]]))
