"""Aronow and Samii's conservative variance, with joint probabilities from shared trials.

A *unit* is a vertex in one arm, and an estimate is the sum of a value over the exposed units. The
real assignment is counted among the trials, so it is one of many alike, and over those the formula
is conservative however few they are: no pair that was seen together has a count of 0.
"""

import numpy as np
from numpy.typing import NDArray

from localcore.experiments import bits
from localcore.experiments.bits import Words
from localcore.output.progress import progress

_CELLS = 1 << 22
"""Bits unpacked at once."""
_ROWS = 1024


def variances(
    history: Words, assignments: int, exposed: NDArray[np.bool_], values: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The estimated variance of the sum of each column of `values` over the exposed units.

    Parameters
    ----------
    history
        For each unit, a bit for each of the `assignments`, the real one included, that exposes it.
    """
    # Units that are always exposed together, as in the heart of a cluster, count as one.
    patterns, group, sizes = np.unique(history, axis=0, return_inverse=True, return_counts=True)
    sums, squares = np.zeros((2, len(patterns), values.shape[1]))
    np.add.at(sums, group[exposed], values[exposed])
    np.add.at(squares, group[exposed], values[exposed] ** 2)
    chance = bits.count(patterns) / assignments
    seen = np.unique(group[exposed])
    total = np.zeros(values.shape[1])
    with progress("Joint probabilities", len(seen)) as advance:
        for start in range(0, len(seen), _ROWS):
            rows = seen[start : start + _ROWS]
            for first in range(0, len(patterns), _ROWS):
                columns = slice(first, first + _ROWS)
                together = _together(patterns[rows], patterns[columns])
                independent = np.outer(chance[rows] * assignments, chance[columns])
                # Only exposed units have sums, and those were together at least once.
                factor = 1 - independent / np.maximum(together, 1)
                total += (sums[rows] * (factor @ sums[columns])).sum(axis=0)
                # Pairs that never are have no unbiased term; Young's inequality bounds theirs.
                apart = (together == 0) @ sizes[columns]
                total += (apart * chance[rows]) @ squares[rows]
            advance(len(rows))
    return total


def _together(rows: Words, columns: Words) -> NDArray[np.float32]:
    """How many bits each row shares with each column."""
    counts = np.zeros((len(rows), len(columns)), np.float32)
    step = _CELLS // _ROWS // 64
    for start in range(0, rows.shape[1], step):
        left, right = (words[:, start : start + step] for words in (rows, columns))
        width = 64 * left.shape[1]
        counts += bits.unpack(left, width).astype(np.float32) @ bits.unpack(right, width).T
    return counts
