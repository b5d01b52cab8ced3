"""Limits on requests and time, for one query and for the run that it is part of."""

import math
import time

from localcore.sources.protocol import OutOfBudget


class Budget:
    """A request is paid for before it is sent, so a limit is never passed."""

    def __init__(
        self, fetches: int | None, seconds: float | None, within: "Budget | None" = None
    ) -> None:
        self.spent = 0
        self._limit = math.inf if fetches is None else fetches
        self._within = within
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds
        if within is not None:
            self._deadline = min(self._deadline, within._deadline)

    @property
    def is_limited(self) -> bool:
        if self._within is not None and self._within.is_limited:
            return True
        return min(self._limit, self._deadline) < math.inf

    @property
    def is_late(self) -> bool:
        return time.monotonic() >= self._deadline

    @property
    def can_pay(self) -> bool:
        if self._within is not None and not self._within.can_pay:
            return False
        return self.spent < self._limit and not self.is_late

    @property
    def seconds_left(self) -> float | None:
        return None if self._deadline == math.inf else self._deadline - time.monotonic()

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
