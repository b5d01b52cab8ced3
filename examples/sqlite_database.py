"""Core numbers from an edge table in SQLite: the characters of Les Misérables."""

import csv
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import localcore


def write_database(path):
    with Path(__file__).with_name("lesmis.csv").open(newline="") as file:
        edges = [(row["source"], row["target"]) for row in csv.DictReader(file)]
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript("""
            CREATE TABLE edges (source TEXT, target TEXT);
            CREATE INDEX forward ON edges (source, target);
            CREATE INDEX backward ON edges (target, source);
        """)
        database.executemany("INSERT INTO edges VALUES (?, ?)", edges)


with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "lesmis.db")
    write_database(path)
    # The table and its columns are found; options={"table": ..., "columns": ...} would name them.
    for row in localcore.core_numbers(path, ["Valjean", "Javert", "Myriel"], cache=False):
        print(f"{row.vertex}: degree {row.degree}, core number {row.lower}")
