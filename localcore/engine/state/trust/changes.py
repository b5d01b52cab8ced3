"""A crawl whose graph has changed so widely that its unchecked lists cannot be believed."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from typing import TYPE_CHECKING

from localcore.cache.lists import StoredList
from localcore.engine.state.trust.findings import Findings
from localcore.search.state import Stamp

if TYPE_CHECKING:
    from localcore.engine.state.graph_state import GraphState

_WIDE, _WIDE_IN_A_SMALL_CRAWL = 10, 3
"""The fewest changed lists that count as a wide change; the second, if a quarter of the crawl."""


class WideChange:
    """Keeps a tally of the stored lists that runs have checked, and of those that had changed.

    The tally carries over to the next run while most have changed, and otherwise starts again.
    """

    def __init__(self, state: GraphState, findings: Findings, is_checked: bool) -> None:
        self._state, self._run, self._is_checked = state, state.run, is_checked
        self._findings = findings
        self._earlier: tuple[float, int, int] = state.run.started, 0, 0
        """When the tally began, and how many lists earlier runs found changed and unchanged."""
        if (tally := findings.known.get("changes")) and tally[0] >= findings.not_before:
            self._earlier = tuple(tally)
        self._expected: set[int] = set()
        self._changed = self._changed_at_review = 0
        self._contradicting: set[int] = set()
        self._contradicted: set[int] = set()

    def note_outdated(self, v: int, stored: StoredList) -> None:
        """A change in a list that was invalid, or past `max_age`, says nothing of the others."""
        if stored.is_invalid or stored.stamp.time < self._run.not_before < self._run.started:
            self._expected.add(v)

    def note_change(self, v: int) -> None:
        """v's stored list has been read again, and differs."""
        self._changed += v not in self._expected

    def note_doubts(self, doubts: Iterable[tuple[int, int, Stamp]]) -> None:
        """A stored list that a new one contradicts has changed, even if it is not read again."""
        for newer, older, stamp in doubts:
            if stamp.time < self._run.started <= self._state.pages.time_of(newer):
                self._contradicting.add(newer)
                self._contradicted.add(older)

    def review(self) -> None:
        run, crawl = self._run, self._state.crawl
        # One new hub contradicts many lists, but is one change.
        own = max(self._changed, min(len(self._contradicting), len(self._contradicted)))
        if (
            own == self._changed_at_review
            or run.has_renewed_all
            or not (crawl and self._is_checked)
        ):
            return
        self._changed_at_review = own
        since, changed, unchanged = self._earlier
        changed += own
        unchanged += run.stats.unchanged_lists + self._count_confirmed(most=changed)
        is_small = crawl.stored.count(most=4 * _WIDE) <= 4 * changed
        is_wide = changed > unchanged and changed >= (_WIDE_IN_A_SMALL_CRAWL if is_small else _WIDE)
        goes_on = changed > unchanged and not is_wide
        self._findings.set("changes", [since, changed, unchanged] if goes_on else [])
        if is_wide:
            run.has_renewed_all = True
            logging.getLogger("localcore").warning(
                "%d of the %d stored lists that were checked have changed, so the others will be "
                "read again too; --option vouch=old-lists would have kept them in use",
                changed,
                changed + unchanged,
            )
            self._state.invalidate(None, older_than=run.now() - since)

    def _count_confirmed(self, most: int) -> int:
        """Count the lists from before the tally that share an edge with a list of this run."""
        graph, lists, since = self._state.graph, self._state.lists, self._earlier[0]
        confirmed: set[int] = set()
        for v, status in reversed(lists.items()):  # This run's are mostly the last.
            if status.stamp.time >= self._run.started:
                old = (u for u in graph.listed(v) if u in lists and lists[u].stamp.time < since)
                confirmed.update(u for u in old if graph.lists(u, v))
                if len(confirmed) >= most:
                    break
        return len(confirmed)
