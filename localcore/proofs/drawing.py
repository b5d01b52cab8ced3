"""A picture of why a vertex has its core number: the witness subgraph of its certificate."""

import math
import os
import textwrap
from collections import deque
from collections.abc import Hashable, Mapping
from typing import Any

from localcore.output import plots
from localcore.proofs.checker import Certificate

MOST_DRAWN = 300
MOST_LABELLED = 45
MOST_OUTSIDE = 30

_VERTEX, _WITNESS = plots.COLORS[1], plots.COLORS[0]


def plot_witness(certificate: Certificate, path: str | os.PathLike[str]) -> None:
    """Draw the witness, and around it the vertex's other stated neighbours.

    Of a witness with more than `MOST_DRAWN` vertices, the part nearest to the vertex is drawn.
    """
    import networkx as nx
    from matplotlib.collections import LineCollection

    vertex, edges = certificate.vertex, certificate.edges()
    members = {vertex, *certificate.witness}
    drawn = _nearest(vertex, members, edges)
    # Numbered, so that the layout does not depend on how this process hashes text.
    number = {member: at for at, member in enumerate(drawn)}
    graph: nx.Graph[int] = nx.empty_graph(len(drawn))
    graph.add_edges_from(
        sorted((number[u], number[v]) for u in drawn for v in edges[u] if v in number)
    )
    position = dict(zip(drawn, _layout(graph), strict=True))
    outside = sorted(edges[vertex] - members, key=repr)
    shown_outside = outside[:MOST_OUTSIDE]
    position.update(zip(shown_outside, _fan(position[vertex], len(shown_outside)), strict=True))

    with plots.figure(path, size=(7.5, 6.5)) as figure:
        axes = figure.subplots()
        axes.set_axis_off()
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.12)
        opacity = min(0.5, max(0.06, 6 / math.sqrt(graph.number_of_edges() + 1)))
        own = [(drawn[u], drawn[v]) for u, v in graph.edges if 0 in (u, v)]
        rest = [(drawn[u], drawn[v]) for u, v in graph.edges if 0 not in (u, v)]
        for pairs, style in (
            ([(vertex, u) for u in shown_outside], {"color": plots.GREY, "linestyle": ":"}),
            (rest, {"color": _WITNESS, "alpha": opacity}),
            (own, {"color": _VERTEX, "alpha": 0.8}),
        ):
            segments = [(position[u], position[v]) for u, v in pairs]
            axes.add_collection(LineCollection(segments, linewidth=0.9, zorder=1, **style))
        size = 110 if len(drawn) <= MOST_LABELLED else 30
        for group, color, area, name in (
            (drawn[:1], _VERTEX, 190, plots.label(vertex)),
            (drawn[1:], _WITNESS, size, _part("witness", len(drawn), len(members))),
            (
                shown_outside,
                plots.GREY,
                22,
                _part("other neighbours", len(shown_outside), len(outside)),
            ),
        ):
            if group:
                xs, ys = zip(*(position[u] for u in group), strict=True)
                axes.scatter(xs, ys, s=area, color=color, edgecolors="white", label=f" {name}")
        for member in drawn if len(drawn) <= MOST_LABELLED else drawn[:1]:
            axes.annotate(
                plots.label(member, 24),
                position[member],
                xytext=(0, 9 if position[member][1] > -0.01 else -15),
                textcoords="offset points",
                ha="center",
                fontsize=8.5,
                bbox={"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.8},
            )
        figure.suptitle(_title(certificate), x=0.005, ha="left", fontsize=13, fontweight="bold")
        axes.set_title(_reasons(certificate, len(members)), fontsize=9.5)
        figure.legend(loc="outside lower center", ncols=3)


def _nearest(
    vertex: Hashable, members: set[Hashable], edges: Mapping[Hashable, set[Hashable]]
) -> list[Hashable]:
    found, queue = {vertex: None}, deque([vertex])
    while queue and len(found) < MOST_DRAWN:
        fresh = sorted((edges[queue.popleft()] & members) - found.keys(), key=repr)
        found.update(dict.fromkeys(fresh))
        queue.extend(fresh)
    return list(found)[:MOST_DRAWN]


def _layout(graph: Any) -> list[tuple[float, float]]:
    """Within the unit disc, turned so that vertex 0 lies to the left of the centre."""
    import networkx as nx

    # Springs bunch a near-clique together; on a circle every edge can be followed.
    is_dense = len(graph) <= MOST_LABELLED and nx.density(graph) > 0.6
    layout = nx.circular_layout(graph) if is_dense else nx.spring_layout(graph, seed=0)
    points = [complex(*layout[at]) for at in range(len(graph))]
    turn = -abs(points[0]) / points[0] if points[0] else 1
    return [((point * turn).real, (point * turn).imag) for point in points]


def _fan(centre: tuple[float, float], count: int) -> list[tuple[float, float]]:
    """Places on an arc to the left of the witness."""
    radius = centre[0] + 1.75
    angles = ((at - (count - 1) / 2) * min(0.2, 1.9 / count) for at in range(count))
    return [(centre[0] - radius * math.cos(a), radius * math.sin(a)) for a in angles]


def _part(name: str, drawn: int, total: int) -> str:
    return name if drawn == total else f"{name} ({drawn} of {total:,} drawn)"


def _title(certificate: Certificate) -> str:
    name, lower, upper = plots.label(certificate.vertex), certificate.lower, certificate.upper
    if upper is None:
        return f"The core number of {name} is at least {lower}"
    return f"The core number of {name} is " + (
        str(lower) if lower == upper else f"between {lower} and {upper}"
    )


def _reasons(certificate: Certificate, members: int) -> str:
    lower, upper, steps = certificate.lower, certificate.upper, len(certificate.peeling)
    reasons = []
    if lower:
        reasons.append(
            f"At least {lower}: each of the witness's {members:,} vertices has degree "
            f"{lower} or more within it."
        )
    if upper is not None and steps == 1:
        reasons.append(f"At most {upper}: its degree is no higher.")
    elif upper is not None:
        reasons.append(
            f"At most {upper}: removing vertices of degree {upper} or less, one by one, "
            f"removes it at step {steps:,}."
        )
    return "\n".join(textwrap.fill(reason, 100) for reason in reasons)
