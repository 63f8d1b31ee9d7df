"""Calendars that are regular in their own way."""

import numpy as np
import pandas as pd
import pytest

import betacast as bc
from betacast.data import Observations, Requirements, prepare

NEEDS = Requirements("Model")
pytestmark = pytest.mark.filterwarnings("ignore:the data skips")


def on_days(*numbers):
    months = pd.period_range("2019-01", periods=30, freq="M")
    days = [
        m.start_time + pd.Timedelta(days=min(n, m.days_in_month) - 1)
        for m in months
        for n in numbers
    ]
    return pd.DatetimeIndex(days)


def retail(weeks, **year):
    """The first days of the months, in the years of 52 or 53 weeks that pandas itself knows."""
    ends = pd.date_range("2010", "2031", freq=pd.offsets.FY5253(**year))
    starts = np.cumsum([0, *weeks[:-1]])
    return pd.DatetimeIndex([end + pd.Timedelta(days=1 + 7 * w) for end in ends for w in starts])


CALENDARS = {
    "dekads": (on_days(1, 11, 21), 36),
    "ends of dekads": (on_days(10, 20, 31), 36),
    "paydays": (on_days(5, 20) + pd.Timedelta(hours=9), 24),
    "pentads": (on_days(1, 6, 11, 16, 21, 26).tz_localize("Europe/Paris"), 72),
    "4-5-4": (retail((4, 5, 4) * 4, weekday=5, startingMonth=1, variation="nearest"), 12),
    "4-4-5": (retail((4, 4, 5) * 4, weekday=5, startingMonth=9, variation="last"), 12),
    "13 periods": (retail((4,) * 13, weekday=6, startingMonth=12, variation="nearest"), 13),
}


@pytest.mark.parametrize("name", CALENDARS)
@pytest.mark.parametrize("first", [0, 4])
def test_the_calendar_is_filled_in_and_goes_on_also_once_it_is_saved(name, first):
    dates, period = CALENDARS[name]
    past, future = dates[first:-14], dates[-14:]
    y = pd.Series(np.linspace(0.2, 0.4, len(past)), past)
    data = prepare(y.drop(past[[3, 10, 11]]), NEEDS)
    restored = Observations.from_record(*data.to_record())
    assert list(restored.index) == list(past)
    assert list(restored.calendar.future(14)) == list(future)
    assert restored.calendar.period == period
    assert list(prepare(pd.Series(0.3, future[:2]), NEEDS, restored).index[-2:]) == list(future[:2])


def test_the_usual_retail_year_gets_its_53rd_week_before_one_has_been_seen():
    dates = CALENDARS["4-5-4"][0]
    past = dates[(dates > "2019") & (dates < "2023")]
    data = prepare(pd.Series(np.linspace(0.2, 0.4, len(past)), past), NEEDS)
    assert list(data.calendar.future(20)) == list(dates[dates > past[-1]][:20])


@pytest.mark.parametrize("name", ["dekads", "4-4-5"])
def test_the_season_of_the_year_is_forecast(name):
    dates = CALENDARS[name][0][-90:]
    season = 0.6 + 0.15 * np.sin(2 * np.pi * dates.day_of_year / 365.25)
    y = pd.Series(season + np.random.default_rng(1).normal(0, 0.01, 90), dates)
    forecast = bc.forecast(y[:-6], 6, seed=1)
    assert np.abs(forecast.mean - season[-6:]).max() < 0.03
    assert forecast.to_hubverse("rate")["origin_date"].iloc[0] == dates[-7].date()
    assert len(forecast.resample("MS" if name == "dekads" else "QS")) == 2


def test_dates_at_random_fit_no_calendar():
    rng = np.random.default_rng(1)
    for step, spread in [(1, 25)] * 20 + [(7, 9)] * 20:
        dates = pd.Timestamp("2020") + pd.to_timedelta(
            step * rng.integers(4, spread, 14).cumsum(), "D"
        )
        with pytest.raises(bc.DataError, match=r"irregular.*freq='D'"):
            prepare(pd.Series(rng.uniform(0.2, 0.4, 14), dates), NEEDS)


@pytest.mark.parametrize(("freq", "period"), [("7D", 52), ("14D", 26), ("168h", 52), ("24h", 7)])
def test_a_step_has_its_season_however_it_is_spelt(freq, period):
    dates = pd.date_range("2020", periods=12, freq=freq)
    data = prepare(pd.Series(np.linspace(0.2, 0.4, 9), dates[:9]), NEEDS)
    assert (data.calendar.period, list(data.calendar.future(3))) == (period, list(dates[9:]))


def test_rows_without_a_value_do_not_make_a_series_irregular():
    hours = pd.date_range("2020", periods=9, freq="h")
    events = pd.Series(np.nan, hours[[0, 4, 8]] + pd.to_timedelta([250, 0, 1500], "s"))
    y = pd.concat([pd.Series(np.linspace(0.2, 0.4, 9), hours), events]).sort_index()
    with pytest.warns(bc.DataNotice, match="without a value that are off the spacing"):
        assert list(prepare(y, NEEDS).index) == list(hours)
