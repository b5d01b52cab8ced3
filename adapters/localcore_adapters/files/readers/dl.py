"""UCINET's DL: full and half matrices, edge lists and node lists. Several relations are merged."""

import itertools
import re
from collections.abc import Iterator
from contextlib import suppress

from localcore.textfiles.delimiters import number_in
from localcore.textfiles.text import TextFile, excerpt
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.choices import check_count
from localcore_adapters.files.readers.entries import Entries
from localcore_adapters.files.readers.numbered import whole_number
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk

_WORD = re.compile(r""""([^"\r\n]+)"|'([^'\r\n]+)'(?![^\s,])|([^\s,]+)""")
_SECTION = re.compile(r"(?i)\b(?:(row|col|column|matrix|level)\s+)?(labels|data)\s*:")
_FORMS = {"fu": "full", "fm": "full", "up": "upper", "uh": "upper", "lo": "lower", "lh": "lower"}
_FORMS |= {"ed": "edges", "el": "edges", "no": "lists", "nl": "lists"}
_MAX_HEADER = 16 << 20


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    lines = file.lines()
    header, line, rest = _header(file, lines)
    lines = itertools.chain([(line, rest)], lines)
    matrix = _Matrix(file, header, reading)
    rows = ((line, words) for line, text in lines if (words := _words(text)))
    if matrix.form in ("edges", "lists"):
        matrix.read_lists(rows)
    else:
        found = matrix.read_cells((line, word) for line, words in rows for word in words)
        check_count(file, options, "rows", matrix.count * matrix.shape[0], found)
    if matrix.count > 1:
        reading.notes.append(f"its {matrix.count} relations are merged")
    return matrix.chunks(options, reading)


def _header(file: TextFile, lines: Iterator[tuple[int, str]]) -> tuple[str, int, str]:
    """All before "data:", the number of that line, and the rest of it."""
    header, size = [], 0
    for line, text in lines:
        before, *after = re.split(r"(?i)\bdata\s*:", text, maxsplit=1)
        header.append(before)
        if after:
            return "".join(header), line, after[0]
        if (size := size + len(text)) > _MAX_HEADER:
            break
    raise file.error(None, "expected a line 'data:' in its first 16 MiB; add it")


def _words(text: str) -> list[str]:
    return ["".join(groups) for groups in _WORD.findall(text)]


class _Matrix:
    """What the header declares, and the entries that have been read."""

    def __init__(self, file: TextFile, header: str, reading: Reading) -> None:
        self._file, self._entries, self._reading = file, Entries(reading), reading
        self._is_weighted = reading.wants_values()
        embedded = r"(?i)\b(?:(row|col)\w*\s+)?labels?\s*[:=]?\s*embedded\b:?"
        sides = {side.lower() for side in re.findall(embedded, header)}
        self._embedded = [bool(sides & {"", side}) for side in ("row", "col")]
        settings, *sections = _SECTION.split(re.sub(embedded, " ", header))
        values = dict(re.findall(r"\b(n[rcm]?|format|diagonal)[\s=:]+(\w+)", settings.lower()))
        rows = whole_number(file, 1, values.get("nr", values.get("n", "")), "n")
        columns = whole_number(file, 1, values.get("nc", values.get("n", "")), "n")
        self.count = whole_number(file, 1, values.get("nm", "1"), "n")
        self.shape, self._is_two_mode = (rows, columns), "n" not in values
        self.form = _FORMS.get(values.get("format", "full")[:2], "")
        if not self.form or values.get("format", "").endswith("b"):
            raise file.error(1, "this form of DL is not read; export it as fullmatrix or edgelist1")
        reading.is_mirrored = self.form in ("upper", "lower")
        self._has_diagonal = values.get("diagonal") != "absent"
        shared: dict[str, int] = {}
        self._labels = [{}, {}] if self._is_two_mode else [shared, shared]
        for side, text in zip(sections[::3], sections[2::3], strict=True):
            for at in {"": (0, 1), "row": (0,), "col": (1,)}.get((side or "").lower()[:3], ()):
                words = _words(text)
                if not side and self._is_two_mode:
                    words = words[rows:] if at else words[:rows]
                for word in words if not self._labels[at] else ():
                    self._labelled(1, at, word)

    def read_lists(self, rows: Iterator[tuple[int, list[str]]]) -> None:
        for line, (first, *rest) in rows:
            if first in ("!", "|"):  # The next relation begins.
                continue
            if self.form == "edges" and not rest:
                raise self._file.error(line, "expected the two ends of an edge; fix the line")
            row = self._place(line, 0, first)
            columns = [
                self._place(line, 1, w) for w in (rest[:1] if self.form == "edges" else rest)
            ]
            value = "".join(rest[1:2]) if self.form == "edges" else ""
            if not value or number_in(value) != 0:
                value = self._reading.or_one(value) if self._is_weighted else value
                for column in columns:
                    self._entries.add(row, column, value)

    def read_cells(self, words: Iterator[tuple[int, str]]) -> int:
        """Returns how many rows were whole."""
        height, width = self.shape
        if width <= 1 - self._has_diagonal:
            return self.count * height
        found = 0
        with suppress(StopIteration):
            for _ in range(self.count if height else 0):
                named = itertools.islice(words, width * self._embedded[1])
                columns = [self._labelled(line, 1, word) for line, word in named]
                for number in range(height):
                    row = number
                    if self._embedded[0]:
                        line, word = next(words)
                        row = self._labelled(line, 0, word)
                    start = number if self.form == "upper" else 0
                    for at in range(start, number + 1 if self.form == "lower" else width):
                        if at != number or self._has_diagonal:
                            self._cell(*next(words), row, columns[at] if columns else at)
                    found += 1
        for line, _ in words:
            raise self._file.error(line, "there are more cells than declared; correct n or nm")
        return found

    def chunks(self, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
        rows, columns = (list(labels) for labels in self._labels)
        shape = len(rows) or self.shape[0], len(columns) or self.shape[1]
        for labels, declared, embedded in zip(
            (rows, columns), self.shape, self._embedded, strict=True
        ):
            if 0 < len(labels) < declared and not embedded:
                raise self._file.error(
                    1, f"it has {len(labels)} distinct labels for {declared} vertices; fix them"
                )
        if options.bipartite is None and self._is_two_mode:
            is_apart = bool(rows and columns) and {*rows}.isdisjoint(columns)
            reading.bipartite = not is_apart
        return self._entries.chunks(
            self._file, shape, rows, columns, options, reading, has_sides=True
        )

    def _cell(self, line: int, word: str, row: int, column: int) -> None:
        if (value := number_in(word)) is None:
            raise self._file.error(line, f"expected a number, not {excerpt(word)}; fix the cell")
        if value:
            self._entries.add(row, column, value)
            if self.form != "full" and row != column:
                self._entries.add(column, row, value)

    def _place(self, line: int, side: int, word: str) -> int:
        if self._embedded[side] or not word.isdecimal():
            return self._labelled(line, side, word)
        number = whole_number(self._file, line, word, "a vertex's number")
        if not 1 <= number <= self.shape[side]:
            raise self._file.error(line, f"vertex {number} is not between 1 and n; fix one of them")
        return number - 1

    def _labelled(self, line: int, side: int, word: str) -> int:
        labels = self._labels[side]
        if labels.setdefault(self._file.check_id(line, word), len(labels)) >= self.shape[side]:
            raise self._file.error(line, f"{excerpt(word)} is one label too many; correct n")
        return labels[word]
