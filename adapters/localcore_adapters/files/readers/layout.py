"""Choosing how to read a delimited file: the candidate with the most points wins.

A candidate is a delimiter with a pair of columns, or with another shape: lists of neighbours, a
matrix, or an edge in each column. Its points are those of the delimiter and of the shape.
"""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from localcore.errors import UsageError
from localcore.textfiles.delimiters import is_number, name_of
from localcore.textfiles.text import excerpt
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import matrix
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import Sample
from localcore_adapters.rows import weighing
from localcore_adapters.rows.options import numbered_place, place_of
from localcore_adapters.rows.weighing import CLOSE, Pair

_SHAPES = {"adjlist": "lists of neighbours", "matrix": "a matrix", "transposed": "an edge a column"}
_RUNNERS_UP = 3


class Candidate(NamedTuple):
    sample: Sample
    format: str
    columns: Pair
    evidence: dict[str, float]

    @property
    def score(self) -> float:
        return sum(self.evidence.values())

    def in_words(self, *others: Candidate) -> str:
        """In words, with the flags that choose it from among the others."""
        numbers = f"{self.columns[0] + 1},{self.columns[1] + 1}"
        words, flags = f"columns {numbers}", f"--columns {numbers}"
        if self.format != "edgelist":
            words, flags = _SHAPES[self.format], f"--input-format {self.format}"
        if any(other.sample is not self.sample for other in others):
            name = shlex.quote(name_of(self.sample.delimiter))
            words, flags = f"{words} by {name}", f"--delimiter {name} {flags}"
        return f"{words} ({flags})"


def rank(samples: list[Sample], options: ReadOptions, name: str) -> list[Candidate]:
    """The candidates that the options allow, best first. Of those with equal edges, one stays."""
    found = [
        Candidate(sample, shape, columns, sample.evidence | {**evidence})
        for sample in samples
        for shape, columns, evidence in _readings(sample, options)
    ]
    if not found:
        names = ", ".join(map(excerpt, samples[0].names[:12]))
        raise UsageError(
            f"{name} lacks the two columns {','.join(options.columns or ())!r} "
            f"({f'its first row has {names}' if names else 'it has no header'}); give --columns "
            "other names, or numbers from 1"
        )
    distinct: dict[object, Candidate] = {}
    for each in sorted(found, key=lambda each: -each.score):
        ends = (tuple(row[at : at + 1]) for row in each.sample.rows[:50] for at in each.columns)
        distinct.setdefault((each.format, *ends), each)
    return list(distinct.values())


def explain(ranked: list[Candidate], first: Sample, options: ReadOptions, reading: Reading) -> None:
    """Record why the best won, and warn if it is close, unconvincing or against custom."""
    best, *others = ranked
    if others:
        reading.why = weighing.reasons(best.evidence)
    reading.runners_up = [
        f"{other.in_words(best)}: {weighing.reasons(other.evidence)}"
        for other in others[:_RUNNERS_UP]
    ]
    # Take off the points for the best's delimiter: they say nothing of its columns.
    level = {"": -sum(best.sample.evidence.values())}
    rivals = [o for o in others if weighing.is_rival(level | o.evidence, level | best.evidence)]
    # The best of each shape comes first, so that many pairs of columns hide no other shape.
    rivals.sort(key=lambda r: r is not next(o for o in others if o.format == r.format))
    customary = [c for c in ranked if c.sample is first and weighing.CUSTOMARY in c.evidence]
    is_weak = best.sample.width > 2 and weighing.is_weak(level | best.evidence, best.sample.rows)
    if rivals := rivals[:_RUNNERS_UP]:
        choices = " or ".join(rival.in_words(best, *rivals) for rival in rivals)
        reading.warnings.append(
            f"it is read as {best.in_words(*rivals)}, but could be {choices}; "
            "settle that with the flag"
        )
    elif is_weak and not options.columns and best.format == "edgelist":
        reading.warnings.append(
            f"it is read as {best.in_words()}, but no two columns look like the ends of edges: "
            f"{weighing.contrast({}, best.evidence)}; choose with --columns or --input-format"
        )
    if customary and customary[0] is not best and matrix.SAME_LABELS not in best.evidence:
        reading.changes.append(
            f"it is read as {best.in_words(*customary)} and not as {customary[0].in_words(best)}: "
            + weighing.contrast(best.evidence, customary[0].evidence)
        )


def _readings(
    sample: Sample, options: ReadOptions
) -> Iterator[tuple[str, Pair, Mapping[str, float]]]:
    if options.input_format in ("matrix", "incidence", "transposed"):
        yield options.input_format, (0, 1), {}
        return
    names, rows = sample.names, sample.rows
    if options.columns:
        first, second = (
            place_of(wanted, names) if (place := numbered_place(wanted)) is None else place
            for wanted in options.columns
        )
        if first is not None and second is not None and first != second:
            is_there = max(first, second) < max(map(len, [names, *rows]))
            yield "edgelist", (first, second), {"the columns are missing": -20 * (not is_there)}
        return
    pairs = weighing.rank(names, rows, weighing.customary_pair(names, rows))
    yield from (("edgelist", *reading) for reading in pairs)
    if options.input_format is None:
        if evidence := matrix.evidence(sample, options.header):
            yield "matrix", (0, 1), evidence
        elif not names and (evidence := _as_lists(rows)):
            yield "adjlist", (0, 1), {"the points of the best columns": pairs[0].score, **evidence}
        if 2 <= len(sample.top) <= 3 and min(map(len, sample.top)) > 4:
            turned = weighing.rank([], list(zip(*sample.top[:2], strict=False)), None)
            yield "transposed", (0, 1), turned[0].evidence


def _as_lists(rows: list[list[str]]) -> dict[str, float]:
    """Nothing unless each row could be a vertex of its own and then its neighbours."""
    filled = [cells for row in rows if (cells := [*filter(None, row)])]
    lists = {vertex: {*rest} for vertex, *rest in filled}
    widths = {*map(len, filled)}
    if len(lists) < max(len(filled), 3) or max(widths) < 3:
        return {}
    second = {cells[1] for cells in filled if cells[1:]}
    further = {cell for cells in filled for cell in cells[2:]}
    kinds = {(is_number(cell), cell.isdecimal()) for cell in (*lists, *second, *further)}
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
