"""All that a session knows of its graph, under one version.

Invariants 1 to 3 are those of `SearchState`, whose version this is. Each part states its own:

- `pages`: replies on their way into the known graph.
- `dates`: when the oldest list behind a value was read.
- `arrays`: the whole graph, where the source can give it.
- `values`: the derived values in the memo, and the changes that other processes make.
- `crawl`: the lists in the memo, for a costly source.
- `trust`: how far the lists of a crawl are believed.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext

from localcore.cache.memo import Memo
from localcore.engine.run import Run
from localcore.engine.state.arrays import HeldArrays
from localcore.engine.state.crawl import StoredCrawl
from localcore.engine.state.dates import Dates
from localcore.engine.state.pages import Pages
from localcore.engine.state.trust import Trust, values_tag
from localcore.engine.state.values import SharedValues
from localcore.records import Number, Status
from localcore.search.graph import COMPLETE
from localcore.search.state import SearchState
from localcore.sources.client import SourceClient
from localcore.sources.protocol import Vertex

_BYTES_PER_EDGE, _BYTES_PER_VERTEX = 130, 500
# Memory is emptied past the first size, or past the second if no memo holds the costly lists.
BYTES_HELD, _BYTES_HELD_IF_IRREPLACEABLE = 150 << 20, 1000 << 20


class GraphState:
    def __init__(self, run: Run, client: SourceClient, memo: Memo | None, offline: bool) -> None:
        abilities = client.abilities
        self.run, self.direction = run, abilities.direction
        self.known = SearchState(abilities.is_directed, abilities.is_weighted)
        self.graph, self.bounds, self.lists = self.known.graph, self.known.bounds, self.known.lists
        self.pages, self.dates = Pages(self), Dates(self)
        self.arrays = HeldArrays(self, client)
        self.values = (
            None if memo is None else SharedValues(self, memo, values_tag(abilities.vouches))
        )
        self.crawl: StoredCrawl | None = None
        if self.values and abilities.costly:  # A local list is quicker to read again than to store.
            self.crawl = StoredCrawl(self, self.values, offline)
        self.has_batches, self.is_web = abilities.batch_size > 1, abilities.is_web
        self.trust = None if abilities.vouches is None else Trust(self, abilities.vouches)
        is_irreplaceable = abilities.costly and memo is None
        self._bytes_allowed = _BYTES_HELD_IF_IRREPLACEABLE if is_irreplaceable else BYTES_HELD
        self._degree_unavailable: set[int] = set()
        """Vertices whose degree the source was asked for, in vain."""
        if self.trust and self.crawl and self.trust.arcs.is_checked:
            self.crawl.load_disputed()  # A run that vouched, or an earlier release, judged none.

    @property
    def version(self) -> int:
        return self.known.version

    @property
    def bytes_held(self) -> int:
        """A rough figure."""
        size = self.graph.edges * _BYTES_PER_EDGE + len(self.graph.ids) * _BYTES_PER_VERTEX
        return 2 * size if self.graph.is_weighted else size

    @property
    def is_full(self) -> bool:
        """Preloaded lists alone never make it full, or each query would load them again."""
        held, preloaded = self.bytes_held, self.crawl.bytes_preloaded if self.crawl else 0
        return held > self._bytes_allowed and held - preloaded > self._bytes_allowed // 2

    # What a query ends with

    def refusal(self, v: int) -> Status | None:
        """Why nothing at all of v's list could be read, if that is so."""
        if v in self.pages.failures and v not in self.lists:
            return "error"
        if self.is_web and self.trust and self.trust.lengths.looks_private(v):
            return "hidden"
        return self.pages.refusals.get(v)

    def status(self, v: int, is_answered: bool, is_cut_short: bool) -> Status:
        """The status of a query about v."""
        return self.refusal(v) or ("ok" if is_answered else "budget" if is_cut_short else "partial")

    def audit(self, vertices: Sequence[int]) -> bool:
        """Whether these vertices' values agree with their lists. If not, all values are dropped."""
        if not (unsound := [v for v in vertices if not self.bounds.is_consistent(v)]):
            return True
        self.known.drop_values()
        if self.values:
            self.values.record_change(None)
        if self.crawl:
            self.crawl.load_those_naming(unsound)
        return False

    def note_answer(self, vertices: Iterable[int]) -> None:
        """A query about these vertices has ended."""
        if self.values:
            if self.crawl and self.dates.oldest < self.run.started:
                self.run.stats.rest_on(self.dates.oldest)
            self.values.save_soon(v for v in vertices if self.refusal(v) != "missing")

    def save(self) -> None:
        """Store the derived values. Lists are stored as they arrive."""
        if self.values:
            self.values.save()

    async def finish_writing(self) -> None:
        """`save`, and wait for the writes that another process's lock has held up."""
        if self.values:
            await self.values.finish()

    # Learning without a request

    def learn_for_free(self, wanted: Sequence[int], with_values: bool) -> bool:
        """Learn what costs no request. False if there was nothing."""
        if self.pages.apply(wanted):
            return True
        if max(map(self.graph.state.__getitem__, wanted), default=0) >= COMPLETE:
            return True
        has_news = self.recall(wanted) if with_values else self.run.count_hits(self.load(wanted))
        return has_news or self.preload()

    def recall(self, vertices: Sequence[int]) -> bool:
        """Take in these vertices' stored values, once each. False if there was nothing."""
        if not self.values:
            return False
        # A value comes with its vertex's stored list, so that a disagreement would show.
        lists, values = self.load(vertices), self.values.recall(vertices)
        self.run.stats.value_hits += values
        return self.run.count_hits(lists + values)

    def load(self, vertices: Sequence[int]) -> int:
        """Take in what is stored of these lists. Returns how many had something new."""
        return self.crawl.load(vertices) if self.crawl else 0

    def load_more(self) -> bool:
        """Take in some stored lists that nobody has asked for. False if there are no more."""
        return self.crawl is not None and self.crawl.load_more()

    def preload(self) -> bool:
        """`load_more`, once: stored lists may save a request, or disagree with its reply."""
        return self.crawl is not None and self.crawl.preload()

    # Learning from the source

    def storing(self) -> AbstractContextManager[None]:
        """The replies that are received within this are stored together, or not at all.

        Entering it raises `Locked` while another process writes.
        """
        return self.crawl.storing() if self.crawl else nullcontext()

    def without_degree(self, vertices: Iterable[int]) -> list[int]:
        """Those for which asking the source might give one."""
        return [
            v
            for v in vertices
            if self.bounds.degree(v) is None and v not in self._degree_unavailable
        ]

    def learn_degrees(self, told: Mapping[int, int | None]) -> bool:
        """Take the degrees that the source was asked for. False if none is of use."""
        usable = [v for v in self.without_degree(told) if (told[v] or 0) >= self.graph.strength[v]]
        for v in usable:
            self.bounds.learn(v, degree=told[v])
        self._degree_unavailable.update(self.without_degree(told))
        if self.crawl:
            self.bounds.changed.update(told)
        else:  # Asking a local source again is quicker than storing them.
            self.bounds.changed.difference_update(told)
        return not self._degree_unavailable.issuperset(usable)

    # Change

    def catch_up(self) -> None:
        """Forget what other processes have found to have changed, and every value."""
        if self.crawl:
            self.crawl.notice_other_writers()
        if self.values and (changed := self.values.changes_elsewhere()):
            if self.trust:
                self.trust.catch_up()
            if self.crawl:
                self.crawl.take_changes(changed)
            else:
                self.forget(self.pages.held())
            self.dates.note_changes_taken(len(changed))

    def reconcile(self) -> None:
        """Rule on the lists that disagree, and tell other processes."""
        found = self.known.reconcile()
        if not (found.doubts or found.disputes):
            return
        self.pages.drop(older for _, older, _ in found.doubts)
        for v in found.disputes:
            self.run.report_dispute(self.graph.ids[v], is_quiet=self.is_web)
        if self.trust:
            self.trust.changes.note_doubts(found.doubts)
            self.trust.judge_disputes(found.disputes)
        if self.crawl:
            self.crawl.store_disagreements(found)
        elif self.values:
            self.values.record_change(None)

    def invalidate(self, vertices: Collection[Vertex] | None, older_than: float | None) -> None:
        """Have these lists, or all, read again; with `older_than`, only those past that age.

        While another process writes, the memo is told later.
        """
        self.run.note_invalidation(now := self.run.now())
        at, pages = now - (older_than or 0), self.pages
        if self.crawl:
            self.crawl.store_invalidation(vertices, at)
        elif self.values:
            self.values.record_change(None, at)
        if vertices is None:
            self.forget([v for v in pages.held() if not older_than or pages.time_of(v) <= at])
        else:
            for vertex in vertices:
                pages.invalidated[vertex] = max(at, pages.invalidated.get(vertex, 0))
            numbers = self.graph.number_all(vertices)
            self.mark_changed([v for v in numbers if not at < pages.time_of(v) < math.inf])
        self.reconcile()

    def forget(self, vertices: Collection[int]) -> None:
        """Make these lists unread, and drop the values that could rest on them."""
        self.pages.drop(vertices)
        self.known.forget(vertices)

    def mark_changed(self, vertices: Collection[int]) -> None:
        """Forget these lists, and doubt those that name their vertices."""
        self.pages.drop(vertices)
        self.known.mark_changed(vertices)

    # Edges

    def edges(self) -> Iterator[tuple[Vertex, Vertex]]:
        """Each edge that has been seen, once; or each vertex with each of its supporters."""
        if self.crawl:
            return self.crawl.stored.edges(self.graph.is_directed)
        return self.arrays.with_edges_read(self.graph.pairs())

    def weights_of(self, pairs: Sequence[tuple[Vertex, Vertex]]) -> list[Number] | None:
        """For vertices with one of their supporters, in the arrays or the lists in memory."""
        if not self.graph.is_weighted:
            return None
        if (whole := self.arrays.whole) is not None:
            return whole.weights_of(pairs)
        return self.graph.weights_of(pairs)

    def arcs(self) -> Iterator[tuple[Vertex, Vertex]] | None:
        """The true arcs that have been seen, once each. None where edges have no direction."""
        if self.crawl and self.crawl.memo.direction == "either":
            return self.crawl.stored.arcs()
        if not self.graph.is_directed:
            return None
        return self.edges() if self.direction == "out" else ((u, v) for v, u in self.edges())
