"""What is made from a forecast: one series of it, longer periods and a hub's table."""

import datetime

import numpy as np
import pandas as pd
import pytest

import betacast as bc
from betacast.data import prepare
from betacast.results.forecast import Forecast


def made(index, horizon, names=("a", "b")):
    """Data that ends `horizon` times before the index does, and a forecast of random paths."""
    rng = np.random.default_rng(0)
    y = pd.DataFrame(rng.random((len(index) - horizon, len(names))), index[:-horizon], names)
    data = prepare(y, bc.Auto().requirements())
    paths = rng.random((50, horizon, *data.original.shape[1:]))
    return y, Forecast(paths, data.calendar.future(horizon), data)


MONTHS = pd.date_range("2020-01-01", "2021-07-01", freq="MS")


def test_a_name_or_a_list_chooses_series():
    _, forecast = made(MONTHS, 4, ["a", "b", ("c", 1)])
    np.testing.assert_array_equal(forecast["b"].paths, forecast.paths[..., 1])
    np.testing.assert_array_equal(forecast["c", 1].paths, forecast.paths[..., 2])
    assert forecast[["b", "a"]].mean.equals(forecast.mean.iloc[:, [1, 0]])
    assert forecast[["b"]].paths.shape == (50, 4, 1)
    assert forecast["b"].plot().get_title("left") == "b"
    assert "a" in forecast
    with pytest.raises(KeyError, match="no series 'z': there is 'a', 'b'"):
        forecast[["a", "z"]]
    with pytest.raises(TypeError, match="not iterable"):
        list(forecast)


@pytest.mark.parametrize(
    ("index", "horizon", "rule", "size", "count"),
    [
        (MONTHS, 7, "QS", 3, 2),
        (MONTHS, 8, "QE", 3, 3),
        (MONTHS, 9, "YS", 12, 1),
        (pd.date_range("2020-01-01", "2020-03-03"), 10, "W", 7, 2),
        (pd.bdate_range("2020-01-01", "2020-02-28"), 10, "W-SUN", 5, 2),
        (pd.date_range("2020-01-01", periods=72, freq="h", tz="Asia/Tokyo"), 20, "6h", 6, 4),
    ],
)
def test_whole_periods_are_those_of_pandas_with_the_data_filling_the_first(
    index, horizon, rule, size, count
):
    y, forecast = made(index, horizon)
    groups = pd.concat([y, pd.DataFrame(forecast.paths[7], forecast.index, y.columns)]).resample(
        rule
    )
    expected = groups.mean()[groups.size() == size][-count:]
    found = forecast.resample(rule)
    assert found.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(found.paths[7], expected)
    found.plot()


def test_periods_of_several_units_start_with_the_forecast():
    for index, rule in ((pd.RangeIndex(30), 4), (pd.date_range("2020-01-03", periods=30), "4D")):
        _, forecast = made(index, 9, ["a"])
        expected = forecast.paths[:, :8].reshape(-1, 2, 4).mean(axis=2)
        np.testing.assert_allclose(forecast.resample(rule).paths, expected)
        assert forecast.resample(rule).index.tolist() == forecast.index[[0, 4]].tolist()


def test_periods_stay_periods():
    _, forecast = made(MONTHS.to_period(), 7)
    assert forecast.resample("Q").index.astype(str).tolist() == ["2021Q1", "2021Q2"]


def test_weights_give_a_pooled_rate_and_a_period_that_lacks_them_is_left_out():
    y, forecast = made(MONTHS, 5, ["a"])
    sizes = pd.Series(np.arange(1.0, 20), MONTHS)
    second = forecast.paths[:, 1:4] @ [16, 17, 18] / 51
    first = (y["a"][-2:] @ [13, 14] + 15 * forecast.paths[:, 0]) / 42
    np.testing.assert_allclose(forecast.resample("QS", sizes).paths.T, [first, second])
    np.testing.assert_allclose(forecast.resample("QS", sizes[-5:].tolist()).paths.T, [second])


@pytest.mark.parametrize(
    ("rule", "weights", "message"),
    [
        ("YS", None, "complete no whole period"),
        ("D", None, "shorter than the forecast's steps"),
        ("fortnight", None, "must be a pandas frequency"),
        ("QS", [1, 2], "2 rows for 4 times"),
        ("QS", [1, -1, 1, 1], "negative at 2021-05-01"),
        ("QS", [1, None, 1, 1], "missing at 2021-05-01"),
        ("QS", [0, 0, 0, 1], "0 throughout the period 2021-04-01"),
    ],
)
def test_bad_periods_and_weights_are_named(rule, weights, message):
    with pytest.raises(ValueError, match=message):
        made(MONTHS, 4)[1].resample(rule, weights)


WEEKS = pd.date_range("2024-09-07", periods=12, freq="W-SAT")


def test_a_hubs_table_has_the_types_of_the_hubverse():
    """They are those that hubdata 0.2.0 derives from a hub's tasks.json, of schema 5.0.0."""
    pa = pytest.importorskip("pyarrow")
    _, forecast = made(WEEKS, 3)
    table = forecast.to_hubverse("flu", location={"a": "01", "b": "US"}, age_group="65+")
    text = ("target", "location", "age_group", "output_type")
    types = dict.fromkeys(text, pa.string()) | dict.fromkeys(
        ["output_type_id", "value"], pa.float64()
    )
    types |= {"origin_date": pa.date32(), "target_end_date": pa.date32(), "horizon": pa.int32()}
    schema = pa.Schema.from_pandas(table, preserve_index=False)
    found = {f.name: pa.string() if f.type == pa.large_string() else f.type for f in schema}
    assert found == types

    assert len(table.drop(columns="value").drop_duplicates()) == 2 * 3 * 23
    days = (table["target_end_date"] - table["origin_date"]).map(lambda gap: gap.days)
    assert (days == 7 * table["horizon"]).all()
    own = table.query("location == 'US' and horizon == 2").set_index("output_type_id")["value"]
    assert own.is_monotonic_increasing
    assert own[0.15] == pytest.approx(np.quantile(forecast.paths[:, 1, 1], 0.15))


def test_horizons_count_from_a_hubs_own_date():
    _, forecast = made(WEEKS, 3, ["a"])
    table = forecast.to_hubverse("flu", quantiles=[0.5], reference_date=WEEKS[-3])
    assert table["horizon"].tolist() == [0, 1, 2]
    assert table.iloc[0].to_dict()["reference_date"] == datetime.date(2024, 11, 9)
    with pytest.raises(ValueError, match="after the forecast's last time"):
        forecast.to_hubverse("flu", reference_date="2025-01-04")
    with pytest.raises(ValueError, match="no code for 'a'"):
        forecast.to_hubverse("flu", location={"b": "02"})
    with pytest.raises(ValueError, match="needs dates"):
        made(pd.RangeIndex(9), 2)[1].to_hubverse("flu")
    with pytest.raises(ValueError, match="whole days"):
        made(pd.date_range("2020", periods=9, freq="h"), 2)[1].to_hubverse("flu")
