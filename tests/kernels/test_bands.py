"""The weighted kernels, on graphs that are large enough for bands and for rounded weights."""

import heapq
import random
from collections import defaultdict
from fractions import Fraction
from itertools import accumulate, cycle

import numpy as np
import pytest

from localcore.kernels.bands import s_core_numbers
from localcore.kernels.decimals import add_runs, add_up, in_units
from localcore.kernels.directed import transposed
from localcore.kernels.rounds import k_hat_all
from localcore.kernels.weights import Weights
from localcore.weights import ONE
from tests.kinds.definition import DRAWS, exact
from tests.search.reading import generated

MORE_DRAWS = DRAWS | {
    "uniform": lambda rng: rng.random(),
    "far apart": lambda rng: rng.random() * 10 ** rng.choice([-20, 0, 20]),
    "large": lambda rng: rng.randint(1, 10**14) * 10,
}


def by_definition(lists):
    left, dependents = {v: sum(around.values()) for v, around in lists.items()}, defaultdict(list)
    for v, around in lists.items():
        for u, weight in around.items():
            dependents[u].append((v, weight))
    heap, cores, level = sorted((has, v) for v, has in left.items()), {}, 0
    while heap:
        has, v = heapq.heappop(heap)
        if v not in cores:
            cores[v] = level = max(level, has)
            for u, weight in dependents[v]:
                left[u] -= weight
                heapq.heappush(heap, (left[u], u))
    return [cores[v] for v in lists]


def h_index(around, values):
    ranked = sorted(around, key=values.__getitem__, reverse=True)
    return max(
        map(min, (values[u] for u in ranked), accumulate(map(around.get, ranked))), default=0
    )


@pytest.mark.parametrize(
    ("shape", "kind"),
    [
        *zip(cycle(["tails", "directed", "ring"]), MORE_DRAWS),
        *(("dense", kind) for kind in ("tenths", "uniform", "near ties")),
    ],
)
def test_s_core_numbers_and_estimates_are_exact(shape, kind):
    graph, rng = generated(shape, 1200, 1), random.Random(kind)
    for _, _, data in graph.edges(data=True):
        data["w"] = MORE_DRAWS[kind](rng)
    rows = [sorted((u, data["w"]) for u, data in graph[v].items()) for v in range(len(graph))]
    offsets = np.cumsum([0, *map(len, rows)])
    targets = np.array([u for row in rows for u, _ in row], np.int32)
    weights = Weights.of(offsets, np.array([w for row in rows for _, w in row]))
    dependents = transposed(offsets, targets, weights) if graph.is_directed() else None
    cores = s_core_numbers(offsets, targets, weights, None, dependents)
    lists = {v: {u: int(exact(w) * ONE) for u, w in row} for v, row in enumerate(rows)}
    assert weights.as_units(cores) == by_definition(lists)
    strengths = weights.strengths(offsets, np.arange(len(rows)))
    assert weights.as_units(strengths) == [sum(around.values()) for around in lists.values()]
    values = [sum(around.values()) for around in lists.values()]
    for _ in range(3):
        values = [h_index(around, values) for around in lists.values()]
    found = k_hat_all(offsets, targets, 3, dependents=dependents, weights=weights)
    assert weights.as_units(found) == values


def test_each_float_stands_for_the_decimal_that_python_prints():
    rng, powers = np.random.default_rng(0), 2.0 ** np.arange(-99, 100)
    edges = np.r_[powers, [float(f"1e{n}") for n in range(-29, 30)]]
    values = np.r_[
        10 ** rng.uniform(-30, 30, 10_000),
        rng.random(5000).round(15),
        rng.random(5000).astype(np.float32),
        rng.integers(0, 2**62, 5000),
        *(edges, np.nextafter(edges, 0), np.nextafter(edges, np.inf), [0, 1e-30, 1e30]),
    ]
    expected = [Fraction(repr(value)) * ONE for value in values.tolist()]
    assert in_units(values).tolist() == expected
    groups = np.arange(len(values)) % 7
    assert add_up(values, groups, 7).tolist() == [sum(expected[at::7]) for at in range(7)]


def test_repeats_add_up_as_decimals():
    assert add_runs(np.array([0.1, 0.2, 5, 0.1, 0.7]), np.array([0, 2, 3])).tolist() == [
        0.3,
        5,
        0.8,
    ]
    assert add_runs(np.array([0.1, 0.2, 1 / 3, 1 / 3]), np.array([0, 2])).tolist() == [0.3, 2 / 3]
