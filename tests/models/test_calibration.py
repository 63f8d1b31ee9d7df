"""Simulation-based calibration of every sampler, at a size that suits routine runs."""

from dataclasses import replace

import pytest

import betacast as bc
from cases import CALIBRATIONS, beta_process
from support import calibration

REPLICATIONS = 120
SLOW = {"dynamic_beta_wishart", "stationary_ar1_inverse_gamma", "stationary_ar1_thinning"}
SLOW |= {"dynamic_beta_pooled_slopes", "switching_beta_three_levels", "switching_beta_one_level"}
CASES = [
    pytest.param(case, id=case.name, marks=[pytest.mark.slow] * (case.name in SLOW))
    for case in CALIBRATIONS
]


@pytest.mark.parametrize("case", CASES)
def test_ranks_are_uniform(case):
    tests = calibration.run(case, REPLICATIONS)
    assert calibration.adjusted_p_value(tests) > calibration.FALSE_ALARM, tests


def test_a_dropped_prior_term_is_noticed():
    """A flat prior is what the sampler would target without lam's term in its acceptance ratios."""
    case = beta_process.CALIBRATIONS[0]
    faulty = replace(case, sampled_as=replace(case.model, lam=bc.priors.Uniform(0, 1000)))
    # The usual number gives a p-value near the limit, where any change of the draws could flip it.
    tests = calibration.run(faulty, 3 * REPLICATIONS)
    assert calibration.adjusted_p_value(tests) < calibration.FALSE_ALARM
