"""From weighted, dependent draws with bounded values to estimates and 95% intervals.

Steps of one chain depend on each other, but chains do not. So every standard error comes from the
spread between chains, with Student's t for how few they are, and assumes nothing about how fast a
chain forgets.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from localcore.errors import import_extra
from localcore.studies.mixing import diagnose

Floats = NDArray[np.float64]

CONFIDENCE = 0.95
QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.99)
_TWO_SIDED = (1 + CONFIDENCE) / 2
_ITERATIONS = 20


@dataclass(frozen=True)
class Band:
    """An estimate, and how far off it may be. None stands for "unbounded".

    Attributes
    ----------
    estimate
        From a guess within each vertex's proved interval, or from its `k_hat`.
    low, high
        The 95% interval that allows for both kinds of uncertainty below. Both are None, as are the
        next two, where the sample is too poor for an interval; `Study.why_no_intervals` says why.
    sampling_low, sampling_high
        Sampling error alone: the 95% interval if the values behind `estimate` were exact.
    bounds_low, bounds_high
        What the bounds leave open: this sample's figure from every lower and every upper bound.
    """

    estimate: float
    low: float | None
    high: float | None
    sampling_low: float | None
    sampling_high: float | None
    bounds_low: float
    bounds_high: float | None

    def without_intervals(self) -> "Band":
        return replace(self, low=None, high=None, sampling_low=None, sampling_high=None)


@dataclass(frozen=True)
class Difference:
    """One group's mean core number less another's, with its 95% interval. None is "unbounded"."""

    first: str
    second: str
    estimate: float
    low: float | None
    high: float | None


class _Interval(NamedTuple):
    low: float
    value: float
    high: float


class Inference:
    """The figures of one sample.

    Parameters
    ----------
    chains
        How many chains took turns; draw i is from chain ``i % chains``.
    weights, lower, upper, guess
        Of each draw. An upper bound may be infinite. The estimates come from the guesses.
    independent
        Each draw is independent of the others, and so counts as a chain of its own.
    least
        A core number that the whole population is known to reach.
    covered
        Where no vertex is given twice, the share of the population that the sample holds.
    """

    def __init__(
        self,
        chains: int,
        weights: Floats,
        lower: Floats,
        upper: Floats,
        guess: Floats,
        *,
        independent: bool,
        least: int = 0,
        covered: float = 0,
    ) -> None:
        self._size, self._chains, self._independent = len(weights), chains, independent
        self._units = self._size if independent else min(chains, self._size)
        self._unit = np.arange(self._size) % self._units
        self._freedom = max(1, self._units - 1)
        self._weights, self._lower, self._upper, self._guess = weights, lower, upper, guess
        self._special = import_extra("scipy.special", "studies")
        self._least = least
        self._shrinkage = math.sqrt(1 - covered)
        self._t = self._shrinkage * float(self._special.stdtrit(self._freedom, _TWO_SIDED))

        # The estimate takes unbounded vertices to be like the rest; the intervals assume nothing.
        bounded = np.isfinite(upper)
        self._guess_weights = weights * bounded if bounded.any() else weights
        steps = [0], lower, upper[bounded], np.floor(guess), np.ceil(guess)
        self._steps = np.unique(np.concatenate(steps))
        deviations = self._guess - _weighted_mean(self._guess, self._guess_weights)
        effective_size, self.r_hat = diagnose(deviations, self._guess_weights, chains)
        self.effective_size = float(self._size) if independent else effective_size
        self._shares = [self._share(k) for k in [*self._steps, self._steps[-1] + 1]]

    def mean(self) -> Band:
        """Of the core number."""
        guess = self._mean_interval(self._guess, self._guess_weights, _TWO_SIDED)
        if not np.isfinite(self._upper).all():
            least = self._mean_interval(self._lower, self._weights, CONFIDENCE)
            return _band(least, guess, _Interval(math.inf, math.inf, math.inf))
        level = self._level_of_ends()
        least = self._mean_interval(self._lower, self._weights, level)
        return _band(least, guess, self._mean_interval(self._upper, self._weights, level))

    def shares(self) -> dict[int, Band]:
        """The share of vertices in the k-core, for each k up to the largest bound seen."""
        bands = [_band(*share) for share in self._shares]
        ks = range(1, int(self._steps[-1]) + 1)
        return {k: bands[step] for k, step in zip(ks, self._steps.searchsorted(ks), strict=True)}

    def quantiles(self) -> dict[float, Band]:
        """Read off the bands of the shares, as Woodruff proposed."""
        cores = np.append(self._steps, math.inf)
        shares = np.array(self._shares)
        bands = {}
        for level in QUANTILES:
            reached = shares > 1 - level + 1e-12
            largest = np.where(reached, cores[:, None, None], 0).max(axis=0)
            bands[level] = _band(*(_Interval(*row) for row in largest.tolist()))
        return bands

    def _level_of_ends(self) -> float:
        """The level for each end's margin, after Imbens and Manski (2004).

        The truth cannot be near both ends of a wide gap, so each may then miss 5% of the time.
        """
        gap = _weighted_mean(self._upper - self._lower, self._weights)
        ends = self._lower, self._upper
        margin = max(self._margin(end, self._weights, _TWO_SIDED) for end in ends)
        level, t = _TWO_SIDED, self._special.stdtrit
        for _ in range(_ITERATIONS if gap and margin else 0):
            # With the truth at one end, the other lies this many standard errors away.
            far = t(self._freedom, level) + t(self._freedom, _TWO_SIDED) * gap / margin
            level = (level + CONFIDENCE + float(self._special.stdtr(self._freedom, -far))) / 2
        return level

    def _error(self, values: NDArray[Any], weights: Floats) -> float:
        """The standard error of the weighted mean, as a ratio of two sums over chains."""
        totals = np.bincount(self._unit, weights * (values - _weighted_mean(values, weights)))
        variance = np.square(totals).sum() * self._units / self._freedom
        return math.sqrt(variance) / float(weights.sum())

    def _margin(self, values: Floats, weights: Floats, level: float) -> float:
        deviations = values - _weighted_mean(values, weights)
        # A few chains can agree by luck, so claim no more than the effective size allows. That is
        # of these values: a hub's loose bound adds much spread, but a walk meets hubs often.
        size = self._size if self._independent else diagnose(deviations, weights, self._chains)[0]
        error = math.sqrt(_weighted_mean(deviations**2, weights) / size)
        return self._shrinkage * max(
            float(self._special.stdtrit(self._freedom, level)) * self._error(values, weights),
            float(self._special.ndtri(level)) * error,
        )

    def _mean_interval(self, values: Floats, weights: Floats, level: float) -> _Interval:
        mean, margin = _weighted_mean(values, weights), self._margin(values, weights, level)
        return _Interval(max(self._least, mean - margin), mean, mean + margin)

    def _share(self, k: float) -> tuple[_Interval, _Interval, _Interval]:
        if k <= self._least:
            return (_Interval(1.0, 1.0, 1.0),) * 3
        surely, perhaps = self._lower >= k, self._upper >= k
        least = self._share_interval(surely, self._weights)
        if np.array_equal(surely, perhaps) and np.isfinite(self._upper).all():
            return least, least, least
        # A guess of 2.25 counts as a quarter of a vertex in the 3-core.
        guess = self._share_interval((self._guess - (k - 1)).clip(0, 1), self._guess_weights)
        return least, guess, self._share_interval(perhaps, self._weights)

    def _share_interval(self, values: NDArray[Any], weights: Floats) -> _Interval:
        """Wilson's interval at the effective size, which keeps a width at shares near 0 and 1."""
        share, error = _weighted_mean(values, weights), self._error(values, weights)
        size = min(self._size, share * (1 - share) / error**2) if error else self.effective_size
        pull = self._t**2 / max(size, 1)
        centre = (share + pull / 2) / (1 + pull)
        margin = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
        low, high = max(0.0, centre - margin), min(1.0, centre + margin)
        return _Interval(min(low, share), share, max(high, share))


def best_guess(lower: Floats, upper: Floats, deepest: int) -> Floats:
    """The harmonic mean of each vertex's bounds, with the upper cut to the `deepest` proved core.

    An upper bound takes every unread neighbour to be deep, so it can be many times too high; the
    harmonic mean stays below twice the lower bound. An unbounded vertex gets its lower bound.
    """
    upper = np.where(np.isfinite(upper), np.minimum(upper, deepest), lower)
    guess: Floats = 2 * lower * upper / np.maximum(lower + upper, 1)
    return guess


def difference(first: str, a: Band, second: str, b: Band) -> Difference:
    """Of independent means: what the bounds leave open adds up, and the margins in quadrature."""

    def least(x: Band, y: Band) -> float | None:
        if x.low is None or y.high is None or y.bounds_high is None:
            return None
        margin = math.hypot(x.bounds_low - x.low, y.high - y.bounds_high)
        return x.bounds_low - y.bounds_high - margin

    reverse = least(b, a)
    high = None if reverse is None else 0.0 - reverse
    return Difference(first, second, a.estimate - b.estimate, least(a, b), high)


def _weighted_mean(values: NDArray[Any], weights: Floats) -> float:
    # Clipped, so that equal values give exactly that value.
    return float(np.clip((weights * values).sum() / weights.sum(), values.min(), values.max()))


def _band(least: _Interval, guess: _Interval, most: _Interval) -> Band:
    def finite(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    estimate = min(max(guess.value, least.value), most.value)
    return Band(
        estimate=float(estimate),
        low=float(min(least.low, guess.low)),
        high=finite(max(most.high, guess.high)),
        sampling_low=float(min(guess.low, estimate)),
        sampling_high=finite(max(guess.high, estimate)),
        bounds_low=float(least.value),
        bounds_high=finite(most.value),
    )
