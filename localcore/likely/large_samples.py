"""Peeling a large sample, one threshold after another.

The standing lists that name an unread vertex are then a good part of its support. So its chance is
a logistic function of how many standing and how many fallen lists name it, and of its degree if
that was told. The function is fitted to the drawn vertices again at each step.
"""

import numpy as np

from localcore.likely import chances as rules
from localcore.likely.chances import Peeled, Suspicion
from localcore.likely.sample import Arrays, Flags, Ints, Reals

_PRIOR_WEIGHTS = np.array([0.01, 0.15, 0.15, 0.15])
_SHARE_OF_VARIANCE = 0.4
"""Neighbours tend to stand together with the vertex, so not all of the variance fells it."""
_SETTLED, _GONE = 0.06, 0.004


class _Lists:
    """The entries of some lists."""

    def __init__(self, sample: Arrays, is_kept: Flags) -> None:
        lengths = np.diff(sample.starts)
        self.vertices = np.flatnonzero(is_kept & (lengths > 0))
        self.lengths = lengths[self.vertices]
        self._starts = self.lengths.cumsum() - self.lengths
        self._named, self._size = sample.named[is_kept[sample.namers]], len(sample.vertices)
        # A vertex's own finds had to name it, so those entries go to a spare place.
        finders = np.repeat(sample.finders[self.vertices], self.lengths)
        self._evidence = np.where(self._named == finders, self._size, self._named)

    def names(self, weights: Reals) -> Reals:
        """For each vertex, the sum of the weights of the lists that name it."""
        each = np.repeat(weights[self.vertices].astype(float), self.lengths)
        return np.bincount(self._evidence, each, self._size + 1)[:-1].astype(np.float32)

    def sums(self, values: Reals) -> Reals:
        """For each list, the sum of the values of the vertices that it names."""
        return np.add.reduceat(values.take(self._named), self._starts)


class _Curve:
    """A logistic function of some features, for some of the unread vertices."""

    def __init__(self, vertices: Ints, drawn: Ints, features: int) -> None:
        self.vertices, self._drawn = vertices, drawn
        self._slopes, self._prior = np.zeros(features), np.diag(_PRIOR_WEIGHTS[:features])

    def refit(self, features: Reals, chances: Reals) -> Reals:
        """Take two Newton steps, and give the chances of `vertices`."""
        features = features[: len(self._slopes)]
        x, y = features.take(self._drawn, axis=1), chances[self._drawn]
        for _ in range(2):
            fitted = rules.logistic(self._slopes.astype(np.float32) @ x)
            gradient = x @ (y - fitted) - self._prior @ self._slopes
            step = np.linalg.solve((x * (fitted * (1 - fitted))) @ x.T + self._prior, gradient)
            self._slopes += step / max(1, np.abs(step).sum() / 3)
        falling = rules.logistic(-self._slopes.astype(np.float32) @ features)
        return 1 - rules.spared(y, 1 - falling[self._drawn]) * falling[self.vertices]


class _Peeler:
    def __init__(self, sample: Arrays, suspicion: Suspicion) -> None:
        self._sample, self._suspicion, self._drawn = sample, suspicion, sample.drawn
        self._lists = _Lists(sample, np.ones(sample.read, bool))
        self.supporting = np.ones(len(sample.vertices), np.float32)
        """For all vertices, the unread too."""
        self._names = self._lists.names(self.supporting)
        self._degrees = np.maximum(
            0.5, np.concatenate([sample.degrees, sample.told[sample.read :]])
        )
        self._features = np.ones((4, len(sample.vertices)), np.float32)
        self._features[3] = np.log(self._degrees)
        unread = np.arange(sample.read, len(sample.vertices))
        groups = (unread[sample.told[unread] < 0], 3), (unread[sample.told[unread] >= 0], 4)
        self._curves = [_Curve(some, self._drawn, count) for some, count in groups if len(some)]

    def peel(self, threshold: float) -> Reals:
        """The read vertices' chances. It goes on from the threshold before."""
        sample, supporting = self._sample, self.supporting
        read = supporting[: sample.read]
        read[(read < _GONE) | (self._degrees[: sample.read] < threshold)] = 0
        if np.count_nonzero(read) < 0.85 * len(self._lists.vertices):
            self._lists = _Lists(sample, read > 0)
        lists, chances = self._lists, np.zeros(sample.read, np.float32)
        unseen = sample.unseen[lists.vertices]
        for step in range(rules.MOST_STEPS if len(lists.vertices) else 0):
            self._refit(threshold)
            support = lists.sums(supporting)
            if step % 4 == 0:  # It changes slowly.
                from_seen = lists.sums(supporting * (1 - supporting))
            usual = supporting[self._drawn].mean()
            mean, variance = rules.from_unseen(unseen, support / lists.lengths, usual)
            variance = _SHARE_OF_VARIANCE * (variance + from_seen)
            chances[lists.vertices], given_one = rules.standing(support + mean, variance, threshold)
            before = read[lists.vertices]
            read[lists.vertices] = np.minimum(before, given_one)
            if (before - given_one).max() < _SETTLED:
                break
        return np.minimum(read, chances)

    def _refit(self, threshold: float) -> None:
        standing = self._lists.names(self.supporting)
        self._features[1] = np.log(0.5 + standing)
        self._features[2] = np.log(0.5 + np.abs(self._names - standing))
        for curve in self._curves:
            chances = curve.refit(self._features, self.supporting)
            degrees = self._degrees[curve.vertices]
            self.supporting[curve.vertices] = self._suspicion.applied(chances, degrees, threshold)


def peel(sample: Arrays, suspicion: Suspicion) -> Peeled:
    peeler = _Peeler(sample, suspicion)
    depths, spreads = np.full(sample.read, float(rules.floor_of(sample))), np.zeros(sample.read)
    doubts, is_up = np.zeros(len(sample.named)), np.ones(sample.read, bool)
    for threshold, span in rules.steps(sample):
        before = peeler.supporting * (1 - peeler.supporting)
        chances = peeler.peel(threshold)
        depths += span * chances
        spreads += span * np.sqrt(np.pi) * chances * (1 - chances)
        # A list's entries are judged as it falls, or as the last root does.
        has_fallen = is_up & ((chances < 0.5) | (chances[: sample.roots].max() < 0.5))
        for v in np.flatnonzero(has_fallen).tolist():
            doubts[sample.starts[v] : sample.starts[v + 1]] = before[sample.entries(v)]
        is_up &= ~has_fallen
        if chances[: sample.roots].max() < rules.FALLEN:
            break
    doubts[sample.named < sample.read] = 0
    return Peeled(np.minimum(depths, sample.degrees), spreads, doubts)
