"""What a table of PostgreSQL, MariaDB or DuckDB is read as."""

import re
import uuid

import numpy as np
import pytest

import localcore
from localcore import LocalcoreError, SourceError
from tests.adapters.arcs import DIRECTIONS, supporters
from tests.adapters.databases.servers.databases import SQLite, only
from tests.adapters.databases.servers.reading import expect, looked_up, opened

every_dialect = only("postgres", "mysql", "mariadb", "duckdb")
with_and_without_indexes = pytest.mark.parametrize(
    ("database", "indexed"),
    [
        *((kind, flag) for kind in ("postgres", "mysql", "mariadb") for flag in (True, False)),
        ("duckdb", False),
    ],
    indirect=["database"],
)
TRIANGLE = [(1, 2), (2, 3), (3, 1)]


@with_and_without_indexes
async def test_directions_and_conditions_equal_networkx(database, indexed, short_pages):
    rows = [*np.random.default_rng(3).integers(20, size=(200, 3)).tolist(), [30, 31, None]]
    source = database.table(rows, "a INT, b BIGINT, year INT", indexed=indexed)
    some = "year % 9 < 5"
    conditions = [None, some, some, None] if indexed else [some, None, None, some]
    for direction, where in zip(DIRECTIONS, conditions, strict=True):
        truth = supporters(
            rows,
            direction,
            lambda a, b, year, all=not where: all or (year is not None and year % 9 < 5),
        )
        options = {"table": "edges", "columns": "a,b", "direction": direction, "where": where}
        await expect(source, truth, ["32", "07", "x", "9" * 30, "9" * 5000, ""], **options)


@with_and_without_indexes
async def test_ids_and_names_stay_text(database, indexed, short_pages):
    ids = [
        "a",
        "A",
        "a ",
        "á",
        "x'); DROP TABLE edges; --",
        "back\\",
        "%s",
        "$1",
        "?",
        "t\tb\n",
        "😀",
    ]
    rows = [(vertex, f"{vertex}{n}") for vertex in ids for n in range(3)]
    name = f"odd {database.quote} %s.; name"
    quoted = database.quote + name.replace(database.quote, database.quote * 2) + database.quote
    source = database.table(rows, "a TEXT, b TEXT", quoted, indexed)
    options = {"table": name, "null": "", "clean_ids": False}
    await expect(source, supporters(rows, "either"), ["\0", "\ud800", "Á", "a  "], **options)


@every_dialect
@pytest.mark.parametrize(
    ("columns", "ids"),
    [
        ("a UUID, b UUID", [str(uuid.uuid5(uuid.NAMESPACE_DNS, name)) for name in "abc"]),
        ("a BIGINT, b TEXT", [-(2**63), 2**63 - 1, 0]),
        ("a DECIMAL(30,0), b DECIMAL(30,0)", [10**25, 10**25 + 1, 7]),
        ("a BIGINT, b DOUBLE PRECISION", [10**15, 7, -2]),
        ("a DECIMAL(30,2), b DECIMAL(30,2)", [10**25, 10**25 + 1, 7]),
        ("a DATE, b DATE", ["2020-01-01", "2020-01-02", "1999-12-31"]),
    ],
)
async def test_types_of_id(database, columns, ids):
    rows = [(ids[0], ids[1]), (ids[1], ids[2])]
    absent = ["x", "7.0", str(2**63), str(ids[0]).upper() + " "]
    if database.quote == "`" and database.kind == "mysql":  # It has no such type.
        columns = columns.replace("UUID", "CHAR(36)")
    await expect(database.table(rows, columns), supporters(rows, "either"), absent, table="edges")


@only("sqlite", "postgres", "mysql", "mariadb", "duckdb")
@pytest.mark.parametrize("scan", ["never", "always"])
@pytest.mark.parametrize(("kind", "large"), [("DOUBLE PRECISION", 2**60), ("FLOAT(24)", 2**24)])
async def test_floats_that_have_lost_digits_are_refused(database, scan, kind, large):
    large = 2**60 if isinstance(database, SQLite) else large  # It stores every float as a double.
    source = database.table([(1, large + 1)], f"a {kind}, b {kind}")
    with pytest.raises(SourceError, match="lost digits"):
        await expect(source, {"1": []}, table="edges", columns="a,b", scan=scan)


RATINGS = [(1, 1), (1, 2), (2, 1), (2, 2), (3, 2)]


@only("sqlite", "postgres", "mysql", "duckdb")
@pytest.mark.parametrize(
    ("columns", "rows", "options", "cores"),
    [
        ("user_id INT, movie_id INT", RATINGS, {}, {"L1": 2, "L2": 2, "L3": 1, "R1": 2, "R2": 2}),
        *(
            ("source TEXT, target TEXT", [(1, 2), (1, mark), (2, mark)], options, {"1": 1, "2": 1})
            for mark, options in [(r"\N", {}), ("NULL", {}), ("#N/A", {}), ("0", {"null": "0"})]
        ),
        *(
            ("source INT, target INT, weight REAL", [(1, 2, 1), (2, 3, 0.5), (3, 1, 0)], *case)
            for case in [
                ({}, {"1": 1, "2": 1, "3": 1}),
                ({"skip_zeros": False}, {"1": 2, "2": 2, "3": 2}),
            ]
        ),
    ],
)
def test_cells_mean_what_they_do_in_a_file(database, columns, rows, options, cores):
    source, options = database.table(rows, columns, indexed=False), database.options | options
    for vertices, scan in (cores, "never"), (None, "always"):
        found = localcore.core_numbers(source, vertices, options=options | {"scan": scan})
        assert {row.vertex: row.upper for row in found if row.exact} == cores


@only("sqlite")
async def test_columns_whose_names_are_numbers(database):
    source = database.table([(1, 2, 7), (2, 3, 8), (3, 1, 9)], '"0", "1", "2"', indexed=False)
    with pytest.raises(LocalcoreError, match="numbers or their names"):
        await expect(source, {}, columns="1,2")
    await expect(source, supporters(TRIANGLE, "either"), columns="#1,#2")


@only("sqlite", "postgres")
async def test_a_spelling_beyond_the_sample_turns_look_ups_to_a_scan(database):
    rows = [(str(n), str(n + 1)) for n in range(1200)]
    source = database.table([*rows, ("1", "3.0"), ("5", r"\N")], "a TEXT, b TEXT")
    async with opened(source) as adapter:
        assert await looked_up(adapter, "5") == {"5": ["4", "6"]}
        assert await looked_up(adapter, "1") == {"1": ["0", "2", "3"]}
    for scan, earlier in ("never", "5"), ("auto", "3"):  # The look-up of 3 misses a row.
        async with opened(source, scan=scan) as adapter:
            await looked_up(adapter, earlier)
            with pytest.raises(SourceError, match="--scan always"):
                await looked_up(adapter, "1")
    for options in {"scan": "always"}, {"clean_ids": True}:
        assert localcore.core_numbers(source, [3], options=options)[0].upper == 2


@pytest.mark.parametrize(
    ("database", "kind"),
    [
        *((name, "DECIMAL(50,0)") for name in ("postgres", "mysql", "mariadb")),
        ("duckdb", "HUGEINT"),
    ],
    indirect=["database"],
)
async def test_integers_of_many_digits(database, kind):
    rows = [(10**38 + a, 10**38 + b) for a, b in TRIANGLE]
    source = database.table([tuple(map(str, row)) for row in rows], f"a {kind}, b {kind}")
    absent = [str(10**38 + 4), "9" * 45, "9" * 70]
    await expect(source, supporters(rows, "either"), absent, table="edges")


@only("postgres")
async def test_an_id_is_as_the_database_prints_it(database):
    rows = [("10.0.0.1", "10.0.0.2"), ("10.0.0.2", "10.0.0.0/24")]
    source = database.table([*rows, (None, None)], "a inet, b inet")
    await expect(source, supporters(rows, "either"), ["10.0.0.1/32"])


@only("postgres")
@pytest.mark.parametrize("base", ["text", "int"])
async def test_a_domain_is_searched_as_the_type_under_it(database, base, caplog):
    database.run(f"CREATE DOMAIN d1 AS {base} CHECK (VALUE <> '0'); CREATE DOMAIN d2 AS d1")
    await expect(database.table(TRIANGLE, "a d2, b d2"), supporters(TRIANGLE, "either"), "0")
    assert not caplog.messages


@only("mysql", "mariadb")
@pytest.mark.parametrize(
    ("kind", "stored", "ids"),
    [
        ("VARCHAR(9) CHARACTER SET latin1", "'é', '?'", ["é", "?"]),
        ("INT(5) UNSIGNED ZEROFILL", "1, 2", ["1", "2"]),
        ("BINARY(2)", "x'00ff', x'00fe'", ["0x00ff", "0x00fe"]),
    ],
)
async def test_types_that_only_mysql_has(database, kind, stored, ids):
    source = database.table([], f"a {kind}, b {kind}")
    database.run(f"INSERT INTO edges VALUES ({stored})")
    await expect(source, supporters([ids], "either"), ["東", "00001"], table="edges", null="")


@every_dialect
async def test_empty_ends_and_two_sides(database):
    rows = [("1", "2"), ("1", "1"), ("3", None), (None, "4"), ("", "5"), (None, None)]
    source = database.table(rows, "a TEXT, b TEXT")
    truth = {"1": ["2"], "2": ["1"], "3": [], "4": [], "5": []}
    await expect(source, truth, ["", "NULL"], table="edges")
    truth = {"L1": ["R1", "R2"], "R1": ["L1"], "R2": ["L1"], "L3": [], "R4": [], "R5": []}
    await expect(source, truth, ["1", "L", "L2", "R3"], table="edges", bipartite=True)
    await expect(database.table([]), {}, ["1"], table="edges")


@every_dialect
async def test_views_and_tables_in_other_schemas(database):
    source, other = database.table([*TRIANGLE, (3, 4)]), f"{database.name}_other"
    database.run(f"CREATE SCHEMA {other}")
    try:
        database.run(f"CREATE VIEW {other}.few AS SELECT b AS u, a AS v FROM edges WHERE b < 4")
        await expect(source, supporters(TRIANGLE, "in"), "4", table=f"{other}.few", direction="out")
    finally:
        database.run(f"DROP VIEW IF EXISTS {other}.few")
        database.run(f"DROP SCHEMA {other}")
    home = database.name if isinstance(source, str) else "main"
    await expect(source, supporters([*TRIANGLE, (3, 4)], "either"), table=f"{home}.edges")
    quoted = f"{home}.{database.quote}edges{database.quote}"
    await expect(source, supporters([*TRIANGLE, (3, 4)], "either"), table=quoted)


@only("duckdb")
async def test_a_table_taken_from_another_schema_gets_a_warning(database, caplog):
    source = database.table(TRIANGLE, name="likes")
    database.run("CREATE TABLE knows AS FROM likes; CREATE SCHEMA old")
    database.run("CREATE TABLE old.edges AS FROM likes")
    await expect(source, supporters(TRIANGLE, "either"))
    assert "so 'old.edges' is read" in caplog.text


@only("postgres")
async def test_a_table_of_many_blocks_or_of_partitions(database, monkeypatch):
    monkeypatch.setattr("localcore_adapters.databases.sql.postgres.BLOCKS_AT_ONCE", 1)
    rows = [(n, n + 1) for n in range(900)]
    source = database.table(rows)
    database.run("DELETE FROM edges WHERE a BETWEEN 100 AND 600")  # Some blocks are now empty.
    database.run(
        "CREATE TABLE parts (LIKE edges) PARTITION BY RANGE (a);"
        "CREATE TABLE low PARTITION OF parts FOR VALUES FROM (0) TO (50);"
        "CREATE TABLE high PARTITION OF parts DEFAULT; INSERT INTO parts TABLE edges"
    )
    for table in "edges", "parts":
        await expect(source, supporters(rows[:100] + rows[601:], "either"), table=table)


@every_dialect
async def test_keys_show_the_table_and_its_columns(database):
    database.run("CREATE TABLE people (id INT PRIMARY KEY)")
    database.run("INSERT INTO people VALUES (1), (2), (3)")
    keys = ", ".join(f"FOREIGN KEY ({name}) REFERENCES people (id)" for name in ("who", "whom"))
    rows = [(9, *arc) for arc in TRIANGLE]
    source = database.table(rows, f"year INT, who INT, whom INT, {keys}", "knows", indexed=False)
    await expect(source, supporters(TRIANGLE, "either"))


@pytest.mark.parametrize(
    ("database", "options", "message"),
    [
        ("postgres", {"where": "yeer > 1"}, "yeer.*--where"),
        ("mariadb", {"where": "yeer > 1"}, "yeer.*--where"),
        ("duckdb", {"where": "yeer > 1"}, "yeer.*--where"),
        ("duckdb", {"table": "edgy"}, "no table 'edgy'.*--table"),
        ("mariadb", {"columns": "a,z"}, "lacks the two columns.*'a', 'b'"),
        ("postgres", {"scan": "often"}, "'never'"),
        ("postgres", {"timeout": "soon"}, "seconds"),
    ],
    indirect=["database"],
)
async def test_says_what_is_wrong(database, options, message):
    with pytest.raises(LocalcoreError, match=message):
        async with opened(database.table(TRIANGLE), **{"table": "edges"} | options) as adapter:
            await adapter.neighbors("1")


@only("postgres", "mysql", "mariadb")
@pytest.mark.parametrize("table", ["edges", "seen"])
async def test_the_advice_on_a_missing_index_works(database, caplog, table):
    source = database.table([(n, n + 1) for n in range(9000)], indexed=False)
    database.run("CREATE INDEX forward ON edges (a, b)")
    database.run("CREATE VIEW seen AS SELECT * FROM edges")
    async with opened(source, table=table) as adapter:
        assert await looked_up(adapter, "12") == {"1": ["0", "2"], "2": ["1", "3"]}
    [advice] = caplog.messages
    if table == "seen":
        assert "the tables behind it" in advice
    [statement] = re.findall("CREATE INDEX [^;]*", advice) or ["CREATE INDEX back ON edges (b)"]
    database.run(statement)
    async with opened(source, table=table) as adapter:
        assert await looked_up(adapter, "1") == {"1": ["0", "2"]}
    assert caplog.messages == [advice]


@only("postgres", "mariadb")
async def test_a_condition_cannot_write(database):
    source = database.table(TRIANGLE)
    database.run("CREATE SEQUENCE counter")
    where = "nextval('counter') > 0" if database.quote == '"' else "nextval(counter) > 0"
    with pytest.raises(SourceError, match=r"(?i)read.only"):
        await expect(source, {}, table="edges", where=where, scan="always")


@only("duckdb")
async def test_duckdb_reads_no_other_file(database, tmp_path):
    (tmp_path / "ids.csv").write_text("id\n1\n")
    with pytest.raises(SourceError, match="nothing outside this file"):
        await expect(database.table(TRIANGLE), {}, where=f"a IN (FROM '{tmp_path}/ids.csv')")
