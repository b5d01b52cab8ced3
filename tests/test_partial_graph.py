import doctest
import math
import random

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from localcore import PartialGraph, partial_graph
from tests.reference import graphs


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


@settings(max_examples=150)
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


@pytest.mark.parametrize("seed", range(4))
def test_lower_bound_keeps_up_one_list_at_a_time_on_a_larger_graph(seed):
    graph = nx.gnm_random_graph(150, 700, seed=seed)
    known, edges = PartialGraph(), nx.Graph()
    for vertex in graph:
        known.add(vertex, graph[vertex])
        edges.add_edges_from(graph.edges(vertex))
        cores = nx.core_number(edges)
        assert [known.bounds(v)[0] for v in range(3)] == [cores.get(v, 0) for v in range(3)]


@settings(max_examples=300)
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


@settings(max_examples=150)
@given(graphs(16), st.randoms(use_true_random=False))
def test_bounds_are_those_of_the_definition_after_lists_are_replaced(graph, dice):
    known = PartialGraph()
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
