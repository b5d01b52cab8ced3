"""Cytoscape's SIF: a vertex, a relation and its targets; or a vertex alone."""

from collections.abc import Iterator

from localcore.textfiles.delimiters import name_of
from localcore.textfiles.rows import SPACE
from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import adjlist
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk, Item, chunked
from localcore_adapters.rows.names import named_pairs


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    sample = adjlist.sample_lines(file)
    # Where there are tabs, names may hold spaces.
    has_tabs = any("\t" in text.strip() for text in sample)
    delimiter = options.delimiter or ("\t" if has_tabs else SPACE)
    reading.delimiter = name_of(delimiter)
    has_header = options.header
    if has_header is None and sample:
        first, *below = (
            text.strip().split(None if delimiter == SPACE else delimiter) for text in sample
        )
        is_new = all(first[1:2] != cells[1:2] and first[0] not in cells for cells in below)
        has_header = bool(below) and is_new and bool(named_pairs(first))

    def items() -> Iterator[Item]:
        rows = adjlist.lists(file, file.lines(), delimiter)
        if has_header and (header := next(rows, None)):
            reading.header = f"line {header[0]}"
        for line, vertex, rest in rows:
            relation, target = next(rest, None), next(rest, None)
            if relation is None:
                yield "vertices", (vertex,)
            elif target is None:
                raise file.error(
                    line,
                    "expected a vertex, a relation and a target; fix the line or give "
                    "--input-format edgelist",
                )
            else:
                yield "arcs", (vertex, target)
                yield from (("arcs", (vertex, other)) for other in rest)

    return reading.pipeline.lists(chunked(items()))
