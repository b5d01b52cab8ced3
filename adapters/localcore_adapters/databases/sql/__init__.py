"""An edge table in PostgreSQL, MySQL, MariaDB or a DuckDB file, which is only ever read.

`catalog` chooses the table and `table` looks rows up in it, through a `Database` for each dialect.
"""

import os

from localcore.errors import UsageError
from localcore.sources.protocol import Options, check_options
from localcore_adapters.databases.servers.adapter import OPTIONS, ServerAdapter
from localcore_adapters.databases.servers.address import Address
from localcore_adapters.databases.sql.duck import DuckDB
from localcore_adapters.databases.sql.mysql import MySQL
from localcore_adapters.databases.sql.postgres import PostgreSQL
from localcore_adapters.databases.sql.table import TableStore

__all__ = ["open_source"]

_OPTIONS = [*OPTIONS, "table", "columns", "where"]


def open_source(source: object, options: Options) -> ServerAdapter:
    """The adapter for a URL, or for the path of a DuckDB file."""
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"a database is given by a URL or a path, not a {type(source).__name__}")
    if os.path.isfile(source):
        check_options(options, _OPTIONS, "a DuckDB file")
        path = os.path.realpath(os.fsdecode(source))
        return ServerAdapter(TableStore(DuckDB(path), options), path, options)
    address = Address(os.fsdecode(source))
    if address.scheme.startswith("postgres"):
        check_options(options, [*_OPTIONS, "snapshot"], "a PostgreSQL database")
        store = TableStore(PostgreSQL(address, options.get("snapshot")), options)
    else:
        check_options(options, _OPTIONS, "a MySQL or MariaDB database")
        store = TableStore(MySQL(address), options)
    return ServerAdapter(store, address, options)
