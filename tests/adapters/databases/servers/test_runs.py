"""Whole runs: when they scan, which state they see, what they keep, and how they fail."""

import asyncio
import logging
import re
import socket
import sys
from urllib.parse import quote

import networkx as nx
import pytest

import localcore
from localcore import LocalcoreError, SourceError
from localcore.errors import UsageError
from localcore.sources.secrets import split_passwords
from localcore_adapters.databases import adapter
from tests import reference
from tests.adapters.databases.servers.databases import only
from tests.cli.running import rows, run
from tests.servers import PASSWORD, free_port

GRAPH = nx.powerlaw_cluster_graph(60, 3, 0.5, seed=1)
GRAPH.remove_edges_from(list(GRAPH.edges)[::5])
GRAPH.remove_nodes_from(list(nx.isolates(GRAPH)))
CORES = nx.core_number(GRAPH)
TRIANGLE = [(1, 2), (2, 3), (3, 1)]
SECRET = re.compile(f"{PASSWORD[:6]}|hunter2")


@pytest.fixture
def scan_takes(monkeypatch):
    """Sets what `auto` thinks a scan of a small table takes, which otherwise goes by the clock."""

    def choose(seconds):
        monkeypatch.setattr(adapter, "LEAST_SCAN_SECONDS", seconds)

    choose(1e6)
    return choose


def copies(cache_dir):
    return list(cache_dir.glob("index/*/*.index"))


def cores(database, vertices, options=(), **settings):
    options = database.options | dict(options)
    found = localcore.core_numbers(database.source, vertices, options=options, **settings)
    return [row.upper if row.exact else row.status for row in found]


@only("postgres", "mysql", "mariadb", "duckdb", "bolt")
@pytest.mark.parametrize("seconds", [0.0001, 1e6])
def test_auto_gives_the_same_rows_and_keeps_no_copy(
    database, scan_takes, seconds, caplog, cache_dir
):
    caplog.set_level(logging.INFO, "localcore")
    database.graph(list(GRAPH.edges))
    scan_takes(seconds)
    assert cores(database, [*GRAPH, 999] * 2) == [*map(CORES.get, GRAPH), "missing"] * 2
    assert ("scanning it into" in caplog.text) == (seconds < 1)
    assert ("looked up, not scanned" in caplog.text) == (seconds > 1)
    assert not copies(cache_dir)


@only("postgres")
def test_estimates_across_the_turn(database, scan_takes):
    scan_takes(0.005)
    found = localcore.estimate(database.graph(list(GRAPH.edges)), iter(GRAPH), 2)
    assert {row.vertex: row.k_hat for row in found} == reference.k_hat(GRAPH, 2)


@only("postgres")
async def test_a_batch_that_plainly_will_cost_more_turns_early(database, scan_takes, caplog):
    caplog.set_level(logging.INFO, "localcore")
    scan_takes(1)
    async with localcore.Estimator(database.graph(TRIANGLE)) as graph:
        batch = graph.core_many(range(10**9))
        assert [(await anext(batch)).upper for _ in range(4)] == [None, 2, 2, 2]
        while "scanning" not in caplog.text:
            assert (await anext(batch)).vertex < 3000
        await batch.aclose()


@only("postgres")
@pytest.mark.parametrize(
    "settings",
    [
        {"options": {"scan": "never"}},
        {"cache": False},
        {"max_fetches": 100},
        {"total_fetches": 1000},
    ],
)
def test_what_keeps_auto_from_scanning(database, scan_takes, caplog, cache_dir, settings):
    caplog.set_level(logging.INFO, "localcore")
    database.graph(TRIANGLE)
    scan_takes(1e-9)
    assert cores(database, [1, 2], **settings) == [2, 2]
    if "max_fetches" not in settings:
        with pytest.raises(UsageError, match="--scan always"):
            cores(database, None, **settings)
    assert "scanning" not in caplog.text
    assert not copies(cache_dir)


@only("postgres")
def test_a_copy_is_announced_and_can_be_cleared(database, cache_dir):
    source = database.graph(TRIANGLE)
    assert "a temporary copy" in run("core", source, 1, "--scan", "always", "--no-cache").stderr
    assert not any(cache_dir.iterdir())
    said = run("core", source, 1, "--scan", "always").stderr
    [copy] = copies(cache_dir)
    assert str(copy.parent) in said
    assert run("cache", "clear", source).exit_code == 0
    assert not copies(cache_dir)


@only("sqlite")
def test_no_cache_leaves_no_copy_of_a_file(database, cache_dir):
    assert len(rows("core", database.graph(TRIANGLE), "--all", "--no-cache")) == 3
    assert not list(cache_dir.glob("**/*.*"))


@only("sqlite", "duckdb")
def test_a_copy_serves_until_the_data_changes(database, cache_dir, scan_takes):
    source = database.graph(TRIANGLE)
    assert "scanning" in run("core", source, "--all").stderr
    assert "scanning" in run("core", source, "--all", "--direction", "out").stderr
    assert "scanning" in run("core", source, "--all", "--where", "a > 1").stderr
    assert "unchanged since" in run("core", source, 1).stderr
    assert len(copies(cache_dir)) == 3
    database.run("DELETE FROM edges WHERE a = 1")
    assert cores(database, [1]) == cores(database, [1], {"scan": "always"}) == [1]
    assert len(copies(cache_dir)) == 1


@only("postgres", "mysql", "mariadb")
@pytest.mark.parametrize("seconds", [1e-9, 1e6])
async def test_a_run_sees_one_state_and_the_next_sees_the_next(database, scan_takes, seconds):
    scan_takes(seconds)
    source = database.graph(TRIANGLE)
    async with localcore.Estimator(source, options=database.options) as graph:
        database.run("DELETE FROM edges WHERE a = 1")
        assert (await graph.core(3)).upper == 2
        assert await asyncio.to_thread(cores, database, [3]) == [1]
        await graph.invalidate()
        assert (await graph.core(3)).upper == 1


@only("postgres", "duckdb")
@pytest.mark.parametrize(
    ("options", "is_kept"),
    [
        ({"where": "a < 9"}, True),
        ({"where": "a < extract(year FROM current_date)"}, False),
        ({"table": "recent"}, False),
        ({"where": "is_recent(a)"}, False),
    ],
)
def test_what_depends_on_the_time_is_not_kept(database, cache_dir, options, is_kept):
    database.graph(TRIANGLE)
    database.run("CREATE VIEW recent AS SELECT * FROM edges WHERE now() IS NOT NULL")
    database.run(
        "CREATE FUNCTION is_recent(a bigint) RETURNS bool STABLE LANGUAGE plpgsql "
        "AS 'BEGIN RETURN now() IS NOT NULL; END'"
        if isinstance(database.source, str)
        else "CREATE MACRO is_recent(a) AS now() IS NOT NULL"
    )
    assert cores(database, [1], options | {"scan": "always"}) == [2]
    assert bool(copies(cache_dir)) == (cache_dir / "memo").exists() == is_kept


@only("sqlite", "duckdb", "postgres", "mysql", "mariadb")
@pytest.mark.parametrize("in_view", [True, False])
def test_rows_chosen_at_random_are_read_once(database, cache_dir, in_view):
    database.graph([(0, leaf) for leaf in range(1, 200)])
    half = f"{database.coin} AND a + b > 0"
    database.run(f"CREATE VIEW half AS SELECT * FROM edges WHERE {half}")
    options = database.options | ({"table": "half"} if in_view else {"where": half})
    hub, *leaves = localcore.estimate(database.source, range(200), 0, options=options)
    assert 50 < hub.degree == sum(leaf.degree or 0 for leaf in leaves) < 150
    assert not list(cache_dir.glob("**/*.*"))
    with pytest.raises(SourceError, match=r"other rows at each look-up.*--scan always"):
        cores(database, [0], options | {"scan": "never"})
    database.run("CREATE VIEW halfway AS SELECT * FROM edges")
    assert cores(database, [0], {"table": "halfway", "scan": "never"}) == [1]


@only("duckdb")
def test_the_condition_is_part_of_the_cache_key(database):
    database.graph(TRIANGLE)
    found = [cores(database, [1], {"where": f"a + b > {least}"}) for least in (0, 3, 4)]
    assert found == [[2], [1], [0]]


@only("postgres")
def test_a_hub_is_read_only_as_far_as_needed(database, scan_takes):
    source = database.graph(TRIANGLE)
    database.run("INSERT INTO edges SELECT 1, generate_series(10, 50000)")

    async def edges_read():
        async with localcore.Estimator(source, cache=False) as graph:
            assert (await graph.core(2)).lower == 2
            return len((await graph.export()).edges)

    assert asyncio.run(edges_read()) < 3000


@only("postgres")
def test_every_command_and_no_trace_of_the_password(database, tmp_path, monkeypatch, scan_takes):
    monkeypatch.chdir(tmp_path)
    source, deepest = database.graph(list(GRAPH.edges)), max(CORES.values())
    (tmp_path / "outcomes.csv").write_text("vertex,y\n" + "".join(f"{v},{v}\n" for v in GRAPH))
    design = "-k", 1, "-p", 0.5, "--trials", 20
    commands = [
        ("core", source, 0, "--certificate", "proof.json"),
        ("verify", "proof.json", source),
        ("estimate", source, 0, "--induced"),
        ("community", source, 0, "-o", "around.graphml"),
        ("exposure", source, 0, *design),
        ("sample", source, "--size", 30, "--summary", "summary.json"),
        ("innermost", source, "-o", "innermost.gexf"),
        ("cluster", source, "--seed", 1, "-p", 0.5, "-o", "arms.csv"),
        ("effect", source, "--assignment", "arms.csv", "--outcomes", "outcomes.csv", *design),
        ("cache", "info"),
    ]
    for command in commands:
        result = run(*command)
        assert result.exit_code == 0, result.stderr
        assert not SECRET.search(result.output)
    innermost = localcore.innermost(source)
    assert (innermost.lower, innermost.upper) == (deepest, deepest)
    assert {int(row["vertex"]): row["upper"] for row in rows("core", source, "--all")} == CORES
    for path in tmp_path.rglob("*"):
        content = path.read_text("latin-1") if path.is_file() else ""
        assert not SECRET.search(f"{path.name} {content}"), path


@pytest.mark.parametrize(
    ("database", "variable"),
    [("postgres", "PGPASSWORD"), ("mysql", "MYSQL_PWD"), ("bolt", "NEO4J_PASSWORD")],
    indirect=["database"],
)
def test_a_wrong_password_and_one_from_the_environment(database, variable, monkeypatch):
    source = database.graph(TRIANGLE)
    result = run("core", source.replace(quote(PASSWORD, safe=""), "hunter2"), 1)
    assert (result.exit_code, variable in result.stderr) == (1, True)
    assert not SECRET.search(result.output)
    monkeypatch.setenv(variable, PASSWORD)
    database.source = split_passwords(source)[0]
    assert cores(database, [1], {"scan": "never"}) == [2]


@pytest.mark.parametrize("scheme", ["postgresql+psycopg2", "mysql+pymysql", "bolt"])
@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("me:hunter2@127.0.0.1:{port}/db", "server is running"),
        ("me@127.0.0.1:{port}/db?password=hunter2", "server is running"),
        ("me:hunter2/x@127.0.0.1:{port}/db", "%2F"),
        ("me:hunter2#x@127.0.0.1:{port}/db", "%23"),
        ("me:hunter2@127.0.0.1:port/db", "URL|port"),
    ],
)
def test_an_address_that_leads_nowhere(scheme, rest, cause):
    with pytest.raises(LocalcoreError, match=cause) as caught:
        localcore.core_numbers(f"{scheme}://{rest.format(port=free_port())}", [1])
    assert not SECRET.search(f"{caught.value} {caught.value.__cause__}")


def test_a_server_that_never_answers():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        source = f"mysql://me@127.0.0.1:{listener.getsockname()[1]}/db"
        with pytest.raises(SourceError, match=r"timed out.*--timeout"):
            localcore.core_numbers(source, [1], options={"timeout": 0.1})


def test_a_missing_driver(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(LocalcoreError, match=r"pip install '\.\[postgres\]'"):
        localcore.core_numbers("postgresql://127.0.0.1/db", [1])


@only("postgres", "mysql", "mariadb")
@pytest.mark.parametrize("seconds", [1e-9, 1e6])
async def test_a_dropped_connection(database, scan_takes, seconds, cache_dir):
    scan_takes(seconds)
    source = database.graph([*TRIANGLE, (8, 9)])
    async with localcore.Estimator(source, options=database.options) as graph:
        assert (await graph.core(1, max_fetches=9)).lower == 2
        database.drop_connections()
        for _ in range(2):
            with pytest.raises(SourceError, match="connection was lost"):
                await graph.core(8)
        assert not copies(cache_dir)
        await graph.invalidate()
        assert (await graph.core(8)).upper == 1


@pytest.mark.parametrize(
    ("database", "where"),
    [
        ("postgres", "pg_sleep(a * 60) IS NULL"),
        *((kind, "SLEEP(a * 60)") for kind in ("mysql", "mariadb")),
    ],
    indirect=["database"],
)
async def test_a_timeout_ends_the_query_on_the_server(database, where):
    options = database.options | {"where": where, "timeout": 1}
    with pytest.raises(SourceError, match=r"timed out.*--timeout"):
        async with localcore.Estimator(database.graph(TRIANGLE), options=options) as graph:
            await graph.core(1)
    database.run("DROP TABLE edges")  # A query that still ran would hold this up.
