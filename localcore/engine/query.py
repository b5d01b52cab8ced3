"""The questions that are put to a session, as searches for the drive loop. Ask within `in_use`."""

from collections.abc import Callable, Sequence

from localcore.engine.budget import Budget
from localcore.engine.drive import BeforeReading, Outcome, S, drive
from localcore.engine.session import Session
from localcore.records import CoreNumber, Estimate, Status
from localcore.search.core import CoreSearch
from localcore.search.graph import COMPLETE, bounded
from localcore.search.k_hat import KHatSearch
from localcore.search.protocol import WholeLists
from localcore.search.scopes import Ball
from localcore.sources.protocol import Vertex


async def read_lists(session: Session, vertices: Sequence[int], budget: Budget) -> list[Status]:
    """Read whole lists into the known graph, together. ``ok`` means that one is complete."""
    state, graph = session.state, session.state.graph
    await drive(session, lambda: WholeLists(graph, vertices), budget)
    state.note_answer(())
    return [
        state.status(v, graph.state[v] == COMPLETE, graph.state[v] < COMPLETE) for v in vertices
    ]


class Query:
    """One question about one vertex."""

    def __init__(
        self,
        session: Session,
        vertex: Vertex,
        budget: Budget,
        before_reading: BeforeReading | None = None,
    ) -> None:
        self._session, self._vertex, self._budget = session, vertex, budget
        self._before_reading = before_reading
        self._state = session.state
        (self._root,) = session.numbers([vertex])
        self._is_cut_short = False

    async def estimate(self, delta: int, induced: bool) -> Estimate:
        state, root, version = self._state, self._root, None
        while version != state.version:
            self._is_cut_short = False
            search, _ = await self._drive(
                f"k_hat {delta}", lambda: KHatSearch(state.bounds.k_hat, root, delta)
            )
            version = state.version
            k_breve, is_final = await self._k_breve(delta) if induced else (None, True)
        values = state.bounds.degree(root), bounded(state.bounds.k_hat.high(root, delta)), k_breve
        status = self._finish(search.is_settled and is_final)
        if state.refusal(root):
            values = None, None, None
        return Estimate(self._vertex, delta, *values, self._budget.spent, status)

    async def core(self, at_least: int | None) -> CoreNumber:
        state, root = self._state, self._root
        search, _ = await self._drive(
            f"core {at_least}", lambda: CoreSearch(state.bounds.cores, root, at_least)
        )
        degree, (lower, upper) = state.bounds.degree(root), search.bounds
        status = self._finish(search.is_settled)
        is_unknown = status == "missing" or (status in ("hidden", "error") and lower == 0)
        bounds = None if is_unknown else lower, bounded(upper)
        return CoreNumber(self._vertex, degree, *bounds, lower == upper, self._budget.spent, status)

    async def _k_breve(self, delta: int) -> tuple[int, bool]:
        """A lower bound on the core number, and whether it is the paper's value."""
        state, root, name = self._state, self._root, f"k_breve {delta}"
        if delta == 0:
            return 0, True
        if delta in (finished := state.bounds.k_breve.get(root, {})):
            return finished[delta], True
        if self._budget.is_overdue:
            self._is_cut_short = True
            return state.graph.least_core(root), False
        state.bounds.learn(root, core=(0, state.bounds.k_hat.high(root, delta)))
        search, _ = await self._drive(
            name, lambda: CoreSearch(Ball(state.bounds.cores, root, delta), root)
        )
        lower, upper = search.bounds
        if name in (dead_ends := state.bounds.dead_ends.get(root, {})):
            lower = dead_ends[name] = max(lower, dead_ends[name])
        if lower == upper:
            state.bounds.learn(root, k_breve=[(delta, lower)], core=(lower, None))
        return lower, lower == upper

    async def _drive(self, name: str, start: Callable[[], S]) -> Outcome[S]:
        outcome = await drive(
            self._session, start, self._budget, name=name, before_reading=self._before_reading
        )
        self._is_cut_short |= outcome.is_cut_short
        return outcome

    def _finish(self, is_answered: bool) -> Status:
        status = self._state.status(self._root, is_answered, self._is_cut_short)
        if status == "missing":
            self._session.client.suggest(self._vertex)
        self._state.note_answer([self._root])
        return status
