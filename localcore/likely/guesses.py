"""From a sample to each root's likely core number and 90% interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from localcore.likely.cliques import clique_depths
from localcore.likely.peeling import Peeled, peel
from localcore.likely.sample import NOBODY, Arrays, Flags, Reals, Sample
from localcore.search.graph import UNBOUNDED, KnownGraph, bounded

CORRECTIONS = {
    # To the log of the depth, for the low end, the likely value and the high end.
    "few draws": (-0.7, -0.17, -0.04),
    "room": (-0.1, -0.05, 0.03),
    "room, few draws": (-2.0, -0.8, -0.5),
    "own doubt": (-0.38, -0.03, 0.38),
    "clique": (0.22, 0.2, 0.21),
    "deeper around": (0.13, 0.11, -0.05),
    "larger neighbours": (3.1, 1.4, 1.5),
    "shallow": (-0.36, 0.0, 0.48),
    "lattice": (-1.1, -0.49, -0.19),
    "own unread": (-0.01, -0.03, 0.09),
    "spread": (-0.63, 0.0, 0.28),
}
"""Fitted on generated graphs by benchmarks/likely_calibration.py."""

_USUAL_SHARE_OF_DEGREE = 0.65
_LEAST_DEPTH_FOR_ENTRIES = 0.015
_TILT = 0.5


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

    def __init__(self, sample: Arrays, peeled: Peeled) -> None:
        self.sample, self.peeled, self.cliques = sample, peeled, clique_depths(sample)
        self.depths = np.maximum(np.maximum(peeled.depths[: sample.roots], self.cliques), 0.25)

    def features(self) -> dict[str, Reals]:
        """What the error of `depths` depends on. Each is 0 once every list is read."""
        sample, roots, depths = self.sample, self.sample.roots, self.depths
        degrees, is_read = np.maximum(1, sample.degrees), sample.named < sample.read
        sizes = np.log(degrees)

        def total(values: Reals | Flags) -> Reals:
            ours = sample.starts[roots]
            return np.bincount(sample.namers[:ours], values[:ours], roots).astype(float)

        unknown = np.sqrt((np.sum(~is_read) + sample.unseen.sum()) / degrees.sum())
        noise = 1 / np.sqrt(len(sample.drawn))
        room = unknown * np.clip(sizes[:roots] - np.log(depths), 0, 0.6)
        clique, read = self.cliques / depths, total(is_read)
        around = total(is_read * sizes[sample.named * is_read]) + sizes[:roots]
        deepest = max(0.5, np.sort(self.peeled.depths)[int(0.85 * sample.read)])
        return {
            "few draws": np.full(roots, unknown * noise),
            "room": room,
            "room, few draws": room * noise,
            "own doubt": unknown * np.minimum(0.4, np.sqrt(total(self.peeled.doubts)) / depths),
            "clique": room * clique,
            "deeper around": room * np.clip(np.log(deepest / depths), -0.3, 0.3),
            "larger neighbours": room
            * noise
            * np.clip(around / (1 + read) - np.log(depths), -0.5, 1),
            "shallow": unknown / np.maximum(2, depths),
            "lattice": unknown * clique * max(0, 1 - sizes[sample.drawn].std() / 0.45),
            "own unread": room * np.sqrt((1 - read / degrees[:roots]) / (1 + read)),
            "spread": self.peeled.spreads[:roots] / depths,
        }

    def values(self) -> Reals:
        """A row for each root: the low end, the likely value and the high end."""
        features = self.features()
        shifts = sum(np.outer(features[name], row) for name, row in CORRECTIONS.items())
        values = np.sort(self.depths[:, None] * np.exp(shifts))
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
        return as_guesses(Fit(sample, peel(sample)).values())
    degrees = sample.degrees[: sample.roots].tolist()
    return [Guess(0, round(_USUAL_SHARE_OF_DEGREE * degree), UNBOUNDED) for degree in degrees]


def wary_guesses(sample: Arrays) -> list[Guess]:
    """For lists that were chosen in an unknown way, and may be unlike the unread ones.

    The interval also holds if the unread vertices stand, or fall, half as often as the read do.
    """
    low, likely, high = (Fit(sample, peel(sample, tilt)).values() for tilt in (-_TILT, 0, _TILT))
    return as_guesses(np.sort(np.column_stack([low[:, 0], likely[:, 1], high[:, 2]])))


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
