"""An edge table in PostgreSQL, MySQL, MariaDB or a DuckDB file. `sqlite` adds its own dialect.

`catalog` chooses the `table`, and `store` reads it through a `Database` for each dialect.
"""

import os

from localcore.errors import UsageError
from localcore.sources.protocol import Options, check_options
from localcore_adapters.databases.adapter import DatabaseAdapter
from localcore_adapters.databases.address import Address
from localcore_adapters.databases.sql.store import OPTIONS, TableStore

__all__ = ["open_source"]


def open_source(source: object, options: Options) -> DatabaseAdapter:
    """The adapter for a URL, or for the path of a DuckDB file."""
    from localcore_adapters.databases.sql import duck, mysql, postgres

    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"a database is given by a URL or a path, not a {type(source).__name__}")
    known = [*OPTIONS, "timeout"]
    if os.path.isfile(source):
        check_options(options, known, "a DuckDB file")
        path = os.path.realpath(os.fsdecode(source))
        return DatabaseAdapter(TableStore(duck.DuckDB(path), options), path, options)
    address = Address(os.fsdecode(source))
    if address.scheme.startswith("postgres"):
        check_options(options, [*known, "snapshot"], "a PostgreSQL database")
        store = TableStore(postgres.PostgreSQL(address, options.get("snapshot")), options)
    else:
        check_options(options, known, "a MySQL or MariaDB database")
        store = TableStore(mysql.MySQL(address), options)
    return DatabaseAdapter(store, address, options)
