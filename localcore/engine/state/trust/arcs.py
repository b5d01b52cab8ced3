"""Edges that only one end lists: the source is directed, or it changed between the two lists."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from localcore.engine.state.trust.findings import Findings
from localcore.engine.state.trust.lengths import Lengths
from localcore.errors import UntrustedSource
from localcore.sources.ids import from_json, to_json
from localcore.sources.protocol import Vertex

if TYPE_CHECKING:
    from localcore.engine.state.graph_state import GraphState

_MOST_KEPT = 100
_ADVICE_FOR_A_SERVICE = (
    "Say which arcs the lists hold, with --direction out or --direction in, or describe both lists "
    "in a .toml file. If the service cuts lists short, describe max_items; if such gaps are rare "
    "accidents, add --option vouch=undirected"
)
_ADVICE_FOR_OWN_CODE = (
    "Say which arcs the lists hold, with the option direction, 'out' or 'in'; or give the "
    "neighbours on both sides, under a new cache_key. If such gaps are rare accidents, give a "
    "function options={'vouch': 'undirected'}, or an adapter the attribute vouches = None"
)


class OneWayArcs:
    """An arc is a pair of ids: the one whose list has it, and the one whose list lacks it."""

    def __init__(
        self, state: GraphState, findings: Findings, lengths: Lengths, is_checked: bool
    ) -> None:
        self._state, self._findings, self._lengths = state, findings, lengths
        self.is_checked = is_checked
        self.unconfirmed: list[list[Vertex]] = []
        """The arcs whose two lists are still to be read a second time."""
        self._invalidated: list[list[Vertex]] = []

    def take_findings(self) -> None:
        if self.is_checked:
            self.unconfirmed = list(map(self._loaded, self._findings.known.get("one-way", [])))

    @property
    def look_directed(self) -> bool:
        return self.is_checked and ("directed" in self._findings.known or bool(self.unconfirmed))

    def add(self, listers: Iterable[int], lacker: int) -> None:
        if self.is_checked and len(self.unconfirmed) < _MOST_KEPT:
            ids = self._state.graph.ids
            arcs = ([ids[u], ids[lacker]] for u in listers)
            self._keep(self.unconfirmed + [arc for arc in arcs if arc not in self.unconfirmed])

    def begin_second_reading(self) -> list[int]:
        """The ends of the first unconfirmed arc, whose lists the caller is to read."""
        if "directed" in self._findings.known:
            self.review()
        ends = self._state.graph.number_all(arc := self.unconfirmed[0])
        if arc not in self._invalidated and self._is_one_way(*ends) is not False:
            self._invalidated.append(arc)
            self._state.invalidate(arc, None)
        return ends

    def end_second_reading(self, ends: Sequence[int]) -> None:
        """Raise, unless the two lists now agree."""
        arc, is_one_way = [self._state.graph.ids[v] for v in ends], self._is_one_way(*ends)
        if is_one_way is False:
            self._keep([other for other in self.unconfirmed if other != arc])
            return
        if is_one_way:
            self._findings.set("directed", self._storable(arc), voids_values=True)
        self.review()

    def review(self) -> None:
        if self.look_directed:
            confirmed = self._findings.known.get("directed")
            lister, lacker = self._loaded(confirmed) if confirmed else self.unconfirmed[0]
            advice = _ADVICE_FOR_A_SERVICE if self._state.is_web else _ADVICE_FOR_OWN_CODE
            check = (
                "" if confirmed else ". A run that may send requests first reads both lists again"
            )
            raise UntrustedSource(
                f"the source looks directed: {lister!r} lists {lacker!r}, but {lacker!r} does not "
                f"list {lister!r}, so any upper bound, even one given before, may be too low. "
                f"{advice}{check}"
            )

    def _keep(self, arcs: list[list[Vertex]]) -> None:
        self.unconfirmed = arcs[:_MOST_KEPT]
        self._findings.set("one-way", list(map(self._storable, self.unconfirmed)))

    def _storable(self, arc: list[Vertex]) -> Sequence[object]:
        """With no memo, an id need have no form in JSON."""
        return list(map(to_json, arc)) if self._state.values else arc

    def _loaded(self, arc: list[Vertex]) -> list[Vertex]:
        return list(map(from_json, arc)) if self._state.values else arc

    def _is_one_way(self, u: int, v: int) -> bool | None:
        """Whether u lists v, and v's whole list lacks u. None until both are read."""
        known = self._state.known
        if not (known.is_finished(u) and known.is_finished(v)):
            return None
        is_whole = known.lists[v].is_whole and v not in self._lengths.empty
        return is_whole and v in known.listed(u) and u not in known.listed(v)
