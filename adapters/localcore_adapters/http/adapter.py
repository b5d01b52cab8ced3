"""A described service as an adapter: which page of which of a vertex's lists comes next."""

import collections
import functools
import math
from collections.abc import Collection, Mapping
from typing import Final

from localcore.errors import HiddenVertex, MissingVertex, SourceError
from localcore.sources.pages import read_whole
from localcore.sources.protocol import SidePage, Vertex, charge_extra_request, text_id
from localcore_adapters.http.conditional import Condition, page_before
from localcore_adapters.http.cursor import Cursor, Place
from localcore_adapters.http.description import Description
from localcore_adapters.http.reading import Reader
from localcore_adapters.http.renames import Renamed
from localcore_adapters.http.replies import WITHHELD, Entries

_SIDES: Final = "out", "in"


class HttpAdapter:
    """Keeps nothing about a list between its pages: the cursor carries it all.

    A cursor holds the place in both of a vertex's lists, so any direction can carry on from it.
    """

    costly = True

    def __init__(self, description: Description) -> None:
        self._description, self.origin = description, description.origin
        self.direction = description.direction
        self.weighted = description.weighing.name if description.weighing else False
        self.is_two_sided = len(description.endpoints) == 2
        self.has_one_list = not self.is_two_sided
        self.viewer_name = viewer = description.viewer
        self.credential = description.credentials.identity
        """A secret, whose hash names the viewer unless the user gives a name."""
        self.released_fingerprint = description.definition.released(viewer)
        self.mutual_fingerprint = description.definition.released(viewer, is_mutual=True)
        self._fingerprint = description.definition.fingerprint()
        self.service_concurrency = description.limits.concurrency
        """0 for no limit. Tells a cluster that the option `share` divides this service's limits."""
        self.vouches = description.vouches
        self.storable = description.credentials.storable
        self._reader = Reader(description)
        self._longest_pages = collections.defaultdict[int, float](int)

    def canonical(self, vertex: object) -> str:
        return self._description.id_rules.normal(text_id(vertex))

    async def fingerprint(self) -> str:
        return self._fingerprint

    async def aclose(self) -> None:
        await self._reader.aclose()

    def seconds_for(self, requests: float) -> float | None:
        """The least time that the service's limits allow for so many. None if none is known."""
        return self._reader.seconds_for(requests)

    async def neighbors(self, vertex: object) -> Collection[Vertex]:
        """The whole list; a `SourceError` if only a part of it can be had."""
        return await read_whole(self.canonical(vertex), functools.partial(self.page, vertex))

    async def page(
        self, vertex: object, cursor: str | None, earlier: Mapping[str, SidePage] | None = None
    ) -> SidePage:
        """The page at `cursor`. The request is conditional if `earlier` has that page."""
        name = self.canonical(vertex)
        if not self._description.id_rules.can_exist(name):
            raise MissingVertex(f"{name!r} cannot be an id of this service")
        state = self._load(cursor)
        turn = state.turn
        endpoint, place = self._description.endpoints[turn], state.places[turn]
        key, is_first = f"{turn}:{place.token or ''}", not place.pages
        longest = math.inf if endpoint.paging.is_declared_none else self._longest_pages[turn]
        condition = Condition(earlier.get(key) if earlier else None, longest)
        try:
            if earlier:
                entries = await self._read_again(name, turn, place, condition, earlier)
            else:
                entries = await self._reader.read(name, endpoint, place, condition)
        except HiddenVertex:
            if state.is_empty:
                raise
            entries, place.ended, place.to_confirm = WITHHELD, True, False
        except (MissingVertex, Renamed) as gone:
            if isinstance(gone, Renamed):
                self._reader.report_rename(name, gone.successor)
            if state.is_empty:
                raise MissingVertex(name) from None
            raise SourceError(
                f"{self._description.origin}: the rest of the list is gone; renew it with refresh"
            ) from None
        self._longest_pages[turn] = max(self._longest_pages[turn], condition.longest)
        return self._side_page(name, state, entries, is_first, key, condition.validator)

    page_again = page

    async def _read_again(
        self,
        vertex: str,
        turn: int,
        place: Place,
        condition: Condition,
        earlier: Mapping[str, SidePage],
    ) -> Entries:
        """Read a page of a renewal. After a 304 its token is a stored one, which may have expired.

        If the request fails, the earlier pages are read again in full, for a fresh token.
        """
        read = functools.partial(self._reader.read, vertex, self._description.endpoints[turn])
        token, items = place.token, place.items
        try:
            return await read(place, condition)
        except (HiddenVertex, MissingVertex, SourceError) as error:
            before = page_before(earlier, _SIDES[turn], token)
            if before is None or place.items != items or getattr(error, "fatal", False):
                raise
            again = Place()
            while not again.pages or (again.items < items and not again.ended):
                charge_extra_request()
                last = await read(again, Condition(None, 0))
            is_same_place = again.items == items and last.ids == list(before.neighbors)
            if not is_same_place or again.to_confirm or (again.token == token and not again.ended):
                raise
        place.token, place.ended = again.token, again.ended
        if place.ended:
            return last._replace(ids=[], items=0, weights=())
        charge_extra_request()
        return await read(place, Condition(None, 0))

    def _load(self, cursor: str | None) -> Cursor:
        """The cursor, with its `turn` set to the list that this direction reads next."""
        state = Cursor.load(cursor, len(self._description.endpoints))
        if self.is_two_sided:
            outgoing, incoming = state.places
            if outgoing.ended or incoming.ended:
                state.turn = int(outgoing.ended)
            elif self.direction == "mutual":  # In turns, since the shorter list settles it.
                state.turn = int(not outgoing.to_confirm and incoming.pages < outgoing.pages)
            else:
                state.turn = int(self.direction == "in")
        return state

    def _side_page(
        self,
        vertex: str,
        state: Cursor,
        entries: Entries,
        is_first: bool,
        key: str = "",
        validator: str | None = None,
    ) -> SidePage:
        """The page that `entries` make. The cursor's current place has already moved past them."""
        turn, place = state.turn, state.places[state.turn]
        place.truncated |= entries.truncated
        may_be_missing = self._description.empty_is_missing and (
            state.is_empty and not any(other.truncated for other in state.places)
        )
        if may_be_missing and all(other.ended for other in state.places):
            raise MissingVertex(vertex)
        if place.ended:
            state.turn = 1 - turn if self.is_two_sided else turn
        weighing = self._description.weighing
        return SidePage(
            entries.ids,
            state.dump(),
            place.truncated,
            weights=weighing.totals(vertex, entries.ids, entries.weights) if weighing else None,
            repeats=weighing.between_pages(is_first) if weighing else "add",
            side=_SIDES[turn],
            ends_side=place.ended,
            total=None if entries.total is None else entries.total - place.surplus,
            surplus=place.surplus,
            may_be_missing=may_be_missing,
            direction=self.direction if self.is_two_sided else "either",
            key=key if validator else "",
            validator=validator,
        )
