"""Picking rows out of the blocks of an edge list, with their bytes unchanged."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from localcore.sources.rows import Lines, Rows
from localcore.textfiles.rows import RowReader
from localcore.textfiles.text import Block, RowsAsText, TextFile, count_lines
from localcore_adapters.files.readers.scan import scan
from localcore_adapters.rows.sieve import column_names

if TYPE_CHECKING:
    from localcore_adapters.files.readers.edge_rows import Layout


@dataclass(frozen=True)
class OwnLines:
    """`rows` has the first line and the cells of each row, or is None if each line is a row."""

    file: TextFile
    layout: Layout
    blocks: Sequence[Block]
    rows: Sequence[tuple[int, list[str]]] | None

    def __call__(self, wanted: NDArray[np.bool_]) -> Rows:
        layout, data = self.layout, self._bytes(wanted)
        width = max(layout.usual_width, max(layout.columns) + 1)
        names = column_names(
            layout.header, 3 if layout.has_networkx_data else width, layout.columns
        )
        is_own_text = not isinstance(self.file, RowsAsText)
        return Rows(
            names,
            int(np.count_nonzero(wanted)),
            lambda: self._columns(data, len(names)),
            is_text=True,
            lines=Lines(layout.delimiter, layout.header_text.encode(), data)
            if is_own_text
            else None,
        )

    def first_lines(self, count: int) -> Sequence[int]:
        """The number of the first line of each of the `count` rows."""
        if self.rows is None:
            return range(self.blocks[0].line, self.blocks[0].line + count)
        return [line for line, _ in self.rows]

    def _bytes(self, wanted: NDArray[np.bool_]) -> bytes:
        data = b"".join(block.data for block in self.blocks)
        if not data.endswith((b"\n", b"\r")):
            data += b"\r\n" if b"\r\n" in data else b"\n"
        if self.rows is None:
            octets = np.frombuffer(data, np.uint8)
            if len(ends := np.flatnonzero(octets == ord("\n"))) == len(wanted):
                return octets[wanted.repeat(np.diff(ends, prepend=-1))].tobytes()
            return b"".join(itertools.compress(data.splitlines(keepends=True), wanted))
        lines, picked = data.splitlines(keepends=True), list[bytes]()
        for line, cells in itertools.compress(self.rows, wanted):
            first = line - self.blocks[0].line
            picked += lines[first : first + 1 + count_lines(",".join(cells).encode())]
        return b"".join(picked)

    def _columns(self, data: bytes, width: int) -> list[Sequence[str]]:
        spans = data and not self.layout.has_networkx_data and scan(data, self.layout.delimiter)
        if spans and spans.width == width:
            return [spans.joined(place).split("\0") for place in range(width)]
        reader = RowReader(self.file, self.layout.delimiter, lambda line, text: False)
        rows = [cells for _, cells in reader.rows(Block(1, data).lines())]
        if self.layout.has_networkx_data:
            sign = self.layout.delimiter
            rows = [[*cells[:2], sign.join(cells[2:])] for cells in rows]
        columns = list(itertools.zip_longest(*rows, fillvalue=""))
        if any(map(any, columns[width:])):
            raise self.file.error(
                None,
                f"a row has more cells than its {width} columns, which this output would lose; "
                "write a .txt file, which takes the lines as they are",
            )
        return [*columns[:width], *[[""] * len(rows)] * (width - len(columns))]
