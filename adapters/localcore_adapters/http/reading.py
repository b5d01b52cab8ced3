"""One request, and the entries of the page that it gives."""

from __future__ import annotations

import functools
import logging
from typing import TYPE_CHECKING

from localcore.errors import HiddenVertex, MissingVertex, SourceError
from localcore_adapters.http import bare
from localcore_adapters.http.conditional import Condition
from localcore_adapters.http.cursor import Place
from localcore_adapters.http.description import Description
from localcore_adapters.http.endpoints import Batch, EmptyCheck, Endpoint
from localcore_adapters.http.groups import Group, Member
from localcore_adapters.http.paging import Paging
from localcore_adapters.http.renames import Renamed
from localcore_adapters.http.replies import NOTHING, WITHHELD, Entries, Misfit, Reply, Rules
from localcore_adapters.http.signs import find_sign

if TYPE_CHECKING:
    from localcore_adapters.http.client import Client

logger = logging.getLogger("localcore")


class Reader:
    def __init__(self, description: Description) -> None:
        self._description, self._credentials = description, description.credentials
        self._open_client: Client | None = None
        self._understood: set[Endpoint | Batch] = set()
        self._warned_of_paging = False

    async def aclose(self) -> None:
        client, self._open_client = self._open_client, None
        if client:
            await client.aclose()

    async def read(
        self, vertex: str, endpoint: Endpoint, place: Place, condition: Condition
    ) -> Entries:
        """Read the page at `place`, and move `place` on."""
        try:
            if place.to_confirm and endpoint.if_empty:
                return await self._confirm_empty(vertex, endpoint.if_empty, place)
            if endpoint.request is None:
                return await self._read_from_batch(vertex, endpoint, place)
            return await self._read_page(vertex, endpoint, place, condition)
        except Misfit as misfit:
            raise self._explain(misfit, endpoint) from None

    async def read_group(self, group: Group, place: Place, can_shrink: bool = False) -> int | None:
        """Give a batch's members the shared page at `place`. Returns its total, if it has one."""
        batch, paging = group.batch, group.batch.paging
        reply, verdict = await self._fetch_group(group, place, paging, batch.rules, can_shrink)
        page, token, is_cut = NOTHING, None, False
        if verdict != "end":
            try:
                count_page(place, page := group.take(reply))
                if paging:
                    token, is_cut = self._following(paging, reply, page, place)
            except Misfit as misfit:
                raise self._explain(misfit, batch) from None
            self._understood.add(batch)
        self.move_on(place, paging or batch.endpoint.paging, token, page)
        for member in group.members if place.ended else ():
            member.is_truncated |= is_cut or place.items < (page.total or 0)
        return page.total

    def move_on(self, place: Place, paging: Paging, token: str | None, entries: Entries) -> None:
        """Move `place` to the page at `token`, or to the list's end."""
        if token is None:
            place.ended = True
        else:
            place.advance(self._credentials.storable(token), entries.ids, counted=paging.counts)

    def seconds_for(self, requests: float) -> float | None:
        return self._client.seconds_for(requests)

    @property
    def _client(self) -> Client:
        if self._open_client is None:
            # aiohttp is slow to import, and an answer from the cache does without it.
            from localcore_adapters.http.client import Client

            self._open_client = Client(self._description)
        return self._open_client

    def _move_on_or_confirm(
        self, place: Place, endpoint: Endpoint, paging: Paging, token: str | None, entries: Entries
    ) -> None:
        if token is None and endpoint.if_empty and not place.items:
            place.to_confirm = True
        else:
            self.move_on(place, paging, token, entries)

    def _explain(self, misfit: Misfit, endpoint: Endpoint | Batch) -> SourceError:
        """A reply of the wrong shape is the description's fault, unless others have fitted."""
        problem = self._credentials.redact(f"{self._description.origin}: {misfit}")
        misfit.args = ()  # It stays on as the new error's context, and may quote a secret.
        return SourceError(problem, fatal=endpoint not in self._understood)

    async def _read_page(
        self, vertex: str, endpoint: Endpoint, place: Place, condition: Condition
    ) -> Entries:
        paging = endpoint.paging
        token = self._credentials.reveal(place.token)
        assert endpoint.request and endpoint.check_redirect
        url, payload = paging.fill(endpoint.request, {"id": vertex}, token)
        reply, verdict = await self._client.fetch(
            url,
            endpoint.rules,
            payload=payload,
            headers=condition.headers if payload is None else {},  # A POST would be refused: 412.
            # On a first page, a status such as 404 speaks of the vertex; only 204 says "none".
            end_statuses=paging.end_statuses if token else paging.end_statuses & {204},
            check_redirect=functools.partial(endpoint.check_redirect, vertex),
        )
        if verdict == "end":
            place.ended = True
            return NOTHING
        raise_refusal(verdict, vertex)
        if verdict == "unchanged":
            entries, token = condition.unchanged()
            count_page(place, entries)
        else:
            entries, token = self._understand(vertex, endpoint, place, reply)
            condition.note(reply, entries, token)
        self._move_on_or_confirm(place, endpoint, paging, token, entries)
        return entries

    async def _read_from_batch(self, vertex: str, endpoint: Endpoint, place: Place) -> Entries:
        """Read a page through a batch of one vertex, for a service that has only batches."""
        batch = endpoint.batch
        assert batch is not None
        own_token = None if batch.paging else self._credentials.reveal(place.token)
        group = Group([member := Member(vertex, 0, batch, own_token)])
        paging = batch.paging or endpoint.paging
        reply, verdict = await self._fetch_group(group, place, paging, endpoint.rules)
        if verdict == "end":
            place.ended = True
            return NOTHING
        raise_refusal(verdict, vertex)
        page = group.take(reply)
        if member.verdict == "error":
            raise SourceError(f"{self._description.origin}: {self._client.summary(reply)}")
        raise_refusal(member.verdict, vertex)
        count_page(place, member.entries)
        token, is_cut = member.token if member.is_present else None, False
        if batch.paging:
            token, is_cut = self._following(paging, reply, page, place)
        if not member.is_present and token is None and not (batch.paging and place.items):
            raise MissingVertex(vertex)
        self._understood.add(endpoint)
        total = page.total if batch.rows else member.total
        entries = member.entries._replace(truncated=member.is_truncated or is_cut, total=total)
        self._move_on_or_confirm(place, endpoint, paging, token, entries)
        return entries

    async def _fetch_group(
        self,
        group: Group,
        place: Place,
        paging: Paging | None,
        rules: Rules,
        can_shrink: bool = False,
    ) -> tuple[Reply, str]:
        url, payload = group.request(self._credentials.reveal(place.token))
        ends = paging.end_statuses if paging and place.token else frozenset[int]()
        return await self._client.fetch(
            url, rules, payload=payload, end_statuses=ends, can_shrink=can_shrink
        )

    def _understand(
        self, vertex: str, endpoint: Endpoint, place: Place, reply: Reply
    ) -> tuple[Entries, str | None]:
        """A page's entries, and the next page's token in the form that is saved."""
        paging = endpoint.paging
        if self._description.no_signs:
            reply = bare.without_vouched(reply, self._description.no_signs)
        self._check_subject(vertex, endpoint, reply)
        entries = endpoint.shape.read(reply.body, reply.headers)
        count_page(place, entries)
        is_reached = self._description.is_bare and entries.total == place.items
        if is_reached and bare.is_count(reply.body, place.items):
            entries = entries._replace(total=None)
        token, is_cut = self._following(paging, reply, entries, place)
        if entries.items:
            self._understood.add(endpoint)
        if is_cut:
            entries = entries._replace(truncated=True)
        return entries, token and self._credentials.storable(token)

    def _following(
        self, paging: Paging, reply: Reply, entries: Entries, place: Place
    ) -> tuple[str | None, bool]:
        """The next page's token, and whether there is more that no token leads to."""
        token = paging.following(reply, entries, place.pages, place.items)
        if paging.max_items and place.items >= paging.max_items:
            return None, entries.total is None or place.items < entries.total
        return token, token is None and self._goes_on(paging, reply, place)

    async def _confirm_empty(self, vertex: str, check: EmptyCheck, place: Place) -> Entries:
        url, payload = check.request.fill({"id": vertex})
        reply, verdict = await self._client.fetch(url, check.rules, payload=payload)
        raise_refusal(verdict, vertex)
        place.ended, place.to_confirm = True, False
        return WITHHELD if check.truncated and check.truncated(reply.body) else NOTHING

    def _check_subject(self, vertex: str, endpoint: Endpoint, reply: Reply) -> None:
        """Raise if the reply is about another id: a vertex with two names would count twice."""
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

    def _goes_on(self, paging: Paging, reply: Reply, place: Place) -> bool:
        if not self._description.is_bare:
            sign = paging.unfollowed(reply, place.pages)
        elif place.pages > 1:  # Paging has been seen to work.
            sign = None
        elif sign := find_sign(reply.body, reply.headers, place.items, reply.links):
            sign = f"{sign!r} (if that is no such sign, name it in the option vouch)"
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
    place.pages, place.shared = place.pages + 1, ""
    place.items += entries.items
    place.surplus += entries.items - len(entries.ids)


def raise_refusal(verdict: str, vertex: str) -> None:
    if verdict == "missing":
        raise MissingVertex(vertex)
    if verdict == "private":
        raise HiddenVertex(vertex)
