"""A scratch database of each kind. Tests skip without the servers of `tests/servers.py`."""

import os
import re
import sqlite3
import tempfile
import uuid
from contextlib import closing, contextmanager
from pathlib import Path
from types import MappingProxyType
from urllib.parse import unquote, urlsplit

import filelock
import pytest

from tests.servers import variable


def server_url(kind):
    if (url := os.environ.get(variable(kind))) is None:
        pytest.skip(f"{variable(kind)} is not set; tests/servers.py starts the server")
    return url


class Scratch:
    """`source` is its SOURCE."""

    text, quote, coin = "TEXT", '"', "random() < 0.5"
    options = MappingProxyType({"table": "edges"})

    def __init__(self, folder):
        self.name = f"test_{uuid.uuid4().hex[:12]}"

    def table(self, rows, columns="a BIGINT, b BIGINT", name="edges", indexed=True):
        self.run(f"DROP TABLE IF EXISTS {name}")
        self.run(f"CREATE TABLE {name} ({columns.replace('TEXT', self.text)})")
        if rows:
            values = ", ".join(f"({', '.join(map(self.literal, row))})" for row in rows)
            self.run(f"INSERT INTO {name} VALUES {values}")
        for column in "ab" * indexed:
            self.run(f"CREATE INDEX i{uuid.uuid4().hex} ON {name} ({column})")
        return self.source

    def graph(self, arcs):
        """Read it with `options`."""
        is_text = isinstance(arcs[0][0], str)
        return self.table(arcs, "a TEXT, b TEXT" if is_text else "a BIGINT, b BIGINT")

    def weighted(self, rows):
        """The weight is `w`."""
        return self.table(rows, "a BIGINT, b BIGINT, w DOUBLE PRECISION")

    @contextmanager
    def user(self, *grants):
        """A new user with only these grants. Gives the SOURCE for that user."""
        name = f"user_{uuid.uuid4().hex[:12]}"
        self.run(self.create_user.format(name))
        try:
            for grant in grants:
                self.run(f"GRANT {grant} TO {name}")
            yield re.sub("//.*@", f"//{name}:pw@", self.source)
        finally:
            self.run(self.drop_user.format(name))

    def literal(self, value):
        if isinstance(value, str):
            return "'" + value.replace("'", "''") + "'"
        return "NULL" if value is None else repr(value)

    def run(self, statement):
        with self.connection.cursor() as cursor:
            cursor.execute(statement)
            return list(cursor.fetchall()) if cursor.description else None

    def close(self):
        self.connection.close()


class Postgres(Scratch):
    """A schema, since a database takes far longer to create."""

    create_user = "CREATE USER {} PASSWORD 'pw'"
    drop_user = "DROP OWNED BY {0}; DROP USER {0}"

    def __init__(self, folder):
        super().__init__(folder)
        url = server_url("postgres")
        import psycopg

        self.source = f"{url}?options=-csearch_path%3D{self.name}&application_name={self.name}"
        self.connection = psycopg.connect(url, autocommit=True)
        self.run(f"CREATE SCHEMA {self.name}; SET search_path = {self.name}")
        self.run(f"GRANT USAGE ON SCHEMA {self.name} TO PUBLIC")

    def drop_connections(self):
        self.run(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            f"WHERE application_name = '{self.name}'"
        )

    def close(self):
        self.run(f"DROP SCHEMA {self.name} CASCADE")
        super().close()


class MySQL(Scratch):
    kind, text, quote = "mysql", "VARCHAR(100)", "`"
    coin = "rand() < 0.5"
    create_user, drop_user = "CREATE USER {} IDENTIFIED BY 'pw'", "DROP USER {}"

    def __init__(self, folder):
        super().__init__(folder)
        url = urlsplit(server_url(self.kind))
        import pymysql

        self.source = url._replace(path=f"/{self.name}").geturl()
        self.connection = pymysql.connect(
            host=url.hostname,
            port=url.port,
            user=url.username,
            password=unquote(url.password),
            autocommit=True,
            sql_mode="NO_BACKSLASH_ESCAPES",
        )
        self.run(f"CREATE DATABASE {self.name} CHARACTER SET utf8mb4")
        self.run(f"USE {self.name}")

    def drop_connections(self):
        others = f"db = '{self.name}' AND id != CONNECTION_ID()"
        for (number,) in self.run(f"SELECT id FROM information_schema.processlist WHERE {others}"):
            self.run(f"KILL {number}")

    def close(self):
        self.run(f"DROP DATABASE {self.name}")
        super().close()


class MariaDB(MySQL):
    kind = "mariadb"


class SQLite(Scratch):
    coin = "random() < 0"

    def __init__(self, folder):
        super().__init__(folder)
        self.source = folder / "graph.db"
        self.connection = sqlite3.connect(self.source, isolation_level=None)
        self.run("PRAGMA synchronous = OFF")

    def run(self, statement):
        return self.connection.execute(statement).fetchall()


class DuckDB(Scratch):
    def __init__(self, folder):
        super().__init__(folder)
        self.source, self._statements = folder / "graph.duckdb", None

    def table(self, rows, columns="a BIGINT, b BIGINT", name="edges", indexed=True):
        self._statements = []
        super().table(rows, columns, name, indexed=False)
        script, self._statements = "; ".join(self._statements), None
        self.run(script)
        return self.source

    def run(self, statement):
        import duckdb

        if self._statements is not None:  # Opening the file is what takes the time.
            return self._statements.append(statement)
        with closing(duckdb.connect(self.source)) as connection:
            return connection.execute(statement).fetchall()

    def close(self):
        pass


class Bolt(Scratch):
    """A label and a relationship type of its own."""

    def __init__(self, folder):
        super().__init__(folder)
        self.source = server_url("bolt")
        import neo4j

        url = urlsplit(self.source)
        login = url.username, unquote(url.password)
        self.connection = neo4j.GraphDatabase.driver(f"bolt://127.0.0.1:{url.port}", auth=login)
        # Tests take turns, since each changes the schema of the one database.
        self._turn = filelock.FileLock(Path(tempfile.gettempdir(), f"localcore-{url.port}.lock"))
        self._turn.acquire()
        self.options = {"label": self.name, "key": "id", "relationship": f"{self.name}_arc"}

    def run(self, statement, **parameters):
        statement = statement.replace(":Node", f":{self.name}").replace(":ARC", f":{self.name}_arc")
        with self.connection.session(database="graphs") as session:
            return session.run(statement, parameters).values()

    def close(self):
        self._turn.release()
        super().close()

    def weighted(self, rows):
        return self.graph(rows)

    def graph(self, rows, alone=()):
        ids = list(dict.fromkeys([*(end for row in rows for end in row[:2]), *alone]))
        self.run("MATCH (n:Node) DETACH DELETE n")
        self.run(
            "UNWIND $ids AS id CREATE (n:Node {id: id}) WITH collect(n) AS nodes "
            "UNWIND $arcs AS arc WITH nodes[arc.a] AS a, nodes[arc.b] AS b, arc.w AS w "
            "CREATE (a)-[:ARC {w: w}]->(b)",
            ids=ids,
            arcs=[
                dict(zip("abw", [ids.index(u), ids.index(v), *w], strict=False))
                for u, v, *w in rows
            ],
        )
        return self.source


KINDS = {
    "postgres": Postgres,
    "mysql": MySQL,
    "mariadb": MariaDB,
    "sqlite": SQLite,
    "duckdb": DuckDB,
    "bolt": Bolt,
}


def only(*kinds):
    """Chooses the kinds of the fixture `database`."""
    return pytest.mark.parametrize("database", kinds, indirect=True)
