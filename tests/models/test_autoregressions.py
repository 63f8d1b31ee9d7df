"""What the five normal autoregressions must all survive."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import betacast as bc
from support.example import quick_fit

pytestmark = pytest.mark.parametrize(
    "kind", [bc.LogitAR, bc.LatentBetaAR, bc.AR, bc.TVAR, bc.OutlierAR]
)
BRIEF = {"draws": 8, "warmup": 40, "chains": 1}


def assert_finite(fit):
    assert np.isfinite(fit.forecast(1000).to_frame()).all(axis=None)
    assert np.isfinite(fit.fitted().paths).all()
    assert np.isfinite(fit.residuals()).all()
    assert not np.isnan(list(fit.criteria().values())).any()


@settings(max_examples=15)
@given(order=st.integers(1, 8), seed=st.integers(0, 1000), length=st.integers(20, 300))
def test_what_the_prior_simulates_can_be_fitted(kind, order, seed, length):
    model = kind(np.int8(order))
    assert_finite(quick_fit(model, model.simulate(length, seed=seed), **BRIEF))


@settings(max_examples=40)
@given(
    order=st.integers(1, 3),
    y=st.lists(st.floats(0, 1, exclude_min=True, exclude_max=True) | st.just(np.nan), min_size=4),
)
def test_any_series_gives_a_finite_result_or_a_clear_error(kind, order, y):
    try:
        fit = quick_fit(kind(order), y, **BRIEF)
    except bc.DataError:
        return
    assert_finite(fit)


@pytest.mark.parametrize(
    "y",
    [
        [0.2, 0.5, 0.3, 0.6],
        1e-6 * np.exp(np.sin(np.arange(30) ** 2)),
        1 - 1e-6 * np.exp(np.sin(np.arange(30) ** 2)),
        np.r_[[np.nan] * 500, 1e-3 * 2.0 ** np.arange(9) + [0, 1e-3, 0] * 3, [np.nan] * 2000],
    ],
    ids=["four points", "near zero", "near one", "explosive between long gaps"],
)
def test_awkward_series(kind, y):
    assert_finite(quick_fit(kind(1), y, **BRIEF))
