import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import betacast as bc
from support.faulty import FATAL, FAULTY, Faulty

pytestmark = pytest.mark.filterwarnings(
    "ignore::betacast.ConvergenceWarning", "ignore::betacast.DataNotice"
)

QUICK = {"draws": 20, "warmup": 5, "chains": 1, "thin": 1, "seed": 1}
MODEL = bc.BetaProcess(1)
SPAWN = multiprocessing.get_context("spawn")


def long_frame(count, length=12):
    return pd.DataFrame(
        {
            "unique_id": np.repeat([f"s{i}" for i in range(count)], length),
            "ds": np.tile(pd.date_range("2020-01-01", periods=length, freq="MS"), count),
            "y": np.random.default_rng(1).beta(20, 80, count * length),
        }
    )


def starting_with(frame, name, value):
    frame = frame.copy()
    frame.loc[(frame["unique_id"] == name).idxmax(), "y"] = value
    return frame


def run(frame, **options):
    return bc.forecast_many(frame, 2, **{"model": MODEL, **QUICK, **options})


def assert_same(first, second):
    first, second = first.reset_index(drop=True), second.reset_index(drop=True)
    pd.testing.assert_frame_equal(first, second, check_exact=True, check_dtype=False)


def test_each_series_continues_its_own_dates_at_its_own_level():
    frame = long_frame(2).iloc[:-3].rename(columns={"unique_id": "id", "ds": "t", "y": "rate"})
    frame.loc[frame["id"] == "s1", "rate"] += 0.6
    result = run(frame, id_col="id", time_col="t", target_col="rate", levels=50, warmup=200)
    assert list(result.table) == ["id", "t", "mean", "median", "lo_50", "hi_50"]
    assert list(result.table["id"]) == ["s0", "s0", "s1", "s1"]
    assert list(result.table["t"].dt.strftime("%y-%m")) == ["21-01", "21-02", "20-10", "20-11"]
    np.testing.assert_allclose(result.table["median"], [0.2, 0.2, 0.8, 0.8], atol=0.1)
    assert result.failures.empty
    assert "2 series, with 0 failures" in repr(result)


def test_a_result_depends_only_on_the_seed_the_id_and_the_data():
    frame = long_frame(40)
    table = run(frame, threads=3).table
    shuffled = run(frame.sample(frac=1, random_state=1), threads=1).table
    assert_same(shuffled.sort_values(["unique_id", "ds"]), table.sort_values(["unique_id", "ds"]))
    one, expected = frame[frame["unique_id"] == "s7"], table[table["unique_id"] == "s7"]
    assert_same(run(one).table, expected)
    for other in (run(one, seed=2), run(one.assign(unique_id="other"))):
        assert (other.table["mean"].to_numpy() != expected["mean"].to_numpy()).all()


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_other_libraries(convert):
    frame = long_frame(3)
    frame.loc[4, "y"] = np.nan
    assert_same(run(convert(frame)).table, run(frame).table)


def test_ids_and_times_of_other_kinds():
    frame = long_frame(2).assign(unique_id=np.repeat([5, 3], 12), ds=np.tile(range(2000, 2012), 2))
    table = run(frame).table
    assert table[["unique_id", "ds"]].to_numpy().tolist()[1:3] == [[5, 2013], [3, 2012]]
    assert_same(run(frame.astype({"unique_id": "category"})).table.iloc[:, 1:], table.iloc[:, 1:])
    stray = run(pd.concat([frame, frame[:1].assign(unique_id=np.nan)]))
    assert_same(stray.table, table)
    assert "no id" in stray.failures["reason"].item()
    text = frame.assign(ds=[f"{2000 + i // 4}Q{i % 4 + 1}" for i in range(12)] * 2)
    assert run(text).table["ds"][1] == pd.Timestamp("2003-04-01")


def test_bad_series_lose_no_other_and_warn_once():
    good = long_frame(7)
    frame = starting_with(starting_with(good, "s1", -1), "s5", FAULTY).astype({"y": object})
    frame = starting_with(frame, "s2", "n/a")
    frame.loc[37, "ds"] = frame.loc[36, "ds"]
    frame.loc[frame["unique_id"] == "s4", "y"] = None
    with pytest.warns(bc.DataNotice, match="5 of 7 series could not") as caught:
        result = run(frame, model=Faulty())
    assert [w.category for w in caught] == [bc.DataNotice, bc.ConvergenceWarning]
    causes = ["outside the bounds", "text", "duplicate dates", "missing", "ZeroDivisionError"]
    assert list(result.failures["unique_id"]) == ["s1", "s2", "s3", "s4", "s5"]
    assert all(c in r for c, r in zip(causes, result.failures["reason"], strict=True))
    assert_same(result.table, run(good[good["unique_id"].isin(["s0", "s6"])]).table)
    assert list(result.notices["unique_id"]) == ["s0", "s6"]


def test_all_series_failing_gives_an_empty_table():
    result = run(long_frame(2).assign(y=0.5))
    assert result.table.shape == (0, 8)
    assert len(result.failures) == 2


def test_different_readings_of_units_are_named():
    frame = long_frame(3)
    frame.loc[frame["unique_id"] != "s1", "y"] *= 100
    with pytest.warns(bc.DataNotice) as caught:
        result = run(frame)
    assert "2 as percent ('s0', 's2') and 1 not ('s1')" in str(caught[0].message)
    assert list(result.notices.query("kind == 'data'")["unique_id"]) == ["s0", "s2"]
    assert_same(result.table[2:4], run(frame[12:24]).table)
    assert "data" not in set(run(frame, bounds=(0, 100)).notices["kind"])


@pytest.mark.parametrize(
    ("frame", "options", "error", "message"),
    [
        (long_frame(1), {"id_col": "id"}, bc.DataError, "no column 'id'.*id_col"),
        (long_frame(1), {"id_col": "y"}, ValueError, "three different"),
        (long_frame(1).rename(columns={"ds": "mean"}), {"time_col": "mean"}, ValueError, "rename"),
        (long_frame(0), {}, bc.DataError, "no rows"),
        (pl.from_pandas(long_frame(1)).lazy(), {}, bc.DataError, "collect"),
        ([0.1, 0.2], {}, TypeError, "got list"),
        (long_frame(1), {"executor": ThreadPoolExecutor}, TypeError, "executor must"),
        (long_frame(1), {"model": "BetaProcess"}, TypeError, "must be a model"),
        (long_frame(1), {"exog_cols": "x"}, bc.DataError, "takes no covariates: leave exog_cols"),
        (long_frame(1), {"exog_cols": "x", "model": None}, bc.DataError, "'x'.*exog_cols"),
        (long_frame(1), {"exog_cols": ["y"], "model": None}, ValueError, "of their own"),
        (long_frame(1), {"bounds": (1, 0)}, ValueError, "bounds must"),
    ],
)
def test_bad_arguments(frame, options, error, message):
    with pytest.raises(error, match=message):
        run(frame, **options)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas])
def test_final_blank_rows_hold_the_covariates_of_the_forecast(convert):
    frame = long_frame(3, 40).assign(promo=pd.Categorical(["no", "big", "no", "no", "big"] * 24))
    frame["y"] = frame["y"] / 10 + 0.5 * (frame["promo"] == "big")
    frame.loc[[38, 39, 78, 79, 119], "y"] = np.nan
    frame["promo"] = frame["promo"].cat.add_categories("huge")
    frame.loc[79, "promo"] = "huge"
    options = {"model": bc.BetaARMA(0, 0, period=1), "exog_cols": "promo", "warmup": 100}
    result = run(convert(frame.sample(frac=1, random_state=1)), **options)
    assert list(result.table["ds"]) == list(frame["ds"][38:40])
    np.testing.assert_allclose(result.table["median"], [0.02, 0.52], atol=0.02)
    reasons = result.failures.set_index("unique_id")["reason"]
    assert "level 'huge' at 2023-04-01" in reasons["s1"]
    assert "values at 2023-05-01: give rows that have them" in reasons["s2"]


def test_ignored_columns_and_blank_final_rows_are_named():
    frame = long_frame(2).assign(promo=1)
    frame.loc[10:11, "y"] = np.nan
    with pytest.warns(bc.DataNotice) as caught:
        result = run(frame)
    assert "ignored: 'promo'" in str(caught[0].message)
    (notice,) = result.notices.query("kind == 'data'").itertuples()
    assert notice.unique_id == "s0"
    assert "ends with 2 blank rows (2020-11-01, 2020-12-01)" in notice.message


def test_few_tasks_are_in_flight_and_the_executor_stays_open():
    class Counting(ThreadPoolExecutor):
        def submit(self, *task):
            futures.append(super().submit(*task))
            in_flight.append(sum(not future.done() for future in futures))
            return futures[-1]

    futures, in_flight, frame = [], [], long_frame(70)
    with Counting(2) as executor:
        assert_same(run(frame, executor=executor).table, run(frame).table)
        assert executor.submit(threading.get_ident).result() != threading.get_ident()
    assert len(futures) > 30
    assert max(in_flight) <= 4


def test_a_closed_executor_leaves_the_work_to_local_threads():
    executor, frame = ThreadPoolExecutor(1), long_frame(3)
    executor.shutdown()
    with pytest.warns(UserWarning, match="local threads"):
        assert_same(run(frame, executor=executor).table, run(frame).table)


def test_a_series_that_kills_its_process_loses_no_other():
    frame = starting_with(long_frame(40), "s9", FATAL)
    with ProcessPoolExecutor(1, SPAWN) as pool, pytest.warns(UserWarning, match="new processes"):
        result = run(frame, model=Faulty(), executor=pool)
    assert list(result.failures["unique_id"]) == ["s9"]
    assert_same(result.table, run(frame[frame["unique_id"] != "s9"]).table)


def test_dask_gives_the_same_numbers_though_a_worker_is_killed_midway(tmp_path):
    distributed = pytest.importorskip("distributed")
    frame, marker = starting_with(long_frame(40), "s20", FATAL), tmp_path / "killed"
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=str(tmp_path),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        result = run(frame, model=Faulty(marker=str(marker)), executor=client)
    assert marker.exists()
    assert result.failures.empty
    assert_same(result.table, run(frame).table)
