"""Edge lists with a row for each edge: SNAP, CSV, TSV, BioGRID, networkx and their like."""

from __future__ import annotations

from collections.abc import Iterator

from localcore.textfiles.delimiters import is_number
from localcore.textfiles.rows import PADDING, RowReader, Splitter
from localcore.textfiles.text import Block, TextFile, excerpt, lines_after
from localcore_adapters.edgelist.chunks import Chunk
from localcore_adapters.edgelist.ids import Ids
from localcore_adapters.edgelist.options import ReadOptions
from localcore_adapters.edgelist.readers.layout import (
    SKIPPED_COMMENT,
    Layout,
    find_layout,
    is_comment,
)
from localcore_adapters.edgelist.readers.reading import Reading
from localcore_adapters.edgelist.readers.scan import scan

_MOST_STRAY_NAMES = 20  # Among numbers, so few are more likely gaps or a row of totals.
_FEWEST_COUNTED_EDGES = 6  # Below this, a first edge matches the counts by chance too often.


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    layout = find_layout(file, options, reading)
    row_count = largest = name_count = 0
    first_names: list[str] = []
    for ids in EdgeRows(file, layout, reading).read():
        yield Chunk("arcs", ids)
        largest = max(largest, int(ids.numbers[0 if row_count else 2 :].max(initial=0)))
        row_count += len(ids.numbers) // 2
        name_count += len(ids.names.sizes)
        if name_count <= _MOST_STRAY_NAMES:
            first_names += ids.names.texts()

    if 0 < name_count <= min(_MOST_STRAY_NAMES, row_count // 10):
        strays = ", ".join(map(excerpt, list(dict.fromkeys(first_names))[:3]))
        reading.warnings.append(f"nearly all ids are numbers, but not {strays}; check those rows")
    *sizes, count = layout.first_row or ("",)
    if (
        count == str(row_count - 1)
        and row_count > max(_FEWEST_COUNTED_EDGES, largest + 1)
        and set(sizes) in ({str(largest)}, {str(largest + 1)})
    ):
        raise file.error(
            layout.start,
            "this could be the counts of vertices and edges, or an edge; skip it with --header, "
            "or keep it with --no-header",
        )


class EdgeRows:
    """Reads each block by `scan` if it can, else row by row."""

    def __init__(self, file: TextFile, layout: Layout, reading: Reading) -> None:
        self._file = file
        self._layout = layout
        self._reading = reading
        self._rows = RowReader(file, layout.delimiter, self._is_comment)
        self._splitter = Splitter(layout.delimiter)
        names = [layout.header[place] for place in layout.columns if place < len(layout.header)]
        self._names = names if len(names) == 2 and not all(map(is_number, names)) else None
        # BioGRID writes "-" for an id that it lacks; those are not all one vertex.
        self._absent = "-" if any("interactor" in name.lower() for name in names) else None
        self._may_have_totals = bool(layout.header) and 0 not in layout.columns
        self._oddities: dict[str, list[int]] = {}

    def read(self) -> Iterator[Ids]:
        for block in lines_after(self._layout.start - 1, self._file.blocks()):
            yield self._fast(block) or self._careful(block)
        self._rows.finish()
        self._reading.warnings += (
            f"line {line}{f' and {count - 1:,} more' if count > 1 else ''}: {what}"
            for what, (line, count) in self._oddities.items()
        )

    def _fast(self, block: Block) -> Ids | None:
        layout = self._layout
        if not self._rows.is_between_rows or not (table := scan(block.data, layout.delimiter)):
            return None
        if layout.has_networkx_data:
            if table.width < 3 or (table.first_bytes(2) != ord("{")).any():
                return None
        elif (
            layout.width and (table.ends[:, layout.width :] > table.starts[:, layout.width :]).any()
        ):
            return None
        if self._names and table.may_hold(layout.columns[0], self._names[0]):
            return None
        if self._may_have_totals and table.may_hold(0, "Total"):
            return None
        if self._absent and any(table.may_hold(place, self._absent) for place in layout.columns):
            return None
        return table.pairs(layout.columns)

    def _careful(self, block: Block) -> Ids:
        layout, texts = self._layout, []
        first, second = layout.columns
        for line, cells in self._rows.rows(block.lines()):
            if len(cells) <= max(first, second) or not (cells[first] and cells[second]):
                raise self._file.error(
                    line,
                    f"expected ids in columns {first + 1} and {second + 1}, but found "
                    f"{excerpt(layout.delimiter.join(cells))}; fix the line, or give --delimiter, "
                    "--columns or --input-format",
                )
            pair = [cells[first], cells[second]]
            if self._may_have_totals and cells[0] == "Total":
                self._count(line, "skipped as a row of totals")
                continue
            if pair == self._names and [*filter(None, cells)] == [*filter(None, layout.header)]:
                self._count(line, "skipped as a repeat of the header")
                continue
            if self._absent in pair:
                self._count(line, "skipped for lack of an id; --columns chooses other ids")
                continue
            if layout.has_networkx_data or len(cells) > (layout.width or len(cells)):
                self._check_width(line, cells)
            for text in pair:
                texts.append(self._file.check_id(line, text))
                if "\n" in text or "\r" in text:
                    self._count(line, "an id spans lines; check its quotes")
                elif text != text.strip(" "):
                    self._count(line, "an id has padding inside its quotes, which is kept")
        return Ids.from_texts(texts)

    def _check_width(self, line: int, cells: list[str]) -> None:
        """A wider row may be a list of neighbours, or have the delimiter in an id."""
        layout = self._layout
        if layout.has_networkx_data:
            if len(cells) == 2 or cells[2].startswith("{"):
                return
        else:
            extra = [cell for cell in cells[layout.width :] if cell]
            if not extra or extra[0].startswith("#"):
                return
            if layout.columns == (0, 1) and _cannot_be_an_id(cells[2] or extra[0], cells[1]):
                return
        raise self._file.error(
            line,
            f"there are more cells than the {layout.width} of other rows; quote ids that hold the "
            "delimiter, or give --input-format adjlist for lists of neighbours, or --columns "
            f"{layout.columns[0] + 1},{layout.columns[1] + 1} to ignore the other cells",
        )

    def _is_comment(self, line: int, text: str) -> bool:
        if not is_comment(text, self._layout.marks):
            return False
        if not is_comment(text, marks=""):
            cells = self._splitter.split_line(text.lstrip(PADDING)[1:])
            if len(cells) == (self._layout.width or len(cells)) > 1 and not is_number(cells[0]):
                self._count(line, SKIPPED_COMMENT)
        return True

    def _count(self, line: int, what: str) -> None:
        self._oddities.setdefault(what, [line, 0])[1] += 1


def _cannot_be_an_id(cell: str, an_id: str) -> bool:
    """True of a weight after names or whole numbers, and of a label after numbers."""
    if is_number(an_id):
        return an_id.isdigit() and not cell.isdigit()
    return is_number(cell) or cell.startswith("{")
