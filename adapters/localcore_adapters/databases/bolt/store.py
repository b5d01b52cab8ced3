"""Nodes by label and key, and relationships by type, as a store.

A node without the key is no vertex. Nodes whose keys are spelt alike, such as 7 and "7", are one.
"""

from __future__ import annotations

import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from localcore.errors import SourceError, UsageError
from localcore.output.printable import printable
from localcore.sources.protocol import Options
from localcore_adapters.databases.bolt.connection import Connection
from localcore_adapters.databases.servers.store import Ends, GraphInfo, Store
from localcore_adapters.rows.arcs import HEAD, TAIL, ArcOptions
from localcore_adapters.rows.tables import listed
from localcore_adapters.rows.values import spelling, values_spelled

if TYPE_CHECKING:
    from localcore_adapters.index.chunks import Chunk

_ROW_COST = 25
_USUAL_KEYS = ("id", "uuid", "uid", "name")

logger = logging.getLogger("localcore")


class BoltStore(Store):
    """Labels and keys come in pairs, for an arc's two ends. They differ only if `bipartite`."""

    batch_size = 500

    def __init__(self, connection: Connection, options: Options) -> None:
        self._connection, self._arcs = connection, ArcOptions.parse(options)
        self._given = {
            name: _names_option(options, name) for name in ("label", "key", "relationship")
        }
        for name in "label", "key":
            if len(self._given[name]) > 1 + bool(self._arcs.bipartite):
                raise UsageError(f"{name} is one name, or with --bipartite one for each side")

    def open(self) -> GraphInfo:
        self._connection.open()
        labels = self._chosen("label", self._names_from("CALL db.labels()"))
        self._labels = labels[0], labels[-1]
        given = self._given["key"]
        self._keys = self._key_of(labels[0], given[:1]), self._key_of(labels[-1], given[-1:])
        types = self._chosen("relationship", self._names_from("CALL db.relationshipTypes()"))
        self._types = "|".join(map(_quoted, types))
        if not all(self._given.values()):
            read = f"{self._pattern()}, from {self._key('a', TAIL)} to {self._key('b', HEAD)}"
            logger.info("%s: reading %s", self._connection.label, printable(read))
        [(count,)] = self._connection.rows(f"MATCH ()-[r:{self._types}]->() RETURN count(r)")
        name = json.dumps([self._labels, self._keys, types])
        return GraphInfo(name, None, count * _ROW_COST, index_advice=self._index_advice())

    def ends(self, asked: Mapping[int, Sequence[str]]) -> dict[str, Ends]:
        queries: list[str] = []
        parameters = {}
        for limit, vertices in asked.items():
            for end in (TAIL, HEAD) if self._arcs.bipartite else (TAIL,):
                ids = self._arcs.stored_ids(vertices, end)
                values = [
                    it for text in ids for it in values_spelled(text) if type(it) is not bytes
                ]
                parameters[name := f"ids{len(queries)}"] = values
                queries.append(self._look_up(end, name, limit))
        found: dict[str, Ends] = {}
        wanted = {vertex for vertices in asked.values() for vertex in vertices}
        for end, key, *others in self._connection.rows(" UNION ALL ".join(queries), **parameters):
            if (vertex := self._arcs.vertex(self._id(key), end)) in wanted:
                for side, keys in zip(found.setdefault(vertex, ([], [])), others, strict=True):
                    side += map(self._id, keys)
        return found

    def chunks(self) -> Iterator[Chunk]:
        from localcore_adapters.databases.servers.scans import chunks_of_rows

        tail, head = self._key("a", TAIL), self._key("b", HEAD)
        queries = [f"MATCH {self._pattern()} RETURN {tail}, {head}"]
        queries.append(f"MATCH {self._node('a', TAIL)} RETURN {tail}, null AS other")
        if self._arcs.bipartite:
            queries.append(f"MATCH {self._node('b', HEAD)} RETURN null AS other, {head}")
        for query in queries:
            for rows in self._connection.stream(query):
                ids = ((self._id(u), self._id(v), "edge") for u, v in rows)
                yield from chunks_of_rows(ids, self._arcs.bipartite)

    def close(self) -> None:
        self._connection.close()

    def _look_up(self, own: int, parameter: str, limit: int) -> str:
        key = self._key("n", own)
        parts = [f"UNWIND ${parameter} AS asked MATCH {self._node('n', own)} WHERE {key} = asked"]
        cells = [f"{own} AS side", f"{key} AS own"]
        for end, arrow in (TAIL, f"-[:{self._types}]->"), (HEAD, f"<-[:{self._types}]-"):
            if self._arcs.counts(end) and (end == own or not self._arcs.bipartite):
                node, other = self._node("m", 1 - end), self._key("m", 1 - end)
                parts.append(
                    f"CALL {{ WITH n MATCH (n){arrow}{node} WHERE {other} IS NOT NULL "
                    f"WITH m LIMIT {limit} RETURN collect({other}) AS others{end} }}"
                )
                cells.append(f"others{end}")
            else:
                cells.append(f"[] AS others{end}")
        return f"{' '.join(parts)} RETURN {', '.join(cells)}"

    def _node(self, variable: str, end: int) -> str:
        return f"({variable}:{_quoted(self._labels[end])})"

    def _key(self, variable: str, end: int) -> str:
        return f"{variable}.{_quoted(self._keys[end])}"

    def _pattern(self) -> str:
        return f"{self._node('a', TAIL)}-[:{self._types}]->{self._node('b', HEAD)}"

    def _id(self, key: object) -> str:
        if key is None or (isinstance(key, str | int | float) and not isinstance(key, bool)):
            return spelling(key)
        raise SourceError(
            f"{self._connection.label}: a node's key is a {type(key).__name__}; name a property "
            "that holds text or numbers with --option key=NAME",
            fatal=True,
        )

    def _names_from(self, query: str) -> list[str]:
        return sorted({row[0] for row in self._connection.rows(query)})

    def _key_of(self, label: str, given: list[str]) -> str:
        nodes = f"MATCH (n:{_quoted(label)})"
        if given and self._connection.rows(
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
            f"{self._connection.label}: {problem}; "
            f"{advice if known else 'it has none, so check the option database'}",
            fatal=True,
        )

    def _index_advice(self) -> str | None:
        with suppress(SourceError):  # Not every server or user can list indexes.
            indexes = self._connection.rows("SHOW INDEXES YIELD labelsOrTypes, properties")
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
