"""Lists that may be capped or private, judging by their lengths. A *withheld* list stays in the
graph, but counts as incomplete. A *round* list is a longest one, whose length could be a cap.

Between reviews a search takes a round list to be whole. Most searches soon read a longer list, so
an honest source costs no more requests.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from localcore.engine.state.trust.findings import Findings
from localcore.search.state import ListStatus

if TYPE_CHECKING:
    from localcore.engine.state.graph_state import GraphState
    from localcore.engine.state.pages import Reading


def _is_round(length: int) -> bool:
    return length >= 10 and (length % 5 == 0 or length.bit_count() == 1)


def _incomplete(status: ListStatus) -> ListStatus:
    return status._replace(is_whole=False, at_most=None)


class Lengths:
    """A service may cap its outgoing and its incoming lists apart, so each side has its longest."""

    def __init__(
        self, state: GraphState, findings: Findings, doubts_round: bool, doubts_empty: bool
    ) -> None:
        self._state, self._known, self._graph = state, state.known, state.graph
        self._findings, self._doubts_round, self._doubts_empty = (
            findings,
            doubts_round,
            doubts_empty,
        )
        self.empty: set[int] = set()
        self._longest: dict[str, list[float]] = {}
        """For each side, the length of its longest list, and when that was read."""
        self._round: defaultdict[str, set[int]] = defaultdict(set)
        """For each side, the lists that end at that length, if it is round."""
        self.capped_sides: set[str] = set()
        """The sides whose round lists have been withheld."""
        self._withheld: dict[int, ListStatus] = {}
        """The withheld lists, with the statuses that the source gave them."""
        self._due: set[int] = set()
        """The empty lists that the next review is to withhold."""

    def take_findings(self) -> None:
        for side, (length, time) in self._findings.known.get("longest", {}).items():
            if time >= self._findings.not_before:
                self._note_length(side, length, time)

    def judge(self, v: int, reading: Reading, listed: list[int], status: ListStatus) -> ListStatus:
        """The status with which a part of v's list enters the graph."""
        adjacent, is_withheld = self._graph.adjacent, False
        if self._withheld:
            self._withheld.pop(v, None)
            # A list that names an empty one must contradict it, so that the older is read again.
            named = [u for u in self.empty.intersection(listed) if not adjacent[u]]
            self._restore(named)
            self._due.update(named)
        sides = reading.pages.side_lengths() if self._doubts_round else ()
        for side, length, has_gone_on, may_be_cut in sides:
            # A further page shows that the cap is above this length, which the half stands for.
            # In a batch it shows nothing, since the page may be for other lists.
            reach = length + 0.5 if has_gone_on and not self._state.has_batches else length
            self._note_length(side, reach, status.stamp.time)
            if may_be_cut and reach == self._longest[side][0] and _is_round(length):
                self._round[side].add(v)
                is_withheld |= side in self.capped_sides
            elif v in self._round[side]:
                self._round[side].remove(v)
        if status.is_whole and not reading.pages.has_ids:
            self.empty.add(v)
            if adjacent[v] or reading.former:  # It enters whole, to contradict those lists.
                self._due.add(v)
            else:
                is_withheld = self._doubts_empty
        elif v in self.empty:
            self.empty.remove(v)
        if is_withheld:
            self._withheld[v] = status
        return _incomplete(status) if is_withheld else status

    def explains(self, v: int) -> bool:
        """Whether v's list may lack an edge because it is private or capped."""
        is_round = any(v in lists for lists in self._round.values())
        if is_round:
            self._withhold([v])  # If a longer list restores it, it is disputed again.
        return is_round or v in self.empty

    def review(self) -> None:
        """Withhold the lists that are still round or empty."""
        if any(self._round.values()):
            self._findings.read()  # Another process may have read a longer list.
            self.take_findings()
            self._state.reconcile()
        for side, lists in self._round.items():
            if lists and side not in self.capped_sides:
                self.capped_sides.add(side)
                self._withhold(lists)
        if self._longest:
            self._findings.set("longest", self._findings.known.get("longest", {}) | self._longest)
        if self._due:
            self._withhold(self._due & self.empty if self._doubts_empty else ())
            self._due.clear()

    def looks_private(self, v: int) -> bool:
        """Whether v's list is empty, and another names v."""
        return v in self.empty and bool(self._graph.adjacent[v]) and v in self._known.lists

    def withholds(self, v: int) -> bool:
        return v in self._withheld and v in self._known.lists

    def may_keep_open(self, targets: Sequence[int]) -> bool:
        """Whether a withheld list may be why a question about these vertices has no answer."""
        is_refused = any(map(self._state.refusal, targets))
        return not is_refused and (bool(self.capped_sides) or any(map(self.withholds, targets)))

    def explain(self, vertices: Iterable[int]) -> None:
        """Say, once in a run, which option would give these vertices upper bounds."""
        warn_once, withheld = self._state.run.warn_once, set(filter(self.withholds, vertices))
        if empty := [v for v in withheld & self.empty if not self._graph.adjacent[v]]:
            warn_once(
                "the list of %r is empty, as a private one may be, so it has no upper bound; if "
                "this service never hides a list in that way, add --option vouch=empty-lists",
                self._graph.ids[min(empty)],
            )
        if self.capped_sides and (withheld - self.empty or not withheld):
            warn_once(
                "the longest list has exactly %d ids, so the service may cut lists there, and such "
                "lists count as incomplete; if it does not, add --option vouch=round-lengths",
                self._longest[min(self.capped_sides)][0],
            )

    def _note_length(self, side: str, length: float, time: float) -> None:
        if side not in self._longest or length > self._longest[side][0]:
            self._longest[side] = [length, time]
            self.capped_sides.discard(side)
            others = (self._round[other] for other in self.capped_sides)
            self._restore(self._round.pop(side, set()).difference(*others))

    def _withhold(self, vertices: Iterable[int]) -> None:
        lists = self._known.lists
        fresh = {v: lists[v] for v in vertices if v in lists and v not in self._withheld}
        self._withheld |= fresh
        self._known.restate({v: _incomplete(status) for v, status in fresh.items()})

    def _restore(self, vertices: Iterable[int]) -> None:
        self._known.restate({v: self._withheld.pop(v) for v in vertices if self.withholds(v)})
