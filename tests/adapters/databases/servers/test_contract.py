import pytest

from localcore.sources.registry import open_adapter
from localcore.testing import AdapterContract
from tests.adapters.databases.servers.databases import only


class InDatabase(AdapterContract):
    @pytest.fixture(autouse=True)
    def _database(self, database):
        self.database = database

    def source(self, graph, folder):
        return self.directed_source(graph, "either", folder)

    def directed_source(self, arcs, direction, folder):
        source = self.database.graph(list(arcs.edges))
        return open_adapter(source, self.database.options | {"direction": direction})


class LookUps(InDatabase):
    # Filling a database only to find that a member is absent would waste seconds.
    test_degrees = test_random_vertices = test_arrays = test_suggest = test_costly = None
    test_neighbors_many = test_renewal_misses_no_change = None


@only("postgres")
class TestLookUps(LookUps):
    pass


@only("mysql", "mariadb", "duckdb", "bolt")
class TestOtherStores(LookUps):
    """Without what the adapter does alike for all. Each store's directions have their own test."""

    test_neighbors = test_pages = test_directions = test_list_cost = test_canonical = None
    test_concurrent_and_cancelled_calls_harm_no_other = None


@only("postgres")
class TestScans(InDatabase):
    test_degrees = test_random_vertices = test_neighbors_many = test_renewal_misses_no_change = None
    test_list_cost = test_origin = test_suggest = None
    test_closing_leaves_no_task_and_can_be_repeated = None

    async def directed_source(self, arcs, direction, folder):
        adapter = super().directed_source(arcs, direction, folder)
        await adapter.arrays()
        return adapter
