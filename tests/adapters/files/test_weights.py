"""`weight` and the direction `all` on graph files."""

import json
import logging
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import localcore
from localcore.errors import UsageError
from localcore_adapters.files import open_source
from localcore_adapters.index import index, runs
from tests.adapters.files import test_directions as directed
from tests.adapters.files.helpers import write
from tests.adapters.weighted import (
    DIRECTIONS,
    SIZE,
    check_all,
    check_weights,
    merged_graph,
    rows_of,
)
from tests.kinds.definition import DRAWS, supporters
from tests.reference import ROOT

lines = directed.lines
MTX = "%%MatrixMarket matrix coordinate real "


def by_networkx(save, kind=nx.MultiDiGraph):
    """A simple graph gets the rows merged."""

    def writer(rows, path):
        graph = kind()
        graph.add_weighted_edges_from(rows if graph.is_multigraph() else merged(rows, kind))
        save(graph, path)

    return writer


def merged(rows, kind=nx.DiGraph):
    return list(merged_graph(rows, kind).edges(data="w"))


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def dense(rows, kind=nx.DiGraph):
    return nx.to_numpy_array(merged_graph(rows, kind), range(1, SIZE + 1), weight="w")


def frame(rows):
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


def labelled(rows):
    return pd.DataFrame(dense(rows), range(1, SIZE + 1), range(1, SIZE + 1))


def sparse(rows):
    tails, heads, weights = zip(*rows, strict=True)
    return scipy.sparse.coo_array((weights, (tails, heads)), (SIZE + 1,) * 2)


def with_cells(top, cells):
    return lambda rows, path: path.write_text(
        top + "".join(" ".join(map(str, line)) + "\n" for line in cells(rows))
    )


def metis(rows):
    graph = merged_graph(rows, nx.Graph)
    lists = ([cell for u in graph[v] for cell in (u, graph[v][u]["w"])] for v in graph)
    return [[SIZE, graph.size(), "001"], *lists]


ARCS = {
    "plain.txt": lines("", "{} {} {}\n"),
    "named.csv": lines("weight,target,note,source\n", "{2},{1},x,{0}\n"),
    "german.csv": lambda rows, path: frame(rows).to_csv(path, sep=";", decimal=",", index=False),
    "t.parquet": lambda rows, path: frame(rows).to_parquet(path),
    "t.jsonl": lambda rows, path: frame(rows).to_json(path, orient="records", lines=True),
    "t.npy": lambda rows, path: np.save(path, np.array(rows)),
    "dicts.edgelist": by_networkx(nx.write_edgelist),
    "out.konect": lines("% asym posweighted\n", "{} {} {} 1700000000\n"),
    "g.mtx": lines(f"{MTX}general\n{SIZE} {SIZE} 90\n", "{} {} {}\n"),
    "g.net": lines(f"*Vertices {SIZE}\n*Arcs\n", "{} {} {}\n"),
    "matrix.net": with_cells(f"*Vertices {SIZE}\n*Matrix\n", dense),
    "g.gr": lines(f"p sp {SIZE} 90\n", "a {} {} {}\n"),
    "g.dl": lines(f"DL n={SIZE} format=edgelist1\ndata:\n", "{} {} {}\n"),
    "full.dl": with_cells(f"DL n={SIZE}\ndata:\n", dense),
    "g.dot": lines("digraph {\n", "{} -> {} [color=red, weight={}];\n", "}"),
    "g.gdf": lines("nodedef>name\nedgedef>node1,node2,weight DOUBLE,directed\n", "{},{},{},true\n"),
    "g.gml": lines("graph [\n", "edge [ weight {2} source {0} target {1} ]\n", "directed 1 ]"),
    "g.xgmml": lines(
        '<graph directed="1" xmlns="http://www.cs.rpi.edu/XGMML">',
        '<edge source="{}" target="{}"><att name="weight" value="{}"/></edge>',
        "</graph>",
    ),
    "g.graphml": by_networkx(nx.write_graphml),
    "g.gexf": by_networkx(nx.write_gexf),
    "multiline.adjlist": by_networkx(nx.write_multiline_adjlist),
    "links.json": by_networkx(as_json(nx.node_link_data)),
    "adjacency.json": by_networkx(as_json(nx.adjacency_data)),
    "cytoscape.json": by_networkx(as_json(nx.cytoscape_data)),
    "dicts.json": by_networkx(as_json(nx.to_dict_of_dicts), nx.DiGraph),
    "matrix.txt": with_cells("", dense),
    "matrix.csv": lambda rows, path: labelled(rows).to_csv(path),
    "g.npz": lambda rows, path: scipy.sparse.save_npz(path, sparse(rows)),
    "vectors.npz": lambda rows, path: np.savez(path, **frame(rows)),
    "g.mat": lambda rows, path: scipy.io.savemat(path, {"A": dense(rows)}),
}
EDGES = {
    "out.konect": lines("% sym posweighted\n", "{} {} {}\n"),
    "g.mtx": lines(f"{MTX}symmetric\n{SIZE} {SIZE} 90\n", "{} {} {}\n"),
    "g.net": lines(f"*Vertices {SIZE}\n*Edges\n", "{} {} {} c Blue\n"),
    "g.col": lines(f"p edge {SIZE} 90\n", "e {} {} {}\n"),
    "g.metis": with_cells("", metis),
    "g.dl": with_cells(
        f"DL n={SIZE} format=lowerhalf\ndata:\n",
        lambda rows: (row[: at + 1] for at, row in enumerate(dense(rows, nx.Graph))),
    ),
    "g.dot": lines("graph {\n", 'edge [weight="{2}"]; {0} -- {1}\n', "}"),
    "g.gml": lines("graph [\n", "edge [ source {} target {} weight {} ]\n", "]"),
    "g.graphml": by_networkx(nx.write_graphml, nx.MultiGraph),
    "g.gexf": by_networkx(nx.write_gexf, nx.MultiGraph),
    "links.json": by_networkx(as_json(nx.node_link_data), nx.MultiGraph),
    "adjacency.json": by_networkx(as_json(nx.adjacency_data), nx.MultiGraph),
}


@pytest.mark.parametrize("name", ARCS)
def test_every_format_with_weighted_arcs(tmp_path, name):
    rows = rows_of(name, "tenths" if name == "t.jsonl" else None)  # pandas cuts its digits.
    ARCS[name](rows, path := tmp_path / name)
    check_weights(path, merged_graph(rows), DIRECTIONS[[*ARCS].index(name) % 5])


@pytest.mark.parametrize("name", EDGES)
def test_in_an_undirected_format_repeats_add_up_and_all_is_refused(tmp_path, name):
    EDGES[name](rows := rows_of(name), path := tmp_path / name)
    check_weights(path, merged_graph(rows, nx.Graph), DIRECTIONS[[*EDGES].index(name) % 4])
    for weight in None, "weight":
        with pytest.raises(UsageError, match="is undirected"):
            localcore.core_numbers(path, options={"direction": "all", "weight": weight})


@pytest.mark.parametrize("name", directed.WRITERS)
def test_all_in_every_format_with_arcs_and_no_weight_is_made_up(tmp_path, name):
    directed.WRITERS[name](arcs := directed.arcs_of(name), path := tmp_path / name)
    check_all(path, merged_graph([(*arc, 1) for arc in arcs]))
    has_values = name in ("g.gr", "matrix.txt")
    with pytest.raises(UsageError, match="--weight"):
        localcore.core_numbers(path, options={"weight": "cost" if has_values else "weight"})


@pytest.mark.parametrize(("direction", "draw"), list(zip(DIRECTIONS, [*DRAWS][1:], strict=False)))
async def test_lists_over_many_runs_in_any_order_of_rows(tmp_path, monkeypatch, direction, draw):
    monkeypatch.setattr(runs, "BATCH", 64)
    rows = rows_of(0, draw) + [(1, 2, weight) for *_, weight in rows_of(1, draw)]
    lists = supporters(merged_graph(rows), direction)
    for seed in range(2):
        random.Random(seed).shuffle(rows)
        ARCS["named.csv"](rows, path := tmp_path / f"{seed}.csv")
        adapter = open_source(path, {"direction": direction, "weight": "weight"})
        for vertex, around in lists.items():
            assert await adapter.neighbors(vertex) == {str(u): w for u, w in around.items()}


def cores(path, weight="weight", **options):
    rows = localcore.core_numbers(path, options={"weight": weight, **options})
    return {row.vertex: row.lower for row in rows}


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("-2", "is -2, and cores need weights of 0 or more"),
        ("", "is missing; fill it in"),
        ("NA", "is missing"),
        ("heavy", "is 'heavy', which is not a number"),
        ("inf", "is .*inf"),
        ("1e99", "rescale"),
        ('"1,500"', "is '1,500', which may have thousands or decimals"),
    ],
)
@pytest.mark.parametrize("above", [2, 3000])
def test_a_bad_weight_is_refused_with_its_line(tmp_path, cell, cause, above):
    rows = "".join(f"{n},{n + 1},2.5 / " for n in range(above))
    path = write(tmp_path, f"source,target,weight / {rows}7,9,{cell} / 9,1,1", "g.csv")
    with pytest.raises(UsageError, match=f"'7' to '9' in line {above + 2:,} of .*g.csv .*{cause}"):
        cores(path)


@pytest.mark.parametrize(
    ("first", "last", "values"),
    [
        ("1,500", "2,250.75", (1500, 2250.75)),
        ("1.500", "2.250,75", (1500, 2250.75)),
        ("1.500", "1,000,000", (1.5, 1e6)),
        ("1,500", "2\xa0250,75", (1.5, 2250.75)),
        ("1.500", "0,5", None),
        ("1,500", "0.5", None),
    ],
)
def test_other_cells_tell_thousands_from_decimals(tmp_path, first, last, values):
    between = "".join(f"u{n};v{n};1 / " for n in range(40_000 * (first == "1.500")))
    path = write(tmp_path, f"source;target;weight / a;b;{first} / {between}c;d;{last}", "g.csv")
    if values is None:
        with pytest.raises(UsageError, match=r"line 2 .* thousands or decimals"):
            cores(path)
    else:
        rows = localcore.core_numbers(path, ["a", "c"], options={"weight": "weight"})
        assert tuple(row.lower for row in rows) == values


def test_a_row_that_is_no_edge_may_hold_any_weight(tmp_path):
    path = write(tmp_path, "source,target,weight / a,b,0.1 / b,b, / c,, / a,c,-1 / a,b,0.2")
    assert cores(path, where="weight > 0") == {"a": 0.3, "b": 0.3, "c": 0}


@pytest.mark.parametrize(
    ("content", "weight", "advice"),
    [
        ("source,target,cost / a,b,1", "weight", "give --weight 'cost'"),
        ("source,target / a,b", "target", "an edge's end is in the column"),
        ("a b 1 5 / b c 2 7", "weight", "give --weight '3' or '4'"),
        ("graph [ edge [ source 1 target 2 value 3 ] ]", "weight", "correct or drop --weight"),
    ],
)
def test_an_unknown_weight_is_refused(tmp_path, content, weight, advice):
    with pytest.raises(UsageError, match=advice):
        cores(write(tmp_path, content), weight)


@pytest.mark.parametrize(
    ("name", "content", "weight"),
    [
        ("g.txt", "a b 9 2 / b c 9 1", "4"),
        ("g.csv", "source,target,Cost / a,b,2 / b,c,1", "cost"),
        ("g.csv", "source,target,w / a,b,1.5 / c;a,b,0.5 / c,b,0.5", "w"),
        ("g.adjlist", "a b:2 / b a:2 c:1 / c b:1", "weight"),
        ("g.json", '{"a": {"b": 2}, "b": {"c": 1}, "c": {}}', "weight"),
        ("g.dot", "graph { a -- b [weight=2]; b -- c }", "weight"),
        (
            "g.graphml",
            '<graphml><key id="d" for="edge" attr.name="cost"><default>1</default></key><graph>'
            '<edge source="a" target="b"><data key="d">2</data></edge>'
            '<edge source="b" target="c"/></graph></graphml>',
            "cost",
        ),
    ],
)
def test_ways_to_state_a_weight(tmp_path, name, content, weight):
    options = {"split": ";"} if "c;a" in content else {}
    assert cores(write(tmp_path, content, name), weight, **options) == {"a": 2, "b": 2, "c": 1}


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("a b 1 / b c 2", {}, "repeat an arc add up, and a pair weighs the larger"),
        ("a b 1 / b a 2", {"direction": "mutual"}, "the smaller of its two arcs"),
        ("a b 1 / b c 2", {"direction": "all", "weight": None}, "a reciprocal pair twice"),
        ("graph { a -- b [weight=2] }", {}, "rows that repeat a pair add up"),
        ("2 1 1 / 2 5 / 1 5", {"input_format": "metis"}, "rows that repeat a pair add up"),
    ],
)
def test_the_reading_says_how_rows_were_merged(tmp_path, caplog, content, options, words):
    caplog.set_level(logging.INFO, "localcore")
    cores(write(tmp_path, content), **options)
    assert words in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "# Undirected graph: friends / 1 2 / 2 1",
        "Source,Target,Type / a,b,Undirected / b,c,Undirected",
        "userId,movieId,rating / 1,1,4 / 2,1,3",
    ],
)
def test_all_is_refused_for_a_table_that_shows_it_has_no_arcs(tmp_path, content):
    with pytest.raises(UsageError, match="is undirected"):
        cores(write(tmp_path, content), None, direction="all")


def test_a_sparse_matrix_without_values_has_no_weights(tmp_path):
    np.savez(path := tmp_path / "g.npz", indptr=[0, 1, 2], indices=[1, 0])
    assert cores(path, None) == {"0": 1, "1": 1}
    with pytest.raises(UsageError, match="is missing"):
        cores(path)


def test_a_stored_index_with_weights_opens():
    with (ROOT / "tests" / "stored" / "index-2.index").open("rb") as file:
        index.verify(file, description := index.read_description(file))
        arrays = index.Index(file, description).arrays
    assert description["version"] == 2
    assert arrays.ids.vertices(arrays.targets) == ["2", "1", "3", "2"]
    assert arrays.weights.tolist() == [0.3, 0.3, 7, 7]
