"""What only PostgreSQL has: changes that a snapshot does not hide, and row policies."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

import localcore
from localcore import SourceError
from tests.adapters.databases.servers.databases import only

pytestmark = only("postgres")

K10 = list(itertools.combinations(range(1, 11), 2))
ATTACH = "ALTER TABLE parts ATTACH PARTITION {} FOR VALUES FROM (6) TO (11)"


@pytest.fixture
def source(database):
    database.table(K10)
    database.run(
        "CREATE TABLE parts (LIKE edges) PARTITION BY RANGE (b); CREATE TABLE high (LIKE edges);"
        "CREATE TABLE low PARTITION OF parts FOR VALUES FROM (1) TO (6);"
        f"{ATTACH.format('high')}; INSERT INTO parts TABLE edges;"
        "CREATE TABLE spare (LIKE edges); CREATE VIEW seen AS TABLE parts;"
        "CREATE MATERIALIZED VIEW kept AS TABLE edges"
    )
    return database.source


def core_of_1(source, **options):
    [row] = localcore.core_numbers(source, [1], options=options)
    return row.lower, row.upper


RELOAD = "TRUNCATE high; INSERT INTO high SELECT * FROM edges WHERE b > 5"
RENAME = "ALTER TABLE edges RENAME TO old; ALTER TABLE spare RENAME TO edges"
SWAP = "INSERT INTO spare TABLE high; ALTER TABLE parts DETACH PARTITION high;" + ATTACH


@pytest.mark.parametrize(
    ("table", "change", "scan"),
    [
        ("parts", RELOAD, "never"),
        ("seen", RELOAD, "always"),
        ("parts", SWAP.format("spare"), "never"),
        ("edges", "TRUNCATE edges; INSERT INTO edges TABLE parts", "always"),
        ("kept", "REFRESH MATERIALIZED VIEW kept", "never"),
        ("edges", f"INSERT INTO spare TABLE edges; {RENAME}", "never"),
    ],
)
def test_a_table_that_is_reloaded_as_the_run_starts(database, source, table, change, scan):
    waiting = "SELECT 1 FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))"
    with ThreadPoolExecutor() as pool, database.connection.transaction():
        database.run(change)
        found = pool.submit(core_of_1, source, table=table, scan=scan)
        while not (database.run(waiting) or found.done()):
            time.sleep(0.01)
    assert found.result() == (9, 9)


@pytest.mark.parametrize(
    ("table", "change"),
    [
        ("parts", ATTACH.format("high")),
        ("seen", ATTACH.format("high")),
        ("spare", "ALTER TABLE high INHERIT spare"),
    ],
)
async def test_a_table_that_is_attached_during_the_run_stops_it(database, source, table, change):
    database.run("ALTER TABLE parts DETACH PARTITION high; INSERT INTO spare TABLE low")
    database.run("CREATE TABLE child () INHERITS (spare)")
    async with localcore.Estimator(source, options={"table": table, "scan": "never"}) as graph:
        assert (await graph.core("1")).upper == 4
        database.run(change)
        with pytest.raises(SourceError, match="altered during the run"):
            await graph.core("10")


def test_a_user_with_grants_on_columns_only(database, source):
    with database.user("SELECT (a, b) ON parts") as limited:
        for scan in "never", "always":
            assert core_of_1(limited, table="parts", scan=scan) == (9, 9)


def test_users_who_share_a_role_share_no_cache(database, monkeypatch):
    with database.user() as role, database.user() as ann, database.user() as bob:
        role, ann, bob = (urlsplit(url).username for url in (role, ann, bob))
        rows = [(*pair, ann) for pair in K10] + [(1, 2, bob), (2, 3, bob), (1, 3, bob)]
        source = "postgresql://" + database.table(rows, "a INT, b INT, who name").split("@")[1]
        database.run(
            "ALTER TABLE edges ENABLE ROW LEVEL SECURITY;"
            f"CREATE POLICY own ON edges USING (who = session_user); GRANT {role} TO {ann}, {bob};"
            f"GRANT SELECT ON edges TO {role};"
            f"ALTER ROLE {ann} SET ROLE {role}; ALTER ROLE {bob} SET ROLE {role}"
        )
        monkeypatch.setenv("PGPASSWORD", "pw")
        for scan, (user, core) in itertools.product(["never", "always"], [(ann, 9), (bob, 2)]):
            monkeypatch.setenv("PGUSER", user)
            assert core_of_1(source, table="edges", columns="a,b", scan=scan) == (core, core)
