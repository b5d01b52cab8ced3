"""Copies and passwords: no copy under a budget, none that outlasts `clear`, and no echo."""

import pytest

import localcore
from localcore.errors import UsageError
from tests.adapters.databases.servers.databases import only
from tests.cli.running import LESMIS, rows, run
from tests.servers import free_port

TRIANGLE = [(1, 2), (2, 3), (3, 1)]


@only("postgres")
def test_no_job_on_every_vertex_scans_under_a_budget_for_each(database, cache_dir):
    source = database.graph(TRIANGLE)
    for command, *rest in [
        ("core", "--all"),
        ("estimate", "--all"),
        ("sample",),
        ("cluster", "--all", "--seed", 1),
        ("exposure", "--all", "-k", 1, "-p", 0.5),
    ]:
        assert "a fetch budget rules out" in run(command, source, *rest, "--max-fetches", 9).stderr
    with pytest.raises(UsageError, match="a fetch budget rules out"):
        localcore.core_numbers(source, max_fetches=9)
    assert not list(cache_dir.glob("index/*/*.index"))
    found = localcore.core_numbers(source, max_fetches=9, options={"scan": "always"})
    assert [row.upper for row in found] == [2, 2, 2]


@only("postgres")
def test_clear_takes_every_condition_and_needs_no_table(database, cache_dir):
    source = database.graph(TRIANGLE)
    run("core", source, "--all")
    run("core", source, 1, "--where", "a < 3", "--scan", "never")
    assert len(list(cache_dir.glob("memo/*"))) == 2
    database.run("DROP TABLE edges")
    assert "deleted" in run("cache", "clear", source).stderr
    assert not [*cache_dir.glob("index/*"), *cache_dir.glob("memo/*")]


@pytest.mark.parametrize("scheme", ["mysql", "bolt"])
def test_clear_needs_no_server(scheme):
    result = run("cache", "clear", f"{scheme}://127.0.0.1:{free_port()}/db")
    assert (result.exit_code, "nothing to delete" in result.stderr) == (0, True)


@pytest.mark.parametrize(
    "source",
    [
        "jdbc:postgresql://127.0.0.1/db?user=me&password=hunter2",
        "host=127.0.0.1 user=me password=hunter2",
        "Server=127.0.0.1;Uid=me;Pwd=hunter2",
        "postgresql:/me:hunter2@127.0.0.1/db",
        " postgresql://me:hunter2@127.0.0.1/db",
        "me:hunter2@127.0.0.1/db",
    ],
)
def test_another_kind_of_connection_string_is_not_repeated(source):
    with pytest.raises(UsageError, match="SCHEME://USER@HOST") as caught:
        localcore.core_numbers(source, [1])
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    "url", ["mysql://me:hunter2@127.0.0.1", "mysql://127.0.0.1?password=hunter2"]
)
def test_a_url_in_the_wrong_place_is_repeated_without_its_password(url):
    for command in ("cache", "info", url), ("verify", url, LESMIS):
        said = run(*command).stderr
        assert "127.0.0.1" in said and "hunter2" not in said


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@127.0.0.1/db",
        "mysql://me:hunter2/x@127.0.0.1/db",
        "bolt://127.0.0.1?password=hunter2",
        "http://me:hunter2@127.0.0.1/{id}",
        "http://127.0.0.1/friends/{id}?api_key=hunter2",
    ],
)
def test_a_url_with_a_secret_is_not_taken_for_a_vertex(url, cache_dir):
    for command in "core", "estimate", "innermost", "community", "cluster":
        result = run(command, LESMIS, url)
        assert (result.exit_code, "SOURCE comes first" in result.stderr) == (2, True)
        assert "hunter2" not in result.output
    assert not cache_dir.exists()


def test_other_urls_are_vertices(tmp_path):
    urls = ["ftp://guest:guest@127.0.0.1/@me?key=1", "mysql://me@127.0.0.1/db"]
    (tmp_path / "g.csv").write_text("source,target\n" + ",".join(urls))
    assert [row["upper"] for row in rows("core", tmp_path / "g.csv", *urls)] == [1, 1]


def test_a_file_given_as_a_url():
    assert "drop the sqlite://" in run("core", "sqlite:///graph.db", 1).stderr
