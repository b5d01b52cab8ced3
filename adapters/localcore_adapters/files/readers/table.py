"""Any delimited table: choose its reading, then hand it to the reader of that shape."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from localcore.textfiles.rows import OpenQuote, Splitter
from localcore.textfiles.text import RowsAsText, TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import adjlist, delimited, layout, matrix
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import Sample, samples
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.rows import matrices
from localcore_adapters.rows.batches import Batch, batch_of
from localcore_adapters.rows.names import named_pairs
from localcore_adapters.rows.weighing import CLOSE


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Batch | Chunk]:
    if reading.format == "adjlist":
        if options.input_format or not _is_matrix(file, options):
            return adjlist.read(file, options, reading)
        options = replace(options, input_format="matrix")
    if not (found := samples(file, options)):
        return iter(())
    sample, shape, columns, _, reading.delimiter, _ = layout.choose(
        layout.rank(found, options), options, reading
    )
    assert isinstance(sample, Sample)
    if options.where and shape != "edgelist":
        raise file.error(None, f"--where chooses rows, but this is read as {shape}; give --columns")
    reading.format = shape
    if shape == "adjlist":
        chosen = replace(options, input_format=shape, delimiter=sample.delimiter)
        return adjlist.read(file, chosen, reading)
    reading.notes += sample.notes
    if shape == "edgelist":
        return delimited.read(file, options, reading, sample, columns)
    if shape == "transposed":
        return _read_transposed(file, sample)
    return matrix.read(file, options, reading, sample)


def read_rows(
    name: str, rows: Iterable[Sequence[str]], options: ReadOptions, reading: Reading
) -> Iterator[Batch | Chunk]:
    """A table that is not text, such as a worksheet, weighed and read as a text file is."""
    container = reading.format
    with RowsAsText(name, rows) as file:
        yield from read(file, replace(options, input_format=None, delimiter=","), reading)
    if reading.format not in (container, "edgelist"):
        reading.notes.append(f"its rows are read as {reading.format}")
    reading.format, reading.delimiter = container, None


def _is_matrix(file: TextFile, options: ReadOptions) -> bool:
    """Whether a file that is named .adj holds a matrix, and not lists."""
    found = samples(file, options)[:1]
    return any(sum(matrices.evidence(sample, None).values()) > 2 * CLOSE for sample in found)


def _read_transposed(file: TextFile, sample: Sample) -> Iterator[Batch]:
    """The first row holds the sources and the second the targets, as in an `edge_index`."""
    texts = (text for line, text in file.lines() if line in sample.lines[:2])
    try:
        rows = [list(Splitter(sample.delimiter).cells(text)) for text in texts]
    except OpenQuote:
        rows = []
    if len(rows) < 2 or len(rows[0]) != len(rows[1]) or len(sample.top()) > 3:
        raise file.error(None, "expected two rows of one length; fix them, or give --columns")
    first = bool(named_pairs([row[0] for row in rows]))
    tails, heads = ([file.check_id(None, cell) for cell in row[first:]] for row in rows)
    yield batch_of(tails, heads)
