"""ArviZ works on `to_datatree`."""

import arviz
import numpy as np
import pytest
from numpy.testing import assert_allclose

import betacast as bc
from support.example import quick_fit, unemployment

pytestmark = pytest.mark.filterwarnings("ignore:Estimated shape parameter")


def for_arviz(fit, **options):
    tree = fit.to_datatree(**options)
    return arviz.from_datatree(tree) if arviz.__version__.startswith("0.") else tree


def test_summary_loo_and_trace_plot():
    fit = bc.LogitAR(1).fit(unemployment(), seed=1)
    data = for_arviz(fit)
    summary = arviz.summary(data, var_names=["beta"], round_to=8)
    assert_allclose(summary["mean"], fit.summary().loc[summary.index, "mean"], atol=1e-7)
    loo = arviz.loo(data)
    elpd = loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo
    # Both estimate the same sum, by smoothed and by plain importance sampling.
    assert abs(elpd - fit.criteria(elpd=False)["lpml"]) < loo.se / 4
    assert np.size(arviz.plot_trace(data, var_names=["beta"])) > 0


def test_variables_without_elements_are_left_out():
    fit = quick_fit(bc.BetaARMA(1, 0), unemployment())
    assert fit.draws["ma"].size == 0
    assert np.size(arviz.plot_trace(for_arviz(fit))) > 0


def test_a_panel_has_named_dimensions():
    y = bc.datasets.load("us_industry_unemployment").iloc[-20:, :2]
    tree = quick_fit(bc.DynamicBeta(), y).to_datatree()
    assert tree["posterior"]["offset"].dims == ("chain", "draw", "time", "series")
    assert list(tree["posterior"]["series"].values) == list(y.columns)
    assert tree["log_likelihood"]["y"].shape == (2, 50, y.size)


def test_fits_that_condition_on_different_values_are_compared_on_the_same():
    y, models = unemployment(), {"one": bc.BetaAR(1), "four": bc.BetaAR(4)}
    fits = {name: quick_fit(model, y) for name, model in models.items()}
    trees = {name: for_arviz(fit, compared_with=fits.values()) for name, fit in fits.items()}
    assert set(arviz.compare(trees).index) == set(fits)
    whole = fits["one"].to_datatree()["log_likelihood"]["y"]
    for tree in trees.values():
        assert np.array_equal(tree["log_likelihood"]["time"], whole["time"][3:])
    assert np.array_equal(trees["one"]["log_likelihood"]["y"], whole[..., 3:])
    with pytest.raises(bc.DataError, match="other data"):
        fits["one"].to_datatree(compared_with=quick_fit(bc.LogitAR(1), y[1:]))
    with pytest.raises(TypeError, match="must hold fits"):
        fits["one"].to_datatree(compared_with=models.values())
