"""Parquet, folders and globs of parts, and `where`."""

import csv
import datetime
import gzip
import random
import sqlite3
import uuid
from decimal import Decimal

import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import localcore
from localcore.errors import SourceError, UsageError
from localcore.testing import AdapterContract
from localcore_adapters.files import open_source
from localcore_adapters.files.readers import parquet
from tests.adapters.files.helpers import attempt, edge_set, edges, load, write
from tests.cli.running import rows, run

NAMES = ["src", "dst", "weight", "kind", "day", "year"]


def table(spell=int):
    rng = random.Random(1)
    return [
        (
            *(spell(end) for end in pair),
            rng.choice([1, 2, 3.5, None]),
            rng.choice(["a", "b, c", None]),
            datetime.date(2020, rng.randint(1, 12), 1),
            rng.randint(2019, 2021),
        )
        for pair in nx.karate_club_graph().edges
    ]


def save(path, found, names=NAMES):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".parquet":
        columns = [[row[at] for row in found] for at in range(len(names))]
        pq.write_table(pa.table(columns, names=names), path, row_group_size=11)
    else:
        with (gzip.open if path.suffix == ".gz" else open)(path, "wt", encoding="utf-8") as file:
            csv.writer(file).writerows([names, *found] if names else found)
    return path


def as_spark(folder, found, suffix):
    for year in {row[-1] for row in found}:
        some = [row[:-1] for row in found if row[-1] == year]
        for number in range(2):
            part = save(
                folder / f"year={year}" / f"part-{number}{suffix}", some[number::2], NAMES[:-1]
            )
            part.with_name(f".{part.name}.crc").write_bytes(b"crc\0")
    (folder / "_SUCCESS").write_text("{}")
    return folder


class TestParquet(AdapterContract):
    def source(self, graph, folder):
        path = save(folder / "edges.parquet", graph.edges, ["source", "target"])
        return open_source(path, {"ignore_case": False})


class TestParts(AdapterContract):
    def source(self, graph, folder):
        for number in range(3):
            save(folder / "g" / f"{number}.csv", list(graph.edges)[number::3], ["source", "target"])
        return open_source(str(folder / "g" / "*.csv"), {"ignore_case": False})


CONDITIONS = [
    "year >= 2020 AND weight > 1",
    "kind = 'b, c' OR \"weight\" IS NULL",
    "day < '2020-06-01' AND year % 2 = 1",
    "1 = 0",
]


@pytest.mark.parametrize(
    ("form", "spell"),
    [("g.csv", int), ("g.parquet", "v {}".format), (".csv.gz", "v {}".format), (".parquet", int)],
)
def test_where_keeps_the_rows_that_sqlite_does(tmp_path, monkeypatch, form, spell):
    monkeypatch.setattr(parquet, "NUMBERS_AT_ONCE", 40)
    monkeypatch.setattr(parquet, "TEXTS_AT_ONCE", 40)
    found = table(spell)
    path = (
        save(tmp_path / form, found) if form[0] == "g" else as_spark(tmp_path / "[g]", found, form)
    )
    database = sqlite3.connect(":memory:")
    database.execute(f"CREATE TABLE t ({', '.join(NAMES)})")
    database.executemany(
        "INSERT INTO t VALUES (?, ?, ?, ?, ?, ?)", [(*r[:4], str(r[4]), r[5]) for r in found]
    )
    for where in CONDITIONS[spell is int :: 2]:  # Text and Parquet each meet all of them.
        graph = load(path, where=where)
        assert edge_set(graph) == edge_set(
            nx.Graph(database.execute(f"SELECT src, dst FROM t WHERE {where}").fetchall())
        )
        assert len(graph) == 34
    database.close()
    graph, said = attempt(path)
    assert (graph.size(), said) == (78, [])


@pytest.mark.parametrize(
    ("text", "where", "expected"),
    [
        ("1 2 5 / 2 3 10 / # gap / 3 4 9", "column3 > 8", "2-3 3-4"),
        ("from;to;w / a;b;0,5 / b;c;1,25 / c;d;NA", "w > 1", "b-c"),
        ("from,to,zip / a,b,007 / b,c,7", "zip = '7'", "b-c"),
        ("from,to,ok / a,b,TRUE / b,c,false", "ok", "a-b"),
        (
            "from,to,at / a,b,2020-01-01T23:30:00-02:00 / b,c,2020-01-01 10:00",
            'day("at") = 2',
            "a-b",
        ),
        ("from,to,weight / a,b,0 / b,c,2", "weight > 0", "b-c"),
        ("from,to,w / " + "a,b,1 / " * 1200 + "b,c,1.4", "w > 1", "b-c"),
    ],
    ids=range(7),
)
def test_the_types_of_text_columns(tmp_path, text, where, expected):
    graph, said = attempt(write(tmp_path, text), where=where)
    assert (edge_set(graph), said) == (edges(expected), [])


@pytest.mark.parametrize("name", ["g.csv", "g.parquet"])
def test_conditions_that_are_refused(tmp_path, name):
    path, other = save(tmp_path / name, table()), write(tmp_path, "1", "other.csv")
    for where, message in [
        ("month > 3", "check it against the columns 'src'"),
        ("weight > avg(weight) OVER ()", "window"),
        ("kind::INT > 1", "Could not convert"),
        (f"src IN (FROM read_csv('{other}'))", "nothing but the row's own columns"),
        ("1 = 1; SELECT 2", "semicolon"),
    ]:
        with pytest.raises(UsageError, match=message):
            load(path, where=where)


def test_where_needs_rows(tmp_path):
    for text in "graph { a -- b }", ",a,b,c / a,0,1,1 / b,1,0,0 / c,1,0,0":
        assert "--where" in attempt(write(tmp_path, text), where="true")[1][0]


def test_a_condition_that_is_not_repeatable_is_not_cached(tmp_path):
    path = save(tmp_path / "g.csv", table())
    first, second = (edge_set(load(path, where="random() < 0.5")) for _ in range(2))
    assert first != second


@pytest.mark.parametrize(
    ("tails", "heads", "expected"),
    [
        ([1, 2, None], [2.0, float("nan"), 3.0], {"1": ["2"], "2": ["1"], "3": []}),
        ([-1, 2**62], ["-1", "007"], {"-1": [], str(2**62): ["007"], "007": [str(2**62)]}),
        ([Decimal("7.00"), Decimal("2.50")], [2.5, 7], None),
        (pa.array([2**64 - 1], pa.uint64()), [0], {str(2**64 - 1): ["0"], "0": [str(2**64 - 1)]}),
        (["é", ""], [None, "x"], {"é": [], "x": []}),
    ],
)
def test_parquet_types(tmp_path, tails, heads, expected):
    pq.write_table(pa.table({"src": tails, "dst": heads, "file_row_number": tails}), tmp_path / "g")
    graph = load(tmp_path / "g", columns="src,dst")
    if expected:
        assert nx.to_dict_of_lists(graph) == expected
    else:
        assert edge_set(graph) == edges("7-2.5 2.50-7")


def test_parquet_uuids_zeros_and_lists(tmp_path):
    one, two = uuid.UUID(int=1), uuid.UUID(int=2)
    ends = [pa.array([end.bytes], pa.uuid()) for end in (one, two)]
    pq.write_table(pa.table([*ends, [0.0], [[1]]], ["src", "dst", "weight", "all"]), tmp_path / "g")
    assert edge_set(load(tmp_path / "g")) == {frozenset(map(str, (one, two)))}
    assert not load(tmp_path / "g", skip_zeros=True).edges
    assert "explode it" in attempt(tmp_path / "g", columns="src,all")[1][0]


def test_a_matrix_that_pandas_saved(tmp_path):
    graph = nx.les_miserables_graph()
    nx.to_pandas_adjacency(graph).to_parquet(tmp_path / "g")
    assert edge_set(load(tmp_path / "g")) == edge_set(graph)


def test_an_end_that_is_a_partition(tmp_path):
    frame = pd.DataFrame([(1, 2, 5), (1, 3, 6), (2, 3, 7)], columns=["src", "dst", "weight"])
    frame.to_parquet(tmp_path / "g", partition_cols=["src"])
    assert edge_set(load(tmp_path / "g")) == edges("1-2 1-3 2-3")
    save(tmp_path / "text" / "src=1" / "0.csv", [(2, 5)], ["dst", "weight"])
    assert "only in the folders' names" in attempt(tmp_path / "text")[1][0]


def test_the_index_follows_the_parts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def degree(source):
        return localcore.estimate(source, [1])[0].degree

    save(tmp_path / "parts" / "part-00000", [(1, 2)], None)
    save(tmp_path / "parts" / "part-00001", [], None)
    assert degree("parts") == degree("parts/part-*") == 1
    added = save(tmp_path / "parts" / "part-00002", [(1, 3)], None)
    assert degree("parts/**") == degree("parts") == degree("parts/part-*") == 2
    assert "read as" not in run("core", "parts/**", 1).stderr
    added.unlink()
    assert degree("parts") == degree("parts/part-*") == 1


@pytest.mark.parametrize(
    ("extra", "text", "message"),
    [
        ("1.csv", "dst,src / 1,2", r"1\.csv, line 1: expected the first part's header"),
        ("1.csv", "src,dst / 1,2 / 3", r"1\.csv, line 3"),
        ("notes.md", "text", "not parts of one table"),
        ("old/1.csv", "1,2", "no partition"),
        ("_delta_log/0.json", "{}", "deleted rows"),
        ("_temporary/0/1.csv", "1,2", "still writing"),
    ],
)
def test_folders_that_are_not_one_table(tmp_path, extra, text, message):
    folder = save(tmp_path / "g" / "0.csv", [(1, 2), (2, 3)], ["src", "dst"]).parent
    (folder / extra).parent.mkdir(parents=True, exist_ok=True)
    write(folder, text, extra)
    for source in [folder, f"{folder}/**/*.csv"][: 1 + extra.startswith("_")]:
        with pytest.raises(SourceError, match=message):
            load(source)


def test_parquet_parts_that_differ_or_are_cut(tmp_path):
    save(tmp_path / "g" / "0.parquet", [(1, 2)], ["src", "dst"])
    other = save(tmp_path / "g" / "1.parquet", [("3", 2.0)], ["dst", "src"])
    assert edge_set(load(tmp_path / "g")) == edges("1-2 2-3")
    other.write_bytes(other.read_bytes()[:-9])
    assert "1.parquet: this is not a valid Parquet" in attempt(tmp_path / "g")[1][0]
    save(other, [(1, "x")], ["id", "name"])
    assert "1.parquet: it lacks the column 'src'" in attempt(tmp_path / "g")[1][0]


def test_the_commands(tmp_path):
    folder = as_spark(tmp_path / "g", table(), ".parquet")
    wanted = nx.core_number(nx.karate_club_graph())
    assert {int(r["vertex"]): r["lower"] for r in rows("core", folder, "--all")} == wanted
    assert rows("index", folder)[0]["notes"] == "6 parts"
    proof, where = tmp_path / "proof.json", ("--where", "year > 2019")
    assert run("core", folder, 0, "--certificate", proof, *where).exit_code == 0
    assert run("verify", proof, folder, *where).exit_code == 0
    assert "quote the glob" in run("core", *sorted(folder.glob("year=*")), 0).stderr
    for source in folder, folder / "*.parquet":
        assert "among the parts" in run("core", source, 0, "-o", folder / "cores.parquet").stderr
    assert "deleted" in run("cache", "clear", folder).stderr
