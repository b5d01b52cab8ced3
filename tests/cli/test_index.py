import json
import sqlite3
import subprocess
import sys

import networkx as nx

from tests.reference import ROOT

LESMIS = ROOT / "examples" / "lesmis.csv"


def index(*arguments):
    command = [sys.executable, "-m", "localcore", "index", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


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
    assert (malformed.returncode, malformed.stderr.count("\n")) == (1, 1)
    assert "line 2" in malformed.stderr
    assert not_a_file.returncode == 2
    assert "only graph files" in not_a_file.stderr
