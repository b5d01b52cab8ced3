"""An edge table in an SQLite file: its `dialect`, read from one `snapshot` of the file."""

import os
import sqlite3
from pathlib import Path

from localcore.errors import UsageError
from localcore.sources.protocol import Options, check_options
from localcore_adapters.databases.adapter import DatabaseAdapter
from localcore_adapters.databases.sql.store import OPTIONS, TableStore
from localcore_adapters.databases.sqlite.dialect import SQLite

__all__ = ["open_source"]


def open_source(
    source: str | os.PathLike[str] | sqlite3.Connection, options: Options
) -> DatabaseAdapter:
    """The adapter for the database at `source`, or the one that a connection has open."""
    check_options(options, OPTIONS, "an SQLite database")
    given = _file_of(source) if isinstance(source, sqlite3.Connection) else source
    path = str(Path(given).expanduser().resolve())
    return DatabaseAdapter(TableStore(SQLite(path), options), path, options, is_local=True)


def _file_of(connection: sqlite3.Connection) -> str:
    try:
        cursor = connection.cursor()
        cursor.row_factory = None
        path = os.fsdecode(cursor.execute("PRAGMA database_list").fetchall()[0][2])
    except sqlite3.Error as error:
        raise UsageError(
            f"cannot use this connection ({error}); pass the database's path"
        ) from error
    if not path:
        raise UsageError(
            "this connection's database has no file; save it with VACUUM INTO 'graph.db', and "
            "pass that path"
        )
    if connection.in_transaction:
        raise UsageError("only committed rows can be read; commit this connection first")
    return path
