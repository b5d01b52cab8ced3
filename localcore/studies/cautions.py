"""When not to trust a study, and what to do about it."""

from collections.abc import Iterator, Sequence

from localcore.studies.collection import Collection
from localcore.studies.study import FrameCounts, Group
from localcore.textfiles.text import excerpt

# The limits that Vehtari and others (2021) recommend for Markov chains.
MAX_R_HAT = 1.01
MIN_EFFECTIVE_SIZE = 400
# Core numbers are skewed, so a mean of few independent draws is not yet normal either.
MIN_UNIFORM_SIZE = 100

_GROUPS_NAMED = 3
CONTINUE = "with the cache on, a rerun continues from here"


def cautions(
    sample: Collection,
    effective_size: float,
    r_hat: float | None,
    frame: FrameCounts | None,
    groups: Sequence[Group],
) -> Iterator[str]:
    yield from _on_stopping(sample)
    if frame is None or not frame.is_census:
        yield from _on_mixing(sample, effective_size, r_hat)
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


def _on_mixing(sample: Collection, effective_size: float, r_hat: float | None) -> Iterator[str]:
    # Once every vertex has been drawn, a larger number of distinct ones brings no more draws.
    is_spent = sample.plan.distinct and sample.is_exhausted
    more = "drop --distinct and raise --size" if is_spent else "raise --size"
    if sample.needs_quota:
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
            f"miss; {more}{'' if sample.needs_quota else ' and --burn-in'}"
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


def lack_of_ids(missing: int, tried: int) -> str:
    return (
        f"the source lacks {missing:,} of the {tried:,} ids that were tried; "
        "check that the frame spells them as the source does"
    )


def _are_all_alike(sample: Collection) -> bool:
    return len({(row.lower, row.upper) for row in sample.rows}) == 1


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
