import json
import sqlite3

import networkx as nx

from tests.cli.running import LESMIS, rows, run


def index(*arguments):
    return run("index", *arguments)


def test_it_says_what_it_understood():
    graph = nx.les_miserables_graph()
    said = dict(line.split(None, 1) for line in index(LESMIS).stdout.splitlines())
    assert (said["format"], said["columns"]) == ("edgelist", "1 (source), 2 (target)")
    assert (int(said["vertices"]), int(said["edges"])) == (len(graph), len(graph.edges))


def test_flags_and_records(tmp_path):
    (tmp_path / "g").write_text("x:1:2\nx:2:1\nx:2:2\n")
    flags = ["--delimiter", ":", "--columns", "2,3", "--no-header", "--cache-dir", tmp_path / "c"]
    record = json.loads(index(tmp_path / "g", *flags, "--format", "jsonl").stdout)
    assert [record[key] for key in ("vertices", "edges", "loops", "repeats")] == [2, 1, 1, 1]
    assert record["index"].startswith(str(tmp_path / "c"))


def test_failures_take_one_line(tmp_path):
    (tmp_path / "bad").write_text("1 2\n3\n")
    database = sqlite3.connect(tmp_path / "db")
    database.execute("CREATE TABLE edges (source, target, PRIMARY KEY (source, target))")
    database.close()
    malformed, not_a_file = index(tmp_path / "bad"), index(tmp_path / "db")
    assert (malformed.exit_code, malformed.stderr.count("\n")) == (1, 1)
    assert "line 2" in malformed.stderr
    assert not_a_file.exit_code == 2
    assert "only graph files" in not_a_file.stderr


def test_it_shows_the_first_edges_and_the_readings_that_lost(tmp_path):
    (tmp_path / "g.csv").write_text("from,to,weight\na,b,1\nb,c,2\nc,a,1\nc,d,5\n")
    said = [line.split(None, 1) for line in run("index", tmp_path / "g.csv").stdout.splitlines()]
    assert [text for key, text in said if key == "first_edge"] == ["a -- b", "b -- c", "c -- a"]
    assert "the columns share ids +" in dict(said)["why"]
    assert any(key == "runner_up" and "--columns 1,3" in text for key, text in said)
    [record] = rows("index", tmp_path / "g.csv")
    assert list(record)[-4:] == ["index", "first_edges", "why", "runners_up"]
    assert record["first_edges"] == "a -- b; b -- c; c -- a"


def test_only_the_first_use_says_how_a_file_was_read():
    first, later = (run("core", LESMIS, "Valjean").stderr for _ in range(2))
    assert "columns 1 (source), 2 (target)): 77 vertices, 254 edges" in first
    assert "254" not in later


def test_the_flags_for_ids_and_rows(tmp_path):
    (tmp_path / "g").write_text("a,b,weight\n1,1.0,1\n1,2,0\n2,?,1\n2,1,3\n")
    flags = ["--bipartite", "--clean-ids", "--skip-zeros", "--null", "?", "--allow-short"]
    found = {row["vertex"]: row["degree"] for row in rows("core", tmp_path / "g", "--all", *flags)}
    assert found == {"L1": 1, "L2": 1, "R1": 2, "R2": 0}


def test_a_glob_that_the_shell_expanded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "part-0.csv").write_text("1,2\n2,part-2.csv\n")
    for name in "part-1.csv", "part-2.csv":
        (tmp_path / name).write_text("2,3\n")
    for command, *rest in ("core", "2"), ("core", "--all"), ("innermost",):
        result = run(command, "part-0.csv", "part-1.csv", *rest)
        assert (result.exit_code, result.stdout) == (2, "")
        assert "quote the glob" in result.stderr
    assert rows("core", "part-0.csv", "part-2.csv")[0]["degree"] == 1
