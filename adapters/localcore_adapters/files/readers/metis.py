"""METIS: the counts, then a line for each vertex with its neighbours. An empty line has none."""

import itertools
from collections.abc import Iterator

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import numbered
from localcore_adapters.files.readers.choices import check_count
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk, Item, chunked


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    lines = (pair for pair in file.lines() if not pair[1].lstrip().startswith("%"))
    start, text = next((pair for pair in lines if pair[1].strip()), (1, ""))
    cells = numbered.first_words(text, 4)
    count, edges, flags, weights = [*cells, *("", "", "0", "1")[len(cells) :]]
    vertices = numbered.Vertices(file, start, count)
    stated = numbered.whole_number(file, start, edges, "the number of edges")
    code = numbered.whole_number(file, start, flags, "a format code such as 0 or 11")
    has_size, has_weights, has_edge_weights = (code // place % 10 > 0 for place in (100, 10, 1))
    weight_count = numbered.whole_number(file, start, weights, "a count") or 1
    leading = has_size + has_weights * weight_count
    listed = entries = loops = 0
    is_weighted, reading.is_mirrored = reading.wants_values() and has_edge_weights, True

    def arcs() -> Iterator[Item]:
        nonlocal listed, entries, loops
        for number, (line, text) in enumerate(lines, 1):
            if not text.strip():
                continue
            listed, vertex = number, vertices.check(line, str(number))
            cells = itertools.islice(numbered.words(text), leading, None)
            for cell in cells:
                neighbor = vertices.check(line, cell)
                weight = next(cells, "") if has_edge_weights else ""
                entries += 1
                loops += neighbor == vertex
                yield "arcs", (vertex, neighbor), (weight, line) if is_weighted else None

    yield from chunked(arcs())
    if entries > 2 * stated:
        raise file.error(
            start,
            f"{stated:,} edges are declared, but the lists have {entries:,} entries, over twice "
            "that; correct the count, or give --input-format",
        )
    if entries != stated or listed < vertices.count:  # Some writers count an edge at both ends.
        check_count(file, options, "edges", stated, (entries + loops) // 2)
    yield from vertices.declared()
