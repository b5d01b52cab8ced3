"""Drawing and measuring in batches, until a study has its sample or must stop."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from localcore.output.progress import progress
from localcore.sources.protocol import Vertex
from localcore.studies.measuring import Likely, Measurement, Measurer
from localcore.studies.plan import MAX_SIZE, Plan
from localcore.studies.samplers import Draw, FromFrame, Sampler, Uniform, Walk

_DRAWS_PER_DISTINCT = 100
_SHARE_DRAWN_AHEAD = 0.5
_SHARE_FOR_GUESSES = 0.75
# Draws measured at once: few on a costly source, so that rows appear early; many on a local one,
# where large batches are far faster.
_SMALL_BATCH, _LARGE_BATCH = 100, 100_000


@dataclass(frozen=True, slots=True)
class StudyRow:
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
    group: str | None = None


@dataclass
class Collection:
    """A sample as it was collected."""

    plan: Plan
    sampler: Sampler
    frame: Mapping[Vertex, str] | None
    """The group of each id in the frame."""
    rows: list[StudyRow] = field(default_factory=list)
    measured: dict[Vertex, Measurement] = field(default_factory=dict)
    guesses: dict[Vertex, Likely] = field(default_factory=dict)
    """Likely values of the vertices whose bounds do not meet."""
    being_measured: Sequence[Draw] = ()
    needs_quota: bool = False
    """Whether a planned study stopped drawing only because the quota ended."""

    @property
    def lacking(self) -> int:
        """How far the sample is from the size that was asked for."""
        return self.plan.size - len(self.measured if self.plan.distinct else self.rows)

    @property
    def is_exhausted(self) -> bool:
        """Whether every vertex that can be drawn has been measured."""
        return self.sampler.population_size() == len(self.measured)

    @property
    def loose(self) -> list[Vertex]:
        """The measured vertices whose bounds do not meet."""
        return [vertex for vertex, found in self.measured.items() if found.lower != found.upper]

    @property
    def statuses(self) -> Counter[str]:
        """How many of the lists that the sampler asked for have each status."""
        return Counter(found.status for found in self.sampler.met.values())

    def learn(self, vertices: Iterable[Vertex], measurements: Iterable[Measurement]) -> None:
        """Keep each vertex's narrower interval, the old or the new, and add up their fetches."""
        for vertex, now in zip(vertices, measurements, strict=True):
            if before := self.measured.get(vertex):
                now = min(before, now, key=_width)._replace(fetches=before.fetches + now.fetches)
            self.measured[vertex] = now

    def add_rows(self, draws: Iterable[Draw]) -> list[StudyRow]:
        """Append and return a row for each draw. Their vertices must have been measured."""
        chains, rows = self.plan.chains, []
        for index, (vertex, weight) in enumerate(draws, len(self.rows)):
            found = self.measured[vertex]
            group = self.frame[vertex] or None if self.frame else None
            rows.append(StudyRow(index % chains, index // chains, vertex, weight, *found, group))
            if found.fetches:
                self.measured[vertex] = found._replace(fetches=0)
        self.rows += rows
        self.being_measured = ()
        return rows


async def collect(
    measurer: Measurer,
    plan: Plan,
    on_rows: Callable[[list[StudyRow]], object] | None = None,
    frame: Mapping[Vertex, str] | None = None,
) -> Collection:
    """Carry out `plan`, and hand each batch's rows to `on_rows`."""
    if plan.planned and plan.start is not None:
        plan = await _with_begun_chains(measurer, plan)
    sampler: Sampler
    if frame is not None:
        sampler = FromFrame(measurer, plan, list(frame))
    else:
        sampler = (Uniform if plan.method == "uniform" else Walk)(measurer, plan)
    sample, hand_over = Collection(plan, sampler, frame), on_rows or (lambda rows: None)
    await sampler.begin()
    try:
        await (_spend_quota if plan.planned else _reach_size)(sample, measurer, hand_over)
    except BaseException:
        # Under a run's limits rows come late, so an interruption would leave none.
        if on_rows and measurer.has_limits and not plan.distinct:
            with suppress(Exception):  # The first error is the one to report.
                if rows := await _rows_so_far(sample, measurer):
                    on_rows(rows)
        raise
    if plan.delta is None and (loose := sample.loose):
        with progress("Finding likely values"):
            if isinstance(sampler, Walk):
                sample.guesses = await measurer.guess_along(sampler.path())
            elif unguessed := [vertex for vertex in loose if vertex not in sample.guesses]:
                sample.guesses |= await measurer.guess(unguessed, plan.seed)
    return sample


async def _with_begun_chains(measurer: Measurer, plan: Plan) -> Plan:
    """A study that began on a larger quota keeps the chains whose burn-in the cache holds."""
    for begun in plan.with_more_chains():
        walk = Walk(measurer, begun, may_fetch=False)
        await walk.begin()
        if not walk.out_of_budget:
            return begun
    return plan


async def _spend_quota(
    sample: Collection, measurer: Measurer, on_rows: Callable[[list[StudyRow]], object]
) -> None:
    """Draw, then narrow the bounds. Repeat while narrowing leaves requests unspent."""
    sampler, drawn = sample.sampler, -1
    while drawn < len(sampler.ready):
        drawn = len(sampler.ready)
        await sampler.draw_ahead(sample.plan.drawing_share(measurer.quota))
        await _narrow(sample, measurer)
        if not (sampler.wanted and measurer.can_pay):
            break
    sample.needs_quota = sampler.wanted > 0
    sample.plan = replace(sample.plan, size=len(sampler.ready))
    if rows := sample.add_rows(await sampler.take(len(sampler.ready))):
        on_rows(rows)


async def _narrow(sample: Collection, measurer: Measurer) -> None:
    plan, weights = sample.plan, defaultdict[Vertex, float](float)
    for vertex, weight in sample.sampler.ready:
        weights[vertex] += weight
    if (plan.delta, plan.max_fetches, plan.max_seconds) == (None, None, None):
        if plan.method == "uniform" and weights:  # Only a walk's lists are a sample of neighbours.
            sample.guesses = await measurer.guess(list(weights), plan.seed, _SHARE_FOR_GUESSES)
        sample.learn(weights, await measurer.narrow(weights))
        if not measurer.can_pay:
            return
        # What is still open lies too far from any unread list, and needs a search of its own.
        left = [vertex for vertex in weights if sample.measured[vertex].status == "budget"]
    else:
        left = [vertex for vertex in weights if vertex not in sample.measured]
    sample.learn(left, await measurer.measure(left, plan))
    if left and plan.delta is None:
        sample.learn(weights, measurer.known(weights))


async def _reach_size(
    sample: Collection, measurer: Measurer, on_rows: Callable[[list[StudyRow]], object]
) -> None:
    plan, sampler = sample.plan, sample.sampler
    if measurer.has_limits:
        await sampler.draw_ahead(_SHARE_DRAWN_AHEAD)
    batch = _SMALL_BATCH if measurer.is_rationed else _LARGE_BATCH
    most_draws = min(MAX_SIZE, plan.size * _DRAWS_PER_DISTINCT)
    with progress("Sampling", plan.size) as advance:
        while (lacking := sample.lacking) and len(sample.rows) < most_draws:
            # All that was drawn ahead is one batch, which shares the run's limits fairly.
            sample.being_measured = draws = await _next_batch(
                sample, max(batch, len(sampler.ready))
            )
            if not draws:
                break
            new = list(dict.fromkeys(v for v, _ in draws if v not in sample.measured))
            sample.learn(new, await measurer.measure(new, plan))
            on_rows(sample.add_rows(draws))
            advance(lacking - sample.lacking)
            if plan.distinct and sample.is_exhausted:
                break
    if plan.delta is None and (len(sample.rows) > batch or measurer.is_late):
        await _tighten(sample, measurer)


async def _rows_so_far(sample: Collection, measurer: Measurer) -> list[StudyRow]:
    draws = [*sample.being_measured, *sample.sampler.ready][: sample.lacking]
    vertices = list(dict.fromkeys(vertex for vertex, _ in draws))
    if sample.plan.delta is None:
        found = measurer.known(vertices)
    else:
        found = await measurer.measure(vertices, replace(sample.plan, max_fetches=0))
    sample.learn(vertices, found)
    return sample.add_rows(draws)


async def _next_batch(sample: Collection, size: int) -> list[Draw]:
    if not sample.plan.distinct:
        return await sample.sampler.take(min(size, sample.lacking))
    draws: list[Draw] = []
    new: set[Vertex] = set()
    # The same length on every source, or the check for an exhausted component would change draws.
    while len(draws) < _SMALL_BATCH and len(new) < sample.lacking:
        more = await sample.sampler.take(min(_SMALL_BATCH - len(draws), sample.lacking - len(new)))
        if not more:
            break
        draws += more
        new.update(vertex for vertex, _ in more if vertex not in sample.measured)
    return draws


async def _tighten(sample: Collection, measurer: Measurer) -> None:
    """Lists read in later batches narrow the intervals of earlier ones, for no further request."""
    loose = sample.loose
    with progress("Tightening intervals"):
        if measurer.is_late:
            sample.learn(loose, measurer.known(loose))
        else:
            sample.learn(loose, await measurer.measure(loose, replace(sample.plan, max_fetches=0)))
    for index, row in enumerate(sample.rows):
        now = sample.measured[row.vertex]
        if (now.lower, now.upper) != (row.lower, row.upper):
            sample.rows[index] = replace(row, lower=now.lower, upper=now.upper, status=now.status)


def _width(found: Measurement) -> tuple[float, int]:
    """Orders intervals by width, and unbounded ones by how high they start."""
    return math.inf if found.upper is None else found.upper - found.lower, -found.lower
