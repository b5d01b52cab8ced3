"""Rows as text. Everything works a column at a time, which keeps millions of rows cheap."""

import html
import itertools
import json
import logging
import math
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from localcore.output import spreadsheet
from localcore.output.columns import CodedColumn, DigitsColumn
from localcore.output.printable import printable

Column = Sequence[Any]
_WIDEST_COLUMN = 60
_IN_FULL = {"degree", "core", "k_hat", "k_breve", "lower", "upper", "lower_before", "upper_before"}
"""With weights these have fractions, and a bound that is rounded for reading may be wrong."""
log = logging.getLogger("localcore")


class Amount(str):
    """A number or a range that is already spelt, such as "3 to 5". It is aligned as numbers are."""


class Format:
    """Turns batches of columns into lines, with the header ahead of the first batch."""

    def __init__(self, fields: Sequence[str], separator: str) -> None:
        self.fields = list(fields)
        self._separator = separator

    def lines(self, columns: Sequence[Column], first: bool) -> list[str]:
        rows = map(self._separator.join, zip(*self._spelt(columns, first), strict=True))
        return [*self._header(), *rows] if first else list(rows)

    def text(self, columns: Sequence[Column], first: bool) -> str:
        """The lines, each with its newline."""
        coded = [column for column in columns[1:] if isinstance(column, CodedColumn)]
        if len(coded) < len(columns) - 1 or len({id(column.codes) for column in coded}) != 1:
            return "\n".join([*self.lines(columns, first), ""])
        # The columns after the first share their codes, so each code's cells are formatted once.
        rows = self._coded_rows(columns[0], coded, first)
        return "\n".join([*(self._header() if first else []), rows])

    def _coded_rows(self, names: Column, coded: list[CodedColumn], first: bool) -> str:
        cells, *others = self._spelt([list(names), *(column.values for column in coded)], first)
        parts = [""] * (2 * len(cells))
        parts[0::2], parts[1::2] = cells, CodedColumn(self._endings(others), coded[0].codes)
        return "".join(parts)

    def _endings(self, spelt: list[Sequence[str]]) -> list[str]:
        return [self._separator.join(["", *row]) + "\n" for row in zip(*spelt, strict=True)]

    def _spelt(self, columns: Sequence[Column], first: bool) -> list[Sequence[str]]:
        raise NotImplementedError

    def _header(self) -> list[str]:
        return []


class Table(Format):
    """Aligned for reading. A column widens when a later row needs it, so no row has to wait.

    `widths` names columns of text, with the room to reserve for each.
    """

    def __init__(self, fields: Sequence[str], widths: Mapping[str, int]) -> None:
        super().__init__(fields, "  ")
        self._widths = [min(widths.get(field, 0), _WIDEST_COLUMN) for field in fields]
        self._is_text = [field in widths for field in fields]

    def _spelt(self, columns: Sequence[Column], first: bool) -> list[Sequence[str]]:
        if first:
            for at, column in enumerate(columns):
                self._is_text[at] |= not all(map(_is_number, column))
            self._header()  # Widens the columns for their names.
        spelt = map(_readable_cells, self.fields, columns)
        return [self._pad(cells, at) for at, cells in enumerate(spelt)]

    def _header(self) -> list[str]:
        names = (self._pad([printable(field)], at)[0] for at, field in enumerate(self.fields))
        return [self._separator.join(names)]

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


class Html(Format):
    """The rows of an HTML table. Text keeps its spaces, and is never markup."""

    def __init__(self, fields: Sequence[str]) -> None:
        super().__init__(fields, "")
        self._is_text: list[bool] = []

    def lines(self, columns: Sequence[Column], first: bool) -> list[str]:
        header, *rows = (f"<tr>{line}</tr>" for line in super().lines(columns, first=True))
        return [f"<thead>{header}</thead>", "<tbody>", *rows, "</tbody>"]

    def _spelt(self, columns: Sequence[Column], first: bool) -> list[Sequence[str]]:
        self._is_text = [not all(map(_is_number, column)) for column in columns]
        return [
            [self._element("td", cell, at) for cell in _readable_cells(self.fields[at], column)]
            for at, column in enumerate(columns)
        ]

    def _header(self) -> list[str]:
        names = map(printable, self.fields)
        return ["".join(self._element("th", name, at) for at, name in enumerate(names))]

    def _element(self, tag: str, text: str, at: int) -> str:
        style = "left; white-space: pre-wrap" if self._is_text[at] else "right"
        return f'<{tag} style="text-align: {style}">{html.escape(text)}</{tag}>'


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
        super().__init__(fields, delimiter)
        self._guard = guard
        self._has_header = header
        self._on_terminal = on_terminal
        self._told_of_guard = False
        # Readers guess at delimiters and skip comments, so quote whatever might mislead one.
        self._special = '",;\t\r\n#%'

    def _coded_rows(self, names: Column, coded: list[CodedColumn], first: bool) -> str:
        if not isinstance(names, DigitsColumn):
            return super()._coded_rows(names, coded, first)
        # Digits need neither quotes nor a guard.
        endings = self._endings(self._spelt([column.values for column in coded], first))
        return names.joined_with(CodedColumn(endings, coded[0].codes))

    def _spelt(self, columns: Sequence[Column], first: bool) -> list[Sequence[str]]:
        distinct = {id(column): column for column in columns}  # `upper` is often `lower` itself.
        spelt = {key: _cells(column, _exact, self._texts) for key, column in distinct.items()}
        return [spelt[id(column)] for column in columns]

    def _header(self) -> list[str]:
        return [self._separator.join(self._texts(self.fields))] if self._has_header else []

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
        # Readers strip unquoted spaces at the ends, and invisible ones such as U+200B and U+FEFF.
        is_padded = text != text.strip() or not (text[:1] + text[-1:]).isprintable()
        if is_padded or any(character in text for character in self._special):
            return '"' + text.replace('"', '""') + '"'
        return text


class JsonLines(Format):
    """One object a line."""

    def __init__(self, fields: Sequence[str], *, on_terminal: bool) -> None:
        super().__init__(fields, ", ")
        encoder = json.encoder
        self._encode = encoder.encode_basestring_ascii if on_terminal else encoder.encode_basestring

    def _spelt(self, columns: Sequence[Column], first: bool) -> list[Sequence[str]]:
        spelt: list[Sequence[str]] = []
        for at, (field, column) in enumerate(zip(self.fields, columns, strict=True)):
            before = ("{" if at == 0 else "") + f"{self._encode(field)}: "
            after = "}" if at == len(columns) - 1 else ""
            spelt.append([f"{before}{c}{after}" for c in _cells(column, _json_number, self._texts)])
        return spelt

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
    kinds = set(map(type, column))
    if kinds == {str}:
        return texts(column)
    if kinds <= {int, type(None)} or kinds <= {bool, type(None)}:
        spelling = {value: number(value) for value in set(column)}
        return list(map(spelling.__getitem__, column))
    if kinds <= {int, float, type(None)}:
        return list(map(number, column))
    return [
        number(_unwrapped(value)) if _is_number(value) else texts([str(value)])[0]
        for value in column
    ]


def _unwrapped(value: Any) -> Any:
    """Python's own value for a numpy scalar."""
    return value.item() if hasattr(value, "item") else value


def _is_number(value: object) -> bool:
    """Whether to align it as a number. That includes truth values, and None: an unknown number."""
    return value is None or isinstance(_unwrapped(value), int | float | Amount)


def _printable_all(texts: Sequence[str]) -> Sequence[str]:
    return texts if "".join(texts).isprintable() else list(map(printable, texts))


def _exact(value: float | None) -> str:
    return "" if value is None else str(value).lower()


def _readable_cells(field: str, column: Column) -> Sequence[str]:
    return _cells(column, partial(_readable, "" if field in _IN_FULL else ".6g"), _printable_all)


def _readable(style: str, value: float | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else f"{value:{style}}" if isinstance(value, float) else str(value)


def _json_number(value: float | None) -> str:
    return _exact(value) if value is not None and math.isfinite(value) else "null"
