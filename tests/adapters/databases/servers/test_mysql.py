"""What only MySQL and MariaDB have: their settings, privileges and certificates."""

import itertools

import pytest

import localcore
from localcore import LocalcoreError
from tests.adapters.databases.servers.databases import only

K10 = list(itertools.combinations(range(1, 11), 2))


def cores(source, table="edges", scans=("never", "always")):
    """The bounds that any way of reading gives for the first and last vertices."""
    return {
        (row.lower, row.upper)
        for scan in scans
        for row in localcore.core_numbers(source, [1, 10], options={"table": table, "scan": scan})
    }


@only("mysql", "mariadb")
def test_the_server_s_settings_change_no_row(database):
    source = database.table(K10, "a CHAR(5), b CHAR(5)")
    # Tests that run meanwhile are safe: localcore overrules these, and they read few rows.
    database.run("SET GLOBAL sql_select_limit = 20, GLOBAL sql_mode = 'PAD_CHAR_TO_FULL_LENGTH'")
    try:
        assert cores(source) == {(9, 9)}
    finally:
        database.run("SET GLOBAL sql_select_limit = DEFAULT, GLOBAL sql_mode = DEFAULT")


@only("mysql", "mariadb")
def test_a_user_who_may_read_only_a_view(database, caplog):
    database.table(K10)
    database.run("CREATE VIEW seen AS SELECT * FROM edges")
    with database.user("SELECT ON seen") as source:
        assert cores(source, "seen") == {(9, 9)}
    assert not caplog.messages
    database.run("CREATE VIEW half AS SELECT * FROM edges WHERE rand() < 0.5")
    with database.user("SELECT ON half") as source, pytest.raises(LocalcoreError, match="random"):
        cores(source, "half", ["never"])


@only("mysql")
def test_tls_with_the_certificate_that_mysql_makes(database):
    source = database.table(K10)
    authority = f"ssl_ca={database.run('SELECT @@datadir')[0][0]}ca.pem"
    for refused in "ssl=true", authority, "ssl_mode=verify_ca", "ssl_mode=maybe":
        with pytest.raises(LocalcoreError, match=r"ssl_mode.*VERIFY_CA"):
            cores(f"{source}?{refused}")
    for accepted in f"{authority}&ssl_mode=VERIFY_CA", "ssl_mode=REQUIRED":
        assert cores(f"{source}?{accepted}", scans=["never"]) == {(9, 9)}
