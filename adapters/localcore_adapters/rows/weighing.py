"""Which two columns of a table hold the ends of its edges.

Every pair of columns gets points for and against it, from a sample of rows and from the names.
The customary pair starts with `CUSTOM` points, so that only decisive evidence overrules it.
`is_rival` tells the pairs that could be right too, of which the user should be told.
"""

from __future__ import annotations

import itertools
import math
import operator
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from localcore_adapters.rows import names as naming

CUSTOMARY = "the customary columns"
CUSTOM, CLOSE = 6.0, 4.0
CONVINCING = 5.0
"""With this many points of its own, a pair looks like edges."""

Pair: TypeAlias = tuple[int, int]
Rows: TypeAlias = Sequence[Sequence[str]]

_MOST_COLUMNS, _MOST_CELLS = 30, 30_000
_BLANKS = {"", "-", "?", "\\N", "NULL", "NaN", "nan"}
_MEASURE = re.compile(
    r"-?\d*[.,]\d+([eE].\d+)?|-\d+|\d+[-/.]\d+[-/.]\d\d+(\D\d+:.*)?|\d+:\d\d.*|\{.*"
)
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
    named = naming.named_pairs(names)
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
        evidence["named like an edge's ends"] = 5 * (pair in named)
        evidence["named alike"] = 2 * (pair not in named and naming.are_alike(one.name, other.name))
        evidence |= _as_edges(one, other) | one.flaws | other.flaws
        if pair not in named[:1]:
            evidence |= one.as_attribute(other) | other.as_attribute(one)
        readings.append(ScoredPair(pair, {why: round(n, 1) for why, n in evidence.items() if n}))
    best = max(readings, key=lambda reading: reading.score, default=None)
    if best and best.score < CONVINCING:  # Then custom counts for as much as it takes to win.
        for reading in readings:
            if reading.columns == customary and reading is not best:
                reading.evidence[CUSTOMARY] += best.score - reading.score + 0.1
    return sorted(readings, key=lambda reading: -reading.score)


def is_rival(other: Mapping[str, float], best: Mapping[str, float]) -> bool:
    """Given the evidence of each. Where custom decided, the points without it are compared."""
    score, best_score = sum(other.values()), sum(best.values())
    if CUSTOMARY not in best:  # A customary loser has had its head start.
        return score > best_score - (CLOSE / 2 if CUSTOMARY in other else CLOSE)
    if CUSTOMARY in other:
        return score > best_score - CLOSE
    own = best_score - best[CUSTOMARY]
    return score > (own + 1 if own >= CONVINCING else max(own - 1, min(own, 0)))


def is_weak(evidence: Mapping[str, float], rows: Rows) -> bool:
    """Whether little speaks for a pair or, in more than a few rows, nothing but custom."""
    score = sum(evidence.values())
    return score < 1 or (len(rows) > 20 and score - evidence.get(CUSTOMARY, 0) < -2)


def customary_pair(names: Sequence[str], rows: Rows) -> Pair:
    """The columns named like ends; or else the first two that no name shows to be another thing."""
    if named := naming.named_pairs(names):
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


def weight_column(names: Sequence[str], rows: Rows, ends: Pair) -> int | None:
    """The column of numbers that is named like a weight, or else stands where one would."""
    width = min(max(map(len, [names, *rows])), _MOST_COLUMNS)
    others = [_Column(place, names, rows[:1000]) for place in range(width) if place not in ends]
    numeric = [c for c in others if c.counts and all(re.match(r"[-+.]?\d", v) for v in c.counts)]
    if named := [c for c in numeric if naming.WEIGHTS.intersection(naming.words(c.name)[-1:])]:
        exact = [c for c in named if c.name.lower() == "weight"] or named
        return exact[0].place if len(exact) == 1 else None
    for column in numeric:
        is_other = naming.names_an_attribute(column.name) or "id" in naming.words(column.name)
        is_placed = column.place == max(ends) + 1 or (len(others) == 1 and column.place > 0)
        if is_placed and not is_other and not column.rises and {*column.counts} != {"0"}:
            return column.place
    return None


def has_two_kinds(names: Sequence[str], rows: Rows, ends: Pair) -> bool:
    """Whether an id would mean one thing in the first column and another in the second."""
    one, other = (_Column(place, names, rows) for place in ends)
    said = naming.say_two_kinds(one.name, other.name)
    if said is False or naming.id_spaces(one.name, other.name):
        return bool(said)
    loops, by_chance = _loops(one, other)
    if said:  # Unless the rows avoid loops, as those of one kind do.
        return by_chance < 3 * loops + 5
    values = len(one.counts), len(other.counts)
    return bool(one.numbers) and meet_by_chance(loops, by_chance, values)


def may_have_two_kinds(names: Sequence[str], rows: Rows, ends: Pair) -> bool:
    """Whether both columns hold numbers, and their names leave it to `meet_by_chance`."""
    one, other = (_Column(place, names, rows) for place in ends)
    is_open = not (one.name or other.name) or naming.say_two_kinds(one.name, other.name) is None
    return is_open and bool(one.numbers and other.numbers)


def meet_by_chance(loops: int, by_chance: float, values: tuple[int, int]) -> bool:
    """Whether columns with these numbers of distinct values count two kinds, each from 0 or 1."""
    return 0 < loops < 3 * by_chance < 9 * loops + 15 and max(values) > 1.2 * min(values)


def reasons(evidence: Mapping[str, float]) -> str:
    """The score and what makes it up, the weightiest first."""
    ordered = sorted(evidence.items(), key=lambda item: -abs(item[1]))
    parts = "; ".join(f"{why} {points:+.1f}" for why, points in ordered if abs(points) >= 0.1)
    return f"{sum(evidence.values()):.1f} points ({parts or 'no evidence'})"


def contrast(winner: Mapping[str, float], loser: Mapping[str, float]) -> str:
    """What speaks most for one reading and against another."""
    gaps = {why: winner.get(why, 0) - loser.get(why, 0) for why in (*winner, *loser)}
    telling = [why for why in gaps if gaps[why] > 0 and (winner.get(why, 0) > 0 or why in loser)]
    return "; ".join(sorted(telling, key=lambda why: -gaps[why])[:2]) or "as good a fit"


class _Column:
    """One column of the sample. `flaws` are what speaks against its holding ids."""

    def __init__(self, place: int, names: Sequence[str], rows: Rows) -> None:
        self.place = place
        self.name = names[place] if place < len(names) else ""
        cells = (row[place].removesuffix(".0") if place < len(row) else "" for row in rows)
        self.cells = ["" if cell in _BLANKS else cell[:200] for cell in cells]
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
        # A file that is sorted by its sources may begin with few of them.
        fewness = max(1 - math.log(values or 1) / math.log(max(usual, 2)), 0) / (1 + self.rises)
        flaws = {
            "is named as an attribute": -4 * naming.names_an_attribute(self.name),
            "holds measures or dates": -3.5 * _share(map(_MEASURE.fullmatch, some)),
            "looks like times": -2 * all(map(_TIME.fullmatch, some)),
            "only counts the rows": -2.5 * (is_key and self.rises),
            "only keeps time": -2.5 * (not is_key and self.rises and values > 3 * most),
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
    """What the two columns show together. Chance is what they would show if they were unrelated."""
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
    repeats = _twins(Counter(pairs))
    chance_repeats = one.twins * other.twins / (math.comb(max(one.size, other.size), 2) or 1)
    return {
        "the columns share ids": 6 * overlap,
        "their ids are spelt alike": 2 * likeness,
        "rows are loops": -6 * loops / len(pairs),
        "no loops where chance would give some": 3 * _shortfall(loops, chance_loops),
        "no repeats where chance would give some": 2 * _shortfall(repeats, chance_repeats),
    }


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
    """From 0 to 1: how surely something is avoided."""
    return min(max(by_chance - 5 * seen, 0) / 4, 1)


def _shape(cell: str) -> str | int:
    """The size of a whole number; else the signs, with a mark for each run of letters or digits."""
    if cell.isdecimal():
        return int(cell).bit_length() // 2
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+( [^\W\d_]+)*", "a", cell))[:6]


def _share(marks: Iterable[object]) -> float:
    counted = list(map(bool, marks))
    return sum(counted) / (len(counted) or 1)
