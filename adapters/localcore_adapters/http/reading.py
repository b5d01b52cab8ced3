"""One request, and the entries of the page that it gives."""

from __future__ import annotations

import contextlib
import functools
import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING

from localcore.errors import HiddenVertex, MissingVertex, SourceError
from localcore_adapters.http import urls
from localcore_adapters.http.conditional import Condition
from localcore_adapters.http.cursor import Place
from localcore_adapters.http.description import Description
from localcore_adapters.http.endpoints import Batch, EmptyCheck, Endpoint
from localcore_adapters.http.renames import Renamed
from localcore_adapters.http.replies import Entries, Misfit, Reply

if TYPE_CHECKING:
    from localcore_adapters.http.client import Client

logger = logging.getLogger("localcore")

_NOTHING = Entries([], 0, truncated=False, total=None)
WITHHELD = Entries([], 0, truncated=True, total=None)


class Reader:
    def __init__(self, description: Description) -> None:
        self._description, self._credentials = description, description.credentials
        self._open_client: Client | None = None
        self.understood: set[Endpoint | Batch] = set()
        self._warned_of_paging = False

    async def aclose(self) -> None:
        client, self._open_client = self._open_client, None
        if client:
            await client.aclose()

    async def read(
        self, vertex: str, endpoint: Endpoint, place: Place, condition: Condition
    ) -> Entries:
        """The page that `place` stands at, which then moves on."""
        with self.explaining_misfits(endpoint):
            if place.to_confirm and endpoint.if_empty:
                return await self._confirm_empty(vertex, endpoint.if_empty, place)
            return await self._read_page(vertex, endpoint, place, condition)

    @property
    def client(self) -> Client:
        if self._open_client is None:
            # aiohttp is slow to import, and an answer from the cache does without it.
            from localcore_adapters.http.client import Client

            self._open_client = Client(self._description)
        return self._open_client

    @contextlib.contextmanager
    def explaining_misfits(self, endpoint: Endpoint | Batch) -> Iterator[None]:
        """A reply of the wrong shape is the description's fault, unless others have fitted."""
        try:
            yield
        except Misfit as misfit:
            problem = self._credentials.redact(f"{self._description.origin}: {misfit}")
        else:
            return
        raise SourceError(problem, fatal=endpoint not in self.understood)

    async def _read_page(
        self, vertex: str, endpoint: Endpoint, place: Place, condition: Condition
    ) -> Entries:
        paging = endpoint.paging
        token = place.token and self._credentials.reveal(place.token)
        reply, verdict = await self.client.fetch(
            paging.url(urls.fill(endpoint.url, vertex), token),
            endpoint.rules,
            headers=condition.headers,
            # On a first page, a status such as 404 speaks of the vertex; only 204 says "none".
            end_statuses=paging.end_statuses if token else paging.end_statuses & {204},
            check_redirect=functools.partial(endpoint.check_redirect, vertex),
        )
        if verdict == "end":
            place.ended = True
            return _NOTHING
        raise_refusal(verdict, vertex)
        if verdict == "unchanged":
            entries, token = condition.unchanged()
            count_page(place, entries)
        else:
            entries, token = self._understand(vertex, endpoint, place, reply)
            condition.note(reply, entries, token)
        if token is not None:
            place.advance(token, entries.ids, counted=paging.counts)
        elif endpoint.if_empty and not place.items:
            place.to_confirm = True
        else:
            place.ended = True
        return entries

    def _understand(
        self, vertex: str, endpoint: Endpoint, place: Place, reply: Reply
    ) -> tuple[Entries, str | None]:
        """A page's entries, and the next page's token in the form that is saved."""
        paging = endpoint.paging
        self._check_subject(vertex, endpoint, reply)
        entries = endpoint.shape.read(reply.body, reply.headers)
        count_page(place, entries)
        token = paging.following(reply, entries, place.pages, place.items)
        if entries.items:
            self.understood.add(endpoint)
        has_all = entries.total is not None and place.items >= entries.total
        if paging.max_items and place.items >= paging.max_items:
            token, cut = None, not has_all
        else:
            cut = token is None and self._goes_on(endpoint, reply, place)
        if token is not None:
            token = self._credentials.strip(token) if paging.is_url else token
            token = self._credentials.conceal(token)
        return Entries(entries.ids, entries.items, entries.truncated or cut, entries.total), token

    async def _confirm_empty(self, vertex: str, check: EmptyCheck, place: Place) -> Entries:
        reply, verdict = await self.client.fetch(urls.fill(check.url, vertex), check.rules)
        raise_refusal(verdict, vertex)
        place.ended, place.to_confirm = True, False
        return WITHHELD if check.truncated and check.truncated(reply.body) else _NOTHING

    def _check_subject(self, vertex: str, endpoint: Endpoint, reply: Reply) -> None:
        """A vertex under a second name would count twice, and so raise lower bounds."""
        if endpoint.subject is None or (value := endpoint.subject(reply.body)) is None:
            return
        subject = self._description.id_rules.from_json(value, endpoint.subject.key)
        if subject != vertex:
            raise Renamed(subject)

    def report_rename(self, vertex: str, successor: str | None) -> None:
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


def count_page(place: Place, entries: Entries) -> None:
    place.pages += 1
    place.items += entries.items
    place.surplus += entries.items - len(entries.ids)


def raise_refusal(verdict: str, vertex: str) -> None:
    if verdict == "missing":
        raise MissingVertex(vertex)
    if verdict == "private":
        raise HiddenVertex(vertex)
