import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import betacast as bc
from betacast.priors import Normal, Uniform
from support.example import quick_fit, unemployment
from support.printed import JARA_TABLE_1
from support.reference import assert_converged, chile
from support.series import monthly_unemployment, yearly_unemployment

FLAT = dict.fromkeys(("a", "b", "lam"), Uniform(0, 1000))

shapes = st.floats(0.3, 50)
forms = st.one_of(
    st.fixed_dictionaries({"order": st.integers(0, 4), "period": st.sampled_from([None, 2, 3])}),
    st.fixed_dictionaries({"order": st.lists(st.integers(0, 4), min_size=2, max_size=3)}),
)


def replicates(model, n, count):
    rng = np.random.default_rng(1)
    return np.array([model.simulate(n, seed=rng) for _ in range(count)])


@pytest.mark.parametrize("order", JARA_TABLE_1)
def test_comes_close_to_table_1(shared, order):
    """The data is a later vintage than the paper's, so the two can only be close."""
    means, deviations = JARA_TABLE_1[order]
    summary = bc.BetaProcess(order, **FLAT).fit(chile(shared), seed=1).summary()
    assert (np.abs(summary["mean"] - np.array(means)) < 0.5 * np.array(deviations)).all(), summary


@pytest.mark.parametrize("order", [pytest.param(1, marks=pytest.mark.slow), 6])
def test_default_fits_converge_on_a_short_series(order):
    assert_converged(bc.BetaProcess(order).fit(yearly_unemployment(), seed=1))


def test_defaults_converge_at_high_precision():
    fit = bc.BetaProcess(3).fit(monthly_unemployment()["2022":"2025"], seed=1)
    assert_converged(fit)
    assert fit.summary().loc["lam", "q50"] > 1000


@pytest.mark.filterwarnings("ignore::betacast.ConvergenceWarning")
@pytest.mark.parametrize(
    ("model", "truth", "least"),
    [
        (bc.BetaProcess(3), {"a": 6, "b": 52, "lam": 42, "w": 0.1}, 0.2),
        (bc.BetaProcess(2, period=12), {"a": 6, "b": 52, "lam": 42, "w": 0.1}, 0.2),
        (bc.BetaProcess((1, 4, 0, 2)), {"a": 6, "b": 52, "lam": 42, "w": 0.1}, 0.2),
        (bc.BetaProcess(3), {"a": 3, "b": 3, "lam": 2, "w": 0.5}, 0.1),
    ],
    ids=["plain", "seasonal", "periodic", "counts near 1"],
)
def test_long_series_with_gaps_mix(model, truth, least):
    """A slip in the approximation leaves the posterior right, so only mixing can show it."""
    y = model.simulate(400, seed=1, **truth)
    y.iloc[[*range(0, 400, 9), *range(200, 230)]] = np.nan
    summary = model.fit(y, chains=1, draws=800, thin=1, seed=1).summary()
    assert summary["ess_bulk"].min() > least * 800


def test_a_binding_prior_warns():
    y = monthly_unemployment()["2022":"2025"]
    with pytest.warns(bc.ConvergenceWarning, match="piles against its prior's bound at 1000"):
        bc.BetaProcess(3, **FLAT).fit(y, seed=1)


@settings(max_examples=8)
@given(forms, shapes, shapes, st.floats(0.5, 100))
def test_marginals_are_beta(form, a, b, lam):
    values = replicates(bc.BetaProcess(a=a, b=b, lam=lam, **form), 8, 600)
    for time in (0, 7):
        assert stats.kstest(values[:, time], stats.beta(a, b).cdf).pvalue > 1e-4


@settings(max_examples=8)
@given(
    forms, shapes, shapes, st.lists(st.integers(0, 30), min_size=9, max_size=9), st.integers(0, 3)
)
def test_proposition_1(form, a, b, c, time):
    model = bc.BetaProcess(a=a, b=b, c=c, **form)
    scores = (replicates(model, 9, 1500) - stats.beta.mean(a, b)) / stats.beta.std(a, b)
    products = scores[:, [time]] * scores[:, time : time + 6]
    errors = products.mean(axis=0) - model.autocorrelation(5, time=time)
    assert (np.abs(errors) < 4.5 * stats.sem(products)).all()


@given(st.integers(0, 8), shapes, shapes, st.integers(0, 200))
def test_equation_5_is_the_stationary_case(order, a, b, c):
    lags, window = np.arange(1, 13), (order + 1) * c
    expected = ((a + b) * np.maximum(order - lags + 1, 0) * c + window**2) / (a + b + window) ** 2
    assert_allclose(bc.BetaProcess(order).autocorrelation(12, a=a, b=b, c=c), [1, *expected])


@settings(max_examples=25)
@given(forms, st.integers(0, 1000), st.sampled_from([None, 0, 7]))
def test_successes_lie_between_zero_and_the_trials(form, seed, c):
    model = bc.BetaProcess(c=c, **form)
    draws = quick_fit(model, model.simulate(15, seed=seed, a=2, b=5), draws=20, warmup=20).draws
    assert ((draws["u"] >= 0) & (draws["u"] <= draws["c"])).all()
    assert c is None or (draws["c"] == c).all()


def test_without_trials_forecasts_are_the_marginal():
    fit = bc.BetaProcess(2, a=2, b=30, c=0).fit(unemployment(), seed=1)
    assert stats.kstest(fit.forecast(3).paths.ravel(), stats.beta(2, 30).cdf).pvalue > 1e-3
    assert fit.criteria()["lpml"] == pytest.approx(stats.beta.logpdf(unemployment(), 2, 30).sum())
    assert_allclose(
        fit.residuals(), stats.norm.ppf(stats.beta.cdf(unemployment(), 2, 30)), atol=1e-7
    )


def test_forecasts_keep_the_trials_that_they_share_with_the_data():
    fit = bc.BetaProcess(2, period=4, a=2, b=30, c=500).fit(unemployment(), seed=1)
    shared_successes = fit.draws["u"][..., [-4, -8]].sum(axis=-1)
    expected = (2 + shared_successes + 500 * fit.draws["w"]).ravel() / (32 + 1500)
    errors = fit.forecast(1).paths[:, 0] - expected
    assert abs(errors.mean()) < 4 * stats.sem(errors)


def test_bounds_change_only_the_units():
    y = unemployment()
    plain, wide = (
        quick_fit(bc.BetaProcess(2), y),
        quick_fit(bc.BetaProcess(2), 8 * y, bounds=(0, 8)),
    )
    assert_allclose(wide.forecast(3).paths, 8 * plain.forecast(3).paths)
    assert wide.criteria()["lpml"] == pytest.approx(plain.criteria()["lpml"] - len(y) * np.log(8))


def test_the_fits_own_autocorrelation_and_plot():
    model = bc.BetaProcess(3, a=4, b=60, c=50)
    fit = quick_fit(model, unemployment())
    assert_allclose(fit.autocorrelation(6), model.autocorrelation(6))
    assert_allclose(fit.autocorrelation(6, time=1), model.autocorrelation(6, time=1))
    assert [ax.get_title("left") for ax in fit.plot_latent().axes] == ["successes u", "trials c"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"order": -1}, "order must be at least 0"),
        ({"order": 1.5}, "whole number"),
        ({"order": []}, "empty"),
        ({"order": (1, 2), "period": 3}, "one order per season"),
        ({"a": 0}, "a must be above 0"),
        ({"a": "flat"}, "scalar prior"),
        ({"b": Uniform(-2, -1)}, "rules out"),
        ({"c": 3, "lam": Normal(3, 1)}, "not both"),
        ({"c": [1, 2, 3]}, "one per time"),
    ],
)
def test_senseless_arguments(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bc.BetaProcess(**keywords).fit(unemployment())


def test_a_range_of_orders_is_the_periodic_form_with_a_notice():
    with pytest.warns(bc.DataNotice, match="does not average over orders"):
        assert bc.BetaProcess(range(1, 4)) == bc.BetaProcess([1, 2, 3])
    assert bc.BetaProcess(range(1, 4), period=3).order == (1, 2, 3)
