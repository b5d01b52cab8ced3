"""What a source says of its direction decides how weights merge, and which edges come out."""

import sqlite3

import networkx as nx
import pandas as pd
import pytest

import localcore

GEPHI = pd.DataFrame(
    {"Source": [*"aba"], "Target": [*"bab"], "Type": "Undirected", "Weight": [3, 4, 1]}
)


@pytest.mark.parametrize(("kind", "weight"), [("Undirected", 8), ("Directed", 4)])
def test_rows_that_are_called_undirected_add_up_by_pair(tmp_path, kind, weight):
    frame = GEPHI.assign(Type=kind)
    frame.to_csv(file := tmp_path / "edges.csv", index=False)
    frame.to_sql("edges", connection := sqlite3.connect(database := tmp_path / "g.db"), index=False)
    connection.close()
    for source in frame, file, database:
        (row,) = localcore.core_numbers(source, ["a"], options={"weight": "Weight"})
        assert row.lower == row.upper == weight


@pytest.mark.parametrize("options", [{}, {"direction": "either"}, {"weight": "weight"}])
def test_an_undirected_source_gives_each_edge_once(tmp_path, options):
    nx.write_gml(graph := nx.karate_club_graph(), file := tmp_path / "g.gml")
    for source in graph, file:
        assert len(localcore.extract(source, 1, edges=True, options=options)) == len(graph.edges)


@pytest.mark.parametrize("options", [{}, {"weight": "weight"}])
def test_a_matrix_gives_its_arcs_unless_it_is_symmetric(options):
    graph = nx.DiGraph([(1, 0), (1, 2), (2, 1), (2, 0)])
    found = localcore.extract(
        nx.to_scipy_sparse_array(graph, range(3)), edges=True, options=options
    )
    assert sorted(edge[:2] for edge in found) == sorted(graph.edges)
    symmetric = nx.to_scipy_sparse_array(graph.to_undirected())
    assert len(localcore.extract(symmetric, edges=True, options=options)) == 3
