"""From the rows that hold a vertex to a page of its list.

A page is the first rows of a list, and the next page asks again for four times as many. That reads
a third more than is needed, but relies on no order, collation or second index column. The
weights on a page are those of its rows, so each page restates them.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from localcore.sources.protocol import Direction, Page, Vertex
from localcore.textfiles.values import is_zero, spelling
from localcore.weights import Number, added, merged
from localcore_adapters.databases.store import HEAD, TAIL, Asked, Found
from localcore_adapters.rows import sides, weights
from localcore_adapters.rows.rules import Rules

FIRST_PAGE, GROWTH = 512, 4


class Lists:
    def __init__(self, rules: Rules, direction: Direction, label: str) -> None:
        self._label, self._is_weighted = label, bool(rules.options.weight) or direction == "all"
        self._rules, self._direction = rules, "either" if rules.is_two_sided else direction
        self._sides = (sides.LEFT, sides.RIGHT) if rules.is_two_sided else ("", "")
        self.ends = {"out": [TAIL], "in": [HEAD]}.get(self._direction, [TAIL, HEAD])
        """The ends at which a vertex's rows bear on its list."""
        self.degrees: dict[Vertex, int] = {}
        """The degrees of the whole lists that were given. A later scan must agree with them."""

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
                is_whole[end] and all(rest.get(other, -1) >= it[other] for other in it)
                for end, (it, rest) in enumerate([(out, back), (back, out)])
            )
        else:
            listed = list(out | back)
        if is_last:
            self.degrees[vertex] = len(listed)
        cursor = None if is_last else str(limit * GROWTH)
        if not self._is_weighted:
            return Page(listed, cursor)
        totals = [merged(self._direction, out.get(other), back.get(other)) for other in listed]
        return Page(listed, cursor, weights=totals, repeats="restate")

    def _stored(self, vertex: str, end: int) -> str:
        """Its text in the column at this end, or "" if it cannot stand there."""
        side = self._sides[end]
        text = vertex[len(side) :]
        return text if vertex.startswith(side) and self._rules.id_of(text, end) == text else ""

    def _neighbors(
        self, vertex: str, end: int, rows: list[tuple[str, object]] | None
    ) -> dict[str, Number]:
        """With the weight of each arc."""
        if not rows or end not in self.ends:
            return {}
        rules, side = self._rules, self._sides[1 - end]
        if rules.skips_zeros:
            rows = [row for row in rows if not is_zero(spelling(row[1]))]
        texts = rules.met([text for text, _ in rows], 1 - end)
        if not rules.options.weight:
            found: dict[str, Number] = {side + text: 1 for text in texts if text}
            found.pop(vertex, None)
            return found
        repeats = defaultdict(list)
        for text, (_, cell) in zip(texts, rows, strict=True):
            if text and (other := side + text) != vertex:
                arc = (vertex, other) if end == TAIL else (other, vertex)
                repeats[other].append(weights.checked(spelling(cell), rules, arc, self._label))
        return {other: added(each) for other, each in repeats.items()}
