import json
import re
import shutil
import sqlite3
from contextlib import closing

import networkx as nx
import pytest

import localcore
from localcore.cli.group import COMMANDS
from localcore.testing import serve
from tests import reference
from tests.cli.running import LESMIS, messages, rows, run
from tests.reference import needs_shared

GRAPH = nx.les_miserables_graph()
CORES = nx.core_number(GRAPH)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(LESMIS, "g.csv")


@pytest.mark.parametrize("command", [*COMMANDS, "cache info", "cache clear", "cache export"])
def test_every_help_has_an_example(command):
    result = run(*command.split(), "--help")
    assert result.exit_code == 0
    assert f"localcore {command} " in result.stdout.partition("Example")[2].replace("\n", " ")


def test_version():
    assert run("--version").stdout == f"localcore {localcore.__version__}\n"


@pytest.mark.parametrize("how", [["--all"], ["--all", "--max-fetches", 1000], list(GRAPH)], ids=len)
def test_values_equal_the_definitions(how):
    k_hat = reference.k_hat(GRAPH, 1)
    estimates = rows("estimate", "g.csv", *how, "--delta", 1, "--induced")
    assert sorted((r["vertex"], r["degree"], r["k_hat"], r["k_breve"]) for r in estimates) == [
        (v, GRAPH.degree[v], k_hat[v], reference.k_breve(GRAPH, v, 1)) for v in sorted(GRAPH)
    ]
    cores = rows("core", "g.csv", *how)
    assert sorted((r["vertex"], r["lower"], r["upper"], r["exact"]) for r in cores) == [
        (v, CORES[v], CORES[v], True) for v in sorted(GRAPH)
    ]


@needs_shared
def test_the_main_job(tmp_path):
    expected = reference.expected("wpg")
    (tmp_path / "v.txt").write_text("\n".join(expected))
    source = reference.graph_path("wpg")
    found = rows("estimate", source, "--vertices", "v.txt", "--delta", 3, "--induced")
    assert [(r["vertex"], r["k_hat"], r["k_breve"]) for r in found] == [
        (vertex, row["k_hat_3"], row["k_breve_3"]) for vertex, row in expected.items()
    ]


def test_a_missing_vertex_is_a_row_and_the_batch_goes_on():
    result = run("core", "g.csv", "valjean", "--vertices", "-", input="Myriel\nJavert\n")
    header, *table = [line.split() for line in result.stdout.splitlines()]
    assert header == ["vertex", "degree", "lower", "upper", "exact", "fetches", "status"]
    assert [(row[0], row[-1]) for row in table] == [
        ("valjean", "missing"),
        ("Myriel", "ok"),
        ("Javert", "ok"),
    ]
    assert result.exit_code == 1
    assert "Valjean" in result.stderr
    assert result.stderr.splitlines()[-1].startswith("3 vertices (1 missing): ")
    assert "check the ids" in result.stderr


def test_quiet_and_output_leave_both_streams_empty(tmp_path):
    result = run("estimate", "g.csv", "Napoleon", "-q", "-o", "out.jsonl")
    assert (result.exit_code, result.stdout, result.stderr) == (0, "", "")
    assert json.loads((tmp_path / "out.jsonl").read_text())["k_hat"] == 1


def test_the_formula_guard_is_announced_once_and_can_be_dropped(tmp_path):
    (tmp_path / "f.csv").write_text("source,target\n=1+1,@a\n@a,-5\n")
    call = ("core", "f.csv", "--format", "csv", "--", "=1+1", "@a", "-5")
    for flags, ids, notices in [
        ((), ["'=1+1", "'@a", "-5"], 1),
        (("--raw-csv",), ["=1+1", "@a", "-5"], 0),
    ]:
        result = run(*call[:2], *flags, *call[2:])
        assert [line.split(",")[0] for line in result.stdout.splitlines()[1:]] == ids
        assert result.stderr.count("--raw-csv") == notices


def test_reading_flags_reach_the_adapters(tmp_path):
    arcs = [("x", *arc) for arc in ("ab", "ba", "bc", "cb", "ca")]
    (tmp_path / "arcs").write_text("\n".join(map("|".join, [("w", "p", "q"), *arcs])), "utf-16")
    with closing(sqlite3.connect("arcs.db")) as database, database:
        database.executescript("CREATE TABLE t (w, p, q); CREATE TABLE other (source, target)")
        database.executemany("INSERT INTO t VALUES (?, ?, ?)", arcs)
    for source in ("arcs --header --delimiter | --encoding utf-16", "arcs.db --option table=t"):
        for direction, core in (("either", 2), ("mutual", 1)):
            found = rows("core", *source.split(), "a", "--columns", "p,q", "--direction", direction)
            assert found[0]["lower"] == found[0]["upper"] == core


def test_at_least_is_answered_in_words():
    result = run("core", "g.csv", "Valjean", "Myriel", "Nobody", "--at-least", 5)
    assert result.stderr.splitlines()[-3:] == [
        "in the 5-core? yes: Valjean",
        "in the 5-core? no: Myriel",
        "in the 5-core? undecided: Nobody",
    ]
    inside = sum(core >= 5 for core in CORES.values())
    assert f"and {inside - 8} more" in run("core", "g.csv", "--all", "--at-least", 5).stderr


def test_a_service_is_budgeted_then_resumed_then_answered_offline():
    with serve(GRAPH) as server:
        (first,) = rows("core", server.url, "Valjean", "--max-fetches", 3)
        assert (first["status"], len(server.log)) == ("budget", 3)
        assert first["lower"] <= CORES["Valjean"] <= first["upper"]
        (second,) = rows("core", server.url, "Valjean", "--certificate", "proof.json")
        assert second["exact"]
        assert len({visit.vertex for visit in server.log}) == len(server.log)
        server.log.clear()
        (third,) = rows("core", server.url, "Valjean", "--offline")
        assert (third["lower"], server.log) == (CORES["Valjean"], [])
        (verified,) = rows("verify", "proof.json", server.url)
        assert verified["fetches"] == len(server.log) > 0


def test_a_certificate_verifies_until_the_graph_changes(tmp_path):
    rows("core", "g.csv", "Napoleon", "--certificate", "proof.json", "--plot", "why.svg")
    assert "The core number of Napoleon is 1" in (tmp_path / "why.svg").read_text()
    assert rows("verify", "proof.json", "g.csv")[0]["source_checked"]
    with open("g.csv", "a") as file:
        file.write("Napoleon,Valjean\n")
    assert not rows("verify", "proof.json")[0]["source_checked"]
    result = run("verify", "proof.json", "g.csv")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "invalid" in result.stderr


def test_each_vertex_gets_a_certificate_inside_the_folder(tmp_path):
    (tmp_path / "proofs").mkdir()
    (tmp_path / "odd.csv").write_text("source,target\n../x,..\n..,a\n")
    rows("core", "odd.csv", "../x", "..", "absent", "--certificate", "proofs/{id}", code=1)
    proved = {localcore.verify(path, "odd.csv").vertex for path in (tmp_path / "proofs").iterdir()}
    assert proved == {"../x", ".."}


@pytest.mark.parametrize(
    ("call", "code", "cause"),
    [
        ("cor", 2, "Did you mean 'core'"),
        ("core", 2, "Missing argument 'SOURCE'"),
        ("core g.csv", 2, "no vertices given"),
        ("core g.csv Javert --all", 2, "--all already means"),
        ("estimate g.csv Javert --delta -1", 2, "--delta"),
        ("core g.csv Javert --max-age soon", 2, "12h"),
        ("core g.csv Javert --rate nan", 2, "above 0"),
        ("core g.csv Javert --option oops", 2, "KEY=VALUE"),
        ("core g.csv Javert --table t", 2, "does not apply"),
        ("core g.csv Javert -o out.xlsx", 2, "--format"),
        ("core g.csv Javert -o absent/out.csv", 2, "no folder absent"),
        ("core g.csv Javert -o ./g.csv", 2, "also SOURCE"),
        ("core g.csv Javert -o link.csv", 2, "also SOURCE"),
        ("core g.csv --vertices old.csv -o old.csv", 2, "also --vertices"),
        ("core g.csv Javert --certificate a.csv -o a.csv", 2, "would overwrite"),
        ("core g.csv Javert --certificate g.csv", 2, "also SOURCE"),
        ("core g.csv Javert Myriel --certificate p.json", 2, "p-{id}.json"),
        ("core g.csv Javert --plot why.doc", 2, ".png"),
        ("verify old.csv -o old.csv", 2, "also CERTIFICATE"),
        ("core absent\x1b.csv Javert -o old.csv", 1, "absent\\x1b.csv"),
        ("core g.csv --vertices absent.txt -o old.csv", 1, "absent.txt"),
        ("verify g.csv", 1, "not a certificate"),
    ],
)
def test_a_mistake_gets_one_line_and_loses_nothing(tmp_path, call, code, cause):
    (tmp_path / "old.csv").write_text("Javert\n")
    (tmp_path / "link.csv").symlink_to("g.csv")
    result = run(*call.split())
    assert (result.exit_code, result.stdout) == (code, "")
    (line,) = messages(result.stderr)
    assert line.startswith("localcore: error: ")
    assert cause in line
    assert (tmp_path / "old.csv").read_text() == "Javert\n"
    assert (tmp_path / "g.csv").read_bytes() == LESMIS.read_bytes()


@pytest.mark.parametrize("command", ["core", "sample", "index", "cache export", "cache clear"])
def test_help_groups_the_flags_with_the_common_ones_first(command):
    _, *parts = re.split(r"(?m)^(\S.*):\n", run(*command.split(), "--help").stdout)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert parts[0] == "Common options" and "--quiet" in parts[1] and "--delimiter" not in parts[1]
    assert "--delimiter" in sections["Reading a file or a table"]
