"""Two-sided graphs: an id of the first column gets an L in front, and one of the second an R."""

import itertools
from collections.abc import Iterable

LEFT, RIGHT = "L", "R"
NOTE = "bipartite: ids have an L in front on one side, and an R on the other"


def sided(ids: Iterable[str], sides: str = LEFT + RIGHT) -> list[str]:
    """Prefix the ids with `sides` in turn: by default, for pairs end to end. "" stays ""."""
    return [text and side + text for side, text in zip(itertools.cycle(sides), ids)]


def unsided(vertex: str) -> tuple[int, str] | None:
    """Which end of a pair the vertex is, 0 or 1, and its id there."""
    return ((LEFT, RIGHT).index(vertex[0]), vertex[1:]) if vertex[:1] in (LEFT, RIGHT) else None


def collision_warning(first: str, second: str, vertex: str) -> str:
    return (
        f"the columns {first[:40]!r} and {second[:40]!r} seem to hold two kinds of thing, but "
        f"{vertex[:40]!r} is in both and is read as one vertex; keep the sides apart with "
        "--bipartite, or confirm with --no-bipartite"
    )
