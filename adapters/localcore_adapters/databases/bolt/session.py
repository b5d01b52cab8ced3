"""A session of the official driver, for reading."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import Any

from localcore.errors import UsageError, import_extra
from localcore_adapters.databases.address import Address
from localcore_adapters.databases.store import (
    CONNECT_SECONDS,
    UNREACHABLE,
    Connection,
    failure,
    login_advice,
)

_ROWS_AT_ONCE = 10_000


class Session(Connection):
    def __init__(self, address: Address, database: str | None) -> None:
        self._neo4j = import_extra("neo4j", "neo4j")
        self._address, self.label = address, address.label
        self._database = database or address.database or None
        self._held = ExitStack()
        self._has_answered = False

    def open(self) -> None:
        address = self._address
        user = address.user or os.environ.get("NEO4J_USERNAME", "neo4j")
        password = address.passwords.get("password", os.environ.get("NEO4J_PASSWORD"))
        query = address.url.partition("?")[2]
        with self._translated():
            try:
                driver = self._neo4j.GraphDatabase.driver(
                    f"{address.scheme}://{address.place}{'?' * bool(query)}{query}",
                    auth=None if password is None else (user, password),
                    connection_timeout=CONNECT_SECONDS,
                    telemetry_disabled=True,
                )
            except (self._neo4j.exceptions.ConfigurationError, ValueError) as error:
                raise UsageError(f"the driver refuses the URL: {error}") from None
            self._held.callback(driver.close)
            self._session = driver.session(
                database=self._database, default_access_mode="READ", fetch_size=_ROWS_AT_ONCE
            )
            self._held.callback(self._session.close)
            agent = self._session.run("RETURN 1").consume().server.agent or ""
        self.version = tuple(map(int, re.findall(r"\d+", agent)[:2]))
        """The version of Neo4j, which other servers also claim to be."""
        self._has_answered = True

    def rows(self, query: str, **parameters: object) -> list[Any]:
        with self._translated():
            return list(self._session.run(query, parameters).values())

    def bookmarks(self) -> frozenset[str]:
        """The marks of the last commit that the last query saw. Not every server gives them."""
        return frozenset(self._session.last_bookmarks().raw_values)

    def stream(self, query: str, **parameters: object) -> Iterator[list[Any]]:
        with self._translated():
            records = iter(self._session.run(query, parameters))
            while rows := list(islice(records, _ROWS_AT_ONCE)):
                yield rows

    def close(self) -> None:
        with suppress(
            self._neo4j.exceptions.Neo4jError, self._neo4j.exceptions.DriverError, OSError
        ):
            self._held.close()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        errors = self._neo4j.exceptions
        try:
            yield
        except errors.Neo4jError as error:
            raise failure(self.label, error.message or error, _advice(error.code or "")) from None
        except (errors.DriverError, OSError, ValueError) as error:
            advice = "the connection was lost; run again" if self._has_answered else UNREACHABLE
            raise failure(self.label, error, advice) from None


def _advice(code: str) -> str:
    if "Forbidden" in code:
        return "ask for the right to read it"
    if ".Security." in code:
        return login_advice("NEO4J_PASSWORD")
    if "TimedOut" in code:
        return "it timed out on the server; check its limit on a transaction"
    if "DatabaseNotFound" in code:
        return "name another with --option database=NAME"
    return "check the options label, key and relationship"
