import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import betacast as bc
from support.example import unemployment

pytest.importorskip("sktime")

from sktime.forecasting.model_evaluation import evaluate
from sktime.performance_metrics.forecasting.probabilistic import CRPS
from sktime.split import ExpandingWindowSplitter
from sktime.utils.estimator_checks import check_estimator

from betacast.sktime import BetacastForecaster

pytestmark = pytest.mark.filterwarnings("ignore::betacast.ConvergenceWarning")

Y = unemployment().to_period("Q")
X = pd.DataFrame({"sky": ["sun", "rain", "fog"] * 16}, Y.index)
MODEL = bc.BetaARMA(1, 0, period=1)
QUICK = {"draws": 50, "warmup": 30, "chains": 1, "thin": 1}
CONTRACT = [
    "test_constructor",
    "test_clone",
    "test_fit_idempotent",
    "test_non_state_changing_method_contract",
    "test_persistence_via_pickle",
    "test_predict_proba",
    "test_update_with_exogenous_variables",
]


def forecaster(model=MODEL, **options):
    return BetacastForecaster(model, random_state=1, **QUICK, **options)


def failures(estimator, **options):
    outcomes = check_estimator(estimator, verbose=False, **options)
    assert outcomes
    return {name: outcome for name, outcome in outcomes.items() if outcome != "PASSED"}


@pytest.mark.filterwarnings("ignore::betacast.DataNotice")
def test_the_core_of_sktimes_checks():
    assert failures(forecaster(), tests_to_run=CONTRACT) == {}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::betacast.DataNotice")
def test_all_of_sktimes_checks():
    assert failures(BetacastForecaster) == {}


def test_predictions_are_those_of_the_fit():
    fitted, fit = forecaster().fit(Y[:44], X[:44]), MODEL.fit(Y[:44], exog=X, seed=1, **QUICK)
    expected, ask = fit.forecast(4), {"fh": [1, 2, 4], "X": X[44:]}
    table, paths = expected.to_frame(90).iloc[[0, 1, 3]], expected.paths[:, [0, 1, 3]]
    pd.testing.assert_series_equal(fitted.predict(**ask), table["mean"], check_names=False)
    assert_allclose(fitted.predict_interval(**ask, coverage=0.9), table[["lo_90", "hi_90"]])
    assert_allclose(fitted.predict_var(**ask).squeeze(), paths.var(axis=0))
    assert_allclose(fitted.predict([-1, 0]), fit.fitted().mean[-2:])
    law = fitted.predict_proba(**ask)
    assert_allclose(law.quantile([0.05, 0.5]), table[["lo_90", "median"]])
    assert_allclose(law.cdf(table[["median"]]), 0.5)
    assert law.sample().squeeze().tolist() in paths.tolist()


def test_evaluate_gives_the_crps_of_the_paths():
    splitter = ExpandingWindowSplitter([1, 2], initial_window=45)
    scores = evaluate(forecaster(), splitter, Y, scoring=CRPS(), error_score="raise")
    for length, score in zip((45, 46), scores["test_CRPS"], strict=True):
        paths = MODEL.fit(Y[:length], seed=1, **QUICK).forecast(2).paths
        error = np.abs(paths - Y[length : length + 2].to_numpy()).mean()
        assert_allclose(score, error - np.abs(paths[:, None] - paths).mean() / 2)


def test_an_update_is_that_of_the_fit_unless_the_past_is_revised():
    fitted = forecaster().fit(Y[:40], X[:40])
    expected = fitted.fit_.update(Y[40:44], exog=X, warmup=30, thin=1).forecast(2).mean
    assert_allclose(fitted.update(Y[38:44], X[38:44]).predict([1, 2], X[44:]), expected, rtol=1e-12)
    revised = Y[:45].mask(Y.index[:45] == Y.index[43], Y.iloc[43] + 0.01)
    afresh = forecaster().fit(revised, X[:45]).predict([1], X[45:])
    assert_array_equal(fitted.update(revised[43:], X[43:45]).predict([1], X[45:]), afresh)


def test_other_data_gets_wide_bounds_that_widen_when_it_leaves_them():
    y = Y * 1e4
    with pytest.warns(bc.DataNotice, match="wide bounds 0 to "):
        fitted = forecaster().fit(y[:46])
    assert abs(fitted.predict([1]).item() / y.iloc[45] - 1) < 0.2
    with pytest.warns(bc.DataNotice, match="wide bounds -"):
        fitted.update(-y[46:])
    assert len(fitted.fit_.data) == len(y)
    with pytest.raises(bc.DataError, match="outside the bounds"):
        forecaster(bounds=(0, 2000)).fit(y[:46]).update(-y[46:])


def test_whole_numbers_are_steps_of_one():
    y = pd.Series(Y.to_numpy()[:12], pd.Index(range(202001, 202013), dtype=int, name="month"))
    assert list(forecaster().fit(y).predict([1, 2]).index) == [202013, 202014]


def test_the_default_model_forecasts_each_column():
    frame = pd.DataFrame({"low": Y, "high": 1 - Y})
    predicted = forecaster(None).fit(frame).predict_quantiles([1], alpha=[0.5])
    assert_allclose(predicted, frame[-1:], atol=0.03)


def test_a_revision_loses_no_later_value_and_a_cutoff_moved_back_sees_none():
    forecaster = BetacastForecaster(bc.RobustDLM(), random_state=1).fit(Y[:-1])
    revised = Y.copy()
    revised.iloc[20] *= 1.01
    assert_array_equal(forecaster.update(revised[20:21]).fit_.data, revised[:21])
    assert_array_equal(forecaster.update(Y[-1:]).fit_.data, revised)


def test_a_distribution_matches_rows_and_columns_by_label():
    frame = pd.DataFrame({"a": Y, "b": 2 * Y})
    proba = BetacastForecaster(draws=50, random_state=1).fit(frame).predict_proba([1, 2, 3])
    x = proba.mean()
    part = x.iloc[[2, 0], ::-1]
    for method, given in ((proba.cdf, x), (proba.ppf, x)):
        expected = method(given).loc[part.index, part.columns]
        pd.testing.assert_frame_equal(method(part), expected)
    assert_allclose(proba.energy(part), proba.energy(x).loc[part.index])
    with pytest.raises(KeyError, match="nothing at"):
        proba.cdf(x.shift(1, freq="Q"))


def test_past_and_future_times_amounts_and_sparse_periods():
    forecaster = BetacastForecaster(random_state=1).fit(Y)
    assert_array_equal(forecaster.predict([-1, 0, 1])[-1:], forecaster.predict([1]))
    amounts = pd.DataFrame({"a": 1000 * Y, "b": 1000 * (1 - Y)})
    with pytest.warns(bc.DataNotice):
        shares = BetacastForecaster(bc.Shares(), draws=50, random_state=1).fit(amounts).predict([1])
    assert shares.sum(axis=1).iloc[0] == pytest.approx(1)
    sparse = Y.set_axis(Y.index.asfreq("M"))
    found = BetacastForecaster(bc.RobustDLM(), random_state=1).fit(sparse).predict([1, 2, 3])
    assert list(found.index) == [sparse.index[-1] + step for step in (1, 2, 3)]
