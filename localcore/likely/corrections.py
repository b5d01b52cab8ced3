"""How far a core number lies from the depth that peeling with chances gives.

A regression with one hidden layer gives three quantiles of the log of their ratio, from features
of the sample. benchmarks/likely_calibration.py fits it on generated graphs and writes its weights.
"""

from typing import Final, NamedTuple

import numpy as np

from localcore.likely import fitted_weights
from localcore.likely.chances import Peeled
from localcore.likely.cliques import Cliques
from localcore.likely.sample import Arrays, Flags, Reals


class Regression(NamedTuple):
    least: Reals
    most: Reals
    """Features are cut to the range that the fit saw, and scaled to lie from -1 to 1."""
    hidden: Reals
    offsets: Reals
    output: Reals

    def inputs(self, features: Reals) -> Reals:
        scaled: Reals = 2 * np.clip((features - self.least) / (self.most - self.least), 0, 1) - 1
        return scaled

    def shifts(self, features: Reals) -> Reals:
        """For each root, to the low end, the likely value and the high end.

        The first feature scales them, so they are 0 once every list is read.
        """
        units = np.tanh(self.inputs(features) @ self.hidden + self.offsets)
        return features[:, :1] * (units @ self.output)


FITTED: Final = Regression(
    **{
        name: np.array(text.split(), float).reshape(shape)
        for name, (shape, text) in fitted_weights.ARRAYS.items()
    }
)


def features(sample: Arrays, peeled: Peeled, cliques: Cliques, depths: Reals) -> Reals:
    """A row for each root. `depths` is the larger of its peeled depth and its clique's."""
    columns = _of_sample(sample) + _of_roots(sample, peeled, cliques, depths)
    return np.column_stack(np.broadcast_arrays(*columns))


def _of_sample(sample: Arrays) -> list[Reals | float]:
    degrees, drawn = np.maximum(1, sample.degrees), sample.drawn
    unread = sample.named[sample.named >= sample.read]
    names = np.bincount(unread)
    return [
        # How much is unknown. An unread entry counts less the more lists name its vertex.
        np.sqrt((np.sum(names**0.25) + sample.unseen.sum()) / degrees.sum()),
        np.sqrt((len(unread) + sample.unseen.sum()) / degrees.sum()),
        len(drawn) ** -0.5,
        np.log(sample.read / sample.roots),
        sample.is_large,
        np.log(degrees[drawn]).std(),
        float(np.mean(sample.unseen > 0)),
        np.sum(names == 1) / max(1, len(unread)),
        sample.is_directed,
    ]


def _of_roots(
    sample: Arrays, peeled: Peeled, cliques: Cliques, depths: Reals
) -> list[Reals | float]:
    roots, own = sample.roots, slice(sample.starts[sample.roots])
    namers, named = sample.namers[own], sample.named[own]
    degrees, is_read = np.maximum(1, sample.degrees), named < sample.read
    log_degrees, log_depths = np.log(degrees), np.log(np.maximum(0.5, peeled.depths))
    level, ranked = np.log(depths), np.sort(log_depths[sample.drawn])

    def total(values: Reals | Flags) -> Reals:
        return np.bincount(namers, values, roots).astype(float)

    def among_read_neighbors(values: Reals) -> Reals:
        """Their mean excess over the root's log depth, shrunk where they are few."""
        excess = np.clip(values[named * is_read] - level[namers], -1.5, 1.5)
        return total(is_read * excess) / (1 + read)

    def room(is_strong: Flags) -> Reals:
        """The log of how many such neighbours the root seems to have, over its depth."""
        share = (total(is_read & is_strong) + 0.5) / (read + 1)
        excess: Reals = np.log(share) + log_degrees[:roots] - level
        return excess.clip(-1, 1)

    read, shown = total(is_read), np.maximum(1, np.diff(sample.starts[: roots + 1]))
    names = np.bincount(sample.named)[named]
    return [
        np.maximum(1, depths) ** -0.5,
        np.minimum(0.7, log_degrees[:roots] - level),
        np.minimum(3, log_degrees[:roots] - level),
        np.minimum(0.4, np.sqrt(total(peeled.doubts[own])) / depths),
        np.minimum(0.4, peeled.spreads[:roots] / depths),
        cliques.depths / depths,
        peeled.depths[:roots] / depths,
        np.clip(ranked[int(0.85 * len(ranked))] - level, -0.5, 0.5),
        np.clip(ranked[len(ranked) // 2] - level, -1, 1),
        np.searchsorted(ranked, level - 0.1) / len(ranked),
        np.clip(log_degrees[sample.drawn].mean() - level, -1, 2),
        among_read_neighbors(log_depths),
        among_read_neighbors(log_degrees),
        read / degrees[:roots],
        (1 + read) ** -0.5,
        np.minimum(1.5, read / depths),
        total(np.log(names)) / shown,
        total(names == 1) / shown,
        sample.unseen[:roots] / degrees[:roots],
        np.sqrt(cliques.overlaps),
        np.sqrt(cliques.overlaps.mean()),
        np.clip(np.quantile(log_degrees[sample.drawn], 0.1) - level, -1.5, 0.7),
        np.clip(np.median(log_degrees[sample.drawn]) - level, -0.5, 1.5),
        room(log_degrees[named * is_read] >= level[namers] + 0.3),
        room(log_depths[named * is_read] >= level[namers] - 0.1),
        np.log(depths.clip(1)),
    ]
