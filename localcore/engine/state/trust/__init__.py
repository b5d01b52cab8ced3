"""How far the lists of a crawl are believed, given all that has been read.

`review` runs before each answer. Afterwards these invariants hold, unless the user has vouched:

9.  `lengths`: a list is not whole if it ends at a round length and none is longer, since it may be
    capped; or if it is empty, since it may be private.
10. `arcs`: no answer is given once one list names another that lacks it, and 9 does not explain
    that, unless a second reading shows that the edge has changed.
11. `spellings`: no vertex is in the graph under two letter cases.
12. `changes`: once most of the stored lists that were checked have changed, all are invalid.

A function or an adapter of the user's is checked only for 10.

Findings are stored in the memo, and hold for later runs. A stored value is tagged with the checks
that it has passed, so a run that vouches for less does not use it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from typing import TYPE_CHECKING

from localcore.engine.state.trust.arcs import OneWayArcs
from localcore.engine.state.trust.changes import WideChange
from localcore.engine.state.trust.findings import Findings
from localcore.engine.state.trust.lengths import Lengths
from localcore.engine.state.trust.spellings import Spellings
from localcore.sources.protocol import DIRECTED

if TYPE_CHECKING:
    from localcore.engine.state.graph_state import GraphState


def values_tag(vouches: Set[str] | None) -> str:
    """Names the checks that stored values have passed. `undirected` only refuses, and has none."""
    checks = ("empty-lists", "letter-case", "round-lengths")
    return "" if vouches is None else "".join(f"{name}:" for name in checks if name not in vouches)


class Trust:
    def __init__(self, state: GraphState, vouches: Set[str]) -> None:
        if state.direction in DIRECTED:  # Such lists cannot disagree, and many are empty.
            vouches = {*vouches, "undirected", "letter-case", "empty-lists"}
        self._state, self._findings = state, Findings(state)
        self.lengths = Lengths(
            state, self._findings, "round-lengths" not in vouches, "empty-lists" not in vouches
        )
        self.arcs = OneWayArcs(state, self._findings, self.lengths, "undirected" not in vouches)
        self.spellings = Spellings(state, self._findings, "letter-case" not in vouches)
        self.queries_waiting = 0
        """How many queries wait for others to read a list that may settle a suspicion."""
        self.catch_up()
        self.changes = WideChange(state, self._findings, "old-lists" not in vouches)

    def catch_up(self) -> None:
        """Take in what other processes have found."""
        self._findings.read()
        for part in self.lengths, self.arcs, self.spellings:
            part.take_findings()

    def judge_disputes(self, disputes: Mapping[int, Set[int]]) -> None:
        """`disputes` maps a vertex to the vertices that list it, but that its own list lacks."""
        for v, others in disputes.items():
            if (others := self.spellings.unexplained(v, others)) and not self.lengths.explains(v):
                self.arcs.add(others, v)

    def review(self, targets: Sequence[int]) -> bool:
        """Make the invariants hold, or raise. Returns whether some lists are to be read again."""
        version = self._state.version
        self.spellings.review()
        self.spellings.check(targets)
        self.arcs.review()
        self.changes.review()
        has_lists_to_read = self._state.version != version
        self.lengths.review()
        return has_lists_to_read

    def drop_doubtful_values(self) -> None:
        """Call this before values are stored, since a run may end before its next `review`."""
        self.spellings.review()
        self.lengths.review()

    @property
    def may_refuse(self) -> bool:
        """Whether a review of any answer might raise."""
        return self.arcs.look_directed or self.spellings.is_listed_twice
