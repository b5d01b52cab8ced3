"""Results show themselves, and stay the lists and records that they were."""

import copy
import doctest
import gc
import importlib
import pickle
import shutil
from xml.etree import ElementTree

import networkx as nx
import pandas as pd
import polars as pl
import psutil
import pyarrow as pa
import pytest
from IPython.core.formatters import DisplayFormatter

import localcore
from localcore import experiments, studies
from tests.cli.running import LESMIS
from tests.fakes import Remote
from tests.reference import ROOT

NOVEL = nx.les_miserables_graph()
LARGE = nx.barabasi_albert_graph(300, 3, seed=1)
ODD_IDS = ["007", "$x$", "<script>&amp;", " a  b", r"$\oops{$"]


def effect():
    arms = experiments.cluster(LARGE, seed=1, p=0.5)
    return experiments.effect(LARGE, arms, {v: v % 3 for v in LARGE}, k=1, p=0.5, trials=50)


RESULTS = {
    "core": lambda: localcore.core_numbers(LARGE),
    "few": lambda: localcore.core_numbers(Remote(NOVEL), ["Valjean", "Ahab"], max_fetches=3),
    "estimate": lambda: localcore.estimate(LARGE, delta=1),
    "approximate": lambda: localcore.approximate(Remote(NOVEL), ["Valjean"], max_fetches=8),
    "membership": lambda: localcore.core_numbers(
        nx.Graph([("L1", "R1"), ("L2", "R1")]), at_least=(1, 2)
    ),
    "compare": lambda: localcore.compare(LARGE, before=nx.path_graph(9)),
    "forecast": lambda: localcore.forecast(LESMIS),
    "extract": lambda: localcore.extract(LARGE, 2),
    "cluster": lambda: experiments.cluster(LARGE, seed=1, p=0.5),
    "exposure": lambda: experiments.exposure(NOVEL, k=1, p=0.5, seed=1, kind="degree"),
    "innermost": lambda: localcore.innermost(NOVEL),
    "community": lambda: localcore.community(Remote(NOVEL), "Myriel", max_fetches=12),
    "study": lambda: studies.sample(LARGE, size=50),
    "evaluation": lambda: studies.evaluate(NOVEL, queries=0),
    "effect": effect,
}


def shown(result):
    """As a notebook would ask."""
    return DisplayFormatter().format(result)[0]


def cells(result):
    page = ElementTree.fromstring(shown(result)["text/html"])
    return [[cell.text for cell in row] for row in page.iter("tr")]


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_has_a_short_text_a_table_and_a_picture(name):
    result = RESULTS[name]()
    assert shown(result)["text/plain"] == repr(result) and len(repr(result)) < 2000
    table = cells(result)
    assert len(table) > 1 and all(cell in repr(result) for row in table for cell in row if cell)
    restored = pickle.loads(pickle.dumps(result))
    assert restored == result and repr(restored) == repr(result)
    assert any(axes.has_data() for axes in restored.plot().axes)
    if isinstance(result, list):
        records = list(result)
        assert result == records == copy.copy(result) and result[1::2] == records[1::2]
        assert pd.DataFrame(result).equals(pd.DataFrame(records))
        assert pl.DataFrame(result).equals(pl.DataFrame(records))


def test_the_summary_counts_the_rows_that_the_table_leaves_out():
    rows = localcore.core_numbers(NOVEL, [*NOVEL, "Ahab"])
    lines = repr(rows).splitlines()
    assert (lines[0], lines[-1]) == ("78 rows (77 ok, 1 missing)", "... and 68 more")
    assert [row[0] for row in cells(rows[-2:])[1:]] == [list(NOVEL)[-1], "Ahab"]
    assert repr(localcore.Rows()) == "0 rows"
    rows.append("anything")
    assert "'anything'" in repr(rows[-2:])
    changes = localcore.compare(nx.complete_graph(3), before=nx.path_graph(2))
    assert "2 rose, 1 new." in repr(changes).splitlines()[0]


def test_ids_stay_text_in_tables_and_pictures(tmp_path):
    ids = [*ODD_IDS, 1234567.5]
    rows = localcore.core_numbers(nx.cycle_graph(ids), ids)
    assert [row[0] for row in cells(rows)[1:]] == list(map(str, ids))
    assert {"tex2jax_ignore", "mathjax_ignore"} == set(
        ElementTree.fromstring(shown(rows)["text/html"]).get("class").split()
    )
    assert "\x1b" not in repr(localcore.core_numbers(NOVEL, ["\x1b[2J"]))
    figure = rows.plot(tmp_path / "rows.svg")
    assert {text.get_text() for text in figure.axes[0].get_yticklabels()} == set(map(str, ids))
    # As mathematics, the last of the odd ids would raise an error.
    assert shown(figure)["image/png"] and (tmp_path / "rows.svg").exists()


def test_the_picture_of_many_rows_has_the_size_of_each_core():
    (line,) = localcore.core_numbers(NOVEL).plot().axes[0].patches
    heights, edges, _ = line.get_data()
    assert list(heights) == [len(nx.k_core(NOVEL, edge - 0.5)) for edge in edges[1:]]


@pytest.mark.parametrize("direction", ["either", "mutual", "out", "in"])
@pytest.mark.parametrize("weight", [None, "weight"])
def test_an_extract_or_a_group_gives_the_subgraph_of_its_vertices(direction, weight):
    arcs = nx.gnp_random_graph(30, 0.25, seed=2, directed=True)
    nx.set_edge_attributes(arcs, {(u, v): 1 + (u + v) % 3 / 2 for u, v in arcs.edges}, "weight")
    is_directed = direction in ("out", "in")
    whole = arcs if is_directed else arcs.to_undirected(reciprocal=direction == "mutual")
    source = arcs if is_directed or not weight else whole
    options = {"direction": direction, "weight": weight}
    for found in (
        localcore.extract(source, options=options),
        localcore.innermost(source, top=12, options=options),
        localcore.community(source, 0, options=options),
    ):
        graph, rows = found.to_networkx(), getattr(found, "rows", found)
        expected = whole.subgraph(row.vertex for row in rows)
        assert list(graph) == [row.vertex for row in rows] and graph.is_directed() == is_directed
        assert 0 < graph.size() == expected.size()
        for u, v, value in graph.edges(data="weight"):
            assert value == (expected[u][v]["weight"] if weight else None)
            assert expected.has_edge(u, v)


def test_a_crawled_group_gives_its_graph_with_no_request_and_can_be_saved(tmp_path):
    source = Remote(NOVEL)
    found = localcore.community(source, "Valjean")
    asked, graph = len(source.asked), found.to_networkx()
    assert nx.utils.edges_equal(graph.edges, nx.k_core(NOVEL, 8).edges)
    assert graph.nodes["Valjean"]["lower"] == 8 and len(source.asked) == asked
    nx.write_graphml(graph, tmp_path / "group.graphml")


def test_an_empty_result_shows_itself_and_gives_an_empty_graph():
    for found in localcore.extract(NOVEL, 99), localcore.community(NOVEL, "Myriel", 99):
        assert "0 vertices" in shown(found)["text/html"] and len(found.to_networkx()) == 0
    for result in found, localcore.core_numbers(NOVEL, []):
        with pytest.raises(localcore.UsageError, match="to draw"):
            result.plot()


def test_an_extracts_edges_and_a_studys_draws_are_tables_too():
    assert cells(localcore.extract(nx.path_graph(2), edges=True))[0] == ["source", "target"]
    assert len(cells(localcore.extract(LESMIS, edges=True))) == 11
    assert "vertex" in cells(studies.sample(NOVEL, size=50).rows)[0]


def test_a_kept_result_does_not_hold_its_source_open():
    localcore.extract(LESMIS)
    before = psutil.Process().num_fds()
    kept = [ask(LESMIS) for ask in [localcore.extract, localcore.innermost] * 10]
    gc.collect()
    assert psutil.Process().num_fds() < before + 10 and len(kept[0].to_networkx()) == 12


FRAMES = [
    pd.Series,
    pd.Index,
    pl.Series,
    pa.array,
    lambda ids: pa.chunked_array([ids]),
    lambda ids: pd.DataFrame({"who": ids}),
    lambda ids: pd.DataFrame({"age": 1, "id": ids}).set_index("id"),
    lambda ids: pl.LazyFrame({"name": ["x"] * len(ids), "vertex": ids}),
    lambda ids: pa.table({"age": [1] * len(ids), "user_id": ids}),
]


@pytest.mark.parametrize("frame", FRAMES)
def test_a_frame_or_a_series_works_wherever_vertices_are_taken(frame):
    graph, ids = nx.karate_club_graph(), [5, 0, 33]
    for call in (
        lambda given: localcore.core_numbers(graph, given),
        lambda given: localcore.estimate(graph, given),
        lambda given: localcore.approximate(graph, given),
        lambda given: localcore.compare(graph, given, before=graph),
        lambda given: localcore.forecast(graph, given),
        lambda given: localcore.innermost(graph, given, max_fetches=9),
        lambda given: experiments.cluster(graph, given, seed=1),
        lambda given: studies.sample(graph, frame=given).rows,
    ):
        assert call(frame(ids)) == call(ids)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_frame_gives_groups_clusters_and_outcomes(frame):
    graph = nx.karate_club_graph()
    clubs = dict(graph.nodes(data="club"))
    table = frame({"cluster": list(clubs.values()), "id": list(clubs)})
    study = studies.sample(graph, frame=table, group_by="cluster")
    assert {row.vertex: row.group for row in study.rows} == clubs
    by_table, by_mapping = (
        experiments.exposure(graph, [0], k=2, p=0.5, clusters=each) for each in (table, clubs)
    )
    assert by_table == by_mapping


@pytest.mark.parametrize(
    ("vertices", "cause"),
    [
        (pd.DataFrame({"a": [1], "b": [2]}), "which of the frame's columns"),
        (pd.Series([1, None]), "row 2 has no id"),
        (pl.Series([2.0**60]), "too large to be exact"),
    ],
)
def test_a_doubtful_frame_is_refused(vertices, cause):
    with pytest.raises(localcore.UsageError, match=cause):
        localcore.core_numbers(LARGE, vertices)


@pytest.mark.parametrize("module", ["sync", "estimator", "records", "errors", "output.results"])
def test_the_examples_in_docstrings_run(module, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(f"localcore.{module}")
    failed, tried = doctest.testmod(module, extraglobs={"localcore": localcore}, verbose=False)
    assert tried and not failed
