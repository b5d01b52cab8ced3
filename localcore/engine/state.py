"""The lists that a session holds: replies on their way to the disk and into the known graph."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field

from localcore.cache.lists import Reply, StoredLists
from localcore.cache.values import StoredValues
from localcore.errors import SourceError
from localcore.records import Stats, Status
from localcore.search.bounds import Knowledge
from localcore.search.graph import COMPLETE, UNREAD
from localcore.sources.pages import PagedList
from localcore.sources.protocol import Vertex

_log = logging.getLogger("localcore")

_BYTES_PER_EDGE, _BYTES_PER_VERTEX = 130, 600
_FAILURES_SHOWN = 5
_DISAGREEMENTS_THAT_LOOK_DIRECTED = 10
_EDGES_PRELOADED = 100_000


@dataclass
class _Reading:
    """A list that is being read."""

    listing: PagedList = field(default_factory=PagedList)
    name: str = ""
    """What its pages are stored under."""
    arrived: list[Vertex] | None = None
    """Neighbours that are saved, but not yet in the graph."""
    ended_by: Status | None = None


class Lists:
    """A reply is saved the moment that it arrives, and joins the graph on `apply`.

    The two steps let a query apply a batch in the order that it asked, whatever the order of
    arrival, which keeps its later choices, and so its request count, the same from run to run.
    """

    def __init__(
        self, stats: Stats, stored: StoredLists | None, values: StoredValues | None
    ) -> None:
        self.knowledge = Knowledge()
        self.graph = self.knowledge.graph
        self._stats, self._stored, self._values = stats, stored, values
        self._readings: dict[int, _Reading] = {}
        self._refusals: dict[int, Status] = {}
        self._failed: list[int] = []
        self._vertices_probed = 0
        self._on_disk: set[int] = set()
        self._disk_has_more = stored is not None and stored.has_any()
        self._is_preloaded = False

    @property
    def bytes_held(self) -> int:
        """A rough figure."""
        return self.graph.edges * _BYTES_PER_EDGE + len(self.graph.ids) * _BYTES_PER_VERTEX

    def refusal(self, v: int) -> Status | None:
        """Why nothing at all of v's list could be read, if that is so."""
        return self._refusals.get(v)

    def expect(self, v: int) -> None:
        """A request for v is on its way: pages that another process stores must stay out."""
        self._readings.setdefault(v, _Reading())

    def cursor(self, v: int) -> str | None:
        return self._readings[v].listing.cursor if v in self._readings else None

    def receive(self, v: int, reply: Reply | SourceError) -> None:
        """Take the answer to a request for v's next page."""
        reading = self._readings.setdefault(v, _Reading())
        number, cursor = reading.listing.pages, reading.listing.cursor
        try:
            if isinstance(reply, SourceError):
                raise reply
            self._take(reading, reply)
        except SourceError as error:
            self._report_failure(v, error)
            reading.ended_by = "error"
            return
        if self._stored is None:
            return
        if number:
            self._stored.extend(reading.name, number, cursor, reply)
        else:
            reading.name = self._stored.begin(self.graph.ids[v], reply, self._discard_values)

    def apply(self, v: int) -> bool:
        """Put what has arrived for v into the graph. False if there was nothing."""
        reading = self._readings.get(v)
        if reading is None or (reading.arrived is None and reading.ended_by is None):
            return False
        self._commit(v, reading)
        if self._disk_has_more:
            # A stored list that the new one contradicts must be found, needed or not.
            for u in self.graph.adjacent[v] & self._on_disk:
                self._load(u)
        if self.graph.max_degree[v] < self.knowledge.derived.least_degree(v):
            self.graph.contradict(v)
            self.load_naming([v])
        self._record_disputes()
        return True

    def load(self, vertices: Iterable[int]) -> bool:
        """Read from the disk what it has of these lists. False if that is nothing new."""
        loaded = sum(self._load(v) for v in vertices)
        self._stats.cache_hits += loaded
        return loaded > 0

    def preload(self) -> bool:
        """Before the first request, read stored lists in bulk: they may save it, or contradict it.

        False if there was nothing to do.
        """
        if self._is_preloaded or not self._disk_has_more or self._stored is None:
            return False
        self._is_preloaded = True
        for vertex in self._stored.vertices():
            # Empty lists count too, or they could fill the memory each time that it is emptied.
            if max(self.graph.edges, len(self.graph.ids)) > _EDGES_PRELOADED:
                break
            self.load([self.graph.number(vertex)])
        else:
            self._disk_has_more = False
        return True

    def load_naming(self, vertices: list[int]) -> None:
        """Go through the whole disk for lists that name any of `vertices`."""
        if self._disk_has_more and self._stored is not None:
            named = {self.graph.ids[v] for v in vertices}
            for vertex in self._stored.vertices():
                if not named.isdisjoint(self._stored.neighbors(vertex)):
                    self._load(self.graph.number(vertex))

    def retry_failures(self) -> None:
        """Let lists that failed be asked for again."""
        for v in self._failed:
            self._refusals.pop(v, None)
            self.graph.reopen(v)
        self._failed.clear()

    def _take(self, reading: _Reading, reply: Reply) -> None:
        if isinstance(reply, str):
            reading.ended_by = reply
        else:
            reading.arrived = reading.arrived or []
            reading.arrived += reading.listing.add(reply)

    def _commit(self, v: int, reading: _Reading) -> None:
        graph, listing = self.graph, reading.listing
        if reading.arrived is not None:
            complete = listing.finished and not listing.truncated
            graph.add(v, reading.arrived, complete=complete, at_most=listing.at_most)
        if listing.finished or reading.ended_by:
            graph.close(v)
        if reading.ended_by and not listing.pages:
            self._refusals[v] = reading.ended_by
        if reading.ended_by == "error":
            self._failed.append(v)
        elif graph.state[v] >= COMPLETE:
            del self._readings[v]
        reading.arrived = reading.ended_by = None
        self._on_disk.discard(v)
        self._probe_disk()

    def _load(self, v: int) -> bool:
        if self._stored is None or self.graph.state[v] != UNREAD or v in self._readings:
            return False
        vertex = self.graph.ids[v]
        name, begun_at, replies = self._stored.load(vertex)
        if not replies:
            return False
        if self._values is not None:
            self._values.rest_on(begun_at)
        reading = self._readings[v] = _Reading(name=name)
        for reply in replies:
            self._take(reading, reply)
        if neighbors := self._stored.disputed_neighbors(vertex):
            reading.arrived = [*(reading.arrived or ()), *neighbors]
            reading.listing.truncated, reading.listing.at_most = True, None
            self._report_dispute(v)
        self._commit(v, reading)
        self._record_disputes()
        return True

    def _probe_disk(self) -> None:
        """Find which newly seen vertices have stored lists, so that searches try those first."""
        if self._disk_has_more and self._stored is not None:
            graph = self.graph
            for v in range(self._vertices_probed, len(graph.ids)):
                if graph.state[v] == UNREAD and self._stored.has(graph.ids[v]):
                    self._on_disk.add(v)
                    graph.mark_at_hand(v)
            self._vertices_probed = len(graph.ids)

    def _discard_values(self) -> None:
        if self._values is not None:
            self._values.discard_all()

    def _record_disputes(self) -> None:
        graph = self.graph
        while graph.contradicted:
            v = graph.contradicted.pop()
            self._discard_values()
            if self._stored is not None:
                self._stored.note_dispute(graph.ids[v], [graph.ids[u] for u in graph.adjacent[v]])
            self._report_dispute(v)

    def _report_dispute(self, v: int) -> None:
        self._stats.disagreements += 1
        if self._stats.disagreements == 1:
            _log.warning(
                "lists disagree: that of %r lacks an edge that another has, so it counts as "
                "incomplete, and answers from before that was known may have trusted it",
                self.graph.ids[v],
            )
        elif self._stats.disagreements == _DISAGREEMENTS_THAT_LOOK_DIRECTED:
            _log.warning(
                "many lists disagree, so the source looks directed; make it give undirected "
                "neighbours, or describe both its outgoing and its incoming lists"
            )

    def _report_failure(self, v: int, error: SourceError) -> None:
        self._stats.failures += 1
        if self._stats.failures <= _FAILURES_SHOWN:
            _log.warning("could not read the list of %r: %s", self.graph.ids[v], error)
        if self._stats.failures == _FAILURES_SHOWN:
            _log.warning("further failures are counted, but not shown")
