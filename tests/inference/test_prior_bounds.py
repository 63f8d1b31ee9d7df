"""The warning about a prior's bound, for every keyword that takes a uniform prior."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose

import betacast as bc
from betacast.inference.prior_bounds import bound_warnings
from betacast.models.lags import from_partials, to_partials
from betacast.priors import Uniform
from support.example import quick_fit, unemployment

Y = unemployment().iloc[:24]
PANEL = bc.datasets.load("us_industry_unemployment").iloc[:24, :2]
NARROW = Uniform(0.25, 0.5)
ARMA = {"ma": 1, "harmonics": 1}
# Each kind of model, in forms that between them use all its keywords.
FORMS = {
    bc.BetaAR: [({}, Y)],
    bc.BetaARMA: [(ARMA, Y)],
    bc.BetaProcess: [({}, Y)],
    bc.DynamicBeta: [
        ({"transient": True, "volatility": True}, PANEL),
        ({"dispersion": "dynamic"}, PANEL),
        ({"F": [[1]], "H": [[1]]}, Y),
    ],
    bc.LatentBetaAR: [({}, Y)],
    bc.LogitAR: [({}, Y)],
    bc.OutlierAR: [({}, Y)],
    **{
        kind: [({"marginal": name}, Y) for name in ("beta", "gamma", "inverse_gamma", "normal")]
        for kind in (bc.StationaryAR1, bc.DiscreteAR1)
    },
}


def taking_a_uniform():
    for kind, forms in FORMS.items():
        for keyword in inspect.signature(kind).parameters:
            for settings, y in forms:
                try:
                    model = kind(**{**settings, keyword: NARROW})
                except (TypeError, ValueError):
                    continue
                yield pytest.param(model, y, id=f"{kind.__name__}-{keyword}")
                break


@pytest.mark.parametrize(("model", "y"), list(taking_a_uniform()))
def test_every_uniform_prior_is_watched_on_the_scale_that_it_bounds(model, y):
    posterior = quick_fit(model, y, draws=4, warmup=5, chains=1)._posterior
    found = [g for g in posterior.problem.spec.governed(posterior.draws) if g.prior == NARROW]
    assert found
    for each in found:
        assert each.values.size
        # The beta marginal reports the rho of a whole number of trials.
        assert_allclose(each.values, 0.375, atol=0.125 if each.subject != "rho" else 0.375)
        piled = each._replace(values=0.5 - np.random.default_rng(1).exponential(0.01, 200))
        assert "bound at 0.5" in next(bound_warnings([piled]))


@pytest.mark.parametrize(
    "model",
    [
        bc.BetaARMA(2, ar_prior=Uniform(-0.5, 0.5)),
        bc.BetaARMA([1, 3], ar_prior=Uniform(-0.3, 0.3)),
        bc.BetaARMA(0, seasonal_ar=1, period=2, ar_prior=Uniform(-0.3, 0.3)),
        bc.BetaARMA(0, 1, ma_prior=Uniform(-0.3, 0.3)),
        bc.Auto(models=[bc.BetaARMA(1, ar_prior=Uniform(-0.3, 0.3))]),
    ],
    ids=repr,
)
def test_a_bound_on_the_lags_is_warned_of(model):
    with pytest.warns(bc.ConvergenceWarning) as caught:
        model.fit(bc.datasets.load("us_unemployment"), draws=200, chains=2, thin=1, seed=1)
    assert any("piles against its prior's bound at 0." in str(each.message) for each in caught)


def test_the_edge_of_stationarity_is_no_fault_of_the_prior():
    fit = quick_fit(bc.BetaARMA(1, ar_prior=Uniform(-1, 1)), bc.datasets.load("us_unemployment"))
    assert fit.draws["ar"].mean() > 0.9
    assert fit._posterior.prior_warnings() == []


@pytest.mark.parametrize("sign", [-1, 1])
def test_partial_autocorrelations_come_back(sign):
    partials = np.random.default_rng(1).uniform(-0.9, 0.9, (20, 5))
    assert_allclose(to_partials(from_partials(partials, sign), sign), partials, atol=1e-10)
