"""A `Joint` holds any predictors, ties their paths, and applies any constraint."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import betacast as bc
from betacast._util.progress import Progress
from betacast.data import Future, Requirements, prepare
from betacast.inference.request import checked_request
from betacast.joint.constraint import Constraint
from betacast.joint.dependence import shrunk_correlation, tied_paths
from betacast.joint.predictor import JointProblem

PATHS = 2000
_STEPS = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 400)
TWINS = pd.DataFrame(special.expit(0.02 * _STEPS.cumsum(axis=0)), columns=["a", "b"])


def joint(model, constraint=Constraint):
    needs = Requirements("Test", panel=True)
    problem = JointProblem(prepare(TWINS, needs), needs, model, constraint)
    return problem.solve(checked_request(PATHS // 2, None, 2, 1, 1, 1), Progress(False, ""))


def test_correlation_is_kept_where_it_is_clear_and_shrunk_where_it_is_noise():
    rng, truth = np.random.default_rng(1), np.array([[1, -0.8], [-0.8, 1]])
    errors = rng.multivariate_normal([0, 0], truth, 2000)
    assert_allclose(shrunk_correlation(errors), truth, atol=4 * (1 - 0.8**2) / np.sqrt(2000))
    noise = shrunk_correlation(rng.standard_normal((10, 50)))
    assert np.linalg.eigvalsh(noise).min() > 0.5


@pytest.mark.parametrize("model", [bc.RobustDLM([]), bc.LogitAR(1)], ids=repr)
def test_any_predictors_are_independent_until_they_are_tied(model):
    fitted = joint(model)
    future = Future.after(fitted.data, 5, PATHS)
    free, tied = fitted.paths(future, 1, PATHS), tied_paths(fitted.series, future, 1, PATHS)
    error = 1 / np.sqrt(PATHS)
    assert abs(stats.spearmanr(free.mean(axis=1)).statistic) < 4 * error
    # The shocks' own rank correlation is 0.89, less the sampling error of 400 residuals.
    assert stats.spearmanr(tied.mean(axis=1)).statistic > 0.89 - 4 * (1 - 0.9**2) / np.sqrt(400)
    assert stats.ks_2samp(free[:, -1, 0], tied[:, -1, 0]).pvalue > 1e-4


def test_tying_keeps_the_memory_of_a_long_path():
    fitted = joint(bc.RobustDLM([]))
    paths = tied_paths(fitted.series, Future.after(fitted.data, 150, PATHS), 1, PATHS)[..., 0]
    # For a random walk both correlations are 0.93. Paths that lost their past would have none.
    for earlier, later in ((60, 70), (120, 140)):
        assert stats.spearmanr(paths[:, earlier], paths[:, later]).statistic > 0.8


@dataclass(frozen=True, eq=False)
class Ordered(Constraint):
    """The first series is never above the second."""

    def paths(self, *arguments):
        return np.sort(super().paths(*arguments), axis=-1)


def test_a_new_constraint_gets_updates_and_a_saved_form_from_the_joint():
    fitted = joint(bc.LogitAR(1), Ordered)
    longer = prepare([[0.6, 0.3]], fitted.problem.needs, fitted.data)
    updated = fitted.updated(longer, checked_request(50, 0, 1, 1, 1, 1), Progress(False, ""))
    future = Future.after(longer, 2, 50)
    paths = updated.paths(future, 1, 50)
    assert (paths[..., 0] < paths[..., 1]).all()
    assert_array_equal(updated.problem.restore(updated.record()).paths(future, 1, 50), paths)
