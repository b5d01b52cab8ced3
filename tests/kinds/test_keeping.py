"""Weights in what is stored: the memo, certificates and a saved `PartialGraph`."""

import copy
import json
import shutil

import pytest

import localcore
from localcore import Estimator, LocalcoreError, PartialGraph, UsageError
from tests.kinds.cases import FEW, Case, holds
from tests.kinds.definition import s_cores
from tests.reference import ROOT

STORED = ROOT / "tests" / "stored"
WEIGHTED = {"weight": True}
SAMPLE = {
    "a": {"b": 0.1, "c": 0.2, "d": 1e-9},
    "b": {"a": 0.1, "c": 1e9},
    "c": {"a": 0.2, "b": 1e9},
    "d": {"a": 1e-9},
}
SAMPLE_CORES = {"a": 0.3, "b": 1e9, "c": 1e9, "d": 1e-9}


def proved(rows):
    return {row.vertex: row.lower for row in rows if row.exact}


def test_crawls_with_other_weights_or_none_never_mix():
    graph = Case(1).graph
    for u, v, data in graph.edges(data=True):
        data |= {"x": (u + v) % 3, "one": 1}
    for is_again in False, True:
        for name in "one", "w", "x":
            lists = {v: {u: data[name] for u, data in graph[v].items()} for v in graph}
            options = {} if name == "one" else {"weight": name}
            rows = localcore.core_numbers(graph.__getitem__, graph, options=options, cache_key="g")
            assert proved(rows) == s_cores(lists)
            assert is_again == (sum(row.fetches for row in rows) == 0)


@pytest.mark.parametrize("seed", FEW)
def test_later_runs_carry_on_and_pay_for_no_page_twice(seed):
    case = Case(seed, 20)
    for at, (source, options) in enumerate([*case.sources()][:2]):
        settings = {"options": options, "cache_key": str(at)}
        for _ in range(100):
            rows = localcore.core_numbers(source, case.graph, total_fetches=15, **settings)
            assert all(holds(row, case.cores[row.vertex]) for row in rows)
            if all(row.exact for row in rows):
                break
        assert proved(rows) == case.cores
        offline = localcore.core_numbers(source, offline=True, **settings)
        assert all(holds(row, case.cores[row.vertex]) for row in offline)
        rows = localcore.core_numbers(source, case.graph, **settings)
        assert (proved(rows), sum(row.fetches for row in rows)) == (case.cores, 0)


@pytest.mark.parametrize("seed", FEW)
def test_compare_and_a_renewal_see_a_change_of_weight_alone(seed):
    case = Case(seed, 20)
    lists, options = case.lists, {"weight": True, "direction": case.way}
    settings = {"options": options, "cache_key": "g"}
    for snapshot in "then", "renewed":
        localcore.core_numbers(case.neighbors, lists, snapshot=snapshot, **settings)
    edges = [(v, u) for v in lists for u in lists[v]]
    for v, u in case.rng.sample(edges, 4):
        lists[v][u] = case.rng.choice([0, 0.3, 50])
        if case.way == "either":
            lists[u][v] = lists[v][u]
    now = s_cores(lists)
    rows = localcore.compare(case.neighbors, lists, before="then", snapshot="now", **settings)
    assert {row.vertex: row.change for row in rows} == {
        v: "rose" if now[v] > core else "fell" if now[v] < core else "same"
        for v, core in case.cores.items()
    }
    rows = localcore.core_numbers(case.neighbors, lists, snapshot="renewed", max_age=0, **settings)
    assert proved(rows) == now


@pytest.mark.parametrize(("before", "now"), [(2, 1), (1, 2)])
async def test_a_renewal_sees_an_equal_weight_come_more_or_less_often(before, now):
    def neighbors(v):
        return [("b" if v == "a" else "a", 0.5)] * times

    for times, changed in (before, 0), (now, 2), (now, 0):
        async with Estimator(neighbors, options=WEIGHTED, cache_key="g", refresh=True) as graph:
            assert (await graph.core("a")).lower == (await graph.core("b")).lower == times / 2
        assert graph.stats.changed_lists == changed


async def test_a_certificate_holds_only_for_its_own_weights():
    async with Estimator(SAMPLE.get, options=WEIGHTED) as graph:
        document = json.loads(json.dumps(await graph.certificate("a")))
    for claim in {"lower": 0.1 + 0.2, "upper": None}, {"lower": 0, "upper": 0.29999999999999993}:
        with pytest.raises(LocalcoreError, match="invalid"):
            localcore.verify(document | claim)
    for weight in 0.09, 0.11:
        other = copy.deepcopy(SAMPLE)
        other["a"]["b"] = other["b"]["a"] = weight
        with pytest.raises(LocalcoreError, match="invalid"):
            localcore.verify(document, other.get, options=WEIGHTED)
    with pytest.raises(UsageError, match="the same --weight"):
        localcore.verify(document, SAMPLE.get)


def test_the_stored_memo_opens_whole(cache_dir):
    shutil.copytree(STORED / "cache-3-weighted", cache_dir)
    rows = localcore.core_numbers({}.get, SAMPLE, options=WEIGHTED, cache_key="sample")
    assert (proved(rows), sum(row.fetches for row in rows)) == (SAMPLE_CORES, 0)
    rows = localcore.estimate({}.get, ["a"], 0, options=WEIGHTED, cache_key="sample")
    assert rows[0].k_hat == 0.300000001


def test_the_stored_certificate_verifies():
    stated = localcore.verify(STORED / "certificate-v3.json", SAMPLE.get, options=WEIGHTED)
    assert (stated.vertex, stated.lower, stated.upper) == ("a", 0.3, 0.3)


def test_the_stored_partial_graph_carries_on():
    known = PartialGraph.load(STORED / "partial-graph-2.json")
    assert (known.bounds("a"), known.wanted("a")) == ((0.3, 0.300000001), ["d"])
    known.add("d", SAMPLE["d"])
    assert {v: known.bounds(v)[1] for v in SAMPLE} == SAMPLE_CORES
