"""Any delimited table: choose its reading, then hand it to the reader of that shape."""

from collections.abc import Iterable, Iterator, Sequence

from localcore.textfiles.delimiters import name_of
from localcore.textfiles.rows import OpenQuote, Splitter
from localcore.textfiles.text import RowsAsText, TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import adjlist, delimited, layout, matrix
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import Sample, samples
from localcore_adapters.index.chunks import Chunk, rows_as_chunks
from localcore_adapters.rows.names import named_pairs
from localcore_adapters.rows.weighing import CLOSE


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    if reading.format == "adjlist":
        if options.input_format or not _is_matrix(file, options):
            return adjlist.read(file, options, reading)
        options = options._replace(input_format="matrix")
        reading.changes.append(
            "its cells are those of a matrix; --input-format adjlist reads lists"
        )
    if not (found := samples(file, options)):
        return iter(())
    ranked = layout.rank(found, options, file.name)
    sample, shape, columns, _ = ranked[0]
    if options.where and shape != "edgelist":
        raise file.error(None, f"--where chooses rows, but this is read as {shape}; give --columns")
    if shape != "incidence":
        layout.explain(ranked, found[0], options, reading)
    reading.format, reading.delimiter = shape, name_of(sample.delimiter)
    if shape == "adjlist":
        chosen = options._replace(input_format=shape, delimiter=sample.delimiter)
        return adjlist.read(file, chosen, reading)
    reading.notes += sample.notes
    reading.warnings += sample.warnings
    if shape == "edgelist":
        return delimited.read(file, options, reading, sample, columns)
    if shape == "transposed":
        return _read_transposed(file, sample)
    return matrix.read(file, options, reading, sample)


def read_rows(
    name: str, rows: Iterable[Sequence[str]], options: ReadOptions, reading: Reading
) -> Iterator[Chunk]:
    """A table that is not text, such as a worksheet, weighed and read as a text file is."""
    container = reading.format
    with RowsAsText(name, rows) as file:
        yield from read(file, options._replace(input_format=None, delimiter=","), reading)
    if reading.format not in (container, "edgelist"):
        reading.notes.append(f"its rows are read as {reading.format}")
    # No earlier version read these files, so there is no change to warn of.
    reading.notes, reading.changes = reading.notes + reading.changes, []
    reading.format, reading.delimiter = container, None


def _is_matrix(file: TextFile, options: ReadOptions) -> bool:
    """Matrices are named .adj too."""
    found = samples(file, options)[:1]
    return any(sum(matrix.evidence(sample, None).values()) > 2 * CLOSE for sample in found)


def _read_transposed(file: TextFile, sample: Sample) -> Iterator[Chunk]:
    """The first row holds the sources and the second the targets, as in an `edge_index`."""
    texts = (text for line, text in file.lines() if line in sample.lines[:2])
    try:
        rows = [list(Splitter(sample.delimiter).cells(text)) for text in texts]
    except OpenQuote:
        rows = []
    if len(rows) < 2 or len(rows[0]) != len(rows[1]) or len(sample.top) > 3:
        raise file.error(None, "expected two rows of one length; fix them, or give --columns")
    pairs = list(zip(*rows, strict=True))
    ends = [
        file.check_id(None, end) for pair in pairs[bool(named_pairs(pairs[0])) :] for end in pair
    ]
    return rows_as_chunks("arcs", ends)
