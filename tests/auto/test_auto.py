import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import betacast as bc
from betacast.priors import Normal
from support.example import quick_fit, unemployment
from support.faulty import ChainsApart

INDUSTRIES = bc.datasets.load("us_industry_unemployment")
Y = unemployment()
REVERTING = np.random.default_rng(1).normal(0.3, 0.01, 80)


def constant(logit):
    """A model whose forecasts are the same tight distribution whatever the data."""
    return bc.DynamicBeta(1, period=1, initial_level=logit, sd_level=0, precision=2000)


def test_forecast_is_auto_and_says_what_it_used():
    forecast = bc.forecast(Y, 4, seed=1)
    assert_array_equal(forecast.paths, bc.Auto().fit(Y, seed=1).forecast(4).paths)
    assert forecast.paths.shape == (4000, 4)
    assert ((forecast.paths > 0) & (forecast.paths < 1)).all()
    assert forecast.weights.sum() == pytest.approx(1)
    kinds = [label.partition("(")[0] for label in forecast.weights.index]
    assert kinds == ["RobustDLM", "BetaARMA"][: len(kinds)]
    assert "Models: RobustDLM" in repr(forecast)


@pytest.mark.parametrize(
    ("y", "count"),
    [
        (REVERTING, 2),
        (REVERTING[:11], 1),
        (REVERTING + np.linspace(0, 0.3, 80), 1),
        (np.r_[REVERTING, 0.8, REVERTING[:3]], 1),
        (np.r_[0, REVERTING], 1),
    ],
    ids=["reverting", "short", "trending", "jump", "zero"],
)
def test_the_autoregression_joins_where_it_suits(y, count):
    assert len(bc.Auto().fit(y, seed=1).members) == count


def test_an_update_keeps_the_members_until_a_jump_unseats_the_autoregression():
    fit = bc.Auto().fit(REVERTING, seed=1)
    assert fit.update([0.3]).weights.equals(fit.weights)
    assert list(fit.update([0.8]).weights) == [1]


@pytest.mark.parametrize(
    ("period", "names"), [(5, ["period 5"]), ([4, 6.5], ["year", "period 6.5"])]
)
def test_given_periods_are_used(period, names):
    components = quick_fit(bc.Auto(period), Y).components()
    assert list(components.index.unique("component")) == ["trend", *names, "rate"]


def test_components_and_anomalies_of_a_frame_are_by_series():
    frame = INDUSTRIES[["Construction", "Government"]].iloc[-30:]
    fit = quick_fit(bc.Auto(), frame)
    assert_allclose(fit.anomalies().loc["Government", "value"], frame["Government"])
    assert_allclose(fit.components().loc["Government", "rate"]["median"], frame["Government"], 0.3)


def test_a_pool_without_the_filter_has_no_components():
    with pytest.raises(ValueError, match="not in this fit's pool"):
        quick_fit(bc.Auto(models=[bc.LogitAR()]), Y).components()


def test_counts_are_forecast_on_the_grid_of_their_trials():
    successes = np.random.default_rng(1).binomial(20, 0.3, 40)
    paths = bc.forecast(successes, 2, trials=np.r_[[20] * 40, 5, 0], seed=1).paths
    assert set(np.unique(5 * paths[:, 0])) <= set(range(6))
    assert len(np.unique(paths[:, 1])) == len(paths)


def test_the_model_that_forecasts_well_gets_the_weight():
    y = constant(-1).simulate(40, seed=1)
    weights = quick_fit(bc.Auto(models=[constant(0), constant(-1)]), y).weights
    assert weights.iloc[1] > 0.99


def test_weights_rest_on_forecasts_not_on_fit():
    """A level that jumps to every value fits white noise best, and forecasts it badly."""
    y = constant(-1).simulate(40, seed=1)
    jumpy = bc.DynamicBeta(1, period=1, sd_level=0.5, precision=1e6)
    fit = quick_fit(bc.Auto(models=[jumpy, constant(-1)]), y)
    assert fit.members[0].criteria()["dic"] < fit.members[1].criteria()["dic"]
    assert fit.weights.iloc[1] > 0.9


def test_combining_keeps_the_weighted_mean_and_the_dependence_over_time():
    models = [
        bc.DynamicBeta(1, period=1, sd_level=0.1, initial_level=Normal(m, 1), precision=1e5)
        for m in (-3, -2)
    ]
    forecast = quick_fit(bc.Auto(models=models), Y, draws=1000).forecast(9)
    logits = np.log(forecast.paths / (1 - forecast.paths))
    count = len(logits)
    assert_allclose(np.diff(logits).std(axis=0), 0.1, rtol=4 / np.sqrt(count))
    assert abs(np.median(forecast.paths[:, 0]) / Y.iloc[-1] - 1) < 4 * 0.13 / np.sqrt(count / 10)


@pytest.mark.parametrize("length", [3, 4, 7, 13])
def test_short_series(length):
    assert np.isfinite(quick_fit(bc.Auto(), Y.iloc[-length:]).forecast(3).to_frame()).all(axis=None)


def test_zeros_stay_likely():
    y = pd.Series(
        np.resize([0, 0.3, 0.6, 0.2], 40) * np.random.default_rng(1).uniform(0.9, 1.1, 40)
    )
    at_zero = (bc.forecast(y, 4, seed=1).paths == 0).mean(axis=0)
    assert at_zero[0] > 0.5
    assert at_zero[2] == 0


def test_covariates_drive_the_forecast():
    rng = np.random.default_rng(1)
    x = np.append(rng.normal(size=40), [2, -2])
    y = 1 / (1 + np.exp(1 - 0.5 * x[:40] + rng.normal(0, 0.02, 40)))
    median = bc.forecast(y, 2, exog=x, seed=1).quantile(0.5)
    assert_allclose(median, 1 / (1 + np.exp(1 - 0.5 * x[40:])), rtol=0.1)
    with pytest.raises(bc.DataError, match="exog"):
        bc.forecast(y, 3, exog=x)


def test_a_pool_that_takes_a_final_jump_for_momentum_warns_of_it():
    y = INDUSTRIES["Finance"].iloc[:40].copy()
    y.iloc[-1] += 0.1
    with pytest.warns(bc.ConvergenceWarning, match="last change, at 2003-04-01"):
        bc.Auto(models=[bc.BetaARMA()]).fit(y, seed=1)


def test_a_blank_end_is_not_taken_for_the_future():
    y = np.r_[Y.to_numpy()[:12], np.nan]
    with pytest.raises(bc.DataError, match="count as gaps"):
        bc.forecast(y, 1, exog=np.arange(13.0))


def test_a_long_table_is_sent_to_forecast_many():
    frame = pd.DataFrame({"year": [2001, 2002] * 2, "code": list("aabb"), "y": Y.to_numpy()[:4]})
    with pytest.raises(bc.DataError, match="forecast_many"):
        bc.forecast(frame, 1)


def test_a_frame_in_percent():
    frame = 100 * INDUSTRIES[["Construction", "Government"]].iloc[-30:]
    with pytest.warns(bc.DataNotice, match="percent"):
        forecast = quick_fit(bc.Auto(), frame).forecast(2)
    assert list(forecast.weights.columns) == list(frame.columns)
    assert_allclose(forecast.weights.sum(), 1)
    assert (forecast.mean["Construction"] > 10).all()
    assert forecast.mean["Government"].between(2, 8).all()


def test_it_is_the_default_of_forecast_many_and_can_be_backtested():
    y = Y.iloc[-20:]
    long = pd.DataFrame({"unique_id": "us", "ds": y.index, "y": y.to_numpy()})
    assert len(bc.forecast_many(long, 2, seed=1, draws=200).table) == 2
    assert np.isfinite(bc.backtest(bc.Auto(), y, 2, origins=2, seed=1, draws=200).table).all(
        axis=None
    )


@pytest.mark.parametrize("stuck", ["Construction", "Government"])
def test_the_chains_of_every_series_are_checked_and_the_advice_is_new(stuck):
    frame = INDUSTRIES[["Construction", "Government"]].iloc[-30:]
    with pytest.warns(bc.ConvergenceWarning) as caught:
        bc.Auto(models=[ChainsApart(series=stuck)]).fit(frame, draws=1000, seed=1)
    (warning,) = (str(each.message) for each in caught)
    assert f"for '{stuck}', the chains have not converged" in warning
    assert "Try thin=4" in warning


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"period": 0}, "period"),
        ({"models": []}, "at least one"),
        ({"models": [bc.AR]}, "must be a model"),
        ({"models": [bc.StationaryAR1("gamma")]}, "leave it out of models"),
    ],
)
def test_senseless_arguments(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bc.Auto(**keywords)
