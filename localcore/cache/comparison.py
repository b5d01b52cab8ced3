"""Whether a list that is read again has changed.

Comparing pages is not enough: another direction, batch or cursor may split the same list otherwise.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from localcore.sources.protocol import Page, Reply, SidePage, Vertex


@dataclass
class _Side:
    former: set[Vertex] = field(default_factory=set)
    was_whole: bool = False
    seen_again: set[Vertex] = field(default_factory=set)
    has_grown: bool = False
    repeats: Counter[Vertex] = field(default_factory=Counter)

    def entries(self, page: Page) -> Iterable[Vertex]:
        """Weights that repeat add up, so each has its count within the reading."""
        if page.weights is None:
            return page.neighbors
        if page.repeats == "restate":
            self.repeats.clear()
        entries = []
        for pair in zip(page.neighbors, page.weights, strict=True):
            self.repeats[pair] += 1
            entries.append((pair, self.repeats[pair]))
        return entries


class Comparison:
    """Compares a list's `former` pages with new ones. The first `confirmed` pages are unchanged."""

    def __init__(self, former: Sequence[Page], confirmed: int) -> None:
        self._was_refused = not former
        self._sides = defaultdict[str, _Side](_Side)
        for page in former:
            side = self._side(page)
            side.former.update(side.entries(page))
            side.was_whole = _ends_side(page)
        for side in self._sides.values():
            side.repeats.clear()
        for page in former[:confirmed]:
            self.shows_change(page)

    def shows_change(self, reply: Reply) -> bool:
        """Take the next reply. Ids beyond the end of an unfinished former list are no change."""
        if isinstance(reply, str) or self._was_refused:
            return True
        side = self._side(reply)
        entries = side.entries(reply)
        side.seen_again.update(side.former.intersection(entries))
        side.has_grown |= not side.former.issuperset(entries)
        if len(side.seen_again) < len(side.former):
            return side.has_grown or _ends_side(reply)
        return side.has_grown and side.was_whole

    def _side(self, page: Page) -> _Side:
        return self._sides[page.side if isinstance(page, SidePage) else "out"]


def _ends_side(page: Page) -> bool:
    return page.ends_side if isinstance(page, SidePage) else page.cursor is None
