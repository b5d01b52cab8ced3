import random
import statistics

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from localcore import LocalcoreError
from localcore.experiments import bits, effect, variance
from tests.experiments.definitions import (
    KINDS,
    Service,
    assignments,
    enumerated,
    exposed,
    villages,
)


def rows_of(clusters, treated):
    return [(v, name, v in treated) for v, name in clusters.items()]


def experiment(graph, clusters, seed, k=3):
    """Treatment adds 1, and being in the treated k-core 2 more; the control k-core gets neither."""
    rng = random.Random(seed)
    chosen = {name for name in sorted(set(clusters.values())) if rng.random() < 0.5}
    treated = {v for v in graph if clusters[v] in chosen}
    inside = exposed(graph, treated, k)["core"]
    outcomes = {v: rng.gauss(2, 1) + (v in treated) + 2 * (v in inside) for v in graph}
    return rows_of(clusters, treated), outcomes


@pytest.mark.parametrize("kind", KINDS)
def test_horvitz_thompson_is_unbiased_under_full_enumeration(kind):
    graph, p = nx.gnm_random_graph(11, 19, seed=3), 0.4
    clusters = {v: v % 4 for v in graph}
    rng = random.Random(1)
    if_treated, if_control = ({v: rng.uniform(0, 9) for v in graph} for _ in range(2))
    chances = enumerated(graph, clusters, 2, p)
    population = [v for v in graph if chances[v, kind] > 0]
    mean = 0
    for treated, chance in assignments(clusters, p):
        # What an unexposed vertex shows must not matter.
        outcomes = dict.fromkeys(graph, 1000.0)
        outcomes |= {v: if_treated[v] for v in exposed(graph, treated, 2)[kind]}
        outcomes |= {v: if_control[v] for v in exposed(graph, set(graph) - treated, 2)[kind]}
        design = {"k": 2, "p": p, "kind": kind, "min_probability": 0, "trials": 64}
        result = effect(graph, rows_of(clusters, treated), outcomes, **design)
        assert (result.population, result.sampled) == (population, 0)
        mean += chance * result.horvitz_thompson.effect
    assert mean == pytest.approx(statistics.mean(if_treated[v] - if_control[v] for v in population))


def test_the_variance_is_aronow_and_samii_s_and_conservative():
    rng = np.random.default_rng(1)
    flags = rng.random((9, 12)) < 0.3
    flags = np.vstack([flags, flags[:2], ~flags[:3]])
    values = rng.normal(size=len(flags))
    chance, joint = flags.mean(axis=1), flags.astype(float) @ flags.T / 12
    estimates = []
    for real in flags.T:
        by_pairs = sum(
            values[i] ** 2 * chance[i]
            if joint[i, j] == 0
            else real[j] * values[i] * values[j] * (1 - chance[i] * chance[j] / joint[i, j])
            for i in np.flatnonzero(real)
            for j in range(len(flags))
        )
        estimates += variance.variances(bits.pack(flags), 12, real, values[:, None]).tolist()
        assert estimates[-1] == pytest.approx(by_pairs)
    assert np.mean(estimates) >= np.var(values @ flags)


def test_the_variance_of_thousands_of_units_is_the_sum_over_their_pairs():
    rng = np.random.default_rng(1)
    flags = rng.random((2500, 200)) < rng.uniform(0.02, 0.9, (2500, 1))
    real, values = flags[:, 0], rng.normal(size=len(flags))
    chance, joint = flags.mean(axis=1), flags.astype(float) @ flags.T / 200
    seen = np.ix_(real, real)
    pairs = values[real] @ (1 - np.outer(chance, chance)[seen] / joint[seen]) @ values[real]
    apart = ((joint == 0).sum(axis=1) * chance * values**2)[real].sum()
    found = variance.variances(bits.pack(flags), 200, real, values[:, None])
    assert apart > 0 and found == pytest.approx(pairs + apart)


def test_intervals_cover_a_planted_effect_that_the_naive_difference_misses():
    graph, clusters = villages(50, 6, seed=2)
    results = [
        effect(graph, *experiment(graph, clusters, seed), k=3, p=0.5, trials=640)
        for seed in range(60)
    ]
    for name in ("horvitz_thompson", "hajek"):
        estimates = [getattr(result, name) for result in results]
        assert sum(e.low <= 3 <= e.high for e in estimates) >= 0.9 * len(results)
        error = statistics.stdev(e.effect for e in estimates)
        assert statistics.mean(e.effect for e in estimates) == pytest.approx(3, abs=error / 3)
        assert statistics.mean(e.standard_error for e in estimates) < 2.5 * error
    assert statistics.mean(result.naive.effect for result in results) < 2.5


def test_the_report_says_who_is_covered():
    graph = nx.disjoint_union_all([nx.complete_graph(3)] * 3 + [nx.path_graph(2)])
    clusters = {0: "a", 1: "a", 2: "a", 3: "b", 4: "b", 5: "c", 6: "d", 7: "e", 8: "f"}
    clusters |= {9: "g", 10: "g"}
    outcomes = {v: float(v) for v in graph}
    result = effect(graph, rows_of(clusters, {0, 1, 2}), outcomes, k=2, p=0.5, min_probability=0.2)
    assert result.population == [0, 1, 2, 3, 4, 5]
    assert result.left_out == dict.fromkeys([6, 7, 8], "too seldom exposed") | dict.fromkeys(
        [9, 10], "cannot be exposed"
    )
    assert [(s.vertex, s.weight) for s in result.largest_weights[2:4]] == [(5, 4), (0, 2)]
    assert [e.effect for e in result.estimates] == [(3 * 2 - 12 * 4) / 6, 1 - 4, 1 - 6.5]
    assert "the 6 of 11 vertices" in str(result)


def test_a_service_gives_the_same_and_private_lists_narrow_the_population():
    graph, clusters = villages(20, 6, seed=1)
    data = experiment(graph, clusters, 1)
    whole, service = effect(graph, *data, k=3, p=0.5), Service(graph)
    assert effect(service, *data, k=3, p=0.5) == whole
    assert sorted(service.asked) == sorted(graph)
    private = whole.population[0]
    partial = effect(Service(graph, [private]), *data, k=3, p=0.5)
    assert partial.left_out[private] == "in doubt from unread lists"
    assert set(partial.population) < set(whole.population)
    for v in partial.population:
        assert partial.subjects[v].exposed == whole.subjects[v].exposed
        chance = whole.subjects[v].treated_probability
        assert partial.subjects[v].treated_probability == pytest.approx(chance, abs=0.04)


def test_the_tables_may_spell_ids_as_the_user_does_and_not_as_the_service():
    graph, clusters = villages(8, 5, seed=1)
    graph = nx.relabel_nodes(graph, "user{}".format)
    service = Service(graph)
    service.canonical = str.lower
    rows, outcomes = experiment(graph, {f"user{v}": name for v, name in clusters.items()}, 1)
    typed = [(v.title(), *rest) for v, *rest in rows], {v.title(): y for v, y in outcomes.items()}
    found = effect(service, *typed, k=2, p=0.5)
    assert found.estimates == effect(graph, rows, outcomes, k=2, p=0.5).estimates

    service.asked.clear()
    with pytest.raises(LocalcoreError, match="row 41: vertex 'user0' is also in row 1"):
        effect(service, [*typed[0], rows[0]], typed[1] | {"user0": 1}, k=2, p=0.5)
    assert not service.asked


def test_an_arm_without_exposure_has_no_interval(caplog):
    graph = nx.complete_graph(4)
    result = effect(graph, [(v, "a", True) for v in graph], dict.fromkeys(graph, 1), k=2, p=0.5)
    assert [(e.effect, e.low) for e in result.estimates] == [(2, None), (None, None), (None, None)]
    assert "no exposed vertex" in caplog.text


@pytest.mark.parametrize(("giant", "has_interval"), [(2, True), (200, False)])
def test_a_cluster_that_outweighs_the_rest_leaves_no_interval(caplog, giant, has_interval):
    graph = nx.disjoint_union_all([nx.path_graph(size) for size in [giant] + [2] * 19])
    parts = enumerate(nx.connected_components(graph))
    assignment = [(v, name, name % 2) for name, part in parts for v in part]
    result = effect(graph, assignment, {v: v % 3 for v in graph}, k=1, p=0.5)
    assert result.hajek.effect is not None
    assert (result.hajek.low is not None) == (not caplog.text) == has_interval
    assert has_interval or "equivalent of 0.7 equal clusters" in caplog.text


@pytest.mark.parametrize(("cliques", "fewest_given"), [(6, 0), (10, 20), (20, 38)])
def test_intervals_from_few_clusters_cover_or_are_not_given(cliques, fewest_given):
    graph, rng, given = nx.ring_of_cliques(cliques, 5), random.Random(1), []
    for _ in range(40):
        arms = [rng.random() < 0.5 for _ in range(cliques)]
        assignment = [(v, v // 5, arms[v // 5]) for v in graph]
        outcomes = {v: v // 5 + 2 * arms[v // 5] for v in graph}
        hajek = effect(graph, assignment, outcomes, k=3, p=0.5, trials=128).hajek
        given += [hajek.low <= 2 <= hajek.high] if hajek.low is not None else []
    assert len(given) >= fewest_given
    assert sum(given) >= 0.93 * len(given)


@pytest.mark.parametrize("freedom", [3, 4.5, 10, 1000])
def test_student_s_point(freedom):
    assert variance.t_95(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=0.002)


def test_an_unlikely_p_earns_a_warning(caplog):
    graph, clusters = villages(60, 3, seed=1)
    effect(graph, *experiment(graph, clusters, 1), k=1, p=0.1, trials=64)
    assert "check p" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 9}, "no vertex has a chance"),
        ({"min_probability": 0.5}, "min_probability must be"),
        ({"trials": 0}, "come from trials"),
        ({"outcomes": {0: 1, 1: 1}}, r"vertex '2' of the assignment \(row 3 there\) has no row"),
        ({"outcomes": {0: 1, 1: float("nan"), 2: 1}}, "row 2: the outcome cell is empty"),
        ({"assignment": {0: "a"}}, "rows of vertex, cluster, treated"),
    ],
)
def test_wrong_calls(arguments, message):
    graph = nx.path_graph(3)
    data = {"assignment": [(v, v, v > 0) for v in graph], "outcomes": dict.fromkeys(graph, 1)}
    with pytest.raises(LocalcoreError, match=message):
        effect(graph, **data | {"k": 1, "p": 0.5} | arguments)
