"""Pictures of rows: each row's interval by name, or for many rows the size of each core."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from localcore.errors import UsageError
from localcore.output.change_plot import SIDES, plot_changes
from localcore.output.labelled import name_of
from localcore.output.plots import COLORS, GREY, Target, figure, log_scale, whole_ticks
from localcore.output.printable import label
from localcore.output.words import vertex_count
from localcore.records import (
    UNANSWERED,
    Approximation,
    CoreChange,
    CoreMember,
    CoreNumber,
    Estimate,
    Forecast,
    Membership,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_NAMED = 40
_PALE = "#C4DEED"
_LEAST_LOGARITHMIC = 1000


class Span(NamedTuple):
    """A line of a plot: a dot at `value`, and a bar from `low` to `high`. None is unknown."""

    name: str
    value: float | None
    low: float | None
    high: float | None
    likely: tuple[float | None, float | None] | None = None
    """A narrower interval, which is drawn over the bar."""


class Legend(NamedTuple):
    """What the axis, the dots and the bars stand for."""

    axis: str
    dot: str
    bar: str


def plot_rows(rows: Sequence[Any], path: Target) -> Figure:
    """Choose the picture by the kind of record."""
    if not rows:
        raise UsageError("there are no rows to draw")
    match rows[0]:
        case CoreChange():
            return plot_changes(rows, SIDES, path)
        case Forecast():
            spans = [Span(r.command, r.requests, r.requests_low, r.requests_high) for r in rows]
            legend = Legend("requests", "forecast", "range")
            return plot_spans(spans, "What each command would still cost", legend, path)
        case Membership():
            return _plot_verdicts(rows, path)
        case CoreNumber() | CoreMember() | Estimate() | Approximation():
            return _plot_bounds(rows, path)
    raise UsageError("these rows have no picture; call plot() on a result that lists vertices")


def plot_spans(spans: Sequence[Span], title: str, legend: Legend, path: Target) -> Figure:
    """A line for each span, from the top down. A bar with no upper end runs to an arrowhead."""
    numbers = [n for span in spans for n in (*span[1:4], *(span.likely or ())) if n is not None]
    least, most = min([0, *numbers]), max([0, *numbers])
    pad = 0.04 * (most - least or 1)
    edge = (most if most > least else 1) + 2 * pad
    with figure(path, (6.4, 1.5 + 0.22 * max(len(spans), 3))) as drawing:
        axes = drawing.subplots()
        for place, span in enumerate(spans):
            bars = [(span.low, span.high, _PALE, legend.bar)]
            if span.likely:
                bars.append((*span.likely, COLORS[5], "90% interval"))
            for low, high, color, name in bars:
                if low is not None and low != high:
                    width = (edge if high is None else high) - low
                    axes.barh(place, width, 0.5, low, color=color, label=name)
                if low is not None and high is None:
                    axes.plot(edge, place, ">", color=GREY, label="no upper bound")
            if span.value is not None:
                axes.plot(span.value, place, "o", color=COLORS[0], ms=6, label=legend.dot)
            elif span.low is None:
                axes.text(0, place, " unknown", color=GREY, size=9, va="center")
        if least < 0:
            axes.axvline(0, color=GREY, lw=0.8)
        if all(isinstance(number, int) for number in numbers):
            whole_ticks(axes.xaxis)
        axes.set_yticks(range(len(spans)), [label(span.name, 28) for span in spans])
        axes.set(xlim=(least - pad, edge + pad), ylim=(len(spans) - 0.4, -0.6))
        axes.set(xlabel=legend.axis, title=title)
        axes.grid(axis="x")
        keys = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        if keys.keys() - {legend.axis}:
            drawing.legend(keys.values(), keys, loc="outside lower center", ncols=4, fontsize=9)
    return drawing


def _span(row: CoreNumber | CoreMember | Estimate | Approximation) -> Span:
    name = name_of(row)
    match row:
        case CoreMember():
            return Span(name, row.core, row.core, row.core)
        case Estimate():
            low = None if row.k_hat is None and row.k_breve is None else row.k_breve or 0
            return Span(name, row.k_hat, low, row.k_hat)
        case Approximation():
            return Span(name, row.likely, row.lower, row.upper, (row.likely_low, row.likely_high))
    return Span(name, row.lower if row.exact else None, row.lower, row.upper)


def _plot_bounds(rows: Sequence[Any], path: Target) -> Figure:
    dot = "likely core number" if isinstance(rows[0], Approximation) else "core number"
    dot = "k_hat" if isinstance(rows[0], Estimate) else dot
    legend, spans = Legend("core number", dot, "proved bounds"), list(map(_span, rows))
    if len(spans) > MOST_NAMED:
        return _plot_core_sizes([span for span in spans if span.low is not None], legend, path)
    spans.sort(key=lambda span: (span.low is None, -(span.value or span.low or 0)))
    return plot_spans(spans, "Core numbers, deepest first", legend, path)


def _plot_core_sizes(spans: Sequence[Span], legend: Legend, path: Target) -> Figure:
    """For each k, a line for how many vertices are in the k-core, and a band for the bounds."""
    import numpy as np

    columns = np.array([span[1:4] for span in spans], float).reshape(-1, 3).T
    is_unknown = np.isnan(columns[0])
    columns[0, is_unknown] = columns[1, is_unknown]
    line = legend.dot + ", or else lower bound" * bool(is_unknown.any())
    values, lows, highs = np.sort(np.nan_to_num(columns, nan=np.inf))
    ks = np.unique([0, *columns[np.isfinite(columns)]])
    is_whole = bool((ks % 1 == 0).all())
    # Each step ends at its k; with whole numbers, half a unit later, so that it is centred on k.
    edges = np.array([-1, *ks]) + 0.5 if is_whole else np.array([0, *ks])

    def reaching(ordered: Any) -> Any:
        return len(ordered) - ordered.searchsorted(ks)

    with figure(path) as drawing:
        axes = drawing.subplots()
        if (lows != highs).any():
            band: dict[str, Any] = {"fill": True, "color": _PALE, "label": legend.bar}
            axes.stairs(reaching(highs), edges, baseline=reaching(lows), **band)
        axes.stairs(reaching(values), edges, baseline=None, lw=1.6, label=f"by {line}")
        if len(spans) >= _LEAST_LOGARITHMIC:
            log_scale(axes.yaxis)
            axes.set_ylim(0.7, 1.5 * len(spans))
        else:
            whole_ticks(axes.yaxis)
            axes.set_ylim(0, 1.05 * max(len(spans), 1))
        if is_whole:
            whole_ticks(axes.xaxis)
        title = f"How many of {vertex_count(len(spans))} are in each core"
        axes.set(xlabel="k", ylabel="vertices in the k-core", title=title)
        axes.grid(axis="y")
        if (lows != highs).any():
            axes.legend()
    return drawing


def _plot_verdicts(rows: Sequence[Membership], path: Target) -> Figure:
    words = {True: "in the core", False: "not in it", None: "undecided"}
    counts = Counter(row.status if row.status in UNANSWERED else words[row.member] for row in rows)
    names = list(dict.fromkeys([*words.values(), *counts]))
    with figure(path, (6.4, 2.4)) as drawing:
        axes = drawing.subplots()
        colors = [COLORS[0], COLORS[1], *[GREY] * (len(names) - 2)]
        bars = axes.barh(names, [counts[name] for name in names], color=colors)
        axes.bar_label(bars, fmt="{:,.0f}", padding=3)
        axes.invert_yaxis()
        whole_ticks(axes.xaxis)
        axes.set(xlabel="vertices", title=f"Membership of {vertex_count(len(rows))}")
    return drawing
