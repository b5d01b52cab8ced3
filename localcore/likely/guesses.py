"""From a sample to each root's likely core number and 90% interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from localcore.likely import corrections, large_samples, small_samples
from localcore.likely.chances import FINENESS, Suspicion
from localcore.likely.cliques import cliques_of
from localcore.likely.sample import NOBODY, Arrays, Reals, Sample
from localcore.search.graph import UNBOUNDED, KnownGraph, bounded

_NO_SUSPICION = Suspicion()
_USUAL_SHARE_OF_DEGREE = 0.65
_LEAST_DEPTH_FOR_ENTRIES = 0.015


class Guess(NamedTuple):
    """A core number, and an interval that holds it about nine times in ten."""

    low: int
    likely: int
    high: int
    """`UNBOUNDED` where nothing limits it."""

    def within(self, lower: int, upper: int) -> "Guess":
        return Guess(*(min(max(value, lower), upper) for value in self))

    def is_within(self, tolerance: float) -> bool:
        widest = self.low * (1 + tolerance) * (1 + tolerance) + 1e-9
        return tolerance > 0 and self.high < UNBOUNDED and self.high <= widest


def likely_fields(guess: Guess | None) -> tuple[int | None, int | None, int | None]:
    """`likely`, `likely_low` and `likely_high`, as a row has them."""
    return (None, None, None) if guess is None else (guess.likely, guess.low, bounded(guess.high))


class Fit:
    """What a sample with a drawn vertex says of its roots."""

    def __init__(self, sample: Arrays, suspicion: Suspicion = _NO_SUSPICION) -> None:
        peeled = (large_samples if sample.is_large else small_samples).peel(sample, suspicion)
        self.sample, self.peeled, self.cliques = sample, peeled, cliques_of(sample)
        self.depths = np.maximum(peeled.depths[: sample.roots], self.cliques.depths).clip(0.25)

    def features(self) -> Reals:
        return corrections.features(self.sample, self.peeled, self.cliques, self.depths)

    def values(self) -> Reals:
        """A row for each root: the low end, the likely value and the high end."""
        shifts = corrections.FITTED.shifts(self.features())
        # The shifts may be wrong on an unusual graph, so the interval holds the depth too.
        low, high = np.minimum(0, shifts.min(axis=1)), np.maximum(0, shifts.max(axis=1))
        values: Reals = self.depths[:, None] * np.exp(np.column_stack([low, shifts[:, 1], high]))
        # Peeling skips thresholds in a deep core, so even a whole graph leaves this much doubt.
        values += np.outer(np.maximum(0, self.depths // FINENESS - 1), [-1, 0, 1])
        # A celebrity's newest followers may lead nowhere, and then say nothing of the older ones.
        shown = np.diff(self.sample.starts[: self.sample.roots + 1])
        is_cut = self.sample.unseen[: self.sample.roots] > 0
        values[is_cut & (self.depths < _LEAST_DEPTH_FOR_ENTRIES * shown), 2] = np.inf
        return values


def as_guesses(values: Reals) -> list[Guess]:
    rows = np.floor(values + 0.5).tolist()
    return [Guess(*(int(min(value, UNBOUNDED)) for value in row)) for row in rows]


def guesses(sample: Arrays) -> list[Guess]:
    """For each root of a sample whose other lists were drawn at random."""
    if len(sample.drawn):
        return as_guesses(Fit(sample).values())
    degrees = sample.degrees[: sample.roots].tolist()
    return [Guess(0, round(_USUAL_SHARE_OF_DEGREE * degree), UNBOUNDED) for degree in degrees]


def guesses_along(graph: KnownGraph, path: Sequence[int]) -> dict[int, Guess]:
    """For each vertex of a random walk whose list is known, with no further list.

    `path` has the vertices in the order of their visits, or of their reading. One that is in the
    list of the one before counts as drawn from it, so several walks may follow each other.
    The guesses are not yet put `within` the proved bounds.
    """
    sample, last = Sample(graph), NOBODY
    for v in filter(sample.can_add, path):
        if v not in sample.places:
            sample.add(v, last if last != NOBODY and graph.lists(last, v) else NOBODY)
        last = v
    found = guesses(sample.arrays(len(sample), {})) if sample else []
    return dict(zip(sample.places, found, strict=True))
