"""What is known about the source itself, by name."""

from __future__ import annotations

from typing import TYPE_CHECKING

from localcore.cache.lists import read_dates

if TYPE_CHECKING:
    from localcore.engine.state.graph_state import GraphState


class Findings:
    """Kept in the run, which outlasts a state that is emptied, and in the memo if there is one."""

    def __init__(self, state: GraphState) -> None:
        self.known, self._values = state.run.findings, state.values
        dates = read_dates(state.values.memo.store) if state.values else None
        self.not_before = max(state.run.not_before, dates[0] if dates else state.run.started)
        """Findings from before this time rest on lists past `max_age`, or on another snapshot."""

    def read(self) -> None:
        if self._values:
            self.known.update(self._values.memo.findings.read())

    def set(self, name: str, value: object, *, voids_values: bool = False) -> None:
        """A finding that `voids_values` reaches the other processes before their next answers."""
        if self.known.get(name) != value:
            self.known[name] = value
            if self._values:
                self._values.memo.findings.add(name, value)
                if voids_values:
                    self._values.record_change(None)
