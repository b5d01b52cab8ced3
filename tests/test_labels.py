"""Labels join rows and graph files, from the user's table and from the source."""

import copy
import csv
import io
import json
import pickle
import sqlite3
from contextlib import closing

import duckdb
import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import localcore
from localcore.testing import serve
from tests.cli.running import messages, rows, run

GRAPH = nx.Graph([("007", "7"), ("7", "8"), ("8", "007"), ("8", "9")])
PEOPLE = {"007": ("Bond", "UK"), "7": ("=Ada, <b>", "UK"), "8": ("Zoë", None)}
CLEAN = 'id,name,Home land\n007,Bond,UK\n7,"=Ada, <b>",UK\n8,Zoë,\n'
EXPECTED = PEOPLE | {"9": (None, None)}


@pytest.fixture
def edges(tmp_path):
    nx.write_edgelist(GRAPH, tmp_path / "edges.txt", data=False)
    return tmp_path / "edges.txt"


@pytest.fixture
def people(tmp_path):
    (tmp_path / "people.csv").write_text(CLEAN)
    return tmp_path / "people.csv"


@pytest.mark.parametrize(
    "command",
    [
        "core --all",
        "core 9 8 7 007",
        "estimate --all",
        "approximate --all",
        "innermost --top 4",
        "community 9",
        "extract -k 1",
        "cluster --seed 1",
        "exposure --all -k 1 -p 0.5 --clusters singletons",
        "sample --size 60",
        "compare --before {edges}",
    ],
)
def test_every_command_with_rows_of_vertices_joins_them(edges, people, command):
    name, *flags = command.format(edges=edges).split()
    found = rows(name, edges, *flags, "--labels", people)
    assert {row["vertex"]: (row["name"], row["Home land"]) for row in found} == EXPECTED
    plain = rows(name, edges, *flags)
    assert [list(row) for row in found] == [[*row, "name", "Home land"] for row in plain]


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffStaff list\r\n\r\nID;name;Home land\r\n007;Bond;UK\r\n7;=Ada, <b>;UK\r\n8;Zoë\r\n",
        "name\tHome land\tvertex\nBond\tUK\t007\n=Ada, <b>\tUK\t7\nZoë\t\t8\nZoë\t\t8\n",
        ',memberId,name,Home land\n0,007,Bond,UK\n1,7,"\'=Ada, <b>",UK\n2,8,Zoë,\n',
        '{"id":"007","name":"Bond","Home land":"UK"}\n{"id":8,"name":"Zoë"}\n'
        '{"name":"=Ada, <b>","id":7,"Home land":"UK"}\n',
    ],
    ids=["from Excel", "ids last, and a repeat", "from pandas", "JSON lines"],
)
def test_a_file_as_people_save_it_gives_the_same(edges, people, text):
    people.write_bytes(text.encode())
    found = localcore.core_numbers(edges, labels=people)
    assert {row.vertex: (row.name, row.Home_land) for row in found} == EXPECTED


@pytest.mark.parametrize("kind", ["xlsx", "xlsx with edges", "parquet"])
def test_a_workbook_or_parquet_file_gives_the_same(edges, people, tmp_path, kind):
    table = pd.read_csv(people, dtype=str).replace("=Ada, <b>", "Ada, <b>")
    path = tmp_path / f"people[1].{kind.split()[0]}"
    if kind == "parquet":
        table.set_axis([5, 3, 9]).rename(columns={"id": "code"}).to_parquet(path)
    else:
        with pd.ExcelWriter(path) as book:
            other = nx.to_pandas_edgelist(GRAPH) if "edges" in kind else pd.DataFrame()
            other.to_excel(book, sheet_name="Edges", index=False)
            table.to_excel(book, sheet_name="Nodes" if "edges" in kind else "A", index=False)
    found = rows("core", edges, "--all", "--labels", path)
    expected = EXPECTED | {"7": ("Ada, <b>", "UK")}
    assert {row["vertex"]: (row["name"], row["Home land"]) for row in found} == expected


def test_whole_numbers_in_a_workbook_or_parquet_file_are_ids(edges, tmp_path):
    table = pd.DataFrame({"id": [8.0, 9.0], "age": [40, None]})
    table.to_excel(tmp_path / "a.xlsx", index=False)
    table.to_parquet(tmp_path / "a.parquet")
    for name in "a.xlsx", "a.parquet":
        found = rows("core", edges, "--vertices", tmp_path / "a.xlsx", "--labels", tmp_path / name)
        assert [(row["vertex"], row["age"]) for row in found] == [("8", "40"), ("9", None)]
    table[["id"]].to_excel(tmp_path / "a.xlsx", index=False, header=False)
    assert [r["vertex"] for r in rows("core", edges, "--vertices", tmp_path / "a.xlsx")] == [*"89"]


def test_an_unclear_workbook_and_a_damaged_parquet_file_are_refused(edges, tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name in "May", "June":
            pd.DataFrame({"id": [7], "name": [name]}).to_excel(book, sheet_name=name)
    (tmp_path / "a.parquet").write_bytes(b"PAR1\x15 cut short")
    for name, cause in ("a.xlsx", "sheets ('May', 'June')"), ("a.parquet", "not a valid Parquet"):
        result = run("core", edges, "7", "--labels", tmp_path / name)
        assert (result.exit_code, result.stdout) == (1, "") and cause in result.stderr


def test_rows_of_edges_refuse_labels_unless_a_picture_uses_them(edges, people, tmp_path):
    for command in ("extract", edges, "--edges"), ("cache", "export", "http://127.0.0.1:9/{id}"):
        result = run(*command, "--labels", people)
        assert (result.exit_code, result.stdout) == (2, "") and "rows of edges" in result.stderr
    with pytest.raises(localcore.UsageError, match="rows of edges"):
        localcore.extract(edges, edges=True, labels=people)
    assert len(localcore.extract(edges, edges=True, labels=people, plot=tmp_path / "a.svg")) == 3
    assert "Zoë" in (tmp_path / "a.svg").read_text()


def test_a_studys_rows_have_them(edges, people):
    streamed = []
    study = localcore.studies.sample(edges, size=60, labels=people, on_rows=streamed.extend)
    for found in study.rows, streamed:
        assert {row.vertex: (row.name, row.Home_land) for row in found} == EXPECTED
    assert "Bond" in repr(study.rows[:20])


def test_a_series_names_its_side_and_a_dict_is_told_how_to(caplog):
    ratings = pd.DataFrame({"userId": [1, 1, 2, 3], "movieId": [1, 2, 1, 2]})
    titles = pd.DataFrame({"movieId": [1, 2], "title": ["Up", "Heat"]}).set_index("movieId").title
    found = localcore.core_numbers(ratings, options={"bipartite": True}, labels=titles)
    assert {row.vertex: row.title for row in found if row.title} == {"R1": "Up", "R2": "Heat"}
    gaps = localcore.core_numbers(GRAPH, ["7", "8"], labels=pd.Series({"7": 1.5, "8": None}))
    assert [row.label for row in gaps] == [1.5, None]
    localcore.core_numbers(ratings, options={"bipartite": True}, labels=titles.to_dict())
    assert "'userId' or 'movieId', or put L or R" in caplog.text


def test_a_file_with_no_header_loses_no_row(edges, people):
    people.write_text("7,Ada\n8,Zoë\n")
    found = localcore.core_numbers(edges, ["7", "8", "9"], labels=people)
    assert [row.label for row in found] == ["Ada", "Zoë", None]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"id,name\n7,Ada\n7,Eve\n", "line 3: '7' has other labels"),
        (b"id,name\n7,Lovelace, Ada\n8,Eve\n9,Bo\n", "line 2: there are more cells"),
        (b"id,name\n,Ada\n", "line 2: the id is empty"),
        (b"id,name\n1.23457E+17,Ada\n", "has rounded the id"),
        (b"id\n7\n8\n", "at least one more"),
        (b"id,name\n", "no rows"),
        (b"", "it is empty"),
        (b'[{"id": 7, "name": "Ada"}]', "not a JSON object"),
        (b"id,name\n8,Zo\xeb\n", "--labels-encoding"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(edges, people, content, cause):
    people.write_bytes(content)
    result = run("core", edges, "7", "--labels", people)
    assert (result.exit_code, result.stdout) == (1, "") and cause in result.stderr


def test_the_labels_file_has_its_encoding_and_is_not_overwritten(edges, people):
    people.write_text(CLEAN, "cp1252")
    flags = "--labels", people, "--labels-encoding", "cp1252"
    assert rows("core", edges, "8", *flags)[0]["name"] == "Zoë"
    assert run("core", edges, "8", *flags, "-o", people).exit_code == 2
    assert people.read_text("cp1252") == CLEAN


def test_labels_stay_text_and_never_replace_a_column(edges, people, tmp_path):
    people.write_text("id,degree,name\n7,007,=1+1\n")
    (row,) = csv.DictReader(
        io.StringIO(run("core", edges, 7, "--labels", people, "--format", "csv").stdout)
    )
    assert (row["degree"], row["degree_2"], row["name"]) == ("2", "007", "'=1+1")
    run("core", edges, 7, 9, "--labels", people, "-o", tmp_path / "rows.parquet")
    table = duckdb.read_parquet(str(tmp_path / "rows.parquet")).select("degree, degree_2, name")
    assert table.fetchall() == [(2, "007", "=1+1"), (1, None, None)]


@pytest.mark.parametrize("suffix", ["gexf", "graphml"])
@pytest.mark.parametrize("command", ["extract -k 1", "innermost --top 4"])
def test_graph_files_get_names_as_labels(edges, people, tmp_path, command, suffix):
    name, *flags = command.split()
    run(name, edges, *flags, "--labels", people, "-o", path := tmp_path / f"out.{suffix}")
    written = getattr(nx, f"read_{suffix}")(path)
    found = {v: (data["label"], data.get("Home land")) for v, data in written.nodes(data=True)}
    assert found == PEOPLE | {"9": ("9", None)}


def test_an_exported_crawl_gets_them_too(people, tmp_path):
    with serve(GRAPH) as server:
        assert rows("core", server.url, "007", "--labels", people)[0]["name"] == "Bond"
    run("cache", "export", server.url, "--labels", people, "-o", tmp_path / "crawl.gexf")
    assert nx.read_gexf(tmp_path / "crawl.gexf").nodes["007"]["label"] == "Bond"


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_labelled_rows_are_still_the_same_records(frame):
    graph = nx.path_graph(3)
    labels = frame({"name": ["a", "b"], "id": [0, 1], "class": [1.5, None]})
    found, plain = (localcore.core_numbers(graph, labels=each) for each in (labels, None))
    assert found == plain and {*found} == {*plain}
    assert all(isinstance(row, localcore.CoreNumber) for row in found)
    for same in found, pickle.loads(pickle.dumps(found)), copy.deepcopy(found):
        assert [(r.name, r.label_class) for r in same] == [("a", 1.5), ("b", None), (None, None)]
    assert pl.DataFrame(found)["name"].to_list() == ["a", "b", None]
    assert pd.DataFrame(found)["name"].tolist()[:2] == ["a", "b"]


async def test_every_python_call_joins_them():
    names = {"7": "Ada"}
    async with localcore.Estimator(GRAPH, labels=pd.Series(names)) as graph:
        found = [await ask("7") for ask in (graph.core, graph.estimate, graph.approximate)]
        community = await graph.community("7")
    experiments = localcore.experiments
    found += localcore.compare(GRAPH, ["7"], before=GRAPH, labels=names)
    found += experiments.cluster(GRAPH, ["7"], seed=1, labels=names)
    found += experiments.exposure(GRAPH, ["7"], k=1, p=0.5, seed=1, labels=names)
    assert {row.label for row in [*found, community.rows[0]]} == {"Ada"}
    for group in community, localcore.extract(GRAPH, labels=names):
        assert nx.get_node_attributes(group.to_networkx(), "label") == names


@pytest.mark.parametrize("command", ["core", "estimate", "community"])
def test_a_missing_id_that_is_a_label_suggests_its_vertex(edges, people, command):
    result = run(command, edges, "bond", "--labels", people)
    assert result.exit_code == 1
    assert "no vertex 'bond'; did you mean '007', which has that label?" in result.stderr


def test_a_table_that_matches_no_row_is_reported_once(tmp_path, people):
    nx.write_edgelist(nx.path_graph("abcde"), tmp_path / "other.txt", data=False)
    result = run("core", tmp_path / "other.txt", "--all", "--labels", people, "-q")
    (warning,) = messages(result.stderr)
    assert "no row is among the labels" in warning and "'007'" in warning


@pytest.mark.parametrize(
    "command", ["core 7", "innermost", "extract", "cluster --seed 1", "compare --before {edges}"]
)
def test_the_summary_of_local_data_does_not_speak_of_requests(edges, command):
    name, *flags = command.format(edges=edges).split()
    said = run(name, edges, *flags).stderr.replace(str(edges), "")
    assert " read, " in said and "request" not in said and "cache hit" not in said
    assert " 0 lists" not in said


def test_nor_does_that_of_verify(edges, tmp_path):
    run("core", edges, "7", "--certificate", proof := tmp_path / "proof.json")
    said = run("verify", proof, edges).stderr.splitlines()[-1]
    assert " read, " in said and "request" not in said


NAMED = nx.Graph([("1", "2"), ("2", "3"), ("3", "1")])
nx.set_node_attributes(NAMED, {"1": "Zoë & <Al>", "2": "two words"}, "label")
EDGES = '[{"source": 1, "target": 2}, {"source": 2, "target": 3}, {"source": 3, "target": 1}]'
CARRIERS = {
    "a.gml": 'graph [ node [ id 1 x 2 label "Zo&#235; &amp; <Al>" ] node [ label "two words" id 2 ]'
    ' node [ id 3 ] edge [ source 1 target 2 label "edge" ] edge [ source 2 target 3 ] ]',
    "a.graphml": "\n".join(nx.generate_graphml(NAMED)),
    "yed.graphml": '<graphml><graph><node id="1"><data key="d"><y:ShapeNode><y:NodeLabel>Zoë &amp; '
    '&lt;Al><y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node><node id="2"><data key="d">'
    '<y:NodeLabel>two words</y:NodeLabel></data></node><node id="3"/><edge source="1" target="3">'
    '<data key="d"><y:NodeLabel>edge</y:NodeLabel></data></edge></graph></graphml>',
    "a.gexf": "\n".join(nx.generate_gexf(NAMED)).replace(' label="3"', ""),
    "a.net": '*Vertices 3\n1 "Zoë & <Al>" 0.1 0.2\n  2 "two words"\n*Edges\n1 2\n2 3\n',
    "a.gdf": "nodedef>name VARCHAR,label VARCHAR\n1,Zoë & <Al>\n2,'two words'\n3,\n"
    "edgedef>node1,node2,label\n1,2,edge\n2,3,edge\n",
    "a.dot": 'graph { 1 [label="Zoë & <Al>"]; 2 [color=red, label="two\\nwords"]; 3; '
    'node [label="any"]; 1 -- 2 -- 3 [label="edge"] }',
    "links.json": '{"nodes": [{"id": 1, "label": "Zoë & <Al>"}, {"id": 2, "name": "two words"}, '
    f'{{"id": 3}}], "links": {EDGES}}}',
    "keyed.json": '{"graph": {"nodes": {"1": {"label": "Zoë & <Al>"}, "2": {"label": "two words"}, '
    f'"3": {{}}}}, "edges": {EDGES}}}}}',
    "adjacency.json": json.dumps(nx.adjacency_data(NAMED)),
}


@pytest.mark.parametrize("name", CARRIERS)
def test_a_graph_file_passes_its_labels_on(tmp_path, name):
    (path := tmp_path / name).write_text(CARRIERS[name])
    found = rows("core", path, 1, 2, 3, 4, code=1)
    assert [row["label"] for row in found] == ["Zoë & <Al>", "two words", None, None]
    assert "did you mean '2'" in run("core", path, "Two Words").stderr
    assert "label" not in rows("core", path, 1, "--no-labels")[0]
    run("extract", path, "-k", 0, "-o", tmp_path / "out.gexf")
    assert nx.read_gexf(tmp_path / "out.gexf").nodes["2"]["label"] == "two words"


def test_a_files_labels_follow_its_edits_and_stand_beside_a_tables(tmp_path):
    path = tmp_path / "a.net"
    path.write_text('*Vertices 2\n1 "1"\n2 "2"\n*Edges\n1 2\n')
    assert not hasattr(localcore.core_numbers(path)[0], "label")  # They only repeat the ids.
    path.write_text('*Vertices 2\n1 "Al"\n2 "2"\n*Edges\n1 2\n')
    found = localcore.core_numbers(path, labels=pl.DataFrame({"id": [2], "age": [40]}))
    assert [(row.label, row.age) for row in found] == [("Al", None), ("2", 40)]
    assert [row.label for row in localcore.core_numbers(path, labels={2: "Bo"})] == [None, "Bo"]


@pytest.mark.parametrize("home", ["frame", "file", "database"])
def test_a_table_that_is_named_as_one_side_labels_that_side(tmp_path, home):
    source = ratings = pd.DataFrame({"userId": [1, 1, 2], "movieId": [1, 2, 1]})
    if home == "file":
        ratings.to_csv(source := tmp_path / "ratings.csv", index=False)
    elif home == "database":
        with closing(sqlite3.connect(source := tmp_path / "ratings.db")) as database:
            ratings.to_sql("ratings", database, index=False)
    (movies := tmp_path / "movies.csv").write_text("movieId,title\n1,Up\n2,Heat\n")
    found = localcore.core_numbers(source, options={"bipartite": True}, labels=movies)
    assert {r.vertex: r.title for r in found} == {"L1": None, "L2": None, "R1": "Up", "R2": "Heat"}


def test_pictures_have_names(edges, people, tmp_path):
    for command in "core 8", "innermost", "extract", f"compare --before {tmp_path / 'old.txt'}":
        (tmp_path / "old.txt").write_text("007 8\n")
        name, *flags = command.split()
        run(name, edges, *flags, "--labels", people, "--plot", tmp_path / "a.svg")
        assert "Zoë" in (tmp_path / "a.svg").read_text(), command
