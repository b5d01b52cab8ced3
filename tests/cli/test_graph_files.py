"""GEXF, GraphML and edge lists going out, as networkx, igraph and localcore read them back."""

import csv
import json
import sqlite3
from contextlib import closing

import igraph
import networkx as nx
import pytest
from aiohttp import web

from localcore.testing import serve
from localcore.testing.loopback import LoopbackServer
from tests.cli.running import LESMIS, rows, run
from tests.reference import out_cores

ARCS = nx.relabel_nodes(nx.gnp_random_graph(25, 0.25, seed=3, directed=True), "v{}".format)
READERS = {".gexf": nx.read_gexf, ".graphml": nx.read_graphml}
DIRECTIONS = ["either", "mutual", "out", "in"]

each_format = pytest.mark.parametrize("suffix", READERS)


class Followers(LoopbackServer):
    async def handle(self, request):
        _, side, vertex = request.path.split("/")
        return web.json_response(list((ARCS.succ if side == "out" else ARCS.pred)[vertex]))


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    nx.write_edgelist(ARCS, folder / "arcs.txt", data=False)
    with Followers() as server:
        (folder / "api.toml").write_text(
            f'version = 1\nbase_url = "{server.origin}"\n[limits]\nrate = 10000\n'
            '[outgoing]\nurl = "/out/{id}"\n[incoming]\nurl = "/in/{id}"\n'
        )
        yield {"file": folder / "arcs.txt", "api": folder / "api.toml"}


def written(path, *arguments):
    result = run(*arguments, "-o", path)
    assert result.exit_code == 0, result.stderr
    return READERS[path.suffix.lower()](path)


def cores_under(direction):
    if direction in ("out", "in"):
        return out_cores(ARCS if direction == "out" else ARCS.reverse())
    return nx.core_number(ARCS.to_undirected(reciprocal=direction == "mutual"))


def arcs_under(direction, vertices):
    arcs = set(ARCS.subgraph(vertices).edges)
    return {(u, v) for u, v in arcs if direction != "mutual" or (v, u) in arcs}


@each_format
def test_a_files_innermost_core(tmp_path, suffix):
    core = nx.k_core(novel := nx.les_miserables_graph())
    found = written(tmp_path / f"core{suffix.upper()}", "innermost", LESMIS)
    assert not found.is_directed() and not found.is_multigraph()
    assert nx.utils.edges_equal(found.edges, core.edges)
    bounds = {"lower": 9, "upper": 9, "exact": True, "whole": True, "status": "ok"}
    assert dict(found.nodes) == {v: bounds | {"label": v, "degree": len(novel[v])} for v in core}


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(
    ("source", "limit"), [("file", []), ("file", ["--max-fetches", 24]), ("api", [])]
)
def test_arcs_keep_their_directions(sources, tmp_path, source, limit, direction):
    flags, cores = ["--direction", direction, *limit], cores_under(direction)
    vertex = max(cores, key=cores.get)
    for command, name in ("community", "g.gexf"), ("innermost", "g.graphml"):
        found = written(tmp_path / name, command, sources[source], vertex, *flags)
        whole = {v for v, is_whole in found.nodes(data="whole") if is_whole}
        assert found.is_directed() and not found.is_multigraph() and len(whole) > 2
        assert arcs_under(direction, whole) <= set(found.edges) <= arcs_under(direction, found)
        assert all(n["lower"] <= cores[v] <= n.get("upper", 99) for v, n in found.nodes.items())


@pytest.mark.parametrize("graph", [ARCS, ARCS.to_undirected()])
def test_a_file_that_says_it_is_directed_keeps_its_arcs_unasked(tmp_path, graph):
    (tmp_path / "g.json").write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    nx.write_graphml(graph, tmp_path / "g.graphml")
    for name in "g.json", "g.graphml":
        found = written(tmp_path / "core.gexf", "innermost", tmp_path / name)
        assert found.is_directed() == graph.is_directed()
        assert found.edges == graph.subgraph(found).edges


def test_directions_that_are_lost_without_a_cache_are_warned_of(sources, tmp_path):
    crawl = ["innermost", sources["api"], "v0", "--max-fetches", 6, "-o", tmp_path / "g.gexf"]
    assert "drop --no-cache" in run(*crawl, "--no-cache").stderr
    assert "warning" not in run(*crawl).stderr


def test_a_tables_arcs_keep_their_directions(tmp_path):
    duckdb = pytest.importorskip("duckdb")
    for name, driver in ("g.db", sqlite3), ("g.duckdb", duckdb):
        with closing(driver.connect(tmp_path / name)) as database:
            database.execute("create table arcs (source text, target text)")
            database.execute(f"insert into arcs values {str(list(ARCS.edges))[1:-1]}")
            database.commit()
        found = written(tmp_path / "g.gexf", "innermost", tmp_path / name, "--direction", "either")
        assert len(found) > 2 and set(found.edges) == arcs_under("either", found)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_an_exported_crawl_has_true_arcs_and_says_what_is_missing(sources, tmp_path, direction):
    read, crawl = list(ARCS)[:6], [sources["api"], "--direction", direction]
    rows("estimate", *crawl, *read, "--delta", 0)
    ends = {"out": slice(0, 1), "in": slice(1, 2)}.get(direction, slice(2))
    arcs = {arc for arc in arcs_under(direction, ARCS) if set(arc[ends]) & set(read)}
    listed = [(row["source"], row["target"]) for row in rows("cache", "export", *crawl)]
    assert sorted(listed) == sorted(arcs)
    found = written(tmp_path / "crawl.graphml", "cache", "export", *crawl)
    assert set(found.edges) == arcs
    assert {v for v, is_whole in found.nodes(data="whole") if is_whole} == set(read)
    for row in rows("core", *crawl, "--all", "--offline"):
        assert all(found.nodes[row["vertex"]].get(key) == row[key] for key in ("lower", "upper"))
    said = run("cache", "export", *crawl, "-q").stderr
    assert f"{len(found) - 6} of its {len(found)} vertices" in said and "--all --offline" in said


def test_a_whole_crawl_is_exported_without_a_warning_and_a_guarded_id_comes_back(tmp_path):
    with serve(nx.complete_graph(["@a", "b", "c"])) as server:
        rows("estimate", server.url, "@a", "b", "c", "--delta", 0)
    assert run("cache", "export", server.url, "-q").stderr == ""
    assert not written(tmp_path / "x.gexf", "cache", "export", server.url).is_directed()
    assert "apostrophe" in run("cache", "export", server.url, "-o", tmp_path / "x.csv").stderr
    assert rows("core", tmp_path / "x.csv", "@a")[0]["lower"] == 2


@each_format
def test_odd_ids(tmp_path, suffix):
    kept = ["a&b", "<c>", "d\"e'", "two\r\nlines", " tab\t", "東京 😀", "]]>", r"bell\x07"]
    with serve(nx.star_graph(["hub", *kept, "bell\a", "\uffff"])) as server:
        result = run(
            "innermost", server.url, "hub", "--max-fetches", 1, "-o", tmp_path / f"g{suffix}"
        )
    assert "respelt (2)" in result.stderr
    found = READERS[suffix](tmp_path / f"g{suffix}")
    assert set(found["hub"]) == {*kept, r"bell\x07 (2)", r"\uffff"}
    assert all(label == v for v, label in found.nodes(data="label"))


def test_other_readers_agree(tmp_path):
    for name in "g.graphml", "g.gexf":
        written(tmp_path / name, "community", LESMIS, "Valjean")
        found = {row["vertex"]: row["lower"] for row in rows("core", tmp_path / name, "--all")}
        assert found == nx.core_number(nx.k_core(nx.les_miserables_graph(), 8))
    peer = igraph.Graph.Read_GraphML(str(tmp_path / "g.graphml"))
    assert peer.coreness() == peer.vs["lower"]


def test_an_empty_group_and_a_format_that_overrides_the_suffix(tmp_path):
    assert len(written(tmp_path / "g.gexf", "community", LESMIS, "Myriel", "-k", 9)) == 0
    run("innermost", LESMIS, "-o", tmp_path / "g.gexf", "--format", "csv")
    assert len(list(csv.DictReader((tmp_path / "g.gexf").read_text().splitlines()))) == 12
