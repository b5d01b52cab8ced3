"""Choosing the two columns that hold the endpoints."""

from __future__ import annotations

import itertools

from localcore.errors import UsageError
from localcore.textfiles.delimiters import is_number
from localcore.textfiles.text import TextFile, excerpt
from localcore_adapters.edgelist.readers import counters, headers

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
    _refuse_misfits(file, names, table)
    columns = itertools.islice(itertools.zip_longest(*table, fillvalue=""), 50)
    values = [set(column) - {""} for column in columns]
    places = [place for place, column in enumerate(values) if column]
    if len(places) < 2:
        return 0, 1
    if len(places) > 2 and names:
        places = _without_attributes(file, places, names, table)
    if len(places) > 2 and values[places[1]] <= _ARROWS:
        del places[1]

    first, second = places[:2]
    if values[first].isdisjoint(values[second]):
        second_is_text = not any(map(is_number, values[second]))
        for one, other in itertools.combinations(places[:4], 2):
            common = values[one] & values[other]
            has_relation_between = second_is_text and [one, other] == places[0:3:2]
            if sum(not is_number(value) for value in common) > 1 or (
                has_relation_between and common
            ):
                raise file.error(
                    None,
                    f"columns {one + 1} and {other + 1} share ids, but {first + 1} and "
                    f"{second + 1} do not; name the endpoints, as in --columns "
                    f"{one + 1},{other + 1}, or give --input-format or --delimiter",
                )
    return first, second


def _without_attributes(
    file: TextFile, places: list[int], names: list[str], table: list[list[str]]
) -> list[int]:
    """Leave out the columns whose names show that they hold a weight, a date or a row number."""
    kept = [p for p in places if p < len(names) and not headers.names_attribute(names[p])]
    labels = [cells[0] for cells in table]
    if len(kept) > 2 and kept[0] == 0 and len(set(labels)) == len(labels):
        if headers.names_row_number(names[0]):
            # pandas adds one more each time that a table is loaded and saved.
            rest = [p for p in kept if not headers.names_row_number(names[p])]
            return rest if len(rest) > 1 else kept[1:]
        if (
            headers.words(names[0])[-1:] == ["id"]
            and len(labels) > 2
            and counters.counts_rows(table)
        ):
            raise file.error(
                None, "the first column may number the rows; name the endpoints with --columns"
            )
    return kept if len(kept) > 1 else places


def _are_neighbor_lists(table: list[list[str]]) -> bool:
    """Whether, read as a vertex and its neighbours, every row is confirmed by the others."""
    lists = {cells[0]: set(cells[1:]) - {cells[0], ""} for cells in table}
    return len(lists) == len(table) > 2 and all(
        len(lists[vertex]) == len(rest) > 1 and all(vertex in lists.get(v, ()) for v in rest)
        for vertex, *rest in table
    )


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
    if [name.lower() for name in names[:2]] == ["id", "label"]:
        raise file.error(None, "this is a table of vertices; give the one of edges, or --columns")
    if _are_neighbor_lists(table):
        raise file.error(
            None, "these may be lists of neighbours; give --input-format adjlist or --columns 1,2"
        )
    if labels and all(
        label.startswith(("(", "[")) and not {")", "]"} & set(label) for label in labels
    ):
        raise file.error(
            None,
            f"the first id comes out as {excerpt(labels[0])}; remove the brackets, or give the "
            "--delimiter that lies between ids",
        )
