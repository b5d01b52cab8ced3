"""`forecast`, against what the real runs then cost."""

import functools
import math

import networkx as nx
import pytest

import localcore
from localcore import LocalcoreError, UsageError, forecast
from localcore.testing import serve
from tests.cli.running import LESMIS, run
from tests.fakes import Batched, Paged, Remote

ASKED = range(0, 1200, 20)
VOUCH = {"vouch": "round-lengths"}


@functools.cache
def graph():
    return nx.dual_barabasi_albert_graph(1200, 1, 8, 0.4, seed=3)


def real_costs(source, vertices=ASKED, **settings):
    calls = localcore.core_numbers, localcore.approximate
    return [sum(row.fetches for row in call(source(), vertices, **settings)) for call in calls]


def requests(row):
    return row.requests_low, row.requests, row.requests_high


@pytest.mark.parametrize(
    "kind", [Remote, Batched, functools.partial(Paged, page_size=5)], ids=["whole", "batch", "page"]
)
def test_the_ranges_hold_the_real_costs(kind):
    spend = 20 if kind is Batched else 200
    found = forecast(kind(graph()), ASKED, spend=spend, cache=False)
    assert [(row.command, row.vertices) for row in found] == [("core", 60), ("approximate", 60)]
    for row, cost in zip(found, real_costs(lambda: kind(graph()), cache=False), strict=True):
        assert row.requests_low <= cost <= row.requests_high < 12 * row.requests_low
        assert row.requests_low < row.requests < row.requests_high
        assert row.seconds is None


def test_it_keeps_to_its_spend_and_repeats_with_its_seed():
    read = []

    def neighbors(vertex):
        read.append(vertex)
        return list(graph()[vertex])

    first = forecast(neighbors, ASKED, spend=40, seed=1)
    assert len(read) == 40
    assert forecast(neighbors, ASKED, spend=40, seed=1) == first
    assert forecast(neighbors, ASKED, spend=40, seed=2) != first


def test_stored_lists_count_as_paid(tmp_path):
    def source():
        return Remote(graph(), name="kept")

    (cold, _), (kept, _) = (forecast(source(), ASKED, cache=cache) for cache in (False, tmp_path))
    assert cold.requests - kept.requests == pytest.approx(200, abs=1)
    cost = sum(row.fetches for row in localcore.core_numbers(source(), ASKED, cache=tmp_path))
    assert kept.requests_low <= cost <= kept.requests_high
    assert [requests(row) for row in forecast(source(), ASKED, cache=tmp_path)] == [(0, 0, 0)] * 2
    assert forecast(source(), ASKED, cache=tmp_path, refresh=True)[0].requests == cold.requests


def test_a_finished_sample_costs_nothing_more(tmp_path):
    settings = {"cache": tmp_path, "tolerance": 0.4}
    localcore.approximate(Remote(graph(), name="kept"), ASKED, **settings)
    core, likely = forecast(Remote(graph(), name="kept"), ASKED, spend=20, **settings)
    assert requests(likely) == (0, 0, 0)
    assert core.requests > 0


def test_a_trial_that_finishes_gives_the_cost_itself():
    clique = nx.complete_graph(12)
    _, likely = forecast(Remote(clique), [3], cache=False)
    _, cost = real_costs(lambda: Remote(clique), [3], cache=False)
    assert likely.requests == likely.requests_high == cost


def test_it_heeds_the_tolerance_and_the_limits():
    def rows(**arguments):
        return forecast(Remote(graph()), ASKED, cache=False, **arguments)

    assert rows(tolerance=0.5)[1].requests < rows(tolerance=0.05)[1].requests
    assert [row.requests_high for row in rows(total_fetches=250)] == [250, 250]
    costs = real_costs(lambda: Remote(graph()), cache=False, max_fetches=3)
    for row, cost in zip(rows(max_fetches=3), costs, strict=True):
        assert cost / 1.5 <= row.requests_low <= row.requests_high <= 3 * 60


def test_time_follows_a_described_rate_and_limits_on_time():
    with serve(graph()) as server:
        settings = {"spend": 20, "cache": False, "options": {"rate": 200, **VOUCH}}
        for row in forecast(server.url, ASKED, **settings):
            assert row.seconds_high == math.ceil(row.requests_high / 200) > 1
        core, _ = forecast(server.url, range(1200), total_seconds=3, **settings)
    assert (core.requests_high, core.seconds_high) == (600, 3)


def test_time_follows_the_quota_that_a_service_reports():
    with serve(graph(), rate_limit=100, rate_window=600) as server:
        for row in forecast(server.url, ASKED, spend=30, cache=False, options=VOUCH):
            renewals = math.ceil((row.requests_high - 70) / 100)
            assert row.seconds_high == pytest.approx(600 * renewals, rel=0.05)


def test_the_command_says_it_in_words(tmp_path):
    with serve(graph()) as server:
        flags = "--spend", 20, "--rate", 500, "--cache-dir", tmp_path, "--format", "csv"
        result = run("forecast", server.url, *ASKED, *flags)
        assert len(server.log) == 20
    assert result.stdout.startswith("command,vertices,requests,requests_low,requests_high,seconds,")
    assert "approximate: about " in result.stderr
    assert "at the rate limit" in result.stderr


def test_a_local_source_costs_nothing():
    result = run("forecast", LESMIS, "Valjean", "Myriel", "--format", "csv")
    assert result.stdout.splitlines()[1:] == ["core,2,0,0,0,0,0,0", "approximate,2,0,0,0,0,0,0"]
    assert "requests cost nothing" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"spend": 5}, "spend must be a whole number, 20 or more"),
        ({"spend": 1e3}, "spend must be"),
        ({"tolerance": -1}, "tolerance must be"),
        ({"seed": "x"}, "seed must be"),
        ({"max_fetches": -1}, "max_fetches must be"),
        ({"total_fetches": "all"}, "total_fetches must be"),
        ({"vertices": "ab"}, "collection of ids"),
        ({"vertices": None}, "name them"),
        ({"offline": True, "cache_key": "k"}, "drop --offline"),
    ],
)
def test_bad_arguments_are_refused_before_any_request(arguments, message):
    read = []
    with pytest.raises(UsageError, match=message):
        forecast(read.append, **{"vertices": [1]} | arguments)
    assert not read


def test_ids_that_name_nothing_give_no_forecast():
    with pytest.raises(LocalcoreError, match=r"could be read \(missing\)"):
        forecast(Remote(graph()), ["a", "b"], cache=False)
