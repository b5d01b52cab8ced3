"""What an adapter provides. `docs/reference/adapters.md` says how to write one."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NoReturn, Protocol, TypeAlias, get_args

from localcore.errors import SourceError, UsageError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Vertex: TypeAlias = Hashable
Options: TypeAlias = Mapping[str, Any]
Direction: TypeAlias = Literal["either", "mutual", "out", "in", "all"]
Repeats: TypeAlias = Literal["add", "restate", "fail"]
DIRECTED = ("out", "in")
"""The directions under which support is not symmetric."""
VOUCHES = frozenset({"undirected", "letter-case", "round-lengths", "empty-lists", "old-lists"})
"""What a web source can be vouched for. `engine/state/trust/` checks the rest."""
OWN_VOUCHES = VOUCHES - {"undirected"}
"""The author of a function or an adapter knows how its lists end, but may overlook direction."""


class Adapter(Protocol):
    """A graph that gives one neighbour list at a time.

    `SourceClient` also uses whichever optional members it finds; the guide lists them.
    """

    async def neighbors(self, vertex: Any, /) -> Iterable[Vertex]:
        """The whole list; or raise `MissingVertex`, `HiddenVertex` or `SourceError`.

        With ``weighted = True``, or the direction ``all``, it maps each neighbour to its weight.
        """


@dataclass(frozen=True)
class Page:
    """A part of a list. `cursor` asks for the next part, and is None after the last.

    `truncated` says that the list has more neighbours than can be had. `weights` has one for each
    of `neighbors`; those of a neighbour that comes more than once add up. If an earlier page had
    that neighbour, `repeats` says what happens: they ``add`` up too; or the page starts the list
    again, and so may ``restate`` them; or that cannot be told, and the list is to ``fail``.
    """

    neighbors: Iterable[Vertex]
    cursor: str | None
    truncated: bool = False
    weights: Sequence[Any] | None = field(default=None, kw_only=True)
    repeats: Repeats = field(default="add", kw_only=True)


@dataclass(frozen=True, kw_only=True)
class SidePage(Page):
    """A page of one side, outgoing or incoming, of a vertex's list.

    `PagedList` puts the sides together, so an adapter needs no memory beyond its cursor and a crawl
    can resume from saved pages. Here `truncated` speaks of this side alone.
    """

    side: Literal["out", "in"]
    ends_side: bool
    total: int | None = None
    """How many distinct ids the source says this side has; a side that ends short is truncated."""
    surplus: int = field(default=0, compare=False)
    """How many of this side's items so far were repeats, or had no id. A cap counts them."""
    may_be_missing: bool = False
    """Nothing so far shows that the vertex exists, so the other side must be read too."""
    direction: Direction = field(default="either", compare=False)
    """How the sides make a list. A stored page takes the direction of the run that reads it."""
    key: str = field(default="", compare=False)
    validator: str | None = field(default=None, compare=False)
    """Kept for a renewal: `page_again` then finds this page under its `key`."""


Reply: TypeAlias = Page | Literal["missing", "hidden"]


class VertexIds(Protocol):
    """The ids of the vertices numbered 0 to n − 1."""

    def positions(self, vertices: Sequence[Vertex], /) -> NDArray[np.int64]:
        """Each vertex's number, or −1 where it is unknown."""

    def vertices(self, positions: NDArray[np.integer[Any]], /) -> list[Vertex]:
        """The id at each number."""


@dataclass(frozen=True)
class GraphArrays:
    """A simple undirected graph: vertex i's sorted list is ``targets[offsets[i]:offsets[i+1]]``."""

    offsets: NDArray[np.int64]
    targets: NDArray[np.integer[Any]]
    ids: VertexIds
    weights: NDArray[Any] | None = None
    """One for each of `targets`, as 64-bit floats or as integers of any width."""


class OutOfBudget(Exception):
    """No further request may be sent. Adapters let it pass."""


class Postponed(SourceError):
    """From `pages_many`: the batch did not get to this list, and another batch may."""

    def __init__(self) -> None:
        super().__init__("the batch did not get to this list")


class Meter(Protocol):
    """The engine's account of the adapter call that is under way."""

    def charge(self, is_retry: bool) -> None: ...

    def report_quota(self, left: float) -> None: ...

    def halt(self, reason: str) -> None: ...


current_meter: ContextVar[Meter | None] = ContextVar("meter", default=None)


def charge_extra_request(is_retry: bool = True) -> None:
    """Call before each request after the first of one adapter call, such as a retry.

    Raises `OutOfBudget` when the query or the run cannot pay for it.
    """
    if meter := current_meter.get():
        meter.charge(is_retry)


def report_quota(left: float) -> None:
    """Tell the run's summary how much the service says is left, in its own units."""
    if meter := current_meter.get():
        meter.report_quota(left)


def halt_run(reason: str) -> NoReturn:
    """Call in place of the request that was last paid for. The run ends as if out of budget."""
    if meter := current_meter.get():
        meter.halt(reason)
    raise OutOfBudget(reason)


def text_id(vertex: object) -> str:
    """An id as files, databases and APIs spell it: text, where the int 7 means "7"."""
    if isinstance(vertex, str):
        return str(vertex)
    if isinstance(vertex, numbers.Integral) and not isinstance(vertex, bool):
        return str(int(vertex))
    raise UsageError(f"this source's ids are text, but got {vertex!r}; pass a str or an int")


def check_options(options: Options, known: Iterable[str], kind: str) -> None:
    """Refuse options that a `kind` of source would otherwise ignore."""
    allowed = sorted(known)
    for name in options:
        if name not in allowed:
            takes = f"it takes {', '.join(allowed)}" if allowed else "it takes none"
            raise UsageError(f"the option {name!r} does not apply to {kind}; drop it ({takes})")


def direction_of(options: Options, takes_all: bool = False) -> Direction:
    """Which arcs support a vertex."""
    direction: Direction = options.get("direction", "either")
    if direction not in (allowed := get_args(Direction)[: None if takes_all else -1]):
        raise UsageError(f"direction is {' or '.join(map(repr, allowed))} here, not {direction!r}")
    return direction
