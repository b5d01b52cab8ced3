"""Attempts to prove core numbers in a few lists, before they are guessed."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from localcore.likely.sample import Sample
from localcore.search.core import CoreSearch
from localcore.search.graph import COMPLETE, KnownGraph, alternating, bounded
from localcore.search.protocol import Need
from localcore.search.scopes import WholeGraph

_FIRST_BATCH = 4


class ShortProofs:
    """Runs `core`'s search on a graph of its own, into which it copies the lists that it wants.

    Other known lists would change which roots are proved, and so what a repeat draws for the rest.
    The bounds that a row shows come from the shared graph, which holds all of these lists too.
    """

    def __init__(self, sample: Sample) -> None:
        self.proved: set[int] = set()
        self.lists_read = Counter[int]()
        """For each root, beyond those of the sample."""
        self.whole_lists: list[int] = []
        """The vertices whose lists a proof has wanted, and has read to the end."""
        self._sample, self._shared = sample, sample.graph
        self._own = KnownGraph(sample.graph.is_directed)
        self._cores = WholeGraph(self._own, set())

    def attempt(self, roots: Sequence[int], allowance: float) -> Iterator[Need]:
        """Give each root up to `allowance` lists in all, unless it is seen to need many more."""
        own, sample = self._own, self._sample
        roots = [v for v in roots if v not in self.proved and self.lists_read[v] + 1 <= allowance]
        for root in roots:
            for v in root, *filter(sample.places.__contains__, self._entries(root)):
                self._copy(v)
        searches = {root: CoreSearch(self._cores, own.number(root)) for root in roots}
        while searches:
            batches = {}
            for root, search in list(searches.items()):
                lacking, left = search.ranked(), allowance - self.lists_read[root]
                if search.is_settled:
                    self.proved.add(root)
                if not lacking or left < 1 or len(lacking) > 2 * left:
                    del searches[root]
                    continue
                count = int(min(left, max(_FIRST_BATCH, self.lists_read[root] // 2)))
                batches[root] = [self._shared_number(v) for v in lacking[:count]]
                self.lists_read[root] += max(1, sum(v not in sample.places for v in batches[root]))
            wanted = alternating(*batches.values())
            while unread := [v for v in wanted if not self._has_news(v)]:
                yield Need(unread)
            for v in wanted:
                self._copy(v)
            self.whole_lists += (v for v in wanted if own.state[own.number(v)] == COMPLETE)

    def _shared_number(self, v: int) -> int:
        number = self._own.ids[v]
        assert isinstance(number, int)
        return number

    def _has_news(self, v: int) -> bool:
        shared, own = self._shared, self._own
        return shared.state[v] >= COMPLETE or shared.shown(v) > own.shown(own.number(v))

    def _entries(self, v: int) -> list[int]:
        """In an order that is the same in every run, since the search breaks ties by number."""
        entries = self._sample.entries(v)
        ordered: list[int] = entries[np.argsort(self._sample.keys(entries))].tolist()
        return ordered

    def _copy(self, v: int) -> None:
        shared, own = self._shared, self._own
        if own.state[copy := own.number(v)] < COMPLETE:
            entries = self._entries(v)
            is_whole = shared.degree(v) == len(entries)
            own.add(copy, own.number_all(entries), is_whole, bounded(shared.max_degree[v]))
            if shared.state[v] >= COMPLETE or len(entries) < shared.shown(v):
                own.close(copy)
