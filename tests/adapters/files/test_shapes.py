"""Lists of neighbours, nested JSON and files that list every pair are judged as tables are."""

import itertools
import json
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

from tests.adapters.files.helpers import attempt, edge_set, load, write

GRAPH = nx.relabel_nodes(nx.Graph(nx.karate_club_graph().edges), str)
NAMED = nx.relabel_nodes(GRAPH, "v{}".format)
ARCS = list(NAMED.edges)


WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "edgelist": nx.write_edgelist,
    "multiline": nx.write_multiline_adjlist,
    "json": lambda graph, path: path.write_text(json.dumps(nx.to_dict_of_dicts(graph))),
    "konect": lambda graph, path: path.write_text("% sym weighted\n" + rows("{} {} {}", graph)),
    "dot": lambda graph, path: path.write_text(f"graph {{{rows('{} -- {} [weight={}]', graph)}}}"),
}


def rows(form, graph):
    return "".join(form.format(*edge) + "\n" for edge in graph.edges(data="weight", default=1))


@pytest.mark.parametrize("form", WRITERS)
def test_a_zero_is_no_edge_where_every_pair_is_listed(tmp_path, form):
    every = nx.complete_graph(50)
    WRITERS[form](every, path := tmp_path / "plain")
    assert edge_set(load(path)) == edge_set(every)

    sparse = nx.gnm_random_graph(50, 100, seed=1)
    nx.set_edge_attributes(every, {e: int(sparse.has_edge(*e)) for e in every.edges}, "weight")
    WRITERS[form](every, path := tmp_path / "melted")
    assert edge_set(load(path)) == edge_set(sparse)
    assert edge_set(load(path, skip_zeros=False)) == edge_set(every)

    every.remove_edge(*next(iter(nx.non_edges(sparse))))
    WRITERS[form](every, path := tmp_path / "most")
    assert edge_set(load(path)) == edge_set(every)
    assert edge_set(load(path, skip_zeros=True)) == edge_set(sparse)


@pytest.mark.parametrize(
    "spell",
    [
        json.dumps,
        lambda lists: " / ".join(" ".join(map(str, [u, *items])) for u, items in lists.items()),
        lambda lists: json.dumps({u: dict.fromkeys(items, 5) for u, items in lists.items()}),
    ],
)
def test_lists_from_numbered_users_to_numbered_items(tmp_path, spell):
    rng = random.Random(1)
    lists = {user: rng.sample(range(1, 30), rng.randint(1, 9)) for user in range(1, 200)}
    path = write(tmp_path, spell(lists))
    graph, [said] = attempt(path)
    assert graph is None and "--bipartite" in said
    expected = {frozenset([f"L{u}", f"R{v}"]) for u in lists for v in lists[u]}
    assert edge_set(load(path, bipartite=True)) == expected


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        ({"data": {"graph": {"graph": {}, "nodes": [*NAMED], "links": ARCS}}}, NAMED),
        ({"edges": [{"node": {"from": u, "to": v}, "cursor": "x"} for u, v in ARCS]}, NAMED),
        (
            {"hits": {"hits": [{"_id": u + v, "_source": {"src": u, "dst": v}} for u, v in ARCS]}},
            NAMED,
        ),
        ([{"follower": {"login": u}, "followee": {"login": v}} for u, v in ARCS], NAMED),
        ({u: [[v, 2] for v in NAMED[u]] for u in NAMED}, NAMED),
        ({u: [{"to": v, "w": 2} for v in NAMED[u]] for u in NAMED}, NAMED),
        ({u: {"age": 3, "friends": [*NAMED[u]]} for u in NAMED}, NAMED),
        ({"nodes": [{"id": u, "neighbors": [*NAMED[u]]} for u in NAMED]}, NAMED),
        ({"nodes": [*NAMED], "matrix": nx.to_numpy_array(NAMED).tolist()}, NAMED),
        ([[*map(int, GRAPH[str(u)])] for u in range(len(GRAPH))], GRAPH),
    ],
)
def test_nested_json(tmp_path, document, expected):
    graph = load(write(tmp_path, json.dumps(document)))
    assert set(graph) == set(expected) and edge_set(graph) == edge_set(expected)


@pytest.mark.parametrize("has_nodes", [False, True])
def test_rows_of_three_vertices_are_refused(tmp_path, has_nodes):
    triangles = [clique for clique in nx.enumerate_all_cliques(NAMED) if len(clique) == 3]
    document = {"nodes": [*NAMED], "edges": triangles} if has_nodes else triangles
    graph, [said] = attempt(write(tmp_path, json.dumps(document)))
    assert graph is None and "--columns 1,2" in said


def test_a_condition_on_lists_is_refused(tmp_path):
    path = write(tmp_path, json.dumps(nx.to_dict_of_lists(NAMED)))
    assert "holds lists" in attempt(path, where="column1 = 'v0'")[1][0]


@pytest.mark.parametrize("part", [np.array, np.triu, lambda cells: np.triu(cells) - np.tril(cells)])
def test_a_dense_matrix_market_file(tmp_path, part):
    cells = nx.to_numpy_array(GRAPH, sorted(GRAPH, key=int))
    scipy.io.mmwrite(path := tmp_path / "dense.mtx", part(cells))
    assert edge_set(load(path)) == edge_set(nx.relabel_nodes(GRAPH, lambda v: int(v) + 1))


@pytest.mark.parametrize(
    ("late", "options", "added"),
    [("{},-1", {"null": "-1"}, 0), ("{0},{0};100", {"split": ";"}, 30)],
)
def test_cells_that_come_only_after_the_sample(tmp_path, late, options, added):
    early = [f"{u},{v}" for u, v in itertools.pairwise(range(3000))]
    path = write(tmp_path, " / ".join(["source,target", *early, *map(late.format, range(30))]))
    graph, [said] = attempt(path)
    assert graph is None and f"--{next(iter(options))}" in said
    assert len(load(path, **options).edges) == len(early) + added


@pytest.mark.parametrize("corner", [0, 2])
def test_cells_that_are_merged_down_a_sheet(tmp_path, corner):
    grouped = pd.DataFrame(ARCS, columns=["source", "target"]).value_counts(sort=False)
    grouped.to_excel(path := tmp_path / "grouped.xlsx", startrow=corner, startcol=corner)
    assert edge_set(load(path)) == edge_set(NAMED)


def test_an_empty_column_of_ends_is_refused(tmp_path):
    assert "is empty" in attempt(write(tmp_path, "source,target / ,a / ,b"))[1][0]
