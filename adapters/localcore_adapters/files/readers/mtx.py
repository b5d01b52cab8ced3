"""Matrix Market's coordinate format. Every stored entry is an arc from its row to its column."""

from collections.abc import Iterator

from localcore.textfiles.text import Block, TextFile, lines_after, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import numbered
from localcore_adapters.files.readers.choices import check_count
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk, Item, Kind, chunked
from localcore_adapters.rows.values import is_zero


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
    has_every_pair = stated >= rows * (columns - is_square) / (1 + is_symmetric) > 0
    skips_zeros = has_every_pair if options.skip_zeros is None else options.skip_zeros
    skips_zeros &= b"complex" not in banner
    is_weighted = reading.wants_values() and b"pattern" not in banner
    if is_weighted and (b"complex" in banner or b"skew" in banner):
        raise file.error(1, "its entries are complex or signed, so are no weights; drop --weight")
    is_mirrored = is_symmetric and is_square and reading.bipartite  # Only one triangle is stored.
    entries = last_row = last_column = 0

    def careful(block: Block) -> Iterator[Item]:
        nonlocal entries
        for line, cells in numbered.rows(block.lines(), 3):
            pair, weight = vertices.pair(line, cells), numbered.stated(line, cells, 2)
            entries += 1
            if not (skips_zeros and is_zero("".join(cells[2:]))):
                yield kind, pair, weight if is_weighted else None
                if is_mirrored and pair[0] != pair[1]:
                    yield kind, pair[::-1], weight if is_weighted else None

    for block in lines_after(size_line, file.blocks()):
        scanned = None if skips_zeros or is_mirrored else vertices.scan(block, kind, is_weighted)
        entries += len(scanned.ids.numbers) // 2 if scanned else 0
        for chunk in [scanned] if scanned else chunked(careful(block)):
            last_row = int(chunk.ids.numbers[::2].max(initial=last_row))
            last_column = int(chunk.ids.numbers[1::2].max(initial=last_column))
            yield chunk
    check_count(file, options, "entries", stated, entries)
    if last_row > rows or last_column > columns or (entries > stated and not options.allow_short):
        raise file.error(
            size_line,
            "the entries do not fit these numbers of rows, columns and entries; correct them or, "
            "if this line is an edge, give --input-format edgelist",
        )
    yield from vertices.declared("vertices", rows)
    yield from vertices.declared("targets", columns)
