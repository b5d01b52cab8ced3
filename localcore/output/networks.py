"""A picture of up to a few hundred named vertices, in which no two names overlap.

A sparse graph is drawn with dots and lines, each dot and its name in a cell of their own. In a
dense one no line could be followed, so it is drawn as its adjacency matrix.
"""

from __future__ import annotations

import textwrap
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from localcore.output import plots
from localcore.output.plots import Target
from localcore.output.printable import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from localcore.output.layouts import Matrix, Points

MOST_DRAWN = 300
FOCUS = plots.COLORS[1]

_LINES_ALWAYS_DRAWN, _LINES_PER_VERTEX = 130, 4.5
_LONGEST_NAME = 20
_FEW = 60
_BEND = 0.16
_POINTS_PER_INCH, _MARGIN = 72, 12
_LEAST_WIDTH, _LEAST_AREA, _CELLS_PER_VERTEX = 540, 100_000, 5
_PAGE_PIXELS, _LEAST_FONT_PIXELS = 1400, 13
_LINE, _CELL = "#5B6B7A", "#33506B"


class Style(NamedTuple):
    """How some vertices are drawn, and what the legend calls them."""

    legend: str
    color: str
    is_filled: bool = True


class Picture(NamedTuple):
    title: str
    notes: Sequence[str]
    styles: Mapping[Hashable, Style]
    """The vertices to draw. Those in the colour `FOCUS` have their edges in it too."""
    edges: Iterable[tuple[Hashable, Hashable]]
    is_directed: bool
    names: Mapping[Hashable, str] = {}
    """What to write for a vertex, in place of its id."""


def draw(picture: Picture, path: Target) -> Figure:
    import numpy as np

    number = {vertex: at for at, vertex in enumerate(picture.styles)}
    linked = np.zeros((len(number), len(number)), bool)
    for u, v in picture.edges:
        if u in number and v in number:
            linked[number[u], number[v]] = True
    linked |= linked.T & (not picture.is_directed)
    lines = np.count_nonzero(linked if picture.is_directed else np.triu(linked))
    is_dense = lines > max(_LINES_ALWAYS_DRAWN, _LINES_PER_VERTEX * len(number))
    with plots.figure(path) as figure:
        figure.set_layout_engine("none")
        # One unit of these axes is one point on the page, so that text can be given its room.
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        names = [_name(picture.names.get(vertex, vertex)) for vertex in number]
        styles = list(picture.styles.values())
        if is_dense:
            size = _as_matrix(axes, linked, names, styles)
            mark = "arc from its row to its column" if picture.is_directed else "edge"
            key = [f"Each square is a known {mark}. Rows and columns have the same vertices."]
        else:
            size, key = _as_lines(axes, linked, names, styles, picture.is_directed), []
        _frame(figure, axes, size, picture._replace(notes=[*picture.notes, *key]))
    return figure


def _as_lines(
    axes: Any, linked: Matrix, names: list[str], styles: list[Style], is_directed: bool
) -> tuple[float, float]:
    import numpy as np
    from matplotlib.colors import to_rgba_array

    from localcore.output.layouts import in_cells

    font, dot = (9, 10) if len(names) <= _FEW else (6.5, 7)
    cell = _widest(names, font) + font, dot + 2 * font
    area = max(_LEAST_AREA, _CELLS_PER_VERTEX * len(names) * cell[0] * cell[1])
    points = in_cells(linked, cell, area) + np.array(cell) * (0.5, 0.75)
    tails, heads = np.nonzero(linked if is_directed else np.triu(linked))
    is_own, degrees = np.array([s.color == FOCUS for s in styles]), (linked | linked.T).sum(axis=1)
    # A hub's many lines are faint, so that they do not hide the rest.
    opacity = (2 / np.sqrt(np.maximum(degrees[tails], degrees[heads]))).clip(0.15, 0.6)
    colors = to_rgba_array([_LINE, FOCUS])[1 * (is_own[tails] | is_own[heads])]
    colors[:, 3] = opacity
    _curves(axes, points[tails], points[heads], colors, dot, is_directed)
    _dots(axes, points, styles, dot)
    backing = {"boxstyle": "square,pad=0.05", "fc": "white", "ec": "none", "alpha": 0.8}
    for (x, y), name, style in zip(points, names, styles, strict=True):
        _write(axes, (x, y - 0.6 * dot), name, style, font, ha="center", va="top", bbox=backing)
    return points[:, 0].max() + cell[0] / 2, points[:, 1].max() + dot


def _curves(
    axes: Any, starts: Points, ends: Points, colors: Points, dot: float, has_arrows: bool
) -> None:
    """Draw the edges slightly bent, so that one that passes a dot does not seem to end there."""
    import numpy as np
    from matplotlib.collections import LineCollection, PolyCollection

    def as_pairs(z: Any) -> Any:
        return np.stack([z.real, z.imag], axis=-1)

    start, end = (points @ np.array([[1], [1j]]) for points in (starts, ends))
    along = np.linspace(0, 1, 17)
    curves = start + (end - start) * (along + 1j * _BEND * along * (1 - along))
    axes.add_collection(LineCollection(as_pairs(curves), colors=colors, lw=dot / 12, zorder=1))
    if has_arrows:
        heading = np.exp(1j * np.angle((end - start) * (1 - 1j * _BEND)))
        tips = end - heading * dot * np.array([0.55, 1.35 + 0.25j, 1.35 - 0.25j])
        axes.add_collection(PolyCollection(as_pairs(tips), fc=colors[:, :3], ec="none", zorder=1))


def _as_matrix(
    axes: Any, linked: Matrix, names: list[str], styles: list[Style]
) -> tuple[float, float]:
    """Draw the matrix and return its size. Past 100 vertices, names alternate between two sides."""
    import numpy as np
    from matplotlib.colors import ListedColormap

    from localcore.output.layouts import alike_together

    order, count = alike_together(linked), len(names)
    sides = 1 if count <= 100 else 2
    font = float(np.clip(400 * sides / count, 5.5, 9))
    step = 1.2 * font / sides
    margin = _widest(names, font) + 1.5 * font
    near, far = margin, margin + step * count
    is_own = np.array([style.color == FOCUS for style in styles])
    marks = linked * (1 + np.logical_or.outer(is_own, is_own))
    axes.imshow(
        marks[np.ix_(order, order)],
        cmap=ListedColormap(["#F1F3F5", _CELL, FOCUS]),
        vmin=0,
        vmax=2,
        extent=(near, far, near, far),
        interpolation="none",
        aspect="auto",
    )
    for line in (near + step * np.arange(count + 1)) if sides == 1 else ():
        axes.plot([near, far, np.nan, line, line], [line, line, np.nan, near, far], "w", lw=0.5)
    points = []
    for at, v in enumerate(order):
        x, y = near + (at + 0.5) * step, far - (at + 0.5) * step
        is_first_side = at % sides == 0
        left, top, out = (near, far, font) if is_first_side else (far, near, -font)
        points += [(left - out * 0.6, y), (x, top + out * 0.6)]
        ends = ("right", "left") if is_first_side else ("left", "right")
        text: dict[str, Any] = {"va": "center", "rotation_mode": "anchor"}
        _write(axes, (left - out * 1.2, y), names[v], styles[v], font, ha=ends[0], **text)
        _write(
            axes, (x, top + out * 1.2), names[v], styles[v], font, ha=ends[1], rotation=90, **text
        )
    _dots(axes, np.array(points), [styles[v] for v in order for _ in range(2)], 0.7 * font)
    return far + margin, far + margin


def _dots(axes: Any, points: Points, styles: list[Style], size: float) -> None:
    faces = [style.color if style.is_filled else "white" for style in styles]
    rims = [style.color for style in styles]
    axes.scatter(*points.T, s=size**2, c=faces, edgecolors=rims, linewidths=size / 6, zorder=2)


def _write(
    axes: Any, at: tuple[float, float], name: str, style: Style, font: float, **details: Any
) -> None:
    emphasis = {"color": FOCUS, "fontweight": "bold"} if style.color == FOCUS else {}
    axes.text(*at, name, fontsize=font, **emphasis, **details)


def _frame(figure: Any, axes: Any, size: tuple[float, float], picture: Picture) -> None:
    """Fit the page to a drawing of that size, with the words above it and the legend below."""
    from matplotlib.lines import Line2D

    width = max(size[0], _LEAST_WIDTH)
    left, scale = (size[0] - width) / 2, max(1, width / _LEAST_WIDTH / 1.4)
    notes = [line for note in picture.notes for line in textwrap.wrap(note, 100)]
    top = size[1] + scale * (34 + 13 * len(notes))
    heading = textwrap.fill(picture.title, 66)
    top += scale * 16 * heading.count("\n")
    axes.text(left, top, heading, fontsize=13 * scale, fontweight="bold", va="top")
    axes.text(left, size[1] + 14 * scale, "\n".join(notes), fontsize=9.5 * scale, va="bottom")
    handles = [
        Line2D(
            [],
            [],
            ls="",
            marker="o",
            ms=8 * scale,
            mew=1.3 * scale,
            color=color,
            label=f" {legend}",
            mfc=color if is_filled else "white",
        )
        for legend, color, is_filled in dict.fromkeys(picture.styles.values())
    ]
    figure.legend(
        handles=handles, loc="lower center", ncols=3, fontsize=9 * scale, handlelength=0.6
    )
    bottom = -scale * (18 + 15 * -(-len(handles) // 3))
    axes.set(xlim=(left - _MARGIN, left + width + _MARGIN), ylim=(bottom, top + _MARGIN))
    page = width + 2 * _MARGIN, top + _MARGIN - bottom
    figure.set_size_inches(page[0] / _POINTS_PER_INCH, page[1] / _POINTS_PER_INCH)
    # The page grows with the graph, and at a chart's resolution its PNG would take megabytes.
    font = min(text.get_fontsize() for text in axes.texts)
    pixels_per_point = max(_PAGE_PIXELS / max(page), _LEAST_FONT_PIXELS / font)
    figure.set_dpi(min(figure.dpi, pixels_per_point * _POINTS_PER_INCH))


def _name(vertex: Hashable) -> str:
    """The id, shortened in the middle: long ids, such as URLs, tend to differ at the end."""
    text = printable(str(vertex))
    return text if len(text) <= _LONGEST_NAME else f"{text[:7]}…{text[8 - _LONGEST_NAME :]}"


def _widest(names: Iterable[str], font: float) -> float:
    """The width in points of the widest name, if it were bold."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    bold = FontProperties(size=font, weight="bold")
    return max(text_to_path.get_text_width_height_descent(name, bold, False)[0] for name in names)
