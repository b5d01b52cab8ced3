"""Splitting lines into cells.

Quotes are as in CSV, or else escaped with a backslash.
Padding round a cell is dropped, and padding inside quotes is kept. The
delimiter `SPACE` stands for any run of spaces and tabs. The `csv` module can do neither of those.
"""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator

from localcore.textfiles.text import TextFile

SPACE = " "
BRACKETS = "( )"
"""As `SPACE`, but a tuple such as ``(0, 1)`` is one cell."""
MAX_CELLS = 100_000
MAX_QUOTED_CHARACTERS = 1 << 20
UNUSUAL_PADDING = "\xa0\u200b\ufeff"
PADDING = " \t\r\n" + UNUSUAL_PADDING

_QUOTED = r'"((?:[^"]++|"")*+)"'
_TUPLE = r"\((?:[^()]++|\([^()]*+\))*+\)(?!\S)"
_UNQUOTED_WORD = re.compile(f"[^{PADDING}]+")


class OpenQuote(Exception):
    """The text ends inside quotes."""


class Splitter:
    """Splits the text of one row. A row with more than `MAX_CELLS` cells is cut there."""

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        self._step = 1 if delimiter == BRACKETS else len(delimiter)
        if delimiter in (SPACE, BRACKETS):
            pad, stop = f"[{PADDING}]*+", f"[{PADDING}]"
            word = f"{_TUPLE}|" * (delimiter == BRACKETS) + f"[^{PADDING}]+"
            self._cell = re.compile(rf"{pad}(?:{_QUOTED}(?={stop}|\Z)|({word}))")
        else:
            stop = re.escape(delimiter)
            pad = f"(?:(?!{stop})[{PADDING}])*+"
            word = f"[^{stop}]*" if len(delimiter) == 1 else f"(?s:(?!{stop}).)*+"
            self._cell = re.compile(rf"{pad}(?:{_QUOTED}{pad}(?={stop}|\Z)|({word}))")
        self._open_quote = re.compile(rf'{pad}"(?:[^"\r\n]++|"")*+(?:[\r\n]|\Z)')

    def split(self, text: str) -> list[str]:
        if '"' not in text and len(text) < MAX_CELLS and self._delimiter != BRACKETS:
            if self._delimiter == SPACE:
                return _UNQUOTED_WORD.findall(text)
            return [cell.strip(PADDING) for cell in text.split(self._delimiter)]
        if '\\"' in text and not self._has_whole_quotes(text):
            doubled = re.sub(r'(\\\\)|\\"', lambda found: found[1] or '""', text)
            text = doubled if self._has_whole_quotes(doubled) else text
        return list(itertools.islice(self.cells(text), MAX_CELLS))

    def _has_whole_quotes(self, text: str) -> bool:
        """Whether each quote is inside a quoted cell, or is one of the two round it."""
        place = 0
        while place <= len(text) and (match := self._cell.match(text, place)):
            if match[2] and '"' in match[2]:
                return False
            place = match.end() + self._step
        return True

    def cells(self, text: str) -> Iterator[str]:
        """The cells one at a time, with no limit on their number."""
        place = 0
        while place <= len(text) and (match := self._cell.match(text, place)):
            if match[1] is not None:
                yield match[1].replace('""', '"')
            else:
                cell = match[2].strip(PADDING)
                if cell.startswith('"') and self._open_quote.match(text, place):
                    raise OpenQuote
                yield cell
            place = match.end() + self._step

    def split_line(self, text: str) -> list[str]:
        """As `split`, for a look at a line that may be only the start of its row."""
        try:
            return self.split(text)
        except OpenQuote:
            return self.split(text.replace('"', ""))


class RowReader:
    """Turns lines into numbered rows, leaving out empty ones. A quoted cell may span lines."""

    def __init__(self, file: TextFile, delimiter: str, skip: Callable[[int, str], bool]) -> None:
        self._file = file
        self._split = Splitter(delimiter).split
        self._skip = skip
        self._open: list[str] = []
        self._open_line = self._open_size = 0

    @property
    def is_between_rows(self) -> bool:
        return not self._open

    def rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
        """May be called again with the lines that follow; call `finish` after the last."""
        for line, text in lines:
            if self._open:
                self._open.append(text)
                self._open_size += len(text)
                if self._open_size > MAX_QUOTED_CHARACTERS:
                    self.finish()
                if '"' not in text.replace('""', ""):
                    continue
                line, text = self._open_line, "".join(self._open)
                self._open_size += 1000  # Each retry splits the whole text, so retries count too.
            elif self._skip(line, text):
                continue
            else:
                self._open_size = len(text)
            try:
                cells = self._split(text)
            except OpenQuote:
                self._open, self._open_line = [text], line
                continue
            self._open.clear()
            if any(cells):
                yield line, cells

    def finish(self) -> None:
        if self._open:
            raise self._file.error(
                self._open_line, "a quote opens here and is not closed; close or remove it"
            )
