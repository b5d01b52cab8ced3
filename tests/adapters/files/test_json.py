"""One graph in each shape that JSON gives it."""

import json

import networkx as nx
import pytest

from tests.adapters.files.helpers import advised, attempt, edge_set, edges, load, write

GRAPH = nx.Graph(["ab", "bc", "ca", "cd", "de", "ec", "ea"])
FRAME = nx.to_pandas_edgelist(GRAPH).assign(km=1.5)
LINKS = [{"source": u, "target": v} for u, v in GRAPH.edges]
NODES = [{"id": v} for v in GRAPH]
SHAPES = {
    "any key": {"title": "x", "tags": ["y"], "authors": [{"name": "z"}], "wires": LINKS},
    "wrapped": {"status": "ok", "result": {"net": {"vertices": NODES, "edges": LINKS}}},
    "obo": {
        "graphs": [
            {"nodes": NODES, "edges": [{"sub": u, "pred": "is", "obj": v} for u, v in GRAPH.edges]}
        ]
    },
    "keyed edges": {"edges": {f"e{at}": link for at, link in enumerate(LINKS)}},
    "pairs": {"nodes": [*GRAPH], "edges": [[u, v, 1] for u, v in GRAPH.edges]},
    "neighbours": [{"name": v, "tags": ["x"], "knows": [*GRAPH[v]]} for v in GRAPH],
    "objects": [{"id": v, "edges": [{"to": u, "km": 2} for u in GRAPH[v]]} for v in GRAPH],
    "targets": [{"source": v, "target": [*GRAPH[v]]} for v in GRAPH],
    "columns of lists": FRAME.to_dict("list"),
    "matrix": json.loads(nx.to_pandas_adjacency(GRAPH).to_json()),
    "edge index": {"nodes": [*GRAPH], "edge_index": [*zip(*GRAPH.edges, strict=True)]},
    "sparql": {
        "head": {"vars": ["source", "target"]},
        "results": {"bindings": [{k: {"value": v} for k, v in link.items()} for link in LINKS]},
    },
    "wrapped lists": {"name": "x", "graph": nx.to_dict_of_lists(GRAPH)},
    **{
        orient: json.loads(FRAME.to_json(orient=orient))
        for orient in ("columns", "index", "records", "split", "table", "values")
    },
}


def saved(folder, document):
    return write(folder, json.dumps(document).encode(), "graph.json")


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(tmp_path, shape):
    graph, said = attempt(saved(tmp_path, SHAPES[shape]))
    assert said == []
    assert (set(graph), edge_set(graph)) == (set(GRAPH), edge_set(GRAPH))


def test_declared_ids_are_kept_as_they_are(tmp_path):
    graph = nx.path_graph(["1", "01", "1.0", "NULL", "null", "a", "A", "a,A", " a"])
    assert edge_set(load(saved(tmp_path, nx.node_link_data(graph, edges="links")))) == edge_set(
        graph
    )


def test_a_float_is_its_whole_number(tmp_path):
    document = {"nodes": [1, 2], "links": [{"source": 1.0, "target": 2}]}
    assert set(load(saved(tmp_path, document))) == {"1", "2"}


def test_tuples_as_ids(tmp_path):
    graph = nx.grid_2d_graph(2, 3)
    assert edge_set(load(saved(tmp_path, nx.node_link_data(graph, edges="links")))) == edge_set(
        graph
    )


ONE, TWO = ({"nodes": [], "links": [{"source": u, "target": v}]} for u, v in ("ab", "bc"))


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"graphs": [ONE, TWO]}),
        json.dumps([ONE, TWO]),
        json.dumps({"may": ONE, "june": TWO}),
        json.dumps({"edges": ONE["links"], "likes": TWO["links"]}),
    ],
)
def test_several_graphs(tmp_path, text):
    graph, said = attempt(path := write(tmp_path, text))
    assert graph is None
    assert [edge_set(load(path, **o)) for o in advised(said)] == [edges("a-b"), edges("b-c")]


def test_several_lists_in_each_record(tmp_path):
    path = saved(tmp_path, [{"id": "a", "likes": ["b"]}, {"id": "b", "knows": ["a", "c"]}])
    assert "--columns id,likes or --columns id,knows" in attempt(path)[1][0]
    assert edge_set(load(path, columns="id,knows")) == edges("a-b b-c")


@pytest.mark.parametrize(
    "document",
    [
        {"name": "a", "children": [{"name": "b", "children": [{"name": "c"}]}, {"name": "d"}]},
        {"features": [{"type": "Feature", "properties": {"u": 1, "v": 2}}] * 2},
        {"nodes": ["a", "b"], "colours": ["red", "green"]},
        {"name": "x", "version": "1", "needs": {"y": "2"}},
    ],
)
def test_what_is_no_graph_is_refused(tmp_path, document):
    assert attempt(saved(tmp_path, document))[0] is None
