"""What `effect` returns."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from localcore.experiments.design import Arm, Kind
from localcore.output.plots import Target
from localcore.output.printable import printable
from localcore.output.results import Part, Result, grid_of
from localcore.output.row_plots import Legend, Span, plot_spans

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = 5


@dataclass(frozen=True, slots=True)
class EffectEstimate:
    """One estimator's result on `vertices` vertices, with a 95% interval; None if undefined."""

    estimator: str
    effect: float | None
    low: float | None
    high: float | None
    standard_error: float | None
    vertices: int


@dataclass(frozen=True, slots=True)
class Subject:
    """One vertex's part in an estimate: the arm it was exposed to, if any, and its weight there."""

    vertex: Hashable
    treated_probability: float | None
    control_probability: float | None
    exposed: Arm | None
    weight: float | None
    left_out: str | None
    """Why it is not in the population."""


@dataclass(frozen=True, repr=False)
class Effect(Result):
    """What `effect` found: the mean, over `population`, of a vertex's outcome when exposed to
    treatment minus its outcome when exposed to control. `print` it for a summary."""

    horvitz_thompson: EffectEstimate
    hajek: EffectEstimate
    naive: EffectEstimate
    """The treated vertices' mean less the others', over all of them."""
    kind: Kind
    k: int
    min_probability: float
    sampled: int
    """How many vertices of the population have a probability that comes from trials."""
    subjects: list[Subject]

    @property
    def estimates(self) -> list[EffectEstimate]:
        return [self.horvitz_thompson, self.hajek, self.naive]

    @property
    def population(self) -> list[Hashable]:
        return [subject.vertex for subject in self.subjects if subject.left_out is None]

    @property
    def left_out(self) -> dict[Hashable, str]:
        """Each other vertex, with the reason."""
        return {s.vertex: s.left_out for s in self.subjects if s.left_out is not None}

    @property
    def largest_weights(self) -> list[Subject]:
        weighted = (subject for subject in self.subjects if subject.weight is not None)
        return heapq.nlargest(_SHOWN, weighted, key=lambda subject: subject.weight or 0)

    def notes(self) -> list[str]:
        """Lines that say which vertices the estimates describe, and which weigh the most."""
        exposed = Counter(s.exposed for s in self.subjects if s.weight is not None)
        lines = [
            f"Population: the {len(self.population):,} of {len(self.subjects):,} vertices whose "
            f"chance of {self.kind} exposure at k = {self.k} is above {self.min_probability:g} in "
            "both arms. The weighted estimates speak for them alone.",
            f"Exposed: {exposed['treated']:,} to treatment and {exposed['control']:,} to control.",
        ]
        left_out = self.left_out
        for reason, count in Counter(left_out.values()).most_common():
            names = [str(vertex) for vertex, why in left_out.items() if why == reason][:_SHOWN]
            more = ", ..." if count > _SHOWN else ""
            lines.append(f"Left out, {reason}: {count:,} ({', '.join(names)}{more}).")
        if largest := [f"{s.weight:.3g} ({s.vertex})" for s in self.largest_weights]:
            lines.append(f"Largest weights: {', '.join(largest)}.")
        if self.sampled:
            lines.append(
                f"Sampled probabilities: for {self.sampled:,} vertices; the rest are exact."
            )
        return list(map(printable, lines))

    def __str__(self) -> str:
        lines = []
        for row in self.estimates:
            value = "undefined" if row.effect is None else f"{row.effect:.4g}"
            interval = "" if row.low is None else f" (95%: {row.low:.4g} to {row.high:.4g})"
            lines.append(f"{row.estimator}: {value}{interval}")
        return "\n".join([*lines, *self.notes()])

    def _parts(self) -> list[Part]:
        return [grid_of(self.estimates), *self.notes()]

    def _draw(self, path: Target) -> Figure:
        spans = [Span(row.estimator, row.effect, row.low, row.high) for row in self.estimates]
        title = f"The effect of {self.kind} exposure at k = {self.k}"
        return plot_spans(spans, title, Legend("effect", "estimate", "95% interval"), path)
