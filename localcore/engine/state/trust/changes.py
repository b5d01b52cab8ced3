"""A crawl whose graph has changed so widely that its unchecked lists cannot be believed."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

from localcore.cache.lists import StoredList

if TYPE_CHECKING:
    from localcore.engine.state.graph_state import GraphState

_WIDE, _WIDE_IN_A_SMALL_CRAWL = 10, 3
"""Fewer changed lists prove nothing. A crawl is small if they are a quarter of it."""


class WideChange:
    def __init__(self, state: GraphState, is_checked: bool) -> None:
        self._state, self._run, self._is_checked = state, state.run, is_checked
        self._expected: set[int] = set()
        self._changed = self._changed_at_review = 0

    def note_outdated(self, v: int, stored: StoredList) -> None:
        """A change in a list that was invalid, or past `max_age`, says nothing of the others."""
        if stored.is_invalid or stored.stamp.time < self._run.not_before < self._run.started:
            self._expected.add(v)

    def note_change(self, v: int) -> None:
        """Its stored list has been read again, and differs."""
        self._changed += self._is_checked and v not in self._expected

    def review(self) -> None:
        run, crawl, changed = self._run, self._state.crawl, self._changed
        if changed == self._changed_at_review or run.has_renewed_all or not crawl:
            return
        self._changed_at_review = changed
        is_small = crawl.stored.count(most=4 * _WIDE) <= 4 * changed
        if changed < (_WIDE_IN_A_SMALL_CRAWL if is_small else _WIDE):
            return
        if changed > (unchanged := run.stats.unchanged_lists + self._count_confirmed(changed)):
            run.has_renewed_all = True
            logging.getLogger("localcore").warning(
                "%d of the %d stored lists that were checked have changed, so the others will be "
                "read again too; --option vouch=old-lists would have kept them in use",
                changed,
                changed + unchanged,
            )
            self._state.invalidate(None, older_than=run.now() - run.started)

    def _count_confirmed(self, most: int) -> int:
        """The lists of earlier runs that share an edge with a list of this run."""
        graph, started, lists = self._state.graph, self._run.started, self._state.lists
        confirmed: set[int] = set()
        for v, status in reversed(lists.items()):  # This run's are mostly the last.
            if status.stamp.time >= started:
                old = (u for u in graph.listed(v) if u in lists and lists[u].stamp.time < started)
                confirmed.update(u for u in old if graph.lists(u, v))
                if len(confirmed) >= most:
                    break
        return len(confirmed)
