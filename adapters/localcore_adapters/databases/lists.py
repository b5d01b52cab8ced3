"""From the rows that hold a vertex to a page of its list.

A page is the first rows of a list, and the next page asks again for four times as many. That reads
a third more than is needed, but relies on no order, collation or second index column.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from localcore.sources.protocol import Direction, Page, Vertex
from localcore_adapters.databases.store import HEAD, TAIL, Asked, Found
from localcore_adapters.rows import sides
from localcore_adapters.rows.rules import Rules

FIRST_PAGE, GROWTH = 512, 4


class Lists:
    def __init__(self, rules: Rules, direction: Direction) -> None:
        self._rules, self._direction = rules, "either" if rules.is_two_sided else direction
        self._sides = (sides.LEFT, sides.RIGHT) if rules.is_two_sided else ("", "")
        self.ends = {"out": [TAIL], "in": [HEAD]}.get(self._direction, [TAIL, HEAD])
        """The ends at which a vertex's rows bear on its list."""
        self.degrees: dict[Vertex, int] = {}
        """Those of the whole lists that were given, which a later scan must bear out."""

    def asked(self, limits: Mapping[str, int], ends: Iterable[int]) -> Asked:
        """The look-up for that many rows of each vertex."""
        asked = defaultdict(list)
        for end in ends:
            for vertex, limit in limits.items():
                if text := self._stored(vertex, end):
                    asked[end, limit].append(text)
        return asked

    def page(self, vertex: str, found: Found, limit: int) -> Page | None:
        """None if the vertex was not found. May raise `NeedsScan`."""
        rows = [found.get((end, self._stored(vertex, end))) for end in (TAIL, HEAD)]
        if rows == [None, None]:
            return None
        out, back = (self._neighbors(vertex, end, rows[end]) for end in (TAIL, HEAD))
        is_whole = [len(others or ()) < limit for others in rows]
        is_last = all(is_whole)
        if self._direction == "mutual":  # One whole side is enough, if the other has all of it.
            listed = [other for other in back if other in out]
            is_last |= any(
                is_whole[end] and len(it) == len(listed) for end, it in enumerate((out, back))
            )
        else:
            listed = list(out | back)
        if is_last:
            self.degrees[vertex] = len(listed)
        return Page(listed, None if is_last else str(limit * GROWTH))

    def _stored(self, vertex: str, end: int) -> str:
        """Its text in the column at this end, or "" if it cannot stand there."""
        side = self._sides[end]
        text = vertex[len(side) :]
        return text if vertex.startswith(side) and self._rules.id_of(text, end) == text else ""

    def _neighbors(self, vertex: str, end: int, others: list[str] | None) -> dict[str, None]:
        if not others or end not in self.ends:
            return {}
        side = self._sides[1 - end]
        found = {side + text: None for text in self._rules.met(others, 1 - end) if text}
        found.pop(vertex, None)
        return found
