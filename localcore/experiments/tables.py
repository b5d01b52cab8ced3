"""The user's tables of clusters, assignments and outcomes: from a file, a mapping or rows."""

import itertools
import json
import math
import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeAlias, TypeVar

from localcore.errors import LocalcoreError, SourceError, UsageError
from localcore.experiments.draws import spell
from localcore.output.spreadsheet import guard, unguard
from localcore.textfiles import read_rows
from localcore.textfiles.headers import MAX_TITLES, NAMED, find_top
from localcore.textfiles.numerals import TRUTH, Unreadable, read_numbers
from localcore.textfiles.text import TextFile, excerpt

T = TypeVar("T")
Table: TypeAlias = str | os.PathLike[str] | Mapping[Any, Any] | Iterable[Any]
_Row: TypeAlias = tuple[int, Sequence[Any]]

_HEADINGS = {
    "vertex": re.compile(r"(?i)(vertex|node|user)([ _-]?(id|name))?|id"),
    "cluster": re.compile(r"(?i)(cluster|community)([ _-]?id)?"),
    "treated": re.compile(r"(?i)treated|treatment|arm"),
    "outcome": re.compile(r"(?i)outcomes?"),
}
_OTHER_ARM = re.compile(r"(?i)control|ctrl|hold.?out|placebo|(un|not?n?).?treat")
"""A heading under which true would mean the opposite of treated."""
_FORMULA_ERROR = re.compile(r"#(N/A|NV|REF!|VALUE!|NAME\?|NUM!|NULL!|DIV/0!|SPILL!|ERROR!)")
_ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]{2}")
_KEEP_AS_TEXT = "a spreadsheet seems to have rounded it, so import that column as text"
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
        advice = _KEEP_AS_TEXT if _ROUNDED.fullmatch(vertex) else "correct its id or drop the row"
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
        """The same rows by the source's spelling of each id, such as a name in lower case."""
        rows: dict[str, int] = {}
        for given, row in zip(self.vertices, self.rows.values(), strict=True):
            if (earlier := rows.setdefault(vertex := spell(canonical(given)), row)) != row:
                raise self.error(
                    row, f"vertex {excerpt(vertex)} is also in row {earlier}; keep one of them"
                )
        return replace(self, rows=rows).holding(self.values.values())

    def holding(self, values: Iterable[Any]) -> "Column[Any]":
        """The same rows with other values."""
        by_vertex = dict(zip(self.rows, values, strict=True))
        return Column(self.name, self.is_file, by_vertex, self.rows, self.vertices, self.skipped)


def read_clusters(table: Table) -> Column[str]:
    return _named_clusters(_read(table, "clusters", ["cluster"]))


def read_assignment(table: Table) -> tuple[Column[str], Column[bool]]:
    """Each vertex's cluster, and whether it was treated."""
    cells = _read(table, "assignment", ["cluster", "treated"])
    clusters = _named_clusters(cells)
    arms = TRUTH | {"treated": True, "treatment": True, "control": False}
    first: dict[str, tuple[bool, int]] = {}
    treated = []
    for vertex, (_, cell) in cells.values.items():
        row, cluster = cells.rows[vertex], clusters.values[vertex]
        arm = arms.get(re.sub(r"[.,]0*$", "", str(cell).strip().lower()))
        if arm is None:
            raise cells.error(row, f"treated is {excerpt(str(cell))}; write true or false")
        if (earlier := first.setdefault(cluster, (arm, row)))[0] != arm:
            raise cells.error(
                row,
                f"cluster {excerpt(cluster)} is in the other arm in row {earlier[1]}; "
                "a cluster must be treated as a whole",
            )
        treated.append(arm)
    return clusters, cells.holding(treated)


def read_outcomes(table: Table, column: str | None) -> Column[float]:
    cells = _read(table, "outcomes", ["outcome"], column)
    rows, given = list(cells.rows.values()), [values[0] for values in cells.values.values()]
    try:
        return cells.holding(read_numbers([str(value) for value in given]))
    except Unreadable as error:
        raise cells.error(rows[error.place], f"the outcome {error}") from None


def _named_clusters(cells: Column[Sequence[Any]]) -> Column[str]:
    names = [spell(values[0]) for values in cells.values.values()]
    if not _is_delimited(cells):
        return cells.holding(names)
    # Such damage would silently merge clusters. Names that are vertex ids are exempt.
    for row, name in zip(cells.rows.values(), names, strict=True):
        if name not in cells.rows and _FORMULA_ERROR.fullmatch(name):
            raise cells.error(row, f"the cluster is the formula error {name}; fill it in")
        if name not in cells.rows and _ROUNDED.fullmatch(name):
            raise cells.error(row, f"the cluster is {excerpt(name)}; {_KEEP_AS_TEXT}")
    return cells.holding(_unguarded(names))


def _is_delimited(column: Column[Any]) -> bool:
    return column.is_file and not _JSON_LINES.search(column.name)


def _unguarded(cells: list[str]) -> list[str]:
    """Undo the formula guard, unless a bare formula shows that the column was written raw."""
    plain = list(map(unguard, cells))
    return plain if list(map(guard, plain)) == cells else cells


def _read(
    table: Table, what: str, fields: list[str], heading: str | None = None
) -> Column[Sequence[Any]]:
    """The cells of `fields` in each vertex's row. `heading` renames the last field."""
    result: Column[Sequence[Any]]
    if isinstance(table, str | os.PathLike):
        path = os.fsdecode(table)
        result = Column("standard input" if path == "-" else path, is_file=True)
        source = read_rows(path) if _is_delimited(result) else _json_rows(path)
        rows = list(_file_rows(result, source, ["vertex", *fields], heading))
    else:
        result = Column(what, is_file=False)
        rows = list(enumerate(_given_rows(table, what, ["vertex", *fields]), 1))
    if not rows:
        raise result.error(None, "there are no rows; give one for each vertex")
    for row, cells in rows:
        for name, cell in zip(["vertex", *fields], cells, strict=True):
            # NaN is a data frame's empty cell.
            if cell is None or not str(cell) or (isinstance(cell, float) and math.isnan(cell)):
                raise result.error(row, f"the {name} cell is empty; fill it in")
    ids = [cells[0] for _, cells in rows]
    result.vertices = list(_unguarded(ids) if _is_delimited(result) else ids)
    for (row, cells), vertex in zip(rows, map(spell, result.vertices), strict=True):
        if (earlier := result.rows.setdefault(vertex, row)) != row:
            advice = _KEEP_AS_TEXT if _ROUNDED.fullmatch(vertex) else "keep one of them"
            raise result.error(row, f"vertex {excerpt(vertex)} is also in row {earlier}; {advice}")
        result.values[vertex] = cells[1:]
    return result


def _given_rows(table: Any, what: str, fields: list[str]) -> Iterator[Sequence[Any]]:
    wrong = UsageError(f"{what} takes a file, or rows of {', '.join(fields)}")
    if hasattr(table, "items") and len(fields) == 2:
        table = table.items()
    if not isinstance(table, Iterable):
        raise wrong
    for row in table:
        if isinstance(row, tuple | list) and len(row) == len(fields):
            yield row
        elif all(hasattr(row, name) for name in fields):
            yield [getattr(row, name) for name in fields]
        else:
            raise wrong


def _json_rows(path: str) -> Iterator[_Row]:
    """JSON lines as a table whose header is the first line's keys."""
    with TextFile(path, path) as file:
        keys: list[str] = []
        for line, text in file.lines():
            if not text.strip():
                continue
            try:
                record = dict(json.loads(text, parse_int=str, parse_float=str).items())
            except (ValueError, AttributeError, RecursionError):
                raise file.error(
                    line, "this is not a JSON object; write one on each line"
                ) from None
            if not keys:
                yield line, (keys := list(record))
            yield line, ["" if record.get(key) is None else str(record[key]) for key in keys]


def _file_rows(
    table: Column[Any], rows: Iterator[_Row], fields: list[str], heading: str | None
) -> Iterator[_Row]:
    """The cells of `fields`, by the header or, where there is none, by position."""
    head = list(itertools.islice(rows, 2 * MAX_TITLES))
    if not head:
        return
    if _is_delimited(table) and re.match(r'\{"\w+":', head[0][1][0]):
        raise table.error(head[0][0], "this is JSON; give it as a file whose name ends in .jsonl")

    def naming(cells: list[str], below: object) -> float:
        return NAMED * _is_header(cells, fields, heading)

    at = find_top([list(cells) for _, cells in head], naming).titles
    first = head[at][1]
    is_word = re.match(r"[^\W\d]|\D+$", first[-1]) and first[-1].lower() not in TRUTH
    if not _is_header(first, fields, heading):
        if heading is not None:
            raise table.error(
                head[at][0], f"no column is named {excerpt(heading)}; check the header"
            )
        if not (fields[-1] == "outcome" and is_word):
            head, at = head[at:], -1
    table.skipped = {cells[0]: row for row, cells in head[: at + 1]}
    header = head[at][1] if at >= 0 else None
    places = _places(table, head[at], fields, heading) if header else list(range(len(fields)))
    width = len(header or fields)
    for row, cells in itertools.chain(head[at + 1 :], rows):
        if any(cells[width:]):
            raise table.error(
                row,
                f"there are more than {width} cells; quote any that hold the delimiter, and name "
                f"the columns in a header ({', '.join(fields)})",
            )
        yield row, [cells[place] if place < len(cells) else "" for place in places]


def _is_header(cells: Sequence[str], fields: list[str], heading: str | None) -> bool:
    if heading is not None:
        return heading.casefold() in map(str.casefold, cells)
    if any(cell.lower() == "vertex" for cell in cells) and sum(map(bool, cells)) > 1:
        return True
    return any(_HEADINGS[fields[1]].fullmatch(cell) for cell in cells) or (
        bool(_HEADINGS["vertex"].fullmatch(cells[0])) and not re.search(r"\d", "".join(cells))
    )


def _places(table: Column[Any], header: _Row, fields: list[str], heading: str | None) -> list[int]:
    row, cells = header
    places: list[int] = []
    for name in fields:
        exact = (heading or name if name == fields[-1] else name).casefold()
        free = [at for at, cell in enumerate(cells) if cell and at not in places]
        unknown = [at for at in free if not any(p.fullmatch(cells[at]) for p in _HEADINGS.values())]
        if name == "treated":
            unknown = [at for at in unknown if not _OTHER_ARM.search(cells[at])]
        found = (
            [at for at in free if cells[at].casefold() == exact]
            or [at for at in free if _HEADINGS[name].fullmatch(cells[at])]
            or (unknown[:1] if name == "vertex" else unknown)
        )
        if len(found) != 1:
            named = ", ".join(excerpt(cell) for cell in cells[:8] if cell)
            advice = {
                "outcome": "name one 'outcome', or choose it with --outcome-column",
                "treated": "name one 'treated', as `localcore cluster -p P` does",
            }.get(name, f"name one {name!r}")
            raise table.error(row, f"cannot tell the {name} column among {named}; {advice}")
        places += found
    return places
