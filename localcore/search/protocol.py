"""What the drive loop needs of a search. A search says what to read, and never waits for it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

from localcore.search.graph import COMPLETE, KnownGraph


@dataclass(frozen=True)
class Costs:
    """What reading costs, in requests."""

    concurrency: int = 1
    lists_per_request: int = 1
    list_cost: float = 0
    """The price of one more list in a request, as a fraction of the request's."""
    has_degrees: bool = False
    """Whether one request tells the degrees of any number of vertices."""

    @property
    def width(self) -> int:
        """How many lists can be under way together."""
        return self.concurrency * self.lists_per_request

    @property
    def fill(self) -> int:
        """How many lists to put in a request, wanted or not: as many as double its price."""
        worthwhile = 1 / self.list_cost if self.list_cost else self.lists_per_request
        return max(1, int(min(self.lists_per_request, worthwhile)))


class Need(NamedTuple):
    """The vertices whose next page is wanted, best first; none once the search has ended."""

    vertices: Sequence[int]
    degrees: Sequence[int] = ()
    """Vertices whose degrees to ask for first, as that may spare the lists."""


class Search(Protocol):
    """A search is valid for one version of the state. After that, the drive loop starts anew."""

    @property
    def targets(self) -> Sequence[int]:
        """The vertices whose values it seeks."""
        return ()

    @property
    def is_settled(self) -> bool:
        """Whether its question is answered."""
        return True

    def wanted(self, costs: Costs) -> Need: ...

    def steps(self, costs: Costs) -> Iterator[Need | None]:
        """Yield None wherever other tasks may run and add to the graph, and then `wanted`."""
        yield self.wanted(costs)

    def next_best(self, count: int) -> Iterable[int]:
        """The unread lists most likely to be wanted next. They fill the request for `wanted`."""
        return ()

    def conclude(self) -> None:
        """Record the tightest bounds that the known lists give."""
        return


S = TypeVar("S", bound=Search)


class Outcome(NamedTuple, Generic[S]):
    search: S
    is_cut_short: bool
    """Whether it still wanted a list when its budget ended."""


class WholeLists(Search):
    """Reads some lists to their ends."""

    def __init__(self, graph: KnownGraph, vertices: Sequence[int]) -> None:
        self._graph, self._unread = graph, list(dict.fromkeys(vertices))

    def wanted(self, costs: Costs) -> Need:
        self._unread = [v for v in self._unread if self._graph.state[v] < COMPLETE]
        return Need(self._unread)
