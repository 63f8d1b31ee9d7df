import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import betacast as bc
from betacast.data import Future

MODEL = bc.RobustDLM()
MONTHS = pd.date_range("2010", periods=132, freq="MS")
SEASON = 0.05 * np.sin(np.arange(132) * np.pi / 6)
TREND = np.linspace(0.3, 0.4, 132)
Y = pd.Series(TREND + SEASON + np.random.default_rng(1).normal(0, 0.005, 132), MONTHS)


def assert_covers(hits, level):
    assert abs(np.mean(hits) - level) < 4 * np.sqrt(level * (1 - level) / len(hits))


@pytest.mark.filterwarnings("ignore::betacast.DataNotice")
def test_intervals_cover_its_own_simulations():
    model, places = bc.RobustDLM(4), []
    for seed in range(300):
        y = model.simulate(58, seed=seed).to_numpy()
        paths = model.fit(y[:50], seed=seed, draws=100, threads=1).forecast(8).paths
        below, ties = (paths < y[50:]).mean(axis=0), (paths == y[50:]).mean(axis=0)
        places.append(below + np.random.default_rng(seed).random() * ties)
    for ahead in np.array(places).T[[0, -1]]:
        assert_covers(abs(ahead - 0.5) < 0.4, 0.8)
        assert_covers(abs(ahead - 0.5) < 0.475, 0.95)


def test_the_underlying_rate_of_small_counts_is_covered():
    hits = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        rates = expit(rng.normal(-1, 1) + rng.normal(0, 0.1, 61).cumsum())
        fit = MODEL.fit(rng.binomial(3, rates[:60]), trials=3, seed=seed, draws=100, threads=1)
        low, high = fit.forecast(1).quantile([0.025, 0.975]).iloc[0]
        hits.append(low < rates[60] < high)
    assert_covers(hits, 0.95)


@pytest.mark.parametrize("trials", [1, 100, 10**9])
@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_counts_that_never_vary(trials, share):
    successes = np.resize([np.floor(share * trials), np.ceil(share * trials)], 30)
    fit = bc.RobustDLM([]).fit(successes, trials=trials, seed=1, draws=200)
    table = fit.forecast(12).to_frame()
    assert (abs(table[["lo_80", "hi_80"]] - share) < 0.4 / np.sqrt(trials)).all(axis=None)
    assert np.isfinite([*fit.criteria().values(), *fit.residuals()]).all()
    assert set(np.unique(fit.forecast(2, trials=4).paths)) <= {0, 0.25, 0.5, 0.75, 1}


def test_components_recover_the_trend_and_the_season():
    components = MODEL.fit(100 * Y, bounds=(0, 100), seed=1).components(95)
    assert list(components.index.unique("component")) == ["trend", "year", "rate"]
    for name, truth in (("trend", TREND), ("year", SEASON), ("rate", TREND + SEASON)):
        found = components.loc[name]
        assert_allclose(found["median"], 100 * truth, atol=1)
        assert ((found["lo_95"] < found["median"]) & (found["median"] < found["hi_95"])).all()


def test_anomalies_tell_the_kinds_of_jump_apart():
    y = Y.copy()
    y.iloc[30] += 0.15
    y.iloc[60:] -= 0.1
    y.iloc[100:] += 0.2 * 0.6 ** np.arange(32)
    y.iloc[10] = np.nan
    fit = MODEL.fit(y, seed=1)
    anomalies = fit.anomalies()
    assert anomalies["value"].equals(y.dropna().rename("value"))
    likely = anomalies[anomalies["probability"] > 0.5]
    kinds = likely[["outlier", "shift", "temporary"]].idxmax(axis=1)
    assert kinds.to_dict() == {MONTHS[30]: "outlier", MONTHS[60]: "shift", MONTHS[100]: "temporary"}
    text = repr(fit.forecast(2))
    assert "a level shift at 2015-01-01, an outlier at 2012-07-01" in text
    assert "Seasons: year (0.1" in text or "Seasons: year (0.09" in text
    assert [ax.get_title("left")[:4] for ax in fit.plot_components().axes] == ["tren", "year"]


def test_the_summary_does_not_count_repeated_settings_as_draws():
    fit = MODEL.fit(Y, seed=1)
    assert fit.summary()["ess_bulk"].max() <= len(np.unique(fit.draws["damping"]))


def test_the_log_score_of_a_forecast_is_the_density_of_its_paths():
    posterior = MODEL.fit(100 * Y, bounds=(0, 100), seed=1)._posterior
    future = Future.after(posterior.data, 3, 40_000)
    paths = posterior.paths(future, 1, 40_000)
    low, middle, high = np.quantile(paths, [0.45, 0.5, 0.55], axis=0)
    densities = np.exp(posterior.forecast_density(future, middle / 100))
    error = np.hypot(densities.std(axis=0) / densities.mean(axis=0), 1) / np.sqrt(4000)
    assert (abs(densities.mean(axis=0) * (high - low) / 0.1 - 1) < 4 * error).all()


def test_an_update_carries_the_settings_and_agrees_with_a_fresh_fit():
    old = MODEL.fit(Y[:-2], seed=1)
    new = old.update(Y[-2:])
    assert set(np.unique(new.draws["damping"])) <= set(np.unique(old.draws["damping"]))
    # The error of one fit's quantiles is their spread over seeds.
    fresh = [MODEL.fit(Y, seed=s).forecast(3).quantile([0.1, 0.5, 0.9]) for s in range(12)]
    found = new.forecast(3).quantile([0.1, 0.5, 0.9]).to_numpy()
    assert (abs(found - np.mean(fresh, axis=0)) < 4 * np.std(fresh, axis=0, ddof=1)).all()


def test_an_update_refits_when_its_weights_degenerate():
    old = MODEL.fit(Y[:80], seed=1)
    new = old.update(Y[80:] + np.random.default_rng(1).normal(0, 0.02, 52).cumsum())
    assert not set(np.unique(new.draws["damping"])) & set(np.unique(old.draws["damping"]))


def test_updates_take_up_a_season_once_there_is_enough_of_it():
    fit = MODEL.fit(Y[:3], seed=1, draws=50)
    for month in range(3, 14):
        fit = fit.update(Y[month : month + 1])
    assert "year" in fit.components().index.unique("component")


def test_a_constant_that_starts_to_move_is_no_longer_flat():
    with pytest.warns(bc.DataNotice, match="constant"):
        fit = MODEL.fit([0.3] * 20, seed=1)
    assert_array_equal(fit.forecast(3).paths, 0.3)
    assert fit.update([0.31, 0.29, 0.32]).forecast(1).paths.std() > 0.003


def test_a_long_constant_stretch_does_not_ruin_what_follows():
    y = np.r_[0.31234, np.full(4000, 0.3), np.random.default_rng(1).normal(0.5, 0.01, 60)]
    table = bc.RobustDLM([]).fit(y, seed=1).forecast(10).to_frame()
    assert (abs(table[["lo_80", "median", "hi_80"]] - 0.5) < 0.05).all(axis=None)
