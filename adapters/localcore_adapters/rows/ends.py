"""Choosing the two columns that hold an edge's ends, or refusing where the choice is close."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from typing import NamedTuple

from localcore.errors import UsageError
from localcore.sources.protocol import DIRECTED
from localcore.textfiles.text import excerpt
from localcore_adapters.rows import matrices, weighing, weights
from localcore_adapters.rows import names as naming
from localcore_adapters.rows.options import RowOptions, numbered_place, place_of
from localcore_adapters.rows.table import Pair, Table

_SHAPES = {"adjlist": "lists of neighbours", "matrix": "a matrix", "transposed": "an edge a column"}
_MOST_OFFERED = 6


class Candidate(NamedTuple):
    """One way to read a table: a pair of its columns, or another shape."""

    table: Table
    shape: str
    columns: Pair
    evidence: Mapping[str, float]
    delimiter: str = ""
    delimiter_points: float = 0

    @property
    def score(self) -> float:
        return sum(self.evidence.values()) + self.delimiter_points

    def in_words(self, *others: Candidate) -> str:
        """The reading for a message, with the flags that choose it from among `others`."""
        words, flags = _SHAPES.get(self.shape, ""), f"--input-format {self.shape}"
        if self.shape == "edgelist":
            names = [excerpt(name) for name in map(self.table.name, self.columns) if name]
            # Without names, the first row shows what the columns hold.
            first = [excerpt(v) for at in self.columns for v in self.table.column(at)[:1]]
            words, flags = (
                " and ".join(names if names[1:] else first),
                _flag(self.table, self.columns),
            )
        if any(other.table is not self.table for other in others):
            flags = f"--delimiter {shlex.quote(self.delimiter)} {flags}"
        return f"{words} ({flags})"


def choose_ends(table: Table, options: RowOptions) -> Pair:
    """The ends of a table that can only be read as a row for each edge."""
    ranked = candidates(table, options)
    if ranked[0].shape == "matrix":
        raise UsageError(
            f"{table.label} looks like a matrix; name an edge's two ends with --columns, or pass "
            "the matrix as scipy.sparse.coo_array(matrix) or in a file"
        )
    return settle([each for each in ranked if each.shape == "edgelist"], options).columns


def fitness(table: Table, options: RowOptions) -> float:
    """How much a table looks like edges, to choose among several."""
    try:
        best = candidates(table, options)[0]
    except UsageError:
        return -100
    return best.score - best.evidence.get(weighing.CUSTOMARY, 0)


def candidates(table: Table, options: RowOptions, header: bool | None = True) -> list[Candidate]:
    """The readings that the options allow, best first. `header` is for the reading as a matrix."""
    if options.columns:
        return [Candidate(table, "edgelist", _given(table, options.columns), {})]
    if table.width < 2:
        raise UsageError(f"{table.label} needs two columns, one for each end of an edge")
    if keys := _keys_to_one_table(table):
        return [Candidate(table, "edgelist", keys, {"foreign keys": 2 * weighing.CONVINCING})]
    names, rows = table.names, table.sample
    weight = weights.named_place(table, options.weight) if options.weight else None
    weight = weight if table.width > 2 else None
    if weight is not None:  # The column of weights holds no ids, so it is weighed as an empty one.
        rows = [[*row[:weight], "", *row[weight + 1 :]] if row[weight:] else row for row in rows]
    pairs = weighing.rank(names, rows, weighing.customary_pair(names, rows))
    found = [Candidate(table, "edgelist", *pair) for pair in pairs if weight not in pair.columns]
    is_named = weight is not None or (table.width < 4 and naming.named_pairs(names[:2]))
    if not is_named and (evidence := matrices.evidence(table, header and bool(table.names))):
        found.append(Candidate(table, "matrix", (0, 1), evidence))
    return sorted(found, key=lambda each: -each.score)


def settle(ranked: list[Candidate], options: RowOptions) -> Candidate:
    """The best reading. Refuses if another is close, or if it does not look like edges."""
    best, *others = ranked
    table = best.table
    rivals = [
        other
        for other in others
        if weighing.is_rival(
            {**other.evidence, "": other.delimiter_points - best.delimiter_points}, best.evidence
        )
    ]
    plain = naming.plain_pairs(table.names)
    if best.columns in plain:  # parent,child is a rival of src,dst, but src_id,dst_id is none.
        first = naming.words(table.name(best.columns[0]))[:1]
        pairs = [c for c in others if c.columns in plain and weighing.NAMED in c.evidence]
        rivals += (c for c in pairs if naming.words(table.name(c.columns[0]))[:1] != first)
    if rivals:
        # The best of each shape comes first, so that many pairs of columns hide no other shape.
        offered = sorted(
            others, key=lambda c: c is not next(o for o in others if o.shape == c.shape)
        )
        offered = [best, *(c for c in offered if c in rivals or c.table is table)][:_MOST_OFFERED]
        choices = " or ".join(each.in_words(*offered) for each in offered)
        raise table.refusal(
            f"it could be read in several ways; choose {choices}, or name two others"
        )
    if best.shape != "edgelist" or options.columns:
        return best
    if why := weighing.why_no_graph(table, best.columns, best.evidence):
        offered = [each for each in ranked if each.table is table][:_MOST_OFFERED]
        raise table.refusal(
            f"it does not look like a table of edges ({why}); if it is one, choose "
            + " or ".join(each.in_words() for each in offered)
        )
    if not options.where:
        _refuse_several_graphs(table, best.columns)
    return best._replace(columns=_in_order(table, best.columns, options))


def _refuse_several_graphs(table: Table, ends: Pair) -> None:
    """Collections of small graphs number each one's vertices anew, so their ids collide."""
    for place, name in enumerate(table.names):
        if place in ends or naming.words(name)[:1] != ["graph"]:
            continue
        graphs = table.column(place)
        found = {pair for end in ends for pair in zip(table.column(end), graphs, strict=True)}
        if len(found) > len(dict(found)):
            raise table.refusal(
                f"column {excerpt(name)} seems to name several graphs that use the same ids; "
                f"choose one with --where, or join them with {_flag(table, ends)}"
            )


def _in_order(table: Table, ends: Pair, options: RowOptions) -> Pair:
    """An arc runs from its tail to its head, but a triple from its head to its tail."""
    head, tail = ends
    if "head" not in naming.words(table.name(head)) or "tail" not in naming.words(table.name(tail)):
        return ends
    if any(naming.words(name)[:1] in (["relation"], ["predicate"]) for name in table.names):
        return ends
    if tail < head:
        return tail, head
    if options.direction in DIRECTED:
        raise table.refusal(
            f"its arcs may run from head to tail ({_flag(table, ends)}) or from tail to head "
            f"({_flag(table, (tail, head))}); choose one"
        )
    return ends


def _given(table: Table, columns: tuple[str, str]) -> Pair:
    """The columns that the user means: by name, or by number from 1, after a # if need be."""
    named = [place_of(wanted, table.names) for wanted in columns]
    numbered = [numbered_place(wanted.strip().removeprefix("#")) for wanted in columns]
    mixed = [number if name is None else name for name, number in zip(named, numbered, strict=True)]
    found = [
        (first, second)
        for first, second in dict.fromkeys(map(tuple, (numbered, mixed)))
        if first is not None and second is not None and max(first, second) < table.width
    ]
    if found[1:] and None not in named and "#" not in "".join(columns):
        raise UsageError(
            f"{table.label}: {','.join(columns)} could be the columns' numbers or their names; "
            f"give {_flag(table, found[0])} for numbers, or {_flag(table, found[1])} for names"
        )
    if not found or found[0][0] == found[0][1]:
        names = ", ".join(map(excerpt, table.names[:12]))
        raise UsageError(
            f"{table.label} lacks the two columns {','.join(columns)!r} (it has "
            f"{names or f'{table.width} columns, and no header'}); give --columns other names, or "
            "numbers from 1"
        )
    return found[0]


def _flag(table: Table, columns: Pair) -> str:
    numbers = [str(place + 1) for place in columns]
    mark = "#" * all(number in table.names for number in numbers)
    return "--columns " + shlex.quote(",".join(mark + number for number in numbers))


def _keys_to_one_table(table: Table) -> Pair | None:
    """The only two foreign keys that refer to the same table, in the order that names give."""
    keys = sorted(table.references.items())
    pairs = [(a, b) for a, one in keys for b, other in keys if a < b and one == other]
    if len(pairs) != 1:
        return None
    first, second = pairs[0]
    named = [*naming.named_pairs(table.names), *naming.plain_pairs(table.names)]
    return (second, first) if (second, first) in named else (first, second)
