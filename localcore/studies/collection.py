"""Drawing and measuring in turns, until a study has its sample or must stop."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from localcore.output.progress import progress
from localcore.sources.protocol import Vertex
from localcore.studies.measuring import Measurement, Measurer
from localcore.studies.plan import MAX_SIZE, Plan
from localcore.studies.samplers import Draw, Sampler, Uniform, Walk

_DRAWS_PER_DISTINCT = 100
# Draws measured at once: few on a costly source, so that rows appear early; many on a local one,
# where large batches are far faster.
_SHORT_TURN, _LONG_TURN = 100, 100_000


class Row(NamedTuple):
    """One draw. A vertex that is drawn again has a row again, with no fetches."""

    chain: int
    step: int
    vertex: Vertex
    weight: float
    degree: int | None
    k_hat: int | None
    lower: int
    upper: int | None
    fetches: int
    status: str


@dataclass
class Collection:
    """A sample as it was collected."""

    plan: Plan
    sampler: Sampler
    rows: list[Row] = field(default_factory=list)
    measured: dict[Vertex, Measurement] = field(default_factory=dict)

    @property
    def lacking(self) -> int:
        """How far the sample is from the size that was asked for."""
        return self.plan.size - len(self.measured if self.plan.distinct else self.rows)


async def collect(
    measurer: Measurer, plan: Plan, on_rows: Callable[[list[Row]], object] | None = None
) -> Collection:
    """Carry out `plan`, and hand each turn's rows to `on_rows`."""
    sampler = (Uniform if plan.method == "uniform" else Walk)(measurer, plan)
    await sampler.begin()
    await sampler.draw_ahead()
    sample = Collection(plan, sampler)
    turn = _SHORT_TURN if measurer.rationed else _LONG_TURN
    most_draws = min(MAX_SIZE, plan.size * _DRAWS_PER_DISTINCT)
    with progress("Sampling", plan.size) as advance:
        while (lacking := sample.lacking) and len(sample.rows) < most_draws:
            draws = await _take_turn(sample, turn)
            if not draws:
                break
            rows = await _measure(sample, draws, measurer)
            if on_rows:
                on_rows(rows)
            advance(lacking - sample.lacking)
            if plan.distinct and sampler.population_size() == len(sample.measured):
                break
    if plan.delta is None and len(sample.rows) > turn:
        await _tighten(sample, measurer)
    return sample


async def _take_turn(sample: Collection, turn: int) -> list[Draw]:
    if not sample.plan.distinct:
        return await sample.sampler.take(min(turn, sample.lacking))
    draws: list[Draw] = []
    new: set[Vertex] = set()
    # The same length on every source, or the check for an exhausted component would change draws.
    while len(draws) < _SHORT_TURN and len(new) < sample.lacking:
        more = await sample.sampler.take(min(_SHORT_TURN - len(draws), sample.lacking - len(new)))
        if not more:
            break
        draws += more
        new.update(vertex for vertex, _ in more if vertex not in sample.measured)
    return draws


async def _measure(sample: Collection, draws: list[Draw], measurer: Measurer) -> list[Row]:
    measured, chains = sample.measured, sample.plan.chains
    new = list(dict.fromkeys(vertex for vertex, _ in draws if vertex not in measured))
    measured.update(zip(new, await measurer.measure(new, sample.plan), strict=True))
    rows = []
    for index, (vertex, weight) in enumerate(draws, len(sample.rows)):
        found = measured[vertex]
        rows.append(Row(index % chains, index // chains, vertex, weight, *found))
        if found.fetches:
            measured[vertex] = found._replace(fetches=0)
    sample.rows += rows
    return rows


async def _tighten(sample: Collection, measurer: Measurer) -> None:
    """Lists read in later turns narrow the intervals of earlier ones, for no further request."""
    loose = [vertex for vertex, found in sample.measured.items() if found.lower != found.upper]
    with progress("Tightening intervals"):
        again = await measurer.measure(loose, replace(sample.plan, max_fetches=0))
    tighter = {
        vertex: now
        for vertex, now in zip(loose, again, strict=True)
        if _width(now) < _width(sample.measured[vertex])
    }
    sample.measured |= tighter
    for index, row in enumerate(sample.rows):
        if now := tighter.get(row.vertex):
            sample.rows[index] = row._replace(lower=now.lower, upper=now.upper, status=now.status)


def _width(found: Measurement) -> tuple[float, int]:
    """Orders intervals by width, and unbounded ones by how high they start."""
    return math.inf if found.upper is None else found.upper - found.lower, -found.lower
