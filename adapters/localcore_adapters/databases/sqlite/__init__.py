"""An edge table in an SQLite database, which is only ever read."""

from localcore_adapters.databases.sqlite.adapter import open_source

__all__ = ["open_source"]
