import random

import networkx as nx
import pandas as pd
import pytest

import localcore
from localcore import CoreChange, UsageError
from localcore.testing import serve
from tests.cli.running import rows, run
from tests.fakes import Remote


def two_years(seed, size=40):
    dice, old = random.Random(seed), nx.powerlaw_cluster_graph(size, 3, 0.6, seed)
    new = old.copy()
    new.remove_nodes_from(dice.sample(range(size), 3))
    new.add_edges_from(nx.complete_graph([*dice.sample(list(new), 5), size, size + 1]).edges)
    return old, nx.Graph(new.edges)


def truth(old, new):
    then, now = nx.core_number(old), nx.core_number(new)
    moves = {
        v: ["same", "rose", "fell"][(now[v] > then[v]) - (now[v] < then[v])]
        for v in then.keys() & now
    }
    return {
        v: (then.get(v), now.get(v), moves.get(v, "new" if v in now else "gone"))
        for v in then | now
    }


def exactly(old, new):
    return {CoreChange(v, a, a, b, b, change) for v, (a, b, change) in truth(old, new).items()}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, graph in zip(("old.csv", "new.csv"), graphs := two_years(1), strict=True):
        nx.to_pandas_edgelist(graph).to_csv(name, index=False)
    return graphs


@pytest.mark.parametrize("seed", range(3))
def test_whole_graphs_give_every_change(seed):
    old, new = two_years(seed)
    assert set(localcore.compare(new, before=old)) == exactly(old, new)
    asked = [5, "nobody", 40, 5]
    found = localcore.compare(new, asked, before=old)
    assert [row.vertex for row in found] == asked
    assert set(found) - exactly(old, new) == {CoreChange("nobody", None, None, None, None, "open")}


def test_a_files_ids_match_those_of_a_graph_or_a_frame(files):
    for source in files[1], pd.read_csv("new.csv"):
        found = localcore.compare(source, before="old.csv")
        assert {int(row.vertex): row.change for row in found} == {
            v: change for v, (*_, change) in truth(*files).items()
        }
        assert len(found) == 42


@pytest.mark.parametrize("seed", range(12))
def test_snapshots_give_true_bounds_and_only_the_changes_that_they_prove(seed):
    old, new = two_years(seed)
    dice, expected = random.Random(seed), truth(old, new)
    asked, hidden = dice.sample(list(expected), 15), dice.sample(range(40), seed % 3)
    earlier, later = Remote(old, hidden=hidden), Remote(new, hidden=hidden)
    limits = {"cache_key": "k", "total_fetches": dice.choice([15, 30, 100])}
    localcore.core_numbers(earlier, asked, snapshot="march", **limits)
    for vertices in asked, None:
        found = localcore.compare(later, vertices, before="march", snapshot="june", **limits)
        for row in found:
            then, now, change = expected[row.vertex]
            assert row.change in (change, "open")
            for core, lower, upper in (
                (then, row.lower_before, row.upper_before),
                (now, row.lower, row.upper),
            ):
                assert core is None or (lower or 0) <= core <= (99 if upper is None else upper)
            if None not in (row.lower, row.upper, row.lower_before, row.upper_before):
                is_apart = row.lower > row.upper_before or row.upper < row.lower_before
                is_exact = (row.lower, row.lower_before) == (row.upper, row.upper_before)
                assert (row.change != "open") == (is_apart or is_exact)
        assert vertices or not later.asked
        later.asked.clear()


def test_a_vertex_is_new_or_gone_only_where_a_crawl_was_told_that_it_is_missing():
    old, new = nx.Graph(["ab", "cd", "xy"]), nx.Graph(["ab", "ef", "gh"])
    localcore.core_numbers(Remote(old), [*"acex"], cache_key="k", snapshot="march")
    localcore.core_numbers(Remote(new), [*"aceg"], cache_key="k", snapshot="june")
    found = localcore.compare(Remote({}), before="march", cache_key="k")
    changes = {row.vertex: row.change for row in found}
    assert [changes[v] for v in "acegx"] == ["same", "gone", "new", "open", "open"]


def test_the_command_compares_two_files_and_draws_them(files, tmp_path):
    result = run("compare", "new.csv", "--before", "old.csv", "-o", "rows.csv", "--plot", "m.svg")
    expected, found = truth(*files), pd.read_csv("rows.csv")
    assert " ".join(found) == "vertex lower_before upper_before lower upper change"
    assert dict(found[["vertex", "change"]].values) == {v: row[2] for v, row in expected.items()}
    risers = [v for v, row in expected.items() if row[2] == "rose"]
    assert f"from old.csv to new.csv: {len(risers)} rose" in result.stderr
    assert f"{len(risers)} rose" in (tmp_path / "m.svg").read_text()
    assert run("compare", "new.csv", "--before", "new.csv", "--plot", "same.png").exit_code == 0
    assert (
        rows("compare", "new.csv", "nobody", "--before", "old.csv", code=1)[0]["change"] == "open"
    )


def test_a_service_is_compared_with_a_file_that_has_options_of_its_own(files):
    pd.read_csv("old.csv").assign(a=1).set_axis([*"xyz"], axis=1)[[*"zxy"]].to_csv("odd.csv")
    flags = (
        "--before",
        "odd.csv",
        "--before-option",
        "columns=x,y",
        "--before-option",
        "header=true",
    )
    with serve(files[1]) as server:
        (row,) = rows("compare", server.url, 40, *flags, "--rate", 1000)
    assert (row["change"], row["lower"], list(row)[-1]) == ("new", 6, "as_of")


def test_an_open_crawl_that_is_older_is_not_taken_for_the_present(files):
    with serve(files[0]) as server:
        rows("core", server.url, 0, "--total-fetches", 3)
        rows("core", server.url, 0, "--snapshot", "march", "--total-fetches", 3)
        result = run("compare", server.url, 0, "--before", "march")
        assert result.exit_code == 2 and "began before march" in result.stderr
        assert server.requests == 6
        assert rows("compare", server.url, 0, "--before", "march", "--refresh")


def test_before_is_read_offline_and_a_wrong_one_costs_nothing(files):
    with serve(files[0]) as server:
        rows("core", server.url, 0, "--snapshot", "march", "--total-fetches", 3)
        for flags, message in [
            (["--before", "april"], "its snapshots are march"),
            (["--before", "march", "--snapshot", "march"], "both sides are the snapshot march"),
            (["--before", "march", "--no-cache"], "drop --no-cache"),
        ]:
            result = run("compare", server.url, 0, *flags)
            assert result.exit_code == 2 and message in result.stderr
        (row,) = rows("compare", "old.csv", 0, "--before", server.url)
        assert (row["change"], server.requests) == ("open", 3)


def test_wrong_calls_with_files_are_explained(files):
    with pytest.raises(UsageError, match="there is no file 'march'"):
        localcore.compare("new.csv", before="march")
    result = run("compare", "new.csv", "--before", "old.csv", "-o", "old.csv")
    assert result.exit_code == 2 and "would overwrite" in result.stderr


def test_a_misspelt_vertex_leaves_an_existing_file_as_it_was(files, tmp_path):
    run("compare", "new.csv", "--before", "old.csv", "-o", "rows.csv")
    good = (tmp_path / "rows.csv").read_text()
    result = run("compare", "new.csv", "nobody", "--before", "old.csv", "-o", "rows.csv")
    assert result.exit_code == 1 and "left as it was" in result.stderr
    assert (tmp_path / "rows.csv").read_text() == good
