"""Reading the rows of an edge list once its layout is known."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from localcore.engine.threads import parallel_map
from localcore.textfiles.delimiters import is_number
from localcore.textfiles.rows import BRACKETS, PADDING, SPACE, RowReader, Splitter
from localcore.textfiles.text import Block, TextFile, excerpt, lines_after
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.own_lines import OwnLines
from localcore_adapters.files.readers.sample import is_comment
from localcore_adapters.files.readers.scan import Spans, scan
from localcore_adapters.index.chunks import Kind
from localcore_adapters.index.ids import Ids
from localcore_adapters.rows.batches import Batch
from localcore_adapters.rows.filtering import RowFilter
from localcore_adapters.rows.table import Pair
from localcore_adapters.rows.weights import USUAL_NAME, in_dict

COMMENT_OR_EDGE = "this could be a comment or an edge; give --comments or --no-comments"
BARE_NULLS = ("NA", "NULL", "None")

_BARE_NULL = re.compile(rb"(?<![^\s,;|])(?:%s)(?![^\s,;|])" % "|".join(BARE_NULLS).encode())
_QUOTED_OR_NULL = re.compile(rb'("[^"]*")|' + _BARE_NULL.pattern)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    columns: Pair = (0, 1)
    start: int = 1
    """The first line that may hold an edge."""
    header: tuple[str, ...] = ()
    width: int | None = None
    """How many cells a row may fill without suspicion; None if any number will do."""
    marks: str = "#%"
    """The signs that start a comment even without a space after them."""
    has_networkx_data: bool = False
    weight: int | None = None
    """The column of weights, if they are wanted."""
    quotes_ids: bool = False
    """Whether ids are in quotes, so that a bare NA is an empty cell."""
    header_text: str = ""
    usual_width: int = 0
    """With the header's text, what a copy of the rows needs."""


class EdgeRows:
    """Reads each block by `scan` if it can, else row by row. `count` is of the rows so far."""

    def __init__(
        self, file: TextFile, layout: Layout, options: ReadOptions, where: RowFilter | None = None
    ) -> None:
        self._file, self._layout, self._options, self._where = file, layout, options, where
        self._rows = RowReader(file, layout.delimiter, self._is_comment)
        names = [layout.header[place] for place in layout.columns if place < len(layout.header)]
        self._names = names if len(names) == 2 and not all(map(is_number, names)) else None
        self.count = 0
        self.skipped: Counter[str] = Counter()

    def read(self, kind: Kind) -> Iterator[Batch]:
        blocks = lines_after(self._layout.start - 1, self._file.blocks())
        held: list[Block] = []
        for original, block, scanned in parallel_map(self._prepared, blocks):
            held, rows = [original] if self._rows.is_between_rows else [*held, original], None
            if scanned and self._rows.is_between_rows:
                spans, batch = scanned
                self.count += len(spans.starts)
                lines: Sequence[int] = range(block.line, block.line + len(spans.starts))
                if where := self._where:
                    kept = where.kept(len(spans.starts), [*map(spans.joined, where.places)])
                    batch = batch._replace(kept=kept)
            else:
                rows = list(self._checked_rows(block))
                batch, lines = self._careful([cells for _, cells in rows]), [n for n, _ in rows]
            own_rows = OwnLines(self._file, self._layout, held, rows)
            yield batch._replace(kind=kind, own_rows=own_rows, lines=lines, label=self._file.name)
        self._rows.finish()

    def _prepared(self, original: Block) -> tuple[Block, Block, tuple[Spans, Batch] | None]:
        block = _without_bare_nulls(original) if self._layout.quotes_ids else original
        return original, block, self._scanned(block)

    def _scanned(self, block: Block) -> tuple[Spans, Batch] | None:
        """None if a row needs a closer look. This runs in other threads, so it changes nothing."""
        layout = self._layout
        if not (spans := scan(block.data, layout.delimiter)):
            return None
        if layout.has_networkx_data:
            if layout.weight or spans.width < 3 or (spans.first_bytes(2) != ord("{")).any():
                return None
        elif (
            layout.width and (spans.ends[:, layout.width :] > spans.starts[:, layout.width :]).any()
        ):
            return None
        if self._names and spans.may_hold(layout.columns[0], self._names[0]):
            return None
        if layout.header and spans.may_hold(0, "Total"):
            return None
        ends = spans.cells(*layout.columns)
        weights = None if layout.weight is None else spans.cells(layout.weight)
        if weights is None and self._options.weight:
            return None
        return ends and (spans, Batch(ends, weights))

    def _careful(self, rows: list[list[str]]) -> Batch:
        layout = self._layout

        def column(place: int) -> list[str]:
            return [cells[place] if place < len(cells) else "" for cells in rows]

        weights = kept = None
        if layout.weight is not None and layout.has_networkx_data:
            name = self._options.weight or USUAL_NAME
            weights = [in_dict(" ".join(cells[2:]), name) for cells in rows]
        elif layout.weight is not None:
            weights = column(layout.weight)
        if where := self._where:
            kept = where.kept(len(rows), ["\0".join(column(place)) for place in where.places])
        ends = [cells[place] for cells in rows for place in layout.columns]
        return Batch(Ids.from_texts(ends), weights, kept)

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
            if layout.header and cells[0] == "Total" and (0 not in layout.columns or not all(pair)):
                self.skipped["rows of totals"] += 1
            elif pair == self._names and [*filter(None, cells)] == [*filter(None, layout.header)]:
                self.skipped["repeats of the header"] += 1
            else:
                if layout.has_networkx_data or len(cells) > (layout.width or len(cells)):
                    self._check_width(line, cells)
                for text in pair:
                    self._check_id(line, text)
                yield line, cells

    def _check_id(self, line: int, text: str) -> None:
        _, *more_lines = self._file.check_id(line, text).splitlines() or [""]
        delimiter, (first, second) = self._layout.delimiter, self._layout.columns
        if more_lines and delimiter in "".join(more_lines) and not self._options.columns:
            raise self._file.error(
                line,
                f"the id {excerpt(text)} runs on over other rows; close its quotes, or confirm "
                f"it with --columns {first + 1},{second + 1}",
            )

    def _check_width(self, line: int, cells: list[str]) -> None:
        """Refuse a wider row if it may be a list of neighbours, or have the delimiter in an id."""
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
        layout = self._layout
        if not is_comment(text, layout.marks):
            return False
        if self._options.comments is None and not is_comment(text, marks=""):
            cells = Splitter(layout.delimiter).split_line(text.lstrip(PADDING)[1:])
            is_prose = layout.width is None and layout.delimiter in (SPACE, BRACKETS)
            is_row = len(cells) == (layout.width or len(cells)) > 1 and not is_prose
            if is_row and not is_number(cells[0]) and tuple(cells) != layout.header:
                raise self._file.error(line, COMMENT_OR_EDGE)
        return True


def _without_bare_nulls(block: Block) -> Block:
    if not any(null.encode() in block.data for null in BARE_NULLS):
        return block
    return block._replace(data=_QUOTED_OR_NULL.sub(lambda found: found[1] or b'""', block.data))


def _cannot_be_an_id(cell: str, an_id: str) -> bool:
    """True of a weight after names or whole numbers, and of a label after numbers."""
    if is_number(an_id):
        return an_id.isdigit() and not cell.isdigit()
    return is_number(cell) or cell.startswith("{")
