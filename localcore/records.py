"""What queries return. The fields are also the CSV and JSONL columns."""

import dataclasses
import functools
import math
import time
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

Number: TypeAlias = int | float
"""A count of edges; or with weights their sum, which is a float unless it is whole."""
Status = Literal["ok", "budget", "partial", "missing", "hidden", "error"]
UNANSWERED: frozenset[str] = frozenset({"missing", "hidden", "error"})
"""The statuses which say that the queried vertex itself could not be read."""
Change = Literal["rose", "fell", "same", "open", "new", "gone"]
UNREAD_COLUMN, UNREAD_ENDS = "unread", ("no_list", "source_list", "target_list", "both_lists")
"""In an exported crawl that is not whole: the ends of an edge whose lists are not known in full."""


@dataclass(frozen=True, slots=True)
class Estimate:
    """The paper's estimates at radius `delta`: ``k_breve <= core number <= k_hat``.

    With any status but ``ok`` they are still bounds on the core number, but may be looser than
    the paper's values. A number that could not be learned, or was not asked for, is None.
    """

    vertex: Hashable
    delta: int
    degree: Number | None
    k_hat: Number | None
    k_breve: Number | None
    fetches: int
    status: Status
    as_of: str | None = field(default=None, compare=False)
    """From a web API: no list behind the row was read before this time."""


@dataclass(frozen=True, slots=True)
class CoreNumber:
    """A proved interval, ``lower <= core number <= upper``; `upper` is None while unbounded."""

    vertex: Hashable
    degree: Number | None
    lower: Number | None
    upper: Number | None
    exact: bool
    fetches: int
    status: Status
    as_of: str | None = field(default=None, compare=False)
    """From a web API: no list behind the row was read before this time."""


@dataclass(frozen=True, slots=True)
class Membership:
    """Whether a vertex is in an (α, β)-core. `member` is None while that is undecided."""

    vertex: Hashable
    degree: Number | None
    member: bool | None
    fetches: int
    status: Status
    as_of: str | None = field(default=None, compare=False)
    """From a web API: no list behind the row was read before this time."""


@dataclass(frozen=True, slots=True)
class CoreMember:
    """A vertex of an extracted core. `core` and `layer` are those of the whole graph's peeling."""

    vertex: Hashable
    core: float
    component: int
    """Within the extracted core, from 1 for the largest."""
    layer: int
    """The round of peeling in which it falls, from 1."""


@dataclass(frozen=True, slots=True)
class Approximation:
    """A likely core number: ``lower <= likely_low <= likely <= likely_high <= upper``.

    Only `lower` and `upper` are proved. The core number lies from `likely_low` to `likely_high`
    about nine times in ten. The status is ``ok`` if it is proved, or that interval is within the
    tolerance. An end is None while nothing limits it, and so is `likely` if the vertex's own list
    could not be read.
    """

    vertex: Hashable
    degree: Number | None
    lower: Number | None
    upper: Number | None
    likely: Number | None
    likely_low: Number | None
    likely_high: Number | None
    fetches: int
    status: Status
    as_of: str | None = field(default=None, compare=False)
    """From a web API: no list behind the row was read before this time."""


@dataclass(frozen=True, slots=True)
class CoreChange:
    """A vertex's bounds before and now. `change` is ``open`` unless they prove another word."""

    vertex: Hashable
    lower_before: Number | None
    upper_before: Number | None
    lower: Number | None
    upper: Number | None
    change: Change
    as_of: str | None = field(default=None, compare=False)
    """From a web API: no list behind `lower` and `upper` was read before this time."""


@dataclass(frozen=True, slots=True)
class Forecast:
    """What a command would still cost. Each range holds the real cost about nine times in ten.

    The seconds are the least that the source's rate limit allows, or None if it has no known one.
    """

    command: Literal["core", "approximate"]
    vertices: int | None
    """None for all those of a local source."""
    requests: int
    requests_low: int
    requests_high: int
    seconds: int | None
    seconds_low: int | None
    seconds_high: int | None


@dataclass(frozen=True, slots=True)
class Innermost:
    """``lower <= the degeneracy <= upper``; `upper` is None unless every vertex is known."""

    lower: Number
    upper: Number | None
    rows: Sequence[CoreNumber]
    """Deepest first."""


@dataclass(frozen=True, slots=True)
class Community:
    """Proved members of a vertex's connected part of the `k`-core; all of them if `complete`."""

    k: Number
    complete: bool
    rows: Sequence[CoreNumber]
    """Nearest first."""


Row = Estimate | CoreNumber | Membership | Approximation


def columns(record: type, is_web: bool) -> list[str]:
    """Only rows from a web API have `as_of`."""
    return [each.name for each in dataclasses.fields(record) if is_web or each.name != "as_of"]


@functools.lru_cache(1)
def timestamp(moment: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(moment))


@dataclass
class Stats:
    """What a run has cost so far."""

    requests: int = 0
    """Requests to the source, pages and retries included."""
    retries: int = 0
    """Requests beyond the first that a page needed: retries and redirects."""
    cache_hits: int = 0
    """Lists and values taken from the disk cache."""
    value_hits: int = 0
    """The part of `cache_hits` that were stored values, such as a neighbour's `k_hat`."""
    failures: int = 0
    """Lists that could not be read, retries notwithstanding."""
    disagreements: int = 0
    """Lists that were served as complete but lack an edge that another list has."""
    oldest_list: float = math.inf
    """When the oldest list from an earlier run that may be behind the answers was read."""
    unchanged_lists: int = 0
    """Stored lists that were read again, and found the same."""
    changed_lists: int = 0
    """Stored lists that were read again, and found to differ."""
    quota_left: float = math.inf
    """What the service last reported, in its own units."""

    def rest_on(self, list_time: float) -> None:
        self.oldest_list = min(self.oldest_list, list_time)
