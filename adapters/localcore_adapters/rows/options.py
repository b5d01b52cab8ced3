"""The options that say how rows become edges."""

from collections.abc import Sequence

from localcore.errors import UsageError
from localcore.sources.protocol import Options, text_id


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
