"""A certificate says how its source was read, and `verify` leaves the choice to its user."""

import json
import sqlite3
from contextlib import closing

import pytest

from tests.cli.running import rows, run


@pytest.fixture
def database(tmp_path):
    with closing(sqlite3.connect(tmp_path / "g.db")) as connection, connection:
        connection.execute("create table edges (source, target, year)")
        edges = [("a", "b", 1), ("b", "c", 1), ("c", "a", 2)]
        connection.executemany("insert into edges values (?, ?, ?)", edges)
    return tmp_path / "g.db"


@pytest.mark.parametrize(
    ("vertex", "flags", "recorded"),
    [
        ("a", ["--where", "year < 2"], {"where": "year < 2", "version": 1}),
        ("La", ["--bipartite"], {"bipartite": True, "version": 1}),
        ("a", ["--direction", "in"], {"direction": "in", "version": 2}),
    ],
)
def test_a_recorded_option_must_be_given_again(database, tmp_path, vertex, flags, recorded):
    path = tmp_path / "proof.json"
    assert rows("core", database, vertex, *flags, "--certificate", path)[0]["upper"] == 1
    assert json.loads(path.read_text()).items() >= recorded.items()
    assert f"made with {flags[0][2:]}" in run("verify", path).stderr
    assert rows("verify", path, database, *flags)[0]["source_checked"]
    refused = run("verify", path, database)
    assert refused.exit_code and f"with the same {flags[0]}" in refused.stderr


def test_a_certificates_condition_is_never_run(database, tmp_path):
    path = tmp_path / "proof.json"
    rows("core", database, "a", "--where", "year < 2", "--certificate", path)
    other = run("verify", path, database, "--where", "year < 3")
    assert other.exit_code == 1 and "more neighbours" in other.stderr
    path.write_text(json.dumps(json.loads(path.read_text()) | {"where": "no_such_function()"}))
    assert rows("verify", path, database, "--where", "year < 2")[0]["source_checked"]
