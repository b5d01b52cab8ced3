"""The seeded tables that files and frames are tested with give the same answers on servers."""

import os

import pytest

from tests.adapters.databases.servers.databases import only
from tests.adapters.rows.everywhere import case, check, check_rows

SEEDS = range(int(os.environ.get("LOCALCORE_TABLES", 8)))


@only("postgres", "mysql", "mariadb")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_seeded_table(database, seed):
    table, quote = case(seed), database.quote
    columns = {
        f"{quote}{name}{quote}": "TEXT" if str in map(type, cells) else "INT"
        for name, cells in table.columns.items()
    }
    source = database.table(table.rows, ", ".join(map(" ".join, columns.items())), indexed=False)
    for name in list(columns)[: seed % 3]:
        database.run(f"CREATE INDEX i{name.strip(quote)} ON edges ({name})")
    for scan in "never", "always":
        check(table, source, scan, table="edges")
    check_rows(table, source, table="edges", scan=["auto", "always"][seed % 2])


def is_a_property_graph(table):
    """One kind of node, and no row that only a third column or a gap keeps from being an arc."""
    size = len(table.cores)
    has_options = table.options.keys() - {"direction", "null", "clean_ids"}
    has_every_cell = None not in table.columns.get("target", [None])
    return has_every_cell and not has_options and len(table.rows) < size * size


@only("bolt")
def test_seeded_graphs(database):
    tables = filter(is_a_property_graph, map(case, range(10_000)))
    for _, table in zip(SEEDS[::2], tables, strict=False):
        source = database.graph([row[:2] for row in table.rows])
        for scan in "never", "always":
            check(table, source, scan, **database.options)
