"""One account's quota in the service's own units, as its replies report it."""

import math
import statistics
import time
from collections import deque
from typing import NamedTuple

_COSTS_KEPT = 16
_FRESH_SECONDS = 10
"""After longer than this, a drop in the quota may be due to other programs that use the token."""
_USUAL_WINDOWS = (1, 10, 60, 300, 900, 3600, 86_400)


class Ticket(NamedTuple):
    """How things stood when a request was sent."""

    number: int
    left: float | None
    """The quota that was left, if it had just been reported."""
    is_alone: bool


class Allowance(NamedTuple):
    """A quota in requests: so many are `left` for `wait` seconds, then `each` in each `window`."""

    left: float
    wait: float
    each: float
    window: float

    def seconds_for(self, requests: float) -> float:
        if requests <= self.left:
            return 0
        return self.wait + self.window * (math.ceil((requests - self.left) / self.each) - 1)


class Quota:
    """With a `reserve`, it has room for a request only if that cannot take it below.

    Few services say what a request costs, so the cost is taken from the drop in what is left.
    """

    def __init__(self, reserve: float | None) -> None:
        self.reserve = reserve
        self.reported: float | None = None
        self.renews_at = math.inf
        self.paused_until = 0.0
        self.in_flight = 0
        self._sent = self._sent_at_report = 0
        self._reported_at = -math.inf
        self._costs = deque[float](maxlen=_COSTS_KEPT)
        """How far the quota fell during requests that had no other in flight."""
        self._drops = deque[float](maxlen=_COSTS_KEPT)
        """How far it fell during any request, which may include the cost of others."""
        self._size = self._longest_wait = 0.0
        self._has_seen_window_begin = False

    @property
    def left(self) -> float | None:
        return self.reported if time.monotonic() < self.renews_at else None

    @property
    def has_room(self) -> bool:
        if self.reserve is None:
            return True
        left = self.left
        if not self.in_flight:
            return left is None or left - max([1, *self._costs]) >= self.reserve
        if left is None or not self._drops:
            return False
        return left - (self.in_flight + 1) * max(1, *self._drops) >= self.reserve

    def rank(self, now: float) -> tuple[float, float, int]:
        """The quota of lowest rank is used next: not paused, then fullest, then least used."""
        left = math.inf if self.left is None else self.left - self.in_flight
        return max(self.paused_until, now), -left, self._sent

    def allowance(self) -> Allowance | None:
        """None unless the service has said what is left, and when that is renewed."""
        if not self._longest_wait:
            return None
        cost = (statistics.median(self._costs) if self._costs else 0) or 1
        window = self._longest_wait
        if not self._has_seen_window_begin:  # Few services state its length.
            window = next((usual for usual in _USUAL_WINDOWS if usual + 1 >= window), window)
        each = max(1, self._size / cost)
        if (left := self.left) is None or self.renews_at == math.inf:
            return Allowance(each, window, each, window)
        return Allowance(left / cost, self.renews_at - time.monotonic(), each, window)

    def pause(self, seconds: float) -> None:
        self.paused_until = max(self.paused_until, time.monotonic() + seconds)

    def take_ticket(self) -> Ticket:
        self._sent += 1
        is_fresh = time.monotonic() - self._reported_at < _FRESH_SECONDS
        return Ticket(self._sent, self.left if is_fresh else None, self.in_flight == 1)

    def note(
        self, ticket: Ticket, left: float, until_reset: float | None, size: float | None = None
    ) -> None:
        """Take in what the reply to a request says. `size` is that of a renewed quota."""
        self._size = max(self._size, size or left + 1)
        self._longest_wait = max(self._longest_wait, until_reset or 0)
        self._has_seen_window_begin |= size == left + 1
        if ticket.left is not None and (drop := ticket.left - left) >= 0:
            self._drops.append(drop)
            if ticket.is_alone and ticket.number == self._sent:
                self._costs.append(drop)
        # Replies overtake each other, so only a request sent after the last report may raise it.
        if self.left is None or left <= self.left or ticket.number > self._sent_at_report:
            self.reported, self._sent_at_report = left, self._sent
            self._reported_at = now = time.monotonic()
            self.renews_at = now + until_reset if until_reset and until_reset > 0 else math.inf
