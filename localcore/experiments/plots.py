"""Pictures of exposure: each probability, or how far each kind overstates a narrower one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from localcore.errors import UsageError
from localcore.experiments.design import KINDS, Design, Kind
from localcore.experiments.rows import Exposure
from localcore.output import plots
from localcore.output.labelled import name_of
from localcore.output.plots import Target
from localcore.output.printable import label
from localcore.output.results import Rows
from localcore.output.row_plots import MOST_NAMED, Legend, Span, plot_spans

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BINS = 20
_PANELS: dict[str, tuple[Kind, Kind]] = {
    "a": ("degree", "neighbor"),
    "b": ("degree", "pruned"),
    "c": ("degree", "core"),
    "d": ("pruned", "core"),
    "e": ("neighbor", "core"),
}


class Exposures(Rows[Exposure]):
    """What `exposure` returns: a list with an `Exposure` for each vertex and kind.

    It shows itself as a table. `plot` draws each probability, or for more than 40 rows histograms.
    """

    def __init__(self, rows: Iterable[Exposure] = (), design: Design | None = None) -> None:
        super().__init__(rows)
        self._design = design

    def _slice(self, rows: list[Exposure]) -> Exposures:
        return Exposures(rows, self._design)

    def _draw(self, path: Target) -> Figure:
        design, kinds = self._design, [row.kind for row in self]
        title = "Exposure"
        if design is not None:
            title += f" to the {design.arm} arm (k = {design.k}, p = {design.p:g})"
        if len(self) <= MOST_NAMED:
            names = (f"{label(name_of(row), 18)}: {row.kind}" for row in self)
            spans = [
                Span(name, r.probability, r.low, r.high)
                for name, r in zip(names, self, strict=True)
            ]
            return plot_spans(spans, title, Legend("probability", "probability", "interval"), path)
        if design is not None and kinds == [*KINDS] * (len(kinds) // len(KINDS)):
            return draw(path, self, design)
        with plots.figure(path) as figure:
            axes = figure.subplots()
            known = [row for row in self if row.probability is not None]
            for kind in dict.fromkeys(kinds):
                values = [row.probability for row in known if row.kind == kind]
                axes.hist(
                    np.array(values), _BINS, range=(0, 1), histtype="step", lw=1.6, label=kind
                )
            plots.whole_ticks(axes.yaxis)
            axes.set(xlabel="probability", ylabel="vertices", title=title)
            axes.legend()
        return figure


def check(path: Target, kinds: Sequence[Kind]) -> None:
    """Refuse, before the work, a picture that could not be drawn."""
    if len(kinds) < len(KINDS):
        raise UsageError("the plot compares all four kinds of exposure; drop the choice of kind")
    plots.check_plot(path)


def draw(path: Target, rows: Iterable[Exposure], design: Design) -> Figure:
    """Above, the paper's two histograms; below, each of its bounds against core exposure.

    `rows` hold all four kinds. As in the paper, a panel leaves out the vertices whose wider
    probability is 0 already; so it does those with a probability that is unknown.
    """
    table = np.array([row.probability for row in rows], np.float64).reshape(-1, len(KINDS))
    columns = dict(zip(KINDS, table.T, strict=True))
    differences = {
        key: (columns[wide] - columns[narrow])[(columns[wide] > 0) & ~np.isnan(columns[narrow])]
        for key, (wide, narrow) in _PANELS.items()
    }
    largest = max(gaps.max(initial=0) for gaps in differences.values()) or design.chance
    with plots.figure(path, (9, 5.6)) as figure:
        figure.suptitle(
            f"How far each bound overstates exposure to the {design.arm} arm "
            f"(k = {design.k}, p = {design.p:g}; grey: not at all)"
        )
        for key, axes in figure.subplot_mosaic("aaabbb;ccddee", sharey=True).items():
            wide, narrow = _PANELS[key]
            gaps = differences[key].clip(min=0)
            _histogram(axes, gaps, largest, plots.COLORS[narrow == "core"])
            axes.set_xlabel(f"P[{wide}] − P[{narrow}]")
            if key in "ac":
                axes.set_ylabel("share of vertices")
        if not any(map(len, differences.values())):
            axes.set_ylim(0, 1)
    return figure


def _histogram(axes: Any, gaps: Any, largest: float, color: str) -> None:
    """Vertices with no difference get a bar of their own, just left of zero."""
    width = largest / _BINS
    counts, edges = np.histogram(gaps[gaps > 0], _BINS, (0, largest))
    shares = np.array([np.count_nonzero(gaps == 0), *counts]) / max(len(gaps), 1)
    colors = [plots.GREY] + [color] * _BINS
    axes.bar([-width, *edges[:-1]], shares, 0.92 * width, align="edge", color=colors)
    mean = f", mean {gaps.mean():.3g}" if len(gaps) else ""
    axes.set_title(f"{len(gaps):,} vertices{mean}", size=9)
    axes.yaxis.set_major_formatter("{x:.0%}")
    axes.ticklabel_format(axis="x", scilimits=(-3, 3))
    axes.grid(axis="y")
