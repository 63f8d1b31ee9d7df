"""BetaARMA with unknown orders."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import special, stats

import betacast as bc
from betacast.cli.model_text import parse_model
from betacast.priors import LogNormal, Normal, Uniform
from support import monte_carlo
from support.example import quick_fit, unemployment
from support.reference import assert_converged

ORDERS = {"ar_order": range(3), "ma_order": range(2)}
PRIORS = {"precision": LogNormal(4.5, 0.3), "ar_prior": Normal(0.2, 0.5), "ma_prior": Uniform(0, 1)}


def evidence(y, orders, rng, size=60_000):
    """The likelihood averaged over the prior, with the default prior of the level."""
    z, (p, q) = special.logit(y), orders
    first, second = 0.2 + 0.5 * special.ndtri(rng.uniform(*special.ndtr([-2.4, 1.6]), (2, size)))
    first, second, ma = first * (p > 0), second * (p > 1), rng.random(size) * q
    first = first * (1 - second)
    level = rng.normal(z.mean(), np.hypot(2.5 * z.std(), 0.5), size)
    precision, error, total = rng.lognormal(4.5, 0.3, size), 0, 0
    for t in range(2, len(y)):
        predictor = level + first * (z[t - 1] - level) + second * (z[t - 2] - level) + ma * error
        a, b = precision * special.expit(predictor), precision * special.expit(-predictor)
        total += (a - 1) * np.log(y[t]) + (b - 1) * np.log1p(-y[t]) - special.betaln(a, b)
        error = z[t] - predictor
    return np.exp(total).mean(), stats.sem(np.exp(total))


def test_the_odds_of_the_orders_are_the_ratios_of_their_evidence():
    model = bc.BetaARMA(**ORDERS, **PRIORS)
    y = model.simulate(12, seed=1, ar=[0.5], ma=[], intercept=-0.3, precision=90).to_numpy()
    fit, rng = quick_fit(model, y, chains=4, draws=4000, warmup=400), np.random.default_rng(1)
    found = fit.order_probabilities
    masses, errors = np.transpose([evidence(y, orders, rng) for orders in found.index])
    for (p, q), mass, error in zip(found.index, masses, errors, strict=True):
        share = mass / masses.sum()
        visits = monte_carlo.mean((fit.draws["ar_order"] == p) & (fit.draws["ma_order"] == q))
        error = np.hypot(error, share * np.linalg.norm(errors)) / masses.sum()
        assert found[p, q] == visits.value
        assert abs(visits.value - share) < 4 * np.hypot(visits.error, error), (p, q, share)


def test_a_clear_order_is_found_and_the_draws_are_padded():
    y = bc.BetaARMA(2).simulate(400, seed=1, ar=[1.1, -0.5], intercept=-0.4, precision=300)
    fit = bc.BetaARMA(ar_order=range(5)).fit(y, seed=1)
    assert_converged(fit)
    assert fit.order_probabilities.idxmax() == (2, 0)
    assert_array_equal((fit.draws["ar"] != 0).sum(axis=2), fit.draws["ar_order"])
    assert "ma_order" not in fit.summary().index
    assert fit.plot_order().get_xlabel() == "ar_order"


def test_orders_go_with_seasons_covariates_and_zeros():
    y = (unemployment() - 0.045).clip(lower=0)
    model = bc.BetaARMA(**ORDERS, seasonal_ar=1, harmonics=1)
    fit = quick_fit(model, y, exog=np.arange(60.0))
    assert fit.order_probabilities.sum() == pytest.approx(1)
    assert fit.plot_order().get_xlabel() == "ma_order"
    assert np.isfinite(fit.forecast(4).paths).all()


def test_the_zeros_of_unused_lags_do_not_pile_against_a_prior():
    y = bc.BetaARMA().simulate(300, seed=1, ar=[0.5], intercept=-0.4, precision=300)
    fit = bc.BetaARMA(ar_order=range(1, 4), ar_prior=Uniform(0, 1)).fit(y, seed=1)
    assert fit._posterior.prior_warnings() == []


def test_a_range_given_as_ar_is_still_a_list_of_lags():
    fit = quick_fit(bc.BetaARMA(ar=range(1, 4)), unemployment())
    assert "ar_order" not in fit.draws
    assert fit.order_probabilities.to_dict() == {(3, 0): 1}


def test_the_command_line_reads_the_orders():
    assert parse_model("BetaARMA(ar_order=range(3), ma_order=range(2))") == bc.BetaARMA(**ORDERS)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"ar_order": 2}, TypeError, "must be a range"),
        ({"ma_order": range(0, 6, 2)}, ValueError, "steps of 1"),
        ({"ar_order": range(0)}, ValueError, "steps of 1"),
        ({"ar": 2, "ar_order": range(3)}, ValueError, "one of the two"),
        ({"ar_order": range(20), "ma_order": range(20)}, ValueError, "400 pairs"),
    ],
)
def test_bad_orders_are_named(keywords, error, message):
    with pytest.raises(error, match=message):
        bc.BetaARMA(**keywords)
