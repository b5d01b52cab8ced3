"""A matrix in text, with or without labels. Each cell that is not zero or empty is an arc."""

from collections.abc import Iterator

from localcore.textfiles.rows import MAX_CELLS, RowReader
from localcore.textfiles.text import TextFile, excerpt
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.entries import Entries
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import Sample, is_comment
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.rows.matrices import filled, frame_of, value_of


def read(file: TextFile, options: ReadOptions, reading: Reading, sample: Sample) -> Iterator[Chunk]:
    header, has_labels = frame_of(sample.top(), options.header)
    reading.header = f"line {sample.lines[0]}" if header else "none"
    start = sample.lines[0] + bool(header)
    reader = RowReader(file, sample.delimiter, lambda _, text: is_comment(text, sample.marks))
    width = len(filled(header)) or max(len(filled(row)) for row in sample.top()) - has_labels
    has_totals = filled(header)[-1:] == ["Total"]
    entries = Entries(reading)
    labels: list[str] = []
    for line, cells in reader.rows(pair for pair in file.lines() if pair[0] >= start):
        is_misfit = (has_labels and not cells[0]) or any(cells[has_labels + width :])
        if is_misfit or not 1 < len(cells) < MAX_CELLS:
            raise file.error(
                line,
                f"expected {'a label and ' * has_labels}{width:,} numbers, fewer than "
                f"{MAX_CELLS:,}; fix the line, or give --columns if this is no matrix",
            )
        if has_labels and cells[0] == "Total":
            reading.notes.append(f"line {line}: skipped as a row of totals")
            continue
        for column, cell in enumerate(cells[has_labels : has_labels + width - has_totals]):
            if cell != "0" and (value := value_of(cell)) != 0:
                if value is None:
                    raise file.error(line, f"expected a number, not {excerpt(cell)}; fix the cell")
                entries.add(len(labels), column, value if cell.isalpha() else cell)
        labels.append(file.check_id(line, cells[0]))
    reader.finish()
    if has_totals:
        reading.notes.append("its last column is skipped as one of totals")
        width -= 1
    names = [file.check_id(sample.lines[0], name) for name in header[:width]]
    if "" in names:
        raise file.error(sample.lines[0], "a column has no label; add it, or give --no-header")
    return entries.chunks(
        file, (len(labels), width), labels if has_labels else [], names, options, reading
    )
