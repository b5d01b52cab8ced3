"""Whether chains have mixed: the effective sample size and R-hat of a weighted mean."""

import math

import numpy as np
from numpy.typing import NDArray


def diagnose(
    deviations: NDArray[np.float64], weights: NDArray[np.float64], chains: int
) -> tuple[float, float | None]:
    """The effective size and split R-hat, as in Gelman and others' *Bayesian Data Analysis*.

    Draw i is from chain ``i % chains``, and `deviations` are from the weighted mean. Chains that
    are too short to split count as one draw each, and have no R-hat.
    """
    size = len(weights)
    half = size // chains // 2
    if half < 2:
        return float(min(chains, size)), None
    # A weighted mean varies as the plain mean of these terms does.
    terms = weights * deviations / weights.mean()
    halves = np.hstack(np.split(terms[: 2 * half * chains].reshape(-1, chains), 2))
    if not halves.any():
        return float(size), 1.0
    if not np.ptp(halves, axis=0).any():
        return float(chains), math.inf
    within = halves.var(axis=0, ddof=1).mean()
    overall = within * (half - 1) / half + halves.mean(axis=0).var(ddof=1)

    spectrum = np.fft.rfft(halves - halves.mean(axis=0), 2 * half, axis=0)
    covariance = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=1))[:half] / (half - 1)
    correlation = 1 - (within - covariance) / overall
    # Geyer: sums of adjacent lags are positive and falling, so where they are not, it is noise.
    pairs = correlation[: half // 2 * 2].reshape(-1, 2).sum(axis=1)
    steps_per_draw = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1

    spread = np.average(deviations**2, weights=weights)
    worth = spread / max(overall * steps_per_draw, spread)
    return float(size * worth), math.sqrt(overall / within)
