"""What the adapter needs of a server."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, TypeAlias

from localcore.errors import SourceError
from localcore.output.printable import printable

if TYPE_CHECKING:
    from localcore_adapters.index.chunks import Chunk

CONNECT_SECONDS = 10
DROPPED = "the connection was lost, and the run's state with it; run again"
UNREACHABLE = "check the host and the port, and that the server is running"

Ends: TypeAlias = tuple[list[str], list[str]]
"""The other ends of the rows with a vertex at the tail, and of those with it at the head."""


@dataclass(frozen=True)
class GraphInfo:
    """What a store has found on connecting."""

    name: str
    """Tells it from the other graphs at its address."""
    state: str | None
    """The same in every run that sees these rows, and in no other. None if it cannot be told."""
    scan_cost: float
    """Roughly, as the number of edges of a text file that take as long to index."""
    hides_vertices: bool = False
    """Whether `ends` may leave out a vertex that exists."""
    index_advice: str | None = None


class Store(Protocol):
    """Blocking, and used by one thread. Every failure is a `LocalcoreError` with no secret."""

    batch_size: int

    def open(self) -> GraphInfo: ...

    def ends(self, asked: Mapping[int, Sequence[str]]) -> dict[str, Ends]:
        """One round trip. For each limit, up to that many rows at each end of these vertices."""

    def existing(self, vertices: Sequence[str]) -> set[str]:
        """Those that are in the graph. Asked only under `GraphInfo.hides_vertices`."""
        return set()

    def chunks(self) -> Iterator[Chunk]:
        """All of the graph, in bounded memory."""

    def share(self) -> str | None:
        """The option `snapshot` that gives another process this state, while this one is open."""
        return None

    def interrupt(self) -> None:
        """From another thread: break off the running query, if that can be done."""
        return

    def close(self) -> None: ...


def failure(label: str, cause: object, advice: str) -> SourceError:
    first_line = str(cause).strip().partition("\n")[0][:300].rstrip(".")
    return SourceError(f"cannot read {label}: {printable(first_line)}; {advice}", fatal=True)


def login_advice(variable: str) -> str:
    return f"check the user and the password, which may be given in the variable {variable}"
