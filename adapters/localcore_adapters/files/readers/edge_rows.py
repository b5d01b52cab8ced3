"""Reading the rows of an edge list once its layout is known."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from localcore.engine.threads import parallel_map
from localcore.textfiles.delimiters import is_number
from localcore.textfiles.rows import PADDING, RowReader, Splitter
from localcore.textfiles.text import Block, TextFile, excerpt, lines_after
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.checks import Zeros
from localcore_adapters.files.readers.filtering import RowFilter
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import is_comment
from localcore_adapters.files.readers.scan import Table, scan
from localcore_adapters.index.chunks import Chunk, Kind, rows_as_chunks, some_as_edges
from localcore_adapters.index.ids import Ids

SKIPPED_COMMENT = "skipped as a comment; if it is an edge, quote its first id"

_DICT_WEIGHT = re.compile(r"'weight':[\s,]*([^\s,}]+)")
_DICT_ZERO = re.compile(rb"'weight': -?0(\.0)?[,}]")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    columns: tuple[int, int] = (0, 1)
    start: int = 1
    """The first line that may hold an edge."""
    header: tuple[str, ...] = ()
    width: int | None = None
    """How many cells a row may fill without suspicion; None if any number will do."""
    marks: str = "#%"
    """The signs that start a comment even without a space after them."""
    has_networkx_data: bool = False
    weight: int | None = None
    """The column of weights."""


class EdgeRows:
    """Reads each block by `scan` if it can, else row by row. `count` is of the rows so far."""

    def __init__(
        self,
        file: TextFile,
        layout: Layout,
        options: ReadOptions,
        reading: Reading,
        where: RowFilter | None = None,
    ) -> None:
        self._where = where
        self._file = file
        self._layout = layout
        self._reading = reading
        self._rows = RowReader(file, layout.delimiter, self._is_comment)
        self._splitter = Splitter(layout.delimiter)
        self._zeros = Zeros(options, reading, 2 if layout.has_networkx_data else layout.weight)
        names = [layout.header[place] for place in layout.columns if place < len(layout.header)]
        self._names = names if len(names) == 2 and not all(map(is_number, names)) else None
        # BioGRID writes "-" for an id that it lacks; those are not all one vertex.
        self._absent = "-" if any("interactor" in name.lower() for name in names) else None
        self._may_have_totals = bool(layout.header) and 0 not in layout.columns
        self._oddities: dict[str, list[int]] = {}
        self.count = 0

    def read(self, kind: Kind) -> Iterator[Chunk]:
        quotes_ids = quotes_na = False
        blocks = lines_after(self._layout.start - 1, self._file.blocks())
        for block, scanned in parallel_map(lambda block: (block, self._scanned(block)), blocks):
            chunks = scanned and self._fast(kind, *scanned)
            chunks = chunks or list(rows_as_chunks(kind, self._careful(block)))
            if b'"' in block.data and chunks:
                first = (f'"{text}"'.encode() for text in chunks[0].ids.first(6) if text != "NA")
                quotes_ids = quotes_ids or all(text in block.data for text in first)
                quotes_na = quotes_na or b'"NA"' in block.data
            yield from chunks
        self._rows.finish()
        if quotes_ids and not quotes_na:  # R quotes all text but its missing value.
            self._reading.null_suspects.append("NA")
        self._reading.warnings += (
            f"line {line}{f' and {count - 1:,} more' if count > 1 else ''}: {what}"
            for what, (line, count) in self._oddities.items()
        )

    def _scanned(self, block: Block) -> tuple[Table, Ids] | None:
        """None if a row needs a closer look. This runs in other threads, so it changes nothing."""
        layout = self._layout
        if not (table := scan(block.data, layout.delimiter)):
            return None
        if layout.has_networkx_data:
            if table.width < 3 or (table.first_bytes(2) != ord("{")).any():
                return None
            if _DICT_ZERO.search(block.data):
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
        return (table, pairs) if (pairs := table.pairs(layout.columns)) else None

    def _fast(self, kind: Kind, table: Table, pairs: Ids) -> list[Chunk] | None:
        if not self._rows.is_between_rows:
            return None
        is_kept = self._where.of_table(table) if self._where else None
        if self._zeros.may_be_in(table if is_kept is None else table.only(is_kept)):
            return None
        self.count += len(table.starts)
        return [Chunk(kind, pairs)] if is_kept is None else [*some_as_edges(kind, pairs, is_kept)]

    def _careful(self, block: Block) -> list[str]:
        """The ends of each row, with "" for one that it lacks."""
        texts: list[str] = []
        first, second = self._layout.columns
        rows = list(self._checked_rows(block))
        is_kept = self._where.of_rows([cells for _, cells in rows]) if self._where else None
        for place, (line, cells) in enumerate(rows):
            tail, head = cells[first], cells[second]
            if self._layout.has_networkx_data:
                cells = [tail, head, *_DICT_WEIGHT.findall(" ".join(cells[2:]))]
            is_edge = (is_kept is None or is_kept[place]) and not self._zeros.skips(line, cells)
            texts += (tail, head) if is_edge else (tail, "", "", head)
        return texts

    def _checked_rows(self, block: Block) -> Iterator[tuple[int, list[str]]]:
        layout = self._layout
        first, second = layout.columns
        for line, cells in self._rows.rows(block.lines()):
            self.count += 1
            if len(cells) <= max(first, second):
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
                self._file.check_id(line, text)
                if "\n" in text or "\r" in text:
                    self._count(line, "an id spans lines; check its quotes")
                elif text != text.strip(" "):
                    self._count(line, "an id has padding inside its quotes, which is kept")
            yield line, cells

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
            if (
                layout.columns == (0, 1)
                and all(cells[:2])
                and _cannot_be_an_id(cells[2] or extra[0], cells[1])
            ):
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
