"""Pajek's .net and .paj files. Vertices go by their number."""

import re
from collections.abc import Iterator

from localcore.textfiles.delimiters import number_in
from localcore.textfiles.text import Block, TextFile, excerpt
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import numbered
from localcore_adapters.files.readers.choices import Graphs, check_count
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk, Item, Kind, Stated, chunked

_PAIRS: dict[str, Kind] = {"*edges": "edges", "*arcs": "arcs"}
_LISTS: dict[str, Kind] = {"*edgeslist": "edges", "*arcslist": "arcs"}
_STYLE = re.compile(rb"(?i)(?<!\S)[clpw](?!\S)")
"""In place of its value, a line may go on with its colour, label, pattern or width."""
_LABELLED = re.compile(r'\s*+0*([0-9]++)\s++(?:"([^"]*+)"|(\S++))')
_WITHOUT_EDGES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    reading.notes.append("vertices go by their number, not their label")
    network = _Network(file, options, reading)
    for block in file.blocks():
        kind = _PAIRS.get(network.section) if network.is_wanted else None
        if kind and (chunk := network.scan(block, kind)):
            yield chunk
        else:
            yield from chunked(network.pairs(block))
    network.end_section(is_last=True)
    network.graphs.finish()
    yield from network.vertices.declared()


class _Network:
    def __init__(self, file: TextFile, options: ReadOptions, reading: Reading) -> None:
        self._file, self._options, self._reading = file, options, reading
        self.graphs, self.is_wanted = Graphs(file, options), False
        self.vertices = numbered.Vertices(file, 1, "0")
        self.section = self._name = ""
        self._first_mode, self.is_weighted = 0, reading.wants_values()
        self._stated = self.found = 0  # Of the vertices, pairs or cells in this section.

    def scan(self, block: Block, kind: Kind) -> Chunk | None:
        if self.is_weighted and _STYLE.search(block.data):
            return None
        if chunk := self.vertices.scan(block, kind, self.is_weighted):
            self.found += len(chunk.ids.numbers) // 2
            self._reading.states_weights = self.is_weighted or None
        return chunk

    def pairs(self, block: Block) -> Iterator[Item]:
        for line, text in block.lines():
            cells = numbered.first_words(text, 4)
            if not cells or cells[0].startswith(("%", "#")):
                continue
            if cells[0].startswith("*"):
                self._begin(line, cells[0].lower(), text.split(maxsplit=1)[1:])
            elif not self.section:
                raise self._file.error(line, "expected *Vertices; add it or give --input-format")
            elif not self.is_wanted:
                continue
            elif self.section in _PAIRS:
                cells = cells[cells[0].endswith(":") :]  # The number of a relation may come first.
                pair = self.vertices.pair(line, cells)
                self.found += 1
                yield _PAIRS[self.section], pair, self._weight(line, "".join(cells[2:3]))
            elif self.section in _LISTS:
                rest = (cell.removeprefix("-") for cell in numbered.words(text))
                first = next(rest)
                for other in rest:
                    ends = self.vertices.pair(line, [first, other])
                    yield _LISTS[self.section], ends, self._weight(line, "")
            elif self.section == "*matrix":
                yield from self._matrix_row(line, text)
            else:
                self.found += 1
                if self.section == "*vertices" and (found := _LABELLED.match(text)):
                    self._reading.labels[found[1]] = found[2] or found[3] or ""

    def end_section(self, *, is_last: bool = False) -> None:
        what = {"*matrix": "cells", "*vertices": "vertices"}.get(self.section, "edges")
        if self.is_wanted and (is_last or what != "vertices"):  # Vertices need not be listed.
            check_count(self._file, self._options, what, self._stated, self.found)
        self._stated = self.found = 0

    def _begin(self, line: int, section: str, rest: list[str]) -> None:
        self.end_section()
        first, second = [*numbered.first_words("".join(rest), 2), "", ""][:2]
        if section == "*network":
            self._name = "".join(rest).strip().strip('"')
        elif section == "*vertices" and self.section not in _WITHOUT_EDGES:
            self.is_wanted, self._name = self.graphs.is_wanted(self._name), ""
            if self.is_wanted:
                self.vertices = numbered.Vertices(self._file, line, first)
                self._stated, self._first_mode = self.vertices.count, self._count(line, second)
        elif section in _PAIRS:
            self._stated = self._count(line, first)
        elif section == "*matrix":
            count = self.vertices.count
            self._stated = (self._first_mode or count) * (count - self._first_mode)
        elif section not in ("*vertices", *_LISTS, *_WITHOUT_EDGES):
            raise self._file.error(line, f"the section {excerpt(section)} is unknown; remove it")
        self.section = section

    def _weight(self, line: int, text: str) -> Stated | None:
        if not self.is_weighted:
            return None
        return self._reading.or_one(None if _STYLE.match(text.encode()) else text), line

    def _count(self, line: int, word: str) -> int:
        return numbered.whole_number(self._file, line, word, "a count") if word.isdigit() else 0

    def _matrix_row(self, line: int, text: str) -> Iterator[Item]:
        """In a two-mode network the rows are one mode and the columns the other."""
        for cell in numbered.words(text):
            if (value := number_in(cell)) is None:
                raise self._file.error(line, f"expected a number, not {excerpt(cell)}; fix it")
            row, column = divmod(self.found, max(self.vertices.count - self._first_mode, 1))
            self.found += 1
            if value:
                ends = [str(row + 1), str(self._first_mode + column + 1)]
                kind: Kind = "edges" if self._first_mode else "arcs"
                yield kind, self.vertices.pair(line, ends), self._weight(line, cell)
