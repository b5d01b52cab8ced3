"""Choosing how to read a delimited file: the candidate with the most points wins.

A candidate is a delimiter with a pair of columns, or with another shape: lists of neighbours, a
matrix, or an edge in each column.
"""

from collections.abc import Iterator

from localcore.errors import UsageError
from localcore.textfiles.delimiters import is_number, name_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import Sample
from localcore_adapters.rows import ends, weighing
from localcore_adapters.rows.ends import Candidate
from localcore_adapters.rows.weighing import CLOSE, CUSTOM

_RUNNERS_UP = 3


def rank(samples: list[Sample], options: ReadOptions) -> list[Candidate]:
    """The candidates that the options allow, best first. Of those with equal edges, one stays."""
    found: list[Candidate] = []
    errors = []
    for sample in samples:
        name, points = name_of(sample.delimiter), sum(sample.evidence.values())
        try:
            found += (Candidate(*each[:4], name, points) for each in _candidates(sample, options))
        except UsageError as error:  # Another delimiter may give the columns.
            errors.append(error)
    if not found:
        raise errors[0]
    distinct: dict[object, Candidate] = {}
    for each in sorted(found, key=lambda each: -each.score):
        cells = (tuple(row[at : at + 1]) for row in each.table.sample[:50] for at in each.columns)
        distinct.setdefault((each.shape, *cells), each)
    return list(distinct.values())


def choose(ranked: list[Candidate], options: ReadOptions, reading: Reading) -> Candidate:
    """Refuses unless the best is clear, and tells `reading` why it won."""
    best = ends.settle(ranked, options)
    if best.shape == "edgelist":
        reading.columns = best.table.in_words(best.columns)
    if others := ranked[1 : 1 + _RUNNERS_UP]:
        reading.why = weighing.reasons(best.evidence)
        reading.runners_up = [f"{c.in_words(best)}: {weighing.reasons(c.evidence)}" for c in others]
    return best


def _candidates(sample: Sample, options: ReadOptions) -> Iterator[Candidate]:
    if options.input_format in ("matrix", "incidence", "transposed"):
        yield Candidate(sample, options.input_format, (0, 1), {})
        return
    found = ends.candidates(sample, options, options.header)
    pairs = [each for each in found if each.shape == "edgelist"]
    yield from pairs if options.input_format else found
    if options.input_format or options.columns:
        return
    if found == pairs and not sample.names and (evidence := _as_lists(sample.sample)):
        evidence["the points of the best columns"] = pairs[0].score
        yield Candidate(sample, "adjlist", (0, 1), evidence)
    if 2 <= len(top := sample.top()) <= 3 and min(map(len, top)) > 4:
        turned = weighing.rank([], list(zip(*top[:2], strict=False)), None)
        is_long = len(top[0]) > 5 and "".join(top[0] + top[1]).isdecimal() and not top[2:]
        evidence = turned[0].evidence | {"two long rows of numbers": CUSTOM * is_long}
        yield Candidate(sample, "transposed", (0, 1), evidence)


def _as_lists(rows: list[list[str]]) -> dict[str, float]:
    """The points for reading each row as a vertex and its neighbours; none if it cannot be."""
    filled = [cells for row in rows if (cells := [*filter(None, row)])]
    lists = {vertex: {*rest} for vertex, *rest in filled}
    widths = {*map(len, filled)}
    if len(lists) < max(len(filled), 3) or max(widths) < 3:
        return {}
    second = {cells[1] for cells in filled if cells[1:]}
    further = {cell for cells in filled for cell in cells[2:]}
    kinds = {
        (is_number(cell), cell.isdecimal(), cell.strip("-<=>→") == "")
        for cell in (*lists, *second, *further)
    }
    is_simple = sum(len({*cells}) < len(cells) for cells in filled) <= len(filled) / 20
    listed = len(lists.keys() & (second | further)) / len(lists)
    if len(kinds) > 1 or not is_simple or 2 * len(further) < len(second):
        return {}
    if lists.keys().isdisjoint(further) or (listed < 0.6 and widths in ({3}, {4})):
        return {}
    agree = all(vertex in lists.get(v, ()) for vertex, rest in lists.items() for v in rest)
    return {
        "most tables hold an edge a row": -0.5,
        "rows have many lengths": 2 * CLOSE * (len(widths) > 2),
        "the lists confirm each other": 2 * CLOSE * agree,
    }
