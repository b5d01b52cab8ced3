"""Which two columns of a table hold the ends of its edges.

Every pair of columns gets points for and against it, from a sample of rows and from the names.
The customary pair starts with `CUSTOM` points, so that only decisive evidence overrules it.
`is_rival` and `why_no_graph` tell when the best pair is too doubtful to read without a flag.
"""

from __future__ import annotations

import itertools
import math
import operator
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from localcore.textfiles.delimiters import is_number
from localcore_adapters.rows import names as naming
from localcore_adapters.rows.spellings import BLANKS
from localcore_adapters.rows.table import Pair, Table

CUSTOMARY, NAMED = "the customary columns", "named like an edge's ends"
CUSTOM, CLOSE = 6.0, 4.0
CONVINCING = 5.0
"""With this many points of its own, a pair looks like edges."""

Rows: TypeAlias = Sequence[Sequence[str]]

_STAR, _LOOPS = "a few centres with their leaves", "rows are loops"
_THINGS = "named as two things"
_MOST_COLUMNS, _MOST_CELLS = 30, 30_000
_MEASURE = re.compile(
    r"-?\d*[.,]\d+([eE].\d+)?|-\d+|\d+[-/.]\d+[-/.]\d\d+(\D\d+:.*)?|\d+:\d\d\b.*|\{.*"
)
_FRACTION = re.compile(r"-?\d+[.,]\d+([eE].\d+)?")
_TIME = re.compile(r"(1\d|[6-9])\d{8}(\d{3})?|(19|20)\d\d")  # Unix time, or a year.


class ScoredPair(NamedTuple):
    """A pair of columns, by their places from 0, with the points that each reason gives it."""

    columns: Pair
    evidence: dict[str, float]

    @property
    def score(self) -> float:
        return sum(self.evidence.values())


def rank(names: Sequence[str], rows: Rows, customary: Pair | None) -> list[ScoredPair]:
    """The readings, best first. `names` may be empty. Cells are text, or "" for none."""
    named = _filled_pairs(names, rows)
    width = min(max(map(len, [names, *rows])), _MOST_COLUMNS)
    places = sorted({*range(width), *itertools.chain(*named[:5]), *(customary or ())})
    rows = rows[:: 1 + len(rows) * len(places) // _MOST_CELLS]
    columns = {place: _Column(place, names, rows) for place in places}
    for column in columns.values():
        column.compare(list(columns.values()))
    readings = []
    for pair in itertools.combinations(places, 2):
        pair = next((known for known in (customary, *named) if known == pair[::-1]), pair)
        one, other = columns[pair[0]], columns[pair[1]]
        evidence = {CUSTOMARY: CUSTOM * (pair == customary)}
        evidence[NAMED] = 5 * (pair in named)
        evidence["named alike"] = 2 * (pair not in named and naming.are_alike(one.name, other.name))
        if pair == customary and len(rows) < 6 and _may_be_ids(one) and _may_be_ids(other):
            evidence["numbers in too few rows to doubt"] = 2.5
        evidence |= _as_edges(one, other) | one.flaws | other.flaws
        are_things = naming.names_a_vertex(one.name) and naming.names_a_vertex(other.name)
        if pair == customary and are_things and not named and one.twins and other.twins:
            evidence |= {_THINGS: 4, _LOOPS: 0}  # User 1 may rate film 1.
        if pair not in named[:1]:
            evidence |= one.as_attribute(other) | other.as_attribute(one)
        readings.append(ScoredPair(pair, {why: round(n, 1) for why, n in evidence.items() if n}))
    best = max(readings, key=lambda reading: reading.score, default=None)
    if best and best.score < CONVINCING:  # No pair is convincing, so the customary one wins.
        for reading in readings:
            if reading.columns == customary and reading is not best:
                reading.evidence[CUSTOMARY] += best.score - reading.score + 0.1
    return sorted(readings, key=lambda reading: -reading.score)


def is_rival(other: Mapping[str, float], best: Mapping[str, float]) -> bool:
    """Whether the reading with the evidence `other` is too close to the best to be ruled out."""
    score, best_score = sum(other.values()), sum(best.values())
    if CUSTOMARY not in best:  # The score of a customary rival includes `CUSTOM` already.
        return score > best_score - (CLOSE / 2 if CUSTOMARY in other else CLOSE)
    if CUSTOMARY in other:
        return score > best_score - CLOSE
    own = best_score - best[CUSTOMARY]
    if NAMED in best or _THINGS in best:  # A second named pair mostly labels the same vertices.
        return score > max(own + (CLOSE if NAMED in other else 1), CONVINCING)
    if own >= CONVINCING:
        return score > own + 1
    return score > max(own - 1, min(own, 0))


def why_no_graph(table: Table, ends: Pair, evidence: Mapping[str, float]) -> str | None:
    """What shows that the best pair of columns does not hold edges, if anything does."""
    if NAMED in evidence or "foreign keys" in evidence or not table.sample:
        return None
    columns = [_Column(place, table.names, table.sample) for place in ends]
    is_apart = columns[0].counts.keys().isdisjoint(columns[1].counts)
    if is_apart and any(
        c.counts and _share(map(_FRACTION.fullmatch, c.counts)) > 0.8 for c in columns
    ):
        return "a column holds measures"
    keys = sum(len(c.counts) == c.size > 2 for c in columns)
    figures = [c for c in columns if c.numbers or _share(map(_MEASURE.fullmatch, c.counts)) == 1]
    if is_apart and table.names and figures and (len(figures) == 1 or not figures[0].numbers):
        if not naming.may_name_ids(figures[0].name):
            return f"column {figures[0].place + 1} holds figures, and is not named as ids are"
        if keys == 2 and not any(v[0] in "[{" for c in columns for v in c.counts):
            return "it only gives each number a name"
    if _lists_vertices(columns[0], columns[1], is_apart):
        return "it is a table of vertices"
    if named := [c for c in columns if naming.names_an_attribute(c.name)]:
        return f"column {named[0].place + 1} is named as an attribute"
    if table.width == 2:
        return None
    if (third := _third_column_of_ids(table, columns)) is not None:
        return (
            f"column {third + 1} names the same vertices; a text file of lists of neighbours is "
            f"read with --input-format adjlist{' --header' * bool(table.names)}"
        )
    if is_apart and table.names and keys and _STAR not in evidence:
        return "each row describes one thing, and names no other"
    score = sum(evidence.values())
    if is_apart and (
        repeats := [why for why in evidence if "describes" in why and evidence[why] < -2]
    ):
        return repeats[0]
    is_odd = len(table.sample) > 20 and (is_apart or _LOOPS in evidence) and _STAR not in evidence
    if score < 1 or (is_odd and score - evidence.get(CUSTOMARY, 0) < -2):
        return min(evidence, key=lambda why: evidence[why], default="no evidence")
    return None


def _lists_vertices(key: _Column, other: _Column, is_apart: bool) -> bool:
    """Whether each row is one vertex with a property, as under ``id,name`` or ``node,degree``."""
    if (key.name.lower(), other.name.lower()) == ("id", "label"):
        return True
    if not naming.names_a_key(key.name) or len(key.counts) < max(key.size, 2):
        return False
    is_property = is_apart or (bool(other.numbers) and not naming.may_name_ids(other.name))
    has_lists = any(value[0] in "[{" or ";" in value for value in other.counts)
    return is_property and not has_lists and naming.say_two_kinds(key.name, other.name) is not False


def _third_column_of_ids(table: Table, ends: list[_Column]) -> int | None:
    """Only words can tell: a column of small weights has the same values as numbered vertices."""
    ids = {value for end in ends for value in end.counts if not is_number(value)}
    for place in range(min(table.width, _MOST_COLUMNS)):
        column = _Column(place, table.names, table.sample)
        is_an_end = any(2 * _loops(column, end)[0] > column.size for end in ends)
        shared = len(ids.intersection(column.counts))
        if shared > max(len(column.counts) / 3, 1) and not is_an_end:
            return place
    return None


def _filled_pairs(names: Sequence[str], rows: Rows) -> list[Pair]:
    """The pairs that are named like ends. One with an empty column gives way to any other."""
    named = naming.named_pairs(names)
    named = named or [pair for pair in naming.plain_pairs(names) if names[pair[0]].isalpha()]
    filled = {
        at
        for at in {*itertools.chain(*named)}
        if any(row[at : at + 1] > [""] for row in map(list, rows))
    }
    return [pair for pair in named if filled.issuperset(pair)] or named


def customary_pair(names: Sequence[str], rows: Rows) -> Pair:
    """The columns named like ends; or else the first two that no name shows to be another thing."""
    if named := _filled_pairs(names, rows):
        return named[0]
    cells = itertools.islice(itertools.zip_longest(*rows, fillvalue=""), 50)
    places = [place for place, column in enumerate(cells) if "".join(column).strip("-<=>→")]
    kept = [at for at in places if at < len(names) and not naming.names_an_attribute(names[at])]
    is_keyed = len({row[0] for row in rows}) == len(rows)
    if kept[2:] and kept[0] == 0 and is_keyed and naming.names_row_numbers(names[0]):
        rest = [at for at in kept if not naming.names_row_numbers(names[at])]
        kept = rest if rest[1:] else kept[1:]
    first, second, *_ = kept if kept[1:] else places if places[1:] else (0, 1)
    return first, second


def weight_column(table: Table, ends: Pair) -> int | None:
    """The column of numbers that is named like a weight, or else stands where one would."""
    if table.weight is not None:
        return table.weight
    places = (place for place in range(min(table.width, _MOST_COLUMNS)) if place not in ends)
    others = [_Column(place, table.names, table.sample[:1000]) for place in places]
    numeric = [
        c
        for c in others
        if c.counts and all(re.match(r"(?i)[-+.]?\d|true|false|(yes|no)$", v) for v in c.counts)
    ]
    if named := [c for c in numeric if naming.WEIGHTS.intersection(naming.words(c.name)[-1:])]:
        exact = [c for c in named if c.name.lower() == "weight"] or named
        return exact[0].place if len(exact) == 1 else None
    for column in numeric:
        is_other = naming.names_an_attribute(column.name) or "id" in naming.words(column.name)
        is_placed = column.place == max(ends) + 1 or (len(others) == 1 and column.place > 0)
        if is_placed and not is_other and not column.rises and {*column.counts} != {"0"}:
            return column.place
    return None


def reasons(evidence: Mapping[str, float]) -> str:
    """The score and what makes it up, the weightiest first."""
    ordered = sorted(evidence.items(), key=lambda item: -abs(item[1]))
    parts = "; ".join(f"{why} {points:+.1f}" for why, points in ordered if abs(points) >= 0.1)
    return f"{sum(evidence.values()):.1f} points ({parts or 'no evidence'})"


class _Column:
    """One column of the sample. `flaws` are what speaks against its holding ids."""

    def __init__(self, place: int, names: Sequence[str], rows: Rows) -> None:
        self.place = place
        self.name = names[place] if place < len(names) else ""
        cells = (row[place].removesuffix(".0") if place < len(row) else "" for row in rows)
        self.cells = ["" if cell in BLANKS else cell[:200] for cell in cells]
        filled = list(filter(None, self.cells))
        self.size, self.counts = len(filled), Counter(filled)
        is_whole = all(cell.isdecimal() for cell in self.counts)
        self.numbers = list(map(int, filled)) if is_whole else []
        self.rises = len(self.counts) > 2 and self.numbers == sorted(self.numbers) != []
        self.shapes = Counter(map(_shape, filled[:: 1 + self.size // 300]))
        self.twins = _twins(self.counts)
        self.describes: list[_Column] = []
        self.flaws: dict[str, float] = {}

    def compare(self, columns: list[_Column]) -> None:
        """Find the flaws, of which some show only beside the other columns."""
        values, some = len(self.counts), list(self.counts)[:100]
        most = max((len(column.counts) for column in columns if column is not self), default=0)
        usual = min(max(most, values), 30)
        is_key = values == self.size > 2
        # A file that is sorted by its sources may begin with few of them, so those count half.
        fewness = max(1 - math.log(values or 1) / math.log(max(usual, 2)), 0) / (1 + self.rises)
        flaws = {
            "is named as an attribute": -4 * naming.names_an_attribute(self.name),
            "holds measures or dates": -3.5 * _share(map(_MEASURE.fullmatch, some)),
            "looks like times": -2 * all(map(_TIME.fullmatch, some)),
            "only counts the rows": -2.5 * (is_key and self.rises),
            "rises like a clock": -2.5 * (not is_key and self.rises and values > 3 * most),
            "never repeats a value": -1 * is_key,
            "has few values": -4 * fewness,
            "has gaps": -4 * _share(not cell for cell in self.cells),
        }
        self.flaws = {f"column {self.place + 1} {why}": points for why, points in flaws.items()}
        self.describes = [other for other in columns if self._follows_from(other)]

    def as_attribute(self, partner: _Column) -> dict[str, float]:
        if not self.describes:
            return {}
        owner = partner if partner in self.describes else self.describes[0]
        why = f"column {self.place + 1} only describes column {owner.place + 1}"
        return {why: -4 if owner is partner else -2}

    def _follows_from(self, other: _Column) -> bool:
        """Whether each value of `other` always comes with the same value here."""
        is_finer = (len(other.counts), -other.place) > (len(self.counts), -self.place)
        if not is_finer or len(self.counts) < 2:
            return False
        pairs = [pair for pair in zip(other.cells, self.cells, strict=True) if all(pair)]
        owners = len(dict(pairs))
        return len(pairs) - owners >= max(2, len(pairs) / 4) and len(set(pairs)) == owners


def _as_edges(one: _Column, other: _Column) -> dict[str, float]:
    """The points for the two columns together. "Chance" is what unrelated columns would give."""
    pairs = [pair for pair in zip(one.cells, other.cells, strict=True) if all(pair)]
    if not pairs:
        return {}
    shared = len(one.counts.keys() & other.counts.keys())
    ids = len(one.counts) + len(other.counts) - shared
    overlap = shared / ids * min(shared / 3, 1)
    loops, chance_loops = _loops(one, other)
    numbers = one.numbers + other.numbers
    if 0 < loops < 3 * chance_loops + 2:  # Values that meet by chance also meet in one row.
        overlap /= 2
    elif not (one.numbers and other.numbers) or max(numbers) - min(numbers) > 100 * ids:
        overlap **= 0.5  # Unlike small numbers, words and scattered ones seldom meet by chance.
    likeness = sum(
        min(count / one.shapes.total(), other.shapes[shape] / other.shapes.total())
        for shape, count in one.shapes.items()
    )
    is_star = _is_star(one, other) or _is_star(other, one)
    is_next = other.rises and one.numbers[:1] == [other.numbers[0] - 1]
    is_path = len(pairs) > 2 and one.cells[1:] == other.cells[:-1] and not loops
    repeats = _twins(Counter(pairs))
    chance_repeats = one.twins * other.twins / (math.comb(max(one.size, other.size), 2) or 1)
    return {
        "the columns share ids": 6 * overlap,
        "their ids are spelt alike": 2 * likeness,
        "a number stands beside a word": -1 * (bool(one.numbers) != bool(other.numbers)),
        _LOOPS: -6 * loops / len(pairs),
        "no loops where chance would give some": 3 * _shortfall(loops, chance_loops),
        "no repeats where chance would give some": 2 * _shortfall(repeats, chance_repeats),
        "rows are in the order of lists": 3 * (_are_lists(one, other) or _are_lists(other, one)),
        "one column's numbers follow the other's": 4
        * (_precedes(one, other) or _precedes(other, one)),
        _STAR: 5 * is_star,
        "both columns only rise": -2 * (one.rises and other.rises and not is_path),
        "leaves are numbered after their centre": 2.5 * (is_star and is_next),
        "rows form a path": 5 * is_path,
    }


def _are_lists(owner: _Column, other: _Column) -> bool:
    """Whether each vertex has its rows together, with neighbours that are sorted or all higher."""
    if other.rises or not len(owner.numbers) == len(other.numbers) == len(owner.cells):
        return False
    pairs = [*zip(owner.numbers, other.numbers, strict=True)]
    steps = [b < d for (a, b), (c, d) in itertools.pairwise(pairs) if a == c]
    is_grouped = len(pairs) - len(steps) == len(owner.counts) > 1
    if not is_grouped or len(steps) < 5:
        return False
    # Where the two ranges overlap, it is no chance that the first end is always the lower.
    is_lower = (
        all(a < b for a, b in pairs)
        and min(other.numbers) <= sorted(owner.numbers)[len(pairs) // 2]
    )
    return all(steps) or is_lower


def _precedes(one: _Column, other: _Column) -> bool:
    """Whether the numbers of `other` begin where those of `one` end, as two sides' often do."""
    if not (one.numbers and other.numbers) or min(len(one.counts), len(other.counts)) < 5:
        return False
    return 0 < min(other.numbers) - max(one.numbers) <= 3


def _is_star(centres: _Column, leaves: _Column) -> bool:
    """Whether a few centres list their leaves. A constant, such as a label, is spelt otherwise."""
    if not 0 < len(centres.counts) <= 3 or len(leaves.counts) < max(
        0.8 * leaves.size, 3 * len(centres.counts)
    ):
        return False
    if sum(a != b for a, b in itertools.pairwise(centres.cells)) >= len(centres.counts):
        return False
    if centres.numbers and leaves.numbers:
        return min(leaves.numbers) <= 10 * min(centres.numbers) + 10
    forms = {(_shape(leaf), len(leaf), leaf[0].isupper()) for leaf in leaves.counts}
    return all((_shape(v), len(v), v[0].isupper()) in forms for v in centres.counts)


def _may_be_ids(column: _Column) -> bool:
    return bool(column.numbers) and not column.rises and max(column.numbers) < 1000


def _loops(one: _Column, other: _Column) -> tuple[int, float]:
    """How many rows have one id twice, and how many would by chance."""
    equal = itertools.compress(one.cells, map(operator.eq, one.cells, other.cells))
    shared = one.counts.keys() & other.counts.keys()
    matches = sum(one.counts[value] * other.counts[value] for value in shared)
    return sum(map(bool, equal)), matches / max(one.size, other.size, 1)


def _twins(counts: Counter[Any]) -> int:
    """How many pairs of rows have the same value."""
    return sum(count * (count - 1) for count in counts.values()) // 2


def _shortfall(seen: int, by_chance: float) -> float:
    """From 0 to 1: how far the count that was `seen` falls below what chance would give."""
    return min(max(by_chance - 5 * seen, 0) / 4, 1)


def _shape(cell: str) -> str | int:
    """The size of a whole number; else the signs, with a mark for each run of letters or digits."""
    if cell.isdecimal():
        return int(cell).bit_length() // 2
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+( [^\W\d_]+)*", "a", cell))[:6]


def _share(marks: Iterable[object]) -> float:
    counted = list(map(bool, marks))
    return sum(counted) / (len(counted) or 1)
