"""A picture of who moved between cores: all the vertices, and by name those that moved most."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from heapq import nlargest
from typing import TYPE_CHECKING, Any

from localcore.output.labelled import name_of
from localcore.output.plots import COLORS, GREY, Target, figure, whole_ticks
from localcore.output.printable import label
from localcore.records import CoreChange

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLORS = {
    "rose": COLORS[0],
    "fell": COLORS[1],
    "same": "#555555",
    "open": GREY,
    "new": COLORS[2],
    "gone": COLORS[3],
}
_MOST_NAMED = 20
SIDES = "the earlier graph", "the later graph"
"""For sides whose names are not known."""


def plot_changes(rows: Sequence[CoreChange], names: tuple[str, str], path: Target) -> Figure:
    """`names` are those of the two sides, the earlier first."""
    before, now = (label(name, 36) for name in names)
    with figure(path, (10, 5)) as drawing:
        everyone, movers = drawing.subplots(1, 2, width_ratios=(6, 5))
        _draw_everyone(everyone, rows)
        everyone.set(xlabel=f"Core number in {before}", ylabel=f"Core number in {now}")
        _draw_movers(movers, rows)
        drawing.legend(loc="outside lower center", ncols=len(_COLORS))
    return drawing


def _draw_everyone(axes: Any, rows: Sequence[CoreChange]) -> None:
    """A dot for each pair of lower bounds. New and gone vertices are drawn in the margins."""
    counts = Counter((row.change, row.lower_before or 0, row.lower or 0) for row in rows)
    top = max((max(place) for _, *place in counts), default=0) or 1
    margin, most = -0.08 * top, max(counts.values(), default=1)
    largest = min(500, max(60, (260 / (top + 2)) ** 2))
    for change, color in _COLORS.items():
        dots = [(x, y, count) for (kind, x, y), count in counts.items() if kind == change]
        if dots:
            style = {"edgecolors": color, "facecolors": "none" if change == "open" else color}
            xs = [margin if change == "new" else x for x, _, _ in dots]
            ys = [margin if change == "gone" else y for _, y, _ in dots]
            sizes = [8 + largest * count / max(most, 8) for *_, count in dots]
            axes.scatter(xs, ys, sizes, alpha=0.8, linewidths=0.7, **style)
            total = sum(count for *_, count in dots)
            axes.scatter([], [], 40, label=f"{total:,} {change}", **style)
    axes.plot([0, top], [0, top], color="#D0D0D0", linewidth=1, zorder=0)
    for axis, change in (axes.xaxis, "new"), (axes.yaxis, "gone"):
        whole_ticks(axis)
        places = axis.get_major_locator().tick_values(0, top)
        ticks = {place: f"{place:,g}" for place in places if 0 <= place <= top}
        if any(kind == change for kind, _, _ in counts):
            ticks[margin] = change
        axis.set_ticks(list(ticks), list(ticks.values()))
    limits = 1.8 * margin, 1.06 * top
    has_intervals = any(
        row.lower != row.upper or row.lower_before != row.upper_before for row in rows
    )
    title = "Vertices" + " at their lower bounds" * has_intervals + "; a larger dot is more of them"
    axes.set(xlim=limits, ylim=limits, title=title)


def _draw_movers(axes: Any, rows: Sequence[CoreChange]) -> None:
    """An arrow for the move that is proved, and a bar for each interval."""
    risers, fallers = ([row for row in rows if row.change == each] for each in ("rose", "fell"))
    half = _MOST_NAMED // 2
    shown = nlargest(max(half, _MOST_NAMED - len(fallers)), risers, key=_proved_move)
    shown += nlargest(_MOST_NAMED - len(shown), fallers, key=_proved_move)[::-1]
    if not shown:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "No vertex is proved to have moved", ha="center", color=GREY)
        return
    top = max(value or 0 for row in shown for value in (*_ends(row), row.upper, row.upper_before))
    for place, row in enumerate(shown):
        (start, end), color = _ends(row), _COLORS[row.change]
        for lower, upper in (row.lower_before, row.upper_before), (row.lower, row.upper):
            span = [lower or 0, 1.1 * top if upper is None else upper]
            axes.plot(span, [place] * 2, color=color, alpha=0.25, lw=6, solid_capstyle="butt")
        arrow = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (end, place), (start, place), arrowprops=arrow)
        axes.plot(start, place, "o", color=color)
    axes.set_yticks(range(len(shown)), [label(name_of(row), 22) for row in shown])
    whole_ticks(axes.xaxis)
    axes.grid(axis="x")
    moved = len(risers) + len(fallers)
    title = "Who moved" if moved == len(shown) else f"The largest of {moved:,} moves"
    axes.set(xlim=(-0.03 * top, 1.1 * top), ylim=(max(len(shown), 8) - 0.4, -0.6))
    axes.set(xlabel="Core number", title=title)


def _ends(row: CoreChange) -> tuple[float, float]:
    """The start and end of the least move that the bounds prove."""
    if row.change == "rose":
        return row.upper_before or 0, row.lower or 0
    return row.lower_before or 0, row.upper or 0


def _proved_move(row: CoreChange) -> tuple[float, float]:
    """A sort key: the length of the proved move, and then the depth."""
    start, end = _ends(row)
    return abs(end - start), max(start, end)
