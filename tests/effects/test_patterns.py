"""What `Auto` finds in the calendar without being told."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import betacast as bc
from betacast.regression.calendar_terms import has_month_pattern
from betacast.regression.clock import Clock
from betacast.regression.timing import find_timing
from support.days import rates

DAYS = pd.date_range("2022-01-01", "2024-01-31")
LEFT = DAYS.days_in_month - DAYS.day
PATTERNS = {
    "first": 1.0 * (DAYS.day == 1),
    "last three": 1.0 * (LEFT < 3),
    "last working day": 0.5 * DAYS.isin(pd.date_range(DAYS[0], DAYS[-1], freq="BME")),
    "second Tuesday": -0.5 * ((DAYS.day_of_week == 1) & ((DAYS.day - 1) // 7 == 1)),
    "smooth": 0.2 * np.sin(2 * np.pi * (DAYS.day - 1) / DAYS.days_in_month),
    "sawtooth": 0.5 * LEFT / DAYS.days_in_month,
}


@pytest.mark.parametrize("name", PATTERNS)
def test_a_pattern_within_the_month_is_forecast(name):
    effects = np.asarray(PATTERNS[name])
    forecast = bc.forecast(rates(DAYS, effects)[:"2023"], 31, seed=1)
    errors = logit(forecast.quantile(0.5)) - logit(rates(DAYS, effects, noise=0))["2024":]
    assert errors.abs().max() < 0.07
    assert "Month: " in repr(forecast)


def test_an_update_finds_a_pattern_that_a_short_start_could_not_show():
    y = rates(DAYS, PATTERNS["first"])
    fit = bc.Auto().fit(y[:60], seed=1).update(y[60:])
    assert logit(fit.forecast(1).mean.iloc[0]) == pytest.approx(0, abs=0.1)


def test_noise_and_fixed_seasons_seldom_pass_for_patterns():
    rng, found = np.random.default_rng(0), 0
    for run in range(100):
        noise = rng.standard_t(4, len(DAYS)) + 0.5 * (run % 2) * rng.normal(size=len(DAYS)).cumsum()
        found += has_month_pattern(Clock.of(DAYS), noise)
        for period in (12, 52.18):
            times = np.arange(int(10 * period))
            found += (
                find_timing(noise[times] + 5 * np.sin(2 * np.pi * times / period), period)
                is not None
            )
    assert found <= 6


def winters(times, seed):
    """Peaks of 5 to 7 points, each up to five weeks from 25 January."""
    rng, values = np.random.default_rng(seed), np.full(len(times), 0.012)
    for year in range(2012, 2027):
        peak = pd.Timestamp(year, 1, 25) + pd.Timedelta(weeks=rng.uniform(-5, 5))
        values += rng.uniform(0.05, 0.07) * np.exp(
            -0.5 * ((times - peak).days.to_numpy() / 21) ** 2
        )
    return pd.Series(values * np.exp(rng.normal(0, 0.03, len(times))), times)


@pytest.mark.parametrize(("step", "horizon"), [("W", 26), ("D", 182)])
def test_a_peak_of_varying_timing_keeps_its_height(step, horizon, tmp_path):
    fit = bc.Auto().fit(winters(pd.date_range("2012-07", "2024-11", freq=step), 1), seed=1)
    forecast = fit.forecast(horizon)
    assert 0.065 < np.median(forecast.paths.max(axis=1)) < 0.085
    assert forecast.paths.argmax(axis=1).std() > horizon / 13
    assert "Moving season: a peak" in repr(forecast)
    fit.save(tmp_path / "fit")
    np.testing.assert_array_equal(bc.load(tmp_path / "fit").forecast(horizon).paths, forecast.paths)


def test_a_season_that_has_begun_tells_its_timing():
    y = winters(pd.date_range("2012-07", "2025-06", freq="W"), 2)
    peak = y.index.get_loc(y["2024-07":].idxmax())
    paths = bc.forecast(y[: peak - 3], 12, seed=1).paths
    assert np.mean(np.abs(paths.argmax(axis=1) - 3) <= 2) > 0.8


@pytest.mark.parametrize("season", [0, 0.5])
def test_a_dip_falls_in_one_month_or_the_other(season):
    months = pd.date_range("2014-01", "2024-02", freq="MS")
    dip = np.repeat([1, 2, 2, 1, 2, 2, 1, 2, 2, 1, 0], 12)[: len(months)] == months.month
    usual = 1 + season * np.sin(2 * np.pi * months.month.to_numpy() / 12)
    y = pd.Series(
        expit(usual - 0.7 * dip + np.random.default_rng(0).normal(0, 0.04, len(dip))), months
    )
    dips = logit(bc.forecast(y[:"2023"], 2, seed=1).paths) < usual[-2:] - 0.35
    assert dips.mean(axis=0) == pytest.approx([0.4, 0.6], abs=0.1)
    assert np.mean(dips.sum(axis=1) == 1) > 0.9
