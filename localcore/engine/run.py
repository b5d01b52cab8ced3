"""One run: which stored lists it accepts, and its account of what it has read."""

import logging
import math
import os
import sys
import time
from functools import cached_property
from typing import Any

from localcore.errors import SourceError
from localcore.records import Stats
from localcore.search.state import Stamp
from localcore.sources.protocol import Vertex

_log = logging.getLogger("localcore")

_COUNTS = (
    *("requests", "retries", "cache_hits", "value_hits", "failures", "disagreements"),
    *("unchanged_lists", "changed_lists"),
)
_FAILURES_SHOWN = 5
_DISAGREEMENTS_THAT_LOOK_DIRECTED = 10


class Run:
    def __init__(self, max_age: float) -> None:
        self.stats = Stats()
        self.has_left_core_open = False
        """Whether some search has ended without a vertex's exact core number."""
        self._clock = self._last_invalidation = 0.0
        self._max_age = min(max_age, sys.maxsize)
        self._being_renewed: set[Vertex] = set()
        self._warnings_given: set[str] = set()
        self.findings: dict[str, Any] = {}
        """What `Trust` has learnt of the source. It outlasts a state that is emptied."""
        self.has_renewed_all = False
        """Whether `Trust` has invalidated the lists of all earlier runs."""

    @cached_property
    def identity(self) -> tuple[str, float]:
        """A name, and the time of first use."""
        return os.urandom(6).hex(), time.time()

    def join(self, identity: tuple[str, float]) -> None:
        """Make a worker part of its caller's run, so that their lists count as read together."""
        self.identity = identity

    @property
    def started(self) -> float:
        return self.identity[1]

    @property
    def not_before(self) -> float:
        """Stored lists from before this time count as absent."""
        return self.started - self._max_age

    def now(self) -> float:
        """The time, but never the same twice, so that a list is before or after an invalidation."""
        self._clock = max(time.time(), math.nextafter(self._clock, math.inf))
        return self._clock

    def note_invalidation(self, at: float) -> None:
        """After an invalidation, here or elsewhere, lists count as those of another run."""
        self._last_invalidation = max(self._last_invalidation, at)

    def stamp(self, sent: float) -> Stamp:
        return Stamp(sent, f"{self.identity[0]}.{self._last_invalidation}")

    def accepts(self, stamp: Stamp) -> bool:
        return stamp.time >= self.not_before or stamp.run.startswith(self.identity[0])

    def count_hits(self, hits: int) -> bool:
        """Count lists or values that came from the memo, and tell whether there were any."""
        self.stats.cache_hits += hits
        return hits > 0

    def report_renewal(self, vertex: Vertex, has_changed: bool, is_over: bool) -> None:
        """A page has been read again. Its list counts as unchanged until one differs."""
        self.stats.unchanged_lists += (not has_changed) - (vertex in self._being_renewed)
        self.stats.changed_lists += has_changed
        (self._being_renewed.discard if is_over else self._being_renewed.add)(vertex)

    def report_halt(self, reason: str, was_retry: bool) -> None:
        """Take back the count of a request that was not sent, as the source's quota is used up."""
        self.stats.requests -= 1
        self.stats.retries -= was_retry
        self.warn_once("%s", reason)

    def warn_once(self, message: str, *values: object) -> None:
        """Later calls with this message are silent, whatever their values."""
        if message not in self._warnings_given:
            self._warnings_given.add(message)
            _log.warning(message, *values)

    def report_dispute(self, vertex: Vertex, is_quiet: bool) -> None:
        """A web source's disputes are `is_quiet`, since `Trust` gives its own warnings."""
        self.stats.disagreements += 1
        if is_quiet:
            return
        if self.stats.disagreements == 1:
            _log.warning(
                "lists disagree: that of %r lacks an edge that another has, so it counts as "
                "incomplete, and answers from before that was known may have trusted it; "
                "if the graph has changed, use refresh or invalidate",
                vertex,
            )
        elif self.stats.disagreements == _DISAGREEMENTS_THAT_LOOK_DIRECTED:
            _log.warning(
                "many lists disagree, so the source looks directed; make it give undirected "
                "neighbours, or describe both its outgoing and its incoming lists"
            )

    def report_dangling(self, vertex: Vertex) -> None:
        self.warn_once(
            "%r is missing, but other vertices list it; such a vertex counts as their "
            "neighbour, with a list that cannot be read",
            vertex,
        )

    def report_failure(self, vertex: Vertex, error: SourceError) -> None:
        self.stats.failures += 1
        if self.stats.failures <= _FAILURES_SHOWN:
            _log.warning("could not read the list of %r: %s", vertex, error)
        if self.stats.failures == _FAILURES_SHOWN:
            _log.warning("further failures are counted, but not shown")


def add_stats(total: Stats, part: Stats, since: Stats | None = None) -> None:
    """Add to `total` what another session has counted, less what it had at an earlier time."""
    since = since or Stats()
    for name in _COUNTS:
        setattr(total, name, getattr(total, name) + getattr(part, name) - getattr(since, name))
    total.rest_on(part.oldest_list)
    if part.requests > since.requests:
        total.quota_left = part.quota_left
