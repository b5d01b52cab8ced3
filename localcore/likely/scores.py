"""The chance that an unread vertex stands at a threshold, learned from a small sample.

Each vertex gets a score: its log degree as the lists that name it predict it, or as the source has
told it. At each threshold a logistic curve of the score is fitted to the drawn vertices' chances.
"""

import numpy as np

from localcore.likely.chances import logistic, spared
from localcore.likely.sample import Arrays, Flags, Ints, Reals

_USUAL_SLOPES = np.array([0.7, 0.3, -0.1, -0.4, 0.0])
_WEIGHT_OF_USUAL_SLOPES = 20.0
_LEAST_SPREAD = 0.2
_KNOTS = 10
"""The scores at which a curve is computed: this many evenly spaced, and as many by rank."""
_PRIOR = np.array([[0.0], [1.5]], np.float32)
"""A curve's intercept and slope before any vertex is drawn."""
_PRIOR_WEIGHTS = np.array([[0.05], [2.0]], np.float32)


def evidence(sample: Arrays) -> tuple[Ints, Ints]:
    """The entries that `is_evidence` marks, as (namers, named)."""
    is_evidence = sample.is_evidence
    return sample.namers[is_evidence], sample.named[is_evidence]


def predicted_degrees(sample: Arrays, namers: Ints, named: Ints) -> Reals:
    """Each vertex's log degree by ridge regression, centred, in units of its error."""
    size, drawn = len(sample.vertices), sample.drawn
    names = np.maximum(1, np.bincount(named, minlength=size))
    log_names = np.log(names)
    degrees = np.log(np.maximum(1, sample.degrees))
    degrees = np.minimum(degrees, np.sort(degrees)[int(0.95 * sample.read)])
    # Being named often means less where the sample is dense.
    totals = np.bincount(sample.namers, log_names[sample.named], sample.read)
    crowding = totals / np.maximum(1, np.diff(sample.starts))
    features = np.stack(
        [
            log_names,
            np.bincount(named, degrees[namers], size) / names,
            np.bincount(named[namers < sample.roots], minlength=size) > 0,
            np.bincount(named, crowding[namers], size) / names,
            1 / names,
        ]
    )
    features -= features[:, drawn].mean(axis=1, keepdims=True)
    x, y = features[:, drawn], degrees[drawn] - degrees[drawn].mean()
    ridge = _WEIGHT_OF_USUAL_SLOPES * np.eye(len(x))
    scores: Reals = np.linalg.solve(x @ x.T + ridge, x @ y + ridge @ _USUAL_SLOPES) @ features
    spread = np.sqrt((((y - scores[drawn]) ** 2).sum() + 0.1) / max(1, len(drawn) - 2))
    return scores / max(float(spread), _LEAST_SPREAD)


def degree_scores(sample: Arrays) -> Reals:
    """The scores of the read vertices, and of those whose degrees were told."""
    scores = np.log(np.maximum(0.5, sample.all_degrees))
    centred: Reals = (scores - scores[sample.drawn].mean()) / _LEAST_SPREAD
    return centred


class Scores:
    """Some unread vertices, shared out among a few knots so that a curve is needed only there."""

    def __init__(self, sample: Arrays, scores: Reals, is_chosen: Flags) -> None:
        self.entries = np.flatnonzero(is_chosen[sample.named])
        namers, named = sample.namers[self.entries], sample.named[self.entries]
        ranked = np.sort(scores[named])
        evenly = np.linspace(ranked[0], ranked[-1] + 0.1, _KNOTS)
        knots = np.union1d(evenly, ranked[len(ranked) // _KNOTS // 2 :: len(ranked) // _KNOTS + 1])
        self.knots = knots.astype(np.float32)[:, None]
        positions = np.interp(scores, knots, np.arange(len(knots)))[named]
        self.nearest = (positions + 0.5).astype(np.intp)
        """For each of `entries`, a knot."""
        below = positions.astype(np.intp)
        cells, size = namers * len(knots) + below, sample.read * len(knots)
        upper_shares = np.bincount(cells, positions - below, size)
        counts = np.bincount(cells, minlength=size) - upper_shares + np.roll(upper_shares, 1)
        self.counts = counts.reshape(sample.read, -1).astype(np.float32)
        """How many entries of each list are at each knot."""
        self.totals = self.counts.sum(axis=1, keepdims=True)
        centre = np.log(np.maximum(0.5, sample.degrees[sample.drawn])).mean()
        self.degrees = np.exp(self.knots * _LEAST_SPREAD + float(centre))
        """What the knots stand for, if the scores are `degree_scores`."""
        self.drawn = scores[sample.drawn].astype(np.float32)[:, None]


class Curves:
    """A logistic curve for each of some thresholds, which follows the chances as they fall."""

    def __init__(self, scores: Scores, chances: Reals) -> None:
        self.scores = scores
        self._powers = (scores.drawn ** np.arange(3, dtype=np.float32)).T
        share = (chances.sum(axis=0) + 0.3) / (len(chances) + 0.6)
        self._terms = np.stack([1.3 * np.log(share / (1 - share)), _PRIOR[1] + 0 * share])
        self._fitted = self._at(scores.drawn)
        for _ in range(2):
            self.refit(chances)

    def refit(self, chances: Reals) -> tuple[Reals, Reals]:
        """Take one Newton step. Gives the curves at the knots, and at the drawn vertices."""
        fitted, powers = self._fitted, self._powers
        gradient = powers[:2] @ (chances - fitted) - _PRIOR_WEIGHTS * (self._terms - _PRIOR)
        moments = powers @ (fitted * (1 - fitted))
        diagonal, cross = moments[::2] + _PRIOR_WEIGHTS, moments[1]
        step = diagonal[::-1] * gradient - cross * gradient[::-1]
        step /= diagonal[0] * diagonal[1] - cross**2
        self._terms += step / np.maximum(1, np.abs(step).sum(axis=0) / 2)
        self._fitted = self._at(self.scores.drawn)
        scale = spared(chances, self._fitted)
        return 1 - scale * (1 - self._at(self.scores.knots)), 1 - scale * (1 - self._fitted)

    def _at(self, scores: Reals) -> Reals:
        return logistic(self._terms[0] + scores * self._terms[1])
