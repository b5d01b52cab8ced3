"""What a collected sample shows, whom it speaks of, and when not to trust it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from localcore.errors import LocalcoreError
from localcore.records import Stats
from localcore.studies.collection import Collection
from localcore.studies.inference import Inference
from localcore.studies.study import Study

# The limits that Vehtari and others (2021) recommend for Markov chains.
MAX_R_HAT = 1.01
MIN_EFFECTIVE_SIZE = 400
# Core numbers are skewed, so a mean of few independent draws is not yet normal either.
MIN_UNIFORM_SIZE = 100

_CONTINUE = "with the cache on, a rerun continues from here"


def summarize(sample: Collection, source: str, settings: Mapping[str, Any], stats: Stats) -> Study:
    """The study's result. `settings` are the options to record beside the plan."""
    plan, rows, met = sample.plan, sample.rows, sample.sampler.met
    if len(rows) < 2:
        raise LocalcoreError(f"the budget ran out before the sample began; raise it ({_CONTINUE})")
    inference = _infer(sample)
    r_hat = inference.r_hat
    statuses = Counter(found.status for found in met.values())
    return Study(
        mean_core=inference.mean(),
        core_shares=inference.shares(),
        quantiles=inference.quantiles(),
        population=_population(sample, statuses),
        measure="a proved interval for each vertex's core number"
        if plan.delta is None
        else f"k_hat at delta {plan.delta}, an upper bound, so the estimates run high",
        size=len(rows),
        distinct_vertices=len(sample.measured),
        exact_share=sum(row.lower == row.upper for row in rows) / len(rows),
        effective_size=inference.effective_size,
        r_hat=None if r_hat == math.inf else r_hat,
        private_share=statuses["hidden"] / len(met),
        burn_in=sample.sampler.burn_in,
        warnings=[
            *_on_stopping(sample),
            *_on_mixing(sample, inference.effective_size, r_hat),
            *_on_unread_lists(sample, statuses),
        ],
        source=source,
        options={
            **vars(plan),
            "start": None if plan.start is None else str(plan.start),
            **settings,
        },
        stats=stats,
        rows=rows,
    )


def _infer(sample: Collection) -> Inference:
    plan, rows = sample.plan, sample.rows
    weights = np.array([row.weight for row in rows])
    if plan.method == "walk" and plan.start is None:
        # Random starts may fall in different components, with chances in proportion to size.
        # So the chains count equally, however dense the component that each is confined to.
        chain = np.arange(len(rows)) % plan.chains
        weights /= (np.bincount(chain, weights) / np.bincount(chain))[chain]
    lower = np.array([row.lower for row in rows], dtype=float)
    return Inference(
        plan.chains,
        weights,
        lower,
        np.array([math.inf if row.upper is None else row.upper for row in rows], dtype=float),
        lean=0.5 if plan.delta is None else 1.0,
        independent=plan.method == "uniform",
        # Whatever a walk reaches along an edge is in the 1-core.
        least=int(plan.method != "uniform" and lower.min() > 0),
    )


def _population(sample: Collection, statuses: Counter[str]) -> str:
    plan = sample.plan
    if plan.method == "uniform":
        return "all vertices of the source, each equally likely"
    origin = f"{plan.chains} random starts" if plan.start is None else repr(plan.start)
    size = sample.sampler.population_size()
    text = f"the {'' if size is None else f'{size:,} '}vertices reachable from {origin}"
    # `_infer` weighs the chains equally, so this is not one pool of vertices.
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
            f"early steps and lean towards the start; lower --burn-in ({_CONTINUE})"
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
            f"miss; {more} and --burn-in"
        )
    elif effective_size < MIN_EFFECTIVE_SIZE:
        yield (
            f"the chains are worth only {effective_size:.0f} independent draws, so the intervals "
            f"may miss; {more}"
        )
    elif len(sample.measured) < MIN_UNIFORM_SIZE and sample.sampler.population_size() is None:
        yield (
            f"the chains agree, but stayed among {len(sample.measured)} vertices of a larger "
            "graph, so the intervals may miss; raise --size or choose another --start"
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
