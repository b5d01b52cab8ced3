"""Matrix Market's coordinate format. Every stored entry is an arc from its row to its column."""

from collections.abc import Iterator

from localcore.textfiles.text import TextFile, lines_after, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import numbered
from localcore_adapters.files.readers.checks import Zeros, cut_short
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk, Kind
from localcore_adapters.index.ids import Ids


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    banner = b"".join(file.start().lstrip().lower().splitlines()[:1])
    if b"matrixmarket" in banner and b"array" in banner:
        raise file.error(1, "this is a dense matrix; save it in the coordinate format")
    size_line, sizes = next(numbered.rows(lines_of(file.head()), 3), (1, []))
    rows, columns, stated = (
        numbered.whole_number(file, size_line, text, "the numbers of rows, columns and entries")
        for text in [*sizes, "", "", ""][:3]
    )
    vertices = numbered.Vertices(file, size_line, str(max(rows, columns)))
    is_square = rows == columns
    is_symmetric = b"symmetric" in banner or b"hermitian" in banner
    kind: Kind = "arcs" if is_square and not is_symmetric else "edges"
    if options.bipartite is None:
        reading.bipartite = not is_square
    zeros = Zeros(options, reading, None if b"complex" in banner else 2)
    entries = 0
    for block in lines_after(size_line, file.blocks()):
        if ids := vertices.scan(block, zeros=zeros):
            entries += len(ids.numbers) // 2
        else:
            lines = numbered.rows(block.lines(), 3)
            read = [(vertices.pair(*row), zeros.skips(*row)) for row in lines]
            entries += len(read)
            ids = Ids.from_texts([v for pair, is_zero in read if not is_zero for v in pair])
        yield Chunk(kind, ids)
        if is_symmetric and is_square and reading.bipartite:  # Only one triangle is stored.
            yield Chunk(kind, Ids(ids.numbers[::-1]))
    problem = f"{stated:,} entries are declared, but there are {entries:,}"
    if entries < stated:
        cut_short(file, options, reading, problem, refuse=True)
    elif entries > stated:
        reading.warnings.append(problem)
    if is_square:
        yield from vertices.declared()
        yield from vertices.declared("targets") if reading.bipartite else ()
