from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit, logsumexp

import betacast as bc
from betacast.priors import Beta, LogNormal, Normal, Uniform
from support.example import quick_fit

TRUTH = {
    "intercept": [-0.6, -0.3],
    "ar": [0.6],
    "precision": [400, 150],
    "transition": [[0.96, 0.04], [0.08, 0.92]],
}
Y = bc.SwitchingBeta().simulate(600, seed=1, **TRUTH)


@pytest.fixture(scope="module")
def fit():
    return bc.SwitchingBeta().fit(Y, seed=1)


def test_parameters_and_regimes_are_recovered(fit):
    for name, truth in TRUTH.items():
        draws = fit.draws.pooled(name)
        assert (np.abs(draws.mean(axis=0) - truth) < 4 * draws.std(axis=0)).all()
    assert (np.diff(fit.draws["intercept"]) > 0).all()
    chances, regimes = fit.regime_probabilities, Y.attrs["parameters"]["regime"]
    assert chances.sum(axis=1).to_numpy() == pytest.approx(1)
    assert (chances.idxmax(axis=1) == regimes).mean() > 0.9


def test_durations_follow_from_the_transitions(fit):
    stays = np.median(fit.draws.pooled("transition")[:, [0, 1], [0, 1]], axis=0)
    assert fit.expected_durations()["median"].to_numpy() == pytest.approx(1 / (1 - stays), rel=1e-3)
    assert fit.transition_probabilities.sum(axis=1).to_numpy() == pytest.approx(1)
    assert len(fit.plot_regimes().axes) == 2


def test_forecasts_switch():
    truth = {"intercept": [-2, 0], "precision": [900, 900], "transition": [[0.9, 0.1], [0.2, 0.8]]}
    model = bc.SwitchingBeta(2, 0)
    fit = model.fit(model.simulate(200, seed=1, **truth), seed=1)
    transitions, last = fit.draws.pooled("transition"), fit.draws["regime"][..., -1].ravel()
    expected = [
        np.linalg.matrix_power(transitions, step)[np.arange(4000), last, 1].mean()
        for step in range(1, 9)
    ]
    assert fit.forecast(8).prob_above(0.3).to_numpy() == pytest.approx(
        expected, abs=4 * 0.5 / np.sqrt(4000)
    )


def test_the_posterior_is_that_of_importance_sampling_from_the_prior():
    model = bc.SwitchingBeta(
        centre=-0.5,
        shift=Normal(0, 0.5),
        precision=LogNormal(4, 0.6),
        ar_prior=Uniform(-0.2, 0.8),
        stay=Beta(5, 2),
    )
    y = np.array([0.3, 0.25, 0.28, 0.22, 0.5, 0.58, 0.52, 0.6, 0.35, 0.27])
    rng, size = np.random.default_rng(1), 300_000
    ar = rng.uniform(-0.2, 0.8, (size, 1))
    intercepts = -0.5 * (1 - ar) + np.sort(rng.normal(0, 0.5, (size, 2)))
    precisions, stays = rng.lognormal(4, 0.6, (size, 2)), rng.beta(5, 2, (size, 2))
    chances, ln_weights = np.full((size, 2), 0.5), np.zeros(size)
    for before, value in pairwise(y):
        means = expit(intercepts + ar * logit(before))
        chances = chances * stays + (chances * (1 - stays))[:, ::-1]
        terms = np.log(chances) + stats.beta.logpdf(
            value, means * precisions, (1 - means) * precisions
        )
        total = logsumexp(terms, axis=1, keepdims=True)
        chances, ln_weights = np.exp(terms - total), ln_weights + total[:, 0]
    weights = np.exp(ln_weights - logsumexp(ln_weights))
    values = np.hstack([intercepts, ar, precisions, stays])
    expected = weights @ values
    errors = np.sqrt(weights**2 @ (values - expected) ** 2)
    summary = (
        quick_fit(model, y, draws=4000, warmup=300)
        .summary()
        .drop(["transition[0, 1]", "transition[1, 0]"])
    )
    assert (np.abs(summary["mean"] - expected) < 4 * np.hypot(summary["mcse"], errors)).all()


def test_one_regime_too_many_is_a_warning():
    y = bc.BetaARMA(1, 0).simulate(100, seed=0, intercept=-0.1, ar=[0.6], precision=300)
    with pytest.warns(bc.ConvergenceWarning) as caught:
        fit = bc.SwitchingBeta().fit(y, seed=1, draws=300, thin=1)
    assert "does not support 2 regimes" in str(caught[0].message)
    assert "regimes=1" in str(caught[0].message)
    assert np.isfinite(fit.forecast(12).paths).all()


def test_regimes_of_precision_alone_are_told_apart_with_one_level():
    truth = TRUTH | {"intercept": [-0.4, -0.4], "precision": [2000, 100]}
    y = bc.SwitchingBeta().simulate(300, seed=1, **truth)
    with pytest.warns(bc.ConvergenceWarning) as caught:
        bc.SwitchingBeta().fit(y, seed=1, draws=300, thin=1)
    assert "shift=0" in str(caught[0].message)
    chances = bc.SwitchingBeta(shift=0).fit(y, seed=1).regime_probabilities
    assert (chances.idxmax(axis=1) == y.attrs["parameters"]["regime"]).mean() > 0.85


def test_rounded_repeats_get_no_regime_of_endless_precision():
    y = bc.datasets.load("us_unemployment_monthly").loc["1992":"2007"]
    fit = quick_fit(bc.SwitchingBeta(3), y, draws=100)
    rate = y.mean()
    assert fit.priors["largest precision"] == pytest.approx(12 * rate * (1 - rate) / 1e-6, rel=0.01)
    assert fit.draws["precision"].max() < fit.priors["largest precision"]


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"regimes": 0}, ValueError, "regimes"),
        ({"regimes": 7}, ValueError, "regimes"),
        ({"order": -1}, ValueError, "order"),
        ({"stay": 0.9}, TypeError, "Beta prior"),
        ({"shift": 0, "precision": 100}, ValueError, "the same"),
    ],
)
def test_bad_keywords(keywords, error, message):
    with pytest.raises(error, match=message):
        bc.SwitchingBeta(**keywords)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"ar": [1.1]}, "stationary"),
        ({"intercept": [0, -1]}, "rise"),
        ({"transition": np.ones((2, 2))}, "add up"),
    ],
)
def test_bad_parameters_to_simulate(changed, message):
    with pytest.raises(ValueError, match=message):
        bc.SwitchingBeta().simulate(10, **TRUTH | changed)
