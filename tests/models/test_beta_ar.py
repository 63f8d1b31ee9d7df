from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import betacast as bc
from betacast.inference.draws import summarise
from betacast.priors import Gamma, RepulsiveNormal, Roots, StickBreaking, TruncatedNormal, Uniform
from support.example import quick_fit, unemployment
from support.reference import assert_converged, assert_matches
from support.series import monthly_unemployment

VAGUE = Gamma(1, 0.001)
PRIORS = [Uniform(0, 1), TruncatedNormal(), RepulsiveNormal(), StickBreaking(), Roots()]


@pytest.fixture(scope="module")
def simulated():
    return bc.BetaAR(2).simulate(200, seed=1, alpha=(0.1, 0.5, 0.2), precision=100)


@pytest.fixture(scope="module")
def across_orders(simulated):
    return bc.BetaAR(range(1, 5)).fit(simulated, seed=1)


@pytest.mark.parametrize("order", [3, range(1, 16)], ids=repr)
@pytest.mark.parametrize("near_one", [False, True])
def test_default_fits_converge_on_the_edge_of_the_simplex(near_one, order):
    y = monthly_unemployment()
    fit = bc.BetaAR(order).fit(1 - y["1995":"2009"] if near_one else y["1971":"2009"], seed=1)
    assert_converged(fit)
    assert fit.draws["alpha"].sum(axis=-1).mean() > 0.98


@pytest.mark.parametrize("alpha", PRIORS[1:], ids=repr)
def test_every_prior_converges_across_orders_on_a_real_series(alpha):
    y = bc.datasets.load("us_unemployment")
    assert_converged(bc.BetaAR(range(1, 16), alpha=alpha).fit(y, seed=1))


@pytest.mark.parametrize("order", [3, range(1, 16)], ids=repr)
def test_the_bimodal_case_converges(order):
    y = bc.BetaAR(3).simulate(300, seed=1, alpha=(0.46, 0.03, 0.01, 0.30), precision=0.9)
    fit = bc.BetaAR(order).fit(y, seed=1)
    assert_converged(fit)
    precision = fit.summary().loc["precision"]
    assert abs(precision["mean"] - 0.9) < 4 * precision["sd"]


def test_fixed_coefficients_leave_the_precision_that_quadrature_gives(simulated):
    y = simulated.to_numpy()
    fit = bc.BetaAR(1, alpha=(0.15, 0.7), precision=VAGUE).fit(y, seed=1)
    grid, mean = np.linspace(20, 250, 500), 0.15 + 0.7 * y[:-1, None]
    ln_density = stats.beta.logpdf(y[1:, None], mean * grid, (1 - mean) * grid).sum(axis=0)
    expected = np.average(grid, weights=np.exp(ln_density - ln_density.max() - 0.001 * grid))
    found = fit.summary().loc["precision"]
    assert abs(found["mean"] - expected) < 4 * found["mcse"]
    assert (fit.draws["alpha"] == (0.15, 0.7)).all()


def test_a_gap_is_imputed_from_both_sides():
    y = [0.3, 0.35, np.nan, 0.6]
    fit = bc.BetaAR(1, alpha=(0.05, 0.9), precision=80).fit(y, seed=1)
    grid = np.linspace(0.001, 0.999, 999)

    def density(value, past):
        return stats.beta.pdf(value, 80 * (0.05 + 0.9 * past), 80 * (0.95 - 0.9 * past))

    expected = np.average(grid, weights=density(grid, 0.35) * density(0.6, grid))
    found = summarise({"gap": fit.draws.arrays["_imputed"][..., 0]}).iloc[0]
    assert abs(found["mean"] - expected) < 4 * found["mcse"]


def test_a_series_full_of_gaps_converges():
    y = bc.datasets.load("us_unemployment").copy()
    y.iloc[[0, 2, *range(10, 200, 9), *range(100, 125), -1]] = np.nan
    assert_converged(bc.BetaAR(range(1, 4)).fit(y, seed=1))


def test_reflecting_the_series_exchanges_the_intercept_and_the_slack(simulated):
    fit, mirrored = (bc.BetaAR(2).fit(y, seed=1) for y in (simulated, 1 - simulated))
    slack = summarise({"alpha[0]": 1 - mirrored.draws["alpha"].sum(axis=-1)})
    assert_matches(fit, pd.concat([slack, mirrored.summary().iloc[1:]]).to_dict("index"))


@settings(max_examples=40)
@given(
    y=st.lists(st.floats(1e-9, 1 - 1e-9), min_size=5, max_size=30, unique=True),
    order=st.sampled_from([1, 4, range(1, 5), range(2, 4)]),
    alpha=st.sampled_from(PRIORS),
)
def test_draws_lie_in_the_simplex_and_means_in_the_unit_interval(y, order, alpha):
    fit = quick_fit(bc.BetaAR(order, alpha=alpha), y)
    draws, orders = fit.draws.pooled("alpha"), fit.draws["order"].reshape(-1, 1)
    lags = np.arange(draws.shape[1])
    assert_array_equal(np.sign(draws), lags <= orders)
    assert (draws.sum(axis=1) < 1).all()
    pasts = np.lib.stride_tricks.sliding_window_view(y, lags[-1])[:, ::-1]
    means = draws[:, :1] + draws[:, 1:] @ pasts.T
    assert ((means > 0) & (means < 1)).all()


def test_the_root_prior_keeps_the_roots_real(simulated):
    for alpha in quick_fit(bc.BetaAR(3, alpha=Roots()), simulated).draws.pooled("alpha"):
        assert np.abs(np.roots([1, *-alpha[1:]]).imag).max() < 1e-6


def test_forecasts_average_over_orders(across_orders, simulated):
    expected = across_orders.draws.pooled("alpha") @ [1, *simulated.iloc[:-5:-1]]
    errors = across_orders.forecast(1).paths[:, 0] - expected
    assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(errors.size)


def test_results_by_order(across_orders):
    fit = across_orders
    probabilities = fit.order_probabilities
    assert list(probabilities.index) == [1, 2, 3, 4]
    assert probabilities[2] == (fit.draws["order"] == 2).mean()
    within = fit.summary(order=2)
    assert list(within.index) == ["alpha[0]", "alpha[1]", "alpha[2]", "precision"]
    assert_allclose(within["mean"][:3], fit.draws["alpha"][fit.draws["order"] == 2].mean(0)[:3])
    assert list(fit.acceptance_rates.index) == ["within_order", "jump", "birth_death"]
    assert [bar.get_height() for bar in fit.plot_order().patches] == list(probabilities)
    with pytest.raises(ValueError, match="order must be at most 4"):
        fit.summary(order=5)


def test_diagnostics_hold_when_the_order_never_moves():
    y = bc.BetaAR(2).simulate(400, seed=1, alpha=(0.1, 0.1, 0.7), precision=100)
    fit = bc.BetaAR(range(1, 3)).fit(y, seed=1)
    assert list(fit.order_probabilities) == [0, 1]
    assert_converged(fit)
    assert fit.ks_diagnostic().loc["order", "p_value"] == 1
    with pytest.raises(ValueError, match="only 0 draws have order 1"):
        fit.summary(order=1)


def test_the_ks_diagnostic_notices_drift(across_orders):
    fit = across_orders
    assert fit.ks_diagnostic()["p_value"].min() > 1e-4
    arrays = fit.draws.arrays | {"precision": fit.draws["precision"] + np.linspace(0, 20, 1000)}
    draws = type(fit.draws)(list(fit.draws.variables.values()), arrays)
    drifting = type(fit)(fit.model, replace(fit._posterior, draws=draws))
    assert drifting.ks_diagnostic(batch=10).loc["precision", "p_value"] < 1e-4


def test_a_trend_is_taken_off_and_put_back():
    model = bc.BetaAR(1, trend=True)
    y = model.simulate(200, seed=1, alpha=(0.4, 0.5), precision=2000, slope=-0.2)
    share = np.arange(1, 211) / 200
    slope, intercept = np.polyfit(share[:200], y, 1)
    fit, level = model.fit(y, seed=1), bc.BetaAR(1).fit(y - slope * share[:200], seed=1)
    assert_allclose(fit.trend, [intercept, slope])
    assert level.trend is None
    assert_allclose(fit.forecast(10).paths, level.forecast(10).paths + slope * share[200:], 1e-5)
    # elpd differs, as it estimates the trend from the values before each one.
    assert fit.criteria(elpd=False) == pytest.approx(level.criteria(elpd=False), rel=1e-5)
    assert fit.forecast(1000).paths.min() > 0


def test_a_trend_that_starts_on_a_bound():
    y = np.linspace(0.03, 0.6, 60) ** 2 + 0.0005 * np.cos(np.arange(60))
    fit = quick_fit(bc.BetaAR(1, trend=True), y)
    assert fit.trend["intercept"] == pytest.approx(0, abs=1e-12)
    assert fit.forecast(1).paths.mean() > y[-2]
    with pytest.raises(bc.DataError, match="use trend=False"):
        bc.BetaAR(1, trend=True).fit([0.01, 0.99, 0.01, 0.02, 0.98, 0.99, 0.01, 0.99])


def test_a_series_without_noise_is_continued():
    y = 0.5 + 0.3 * 0.9 ** np.arange(41)
    assert_allclose(quick_fit(bc.BetaAR(1), y[:-1]).forecast(1).paths, y[-1], rtol=1e-8)


@pytest.mark.parametrize("level", [1e-6, 1 - 1e-6])
def test_series_next_to_a_bound(level):
    y = level + 1e-5 * (unemployment() - 0.05)
    fit = bc.BetaAR(range(1, 4)).fit(y, seed=1)
    assert_converged(fit)
    assert abs(fit.forecast(1).paths.mean() - y.iloc[-1]) < y.std()


@pytest.mark.parametrize("alpha", PRIORS, ids=repr)
def test_simulating_from_the_prior_gives_something_to_fit(alpha):
    model = bc.BetaAR(range(1, 7), alpha=alpha)
    for seed in range(4):
        y = model.simulate(40, seed=seed)
        assert np.isfinite(quick_fit(model, y).forecast(1000).paths).all()
        again = model.simulate(5, **y.attrs["parameters"]).attrs["parameters"]
        assert_array_equal(again["alpha"], y.attrs["parameters"]["alpha"])


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: bc.BetaAR(0), ValueError, "at least 1"),
        (lambda: bc.BetaAR([1, 2]), TypeError, "whole number or a range"),
        (lambda: bc.BetaAR(range(5)), ValueError, r"like range\(1, 7\)"),
        (lambda: bc.BetaAR(range(1, 9, 2)), ValueError, "steps of 1"),
        (lambda: bc.BetaAR(alpha=Gamma(1, 1)), TypeError, "alpha must be"),
        (lambda: bc.BetaAR(alpha=(0.5, 0.6)), ValueError, "less than 1"),
        (lambda: bc.BetaAR(2, alpha=(0.1, 0.6)), ValueError, "3 values"),
        (lambda: bc.BetaAR(range(1, 3), alpha=(0.1, 0.6)), ValueError, "single order"),
        (lambda: bc.BetaAR(2, alpha=StickBreaking((1, 2))), ValueError, "3 coefficients"),
        (lambda: bc.BetaAR(trend="yes"), TypeError, "True or False"),
        (lambda: TruncatedNormal(variance=0), ValueError, "variance of TruncatedNormal"),
        (lambda: RepulsiveNormal(kappa=-1), ValueError, "kappa"),
        (lambda: Roots(0.5), ValueError, "a of Roots"),
        (lambda: bc.BetaAR(5).fit([0.1, 0.2, 0.3, 0.2]), bc.DataError, "at least 6"),
        (lambda: bc.BetaAR(2).simulate(9, alpha=(0.1, 0.2)), ValueError, "3 values"),
        (
            lambda: bc.BetaAR(range(1, 4), alpha=TruncatedNormal(0.9, 1e-9)).fit(unemployment()),
            ValueError,
            "too concentrated",
        ),
    ],
)
def test_bad_arguments_are_named(build, error, message):
    with pytest.raises(error, match=message):
        build()
