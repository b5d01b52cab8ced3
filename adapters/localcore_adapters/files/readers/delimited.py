"""Edge lists with a row for each edge: SNAP, CSV, TSV, BioGRID, networkx and their like."""

import re
from collections.abc import Iterator
from contextlib import ExitStack

from localcore.textfiles.delimiters import is_number
from localcore.textfiles.rows import BRACKETS, SPACE, Splitter
from localcore.textfiles.text import TextFile, excerpt, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import duck
from localcore_adapters.files.readers.checks import cut_short
from localcore_adapters.files.readers.collisions import watched
from localcore_adapters.files.readers.edge_rows import SKIPPED_COMMENT, EdgeRows, Layout
from localcore_adapters.files.readers.filtering import RowFilter
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import Sample, is_comment
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.rows import names as naming
from localcore_adapters.rows import weighing
from localcore_adapters.rows.weighing import Pair

_FEWEST_COUNTED_EDGES = 6  # Below this, a first edge matches the counts by chance too often.
_FEW_VERTICES = 10  # Among so few, any edge may come first by chance.
_SNAP_COUNTS = re.compile(r"(?i)\s*#\s*nodes:\s*\d+\s+edges:\s*(\d{1,18})")


def read(
    file: TextFile, options: ReadOptions, reading: Reading, sample: Sample, columns: Pair
) -> Iterator[Chunk]:
    layout = prepare(file, options, reading, sample, columns)
    stated = _heed_comments(file, sample, layout, reading)
    with ExitStack() as stack:
        where = options.where and RowFilter(
            stack.enter_context(duck.connection()), options.where, sample, file.name, {}
        )
        rows, largest = EdgeRows(file, layout, options, reading, where), 0
        chunks = watched(rows.read("arcs"), sample.names, sample.rows, columns, options, reading)
        for place, chunk in enumerate(chunks):
            yield chunk
            largest = max(largest, int(chunk.ids.numbers[0 if place else 2 :].max(initial=0)))

    if rows.count < stated != 2 * rows.count:
        cut_short(
            file, options, reading, f"{stated:,} edges are declared, but there are {rows.count:,}"
        )
    *sizes, count = sample.top[0]
    if (
        not sample.header_line
        and options.header is None
        and count == str(rows.count - 1)
        and rows.count > max(_FEWEST_COUNTED_EDGES, largest + 1)
        and set(sizes) in ({str(largest)}, {str(largest + 1)})
    ):
        raise file.error(
            layout.start,
            "this could be the counts of vertices and edges, or an edge; skip it with --header, "
            "or keep it with --no-header",
        )


def prepare(
    file: TextFile, options: ReadOptions, reading: Reading, sample: Sample, columns: Pair
) -> Layout:
    """Tell `reading` of the choice and of the doubts that the sample raises."""
    reading.header = f"line {sample.header_line}" if sample.header_line else "none"
    reading.columns = sample.in_words(columns)
    if not options.columns:
        _refuse_misfits(file, sample)
    layout = _layout(sample, columns, options)
    if options.skip_zeros and layout.weight is None and not sample.has_dicts:
        raise file.error(
            None, "no column looks like weights; name it 'weight', or drop --skip-zeros"
        )
    first_ends = _ends(sample.rows[:1], columns)
    if options.header is None and len(first_ends) == 2:
        _doubt_the_first_row(sample, columns, first_ends, reading)
    names = [sample.names[at] if at < len(sample.names) else "" for at in columns]
    both = set.intersection(*({*_ends(sample.rows, [column])} for column in columns))
    if options.bipartite is None and both and len(naming.id_spaces(*names)) == 2:
        reading.bipartite = True
        reading.changes.append(
            "its header declares two spaces of ids, so it is read as --bipartite would; "
            "--no-bipartite merges them"
        )
    return layout


def _ends(rows: list[list[str]], columns: Pair | list[int]) -> list[str]:
    return [cells[at] for cells in rows for at in columns if at < len(cells) and cells[at]]


def _layout(sample: Sample, columns: Pair, options: ReadOptions) -> Layout:
    width = len(sample.names) or sample.width
    further = {cell for cells in sample.rows for cell in cells[max(columns) + 1 :]}
    # Further cells may be more neighbours or parts of ids, so then the least width counts.
    if not sample.names and (
        sample.delimiter in (SPACE, BRACKETS) or not further.isdisjoint(_ends(sample.rows, columns))
    ):
        width = min(max(at for at, cell in enumerate(row, 1) if cell) for row in sample.rows)
    return Layout(
        sample.delimiter,
        columns,
        sample.start,
        tuple(sample.names),
        None if options.columns else max(width, max(columns) + 1),
        sample.marks,
        sample.has_dicts,
        weighing.weight_column(sample.names, sample.rows, columns),
    )


def _refuse_misfits(file: TextFile, sample: Sample) -> None:
    is_of_vertices = [name.lower() for name in sample.names[:2]] == ["id", "label"]
    if is_of_vertices and not naming.named_pairs(sample.names):
        raise file.error(None, "this is a table of vertices; give the one of edges, or --columns")
    # Rows like "(1, 2)": one tuple, or the first half of one.
    firsts = [row[0] for row in sample.rows if len(row) < 2 or not re.search(r"[)\]]", row[0])]
    if 0 < len(sample.rows) == sum(cell.startswith(("(", "[")) for cell in firsts):
        raise file.error(
            None,
            f"the first id comes out as {excerpt(firsts[0])}; remove the brackets, or give the "
            "--delimiter that lies between ids",
        )


def _doubt_the_first_row(sample: Sample, columns: Pair, ends: list[str], reading: Reading) -> None:
    taken, other = ("a header", "an edge") if sample.header_line else ("an edge", "a header")
    warning = (
        f"line {sample.lines[0]} is read as {taken}, but "
        f"{excerpt(sample.delimiter.join(sample.top[0]))} could be {other}; settle that with "
        "--header or --no-header"
    )
    if sample.is_doubtful or (not sample.header_line and _only_numbers_the_columns(sample)):
        reading.warnings.append(warning)
    elif not sample.header_line and sample.could_start_with_header:
        # A name has at most one digit, and not the letters of the ids below it.
        letters = {re.sub(r"\d", "", end) for end in _ends(sample.rows[1:50], columns)}
        if any(sum(map(str.isdigit, e)) < 2 and re.sub(r"\d", "", e) not in letters for e in ends):
            reading.header_suspect = ends, warning


def _only_numbers_the_columns(sample: Sample) -> bool:
    """Whether the first row is like pandas' ``0,1`` or ``node1,node2``, and odd as an edge.

    If a file's first edge really has the lowest ids, its second edge has one of those or the next.
    """
    first, *below = sample.top
    # pandas writes nothing above its header, and those who ask it for spaces ask for no header.
    is_like_pandas = sample.start == 1 and sample.delimiter != SPACE
    is_like_pandas &= first == list(map(str, range(len(first))))
    if not (is_like_pandas or naming.named_pairs(first[:2])):
        return False
    if not below or any(cells[:2] == first[:2] for cells in below):
        return False
    if first[2:] and below[1:] and not any(len(w) < 4 and w.isdigit() for w in _ends(below, [2])):
        return is_like_pandas or not is_number(first[2])  # A whole weight above other things.
    opening, following = (
        [int(m[0]) for cell in row[:2] if (m := re.search(r"[0-9]{1,18}$", cell))]
        for row in (first, below[0])
    )
    if not (opening and following):
        return False
    ids = {*_ends(below, (0, 1))}
    if len(ids) <= _FEW_VERTICES and ids >= {*first[:2]}:
        return min(following) < min(opening)
    return not min(opening) <= min(following) <= max(opening) + 1


def _heed_comments(file: TextFile, sample: Sample, layout: Layout, reading: Reading) -> int:
    """Look above the first edge for SNAP's count of edges, and for an edge from a "#tag"."""
    stated, ids = 0, {*_ends(sample.rows, (0, 1))}
    split = Splitter(layout.delimiter).split_line
    for line, text in lines_of(file.head()):
        if line >= layout.start:
            break
        if counts := _SNAP_COUNTS.match(text):
            stated = int(counts[1])
        elif is_comment(text, layout.marks) and not is_comment(text, marks=""):
            cells = split(text)
            if len(cells) == layout.width and cells[1] in ids and not cells[1].isdigit():
                reading.warnings.append(f"line {line}: {SKIPPED_COMMENT}")
                ids.clear()
    return stated
