"""With jumps and discounting off, the filter is Kalman's, and statsmodels' must agree."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from betacast import _core

TIMES, HORIZON, SCALE = 300, 4, 0.01
SETTING = {
    "margin": 0.0,
    "initial_scale": SCALE,
    "initial_evidence": 1e30,
    "initial": [1.0, 0.001, 0.02, 0.003, 0.01],
    "noise": 0.3,
    "shocks": [0.2, 0.001, 0.25, 0.05, 0.2],
    "damping": 0.95,
    "persistence": 0.85,
    "inertia": 0.6,
    "decay": 0.4,
    "discount": 1.0,
    "recency": 0.0,
    "jumps": [0.0, 0.0, 0.0],
    "breaks": [0.0, 0.0],
    "strength": [0.2, 0.05],
    "roll_off": [2.0, 0.0],
    "drift": [0.001, 0.0001],
}
RNG = np.random.default_rng(1)
ANGLES = np.outer(np.arange(TIMES + HORIZON), [1, 2]) * 2 * np.pi / 9.5
DESIGN = np.column_stack([np.cos(ANGLES), np.sin(ANGLES), RNG.random(TIMES + HORIZON) < 0.3])
LOGITS = 0.3 * DESIGN[:TIMES].sum(axis=1) + RNG.normal(0, 0.08, TIMES).cumsum()
LOGITS[[5, 6, 7, 100, TIMES - 1]] = np.nan
LOADINGS = np.column_stack([np.tile([1, 0, 1, 0, 1], (len(DESIGN), 1)), DESIGN])


@pytest.fixture(scope="module")
def filters():
    regressors = [_core.Regressors.season([1, 2, 1, 2]), _core.Regressors.covariates(1)]
    model = _core.RobustDlm(
        special.expit(LOGITS),
        trials=None,
        resolution=0,
        reach=0,
        regressors=regressors,
        design=DESIGN[:TIMES],
        scaled_on=TIMES,
        lead=3,
    )
    return model.restore([_core.Setting(**SETTING)], [1.0])


@pytest.fixture(scope="module")
def reference():
    damping, persistence, inertia = (SETTING[k] for k in ("damping", "persistence", "inertia"))
    transition, selection = np.eye(10), np.eye(10)
    transition[:2, 1], transition[2:4, 3] = damping, inertia
    transition[2, 2], transition[4, 4] = persistence, SETTING["decay"]
    selection[0, 1] = selection[2, 3] = 1
    coefficients = np.array([0.2, 0.05, 0.2, 0.05, 0.05])
    drift = coefficients * np.repeat(SETTING["drift"], [4, 1])
    shocks = np.diag([*(SCALE * np.array(SETTING["shocks"])), *drift])
    before = np.diag([*SETTING["initial"], *coefficients])
    smoother = KalmanSmoother(1, 10)
    smoother.bind(np.r_[LOGITS, np.full(HORIZON, np.nan)])
    smoother["design"], smoother["obs_cov"] = LOADINGS.T[None], [[SCALE * SETTING["noise"]]]
    smoother["transition"], smoother["selection"] = transition, selection
    smoother["state_cov"] = shocks
    first = transition @ before @ transition.T + selection @ shocks @ selection.T
    smoother.initialize_known(np.eye(10)[0] * LOGITS[0], first)
    return smoother.smooth()


def test_predictions(filters, reference):
    made = filters.predictions()
    assert_allclose(made.means, reference.forecasts[0, :TIMES], atol=1e-9)
    assert_allclose(made.variances, reference.forecasts_error_cov[0, 0, :TIMES], rtol=1e-9)


def test_components(filters, reference):
    found = filters.components(filters.regimes(), 0)
    means, variances = found.means.reshape(4, TIMES), found.variances.reshape(4, TIMES)
    for rank, states in enumerate([slice(5), slice(5, 9), slice(9, 10), slice(10)]):
        loadings = LOADINGS[:TIMES, states]
        mean = np.einsum("ti,it->t", loadings, reference.smoothed_state[states, :TIMES])
        covariance = reference.smoothed_state_cov[states, states, :TIMES]
        assert_allclose(means[rank], mean, atol=1e-8)
        assert_allclose(
            variances[rank], np.einsum("ti,ijt,tj->t", loadings, covariance, loadings), atol=1e-9
        )


def test_paths_have_the_joint_law_of_the_states(filters, reference):
    count = 40_000
    paths = filters.forecast(DESIGN[TIMES:], horizon=HORIZON, count=count, seed=1)
    errors = special.logit(paths.reshape(count, HORIZON)) - reference.forecasts[0, TIMES:]
    sds = np.sqrt(reference.forecasts_error_cov[0, 0, TIMES:])
    for scaled in (errors / sds).T:
        assert stats.kstest(scaled, stats.t(6, scale=0.84).cdf).pvalue > 0.001
    transition = reference.transition[..., 0]
    ahead = (
        np.linalg.matrix_power(transition, HORIZON - 1) @ reference.predicted_state_cov[..., TIMES]
    )
    correlation = LOADINGS[-1] @ ahead @ LOADINGS[TIMES] / sds[0] / sds[-1]
    # The signs of any elliptical pair agree with this probability.
    agree = np.mean(errors[:, 0] * errors[:, -1] > 0)
    assert agree == pytest.approx(0.5 + np.arcsin(correlation) / np.pi, abs=2 / np.sqrt(count))
