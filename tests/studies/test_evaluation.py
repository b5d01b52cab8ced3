import csv
import statistics

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from localcore.errors import LocalcoreError, UsageError
from localcore.sources.protocol import GraphArrays
from localcore.studies import evaluate, worst_case_tree
from localcore.studies.costs import request_rows
from tests.reference import graph_path, graphs, k_breve, k_hat, needs_shared
from tests.studies.published import differences


def check_against_the_definitions(graph):
    tables, cores = evaluate(graph, queries=0), nx.core_number(graph)
    diameter = max(nx.diameter(graph.subgraph(part)) for part in nx.connected_components(graph))
    assert tables["summary"][0]["diameter"] == diameter
    assert len(tables["accuracy"]) == max(diameter, 4) + 1
    for row in tables["core_distribution"]:
        assert row["in_core"] == len(nx.k_core(graph, row["k"]))
        assert row["vertices"] == list(cores.values()).count(row["k"])
    for delta, (row, balls) in enumerate(
        zip(tables["accuracy"], tables["neighborhoods"], strict=True)
    ):
        sizes = [len(nx.single_source_shortest_path_length(graph, v, delta)) for v in graph]
        assert (balls["mean"], balls["variance"], balls["max"]) == pytest.approx(
            (statistics.fmean(sizes), statistics.pvariance(sizes), max(sizes))
        )
        for name, values, sign in [
            ("k_hat", k_hat(graph, delta), 1),
            ("k_breve", {v: k_breve(graph, v, delta) for v in graph}, -1),
        ]:
            ratios = [values[v] / cores[v] for v in graph if values[v] != cores[v]]
            assert row[f"{name}_exact"] == len(graph) - len(ratios)
            tails = {
                tail["ratio"]: tail["vertices"]
                for tail in tables["ratio_tails"]
                if (tail["estimator"], tail["delta"]) == (name, delta)
            }
            expected = {r: sum(sign * other >= sign * r for other in ratios) for r in ratios}
            assert tails == (expected if 1 <= delta <= 4 else {})


@settings(max_examples=15)
@given(graphs(max_vertices=11))
def test_small_graphs(graph):
    check_against_the_definitions(graph)


def test_cycles_that_only_large_balls_close():
    graph = nx.disjoint_union_all([nx.cycle_graph(11), nx.cycle_graph(18), nx.path_graph(14)])
    check_against_the_definitions(graph)


@needs_shared
@pytest.mark.parametrize("name", ["wpg", "as"])
def test_the_published_figures_are_reproduced(name):
    assert differences(name, evaluate(graph_path(name), max_delta=4, queries=0)) == []


def test_the_root_of_a_tree_is_flagged():
    rows = evaluate(worst_case_tree(3, 5), queries=0)["tree_like"]
    assert [(row["vertex"], row["gap"]) for row in rows if row["delta"] == 3] == [(0, 2)]
    gaps = [row["gap"] for row in rows if row["delta"] == 1]
    assert gaps == sorted(k - 1 for k in k_hat(worst_case_tree(3, 5), 1).values() if k > 1)[::-1]


def test_requests_are_those_of_cold_queries():
    graph = nx.karate_club_graph()
    tables = evaluate(graph, max_delta=2)
    rows = {(row["method"], row["delta"], row["budget"]): row for row in tables["requests"]}
    for delta in range(3):
        ball, threshold = rows["ball", delta, None], rows["threshold", delta, None]
        sizes = [len(nx.ego_graph(graph, v, delta)) for v in graph]
        assert ball["mean_requests"] == pytest.approx(statistics.fmean(sizes))
        assert 1 <= threshold["median_requests"] <= ball["median_requests"]
        assert ball["exact"] == threshold["exact"] == tables["accuracy"][delta]["k_hat_exact"]
    assert rows["threshold", 2, None]["mean_requests"] < rows["ball", 2, None]["mean_requests"]
    assert rows["proved", None, 1]["exact"] == 1  # The club's one leaf.
    assert rows["proved", None, 100]["exact"] == 34


def test_errors_are_those_of_the_definitions_and_of_cold_samples():
    graph = nx.karate_club_graph()
    cores = nx.core_number(graph)
    errors = evaluate(graph, max_delta=1)["errors"]
    rows = {(row["method"], row["delta"], row["budget"]): row for row in errors}
    breves = {v: k_breve(graph, v, 1) for v in graph}
    for name, values in ("k_hat", k_hat(graph, 1)), ("k_breve", breves):
        gaps = [abs(values[v] / cores[v] - 1) for v in graph]
        assert rows[name, 1, None]["mean_error"] == pytest.approx(statistics.fmean(gaps))
        assert rows[name, 1, None]["mean_requests"] == pytest.approx(1 + 2 * 78 / 34)
    one, ten, enough = (rows["approximate", None, budget] for budget in (1, 10, 300))
    assert one["mean_error"] > ten["mean_error"] > enough["mean_error"] == 0
    assert 1 == one["mean_requests"] < ten["mean_requests"] < enough["mean_requests"] <= 34


async def test_dear_queries_are_fewer_unless_their_number_is_given():
    graph, ones = nx.star_graph(39), np.ones(40, int)
    star = GraphArrays(np.array([0, *range(39, 79)]), np.array([*range(1, 40), *[0] * 39]), None)
    rows = await request_rows(star, ones, np.arange(40), ones[:, None], enough_requests=10)
    assert {queries for _, _, _, queries, *_ in rows} == {20}
    assert {row["queries"] for row in evaluate(graph, max_delta=1, queries=30)["requests"]} == {30}


def test_a_sample_is_seeded():
    graph = nx.gnm_random_graph(300, 700, seed=1)
    first, again, other = (evaluate(graph, size=40, seed=seed, queries=0) for seed in (1, 1, 2))
    assert first == again != other
    assert (first["summary"][0]["vertices"], first["accuracy"][0]["evaluated"]) == (300, 40)
    assert evaluate(graph, size=999, queries=0) == evaluate(graph, queries=0)


def test_files_are_written_and_names_stay_text(tmp_path, caplog):
    named = {"=$\\oops$": nx.relabel_nodes(nx.path_graph(9), "@{}".format), "dot": nx.path_graph(1)}
    tables = evaluate(named, out=tmp_path / "new/out", queries=2, plot_format="svg")
    for name, rows in tables.items():
        with (tmp_path / f"new/out/{name}.csv").open(newline="") as file:
            written = list(csv.DictReader(file))
        assert [list(row) for row in written] == [list(row) for row in rows]
    assert (written[0]["graph"], written[0]["vertex"][:2]) == ("'=$\\oops$", "'@")
    assert "--raw-csv" in caplog.text
    assert len(list(tmp_path.glob("new/out/*.svg"))) == 8


def test_graphs_of_one_name_are_told_apart():
    rows = evaluate([nx.path_graph(2), nx.path_graph(3)], queries=0)["summary"]
    assert [(row["graph"], row["vertices"]) for row in rows] == [("graph", 2), ("graph (2)", 3)]


def test_what_cannot_be_evaluated_is_refused(tmp_path):
    with pytest.raises(UsageError, match="needs the whole graph"):
        evaluate(lambda vertex: [])
    with pytest.raises(LocalcoreError, match="no vertices"):
        evaluate(nx.Graph())
    source = tmp_path / "summary.csv"
    source.write_text("a,b\n")
    with pytest.raises(UsageError, match="overwritten"):
        evaluate(source, out=tmp_path)
    with pytest.raises(UsageError, match="name a folder"):
        evaluate(source, out=source)
    assert source.read_text() == "a,b\n"
