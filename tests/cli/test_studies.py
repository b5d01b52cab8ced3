import csv
import json
import statistics

import networkx as nx
import pytest

from localcore.testing import serve
from tests.cli.running import LESMIS, messages, rows, run
from tests.reference import k_hat

GRAPH = nx.parse_edgelist(LESMIS.read_text().splitlines()[1:], delimiter=",", data=False)
CORES = nx.core_number(GRAPH)


def test_sample_writes_rows_a_summary_and_a_plot(tmp_path):
    files = [
        "-o",
        tmp_path / "r.csv",
        "--summary",
        tmp_path / "s.json",
        "--plot",
        tmp_path / "p.png",
    ]
    result = run("sample", LESMIS, "--method", "walk", "--start", "Valjean", "--seed", 3, *files)
    assert result.exit_code == 0
    with (tmp_path / "r.csv").open() as file:
        drawn = list(csv.DictReader(file))
    assert len(drawn) == 10_000
    assert all(int(row["lower"]) == int(row["upper"]) == CORES[row["vertex"]] for row in drawn)
    mean = statistics.fmean(
        [int(row["lower"]) for row in drawn], [float(row["weight"]) for row in drawn]
    )
    summary = json.loads((tmp_path / "s.json").read_text())
    assert summary["mean_core"]["estimate"] == pytest.approx(mean)
    assert mean == pytest.approx(statistics.fmean(CORES.values()), rel=0.1)
    assert (summary["seed"], summary["options"]["method"]) == (3, "walk")
    assert f"{mean:.3f}" in result.stdout
    assert "the 77 vertices reachable from 'Valjean'" in result.stdout
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_rows_on_standard_output_have_it_to_themselves():
    drawn = rows("sample", LESMIS, "--size", 50, "--delta", 1)
    assert len(drawn) == 50
    assert {row["vertex"]: row["k_hat"] for row in drawn}.items() <= k_hat(GRAPH, 1).items()
    assert "mean core number" in run("sample", LESMIS, "--size", 50, "--format", "csv").stderr


def test_a_study_over_http_stops_at_its_budget_and_goes_on_later():
    with serve(GRAPH) as api:
        design = ["sample", api.url, "--start", "Valjean", "--size", 300]
        first = run(*design, "--total-fetches", 30)
        assert (first.exit_code, len(api.log)) == (0, 30)
        assert "warning: the budget ran out" in first.stderr
        assert len(rows(*design)) == 300
        assert len(api.log) == len({visit.vertex for visit in api.log})


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["sample", LESMIS, "--start", "Nobody"], 1, "'Nobody' is not in the source"),
        (["sample", LESMIS, "--size", 0], 2, "size must be"),
        (["sample", LESMIS, "--summary", "-"], 2, "name of a file"),
        (["evaluate", LESMIS], 2, "--out"),
    ],
)
def test_mistakes_get_one_line(arguments, code, message):
    result = run(*arguments)
    assert (result.exit_code, result.stdout, len(messages(result.stderr))) == (code, "", 1)
    assert message in result.stderr


def test_evaluate_prints_what_a_choice_of_delta_needs(tmp_path):
    printed = rows("evaluate", LESMIS, "--out", tmp_path, "--max-delta", 2, "--queries", 0)
    assert [row["k_hat_share"] for row in printed] == [
        len(k_hat(GRAPH, delta).items() & CORES.items()) / 77 for delta in range(3)
    ]
    assert (tmp_path / "summary.csv").read_text().splitlines()[1] == "lesmis,77,254,36,9,5,1,77"
    assert (tmp_path / "accuracy.png").exists()
