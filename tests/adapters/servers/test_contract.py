from contextlib import aclosing

import pytest

from localcore.sources.registry import open_adapter
from localcore.testing import AdapterContract
from tests.adapters.servers.databases import only


class InDatabase(AdapterContract):
    @pytest.fixture(autouse=True)
    def _database(self, database):
        self.database = database

    def source(self, graph, folder):
        return self.directed_source(graph, "either", folder)

    def directed_source(self, arcs, direction, folder):
        source = self.database.graph(list(arcs.edges))
        return open_adapter(source, self.database.options | {"direction": direction})


@only("postgres", "mariadb", "duckdb", "bolt")
class TestLookUps(InDatabase):
    # Filling a database only to find that a member is absent would waste seconds.
    test_degrees = test_random_vertices = test_arrays = test_suggest = test_costly = None
    test_neighbors_many = None


@only("postgres")
class TestScans(InDatabase):
    async def directed_source(self, arcs, direction, folder):
        async with aclosing(super().directed_source(arcs, direction, folder)) as adapter:
            return await adapter.scan(keep=True)
