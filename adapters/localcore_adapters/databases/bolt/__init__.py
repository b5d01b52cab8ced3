"""A property graph in Neo4j or another server that speaks Bolt and Cypher."""

from localcore.sources.protocol import Options, check_options
from localcore_adapters.databases.adapter import DatabaseAdapter
from localcore_adapters.databases.address import Address
from localcore_adapters.databases.bolt.session import Session
from localcore_adapters.databases.bolt.store import BoltStore

__all__ = ["open_source"]

_OPTIONS = [
    *("database", "label", "key", "relationship", "scan", "timeout"),
    *("direction", "weight", "bipartite", "null", "clean_ids", "ignore_case"),
]


def open_source(source: str, options: Options) -> DatabaseAdapter:
    """The adapter for a `bolt://` or `neo4j://` URL."""
    check_options(options, _OPTIONS, "a Bolt server")
    address = Address(source)
    store = BoltStore(Session(address, options.get("database")), options)
    return DatabaseAdapter(store, address, options)
