import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import betacast as bc

pytestmark = pytest.mark.filterwarnings("ignore::betacast.ConvergenceWarning")

QUICK = {"draws": 100, "warmup": 50, "chains": 2, "thin": 1, "seed": 1}
Y = bc.BetaProcess(2).simulate(40, seed=1, a=2, b=10, lam=60, w=0.2)
MODELS = [bc.BetaProcess(order) for order in (0, 2, 8)]


@pytest.fixture(scope="module")
def table():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.ConvergenceWarning)
        return bc.compare(MODELS, Y, **QUICK)


def test_rows_are_the_criteria_of_the_fits_best_first(table):
    assert table["elpd"].is_monotonic_decreasing
    assert (table["observations"] == 40).all()
    assert table["elpd_se"].iloc[0] == 0 < table["elpd_se"].iloc[1]
    assert table["lpml_se"].idxmin() == table["lpml"].idxmax()
    for model in MODELS:
        for name, value in model.fit(Y, **QUICK).criteria().items():
            assert name == "elpd_se" or table.loc[repr(model), name] == pytest.approx(value)


def test_percent_shifts_the_criteria_by_the_jacobian_and_is_noticed_once(table):
    with pytest.warns(bc.DataNotice, match="percent") as caught:
        percent = bc.compare(MODELS[:2], Y * 100, **QUICK)
    assert sum(w.category is bc.DataNotice for w in caught) == 1
    own = MODELS[1].fit(Y * 100, bounds=(0, 100), **QUICK).criteria()["lpml"]
    assert percent.loc[repr(MODELS[1]), "lpml"] == pytest.approx(own)
    assert own < table["lpml"].min() - 100


@pytest.mark.filterwarnings("error::betacast.ConvergenceWarning")
def test_unstable_criteria_are_named_without_a_warning():
    y = pd.Series(np.random.default_rng(2).beta(20, 80, 40))
    models = {"free": bc.BetaProcess(0, c=0), "tight": bc.BetaProcess(0, a=20, b=80, c=5000)}
    found = bc.compare(models, y, seed=1)
    assert found["unstable"].to_dict() == {"free": "", "tight": "lpml, waic"}
    assert not found["warning"].str.contains("elpd").any()


def test_a_monte_carlo_error_that_could_change_the_ranking_is_flagged_with_one_warning():
    y = bc.BetaARMA().simulate(60, seed=1, intercept=-0.3, ar=[0.7], precision=3000)
    y.iloc[40] = 0.9
    with pytest.warns(bc.ConvergenceWarning, match='2 of 2 models.*"elpd" means') as caught:
        found = bc.compare([bc.BetaAR(1), bc.BetaAR(2)], y, seed=1, draws=200)
    assert len(caught) == 1
    assert (found["elpd_mcse"] > 1).all()


def test_it_is_a_plain_frame_in_all_else(table):
    assert type(table[["lpml"]]) is pd.DataFrame
    assert table.plot(y="dic").get_legend().get_texts()[0].get_text() == "dic"
    assert len(table["lpml"].plot.bar().patches) == len(table.plot.bar(y="dic").patches) == 3
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)), table)


def test_plot_is_against_order_or_else_against_label(table):
    line = pickle.loads(pickle.dumps(table)).plot().axes[0].lines[0]
    assert list(line.get_xdata()) == [0, 2, 8]
    assert list(line.get_ydata()) == [table.loc[repr(model), "elpd"] for model in MODELS]
    mixed = bc.compare({"$a$": MODELS[1], "b": bc.BetaProcess(1, c=3)}, Y, **QUICK)
    assert {t.get_text() for t in mixed.plot().axes[0].get_yticklabels()} == {r"\$a\$", "b"}


@pytest.mark.parametrize(
    ("models", "error", "message"),
    [
        ([], ValueError, "empty"),
        (MODELS[0], TypeError, "list of models"),
        ([bc.BetaProcess], TypeError, "the class BetaProcess"),
        ([MODELS[0], MODELS[0]], ValueError, "twice"),
    ],
)
def test_bad_models(models, error, message):
    with pytest.raises(error, match=message):
        bc.compare(models, Y)
