"""A source that ignores letter case gives `Alice` the list of `alice`, who then counts twice.

A second spelling that was only asked for is kept out of the graph, and spoils no other answer.
"""

from __future__ import annotations

from collections.abc import Sequence, Set
from typing import TYPE_CHECKING

from localcore.engine.state.trust.findings import Findings
from localcore.errors import UntrustedSource
from localcore.sources.protocol import Vertex

if TYPE_CHECKING:
    from localcore.engine.state.graph_state import GraphState


class Spellings:
    def __init__(self, state: GraphState, findings: Findings, is_checked: bool) -> None:
        self._state, self._graph, self._findings = state, state.graph, findings
        self._is_checked = is_checked
        self.second: dict[Vertex, Vertex] = {}
        """Maps each second spelling to the spelling that the source's lists use."""
        self._by_lower_case: dict[str, int] = {}
        self._twins: set[tuple[int, int]] = set()
        """Vertices with lists, whose ids differ only in case, to compare at the next review."""

    def take_findings(self) -> None:
        if self._is_checked:
            self.second = self._findings.known.get("spellings", {})

    @property
    def is_listed_twice(self) -> bool:
        """Whether some list names a second spelling."""
        numbers, adjacent = self._graph.numbers, self._graph.adjacent
        return any(adjacent[numbers[vertex]] for vertex in self.second if vertex in numbers)

    def note_list(self, v: int) -> None:
        if self._is_checked:
            first = self._by_lower_case.setdefault(str(self._graph.ids[v]).lower(), v)
            if first != v:
                self._twins.add((first, v))

    def unexplained(self, v: int, lacking: Set[int]) -> Set[int]:
        """The vertices among `lacking` that v's list does not have in another letter case."""
        ids, listed = self._graph.ids, self._graph.listed(v) if self._is_checked else ()
        by_lower_case = {str(ids[u]).lower(): u for u in listed}
        found = {u: by_lower_case.get(str(ids[u]).lower(), u) for u in lacking}
        firsts = {u: first for u, first in found.items() if first != u}
        for second, first in firsts.items():
            self._add(second, first)
        return lacking - firsts.keys()

    def review(self) -> None:
        """Take the lists of second spellings out of the graph, with the values that count them."""
        while self._twins:
            self._compare(*self._twins.pop())
        graph = self._graph
        held = (graph.numbers[second] for second in self.second if second in graph.numbers)
        if listing := list(filter(graph.listed, held)):
            self._state.forget(listing)

    def check(self, targets: Sequence[int]) -> None:
        """Raise if a second spelling is asked for, or listed."""
        graph = self._graph
        for second, first in self.second.items():
            v = graph.numbers.get(second)
            if v is not None and (graph.adjacent[v] or v in targets):
                raise UntrustedSource(
                    f"the source seems to ignore letter case: it gives {second!r} the list of "
                    f"{first!r}, so that vertex would count twice. Add --option id_case=lower; or, "
                    "if they are two vertices, --option vouch=letter-case"
                )

    def _compare(self, *pair: int) -> None:
        """The two are one vertex if their lists are alike so far, and no list names both."""
        graph, is_finished = self._graph, self._state.known.is_finished
        short, long = sorted(pair, key=lambda v: len(graph.listed(v)))
        shared, whole = graph.listed(short), graph.listed(long)
        is_alike = shared == whole if is_finished(short) else shared <= whole
        named = [v for v in pair if any(graph.lists(u, v) for u in shared)]
        if is_alike and len(shared) > 1 and len(named) < 2:
            self._add(*sorted(pair, key=lambda v: (v in named, str(graph.ids[v]).islower())))

    def _add(self, second: int, first: int) -> None:
        self.second = self.second | {self._graph.ids[second]: self._graph.ids[first]}
        self._findings.set("spellings", self.second, voids_values=True)
