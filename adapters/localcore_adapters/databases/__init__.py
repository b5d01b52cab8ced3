"""Edges in SQLite, DuckDB, PostgreSQL, MySQL or a Bolt server, which are only ever read.

Each database is a blocking `store.Store`, which gives a `Table` and looks rows up. `adapter` serves
`lists` from those rows, or from the index that `copies` scans the table into. The engine decides
when to scan.
"""
