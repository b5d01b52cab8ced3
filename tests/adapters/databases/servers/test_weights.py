"""`weight` and the direction `all` in every database, by look-ups and by scan."""

import logging

import networkx as nx
import pytest

import localcore
from localcore.errors import UsageError
from tests.adapters.databases.servers.databases import KINDS, only
from tests.adapters.weighted import DIRECTIONS, check_all, check_weights, merged_graph, rows_of
from tests.kinds.definition import s_cores, supporters

TABLES = [kind for kind in KINDS if kind != "bolt"]


@only(*KINDS)
def test_seeded_rows(database, short_pages):
    """SQLite gets every direction. The others differ from it in how they spell floats."""
    cases = list(
        zip(DIRECTIONS, ["counts", "tenths", "tiny", "heavy tail", "near ties"], strict=True)
    )
    for direction, draw in cases if isinstance(database, KINDS["sqlite"]) else cases[-1:]:
        source = database.weighted(rows := rows_of(f"{type(database)} {draw}", draw))
        for scan in "never", "always":
            check_weights(source, merged_graph(rows), direction, "w", scan=scan, **database.options)
    for scan in "never", "always":
        check_all(source, merged_graph(rows), scan=scan, **database.options)


@only("sqlite")
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_no_budget_makes_a_bound_wrong(database, short_pages, direction):
    source = database.weighted(rows := rows_of(direction) * 2)
    cores = s_cores(supporters(merged_graph(rows), direction))
    options = {"weight": "w", "direction": direction, "scan": "never", **database.options}
    for budget in 1, 2, 4, 9, 20:
        for row in localcore.core_numbers(
            source, [1, 9], options=options, max_fetches=budget, cache=False
        ):
            core = cores[int(row.vertex)]
            assert row.lower <= core <= (core if row.upper is None else row.upper)


@only(*KINDS)
def test_a_bad_weight_is_refused(database):
    for weight, cause in (-1.5, "is -1.5, and cores need"), (None, "is missing"):
        source = database.weighted([(1, 1, None), (1, 2, 1.0), (2, 3, weight)])
        for scan in "never", "always":
            options = {"weight": "w", "scan": scan, **database.options}
            with pytest.raises(UsageError, match=f"from '2' to '3' in .* {cause}"):
                localcore.core_numbers(source, [3], options=options)
    with pytest.raises(UsageError, match=r"'cost'; .*--weight"):
        localcore.core_numbers(source, [3], options={"weight": "cost", **database.options})


@only(*TABLES)
def test_decimals_a_condition_and_the_rows_of_a_core(database, caplog):
    rows = [(1, 2, 0.1), (1, 2, 0.2), (2, 3, 1.5), (3, 1, 0), (3, 4, -1), (4, 1, 0.125)]
    source = database.table(rows, "a INT, b INT, w DECIMAL(9, 3)")
    options = {"weight": "w", "where": "w >= 0", **database.options}
    caplog.set_level(logging.INFO, "localcore")
    for scan in "never", "always":
        check_weights(source, merged_graph(rows[:4] + rows[5:]), scan=scan, **options)
    assert "rows that repeat an arc add up" in caplog.text
    found = localcore.extract(source, 0.3, edges=True, options=options)
    assert [(row["a"], row["b"], float(row["w"])) for row in found] == rows[:4]


@only("sqlite", "bolt")
def test_two_sides(database):
    source = database.weighted(rows := rows_of(0))
    graph = merged_graph([(f"L{u}", f"R{v}", w) for u, v, w in rows], nx.Graph)
    options = {"bipartite": True, **database.options}
    for scan in "never", "always":
        check_weights(source, graph, weight="w", scan=scan, **options)
    with pytest.raises(UsageError, match="is undirected"):
        localcore.core_numbers(source, ["L1"], options=options | {"direction": "all"})
