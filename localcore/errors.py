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
    """The root of every error that localcore raises on purpose.

    Its message names the cause and the next step. A vertex that cannot be read raises nothing in
    a query for rows: its row's ``status`` says why.

    Examples
    --------
    >>> try:
    ...     localcore.community("examples/lesmis.csv", "Ahab")
    ... except localcore.LocalcoreError as error:
    ...     print(error)
    there is no vertex 'Ahab'; check its id
    """


class MissingVertex(LocalcoreError):
    """The source has no such vertex.

    Raise it in your own function or adapter, and the vertex's row gets the status ``missing``.
    `community` and `innermost` raise it when they have no vertex to start from.
    """


class HiddenVertex(LocalcoreError):
    """The vertex exists, but its list of neighbours is private.

    Raise it in your own function or adapter, and the vertex's row gets the status ``hidden``. The
    bounds of other vertices allow for anything that the list may hold.
    """


class SourceError(LocalcoreError):
    """A source could not be opened or read.

    Raise it in your own function or adapter, and that one list counts as failed; the run goes on.

    Parameters
    ----------
    *args
        The message.
    fatal
        Stop the run, since every other list would fail too, as with a bad token.
    """

    def __init__(self, *args: object, fatal: bool = False) -> None:
        super().__init__(*args)
        self.fatal = fatal


class UntrustedSource(SourceError):
    """The lists show a flaw that could make any row wrong, so no more rows are given.

    They may look directed, for example, or cut at a fixed length. The message names the option
    that says how to read them.
    """

    def __init__(self, message: str) -> None:
        super().__init__(message, fatal=True)


class UsageError(LocalcoreError, ValueError):
    """The call itself is wrong: a bad argument or option. It is also a `ValueError`."""


class CacheError(LocalcoreError):
    """The cache cannot be read or written. Choose another folder with ``cache_dir``."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say in one line what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise LocalcoreError(
            f"this needs {module.partition('.')[0]}; run: pip install {_EXTRAS[extra]} "
            f"(or, in the localcore checkout: pip install '.[{extra}]')"
        ) from error
