"""What a collected sample shows, whom it speaks of, and when not to trust it."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from localcore.errors import LocalcoreError
from localcore.sources.protocol import Vertex
from localcore.studies.collection import Collection, Row
from localcore.studies.inference import Band, Floats, Inference, best_guess, difference
from localcore.studies.measuring import Measurement, Measurer
from localcore.studies.plan import DEFAULT_SIZE
from localcore.studies.study import FrameCounts, Group, Study
from localcore.textfiles.text import excerpt

# The limits that Vehtari and others (2021) recommend for Markov chains.
MAX_R_HAT = 1.01
MIN_EFFECTIVE_SIZE = 400
# Core numbers are skewed, so a mean of few independent draws is not yet normal either.
MIN_UNIFORM_SIZE = 100

_LEAST_UNREAD, _MOST_UNREAD = 0.01, 0.95
_GROUPS_NAMED = 3
_CONTINUE = "with the cache on, a rerun continues from here"


def summarize(
    sample: Collection, measurer: Measurer, source: str, settings: Mapping[str, Any]
) -> Study:
    """The study's result. `settings` are the options to record beside the plan."""
    plan, rows, met = sample.plan, sample.rows, sample.sampler.met
    if len(rows) < 2:
        raise LocalcoreError(f"the budget ran out before the sample began; raise it ({_CONTINUE})")
    deepest = max(row.lower for row in rows)
    statuses = Counter(found.status for found in met.values())
    counts, groups = None, []
    if sample.frame is None:
        inference = _infer_from_chains(sample, deepest, measurer.is_directed)
    else:
        counts = _count(sample, list(sample.frame))
        inference = _infer_from_frame(sample, list(sample.measured), counts, deepest)
        if settings.get("group_by") is not None:
            groups = list(_groups(sample, sample.frame, deepest))
    mean, r_hat = inference.mean(), inference.r_hat if counts is None else None
    means = [(group.name, group.mean_core) for group in groups if group.mean_core]
    core = f"{measurer.direction}-core" if measurer.is_directed else "core"
    return Study(
        mean_core=mean,
        core_shares=inference.shares(),
        quantiles=inference.quantiles(),
        population=_population(sample, statuses, measurer.is_directed)
        if counts is None
        else str(counts),
        measure=f"a proved interval for each vertex's {core} number"
        if plan.delta is None
        else f"k_hat at delta {plan.delta}, an upper bound, so the estimates run high",
        size=len(rows),
        distinct_vertices=len(sample.measured),
        exact_share=sum(row.lower == row.upper for row in rows) / len(rows),
        effective_size=inference.effective_size,
        r_hat=None if r_hat == math.inf else r_hat,
        private_share=statuses["hidden"] / (len(met) - (counts.missing if counts else 0)),
        burn_in=sample.sampler.burn_in,
        warnings=[
            *_on_stopping(sample),
            *(
                []
                if counts and counts.is_census
                else _on_mixing(sample, inference.effective_size, r_hat)
            ),
            *_on_groups(groups),
            *_on_unread_lists(sample, statuses),
            *_on_missing(counts),
        ],
        source=source,
        options={
            **vars(plan),
            "start": None if plan.start is None else str(plan.start),
            **settings,
        },
        stats=measurer.stats,
        rows=rows,
        deepest_core=deepest,
        requests_to_halve=_requests_to_halve(sample, mean, measurer),
        frame=counts,
        groups=groups,
        differences=[difference(*a, *b) for a, b in itertools.combinations(means, 2)],
    )


def _infer_from_chains(sample: Collection, deepest: int, is_directed: bool) -> Inference:
    plan, rows = sample.plan, sample.rows
    weights = np.array([row.weight for row in rows])
    if plan.method == "walk" and plan.start is None:
        # Random starts may fall in different components, with chances in proportion to size.
        # So the chains count equally, however dense the component that each is confined to.
        chain = np.arange(len(rows)) % plan.chains
        weights /= (np.bincount(chain, weights) / np.bincount(chain))[chain]
    lower, upper, guess = _values(sample, rows, deepest)
    # Whatever a walk reaches along an edge is in the 1-core.
    least = int(plan.method != "uniform" and lower.min() > 0 and not is_directed)
    independent = plan.method == "uniform"
    return Inference(
        plan.chains, weights, lower, upper, guess, independent=independent, least=least
    )


def _infer_from_frame(
    sample: Collection, vertices: Sequence[Vertex], counts: FrameCounts, deepest: int
) -> Inference:
    """The distinct vertices of uniform draws are a simple random sample without replacement. So
    each counts once, and the sampling error ends when the frame is used up."""
    values = _values(sample, [sample.measured[vertex] for vertex in vertices], deepest)
    covered = (counts.sampled + counts.missing) / counts.ids
    return Inference(1, np.ones(len(vertices)), *values, independent=True, covered=covered)


def _values(
    sample: Collection, rows: Sequence[Row | Measurement], deepest: int
) -> tuple[Floats, Floats, Floats]:
    """The lower bounds, the upper bounds and the guesses."""
    lower = np.array([row.lower for row in rows], dtype=float)
    upper = np.array([math.inf if row.upper is None else row.upper for row in rows], dtype=float)
    if sample.plan.delta is None:
        return lower, upper, best_guess(lower, upper, deepest)
    return lower, upper, np.where(np.isfinite(upper), upper, lower)


def _count(sample: Collection, ids: Sequence[Vertex]) -> FrameCounts:
    met = sample.sampler.met
    statuses = Counter(met[vertex].status for vertex in ids if vertex in met)
    sampled = sum(vertex in sample.measured for vertex in ids)
    return FrameCounts(len(ids), sampled, statuses["missing"], statuses["hidden"])


def _groups(sample: Collection, frame: Mapping[Vertex, str], deepest: int) -> Iterator[Group]:
    members = defaultdict[str, list[Vertex]](list)
    for vertex, name in frame.items():
        members[name].append(vertex)
    for name, ids in sorted(members.items()):
        counts = _count(sample, ids)
        if counts.sampled < (1 if counts.is_census else 2):
            yield Group(name, counts, None, {}, {})
        else:
            drawn = [vertex for vertex in ids if vertex in sample.measured]
            found = _infer_from_frame(sample, drawn, counts, deepest)
            # A hub's upper bound would give every group thousands of empty cores.
            shares = {k: band for k, band in found.shares().items() if band.estimate}
            yield Group(name, counts, found.mean(), shares, found.quantiles())


def _requests_to_halve(sample: Collection, mean: Band, measurer: Measurer) -> int | None:
    """Sampling error halves with four times the draws, which get cheaper as they repeat. What the
    bounds leave open falls about as the unread share of the draws' neighbours does."""
    if not measurer.rationed or sample.plan.delta is not None:
        return None
    if mean.high is None or mean.bounds_high is None or mean.high == mean.low:
        return None
    early = {row.vertex for row in sample.rows[: len(sample.rows) // 2]}
    for_draws = min(4, (len(sample.measured) / len(early)) ** 2) - 1
    # The unread share is taken to have fallen exponentially from 1.
    unread = min(max(measurer.unread_share(sample.measured), _LEAST_UNREAD), _MOST_UNREAD)
    for_bounds = math.log(1 / 2, unread)
    open_share = (mean.bounds_high - mean.bounds_low) / (mean.high - mean.low)
    more = measurer.effort * (open_share * for_bounds + (1 - open_share) * for_draws)
    return int(float(f"{more:.2g}"))


def _population(sample: Collection, statuses: Counter[str], is_directed: bool) -> str:
    plan = sample.plan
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


def _on_stopping(sample: Collection) -> Iterator[str]:
    plan, sampler = sample.plan, sample.sampler
    reached = f"{len(sample.measured):,} distinct vertices"
    if sampler.burn_in < plan.burn_in:
        yield (
            f"the budget ran out during burn-in, so the figures rest on {len(sample.rows):,} "
            "early steps and lean towards the start; "
            f"{'raise it' if plan.planned else 'lower --burn-in'} ({_CONTINUE})"
        )
    elif sample.lacking and sampler.out_of_budget:
        yield f"the budget ran out after {len(sample.rows):,} draws of {reached}; {_CONTINUE}"
    elif sample.lacking and sampler.population_size() == len(sample.measured):
        yield f"reached {reached} of the {plan.size:,} asked for: no more can be reached"
    elif sample.lacking:
        yield (
            f"reached {reached} of the {plan.size:,} asked for, and gave up after "
            f"{len(sample.rows):,} draws; the graph may have no more"
        )


def _on_mixing(sample: Collection, effective_size: float, r_hat: float | None) -> Iterator[str]:
    # Once every vertex has been drawn, a larger number of distinct ones brings no more draws.
    is_spent = sample.plan.distinct and sample.sampler.population_size() == len(sample.measured)
    more = "drop --distinct and raise --size" if is_spent else "raise --size"
    if needs_quota := sample.plan.planned and sample.plan.size < DEFAULT_SIZE:
        more = "run it again with a new quota"
    if sample.plan.method == "uniform":
        if effective_size < MIN_UNIFORM_SIZE:
            yield f"{effective_size:.0f} draws are too few to trust the intervals; {more}"
        elif effective_size < MIN_EFFECTIVE_SIZE and _are_all_alike(sample):
            yield (
                f"all {effective_size:.0f} draws have the same value, so the mean's interval "
                f"allows nothing for rarer vertices; {more}"
            )
    elif r_hat is not None and r_hat > MAX_R_HAT:
        yield (
            f"the chains disagree (R-hat {r_hat:.3f}, above {MAX_R_HAT}), so the intervals may "
            f"miss; {more}{'' if needs_quota else ' and --burn-in'}"
        )
    elif effective_size < MIN_EFFECTIVE_SIZE:
        yield (
            f"the chains are worth only {effective_size:.0f} independent draws, so the intervals "
            f"may miss; {more}"
        )
    elif len(sample.measured) < MIN_UNIFORM_SIZE and sample.sampler.population_size() is None:
        yield (
            f"the chains agree, but stayed among {len(sample.measured)} vertices of a larger "
            f"graph, so the intervals may miss; {more} or choose another --start"
        )


def _on_groups(groups: Sequence[Group]) -> Iterator[str]:
    small = [g for g in groups if g.counts.sampled < MIN_UNIFORM_SIZE and not g.counts.is_census]
    if small:
        names = ", ".join(excerpt(group.name) for group in small[:_GROUPS_NAMED])
        yield (
            f"fewer than {MIN_UNIFORM_SIZE} ids were drawn of {len(small)} of the groups "
            f"({names}{', ...' * (len(small) > _GROUPS_NAMED)}), too few to trust their "
            "intervals; draw more, or merge groups"
        )


def _on_missing(counts: FrameCounts | None) -> Iterator[str]:
    if counts and counts.missing > counts.sampled:
        yield (
            f"the source lacks {counts.missing:,} of the {counts.missing + counts.sampled:,} ids "
            "that were tried; check that the frame spells them as the source does"
        )


def _are_all_alike(sample: Collection) -> bool:
    return len({(row.lower, row.upper) for row in sample.rows}) == 1


def _on_unread_lists(sample: Collection, statuses: Counter[str]) -> Iterator[str]:
    if unbounded := sum(found.upper is None for found in sample.measured.values()):
        yield (
            f"{unbounded:,} sampled vertices have no upper bound, so neither has the mean; "
            "the estimates take them to be like the rest"
        )
    if sample.plan.method != "uniform" and (cut := statuses["partial"] + statuses["error"]):
        yield (
            f"the walk avoided {cut:,} vertices whose lists failed, were cut short or were "
            "contradicted; a rerun that can read them will take other steps"
        )
