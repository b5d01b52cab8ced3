"""`extract` against networkx and the definitions."""

import random

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import localcore
from localcore import UsageError
from tests.kinds import definition
from tests.two_sided import filtered, ratings


def random_graph(seed, directed=False):
    rng = random.Random(seed)
    size = rng.choice([1, 8, 40, 300])
    graph = nx.gnm_random_graph(size, int(size * rng.uniform(0, 4)), seed, directed=directed)
    nx.add_path(graph, range(size - 1, size + rng.randrange(30)))
    return graph


def peeled(supporters):
    """Each vertex's core number and round. `supporters` maps each to the weights of its own."""
    left, found, level, layer = set(supporters), {}, 0, 0
    while left:
        held = {v: sum(w for u, w in supporters[v].items() if u in left) for v in left}
        level, layer = max(level, min(held.values())), layer + 1
        found |= {v: (level, layer) for v in left if held[v] <= level}
        left -= found.keys()
    return found


def check_components(rows, graph):
    parts = {}
    for row in rows:
        parts.setdefault(row.component, set()).add(row.vertex)
    expected = nx.connected_components(graph.to_undirected().subgraph(row.vertex for row in rows))
    assert set(map(frozenset, parts.values())) == set(map(frozenset, expected))
    sizes = [len(parts[number]) for number in range(1, len(parts) + 1)]
    assert sizes == sorted(sizes, reverse=True)


@pytest.mark.parametrize("seed", range(12))
def test_rows_are_those_of_networkx(seed):
    graph = random_graph(seed)
    cores, layers = nx.core_number(graph), nx.onion_layers(graph)
    for k in None, 0, 2, 3, 50:
        rows, core = localcore.extract(graph, k), nx.k_core(graph, k)
        assert {r.vertex: (r.core, r.layer) for r in rows} == {
            v: (cores[v], layers[v]) for v in core
        }
        assert [r.layer for r in rows] == sorted((layers[v] for v in core), reverse=True)
        check_components(rows, graph)
        pairs = localcore.extract(graph, k, edges=True)
        assert sorted(map(sorted, pairs)) == sorted(map(sorted, core.edges))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("direction", ["out", "in", "mutual", "either"])
def test_directions_follow_the_definition(direction, seed):
    graph = random_graph(seed, directed=True)
    graph.add_edges_from([(v, u) for u, v in graph.edges if (u + v) % 3])
    views = {"out": graph, "in": graph.reverse(), "either": graph.to_undirected()}
    view = views.get(direction) or graph.to_undirected(reciprocal=True)
    expected = peeled({v: dict.fromkeys(view[v], 1) for v in view})
    inside = {v for v in view if expected[v][0] >= 2}
    options = {"direction": direction}
    rows = localcore.extract(graph, 2, options=options)
    assert {r.vertex: (r.core, r.layer) for r in rows} == {v: expected[v] for v in inside}
    check_components(rows, view)
    arcs = [a for a in graph.edges if inside >= {*a} and (direction != "mutual" or a in view.edges)]
    assert sorted(localcore.extract(graph, 2, edges=True, options=options)) == sorted(arcs)
    frame = pd.DataFrame([*graph.edges, (0, 0)], columns=["source", "target"])
    kept = localcore.extract(frame, 2, edges=True, options=options)
    assert list(kept.itertuples(index=False)) == arcs


@pytest.mark.parametrize("seed", range(0, 120, 7))
def test_weights_follow_the_definition(seed):
    graph = definition.weighted(seed, size=40)
    options = {"weight": "w", "direction": definition.direction_for(graph, seed)}
    lists = definition.supporters(graph, options["direction"])
    exact = peeled({v: {u: definition.exact(w) for u, w in lists[v].items()} for v in lists})
    expected = {v: (float(core), layer) for v, (core, layer) in exact.items()}
    cores = sorted(core for core, _ in expected.values())
    for k, level in (0, 0), (None, cores[-1]), (cores[len(cores) // 2],) * 2:
        rows = localcore.extract(graph, k, options=options)
        found = {row.vertex: (row.core, row.layer) for row in rows}
        assert found == {v: values for v, values in expected.items() if values[0] >= level}
    if not graph.is_directed():
        del options["direction"]
    kept = type(graph)()
    kept.add_weighted_edges_from(localcore.extract(graph, k, edges=True, options=options), "w")
    arcs = graph.subgraph(found).edges
    arcs = [(u, v) for u, v in arcs if v in lists[u] or u in lists[v]]
    assert nx.utils.edges_equal(kept.edges(data="w"), graph.edge_subgraph(arcs).edges(data="w"))


@pytest.mark.parametrize("seed", range(3))
def test_in_plus_out_gives_the_k_core_of_networkx(seed):
    graph, options = nx.gnm_random_graph(40, 150, seed, directed=True), {"direction": "all"}
    pairs = localcore.extract(graph, edges=True, options=options)
    assert sorted(pairs) == sorted(nx.k_core(graph).edges)


def test_a_long_path_and_many_parts():
    graph = nx.path_graph(random.Random(0).sample(range(34_000), 34_000))
    graph.add_edges_from((-2 * v, 1 - 2 * v) for v in range(1, 500))
    rows = localcore.extract(graph)
    assert (rows[0].layer, rows[0].component) == (17_000, 1)
    check_components(rows, graph)


@pytest.mark.parametrize("seed", range(6))
def test_a_pair_keeps_the_rows_that_filtering_keeps(seed):
    rng, frame = random.Random(seed), ratings(seed)
    for _ in range(3):
        needs = rng.randrange(6), rng.randrange(6)
        kept = localcore.extract(frame, needs, edges=True, options={"bipartite": True})
        pd.testing.assert_frame_equal(kept, filtered(frame, *needs))
    cores = {
        row.vertex: row.lower for row in localcore.core_numbers(frame, options={"bipartite": True})
    }
    rows, kept = (
        localcore.extract(frame, (2, 3), options={"bipartite": True}),
        filtered(frame, 2, 3),
    )
    ids = [f"L{v}" for v in kept.user] + [f"R{v}" for v in kept.item]
    assert {row.vertex: row.core for row in rows} == {v: cores[v] for v in ids}


@pytest.mark.parametrize("k", [(3, 4), (99, 99)])
def test_a_frame_gives_one_of_its_own_library(k):
    frame, options = ratings(1), {"bipartite": True, "columns": "user,item"}
    frame["note"] = [f"n{at}" for at in frame.index]
    kept = filtered(frame, *k)

    def extract(source, options=options):
        return localcore.extract(source, k, edges=True, options=options)

    assert extract(pl.from_pandas(frame)).equals(pl.from_pandas(kept))
    assert extract(pl.from_pandas(frame).lazy()).equals(pl.from_pandas(kept))
    table = pa.Table.from_pandas(frame, preserve_index=False)
    assert extract(table).equals(table.take(pa.array(kept.index, pa.int64())))
    grouped = frame.set_index(["user", "item"])
    pd.testing.assert_frame_equal(extract(grouped), grouped.iloc[kept.index])
    pairs, expected = (each[["user", "item"]].to_numpy() for each in (frame, kept))
    assert np.array_equal(extract(pairs, {"bipartite": True}), expected)
    assert np.array_equal(extract(pairs.T, {"bipartite": True}), expected.T)


def test_networkx_gives_the_sides_by_its_attribute():
    graph = nx.davis_southern_women_graph()
    women = graph.graph["top"]
    pairs = [(woman, event) for woman in women for event in graph[woman]]
    kept = filtered(pd.DataFrame(pairs, columns=["user", "item"]), 4, 6)
    assert sorted(localcore.extract(graph, (4, 6), edges=True)) == sorted(
        zip(kept.user, kept.item, strict=True)
    )


def test_an_empty_source_has_an_empty_core():
    assert localcore.extract(nx.Graph()) == []
    assert localcore.extract(pd.DataFrame({"source": [], "target": []}), edges=True).shape == (0, 2)


@pytest.mark.parametrize(
    ("source", "arguments", "words"),
    [
        (lambda vertex: [], {}, "cannot list.*'innermost'.*'community'"),
        (nx.path_graph(3), {"k": (1, 2)}, "0 is on neither.*--bipartite"),
        (nx.Graph([("Lee", "Lou")]), {"k": (1, 2)}, "'Lee' and 'Lou' share one"),
        (nx.path_graph(3), {"k": (1, 2, 3)}, "one number, or two"),
        (nx.path_graph(3), {"k": (1, -2)}, "0 or more"),
        (nx.path_graph(3), {"k": "2"}, "must be a number"),
        (nx.path_graph(3), {"k": 1.5}, "round it, or add --weight"),
        (
            nx.DiGraph([("L1", "R1")]),
            {"k": (1, 1), "options": {"direction": "all"}},
            "counts edges",
        ),
        (nx.path_graph(3), {"total_fetches": 2}, "drop --total-fetches"),
    ],
)
def test_refusals_name_the_next_step(source, arguments, words):
    with pytest.raises(UsageError, match=words):
        localcore.extract(source, **arguments)
