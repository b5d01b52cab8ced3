"""One vertex's list, put together from its pages."""

from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass, field

from localcore.errors import SourceError
from localcore.sources.protocol import DIRECTED, Page, SidePage, Vertex
from localcore.sources.weighted_lists import with_weights
from localcore.weights import ONE, Number, merged, to_units

MAX_PAGES = 200_000


@dataclass(slots=True)
class _Side:
    seen: set[Vertex] = field(default_factory=set)
    units: dict[Vertex, int] = field(default_factory=dict)
    """The weights so far, if it has any."""
    running: dict[Vertex, int] = field(default_factory=dict)
    """The same since the last page that restated them."""
    total: int = 0
    surplus: int = 0
    ended: bool = False
    complete: bool = False
    continued_at: int = -1
    """How many ids it had when the source last offered a further page."""


class PagedList:
    """Takes a list's pages in order, and tells which neighbours each one proves."""

    def __init__(self) -> None:
        self.count = 0
        self.cursor: str | None = None
        self.finished = False
        """No further page can add a neighbour."""
        self.truncated = False
        """Neighbours exist that no page will give."""
        self.at_most: int | None = None
        """A limit on the length of the whole list, or its weight in units, where one is known."""
        self.weights: dict[Vertex, Number] | None = None
        """Those of the neighbours so far. Later pages may raise them."""
        self._plain: _Side | None = None
        self.has_ids = False
        """Whether any page has had an id, even one for another direction."""
        self._direction = "either"
        self._cursors: set[str] = set()
        self._sides: defaultdict[str, _Side] = defaultdict(_Side)

    @property
    def is_whole(self) -> bool:
        return self.finished and not self.truncated

    @property
    def is_bare(self) -> bool:
        """Whether it has sides, and neither has shown an id."""
        return bool(self._sides) and not any(side.seen for side in self._sides.values())

    def side_lengths(self) -> list[tuple[str, int, bool, bool]]:
        """For each side of the list: its name, how many items it has shown, whether the source
        offered a page after those, and whether it ended without a total that confirms them."""
        return [
            (
                name,
                (n := len(side.seen)) + side.surplus,
                side.continued_at == n,
                side.complete and side.total != n,
            )
            for name, side in self._sides.items()
            if self._direction not in DIRECTED or name == self._direction
        ]

    def check(self, page: Page) -> None:
        """Raise `SourceError` if the list would never end, or if its weights are in doubt."""
        if page.cursor in self._cursors:
            raise SourceError(
                "the source gave the same cursor twice, so the list would never end; "
                "check its paging"
            )
        if self.count >= MAX_PAGES:
            raise SourceError(f"the list is past the limit of {MAX_PAGES:,} pages; use larger ones")
        if page.repeats == "fail":
            side = self._sides.get(page.side) if isinstance(page, SidePage) else self._plain
            for vertex in filter(side.running.__contains__, page.neighbors) if side else ():
                raise SourceError(
                    f"{vertex!r:.80} is on two pages of the list; set the option repeats to 'add' "
                    "if those are two edges, or to 'once' if the pages overlap"
                )

    def add(self, page: Page) -> list[Vertex]:
        """Take the next page, and return its neighbours; some may have come before."""
        self.check(page)
        self.count += 1
        self.has_ids = self.has_ids or bool(page.neighbors)
        self.cursor = page.cursor
        if page.cursor is not None:
            self._cursors.add(page.cursor)
        if self.finished:  # The rest is for other directions.
            return []
        self.finished = page.cursor is None
        if isinstance(page, SidePage):
            return self._add_side(page)
        self.truncated |= page.truncated
        entries = list(page.neighbors)
        if page.weights is not None:
            self._plain = self._plain or _Side()
            _add_up(self._plain, page)
            self.weights = self.weights or {}
            self.weights |= {vertex: self._plain.units[vertex] / ONE for vertex in entries}
        return entries

    def _add_side(self, page: SidePage) -> list[Vertex]:
        entries, direction = list(page.neighbors), page.direction
        side, self._direction = self._sides[page.side], direction
        side.seen.update(entries)
        side.surplus = page.surplus
        if page.weights is not None or direction == "all":
            self._merge(side, page)
        if not page.ends_side:
            side.continued_at = len(side.seen)
        if page.total is not None:
            side.total = page.total
        is_short = page.truncated or (page.ends_side and len(side.seen) < side.total)
        side.ended, side.complete = page.ends_side, page.ends_side and not is_short
        if direction in DIRECTED:
            self.finished |= self._sides[direction].ended and not page.may_be_missing
            if page.side != direction:
                return []
        self.truncated |= is_short
        if direction != "mutual":
            return entries
        other = self._sides["in" if page.side == "out" else "out"]
        for whole, rest in ((side, other), (other, side)):
            if whole.complete and not page.may_be_missing:
                self.at_most = len(whole.seen) if self.weights is None else _strength(whole)
                if whole.seen <= rest.seen and all(
                    rest.units[vertex] >= units for vertex, units in whole.units.items()
                ):
                    self.finished, self.truncated = True, False
        return [vertex for vertex in entries if vertex in other.seen]

    def _merge(self, side: _Side, page: SidePage) -> None:
        _add_up(side, page)
        sides = [self._sides[name].units if name in self._sides else {} for name in ("out", "in")]
        self.weights = self.weights or {}
        for vertex in page.neighbors:
            outgoing, incoming = (each[vertex] / ONE if vertex in each else None for each in sides)
            if (weight := merged(page.direction, outgoing, incoming)) is not None:
                self.weights[vertex] = weight


def _add_up(side: _Side, page: Page) -> None:
    """An arc with no weight weighs 1, however often it comes."""
    if page.weights is None:
        side.units |= dict.fromkeys(page.neighbors, ONE)
        return
    if page.repeats == "restate":
        side.running.clear()
    for vertex, weight in zip(page.neighbors, page.weights, strict=True):
        total = side.running[vertex] = side.running.get(vertex, 0) + to_units(weight)
        side.units[vertex] = max(total, side.units.get(vertex, 0))


def _strength(side: _Side) -> int:
    return sum(to_units(units / ONE) for units in side.units.values())


async def read_whole(
    vertex: Vertex, page: Callable[[str | None], Awaitable[Page]]
) -> Collection[Vertex]:
    """A list, from a function of its cursors; with weights, a mapping to them.

    Raises `SourceError` if only a part can be had.
    """
    pages, found = PagedList(), dict[Vertex, None]()
    while not pages.finished:
        reply = await page(pages.cursor)
        if reply.weights is not None:
            reply = with_weights(vertex, reply, True)
        found |= dict.fromkeys(pages.add(reply))
    if pages.truncated:
        raise SourceError(f"the source gives only a part of the list of {vertex!r}")
    found.pop(vertex, None)
    return list(found) if pages.weights is None else {u: pages.weights[u] for u in found}
