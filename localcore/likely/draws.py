"""Which lists to read next.

A draw depends on the seed and on the sample's own lists, and on nothing else that is known of the
vertex. So the drawn vertices are like the unread ones with the same score, whatever is stored.
"""

import numpy as np
from numpy.typing import NDArray

from localcore.likely.chances import Peeled
from localcore.likely.sample import Arrays, Flags, Ints, Reals

_SHARE_OF_ONE_ROOT = 0.4
_SHARE_OF_MANY_ROOTS = 0.85
_GREED = 1.5
_REACH = 0.25
"""A list whose log depth is this far below its root's is drawn from about a third as often."""


def uniform(keys: NDArray[np.uint64], seed: int) -> Reals:
    """A number between 0 and 1 for each key, by the SplitMix64 mixer."""
    x = keys + np.uint64(seed * 0x9E3779B97F4A7C15 % 2**64)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(factor)
    return ((x >> np.uint64(11)) + 0.5) / 2**53


def weights(sample: Arrays, peeled: Peeled | None, owners: Ints, is_open: Flags) -> Reals:
    """How much each entry's list would tell about the roots that are open.

    `owners` gives the root for whose sake each list was read.
    """
    worth = is_open[owners] / np.maximum(1, np.diff(sample.starts))
    if peeled is None:
        return worth[sample.namers]
    depths = np.log(np.maximum(0.5, peeled.depths))
    shortfall = np.minimum(0, depths - depths[owners])
    worth *= np.exp(-((shortfall / _REACH) ** 2)) + 0.01
    worth *= peeled.spreads / np.maximum(1, peeled.depths) + 0.01
    each: Reals = worth[sample.namers] * np.sqrt(peeled.doubts + 0.02)
    return each**_GREED


def draw(sample: Arrays, weights: Reals, keys: Ints, seed: int, count: int) -> dict[int, int]:
    """Unread vertices, each with the list that it was drawn from. Any first few are a fair draw.

    The roots' own lists tell which of their neighbours stand. The others tell how deep cores go.
    """
    entries = np.flatnonzero((sample.named >= sample.read) & (weights > 0))
    namers, named, wide = sample.namers[entries], sample.named[entries], keys.astype(np.uint64)
    # Each entry gets an exponential time at the rate of its weight. Taking the earliest first is
    # a weighted draw without replacement.
    clocks = -np.log(uniform(wide[namers] << np.uint64(32) | wide[named], seed)) / weights[entries]
    share = _SHARE_OF_ONE_ROOT if sample.roots == 1 else _SHARE_OF_MANY_ROOTS
    queues, turns = [], []
    for is_in, rate in (namers < sample.roots, share), (namers >= sample.roots, 1 - share):
        queue = np.flatnonzero(is_in)
        earliest = np.full(len(keys), np.inf)
        np.minimum.at(earliest, named[queue], clocks[queue])
        queue = queue[clocks[queue] == earliest[named[queue]]]
        queues.append(queue[np.argsort(clocks[queue])[:count]])
        turns.append(np.arange(len(queues[-1])) / rate)
    order = np.concatenate(queues)[np.argsort(np.concatenate(turns), kind="stable")]
    found: dict[int, int] = {}
    for v, finder in zip(named[order].tolist(), namers[order].tolist(), strict=True):
        if len(found) < count:
            found.setdefault(v, finder)
    return found
