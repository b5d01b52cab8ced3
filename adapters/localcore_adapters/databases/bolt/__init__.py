"""A property graph in Neo4j or another server that speaks Bolt and Cypher."""

from localcore.sources.protocol import Options, check_options
from localcore_adapters.databases.bolt.connection import Connection
from localcore_adapters.databases.bolt.store import BoltStore
from localcore_adapters.databases.servers.adapter import OPTIONS, ServerAdapter
from localcore_adapters.databases.servers.address import Address

__all__ = ["open_source"]


def open_source(source: str, options: Options) -> ServerAdapter:
    """The adapter for a `bolt://` or `neo4j://` URL."""
    check_options(options, [*OPTIONS, "database", "label", "key", "relationship"], "a Bolt server")
    address = Address(source)
    store = BoltStore(Connection(address, options.get("database")), options)
    return ServerAdapter(store, address, options)
