"""The weights of a graph's lists, as whole numbers that the kernels add exactly.

They are 64-bit integers on the graph's own scale where every strength fits in that. Otherwise they
are Python's integers, in arrays of objects. The kernels are the same, but several times slower,
so a decomposition does most of its work on `rounded` weights.
"""

import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, cut_spans, places_in, runs
from localcore.kernels.decimals import Floats, add_up, common_places, in_units, scaled
from localcore.kernels.subgraphs import induced
from localcore.weights import ONE, WHOLE_FLOATS

_ROOM = 2**62


class Weights:
    """`values` has a weight for each entry of the lists.

    The kernels see each times 10 ** `places`. If `places` is None, they see it in the units of
    `localcore.weights`, as one of Python's integers.
    """

    def __init__(self, values: NDArray[Any], places: int | None) -> None:
        self.values, self.places = values, places
        self.one: int = ONE if places is None else 10**places
        self.dtype = np.dtype(object if places is None else np.int64)
        self.of_dependents: Weights = self
        """The same weights, in the order of the dependents' lists."""
        self.known_strengths: Ints | None = None
        """Every vertex's strength, once a decomposition has computed them."""

    @classmethod
    def of(cls, offsets: Ints, values: NDArray[Any]) -> Self:
        values = np.asarray(values)
        if (places := common_places(values)) is None:
            return cls(values, None)
        return cls(values, places if _most_strength(offsets, values) * 10**places < _ROOM else None)

    def rounded(self, offsets: Ints) -> "Rounded":
        """These weights, rounded on the finest binary scale at which strengths fit in 64 bits."""
        most = _most_strength(offsets, self.values) or 1
        scale = 2.0 ** math.floor(math.log2(_ROOM / 4 / most))
        rounded = Rounded(self.values, scale)
        if self.of_dependents is not self:
            rounded.of_dependents = rounded.with_values(self.of_dependents.values)
        return rounded

    def take(self, entries: Ints | slice) -> Ints:
        """The weights of the entries at these places in `targets`."""
        values = self.values[entries]
        return in_units(values) if self.places is None else scaled(values, self.places)

    def strengths(self, offsets: Ints, vertices: Ints) -> Ints:
        if self.known_strengths is not None:
            return self.known_strengths[vertices]
        sums: Ints = np.zeros(len(vertices), self.dtype)
        for which, starts, lengths in cut_spans(offsets, vertices):
            if self.places is None:
                owners = np.arange(len(lengths)).repeat(lengths)
                sums[which] += add_up(self.values[places_in(starts, lengths)], owners, len(lengths))
                continue
            filled = np.flatnonzero(lengths)
            firsts = (lengths.cumsum() - lengths)[filled]
            sums[which][filled] += np.add.reduceat(self.take(places_in(starts, lengths)), firsts)
        return sums

    def pieces(self, offsets: Ints, targets: Ints, vertices: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Yield the lists of `vertices` in pieces: the entries, and their places for `take`."""
        for _, starts, lengths in cut_spans(offsets, vertices):
            places = places_in(starts, lengths)
            yield targets.take(places).astype(np.int64, copy=False), places

    def with_values(self, values: NDArray[Any]) -> "Weights":
        """The weights of other lists, on the same scale as these."""
        return Weights(values, self.places)

    def induced(self, offsets: Ints, targets: Ints, members: Ints) -> tuple[Ints, Ints, "Weights"]:
        """The lists of the subgraph on the sorted `members`, and their weights."""
        kept: list[Ints] = [np.empty(0, np.int64)]
        lists = induced(offsets, targets, members, kept)
        return *lists, self.with_values(self.values[np.concatenate(kept)])

    def as_units(self, amounts: Ints) -> list[int]:
        """Convert amounts on this scale to the units of `localcore.weights`."""
        factor = ONE // self.one
        return [amount * factor for amount in amounts.tolist()]

    def as_floats(self, amounts: Ints) -> Floats:
        """The float nearest to each amount. Dividing floats gives that only if both are exact."""
        if self.places is not None and amounts.max(initial=0) <= WHOLE_FLOATS:
            return amounts / float(self.one)
        return np.array(amounts.astype(object) / self.one, np.float64)


class Rounded(Weights):
    """Weights times `scale`, to the nearest whole number. Outside the mask `counts`, they are 0."""

    def __init__(self, values: NDArray[Any], scale: float) -> None:
        super().__init__(values, 0)
        self.scale = scale
        self.of_dependents: Rounded = self
        self.counts: NDArray[np.bool_] | None = None

    def with_values(self, values: NDArray[Any]) -> "Rounded":
        return Rounded(values, self.scale)

    def take(self, entries: Ints | slice) -> Ints:
        whole: Ints = np.rint(self.values[entries] * np.array([self.scale])).astype(np.int64)
        return whole if self.counts is None else whole * self.counts[entries]


def _most_strength(offsets: Ints, values: NDArray[Any]) -> float:
    """The greatest strength of a vertex, added up in floats and so not exact."""
    most, lengths = 0.0, np.diff(offsets)
    for run in runs(lengths):
        first, end = offsets[run.start], offsets[run.stop]
        starts = offsets[run][lengths[run] > 0] - first
        most = np.add.reduceat(values[first:end], starts, dtype=np.float64).max(initial=most)
    return float(most)
