"""Edges in SQLite, DuckDB, PostgreSQL, MySQL or a Bolt server, which are only ever read."""
