"""Both estimators beside the true core numbers, at every radius."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.balls import k_breve_some
from localcore.kernels.csr import Ints
from localcore.kernels.rounds import k_hat_by_radius
from localcore.output.progress import progress
from localcore.sources.protocol import GraphArrays

DETAILED_DELTA = 4
"""Up to this radius every value is kept; past it, only whether the value is exact."""

_BATCH = 2048


@dataclass(frozen=True)
class Accuracy:
    """One estimator at the chosen vertices; both lists are indexed by δ."""

    values: list[Ints]
    exact: list[int]


def k_hat_accuracy(graph: GraphArrays, cores: Ints, chosen: Ints, radius: int) -> Accuracy:
    accuracy = Accuracy([], [])
    rounds, truth = k_hat_by_radius(graph.offsets, graph.targets), cores[chosen]
    for delta in range(radius + 1):
        if not delta or accuracy.exact[-1] < len(chosen):
            values = next(rounds)[chosen].astype(np.int64)
        if delta <= DETAILED_DELTA:
            accuracy.values.append(values)
        accuracy.exact.append(int((values == truth).sum()))
    return accuracy


def k_breve_accuracy(
    graph: GraphArrays, cores: Ints, chosen: Ints, radius: int, diameter: int
) -> Accuracy:
    """`k_breve` never falls or passes the core number, so each radius starts from the last."""

    def k_breve(vertices: Ints, delta: int, floors: Ints) -> Ints:
        if delta >= diameter:
            return cores[vertices]
        return _k_breve(graph, vertices, delta, cores, floors)

    truth, floors = cores[chosen], np.zeros_like(cores)
    values: list[Ints] = [floors[chosen]]
    for delta in range(1, min(radius, DETAILED_DELTA) + 1):
        values.append(k_breve(chosen, delta, floors))
        floors[chosen] = values[-1]
    exact = [int((found == truth).sum()) for found in values]

    def is_exact(vertices: Ints, delta: int) -> NDArray[np.bool_]:
        return np.equal(k_breve(vertices, delta, cores - 1), cores[vertices])

    newly_exact = _first_exact(is_exact, chosen[values[-1] < truth], len(values), radius)
    return Accuracy(values, exact + (exact[-1] + newly_exact.cumsum()).tolist())


def _k_breve(graph: GraphArrays, vertices: Ints, delta: int, cores: Ints, floors: Ints) -> Ints:
    values = floors[vertices]
    unsure = np.flatnonzero(values < cores[vertices])
    # Vertices of similar core number share most work.
    unsure = unsure[cores[vertices[unsure]].argsort(kind="stable")]
    with progress(f"k_breve at δ = {delta}", len(unsure)) as advance:
        for first in range(0, len(unsure), _BATCH):
            batch = unsure[first : first + _BATCH]
            values[batch], _ = k_breve_some(
                graph.offsets, graph.targets, vertices[batch], delta, cores, floors
            )
            advance(len(batch))
    return values


def _first_exact(
    is_exact: Callable[[Ints, int], NDArray[np.bool_]], vertices: Ints, first: int, last: int
) -> Ints:
    """For each δ from `first` to `last`, how many of `vertices` become exact there."""
    counts = np.zeros(last + 2, dtype=np.int64)
    pending = [(vertices, first, last + 1)]
    while pending:
        group, low, high = pending.pop()
        if low == high:
            counts[low] += len(group)
        elif len(group):
            # Probe near the low end: large balls cost more, and most vertices need small ones.
            probe = min((low + high) // 2, low + low // 8)
            reached = is_exact(group, probe)
            pending += [(group[reached], low, probe), (group[~reached], probe + 1, high)]
    return counts[first : last + 1]
