"""The figures of an evaluation: a panel for each graph."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from localcore.output.plots import COLORS, GREY, Target, figure, log_scale, whole_ticks
from localcore.output.printable import label
from localcore.studies.accuracy import DETAILED_DELTA
from localcore.studies.tables import TableRow, Tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HAT, _BREVE, _PROVED, _LIKELY = COLORS[:4]
_MOST_MARKERS, _MOST_TICKS = 16, 6


def _column(rows: list[TableRow], name: str, scale: float = 1) -> list[float]:
    return [row[name] * scale for row in rows]


def _where(rows: list[TableRow], **values: Any) -> list[TableRow]:
    return [row for row in rows if values.items() <= row.items()]


def _log_ticks(axis: Any) -> None:
    from matplotlib import ticker

    log_scale(axis)
    axis.set_minor_formatter(ticker.NullFormatter())


def _along(axes: Axes, rows: list[TableRow], x: str) -> list[TableRow]:
    """Set up the axis for δ or δ/Δ, and return the rows that belong on it."""
    if x == "delta":
        whole_ticks(axes.xaxis, _MOST_TICKS)
        return rows[: DETAILED_DELTA + 1]
    axes.set_xlim(-0.03, 1.03)
    return [row for row in rows if row[x] is not None and row[x] <= 1]


def _core_distribution(axes: Axes, rows: list[TableRow], x: str) -> None:
    rows = [row for row in rows if row["vertices"]]
    axes.bar(_column(rows, x), _column(rows, "share", 100), color=_HAT, width=0.8)
    whole_ticks(axes.xaxis, _MOST_TICKS)
    _log_ticks(axes.yaxis)
    axes.set_ylim(10 ** math.floor(math.log10(min(_column(rows, "share", 100)) / 1.5)), 120)


def _accuracy(axes: Axes, rows: list[TableRow], x: str) -> None:
    rows = _along(axes, rows, x)
    for name, color, line, marker in (("k_hat", _HAT, "-", "o"), ("k_breve", _BREVE, "--", "s")):
        style = line + marker if len(rows) <= _MOST_MARKERS else line
        shares = _column(rows, f"{name}_share", 100)
        axes.plot(_column(rows, x), shares, style, color=color, label=name, markersize=3.5)
    axes.set_ylim(-4, 104)


def _ratio_tails(axes: Axes, rows: list[TableRow], x: str) -> None:
    from matplotlib import colors, ticker

    for name, color in (("k_hat", _HAT), ("k_breve", _BREVE)):
        for delta in range(1, DETAILED_DELTA + 1):
            tail = _where(rows, estimator=name, delta=delta)
            # From the worst ratio inwards to 1, starting at the floor of the axes.
            tail = tail[::-1] if name == "k_hat" else tail
            ratios, counts = _column(tail, x), _column(tail, "vertices")
            strength = 0.1 + 0.9 * delta / DETAILED_DELTA
            axes.plot(
                [*ratios[:1], *ratios, 1] if tail else [],
                [0.5, *counts, counts[-1]] if tail else [],
                drawstyle="steps-post",
                color=tuple(1 - strength * (1 - part) for part in colors.to_rgb(color)),
                linewidth=1.3,
                label=f"{name}, δ = {delta}",
            )
    reach = 1.15 * max([2, *(max(ratio, 1 / ratio) for ratio in _column(rows, x))])
    axes.set(xlim=(1 / reach, reach), ylim=(0.7, 2 * max([5, *_column(rows, "vertices")])))
    _log_ticks(axes.xaxis)
    _log_ticks(axes.yaxis)
    base = 2 ** max(1, int(math.log2(reach) / 2))
    powers = [base**power for power in (1, 2) if base**power < reach]
    axes.set_xticks(
        [1, *powers, *(1 / power for power in powers)],
        ["1", *map(str, powers), *(f"1/{power}" for power in powers)],
    )
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.axvline(1, color=GREY, linewidth=0.8)


def _neighborhood_sizes(axes: Axes, rows: list[TableRow], x: str) -> None:
    rows = _along(axes, rows, x)
    axes.plot(_column(rows, x), _column(rows, "mean"), "-o", color=_HAT, label="mean")
    axes.plot(_column(rows, x), _column(rows, "max"), ":^", color=GREY, label="maximum")
    _log_ticks(axes.yaxis)
    axes.set_ylim(0.7, 1.5 * max([10, *_column(rows, "max")]))


def _neighborhood_shares(axes: Axes, rows: list[TableRow], x: str) -> None:
    rows = _along(axes, rows, x)
    along, means = _column(rows, x), _column(rows, "mean_share", 100)
    spreads = [100 * math.sqrt(row["variance_of_share"]) for row in rows]
    axes.plot(along, means, color=_HAT, label="mean")
    axes.fill_between(
        along,
        [max(0, mean - spread) for mean, spread in zip(means, spreads, strict=True)],
        [min(100, mean + spread) for mean, spread in zip(means, spreads, strict=True)],
        color=_HAT,
        alpha=0.2,
        linewidth=0,
        label="± standard deviation",
    )
    axes.plot(along, _column(rows, "max_share", 100), ":", color=GREY, label="maximum")
    axes.set_ylim(-4, 104)


def _requests(axes: Axes, rows: list[TableRow], x: str) -> None:
    last = max(_column(_where(rows, method="ball"), "delta"))
    for method, color, style, text in (
        ("ball", GREY, ":^", f"k_hat from the ball, δ = 0 to {last}"),
        ("threshold", _HAT, "-o", "k_hat by thresholds"),
        ("proved", _PROVED, "-s", "proved search"),
    ):
        line = _where(rows, method=method)
        shares = _column(line, "exact_share", 100)
        axes.plot(_column(line, x), shares, style, color=color, label=text, markersize=3.5)
    _along_requests(axes, rows, x)
    axes.set_ylim(-4, 104)


def _errors(axes: Axes, rows: list[TableRow], x: str) -> None:
    last = max(_column(_where(rows, method="k_hat"), "delta"))
    for method, color, style, text in (
        ("k_hat", _HAT, "-o", f"k_hat, δ = 0 to {last}"),
        ("k_breve", _BREVE, "--s", "k_breve"),
        ("threshold", GREY, ":o", "k_hat by thresholds"),
        ("approximate", _LIKELY, "-D", "approximate"),
    ):
        line = _where(rows, method=method)
        errors = _column(line, "mean_error", 100)
        axes.plot(_column(line, x), errors, style, color=color, label=text, markersize=3.5)
    _along_requests(axes, rows, x)
    axes.set_yscale("symlog", linthresh=1, linscale=0.25)  # An error may be 0.
    top = 1.3 * max([100, *_column(rows, "mean_error", 100)])
    ticks = [tick for tick in (0, 1, 3, 10, 30, 100, 300, 1000) if tick < top]
    axes.set_yticks(ticks, map(str, ticks))
    axes.set_ylim(-0.3, top)


def _along_requests(axes: Axes, rows: list[TableRow], x: str) -> None:
    from matplotlib import ticker

    axes.set_title(f"{rows[0]['queries']:,} queries", loc="right", color=GREY, fontsize="small")
    _log_ticks(axes.xaxis)
    axes.xaxis.set_major_locator(ticker.LogLocator(numticks=6))
    axes.set_xlim(0.7, 1.5 * max([10, *_column(rows, x)]))


class _Figure(NamedTuple):
    table: str
    draw: Callable[[Axes, list[TableRow], str], None]
    x: str
    y_label: str


_X_LABELS = {
    "k": "core number",
    "delta": "radius δ",
    "delta_over_diameter": "radius over diameter, δ/Δ",
    "ratio": "estimate over core number",
    "mean_requests": "mean requests for one vertex",
}
_EXACT = "vertices exact (%)"

FIGURES = {
    "core_distribution": _Figure("core_distribution", _core_distribution, "k", "vertices (%)"),
    "accuracy": _Figure("accuracy", _accuracy, "delta", _EXACT),
    "accuracy_by_diameter": _Figure("accuracy", _accuracy, "delta_over_diameter", _EXACT),
    "ratio_tails": _Figure("ratio_tails", _ratio_tails, "ratio", "vertices this far off or more"),
    "neighborhoods": _Figure("neighborhoods", _neighborhood_sizes, "delta", "vertices within δ"),
    "neighborhoods_by_diameter": _Figure(
        "neighborhoods", _neighborhood_shares, "delta_over_diameter", "vertices within δ (%)"
    ),
    "requests": _Figure("requests", _requests, "mean_requests", _EXACT),
    "errors": _Figure("errors", _errors, "mean_requests", "mean error (% of the core number)"),
}


def draw_figures(tables: Tables, folder: Path, plot_format: str) -> None:
    """Write each of `FIGURES` into `folder`, but those of requests only if they were counted."""
    for name, (table, _, x, _) in FIGURES.items():
        if x != "mean_requests" or tables[table]:
            draw_figure(tables, name, folder / f"{name}.{plot_format}")


def draw_figure(tables: Tables, which: str, path: Target) -> Figure:
    """One of `FIGURES`, with a panel for each graph."""
    table, draw, x, y_label = FIGURES[which]
    names = [row["graph"] for row in tables["summary"]]
    columns = math.ceil(math.sqrt(len(names))) if len(names) > 3 else len(names)
    rows = math.ceil(len(names) / columns)
    size = (max(6.4, 2.8 * columns), max(3.8, 2.1 * rows + 0.8))
    with figure(path, size) as drawing:
        for place, name in enumerate(names, 1):
            axes = drawing.add_subplot(rows, columns, place)
            draw(axes, _where(tables[table], graph=name), x)
            axes.set_title(label(name, 28))
            axes.grid(axis="y")
        if len(names) == 1:
            axes.set(xlabel=_X_LABELS[x], ylabel=y_label)
        else:
            drawing.supxlabel(_X_LABELS[x], fontsize="medium")
            drawing.supylabel(y_label, fontsize="medium")
        handles, labels = axes.get_legend_handles_labels()
        if handles:
            drawing.legend(handles, labels, loc="outside upper center", ncols=4, fontsize="small")
    return drawing
