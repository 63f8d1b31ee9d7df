"""The banded algebra, against dense matrices."""

import numpy as np
import pytest

import betacast as bc
from betacast.data import prepare
from betacast.regression.disturbance import Disturbance, Dynamics
from betacast.regression.scale import Scale

COUNT = 30


def disturbance(seen):
    rng = np.random.default_rng(0)
    return Disturbance(Dynamics(0.3, 0.1, 0.5, 0.8), seen, *rng.exponential(size=(2, len(seen))))


def dense(errors):
    times, (noise, level, transient, phi) = np.arange(len(errors.seen)), errors.dynamics
    walk = np.cumsum(level + errors.more_level)[np.minimum.outer(times, times)]
    fading = transient / (1 - phi**2) * phi ** np.abs(times - times[:, None])
    return walk + fading + np.diag(noise + errors.more_noise)


def test_likelihood_and_auxiliary_residuals_match_the_dense_ones_with_gaps():
    seen = ~np.isin(np.arange(COUNT), [3, 10, 11, 12, 29])
    errors, values = (
        disturbance(seen),
        np.random.default_rng(1).normal(size=(COUNT, 1)) * seen[:, None],
    )
    inverse = np.linalg.inv(dense(errors)[np.ix_(seen, seen)])
    whitened = errors.whitened(values)
    assert np.square(whitened).sum() == pytest.approx(
        (values[seen].T @ inverse @ values[seen]).item(), 1e-4
    )
    assert errors.ln_root_determinant == pytest.approx(-np.linalg.slogdet(inverse)[1] / 2, 1e-4)
    shocks = np.eye(COUNT)[seen], np.tril(np.ones((COUNT, COUNT)))[seen]
    for shock, scores, precisions in zip(
        shocks, errors.scores(whitened), errors.precisions(), strict=True
    ):
        np.testing.assert_allclose(scores, shock.T @ inverse @ values[seen], atol=1e-4)
        np.testing.assert_allclose(precisions, (shock.T @ inverse @ shock).diagonal(), atol=1e-4)


def test_later_errors_have_the_conditional_covariance():
    errors = disturbance(np.ones(COUNT, bool))
    conditional = np.linalg.inv(np.linalg.inv(dense(errors))[-5:, -5:])
    root, weights = errors.coloured(np.eye(5)), errors.weights_of_mean(slice(COUNT - 5, COUNT))
    np.testing.assert_allclose(root @ root.T, conditional)
    assert weights @ weights == pytest.approx(conditional.mean())


@pytest.mark.parametrize(("trials", "rate"), [(1, 0.3), (20, 0.02), (1000, 0.9)])
def test_counts_lose_an_effect_on_their_odds(trials, rate):
    odds = 1.5 * rate / (1 - rate)
    counts = np.random.default_rng(0).binomial(trials, odds / (1 + odds), 20_000)
    data = prepare(counts, bc.RobustDLM().requirements(), trials=trials)
    rest = Scale().without(data, np.full(len(data), np.log(1.5)))
    error = np.sqrt(rate * (1 - rate) / rest.trials.sum())
    assert rest.successes.sum() / rest.trials.sum() == pytest.approx(rate, abs=4 * error)
