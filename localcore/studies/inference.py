"""From weighted, dependent draws with bounded values to estimates and 95% intervals.

Steps of one chain depend on each other, but chains do not. So every standard error comes from the
spread between chains, with Student's t for their small number. That needs no assumption about
the correlation within a chain.
"""

import math
from dataclasses import dataclass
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
        From each vertex's likely core number, or from its `k_hat`.
    low, high
        The 95% interval that allows for both kinds of uncertainty below. Every interval but the
        bounds is None where the sample is too poor for one; `Study.why_no_intervals` says why.
    sampling_low, sampling_high
        Sampling error alone: the 95% interval if the values behind `estimate` were exact.
    bounds_low, bounds_high
        What the bounds leave open: this sample's figure from every lower and every upper bound.
    likely_low, likely_high
        As `low` and `high`, but with each vertex's likely interval in place of its proved one.
    """

    estimate: float
    low: float | None
    high: float | None
    sampling_low: float | None
    sampling_high: float | None
    bounds_low: float
    bounds_high: float | None
    likely_low: float | None
    likely_high: float | None

    def without_intervals(self) -> "Band":
        bounds = self.bounds_low, self.bounds_high
        return Band(self.estimate, None, None, None, None, *bounds, None, None)


@dataclass(frozen=True)
class Difference:
    """One group's mean core number less another's, with intervals as in `Band`."""

    first: str
    second: str
    estimate: float
    low: float | None
    high: float | None
    likely_low: float | None
    likely_high: float | None


class Values(NamedTuple):
    """Five values for each draw, from the lowest to the highest. The last two may be infinite."""

    lower: Floats
    likely_low: Floats
    likely: Floats
    likely_high: Floats
    upper: Floats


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
    weights, values
        The weight and the values of each draw. The estimates come from the likely values.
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
        values: Values,
        *,
        independent: bool,
        least: int = 0,
        covered: float = 0,
    ) -> None:
        self._size, self._chains, self._independent = len(weights), chains, independent
        self._units = self._size if independent else min(chains, self._size)
        self._unit = np.arange(self._size) % self._units
        self._freedom = max(1, self._units - 1)
        self._weights, self._values = weights, values
        self._special = import_extra("scipy.special", "studies")
        self._least = least
        self._shrinkage = math.sqrt(1 - covered)
        self._t = self._shrinkage * float(self._special.stdtrit(self._freedom, _TWO_SIDED))

        # The estimate takes unbounded vertices to be like the rest; the intervals assume nothing.
        self._is_bounded = bounded = np.isfinite(values.likely_high)
        self._guess_weights = weights * bounded if bounded.any() else weights
        steps = np.unique([0, *np.unique(values)])
        self._steps = steps[np.isfinite(steps)]
        deviations = values.likely - _weighted_mean(values.likely, self._guess_weights)
        effective_size, self.r_hat = diagnose(deviations, self._guess_weights, chains)
        self.effective_size = float(self._size) if independent else effective_size
        self._shares = [self._share(k) for k in [*self._steps, self._steps[-1] + 1]]

    def mean(self) -> Band:
        """The mean core number."""
        lower, likely_low, likely, likely_high, upper = self._values
        least, most = self._mean_ends(lower, upper)
        low, high = self._mean_ends(likely_low, likely_high)
        guess = self._mean_interval(likely, self._guess_weights, _TWO_SIDED)
        # `guess` leaves out the unbounded vertices, whose lower bounds may put the mean above it.
        shift = max(0, low.value - guess.value)
        return _band(least, low, _Interval(*(end + shift for end in guess)), high, most)

    def shares(self) -> dict[int, Band]:
        """The share of vertices in the k-core, for each k up to the largest bound seen."""
        bands = [_band(*share) for share in self._shares]
        ks = range(1, int(self._steps[-1]) + 1)
        return {k: bands[step] for k, step in zip(ks, self._steps.searchsorted(ks), strict=True)}

    def quantiles(self) -> dict[float, Band]:
        """The quantiles of the core number. Their intervals invert the shares' (Woodruff, 1952)."""
        cores = np.append(self._steps, math.inf)
        shares = np.array(self._shares)
        bands = {}
        for level in QUANTILES:
            reached = shares > 1 - level + 1e-12
            largest = np.where(reached, cores[:, None, None], 0).max(axis=0)
            bands[level] = _band(*(_Interval(*row) for row in largest.tolist()))
        return bands

    def _mean_ends(self, lower: Floats, upper: Floats) -> tuple[_Interval, _Interval]:
        if not np.isfinite(upper).all():
            unbounded = _Interval(math.inf, math.inf, math.inf)
            return self._mean_interval(lower, self._weights, CONFIDENCE), unbounded
        level = self._level_of_ends(lower, upper)
        least, most = (self._mean_interval(end, self._weights, level) for end in (lower, upper))
        return least, most

    def _level_of_ends(self, lower: Floats, upper: Floats) -> float:
        """The level for each end's margin, after Imbens and Manski (2004).

        The truth cannot be near both ends of a wide gap, so each may then miss 5% of the time.
        """
        gap = _weighted_mean(upper - lower, self._weights)
        margin = max(self._margin(end, self._weights, _TWO_SIDED) for end in (lower, upper))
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
        # A few chains can agree by luck, so the margin is at least what the effective size implies.
        # That size is found for each array of values, since bounds mix faster than core numbers.
        size = self._size if self._independent else diagnose(deviations, weights, self._chains)[0]
        error = math.sqrt(_weighted_mean(deviations**2, weights) / size)
        return self._shrinkage * max(
            float(self._special.stdtrit(self._freedom, level)) * self._error(values, weights),
            float(self._special.ndtri(level)) * error,
        )

    def _mean_interval(self, values: Floats, weights: Floats, level: float) -> _Interval:
        mean, margin = _weighted_mean(values, weights), self._margin(values, weights, level)
        return _Interval(max(self._least, mean - margin), mean, mean + margin)

    def _share(self, k: float) -> list[_Interval]:
        """The share of vertices in the k-core, by each of the five arrays of `Values`."""
        if k <= self._least:
            return [_Interval(1.0, 1.0, 1.0)] * len(self._values)
        reach = [values >= k for values in self._values]
        if np.array_equal(reach[0], reach[-1]) and self._is_bounded.all():
            return [self._share_interval(reach[0], self._weights)] * len(reach)
        weights = [self._weights] * 2 + [self._guess_weights] + [self._weights] * 2
        return list(map(self._share_interval, reach, weights))

    def _share_interval(self, values: NDArray[Any], weights: Floats) -> _Interval:
        """Wilson's interval at the effective size, which keeps a width at shares near 0 and 1."""
        share, error = _weighted_mean(values, weights), self._error(values, weights)
        size = min(self._size, share * (1 - share) / error**2) if error else self.effective_size
        pull = self._t**2 / max(size, 1)
        centre = (share + pull / 2) / (1 + pull)
        margin = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
        low, high = max(0.0, centre - margin), min(1.0, centre + margin)
        return _Interval(min(low, share), share, max(high, share))


def difference(first: str, a: Band, second: str, b: Band) -> Difference:
    """The difference of independent means. The bounds' gaps add, and the margins' squares add."""

    def least(x: Band, y: Band) -> float | None:
        if x.low is None or y.high is None or y.bounds_high is None:
            return None
        margin = math.hypot(x.bounds_low - x.low, y.high - y.bounds_high)
        return x.bounds_low - y.bounds_high - margin

    def least_likely(x: Band, y: Band) -> float | None:
        if x.likely_low is None or y.likely_high is None:
            return None
        margin = math.hypot(x.estimate - x.likely_low, y.likely_high - y.estimate)
        return x.estimate - y.estimate - margin

    def negated(value: float | None) -> float | None:
        return None if value is None else 0.0 - value

    proved = least(a, b), negated(least(b, a))
    likely = least_likely(a, b), negated(least_likely(b, a))
    return Difference(first, second, a.estimate - b.estimate, *proved, *likely)


def _weighted_mean(values: NDArray[Any], weights: Floats) -> float:
    # Clipped, so that equal values give exactly that value.
    return float(np.clip((weights * values).sum() / weights.sum(), values.min(), values.max()))


def _band(
    least: _Interval, low: _Interval, guess: _Interval, high: _Interval, most: _Interval
) -> Band:
    def finite(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    estimate = min(max(guess.value, low.value), high.value)
    likely_low, likely_high = min(low.low, guess.low), max(high.high, guess.high)
    return Band(
        estimate=float(estimate),
        low=float(min(least.low, likely_low)),
        high=finite(max(most.high, likely_high)),
        sampling_low=float(min(guess.low, estimate)),
        sampling_high=finite(max(guess.high, estimate)),
        bounds_low=float(least.value),
        bounds_high=finite(most.value),
        likely_low=float(likely_low),
        likely_high=finite(likely_high),
    )
