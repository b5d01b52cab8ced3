"""A picture of a group of vertices, coloured by their bounds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from localcore.errors import UsageError
from localcore.output import networks
from localcore.output.labelled import name_of
from localcore.output.printable import label
from localcore.output.words import sentence
from localcore.records import CoreMember, CoreNumber

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from localcore.output.graphs import Pair
    from localcore.output.groups import Caption
    from localcore.output.plots import Target

_SHADES = ("#1F2A6B", "#0072B2", "#009E73", "#8DB82E", "#C9A400")
"""Deepest first."""


def plot_group(
    rows: Sequence[CoreNumber | CoreMember],
    total: int,
    edges: Iterable[Pair],
    is_directed: bool,
    caption: Caption,
    path: Target,
) -> Figure:
    """Draw `rows`, the first of a group of `total`. A vertex with open bounds is a hollow dot."""
    if not rows:
        raise UsageError("the group is empty, so there is no vertex to draw")
    marks_first = caption.is_nearest_first
    depths = sorted({_depth(row)[0] for row in rows[marks_first:]}, reverse=True)
    bands = min(len(depths), len(_SHADES))
    shades = _SHADES if bands > 3 else _SHADES[::2]
    band_of = {depth: at * bands // len(depths) for at, depth in enumerate(depths)}

    styles = {}
    if marks_first:
        depth, is_exact = _depth(rows[0])
        legend = f"{label(name_of(rows[0]), 16)}: {_bounds([depth], is_exact)}"
        styles[rows[0].vertex] = networks.Style(legend, networks.FOCUS, is_exact)
    # The legend lists the styles in this order.
    for row in sorted(rows[marks_first:], key=lambda r: (band_of[_depth(r)[0]], -_depth(r)[1])):
        depth, is_exact = _depth(row)
        alike = [each for each in depths if band_of[each] == band_of[depth]]
        legend = _bounds(alike, is_exact)
        styles[row.vertex] = networks.Style(legend, shades[band_of[depth]], is_exact)

    notes = [sentence(caption.verdict)] if caption.verdict else []
    if total > len(rows):
        first = "nearest" if marks_first else "first"
        notes.append(f"Only the {first} {len(rows)} of its {total:,} vertices are drawn.")
    names = {row.vertex: name_of(row) for row in rows}
    picture = networks.Picture(caption.title, notes, styles, edges, is_directed, names)
    return networks.draw(picture, path)


def _depth(row: CoreNumber | CoreMember) -> tuple[float, bool]:
    """The lower bound, and whether it is the core number."""
    return (row.core, True) if isinstance(row, CoreMember) else (row.lower or 0, row.exact)


def _bounds(depths: Sequence[float], is_exact: bool) -> str:
    span = f"{depths[0]:g}" if len(depths) == 1 else f"{depths[-1]:g} to {depths[0]:g}"
    return f"core number {span}" if is_exact else f"lower bound {span}"
