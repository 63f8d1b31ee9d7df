"""Whole series from the posterior and from the prior, and the priors themselves."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.special import logit

import betacast as bc
from betacast.errors import UnsupportedError
from betacast.priors import HalfNormal, LogNormal, Normal, Uniform
from support.example import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::betacast.ConvergenceWarning")

AUTOREGRESSION = bc.BetaARMA(1, 0)
Y = AUTOREGRESSION.simulate(300, seed=0, intercept=-0.1, ar=[0.6], precision=300)
SWITCHING = {
    "intercept": [-0.6, -0.3],
    "ar": [0.5],
    "precision": [400, 150],
    "transition": [[0.95, 0.05], [0.1, 0.9]],
}
SEASONAL = {"initial_level": -1, "sd_level": 0.02, "sd_season": 0.01, "precision": 2000}
TRUTHS = [
    (AUTOREGRESSION, {"intercept": -0.1, "ar": [0.6], "precision": 300}),
    (bc.BetaAR(2), {"alpha": (0.1, 0.5, 0.2), "precision": 100}),
    (bc.LogitAR(2), {"beta": [-0.2, 0.5, 0.3], "noise_precision": 50, "initial": [-1, -1]}),
    (bc.BetaProcess(2), {"a": 4, "b": 12, "lam": 20}),
    (
        bc.LatentBetaAR(),
        {"beta": [-0.2, 0.8], "noise_precision": 50, "precision": 200, "initial": [-1]},
    ),
    (
        bc.OutlierAR(),
        {"phi": [0.7], "w": 1, "noise_variance": 0.2, "outlier_variance": 25, "initial": [0]},
    ),
    (bc.StationaryAR1("gamma"), {"shape": 3, "rate": 2, "rho": 0.6}),
    (bc.SwitchingBeta(), SWITCHING),
    (bc.DynamicBeta(1, period=4), SEASONAL),
    (
        bc.DynamicBeta(1, period=12, harmonics=2),
        SEASONAL | {"series": 2, "sd_offset": 0.01, "precision": [2000] * 2},
    ),
]


@pytest.mark.parametrize(("model", "truth"), TRUTHS, ids=[repr(model) for model, _ in TRUTHS])
def test_the_true_model_passes_its_check(model, truth):
    y = model.simulate(120, seed=1, **truth)
    table = quick_fit(model, y, draws=200, warmup=150).replicate(2000).statistics()
    # There are some 70 such probabilities in all, each at least uniform. The least is below 0.001.
    assert table["p"].min() > 0.001, table


def test_replicates_have_the_autocorrelation_that_fitted_values_lose():
    fit = AUTOREGRESSION.fit(Y, seed=1)
    row = fit.replicate().statistics().loc["autocorrelation"]
    assert row["lo_95"] < row["data"] < row["hi_95"]
    assert np.mean([pd.Series(path).autocorr() for path in fit.fitted().paths[:50]]) < row["lo_95"]


def test_a_wrong_model_fails_its_check():
    table = quick_fit(bc.BetaARMA(0, 0), Y).replicate().statistics()
    assert table.loc["autocorrelation", "p"] < 0.01 < table.loc["mean", "p"]


def test_a_replicate_keeps_the_season_in_its_phase():
    y = bc.datasets.load("ohare_on_time").loc["2010":"2019"]
    for model in (bc.DynamicBeta(1), bc.DynamicBeta(1, harmonics=4)):
        fit = quick_fit(model, y, draws=100)
        changes = (
            each.diff().groupby(y.index.month).mean()
            for each in (fit.replicate(200).mean, fit.fitted().mean)
        )
        assert np.corrcoef(*changes)[0, 1] > 0.9


def test_counts_are_replicated_with_their_trials():
    successes = np.rint(20 * Y[:60])
    fit = quick_fit(bc.DynamicBeta(1), successes, trials=20)
    for replicates in (fit.replicate(20), fit.prior_predictive(20)):
        assert 20 * replicates.paths == pytest.approx(np.rint(20 * replicates.paths))


def test_priors_are_those_that_the_core_scaled():
    x = np.column_stack([np.sin(np.arange(300.0)), 50 * np.cos(np.arange(300.0) ** 2)])
    for y in (Y, (Y - 0.37).clip(lower=0)):
        model = bc.BetaARMA(1, 0, period=4, harmonics=1)
        fit = quick_fit(model, y, exog=x, draws=4, warmup=0)
        again = quick_fit(replace(model, coef=fit.priors["coef"]), y, exog=x, draws=4, warmup=0)
        assert again.draws["coef"] == pytest.approx(fit.draws["coef"], rel=1e-6)
        assert fit.priors["coef"][0].sd / fit.priors["coef"][1].sd == pytest.approx(
            x[:, 1].std() / x[:, 0].std()
        )
    assert fit.priors["ar (partial)"] == (Uniform(-1, 1),)
    assert isinstance(fit.priors["margin"], LogNormal)


def test_priors_list_only_the_parts_in_use():
    priors = quick_fit(bc.DynamicBeta(1, sd_level=HalfNormal(0.1)), Y[:40]).priors
    assert priors == {
        "sd_level": HalfNormal(0.1),
        "precision": LogNormal(7, 3.5),
        "initial_level": Normal(0, 5),
    }


def test_prior_series_follow_the_scaled_priors():
    fit = quick_fit(bc.BetaARMA(0, 0, precision=1e6), 100 * Y[:30], bounds=(0, 100))
    level, logits = fit.priors["level"], logit(fit.prior_predictive(400).paths[:, 0] / 100)
    assert abs(logits.mean() - level.mean) < 4 * level.sd / 20
    assert logits.std() == pytest.approx(level.sd, rel=4 / np.sqrt(800))
    tiny = quick_fit(bc.OutlierAR(phi=0.5), 7 + 1e-6 * Y[:60]).prior_predictive(20).paths
    assert np.abs(tiny - 7).max() < 1e-4


def test_the_seed_decides_and_the_plot_has_each_feature():
    fit = quick_fit(AUTOREGRESSION, Y.mask(Y.index == 5))
    replicates = fit.replicate(50)
    assert_array_equal(fit.replicate(50).paths, replicates.paths)
    assert not np.array_equal(fit.replicate(50, seed=2).paths, replicates.paths)
    titles = [panel.get_title("left") for panel in replicates.plot_statistics().axes]
    assert titles == list(replicates.statistics().index)
    assert replicates.statistics().notna().all(axis=None)


@pytest.mark.parametrize(
    ("model", "message"),
    [(bc.AR(), "improper"), (bc.TVAR(), "no prior"), (bc.Auto(), "no priors to choose")],
)
def test_priors_that_cannot_be_drawn_from(model, message):
    with pytest.raises(UnsupportedError, match=message):
        quick_fit(model, Y[:40]).prior_predictive()
