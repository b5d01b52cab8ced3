"""What an SQLite database tells of its tables."""

from localcore.errors import SourceError
from localcore_adapters.databases.sqlite.snapshot import Snapshot
from localcore_adapters.rows.values import spelling


def quoted(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'


class SqliteCatalog:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self.label = str(snapshot.path)

    def tables(self) -> dict[str, bool]:
        query = (
            "SELECT name, type = 'view' FROM sqlite_master "
            "WHERE type IN ('table', 'view') AND substr(name, 1, 7) != 'sqlite_'"
        )
        return {name: bool(is_view) for name, is_view in self._snapshot.rows(query)}

    def column_names(self, table: str) -> list[str]:
        query = "SELECT name FROM pragma_table_xinfo(?) WHERE hidden != 1"
        return [name for (name,) in self._snapshot.rows(query, [table])]

    def foreign_keys(self, table: str) -> list[tuple[str, str]]:
        return self._snapshot.rows(
            'SELECT "from", lower("table") FROM pragma_foreign_key_list(?) '
            "GROUP BY id HAVING count(*) = 1",
            [table],
        )

    def sample(self, table: str, columns: list[str], count: int) -> list[list[str]]:
        cells = ", ".join(
            f"CASE WHEN length({name}) > 400 THEN substr({name}, 1, 400) ELSE {name} END"
            for name in map(quoted, columns)
        )
        try:
            rows = self._snapshot.rows(f"SELECT {cells} FROM main.{quoted(table)} LIMIT ?", [count])
        except SourceError:  # Text that is not UTF-8 in some other column must not stop the run.
            return []
        return [list(map(spelling, row)) for row in rows]

    def views(self) -> dict[str, str]:
        """Their definitions."""
        return dict(self._snapshot.rows("SELECT name, sql FROM sqlite_master WHERE type = 'view'"))
