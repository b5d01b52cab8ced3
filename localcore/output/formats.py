"""Rows as text. Everything works a column at a time, which keeps millions of rows cheap."""

import itertools
import json
import logging
import math
import operator
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from localcore.output import spreadsheet
from localcore.output.printable import printable

Column = Sequence[Any]
_WIDEST_COLUMN = 60
log = logging.getLogger("localcore")


class Format:
    """Turns batches of columns into lines, with the header ahead of the first batch."""

    def __init__(self, fields: Sequence[str]) -> None:
        self.fields = list(fields)

    def lines(self, columns: Sequence[Column], first: bool) -> list[str]:
        raise NotImplementedError


class Table(Format):
    """Aligned for reading. A column widens when a later row needs it, so no row has to wait."""

    def __init__(self, fields: Sequence[str], widths: Mapping[str, int]) -> None:
        super().__init__(fields)
        self._widths = [widths.get(field, 0) for field in fields]
        self._is_text = [False] * len(fields)

    def lines(self, columns: Sequence[Column], first: bool) -> list[str]:
        header: list[str] = []
        padded = []
        for at, column in enumerate(columns):
            cells = _cells(column, _readable, _printable_all)
            name = printable(self.fields[at])
            if first:
                self._is_text[at] = not all(map(_is_number, column))
                self._widths[at] = max(self._widths[at], len(name))
            padded.append(self._pad(cells, at))
            header += self._pad([name], at)
        lines = list(map("  ".join, zip(*padded, strict=True)))
        return ["  ".join(header), *lines] if first else lines

    def _pad(self, cells: Sequence[str], at: int) -> Sequence[str]:
        if self._is_text[at] and at == len(self.fields) - 1:
            return cells
        measure = len if "".join(cells).isascii() else display_width
        widest = max(map(measure, cells), default=0)
        width = self._widths[at] = max(self._widths[at], min(widest, _WIDEST_COLUMN))
        justify = str.ljust if self._is_text[at] else str.rjust
        if measure is len:
            return list(map(justify, cells, itertools.repeat(width)))
        return [justify(cell, width + len(cell) - measure(cell)) for cell in cells]


class Delimited(Format):
    """CSV or TSV, quoted as in RFC 4180."""

    def __init__(
        self,
        fields: Sequence[str],
        delimiter: str,
        *,
        guard: bool,
        on_terminal: bool,
        header: bool = True,
    ) -> None:
        super().__init__(fields)
        self._delimiter = delimiter
        self._guard = guard
        self._header = header
        self._on_terminal = on_terminal
        self._told_of_guard = False
        # Readers guess at delimiters and skip comments, so quote whatever might mislead one.
        self._special = '",;\t\r\n#%'

    def lines(self, columns: Sequence[Column], first: bool) -> list[str]:
        cells = [_cells(column, _exact, self._texts) for column in columns]
        lines = list(map(self._delimiter.join, zip(*cells, strict=True)))
        if first and self._header:
            lines.insert(0, self._delimiter.join(self._texts(self.fields)))
        return lines

    def _texts(self, texts: Sequence[str]) -> Sequence[str]:
        if self._guard and not spreadsheet.surely_safe(texts):
            texts = [self._guarded(text) for text in texts]
        if self._on_terminal:
            texts = _printable_all(texts)
        joined = "".join(texts)
        if any(sign in joined for sign in self._special + " ") or not joined.isprintable():
            return [self._quoted(text) for text in texts]
        return texts

    def _guarded(self, text: str) -> str:
        guarded = spreadsheet.guard(text)
        if guarded != text and not self._told_of_guard:
            self._told_of_guard = True
            log.warning(
                "cells that a spreadsheet would run as a formula, such as %.40r, were written "
                "after an apostrophe; --raw-csv turns that off",
                text,
            )
        return guarded

    def _quoted(self, text: str) -> str:
        # Readers drop padding, and some of it is invisible: U+200B and U+FEFF, for example.
        is_padded = text != text.strip() or not (text[:1] + text[-1:]).isprintable()
        if is_padded or any(character in text for character in self._special):
            return '"' + text.replace('"', '""') + '"'
        return text


class JsonLines(Format):
    """One object a line."""

    def __init__(self, fields: Sequence[str], *, on_terminal: bool) -> None:
        super().__init__(fields)
        encoder = json.encoder
        self._encode = encoder.encode_basestring_ascii if on_terminal else encoder.encode_basestring
        self._keys = [
            f"{', ' if at else '{'}{self._encode(field)}: " for at, field in enumerate(fields)
        ]

    def lines(self, columns: Sequence[Column], first: bool) -> list[str]:
        parts: list[Iterable[str]] = []
        for key, column in zip(self._keys, columns, strict=True):
            parts += itertools.repeat(key), _cells(column, _json_number, self._texts)
        return list(map("".join, zip(*parts, itertools.repeat("}"))))

    def _texts(self, texts: Sequence[str]) -> Sequence[str]:
        return list(map(self._encode, texts))


def display_width(text: str) -> int:
    """How many cells of a terminal `text` fills."""
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def _cells(
    column: Column, number: Callable[[Any], str], texts: Callable[[Sequence[str]], Sequence[str]]
) -> Sequence[str]:
    """Spell a column: None, truth values and numbers by `number`, anything else by `texts`."""
    if len(column) > 1 and all(map(operator.is_, column, itertools.repeat(column[0]))):
        return list(_cells(column[:1], number, texts)) * len(column)
    kinds = set(map(type, column))
    if kinds == {str}:
        return texts(column)
    if kinds <= {int, type(None)} or kinds <= {bool, type(None)}:
        spelling = {value: number(value) for value in set(column)}
        return list(map(spelling.__getitem__, column))
    return [
        number(_unwrapped(value)) if _is_number(value) else texts([str(value)])[0]
        for value in column
    ]


def _unwrapped(value: Any) -> Any:
    """Python's own value for a numpy scalar."""
    return value.item() if hasattr(value, "item") else value


def _is_number(value: object) -> bool:
    """A truth value counts, and so does None, which is a number that could not be learned."""
    return value is None or isinstance(_unwrapped(value), int | float)


def _printable_all(texts: Sequence[str]) -> Sequence[str]:
    return texts if "".join(texts).isprintable() else list(map(printable, texts))


def _exact(value: float | None) -> str:
    return "" if value is None else str(value).lower()


def _readable(value: float | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _json_number(value: float | None) -> str:
    return _exact(value) if value is not None and math.isfinite(value) else "null"
