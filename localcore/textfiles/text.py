"""A text file as blocks of whole lines in UTF-8, however it was saved."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from localcore.errors import SourceError
from localcore.textfiles.streams import ByteStream

MAX_LINE_BYTES = 16 << 20
MAX_ID_CHARACTERS = 10_000
HEAD_BYTES = 1 << 20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class Block(NamedTuple):
    """Whole lines with their own endings; `line` is the number of the first."""

    line: int
    data: bytes

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(map(bytes.decode, self.data.splitlines(keepends=True)), self.line)


class TextFile(ByteStream):
    """Use as a context manager. `head` looks ahead; `blocks` or `lines` then reads it, once.

    Parameters
    ----------
    encoding
        If None: what the byte-order mark says, else UTF-16 if it looks so, else UTF-8, else
        Windows-1252.
    encoding_advice
        The next step that an error about the encoding names.
    """

    def __init__(
        self,
        path: str,
        name: str,
        encoding: str | None = None,
        encoding_advice: str = "save the file as UTF-8",
    ) -> None:
        super().__init__(path, name)
        self.encoding = encoding or "utf-8"
        self._encoding_is_known = encoding is not None
        self._encoding_advice = encoding_advice
        self._seen_non_ascii = False
        self._line = 1
        self._pieces = self._transcoded()
        self._unread = self._read_blocks()
        self._head: list[Block] = []

    def error(self, line: int | None, problem: str) -> SourceError:
        where = self.name if line is None else f"{self.name}, line {line}"
        return SourceError(f"{where}: {problem}", fatal=True)

    def check_id(self, line: int | None, text: str) -> str:
        if len(text) > MAX_ID_CHARACTERS:
            raise self.error(
                line,
                f"an id is longer than {MAX_ID_CHARACTERS:,} characters, the limit; "
                "check the file's delimiter and quotes",
            )
        return text

    def start(self) -> bytes:
        """The first bytes, however long their line. Call it before anything else."""
        first = next(self._pieces, b"")
        self._pieces = itertools.chain([first], self._pieces)
        return first

    def head(self, *, wait: bool = True) -> list[Block]:
        """The first megabyte or so; without `wait`, the first block."""
        while sum(len(block.data) for block in self._head) < (HEAD_BYTES if wait else 1):
            if (block := next(self._unread, None)) is None:
                break
            self._head.append(block)
        return self._head

    def blocks(self) -> Iterator[Block]:
        while self._head:
            yield self._head.pop(0)
        yield from self._unread

    def lines(self) -> Iterator[tuple[int, str]]:
        return lines_of(self.blocks())

    def stream(self) -> Iterator[str]:
        """The text in pieces that end anywhere, so that a line may have any length."""
        held = b""
        for piece in self._pieces:
            data = held + piece
            # The last character may go on in the next piece.
            last = re.search(rb"[\xc0-\xff][\x80-\xbf]{0,2}\Z", data[-3:])
            held = last[0] if last else b""
            yield self._block(data.removesuffix(held)).data.decode()
        yield self._block(held).data.decode()

    def _transcoded(self) -> Iterator[bytes]:
        pieces = self.pieces()
        first = next(pieces)
        mark = next((mark for mark in _MARKS if first.startswith(mark)), None)
        if mark and (not self._encoding_is_known or self.encoding.startswith("utf")):
            self.encoding, self._encoding_is_known = _MARKS[mark], True
            first = first[len(mark) :]
        elif self.encoding == "utf-16" or not self._encoding_is_known:
            self.encoding = _unmarked_utf16(first) or self.encoding
        pieces = itertools.chain([first], pieces)
        if self.encoding == "utf-8":
            yield from pieces
            return
        decoder = codecs.getincrementaldecoder(self.encoding)()
        try:
            for piece in pieces:
                yield decoder.decode(piece).encode()
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError:
            raise self.error(
                None, f"this is not {self.encoding}; {self._encoding_advice}"
            ) from None

    def _read_blocks(self) -> Iterator[Block]:
        unfinished: list[bytes] = []
        for piece in self._pieces:
            if b"\0" in piece:
                raise self.error(
                    self._line + _count_lines(piece[: piece.index(b"\0")]),
                    f"this is binary data, not text; if it is text, {self._encoding_advice}",
                )
            # A carriage return at the very end may be half of a line ending.
            end = max(piece.rfind(b"\n"), piece.rfind(b"\r", 0, -1)) + 1
            rest_of_line = re.match(rb"[^\r\n]*", piece)
            assert rest_of_line
            if sum(map(len, unfinished)) + rest_of_line.end() > MAX_LINE_BYTES:
                raise self.error(
                    self._line,
                    f"the line is longer than {MAX_LINE_BYTES >> 20} MiB, the limit; "
                    "check that this is the right file",
                )
            if end:
                data, unfinished = b"".join([*unfinished, piece[:end]]), []
                yield self._block(data)
            unfinished.append(piece[end:])
        # DOS programs end a file with Ctrl-Z.
        if last := b"".join(unfinished).removesuffix(b"\x1a"):
            yield self._block(last)

    def _block(self, data: bytes) -> Block:
        block = Block(self._line, data if data.isascii() else self._as_utf8(data))
        self._line += _count_lines(data)
        return block

    def _as_utf8(self, data: bytes) -> bytes:
        if self._encoding_is_known or self.encoding != "windows-1252":
            try:
                data.decode()
            except UnicodeDecodeError as error:
                if self._encoding_is_known or self._seen_non_ascii:
                    raise self._encoding_error(data, error.start, "this is not UTF-8") from None
                self.encoding = "windows-1252"
            else:
                self._seen_non_ascii = True
                return data
        # Bytes that are UTF-8 in places would give one vertex two spellings.
        try:
            if data.decode(errors="ignore").isascii():
                return data.decode("cp1252").encode()
            data.decode()
            place = next(i for i, byte in enumerate(data) if byte > 127)
        except UnicodeDecodeError as error:
            place = error.start
        raise self._encoding_error(data, place, "the file is neither all UTF-8 nor Windows-1252")

    def _encoding_error(self, data: bytes, place: int, problem: str) -> SourceError:
        line = self._line + _count_lines(data[:place])
        return self.error(line, f"{problem}; {self._encoding_advice}")


class RowsAsText(TextFile):
    """Rows from elsewhere, such as a worksheet, as a CSV file with every cell in quotes."""

    def __init__(self, name: str, rows: Iterable[Sequence[str]]) -> None:
        super().__init__("", name, "utf-8")
        self._rows = iter(rows)

    def pieces(self) -> Iterator[bytes]:
        while True:
            text = io.StringIO()
            csv.writer(text, quoting=csv.QUOTE_ALL).writerows(itertools.islice(self._rows, 2000))
            yield text.getvalue().encode(errors="backslashreplace")
            if not text.tell():
                return


def lines_of(blocks: Iterable[Block]) -> Iterator[tuple[int, str]]:
    return itertools.chain.from_iterable(block.lines() for block in blocks)


def lines_after(line: int, blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        if block.line > line:
            yield block
        elif rest := block.data.splitlines(keepends=True)[line + 1 - block.line :]:
            yield Block(line + 1, b"".join(rest))


def excerpt(text: str) -> str:
    """A user's text as a message shows it: quoted, escaped and short."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


def _count_lines(data: bytes) -> int:
    if b"\r" in data:
        return data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n")
    if len(data) < 1 << 17:
        return data.count(b"\n")
    import numpy as np  # Several times faster, which repays the import only for large files.

    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _unmarked_utf16(start: bytes) -> str | None:
    """Delimiters and line endings, at least, have a zero byte, and always on the same side."""
    start = start[:4096]
    if b"\0" not in start or b"\0\0\0" in start:
        return None
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) < max(len(start) // 20, 4 * min(even, odd)):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
