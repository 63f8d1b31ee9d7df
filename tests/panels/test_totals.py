"""Totals, their weights, and what holds in every path."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import betacast as bc
from support.panels import QUICK, frame, logits, shops

pytestmark = pytest.mark.filterwarnings("ignore::betacast.DataNotice")

HORIZON = 3
GROUPS = {"north": ["a", "b"], "coast": ["b", "c", "d"], "all": ["north", "coast", "e"]}


@st.composite
def panels(draw):
    """Rates or counts with gaps, bounds, and young, late, empty and constant series."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    times, count = draw(st.sampled_from([4, 14, 30])), draw(st.integers(2, 5))
    rates = expit(logits(rng, times, count) + draw(st.sampled_from([-9, -2, 2, 7])))
    keywords = {}
    if draw(st.booleans()):
        most = draw(st.sampled_from([2, 40, 10**9]))
        trials = frame(rng.integers(1, most, (times + HORIZON, count)))
        y, keywords["trials"] = frame(rng.binomial(trials[:times], rates) * 1.0), trials
    else:
        low, high = keywords["bounds"] = draw(st.sampled_from([(0, 1), (0, 100), (-3, 0.7)]))
        y = frame(low + (high - low) * rates)
        y.iloc[1:, 1:] = y.iloc[1:, 1:].mask(rng.random((times - 1, count - 1)) < 0.1, low)
    for name in y.columns[1:]:
        kind = draw(st.sampled_from(["whole", "whole", "young", "late", "empty", "constant"]))
        rows = {"young": slice(-2), "late": slice(-2, None), "empty": slice(None)}
        y.loc[y.index[rows.get(kind, slice(0))], name] = np.nan
        if kind == "constant" and "bounds" in keywords:
            y[name] = y[name].iloc[0]
    members = st.lists(st.sampled_from(list(y)), min_size=1, unique=True)
    totals = {f"total {at}": own for at, own in enumerate(draw(st.lists(members, max_size=2)))}
    weights = frame(rng.gamma(0.5, 1, (times + HORIZON, count))) if draw(st.booleans()) else None
    return y, keywords, totals | {"whole": list(y)}, weights


@settings(max_examples=30)
@given(panels())
def test_paths_keep_totals_bounds_and_grid_whatever_the_threads_and_order(case):
    y, keywords, totals, weights = case
    model, run = bc.Auto(totals=totals, weights=weights), {"draws": 25, "seed": 1}
    forecast = model.fit(y, threads=1, **run, **keywords).forecast(HORIZON)
    low, high = keywords.get("bounds", (0, 1))
    assert forecast.paths.shape == (100, HORIZON, y.shape[1] + len(totals))
    assert ((low <= forecast.paths) & (forecast.paths <= high)).all()

    sizes = keywords.get("trials") if weights is None else weights
    sizes = frame(np.ones((HORIZON, y.shape[1]))) if sizes is None else sizes[-HORIZON:]
    for name, members in totals.items():
        shares = sizes[members].div(sizes[members].sum(axis=1), axis=0).to_numpy()
        mean = (forecast[members].paths * shares).sum(axis=-1)
        np.testing.assert_allclose(forecast[name].paths, mean, rtol=1e-12, atol=1e-14)
    if "trials" in keywords:
        counts = forecast[list(y)].paths * keywords["trials"][-HORIZON:].to_numpy()
        np.testing.assert_allclose(counts, counts.round(), rtol=1e-12)

    other = model.fit(y[y.columns[::-1]], threads=3, **run, **keywords).forecast(HORIZON)
    np.testing.assert_array_equal(other[[*y, *totals]].paths, forecast.paths)


def test_a_total_may_list_other_totals_and_counts_each_series_once():
    forecast = bc.forecast(shops(24), 2, totals=GROUPS, seed=1)
    assert forecast.mean.columns.tolist() == [*"abcde", *GROUPS]
    np.testing.assert_allclose(forecast["all"].paths, forecast[list("abcde")].paths.mean(axis=-1))


def test_without_future_trials_members_weigh_as_their_latest():
    rates = shops(24, 2)
    trials = frame(np.tile([100, 900], (24, 1)))
    trials.iloc[:-1] = 500
    paths = bc.forecast((rates * trials).round(), 2, trials=trials, totals=True, seed=1).paths
    np.testing.assert_allclose(paths[..., 2], paths[..., :2] @ [0.1, 0.9])


def test_weights_hold_until_the_next_row_and_can_be_replaced_later(tmp_path):
    y = shops(26, 2)
    yearly = pd.DataFrame({"b": [1, 3], "a": [1, 1], "unused": [5, 5]}, [2016, 2017])
    fit = bc.Auto(totals=True, weights=yearly).fit(y[:23], **QUICK)

    def shares_of_b(forecast):
        a, b, total = forecast.paths[0].T
        return (total - a) / (b - a)

    np.testing.assert_allclose(shares_of_b(fit.forecast(3)), [0.5, 0.75, 0.75])
    np.testing.assert_allclose(shares_of_b(fit.forecast(1, weights={"a": 4, "b": 1})), 0.2)
    later = fit.update(y[23:25], weights=[9, 1]).update(y[25:])
    np.testing.assert_allclose(shares_of_b(later.forecast(2)), 0.1)
    history = later.forecast(1)["total"]._data.history.iloc[:, 0]
    np.testing.assert_allclose(
        history[[y.index[22], y.index[23]]], [y.iloc[22].mean(), y.iloc[23] @ [0.9, 0.1]]
    )
    later.save(tmp_path / "fit")
    for copy in (bc.load(tmp_path / "fit"), pickle.loads(pickle.dumps(later))):
        assert copy.model == later.model
        np.testing.assert_array_equal(copy.forecast(2).paths, later.forecast(2).paths)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"totals": {"t": ["a", "z"]}}, "total 't' lists 'z', but the data has no such column"),
        ({"totals": {"t": []}}, "total 't' is empty"),
        ({"totals": {"a": ["b", "c"]}}, "total 'a' has the name of a column"),
        ({"totals": {"t": ["a", "a"]}}, "lists 'a' twice"),
        ({"totals": {"t": ["u"], "u": ["t"]}}, "contains itself"),
        ({"totals": ["a", "b"]}, "totals must be True, or map names to columns"),
        ({"weights": {"a": 1}}, "weights are for totals"),
        ({"totals": True, "weights": {"a": 1, "b": -1, "c": 1}}, "negative for 'b'"),
        ({"totals": True, "weights": {"a": 1, "b": None, "c": 1}}, "missing for 'b'"),
        ({"totals": True, "weights": {"a": 1, "b": 1}}, "missing for 'c', in the total 'total'"),
        ({"totals": True, "weights": -shops(2, 3)}, "negative for 'a' at 2015-01-01"),
        ({"totals": True, "weights": [1, 2]}, "2 unnamed columns for 3 series"),
        ({"totals": True, "weights": [0, 0, 0]}, "every member of the total 'total' has the"),
        ({"totals": True, "weights": 3}, "weights must give each series a number"),
    ],
)
def test_bad_totals_and_weights_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bc.forecast(shops(12, 3), 2, seed=1, **options)


def test_one_series_has_no_totals():
    with pytest.raises(bc.DataError, match="totals needs a frame with several series"):
        bc.forecast(shops(12, 1), 2, totals=True)


def test_a_backtest_scores_the_totals_even_before_a_member_begins():
    y = shops(30, 3)
    y.iloc[:25, 2] = np.nan
    model = bc.Auto(totals=True, weights={"a": 1, "b": 1, "c": 2})
    details = bc.backtest(model, y, 2, origins=[y.index[23], y.index[27]], **QUICK).details
    totals = details[details["series"] == "total"].set_index("time")
    np.testing.assert_allclose(totals["actual"], y.loc[totals.index] @ [0.25, 0.25, 0.5])
    assert len(totals) == 2


def test_an_external_forecaster_gets_totals_but_no_paths():
    def last_value(y, horizon, levels):
        spread = 0.02 * (np.asarray(levels) - 0.5)
        return np.tile(y.dropna().iloc[-1] + spread[:, None], horizon)

    model = bc.Auto(models=[bc.External(last_value)], totals=True)
    y = shops(30, 3)
    forecast = model.fit(y, **QUICK).forecast(2)
    np.testing.assert_allclose(forecast["total"].mean, forecast.mean[list(y)].mean(axis=1))
    np.testing.assert_allclose(forecast["total"].mean, y.iloc[-1].mean(), atol=0.002)
    for needs_paths in (lambda: forecast["a"].paths, lambda: forecast.resample(2)):
        with pytest.raises(ValueError, match="no paths"):
            needs_paths()
