"""When not to trust a study, and what to do about it."""

from collections.abc import Iterator, Sequence

from localcore.studies.collection import Collection
from localcore.studies.mixing import stay_apart
from localcore.studies.study import FrameCounts, StudyGroup
from localcore.textfiles.text import excerpt

# The limits that Vehtari and others (2021) recommend for Markov chains.
MAX_R_HAT = 1.01
MIN_EFFECTIVE_SIZE = 400
# Core numbers are skewed, so a mean of few independent draws is not yet normal either.
MIN_UNIFORM_SIZE = 100
# Past these limits the intervals miss too often to be given; see `benchmarks/coverage.py`.
_UNUSABLE_R_HAT, _UNUSABLE_EFFECTIVE_SIZE = 1.05, 50
_DRAWS_PER_VERTEX_IF_STUCK = 50

_GROUPS_NAMED = 3
CONTINUE = "with the cache on, a rerun continues from here"


def cautions(
    sample: Collection,
    effective_size: float,
    r_hat: float | None,
    defect: str | None,
    frame: FrameCounts | None,
    groups: Sequence[StudyGroup],
) -> Iterator[str]:
    """The study's warnings. `defect` is what `why_no_intervals` gave."""
    if frame is None or not frame.is_census:
        yield from _on_stopping(sample)
        if defect:
            yield f"there are no 95% intervals, since {defect}"
        elif doubt := _doubt(sample, effective_size, r_hat):
            yield f"{doubt}, so the intervals may miss; {_remedy(sample)}"
    yield from _on_groups(groups)
    yield from _on_unread_lists(sample)
    if frame and frame.missing > frame.sampled:
        yield lack_of_ids(frame.missing, frame.missing + frame.sampled)


def _on_stopping(sample: Collection) -> Iterator[str]:
    plan, sampler = sample.plan, sample.sampler
    reached = f"{len(sample.measured):,} distinct vertices"
    if sampler.burn_in < plan.burn_in:
        yield (
            f"the budget ran out during burn-in, so the figures rest on {len(sample.rows):,} "
            "early steps and lean towards the start; "
            f"{'raise it' if plan.planned else 'lower --burn-in'} ({CONTINUE})"
        )
    elif sample.lacking and sampler.out_of_budget:
        yield f"the budget ran out after {len(sample.rows):,} draws of {reached}; {CONTINUE}"
    elif sample.lacking and sample.is_exhausted:
        yield f"reached {reached} of the {plan.size:,} asked for: no more can be reached"
    elif sample.lacking:
        yield (
            f"reached {reached} of the {plan.size:,} asked for, and gave up after "
            f"{len(sample.rows):,} draws; the graph may have no more"
        )


def why_no_intervals(sample: Collection, effective_size: float, r_hat: float | None) -> str | None:
    """If 95% intervals from this sample would miss too often, what shows it and what to do."""
    reason = _defect(sample, effective_size, r_hat)
    return reason and f"{reason}; {_remedy(sample)}"


def _defect(sample: Collection, effective_size: float, r_hat: float | None) -> str | None:
    if sample.plan.method == "uniform":
        is_flat = len({(row.lower, row.upper) for row in sample.rows}) == 1
        if is_flat and effective_size < MIN_EFFECTIVE_SIZE and not sample.sampler.is_used_up:
            return f"all {effective_size:.0f} draws have the same value, which hides rarer ones"
        return None
    if reason := _poor_mixing(effective_size, r_hat, _UNUSABLE_EFFECTIVE_SIZE, _UNUSABLE_R_HAT):
        return reason
    # Random starts need not mix: the spread between their chains is then the sampling error.
    plan = sample.plan
    if plan.start is not None and stay_apart([row.vertex for row in sample.rows], plan.chains):
        return "each chain stayed in a region of its own, and the rest of the graph may differ"
    is_long = len(sample.rows) >= _DRAWS_PER_VERTEX_IF_STUCK * len(sample.measured)
    return _confinement(sample) if is_long else None


def _doubt(sample: Collection, effective_size: float, r_hat: float | None) -> str | None:
    if sample.plan.method == "uniform":
        return f"{effective_size:.0f} draws are few" if effective_size < MIN_UNIFORM_SIZE else None
    return _poor_mixing(effective_size, r_hat, MIN_EFFECTIVE_SIZE, MAX_R_HAT) or _confinement(
        sample
    )


def _poor_mixing(size: float, r_hat: float | None, least_size: int, most: float) -> str | None:
    if r_hat is not None and r_hat > most:
        return f"the chains disagree (R-hat {r_hat:.3f}, above {most})"
    if size < least_size:
        return f"the chains are worth only {size:.0f} independent draws, under {least_size}"
    return None


def _confinement(sample: Collection) -> str | None:
    if len(sample.measured) < MIN_UNIFORM_SIZE and sample.sampler.population_size() is None:
        return f"the chains stayed among {len(sample.measured)} vertices of a larger graph"
    return None


def _remedy(sample: Collection) -> str:
    if sample.needs_quota:
        return "run it again with a new quota"
    # Once every vertex has been drawn, a larger number of distinct ones brings no more draws.
    if sample.plan.distinct and sample.is_exhausted:
        return "drop --distinct and raise --size"
    return "raise --size" if sample.plan.method == "uniform" else "raise --size and --burn-in"


def _on_groups(groups: Sequence[StudyGroup]) -> Iterator[str]:
    small = [g for g in groups if g.counts.sampled < MIN_UNIFORM_SIZE and not g.counts.is_census]
    if small:
        names = ", ".join(excerpt(group.name) for group in small[:_GROUPS_NAMED])
        yield (
            f"fewer than {MIN_UNIFORM_SIZE} ids were drawn of {len(small)} of the groups "
            f"({names}{', ...' * (len(small) > _GROUPS_NAMED)}), too few to trust their "
            "intervals; draw more, or merge groups"
        )


def lack_of_ids(missing: int, tried: int) -> str:
    return (
        f"the source lacks {missing:,} of the {tried:,} ids that were tried; "
        "check that the frame spells them as the source does"
    )


def _on_unread_lists(sample: Collection) -> Iterator[str]:
    statuses = sample.statuses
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
