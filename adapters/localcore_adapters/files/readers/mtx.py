"""Matrix Market. An entry is an arc from its row to its column, unless it is a dense one's zero."""

from collections.abc import Iterator

from localcore.textfiles.delimiters import number_in
from localcore.textfiles.text import Block, TextFile, excerpt, lines_after, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import numbered
from localcore_adapters.files.readers.choices import check_count
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk, Item, Kind, chunked


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    banner = b"".join(file.start().lstrip().lower().splitlines()[:1])
    is_dense = b"matrixmarket" in banner and b"array" in banner
    is_symmetric = b"symmetric" in banner or b"hermitian" in banner
    size_line, sizes = next(numbered.rows(lines_of(file.head()), 3), (1, []))
    rows, columns, stated = (
        numbered.whole_number(file, size_line, text, "the numbers of rows, columns and entries")
        for text in [*sizes, *["0"] * is_dense, "", "", ""][:3]
    )
    vertices = numbered.Vertices(file, size_line, str(max(rows, columns)))
    is_square = rows == columns
    kind: Kind = "arcs" if is_square and not is_symmetric else "edges"
    if options.bipartite is None:
        reading.bipartite = not is_square
    if options.weight and (b"complex" in banner or b"skew" in banner):
        raise file.error(1, "its entries are complex or signed, so are no weights; drop --weight")
    is_weighted = reading.wants_values() and not (b"pattern" in banner or b"complex" in banner)
    if is_dense or b"pattern" in banner:
        reading.pipeline.expect_no_weights()
    # A dense matrix goes column by column. A symmetric one starts at the diagonal, or below it.
    below = b"skew" in banner
    places = (
        [str(row + 1), str(column + 1)]
        for column in range(min(rows, columns) if is_symmetric or not rows else columns)
        for row in range((column + below) * is_symmetric, rows)
    )
    if is_dense:
        stated = rows * (rows + 1 - 2 * below) // 2 if is_symmetric else rows * columns
    is_mirrored = is_symmetric and is_square and reading.bipartite  # Only one triangle is stored.
    entries = last_row = last_column = 0

    def careful(block: Block) -> Iterator[Item]:
        nonlocal entries
        for line, cells in numbered.rows(block.lines(), 3):
            entries += 1
            if is_dense:
                if number_in(cells[0]) is None:
                    raise file.error(line, f"expected a number, not {excerpt(cells[0])}; fix it")
                place = next(places, [])
                if not (place and any(map(number_in, cells))):
                    continue
                cells = place + cells
            pair = vertices.pair(line, cells)
            weight = numbered.stated(line, cells, 2) if is_weighted else None
            yield kind, pair, weight
            if is_mirrored and pair[0] != pair[1]:
                yield kind, pair[::-1], weight

    for block in lines_after(size_line, file.blocks()):
        scanned = None if is_dense or is_mirrored else vertices.scan(block, kind, is_weighted)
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
