"""Aronow and Samii's conservative variance, with joint probabilities from shared trials.

A *unit* is a vertex in one arm, and an estimate is the sum of a value over the exposed units. The
real assignment is counted among the trials, so it is one of many alike, and over those the formula
is conservative however few they are: no pair that was seen together has a count of 0.
"""

import numpy as np
from numpy.typing import NDArray

from localcore.experiments import bits
from localcore.experiments.bits import Words
from localcore.experiments.rows import Z_95
from localcore.kernels.csr import Ints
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
    blocks = [seen[start : start + _ROWS] for start in range(0, len(seen), _ROWS)]
    total = np.zeros(values.shape[1])
    with progress("Joint probabilities", len(seen)) as advance:
        for at, rows in enumerate(blocks):
            # Only exposed units have sums, and the real assignment exposed them all together.
            for columns in blocks[: at + 1]:
                independent = np.outer(chance[rows] * assignments, chance[columns])
                factor = 1 - independent / _together(patterns[rows], patterns[columns])
                mirrored = 1 if columns is rows else 2
                total += mirrored * (sums[rows] * (factor @ sums[columns])).sum(axis=0)
            # Pairs that are never together have no unbiased term; Young's inequality bounds theirs.
            apart = _never_together(patterns[rows], patterns, sizes)
            total += (apart * chance[rows]) @ squares[rows]
            advance(len(rows))
    return total


def t_95(freedom: float) -> float:
    """Student's two-sided 95% point, by Fisher's series: within 0.2% from 3 degrees of freedom."""
    z = Z_95
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return sum(term / freedom**power for power, term in enumerate(terms))


def _never_together(rows: Words, patterns: Words, sizes: Ints) -> NDArray[np.float64]:
    """For each row, the total size of the patterns that share no bit with it."""
    total = np.zeros(len(rows))
    full = rows.shape[1] // 2  # The first and the last word have spare bits.
    for start in range(0, len(patterns), _ROWS):
        # One word rules out nearly every pair, and only the rest are compared further.
        columns = patterns[start : start + _ROWS]
        shared = rows[:, full, None] & columns[:, full].copy()
        left, right = np.divmod(np.flatnonzero(shared == 0), len(columns))
        for word in range(rows.shape[1]):
            apart = (rows[left, word] & columns[right, word]) == 0
            left, right = left[apart], right[apart]
        total += np.bincount(left, sizes[start + right], len(rows))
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
