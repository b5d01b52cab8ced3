"""The rows of named vertices from the arrays."""

from __future__ import annotations

from collections.abc import Container, Sequence
from itertools import compress
from typing import TYPE_CHECKING, TypeAlias

from localcore.engine.arrays.use import ArrayUse
from localcore.records import Approximation, CoreNumber, Estimate
from localcore.search.bounds import Bounds
from localcore.sources.protocol import Vertex

if TYPE_CHECKING:
    from localcore.kernels.csr import Ints

_Estimates: TypeAlias = tuple[int, int, int | None]
"""Degree, `k_hat` and `k_breve`."""

_ROWS_STORED = 2048
"""Past this many rows of one graph, computing a value is quicker than storing it."""


def cores(use: ArrayUse, vertices: Sequence[Vertex]) -> list[CoreNumber]:
    bounds, whole = use.session.state.bounds, use.whole
    numbers = _recall(use, vertices)
    found = {row: known for row, v in enumerate(numbers) if (known := _known_core(bounds, v))}
    rows, positions = locate(use, vertices, found)
    if rows:
        use.decompose(rows)
        values = map(whole.as_known, (whole.strengths(positions), whole.cores()[positions]))
        found |= zip(rows, zip(*values, strict=True), strict=True)
    for row in rows if numbers else ():
        degree, core = found[row]
        bounds.learn(numbers[row], degree=degree, core=(core, core))
    if (graph := bounds.graph).is_weighted:
        found = {row: (graph.as_shown(a), graph.as_shown(b)) for row, (a, b) in found.items()}
    return [
        CoreNumber(vertex, *found[row], found[row][1], True, fetches, "ok")
        if row in found
        else CoreNumber(vertex, None, None, None, False, fetches, "missing")
        for row, (vertex, fetches) in enumerate(zip(vertices, use.fetches, strict=True))
    ]


def approximations(use: ArrayUse, vertices: Sequence[Vertex]) -> list[Approximation]:
    """These vertices are one subject of `use`, which so far has one entry in `fetches`."""
    use.fetches += [0] * (len(vertices) - 1)
    use.rows_in_batch = len(vertices)
    return [
        Approximation(row.vertex, row.degree, k := row.lower, k, k, k, k, row.fetches, row.status)
        for row in cores(use, vertices)
    ]


def estimates(
    use: ArrayUse, vertices: Sequence[Vertex], delta: int, induced: bool
) -> list[Estimate]:
    bounds, whole = use.session.state.bounds, use.whole
    numbers = _recall(use, vertices)
    found = {
        row: known
        for row, v in enumerate(numbers)
        if (known := _known_estimates(bounds, v, delta, induced))
    }
    rows, positions = locate(use, vertices, found)
    if rows:
        k_hat, lists = whole.k_hat(positions, delta)
        k_breve: Sequence[int | None] = [None] * len(rows)
        if induced:
            lower_bounds, more_lists = whole.k_breve(positions, delta)
            k_breve, lists = whole.as_known(lower_bounds), lists + more_lists
        use.rows_in_batch = len(vertices)  # These lists serve no later row.
        use.charge(lists, rows)
        degrees = whole.as_known(whole.strengths(positions))
        values = zip(degrees, whole.as_known(k_hat), k_breve, strict=True)
        found |= zip(rows, values, strict=True)
    for row in rows if numbers else ():
        degree, upper, lower = found[row]
        exact, of_ball = [(delta, upper)], [] if lower is None else [(delta, lower)]
        bounds.learn(numbers[row], degree=degree, floors=exact, ceilings=exact, k_breve=of_ball)
    if bounds.graph.is_weighted:
        shown = bounds.graph.as_shown
        found = {row: (shown(a), shown(b), shown(c)) for row, (a, b, c) in found.items()}
    return [
        Estimate(vertex, delta, *found[row], fetches, "ok")
        if row in found
        else Estimate(vertex, delta, None, None, None, fetches, "missing")
        for row, (vertex, fetches) in enumerate(zip(vertices, use.fetches, strict=True))
    ]


def _recall(use: ArrayUse, vertices: Sequence[Vertex]) -> list[int]:
    """Load their stored values, and return their numbers. Empty if they are too many to store."""
    is_stored = use.whole.rows_given + use.rows_in_batch <= _ROWS_STORED
    use.whole.rows_given += len(vertices)
    if not is_stored:
        return []
    state, numbers = use.session.state, use.session.numbers(vertices)
    if state.values:  # Lists stay on disk: loading one could move the version.
        hits = state.values.recall(numbers)
        state.run.count_hits(hits)
        state.run.stats.value_hits += hits
    state.bounds.cores.update()
    return numbers


def _known_core(bounds: Bounds, v: int) -> tuple[int, int] | None:
    degree, low = bounds.degree(v), bounds.cores.low[v]
    return (degree, low) if degree is not None and low == bounds.cores.high[v] else None


def _known_estimates(bounds: Bounds, v: int, delta: int, induced: bool) -> _Estimates | None:
    degree, k_hat = bounds.degree(v), bounds.k_hat.high(v, delta)
    k_breve = bounds.k_breve.get(v, {}).get(delta) if induced else None
    if degree is None or k_hat != bounds.k_hat.low(v, delta) or (induced and k_breve is None):
        return None
    return degree, k_hat, k_breve


def locate(
    use: ArrayUse, vertices: Sequence[Vertex], done: Container[int]
) -> tuple[list[int], Ints]:
    """The rows that are not `done` and whose vertices exist, with their places in the arrays."""
    client = use.session.client
    rows = [row for row in range(len(vertices)) if row not in done]
    positions = use.whole.ids.positions([client.canonical(vertices[row]) for row in rows])
    exists = positions >= 0
    for place in (~exists).nonzero()[0].tolist():
        client.suggest(vertices[rows[place]])
    return list(compress(rows, exists.tolist())), positions[exists]
