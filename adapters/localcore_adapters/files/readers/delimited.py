"""Edge lists with a row for each edge: SNAP, CSV, TSV, BioGRID, networkx and their like."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping

from localcore.errors import SourceError
from localcore.textfiles.delimiters import is_number
from localcore.textfiles.rows import BRACKETS, SPACE, Splitter
from localcore.textfiles.text import TextFile, count_lines, excerpt, lines_after, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.choices import check_count
from localcore_adapters.files.readers.edge_rows import BARE_NULLS, COMMENT_OR_EDGE, EdgeRows, Layout
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import Sample, is_comment
from localcore_adapters.rows import duck, weights
from localcore_adapters.rows import names as naming
from localcore_adapters.rows.batches import Batch
from localcore_adapters.rows.filtering import RowFilter
from localcore_adapters.rows.table import Pair

_FEWEST_COUNTED_EDGES = 6  # Below this, a first edge matches the counts by chance too often.
_UNDIRECTED = re.compile(r"(?i)^[\s#%]+undirected\b|\bgraph is undirected\b")
_COUNTS = re.compile(
    r"(?i)\s*[#%]\s*(?:(?:nodes|vertices)\W+[\d,]+\W+edges\W+(\d[\d,]{0,20})"
    r"|[\d,]+ (?:nodes|vertices)\W+(?:and )?(\d[\d,]{0,20}) edges)"
)


def read(
    file: TextFile,
    options: ReadOptions,
    reading: Reading,
    sample: Sample,
    columns: Pair,
    parts: Iterable[tuple[TextFile, int, Mapping[str, str]]] | None = None,
) -> Iterator[Batch]:
    """A part is a file, the line of its first edge, and the columns that its folders give."""
    reading.header = f"line {sample.header_line}" if sample.header_line else "none"
    layout = _layout(file, sample, columns, options, reading)
    stated = _heed_comments(file, sample, layout, options)
    suspects = _possible_names(sample, columns) if options.header is None else ()
    count = uses = largest = 0
    with duck.connection_for(options.where) as database:
        for part, start, constants in parts or [(file, sample.start, {})]:
            point = "," if sample.delimiter == ";" else "."
            where = options.where and RowFilter(database, options.where, sample, constants, point)
            rows = EdgeRows(part, dataclasses.replace(layout, start=start), options, where)
            for batch in rows.read("arcs"):
                yield batch
                largest = max(
                    largest, int(batch.ends.numbers[0 if largest else 2 :].max(initial=0))
                )
                if suspects and uses <= 2:
                    uses += int(batch.ends.among(suspects).sum())
            count += rows.count
            reading.notes += (f"{part.name}: {what} are skipped" for what in rows.skipped)
    if suspects and (uses > 0 if sample.header_line else uses <= 2):
        raise _header_or_edge(sample)
    if stated != 2 * count:  # Some files count each edge at both its ends.
        check_count(file, options, "edges", stated, count)
    *sizes, edges = sample.top()[0]
    is_counted = edges == str(count - 1) and count > max(_FEWEST_COUNTED_EDGES, largest + 1)
    is_counted &= set(sizes) in ({str(largest)}, {str(largest + 1)})
    if is_counted and not sample.header_line and options.header is None:
        raise file.error(
            sample.start,
            "this could be the counts of vertices and edges, or an edge; skip it with --header, "
            "or keep it with --no-header",
        )


def _ends(rows: list[list[str]], columns: Pair | list[int]) -> list[str]:
    return [cells[at] for cells in rows for at in columns if at < len(cells) and cells[at]]


def _layout(
    file: TextFile, sample: Sample, columns: Pair, options: ReadOptions, reading: Reading
) -> Layout:
    rows, width = sample.sample, len(sample.names) or sample.usual_width
    if options.header is None and len(_ends(rows[:1], columns)) == 2 and _is_unclear(sample):
        raise _header_or_edge(sample)
    if not options.columns:
        _refuse_brackets(sample)
    further = {cell for cells in rows for cell in cells[max(columns) + 1 :]}
    # Further cells may be more neighbours or parts of ids, so then the least width counts.
    if not sample.names and (
        sample.delimiter in (SPACE, BRACKETS) or not further.isdisjoint(_ends(rows, columns))
    ):
        width = min(max(at for at, cell in enumerate(row, 1) if cell) for row in rows)
    if sample.has_dicts:
        sample.weight = 2
    return Layout(
        sample.delimiter,
        columns,
        sample.start,
        tuple(sample.names),
        None if options.columns else max(width, max(columns) + 1),
        sample.marks,
        sample.has_dicts,
        reading.pipeline.judge(sample, columns).weight,
        "" not in options.null and _quotes_ids(file, sample, columns),
        _header_text(file, sample),
        len(sample.names) or sample.width,
    )


def _header_text(file: TextFile, sample: Sample) -> str:
    if not sample.header_line:
        return ""
    lines = lines_of(lines_after(sample.header_line - 1, file.head()))
    count = 1 + count_lines(",".join(sample.names).encode())
    return "".join(text for _, text in itertools.islice(lines, count))


def _quotes_ids(file: TextFile, sample: Sample, columns: Pair) -> bool:
    """Whether every word among the ids is in quotes, as R and databases write them."""
    wanted, split = {*sample.lines[1:200]}, Splitter(sample.delimiter).split_line
    texts = (text for line, text in lines_of(file.head()[:1]) if line in wanted)
    cells = {*_ends([split(re.sub('(?:"[^"]*")+', "\0", text)) for text in texts], columns)}
    return "\0" in cells and all(map(is_number, cells - {"\0", *BARE_NULLS}))


def _refuse_brackets(sample: Sample) -> None:
    """Refuse rows like "(1, 2)", whose first cell is a whole tuple or half of one."""
    firsts = [row[0] for row in sample.sample if len(row) < 2 or not re.search(r"[)\]]", row[0])]
    if 0 < len(sample.sample) == sum(cell.startswith(("(", "[")) for cell in firsts):
        raise sample.refusal(
            f"the first id comes out as {excerpt(firsts[0])}; remove the brackets, or give the "
            "--delimiter that lies between ids"
        )


def _header_or_edge(sample: Sample) -> SourceError:
    return sample.refusal(
        f"line {sample.lines[0]}, {excerpt(sample.delimiter.join(sample.top()[0]))}, could be a "
        "header or an edge; give --header or --no-header"
    )


def _is_unclear(sample: Sample) -> bool:
    """Whether the first row could as well be a header as an edge."""
    first, *below = sample.top()
    if not sample.header_line and (not below or any(row[:2] == first[:2] for row in below)):
        return False
    if sample.header_line:
        return sample.is_doubtful
    is_named, follows = naming.named_pairs(first[:2]), below[0][:2]
    if is_named and not re.search(r"\d", first[0]):
        return True
    if is_named and first[0].endswith("1"):  # A sorted file would go on with node1 either way.
        return follows[0] != first[1]
    if is_named or re.fullmatch(r"(\D+)1 (\1)2", " ".join(first[:2])):
        return {*first[:2]}.isdisjoint(follows)
    # pandas names three columns 0,1,2, and a whole weight is odd above fractions.
    is_like_pandas = (
        sample.start == 1 and sample.delimiter != SPACE and first[:3] == ["0", "1", "2"]
    )
    return is_like_pandas and len(below) > 1 and not any(map(str.isdigit, _ends(below, [2])))


def _possible_names(sample: Sample, columns: Pair) -> tuple[str, ...]:
    """The first row's ends, if only their recurring further down can show that it is an edge."""
    ends = _ends(sample.top()[:1], columns)
    if not sample.is_first_row_suspect or len(ends) < 2:
        return ()
    if sample.header_line:
        return tuple(ends)
    # A name has at most one digit, and not the letters of the ids below it.
    letters = {re.sub(r"\d", "", end) for end in _ends(sample.sample[1:50], columns)}
    is_named = any(
        sum(map(str.isdigit, e)) < 2 and re.sub(r"\d", "", e) not in letters for e in ends
    )
    return tuple(ends) if is_named else ()


def _heed_comments(file: TextFile, sample: Sample, layout: Layout, options: ReadOptions) -> int:
    """Look above the first edge for a count of edges like SNAP's, and for an edge from a "#tag"."""
    stated, split = 0, Splitter(layout.delimiter).split_line
    for line, text in lines_of(file.head()):
        if line >= layout.start:
            break
        if options.direction == "all" and _UNDIRECTED.search(text):
            raise weights.undirected(f"{file.name}, by its line {line},")
        if counts := _COUNTS.match(text):
            stated = int((counts[1] or counts[2]).replace(",", ""))
        elif is_comment(text, layout.marks) and not is_comment(text, marks=""):
            cells = split(text)
            is_edge = len(cells) == layout.width and cells[1] in _ends(sample.sample, (0, 1))
            if is_edge and not cells[1].isdigit() and options.comments is None:
                raise file.error(line, COMMENT_OR_EDGE)
    return stated
