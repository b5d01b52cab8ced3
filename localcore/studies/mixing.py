"""Whether chains have mixed: by the values that they meet, and by the vertices that they visit."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

_MOST_EXCESS = 0.075
"""Chains that mix stay under about 0.05, and those on geometric graphs reach 0.1 to 0.3."""
_SHARED_AT_THE_SEAM = 4
"""Two quarters of any chain may share this many vertices, by stepping back where they meet."""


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


def stay_apart(vertices: Sequence[Hashable], chains: int) -> bool:
    """Whether each chain keeps to a region of its own, as on a road map or a power grid.

    R-hat cannot show that if the regions are alike, yet the rest of the graph may differ. Once
    chains have mixed, the last quarter of one shares as many vertices with the third quarter of
    another as with its own.
    """
    paths = [vertices[chain::chains] for chain in range(chains)]
    third = [set(path[len(path) // 2 : 3 * len(path) // 4]) for path in paths]
    last = [set(path[3 * len(path) // 4 :]) for path in paths]
    visitors = Counter(vertex for visited in third for vertex in visited)
    own = sum(len(before & after) for before, after in zip(third, last, strict=True))
    others = (sum(visitors[vertex] for visited in last for vertex in visited) - own) / (chains - 1)
    return own - others > max(_MOST_EXCESS * sum(map(len, last)), _SHARED_AT_THE_SEAM * chains)
