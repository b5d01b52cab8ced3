"""Core numbers from an edge table in SQLite: lesmis.db holds the rows of lesmis.csv."""

from pathlib import Path

import localcore

database = Path(__file__).with_name("lesmis.db")
options = {"table": "scenes", "columns": ("who", "with_whom")}  # Left out, they are worked out.

for row in localcore.core_numbers(database, ["Valjean", "Javert", "Myriel"], options=options):
    print(f"{row.vertex}: degree {row.degree}, core number {row.lower}")
