"""Errors. Each message names the cause and the next step."""

import importlib
from types import ModuleType

# An install from a wheel or a git URL has no checkout to name an extra in.
_EXTRAS = {
    "studies": "matplotlib scipy",
    "dask": "'dask[distributed]'",
    "tables": "duckdb python-calamine",
    "postgres": "'psycopg[binary]'",
    "mysql": "pymysql",
    "neo4j": "neo4j",
}


class LocalcoreError(Exception):
    """The root of every error that localcore raises on purpose."""


class MissingVertex(LocalcoreError):
    """Raised by an adapter: the source does not know this vertex."""


class HiddenVertex(LocalcoreError):
    """Raised by an adapter: the vertex exists, but its list is private."""


class SourceError(LocalcoreError):
    """A source could not be opened or read.

    Raised while reading one list, it marks that list as failed and the run goes on. With
    ``fatal=True`` (a bad token, a dropped table) it stops the run.
    """

    def __init__(self, *args: object, fatal: bool = False) -> None:
        super().__init__(*args)
        self.fatal = fatal


class UntrustedSource(SourceError):
    """The lists show a flaw that could make any row wrong, so no more rows are given."""

    def __init__(self, message: str) -> None:
        super().__init__(message, fatal=True)


class UsageError(LocalcoreError, ValueError):
    """The call itself is wrong: a bad argument, option or combination of them."""


class CacheError(LocalcoreError):
    """The cache folder cannot be read or written."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say in one line what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise LocalcoreError(
            f"this needs {module.partition('.')[0]}; run: pip install {_EXTRAS[extra]} "
            f"(or, in the localcore checkout: pip install '.[{extra}]')"
        ) from error
