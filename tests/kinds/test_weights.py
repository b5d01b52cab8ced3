"""s-cores by search and by arrays, against the definition."""

import itertools
import math

import networkx as nx
import pytest

import localcore
from localcore import Estimator, PartialGraph, UsageError
from tests.cli.running import run
from tests.kinds import definition
from tests.kinds.cases import FEW, SEEDS, Case, Paged, holds
from tests.kinds.definition import k_hats, s_cores, strengths


@pytest.mark.parametrize("seed", SEEDS)
def test_core_numbers_are_those_of_the_definition(seed):
    case = Case(seed)
    degrees = strengths(case.lists)
    for source, options in case.sources():
        for row in localcore.core_numbers(source, list(case.graph), options=options, cache=False):
            core = case.cores[row.vertex]
            assert (row.lower, row.upper, row.exact, row.status) == (core, core, True, "ok")
            assert row.degree in (None, float(degrees[row.vertex]))
    rows = localcore.core_numbers(source, options=options, cache=False)
    assert {row.vertex: row.lower for row in rows} == case.cores


@pytest.mark.parametrize("seed", SEEDS)
async def test_no_budget_makes_a_bound_wrong_and_each_has_a_certificate(seed):
    case = Case(seed)
    v = case.rng.choice(list(case.graph))
    for source, options in case.sources():
        async with Estimator(source, options=options, cache=False) as graph:
            for _ in range(200):
                row = await graph.core(v, max_fetches=2)
                assert holds(row, case.cores[v])
                assert row.exact == (row.lower == row.upper) == (row.status == "ok")
                if row.exact or case.rng.random() < 0.1:
                    proof = localcore.verify(document := await graph.certificate(v))
                    assert proof.lower >= row.lower and (
                        row.upper is None or proof.upper <= row.upper
                    )
                if row.exact:
                    break
        assert row.exact
        assert localcore.verify(document, source, options=options).lower == case.cores[v]


@pytest.mark.parametrize("seed", SEEDS)
def test_estimates_are_those_of_the_definition(seed):
    case, delta = Case(seed, 20), seed % 4
    upper = k_hats(case.lists, delta)
    some = case.rng.sample(list(case.graph), 4)
    expected = [(upper[v], definition.k_breve(case.lists, v, delta), "ok") for v in some]
    for source, options in case.sources():
        rows = localcore.estimate(source, some, delta, True, options=options, cache=False)
        assert [(row.k_hat, row.k_breve, row.status) for row in rows] == expected
    rows = localcore.estimate(source, None, delta, True, options=options, cache=False)
    assert {row.vertex: row.k_hat for row in rows} == upper
    assert [(rows[v].k_hat, rows[v].k_breve, "ok") for v in some] == expected


@pytest.mark.parametrize("seed", FEW)
def test_groups_and_at_least_go_by_the_numbers_that_rows_show(seed):
    case = Case(seed)
    v, depth = case.rng.choice(list(case.graph)), max(case.cores.values())
    k, arcs = case.cores[v], definition.as_digraph(case.lists)
    inside = {u for u in arcs if case.cores[u] >= k}
    for source, options in case.sources():
        settings = {"options": options, "cache": False}
        for level in k, None:
            found = localcore.community(source, v, level, **settings)
            assert (found.k, found.complete) == (k, True)
            assert {row.vertex for row in found.rows} == {v} | nx.descendants(
                arcs.subgraph(inside), v
            )
        rows = localcore.core_numbers(source, list(arcs), at_least=k, **settings)
        assert {row.vertex for row in rows if row.lower >= k} == inside
        assert all(row.upper < k for row in rows if row.vertex not in inside)
        deepest = localcore.innermost(source, list(arcs), **settings)
        assert deepest.lower == depth
        assert {row.vertex for row in deepest.rows} == {u for u in arcs if case.cores[u] == depth}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_partial_graph_has_the_tightest_bounds_after_each_list(seed, tmp_path):
    case = Case(seed, 20)
    known, seen = PartialGraph(case.way, weight=True), {v: {} for v in case.graph}
    unread = set(case.graph)
    for v in case.rng.sample(list(case.graph), len(unread)):
        known.add(v, case.lists[v])
        unread.remove(v)
        seen[v] |= case.lists[v]
        for u, weight in case.lists[v].items() if case.way == "either" else ():
            seen[u][v] = weight
        if case.rng.random() < 0.1:
            known.save(tmp_path / "known.json")
            known = PartialGraph.load(tmp_path / "known.json")
        lower, upper = s_cores(seen), s_cores(seen, unread)
        for u in case.rng.sample(list(case.graph), 4):
            assert known.bounds(u) == (lower[u], upper[u])
    assert localcore.verify(known.certificate(v)).lower == case.cores[v]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_partial_graph_follows_weights_that_change(seed):
    case = Case(seed, 20)
    known, lists = PartialGraph(case.way, weight=True), case.lists
    for _ in range(5):
        for v in case.rng.sample(list(lists), 5):
            while wanted := known.wanted(v):
                known.add(wanted[0], lists[wanted[0]])
            assert known.bounds(v) == (s_cores(lists)[v],) * 2
        if not (edges := [(v, u) for v in lists for u in lists[v]]):
            break
        v, u = case.rng.choice(edges)
        lists[v][u] = case.rng.choice([0, 0.5, 20])
        if case.way == "either":
            lists[u][v] = lists[v][u]
        known.invalidate(v)
        known.add(v, lists[v])


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_no_limit_makes_any_answer_wrong(seed):
    case, delta = Case(seed, 20), 1 + seed % 2
    cores, upper, arcs = case.cores, k_hats(case.lists, delta), definition.as_digraph(case.lists)
    some, n = case.rng.sample(list(cores), 4), case.rng.choice([1, 2, 5, 12, 30])
    lower = {v: definition.k_breve(case.lists, v, delta) for v in some}
    v, k = some[0], cores[some[0]]
    members = {v} | nx.descendants(arcs.subgraph(u for u in arcs if cores[u] >= k), v)
    limits = {"max_fetches": n}, {"total_fetches": 2 * n}, {"max_seconds": 0}, {"total_seconds": 0}
    for (source, options), limit in itertools.product(case.sources(), limits):
        settings = {"options": options, "cache": False, **limit}
        rows = localcore.core_numbers(source, some, **settings)
        assert all(row.exact == (row.status == "ok") for row in rows)
        rows += localcore.core_numbers(source, some, at_least=k, **settings)
        rows += (found := localcore.community(source, v, k, **settings)).rows
        inside = {row.vertex for row in found.rows}
        assert inside == members if found.complete else inside <= members
        rows += (deepest := localcore.innermost(source, some, **settings)).rows
        assert holds(deepest, max(cores.values()))
        assert all(holds(row, cores[row.vertex]) for row in rows)
        for row in localcore.estimate(source, some, delta, True, **settings):
            assert row.k_hat is None or row.k_hat >= upper[row.vertex]
            assert (row.k_breve or 0) <= lower[row.vertex]
            if row.status == "ok":
                assert (row.k_hat, row.k_breve) == (upper[row.vertex], lower[row.vertex])


@pytest.mark.parametrize("seed", FEW)
async def test_private_lists_leave_true_bounds_and_certificates(seed):
    case = Case(seed)
    hidden = case.rng.sample(list(case.graph), 4)

    async def neighbors(v):
        if v in hidden:
            raise localcore.HiddenVertex(v)
        return case.lists[v]

    async with Estimator(neighbors, options={"weight": True, "direction": case.way}) as graph:
        for v in case.graph.nodes - hidden:
            assert holds(await graph.core(v), case.cores[v])
            assert holds(localcore.verify(await graph.certificate(v)), case.cores[v])


@pytest.mark.parametrize(
    ("parts", "total"),
    [
        ([0.1, 0.2], 0.3),
        ([0.1, 0.7], 0.8),
        ([0.1] * 10, 1),
        ([1 / 3] * 3, 0.9999999999999999),
        ([1e9, 1e-9], 1e9),
        ([1e9, *[1e-9] * 100], 1000000000.0000001),
    ],
)
def test_sums_are_those_of_the_decimals_in_any_order(parts, total):
    for order in parts, parts[::-1]:
        graph = nx.Graph()
        graph.add_weighted_edges_from(("v", u, weight) for u, weight in enumerate(order))
        graph.add_weighted_edges_from((u, "hub", 1e12) for u in range(len(parts)))
        for source in graph, graph.__getitem__:
            settings = {"options": {"weight": True}, "cache": False}
            (row,) = localcore.core_numbers(source, ["v"], **settings)
            assert (row.degree, row.lower, row.upper, row.status) == (total, total, total, "ok")
            assert localcore.community(source, "v", total, **settings).rows
            above = math.nextafter(total, math.inf)
            assert not localcore.community(source, "v", above, **settings).rows
        assert "v" in {row.vertex for row in localcore.extract(graph, total, **settings)}


@pytest.mark.parametrize("command", ["core", "estimate"])
def test_a_table_does_not_round_a_bound(command, tmp_path):
    (path := tmp_path / "e.csv").write_text("source,target,w\na,b,1.9999999\n")
    assert run(command, path, "a", "--weight", "w").stdout.count(" 1.9999999") >= 2


@pytest.mark.parametrize("seed", range(5))
def test_weights_of_one_give_the_core_numbers_of_networkx(seed):
    graph, requests = Case(seed, 100).graph, []
    nx.set_edge_attributes(graph, 1, "w")
    for options in {}, {"weight": "w"}:
        for source, vertices in (graph, None), (graph.__getitem__, list(graph)):
            rows = localcore.core_numbers(source, vertices, options=options, concurrency=1)
            assert {row.vertex: row.upper for row in rows if row.exact} == nx.core_number(graph)
        requests.append(sum(row.fetches for row in rows))
    assert requests[1] <= 1.1 * requests[0]


def test_strengths_that_were_added_as_floats_are_refused():
    class Rounding(Paged):
        async def strengths(self, vertices):
            return {v: sum(case.lists[v].values()) for v in vertices}

    case = Case(1)
    case.graph = nx.complete_graph(40)
    nx.set_edge_attributes(case.graph, 0.1, "w")
    case.lists = definition.supporters(case.graph)
    with pytest.raises(UsageError, match="Decimal"):
        localcore.core_numbers(Rounding(case), [0], concurrency=1)


@pytest.mark.parametrize(
    ("weight", "words"),
    [(-1, "0 or more"), (None, "missing"), (math.nan, "missing"), ("heavy", "not a number")],
)
def test_a_bad_weight_is_refused_with_its_edge(weight, words):
    graph = nx.Graph([("a", "b", {"weight": weight})])
    for ask in (
        lambda: localcore.core_numbers(graph, options={"weight": True}),
        lambda: localcore.core_numbers(graph.__getitem__, ["a"], options={"weight": True}),
        lambda: PartialGraph(weight=True).add("a", {"b": weight}),
    ):
        with pytest.raises(UsageError, match=f"between 'a' and 'b'.*{words}"):
            ask()
