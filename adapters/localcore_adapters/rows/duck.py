"""DuckDB, confined to the files of one source."""

import glob
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from localcore.errors import UsageError, import_extra
from localcore.textfiles.text import excerpt
from localcore_adapters.rows.conditions import Condition

SETTINGS = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "memory_limit": "1GB",
}
# With one thread, rows keep their order, and the other core is free to sort them.
_FOR_FILES = SETTINGS | {"temp_directory": "", "threads": 1}


@contextmanager
def connection(paths: Iterable[str] = ()) -> Iterator[Any]:
    """A connection that can read `paths` and nothing else, with its settings locked."""
    allowed = ", ".join(literal(spelt) for path in paths for spelt in {path, glob.escape(path)})
    with import_extra("duckdb", "tables").connect(config=_FOR_FILES) as database:
        database.execute(
            f"SET allowed_paths = [{allowed}]; SET enable_external_access = false;"
            "SET TimeZone = 'UTC'; SET enable_progress_bar = false; SET lock_configuration = true"
        )
        yield database


def connection_for(where: Condition | None) -> AbstractContextManager[Any]:
    """A connection, or None if there is no condition to apply, since DuckDB is an extra."""
    return connection() if where else nullcontext()


def literal(text: str) -> str:
    """Text as SQL. Passing it as a parameter may make DuckDB import pandas, which is slow."""
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def applying(condition: Condition | None, name: str, columns: Sequence[str]) -> Iterator[None]:
    """Blames `condition` for the errors that are not those of reading a file."""
    duckdb = import_extra("duckdb", "tables")
    try:
        yield
    except (duckdb.ProgrammingError, duckdb.DataError, duckdb.PermissionException) as error:
        if condition is None:
            raise
        advice = f"check it against the columns {', '.join(map(excerpt, columns[:20]))}"
        if isinstance(error, duckdb.PermissionException):
            advice = "it may use nothing but the row's own columns"
        cause = str(error).partition("\n")[0][:300]
        raise UsageError(f"--where fails on {name} ({cause}); {advice}") from None
