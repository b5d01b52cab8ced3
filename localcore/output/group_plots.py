"""A picture of a group of vertices, coloured by their bounds."""

import os
from collections.abc import Sequence

from localcore.output import networks
from localcore.output.graph_files import Subgraph
from localcore.output.plots import label
from localcore.records import CoreNumber

_SHADES = ("#1F2A6B", "#0072B2", "#009E73", "#8DB82E", "#C9A400")
"""Deepest first."""


def plot_group(
    subgraph: Subgraph,
    path: str | os.PathLike[str],
    title: str,
    notes: Sequence[str],
    marks_first: bool,
) -> None:
    """Draw the rows, of which there are at most `MOST_DRAWN`. An open interval is a hollow dot."""
    rows = subgraph.rows
    depths = sorted({row.lower or 0 for row in rows[marks_first:]}, reverse=True)
    bands = min(len(depths), len(_SHADES))
    shades = _SHADES if bands > 3 else _SHADES[::2]
    band_of = {depth: at * bands // len(depths) for at, depth in enumerate(depths)}

    def style(row: CoreNumber) -> networks.Style:
        if marks_first and row is rows[0]:
            legend = f"{label(row.vertex, 16)}: {_bounds([row.lower or 0], row.exact)}"
            return networks.Style(legend, networks.FOCUS, row.exact)
        band = band_of[row.lower or 0]
        alike = [depth for depth in depths if band_of[depth] == band]
        return networks.Style(_bounds(alike, row.exact), shades[band], row.exact)

    in_legend_order = sorted(rows[marks_first:], key=lambda r: (band_of[r.lower or 0], -r.exact))
    styles = {row.vertex: style(row) for row in [*rows[:marks_first], *in_legend_order]}
    picture = networks.Picture(title, notes, styles, subgraph.edges, subgraph.is_directed)
    networks.draw(picture, path)


def _bounds(depths: Sequence[float], is_exact: bool) -> str:
    span = f"{depths[0]:g}" if len(depths) == 1 else f"{depths[-1]:g} to {depths[0]:g}"
    return f"core number {span}" if is_exact else f"lower bound {span}"
