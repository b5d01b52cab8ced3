"""Limits on requests and time, for one query and for the run that it is part of."""

import math
import sys
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeAlias

from localcore.sources.protocol import OutOfBudget

APPROXIMATE_FETCHES = 300
CORE_FETCHES, ESTIMATE_FETCHES, EXPERIMENT_FETCHES = 1_000, 10_000, 10_000
"""The default limits of one vertex, on a costly source."""
_GRACE_SECONDS = 0.25

Review: TypeAlias = Callable[[Sequence[int], int], Awaitable[None]]
"""Takes the lists and the number of degrees that a search wants. It raises to end the search."""


class Budget:
    """A request is paid for before it is sent, so a limit is never passed."""

    def __init__(
        self, fetches: int | None, seconds: float | None = None, within: "Budget | None" = None
    ) -> None:
        self.spent = 0
        self._limit = math.inf if fetches is None else min(fetches, sys.maxsize)
        self._within = within
        self._top_up: Callable[[], int] | None = None
        self.run: Budget = self if within is None else within.run
        self.is_halted = False
        """Set on the `run`'s budget when the source's own quota is used up."""
        self.pages_allowed, self.own_list_only = math.inf, False
        """What a query may still order in this round of a fair batch. Retries do not count."""
        self.review: Review | None = None if within is None else within.review
        self.start_clock(seconds)

    def half(self) -> "Budget":
        """A budget within this one, of half what it has left."""
        fetches, seconds = self.fetches_left, self.seconds_left
        return Budget(
            None if fetches == math.inf else math.ceil(fetches / 2), seconds and seconds / 2, self
        )

    def take_turn(self, spent: int, pages: float, own_list_only: bool) -> None:
        """Carry on from a vertex's earlier rounds, which the run has paid for already."""
        self.spent, self.pages_allowed, self.own_list_only = spent, pages, own_list_only

    def start_clock(self, seconds: float | None) -> None:
        is_limited = seconds is not None and seconds < sys.maxsize
        self._deadline = time.monotonic() + (seconds or 0) if is_limited else math.inf
        if self._within is not None:
            self._deadline = min(self._deadline, self._within._deadline)

    def draw_from(self, top_up: Callable[[], int]) -> None:
        """From now on, spend only the requests that `top_up` grants whenever none are left."""
        self._limit, self._top_up = self.spent, top_up

    def give_up_rest(self) -> int:
        """Returns the requests that were granted and not spent."""
        rest, self._limit = int(self._limit) - self.spent, self.spent
        return rest

    @property
    def fetches_left(self) -> float:
        own = self._limit - self.spent
        return own if self._within is None else min(own, self._within.fetches_left)

    @property
    def seconds_left(self) -> float | None:
        return None if self._deadline == math.inf else self._deadline - time.monotonic()

    @property
    def is_spent(self) -> bool:
        """Whether its own limit on requests is reached, or the source's."""
        return self.spent >= self._limit or self.run.is_halted

    @property
    def is_limited(self) -> bool:
        return min(self.fetches_left, self._deadline) < math.inf

    @property
    def is_late(self) -> bool:
        return time.monotonic() >= self._deadline

    @property
    def is_overdue(self) -> bool:
        """Whether even tightening bounds from the lists at hand must stop."""
        return time.monotonic() >= self._deadline + _GRACE_SECONDS

    @property
    def can_pay(self) -> bool:
        if self.is_late or self.is_halted:
            return False
        if self._top_up is not None and self.spent >= self._limit:
            self._limit += self._top_up()
        return self.spent < self._limit and (self._within is None or self._within.can_pay)

    def limit_reached(self) -> str:
        """For a message: the limit that was reached, and the flag that raises it."""
        if self.run.is_halted:
            return "the service's quota; run again once that is renewed"
        if self.run.is_late or self.run.fetches_left <= 0:
            flag = "--total-seconds" if self.run.is_late else "--total-fetches"
            return f"the run's limit; raise {flag}"
        if self.is_late:
            return "its time limit; raise --max-seconds"
        return f"its limit of {self._limit:,} fetches; raise --max-fetches"

    def pay(self) -> None:
        """Pay for one request, or raise `OutOfBudget`."""
        if not self.can_pay:
            raise OutOfBudget
        self.record(1)

    def record(self, requests: int) -> None:
        """Book requests, or with a negative number give back ones that were never sent."""
        self.spent += requests
        if self._within is not None:
            self._within.record(requests)
