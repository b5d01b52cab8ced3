"""Each adapter against the contract, and the contract against broken adapters."""

import asyncio
import csv
import itertools
import random
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing

import networkx as nx
import pytest

from localcore import LocalcoreError, MissingVertex, Page
from localcore.sources.protocol import GraphArrays
from localcore.sources.registry import open_adapter
from localcore.testing import AdapterContract, serve
from localcore_adapters.memory.networkx import NetworkxAdapter


class TestFunction(AdapterContract):
    def source(self, graph, folder):
        return graph.neighbors


class TestNetworkx(AdapterContract):
    def source(self, graph, folder):
        return nx.MultiDiGraph(list(graph.edges) * 2)

    def directed_source(self, arcs, direction, folder):
        return open_adapter(arcs, {"direction": direction})


class TestSqlite(AdapterContract):
    def source(self, graph, folder):
        with closing(sqlite3.connect(folder / "graph.db")) as connection, connection:
            connection.executescript("DROP TABLE IF EXISTS edges; CREATE TABLE edges (u, v)")
            connection.executemany("INSERT INTO edges VALUES (?, ?)", graph.edges)
        return folder / "graph.db"

    def directed_source(self, arcs, direction, folder):
        return open_adapter(self.source(arcs, folder), {"direction": direction})


class TestEdgeList(AdapterContract):
    def source(self, graph, folder, **options):
        with (folder / "graph.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([("source", "target"), *graph.edges])
        return open_adapter(folder / "graph.csv", {"ignore_case": False, **options})

    def directed_source(self, arcs, direction, folder):
        return self.source(arcs, folder, direction=direction)


class TestHttp(AdapterContract):
    @pytest.fixture(autouse=True)
    def servers(self):
        with ExitStack() as self.stack:
            yield

    def source(self, graph, folder):
        return self.stack.enter_context(serve(graph, page_size=50)).url


class Sound(NetworkxAdapter):
    """It has every optional member."""

    batch_size, list_cost, origin = 40, 0.1, "https://api.example"
    canonical = staticmethod(str)

    def __init__(self, graph, direction="either"):
        super().__init__(graph, direction)
        self.graph = graph

    async def page(self, vertex, cursor):
        start, whole = int(cursor or 0), await self.neighbors(vertex)
        return Page(whole[start : start + 50], str(start + 50) if whole[start + 50 :] else None)

    async def neighbors_many(self, vertices):
        return {
            v: await self.page(v, None) if v in self.graph else MissingVertex() for v in vertices
        }

    async def pages_many(self, cursors):
        return {
            v: [await self.page(v, cursor)] if v in self.graph else MissingVertex()
            for v, cursor in cursors.items()
        }

    async def page_again(self, vertex, cursor, earlier):
        return await self.page(vertex, cursor)

    async def fingerprint(self):
        return f"{self.direction} {sorted(self.graph.edges)}"

    def suggest(self, vertex):
        return vertex.strip() if vertex.strip() in self.graph else None

    async def aclose(self):
        pass


class TestEveryOptionalMember(AdapterContract):
    async def source(self, graph, folder):
        return Sound(graph)

    def directed_source(self, arcs, direction, folder):
        return Sound(arcs, direction)


def returning(result):
    async def member(self, *args):
        return result(self, *args)

    return member


async def unsorted_arrays(self):
    arrays = await Sound.arrays(self)
    targets = arrays.targets.copy()
    targets[:2] = targets[1], targets[0]
    return GraphArrays(arrays.offsets, targets, arrays.ids)


async def with_shared_state(self, vertex):
    self.current = vertex
    await asyncio.sleep(0)
    return list(self.graph[self.current])


async def leaving_a_task(self):
    self.task = asyncio.create_task(asyncio.sleep(60))


async def ending_early(self, cursors):
    firsts = await self.neighbors_many(cursors)
    return {v: [Page(first.neighbors, None)] for v, first in firsts.items() if v in self.graph}


async def never_changing(self, vertex, cursor, earlier):
    return Page([v for v in self.graph[vertex] if v != "999"], None)


def by_degree(self, count, seed):
    return random.Random(seed).choices(list(itertools.chain(*self.graph.edges)), k=count)


FAULTS = [
    ("test_neighbors", "neighbors", returning(lambda self, v: list(self.graph[v])[:100])),
    ("test_ids_are", "neighbors", returning(lambda self, v: self.graph[v.lstrip("0")])),
    ("test_an_unknown", "neighbors", returning(lambda self, v: self.graph.adj.get(v, []))),
    ("test_concurrent", "neighbors", with_shared_state),
    ("test_pages", "page", returning(lambda self, v, cursor: Page([], "again"))),
    ("test_pages", "page", returning(lambda self, v, c: Page(list(self.graph[v])[:50], None))),
    ("test_neighbors_many", "neighbors_many", returning(lambda self, vs: {v: [] for v in vs})),
    ("test_pages_many", "pages_many", ending_early),
    ("test_pages_many", "pages_many", returning(lambda self, cursors: {})),
    ("test_list_cost", "list_cost", 50),
    ("test_renewal", "page_again", never_changing),
    ("test_origin", "origin", "https://me:word@api.example"),
    ("test_directions", "__init__", lambda self, arcs, _: Sound.__init__(self, arcs, "either")),
    ("test_directions", "fingerprint", returning(lambda self: "the same for all")),
    ("test_directions", "is_two_sided", True),
    ("test_degrees", "degrees", returning(lambda self, vs: dict.fromkeys(vs, 1))),
    ("test_random", "random_vertices", returning(by_degree)),
    ("test_arrays", "arrays", unsorted_arrays),
    ("test_the_fingerprint", "fingerprint", returning(lambda self: str(len(self.graph)))),
    ("test_canonical", "canonical", int),
    ("test_suggest", "suggest", lambda self, vertex: vertex),
    ("test_costly", "costly", lambda self: False),
    ("test_closing", "aclose", leaving_a_task),
]


@pytest.mark.parametrize(("test", "member", "fault"), FAULTS)
def test_the_contract_catches_a_broken_member(tmp_path, test, member, fault):
    contract = AdapterContract()
    contract._folder = tmp_path
    broken = type("Broken", (Sound,), {member: fault})
    contract.source = lambda graph, folder: broken(graph)
    contract.directed_source = lambda arcs, direction, folder: broken(arcs, direction)
    name = min(name for name in dir(contract) if name.startswith(test))
    with pytest.raises((AssertionError, LocalcoreError, pytest.fail.Exception)):
        getattr(contract, name)()


USERS_TEST = """
from localcore.testing import AdapterContract

class TestMine(AdapterContract):
    def source(self, graph, folder):
        return graph.neighbors
"""


def test_a_user_needs_no_plugin_and_no_configuration(tmp_path, monkeypatch):
    (tmp_path / "test_mine.py").write_text(USERS_TEST)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    command = [sys.executable, "-m", "pytest", "-q", "-W", "error"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "5 passed" in done.stdout, done.stdout
    assert done.returncode == 0
