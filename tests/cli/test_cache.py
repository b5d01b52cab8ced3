import os
import shutil

import networkx as nx
import pytest

from localcore.testing import serve
from tests.cli.running import LESMIS, rows, run, start

KARATE = nx.relabel_nodes(nx.karate_club_graph(), "member {}".format)


@pytest.fixture
def crawl():
    with serve(KARATE) as server:
        rows("estimate", server.url, *KARATE, "--delta", 0)
        server.log.clear()
        yield server
        assert not server.log, "the cache commands send no request"


@pytest.fixture
def indexed(tmp_path):
    path = shutil.copy(LESMIS, tmp_path / "g.csv")
    rows("core", path, "Valjean")
    return path


def stored():
    return {(row["kind"], row["source"]) for row in rows("cache", "info")}


def test_info_counts_lists_and_names_sources(crawl, indexed):
    (memo,) = [row for row in rows("cache", "info") if row["source"] == crawl.origin]
    assert memo["lists"] == len(KARATE)
    assert ("index", str(indexed)) in stored()


def test_an_absent_cache_is_empty_and_is_not_created(cache_dir):
    assert rows("cache", "info") == []
    assert run("cache", "clear").exit_code == 0
    assert not cache_dir.exists()


def test_an_empty_export_is_an_error_that_replaces_nothing(crawl, indexed):
    result = run("cache", "export", crawl.url + "?other", "-o", indexed)
    assert result.exit_code == 1
    assert "no edges are stored" in result.stderr
    assert indexed.read_bytes() == LESMIS.read_bytes()


def test_clearing_one_source_leaves_the_others(crawl, indexed):
    run("cache", "clear", crawl.url + "?other")
    assert ("memo", crawl.origin) in stored()
    run("cache", "clear", crawl.url, "--yes")
    assert {source for _, source in stored()} == {str(indexed)}
    indexed.unlink()
    run("cache", "clear", indexed)
    assert stored() == set()


def test_clear_deletes_only_what_localcore_wrote(crawl, indexed, cache_dir):
    mine = [cache_dir / name for name in ("notes", "index/source", "memo/mine/cache.db")]
    mine.append(cache_dir / "index" / ("0" * 32) / "thesis.tex")
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_text("precious")
    assert "34 fetched lists" in run("cache", "clear", "--yes").stderr
    assert {path for path in cache_dir.rglob("*") if path.is_file()} == set(mine)


@pytest.mark.parametrize("names_source", [False, True])
def test_with_no_terminal_paid_lists_go_only_with_yes(crawl, indexed, names_source):
    before = stored()
    result = run("cache", "clear", *[crawl.url] * names_source)
    assert result.exit_code != 0 and "34 fetched lists, pass --yes" in result.stderr
    assert stored() == before


@pytest.mark.parametrize("name", ["good.csv", "good.parquet"])
def test_rows_that_are_all_missing_replace_no_file(tmp_path, name):
    path = tmp_path / name
    run("core", LESMIS, "--all", "-o", path)
    good = path.read_bytes()
    result = run("core", LESMIS, "Valjaen", "nobody", "-o", path)
    assert (result.exit_code, path.read_bytes()) == (1, good)
    assert f"{path} is left as it was" in result.stderr


def test_missing_rows_are_written_in_order_once_a_row_has_an_answer(tmp_path):
    (path := tmp_path / "rows.csv").write_text("old")
    with serve(KARATE) as server:
        run("core", server.url, "nobody", "member 0", "-o", path)
    assert [line.split(",")[0] for line in path.read_text().splitlines()] == [
        "vertex",
        "nobody",
        "member 0",
    ]


def test_a_terminal_is_asked_before_paid_lists_go(crawl):
    keyboard, stdin = os.openpty()
    os.write(keyboard, b"n\n")
    process = start("cache", "clear", stdin=stdin)
    assert "Delete 34 fetched lists?" in process.communicate(timeout=30)[1]
    assert process.returncode == 1
    assert stored() == {("memo", crawl.origin)}
    os.close(keyboard)
    os.close(stdin)
