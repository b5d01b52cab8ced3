"""KONECT's ``out.*`` files. The two sides of a bipartite one are numbered apart."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from localcore.textfiles.delimiters import name_of, number_in
from localcore.textfiles.rows import SPACE, RowReader, Splitter
from localcore.textfiles.text import TextFile, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.choices import check_count
from localcore_adapters.files.readers.edge_rows import EdgeRows, Layout
from localcore_adapters.files.readers.numbered import whole_number
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import is_comment
from localcore_adapters.index.chunks import Chunk, Kind, numbers_as_chunks
from localcore_adapters.rows.batches import Batch
from localcore_adapters.rows.weights import no_weights


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Batch | Chunk]:
    start = file.start()
    banner = re.match(rb"\s*%\s*(sym|bip)", start)
    counts = re.match(rb"\s*%[^\r\n]*+\s+%[ \t]*(\d{1,18})[ \t]+\d+[ \t]+\d+", start)
    if re.search(rb"\n\d[^\n]*\n%\s*(?:a?sym|bip) \w+\s", start):
        raise file.error(None, "it holds several graphs; save each in a file of its own")
    rows = (text for _, text in lines_of(file.head()) if text.strip() and not is_comment(text))
    first = next(rows, "")
    sign = re.match(r'\s*"?\w+"?\s*([,;])', first)  # Further on, a comma may be decimal.
    delimiter = options.delimiter or (sign[1] if sign else SPACE)
    reading.delimiter = name_of(delimiter)
    if options.bipartite is None:
        reading.bipartite = banner is not None and banner[1] == b"bip"
    kind: Kind = "edges" if banner else "arcs"
    if re.match(rb"\s*%\s*\w+[ \t]+dynamic", start):
        events = _events(file, delimiter)
        yield from _last_state(events, kind, reading)
        found = len(events)
    else:
        width = len(Splitter(delimiter).split_line(first))
        is_weighted = options.weight == "3" or reading.wants_values()
        if width < 3:
            if options.weight:
                raise no_weights(file.name)
            reading.pipeline.expect_no_weights()
        header = next(lines_of(file.head()))[1] if banner else ""
        layout = Layout(
            delimiter,
            weight=2 if is_weighted else None,
            header_text=header,
            usual_width=width,
        )
        edge_rows = EdgeRows(file, layout, options)
        yield from edge_rows.read(kind)
        found = edge_rows.count
    check_count(file, options, "rows", int(counts[1]) if counts else 0, found)


def _events(file: TextFile, delimiter: str) -> np.ndarray:
    """A row for each: its two ends, and whether it adds the edge; in the order of their times."""
    rows, times = array("q"), array("d")
    reader = RowReader(file, delimiter, lambda _, text: is_comment(text))
    for line, cells in reader.rows(file.lines()):
        tail, head, sign, time = [*cells, "", "", ""][:4]
        rows.extend(whole_number(file, line, end, "a vertex's number") for end in (tail, head))
        rows.append(not sign.startswith("-"))
        times.append(number_in(time) or 0)
    reader.finish()
    return np.array(rows, np.uint64).reshape(-1, 3)[np.argsort(times, kind="stable")]


def _last_state(events: np.ndarray, kind: Kind, reading: Reading) -> Iterator[Chunk]:
    """The edges whose last event adds them, and every vertex."""
    ends = events[:, :2]
    pairs = np.sort(ends, axis=1) if kind == "edges" and not reading.bipartite else ends
    order = np.lexsort(pairs.T)
    is_last = np.ones(len(order), np.bool_)
    is_last[:-1] = (pairs[order[1:]] != pairs[order[:-1]]).any(axis=1)
    last = np.sort(order[is_last])
    kept = ends[last[events[last, 2] == 1]]
    if removed := len(last) - len(kept):
        reading.notes.append(
            f"it is dynamic, so the pairs whose last row is -1 are no edges ({removed:,}); "
            "--input-format edgelist counts every row"
        )
    yield from numbers_as_chunks(kind, kept)
    yield from numbers_as_chunks("vertices", ends[:, 0])
    yield from numbers_as_chunks("targets", ends[:, 1])
