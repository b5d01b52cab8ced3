"""The options that say how rows become edges."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from localcore.errors import UsageError
from localcore.sources.protocol import Direction, Options, direction_of, text_id

if TYPE_CHECKING:
    from localcore_adapters.rows.conditions import Condition


@dataclass(frozen=True)
class RowOptions:
    """The options that every kind of table takes. None leaves the choice to the data."""

    columns: tuple[str, str] | None
    direction: Direction
    bipartite: bool | None
    null: tuple[str, ...]
    """Texts that mark an empty cell. If "" is among them, no other text is taken for one."""
    clean_ids: bool | None
    ignore_case: bool | None
    split: str | None
    skip_zeros: bool | None
    where: Condition | None
    allow_short: bool | None
    """Whether to read data that says itself that edges are lacking."""
    weight: str | None
    """The column or attribute of weights."""

    @staticmethod
    def parse(options: Options) -> RowOptions:
        where = None
        if options.get("where") is not None:
            from localcore_adapters.rows.conditions import where_option  # Slow to import.

            where = where_option(options)
        if not isinstance(split := options.get("split"), str | None):
            raise UsageError(f"split is the sign between the ids in a cell, not {split!r}")
        return RowOptions(
            columns_option(options),
            direction_of(options, takes_all=True),
            switch(options, "bipartite"),
            _null(options.get("null")),
            switch(options, "clean_ids"),
            switch(options, "ignore_case"),
            split,
            switch(options, "skip_zeros"),
            where,
            switch(options, "allow_short"),
            weight_option(options),
        )


ROW_OPTIONS = tuple(option.name for option in fields(RowOptions))


def columns_option(options: Options) -> tuple[str, str] | None:
    """Two names or numbers, given as "a,b" or as a pair."""
    given = options.get("columns")
    if given is None:
        return None
    parts = given.split(",") if isinstance(given, str) else given
    if isinstance(parts, Sequence) and len(parts) == 2:
        first, second = map(text_id, parts)
        if first.strip() and second.strip() and first != second:
            return first, second
    raise UsageError(
        f"--columns takes two different names or numbers, like source,target or 2,3; got {given!r}"
    )


def weight_option(options: Options) -> str | None:
    """The column of weights. True stands for the name "weight"."""
    given = options.get("weight")
    if given is None or isinstance(given, bool):
        return "weight" if given else None
    if not isinstance(given, str | int) or not str(given).strip():
        raise UsageError(f"--weight takes the name or the number of a column; got {given!r}")
    return str(given)


def table_option(options: Options) -> str | None:
    table = options.get("table")
    if table is not None and not isinstance(table, str):
        raise UsageError(f"table is the name of a table, a view or a sheet, not {table!r}")
    return table


def place_of(wanted: str, names: Sequence[str]) -> int | None:
    """The place of a name: as it is spelt, or else whatever its case and padding."""
    if wanted in names:
        return names.index(wanted)
    for spell in str.strip, lambda name: name.strip().casefold():
        if spell(wanted) in (spelt := list(map(spell, names))):
            return spelt.index(spell(wanted))
    return None


def numbered_place(wanted: str) -> int | None:
    """The place of a column that is given by its number from 1."""
    digits = wanted.strip()
    return int(digits) - 1 if digits.isdecimal() and len(digits) < 9 and int(digits) else None


def switch(options: Options, name: str) -> bool | None:
    """An option that is on, off, or left to the reader."""
    given = options.get(name)
    if given not in (None, True, False):
        raise UsageError(f"{name} is True or False, not {given!r}")
    return None if given is None else bool(given)


def _null(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    marks = given if isinstance(given, list | tuple | set | frozenset) else [given]
    return tuple(sorted({*map(text_id, marks)})) or ("",)
