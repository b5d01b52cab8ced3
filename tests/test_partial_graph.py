import doctest
import math
import random

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from localcore import LocalcoreError, PartialGraph, partial_graph, verify
from tests.reference import ROOT, digraphs, graphs, out_cores


def bounds_by_definition(known, complete, vertex):
    if vertex not in known:
        return 0, None
    lower = nx.core_number(known)[vertex]
    if vertex not in complete:
        return lower, None
    for threshold in range(known.degree(vertex), -1, -1):
        left = known.copy()
        while doomed := [v for v in left if v in complete and left.degree(v) < threshold]:
            left.remove_nodes_from(doomed)
        if vertex in left:
            return lower, threshold
    raise AssertionError


def parts_of(graph, vertex, size):
    neighbors = list(graph[vertex])
    return [neighbors[i : i + size] for i in range(0, len(neighbors), size)] or [[]]


@settings(max_examples=75)
@given(graphs(16), st.integers(0, 10**6), st.integers(1, 20))
def test_bounds_are_those_of_the_definition_after_every_step(graph, seed, page_size):
    rng = random.Random(seed)
    cores = nx.core_number(graph)
    pages = {v: parts_of(graph, v, page_size) for v in graph}
    known, edges, complete = PartialGraph(), nx.Graph(), set()
    watched = dict.fromkeys(rng.choices(list(graph), k=2), (0, math.inf))
    while pages:
        vertex = rng.choice(list(pages))
        part = pages[vertex].pop()
        edges.add_node(vertex)
        edges.add_edges_from((vertex, u) for u in part)
        known.add(vertex, part, complete=not pages[vertex])
        if not pages[vertex]:
            del pages[vertex]
            complete.add(vertex)
        elif rng.random() < 0.1:
            del pages[vertex]
            known.hide(vertex)
        for v, (was_lower, was_upper) in watched.items():
            lower, upper = known.bounds(v)
            assert (lower, upper) == bounds_by_definition(edges, complete, v)
            watched[v] = lower, math.inf if upper is None else upper
            assert was_lower <= lower <= cores[v] <= watched[v][1] <= was_upper


@pytest.mark.parametrize("seed", range(2))
def test_lower_bound_keeps_up_one_list_at_a_time_on_a_larger_graph(seed):
    graph = nx.gnm_random_graph(150, 700, seed=seed)
    known, edges = PartialGraph(), nx.Graph()
    for vertex in graph:
        known.add(vertex, graph[vertex])
        edges.add_edges_from(graph.edges(vertex))
        cores = nx.core_number(edges)
        assert [known.bounds(v)[0] for v in range(3)] == [cores.get(v, 0) for v in range(3)]


@settings(max_examples=100)
@given(graphs(30), st.integers(1, 30), st.integers(1, 5), st.sets(st.integers(0, 29), max_size=4))
def test_following_wanted_ends_with_the_core_number(graph, page_size, batch, hidden):
    core = nx.core_number(graph)[0]
    pages = {v: parts_of(graph, v, page_size) for v in graph}
    known, met_hidden = PartialGraph(), False
    while wanted := known.wanted(0):
        for vertex in wanted[:batch]:
            if vertex in hidden:
                known.hide(vertex)
                met_hidden = True
            else:
                known.add(vertex, pages[vertex].pop(), complete=not pages[vertex])
            lower, upper = known.bounds(0)
            assert lower <= core <= (math.inf if upper is None else upper)
    if not met_hidden:
        assert known.bounds(0) == (core, core)


def test_a_contradicted_list_counts_as_incomplete():
    known = PartialGraph()
    known.add("d", [])
    assert known.bounds("d") == (0, 0)
    for vertex in "abc":
        known.add(vertex, list("abcd"))
    assert known.bounds("d") == (3, None)
    assert known.bounds("a") == (3, 3)


def test_a_late_part_reopens_a_list():
    known = PartialGraph()
    known.add("a", ["b"])
    assert known.bounds("a") == (1, 1)
    known.add("a", ["c"], complete=False)
    assert known.bounds("a") == (1, None)
    known.add("a", [])
    assert known.bounds("a") == (1, 2)


def test_a_hidden_list_can_still_arrive():
    known = PartialGraph()
    known.hide("a")
    assert known.wanted("a") == []
    known.add("a", ["b", "a", "b"])
    assert known.bounds("a") == (1, 1)


def test_a_string_is_not_a_list():
    with pytest.raises(TypeError, match=r"write \['bob'\]"):
        PartialGraph().add("a", "bob")


def test_the_docstring_is_true():
    result = doctest.testmod(partial_graph)
    assert result.attempted and not result.failed


@settings(max_examples=75)
@given(graphs(16), st.integers(0, 10**6))
def test_bounds_are_those_of_the_definition_after_lists_are_replaced(graph, seed):
    known, dice = PartialGraph(), random.Random(seed)
    for vertex in graph:
        known.add(vertex, graph[vertex])
    for _ in range(8 if len(graph) > 1 else 0):
        edge = dice.sample(list(graph), 2)
        graph.remove_edge(*edge) if graph.has_edge(*edge) else graph.add_edge(*edge)
        for vertex in edge:
            known.invalidate(vertex)
        rest = graph.subgraph(set(graph) - set(edge))
        for vertex, core in nx.core_number(nx.Graph(rest)).items():
            assert dice.random() < 0.7 or known.bounds(vertex)[0] == core
        for vertex in edge:
            known.add(vertex, graph[vertex])
        for vertex, core in nx.core_number(graph).items():
            assert dice.random() < 0.5 or known.bounds(vertex) == (core, core)


@settings(max_examples=50)
@given(graphs(20) | digraphs(20), st.none() | st.integers(1, 4), st.integers(1, 4))
def test_several_targets_are_settled_and_certified(graph, at_least, batch):
    cores = out_cores(graph) if graph.is_directed() else nx.core_number(graph)
    direction = "out" if graph.is_directed() else "either"
    known, targets = PartialGraph(direction), list(graph)[:3]
    while wanted := known.wanted(*targets, at_least=at_least):
        for vertex in wanted[:batch]:
            known.add(vertex, graph[vertex])
    for v in targets:
        lower, upper = known.bounds(v)
        assert lower <= cores[v] <= (math.inf if upper is None else upper)
        assert lower == upper if at_least is None else lower >= at_least or upper < at_least
        proved = verify(known.certificate(v), graph, options={"direction": direction})
        assert (proved.lower, proved.upper) == (lower, upper)


@pytest.mark.parametrize("seed", range(2))
def test_a_directed_lower_bound_keeps_up_one_list_at_a_time(seed):
    graph = nx.gnm_random_graph(80, 450, seed=seed, directed=True)
    known, arcs = PartialGraph("in"), nx.create_empty_copy(graph)
    for vertex in random.Random(seed).sample(list(graph), len(graph)):
        known.add(vertex, graph.predecessors(vertex))
        arcs.add_edges_from(graph.in_edges(vertex))
        cores = out_cores(arcs.reverse())
        assert [known.bounds(v)[0] for v in range(5)] == [cores[v] for v in range(5)]
    assert set(known.export().edges) == set(graph.edges)


@pytest.mark.parametrize("direction", ["either", "out"])
def test_a_loaded_graph_carries_on_as_the_saved_one(tmp_path, direction):
    dice, path = random.Random(1), tmp_path / "known.json"
    for _ in range(25 if direction == "either" else 5):
        graph = nx.gnp_random_graph(dice.randint(2, 7), 0.7, seed=dice)
        kept, loaded = PartialGraph(direction), PartialGraph(direction)
        for _ in range(20):
            v, choice, is_last = dice.choice(list(graph)), dice.random(), dice.random() < 0.8
            listed = [u for u in graph[v] if dice.random() < 0.75]
            for known in kept, loaded:
                if choice < 0.7:
                    known.add(v, listed, is_last)
                else:
                    (known.hide if choice < 0.8 else known.invalidate)(v)
            loaded.save(path)
            loaded = PartialGraph.load(path)
            assert list(map(loaded.bounds, graph)) == list(map(kept.bounds, graph))


def test_a_list_that_awaits_another_is_loaded_as_incomplete(tmp_path):
    known = PartialGraph()
    known.add("a", ["b"])
    known.invalidate("b")
    known.add("c", ["a"])
    known.save(tmp_path / "known.json")
    loaded = PartialGraph.load(tmp_path / "known.json")
    assert [loaded.bounds(v) for v in "abc"] == [(1, None), (0, None), (1, 1)]


def test_the_export_has_every_vertex_with_its_bounds():
    known = PartialGraph()
    known.add("a", ["b", "c"])
    known.add("b", ["c"], complete=False)
    known.add("alone", [])
    known.bounds("never seen")
    assert dict(known.export().nodes(data=True)) == {
        "a": {"lower": 2, "upper": 2, "whole": True},
        "b": {"lower": 2, "whole": False},
        "c": {"lower": 2, "whole": False},
        "alone": {"lower": 0, "upper": 0, "whole": True},
    }


def test_a_file_of_version_1_loads_and_others_are_explained(tmp_path):
    sample = ROOT / "tests" / "stored" / "partial-graph-1.json"
    known = PartialGraph.load(sample)
    assert [known.bounds(v) for v in ("a", ("c", 1), "x")] == [(2, 2), (2, None), (0, None)]
    assert known.wanted("x") == ["y"]
    for text, cause in [
        (sample.read_text()[:90], "is damaged"),
        (sample.read_text().replace('"either"', '"up"'), "is damaged"),
        ("[]", "not a saved PartialGraph"),
        (sample.read_text().replace('"version":1', '"version":3'), "newer localcore"),
    ]:
        (tmp_path / "known.json").write_text(text)
        with pytest.raises(LocalcoreError, match=cause):
            PartialGraph.load(tmp_path / "known.json")


@pytest.mark.parametrize("hubs", [1, 2])
def test_a_hubs_bounds_are_tight_while_its_followers_are_read(hubs):
    graph = nx.gnm_random_graph(300, 400, seed=1)
    graph.add_edges_from((hub, v) for hub in range(hubs) for v in range(hub + 1, 300))
    known, steps = PartialGraph(), 0
    while wanted := known.wanted(0):
        known.add(wanted[0], graph[wanted[0]])
        if (steps := steps + 1) % 20 == 0:
            peeled = known.export().nodes[0]
            assert known.bounds(0) == (peeled["lower"], peeled["upper"])
    assert known.bounds(0) == (nx.core_number(graph)[0],) * 2


def test_a_long_ranking_is_given_a_part_at_a_time():
    known, batches = PartialGraph(), []
    known.add("hub", range(2500))
    while wanted := known.wanted("hub"):
        batches.append(len(wanted))
        for follower in wanted:
            known.add(follower, ["hub"])
    assert (batches, known.bounds("hub")) == ([1000, 1000, 500], (1, 1))
