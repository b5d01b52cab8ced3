"""An edge table as a store."""

import logging
from dataclasses import replace

from localcore.errors import SourceError
from localcore.output.printable import printable
from localcore.sources.protocol import Options
from localcore.textfiles.values import spelling
from localcore_adapters.databases.sql.catalog import choose_table
from localcore_adapters.databases.sql.database import ALTERED, Database
from localcore_adapters.databases.sql.table import SqlTable
from localcore_adapters.databases.store import HEAD, TAIL, Asked, Found, Graph
from localcore_adapters.rows.judging import judge
from localcore_adapters.rows.options import ROW_OPTIONS, RowOptions, table_option
from localcore_adapters.rows.rules import Rules

OPTIONS = [*ROW_OPTIONS, "table", "scan"]

_ATTEMPTS = 3
_UNSTEADY = (
    "the condition or the view may choose other rows at each look-up, as it is random, reads the "
    "clock, or calls a function that is declared VOLATILE"
)

logger = logging.getLogger("localcore")
_last_judged: dict[tuple[str, RowOptions], Rules] = {}


class TableStore:
    def __init__(self, database: Database, options: Options) -> None:
        self.connection = database
        self._name, self._options = table_option(options), RowOptions.parse(options)

    def open(self) -> Graph:
        database, options = self.connection, self._options
        table = self._held_table()
        rules = _judged(table, options)
        edges = self._edges = table.edges(rules.ends, rules.weight)
        table.check_precision(edges.ends)
        if self._name is None or options.columns is None:
            logger.info("%s: reading from %r to %r", table.label, *map(table.name, rules.ends))
        self._lacks_index = [
            not column.is_searchable or database.lacks_index(edges.relation, column)
            for column in edges.ends
        ]
        state, is_steady = database.state(edges)
        if not is_steady:
            rules = replace(rules, needs_scan=_UNSTEADY)
        elif options.clean_ids and any(column.kind != "integer" for column in edges.ends):
            rules = replace(rules, needs_scan="--clean-ids must see every id")
        seconds = database.row_count(edges.relation) * database.row_seconds
        return Graph(table, rules, repr(edges), state, seconds, self._index_advice())

    def look_up(self, asked: Asked, *, every_row: bool = False) -> Found:
        edges = self._edges._replace(condition=None) if every_row else self._edges
        found: Found = {}
        for end, own, other, weight in self.connection.look_up(edges, asked, self._lacks_index):
            found.setdefault((end, own), []).append((spelling(other), weight))
        self.connection.check_unaltered()
        return found

    def _held_table(self) -> SqlTable:
        database, where = self.connection, self._options.where
        for _ in range(_ATTEMPTS):
            database.connect()
            relation = choose_table(database, self._name, self._options)
            if database.hold(relation, where.sql if where else "TRUE"):
                return SqlTable(database, relation, self._options)
            database.close()
        raise SourceError(f"cannot read {database.label}: {ALTERED}", fatal=True)

    def _index_advice(self) -> str | None:
        relation, ends = self._edges.relation, self._edges.ends
        lacking = [end for end in (TAIL, HEAD) if self._lacks_index[end]]
        if not lacking or not self.connection.gains_by_indexes:
            return None
        if odd := [column.name for column in ends if not column.is_searchable]:
            remedy = f"only integers, text and UUIDs can use one, and {odd[0]!r} is none of them"
        elif relation.is_view:
            remedy = "create an index on each of its two columns in the tables behind it"
        else:
            lines = (
                self.connection.index_statement(relation, ends[i], ends[1 - i]) for i in lacking
            )
            remedy = "for speed, run: " + printable(" ".join(lines))
        return f"for lack of an index, each look-up scans all of {relation.name!r}; {remedy}"


def _judged(table: SqlTable, options: RowOptions) -> Rules:
    """`judge`, remembered: a loop of blocking calls opens one table anew for each query."""
    key = repr(table), options
    if (rules := _last_judged.get(key)) is None:
        _last_judged.clear()
        rules = _last_judged[key] = judge(table, options)
    return rules
