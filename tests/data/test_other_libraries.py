"""What other libraries and surroundings do that a frame from pandas in a terminal does not."""

import contextlib
import io
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import betacast as bc
from betacast.data import Requirements, prepare

NEEDS = Requirements("Model", panel=True, exog=True, trials=True)
MONTHS = pd.date_range("2020", periods=12, freq="MS", name="time")
VALUES = np.random.default_rng(1).uniform(0.2, 0.4, 12)
LONG = pd.DataFrame({"unique_id": np.repeat([1, 2], 12), "ds": [*MONTHS] * 2, "y": [*VALUES] * 2})
QUICK = {"model": bc.RobustDLM(), "draws": 10, "seed": 1}


def test_a_dataset_keeps_its_dates_or_is_refused_by_name():
    dataset = xr.Dataset({"cover": ("time", VALUES)}, {"time": MONTHS, "latitude": 0.5})
    data = prepare(dataset, NEEDS)
    assert (data.names, list(data.index)) == (("cover",), list(MONTHS))
    with pytest.raises(bc.DataError, match="Dataset with 2 dimensions"):
        prepare(dataset.expand_dims(site=[1, 2]), NEEDS)


def test_wide_integers_and_integers_with_nulls_stay_exact():
    counts = pl.Series([3, None, 4, 5], dtype=pl.Int128)
    assert_array_equal(prepare(counts, NEEDS, trials=10).original, [0.3, np.nan, 0.4, 0.5])
    ids = [2**60 + 1] * 12 + [2**60 + 2] * 11 + [None]
    frame = pl.DataFrame({"unique_id": ids, "ds": [*range(12)] * 2, "y": LONG["y"].to_numpy()})
    with pytest.warns(bc.DataNotice, match="no id"):
        assert bc.forecast_many(frame, 1, **QUICK).table["unique_id"].tolist() == [ids[0], ids[12]]


def test_ids_and_times_may_be_in_the_index_but_not_in_two_columns():
    expected = bc.forecast_many(LONG, 1, **QUICK).table
    assert bc.forecast_many(LONG.set_index(["unique_id", "ds"]), 1, **QUICK).table.equals(expected)
    with pytest.raises(TypeError, match="id_col must name one column"):
        bc.forecast_many(LONG, 1, id_col=["unique_id", "y"])


def test_series_whose_tasks_are_cancelled_are_forecast_on_local_threads():
    release = threading.Event()

    class Cancelling(ThreadPoolExecutor):
        def submit(self, *arguments):
            future = super().submit(*arguments)
            self.shutdown(wait=False, cancel_futures=True)
            return future

    pool = Cancelling(1)
    ThreadPoolExecutor.submit(pool, release.wait)
    try:
        with pytest.warns(UserWarning, match="continued on local threads"):
            table = bc.forecast_many(LONG, 1, executor=pool, **QUICK).table
    finally:
        release.set()
    assert table.equals(bc.forecast_many(LONG, 1, **QUICK).table)


def test_a_fit_needs_nothing_of_standard_error():
    closed = io.StringIO()
    closed.close()
    expected = bc.forecast(VALUES, 1, seed=1).paths
    for stream in (None, closed, SimpleNamespace(write=len, flush=lambda: None)):
        with contextlib.redirect_stderr(stream):
            assert_array_equal(bc.forecast(VALUES, 1, seed=1).paths, expected)


@pytest.mark.parametrize("keyword", ["exog", "trials"])
def test_a_companion_dated_by_the_other_end_of_each_period_is_named_as_such(keyword):
    ends = pd.Series(10.0, MONTHS + pd.offsets.MonthEnd())
    y = pd.Series(VALUES if keyword == "exog" else 3, MONTHS)
    with pytest.raises(bc.DataError, match=f"{keyword} is dated 2020-01-31.*to_period"):
        prepare(y, NEEDS, **{keyword: ends})


def test_dates_that_are_objects_keep_their_zone_over_a_change_of_the_clocks():
    dates = pd.date_range("2021-03-22", periods=12, tz="Europe/Paris")
    frame = pd.DataFrame({"date": dates.astype(object), "y": VALUES})
    data = prepare(frame, NEEDS)
    assert (list(data.index), str(data.index.tz)) == (list(dates), "Europe/Paris")


def test_a_converted_zone_is_saved_and_goes_on_in_elapsed_time(tmp_path):
    utc = pd.date_range("2021-03-22", periods=14, tz="UTC")
    fit = bc.RobustDLM().fit(pd.Series(VALUES, utc[:12]).tz_convert("Europe/Paris"), seed=1)
    fit.save(tmp_path / "fit")
    assert list(bc.load(tmp_path / "fit").forecast(2).index) == list(utc[12:])


def test_periods_before_the_reach_of_nanoseconds():
    y = pd.Series(VALUES, pd.period_range("1650", periods=12, freq="M"))
    fit = bc.Auto().fit(y, seed=1, draws=10)
    assert str(fit.forecast(1).index[0]) == "1651-01"
    assert str(fit.forecast(1).plot().lines[-1].get_xdata()[0]).startswith("1650-01-01")
    assert str(fit.to_datatree()["observed_data"]["time"].values[-1]).startswith("1650-12")
