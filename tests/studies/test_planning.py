"""Studies under a quota or a time limit."""

import random
import signal
import statistics
import time

import networkx as nx
import pytest

from localcore.errors import SourceError
from localcore.studies import sample
from tests.fakes import Batched, Paged, Remote

GRAPH = nx.dual_barabasi_albert_graph(1500, 1, 5, 0.5, seed=1)
CORES = nx.core_number(GRAPH)


class Drawable(Remote):
    """Its random vertices for one count do not begin with those for a smaller one."""

    async def random_vertices(self, count, seed):
        return random.Random(f"{seed} {count}").choices(list(self.lists), k=count)


def chains_of(study):
    """Each chain's vertices, by their step from its start."""
    return {(row.chain, study.burn_in + row.step): row.vertex for row in study.rows}


def is_sound(study):
    return all(row.lower <= CORES[row.vertex] <= row.upper for row in study.rows)


def test_a_quota_alone_is_spent_on_draws_and_then_on_their_bounds():
    source, streamed = Paged(GRAPH, 20), []
    study = sample(source, start=0, total_fetches=300, on_rows=streamed.extend)
    assert len(source.asked) == study.stats.requests == 300
    assert is_sound(study)
    assert streamed == study.rows
    assert study.options.items() >= {"planned": True, "size": study.size}.items()
    assert not any("budget" in warning for warning in study.warnings)
    assert study.mean_core.low < statistics.fmean(CORES.values()) < study.mean_core.high
    assert f"Roughly {study.requests_to_halve:,} more requests would halve" in str(study)
    assert 200 < study.requests_to_halve < 2000

    design = {name: study.options[name] for name in ("size", "chains", "burn_in")}
    replay = sample(Paged(GRAPH, 20), start=0, max_fetches=0, **design)
    assert chains_of(replay) == chains_of(study)
    narrowed, plain = (s.mean_core.bounds_high - s.mean_core.bounds_low for s in (study, replay))
    assert narrowed < plain


@pytest.mark.parametrize("design", [{"method": "walk"}, {"method": "mh", "start": 0}, {}])
def test_a_plan_adds_chains_and_keeps_the_steps_of_the_others(design):
    planned = sample(Drawable(GRAPH), total_fetches=800, delta=0, **design)
    as_given = {"size": 160, "burn_in": 0} if design else {"chains": 4, "total_fetches": 160}
    usual = sample(Drawable(GRAPH), delta=0, **design, **as_given)
    assert planned.options["chains"] == (5 if design else 4)
    new, old = chains_of(planned), chains_of(usual)
    shared = new.keys() & old.keys()
    assert len(shared) > 60
    assert all(new[step] == old[step] for step in shared)


@pytest.mark.parametrize("setting", [{"size": 10_000}, {"chains": 4}, {"burn_in": 500}])
def test_any_setting_turns_the_plan_off(setting):
    options = sample(Remote(GRAPH), start=0, total_fetches=50, **setting).options
    assert options.items() >= {"planned": False, "size": 10_000, "burn_in": 500}.items()


def test_a_new_quota_carries_a_planned_study_on():
    sources = [Remote(GRAPH, name="api") for _ in range(2)]
    first, second = (sample(source, start=0, total_fetches=60) for source in sources)
    assert not set(sources[0].asked) & set(sources[1].asked)
    assert chains_of(first).items() < chains_of(second).items()
    assert second.size > 1.8 * first.size
    assert is_sound(second)
    offline = sample(Remote(GRAPH, name="api"), start=0, total_fetches=60, offline=True)
    assert offline.size >= second.size


def test_a_smaller_quota_keeps_the_chains_that_were_begun():
    first = sample(Remote(GRAPH, name="api"), start=0, total_fetches=800, delta=0)
    source = Remote(GRAPH, name="api")
    second = sample(source, start=0, total_fetches=30, delta=0)
    assert (second.options["chains"], second.burn_in, len(source.asked)) == (5, 20, 30)
    assert chains_of(first).items() < chains_of(second).items()


def test_chains_fill_a_wide_request():
    source = Batched(GRAPH)
    study = sample(source, start=0, total_fetches=60)
    assert (study.options["chains"], len(source.asked)) == (10, 60)
    assert statistics.median(map(len, source.asked)) >= 6
    assert is_sound(study)


def test_a_quota_that_outlasts_the_graph_ends_with_exact_values():
    graph = nx.dual_barabasi_albert_graph(35, 1, 4, 0.5, seed=1)
    study = sample(Remote(graph), start=0, total_fetches=10**9)
    assert (study.size, study.exact_share, study.stats.requests) == (10_000, 1, 35)
    assert "Four times the --size" in str(study)


def test_a_long_list_does_not_take_the_narrowing():
    graph = nx.disjoint_union(nx.cycle_graph(40), nx.star_graph(3000))
    graph.add_edges_from((v, 40) for v in range(40))
    source = Paged(graph, 5)
    sample(source, frame=range(0, 40, 2), total_fetches=45)
    assert set(range(40)) <= set(source.asked)


@pytest.mark.parametrize("design", [{"start": 0}, {"frame": range(1200)}], ids=["walk", "frame"])
def test_estimates_come_from_likely_values_where_little_is_proved(design):
    graph = nx.expected_degree_graph([12 + 4000 / (v + 30) for v in range(1200)], 1, False)
    cores = nx.core_number(graph)
    study = sample(Remote(graph), total_fetches=250, cache=False, **design)
    of_draws = statistics.fmean(
        [cores[row.vertex] for row in study.rows], [row.weight for row in study.rows]
    )
    mean = study.mean_core
    assert study.exact_share < 0.2 and mean.bounds_low < 0.7 * of_draws
    assert mean.estimate == pytest.approx(of_draws, rel=0.1)
    assert mean.low < mean.likely_low < statistics.fmean(cores.values()) < mean.likely_high
    assert mean.likely_high - mean.likely_low < 0.5 * (mean.high - mean.low)
    assert f"{mean.likely_low:.3f} to {mean.likely_high:.3f}" in str(study)


def test_loose_upper_bounds_do_not_crowd_the_summary_and_the_plot(tmp_path):
    study = sample(Remote(GRAPH), start=0, total_fetches=150, plot=tmp_path / "plot.svg")
    deepest = max(CORES.values()) + 1
    assert max(row.upper for row in study.rows) > 2 * deepest
    assert f"the {study.deepest_core}-core" in str(study)
    assert f"the {deepest + 1}-core" not in str(study)
    picture = (tmp_path / "plot.svg").read_text()
    assert f"Warning: {study.warnings[0][:30]}" in picture
    assert picture.count('id="xtick_') <= deepest + 2


def test_a_failure_still_hands_over_the_draws():
    class Revoked(Remote):
        def look_up(self, vertex):
            if len(self.asked) > 250:
                raise SourceError("the token was revoked", fatal=True)
            return super().look_up(vertex)

    streamed = []
    with pytest.raises(SourceError, match="revoked"):
        sample(Revoked(GRAPH), start=0, total_fetches=300, on_rows=streamed.extend)
    assert len(streamed) > 100
    assert all(row.lower <= CORES[row.vertex] <= row.upper for row in streamed)


@pytest.mark.parametrize("design", [{}, {"size": 100}])
def test_ctrl_c_hands_over_the_estimates_at_hand(design):
    class Interrupted(Remote):
        async def neighbors(self, vertex):
            if len(self.asked) == 250:
                signal.raise_signal(signal.SIGINT)
            return await super().neighbors(vertex)

    source, streamed = Interrupted(GRAPH), []
    # A test run in the background inherits an ignored SIGINT.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        sample(source, start=0, delta=2, total_fetches=330, on_rows=streamed.extend, **design)
    signal.signal(signal.SIGINT, handler)
    assert len(streamed) >= 100
    assert len(source.asked) < 300
    assert all(CORES[row.vertex] <= row.k_hat <= row.degree for row in streamed)


def test_each_rerun_under_a_time_limit_draws_more(monkeypatch):
    graph, asked = nx.random_regular_graph(3, 1500, seed=1), []

    class Slow(Remote):
        def look_up(self, vertex):
            asked.append(vertex)
            return super().look_up(vertex)

    monkeypatch.setattr(time, "monotonic", lambda: len(asked))  # Each request takes a second.
    design = {"start": 0, "burn_in": 0, "delta": 4, "total_seconds": 60}
    first, second = (sample(Slow(graph, name="api"), **design).size for _ in range(2))
    assert first >= 30
    assert second >= first + 30
