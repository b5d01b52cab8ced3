"""`where` on cells that are text: each column gets the SQL type that its sample shows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localcore_adapters.rows import duck
from localcore_adapters.rows.conditions import Condition
from localcore_adapters.rows.spellings import BLANKS
from localcore_adapters.rows.table import Table

_TYPES = {
    "BIGINT": r"[-+]?(0|[1-9][0-9]{0,17})",
    "HUGEINT": r"[-+]?(0|[1-9][0-9]{0,37})",
    "DOUBLE": r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?",
    "BOOLEAN": r"(?i)true|false",
    "DATE": r"\d{4}-\d\d-\d\d",
    "TIMESTAMPTZ": r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d.*)?",
}


def partition_columns(parts: Sequence[Mapping[str, str]]) -> list[dict[str, str]]:
    """From the keys that each part's folders give, the SQL value of every key for that part."""
    values: list[dict[str, str]] = [{} for _ in parts]
    for key in dict.fromkeys(key for part in parts for key in part):
        texts = [part.get(key, "") for part in parts]
        kind = _type_of(texts)
        for found, text in zip(values, texts, strict=True):
            found[key] = _typed(duck.literal(text), kind)
    return values


class RowFilter:
    """Tells which rows meet the condition, from the columns at `places`.

    `constants` are further columns, and `point` is the decimal mark.
    """

    def __init__(
        self,
        database: Any,
        condition: Condition,
        table: Table,
        constants: Mapping[str, str] | None = None,
        point: str = ".",
    ) -> None:
        self._database, self._condition, self._name = database, condition, table.label
        names = [table.name(place) or f"column{place + 1}" for place in range(table.width)]
        constants = constants or {}
        self._names, self._point = [*names, *constants], point
        self._constants = [f"{sql} AS {duck.identifier(key)}" for key, sql in constants.items()]
        text = condition.text.replace('""', '"').casefold()
        self.places = [place for place, name in enumerate(names) if name.casefold() in text]
        self._types = {
            place: _type_of(cell.replace(point, ".") for cell in table.column(place))
            for place in self.places
        }
        # As a WHERE clause, it can have no aggregate or window, which would see one batch only.
        self._run("1", f"WHERE {condition.sql}", 0, [""] * len(self._types))

    def kept(self, count: int, columns: list[str]) -> NDArray[np.bool_]:
        """Marks the rows that pass. For speed, each column is one text with NUL between cells."""
        kept = f"CASE WHEN {self._condition.sql} THEN true ELSE false END AS kept"
        return np.asarray(self._run(kept, "", count, columns)["kept"][:count], np.bool_)

    def _run(self, selected: str, clause: str, count: int, columns: list[str]) -> Any:
        cells, typed = [f"unnest(range({count}))"], []
        for number, (place, kind) in enumerate(self._types.items(), 1):
            if kind.endswith("INT") and re.search(r"\d[.,eE]|\.\d", columns[number - 1]):
                kind = "DOUBLE"  # A cast to an integer would round.
            cell = f"cell{number}"
            cells.append(f"unnest(string_split(${number}, chr(0))) AS {cell}")
            cell = f"replace({cell}, '{self._point}', '.')" if kind == "DOUBLE" else cell
            typed.append(f"{_typed(cell, kind)} AS {duck.identifier(self._names[place])}")
        listed = ", ".join([*typed, *self._constants]) or "NULL"
        rows = f"(SELECT {listed} FROM (SELECT {', '.join(cells)}))"
        with duck.applying(self._condition, self._name, self._names):
            return self._database.execute(
                f"SELECT {selected} FROM {rows} {clause}", columns
            ).fetchnumpy()


def _type_of(cells: Iterable[str]) -> str:
    values = {*cells}.difference(BLANKS)
    fitting = (kind for kind, form in _TYPES.items() if all(re.fullmatch(form, v) for v in values))
    return next(fitting, "VARCHAR") if values else "VARCHAR"


def _typed(text: str, kind: str) -> str:
    """SQL that casts the expression `text` to `kind`, with NULL for an empty cell."""
    missing = ", ".join(map(duck.literal, [""] if kind == "VARCHAR" else sorted(BLANKS)))
    return f"CAST(CASE WHEN {text} NOT IN ({missing}) THEN {text} END AS {kind})"
