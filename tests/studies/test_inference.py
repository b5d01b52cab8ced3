import math

import numpy as np
import pytest
from scipy import signal, stats

from localcore.studies.inference import Inference, Values
from localcore.studies.mixing import diagnose


def infer(lower, upper=None, *, weights=None, independent=False):
    lower = np.array(lower, dtype=float)
    upper = lower if upper is None else np.array(upper, dtype=float)
    weights = np.ones(len(lower)) if weights is None else np.array(weights)
    likely = np.minimum(lower + 1, upper)
    likely_high = np.where(np.isinf(upper), upper, np.minimum(likely + 1, upper))
    values = Values(lower, lower, likely, likely_high, upper)
    return Inference(4, weights, values, independent=independent)


def test_the_interval_is_students_over_the_chains():
    values = np.random.default_rng(0).poisson(5, 400) + np.tile([0, 1, 0, 2], 100)
    means = values.reshape(-1, 4).mean(axis=0)
    band = infer(values).mean()
    expected = stats.t.interval(0.95, 3, means.mean(), stats.sem(means))
    assert (band.low, band.high) == pytest.approx(expected)
    assert band.bounds_low == band.estimate == band.bounds_high


def test_chains_that_agree_by_luck_do_not_close_the_interval():
    values = np.random.default_rng(0).poisson(5, 500).repeat(4)
    band = infer(values).mean()
    assert band.high - band.estimate >= 1.95 * stats.sem(values)


def test_independent_draws_get_the_textbook_intervals():
    values = np.random.default_rng(0).poisson(5, 2000)
    inference = infer(values, independent=True)
    mean, share = inference.mean(), inference.shares()[9]
    expected = stats.t.interval(0.95, 1999, values.mean(), stats.sem(values))
    wilson = stats.binomtest(int((values >= 9).sum()), 2000).proportion_ci(method="wilson")
    assert (mean.low, mean.high) == pytest.approx(expected)
    assert (share.low, share.high) == pytest.approx(wilson, rel=1e-3)


def test_quantiles_are_the_weighted_ones():
    generator = np.random.default_rng(1)
    values, weights = generator.geometric(0.1, 1000), generator.random(1000)
    for level, band in infer(values, weights=weights).quantiles().items():
        assert band.estimate == np.quantile(values, level, weights=weights, method="inverted_cdf")
        assert band.low <= band.estimate <= (band.high or math.inf)


def test_open_bounds_are_kept_apart_from_sampling_error():
    inference = infer([2] * 400, [6] * 400)
    mean, share = inference.mean(), inference.shares()[4]
    assert (mean.sampling_low, mean.estimate, mean.sampling_high) == (3, 3, 3)
    assert (mean.low, mean.high) == (mean.bounds_low, mean.bounds_high) == (2, 6)
    assert (mean.likely_low, mean.likely_high) == (2, 4)
    assert (share.bounds_low, share.bounds_high) == (0, 1)


@pytest.mark.parametrize("gap", [0, 0.15, 5])
def test_the_interval_covers_a_truth_at_either_end_of_the_gap_95_times_in_100(gap):
    values = np.random.default_rng(0).poisson(5, 2000)
    band, error = infer(values, values + gap, independent=True).mean(), stats.sem(values)
    law = stats.t(1999, band.bounds_low, error)
    assert law.cdf(band.high) - law.cdf(band.low) == pytest.approx(0.95, abs=1e-4)


def test_the_shares_add_up_to_the_mean():
    generator = np.random.default_rng(5)
    lower = generator.poisson(5, 400)
    inference = infer(lower, lower + generator.geometric(0.1, 400), weights=generator.random(400))
    shares = sum(band.estimate for band in inference.shares().values())
    assert shares == pytest.approx(inference.mean().estimate)


def test_an_unbounded_vertex_opens_the_mean_but_not_the_median():
    inference = infer([3] * 380 + [0] * 20, [3] * 380 + [math.inf] * 20, independent=True)
    mean, quantiles = inference.mean(), inference.quantiles()
    assert (mean.estimate, mean.high, mean.bounds_high) == (3, None, None)
    assert mean.bounds_low == pytest.approx(2.85)
    assert (quantiles[0.5].low, quantiles[0.5].high) == (3, 3)
    assert quantiles[0.99].high is None


def test_the_effective_size_of_an_autoregressive_chain():
    noise = np.random.default_rng(2).normal(size=(10_000, 4))
    values = signal.lfilter([1], [1, -0.8], noise, axis=0).ravel()
    size, r_hat = diagnose(values - values.mean(), np.ones(40_000), 4)
    assert size == pytest.approx(40_000 * (1 - 0.8) / (1 + 0.8), rel=0.15)
    assert r_hat < 1.005


def test_uneven_weights_cost_what_kish_says():
    generator = np.random.default_rng(3)
    values, weights = generator.normal(size=40_000), generator.exponential(size=40_000)
    size, _ = diagnose(values - np.average(values, weights=weights), weights, 4)
    assert size == pytest.approx(weights.sum() ** 2 / (weights**2).sum(), rel=0.1)


@pytest.mark.parametrize(
    "shift", [np.tile([1, 0, 0, 0], 1000), np.linspace(0, 2, 4000)], ids=["one apart", "all drift"]
)
def test_r_hat_sees_chains_that_have_not_mixed(shift):
    values = np.random.default_rng(4).normal(size=4000) + shift
    size, r_hat = diagnose(values - values.mean(), np.ones(4000), 4)
    assert r_hat > 1.05
    assert size < 100
