"""Groups of related series in `forecast_many`."""

import numpy as np
import pandas as pd
import pytest

import betacast as bc
from support.panels import shops

RUN = {"group_col": "town", "draws": 50, "seed": 1}
TOWNS = {"a": "X", "b": "X", "c": "X", "d": "Y", "e": "Y", "f": None}


def long(wide):
    rows = wide.reset_index(names="ds").melt("ds", var_name="unique_id", value_name="y")
    return rows.assign(town=rows["unique_id"].map(TOWNS))


FRAME = long(shops(30, 6))


def by_id(result):
    return result.table.set_index(["unique_id", "ds"]).sort_index()


def test_a_group_depends_on_its_own_rows_alone():
    whole = by_id(bc.forecast_many(FRAME, 2, threads=2, **RUN))
    shuffled = FRAME[FRAME["town"] == "X"].sample(frac=1, random_state=0)
    assert by_id(bc.forecast_many(shuffled, 2, threads=1, **RUN)).equals(whole.loc[["a", "b", "c"]])
    alone = FRAME[FRAME["town"].isna()].drop(columns="town")
    assert by_id(bc.forecast_many(alone, 2, draws=50, seed=1)).equals(whole.loc[["f"]])


def test_dask_gives_the_same():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "dashboard_address": None, "threads_per_worker": 2}
    with distributed.Client(n_workers=1, **options) as client:
        result = bc.forecast_many(FRAME, 2, executor=client, **RUN)
    assert result.table.equals(bc.forecast_many(FRAME, 2, **RUN).table)


def test_each_group_gets_a_total_weighted_by_its_trials():
    rows = long(shops(32, 4)).assign(n=lambda rows: np.where(rows["unique_id"] == "a", 800, 100))
    rows["y"] = (rows["y"] * rows["n"]).round().mask(rows["ds"] > "2017-06")
    result = bc.forecast_many(rows, 2, model=bc.Auto(totals=True), trials_col="n", **RUN)
    means = result.table.pivot(index="ds", columns="unique_id", values="mean")
    np.testing.assert_allclose(means["X"], means[["a", "b", "c"]] @ [0.8, 0.1, 0.1])
    np.testing.assert_allclose(means["Y"], means["d"])


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda rows: rows.assign(y=-rows["y"]), "outside the bounds"),
        (lambda rows: rows.assign(y=np.nan), "all the values are missing"),
        (lambda rows: pd.concat([rows, rows]), "more than once|duplicate|repeat"),
        (lambda rows: rows.assign(ds=rows["ds"] + pd.Timedelta(days=3)), "spac"),
    ],
)
def test_an_unusable_series_loses_only_itself_and_its_total(spoil, reason):
    is_bad = FRAME["unique_id"] == "c"
    rest, model = FRAME[~is_bad & (FRAME["town"] == "X")], bc.Auto(totals=True)
    with pytest.warns(bc.DataNotice, match="could not be forecast"):
        result = bc.forecast_many(pd.concat([rest, spoil(FRAME[is_bad])]), 2, model=model, **RUN)
    assert result.failures["unique_id"].tolist() == ["c", "X"]
    assert result.failures["reason"].str.contains(f"{reason}|it lacks 'c'").all()
    assert by_id(result).equals(by_id(bc.forecast_many(rest, 2, model=model, **RUN)).drop("X"))


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (FRAME.assign(town=FRAME["ds"].dt.year), {}, "rows of 'a', .* are in several groups"),
        (FRAME, {"model": bc.LogitAR(1)}, "takes one series"),
        (FRAME, {"model": bc.Auto(totals={"t": ["a"]})}, "one total for each group"),
        (FRAME.assign(town="a"), {"model": bc.Auto(totals=True)}, "group 'a' has the id"),
    ],
)
def test_bad_groups_are_named(frame, options, message):
    with pytest.raises(ValueError, match=message):
        bc.forecast_many(frame, 2, **RUN, **options)
