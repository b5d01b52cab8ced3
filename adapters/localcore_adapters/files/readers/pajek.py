"""Pajek's .net files. Vertices go by their number; labels are not read."""

from collections.abc import Iterator

from localcore.textfiles.delimiters import number_in
from localcore.textfiles.text import Block, TextFile, excerpt
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import numbered
from localcore_adapters.files.readers.checks import Zeros
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk, Item, Kind, chunked

_PAIRS: dict[str, Kind] = {"*edges": "edges", "*arcs": "arcs"}
_LISTS: dict[str, Kind] = {"*edgeslist": "edges", "*arcslist": "arcs"}
_WITHOUT_EDGES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    reading.notes.append("vertices go by their number, not their label")
    network = _Network(file, Zeros(options, reading, 2))
    for block in file.blocks():
        kind = _PAIRS.get(network.section)
        if kind and network.vertices and (ids := network.vertices.scan(block, zeros=network.zeros)):
            yield Chunk(kind, ids)
        else:
            yield from chunked(network.pairs(block))
    if network.vertices:
        yield from network.vertices.declared()


class _Network:
    def __init__(self, file: TextFile, zeros: Zeros) -> None:
        self._file = file
        self.zeros = zeros
        self.vertices: numbered.Vertices | None = None
        self.section = ""
        self._first_mode = self._matrix_cells = 0

    def pairs(self, block: Block) -> Iterator[Item]:
        for line, text in block.lines():
            cells = numbered.first_words(text, 4)
            if not cells or cells[0].startswith(("%", "#")):
                continue
            if cells[0].startswith("*"):
                self._begin(line, cells[0].lower(), cells[1:])
            elif self.vertices is None:
                raise self._file.error(line, "expected *Vertices; add it or give --input-format")
            elif self.section in _PAIRS:
                cells = cells[cells[0].endswith(":") :]  # The number of a relation may come first.
                pair = self.vertices.pair(line, cells)
                if not self.zeros.skips(line, cells):
                    yield _PAIRS[self.section], pair
            elif self.section in _LISTS:
                rest = (cell.removeprefix("-") for cell in numbered.words(text))
                first = next(rest)
                for other in rest:
                    yield _LISTS[self.section], self.vertices.pair(line, [first, other])
            elif self.section == "*matrix":
                yield from self._matrix_row(self.vertices, line, text)

    def _begin(self, line: int, section: str, counts: list[str]) -> None:
        if section == "*vertices" and self.vertices is None:
            self.vertices = numbered.Vertices(self._file, line, "".join(counts[:1]))
            if counts[1:] and counts[1].isdigit():
                self._first_mode = numbered.whole_number(self._file, line, counts[1], "a count")
        elif section == "*vertices" and self.section not in _WITHOUT_EDGES:
            raise self._file.error(line, "a second network begins; save each in a file of its own")
        elif section not in ("*network", "*vertices", "*matrix", *_PAIRS, *_LISTS, *_WITHOUT_EDGES):
            raise self._file.error(line, f"the section {excerpt(section)} is unknown; remove it")
        self.section, self._matrix_cells = section, 0

    def _matrix_row(self, vertices: numbered.Vertices, line: int, text: str) -> Iterator[Item]:
        """In a two-mode network the rows are one mode and the columns the other."""
        for cell in numbered.words(text):
            if (value := number_in(cell)) is None:
                raise self._file.error(line, f"expected a number, not {excerpt(cell)}; fix it")
            row, column = divmod(self._matrix_cells, max(vertices.count - self._first_mode, 1))
            self._matrix_cells += 1
            if value:
                ends = [str(row + 1), str(self._first_mode + column + 1)]
                yield "edges" if self._first_mode else "arcs", vertices.pair(line, ends)
