"""An exported crawl says which lists are unread, and is not taken for a whole graph."""

import contextlib
import sqlite3

import networkx as nx
import pandas as pd
import pytest

import localcore
from localcore import Estimator, PartialGraph, SourceError
from localcore.testing import serve
from tests.cli.running import rows, run

LESMIS = nx.les_miserables_graph()
TABLES = {
    "txt": lambda path: pd.read_csv(path, sep="\t"),
    "tsv": lambda path: pd.read_csv(path, sep="\t"),
    "csv": pd.read_csv,
    "jsonl": lambda path: pd.read_json(path, lines=True),
    "parquet": pd.read_parquet,
}
every_format = pytest.mark.parametrize("suffix", [*TABLES, "graphml", "gexf"])


@pytest.fixture
def partial():
    with serve(LESMIS) as server:
        rows("core", server.url, "Valjean", "--total-fetches", 10)
    return server


def exported(server, path):
    assert run("cache", "export", server.url, "-o", path).exit_code == 0
    return path


@every_format
def test_part_of_a_crawl_is_read_back_only_if_the_user_accepts_it(partial, tmp_path, suffix):
    path = exported(partial, tmp_path / f"crawl.{suffix}")
    result = run("core", path, "Valjean")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "unread" in result.stderr and "--allow-short" in result.stderr
    seen = nx.Graph(LESMIS.edges(partial.requests_by_vertex))
    found = {row["vertex"]: row["lower"] for row in rows("core", path, "--all", "--allow-short")}
    assert found == nx.core_number(seen)


@pytest.mark.parametrize("suffix", TABLES)
def test_pandas_finds_which_lists_are_unread(partial, tmp_path, suffix):
    frame = TABLES[suffix](exported(partial, tmp_path / f"crawl.{suffix}"))
    assert list(frame) == ["source", "target", "unread"]
    for end in "source", "target":
        is_unread = frame["unread"].isin([f"{end}_list", "both_lists"])
        assert is_unread.equals(~frame[end].isin(list(partial.requests_by_vertex)))


def test_the_mark_holds_in_a_frame_a_database_and_with_named_columns(partial, tmp_path):
    frame = pd.read_csv(path := exported(partial, tmp_path / "crawl.csv"))
    with contextlib.closing(sqlite3.connect(tmp_path / "crawl.db")) as database:
        frame.to_sql("edges", database, index=False)
    frame.to_csv(tmp_path / "bare.csv", header=False, index=False)
    for source in frame, path, tmp_path / "crawl.db", tmp_path / "bare.csv":
        for options in {}, {"columns": "1,2"}:
            with pytest.raises(SourceError, match="part of a crawl"):
                localcore.core_numbers(source, ["Valjean"], options=options)
        assert localcore.core_numbers(source, ["Valjean"], options={"allow_short": True})[0].exact


def test_another_column_of_that_name_is_no_mark():
    frame = pd.DataFrame({"source": [*"abcd"], "target": [*"bcda"], "unread": ["yes", "no"] * 2})
    assert localcore.core_numbers(frame, ["a"])[0].lower == 2


@every_format
def test_a_whole_crawl_is_a_graph_file(tmp_path, suffix):
    with serve(LESMIS) as server:
        rows("estimate", server.url, *LESMIS, "--delta", 0)
    path = exported(server, tmp_path / f"crawl.{suffix}")
    assert {r["vertex"]: r["lower"] for r in rows("core", path, "--all")} == nx.core_number(LESMIS)
    if suffix == "txt":
        assert nx.utils.edges_equal(nx.read_edgelist(path).edges, LESMIS.edges)


@pytest.mark.parametrize("suffix", ["txt", "graphml", "gexf"])
@pytest.mark.parametrize(("direction", "other"), [("out", "in"), ("in", "out")])
def test_a_whole_crawl_of_one_side_is_read_back_only_so(tmp_path, suffix, direction, other):
    flags, path = ["--direction", direction], tmp_path / f"crawl.{suffix}"
    with serve(lambda v: [(v + 1) % 7, (v + 2) % 7], parse_id=int) as server:
        rows("estimate", server.url, *range(7), "--delta", 0, *flags)
    assert run("cache", "export", server.url, "-o", path, *flags).exit_code == 0
    assert {row["upper"] for row in rows("core", path, "--all", *flags)} == {2}
    for wrong in [], ["--direction", other]:
        result = run("core", path, "--all", *wrong)
        assert result.exit_code == 1 and f"--direction {direction}" in result.stderr
    assert {row["upper"] for row in rows("core", path, "--all", "--allow-short")} == {4}


def test_a_list_that_may_be_capped_is_unread():
    with serve(nx.star_graph(10)) as server:
        rows("estimate", server.url, *range(11), "--delta", 0)
    found = rows("cache", "export", server.url)
    assert {row["unread"] for row in found} <= {"source_list", "target_list"} and len(found) == 10


@pytest.mark.parametrize("suffix", ["csv", "graphml"])
def test_the_edges_of_a_source_that_is_not_believed_can_be_saved(tmp_path, suffix):
    with serve(lambda v: [(v + 1) % 7, (v + 2) % 7], parse_id=int) as server:
        assert "looks directed" in run("core", server.url, *range(7)).stderr
    path = exported(server, tmp_path / f"crawl.{suffix}")
    assert "part of a crawl" in run("core", path, "0").stderr
    assert rows("core", path, "0", "--allow-short")[0]["lower"] >= 2


async def test_a_networkx_export_is_marked_too(partial, tmp_path):
    async with Estimator(partial.url, offline=True) as graph:
        seen = await graph.export()
    assert {v for v, whole in seen.nodes(data="whole") if whole} == {*partial.requests_by_vertex}
    (known := PartialGraph()).add("Valjean", LESMIS["Valjean"])
    nx.write_graphml(seen, tmp_path / "seen.graphml")
    nx.write_gexf(seen, tmp_path / "seen.gexf")
    for source in seen, known.export(), tmp_path / "seen.graphml", tmp_path / "seen.gexf":
        with pytest.raises(SourceError, match="part of a crawl"):
            localcore.core_numbers(source, ["Valjean"])


async def test_a_networkx_export_of_one_side_is_marked():
    out = {"direction": "out"}
    async with Estimator(lambda v: [(v + 1) % 7, (v + 2) % 7], options=out) as graph:
        await graph.core(0)
        seen = await graph.export()
    assert localcore.core_numbers(seen, [0], options=out)[0].upper == 2
    with pytest.raises(SourceError, match="--direction out"):
        localcore.core_numbers(seen, [0])
