"""The rows of vertices that share one random sample. Ask within `Session.in_use`."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

from localcore.engine.drive import drive
from localcore.engine.fetch.budget import Budget
from localcore.engine.searches.rows import finish
from localcore.engine.session import Session
from localcore.likely.guesses import likely_fields
from localcore.likely.search import LikelySearch
from localcore.records import UNANSWERED, Approximation
from localcore.search.graph import bounded
from localcore.sources.protocol import Vertex


async def approximations(
    session: Session,
    vertices: Sequence[Vertex],
    tolerance: float,
    seed: int,
    fetches_each: int | None,
    budget: Budget,
) -> list[Approximation]:
    """`budget` is for them all. No more lists are drawn for one than `fetches_each` could read."""
    bounds, numbers = session.state.bounds, session.numbers(vertices)
    roots, most_each = list(dict.fromkeys(numbers)), math.inf
    if fetches_each is not None and len(roots) > 1:
        most_each = fetches_each * session.abilities.costs.fill
    search, is_cut_short = await drive(
        session, lambda: LikelySearch(bounds, roots, tolerance, seed, most_each), budget
    )
    fetches, rows = _shares(budget.spent, search.lists_read_for()), []
    for vertex, root in zip(vertices, numbers, strict=True):
        (lower, upper), guess = search.bounds(root), search.guess(root)
        is_answered = guess is not None and (lower == upper or guess.is_within(tolerance))
        could_go_on = is_cut_short or not (guess is None or search.is_exhausted)
        status = finish(session, vertex, root, is_answered, could_go_on)
        is_unknown = status == "missing" or (status in UNANSWERED and lower == 0)
        proved = bounds.degree(root), None if is_unknown else lower, bounded(upper)
        likely = likely_fields(None if is_unknown else guess)
        as_of = session.as_of(root)
        rows.append(Approximation(vertex, *proved, *likely, fetches.pop(root, 0), status, as_of))
    return rows


def _shares(total: int, weights: Mapping[int, int]) -> dict[int, int]:
    """Whole numbers in proportion to the weights, which add up to `total`."""
    sums = [0, *accumulate(weights.values())]
    ends = [math.ceil(total * part / sums[-1]) for part in sums]
    return {v: end - start for v, (start, end) in zip(weights, pairwise(ends), strict=True)}
