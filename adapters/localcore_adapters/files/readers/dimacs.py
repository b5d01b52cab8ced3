"""DIMACS: a ``p`` line with the counts, then ``e`` lines for edges or ``a`` lines for arcs."""

from collections.abc import Iterator

from localcore.textfiles.text import Block, TextFile, excerpt, lines_after, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import numbered
from localcore_adapters.files.readers.choices import check_count
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk, Item, Kind, chunked

_KINDS: dict[str, Kind] = {"e": "edges", "a": "arcs"}
_COMMENTS = "c%#"
_VERTEX_DATA = ("n", "v", "d", "x")


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    start, cells = next(numbered.rows(lines_of(file.head()), 4, _COMMENTS), (1, []))
    if len(cells) < 4 or cells[0] != "p":
        raise file.error(start, "expected a line like 'p edge 5 8'; add it or give --input-format")
    vertices = numbered.Vertices(file, start, cells[2])
    stated = numbered.whole_number(file, start, cells[3], "the number of edges")
    is_weighted = reading.wants_values()

    def careful(block: Block) -> Iterator[Item]:
        for line, cells in numbered.rows(block.lines(), 4, _COMMENTS):
            if cells[0] in _KINDS or cells[0].isdigit():  # The PACE challenges omit the letter.
                kind, rest = _KINDS.get(cells[0], "edges"), cells[cells[0] in _KINDS :]
                weight = numbered.stated(line, rest, 2) if is_weighted else None
                yield kind, vertices.pair(line, rest), weight
            elif cells[0] not in _VERTEX_DATA:
                raise file.error(line, f"expected c, e or a, not {excerpt(cells[0])}; fix the line")

    found = 0
    for block in lines_after(start, file.blocks()):
        kind = _KINDS.get(chr(block.data[0]))
        scanned = vertices.scan(block, kind, is_weighted, block.data[:1]) if kind else None
        for chunk in [scanned] if scanned else chunked(careful(block)):
            found += len(chunk.ids.numbers) // 2
            yield chunk
    check_count(file, options, "edges", stated, found)
    yield from vertices.declared()
