"""What the formats share that number their vertices from 1 to a declared count."""

import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from localcore.textfiles.rows import SPACE
from localcore.textfiles.text import Block, TextFile, excerpt
from localcore_adapters.files.readers.scan import scan
from localcore_adapters.index.chunks import Chunk, Kind, Stated, counted

MAX_UNUSED_VERTICES = 20_000_000

_WORD = re.compile(r"\S+")


def words(text: str) -> Iterator[str]:
    """A line's words. Those of a long line come lazily, since a hub may have millions."""
    if len(text) < 100_000:
        return iter(text.split())
    return (match[0] for match in _WORD.finditer(text))


def first_words(text: str, count: int) -> list[str]:
    return list(itertools.islice(words(text), count))


def rows(
    lines: Iterable[tuple[int, str]], count: int, marks: str = "%#"
) -> Iterator[tuple[int, list[str]]]:
    """The first `count` words of each line that has any, and starts with none of `marks`."""
    for line, text in lines:
        if (cells := first_words(text, count)) and cells[0][0] not in marks:
            yield line, cells


def stated(line: int, cells: list[str], place: int) -> Stated:
    """The weight in that place, which the line may lack."""
    return "".join(cells[place : place + 1]), line


def whole_number(file: TextFile, line: int, text: str, what: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 18):
        raise file.error(
            line, f"expected {what}, but found {excerpt(text)}; fix the line or give --input-format"
        )
    return int(text)


class Vertices:
    """The vertices 1 to `count`."""

    def __init__(self, file: TextFile, line: int, count: str) -> None:
        self._file = file
        self._line = line
        self.count = whole_number(file, line, count, "the number of vertices")
        self._uses = 0

    def check(self, line: int, text: str) -> str:
        number = whole_number(self._file, line, text, "a vertex's number")
        if not 1 <= number <= self.count:
            raise self._file.error(
                line,
                f"vertex {number} is not between 1 and the {self.count} of line {self._line}; "
                "fix one of them or give --input-format",
            )
        self._uses += 1
        return str(number)

    def pair(self, line: int, cells: list[str]) -> tuple[str, str]:
        first, second = [*cells, "", ""][:2]
        return self.check(line, first), self.check(line, second)

    def scan(self, block: Block, kind: Kind, is_weighted: bool, tags: bytes = b"") -> Chunk | None:
        """The block's pairs, if each line is plainly one, after one letter of `tags` if given."""
        if b'"' in block.data or not (table := scan(block.data, SPACE)):
            return None
        if tags and not (
            np.isin(table.first_bytes(0), list(tags)).all()
            and (table.ends[:, 0] - table.starts[:, 0] == 1).all()
        ):
            return None
        ids = table.cells(1, 2) if tags else table.cells(0, 1)
        if ids is None or not 1 <= ids.numbers.min() <= ids.numbers.max() <= self.count:
            return None
        weights = table.cells(2 + bool(tags)) if is_weighted else None
        if is_weighted and weights is None:
            return None
        self._uses += len(ids.numbers)
        return Chunk(kind, ids, weights, range(block.line, block.line + len(table.starts)))

    def declared(self, kind: Kind = "vertices", count: int | None = None) -> Iterator[Chunk]:
        """Every vertex, or the first `count`, for those without an edge. Call it last."""
        if self.count > self._uses + MAX_UNUSED_VERTICES:
            raise self._file.error(
                self._line,
                f"over {MAX_UNUSED_VERTICES:,} of the {self.count:,} vertices have no edge, "
                "which is the limit; correct the count",
            )
        yield from counted(kind, 1, self.count if count is None else count)
