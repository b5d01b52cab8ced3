"""Finding the table and the two columns that hold the edges, or saying why that is unclear."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import NoReturn

from localcore.errors import SourceError, UsageError
from localcore.sources.protocol import Options
from localcore_adapters.sqlite.snapshot import Snapshot

_EDGE_TABLE = re.compile(
    r"(edge|edge_?list|link|arc|follow|friend|friendship|connection|relation|relationship)s?",
    re.IGNORECASE,
)
_END_NAMES = [
    *[(tail, head) for tail in ("source", "src") for head in ("target", "dst", "dest")],
    *[("follower", head) for head in ("followee", "followed", "following")],
    *[("source", "destination"), ("from", "to"), ("tail", "head"), ("parent", "child")],
    *[("user", "friend"), ("sender", "recipient"), ("sender", "receiver"), ("citing", "cited")],
    *[("u", "v"), ("a", "b"), ("1", "2")],
]
_FILLER = re.compile(r"^(?:node|vertex|id)|(?:node|vertex)?(?:id)?$")
_NOT_AN_END = {"id", "name", "label", "weight", "key", "value"}
_MOST_NAMED = 12


@dataclass(frozen=True)
class EdgeTable:
    name: str
    columns: tuple[str, str]
    is_view: bool


def quoted(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'


def table_option(options: Options) -> str | None:
    table = options.get("table")
    if table is not None and not isinstance(table, str):
        raise UsageError(f"table is the name of a table or a view, not {table!r}")
    return table


def columns_option(options: Options) -> tuple[str, str] | None:
    given = options.get("columns")
    if given is None:
        return None
    names = given.split(",") if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or len(names) != 2 or names[0] == names[1]:
        raise UsageError(f"columns names two columns, as in 'source,target', not {given!r}")
    return str(names[0]), str(names[1])


def find_edges(snapshot: Snapshot, table: str | None, columns: tuple[str, str] | None) -> EdgeTable:
    """The edge table. What the user did not name is worked out, if only one answer is likely."""
    kinds = dict(
        snapshot.rows(
            "SELECT name, type FROM sqlite_master "
            "WHERE type IN ('table', 'view') AND substr(name, 1, 7) != 'sqlite_'"
        )
    )
    if not kinds:
        _refuse(f"{snapshot.path} has no tables; check that it is the right file")
    name = _likeliest(snapshot, kinds, columns) if table is None else _match(table, list(kinds))
    if name is None:
        problem = "cannot tell which table holds the edges"
        _refuse(
            f"{snapshot.path}: {problem if table is None else f'there is no table {table!r}'}; "
            f"name one of {_listed(list(kinds))} with --table"
        )
    layout = _Layout(snapshot, name)
    ends = layout.named(columns) if columns else layout.evident() or layout.only_pair()
    if ends is None:
        problem = f"lacks the two columns {_listed(list(columns))}" if columns else "is unclear"
        _refuse(
            f"{snapshot.path}: the table {name!r} {problem}; "
            f"name an edge's two ends among {_listed(layout.names)} with --columns A,B"
        )
    return EdgeTable(name, ends, kinds[name] == "view")


def _likeliest(
    snapshot: Snapshot, kinds: dict[str, str], columns: tuple[str, str] | None
) -> str | None:
    fitting = []
    for name in kinds:
        try:
            layout = _Layout(snapshot, name)
        except SourceError:
            # A broken view, or a virtual table whose module is not loaded. If the whole database
            # is at fault, the next read says so.
            snapshot.rows("SELECT count(*) FROM sqlite_master")
            continue
        if layout.named(columns) if columns else layout.evident():
            fitting.append(name)
    fitting = fitting or list(kinds)
    if len(fitting) > 1:
        fitting = [name for name in fitting if _EDGE_TABLE.fullmatch(name)]
    return fitting[0] if len(fitting) == 1 else None


class _Layout:
    """What one table's declaration says of its columns."""

    def __init__(self, snapshot: Snapshot, table: str) -> None:
        self._table = table
        info = snapshot.rows("SELECT name FROM pragma_table_xinfo(?) WHERE hidden != 1", [table])
        self.names: list[str] = [name for (name,) in info]
        self._referring: dict[str, set[str]] = defaultdict(set)
        for parent, column in snapshot.rows(
            'SELECT lower("table"), "from" FROM pragma_foreign_key_list(?) '
            "GROUP BY id HAVING count(*) = 1",
            [table],
        ):
            self._referring[parent].add(column)

    def named(self, columns: tuple[str, str]) -> tuple[str, str] | None:
        """The columns that the user means, by name or by number from 1."""
        numbered = {str(number): name for number, name in enumerate(self.names, 1)}
        first, second = (_match(c, self.names) or numbered.get(c.strip()) for c in columns)
        return (first, second) if first and second and first != second else None

    def evident(self) -> tuple[str, str] | None:
        """The one pair that refers to the same table, or else is named like an edge's ends."""
        pairs = [(min(c), max(c)) for c in self._referring.values() if len(c) == 2]
        if len(pairs) != 1:
            stems = [(_FILLER.sub("", re.sub(r"[\W_]", "", n.lower())), n) for n in self.names]
            pairs = [(a, b) for s, a in stems for t, b in stems if (s, t) in _END_NAMES]
        return pairs[0] if len(pairs) == 1 and self._share_ids(pairs[0]) else None

    def only_pair(self) -> tuple[str, str] | None:
        """The two columns that are left when those that are plainly something else are not."""
        rest = [name for name in self.names if name.lower() not in _NOT_AN_END]
        if len(rest) != 2 or not self._share_ids((rest[0], rest[1])):
            return None
        return (rest[0], rest[1]) if len(self.names) == 2 or self._is_edge_named() else None

    def _is_edge_named(self) -> bool:
        return bool(_EDGE_TABLE.fullmatch(self._table))

    def _share_ids(self, pair: tuple[str, str]) -> bool:
        """False for keys into two tables, where the same id means two different things."""
        return sum(not columns.isdisjoint(pair) for columns in self._referring.values()) < 2


def _match(wanted: str, names: list[str]) -> str | None:
    if wanted in names:
        return wanted
    return next((name for name in names if name.lower() == wanted.strip().lower()), None)


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:_MOST_NAMED])) + (", ..." if names[_MOST_NAMED:] else "")


def _refuse(message: str) -> NoReturn:
    raise SourceError(message, fatal=True)
