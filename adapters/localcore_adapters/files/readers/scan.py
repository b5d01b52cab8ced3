"""The fast path: finding two columns in a block of lines with a few array operations.

It takes only blocks that are plainly regular, and for those it must agree with `RowReader`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from localcore.textfiles.rows import BRACKETS, SPACE, UNUSUAL_PADDING
from localcore.textfiles.text import MAX_ID_CHARACTERS
from localcore_adapters.index.ids import Ids, Ints, ranges

_MAX_BLOCK_BYTES = 1 << 20
_MAX_PADDING = 32
_NEWLINE, _TAB, _SPACE, _QUOTE = b'\n\t "'
_STAND_IN = "\x1f"  # For a delimiter of several bytes.


class Spans(NamedTuple):
    """Where the cells of each row start and end in `data`."""

    data: bytes
    starts: Ints
    ends: Ints

    @property
    def width(self) -> int:
        return int(self.starts.shape[1])

    def first_bytes(self, column: int) -> NDArray[np.uint8]:
        return np.frombuffer(self.data, np.uint8)[self.starts[:, column]]

    def joined(self, column: int) -> str:
        """Its cells, with NUL between them."""
        if column >= self.width:
            return "\0" * (len(self.starts) - 1)
        sizes = self.ends[:, column] - self.starts[:, column] + 1
        octets = np.frombuffer(self.data, np.uint8)[ranges(self.starts[:, column], sizes)]
        octets[np.cumsum(sizes) - 1] = 0
        return octets[:-1].tobytes().decode()

    def may_hold(self, column: int, text: str) -> bool:
        wanted = text.encode()
        if column >= self.width or wanted not in self.data:
            return False
        rows = self.ends[:, column] - self.starts[:, column] == len(wanted)
        starts = self.starts[rows, column]
        for place, byte in enumerate(wanted):
            starts = starts[np.frombuffer(self.data, np.uint8)[starts + place] == byte]
        return len(starts) > 0

    def cells(self, *columns: int) -> Ids | None:
        """The ids in these columns, row by row. None if a cell is missing or too long."""
        if max(columns) >= self.width:
            return None
        starts, ends = self.starts, self.ends
        if (*columns, self.width) != (0, 1, 2):
            starts, ends = starts.take(columns, axis=1), ends.take(columns, axis=1)
        if (ends - starts).max() > MAX_ID_CHARACTERS:
            return None
        return Ids.from_spans(self.data, starts.ravel(), ends.ravel())


def scan(data: bytes, delimiter: str) -> Spans | None:
    """The cells' spans. None unless each line is one row, of one width, and surely no comment."""
    if len(data) > _MAX_BLOCK_BYTES or delimiter == BRACKETS:
        return None
    if len(delimiter.encode()) > 1:
        if b'"' in data or _STAND_IN.encode() in data or {*delimiter} & {"#", "%"}:
            return None
        data, delimiter = data.replace(delimiter.encode(), _STAND_IN.encode()), _STAND_IN
    if not data.isascii() and any(sign.encode() in data for sign in UNUSUAL_PADDING):
        return None
    if b"\r" in data:
        is_all_crlf = data.count(b"\r") == data.count(b"\r\n")
        data = data.replace(b"\r", b"" if is_all_crlf else b"\n")
    if not data.endswith(b"\n"):
        data += b"\n"
    octets = np.frombuffer(data, np.uint8)
    table = _by_spaces(data, octets) if delimiter == SPACE else _by_sign(data, octets, delimiter)
    if table and (b"#" in data or b"%" in data):
        # A line that begins with an empty cell has its mark, if any, further on.
        marks = table.first_bytes(0)
        if ((marks == ord("#")) | (marks == ord("%")) | (marks <= _SPACE)).any():
            return None
    if table and b'"' in data:
        return _unquoted(table, octets)
    return table


def _by_spaces(data: bytes, octets: NDArray[np.uint8]) -> Spans | None:
    ends: Ints = np.flatnonzero(octets <= _SPACE)
    signs = octets.take(ends)
    is_newline = signs == _NEWLINE
    if not (is_newline | (signs == _SPACE) | (signs == _TAB)).all():
        return None
    starts = _starts(ends)
    if (is_filled := starts < ends).all():
        width = _width(is_newline)
        return Spans(data, starts.reshape(-1, width), ends.reshape(-1, width)) if width else None
    line_ends = ends.compress(is_newline)
    starts, ends = starts[is_filled], ends[is_filled]
    if not len(ends) or len(ends) % len(line_ends):
        return None
    starts, ends = starts.reshape(len(line_ends), -1), ends.reshape(len(line_ends), -1)
    if (ends[:, -1] > line_ends).any() or (starts[1:, 0] < line_ends[:-1]).any():
        return None
    return Spans(data, starts, ends)


def _by_sign(data: bytes, octets: NDArray[np.uint8], delimiter: str) -> Spans | None:
    is_newline = octets == _NEWLINE
    is_delimiter = octets == ord(delimiter)
    if b'"' in data:
        is_delimiter &= ~np.logical_xor.accumulate(octets == _QUOTE)
    ends = np.flatnonzero(is_newline | is_delimiter)
    if not (width := _width(is_newline.take(ends))):
        return None
    starts = _starts(ends)
    if any(sign in data for sign in {b" ", b"\t"} - {delimiter.encode()}):
        for edges, look, step in (starts, 0, 1), (ends, -1, -1):
            for _ in range(_MAX_PADDING):
                seen = octets[edges + look]
                padded = ((seen == _SPACE) | (seen == _TAB)) & (starts < ends)
                if not padded.any():
                    break
                edges += step * padded
            else:
                return None
    return Spans(data, starts.reshape(-1, width), ends.reshape(-1, width))


def _width(ends_line: NDArray[np.bool_]) -> int:
    """How many cells each line has, or 0 if they differ. `ends_line` is of each cell."""
    width, spare = divmod(len(ends_line), int(np.count_nonzero(ends_line)))
    return width if not spare and ends_line[width - 1 :: width].all() else 0


def _starts(ends: Ints) -> Ints:
    """Where each cell starts, given that one byte lies between cells."""
    starts = np.empty_like(ends)
    starts[0] = 0
    np.add(ends[:-1], 1, out=starts[1:])
    return starts


def _unquoted(table: Spans, octets: NDArray[np.uint8]) -> Spans | None:
    """The spans inside their quotes. None unless all quotes are pairs round whole cells."""
    data, starts, ends = table
    quoted = (octets[starts] == _QUOTE) & (octets[ends - 1] == _QUOTE) & (ends - starts > 1)
    if 2 * np.count_nonzero(quoted) != np.count_nonzero(octets == _QUOTE):
        return None
    return Spans(data, starts + quoted, ends - quoted)
