"""Peeling with chances, at many thresholds side by side.

A vertex's support is the sum of its neighbours' chances of standing. Its own chance is that of the
support exceeding the threshold, by a normal law. Thresholds are real numbers: the k-core is the
one at k - 1/2, and those between tell how narrowly a core stands or falls.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from localcore.likely.sample import Arrays, Ints, Reals
from localcore.likely.unread import (
    Curves,
    Scores,
    evidence,
    logistic,
    predicted_degrees,
    told_degrees,
)

_THRESHOLDS_AT_ONCE = 48
_MOST_STEPS = 40
_SETTLED = 0.015
_LARGEST_MATRIX = 1200
_OWN_DRAWS_FOR_HALF = 3.0
"""How many drawn entries a list needs for them to weigh as much as the curve does."""
_CORRELATION = 0.15
"""How alike one list's unread entries are, beyond what their scores say."""


@dataclass(frozen=True)
class Peeled:
    depths: Reals
    """Each read vertex's expected core number. Only the roots' are followed to any depth."""
    spreads: Reals
    """For each, the standard deviation of that number, if the curves are right."""
    doubts: Reals
    """For each entry, the variance of its standing as long as the vertex that names it."""


class _Block(NamedTuple):
    """By threshold, in columns."""

    chances: Reals
    supporting: Reals
    """The chance of standing, given that a vertex which relies on this one does."""
    curves: list[Reals]


class _Sums:
    """Sums over the read vertices that each list names."""

    def __init__(self, size: int, namers: Ints, named: Ints, weights: Reals | None = None) -> None:
        self._size, self._namers, self._named, self._weights = size, namers, named, weights
        self._matrix = self._counts(named, size) if size <= _LARGEST_MATRIX else None

    def over(self, supporting: Reals, *values: Reals) -> list[Reals]:
        if self._matrix is not None:
            return [self._matrix @ some for some in values]
        # A large sample is summed by classes of vertices that fall at the same threshold.
        count = supporting.shape[1] + 1
        classes = (supporting.sum(axis=1) + 0.5).astype(np.intp)
        members = np.zeros((count, self._size), np.float32)
        members[classes, np.arange(self._size)] = 1
        members /= np.maximum(1, members.sum(axis=1, keepdims=True))
        counts = self._counts(classes[self._named], count)
        return [counts @ (members @ some) for some in values]

    def _counts(self, columns: Ints, width: int) -> Reals:
        counts = np.bincount(self._namers * width + columns, self._weights, self._size * width)
        return counts.reshape(-1, width).astype(np.float32)


class _Peeler:
    def __init__(self, sample: Arrays, tilt: float) -> None:
        self._tilt, self._drawn, size = tilt, sample.drawn, sample.read
        namers, named = evidence(sample)
        is_unread = np.arange(len(sample.vertices)) >= size
        is_told = is_unread & (sample.told >= 0)
        self.groups = []
        if (is_guessed := is_unread & ~is_told).any():
            self.groups.append(Scores(sample, predicted_degrees(sample, namers, named), is_guessed))
        if is_told.any():
            self.groups.append(Scores(sample, told_degrees(sample), is_told))
        is_read = sample.named < size
        self._read = _Sums(size, sample.namers[is_read], sample.named[is_read])
        self._degrees = _column(sample.degrees)
        self._seen = _column(np.maximum(1, np.diff(sample.starts)))
        self._unseen = _column(sample.unseen)

        is_drawn = np.isin(np.arange(len(sample.vertices)), self._drawn)[named]
        namers, named = namers[is_drawn], named[is_drawn]
        weights = np.bincount(named)[named] ** -0.5
        totals = np.bincount(namers, weights, size) + _OWN_DRAWS_FOR_HALF
        self._own_draws = _Sums(size, namers, named, weights / totals[namers])
        self._trust_in_curve = _column(_OWN_DRAWS_FOR_HALF / totals)

    def peel(self, thresholds: Reals, start: Reals) -> _Block:
        """`start` is `supporting` at a lower threshold."""
        is_possible = self._degrees > thresholds
        supporting = start * is_possible
        curves = [Curves(scores, supporting[self._drawn]) for scores in self.groups]
        for _ in range(_MOST_STEPS):
            support, variance, at_knots = self._support(supporting, curves)
            scale = 1.7 / np.sqrt(variance + 0.002)  # So the logistic law is close to the normal.
            margin = support - thresholds
            # One neighbour is known to stand, which adds variance / mean to a sum of coins.
            given_one = np.minimum(1, variance / (support + 1e-3))
            before = supporting
            supporting = np.minimum(before, logistic((margin + given_one) * scale))
            if (before - supporting).max() < _SETTLED:
                break
        return _Block(np.minimum(supporting, logistic(margin * scale)), supporting, at_knots)

    def _support(self, chances: Reals, curves: list[Curves]) -> tuple[Reals, Reals, list[Reals]]:
        """The mean and variance of each read vertex's support, and the curves behind them."""
        support, variance = self._read.over(chances, chances, chances * (1 - chances))
        drawn, all_at_knots = chances[self._drawn], []
        for curve in curves:
            at_knots, fitted = curve.refit(drawn)
            at_knots = at_knots + self._tilt * (1 - at_knots if self._tilt > 0 else at_knots)
            counts = curve.scores.counts
            mean, spread = counts @ at_knots, counts @ (at_knots * (1 - at_knots))
            # A list's unread entries do better than the curve if its drawn entries do.
            errors, weights = np.zeros((2, *chances.shape), np.float32)
            errors[self._drawn], weights[self._drawn] = drawn - fitted, fitted * (1 - fitted)
            error, weight = self._own_draws.over(chances, errors, weights)
            mean += spread * error / (weight + 0.2 * self._trust_in_curve)
            support += np.minimum(np.maximum(mean, 0), counts.sum(axis=1, keepdims=True))
            variance += spread + _CORRELATION * self._trust_in_curve * spread**2
            all_at_knots.append(at_knots)
        if self._unseen.any():
            # The newest entries come first and are often the weakest, so the rest may do better.
            share = support / self._seen
            share = np.maximum(share, (share + drawn.mean(axis=0)) / 2)
            support += self._unseen * share
            variance += self._unseen * share * (1 - share) + (0.2 * self._unseen * share) ** 2
        return support, variance, all_at_knots


def peel(sample: Arrays, tilt: float = 0) -> Peeled:
    """Peel until the roots have fallen. The sample must have a drawn vertex.

    A `tilt` of 1/2 halves each unread vertex's chance of falling, and -1/2 that of standing.
    """
    peeler, degrees = _Peeler(sample, tilt), sample.degrees
    floor = int(0.3 * min(degrees[: sample.roots].min(), np.median(degrees)))
    edges, supporting = np.array([float(floor)]), np.ones((sample.read, 1), np.float32)
    depths, spreads = np.full(sample.read, float(floor)), np.zeros(sample.read)
    middles, curves = [], []
    while True:
        edges = _steps(edges[-1], degrees[: sample.roots].max())
        middles.append((edges[1:] + edges[:-1]) / 2)
        block = peeler.peel(middles[-1].astype(np.float32), supporting[:, -1:])
        chances, supporting = block.chances, block.supporting
        depths += chances @ np.diff(edges)
        spreads += np.sqrt(np.pi) * (chances * (1 - chances)) @ np.diff(edges)
        curves.append(block.curves)
        if edges[-1] >= degrees[: sample.roots].max() or chances[: sample.roots, -1].max() < 0.02:
            break
    columns = np.searchsorted(
        np.concatenate(middles)[1:], 0.95 * np.minimum(depths, depths[: sample.roots].max())
    )
    doubts = np.zeros(len(sample.named))
    for scores, parts in zip(peeler.groups, zip(*curves, strict=True), strict=True):
        chance = np.hstack(parts)[scores.nearest, columns[sample.namers[scores.entries]]]
        doubts[scores.entries] = chance * (1 - chance)
    return Peeled(np.minimum(depths, degrees), spreads, doubts)


def _steps(first: float, last: float) -> Reals:
    """The ends of the next steps of depth, each of which has a threshold at its middle."""
    edges = [first]
    while len(edges) < 2 or (len(edges) <= _THRESHOLDS_AT_ONCE and edges[-1] < last):
        at = edges[-1]
        edges.append(at + (0.25 if at < 8 else 0.5 if at < 20 else max(1, at // 45)))
    return np.array(edges)


def _column(values: Reals | Ints) -> Reals:
    return values.astype(np.float32)[:, None]
