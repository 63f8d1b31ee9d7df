"""Covariates that each series of a panel has of its own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.special import expit, logit

import betacast as bc
from betacast.cli import main
from betacast.priors import HalfNormal, Normal
from support.example import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::betacast.ConvergenceWarning")

RNG = np.random.default_rng(0)
DATES = pd.date_range("2015-01-01", periods=66, freq="MS")
PRICE = pd.DataFrame(RNG.normal(size=(66, 3)), DATES, list("abc"))
SLOPES = np.array([0.2, 0.4, 0.6])
MEANS = expit(-1 + SLOPES * PRICE)
ALL = pd.DataFrame(RNG.beta(900 * MEANS, 900 * (1 - MEANS)), DATES, PRICE.columns)
Y, OWN = ALL.iloc[:60], {"price": PRICE}
COMMON, POOLED = bc.DynamicBeta(1, period=1), bc.DynamicBeta(1, period=1, pooled_slopes=True)
MODELS = pytest.mark.parametrize("model", [POOLED, bc.Auto(1)], ids=["pooled", "auto"])


def test_shared_covariates_named_after_the_series_get_a_notice():
    with pytest.warns(bc.DataNotice, match="every column acts on every series.*series_exog"):
        fit = quick_fit(COMMON, Y, exog=PRICE)
    assert fit.draws["coef"].shape[-1] == 3


def test_pooled_slopes_are_those_of_a_normal_model_by_quadrature():
    """At a precision this high, each logit is normal about its mean, with the noise `sd_series`."""
    fixed = {
        "sd_level": 0,
        "sd_offset": 0,
        "initial_level": -1,
        "initial_offset": 0,
        "precision": 1e9,
    }
    priors = {"series_coef": Normal(0, 0.5), "sd_series_coef": HalfNormal(0.3), "sd_series": 0.5}
    x, y = PRICE.iloc[:12] - PRICE.iloc[:12].mean(), Y.iloc[:12]
    model = bc.DynamicBeta(1, period=1, pooled_slopes=True, **fixed, **priors)
    summary = model.fit(y, series_exog=OWN, seed=1).summary()

    variances = (0.25 / (x**2).sum()).to_numpy()
    estimates = ((x * (logit(y) + 1)).sum() / (x**2).sum()).to_numpy()
    coef, sd = (
        g.reshape(-1, 1) for g in np.meshgrid(np.linspace(-2, 2, 401), np.arange(0.002, 1.6, 0.004))
    )
    total = variances + sd**2
    logs = -0.5 * (
        ((estimates - coef) ** 2 / total + np.log(total)).sum(axis=1)
        + (coef[:, 0] / 0.5) ** 2
        + (sd[:, 0] / 0.3) ** 2
    )
    slopes = coef + sd**2 / total * (estimates - coef)
    expected = np.average(np.hstack([coef, sd, slopes]), axis=0, weights=np.exp(logs))
    found = summary.loc[
        ["series_coef[0]", "sd_series_coef[0]", *(f"series_slope[0, {i}]" for i in range(3))]
    ]
    assert (np.abs(found["mean"] - expected) < 4 * found["mcse"]).all()


def test_a_common_slope_is_shared():
    fit = quick_fit(COMMON, Y, series_exog=OWN)
    assert fit.draws["series_coef"].mean() == pytest.approx(SLOPES.mean(), abs=0.2)
    assert "series_slope" not in fit.draws
    assert fit.priors["series_coef"][0].sd == pytest.approx(
        1 / (PRICE[:60] - PRICE[:60].mean()).to_numpy().std()
    )


@MODELS
def test_each_series_follows_its_own_column_whatever_their_order(model):
    shared = pd.DataFrame({"noise": np.sin(np.arange(66.0) ** 2)}, DATES)
    fit = quick_fit(
        model,
        Y,
        exog=shared,
        series_exog={"price": PRICE[["c", "a", "b"]].assign(d=np.nan)},
        draws=200,
    )
    errors = fit.forecast(6).mean - MEANS.iloc[60:]
    assert errors.abs().max(axis=None) < 0.03 < MEANS.iloc[60:].std().min()
    effects = fit.effects()["mean"].xs("price", level=1)
    assert effects.to_numpy() == pytest.approx(
        (expit(logit(MEANS) + SLOPES) - MEANS)[:60].mean(), rel=0.25
    )
    dearer = fit.forecast(6, series_exog={"price": PRICE.assign(b=PRICE["b"] + 1)})
    change = (dearer.mean - fit.forecast(6).mean).mean()
    assert change["b"] > 0.05 > 10 * change[["a", "c"]].abs().max()
    assert np.isfinite(fit.replicate(5).paths).all()
    assert len(fit.components())


@MODELS
def test_updates_backtests_and_saved_fits(model, tmp_path):
    fit = quick_fit(model, Y[:58], series_exog={"price": PRICE[:58]})
    with pytest.raises(bc.DataError, match=r"'price'.*2019-11.*series_exog"):
        fit.update(Y[58:])
    later = fit.update(Y[58:], series_exog=OWN)
    later.save(tmp_path / "fit")
    assert_array_equal(bc.load(tmp_path / "fit").forecast(6).paths, later.forecast(6).paths)
    quick = {"origins": 2, "draws": 50, "warmup": 50, "chains": 2, "thin": 1, "seed": 1}
    table = bc.backtest(model, Y, 2, series_exog=OWN, **quick).table
    assert (table["crps"] < table["naive_crps"] / 2).all()


def test_elpd_sees_that_the_slopes_differ():
    table = bc.compare(
        {"common": COMMON, "pooled": POOLED},
        Y[:40],
        series_exog=OWN,
        seed=1,
        draws=100,
        chains=2,
        thin=1,
    )
    assert (
        table.loc["pooled", "elpd"] - table.loc["common", "elpd"]
        > 2 * table.loc["common", "elpd_se"]
    )


def test_one_series_and_arrays():
    alone = bc.forecast(Y["a"], 3, series_exog={"price": PRICE["a"].rename("x")}, seed=1)
    assert_array_equal(
        alone.paths, bc.forecast(Y["a"], 3, exog=PRICE["a"].rename("price"), seed=1).paths
    )
    fit = quick_fit(COMMON, Y.to_numpy(), series_exog={"sale": PRICE.to_numpy()[:60] > 0})
    assert fit.forecast(2, series_exog={"sale": np.ones((2, 3))}).paths.shape == (100, 2, 3)


def test_a_long_file_gives_each_series_its_covariate(tmp_path):
    rows = pd.concat({"rate": Y.stack(), "price": PRICE.stack()}, axis=1).rename_axis(
        ["date", "shop"]
    )
    rows.to_csv(tmp_path / "long.csv")
    command = [
        "forecast",
        str(tmp_path / "long.csv"),
        "--exog",
        "price",
        "--horizon",
        "6",
        "--seed",
        "1",
    ]
    assert main([*command, "--output", str(tmp_path / "out.csv")]) == 0
    expected = bc.forecast(Y, 6, series_exog=OWN, seed=1).to_frame()["mean"]
    assert pd.read_csv(tmp_path / "out.csv")["mean"].to_numpy() == pytest.approx(
        expected.to_numpy(), abs=1e-3
    )


@pytest.mark.parametrize(
    ("model", "keywords", "error", "message"),
    [
        (COMMON, {"series_exog": PRICE}, TypeError, "map names to frames"),
        (COMMON, {"series_exog": {"price": PRICE[["a", "b"]]}}, bc.DataError, "is for 'c'"),
        (COMMON, {"series_exog": {"price": PRICE[:50]}}, bc.DataError, "'price'.*no row for"),
        (COMMON, {"series_exog": {"price": PRICE.mask(PRICE > 1.5)}}, bc.DataError, "missing"),
        (
            COMMON,
            {"series_exog": {"x": PRICE.assign(a=["hot", "cold"] * 33)}},
            bc.DataError,
            "numbers",
        ),
        (COMMON, {"series_exog": OWN, "exog": PRICE["a"].rename("price")}, bc.DataError, "both"),
        (POOLED, {}, bc.DataError, "needs several series, and series_exog"),
        (bc.BetaARMA(), {"series_exog": OWN}, bc.DataError, "takes no series_exog"),
        (bc.Auto(), {"series_exog": OWN, "sample_size": 100}, bc.DataError, "cannot be used"),
    ],
)
def test_bad_input(model, keywords, error, message):
    with pytest.raises(error, match=message):
        model.fit(Y, **keywords)


def test_a_forecast_takes_only_the_covariates_of_its_fit():
    with pytest.raises(bc.DataError, match="fitted without it"):
        quick_fit(COMMON, Y).forecast(2, series_exog=OWN)
    with pytest.raises(bc.DataError, match="the fit used 'price'"):
        quick_fit(COMMON, Y, series_exog=OWN).forecast(2, series_exog={"cost": PRICE})


def test_a_total_follows_its_members_covariates():
    forecast = bc.forecast(
        Y[["c", "a", "b"]], 6, series_exog=OWN, totals={"ac": ["a", "c"]}, period=1, seed=1
    )
    expected = MEANS.assign(ac=MEANS[["a", "c"]].mean(axis=1))[60:]
    assert (forecast.mean - expected).abs().max(axis=None) < 0.03


@pytest.mark.slow
@MODELS
@pytest.mark.parametrize("columns", [["a", "b", "c"], ["c"]])
def test_new_values_are_checked_against_their_own_covariates(model, columns):
    model = COMMON if model == POOLED and len(columns) == 1 else model
    fit = quick_fit(model, Y[columns], series_exog={"price": PRICE[columns][:60]}, draws=200)
    table = fit.check(ALL[columns][60:63], series_exog={"price": PRICE[columns]})
    assert (table["value"] - table["expected"]).abs().max() < 0.07
