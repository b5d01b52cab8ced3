"""`localcore extract`, and `core --at-least A,B`."""

import csv
import datetime
import gzip
import json
import sqlite3
from contextlib import closing
from decimal import Decimal

import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.cli.running import LESMIS, rows, run
from tests.two_sided import filtered, members, ratings

FILTER = "--bipartite", "-k", "3,4", "--edges"


@pytest.fixture
def lesmis():
    return nx.from_pandas_edgelist(pd.read_csv(LESMIS))


def extracted(source, target, *flags):
    result = run("extract", source, *flags, "-o", target)
    assert result.exit_code == 0, result.stderr
    return target


def test_the_deepest_core_and_the_summary(lesmis):
    found, layers = rows("extract", LESMIS), nx.onion_layers(lesmis)
    expected = [
        {"vertex": v, "core": 9, "component": 1, "layer": layers[v]} for v in nx.k_core(lesmis)
    ]
    assert sorted(found, key=str) == sorted(expected, key=str)
    said, cores = run("extract", LESMIS, "-k", 10).stderr, list(nx.core_number(lesmis).values())
    assert "; ".join(f"{k}: {cores.count(k)}" for k in sorted({*cores})) in said
    assert "the 10-core is empty; the deepest is the 9-core" in said


@pytest.mark.parametrize("read", [nx.read_gexf, nx.read_graphml])
def test_graph_files(tmp_path, lesmis, read):
    graph = read(extracted(LESMIS, tmp_path / read.__name__.replace("_", "."), "-k", 7))
    assert set(map(frozenset, graph.edges)) == set(map(frozenset, nx.k_core(lesmis, 7).edges))
    for name, values in ("core", nx.core_number(lesmis)), ("layer", nx.onion_layers(lesmis)):
        assert dict(graph.nodes(data=name)) == {v: values[v] for v in graph}


def test_a_source_that_is_no_table_gives_its_true_arcs(tmp_path):
    graph = nx.relabel_nodes(nx.gnm_random_graph(30, 70, 1, directed=True), "v{}".format)
    nx.write_graphml(graph, tmp_path / "g.graphml")
    found = rows("extract", tmp_path / "g.graphml", "-k", 3, "--edges")
    expected = graph.subgraph(nx.k_core(graph.to_undirected(), 3)).edges
    assert sorted((row["source"], row["target"]) for row in found) == sorted(expected)


@pytest.mark.parametrize(
    ("name", "header", "form"),
    [
        ("r.csv", "user,item,stars,note\r\n", '{},{},{},"=1+1, ""so""' + "\r\n" * 30 + 'then"\r\n'),
        ("r.csv", "user;item;stars\n", "{}.0; {};{}\n"),
        ("r.csv", '"user","item","stars","seen"\n', '"u{}","i{}",{},NA\n'),
        ("r.tsv", "user\titem\tstars\n", "{}\t{}\t{}0\r"),
        ("r.dat", "", "{}::{}::{}::978300760\n"),
        ("r.txt", "", "{} {} {{'weight': {}, 'a': 'b c'}}\n"),
        ("r.jsonl", "", '{{"user": {}, "item": {},  "stars": {}, "a": ["\\n"], "data": {{}}}}\n'),
    ],
)
def test_lines_are_copied_unchanged(tmp_path, name, header, form):
    frame = pd.concat([ratings(3)] * (24 if "note" in header else 1))  # A note spans two blocks.

    def text(frame):
        return (header + "".join(map(form.format, frame.user, frame.item, frame.stars))).encode()

    (source := tmp_path / f"{name}.gz").write_bytes(gzip.compress(text(frame).rstrip(), 1))
    users, items = members(list(zip(frame.user[:300], frame.item[:300], strict=True)), 3, 4)
    kept = frame[frame.user.isin(users) & frame.item.isin(items)]
    copied = extracted(source, tmp_path / name, *FILTER).read_bytes()
    assert copied.rstrip() == text(kept).rstrip()


def test_records_with_an_odd_key_are_not_cut(tmp_path):
    lines = ['{"source": 1, "target": 2}'] * 1000 + ['{"source": 2, "target": 3, "late": 1}']
    (source := tmp_path / "e.jsonl").write_text("\n".join(lines))
    assert rows("extract", source, "--edges") == list(map(json.loads, lines))
    result = run("extract", source, "--edges", "--format", "csv")
    assert (result.exit_code, "would lose it; write a .jsonl" in result.stderr) == (2, True)


def test_comments_loops_and_lists(tmp_path):
    lines = ["# by hand", "source,target", "a,b;x", "a,a", "# more", "", "b,c", "x,y", "c,a", "c,"]
    (source := tmp_path / "e.csv").write_text("\n".join(lines))
    result = run("extract", source, "--split", ";", "--edges")
    assert result.stdout.split() == ["source,target", "a,b;x", "b,c", "c,a"]


@pytest.mark.parametrize("kind", ["csv", "jsonl", "xlsx", "parquet", "db"])
def test_every_table_gives_every_format(tmp_path, kind):
    frame, source = ratings(2), tmp_path / f"in.{kind}"
    frame["note"] = [f"00{at}" for at in frame.index]
    with closing(sqlite3.connect(tmp_path / "in.db")) as database:
        frame.to_sql("ratings", database, index=False)
    frame.to_json(tmp_path / "in.jsonl", orient="records", lines=True)
    if write := {"csv": frame.to_csv, "xlsx": frame.to_excel, "parquet": frame.to_parquet}.get(
        kind
    ):
        write(source, index=False)
    readers = {
        "tsv": lambda path: pd.read_csv(path, sep="\t", dtype=str),
        "jsonl": lambda path: pd.DataFrame(map(json.loads, path.read_text().splitlines())),
        "parquet": pd.read_parquet,
    }
    for suffix, read in readers.items():
        found = read(extracted(source, tmp_path / f"out.{suffix}", *FILTER))
        found = found if suffix == "parquet" else found.astype(frame.dtypes)
        pd.testing.assert_frame_equal(found, filtered(frame, 3, 4).reset_index(drop=True))


def test_parquet_takes_unsigned_numbers_and_exponents(tmp_path):
    records = [{"source": 1, "target": 2, "hash": 2**64 - 1}, {"source": 2, "target": 3, "hash": 5}]
    (tmp_path / "a.json").write_text(json.dumps(records))
    (tmp_path / "b.csv").write_text("source,target,p\n1,2,1e-07\n2,3,0.5\n")
    a, b = (
        pq.read_table(extracted(tmp_path / name, tmp_path / f"{name}.parquet", "--edges"))
        for name in ("a.json", "b.csv")
    )
    assert list(map(int, a["hash"].to_pylist())) == [2**64 - 1, 5]
    assert b["p"].to_pylist() == [1e-07, 0.5]


def test_parquet_keeps_its_types(tmp_path):
    frame, when = ratings(4), datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC)
    table = pa.table(
        {
            "user": pa.array(frame.user, pa.int32()),
            "item": frame.item,
            "when": [when] * len(frame),
            "paid": [Decimal("1.50")] * len(frame),
            "tags": [["a", str(at)] for at in frame.index],
        }
    )
    (folder := tmp_path / "parts").mkdir()
    pq.write_table(table[:100], folder / "0.parquet")
    pq.write_table(table[100:], folder / "1.parquet")
    found = pq.read_table(extracted(folder, tmp_path / "out.parquet", *FILTER))
    assert found.schema.types == table.schema.types
    assert found.to_pylist() == table.take(list(filtered(frame, 3, 4).index)).to_pylist()
    assert rows("extract", folder, *FILTER)[0]["paid"] == "1.50"


def test_cells_from_another_kind_of_table_are_guarded(tmp_path):
    frame = pd.DataFrame({"source": [*"abc"], "target": [*"bca"], "note": ["=1+1"] * 3})
    frame.to_parquet(tmp_path / "e.parquet")
    text = extracted(tmp_path / "e.parquet", tmp_path / "e.csv", "--edges").read_text()
    assert {row["note"] for row in csv.DictReader(text.splitlines())} == {"'=1+1"}


def test_an_empty_core_keeps_the_header_and_the_source_is_safe(tmp_path):
    target = extracted(LESMIS, tmp_path / "none.csv", "-k", 99, "--edges")
    assert target.read_text() == "source,target\n"
    result = run("extract", target, "--edges", "-o", target)
    assert (result.exit_code, "would overwrite" in result.stderr) == (2, True)


def test_the_picture_names_the_core_and_counts_each_shell(tmp_path):
    extracted(LESMIS, tmp_path / "rows.csv", "-k", 8, "--plot", tmp_path / "rings.svg")
    picture = (tmp_path / "rings.svg").read_text()
    for words in "The 8-core, in colour: 20 of 77 vertices", "<!-- 18 -->", "Valjean":
        assert words in picture


@pytest.mark.parametrize("kind", ["csv", "db"])
def test_membership_and_the_hint_for_a_bare_id(tmp_path, kind):
    frame, source = ratings(5), tmp_path / f"r.{kind}"
    frame.to_csv(tmp_path / "r.csv", index=False)
    with closing(sqlite3.connect(tmp_path / "r.db")) as database:
        frame.to_sql("ratings", database, index=False)
    kept = filtered(frame, 3, 4)
    inside, outside = min(kept.user), min({*frame.item} - {*kept.item})
    call = "core", source, "--bipartite", "--at-least", "3,4"
    found = rows(*call, f"L{inside}", f"R{outside}")
    assert [list(row) for row in found] == [["vertex", "degree", "member", "fetches", "status"]] * 2
    assert [row["member"] for row in found] == [True, False]
    said = run(*call, f"L{inside}", "1").stderr
    assert "did you mean 'L1' or 'R1'?" in said
    assert f"in the (3, 4)-core? yes: L{inside}" in said
    result = run(*call, "L1", "--certificate", tmp_path / "proof.json")
    assert (result.exit_code, "has no proof" in result.stderr) == (2, True)


def test_a_row_that_would_lose_cells_leaves_the_old_output(tmp_path):
    source, target = tmp_path / "e.csv", tmp_path / "out.tsv"
    source.write_text("u,v\n" + "a,b\nb,c\n".replace("b", "b" * 200) * 1500 + "c,a,late\n")
    target.write_text("precious")
    result = run("extract", source, "--columns", "u,v", "--edges", "-o", target)
    assert (result.exit_code, "more cells than its 2 columns" in result.stderr) == (1, True)
    assert target.read_text() == "precious"
