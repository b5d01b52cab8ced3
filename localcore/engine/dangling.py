"""The warning that a list names a vertex which the source does not know."""

import logging
from collections.abc import Iterable
from weakref import WeakSet

from localcore.engine.run import Run
from localcore.engine.state import GraphState

_warned = WeakSet[Run]()


def warn_of_dangling(state: GraphState, vertices: Iterable[int]) -> None:
    """Once in a run, if one of these is missing and yet in some list."""
    if state.run in _warned:
        return
    for v in vertices:
        if state.refusal(v) == "missing" and state.graph.dependents[v]:
            _warned.add(state.run)
            logging.getLogger("localcore").warning(
                "%r is missing, but other vertices list it; such a vertex counts as their "
                "neighbour, with a list that cannot be read",
                state.graph.ids[v],
            )
            return
