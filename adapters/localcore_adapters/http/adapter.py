"""A described service as an adapter: one request gives one page of one list."""

from __future__ import annotations

import contextlib
import functools
import logging
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from localcore.errors import HiddenVertex, LocalcoreError, MissingVertex, SourceError
from localcore.sources.pages import read_whole
from localcore.sources.protocol import SidePage, Vertex, text_id
from localcore_adapters.http import urls
from localcore_adapters.http.cursor import Cursor, Place
from localcore_adapters.http.description import Description
from localcore_adapters.http.endpoints import Batch, EmptyCheck, Endpoint
from localcore_adapters.http.renames import Renamed
from localcore_adapters.http.replies import Entries, Misfit, Reply

if TYPE_CHECKING:
    from localcore_adapters.http.client import Client

logger = logging.getLogger("localcore")

_NOTHING = Entries([], 0, truncated=False, total=None)
_WITHHELD = Entries([], 0, truncated=True, total=None)


class HttpAdapter:
    """Keeps nothing about a list between its pages: the cursor carries it all."""

    costly = True

    def __init__(self, description: Description) -> None:
        self._description, self.origin = description, description.origin
        self.service_concurrency = description.limits.concurrency
        """0 for no limit. Tells a cluster that the option `share` divides this service's limits."""
        self._credentials = description.credentials
        self._open_client: Client | None = None
        self._understood: set[Endpoint | Batch] = set()
        self._warned_of_paging = False

    def canonical(self, vertex: object) -> str:
        return self._description.id_rules.normal(text_id(vertex))

    async def fingerprint(self) -> str:
        return self._description.fingerprint

    async def aclose(self) -> None:
        client, self._open_client = self._open_client, None
        if client:
            await client.aclose()

    async def neighbors(self, vertex: object) -> list[Vertex]:
        """The whole list; a `SourceError` if only a part of it can be had."""
        return await read_whole(self.canonical(vertex), functools.partial(self.page, vertex))

    async def page(self, vertex: object, cursor: str | None) -> SidePage:
        name = self.canonical(vertex)
        if not self._description.id_rules.can_exist(name):
            raise MissingVertex(f"{name!r} cannot be an id of this service")
        state = Cursor.load(cursor, len(self._description.endpoints))
        endpoint, place = self._description.endpoints[state.turn], state.places[state.turn]
        try:
            with self._reading(endpoint):
                if place.to_confirm and endpoint.if_empty:
                    entries = await self._confirm_empty(name, endpoint.if_empty, place)
                else:
                    entries = await self._read_page(name, endpoint, place)
        except HiddenVertex:
            if state.is_empty:
                raise
            entries, place.ended, place.to_confirm = _WITHHELD, True, False
        except (MissingVertex, Renamed) as gone:
            if isinstance(gone, Renamed):
                self._report_rename(name, gone.successor)
            if state.is_empty:
                raise MissingVertex(name) from None
            raise SourceError(
                f"{self._description.origin}: the rest of the list is gone; renew it with refresh"
            ) from None
        return self._side_page(name, state, entries)

    @property
    def _client(self) -> Client:
        if self._open_client is None:
            # aiohttp is slow to import, and an answer from the cache does without it.
            from localcore_adapters.http.client import Client

            self._open_client = Client(self._description)
        return self._open_client

    @contextlib.contextmanager
    def _reading(self, endpoint: Endpoint | Batch) -> Iterator[None]:
        """A reply of the wrong shape is the description's fault, unless others have fitted."""
        try:
            yield
        except Misfit as misfit:
            problem = self._credentials.redact(f"{self._description.origin}: {misfit}")
        else:
            return
        raise SourceError(problem, fatal=endpoint not in self._understood)

    async def _read_page(self, vertex: str, endpoint: Endpoint, place: Place) -> Entries:
        paging = endpoint.paging
        token = place.token and self._credentials.reveal(place.token)
        reply, verdict = await self._client.fetch(
            paging.url(urls.fill(endpoint.url, vertex), token),
            endpoint.rules,
            # On a first page, a status such as 404 speaks of the vertex; only 204 says "none".
            end_statuses=paging.end_statuses if token else paging.end_statuses & {204},
            check_redirect=functools.partial(endpoint.check_redirect, vertex),
        )
        if verdict == "end":
            place.ended = True
            return _NOTHING
        _raise_refusal(verdict, vertex)
        self._check_subject(vertex, endpoint, reply)
        entries = endpoint.shape.read(reply.body, reply.headers)
        _count(place, entries)
        token = paging.following(reply, entries, place.pages, place.items)
        if entries.items:
            self._understood.add(endpoint)
        has_all = entries.total is not None and place.items >= entries.total
        if paging.max_items and place.items >= paging.max_items:
            token, cut = None, not has_all
        else:
            cut = token is None and self._goes_on(endpoint, reply, place)
        if token is not None:
            token = self._credentials.strip(token) if paging.is_url else token
            place.advance(self._credentials.conceal(token), entries.ids, counted=paging.counts)
        elif endpoint.if_empty and not place.items:
            place.to_confirm = True
        else:
            place.ended = True
        return Entries(entries.ids, entries.items, entries.truncated or cut, entries.total)

    async def _confirm_empty(self, vertex: str, check: EmptyCheck, place: Place) -> Entries:
        reply, verdict = await self._client.fetch(urls.fill(check.url, vertex), check.rules)
        _raise_refusal(verdict, vertex)
        place.ended, place.to_confirm = True, False
        return _WITHHELD if check.truncated and check.truncated(reply.body) else _NOTHING

    def _check_subject(self, vertex: str, endpoint: Endpoint, reply: Reply) -> None:
        """A vertex under a second name would count twice, and so raise lower bounds."""
        if endpoint.subject is None or (value := endpoint.subject(reply.body)) is None:
            return
        subject = self._description.id_rules.from_json(value, endpoint.subject.key)
        if subject != vertex:
            raise Renamed(subject)

    def _report_rename(self, vertex: str, successor: str | None) -> None:
        known = "by another id" if successor is None else f"as {successor!r}"
        notice = (
            f"the service knows {vertex!r} {known}; ask for that id, "
            "and if saved lists have the old one, renew them with refresh"
        )
        logger.warning("%s", self._credentials.redact(notice))

    def _goes_on(self, endpoint: Endpoint, reply: Reply, place: Place) -> bool:
        sign = endpoint.paging.unfollowed(reply, place.pages)
        if sign and not self._warned_of_paging:
            self._warned_of_paging = True
            logger.warning(
                "%s shows further pages with %s, which is not followed, so such lists count as "
                "truncated; describe the paging in a .toml file",
                self._description.origin,
                sign,
            )
        return sign is not None

    def _side_page(self, vertex: str, state: Cursor, entries: Entries) -> SidePage:
        turn, place = state.turn, state.places[state.turn]
        place.truncated |= entries.truncated
        ends_side = place.ended
        if self._description.empty_is_missing and not any(p.truncated for p in state.places):
            if state.is_empty and all(other.ended for other in state.places):
                raise MissingVertex(vertex)
            if self._description.mutual and state.places[0].ended and not state.places[0].items:
                # No neighbour can be mutual; the other list is read only to see the vertex exist.
                if not state.is_empty:
                    return SidePage([], None, side="out", ends_side=True, mutual=True)
                ends_side = False
        state.pass_turn(alternate=self._description.mutual)
        return SidePage(
            entries.ids,
            state.dump(),
            place.truncated,
            side="in" if turn else "out",
            ends_side=ends_side,
            mutual=self._description.mutual,
            total=None if entries.total is None else entries.total - place.surplus,
        )


class BatchingHttpAdapter(HttpAdapter):
    """For a service that can also give several vertices' lists in one request."""

    def __init__(self, description: Description) -> None:
        super().__init__(description)
        batch = description.endpoints[0].batch
        assert batch is not None
        self._batch = batch
        self.batch_size = batch.size

    async def neighbors_many(
        self, vertices: Sequence[object]
    ) -> dict[object, SidePage | LocalcoreError]:
        """Each vertex's first page or error. One that came in part or not at all is left out."""
        names = {
            vertex: name
            for vertex in vertices
            if self._batch.can_carry(name := self.canonical(vertex))
            and self._description.id_rules.can_exist(name)
        }
        if not names:
            return {}
        url, payload = self._batch.request(list(dict.fromkeys(names.values())))
        reply, _ = await self._client.fetch(url, self._batch.rules, payload=payload)
        answers: dict[object, SidePage | LocalcoreError] = {}
        with self._reading(self._batch):
            found = self._batch.entries(reply.body)
            for vertex, name in names.items():
                try:
                    if name in found and (page := self._first_page(name, found[name])):
                        answers[vertex] = page
                except (MissingVertex, HiddenVertex) as refusal:
                    answers[vertex] = refusal
        return answers

    def _first_page(self, vertex: str, entry: Any) -> SidePage | None:
        for verdict, test in (("missing", self._batch.missing), ("private", self._batch.private)):
            if test and test(entry):
                _raise_refusal(verdict, vertex)
        entries = self._batch.shape.read(entry, {})
        self._understood.add(self._batch)
        is_doubtful = not entries.items and self._description.endpoints[0].if_empty
        if entries.truncated or entries.items < (entries.total or 0) or is_doubtful:
            return None
        state = Cursor.load(None, len(self._description.endpoints))
        _count(state.places[0], entries)
        state.places[0].ended = True
        return self._side_page(vertex, state, entries)


def _count(place: Place, entries: Entries) -> None:
    place.pages += 1
    place.items += entries.items
    place.surplus += entries.items - len(entries.ids)


def _raise_refusal(verdict: str, vertex: str) -> None:
    if verdict == "missing":
        raise MissingVertex(vertex)
    if verdict == "private":
        raise HiddenVertex(vertex)
