"""A picture of why a vertex has its core number: the witness subgraph of its certificate."""

import os
from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence

from localcore.output import plots
from localcore.output.networks import FOCUS, MOST_DRAWN, Picture, Style, draw
from localcore.output.printable import label
from localcore.proofs.checker import Certificate

MOST_OUTSIDE = 12


def plot_witness(
    certificate: Certificate,
    path: str | os.PathLike[str],
    direction: str = "either",
    names_of: Callable[[list[Hashable]], Sequence[Hashable]] = list,
) -> None:
    """Draw the witness, and some of the vertex's other stated neighbours.

    Of a witness with more than `MOST_DRAWN` vertices, the part nearest to the vertex is drawn.
    """
    vertex, around = certificate.vertex, certificate.edges()
    members = {vertex, *certificate.witness}
    drawn, outside = _nearest(vertex, members, around), sorted(around[vertex] - members, key=repr)
    others = outside[: min(MOST_OUTSIDE, MOST_DRAWN - len(drawn))]
    witness = Style(_part("witness", len(drawn), len(members)), plots.COLORS[0])
    other = Style(_part("other neighbours", len(others), len(outside)), plots.GREY, False)
    names = dict(zip(drawn + others, map(str, names_of(drawn + others)), strict=True))
    styles = {vertex: Style(label(names[vertex], 24), FOCUS)}
    styles |= dict.fromkeys(drawn[1:], witness) | dict.fromkeys(others, other)
    edges = [(v, u) for v in drawn for u in around[v] if v == vertex or u in members]
    if direction == "in":
        edges = [(u, v) for v, u in edges]
    kind = f"{direction}-" if certificate.is_directed else ""
    title, reasons = _title(certificate, kind), _reasons(certificate, len(members), kind)
    draw(Picture(title, reasons, styles, edges, certificate.is_directed, names), path)


def _nearest(
    vertex: Hashable, members: set[Hashable], edges: Mapping[Hashable, set[Hashable]]
) -> list[Hashable]:
    found, queue = {vertex: None}, deque([vertex])
    while queue and len(found) < MOST_DRAWN:
        fresh = sorted((edges[queue.popleft()] & members) - found.keys(), key=repr)
        found.update(dict.fromkeys(fresh))
        queue.extend(fresh)
    return list(found)[:MOST_DRAWN]


def _part(name: str, drawn: int, total: int) -> str:
    return name if drawn == total else f"{name} ({drawn} of {total:,} drawn)"


def _title(certificate: Certificate, kind: str) -> str:
    name, lower, upper = label(certificate.vertex), certificate.lower, certificate.upper
    if upper is None:
        return f"The {kind}core number of {name} is at least {lower}"
    return f"The {kind}core number of {name} is " + (
        str(lower) if lower == upper else f"between {lower} and {upper}"
    )


def _reasons(certificate: Certificate, members: int, kind: str) -> list[str]:
    lower, upper, steps = certificate.lower, certificate.upper, len(certificate.peeling)
    degree, reasons = kind + ("strength" if certificate.is_weighted else "degree"), []
    if lower:
        reasons.append(
            f"At least {lower}: each of the witness's {members:,} vertices has {degree} "
            f"{lower} or more within it."
        )
    if upper is not None and steps == 1:
        reasons.append(f"At most {upper}: its {degree} is no higher.")
    elif upper is not None:
        reasons.append(
            f"At most {upper}: removing vertices of {degree} {upper} or less, one by one, "
            f"removes it at step {steps:,}."
        )
    return reasons
