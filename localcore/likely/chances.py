"""Peeling with chances: the rules that small and large samples share.

A vertex *stands* at a threshold if it is in that core, and else it *falls*. A *root* is an asked
vertex, and a *depth* is an estimate of a core number before `corrections` adjusts it.

A vertex's support is the sum of its neighbours' chances of standing. Its own chance is that of the
support exceeding the threshold, by a normal law. Thresholds are real numbers: the k-core is the
one at k - 1/2, and those between tell how narrowly a core stands or falls.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

import numpy as np

from localcore.likely.sample import Arrays, Reals

MOST_STEPS: Final = 40
FALLEN: Final = 0.02
"""No higher threshold is tried once every root's chance is below this."""
FINENESS: Final = 45
"""Thresholds lie 1 apart, or depth // FINENESS if that is more."""
_SHALLOW = 10
"""Below this depth they lie a third apart."""


@dataclass(frozen=True)
class Peeled:
    depths: Reals
    """Each read vertex's expected core number, up to that of the deepest root."""
    spreads: Reals
    """For each, the standard deviation of that number, if the fitted chances are right."""
    doubts: Reals
    """For each entry, p(1 - p), where p is its chance of being as deep as the list's own vertex."""


@dataclass(frozen=True)
class Suspicion:
    """How the unread vertices may differ from the drawn ones, where those are no fair sample."""

    tilt: float = 0
    """1/2 halves each one's chance of falling, and -1/2 that of standing."""
    margin: float = 0
    """One falls unless its degree is about this many times the threshold. It needs every degree."""

    def applied(self, chances: Reals, degrees: Reals, thresholds: Reals | float) -> Reals:
        if self.margin:
            chances = np.minimum(chances, logistic(5 * np.log(degrees / self.margin / thresholds)))
        if self.tilt:
            chances = chances + self.tilt * (1 - chances if self.tilt > 0 else chances)
        return chances


def logistic(x: Reals) -> Reals:
    chances: Reals = 0.5 + 0.5 * np.tanh(0.5 * x)
    return chances


def standing(support: Reals, variance: Reals, thresholds: Reals | float) -> tuple[Reals, Reals]:
    """The chance of standing; and the same, given that a vertex which relies on this one stands."""
    scale = 1.7 / np.sqrt(variance + 0.002)  # This makes the logistic law close to the normal.
    margin = support - thresholds
    # Given that one neighbour stands, the expected support is higher by variance / mean.
    given_one = np.minimum(1, variance / (support + 1e-3))
    return logistic(margin * scale), logistic((margin + given_one) * scale)


def spared(chances: Reals, fitted: Reals) -> Reals:
    """A factor that keeps the curve from predicting more falls than the drawn vertices show.

    Without it, the curve's prior would peel a clique in which no drawn vertex has fallen.
    """
    fallen, predicted = (len(chances) - some.sum(axis=0) for some in (chances, fitted))
    factor: Reals = np.minimum(1, fallen / (predicted + 1e-4))
    return factor


def from_unseen(unseen: Reals, share: Reals, usual: Reals) -> tuple[Reals, Reals]:
    """The mean and variance of the support from the rest of each list.

    `share` of its entries so far stand, and `usual` of all drawn vertices. The newest entries come
    first and are often the weakest, so the rest may do better.
    """
    share = np.maximum(share, (share + usual) / 2)
    mean = unseen * share
    return mean, mean * (1 - share) + (0.2 * mean) ** 2


def floor_of(sample: Arrays) -> int:
    """A depth that every root is taken to reach."""
    degrees = sample.degrees
    return int(0.3 * min(degrees[: sample.roots].min(), np.median(degrees)))


def steps(sample: Arrays) -> Iterator[tuple[float, float]]:
    """Each threshold, with the span of depth that it stands for, up to the roots' degrees."""
    depth, last = floor_of(sample), max(1, sample.degrees[: sample.roots].max())
    while depth < last:
        span, parts = max(1, depth // FINENESS), 3 if depth < _SHALLOW else 1
        for part in range(parts):
            yield depth + span * (part + 0.5) / parts, span / parts
        depth += span
