"""The graph state of a source that has no memo: pages on their way into the known graph.

`SearchState` states the invariants in memory, and its subclasses extend them to the disk.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

from localcore.cache.comparison import Comparison
from localcore.engine.fetcher import PageOrder
from localcore.engine.run import Run
from localcore.errors import SourceError
from localcore.records import Status
from localcore.search.graph import COMPLETE
from localcore.search.state import Disagreements, ListStatus, SearchState, Stamp
from localcore.sources.pages import PagedList
from localcore.sources.protocol import DIRECTED, Direction, Reply, SidePage, Vertex

_BYTES_PER_EDGE, _BYTES_PER_VERTEX = 130, 500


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
    """Its pages so far are those of a stored list that has more."""
    comparison: Comparison | None = None
    """With the stored list that it replaces, until they differ."""
    earlier: Mapping[str, SidePage] | None = None
    order: PageOrder | None = None
    arrived: list[Vertex] | None = None
    """Neighbours that are not yet in the graph."""
    refusal: Status | None = None

    def take(self, reply: Reply) -> None:
        fresh = [] if isinstance(reply, str) else self.pages.add(reply)
        if self.arrived is None:
            self.arrived = fresh
        else:
            self.arrived += fresh
        self.refusal = reply if isinstance(reply, str) else None
        self.order = None


class GraphState(SearchState):
    """A reply is kept the moment that it arrives, and joins the graph on `apply`.

    The two steps let a query apply a batch in the order that it asked, whatever the order of
    arrival, which keeps its later choices, and so its request count, the same from run to run.
    """

    def __init__(self, run: Run, direction: Direction) -> None:
        super().__init__(direction in DIRECTED)
        self.run, self._direction = run, direction
        self.failures: dict[int, SourceError] = {}
        self.bytes_preloaded = 0
        """The part of `bytes_held` that an empty state would load again."""
        self._invalidated: dict[Vertex, float] = {}
        """When each of these vertices was last said to have changed."""
        self._has_stored_values = False
        self._degree_unavailable: set[int] = set()
        """Vertices whose degree the source was asked for, in vain."""
        self._refusals: dict[int, Status] = {}
        self._readings: dict[int, Reading] = {}

    @property
    def bytes_held(self) -> int:
        """A rough figure."""
        return self.graph.edges * _BYTES_PER_EDGE + len(self.graph.ids) * _BYTES_PER_VERTEX

    def refusal(self, v: int) -> Status | None:
        """Why nothing at all of v's list could be read, if that is so."""
        return "error" if v in self.failures and v not in self.lists else self._refusals.get(v)

    def report_dangling(self, vertices: Iterable[int]) -> None:
        """If one of these is missing, and yet in some list."""
        for v in filter(self._refusals.__contains__, vertices if self._refusals else ()):
            if self._refusals[v] == "missing" and self.graph.dependents[v]:
                self.run.report_dangling(self.graph.ids[v])

    def status(self, v: int, is_answered: bool, is_cut_short: bool) -> Status:
        """The status of a query about v."""
        return self.refusal(v) or ("ok" if is_answered else "budget" if is_cut_short else "partial")

    def learn_for_free(self, wanted: Sequence[int], with_values: bool) -> bool:
        """Learn what costs no request. False if there was nothing."""
        return (
            self.apply(wanted)
            or any(self.graph.state[v] >= COMPLETE for v in wanted)
            or (self.recall(wanted) if with_values else self._count_hits(self.load(wanted)))
            or self.preload()
        )

    def orders(self, wanted: Iterable[int]) -> list[PageOrder]:
        """For the next page of each list that has one, and none that waits to be applied."""
        orders = []
        for v in wanted:
            if self.graph.state[v] < COMPLETE and not self.is_finished(v):
                reading = self._readings.get(v) or self._readings.setdefault(v, Reading())
                if reading.arrived is None and v not in self.failures:
                    vertex, cursor = self.graph.ids[v], reading.pages.cursor
                    if reading.earlier is None:
                        reading.earlier = self._earlier_pages(v, reading)
                    reading.order = reading.order or PageOrder(
                        vertex, cursor, self._receive, reading.earlier
                    )
                    orders.append(reading.order)
        return orders

    def apply(self, vertices: Iterable[int]) -> bool:
        """Put what has arrived for these vertices into the graph. False if there was nothing."""
        has_news = False
        for v in vertices:
            if (reading := self._readings.get(v)) is not None and reading.arrived is not None:
                self._apply(v, reading)
                has_news = True
            if v in self.failures and self.graph.state[v] < COMPLETE:
                self.set_readable(v, False)
                has_news = True
        return has_news

    def without_degree(self, vertices: Iterable[int]) -> list[int]:
        """Those for which asking the source might give one."""
        return [
            v
            for v in vertices
            if self.bounds.degree(v) is None and v not in self._degree_unavailable
        ]

    def learn_degrees(self, told: Mapping[int, int | None]) -> bool:
        """Take the degrees that the source was asked for. False if none is of use."""
        usable = [
            v for v in self.without_degree(told) if (told[v] or 0) >= len(self.graph.adjacent[v])
        ]
        for v in usable:
            self.bounds.learn(v, degree=told[v])
        self._degree_unavailable.update(self.without_degree(told))
        return not self._degree_unavailable.issuperset(usable)

    def audit(self, vertices: Sequence[int]) -> bool:
        """Whether these vertices' values agree with their lists. If not, all values are dropped."""
        if not (is_sound := all(map(self.bounds.is_consistent, vertices))):
            self.drop_values()
        return is_sound

    def retry_failures(self) -> None:
        """Let lists that failed be asked for again."""
        while self.failures:
            self.set_readable(self.failures.popitem()[0], True)

    def invalidate(self, vertices: Collection[Vertex] | None, older_than: float | None) -> None:
        """Have these lists, or all, read again; with `older_than`, only those past that age."""
        self.run.note_invalidation(now := self.run.now())
        at = now - (older_than or 0)
        numbers = None if vertices is None else self.graph.number_all(vertices)
        self._store_invalidation(numbers, at)
        if numbers is not None:
            for vertex in map(self.graph.ids.__getitem__, numbers):
                self._invalidated[vertex] = max(at, self._invalidated.get(vertex, 0))
            self.mark_changed([v for v in numbers if not at < self._time_of(v) < math.inf])
        else:
            held = {*self.lists, *self._readings}
            self.forget([v for v in held if not older_than or self._time_of(v) <= at])
        self.reconcile()

    def forget(self, vertices: Iterable[int]) -> None:
        forgotten = list(vertices)
        for v in forgotten:
            for records in self._readings, self._refusals, self.failures:
                records.pop(v, None)
        super().forget(forgotten)

    def reconcile(self) -> Disagreements:
        found = super().reconcile()
        for v in found.disputes:
            self.run.report_dispute(self.graph.ids[v])
        return found

    def edges(self) -> Iterator[tuple[Vertex, Vertex]]:
        """Each edge that a crawl has seen, once; or each vertex with each of its supporters."""
        return self.graph.pairs()

    def arcs(
        self, vertices: Collection[Vertex] | None = None
    ) -> Iterator[tuple[Vertex, Vertex]] | None:
        """The true arcs among these vertices, or all, once each. None where edges have no way."""
        if (arcs := self._all_arcs()) is None or vertices is None:
            return arcs
        chosen = set(vertices)
        return (arc for arc in arcs if chosen.issuperset(arc))

    def _all_arcs(self) -> Iterator[tuple[Vertex, Vertex]] | None:
        if not self.graph.is_directed:
            return None
        return self.edges() if self._direction == "out" else ((u, v) for v, u in self.edges())

    # With no memo, these have nothing to do.

    def catch_up(self) -> None:
        """Take in what other processes have changed."""

    def storing(self) -> AbstractContextManager[None]:
        """The replies that are received within this are stored together, or not at all."""
        return nullcontext()

    def load(self, vertices: Sequence[int]) -> int:
        """Take in what is stored of these lists. Returns how many had something new."""
        return 0

    def load_more(self) -> bool:
        """Take in some stored lists that nobody has asked for. False if there are no more."""
        return False

    def load_all(self) -> None:
        """Take in every stored list."""
        while self.load_more():
            pass

    def preload(self) -> bool:
        """`load_more`, once: stored lists may save a request, or disagree with its reply."""
        return False

    def recall(self, vertices: Sequence[int]) -> bool:
        """Take in these vertices' stored values, once each. False if there was nothing."""
        return False

    def note_answer(self, vertices: Iterable[int]) -> None:
        """A query about these vertices has ended."""

    def save(self) -> None:
        """Store the derived values. Lists are stored as they arrive."""

    # Pages on their way in

    def _receive(self, order: PageOrder, replies: Sequence[Reply | SourceError]) -> None:
        v = self.graph.numbers[order.vertex]
        if (reading := self._readings.get(v)) is None or reading.order is not order:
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
                self.run.report_failure(order.vertex, error)
                return
            self._keep(v, reading, reply, self.run.stamp(order.sent))
            reading.take(reply)

    def _keep(self, v: int, reading: Reading, reply: Reply, stamp: Stamp) -> None:
        """Store the reply, where lists are stored, and stamp its reading."""
        reading.stamp = reading.stamp or stamp

    def _earlier_pages(self, v: int, reading: Reading) -> Mapping[str, SidePage]:
        """What conditional requests for v's list can refer to."""
        return {}

    def _store_invalidation(self, vertices: Sequence[int] | None, at: float) -> None:
        """Tell other processes."""

    def _apply(self, v: int, reading: Reading) -> None:
        listed = self._enter_pages(v, reading)
        self._compare_with_stored(v, listed, reading.former)
        self.reconcile()
        # A degree or a stored value may be contradicted too.
        told = [u for u in (listed if self.bounds.degrees else ()) if u in self.bounds.degrees]
        del listed  # A giant list must not be held through the audit.
        if v in self.bounds.degrees or (self._has_stored_values and v in self.bounds.recalled):
            told.append(v)
        if told:
            self.audit(told)

    def _compare_with_stored(self, v: int, listed: list[int], former: Set[int]) -> None:
        """Load or note the stored lists that a new one may disagree with."""

    def _enter_pages(self, v: int, reading: Reading) -> list[int]:
        assert reading.stamp is not None and reading.arrived is not None
        pages, listed = reading.pages, self.graph.number_all(reading.arrived)
        is_finished, reading.arrived = pages.finished or reading.refusal is not None, None
        if is_finished:
            del self._readings[v]
        if reading.refusal and (
            not pages.count or (reading.refusal == "missing" and pages.is_bare)
        ):
            self._refusals[v] = reading.refusal
        status = ListStatus(reading.stamp, is_finished, pages.is_whole, pages.at_most)
        marks, ids = self._invalidated, self.graph.ids
        changed = [
            u for u in (listed if marks else ()) if marks.get(ids[u], 0) >= status.stamp.time
        ]
        self.add(v, listed, status, changed)
        return listed

    def _count_hits(self, lists: int) -> bool:
        self.run.stats.cache_hits += lists
        return lists > 0

    def _stamp(self, v: int) -> Stamp | None:
        if v in self.lists:
            return self.lists[v].stamp
        return self._readings[v].stamp if v in self._readings else None

    def _time_of(self, v: int) -> float:
        return math.inf if (stamp := self._stamp(v)) is None else stamp.time
