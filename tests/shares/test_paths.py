"""The paths lie on the simplex, ignore the order of the columns, and carry the dependence."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import betacast as bc
from betacast.data import prepare
from betacast.shares.log_ratios import LogRatios
from betacast.shares.reconciliation import reconciled
from support.compositions import amounts, closed

pytestmark = pytest.mark.filterwarnings("ignore::betacast.DataNotice")


def paths_of(frame, horizon=3):
    return bc.Shares().fit(frame, draws=25, seed=1).forecast(horizon).paths


@st.composite
def frames(draw):
    """Amounts, proportions or rounded percent, with zeros, gaps and parts that enter or leave."""
    times, parts = draw(st.integers(6, 16)), draw(st.integers(2, 5))
    frame = amounts(times, parts, draw(st.integers(0, 1000)))
    frame *= draw(arrays(float, parts, elements=st.sampled_from([1, 1e-2, 1e-6])))
    for _ in range(draw(st.integers(0, 3))):
        start = draw(st.integers(0, times - 1))
        rows = draw(st.sampled_from([slice(start, start + 1), slice(start), slice(start, None)]))
        frame.iloc[rows, draw(st.integers(0, parts - 1))] = draw(st.sampled_from([0, np.nan]))
    whole = draw(st.sampled_from([None, 1, 100]))
    frame = frame if whole is None else (whole * closed(frame)).round(draw(st.integers(2, 12)))
    return frame, whole or 1, draw(st.permutations(range(parts)))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(frames())
def test_paths_are_on_the_simplex_in_any_order_of_the_columns(case):
    frame, whole, order = case
    try:
        paths = paths_of(frame)
    except bc.DataError:
        assume(False)
    assert 0 <= paths.min() <= paths.max() <= whole
    assert_allclose(paths.sum(axis=-1), whole, rtol=1e-12)
    assume(not frame.T.duplicated().any())
    assert_array_equal(paths_of(frame.iloc[:, order]), paths[..., order])


@settings(deadline=None, derandomize=True)
@given(arrays(float, (6, 2, 4), elements=st.floats(0, 1, allow_subnormal=False)))
def test_reconciling_reaches_the_simplex_and_keeps_zeros(paths):
    found = reconciled(paths, 1)
    assert found.min() >= 0
    assert_allclose(found.sum(axis=-1), 1, rtol=1e-12)
    assert not found[(paths == 0) & paths.any(axis=-1, keepdims=True)].any()


def test_reconciling_is_weighted_least_squares():
    paths = np.random.default_rng(1).normal([0.2, 0.3, 0.4], [0.001, 0.01, 0.02], (50, 2, 3))
    weights = paths.var(axis=0) / paths.var(axis=0).sum(axis=-1, keepdims=True)
    expected = paths + weights * (1 - paths.sum(axis=-1, keepdims=True))
    assert_allclose(reconciled(paths, 1), expected)


def test_log_ratios_map_back_to_their_shares():
    frame = amounts()
    frame.iloc[4:9, 0] = 0
    ratios = LogRatios.of(prepare(frame, bc.Shares().requirements()), [0, 1, 2])
    rates = np.column_stack([each.values for each in ratios.series])
    assert_allclose(ratios.shares(rates), closed(frame), atol=1e-12)


def test_parts_that_moved_together_go_on_doing_so():
    """Two small parts swing as one against a large one, so their ratio is far surer than they."""
    rng = np.random.default_rng(1)
    steps = rng.normal(0, 0.05, (150, 1)) + rng.normal(0, 0.01, (150, 2))
    frame = pd.DataFrame(np.exp(steps.cumsum(axis=0)), columns=["a", "b"]).assign(c=8.0)
    a, b, _ = np.log(bc.forecast_shares(frame, 6, seed=1).paths[:, -1].T)

    def width(values):
        return np.ptp(np.quantile(values, [0.1, 0.9])) / (2 * 1.2816)

    truth = 0.01 * np.sqrt(2 * 6)
    assert 2 / 3 < width(a - b) / truth < 3 / 2
    assert width(a - rng.permutation(b)) / truth > 3


def test_constant_zero_and_ended_parts_stay_as_they_are():
    frame = amounts()
    frame.iloc[-4:, 0] = np.nan
    paths = paths_of((0.8 * closed(frame)).assign(fixed=0.2, never=0.0))
    assert (paths[..., [0, 3, 4]] == [0, 0.2, 0]).all()
    assert (paths[..., 1:3].std(axis=0) > 0).all()


def test_the_last_part_left_has_the_whole():
    frame = amounts(parts=2)
    frame.iloc[-4:, 0] = np.nan
    assert_allclose(paths_of(frame), np.broadcast_to([0, 1], (100, 3, 2)))


@pytest.mark.parametrize(("times", "parts"), [(3, 2), (10, 50)])
def test_extremes_of_size(times, parts):
    frame = closed(amounts(times, parts))
    paths = paths_of(frame)
    assert_allclose(paths.sum(axis=-1), 1)
    assert_allclose(np.median(paths[:, 0], axis=0), frame.iloc[-1], rtol=0.2)
