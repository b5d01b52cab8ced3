"""Keeping a run to one state of the graph, though Bolt's transactions have no snapshot.

If anything may have been committed, all the run's queries are sent again. The run goes on only if
each gives the rows that it gave before, so writes elsewhere in the database do not stop it.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from localcore.errors import SourceError
from localcore_adapters.databases.bolt.session import Session

_ALWAYS_REPEATED = 8
"""Without bookmarks, so many look-ups are sent again. After those, only the count is checked."""


class Reads:
    def __init__(self, connection: Session, counting: str) -> None:
        self._connection, self._counting = connection, counting
        self._sent: list[tuple[str, Mapping[str, object], int]] = []
        """Each query, its parameters, and the digest of its rows."""
        self.count: int = connection.rows(counting)[0][0]
        self._mark = connection.bookmarks() or self.count

    def rows(self, query: str, parameters: Mapping[str, object]) -> list[Any]:
        rows = self._connection.rows(query, **parameters)
        self._sent.append((query, parameters, _digest(rows)))
        self._check(repeat=len(self._sent) <= _ALWAYS_REPEATED)
        return rows

    def stream(self, queries: list[str]) -> Iterator[list[Any]]:
        """The rows of a scan. They may be used only once it has ended."""
        self._check(repeat=len(self._sent) <= _ALWAYS_REPEATED)
        for query in queries:
            digest = 0
            for rows in self._connection.stream(query):
                digest += _digest(rows)
                yield rows
            self._sent.append((query, {}, digest))
        self._check(repeat=False)

    def _check(self, repeat: bool) -> None:
        bookmarks = self._connection.bookmarks()
        mark = bookmarks or self._connection.rows(self._counting)[0][0]
        if mark == self._mark and (bookmarks or not repeat):
            return
        for query, parameters, digest in self._sent:
            if sum(map(_digest, self._connection.stream(query, **parameters))) != digest:
                raise SourceError(
                    f"{self._connection.label} changed during the run; run again, or read a copy "
                    "or a paused replica",
                    fatal=True,
                )
        self._mark = mark


def _digest(rows: list[Any]) -> int:
    """The same in any order of the rows."""
    return sum(hash(repr(list(row))) for row in rows)
