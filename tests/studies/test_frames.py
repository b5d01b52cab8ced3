import csv
import json
import math
import statistics

import networkx as nx
import pytest
from scipy import stats

from localcore.errors import LocalcoreError, UsageError
from localcore.studies import sample
from localcore.testing import serve
from tests.cli.running import run
from tests.fakes import Remote

GRAPH = nx.relabel_nodes(nx.dual_barabasi_albert_graph(120, 1, 4, 0.5, seed=1), str)
CORES = nx.core_number(GRAPH)
GROUPS = {v: "early" if int(v) < 50 else "late" for v in GRAPH}


def mean_of(name):
    return statistics.fmean(CORES[v] for v in GRAPH if GROUPS[v] == name)


@pytest.fixture
def people(tmp_path):
    path = tmp_path / "people.csv"
    path.write_text("cohort,id\n" + "".join(f"{group},{v}\n" for v, group in GROUPS.items()))
    return path


def test_a_repeated_id_counts_once_and_a_missing_one_is_counted_out():
    ids = ["0", "119", "118", "nobody"]
    study = sample(lambda v: GRAPH[v], frame=ids + ["0"] * 50, size=900)
    assert sorted(row.vertex for row in study.rows) == ["0", "118", "119"]
    assert "all 4 ids" in str(study)
    assert study.to_json()["frame"] == {"ids": 4, "sampled": 3, "missing": 1, "private": 0}
    assert "with 1 missing" in str(study)
    band = study.mean_core
    assert band.low == band.estimate == band.high == statistics.fmean(CORES[v] for v in ids[:3])
    assert study.warnings == []


def test_a_private_id_keeps_its_interval():
    study = sample(Remote(nx.complete_graph(4), hidden=[3]), frame=range(4), size=50)
    assert {(row.lower, row.upper) for row in study.rows if row.vertex == 3} == {(3, None)}
    assert (study.frame.private, study.mean_core.low, study.mean_core.high) == (1, 3, None)


def test_a_files_ids_find_nodes_that_are_numbers(people):
    study = sample(nx.relabel_nodes(GRAPH, int), frame=people, group_by="cohort", size=2000)
    means = [group.mean_core.estimate for group in study.groups]
    assert means == pytest.approx([mean_of("early"), mean_of("late")])


def test_a_quota_that_went_on_missing_ids_says_so():
    with pytest.raises(LocalcoreError, match=r"source lacks .* ids that were tried"):
        sample(Remote(GRAPH), frame=[f"@{v}" for v in GRAPH], total_fetches=20)


def test_distinct_draws_end_with_the_frame():
    study = sample(GRAPH, frame=["1", "2", "nobody"], distinct=True, size=10)
    assert (study.size, study.warnings) == (2, [])


def test_groups_with_private_accounts_are_compared_among_the_readable_ones(tmp_path):
    graph = nx.disjoint_union(nx.circulant_graph(30, [1, 2, 3]), nx.cycle_graph(30))
    teams = {str(v): "red" if v < 30 else "blue" for v in graph}
    panel, out = tmp_path / "panel.csv", tmp_path / "rows.csv"
    panel.write_text("id,team\n" + "".join(f"{v},{team}\n" for v, team in teams.items()))
    with serve(graph, private=[0, 30]) as api:
        result = run("sample", api.url, "--frame", panel, "--group-by", "team", "-o", out)
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    at = next(at for at, line in enumerate(lines) if "among readable accounts" in line)
    assert lines[at].endswith("ids sampled missing private")
    assert lines[at + 1 : at + 3] == ["blue 2.000 2.000 30 30 0 1", "red 6.000 6.000 30 30 0 1"]
    assert lines[at + 5] == "blue minus red -4.000 -4.000"
    assert "all 60 ids" in result.stdout and "all 60 ids" in result.stderr
    with out.open() as file:
        assert sorted((r["vertex"], r["group"]) for r in csv.DictReader(file)) == sorted(
            teams.items()
        )


def test_a_census_with_a_deep_private_account_has_no_sampling_error():
    graph = nx.disjoint_union(nx.circulant_graph(30, [1, 2, 3]), nx.cycle_graph(30))
    with serve(graph, private=[0]) as api:
        mean = sample(api.url, frame=list(graph), cache=False).mean_core
    assert (mean.low, mean.sampling_low, mean.sampling_high) == pytest.approx((4, 4, 4))


def test_the_intervals_of_groups_and_their_difference_cover(people):
    truth = [mean_of("early"), mean_of("late"), mean_of("early") - mean_of("late")]
    found = []
    for seed in range(20):
        study = sample(GRAPH, frame=people, group_by="cohort", size=60, seed=seed, cache=False)
        found.append([*(group.mean_core for group in study.groups), *study.differences])
    for true, bands in zip(truth, zip(*found, strict=True), strict=True):
        assert sum(band.low <= true <= band.high for band in bands) >= 17

    # The last sample, by the textbook's formula for draws without replacement.
    drawn, margins = {row.vertex for row in study.rows}, []
    for group in study.groups:
        values = [CORES[v] for v in drawn if GROUPS[v] == group.name]
        error = stats.sem(values) * math.sqrt(1 - len(values) / group.counts.ids)
        margins.append(stats.t.ppf(0.975, len(values) - 1) * error)
    assert [band.high - band.estimate for band in found[-1]] == pytest.approx(
        [*margins, math.hypot(*margins)]
    )
    assert "too few to trust" in study.warnings[1]


def test_a_difference_allows_for_open_bounds(people):
    source = Remote(GRAPH)
    study = sample(source, frame=people, group_by="cohort", total_fetches=50)
    (difference,), (early, late) = study.differences, [g.mean_core for g in study.groups]
    assert len(source.asked) == 50
    assert difference.low < early.bounds_low - late.bounds_high < difference.estimate
    assert difference.low < mean_of("early") - mean_of("late") < difference.high


def test_the_command_reads_a_table_as_a_spreadsheet_saves_it(tmp_path):
    nx.write_edgelist(nx.lollipop_graph(4, 2), tmp_path / "edges.txt", data=False)
    table = "Our panel;\r\n\r\nHandle;Side\r\n0;_in\r\n1;_in\r\n1;_in\r\n5;$out\r\n4;\r\n9;gone\r\n"
    (tmp_path / "panel.csv").write_text(table, encoding="utf-8-sig")
    result = run(
        *("sample", tmp_path / "edges.txt", "--frame", tmp_path / "panel.csv", "--size", 99),
        *("--group-by", "side", "--summary", tmp_path / "s.json", "--plot", tmp_path / "p.svg"),
    )
    summary = json.loads((tmp_path / "s.json").read_text())
    means = {g["name"]: g["mean_core"] and g["mean_core"]["estimate"] for g in summary["groups"]}
    assert means == {"_in": 3, "$out": 1, "(blank)": 1, "gone": None}
    expected = {"first": "$out", "second": "_in", "estimate": -2, "low": -2, "high": -2}
    assert expected | {"likely_low": -2, "likely_high": -2} in summary["differences"]
    assert "$out minus _in" in result.stdout
    assert "<!-- _in -->" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,side\n1,a\n1,b\n", "'1' is in the groups 'a' and 'b'"),
        ("id,team\n1,a\n", "no column is named 'side'; the header has 'id', 'team'"),
        ("id,team\n1,side\n2,top\n", "no column is named 'side'"),
        ("id,side\n1,a\n,b\n", "line 3: 'id' has no id"),
        ("id,side\n1,a\n2,a\n3,b,c\n", "line 4: there are more cells"),
        ("side\na\n", "must name the ids' column"),
        ("id,side\n", "there are no ids"),
        ("id,side\n" + "".join(f"{n},g{n}\n" for n in range(300)), "limit of 250 groups"),
    ],
    ids=lambda text: text[:24],
)
def test_a_faulty_frame_costs_no_request(tmp_path, text, message):
    (tmp_path / "frame.csv").write_text(text)
    source = Remote(GRAPH)
    with pytest.raises(LocalcoreError, match=message):
        sample(source, frame=tmp_path / "frame.csv", group_by="side")
    assert not source.asked


def test_names_in_wide_characters_keep_the_table_aligned(tmp_path):
    (tmp_path / "frame.csv").write_text("id,side\n1,東京\n2,Oslo\n", encoding="utf-8")
    lines = str(sample(GRAPH, frame=tmp_path / "frame.csv", group_by="side", size=20)).splitlines()
    oslo, tokyo, *_ = (line for line in lines if line.startswith(("Oslo", "東京")))
    assert len(tokyo.replace("東京", "four")) == len(oslo)


def test_groups_that_differ_only_in_spelling_earn_a_warning(tmp_path, caplog):
    (tmp_path / "frame.csv").write_text("id,side\n1,Left\n2,left\n3,right\n")
    assert len(sample(GRAPH, frame=tmp_path / "frame.csv", group_by="side", size=9).groups) == 3
    assert caplog.text.count("count as two groups") == caplog.text.count("'Left' and 'left'") == 1


def test_calls_that_cannot_work_are_refused(people):
    with pytest.raises(UsageError, match="drawn from uniformly"):
        sample(GRAPH, frame=people, start="0")
    with pytest.raises(UsageError, match="pass one with --frame"):
        sample(GRAPH, group_by="cohort")
    with pytest.raises(UsageError, match="overwritten"):
        sample(GRAPH, frame=people, summary=people)
    with pytest.raises(LocalcoreError, match="has none of the 2 ids"):
        sample(GRAPH, frame=["x", "y"])
