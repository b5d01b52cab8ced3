"""Finding the table and the two columns that hold a database's edges, or saying what is unclear."""

import logging
import re
import shlex
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NoReturn, Protocol

from localcore.errors import SourceError
from localcore.output.printable import printable
from localcore_adapters.rows import sides, weighing
from localcore_adapters.rows.names import named_pairs, plain_pairs, say_two_kinds
from localcore_adapters.rows.options import numbered_place, place_of
from localcore_adapters.rows.weighing import Pair

_EDGE_TABLE = re.compile(
    r"(.*\.)?"  # The schema.
    r"(edge|edge_?list|link|arc|follow|friend|friendship|connection|relation|relationship)s?",
    re.IGNORECASE,
)
_NOT_AN_END = {"id", "name", "label", "weight", "key", "value"}
_MOST_NAMED = 12
_SAMPLE_CELLS = 3000

logger = logging.getLogger("localcore")


class Catalog(Protocol):
    """What a database tells of its tables."""

    @property
    def label(self) -> str:
        """The database, for messages."""

    def tables(self) -> dict[str, bool]:
        """Each name, and whether it is a view's."""

    def column_names(self, table: str) -> list[str]:
        """May raise `SourceError`, as for a broken view."""

    def foreign_keys(self, table: str) -> list[tuple[str, str]]:
        """Each column that is a key by itself, and the table that it refers to."""

    def sample(self, table: str, columns: list[str], count: int) -> list[list[str]]:
        """The first rows as text, with "" for NULL; none if they cannot be read."""


@dataclass(frozen=True)
class EdgeTable:
    name: str
    columns: tuple[str, str]
    is_view: bool
    warnings: tuple[str, ...]


def find_edges(
    catalog: Catalog, table: str | None, columns: tuple[str, str] | None, bipartite: bool | None
) -> EdgeTable:
    """The edge table. What the user did not name is worked out, if only one answer is likely."""
    is_view = catalog.tables()
    if not is_view:
        _refuse(f"{catalog.label} has no tables that you may read; check that it is the right one")
    if table is None:
        name = _likeliest(catalog, is_view, columns, bipartite)
    else:
        name = None if (place := place_of(table, list(is_view))) is None else list(is_view)[place]
    if name is None:
        problem = "cannot tell which table holds the edges"
        _refuse(
            f"{catalog.label}: {problem if table is None else f'there is no table {table!r}'}; "
            f"name one of {listed(list(is_view))} with --table"
        )
    layout = _Layout(catalog, name, is_view[name], bipartite)
    ends = layout.named(columns) if columns else layout.chosen()
    if ends is None:
        problem = f"lacks the two columns {listed(list(columns))}" if columns else "is unclear"
        _refuse(
            f"{catalog.label}: the table {name!r} {problem}; "
            f"name an edge's two ends among {listed(layout.names)} with --columns A,B"
            + "".join(f"; {remark}" for remark in layout.remarks)
        )
    if bipartite is None:
        layout.look_for_collisions(ends)
    first, second = (layout.names[place] for place in ends)
    return EdgeTable(name, (first, second), is_view[name], tuple(layout.remarks))


def index_advice(table: str, is_view: bool, statements: Iterable[str]) -> str:
    """For a table whose look-ups would be quick after those `statements`."""
    remedy = (
        "create an index on each of its two columns in the tables behind it"
        if is_view
        else "for speed, run: " + printable(" ".join(statements))
    )
    return f"for lack of an index, each look-up scans all of {table!r}; {remedy}"


def _likeliest(
    catalog: Catalog,
    is_view: dict[str, bool],
    columns: tuple[str, str] | None,
    bipartite: bool | None,
) -> str | None:
    layouts = {}
    for name in is_view:
        try:
            layouts[name] = _Layout(catalog, name, is_view[name], bipartite)
        except SourceError:
            # A broken view, or a virtual table whose module is not loaded. If the whole database
            # is at fault, the next read says so.
            catalog.tables()
    fitting = [n for n, it in layouts.items() if (it.named(columns) if columns else it.declared())]
    likely = fitting or list(is_view)
    if len(likely) > 1:
        likely = [name for name in likely if _EDGE_TABLE.fullmatch(name)]
    if not (likely or fitting or columns):
        likely = [name for name, layout in layouts.items() if layout.weighed(None)]
    return likely[0] if len(likely) == 1 else None


class _Layout:
    """One table's columns, by their places. `remarks` gathers the doubts about them."""

    def __init__(self, catalog: Catalog, table: str, is_view: bool, bipartite: bool | None) -> None:
        self._catalog, self._table = catalog, table
        self._is_view, self._bipartite = is_view, bipartite
        self.names = catalog.column_names(table)
        self.remarks: list[str] = []
        self._parents: dict[int | None, str] = {
            place_of(column, self.names): parent for column, parent in catalog.foreign_keys(table)
        }

    def named(self, columns: tuple[str, str]) -> Pair | None:
        """The columns that the user means, by name or by number from 1."""
        first, second = (
            numbered_place(wanted) if (place := place_of(wanted, self.names)) is None else place
            for wanted in columns
        )
        if first is None or second is None or first == second:
            return None
        return (first, second) if max(first, second) < len(self.names) else None

    def declared(self) -> Pair | None:
        """The one pair that refers to the same table, or else has customary names."""
        pairs = self._keyed_pairs()
        if len(pairs) != 1:
            pairs = plain_pairs(self.names)
        return pairs[0] if len(pairs) == 1 and not self._would_mix_tables(pairs[0]) else None

    def chosen(self) -> Pair | None:
        rest = [place for place, name in enumerate(self.names) if name.lower() not in _NOT_AN_END]
        is_plain = len(self.names) == 2 or _EDGE_TABLE.fullmatch(self._table)
        customary = self.declared() or ((rest[0], rest[1]) if is_plain and len(rest) == 2 else None)
        if customary is None or (len(self.names) > 2 and customary not in self._keyed_pairs()):
            # Even the first rows of a view may take a pass over all that is behind it.
            customary = customary if customary and self._is_view else self.weighed(customary)
        if customary and self._would_mix_tables(customary):
            self.remarks.append("keys to two different tables also need --bipartite")
            return None
        return customary

    def weighed(self, customary: Pair | None) -> Pair | None:
        """The best pair by the data. Without a customary one, it must also be convincing."""
        if len(self.names) < 2 or not (rows := self._sample(self.names)):
            return customary
        best, *others = weighing.rank(self.names, rows, customary)
        rivals = [other for other in others if weighing.is_rival(other.evidence, best.evidence)][:3]
        is_sure = not rivals and (best.score >= weighing.CONVINCING or self._bipartite)
        rivals += [it for it in others if it.columns == customary and it not in rivals]
        if rivals:
            first, *rest = (
                "--columns " + shlex.quote(",".join(self.names[at] for at in reading.columns))
                for reading in (best, *rivals)
            )
            self.remarks.append(f"the likeliest ends are {first}, ahead of {' and '.join(rest)}")
        elif is_sure and not customary:
            names = " and ".join(repr(self.names[at]) for at in best.columns)
            logger.info("%s: the table %r is read by %s", self._catalog.label, self._table, names)
        return best.columns if customary or is_sure else None

    def look_for_collisions(self, ends: Pair) -> None:
        names = [self.names[place] for place in ends]
        is_mixed = self._would_mix_tables(ends)
        if not is_mixed and (ends in self._keyed_pairs() or not say_two_kinds(*names)):
            return
        rows = self._sample(names)
        both = {first for first, _ in rows} & {second for _, second in rows} - {""}
        if both and (is_mixed or say_two_kinds(*names)):
            self.remarks.append(sides.collision_warning(names[0], names[1], min(both)))

    def _sample(self, names: list[str]) -> list[list[str]]:
        return self._catalog.sample(self._table, names, _SAMPLE_CELLS // max(len(names), 3))

    def _keyed_pairs(self) -> list[Pair]:
        """Each in the order that its names give, or else in the table's."""
        children = defaultdict(list)
        for place in range(len(self.names)):
            children[self._parents.get(place)].append(place)
        pairs = [(at[0], at[1]) for parent, at in children.items() if parent and len(at) == 2]
        named = [*named_pairs(self.names), *plain_pairs(self.names)]
        return [(b, a) if (b, a) in named else (a, b) for a, b in pairs]

    def _would_mix_tables(self, pair: Pair) -> bool:
        """True of keys into two tables, where the same id means two different things."""
        first, second = map(self._parents.get, pair)
        return bool(first and second and first != second and self._bipartite is None)


def listed(names: list[str]) -> str:
    """The first few, for a message."""
    return ", ".join(map(repr, names[:_MOST_NAMED])) + (", ..." if names[_MOST_NAMED:] else "")


def _refuse(message: str) -> NoReturn:
    raise SourceError(message, fatal=True)
