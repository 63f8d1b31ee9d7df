import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import betacast as bc
from betacast.data.times import holidays as dates
from support.days import holiday_names, rates, share_inside

DAYS = pd.date_range("2021-01-01", "2024-12-31")
NAMES = holiday_names(DAYS)
EFFECTS = -0.5 * (NAMES != "") - 0.7 * (NAMES == "Thanksgiving Day")
EFFECTS = EFFECTS - 0.4 * np.roll(NAMES == "Thanksgiving Day", 1)
Y = rates(DAYS, EFFECTS)
PAST, HORIZON = Y[:"2024-10-31"], 61


def logits(forecast):
    return logit(forecast.quantile(0.5))


@pytest.fixture(scope="module")
def fit():
    return bc.Auto(holidays="US").fit(PAST, seed=1)


def test_holidays_and_the_days_beside_them_are_forecast(fit):
    forecast, truth = fit.forecast(HORIZON), logit(rates(DAYS, EFFECTS, noise=0))[-HORIZON:]
    assert (logits(forecast) - truth).abs().max() < 0.1
    assert share_inside(forecast, Y[-HORIZON:]) > 0.85
    assert "Holidays: Thanksgiving Day -0.1" in repr(forecast)


def test_effects_and_components_are_in_the_units_of_the_data(fit):
    row, truth = fit.effects(99.9).loc["Thanksgiving Day"], expit(-2.2) - expit(-1)
    assert row["lo_99.9"] < truth < row["hi_99.9"] < row["lo_99.9"] + 0.03
    components = fit.components()["median"]
    assert components["holidays"]["2023-11-23"] == pytest.approx(truth, abs=0.02)
    assert components["rate"]["2023-11-23"] == pytest.approx(expit(-2.2), abs=0.01)
    assert fit.fitted().mean["2023-11-23"] == pytest.approx(expit(-2.2), abs=0.01)


def test_without_holidays_the_forecast_suggests_them():
    assert 'holidays="US"' in repr(bc.forecast(PAST, 3, seed=1))
    shocks = np.random.default_rng(1).permutation(EFFECTS)
    assert "holidays" not in repr(bc.forecast(rates(DAYS, shocks), 3, seed=1))


def test_an_event_never_seen_takes_the_pooled_effect_with_its_spread():
    rng = np.random.default_rng(2)
    events = pd.Series([f"event {at % 12}" for at in range(36)], rng.choice(PAST.index, 36, False))
    sizes = events.map({name: rng.normal(0.8, 0.25) for name in events.unique()})
    y = rates(PAST.index, sizes.reindex(PAST.index, fill_value=0))
    planned = {"2024-11-05": "new", "2024-11-12": "event 0"}
    paths = logit(bc.forecast(y, 14, holidays=[events, planned], seed=1).paths) + 1
    assert np.median(paths[:, 4]) == pytest.approx(sizes.mean(), abs=0.15)
    assert paths[:, 4].std() > 0.2 > 1.5 * paths[:, 11].std()


def test_a_bridge_day_is_learned_across_holidays():
    is_off = holiday_names(DAYS, "DE", subdiv="BY") != ""
    weekday = DAYS.day_of_week
    bridge = (np.roll(is_off, 1) & (weekday == 4)) | (np.roll(is_off, -1) & (weekday == 0))
    y = rates(DAYS, -0.8 * is_off - 0.5 * (bridge & ~is_off))[:"2024-09-30"]
    # 3 October had not fallen on a Thursday before.
    assert logits(bc.forecast(y, 7, holidays="DE-BY", seed=1))["2024-10-04"] == pytest.approx(
        -1.5, abs=0.12
    )


def test_a_holiday_flattens_the_hours_of_a_working_day():
    hours = pd.date_range("2024-05-01", "2024-11-12", freq="h", tz="America/Chicago")
    works = (hours.day_of_week < 5) & (holiday_names(hours) == "")
    latent = -2 + 2 * works * np.exp(-(((hours.hour - 12) / 4) ** 2))
    y = pd.Series(expit(latent + np.random.default_rng(0).normal(0, 0.05, len(hours))), hours)
    forecast = bc.forecast(y[:"2024-11-10"], 24, holidays="US", seed=1)
    assert (logits(forecast) + 2).abs().max() < 0.25


@pytest.mark.parametrize(
    ("step", "label"), [("MS", "left"), ("ME", "right"), ("W", "left"), ("W", "right")]
)
def test_a_moving_feast_changes_its_period(step, label):
    days = pd.date_range("2012-01-01", "2024-06-30")
    is_easter = pd.Series(holiday_names(days, "DE") == "Good Friday", days)
    marks = is_easter.resample(step, label=label, closed=label).sum()
    noise = np.random.default_rng(0).normal(0, 0.03, len(marks))
    y = expit(-1 + 0.5 * marks + noise)[:"2024-01-31"]
    forecast = logits(bc.forecast(y, 4 if step != "W" else 16, holidays="DE", seed=1))
    assert (forecast + 1 - 0.5 * marks[forecast.index]).abs().max() < 0.12


@pytest.mark.parametrize("trials", [10, 100_000])
def test_counts_have_holidays(trials):
    truth = rates(DAYS, -1.0 * (NAMES != ""), noise=0)
    counts = pd.Series(np.random.default_rng(0).binomial(trials, truth), DAYS)[:"2024-10-31"]
    forecast = bc.Auto(holidays="US").fit(counts, trials=trials, seed=1).forecast(28)
    assert logits(forecast)["2024-11-28"] == pytest.approx(-2, abs=0.5 if trials == 10 else 0.05)


def test_a_place_that_closes_on_holidays_is_forecast_to():
    y = rates(PAST.index).mask(NAMES[: len(PAST)] != "", 0)
    forecast = bc.forecast(y, 28, holidays="US", seed=1).to_frame()
    assert forecast["hi_80"]["2024-11-28"] < 0.01
    assert forecast["lo_80"]["2024-11-27"] > 0.23


def test_shares_have_holidays_whose_effects_sum_to_zero():
    first = PAST["2023-11":]
    frame = pd.DataFrame({"a": first, "b": (1 - first) / 3, "c": 2 * (1 - first) / 3})
    fit = bc.Shares(holidays="US").fit(frame, draws=100, seed=1)
    assert fit.forecast(28).mean["a"]["2024-11-28"] == pytest.approx(expit(-2.2), abs=0.03)
    assert fit.effects()["mean"].groupby("effect").sum().abs().max() < 1e-12


def test_a_saved_fit_keeps_its_dates(fit, tmp_path, monkeypatch):
    fit.save(tmp_path / "fit")
    expected = fit.forecast(400).paths
    monkeypatch.setattr(dates, "_year_of", lambda place, year: dates._Year((), (5, 6), True))
    for again in (bc.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_array_equal(again.forecast(400).paths, expected)
    updated = bc.load(tmp_path / "fit").update(Y["2024-11-01":"2024-11-20"])
    assert logits(updated.forecast(8)).iloc[-1] == pytest.approx(-2.2, abs=0.1)


def test_updates_and_backtests_keep_the_holidays(fit):
    assert logits(fit.update(Y["2024-11-01":"2024-11-02"]).forecast(26)).iloc[-1] < -2
    result = bc.backtest(bc.Auto(holidays="US"), Y[:"2024-11-28"], 1, origins=2, seed=1)
    assert result.details["crps"].max() < 0.02


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ("Germny", bc.DataError, r"did you mean 'DE' \(Germany\)"),
        ("DE-Bayer", bc.DataError, "did you mean 'DE-BY'"),
        ({"01/02/2024": "Sale"}, bc.DataError, "is no date"),
        ({"2024-01-02": 1}, TypeError, "name of its event"),
        (3, TypeError, "a country such as"),
    ],
)
def test_bad_holidays_are_refused_by_their_cause(given, error, message):
    with pytest.raises(error, match=message):
        bc.Auto(holidays=given)


def test_holidays_need_dates_and_a_calendar_for_their_years():
    assert bc.Auto(holidays=["germany", "us"]) == bc.Auto(holidays=["US", "DE"])
    with pytest.raises(bc.DataError, match="has no dates"):
        bc.forecast(PAST.to_numpy(), 3, holidays="US")
    with pytest.warns(bc.DataNotice, match=r"lacks some or all of the holidays of 1 year \(1900\)"):
        bc.forecast(rates(pd.date_range("1900-01-01", periods=60)), 3, holidays="DE")


def test_an_event_that_fills_the_last_weekend_is_not_taken_for_a_shift():
    weeks = (DAYS - DAYS[3]).days // 7
    y = rates(DAYS, 0.5 * ((weeks % 25 == 24) & (DAYS.day_of_week > 4)))[:"2024-11-03"]
    assert logit(y[-2:]).min() > -0.35
    assert logits(bc.forecast(y, 3, holidays="US", seed=1)).iloc[-1] == pytest.approx(-1, abs=0.15)
