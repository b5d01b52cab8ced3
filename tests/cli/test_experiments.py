import csv
import json
import sqlite3

import networkx as nx
import pytest

from localcore.experiments import cluster, effect, exposure
from localcore.testing import serve
from tests.cli.running import LESMIS, rows, run
from tests.experiments.definitions import enumerated, villages
from tests.reference import ROOT

STORED = ROOT / "tests" / "stored" / "assignment-1.csv"
AWKWARD = ["=1+1", "'=1+1", "-x", "-3", "@a", "007", "7", "a,b", 'say "hi"', "# c", " pad", "é"]


def write_csv(path, table):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(table)
    return path


def test_a_seed_keeps_its_meaning():
    result = run("cluster", LESMIS, "--seed", 1, "-p", 0.5, "--format", "csv")
    assert sorted(result.stdout.splitlines()) == sorted(STORED.read_text().splitlines())
    assert "of 254 edges cut" in result.stderr
    design = ("--all", "-k", 3, "-p", 0.5, "--seed", 1)
    assert rows("exposure", LESMIS, *design, "--clusters", STORED) == rows(
        "exposure", LESMIS, *design
    )


def test_named_vertices_and_their_exit_code():
    whole = {row["vertex"]: row for row in rows("cluster", LESMIS, "--seed", 2)}
    named = rows("cluster", LESMIS, "Javert", "Nobody", "--seed", 2, "--max-fetches", 999, code=1)
    assert named == [whole["Javert"], {"vertex": "Nobody", "cluster": None}]
    found = rows("exposure", LESMIS, "Nobody", "-k", 2, "-p", 0.5, "--kind", "core,degree", code=1)
    assert [(r["kind"], r["method"]) for r in found] == [("degree", "missing"), ("core", "missing")]


@pytest.mark.parametrize("saving", ["a.csv", "a.tsv", "a.jsonl", "a.csv --raw-csv"])
def test_awkward_ids_round_trip(tmp_path, saving):
    graph = nx.relabel_nodes(nx.circular_ladder_graph(6), dict(enumerate(AWKWARD)))
    edges = write_csv(tmp_path / "edges.csv", [("source", "target"), *graph.edges])
    name, *flags = saving.split()
    assert (
        run("cluster", edges, "--seed", 3, "-p", 0.5, "-o", tmp_path / name, *flags).exit_code == 0
    )
    assignment = cluster(graph, seed=3, p=0.5)
    truth = enumerated(graph, {row.vertex: row.cluster for row in assignment}, 2, 0.5)
    found = rows("exposure", edges, "--all", "-k", 2, "-p", 0.5, "--clusters", tmp_path / name)
    assert len(found) == 48
    assert all(row["probability"] == truth[row["vertex"], row["kind"]] for row in found)
    outcomes = {v: at for at, v in enumerate(AWKWARD)}
    from_file = effect(graph, tmp_path / name, outcomes, k=1, p=0.5)
    assert from_file == effect(graph, assignment, outcomes, k=1, p=0.5)


def test_a_file_a_database_and_an_api_give_the_same_rows(tmp_path):
    edges = list(csv.reader(LESMIS.read_text().splitlines()))[1:]
    database = sqlite3.connect(tmp_path / "graph.db")
    database.execute("CREATE TABLE edges (source TEXT, target TEXT)")
    database.executemany("INSERT INTO edges VALUES (?, ?)", edges)
    database.commit()
    database.close()
    asked = ("Valjean", "Fantine", "-k", 3, "-p", 0.3, "--clusters", "singletons", "--trials", 300)
    expected = rows("exposure", LESMIS, *asked)
    assert "monte-carlo" in {row["method"] for row in expected}
    assert rows("exposure", tmp_path / "graph.db", *asked) == expected
    with serve(LESMIS, page_size=10) as server:
        assert rows("exposure", server.url, *asked) == expected


def test_pages_count_against_the_budget_and_a_second_run_goes_on():
    graph = nx.relabel_nodes(nx.complete_graph(9), str)
    design = {"k": 8, "p": 0.5, "clusters": "singletons", "kind": "core", "max_fetches": 20}
    with serve(graph, page_size=2) as server:
        (first,) = exposure(server.url, ["0"], **design)
        assert server.requests == 20
        (second,) = exposure(server.url, ["0"], **design)
        assert server.requests <= 36
    assert (first.method, first.low, first.high) == ("bounds", 0, 2**-9)
    assert (second.method, second.probability) == ("exact", 2**-9)


def test_the_plot_shows_each_pair_of_kinds(tmp_path):
    found = rows("exposure", LESMIS, "--all", "-k", 4, "-p", 0.25, "--plot", tmp_path / "gaps.svg")
    degree, _, _, core = ([row["probability"] for row in found[at::4]] for at in range(4))
    able = sum(map(bool, degree))
    picture = (tmp_path / "gaps.svg").read_text(encoding="utf-8")
    assert f"{able} vertices, mean {(sum(degree) - sum(core)) / able:.3f}" in picture
    assert picture.count("] − P[") == 5


@pytest.fixture
def experiment(tmp_path):
    graph, homes = villages(30, 6, seed=1)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    tables = {
        "edges": [("source", "target"), *graph.edges],
        "assignment": [("vertex", "cluster", "treated")]
        + [(v, homes[v], homes[v] % 2) for v in graph],
        "outcomes": [("vertex", "outcome")] + [(v, 1 + 2 * (homes[v] % 2)) for v in graph],
    }
    edges, assignment, outcomes = (write_csv(tmp_path / f"{n}.csv", t) for n, t in tables.items())
    return "effect", edges, "--assignment", assignment, "--outcomes", outcomes, "-k", 3, "-p", 0.5


def test_effect_writes_estimates_notes_and_weights(experiment, tmp_path):
    result = run(*experiment, "--format", "jsonl", "--weights", tmp_path / "weights.csv")
    estimates = {row["estimator"]: row for row in map(json.loads, result.stdout.splitlines())}
    assert list(estimates) == ["horvitz-thompson", "hajek", "naive"]
    assert estimates["hajek"]["effect"] == pytest.approx(2)
    weights = list(csv.DictReader((tmp_path / "weights.csv").read_text().splitlines()))
    covered = sum(not row["left_out"] for row in weights)
    assert covered == estimates["hajek"]["vertices"] < len(weights)
    assert f"the {covered} of {len(weights)} vertices" in result.stderr
    assert "Largest weights" in run(*experiment).stdout


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("0,1", "vertex '0' is also in row 2"),
        ("x,1", "vertex 'x' is not in"),
        ("x,?", "the outcome"),
    ],
)
def test_a_bad_outcomes_file_gets_one_line_that_names_the_row(experiment, tmp_path, extra, message):
    path = tmp_path / "outcomes.csv"
    row = len(path.read_text().splitlines()) + 1
    path.write_text(path.read_text() + extra)
    result = run(*experiment)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert f"outcomes.csv, row {row}: {message}" in result.stderr


def test_an_input_is_never_overwritten(experiment, tmp_path):
    before = (tmp_path / "outcomes.csv").read_bytes()
    assert run(*experiment, "--weights", tmp_path / "outcomes.csv").exit_code == 2
    assert (tmp_path / "outcomes.csv").read_bytes() == before


@pytest.mark.parametrize(
    "call",
    [
        "cluster",
        "cluster --seed 1 -p 2",
        "exposure -k 2 -p 0.5",
        "exposure --all -k 2 -p 0.5 --kind ring",
    ],
)
def test_wrong_calls_exit_with_2(call):
    command, *flags = call.split()
    result = run(command, LESMIS, *flags)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)


@pytest.mark.parametrize(
    ("flags", "warns"), [([], True), (["--seed", 0], False), (["--clusters", "singletons"], False)]
)
def test_exposure_says_when_it_chose_the_clusters_itself(flags, warns):
    result = run("exposure", LESMIS, "Marius", "-k", 4, "-p", 0.5, "--kind", "degree", *flags)
    assert ("3-net of seed 0" in result.stderr) == warns
