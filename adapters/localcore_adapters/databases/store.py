"""What the adapter needs of a database."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from localcore.errors import SourceError
from localcore.output.printable import printable
from localcore.textfiles.values import spelling
from localcore_adapters.rows.rules import Rules
from localcore_adapters.rows.table import Table

CONNECT_SECONDS = 10
DROPPED = "the connection was lost, and the run's state with it; run again"
UNREACHABLE = "check the host and the port, and that the server is running"

TAIL, HEAD = 0, 1
"""The ends of a row. With a vertex at the tail, the other end is an outgoing neighbour."""
Asked: TypeAlias = Mapping[tuple[int, int], Sequence[str]]
"""By an end and a limit: the stored ids of which that many rows are wanted, with the id there."""
Found: TypeAlias = dict[tuple[int, str], list[tuple[str, object]]]
"""By an end and a stored id: the other end of each row, and its weight as the driver gives it."""


@dataclass(frozen=True)
class Graph:
    """What a store has found on connecting."""

    table: Table
    rules: Rules
    name: str
    """Tells it from the other graphs at its address."""
    state: str | None
    """The same in every run that sees these rows, and in no other. None if it cannot be told."""
    scan_seconds: float
    """Roughly how long a scan would take."""
    index_advice: str | None = None


class Connection(Protocol):
    """A blocking connection for one thread at a time. Its errors hold no secret."""

    batch_size: int = 500

    def is_current(self) -> bool:
        """False if the next query should connect again, to see a later commit."""
        return True

    def share(self) -> str | None:
        """The option `snapshot` that gives another process this state, while this one is open."""
        return None

    def interrupt(self) -> None:
        """From another thread: break off the running query, if that can be done."""
        return

    def close(self) -> None: ...


class Store(Protocol):
    @property
    def connection(self) -> Connection: ...

    def open(self) -> Graph: ...

    def look_up(self, asked: Asked, *, every_row: bool = False) -> Found:
        """One round trip. Only with `every_row` do rows that fail `where` have to be found."""


def values_spelled(text: str) -> list[object]:
    """Every value that a column without a type could hold for this id."""
    try:
        values: list[object] = [text, text.encode()]
    except UnicodeEncodeError:
        return []
    with suppress(ValueError, OverflowError):
        if text.startswith("x'"):
            values.append(bytes.fromhex(text[2:-1]))
        elif text.removeprefix("-").isdecimal() and -(2**63) <= int(text) < 2**63:
            values.append(int(text))  # The database finds the same number as a float too.
        else:
            values.append(float(text))
    return [value for value in values if spelling(value) == text]


def failure(label: str, cause: object, advice: str) -> SourceError:
    first_line = str(cause).strip().partition("\n")[0][:300].rstrip(".")
    return SourceError(f"cannot read {label}: {printable(first_line)}; {advice}", fatal=True)


def listed(names: list[str]) -> str:
    """The first few, for a message."""
    return ", ".join(map(repr, names[:12])) + (", ..." if names[12:] else "")


def login_advice(variable: str) -> str:
    return f"check the user and the password, which may be given in the variable {variable}"
