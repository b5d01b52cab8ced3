"""Pages on their way into the known graph.

A reply is kept the moment that it arrives, and joins the graph on `apply`. The two steps let a
query apply a batch in the order that it asked, whatever the order of arrival. That keeps its later
choices, and so its request count, the same from run to run.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import TYPE_CHECKING

from localcore.cache.comparison import Comparison
from localcore.engine.fetch.fetcher import PageOrder
from localcore.errors import SourceError
from localcore.records import Status
from localcore.search.graph import COMPLETE
from localcore.search.state import ListStatus, Stamp
from localcore.sources.pages import PagedList
from localcore.sources.protocol import Reply, SidePage, Vertex
from localcore.weights import to_units

if TYPE_CHECKING:
    from localcore.engine.state.graph_state import GraphState

_NEIGHBORS_CHECKED = 1000


@dataclass(slots=True)
class Reading:
    """A list that has pages to come."""

    pages: PagedList = field(default_factory=PagedList)
    stamp: Stamp | None = None
    name: str = ""
    """What its pages are stored under."""
    former: Set[int] = frozenset()
    """The neighbours in the stored list that it replaces."""
    is_renewing: bool = False
    """Its pages so far equal those of the stored list, whose later pages are unconfirmed."""
    comparison: Comparison | None = None
    """Compares it with the stored list that it replaces, until they differ."""
    earlier: Mapping[str, SidePage] | None = None
    order: PageOrder | None = None
    arrived: list[Vertex] | None = None
    """Neighbours that are not yet in the graph."""
    refusal: Status | None = None

    def take(self, reply: Reply) -> None:
        if isinstance(reply, str):
            fresh, self.refusal = [], reply
        else:
            fresh, self.refusal = self.pages.add(reply), None
        if self.arrived is None:
            self.arrived = fresh
        else:
            self.arrived += fresh
        self.order = None


class Pages:
    def __init__(self, state: GraphState) -> None:
        self._state, self._known, self._graph = state, state.known, state.graph
        self.readings: dict[int, Reading] = {}
        self.refusals: dict[int, Status] = {}
        self.failures: dict[int, SourceError] = {}
        self.invalidated: dict[Vertex, float] = {}
        """When each of these vertices was last said to have changed."""

    def orders(self, wanted: Iterable[int]) -> list[PageOrder]:
        """An order for the next page of each list, unless an earlier page waits for `apply`."""
        orders, graph, crawl = [], self._graph, self._state.crawl
        for v in wanted:
            if graph.state[v] >= COMPLETE or self._known.is_finished(v):
                continue
            if v not in self.readings:
                self.readings[v] = Reading()
            reading = self.readings[v]
            if reading.arrived is None and v not in self.failures:
                if reading.earlier is None and crawl:
                    reading.earlier = crawl.earlier_pages(v, reading)
                reading.order = reading.order or PageOrder(
                    graph.ids[v], reading.pages.cursor, self._receive, reading.earlier
                )
                orders.append(reading.order)
        return orders

    def apply(self, vertices: Iterable[int]) -> bool:
        """Put what has arrived for these vertices into the graph. False if there was nothing."""
        has_news, readings = False, self.readings
        for v in vertices:
            if v in readings and readings[v].arrived is not None:
                self._apply(v, readings[v])
                has_news = True
            if v in self.failures and self._graph.state[v] < COMPLETE:
                self._known.set_readable(v, False)
                has_news = True
        return has_news

    def enter(self, v: int, reading: Reading) -> list[int]:
        """Add what has arrived to the graph, and return it. The caller must then reconcile."""
        assert reading.stamp is not None and reading.arrived is not None
        trust = self._state.trust
        if trust and self._graph.ids[v] in trust.spellings.second:
            reading.pages, reading.arrived, reading.refusal = PagedList(), [], "missing"
        pages, listed = reading.pages, self._graph.number_all(reading.arrived)
        entries: Collection[int] = listed
        if (weights := pages.weights) is not None:
            units = map(to_units, map(weights.__getitem__, reading.arrived))
            entries = dict(zip(listed, units, strict=True))
        is_finished, reading.arrived = pages.finished or reading.refusal is not None, None
        if is_finished:
            del self.readings[v]
        if reading.refusal and (
            not pages.count or (reading.refusal == "missing" and pages.is_bare)
        ):
            self.refusals[v] = reading.refusal
        status = ListStatus(reading.stamp, is_finished, pages.is_whole, pages.at_most)
        if trust:
            trust.spellings.note_list(v)
            status = trust.lengths.judge(v, reading, listed, status)
        marks, ids, read_at = self.invalidated, self._graph.ids, reading.stamp.time
        changed = [u for u in listed if marks.get(ids[u], 0) >= read_at] if marks else ()
        self._known.add(v, entries, status, changed)
        return listed

    def retry_failures(self) -> None:
        """Let lists that failed be asked for again. Running searches took them to be closed."""
        if self.failures:
            self._known.version += 1
        while self.failures:
            self._known.set_readable(self.failures.popitem()[0], True)

    def drop(self, vertices: Iterable[int]) -> None:
        for v in vertices:
            for records in self.readings, self.refusals, self.failures:
                records.pop(v, None)

    def held(self) -> set[int]:
        """The vertices whose lists have been begun."""
        return {*self._known.lists, *self.readings}

    def stamp_of(self, v: int) -> Stamp | None:
        if v in self._known.lists:
            return self._known.lists[v].stamp
        return self.readings[v].stamp if v in self.readings else None

    def time_of(self, v: int) -> float:
        return math.inf if (stamp := self.stamp_of(v)) is None else stamp.time

    def report_dangling(self, vertices: Iterable[int], with_neighbors: bool = False) -> None:
        """Warn if one of these is missing, and yet in some list."""
        if not self.refusals:
            return
        graph = self._graph
        if with_neighbors:
            around = (chain([v], islice(graph.adjacent[v], _NEIGHBORS_CHECKED)) for v in vertices)
            vertices = chain.from_iterable(around)
        for v in filter(self.refusals.__contains__, vertices):
            if self.refusals[v] == "missing" and graph.dependents[v]:
                self._state.run.report_dangling(graph.ids[v])

    def _receive(self, order: PageOrder, replies: Sequence[Reply | SourceError]) -> None:
        run, crawl, v = self._state.run, self._state.crawl, self._graph.numbers[order.vertex]
        if (reading := self.readings.get(v)) is None or reading.order is not order:
            return  # The list was invalidated meanwhile, or another process has stored this page.
        reading.order = None  # If storing fails, the page is ordered again.
        for reply in replies:
            try:
                if isinstance(reply, SourceError):
                    raise reply
                if not isinstance(reply, str):
                    reading.pages.check(reply)
            except SourceError as error:
                self.failures[v] = error
                run.report_failure(order.vertex, error)
                return
            if crawl:
                crawl.store(v, reading, reply, run.stamp(order.sent))
            elif reading.stamp is None:
                reading.stamp = run.stamp(order.sent)
            reading.take(reply)

    def _apply(self, v: int, reading: Reading) -> None:
        state, bounds = self._state, self._state.bounds
        listed = self.enter(v, reading)
        if state.crawl:
            state.crawl.compare_with_stored(v, listed, reading.former)
        if self._graph.contradicted:
            state.reconcile()
        # A degree or a stored value may be contradicted too.
        told = [u for u in listed if u in bounds.degrees] if bounds.degrees else []
        del listed  # A giant list must not be held through the audit.
        has_stored_values = state.values is not None and state.values.has_recalled
        if v in bounds.degrees or (has_stored_values and v in bounds.recalled):
            told.append(v)
        if told:
            state.audit(told)
