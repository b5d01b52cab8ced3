import math
import pickle
import random

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from localcore import LocalcoreError
from localcore.experiments import bits, cluster, draws, exposure
from localcore.experiments.design import Design
from localcore.experiments.probabilities import Question
from tests.experiments.definitions import (
    KINDS,
    Service,
    clustered_graphs,
    enumerated,
    exposed,
    villages,
)
from tests.reference import graph_path, needs_shared, shared_graph

designs = st.fixed_dictionaries(
    {
        "k": st.integers(0, 4),
        "p": st.sampled_from([0.25, 0.5, 0.7]),
        "arm": st.sampled_from(["treated", "control"]),
    }
)


def assert_ordered(rows):
    for at in range(0, len(rows), 4):
        degree, pruned, neighbor, core = (row.probability for row in rows[at : at + 4])
        assert core <= neighbor <= pruned <= degree


def test_the_six_cycle():
    rows = exposure(nx.cycle_graph(6), [0], k=2, p=0.5, clusters="singletons")
    assert [(r.kind, r.probability, r.method) for r in rows] == [
        ("degree", 1 / 8, "exact"),
        ("pruned", 1 / 8, "exact"),
        ("neighbor", 1 / 32, "exact"),
        ("core", 1 / 64, "exact"),
    ]


@settings(max_examples=35)
@given(clustered_graphs(), designs)
def test_all_kinds_equal_full_enumeration(case, design):
    graph, clusters = case
    truth = enumerated(graph, clusters, **design)
    rows = exposure(graph, clusters=clusters, **design)
    assert [(r.vertex, r.kind) for r in rows] == [(v, kind) for v in graph for kind in KINDS]
    for row in rows:
        assert row.method == "exact"
        assert row.low == row.high == row.probability == pytest.approx(truth[row.vertex, row.kind])
    assert_ordered(rows)


@pytest.mark.parametrize("seed", range(2))
def test_branching_past_the_first_levels_equals_full_enumeration(seed):
    graph = nx.gnm_random_graph(11, 25, seed=seed)
    truth = enumerated(graph, {v: v for v in graph}, 3, 0.6)
    rows = exposure(graph, k=3, p=0.6, clusters="singletons")
    assert {row.method for row in rows} == {"exact"}
    assert [r.probability for r in rows] == pytest.approx([truth[r.vertex, r.kind] for r in rows])


@settings(max_examples=20)
@given(clustered_graphs(), designs, st.sampled_from([None, *KINDS]))
def test_a_service_gives_the_rows_of_the_whole_graph(case, design, kind):
    graph, clusters = case
    design = design | {"clusters": clusters, "kind": kind}
    assert exposure(Service(graph), graph, **design) == exposure(graph, **design)


@settings(max_examples=35)
@given(clustered_graphs(10), designs, st.booleans(), st.integers(0, 999))
def test_private_and_unread_lists_give_proved_intervals(case, design, by_net, seed):
    graph, clusters = case
    rng = random.Random(seed)
    if by_net:
        clusters = {row.vertex: row.cluster for row in cluster(graph, seed=0)}
    truth = enumerated(graph, clusters, **design)
    service = Service(graph, [v for v in graph if rng.random() < 0.2])
    limit = rng.choice([None, 1, 3, 6])
    given_clusters = "3net" if by_net else clusters
    for row in exposure(service, graph, clusters=given_clusters, max_fetches=limit, **design):
        assert row.low - 1e-12 <= truth[row.vertex, row.kind] <= row.high + 1e-12
        assert (row.method == "exact") == (row.probability is not None)


def test_the_run_budget_holds_across_vertices_and_the_cache_serves_offline():
    graph = nx.gnm_random_graph(8, 16, seed=1)
    design = {"k": 3, "p": 0.5, "clusters": "singletons", "cache_key": "eight", "trials": 64}
    service = Service(graph)
    rows = exposure(service, graph, total_fetches=4, **design)
    assert len(service.asked) == 4
    assert {row.method for row in rows} == {"exact", "bounds"}
    for row, truth in zip(rows, exposure(graph, **design), strict=True):
        assert row.low <= truth.probability <= row.high
    assert exposure(service, graph, **design) == exposure(service, graph, offline=True, **design)
    assert sorted(service.asked) == sorted(graph)


def test_two_private_lists_in_a_clique():
    service = Service(nx.complete_graph(4), private=[2, 3])
    rows = exposure(service, [0, 3, 9], k=3, p=0.5, clusters="singletons", kind=["degree", "core"])
    assert [(r.probability, r.low, r.high, r.method) for r in rows] == [
        (1 / 16, 1 / 16, 1 / 16, "exact"),
        (None, 0, 1 / 16, "bounds"),
        *[(None, 0, 0.5, "hidden")] * 2,
        *[(None, None, None, "missing")] * 2,
    ]


@pytest.mark.parametrize("arm", ["treated", "control"])
def test_sampled_rows_count_the_trials_as_the_definitions_do(arm):
    graph = nx.random_regular_graph(8, 80, seed=1)
    words = draws.trial_words(draws.keys_of(graph), 4, 0.5, range(2))
    flags = bits.unpack(words, 100) ^ (arm == "control")
    in_arm = [{v for v, flag in zip(graph, column, strict=True) if flag} for column in flags.T]
    outcomes = [exposed(graph, vertices, 3) for vertices in in_arm]
    design = {"k": 3, "p": 0.5, "arm": arm, "clusters": "singletons", "trials": 100, "seed": 4}
    for row in exposure(graph, kind=["neighbor", "core"], **design):
        hits = sum(row.vertex in outcome[row.kind] for outcome in outcomes)
        assert row.method == "monte-carlo"
        assert row.probability == pytest.approx(0.5 * hits / sum(row.vertex in s for s in in_arm))


def test_sampled_intervals_cover_the_truth():
    # In a clique, every kind is exposure by degree.
    truth = 0.3 * sum(math.comb(39, j) * 0.3**j * 0.7 ** (39 - j) for j in range(14, 40))
    design = {"k": 14, "p": 0.3, "clusters": "singletons", "kind": "core", "trials": 500}
    rows = [exposure(nx.complete_graph(40), [0], seed=seed, **design)[0] for seed in range(40)]
    assert {row.method for row in rows} == {"monte-carlo"}
    assert sum(row.low <= truth <= row.high for row in rows) >= 36
    assert max(row.high - row.low for row in rows) < 0.06


@pytest.mark.parametrize("clusters", ["3net", "singletons", "villages"])
def test_a_sampled_row_depends_on_nothing_but_its_vertex(clusters, monkeypatch):
    monkeypatch.setattr("localcore.experiments.network_probabilities.MAX_CLUSTERS", 5)
    graph, homes = villages(20, 8, seed=1)
    clusters = homes if clusters == "villages" else clusters
    design = {"k": 4, "p": 0.6, "clusters": clusters, "trials": 64, "seed": 3}
    whole = exposure(graph, **design)
    assert_ordered(whole)
    asked = [row.vertex for row in whole if row.method == "monte-carlo"][::10][:2]
    rows = [row for v in asked for row in whole[4 * v : 4 * v + 4]]
    assert len(asked) == 2
    assert exposure(Service(graph), asked, **design) == rows
    backwards = nx.empty_graph(reversed(list(graph)))
    backwards.add_edges_from(graph.edges)
    assert exposure(backwards, asked, **design) == rows


def test_without_trials_the_rows_are_proved_bounds():
    graph = nx.gnm_random_graph(60, 300, seed=1)
    design = {"k": 4, "p": 0.5, "clusters": "singletons"}
    proved, sampled = exposure(graph, trials=0, **design), exposure(graph, trials=9999, **design)
    assert {row.method for row in proved} == {"exact", "bounds"}
    for bounds, estimate in zip(proved, sampled, strict=True):
        assert bounds.low <= estimate.probability <= bounds.high


def test_a_hub_is_sampled_from_few_of_its_lists():
    service = Service(nx.wheel_graph(2001))
    design = {"k": 3, "p": 0.5, "clusters": "singletons", "trials": 500}
    (row,) = exposure(service, [0], kind="neighbor", **design)
    assert (row.method, row.probability) == ("monte-carlo", 0.5)
    assert len(service.asked) < 300


def test_branches_with_the_same_future_are_merged():
    # 30 clusters matter, but each of the root's 5 children depends on its own 5 leaves alone.
    tree = nx.balanced_tree(5, 2)
    child = 0.3 * sum(math.comb(5, j) * 0.3**j * 0.7 ** (5 - j) for j in range(2, 6))
    root = 0.3 * sum(math.comb(5, j) * child**j * (1 - child) ** (5 - j) for j in range(3, 6))
    design = {"k": 3, "p": 0.3, "clusters": "singletons", "kind": "neighbor"}
    (row,) = exposure(tree, [0], **design)
    assert (row.method, row.probability) == ("exact", pytest.approx(root, rel=1e-11))
    assert exposure(Service(tree), [0], **design) == [row]


def test_a_long_ring_is_followed_to_its_end():
    (row,) = exposure(
        Service(nx.cycle_graph(90)),
        [0],
        k=2,
        p=0.5,
        clusters={v: v // 30 for v in range(90)},
        kind="core",
    )
    assert (row.probability, row.method) == (1 / 8, "exact")


@pytest.mark.parametrize(
    ("kind", "k", "lists"), [("degree", 3, 1), ("core", 30, 1), ("pruned", 3, 4), ("core", 3, 4)]
)
def test_lists_read_where_the_own_cluster_decides(kind, k, lists):
    service = Service(nx.ring_of_cliques(50, 10))
    clusters = {v: v // 10 for v in service.graph}
    (row,) = exposure(service, [5], k=k, p=0.5, clusters=clusters, kind=kind)
    assert (row.probability, row.method) == (0.5 * (k == 3), "exact")
    assert len(service.asked) <= lists


def test_a_saved_three_net_gives_the_same_rows():
    graph = nx.connected_watts_strogatz_graph(400, 6, 0.1, seed=1)
    design = {"k": 4, "p": 0.5, "seed": 7, "kind": "core"}
    rows = exposure(graph, degree_biased=True, **design)
    assert "monte-carlo" in {row.method for row in rows}
    assert exposure(graph, clusters=cluster(graph, seed=7, degree_biased=True), **design) == rows


def test_a_question_can_be_sent_to_another_process():
    for clusters in ("3net", "singletons", {1: "a"}):
        question = Question.of(Design(2, 0.5), None, clusters, False, None)
        assert pickle.loads(pickle.dumps(question)) == question


@needs_shared
def test_the_power_grid_is_exact_throughout():
    k, seed = 4, 1
    rows = exposure(graph_path("wpg"), k=k, p=0.25, seed=seed)
    assert {row.method for row in rows} == {"exact"}
    assert_ordered(rows)
    core = nx.k_core(shared_graph("wpg"), k)
    homes = {r.vertex: r.cluster for r in cluster(graph_path("wpg"), seed=seed) if r.vertex in core}
    truth = enumerated(core, homes, k, 0.25)
    found = {r.vertex: r.probability for r in rows if r.kind == "core" and r.probability}
    assert found == pytest.approx({v: truth[v, "core"] for v in core})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": -1}, "whole number"),
        ({"k": 2.5}, "whole number"),
        ({"p": 25}, "between 0 and 1"),
        ({"p": math.nan}, "between 0 and 1"),
        ({"kind": "neighbour"}, "one of degree"),
        ({"arm": "both"}, "'treated' or 'control'"),
        ({"trials": 10**9}, "limit"),
        ({"clusters": "singletons", "degree_biased": True}, "3-net"),
        ({"kind": "core", "plot": "gaps.png"}, "all four"),
        ({"clusters": {0: "a", 1: "a"}}, "vertex '2' of the graph has no row"),
    ],
)
def test_wrong_calls(arguments, message):
    with pytest.raises(LocalcoreError, match=message):
        exposure(nx.path_graph(3), **{"k": 1, "p": 0.5} | arguments)
