"""From a collected sample to a `Study`: its figures, and the population that they describe."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from localcore.errors import LocalcoreError
from localcore.sources.protocol import Vertex
from localcore.studies.cautions import CONTINUE, cautions, lack_of_ids, why_no_intervals
from localcore.studies.collection import Collection
from localcore.studies.inference import Band, Difference, Inference, Values, difference
from localcore.studies.measuring import Measurer
from localcore.studies.study import FrameCounts, Study, StudyGroup

_LEAST_UNREAD, _MOST_UNREAD = 0.01, 0.95


def summarize(
    sample: Collection, measurer: Measurer, source: str, settings: Mapping[str, Any]
) -> Study:
    """The study's result. `settings` are the options to record beside the plan."""
    plan, rows, statuses = sample.plan, sample.rows, sample.statuses
    if len(rows) < (1 if sample.sampler.is_used_up else 2):
        advice = f"raise it ({CONTINUE})"
        if sample.frame and statuses["missing"] > 1:
            advice = lack_of_ids(statuses["missing"], statuses.total())
        raise LocalcoreError(f"the budget ran out before the sample began; {advice}")
    counts, groups = None, []
    if sample.frame is None:
        inference = _infer_from_chains(sample, measurer.is_directed)
    else:
        counts = _count(sample, list(sample.frame))
        inference = _infer_from_frame(sample, list(sample.measured), counts)
        if settings.get("group_by") is not None:
            groups = list(_groups(sample, sample.frame))
    mean, r_hat = inference.mean(), inference.r_hat if counts is None else None
    shares, quantiles = inference.shares(), inference.quantiles()
    to_halve = _requests_to_halve(sample, mean, measurer)
    if defect := why_no_intervals(sample, inference.effective_size, r_hat):
        mean, to_halve = mean.without_intervals(), None
        shares = {k: band.without_intervals() for k, band in shares.items()}
        quantiles = {level: band.without_intervals() for level, band in quantiles.items()}
    core = f"{measurer.direction}-core" if measurer.is_directed else "core"
    return Study(
        mean_core=mean,
        core_shares=shares,
        quantiles=quantiles,
        population=str(counts) if counts else _population(sample, measurer.is_directed),
        measure=f"each vertex's {core} number: proved where the requests allowed, and else likely"
        if plan.delta is None
        else f"k_hat at delta {plan.delta}, an upper bound, so the estimates run high",
        size=len(rows),
        distinct_vertices=len(sample.measured),
        exact_share=sum(row.lower == row.upper for row in rows) / len(rows),
        effective_size=inference.effective_size,
        r_hat=None if r_hat == math.inf else r_hat,
        private_share=statuses["hidden"] / (statuses.total() - (counts.missing if counts else 0)),
        burn_in=sample.sampler.burn_in,
        warnings=list(cautions(sample, inference.effective_size, r_hat, defect, counts, groups)),
        source=source,
        options={
            **vars(plan),
            "start": None if plan.start is None else str(plan.start),
            **settings,
        },
        stats=measurer.lists.stats,
        rows=rows,
        deepest_core=max(row.lower for row in rows),
        requests_to_halve=to_halve,
        frame=counts,
        groups=groups,
        differences=_differences({group.name: group.mean_core for group in groups}),
        readable_differences=_differences({group.name: group.readable_mean for group in groups}),
        why_no_intervals=defect,
    )


def _differences(means: Mapping[str, Band | None]) -> list[Difference]:
    known = [(name, mean) for name, mean in means.items() if mean]
    return [difference(*a, *b) for a, b in itertools.combinations(known, 2)]


def _infer_from_chains(sample: Collection, is_directed: bool) -> Inference:
    plan, rows = sample.plan, sample.rows
    weights = np.array([row.weight for row in rows])
    if plan.method == "walk" and plan.start is None:
        # Random starts may fall in different components, with chances in proportion to size.
        # So the chains count equally, however dense the component that each is confined to.
        chain = np.arange(len(rows)) % plan.chains
        weights /= (np.bincount(chain, weights) / np.bincount(chain))[chain]
    values = _values(sample, [row.vertex for row in rows])
    # Whatever a walk reaches along an edge is in the 1-core.
    least = int(plan.method != "uniform" and values.lower.min() > 0 and not is_directed)
    independent = plan.method == "uniform"
    return Inference(plan.chains, weights, values, independent=independent, least=least)


def _infer_from_frame(
    sample: Collection, vertices: Sequence[Vertex], counts: FrameCounts
) -> Inference:
    """The distinct vertices of uniform draws are a simple random sample without replacement. So
    each counts once, and the sampling error ends when the frame is used up."""
    values = _values(sample, vertices)
    covered = (counts.sampled + counts.missing) / counts.ids
    return Inference(1, np.ones(len(vertices)), values, independent=True, covered=covered)


def _values(sample: Collection, vertices: Sequence[Vertex]) -> Values:
    def of(vertex: Vertex) -> tuple[float, ...]:
        lower, upper = sample.measured[vertex].lower, sample.measured[vertex].upper
        most = math.inf if upper is None else upper
        if guess := sample.guesses.get(vertex):
            return lower, *(min(max(value, lower), most) for value in guess), most
        k_hat = sample.measured[vertex].k_hat
        return lower, lower, lower if k_hat is None else k_hat, most, most

    distinct = {vertex: of(vertex) for vertex in set(vertices)}
    return Values(*np.array([distinct[vertex] for vertex in vertices], float).T.copy())


def _count(sample: Collection, ids: Sequence[Vertex]) -> FrameCounts:
    met = sample.sampler.met
    statuses = Counter(met[vertex].status for vertex in ids if vertex in met)
    sampled = sum(vertex in sample.measured for vertex in ids)
    return FrameCounts(len(ids), sampled, statuses["missing"], statuses["hidden"])


def _groups(sample: Collection, frame: Mapping[Vertex, str]) -> Iterator[StudyGroup]:
    members = defaultdict[str, list[Vertex]](list)
    for vertex, name in frame.items():
        members[name].append(vertex)
    for name, ids in sorted(members.items()):
        counts = _count(sample, ids)
        fewest = 1 if counts.is_census else 2
        drawn = [vertex for vertex in ids if vertex in sample.measured]
        if len(drawn) < fewest:
            yield StudyGroup(name, counts, None, {}, {}, None)
            continue
        found = _infer_from_frame(sample, drawn, counts)
        # A hub's upper bound would give every group thousands of empty cores.
        shares = {k: band for k, band in found.shares().items() if band.estimate}
        readable = [vertex for vertex in drawn if sample.sampler.met[vertex].status != "hidden"]
        readable_mean = None
        if len(readable) >= fewest:
            readable_mean = _infer_from_frame(sample, readable, counts).mean()
        yield StudyGroup(name, counts, found.mean(), shares, found.quantiles(), readable_mean)


def _requests_to_halve(sample: Collection, mean: Band, measurer: Measurer) -> int | None:
    """Sampling error halves with four times the draws, which get cheaper as they repeat. What the
    bounds leave open falls about as the unread share of the draws' neighbours does."""
    if not measurer.is_rationed or sample.plan.delta is not None:
        return None
    if mean.low is None or mean.high is None or mean.bounds_high is None or mean.high == mean.low:
        return None
    early = {row.vertex for row in sample.rows[: len(sample.rows) // 2]}
    for_draws = min(4, (len(sample.measured) / len(early)) ** 2) - 1
    # The unread share is taken to have fallen exponentially from 1.
    unread = min(max(measurer.lists.unread_share(sample.measured), _LEAST_UNREAD), _MOST_UNREAD)
    for_bounds = math.log(1 / 2, unread)
    open_share = (mean.bounds_high - mean.bounds_low) / (mean.high - mean.low)
    more = measurer.effort * (open_share * for_bounds + (1 - open_share) * for_draws)
    return int(float(f"{more:.2g}"))


def _population(sample: Collection, is_directed: bool) -> str:
    plan, statuses = sample.plan, sample.statuses
    if plan.method == "uniform":
        return "all vertices of the source, each equally likely"
    origin = f"{plan.chains} random starts" if plan.start is None else repr(plan.start)
    size = sample.sampler.population_size()
    text = f"the {'' if size is None else f'{size:,} '}vertices reachable from {origin}"
    text += " along arcs either way" * is_directed
    # `_infer_from_chains` weighs the chains equally, so this is not one pool of vertices.
    weighing = ", and a component counts once for each start in it" if plan.start is None else ""
    if unread := statuses.total() - statuses["ok"]:
        return (
            f"{text} through readable lists; {unread:,} that were met are private or "
            f"unreadable, and are left out with whatever lies only behind them{weighing}"
        )
    return f"{text}; other components are not sampled{weighing}"
