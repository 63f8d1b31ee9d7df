"""Properties that hold on awkward series, and what a fit says of them."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import betacast as bc
from battery.kinds import KINDS

pytestmark = pytest.mark.filterwarnings("ignore::betacast.DataNotice")

MODEL = bc.RobustDLM()
SHORT = {name: k for name, k in KINDS.items() if sum(n for n, _ in k.stretches) <= 160}
SEEDS = st.integers(0, 1000)


def samples(*, rates_only=False):
    names = [name for name, kind in SHORT.items() if not (rates_only and kind.trials)]
    return st.builds(lambda name, seed: SHORT[name].sample(seed), st.sampled_from(names), SEEDS)


def fitted(sample, past=None, seed=1):
    past = sample.past if past is None else past
    return MODEL.fit(past, trials=sample.trials, seed=seed, draws=250, threads=1)


def deciles(fit):
    return np.quantile(fit.forecast(3).paths[:, -1], [0.1, 0.5, 0.9])


def assert_like_a_fresh_fit(found, sample):
    """Two fits' quantiles differ by their spread over seeds, and by a step of any grid."""
    fits = [fitted(sample, seed=seed) for seed in range(2, 10)]
    fresh, levels = np.array([deciles(fit) for fit in fits]), np.unique(fits[0].forecast(3).paths)
    error = fresh.std(axis=0, ddof=1).max() * np.sqrt(1 + 1 / len(fresh))
    step = np.diff(levels).min() if len(levels) > 1 else 0
    # Student's t with 7 degrees of freedom passes 6 once in 2,000 times.
    assert np.abs(found - fresh.mean(axis=0)).max() <= 6 * error + step + 1e-12


@settings(max_examples=10)
@given(samples())
def test_the_forecast_of_one_minus_y_is_the_mirror_image(sample):
    whole = 1 if sample.trials is None else sample.trials[: len(sample.past)]
    assert_like_a_fresh_fit(1 - deciles(fitted(sample, whole - sample.past))[::-1], sample)


@settings(max_examples=40)
@given(samples(rates_only=True), st.floats(0, 1))
def test_a_tiny_change_in_one_value_changes_little(sample, place):
    changed, row = sample.past.copy(), round(place * (len(sample.past) - 1))
    changed.iloc[row] += 1e-12 if changed.iloc[row] < 0.5 else -1e-12
    before, after = deciles(fitted(sample)), deciles(fitted(sample, changed))
    assert np.abs(after - before).max() <= 0.01 * np.ptp(before) + 1e-11


@settings(max_examples=10)
@given(samples(), st.floats(0.1, 0.99))
def test_an_update_agrees_with_a_fresh_fit(sample, share):
    cut = max(int(share * len(sample.past)), 3)
    updated = fitted(sample, sample.past[:cut]).update(sample.past[cut:])
    assert_like_a_fresh_fit(deciles(updated), sample)


@pytest.mark.parametrize("gap", [1.1e-16, 6e-8, 1e-6])
def test_a_stand_in_for_one_is_forecast_as_one_is(gap):
    exact = KINDS["uptime with exact ones"].sample(0).past
    paths = [bc.forecast(y, 6, seed=1).paths for y in (exact, exact.clip(upper=1 - gap))]
    np.testing.assert_allclose(paths[1], np.minimum(paths[0], 1 - gap))


def test_paths_are_on_the_grid_of_coarse_data_only():
    walk = np.random.default_rng(1).normal(0, 1, 80).cumsum()
    coarse, fine = (bc.forecast(np.round(50 + sd * walk), 3, seed=1).paths for sd in (0.3, 3))
    np.testing.assert_allclose(coarse, np.round(coarse))
    assert len(np.unique(fine)) == fine.size


@pytest.mark.parametrize("start", [3, 8])
def test_an_update_drops_the_rounding_step_of_a_short_start(start):
    y = np.r_[
        np.resize([0.3, 0.3, 0.4, 0.5], start), np.random.default_rng(1).normal(0.4, 0.002, 197)
    ]
    fit = MODEL.fit(y[:start], seed=1)
    assert fit.update(y[start:]).forecast(1).paths.std() < 0.004
    assert len(np.unique(fit.update(y[start : start + 2]).forecast(1).paths)) > 100


@pytest.mark.parametrize("idle", [24, 100])
def test_an_update_scales_a_covariate_that_was_idle(idle):
    rng = np.random.default_rng(1)
    x = np.r_[np.zeros(idle), rng.choice([0, 0.01], 60)]
    y = expit(50 * x - 1 + rng.normal(0, 0.02, len(x)))
    fit = MODEL.fit(y[:idle], exog=x[:idle], seed=1).update(y[idle:], exog=x[idle:])
    medians = np.median(fit.forecast(2, exog=[0, 0.01]).paths, axis=0)
    np.testing.assert_allclose(medians, expit([-1, -0.5]), atol=0.01)


def test_a_covariate_that_was_never_true_gets_a_notice():
    y = np.random.default_rng(1).normal(0.5, 0.01, 40)
    with pytest.warns(bc.DataNotice, match="'promo' of exog is always 0 in the data"):
        bc.forecast(y, 5, exog=pd.DataFrame({"promo": np.arange(45) > 42}), seed=1)


def test_a_change_that_will_fade_is_not_printed_as_the_trend():
    y = np.random.default_rng(1).normal(0.5, 0.005, 161)
    for start in range(20, 161, 20):
        y[start:] -= 0.15 * 0.5 ** np.arange(161 - start)
    line = re.search("Trend.*", repr(bc.RobustDLM([]).fit(y, seed=1).forecast(3)))[0]
    assert re.match(r"Trend: at 0\.(49|5)\d* before the jump at .*160, with no clear change", line)


@pytest.mark.parametrize("sds", [(0.02, 0.0002), (0.0002, 0.02)])
def test_the_trend_is_smoothed_across_a_break_in_the_scale(sds):
    sd = np.repeat(sds, 80)
    fit = bc.RobustDLM([]).fit(np.random.default_rng(1).normal(0.4, sd), seed=1)
    trend = fit.components(95).loc["trend"]
    for half in (slice(10, 70), slice(130, 160)):
        assert (abs(trend["median"].iloc[half] - 0.4) < 3 * sd[half]).all()
        widths = (trend["hi_95"] - trend["lo_95"]).iloc[half] / sd[half]
        # The trend is known no better than from all 80 values, and no worse than from one.
        assert 2 / np.sqrt(80) < widths.median() < 4


def test_spikes_that_keep_coming_are_forecast_as_often_as_they_came():
    rng = np.random.default_rng(1)
    y = expit(rng.normal(-6, 0.1, 400) + 5 * (rng.random(400) < 0.1))
    share = (bc.RobustDLM([]).fit(y, seed=1).forecast(6).paths > 0.1).mean()
    assert abs(share - 0.1) < 3 * np.sqrt(0.1 * 0.9 / len(y))
