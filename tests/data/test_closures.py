"""Hours and days that are never observed, and how results show them."""

import numpy as np
import pandas as pd
import pytest

import betacast as bc
from betacast.data.times.closures import closed

HOURS = pd.date_range("2024-03-04", periods=24 * 35, freq="h", tz="Europe/London")
IS_SHUT = (HOURS.hour < 8) | (HOURS.hour > 16) | (HOURS.day_of_week == 6)
PAST = 24 * 28


@pytest.mark.parametrize("lost", [0, 0.02])
def test_nights_and_sundays_follow_the_local_clock(lost):
    is_lost = np.random.default_rng(1).random(len(HOURS)) < lost
    values = np.where(IS_SHUT | is_lost, np.nan, 0.5)
    found = closed(HOURS[:-24], values[:-24], HOURS)
    assert (found == IS_SHUT).all()


def test_gaps_at_random_and_one_outage_are_no_closure():
    scattered = np.where(np.random.default_rng(1).random(PAST) < 0.5, np.nan, 0.5)
    outage = np.where(np.arange(PAST) // 24 == 9, np.nan, 0.5)
    for values in (scattered, outage):
        assert not closed(HOURS[:PAST], values, HOURS).any()


def test_a_place_that_closes_shows_its_daily_cycle_and_no_nights():
    hours = pd.date_range("2024-01-01", periods=24 * 21 + 17, freq="h")
    rng = np.random.default_rng(1)
    peak = np.repeat(rng.normal(0.5, 0.08, 22), 24)[: len(hours)]
    y = pd.Series(0.05 + peak * np.exp(-(((hours.hour - 13) / 3) ** 2)), hours)
    y = (y + rng.normal(0, 0.005, len(y))).where(abs(hours.hour - 12) <= 4)
    forecast = bc.forecast(y, 24, seed=1)
    assert "Seasons: day (0." in repr(forecast)
    assert "Closed:" in repr(forecast)
    median = forecast.plot().lines[0].get_ydata()
    assert list(forecast.index.hour[~np.isnan(median)]) == list(range(8, 17))
    only_night = bc.forecast(y, 3, seed=1).plot().lines[0].get_ydata()
    assert not np.isnan(only_night).any()
