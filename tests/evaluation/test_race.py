"""Several models in one backtest, and rivals from outside the package."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import betacast as bc
from betacast.evaluation.gaps import standard_error
from support.example import unemployment

Y = unemployment()
MEAN, SD = 0.4, 0.02
NOISE = pd.Series(np.random.default_rng(1).normal(MEAN, SD, 160))
QUICK = {"draws": 100, "chains": 2, "seed": 1}


def normal(mean, sd=SD, name=None):
    def quantiles(y, horizon, levels):
        return np.tile(stats.norm.ppf(levels, mean, sd)[:, None], horizon)

    return bc.External(quantiles, name)


def normal_crps(errors, sd):
    z = errors / sd
    return sd * (z * (2 * special.ndtr(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))


def test_the_true_distribution_gets_its_known_crps_and_a_biased_one_is_behind():
    models = {"biased": normal(MEAN + SD), "true": normal(MEAN)}
    race = bc.backtest(models, NOISE, 2, origins=150, seed=1)
    rows = race["true"].details
    assert_allclose(rows["crps"], normal_crps(rows["actual"] - MEAN, SD), rtol=1e-3)
    assert list(race.table.index) == ["true", "biased"]
    gap, error = race.table["crps"].diff().iloc[1], race.table["crps_se"]
    assert error["true"] == 0
    assert gap > 2 * error["biased"]


@pytest.mark.parametrize(
    ("count", "horizon", "step"), [(4, 3, 1), (20, 1, 1), (20, 12, 1), (20, 4, 4), (60, 6, 1)]
)
@pytest.mark.parametrize("walks", [False, True])
def test_equal_rivals_are_told_apart_no_more_often_than_chance(count, horizon, step, walks):
    """One is as much too high as the other is too low, so their gaps follow the shared errors."""
    rng, tries = np.random.default_rng(1), 300
    origins, steps = np.arange(count)[:, None] * step, np.arange(1, horizon + 1)
    told_apart = 0
    for shocks in rng.standard_normal((tries, count * step + horizon)):
        level = shocks.cumsum()
        errors = level[origins + steps] - level[origins] if walks else shocks[origins + steps]
        sd = np.sqrt(steps) if walks else 1
        gaps = (normal_crps(errors - sd / 2, sd) - normal_crps(errors + sd / 2, sd)).ravel()
        told_apart += abs(gaps.mean()) > 2 * standard_error(gaps, origins.repeat(horizon), horizon)
    assert told_apart <= stats.binom.isf(1e-3, tries, 0.05)


def test_the_error_of_many_overlapping_origins_is_the_true_one():
    count, horizon, tries = 1000, 8, 50
    origins, shocks = np.arange(count), np.random.default_rng(1).normal(size=(tries, count + 8))
    windows = origins[:, None] + np.arange(horizon)
    errors = [standard_error(z[windows].ravel(), origins.repeat(horizon), horizon) for z in shocks]
    # Each estimate has 100 degrees of freedom, and Student's t widens it by 1.2%.
    assert np.mean(errors) * np.sqrt(count) == pytest.approx(1.012, abs=4 / np.sqrt(200 * tries))


def test_entrants_share_origins_and_outcomes_and_score_as_they_would_alone():
    y = Y.iloc[:40].copy()
    y.iloc[-3] = np.nan
    models = {"long": bc.LogitAR(8), "short": bc.LogitAR(1), "rival": normal(0.05)}
    race = bc.backtest(models, y, 3, thin=1, **QUICK | {"draws": 1000, "chains": 4})
    outcomes = [race[label].details[["origin", "time", "actual"]] for label in models]
    assert all(each.equals(outcomes[0]) for each in outcomes)
    origins = outcomes[0]["origin"].unique()
    alone = bc.backtest(models["short"], y, 3, origins=origins, thin=1, seed=1)
    pd.testing.assert_frame_equal(race["short"].table, alone.table)
    assert race.table.loc["short", "crps"] == pytest.approx(alone.details["crps"].mean())
    assert race.table["crps"].is_monotonic_increasing
    assert set(race.details["model"]) == set(models)
    labels = [text.get_text() for text in race.plot().legends[0].get_texts()]
    assert labels == list(race.table.index)


def spoiled(change):
    def quantiles(y, horizon, levels):
        found = np.tile(stats.norm.ppf(levels, MEAN, SD)[:, None], horizon)
        return change(found) if len(y) >= 157 else found

    return bc.External(quantiles, "rival")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda q: {}["key"], "raised KeyError: 'key'"),
        (lambda q: q * [1, np.nan], "NaN or infinite quantiles for 158"),
        (lambda q: q + np.inf, "NaN or infinite"),
        (lambda q: q[::-1], "crossed quantiles for 157"),
        (lambda q: q.T, r"the shape \(2, 101\), but \(level, time\) is \(101, 2\)"),
        (lambda q: None, "returned None"),
        (lambda q: "soon", "a str, not an array of numbers"),
        (lambda q: q + 1j, "not an array of numbers"),
    ],
)
def test_a_failing_rival_is_named_and_the_others_are_kept(change, cause):
    sound, message = {"sound": normal(MEAN)}, f"'rival'.* failed at the origin 156: .*{cause}"
    with pytest.warns(UserWarning, match=f"'bad' is left out.*{message}"):
        race = bc.backtest({"bad": spoiled(change)} | sound, NOISE, 2, origins=4, **QUICK)
    assert race.failures[["model", "origin"]].to_numpy().tolist() == [["bad", 156]]
    assert race.table.equals(bc.backtest(sound, NOISE, 2, origins=4, **QUICK).table)
    assert "Failures" in repr(race)
    with pytest.raises(ValueError, match=message):
        bc.backtest(spoiled(change), NOISE, 2, origins=4)


def test_a_rival_sees_only_its_past_in_order_and_cannot_alter_it():
    seen, y = [], Y.iloc[:30].copy()

    def vandal(past, horizon, levels):
        assert past.equals(Y.iloc[: len(past)])
        assert levels[0] == 0.01
        seen.append(len(past))
        for array in (past.to_numpy(), past.index.to_numpy(), levels):
            while isinstance(array.base, np.ndarray):
                array = array.base
            array.flags.writeable = True
            array[...] = 0
        return np.full((len(levels), horizon), 0.05)

    others = {"ours": bc.RobustDLM()}
    race = bc.backtest({"vandal": bc.External(vandal)} | others, y, 2, origins=3, **QUICK)
    assert seen == [26, 27, 28]
    assert y.equals(Y.iloc[:30])
    assert race["ours"].details.equals(
        bc.backtest(others, y, 2, origins=3, **QUICK)["ours"].details
    )


def test_one_origin_has_no_standard_error():
    race = bc.backtest([normal(MEAN, name="a"), normal(0.5, name="b")], NOISE, 2, origins=1)
    assert race.table["crps_se"].to_dict() == {"External('a')": 0, "External('b')": np.inf}
    assert len(race.plot().axes) == 4


def test_counts_get_no_second_noise_and_stay_on_their_grid():
    def binomial(y, horizon, levels):
        return np.tile(stats.binom.ppf(levels, 10, 0.3)[:, None] / 10, horizon)

    successes = np.random.default_rng(1).binomial(10, 0.3, 300)
    rival = bc.External(binomial)
    for model in (rival, bc.Auto(models=[rival, bc.RobustDLM([])])):
        forecast = model.fit(successes, trials=10, seed=1).forecast(1, trials=10)
        assert_array_equal(forecast.quantile([0.1, 0.5, 0.9]).iloc[0], [0.1, 0.3, 0.5])


def test_a_frame_and_shares_are_raced_on_the_same_outcomes():
    def last(y, horizon, levels):
        return np.full((len(levels), horizon), y.iloc[-1])

    amounts = 7 * bc.datasets.load("us_electricity_mix").iloc[-30:, :3]
    with pytest.warns(bc.DataNotice):
        race = bc.backtest([bc.Shares(), bc.External(last)], amounts, 1, origins=2, **QUICK)
    shares = amounts.div(amounts.sum(axis=1), axis=0)
    expected = shares.diff().abs().iloc[-2:].to_numpy().mean()
    assert race.table.loc["External('last')", "crps"] == pytest.approx(expected)


def test_covariates_go_to_the_models_that_take_them():
    with pytest.warns(bc.DataNotice, match="take no covariates, and get none: 'rival'"):
        race = bc.backtest(
            {"rival": normal(0.5), "ours": bc.RobustDLM([])}, NOISE, 1, origins=2, exog=NOISE * 2
        )
    assert race.table.loc["ours", "crps"] < SD / 5
