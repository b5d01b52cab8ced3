"""A described service that gives several vertices' lists in one request."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import islice
from typing import TypeAlias

from localcore.errors import HiddenVertex, LocalcoreError, MissingVertex, SourceError
from localcore.sources.protocol import (
    DIRECTED,
    OutOfBudget,
    Postponed,
    SidePage,
    charge_extra_request,
)
from localcore_adapters.http import shared_pages
from localcore_adapters.http.adapter import HttpAdapter
from localcore_adapters.http.cursor import Cursor, Place
from localcore_adapters.http.description import Description
from localcore_adapters.http.groups import Group, Member
from localcore_adapters.http.reading import count_page, raise_refusal
from localcore_adapters.http.replies import BatchTimedOut

Answer: TypeAlias = list[SidePage] | LocalcoreError

_LONGEST_URL = 7_800
"""Common servers refuse a request line of 8 kB."""
_BATCHES_BEFORE_GROWING = 50
"""A size that was halved after a timeout then doubles: the service may only have been busy."""


class BatchingHttpAdapter(HttpAdapter):
    """Adds `pages_many`, for a description with a table ``batch``."""

    def __init__(self, description: Description) -> None:
        super().__init__(description)
        self._batches = {side: e.batch for side, e in enumerate(description.endpoints) if e.batch}
        self.batch_size = min(batch.size for batch in self._batches.values())
        self._size, self._batches_at_size = self.batch_size, 0
        """The most vertices that the service has time for, and how many batches have shown it."""
        first, *others = self._batches.values()
        self._is_joint = any(map(first.shares_request_with, others))
        self._can_resume: dict[int, bool] = {}
        """By the hash of a saved batch: True if this run saved it, False once it has read on."""

    def batch_key(self, vertex: object, cursor: str | None) -> Hashable | None:
        """Equal for next pages that can share a request; None for one that must be asked alone."""
        return self._key(self.canonical(vertex), self._load(cursor))

    async def pages_many(self, cursors: Mapping[object, str | None]) -> dict[object, Answer]:
        """The next pages of the first vertex that can be batched, and of those with its key.

        One that the batch does not settle is left out, or postponed if another batch may.
        """
        asked = {v: (self.canonical(v), self._load(cursor)) for v, cursor in cursors.items()}
        keys = {v: key for v in asked if (key := self._key(*asked[v])) is not None}
        if not keys:
            return {}
        first, key = next(iter(keys.items()))
        states = dict(asked[vertex] for vertex in keys if keys[vertex] == key)
        saved = key if isinstance(key, str) else ""
        while True:
            if saved:
                group, place = shared_pages.load(saved, self._description.endpoints)
            else:
                group, place = self._new_group(states), Place()
            if len(group.members) == 1 and group.batch.paging:
                # Read alone, a list keeps its place however long it is.
                answers = {group.members[0].vertex: await self._page_alone(first, cursors[first])}
                break
            size = len({member.vertex for member in group.members})
            try:
                long, shared = await self._read(group, place, can_shrink=size > 1 and not saved)
            except BatchTimedOut:
                self._size, self._batches_at_size = min(self._size, size // 2), 0
                charge_extra_request()
            else:
                self._can_resume |= {hash(saved): False, hash(shared): True}
                answers = self._answers(group, states, long, saved, shared)
                break
        self._batches_at_size += 1
        if self._batches_at_size == _BATCHES_BEFORE_GROWING:
            self._size, self._batches_at_size = min(2 * self._size, self.batch_size), 0
        in_group = {member.vertex for member in group.members} & states.keys()
        postponed = {v: Postponed() for v in keys if asked[v][0] not in in_group}
        return {v: answers[asked[v][0]] for v in keys if asked[v][0] in answers} | postponed

    def _key(self, vertex: str, state: Cursor) -> Hashable | None:
        if not (sides := self._sides(vertex, state)):
            return None
        place, batch = state.places[state.turn], self._batches[state.turn]
        # A change in any of a batch's lists shifts the offsets of all, so those last for one run.
        is_lasting = batch.paging is not None and not batch.paging.counts
        if place.shared and self._can_resume.get(hash(place.shared), is_lasting):
            return place.shared
        if batch.has_aliases:
            return self._is_joint or sides
        # Lists that an earlier batch showed to be short are not batched with unseen ones.
        return sides, place.shown > 0

    def _sides(self, vertex: str, state: Cursor) -> tuple[int, ...]:
        """The sides of the vertex's list that a batch would read now."""

        def can_batch(side: int) -> bool:
            place, batch = state.places[side], self._batches.get(side)
            if batch is None or place.ended or place.alone or place.to_confirm:
                return False
            return (not place.pages or batch.takes_cursors) and batch.can_carry(vertex)

        if not (self._description.id_rules.can_exist(vertex) and can_batch(state.turn)):
            return ()
        wants_both = self._is_joint and self.direction not in DIRECTED
        return (0, 1) if wants_both and can_batch(1 - state.turn) else (state.turn,)

    def _new_group(self, states: Mapping[str, Cursor]) -> Group:
        """A batch of as many vertices as a URL can hold, and the service has time for."""
        by_vertex = [
            [self._member(vertex, side, state.places[side]) for side in self._sides(vertex, state)]
            for vertex, state in islice(states.items(), self._size)
        ]
        while True:
            group = Group([member for members in by_vertex for member in members])
            length = len(group.request(None)[0])
            if length <= _LONGEST_URL or len(by_vertex) == 1:
                return group
            del by_vertex[max(1, len(by_vertex) * _LONGEST_URL // length) :]

    def _member(self, vertex: str, side: int, place: Place) -> Member:
        token = self._description.credentials.reveal(place.token)
        return Member(vertex, side, self._batches[side], token, place.items)

    async def _page_alone(self, vertex: object, cursor: str | None) -> Answer:
        try:
            return [await self.page(vertex, cursor)]
        except (MissingVertex, HiddenVertex, SourceError) as error:
            return error

    async def _read(self, group: Group, place: Place, can_shrink: bool) -> tuple[list[Member], str]:
        """Read the batch's shared pages, to their end if the budget allows.

        Returns the lists that are too long to wait for, or else where to go on from, if anywhere.
        """
        total = await self._reader.read_group(group, place, can_shrink)
        while not place.ended:
            if long := shared_pages.lists_to_drop(group, place.items, total):
                return long, ""
            shared = shared_pages.dump(group, place)
            try:
                charge_extra_request(is_retry=False)
                total = await self._reader.read_group(group, place)
            except (OutOfBudget, SourceError):
                return [], shared  # The next call resumes here, and raises if the failure lasts.
        for member in group.members:
            member.is_complete = True
        return [], ""

    def _answers(
        self,
        group: Group,
        states: Mapping[str, Cursor],
        long: Sequence[Member],
        saved: str,
        shared: str,
    ) -> dict[str, Answer]:
        """The batch went on from `saved` and stopped at `shared`; either may be empty."""
        answers: dict[str, Answer] = {}
        for vertex, state in states.items():
            own = [m for m in group.members if m.vertex == vertex]
            # A saved batch serves only the lists that hold its earlier pages.
            own = [m for m in own if not saved or state.places[m.side].shared == saved]
            for member in own:
                is_dropped = member in long or _is_unsettled(member)
                state.places[member.side].alone = is_dropped
            try:
                if pages := self._pages(own, state, saved, shared):
                    answers[vertex] = pages
                elif not any(state.places[member.side].alone for member in own):
                    answers[vertex] = Postponed()
            except (MissingVertex, HiddenVertex, SourceError) as error:
                answers[vertex] = error
        return answers

    def _pages(
        self, members: Sequence[Member], state: Cursor, saved: str, shared: str
    ) -> list[SidePage]:
        """A page for each side of one vertex that has news."""
        for member in members if state.is_empty else ():
            if member.verdict != "private" or not any(other.items for other in members):
                raise_refusal(member.verdict, member.vertex)
        pages = []
        for member in members:
            state.turn, place, entries = member.side, state.places[member.side], member.entries
            is_first = not (saved or place.pages)
            if member.is_complete and place.alone:
                continue
            if member.is_complete:
                count_page(place, entries)
                self._reader.move_on(place, member.batch.endpoint.paging, member.token, entries)
            elif member.items or shared or place.shared:
                place.shown, place.tries = place.shown + member.items, place.tries + 1
                place.shared = "" if place.alone else shared
                entries = member.entries_so_far
            else:
                continue
            pages.append(self._side_page(member.vertex, state, entries, is_first))
        return pages


def _is_unsettled(member: Member) -> bool:
    """Whether the batch is done with a list, and a request of its own may tell more."""
    if member.verdict != "ok" or (member.is_complete and not member.is_present):
        return True
    if not member.is_complete or member.token is not None:
        return False
    is_doubtful = not member.count and member.batch.endpoint.if_empty is not None
    is_short = member.is_truncated or member.count < (member.total or 0)
    return is_short or is_doubtful
