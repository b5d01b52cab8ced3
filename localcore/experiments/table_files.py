"""Finding the header, and the columns that are wanted, in the file of a user's table."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from localcore.experiments.column import Column
from localcore.textfiles import read_rows
from localcore.textfiles.decoding import Encoding
from localcore.textfiles.headers import MAX_TITLES, NAMED, find_top
from localcore.textfiles.json_rows import read_json_rows
from localcore.textfiles.numerals import TRUTH
from localcore.textfiles.text import excerpt

Row: TypeAlias = tuple[int, Sequence[Any]]

_HEADINGS = {
    "vertex": re.compile(r"(?i)(vertex|node|user)([ _-]?(id|name))?|id"),
    "cluster": re.compile(r"(?i)(cluster|community)([ _-]?id)?"),
    "treated": re.compile(r"(?i)treated|treatment|arm"),
    "outcome": re.compile(r"(?i)outcomes?"),
}
_OTHER_ARM = re.compile(r"(?i)control|ctrl|hold.?out|placebo|(un|not?n?).?treat")
"""A heading under which true would mean the opposite of treated."""


def file_rows(
    table: Column[Any], path: str, encoding: Encoding, fields: list[str], heading: str | None
) -> Iterator[Row]:
    """The cells of `fields`, by the header or, where there is none, by position."""
    rows = read_rows(path, encoding) if table.is_delimited else read_json_rows(path, encoding)
    head = list(itertools.islice(rows, 2 * MAX_TITLES))
    if not head:
        return
    if table.is_delimited and re.match(r'\{"\w+":', head[0][1][0]):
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


def _places(table: Column[Any], header: Row, fields: list[str], heading: str | None) -> list[int]:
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
