"""Two-sided graphs: an id of the first column gets an L in front, and one of the second an R."""

from collections import Counter
from typing import NamedTuple, Self

from localcore_adapters.rows import names as naming
from localcore_adapters.rows.table import Pair, Table

LEFT, RIGHT = "L", "R"
NOTE = "bipartite: ids have an L in front on one side, and an R on the other"

_ENOUGH_ROWS = 50  # In fewer, the numbers of one kind often look like those of two.


class Tally(NamedTuple):
    """How the ids of the two columns meet, among the rows that have both."""

    rows: int
    distinct: tuple[int, int]
    highest: tuple[int, int]
    """The highest plain number in each column."""
    shared: int
    loops: int
    chance: float
    """How many loops there would be if the columns were unrelated."""

    @classmethod
    def of(cls, pairs: list[tuple[str, str]]) -> Self:
        tails, heads = (Counter(pair[end] for pair in pairs) for end in (0, 1))
        first, second = (
            max((int(v) for v in ids if v.isdecimal() and len(v) < 19), default=0)
            for ids in (tails, heads)
        )
        shared = tails.keys() & heads.keys()
        loops = sum(u == v for u, v in pairs)
        chance = sum(tails[v] * heads[v] for v in shared) / max(len(pairs), 1)
        return cls(
            len(pairs), (len(tails), len(heads)), (first, second), len(shared), loops, chance
        )

    @property
    def avoids_loops(self) -> bool:
        """True only if the columns hold one kind: user 7 has no reason to avoid film 7."""
        return self.chance >= 3 * self.loops + 5

    @property
    def is_counted_twice(self) -> bool:
        """Whether each column has every number from the same start up to its highest."""
        is_dense = all(map(int.__ge__, self.distinct, self.highest))
        return is_dense and self.shared == min(self.distinct) > 2

    @property
    def has_two_ranges(self) -> bool:
        return all(max(sizes) > 1.2 * min(sizes) for sizes in (self.distinct, self.highest))


def say_two_kinds(table: Table, ends: Pair) -> bool | None:
    """Whether the foreign keys, or else the names, show two kinds; None if they say nothing."""
    first, second = map(table.references.get, ends)
    if first and second:
        return first != second
    names = [*map(table.name, ends)]
    return naming.say_two_kinds(*names) if any(names) else None


def must_part(table: Table, ends: Pair, tally: Tally, is_numeric: bool) -> bool | None:
    """Whether some id means one thing in each column; None if the evidence is not clear."""
    said, names = say_two_kinds(table, ends), [*map(table.name, ends)]
    if said is False or not tally.shared:
        return False
    if all(map(table.references.get, ends)) or naming.id_spaces(*names):
        return True
    if tally.avoids_loops:
        return False
    is_chance = 0 < tally.loops < 3 * tally.chance + 2
    if not is_numeric:  # Words seldom meet by chance, so a large overlap shows one kind.
        return None if said and 10 * tally.shared < min(tally.distinct) else False
    is_large = tally.rows >= _ENOUGH_ROWS
    if not said:
        is_likely = tally.has_two_ranges and (is_chance or tally.is_counted_twice)
        return None if is_likely and (is_large or any(names)) else False
    is_backed = all(map(naming.names_a_vertex, names)) or (is_large and tally.has_two_ranges)
    return (is_chance and is_backed) or None


def doubt(table: Table, ends: Pair) -> str:
    return (
        f"the columns {table.in_words(ends)} may hold two kinds of thing whose ids collide; keep "
        "the sides apart with --bipartite, or read one kind with --no-bipartite"
    )
