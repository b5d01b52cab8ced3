"""A vertex's exposure rows, from the floor and the ceiling that `network.py` defines."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

from localcore.experiments.design import KINDS, Design, Kind
from localcore.experiments.network import Network
from localcore.experiments.network_probabilities import Interval, NetworkProbabilities

Z_95 = 1.959963984540054

Method = Literal["exact", "bounds", "monte-carlo", "missing", "hidden", "error"]


@dataclass(frozen=True, slots=True)
class Exposure:
    """The probability that a vertex is exposed. A number that could not be learned is None.

    With `method` ``exact``, `low` and `high` equal it; with ``bounds`` they are proved; with
    ``monte-carlo`` they are a 95% interval. ``missing``, ``hidden`` and ``error`` say that the
    vertex itself is unknown, private or could not be read.
    """

    vertex: Hashable
    kind: Kind
    probability: float | None
    low: float | None
    high: float | None
    method: Method


def alike_rows(
    name: Hashable, kinds: Sequence[Kind], method: Method, high: float | None = None
) -> list[Exposure]:
    """Rows that say the same for every kind: from 0 to `high`, or nothing at all."""
    low, value = None if high is None else 0.0, 0.0 if method == "exact" else None
    return [Exposure(name, kind, value, low, high, method) for kind in kinds]


class Bracket:
    """A floor and a ceiling network. They are the same object if the whole graph is known."""

    def __init__(self, floor: Network, ceiling: Network, design: Design) -> None:
        self.floor = NetworkProbabilities(floor, design)
        self.ceiling = self.floor if ceiling is floor else NetworkProbabilities(ceiling, design)
        self._design = design

    def _proved(self, kind: Kind, vertex: int) -> tuple[Interval, bool]:
        """Bounds given that the vertex is in the arm, and whether trials could say more."""
        floor = self.floor.proved(kind, vertex)
        ceiling = floor if self.ceiling is self.floor else self.ceiling.proved(kind, vertex)
        bounds = tidy(floor[0]), tidy(ceiling[1])
        unfinished = floor[0] != floor[1] or ceiling[0] != ceiling[1]
        return bounds, unfinished and bounds[0] < bounds[1]

    def rows(self, name: Hashable, vertex: int, kinds: Sequence[Kind]) -> list[Exposure]:
        """The rows of a vertex whose own cluster is known."""
        proofs = {kind: self._proved(kind, vertex) for kind in kinds}
        rows = []
        for kind, ((low, high), unfinished) in proofs.items():
            method: Method = "exact"
            value: float | None = low
            if low < high:
                # What is proved of a wider kind limits this one too, and so does a narrower one.
                for other, (bounds, _) in proofs.items():
                    if KINDS.index(other) < KINDS.index(kind):
                        high = min(high, bounds[1])
                    else:
                        low = max(low, bounds[0])
                method, value, (low, high) = self._inexact(kind, vertex, low, high, unfinished)
            chance = self._design.chance
            value = None if value is None else tidy(chance * value)
            rows.append(
                Exposure(name, kind, value, tidy(chance * low), tidy(chance * high), method)
            )
        return rows

    def _inexact(
        self, kind: Kind, vertex: int, low: float, high: float, unfinished: bool
    ) -> tuple[Method, float | None, Interval]:
        if unfinished and low < high and self._design.trials:
            fewest, draws = self.floor.sampled(kind, vertex)
            most, _ = self.ceiling.sampled(kind, vertex)
            least, utmost = max(low, _wilson(fewest, draws)[0]), min(high, _wilson(most, draws)[1])
            if least >= utmost:  # The interval has missed, as one in twenty may.
                least, utmost = low, high
            if draws and fewest == most:
                return "monte-carlo", min(max(most / draws, low), high), (least, utmost)
            # Some trials depend on unread lists, and widen the interval at both ends.
            if 2 * (utmost - least) < high - low:
                return "monte-carlo", None, (least, utmost)
        if unfinished:
            high = min(high, tidy(self.ceiling.proved("pruned", vertex)[1]))
        return ("bounds", None, (low, high)) if low < high else ("exact", low, (low, low))


def tidy(value: float) -> float:
    """Round off the last digits, so that two ways to compute one number give the same row."""
    return float(f"{value:.13g}")


def _wilson(hits: int, draws: int) -> Interval:
    """Wilson's 95% interval. The continuity correction keeps its coverage near 0 and 1."""

    def end(count: float, sign: int) -> float:
        spread = Z_95 * math.sqrt(count * (draws - count) / draws + Z_95**2 / 4)
        return (count + Z_95**2 / 2 + sign * spread) / (draws + Z_95**2)

    return end(hits - 0.5, -1) if hits else 0.0, end(hits + 0.5, 1) if hits < draws else 1.0
