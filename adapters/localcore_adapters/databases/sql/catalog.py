"""Choosing the table that holds the edges, or saying what is unclear."""

import itertools
import logging
import re
from collections import Counter
from contextlib import suppress

from localcore.errors import SourceError
from localcore_adapters.databases.sql.database import Database, Relation
from localcore_adapters.databases.sql.table import SqlTable
from localcore_adapters.databases.store import listed
from localcore_adapters.rows import weighing
from localcore_adapters.rows.ends import fitness
from localcore_adapters.rows.names import plain_pairs
from localcore_adapters.rows.options import RowOptions, numbered_place, place_of

_EDGE_TABLE = re.compile(
    r"(edge|edge_?list|link|arc|follow|friend|friendship|connection|relation|relationship)s?",
    re.IGNORECASE,
)

logger = logging.getLogger("localcore")


def choose_table(database: Database, name: str | None, options: RowOptions) -> Relation:
    """Unless one is named, the default schema is searched first."""
    relations = database.relations()
    if not relations:
        problem = "has no tables that you may read; check that it is the right one"
        raise SourceError(f"{database.label} {problem}", fatal=True)
    visible = [relation for relation in relations if relation.is_visible]
    chosen = _likeliest(database, visible, options) if name is None else _named(name, relations)
    if name is None and chosen is None and visible != relations:
        chosen = _likeliest(database, relations, options)
        if chosen and visible:
            logger.warning(
                "%s: no table of the default schema is plainly the edges, so %r is read; confirm "
                "or change that with --table",
                database.label,
                chosen.label,
            )
    if chosen is None:
        problem = (
            f"there is no table {name!r}" if name else "cannot tell which table holds the edges"
        )
        choices = listed([relation.label for relation in relations])
        raise SourceError(
            f"{database.label}: {problem}; name one of {choices} with --table", fatal=True
        )
    return chosen


def _named(name: str, relations: list[Relation]) -> Relation | None:
    """A name may be given with its schema, or with quotes."""
    labels = [relation.label for relation in relations]
    paths = [f"{relation.schema}.{relation.name}" for relation in relations]
    for spelt, choices in itertools.product([name, re.sub('["`]', "", name)], [labels, paths]):
        if (place := place_of(spelt, choices)) is not None:
            return relations[place]
    return None


def _likeliest(
    database: Database, relations: list[Relation], options: RowOptions
) -> Relation | None:
    """The one table of edges: by columns, then by name, and last by rows, which may be slow."""
    readable, fitting = [], []
    for relation in relations:
        with suppress(SourceError):  # A broken view, or a virtual table without its module.
            if _has_ends(database, relation, options.columns):
                fitting.append(relation)
            readable.append(relation)
    likely = fitting or relations
    if len(likely) > 1:
        likely = [relation for relation in likely if _EDGE_TABLE.fullmatch(relation.name)]
    if not (likely or fitting or options.columns):
        for relation in readable:
            if fitness(SqlTable(database, relation, options), options) >= weighing.CONVINCING:
                likely.append(relation)
    return likely[0] if len(likely) == 1 else None


def _has_ends(database: Database, relation: Relation, columns: tuple[str, str] | None) -> bool:
    """Whether it has those columns, or else two keys to one table or a customary pair of names."""
    names = [column.name for column in database.columns(relation)]
    if columns:
        return all(
            place_of(wanted, names) is not None or numbered_place(wanted) in range(len(names))
            for wanted in columns
        )
    parents = Counter(parent for _, parent in database.foreign_keys(relation))
    return 2 in parents.values() or len(plain_pairs(names)) == 1
