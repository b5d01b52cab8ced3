"""Peeling a small sample, at many thresholds side by side.

Few lists name each unread vertex, so they tell of its degree and little of its depth. Each such
vertex keeps one score, and only the curve from scores to chances changes with the threshold.
"""

from itertools import islice

import numpy as np

from localcore.likely import chances as rules
from localcore.likely.chances import Peeled, Suspicion
from localcore.likely.sample import Arrays, Ints, Reals
from localcore.likely.scores import Curves, Scores, degree_scores, evidence, predicted_degrees

_THRESHOLDS_AT_ONCE = 48
_SETTLED = 0.02
"""Peeling ends once no chance falls by more."""
_OWN_DRAWS_FOR_HALF = 3.0
"""How many drawn entries a list needs for them to weigh as much as the curve does."""
_CORRELATION = 0.15
"""How alike one list's unread entries are, beyond what their scores say."""


class _Peeler:
    """Its arrays have a row for each read vertex, and a column for each threshold."""

    def __init__(self, sample: Arrays, suspicion: Suspicion) -> None:
        self._suspicion, self._drawn, size = suspicion, sample.drawn, sample.read
        namers, named = evidence(sample)
        is_unread = np.arange(len(sample.vertices)) >= size
        is_told = is_unread & (sample.told >= 0)
        self.groups = []
        if (is_guessed := is_unread & ~is_told).any():
            self.groups.append(Scores(sample, predicted_degrees(sample, namers, named), is_guessed))
        if is_told.any():
            self.groups.append(Scores(sample, degree_scores(sample), is_told))
        self._degrees = _column(sample.degrees)
        self._seen = _column(np.maximum(1, np.diff(sample.starts)))
        self._unseen = _column(sample.unseen)
        self._lists = _matrix(size, sample.namers, sample.named)
        own_draws = _matrix(size, namers, named)[:, self._drawn]
        own_draws /= np.sqrt(np.maximum(1, own_draws.sum(axis=0)))
        totals = own_draws.sum(axis=1, keepdims=True) + _OWN_DRAWS_FOR_HALF
        self._own_draws, self._trust_in_curve = own_draws / totals, _OWN_DRAWS_FOR_HALF / totals
        self.supporting: Reals = np.ones((size, 1), np.float32)

    def peel(self, thresholds: Reals) -> tuple[Reals, list[Reals]]:
        """The chances, and each group's curves. It goes on from the highest threshold so far."""
        supporting = self.supporting[:, -1:] * (self._degrees > thresholds)
        curves = [Curves(scores, supporting[self._drawn]) for scores in self.groups]
        for _ in range(rules.MOST_STEPS):
            support, variance, at_knots = self._support(supporting, curves, thresholds)
            chances, given_one = rules.standing(support, variance, thresholds)
            before, supporting = supporting, np.minimum(supporting, given_one)
            if (before - supporting).max() < _SETTLED:
                break
        self.supporting = supporting
        return np.minimum(supporting, chances), at_knots

    def _support(
        self, chances: Reals, curves: list[Curves], thresholds: Reals
    ) -> tuple[Reals, Reals, list[Reals]]:
        """The mean and variance of each read vertex's support, and the curves behind them."""
        support: Reals = self._lists @ chances
        variance: Reals = self._lists @ (chances * (1 - chances))
        drawn, all_at_knots = chances[self._drawn], []
        for curve in curves:
            at_knots, fitted = curve.refit(drawn)
            at_knots = self._suspicion.applied(at_knots, curve.scores.degrees, thresholds)
            counts = curve.scores.counts
            mean, spread = counts @ at_knots, counts @ (at_knots * (1 - at_knots))
            # A list's unread entries do better than the curve if its drawn entries do.
            weight = self._own_draws @ (fitted * (1 - fitted)) + 0.2 * self._trust_in_curve
            mean += spread * (self._own_draws @ (drawn - fitted)) / weight
            support += np.minimum(np.maximum(mean, 0), curve.scores.totals)
            variance += spread + _CORRELATION * self._trust_in_curve * spread**2
            all_at_knots.append(at_knots)
        if self._unseen.any():
            more, doubt = rules.from_unseen(self._unseen, support / self._seen, drawn.mean(axis=0))
            support, variance = support + more, variance + doubt
        return support, variance, all_at_knots


def peel(sample: Arrays, suspicion: Suspicion) -> Peeled:
    peeler, steps = _Peeler(sample, suspicion), rules.steps(sample)
    depths, spreads = np.full(sample.read, float(rules.floor_of(sample))), np.zeros(sample.read)
    all_thresholds, all_curves = [], []
    while block := list(islice(steps, _THRESHOLDS_AT_ONCE)):
        thresholds, spans = np.array(block, np.float32).T
        chances, curves = peeler.peel(thresholds)
        depths += chances @ spans
        spreads += np.sqrt(np.pi) * (chances * (1 - chances)) @ spans
        all_thresholds.append(thresholds)
        all_curves.append(curves)
        if chances[: sample.roots, -1].max() < rules.FALLEN:
            break
    just_below = 0.95 * np.minimum(depths, depths[: sample.roots].max())
    columns = np.searchsorted(np.concatenate(all_thresholds)[1:], just_below)
    doubts = np.zeros(len(sample.named))
    for scores, parts in zip(peeler.groups, zip(*all_curves, strict=True), strict=True):
        chance = np.hstack(parts)[scores.nearest, columns[sample.namers[scores.entries]]]
        doubts[scores.entries] = chance * (1 - chance)
    return Peeled(np.minimum(depths, sample.degrees), spreads, doubts)


def _matrix(size: int, namers: Ints, named: Ints) -> Reals:
    """Which read vertices each list names."""
    matrix, is_read = np.zeros((size, size), np.float32), named < size
    matrix[namers[is_read], named[is_read]] = 1
    return matrix


def _column(values: Reals | Ints) -> Reals:
    return values.astype(np.float32)[:, None]
