"""Whether a vertex is in the (α, β)-core of a two-sided graph: by a search, and from the arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from localcore.engine.arguments import whole_number
from localcore.engine.arrays import blocks
from localcore.engine.arrays.rows import locate
from localcore.engine.arrays.use import ArrayUse
from localcore.engine.arrays.whole import WholeArrays
from localcore.engine.drive import drive
from localcore.engine.fetch.budget import Budget
from localcore.engine.questions import CoreQuestion, RowQuestion
from localcore.engine.searches.rows import finish
from localcore.engine.session import Session
from localcore.errors import UsageError
from localcore.records import Membership
from localcore.search.graph import UNREAD
from localcore.search.sides import MembershipSearch, SidedScope
from localcore.sources.protocol import Vertex

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from localcore.kernels.csr import Ints

Needs: TypeAlias = tuple[int, int]
"""How many neighbours a left vertex needs, and a right one."""

_MOST_NEEDED = 1 << 40
"""Above any degree, so every larger need gives the same core."""


def core_question(
    max_fetches: int | None, max_seconds: float | None, at_least: Any
) -> RowQuestion[Any]:
    if isinstance(at_least, tuple | list):
        return MembershipQuestion(max_fetches, max_seconds, checked_needs("at_least", at_least))
    return CoreQuestion(max_fetches, max_seconds, at_least)


def checked_needs(name: str, pair: Sequence[object]) -> Needs:
    if len(pair) != 2:
        raise UsageError(f"{name} takes one number, or two: for the left side and for the right")
    left, right = (min(whole_number(name, need), _MOST_NEEDED) for need in pair)
    return left, right


@dataclass(frozen=True)
class MembershipQuestion(RowQuestion[Membership]):
    needs: Needs
    record = Membership

    def check(self, session: Session) -> None:
        refuse_weights(session)

    async def search(self, session: Session, subject: Vertex, budget: Budget) -> Membership:
        state, client, root = session.state, session.client, session.number(subject)
        graph, side = state.graph, client.side(state.graph.ids[root])
        # A side that needs nothing supports the other as well as one that needs a single edge.
        needs = max(1, self.needs[0]), max(1, self.needs[1])
        level = needs[0] * needs[1] if side is not None and self.needs[side] else 0

        def start() -> MembershipSearch:
            if needs not in (scopes := state.bounds.sided):
                scopes[needs] = SidedScope(graph, state.bounds.degrees, needs, client.known_side)
            return MembershipSearch(scopes[needs] if level else state.bounds.cores, root, level)

        search, is_cut_short = await drive(session, start, budget, f"core {self.needs}")
        lower, upper = search.bounds
        may_not_exist = graph.state[root] == UNREAD and not graph.dependents[root]
        is_settled = search.is_settled and (lower > 0 or upper < level or not may_not_exist)
        status = finish(session, subject, root, is_settled, is_cut_short)
        is_decided = is_settled and status != "missing" and (level > 0 or status == "ok")
        if status != "missing":
            client.check_sides(graph.ids[root], (graph.ids[u] for u in graph.adjacent[root]))
        member = lower >= level if is_decided else None
        as_of = session.as_of(root, own_list_only=status == "missing")
        return Membership(subject, state.bounds.degree(root), member, budget.spent, status, as_of)

    def from_arrays(self, use: ArrayUse, subjects: Sequence[Vertex]) -> list[Membership]:
        whole, (rows, positions) = use.whole, locate(use, subjects, ())
        found = {}
        if rows:
            lists = whole.size * self.passes(whole, 1)
            members = sided_core(use.session, whole, self.needs)[positions].tolist()
            use.charge(lists, rows)
            found = dict(
                zip(rows, zip(whole.degrees(positions), members, strict=True), strict=True)
            )
        return [
            Membership(vertex, *found[row], fetches, "ok")
            if row in found
            else Membership(vertex, None, None, fetches, "missing")
            for row, (vertex, fetches) in enumerate(zip(subjects, use.fetches, strict=True))
        ]

    def of_all(self, session: Session, whole: WholeArrays) -> Iterator[blocks.Block]:
        is_member = sided_core(session, whole, self.needs)
        for positions in blocks.positions_of_all(whole):
            yield {
                "vertex": whole.vertices(positions),
                "degree": whole.degrees(positions),
                "member": is_member[positions].tolist(),
                "fetches": [1] * len(positions),
                "status": ["ok"] * len(positions),
            }

    def passes(self, whole: WholeArrays, count: int) -> int:
        return int(self.needs not in whole.sided_cores)

    def unasked(self, vertex: Vertex) -> Membership:
        return Membership(vertex, None, None, 0, "budget")

    def upper(self, row: Membership) -> float | None:
        return row.degree


def refuse_weights(session: Session) -> None:
    if session.state.graph.is_weighted:
        raise UsageError(
            "a pair of thresholds counts edges, so it cannot use --weight or --direction all; "
            "drop that, or give one threshold"
        )


def sided_core(session: Session, whole: WholeArrays, needs: Needs) -> NDArray[np.bool_]:
    """Marks its members."""
    import numpy as np

    from localcore.kernels.onion import falling_rounds

    if needs not in whole.sided_cores:
        spare = np.diff(whole.offsets) - np.take(needs, sides_of(session, whole)) + 1
        rounds = falling_rounds(whole.dependents or (whole.offsets, whole.targets), spare)
        whole.sided_cores = {needs: rounds == 0}
    is_member: NDArray[np.bool_] = whole.sided_cores[needs]
    return is_member


def sides_of(session: Session, whole: WholeArrays) -> Ints:
    """Every vertex's side. Refuses a graph that is not two-sided."""
    import numpy as np

    from localcore.kernels.csr import arcs
    from localcore.kernels.csr import blocks as slices

    if whole.sides is None and hasattr(whole.ids, "sides"):  # An index knows them all at once.
        whole.sides = whole.ids.sides()
    if whole.sides is None:
        client, everyone = session.client, np.arange(whole.size)
        ids = (
            vertex for part in slices(whole.size) for vertex in whole.ids.vertices(everyone[part])
        )
        sides = np.fromiter(map(client.known_side, ids), np.uint8, whole.size)
        for tails, heads in arcs((whole.offsets, whole.targets), everyone):
            for at in np.flatnonzero(sides.take(tails) == sides.take(heads))[:1]:
                tail, head = whole.ids.vertices(np.array([tails[at], heads[at]]))
                client.check_sides(tail, [head])
        whole.sides = sides
    return whole.sides
