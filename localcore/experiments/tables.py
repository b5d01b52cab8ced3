"""The user's tables of clusters, assignments and outcomes: from a file, a frame or rows."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from localcore.errors import UsageError
from localcore.experiments.column import KEEP_AS_TEXT, ROUNDED, Column
from localcore.experiments.draws import spell
from localcore.experiments.table_files import file_rows
from localcore.output.spreadsheet import guard, unguard
from localcore.textfiles.decoding import Encoding
from localcore.textfiles.frames import as_ids, columns_of, id_heading
from localcore.textfiles.numerals import TRUTH, Unreadable, read_numbers
from localcore.textfiles.text import excerpt

Table: TypeAlias = str | os.PathLike[str] | Mapping[Any, Any] | Iterable[Any]

_FORMULA_ERROR = re.compile(r"#(N/A|NV|REF!|VALUE!|NAME\?|NUM!|NULL!|DIV/0!|SPILL!|ERROR!)")


def read_clusters(table: Table, encoding: str | None = None) -> Column[str]:
    return _named_clusters(_read(table, encoding, "clusters", ["cluster"]))


def read_assignment(table: Table, encoding: str | None = None) -> tuple[Column[str], Column[bool]]:
    """Each vertex's cluster, and whether it was treated."""
    cells = _read(table, encoding, "assignment", ["cluster", "treated"])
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


def read_outcomes(table: Table, column: str | None, encoding: str | None = None) -> Column[float]:
    cells = _read(table, encoding, "outcomes", ["outcome"], column)
    rows, given = list(cells.rows.values()), [values[0] for values in cells.values.values()]
    try:
        return cells.holding(read_numbers([str(value) for value in given]))
    except Unreadable as error:
        raise cells.error(rows[error.place], f"the outcome {error}") from None


def _named_clusters(cells: Column[Sequence[Any]]) -> Column[str]:
    names = [spell(values[0]) for values in cells.values.values()]
    if not cells.is_delimited:
        return cells.holding(names)
    # Such damage would silently merge clusters. Names that are vertex ids are exempt.
    for row, name in zip(cells.rows.values(), names, strict=True):
        if name not in cells.rows and _FORMULA_ERROR.fullmatch(name):
            raise cells.error(row, f"the cluster is the formula error {name}; fill it in")
        if name not in cells.rows and ROUNDED.fullmatch(name):
            raise cells.error(row, f"the cluster is {excerpt(name)}; {KEEP_AS_TEXT}")
    return cells.holding(_unguarded(names))


def _unguarded(cells: list[str]) -> list[str]:
    """Undo the formula guard, unless a bare formula shows that the column was written raw."""
    plain = list(map(unguard, cells))
    return plain if list(map(guard, plain)) == cells else cells


def _read(
    table: Table, encoding: str | None, what: str, fields: list[str], heading: str | None = None
) -> Column[Sequence[Any]]:
    """The cells of `fields` in each vertex's row. `heading` renames the last field."""
    result: Column[Sequence[Any]]
    if isinstance(table, str | os.PathLike):
        path = os.fsdecode(table)
        result = Column("standard input" if path == "-" else path, is_file=True)
        given = Encoding(encoding, f"--{what}-encoding")
        rows = list(file_rows(result, path, given, ["vertex", *fields], heading))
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
    result.vertices = list(_unguarded(ids) if result.is_delimited else ids)
    for (row, cells), vertex in zip(rows, map(spell, result.vertices), strict=True):
        result.add(vertex, row, cells[1:])
    return result


def _given_rows(table: Any, what: str, fields: list[str]) -> Iterator[Sequence[Any]]:
    wrong = UsageError(f"{what} takes a file, or a frame or rows of {', '.join(fields)}")
    if hasattr(type(table), "columns") and (columns := columns_of(table)):
        ids = as_ids(columns.pop(id_heading(list(columns))))
        others = list(columns) if len(columns) == len(fields) - 1 == 1 else fields[1:]
        if not columns.keys() >= set(others):
            raise wrong
        table = zip(ids, *map(columns.__getitem__, others), strict=True)
    elif hasattr(table, "items") and len(fields) == 2:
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
