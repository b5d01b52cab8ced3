"""One table gives the same answer wherever it lives, by look-ups and by scan."""

import csv
import os
import sqlite3
from contextlib import closing

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import localcore
from localcore.errors import LocalcoreError
from tests.adapters.rows.everywhere import case, check, check_rows


def homes(folder, columns):
    """Each source that holds the table, and whether it is a database."""
    table, rows = pa.table(columns), list(zip(*columns.values(), strict=True))
    with (folder / "t.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([columns, *rows])
    pq.write_table(table, folder / "t.parquet")
    with closing(sqlite3.connect(folder / "t.db")) as database, database:
        names = ", ".join(f'"{name}"' for name in columns)
        database.execute(f"CREATE TABLE edges ({names})")
        database.executemany(f"INSERT INTO edges VALUES ({', '.join('?' * len(columns))})", rows)
    with duckdb.connect(folder / "t.duckdb") as database:
        database.from_arrow(table).create("edges")
    yield from ((folder / name, False) for name in ("t.csv", "t.parquet"))
    yield from ((frame(columns), False) for frame in (pd.DataFrame, pl.DataFrame))
    yield from ((folder / name, True) for name in ("t.db", "t.duckdb"))


@pytest.mark.parametrize("seed", range(int(os.environ.get("LOCALCORE_TABLES", 12))))
def test_a_seeded_table(tmp_path, seed):
    table = case(seed)
    for source, is_database in homes(tmp_path, table.columns):
        for scan in ("never", "always") if is_database else (None,):
            check(table, source, scan)
        if seed % 2:
            check_rows(table, source)


HUGE = [1234567890123456701.0, 1234567890123456702.0, 1834567890123456704.0]


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        ({"source": HUGE, "target": HUGE[::-1]}, {}, "lost digits"),
        ({"shop_id": [1, 1, 2], "sku_id": [1, 2, 1]}, {}, "--bipartite"),
        ({"source": ["a", "b", "c"], "target": ["b;c", "c", "d"]}, {}, "--split"),
        ({"name": [*"abcd"], "age": [31, 45, 31, 28], "city": [*"xyxz"]}, {}, "--columns"),
        ({"id": [1, 2, 3], "name": ["user 1", "user 2", "user 3"]}, {}, "a name"),
        ({"src": [1, 2], "dst": [2, 3], "parent": [7, 8], "child": [8, 9]}, {}, "several ways"),
        ({"0": [1, 2], "1": [2, 3], "2": [7, 8]}, {"columns": "1,2"}, "numbers or their names"),
    ],
)
def test_a_table_is_refused_everywhere(tmp_path, columns, options, cause):
    for source, _ in homes(tmp_path, columns):
        header = {"header": True} if str(source).endswith(".csv") else {}
        with pytest.raises(LocalcoreError, match=cause):
            localcore.core_numbers(source, options=options | header)


def test_only_files_doubt_letter_case(tmp_path):
    for source, is_database in homes(tmp_path, {"source": ["Ann", "bo"], "target": ["bo", "ann"]}):
        [row] = localcore.core_numbers(source, ["BO"], options={"ignore_case": True})
        assert (row.degree, row.lower) == (1, 1)
        if is_database or not isinstance(source, os.PathLike):
            assert len(localcore.core_numbers(source)) == 3
        else:
            with pytest.raises(LocalcoreError, match="--no-ignore-case"):
                localcore.core_numbers(source)
