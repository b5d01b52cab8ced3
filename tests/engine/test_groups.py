"""`innermost`, `community` and a crawl's bounds, against networkx and igraph."""

import itertools
import math

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import localcore
from localcore import LocalcoreError
from localcore.testing import serve
from tests.cli.running import LESMIS, rows, run
from tests.fakes import Batched, Paged, Remote, directed
from tests.reference import digraphs, graphs, out_cores

any_graph = graphs(20) | digraphs(20)
private = st.sets(st.integers(1, 19), max_size=3)
budgets = st.none() | st.integers(0, 25)
KARATE = nx.karate_club_graph()


def cores_of(graph):
    return out_cores(graph) if graph.is_directed() else nx.core_number(graph)


def source_of(graph, page_size, hidden):
    source = Paged(graph, page_size, hidden=hidden) if page_size else Batched(graph, hidden=hidden)
    return directed(source) if graph.is_directed() else source


def reached(graph, vertex):
    return nx.single_source_shortest_path_length(graph, vertex) if vertex in graph else {}


def assert_hold(found, cores):
    for row in found:
        assert row.lower <= cores[row.vertex] <= (math.inf if row.upper is None else row.upper)
        assert row.exact == (row.lower == row.upper)


@settings(max_examples=75)
@given(any_graph, st.sampled_from([0, 1, 3]), private, budgets, st.none() | st.integers(1, 5))
def test_innermost_never_overstates(graph, page_size, hidden, budget, top):
    source, cores = source_of(graph, page_size, hidden), cores_of(graph)
    found = localcore.innermost(source, [0], top, budget)
    assert_hold(found.rows, cores)
    lowers = [row.lower for row in found.rows]
    assert lowers == sorted(lowers, reverse=True) and found.lower == max(lowers, default=0)
    assert found.upper is None and len(found.rows) <= (top or math.inf)
    assert len(source.asked) <= (math.inf if budget is None else budget)
    if budget is None and not hidden:
        part = {v: cores[v] for v in reached(graph, 0)}
        assert found.lower == max(part.values())
        assert top or {r.vertex for r in found.rows} == {v for v in part if part[v] == found.lower}


@settings(max_examples=40)
@given(any_graph, st.none() | st.integers(1, 25))
def test_innermost_of_a_whole_graph_is_exact(graph, top):
    options, cores = {"direction": "out" if graph.is_directed() else None}, cores_of(graph)
    found = localcore.innermost(graph, top=top, options=options)
    ranked = sorted(cores.values(), reverse=True)
    assert found.lower == found.upper == ranked[0]
    assert [cores[row.vertex] for row in found.rows] == ranked[: top or ranked.count(ranked[0])]
    assert_hold(found.rows, cores)


def test_innermost_carries_on_from_the_cache():
    graph = nx.powerlaw_cluster_graph(300, 4, 0.5, seed=1)
    source = Remote(graph, name="graph")
    depths = [localcore.innermost(source, seeds, max_fetches=4).lower for seeds in ([299], [], [])]
    assert depths[0] < depths[2] and len(set(source.asked)) == len(source.asked) == 12


def test_innermost_follows_a_lead_to_a_clique_away_from_the_hubs():
    graph = nx.barabasi_albert_graph(3000, 6, seed=1)
    graph.add_edges_from(itertools.combinations([20, 30, *range(2980, 2993)], 2))
    assert localcore.innermost(Remote(graph), [1500], max_fetches=120).lower == 14


@settings(max_examples=125)
@given(any_graph, st.sampled_from([0, 1, 3]), private, budgets, st.none() | st.integers(0, 4))
def test_community_lists_only_members_and_all_when_complete(graph, page_size, hidden, budget, k):
    source, cores = source_of(graph, page_size, hidden), cores_of(graph)
    found = localcore.community(source, 0, k, budget)
    members = reached(graph.subgraph(v for v in graph if cores[v] >= found.k), 0)
    listed = [row.vertex for row in found.rows]
    assert_hold(found.rows, cores)
    assert all(row.lower >= found.k for row in found.rows)
    assert len(listed) == len(set(listed)) and set(listed) <= set(members)
    assert len(source.asked) <= (math.inf if budget is None else budget)
    if found.complete:
        assert [members[v] for v in listed] == sorted(members.values())
    if k is None and listed:
        assert found.k == found.rows[0].lower
    if budget is None and not hidden:
        assert found.complete and found.k == (cores[0] if k is None else k)


def test_k_rises_with_the_vertexs_lower_bound():
    found = localcore.community(Remote(nx.complete_graph(10)), 0, max_fetches=10)
    assert (found.k, len(found.rows), found.complete) == (9, 10, True)


def test_an_id_that_nothing_shows_is_no_member_of_the_0_core():
    assert localcore.community(Remote(KARATE), "nobody", max_fetches=0).rows == []


@settings(max_examples=40)
@given(any_graph, st.none() | st.integers(0, 4))
def test_community_from_the_arrays(graph, k):
    options, cores = {"direction": "out" if graph.is_directed() else None}, cores_of(graph)
    found = localcore.community(graph, 0, k, options=options)
    members = reached(graph.subgraph(v for v in graph if cores[v] >= found.k), 0)
    assert found.complete and found.k == (cores[0] if k is None else k)
    assert [members[row.vertex] for row in found.rows] == sorted(members.values())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: localcore.innermost(Remote(KARATE)), "name a seed"),
        (lambda: localcore.innermost(KARATE, max_fetches=3), "name a seed"),
        (lambda: localcore.innermost(Remote(KARATE), ["nobody"]), "no seed is a vertex"),
        (lambda: localcore.innermost(KARATE, "ab"), r"write \['ab'\]"),
        (lambda: localcore.innermost(KARATE, top=0), "top must be"),
        (lambda: localcore.community(KARATE, "nobody"), "no vertex 'nobody'"),
        (lambda: localcore.community(Remote(KARATE), "nobody", 2), "no vertex 'nobody'"),
        (lambda: localcore.community(KARATE, 0, -1), "k must be"),
    ],
)
def test_a_wrong_call_is_explained(call, message):
    with pytest.raises(LocalcoreError, match=message):
        call()


def test_the_commands_say_what_is_and_is_not_proved():
    assert "the degeneracy is 9\n" in run("innermost", LESMIS).stderr
    said = run("innermost", LESMIS, "Myriel", "--max-fetches", 5).stderr
    assert "a deeper core may lie unread" in said and "the depth last rose" in said
    assert "the whole of" in run("community", LESMIS, "Myriel").stderr
    assert "more may be" in run("community", LESMIS, "Myriel", "--max-fetches", 12).stderr
    assert "is not in the 9-core" in run("community", LESMIS, "Myriel", "-k", 9).stderr


def test_a_run_that_finds_nothing_deeper_does_not_claim_a_rise():
    with serve(KARATE) as server:
        assert "the depth last rose" in run("innermost", server.url, 0, "--max-fetches", 20).stderr
        assert "did not rise" in run("innermost", server.url, "--max-fetches", 2).stderr
    assert "rose" not in run("innermost", server.url, "--offline").stderr


def test_a_private_start_fails_the_command_and_a_private_member_does_not():
    with serve(KARATE, private=[33]) as server:
        for command in "community", "innermost":
            refused = run(command, server.url, 33)
            assert refused.exit_code == 1 and "its status is hidden" in refused.stderr
            assert "hidden" in {row["status"] for row in rows(command, server.url, 0)}


def test_all_offline_gives_the_bounds_of_every_vertex_of_a_crawl():
    with serve(KARATE, private=[33]) as server:
        rows("estimate", server.url, *range(12), "--delta", 0)
    found = {row["vertex"]: row for row in rows("core", server.url, "--all", "--offline")}
    assert set(found) == {str(u) for v in range(12) for u in [v, *KARATE[v]]}
    for row in rows("core", server.url, *found, "--offline"):
        assert row == found[row["vertex"]]
    limited = rows("core", server.url, "--all", "--offline", "--max-seconds", 60)
    assert limited == list(found.values())
