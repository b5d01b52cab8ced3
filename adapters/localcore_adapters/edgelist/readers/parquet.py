"""One Parquet file, through DuckDB, read as a delimited table is."""

from __future__ import annotations

import glob
from collections.abc import Iterator

from localcore.errors import import_extra
from localcore.textfiles.text import TextFile
from localcore_adapters.edgelist.chunks import Chunk
from localcore_adapters.edgelist.options import ReadOptions
from localcore_adapters.edgelist.readers import containers, table
from localcore_adapters.edgelist.readers.reading import Reading

_OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
_SOURCE = "read_parquet(?, hive_partitioning = false)"
_AT_ONCE = 10_000


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    duckdb = import_extra("duckdb", "tables")

    def rows() -> Iterator[list[str]]:
        with containers.damaged(file, "Parquet"), duckdb.connect(config=_OFFLINE) as database:
            path = [glob.escape(file.path)]
            columns = database.execute(f"DESCRIBE FROM {_SOURCE}", path).fetchall()
            yield [name for name, *_ in columns]
            # Python spells a whole float as an integer; every other type is left to DuckDB.
            cells = ", ".join(
                f"#{number}" + "::VARCHAR" * (kind not in ("FLOAT", "DOUBLE"))
                for number, (_, kind, *_) in enumerate(columns, 1)
            )
            result = database.execute(f"SELECT {cells} FROM {_SOURCE}", path)
            while batch := result.fetchmany(_AT_ONCE):
                yield from (list(map(containers.cell_text, row)) for row in batch)

    yield from table.read_rows(file.name, rows(), options._replace(header=True), reading)
    reading.header = None
