"""One use of the arrays, and the fetches that its rows are charged for it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from localcore.engine.arrays.whole import WholeArrays
from localcore.engine.session import Session


@dataclass
class ArrayUse:
    """A list that a kernel reads is a fetch. The rows of a batch share those fetches evenly."""

    session: Session
    whole: WholeArrays
    fetches: list[int]
    """What each row has cost so far."""
    rows_in_batch: int
    """These rows, and those of their batch that are still to come."""
    max_fetches: int | None
    """For each row."""

    def charge(self, lists: int, rows: Iterable[int] = (0,)) -> None:
        """Add to the `fetches` of these rows. Later rows of the batch are left their share."""
        whole, run = self.whole, self.session.budget
        if self.max_fetches is not None or run.fetches_left < math.inf:
            lists = min(lists, lists_unpaid(self.session, whole) - whole.lists_owed)
        whole.lists_owed += max(0, lists)
        if not (whole.lists_owed and (payers := list(rows))):
            return
        due = math.ceil(whole.lists_owed * len(self.fetches) / self.rows_in_batch)
        share, extra = divmod(int(min(due, run.fetches_left)), len(payers))
        before = sum(self.fetches)
        for place, row in enumerate(payers):
            self.fetches[row] += share + (place < extra)
        if self.max_fetches is not None:
            self.fetches[:] = [min(fetches, self.max_fetches) for fetches in self.fetches]
        paid = sum(self.fetches) - before
        whole.lists_owed -= paid
        pay_for(self.session, whole, paid)

    def decompose(self, rows: Iterable[int] = (0,)) -> None:
        """Compute `whole.cores()`, and charge its lists to these rows unless it was known."""
        lists = self.whole.size if self.whole.known_cores is None else 0
        self.whole.cores()
        self.charge(lists, rows)


def lists_unpaid(session: Session, whole: WholeArrays) -> int:
    """The lists that no row has been charged for. Under a limit, a pass costs only these."""
    return max(0, whole.size - whole.lists_charged - len(session.state.lists))


def pay_for(session: Session, whole: WholeArrays, lists: int) -> None:
    whole.lists_charged += lists
    session.budget.record(lists)
    session.stats.requests += lists
