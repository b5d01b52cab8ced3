"""A column of a user's table, which knows the row to name in an error."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from localcore.errors import LocalcoreError, SourceError, UsageError
from localcore.experiments.draws import spell
from localcore.textfiles.text import excerpt

T = TypeVar("T")

ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]{2}")
KEEP_AS_TEXT = "a spreadsheet seems to have rounded it, so import that column as text"
_JSON_LINES = re.compile(r"(?i)\.(jsonl?|ndjson)(\.(gz|bz2|xz|zip))?$")


@dataclass
class Column(Generic[T]):
    """One value for each vertex, by the vertex's id as text."""

    name: str
    is_file: bool
    values: dict[str, T] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)
    vertices: list[Hashable] = field(default_factory=list)
    """The ids as they were given."""
    skipped: dict[str, int] = field(default_factory=dict)
    """The row of each first cell that was taken for a title or a heading."""

    @property
    def is_delimited(self) -> bool:
        return self.is_file and not _JSON_LINES.search(self.name)

    def add(self, vertex: str, row: int, value: T) -> None:
        if (earlier := self.rows.setdefault(vertex, row)) != row:
            advice = KEEP_AS_TEXT if ROUNDED.fullmatch(vertex) else "keep one of them"
            raise self.error(row, f"vertex {excerpt(vertex)} is also in row {earlier}; {advice}")
        self.values[vertex] = value

    def error(self, row: int | None, problem: str) -> LocalcoreError:
        where = self.name if row is None else f"{self.name}, row {row}"
        message = f"{where}: {problem}"
        return SourceError(message, fatal=True) if self.is_file else UsageError(message)

    def value_of(self, vertex: str, owner: str) -> T:
        if vertex in self.values:
            return self.values[vertex]
        if vertex in self.skipped:
            problem = f"the row of vertex {excerpt(vertex)} reads as a title or a header"
            raise self.error(self.skipped[vertex], f"{problem}; check it, or put a header above")
        raise self.error(None, f"vertex {excerpt(vertex)} of {owner} has no row; add one")

    def stranger(self, vertex: str, owner: str) -> LocalcoreError:
        row = self.rows[vertex]
        advice = KEEP_AS_TEXT if ROUNDED.fullmatch(vertex) else "correct its id or drop the row"
        if row == 1 and self.is_file:
            advice += " (if this is a header, call its first column 'vertex')"
        return self.error(row, f"vertex {excerpt(vertex)} is not in {owner}; {advice}")

    def matched_to(
        self, vertices: Sequence[Hashable], owner: str, rows: Mapping[str, int] | None = None
    ) -> list[T]:
        """The value of each of `vertices`, which must be just those of the table.

        Where `owner` is a table too, `rows` says where it has each vertex.
        """
        texts = list(map(spell, vertices))
        if strangers := self.values.keys() - texts:
            raise self.stranger(min(strangers, key=self.rows.__getitem__), owner)
        return [
            self.value_of(text, f"{owner} (row {rows[text]} there)" if rows else owner)
            for text in texts
        ]

    def respelled(self, canonical: Callable[[Hashable], Hashable]) -> "Column[T]":
        """A copy in which each id is spelled as the source does, for example in lower case."""
        column = replace(self, values={}, rows={})
        for given, (text, row) in zip(self.vertices, self.rows.items(), strict=True):
            column.add(spell(canonical(given)), row, self.values[text])
        return column

    def holding(self, values: Iterable[Any]) -> "Column[Any]":
        """A copy with other values."""
        by_vertex = dict(zip(self.rows, values, strict=True))
        return Column(self.name, self.is_file, by_vertex, self.rows, self.vertices, self.skipped)
