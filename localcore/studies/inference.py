"""From weighted, dependent draws with bounded values to estimates and 95% intervals.

Steps of one chain depend on each other, but chains do not. So every standard error comes from the
spread between chains, with Student's t for how few they are, and assumes nothing about how fast a
chain forgets.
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


@dataclass(frozen=True)
class Band:
    """An estimate, and how far off it may be. None stands for "unbounded".

    Attributes
    ----------
    estimate
        From the middle of each vertex's proved interval, or from its `k_hat`.
    low, high
        The 95% interval that allows for both kinds of uncertainty below.
    sampling_low, sampling_high
        Sampling error alone: the 95% interval if the values behind `estimate` were exact.
    bounds_low, bounds_high
        What the bounds leave open: this sample's figure from every lower and every upper bound.
    """

    estimate: float
    low: float
    high: float | None
    sampling_low: float
    sampling_high: float | None
    bounds_low: float
    bounds_high: float | None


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
    weights, lower, upper
        Of each draw. An upper bound may be infinite.
    lean
        Where between its bounds a vertex is taken to lie for the estimate: 0.5 is the middle.
    independent
        Each draw is independent of the others, and so counts as a chain of its own.
    least
        A core number that the whole population is known to reach.
    """

    def __init__(
        self,
        chains: int,
        weights: Floats,
        lower: Floats,
        upper: Floats,
        *,
        lean: float,
        independent: bool,
        least: int = 0,
    ) -> None:
        self._size = len(weights)
        self._units = self._size if independent else min(chains, self._size)
        self._unit = np.arange(self._size) % self._units
        self._weights, self._lower, self._upper, self._lean = weights, lower, upper, lean
        special = import_extra("scipy.special", "studies")
        self._least = least
        self._z = float(special.ndtri((1 + CONFIDENCE) / 2))
        self._t = float(special.stdtrit(self._units - 1, (1 + CONFIDENCE) / 2))

        # The estimate takes unbounded vertices to be like the rest; the intervals assume nothing.
        bounded = np.isfinite(upper)
        self._guess_weights = weights * bounded if bounded.any() else weights
        self._guess_upper = np.where(bounded, upper, lower)
        self._guess = self._between(lower, self._guess_upper)
        self._steps = np.unique(np.concatenate([[0], lower, self._guess_upper]))
        deviations = self._guess - _weighted_mean(self._guess, self._guess_weights)
        effective_size, self.r_hat = diagnose(deviations, self._guess_weights, chains)
        self.effective_size = float(self._size) if independent else effective_size
        self._shares = [self._share(k) for k in [*self._steps, self._steps[-1] + 1]]

    def mean(self) -> Band:
        """Of the core number."""
        unbounded = _Interval(math.inf, math.inf, math.inf)
        return _band(
            self._mean_interval(self._lower, self._weights),
            self._mean_interval(self._guess, self._guess_weights),
            self._mean_interval(self._upper, self._weights)
            if np.isfinite(self._upper).all()
            else unbounded,
        )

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

    def _between(self, lower: NDArray[Any], upper: NDArray[Any]) -> Floats:
        between: Floats = (1 - self._lean) * lower + self._lean * upper
        return between

    def _error(self, values: NDArray[Any], weights: Floats) -> float:
        """The standard error of the weighted mean, as a ratio of two sums over chains."""
        totals = np.bincount(self._unit, weights * (values - _weighted_mean(values, weights)))
        variance = np.square(totals).sum() * self._units / (self._units - 1)
        return math.sqrt(variance) / float(weights.sum())

    def _mean_interval(self, values: Floats, weights: Floats) -> _Interval:
        mean = _weighted_mean(values, weights)
        spread = _weighted_mean((values - mean) ** 2, weights)
        # A few chains can agree by luck, so claim no more than the effective size allows.
        margin = max(
            self._t * self._error(values, weights),
            self._z * math.sqrt(spread / self.effective_size),
        )
        return _Interval(max(self._least, mean - margin), mean, mean + margin)

    def _share(self, k: float) -> tuple[_Interval, _Interval, _Interval]:
        if k <= self._least:
            return (_Interval(1.0, 1.0, 1.0),) * 3
        surely, perhaps = self._lower >= k, self._upper >= k
        least = self._share_interval(surely, self._weights)
        if np.array_equal(surely, perhaps) and np.isfinite(self._upper).all():
            return least, least, least
        guess = self._share_interval(self._between(surely, perhaps), self._guess_weights)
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


def _weighted_mean(values: NDArray[Any], weights: Floats) -> float:
    # Measured from the least value, so that equal values give exactly that value.
    origin = float(values.min())
    return origin + float((weights * (values - origin)).sum() / weights.sum())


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
