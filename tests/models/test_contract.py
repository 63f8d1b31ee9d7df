"""What every model promises through `Fit` and `Forecast`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from scipy.special import logsumexp

import betacast as bc
from cases import EXAMPLES


@pytest.fixture(scope="module", params=EXAMPLES, ids=lambda example: example.name)
def example(request):
    return request.param


@pytest.fixture(scope="module")
def fit(example):
    return example.fit()


def assert_same_fit(found, expected):
    assert type(found) is type(expected)
    assert found.model == expected.model
    assert found.data.equals(expected.data)
    assert list(found.draws) == list(expected.draws)
    for name, values in expected.draws.items():
        assert_array_equal(found.draws[name], values)
        assert not found.draws[name].flags.writeable
    assert_array_equal(found.forecast(5).paths, expected.forecast(5).paths)
    assert found.forecast(5).index.equals(expected.forecast(5).index)


def test_the_model_is_a_value(example):
    model = example.model
    copy = pickle.loads(pickle.dumps(model))
    assert (copy, hash(copy)) == (model, hash(model))
    assert eval(repr(model), vars(bc) | vars(bc.priors)) == model
    with pytest.raises(AttributeError):
        model.order = 1


def test_the_seed_alone_decides_the_draws(example, fit):
    assert_same_fit(example.fit(threads=1), fit)
    assert not np.array_equal(example.fit(seed=2).forecast(2).paths, fit.forecast(2).paths)


def test_summary(fit):
    summary = fit.summary()
    assert " ".join(summary.columns) == "mean sd q2.5 q50 q97.5 mcse ess_bulk ess_tail r_hat"
    assert summary.notna().all(axis=None)


def test_the_ks_diagnostic_covers_the_summary(fit):
    table = fit.ks_diagnostic()
    assert table.index.equals(fit.draws.summary.index)
    assert table["p_value"].between(0, 1).all()


def test_forecast(fit):
    forecast = fit.forecast(7, seed=3)
    assert forecast.paths.shape[1:] == (7, *fit.data.shape[1:])
    assert forecast.index[0] > fit.data.index[-1]
    low, high = fit._data.bounds or (-np.inf, np.inf)
    assert np.isfinite(forecast.paths).all()
    assert low <= forecast.paths.min() <= forecast.paths.max() <= high
    ordered = forecast.to_frame()[["lo_95", "lo_80", "median", "hi_80", "hi_95"]]
    assert (np.diff(ordered) >= 0).all()
    assert_array_equal(fit.forecast(7, seed=3).paths, forecast.paths)
    assert not np.array_equal(fit.forecast(7, seed=4).paths, forecast.paths)


def test_gaps_are_fitted_but_not_scored(example):
    y = example.data().astype(float)
    gaps = [0, 20, 21, len(y) - 1]
    y.iloc[gaps] = np.nan
    fit = example.fit(y)
    fitted, residuals = fit.fitted(), fit.residuals()
    assert fitted.index.equals(y.index)
    assert np.isfinite(fitted.paths).all()
    assert (fitted.paths[:, 20].std(axis=0) > 0).all()
    assert np.isfinite(residuals).all()
    assert not residuals.index.get_level_values(-1).isin(y.index[gaps]).any()
    assert np.isfinite(fit.forecast(3).paths).all()


def test_criteria_follow_from_the_log_likelihood(fit):
    terms = np.vstack(fit.to_datatree()["log_likelihood"]["y"].values)
    count = np.log(len(terms))
    lppd = (logsumexp(terms, axis=0) - count).sum()
    criteria = fit.criteria()
    assert criteria["lpml"] == pytest.approx((count - logsumexp(-terms, axis=0)).sum())
    assert criteria["waic"] == pytest.approx(2 * terms.var(axis=0, ddof=1).sum() - 2 * lppd)
    assert np.isfinite(criteria["dic"])


def test_save_and_load(fit, tmp_path):
    fit.save(tmp_path / "fit.betacast")
    loaded = bc.load(tmp_path / "fit.betacast")
    assert_same_fit(loaded, fit)
    pd.testing.assert_series_equal(loaded.acceptance_rates, fit.acceptance_rates)


def test_pickle(fit):
    assert_same_fit(pickle.loads(pickle.dumps(fit)), fit)


def test_plots(fit):
    kind = Figure if fit.data.ndim == 2 else Axes
    assert isinstance(fit.plot(), kind)
    assert isinstance(fit.forecast(4).plot(), kind)
    assert all(
        figure.axes for figure in (fit.plot_trace(), fit.plot_posterior(), fit.plot_residuals())
    )


def test_scores_and_replicates(fit):
    criteria = fit.criteria()
    assert np.isfinite([criteria["elpd"], criteria["elpd_se"], criteria["elpd_mcse"]]).all()
    paths = fit.replicate(20).paths
    low, high = fit._data.bounds or (-np.inf, np.inf)
    assert paths.shape == (20, *fit.data.shape)
    assert low <= paths.min() <= paths.max() <= high
    assert np.isfinite(paths).all()
    if not isinstance(fit.model, bc.AR | bc.TVAR | bc.RobustDLM | bc.Auto):
        assert fit.priors
        assert np.isfinite(fit.prior_predictive(3).paths).all()
