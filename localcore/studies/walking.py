"""Whole neighbour lists for drawing a sample, in an order that no adapter or cache affects."""

import copy
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from typing import NamedTuple

from localcore.engine.fetch.budget import Budget
from localcore.engine.run import add_stats
from localcore.engine.searches.rows import read_lists
from localcore.engine.session import Session
from localcore.errors import UsageError
from localcore.records import Stats
from localcore.search.graph import UNREAD
from localcore.sources import ids
from localcore.sources.protocol import Vertex


class SortedList(NamedTuple):
    """A vertex's neighbours, sorted by id. The list is complete only if `status` is ok."""

    neighbors: Sequence[Vertex]
    status: str


class ListReader:
    """Reads from `session`, or from `undirected` where a walk may go against the session's arcs."""

    def __init__(self, session: Session, undirected: Session | None = None) -> None:
        self._session, self._undirected = session, undirected

    @property
    def stats(self) -> Stats:
        """The costs of both sessions, added up."""
        total = copy.copy(self._session.stats)
        if self._undirected is not None:
            add_stats(total, self._undirected.stats)
        return total

    @property
    def lists_held(self) -> int:
        """How many lists are in memory, whether this run or an earlier one fetched them."""
        return len((self._undirected or self._session).state.lists)

    def unread_share(self, vertices: Iterable[Vertex]) -> float:
        """The share of these vertices' neighbours whose own lists are unread."""
        graph = self._session.state.graph
        lists = [graph.adjacent[v] for v in self._session.numbers(vertices)]
        unread = sum(graph.state[u] == UNREAD for neighbors in lists for u in neighbors)
        return unread / max(1, sum(map(len, lists)))

    async def read(self, vertices: Sequence[Vertex], may_fetch: bool) -> list[SortedList]:
        """The lists to walk along. On a directed source, each vertex's directed list is read too,
        so that its degree bounds its core number even if the budget ends here."""
        if self._undirected is None:
            return await _sorted_lists(self._session, vertices, may_fetch)
        found = await _sorted_lists(self._undirected, vertices, may_fetch)
        self._session.budget.record(-self._undirected.budget.give_up_rest())
        readable = [v for v, each in zip(vertices, found, strict=True) if each.status == "ok"]
        own = await _sorted_lists(self._session, readable, may_fetch)
        if any(each.status == "budget" for each in own):
            return [SortedList((), "budget")] * len(vertices)
        return found


@asynccontextmanager
async def list_reader(session: Session, for_walk: bool) -> AsyncIterator[ListReader]:
    """A walk on a directed source opens it again under direction ``either``, on the same budget."""
    if not (for_walk and session.abilities.is_directed):
        yield ListReader(session)
        return

    def take_one() -> int:
        granted = int(session.budget.can_pay)
        session.budget.record(granted)
        return granted

    undirected = Session(session.settings.with_direction("either"))
    undirected.run.join(session.run.identity)
    refusal = UsageError(
        "a walk needs each vertex's arcs in both directions, but this source gives only "
        f"the list for {session.abilities.direction!r}; draw from your own ids with "
        "--frame FILE, or use a source with both lists"
    )
    if session.abilities.has_one_list:
        raise refusal
    try:
        await undirected.open()
    except UsageError as error:
        raise refusal from error
    async with undirected:
        undirected.budget.draw_from(take_one)
        undirected.budget.start_clock(session.budget.seconds_left)
        yield ListReader(session, undirected)


async def _sorted_lists(
    session: Session, vertices: Sequence[Vertex], may_fetch: bool
) -> list[SortedList]:
    budget = session.budget if may_fetch else Budget(0, within=session.budget)
    async with session.in_use() as state:
        graph, numbers = state.graph, session.numbers(vertices)
        statuses = await read_lists(session, numbers, budget)
    # A list that only looks capped may be cleared later, and a rerun must take the same steps.
    if trust := state.trust:
        statuses = [
            "ok" if status == "partial" and trust.lengths.withholds(v) else status
            for v, status in zip(numbers, statuses, strict=True)
        ]
    return [
        SortedList(sorted((graph.ids[u] for u in graph.adjacent[v]), key=ids.sort_key), status)
        for v, status in zip(numbers, statuses, strict=True)
    ]
