"""Peeling a large sample, one threshold after another.

The standing lists that name an unread vertex are then a good part of its support. So its chance is
a logistic function of how many standing and how many fallen lists name it, and of its degree if
that was told. The function is fitted to the drawn vertices again at each step.
"""

import numpy as np

from localcore.kernels.csr import places_in, spans
from localcore.likely import chances as rules
from localcore.likely.chances import Peeled, Suspicion
from localcore.likely.sample import Arrays, Ints, Reals

_PRIOR_WEIGHTS = np.array([0.01, 0.15, 0.15, 0.15])
_SHARE_OF_VARIANCE = 0.4
"""Neighbours tend to stand or fall with the vertex, so the whole variance puts depths too low."""
_SETTLED = 0.06
"""Peeling at a threshold ends once no chance falls by more."""
_NEGLIGIBLE = 0.004
"""A smaller chance counts as 0, and a smaller change of a chance as none."""
_STEPS_PER_CHOICE = 8
"""How often the lists that could fall are chosen again."""


class _Lists:
    """The entries of some lists, none of them empty."""

    def __init__(self, sample: Arrays, vertices: Ints) -> None:
        self.vertices = vertices
        firsts, self.lengths = spans(sample.starts, vertices)
        self._starts = self.lengths.cumsum() - self.lengths
        self.entries = places_in(firsts, self.lengths)
        self.named = sample.named.take(self.entries)

    def sums(self, values: Reals) -> Reals:
        """For each list, the sum of the values of the vertices that it names."""
        return np.add.reduceat(values.take(self.named, mode="wrap"), self._starts)


class _Names:
    """How many lists name each vertex, and how many of those stand."""

    def __init__(self, sample: Arrays) -> None:
        self._sample, self._counts = sample, sample.is_evidence
        self._chances = np.minimum(np.diff(sample.starts), 1, dtype=np.float32)
        self.all = np.bincount(sample.named, self._counts, len(sample.vertices)).astype(np.float32)
        self.standing = self.all.copy()

    def update(self, chances: Reals) -> None:
        """Only the lists whose chances have fallen are counted again."""
        losses = self._chances - chances
        lists = _Lists(self._sample, np.flatnonzero(losses > _NEGLIGIBLE))
        each = np.repeat(losses[lists.vertices], lists.lengths) * self._counts.take(lists.entries)
        np.subtract.at(self.standing, lists.named, each)
        self._chances[lists.vertices] = chances[lists.vertices]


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
        self._lists = _Lists(sample, np.flatnonzero(np.diff(sample.starts)))
        self.supporting = np.ones(len(sample.vertices), np.float32)
        """Each vertex's chance of standing, given that one which relies on it does."""
        self._names = _Names(sample)
        self._degrees = np.maximum(0.5, sample.all_degrees)
        self._features = np.ones((4, len(sample.vertices)), np.float32)
        self._features[3] = np.log(self._degrees)
        unread = np.arange(sample.read, len(sample.vertices))
        groups = (unread[sample.told[unread] < 0], 3), (unread[sample.told[unread] >= 0], 4)
        self._curves = [_Curve(some, self._drawn, count) for some, count in groups if len(some)]

    def peel(self, threshold: float) -> Reals:
        """The read vertices' chances. It goes on from the threshold before."""
        sample, supporting = self._sample, self.supporting
        read = supporting[: sample.read]
        read[(read < _NEGLIGIBLE) | (self._degrees[: sample.read] < threshold)] = 0
        chances = np.minimum(np.diff(sample.starts), 1, dtype=np.float32)
        for step in range(rules.MOST_STEPS if read.any() else 0):
            self._refit(threshold)
            if step % _STEPS_PER_CHOICE == 0:
                lists = self._could_fall(threshold)
                unseen = sample.unseen[lists.vertices]
            support = lists.sums(supporting)
            if step % 4 == 0:  # The variance changes slowly.
                from_seen = lists.sums(supporting * (1 - supporting))
            usual = supporting[self._drawn].mean()
            mean, variance = rules.from_unseen(unseen, support / lists.lengths, usual)
            variance = _SHARE_OF_VARIANCE * (variance + from_seen)
            chances[lists.vertices], given_one = rules.standing(support + mean, variance, threshold)
            before = read[lists.vertices]
            read[lists.vertices] = np.minimum(before, given_one)
            if (before - given_one).max(initial=0) < _SETTLED:
                break
        return np.minimum(read, chances)

    def _could_fall(self, threshold: float) -> _Lists:
        """The standing lists whose support is not far above the threshold."""
        is_up = self.supporting[self._lists.vertices] > 0
        if is_up.mean() < 0.85:
            self._lists = _Lists(self._sample, self._lists.vertices[is_up])
            is_up = is_up[is_up]
        is_near = self._lists.sums(self.supporting) < 1.15 * threshold + 2 * np.sqrt(threshold)
        return _Lists(self._sample, self._lists.vertices[is_up & is_near])

    def _refit(self, threshold: float) -> None:
        names = self._names
        names.update(self.supporting[: self._sample.read])
        np.log(0.5 + names.standing, out=self._features[1])
        np.log(0.5 + names.all - names.standing, out=self._features[2])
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
        # A list's doubts are taken at the threshold where it falls, or where the last root does.
        has_fallen = is_up & ((chances < 0.5) | (chances[: sample.roots].max() < 0.5))
        for v in np.flatnonzero(has_fallen).tolist():
            doubts[sample.starts[v] : sample.starts[v + 1]] = before[sample.entries(v)]
        is_up &= ~has_fallen
        if chances[: sample.roots].max() < rules.FALLEN:
            break
    doubts[sample.named < sample.read] = 0
    return Peeled(np.minimum(depths, sample.degrees), spreads, doubts)
