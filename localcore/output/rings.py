"""A graph's shells as rings, the deepest in the middle, beside a bar for the size of each."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, Lists, arcs
from localcore.output import plots
from localcore.output.plots import Target
from localcore.output.printable import label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_RINGS = 14
_MOST_DOTS, _MOST_LINES, _MOST_NAMES = 100_000, 1500, 100
_HOLE, _MARGIN = 0.9, 0.2
"""In widths of a ring."""
_LETTER = 0.016
"""The width of a letter in a ring's label, as a share of the outer radius."""
_SWEEPS = 30
_PAPERS, _OUTSIDE, _LINE = ("#EEF1F4", "#FAFBFC"), "#9AA3AB", "#5B6B7A"


class Onion(NamedTuple):
    """What the picture needs of a whole graph. It does not keep the graph's source open."""

    core_name: str
    cores: NDArray[Any]
    layers: Ints
    is_member: NDArray[np.bool_]
    arcs: Ints | None
    """The tails and the heads, if they are few enough to draw."""
    names: Sequence[Hashable]
    """Of every vertex, if they are few enough to write."""

    @classmethod
    def of(
        cls,
        core_name: str,
        lists: Lists,
        cores: NDArray[Any],
        layers: Ints,
        is_member: NDArray[np.bool_],
        names_at: Callable[[Ints], Sequence[Hashable]],
    ) -> Onion:
        count = len(cores)
        is_small = 0 < count <= _MOST_LINES and len(lists[1]) <= 2 * _MOST_LINES
        ends = np.hstack([*arcs(lists, np.arange(count))]) if is_small else None
        names = names_at(np.arange(count)) if count <= _MOST_NAMES else []
        return cls(core_name, cores, layers, is_member, ends, names)


def plot_rings(onion: Onion, path: Target) -> Figure:
    """The members of the core are in colour."""
    from matplotlib import colormaps

    ring, spans = _rings(onion.cores)
    count, inside = len(ring), int(onion.is_member.sum())
    colors = colormaps["viridis"](
        0.8 * np.arange(len(spans)) / max(2, ring[onion.is_member].max(initial=0))
    )
    notes = ["Deeper shells lie further in, and so do a shell's later onion layers."]
    if len(spans) < len(np.unique(onion.cores)):
        notes.append("Neighbouring shells share a ring.")
    with plots.figure(path, (10, 7.4)) as figure:
        disc, bars = figure.subplots(1, 2, width_ratios=(3.4, 1))
        if (drawn := _draw_rings(disc, onion, ring, spans, colors)) < count:
            notes.append(f"The large rings are sampled, so {drawn:,} vertices are drawn.")
        _draw_bars(bars, ring, onion.is_member, spans, colors)
        title = f"The {onion.core_name}, in colour: {inside:,} of {count:,} vertices"
        figure.suptitle(title, x=0.01, ha="left", fontsize=13, fontweight="bold")
        disc.set_title("\n".join(notes), fontsize=8.5)
    return figure


def _rings(cores: NDArray[Any]) -> tuple[Ints, list[str]]:
    """Each vertex's ring, from 0 in the middle; and the core numbers that each ring stands for."""
    depths, shell = np.unique(-cores, return_inverse=True)
    count = min(len(depths), _MOST_RINGS)
    # The deepest shell has a ring to itself.
    ring_of = -(-np.arange(len(depths)) * (count - 1) // max(1, len(depths) - 1))
    ends = ((-depths[ring_of == at])[[-1, 0]].tolist() for at in range(count))
    return ring_of[shell], [" to ".join(dict.fromkeys(map(_short, pair))) for pair in ends]


def _short(core: float) -> str:
    return f"{core:.0f}" if 1000 <= core < 1e7 else f"{core:.4g}"


def _draw_rings(axes: Any, onion: Onion, ring: Ints, spans: list[str], colors: NDArray[Any]) -> int:
    """Returns how many vertices it drew."""
    from matplotlib.collections import LineCollection
    from matplotlib.patches import Circle

    for at in reversed(range(len(colors))):
        axes.add_patch(Circle((0, 0), _HOLE + at + 1, fc=_PAPERS[at % 2], ec="#D5DADF", lw=0.5))
        place = {"ha": "center", "va": "top", "bbox": {"fc": "white", "ec": "none", "pad": 0.8}}
        axes.text(0, _HOLE + at + 0.95, spans[at], size=6.5, weight="bold", color=_LINE, **place)
    reach = _HOLE + len(colors) + 0.1
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()
    if not len(ring):
        return 0
    generator = np.random.default_rng(0)
    rings = [np.flatnonzero(ring == at) for at in range(len(colors))]
    is_small = onion.arcs is not None
    tails, heads = np.zeros((2, 0), int) if onion.arcs is None else onion.arcs
    radii, headings = np.zeros(len(ring)), np.exp(2j * np.pi * generator.random(len(ring)))
    for at, members in enumerate(rings):
        layers = onion.layers[members]
        outward = (layers.max() - layers + 0.5) / (np.ptp(layers) + 1)
        if not is_small:  # Or the dots of a layer would hide one another.
            outward += (generator.random(len(members)) - 0.5) / (np.ptp(layers) + 1)
        radii[members] = _HOLE + at + _MARGIN / 2 + (1 - _MARGIN) * outward
    for _ in range(_SWEEPS * is_small):
        headings = _nearer_to_neighbors(headings, tails, heads, rings)
    # The rings' labels are at the top, so the dots leave a gap there.
    gaps = np.minimum(1, reach * _LETTER * (np.array([*map(len, spans)])[ring] + 3) / 2 / radii)
    headings = 1j * np.exp(1j * (np.pi + np.angle(1j * headings) * (1 - gaps / np.pi)))
    points = np.column_stack([(radii * headings).real, (radii * headings).imag])
    lines = points[np.column_stack([tails, heads])]
    axes.add_collection(LineCollection(list(lines), colors=_LINE, alpha=0.14, linewidths=0.5))
    # A small ring keeps all its dots, so that the deepest shells show.
    room = len(ring) if len(ring) <= _MOST_DOTS else _MOST_DOTS // len(rings)
    drawn = np.concatenate([generator.permutation(members)[:room] for members in rings])
    is_member = onion.is_member[drawn]
    size, inner_size = np.clip([6000 / len(drawn), 12_000 / max(1, is_member.sum())], 0.8, 36)
    dots: dict[str, Any] = {"linewidths": 0, "zorder": 2, "rasterized": not is_small}
    axes.scatter(*points[drawn[~is_member]].T, size, color=_OUTSIDE, **dots)
    inside = drawn[is_member]  # A small core of a large graph needs larger dots, to be seen.
    axes.scatter(*points[inside].T, min(inner_size, 8 * size), colors[ring[inside]], **dots)
    if onion.names:
        _write_names(axes, [onion.names[at] for at in drawn], points[drawn])
    return len(drawn)


def _nearer_to_neighbors(
    headings: NDArray[Any], tails: Ints, heads: Ints, rings: Sequence[Ints]
) -> NDArray[Any]:
    """Turn each vertex toward its neighbours, and then space each ring out evenly again."""
    pulls = headings.copy()
    np.add.at(pulls, tails, headings[heads])
    for members in rings:
        members = members[np.angle(pulls[members]).argsort()]
        spaced = np.exp(2j * np.pi * np.arange(len(members)) / len(members))
        pulls[members] = spaced * np.exp(1j * np.angle((pulls[members] / spaced).sum()))
    return pulls


def _write_names(axes: Any, ids: Sequence[Hashable], points: NDArray[Any]) -> None:
    """In this order, each above or below its dot, and left out where it would cover another."""
    axes.figure.draw_without_rendering()
    taken = [text.get_window_extent() for text in axes.texts]
    for vertex, point in zip(ids, points, strict=True):
        for shift, edge in (3.5, "bottom"), (-3.5, "top"):
            place = {"textcoords": "offset points", "ha": "center", "va": edge}
            text = axes.annotate(label(vertex, 16), point, (0, shift), size=7, **place)
            text.set_in_layout(False)
            if not (box := text.get_window_extent().padded(2)).count_overlaps(taken):
                taken.append(box)
                break
            text.remove()


def _draw_bars(
    axes: Any, ring: Ints, is_member: NDArray[np.bool_], spans: list[str], colors: NDArray[Any]
) -> None:
    places, sizes = np.arange(len(spans)), np.bincount(ring)
    bars = axes.barh(places, sizes, color=_OUTSIDE)
    axes.barh(places, np.bincount(ring[is_member], minlength=len(spans)), color=colors)
    axes.bar_label(bars, [f"{size:,}" for size in sizes.tolist()], padding=3, fontsize=8.5)
    axes.set_yticks(places, spans)
    axes.set(ylim=(max(len(spans), 8) - 0.5, -0.5), xticks=[], ylabel="core number")
    axes.set_title("Vertices, from the middle out", fontsize=8.5)
    axes.spines["bottom"].set_visible(False)
    axes.margins(x=0.3)
