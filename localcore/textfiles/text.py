"""A text file as blocks of whole lines in UTF-8."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from localcore.errors import SourceError
from localcore.textfiles.decoding import decoder
from localcore.textfiles.streams import ByteStream

MAX_LINE_BYTES = 16 << 20
MAX_ID_CHARACTERS = 10_000
HEAD_BYTES = 1 << 20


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
    encoding, flag
        The encoding of a file without a byte-order mark, by default UTF-8; and the flag that
        gives it, for errors.
    member
        Which file to read, should this be an archive of several.
    """

    def __init__(
        self,
        path: str,
        name: str,
        encoding: str | None = None,
        flag: str = "--encoding",
        member: str | None = None,
    ) -> None:
        super().__init__(path, name, member)
        self.encoding = encoding or "utf-8"
        self._decoder, self._flag = decoder(encoding), flag
        self._line = 1
        self._pieces = self._as_utf8()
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
        return (self._block(piece).data.decode() for piece in self._pieces)

    def _as_utf8(self) -> Iterator[bytes]:
        """The file in UTF-8, in pieces that split no character."""
        try:
            for number, piece in enumerate(self.pieces()):
                # The decoder waits for 3 bytes of a mark, but a pipe may wait for an answer first.
                is_short_line = not number and len(piece) < 3 and piece.endswith(b"\n")
                if text := self._decoder.decode(piece, is_short_line):
                    if marked := getattr(self._decoder, "encoding", None):
                        self.encoding = marked.name
                    yield text.encode()
            yield self._decoder.decode(b"", True).encode()
        except UnicodeError as error:
            before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
            raise self.error(
                self._line + count_lines(before),
                f"this is not {self.encoding.upper()} text; name its encoding, such as "
                f"{self._flag} cp1252, which Excel writes, or save it as UTF-8",
            ) from None

    def _read_blocks(self) -> Iterator[Block]:
        unfinished: list[bytes] = []
        for piece in self._pieces:
            if b"\0" in piece:
                raise self.error(
                    self._line + count_lines(piece[: piece.index(b"\0")]),
                    "this is binary data, not text; if it is text, name its encoding, such as "
                    f"{self._flag} utf-16-le, utf-32 or cp1252",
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
        block = Block(self._line, data)
        self._line += count_lines(data)
        return block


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


def count_lines(data: bytes) -> int:
    if b"\r" in data:
        return data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n")
    if len(data) < 1 << 17:
        return data.count(b"\n")
    import numpy as np  # Several times faster, which repays the import only for large files.

    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
