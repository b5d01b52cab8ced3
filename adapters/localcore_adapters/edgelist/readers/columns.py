"""Choosing the two columns that hold the endpoints."""

from __future__ import annotations

import itertools

from localcore.errors import UsageError
from localcore.textfiles.delimiters import is_number
from localcore.textfiles.text import TextFile, excerpt
from localcore_adapters.edgelist.readers import headers

_ARROWS = {"-", "--", "->", "-->", "<->", "=>", "→"}


def given(wanted: tuple[str, str], names: list[str], file_name: str) -> tuple[int, int]:
    """The places of the columns that the user named or numbered."""

    def place(name: str) -> int:
        if name.isdecimal() and len(name) < 9:
            if int(name) < 1:
                raise UsageError("--columns counts from 1; the first two columns are 1,2")
            return int(name) - 1
        for spell in str, str.casefold:
            if spell(name) in (spelt := list(map(spell, names))):
                return spelt.index(spell(name))
        has = f"its first row has {', '.join(map(excerpt, names[:12]))}" if names else "no header"
        raise UsageError(
            f"{file_name} has no column {name!r} ({has}); give --columns other names, or numbers"
        )

    first, second = map(place, wanted)
    if first == second:
        raise UsageError(f"--columns names column {first + 1} twice; give two different columns")
    return first, second


def likely(file: TextFile, names: list[str], table: list[list[str]]) -> tuple[int, int]:
    """By their names if the header tells, else the first two unless the cells say otherwise."""
    for pair in headers.opposite_columns(names) or headers.numbered_columns(names):
        return pair
    values = [set(column) - {""} for column in itertools.zip_longest(*table, fillvalue="")][:50]
    places = [place for place, column in enumerate(values) if column]
    _refuse_misfits(file, names, table)
    if len(places) < 2:
        return 0, 1
    if len(places) > 2 and names:
        named = [place for place in places if place < len(names)]
        is_counter = len(values[places[0]]) == len(table)
        kept = [
            place
            for place in named
            if not headers.names_attribute(names[place])
            and not (place == places[0] and is_counter and headers.names_row_number(names[place]))
        ]
        places = kept if len(kept) > 1 else places
        counts_rows = len(table) > 2 and [cells[0] for cells in table] in (
            [str(number) for number in range(start, start + len(table))] for start in (0, 1)
        )
        if len(places) > 2 and places[0] == 0 and counts_rows and names[0].lower() == "id":
            raise file.error(
                None, "the first column may number the rows; name the endpoints with --columns"
            )
    if len(places) > 2 and values[places[1]] <= _ARROWS:
        del places[1]
    first, second = places[:2]
    if values[first].isdisjoint(values[second]):
        for one, other in itertools.combinations(places[:4], 2):
            common = {value for value in values[one] & values[other] if not is_number(value)}
            is_relation = (one, other) == (first, *places[2:3]) and not any(
                map(is_number, values[second])
            )
            if len(common) > 1 or (is_relation and values[one] & values[other]):
                raise file.error(
                    None,
                    f"columns {one + 1} and {other + 1} share ids, but {first + 1} and "
                    f"{second + 1} do not; name the endpoints, as in --columns "
                    f"{one + 1},{other + 1}, or give --input-format or --delimiter",
                )
    return first, second


def _refuse_misfits(file: TextFile, names: list[str], table: list[list[str]]) -> None:
    """Tables that would parse as edge lists, but are not."""
    labels = [cells[0] for cells in table]
    is_labelled_matrix = len(labels) > 2 and names[1 : len(labels) + 1] == labels
    is_bare_matrix = len(table) > 2 and all(
        len(cells) >= len(table) and set(cells) <= {"0", "1", "0.0", "1.0"} for cells in table
    )
    if is_labelled_matrix or is_bare_matrix:
        raise file.error(
            None,
            "this looks like an adjacency matrix; save it with one edge a row or, if it has that "
            "already, give --columns",
        )
    if labels and all(
        label.startswith(("(", "[")) and not {")", "]"} & set(label) for label in labels
    ):
        raise file.error(
            None,
            f"the first id comes out as {excerpt(labels[0])}; remove the brackets, or give the "
            "--delimiter that lies between ids",
        )
