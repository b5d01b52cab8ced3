"""What queries return. The fields are also the CSV and JSONL columns."""

import dataclasses
import functools
import math
import time
from collections import deque
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, Literal, TypeAlias

Number: TypeAlias = int | float
"""A count of edges; or with weights their sum, which is a float unless it is whole."""
Status = Literal["ok", "budget", "partial", "missing", "hidden", "error"]
UNANSWERED: frozenset[str] = frozenset({"missing", "hidden", "error"})
"""The statuses which say that the queried vertex itself could not be read."""
Change = Literal["rose", "fell", "same", "open", "new", "gone"]
UNREAD_COLUMN, UNREAD_ENDS = "unread", ("no_list", "source_list", "target_list", "both_lists")
"""In an exported crawl that is not whole: the ends of an edge whose lists are not known in full."""
UNREAD_SIDES = {"out": "incoming_lists", "in": "outgoing_lists"}
"""By direction, what that column holds where a crawl has read all the lists of one side."""


@dataclass(frozen=True, slots=True)
class Estimate:
    """Bounds from a fixed radius: ``k_breve <= core number <= k_hat``. `estimate` gives these.

    With any status but ``ok`` they are still bounds, but may be looser than the radius allows.

    Attributes
    ----------
    vertex
        The vertex's id.
    delta
        The radius.
    degree
        How many neighbours it has; with weights, their sum. None if its list is unread.
    k_hat
        The upper bound: the degree, tightened in `delta` rounds by the neighbours' bounds. None
        while nothing limits it.
    k_breve
        The lower bound: the core number in the subgraph within `delta` of the vertex. None unless
        ``induced`` was asked for.
    fetches
        The requests that are charged to this row. From local data, the lists that were read.
    status
        As in `CoreNumber`.
    as_of
        From a web API: no list behind the row was read before this time, in UTC. Otherwise None.
    """

    vertex: Hashable
    delta: int
    degree: Number | None
    k_hat: Number | None
    k_breve: Number | None
    fetches: int
    status: Status
    as_of: str | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class CoreNumber:
    """A vertex's proved bounds: ``lower <= core number <= upper``. `core_numbers` gives these.

    Attributes
    ----------
    vertex
        The vertex's id.
    degree
        How many neighbours it has; with weights, their sum. None if its list is unread.
    lower, upper
        The bounds. `upper` is None while nothing limits it, and both are for a missing vertex.
    exact
        Whether the bounds meet, so that `lower` is the core number.
    fetches
        The requests that are charged to this row. From local data, the lists that were read.
    status
        ``ok``: the question is answered. ``budget``: a limit ended the search, and another run can
        go on. ``partial``: private, failed or cut lists keep the bounds apart. ``missing``,
        ``hidden`` or ``error``: the vertex is unknown, its list is private, or reading it failed.
        The bounds hold under every status.
    as_of
        From a web API: no list behind the row was read before this time, in UTC. Otherwise None.

    Examples
    --------
    >>> (row,) = localcore.core_numbers("examples/lesmis.csv", ["Valjean"])
    >>> row.degree, row.lower, row.upper, row.exact, row.status
    (36, 8, 8, True, 'ok')
    """

    vertex: Hashable
    degree: Number | None
    lower: Number | None
    upper: Number | None
    exact: bool
    fetches: int
    status: Status
    as_of: str | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Membership:
    """Whether a vertex of a two-sided graph is in a core, as ``at_least=(5, 10)`` asks.

    Attributes
    ----------
    vertex
        The vertex's id.
    degree
        How many neighbours it has; with weights, their sum. None if its list is unread.
    member
        True or False once it is proved, and None while it is undecided.
    fetches
        The requests that are charged to this row. From local data, the lists that were read.
    status
        As in `CoreNumber`.
    as_of
        From a web API: no list behind the row was read before this time, in UTC. Otherwise None.
    """

    vertex: Hashable
    degree: Number | None
    member: bool | None
    fetches: int
    status: Status
    as_of: str | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class CoreMember:
    """A vertex of the core that `extract` has cut out.

    Attributes
    ----------
    vertex
        The vertex's id.
    core
        Its core number in the whole graph.
    component
        Its connected part of the extracted core, from 1 for the largest.
    layer
        Its onion layer: the round, from 1, in which peeling the whole graph removes it.
    """

    vertex: Hashable
    core: float
    component: int
    layer: int


@dataclass(frozen=True, slots=True)
class Approximation:
    """A likely core number, which `approximate` gives.

    Always ``lower <= likely_low <= likely <= likely_high <= upper``, but only `lower` and `upper`
    are proved. An upper end is None while nothing limits it.

    Attributes
    ----------
    vertex
        The vertex's id.
    degree
        How many neighbours it has; with weights, their sum. None if its list is unread.
    lower, upper
        Proved bounds on the core number.
    likely
        The best guess. None if the vertex's own list could not be read.
    likely_low, likely_high
        An interval that holds the core number about nine times in ten.
    fetches
        The requests that are charged to this row. From local data, the lists that were read.
    status
        As in `CoreNumber`, where ``ok`` means proved or within the tolerance.
    as_of
        From a web API: no list behind the row was read before this time, in UTC. Otherwise None.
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


@dataclass(frozen=True, slots=True)
class CoreChange:
    """How a vertex's core number has changed. `compare` gives these.

    Attributes
    ----------
    vertex
        The vertex's id.
    lower_before, upper_before
        Its bounds on the earlier side, as in `CoreNumber`.
    lower, upper
        Its bounds now.
    change
        ``rose``, ``fell`` or ``same`` where the bounds prove it; ``new`` or ``gone`` where one
        side has no such vertex; and otherwise ``open``.
    as_of
        From a web API: no list behind `lower` and `upper` was read before this time, in UTC.
    """

    vertex: Hashable
    lower_before: Number | None
    upper_before: Number | None
    lower: Number | None
    upper: Number | None
    change: Change
    as_of: str | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Forecast:
    """What one command would still cost. `forecast` gives these.

    Attributes
    ----------
    command
        ``core`` or ``approximate``.
    vertices
        How many vertices it is about. None for all those of a local source.
    requests, requests_low, requests_high
        The likely number of requests, and a range. The real cost is sometimes above it.
    seconds, seconds_low, seconds_high
        The least time that the source's rate limit allows for each of those. None if no limit is
        known.
    """

    command: Literal["core", "approximate"]
    vertices: int | None
    requests: int
    requests_low: int
    requests_high: int
    seconds: int | None
    seconds_low: int | None
    seconds_high: int | None


Row = Estimate | CoreNumber | Membership | Approximation


def columns(record: type, is_web: bool = False) -> list[str]:
    """The names of a record's fields. Only rows from a web API have `as_of`."""
    return [each.name for each in dataclasses.fields(record) if is_web or each.name != "as_of"]


def from_columns(record: type, count: int, columns: Iterable[Iterable[Any]]) -> list[Any]:
    """`count` records from a column for each field. It fills their slots, in half the time that a
    frozen record's `__init__` takes."""
    rows: list[Any] = list(map(object.__new__, repeat(record, count)))
    for each, column in zip(dataclasses.fields(record), columns, strict=True):
        deque(map(getattr(record, each.name).__set__, rows, column), maxlen=0)
    return rows


@functools.lru_cache(1)
def timestamp(moment: float) -> str:
    """A Unix time as `as_of` spells it."""
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(moment))


@dataclass
class Stats:
    """What a run has cost so far, as `Estimator.stats` gives it.

    Attributes
    ----------
    requests
        Requests to the source, pages and retries included.
    retries
        Requests beyond the first that a page needed: retries and redirects.
    cache_hits
        Lists and values taken from the disk cache.
    value_hits
        The part of `cache_hits` that were stored values, such as a neighbour's ``k_hat``.
    failures
        Lists that could not be read, even after retries.
    disagreements
        Lists that were served as complete but lack an edge that another list has.
    oldest_list
        The Unix time of the oldest list from an earlier run that may be behind the answers.
        Infinite if there is none.
    unchanged_lists, changed_lists
        Stored lists that were read again, and found the same or different.
    quota_left
        What the service last said is left of its quota, in its own units. Infinite if it has not.
    is_local
        Whether the source is read on this machine. `requests` then counts the lists read.
    """

    requests: int = 0
    retries: int = 0
    cache_hits: int = 0
    value_hits: int = 0
    failures: int = 0
    disagreements: int = 0
    oldest_list: float = math.inf
    unchanged_lists: int = 0
    changed_lists: int = 0
    quota_left: float = math.inf
    is_local: bool = False

    def rest_on(self, list_time: float) -> None:
        """Note that an answer may rest on a stored list of this Unix time."""
        self.oldest_list = min(self.oldest_list, list_time)
