"""Nodes by label and key, and relationships by type, as a store.

A node without the key is no vertex. Nodes whose keys are spelt alike, such as 7 and "7", are one.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from localcore.errors import SourceError, UsageError
from localcore.output.printable import printable
from localcore.sources.protocol import Options
from localcore.textfiles.values import spelling
from localcore_adapters.databases.bolt.reads import Reads
from localcore_adapters.databases.bolt.session import Session
from localcore_adapters.databases.store import (
    HEAD,
    TAIL,
    Asked,
    Found,
    Graph,
    listed,
    values_spelled,
)
from localcore_adapters.rows.judging import judge
from localcore_adapters.rows.options import RowOptions
from localcore_adapters.rows.table import SAMPLE_ROWS, Pair, Table
from localcore_adapters.rows.weights import no_weights

if TYPE_CHECKING:
    from localcore_adapters.rows.batches import Batch

_WEIGHT = 2
_ROW_SECONDS = 1e-5
_USUAL_KEYS = ("id", "uuid", "uid", "name")

logger = logging.getLogger("localcore")


class _Relationships(Table):
    """A row for each relationship, and one with an empty end for each node.

    A third column has the weight, if one is asked for.
    """

    def __init__(
        self, label: str, sample: list[list[str]], rows: Callable[[], Iterator[list[list[str]]]]
    ) -> None:
        super().__init__(label, [], sample, is_whole=False, keeps_case=True, weight=_WEIGHT)
        self._rows = rows

    def batches(self, ends: Pair, weight: int | None) -> Iterator[Batch]:
        from localcore_adapters.rows.batches import batch_of

        for rows in self._rows():
            cells = None if weight is None else [row[weight] for row in rows]
            yield batch_of([row[TAIL] for row in rows], [row[HEAD] for row in rows], cells)


class BoltStore:
    """Labels and keys come in pairs, for an arc's two ends. They differ only if `bipartite`."""

    def __init__(self, connection: Session, options: Options) -> None:
        self.connection, given = connection, RowOptions.parse(options)
        self._options = replace(given, bipartite=bool(given.bipartite), skip_zeros=False, split="")
        self._given = {
            name: _names_option(options, name) for name in ("label", "key", "relationship")
        }
        for name in "label", "key":
            if len(self._given[name]) > 1 + bool(self._options.bipartite):
                raise UsageError(f"{name} is one name, or with --bipartite one for each side")

    def open(self) -> Graph:
        self.connection.open()
        labels = self._chosen("label", self._names_from("CALL db.labels()"))
        self._labels = labels[0], labels[-1]
        given = self._given["key"]
        self._keys = self._key_of(labels[0], given[:1]), self._key_of(labels[-1], given[-1:])
        types = self._chosen("relationship", self._names_from("CALL db.relationshipTypes()"))
        self._types = "|".join(map(_quoted, types))
        self._weight = f"r.{_quoted(weight)}" if (weight := self._options.weight) else ""
        self._arc = f"[{'r' if weight else ''}:{self._types}]"
        if not all(self._given.values()):
            read = f"{self._pattern()}, from {self._key('a', TAIL)} to {self._key('b', HEAD)}"
            logger.info("%s: reading %s", self.connection.label, printable(read))
        self._reads = Reads(self.connection, f"MATCH ()-[r:{self._types}]->() RETURN count(r)")
        first = self.connection.rows(f"{self._arcs()} LIMIT {SAMPLE_ROWS}")
        sample = list(map(self._cells, first))
        if weight and sample and not any(row[_WEIGHT] for row in sample):
            raise no_weights(self.connection.label, weight)
        table = _Relationships(self.connection.label, sample, self._rows)
        rules = judge(table, self._options, (TAIL, HEAD))
        name, seconds = repr([self._labels, self._keys, types]), self._reads.count * _ROW_SECONDS
        return Graph(table, rules, name, None, seconds, self._index_advice())

    def look_up(self, asked: Asked, *, every_row: bool = False) -> Found:
        queries: list[str] = []
        parameters = {}
        for (end, limit), ids in asked.items():
            values = [it for text in ids for it in values_spelled(text) if type(it) is not bytes]
            parameters[name := f"ids{len(queries)}"] = values
            queries.append(self._look_up(end, name, limit))
        found: Found = {}
        rows = self._reads.rows(" UNION ALL ".join(queries), parameters) if queries else []
        for end, key, others in rows:
            pairs = others if self._options.weight else ((other, None) for other in others)
            own = found.setdefault((end, self._id(key)), [])
            own += ((self._id(other), weight) for other, weight in pairs)
        return found

    def _rows(self) -> Iterator[list[list[str]]]:
        queries, rest = [self._arcs()], ", null AS weight" * bool(self._options.weight)
        queries.append(
            f"MATCH {self._node('a', TAIL)} RETURN {self._key('a', TAIL)}, null AS b{rest}"
        )
        if self._options.bipartite:
            queries.append(
                f"MATCH {self._node('b', HEAD)} RETURN null AS a, {self._key('b', HEAD)}{rest}"
            )
        for rows in self._reads.stream(queries):
            yield list(map(self._cells, rows))

    def _cells(self, row: Sequence[object]) -> list[str]:
        tail, head, *weight = row
        return [self._id(tail), self._id(head), *map(spelling, weight)]

    def _arcs(self) -> str:
        ends = f"{self._key('a', TAIL)}, {self._key('b', HEAD)}"
        return f"MATCH {self._pattern()} RETURN {ends}{self._weight and ', ' + self._weight}"

    def _look_up(self, end: int, parameter: str, limit: int) -> str:
        key, other = self._key("n", end), self._key("m", 1 - end)
        arrow = f"-{self._arc}->" if end == TAIL else f"<-{self._arc}-"
        kept, row = ("m, r", f"[{other}, {self._weight}]") if self._weight else ("m", other)
        call = "CALL (n) {" if self.connection.version >= (5, 23) else "CALL { WITH n"
        return (
            f"UNWIND ${parameter} AS asked MATCH {self._node('n', end)} WHERE {key} = asked "
            f"{call} MATCH (n){arrow}{self._node('m', 1 - end)} WHERE {other} IS NOT NULL "
            f"WITH {kept} LIMIT {limit} RETURN collect({row}) AS others }} "
            f"RETURN {end} AS side, {key} AS own, others"
        )

    def _node(self, variable: str, end: int) -> str:
        return f"({variable}:{_quoted(self._labels[end])})"

    def _key(self, variable: str, end: int) -> str:
        return f"{variable}.{_quoted(self._keys[end])}"

    def _pattern(self) -> str:
        return f"{self._node('a', TAIL)}-{self._arc}->{self._node('b', HEAD)}"

    def _id(self, key: object) -> str:
        if key is None or (isinstance(key, str | int | float) and not isinstance(key, bool)):
            return spelling(key)
        raise SourceError(
            f"{self.connection.label}: a node's key is a {type(key).__name__}; name a property "
            "that holds text or numbers with --option key=NAME",
            fatal=True,
        )

    def _names_from(self, query: str) -> list[str]:
        return sorted({row[0] for row in self.connection.rows(query)})

    def _key_of(self, label: str, given: list[str]) -> str:
        nodes = f"MATCH (n:{_quoted(label)})"
        if given and self.connection.rows(
            f"{nodes} WHERE n.{_quoted(given[0])} IS NOT NULL RETURN 1 LIMIT 1"
        ):
            return given[0]
        known = self._names_from(f"{nodes} WITH n LIMIT 100 UNWIND keys(n) AS name RETURN name")
        usual = [name for name in _USUAL_KEYS if name in known]
        return self._chosen("key", known, given or usual[:1])[0]

    def _chosen(self, option: str, known: list[str], given: list[str] | None = None) -> list[str]:
        """What the user named, if it exists; or else the only one that there is."""
        given = self._given[option] if given is None else given
        unknown = [name for name in given if name not in known]
        if not unknown and (given or len(known) == 1):
            return given or known
        problem = (
            f"there is no {option} {unknown[0]!r}" if unknown else f"which {option} is unclear"
        )
        advice = f"name one of {listed(known)} with --option {option}=NAME"
        raise SourceError(
            f"{self.connection.label}: {problem}; "
            f"{advice if known else 'it has none, so check the option database'}",
            fatal=True,
        )

    def _index_advice(self) -> str | None:
        with suppress(SourceError):  # Not every server or user can list indexes.
            indexes = self.connection.rows("SHOW INDEXES YIELD labelsOrTypes, properties")
            lines = {
                f"CREATE INDEX FOR {self._node('n', end)} ON ({self._key('n', end)});": None
                for end in (TAIL, HEAD)
                if [[self._labels[end]], [self._keys[end]]] not in indexes
            }
            if lines:
                remedy = printable(" ".join(lines))
                return (
                    f"for lack of an index, each look-up scans the nodes; for speed, run: {remedy}"
                )
        return None


def _names_option(options: Options, option: str) -> list[str]:
    """Given as "a,b" or as a list."""
    given = options.get(option, [])
    names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given
    if isinstance(names, Sequence) and all(name and isinstance(name, str) for name in names):
        return list(names)
    raise UsageError(f"{option} is a name, or several with commas between them; got {given!r}")


def _quoted(name: str) -> str:
    if "\\u" in name:  # Neo4j reads these escapes first, and one of them is a backtick.
        raise UsageError(f"the name {name!r} has a \\u in it, which Cypher cannot quote; rename it")
    return "`" + name.replace("`", "``") + "`"
