import numpy as np
import pandas as pd
import pytest

from betacast import DataError, DataNotice
from betacast.data import Requirements, prepare

NEEDS = Requirements("Model", panel=True, exog=True, trials=True)
VALUES = np.linspace(0.2, 0.5, 14)
MONTHS = pd.date_range("2020-01-01", periods=14, freq="MS", name="month")
SERIES = pd.Series(VALUES, MONTHS, name="rate")
PANEL = pd.DataFrame({"a": VALUES, "b": VALUES / 2}, MONTHS)
EXOG = pd.DataFrame({"u": np.arange(14.0), "v": np.arange(14.0) ** 2}, MONTHS)


def append(data, y, needs, **keywords):
    return prepare(y, needs, data, **keywords)


def head(y, **keywords):
    return prepare(y[:10] if isinstance(y, np.ndarray) else y.iloc[:10], NEEDS, **keywords)


def assert_same(found, expected):
    assert (type(found.index), found.index.name) == (type(expected.index), expected.index.name)
    assert list(found.index) == list(expected.index)
    pd.testing.assert_index_equal(found.calendar.future(3), expected.calendar.future(3))
    for name in ("original", "bounds", "names", "exog", "later_exog", "trials", "later_trials"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))


@pytest.mark.parametrize(
    "index",
    [
        MONTHS,
        pd.DatetimeIndex(list(MONTHS + pd.Timedelta(days=14))),
        MONTHS.to_period("M"),
        pd.bdate_range("2021-03-01", periods=14),
        pd.date_range("2021-03-27 15:00", periods=14, freq="h", tz="Europe/Paris"),
        pd.date_range("2021-03-17", periods=14, freq="D", tz="Europe/Paris"),
        pd.Index(np.arange(1950, 2020, 5)),
        pd.RangeIndex(14),
    ],
    ids=lambda index: str(index[0]),
)
def test_appending_gives_the_data_of_a_fit_to_all_of_it(index):
    y = pd.Series(VALUES, index)
    data, whole = head(y), prepare(y, NEEDS)
    assert_same(append(data, y.iloc[10:], NEEDS), whole)
    assert_same(append(data, y.iloc[10:].iloc[::-1], NEEDS), whole)
    assert_same(append(data, list(VALUES[10:]), NEEDS), whole)
    for time in range(10, 14):
        data = append(data, y.iloc[time] if time % 2 else y.iloc[[time]], NEEDS)
    assert_same(data, whole)


@pytest.mark.parametrize(
    "later",
    [
        {"2020-11-01": 0.4},
        pd.Series([0.4], pd.PeriodIndex(["2020-11"], freq="M")),
        pd.DataFrame({"month": MONTHS[10:11], "rate": [0.4]}),
        np.array(0.4),
        0.4,
    ],
)
def test_the_next_value_can_be_spelt_in_many_ways(later):
    longer = append(head(SERIES), later, NEEDS)
    assert (longer.index[-1], longer.original[-1], len(longer)) == (MONTHS[10], 0.4, 11)


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA, [None]])
def test_a_missing_value_is_a_gap(missing):
    np.testing.assert_array_equal(
        append(head(SERIES), missing, NEEDS).original[9:], [VALUES[9], np.nan]
    )


def test_skipped_times_are_gaps():
    with pytest.warns(DataNotice, match=r"skips 3 periods \(2020-11-01, "):
        longer = append(head(SERIES), SERIES.iloc[13:], NEEDS)
    assert_same(longer, prepare(SERIES.mask(SERIES.index.isin(MONTHS[10:13])), NEEDS))


def test_units_are_never_guessed_again():
    percent = head(100 * SERIES, bounds=(0, 100))
    with pytest.warns(DataNotice, match="read as percent"):
        longer = append(percent, [0.4] * 20, NEEDS)
    assert (longer.bounds, longer.values[-1]) == ((0, 100), 0.004)
    with pytest.raises(DataError, match=r"outside the bounds 0 to 1 .*40 at 2020-11-01.*fit again"):
        append(head(SERIES), [40] * 20, NEEDS)


def test_a_panel_is_matched_by_name_or_else_by_position():
    data, whole = head(PANEL), prepare(PANEL.iloc[:11], NEEDS)
    row = PANEL.iloc[10]
    for later in (PANEL.iloc[10:11, ::-1], row[::-1], dict(row[::-1]), list(row), [list(row)]):
        assert_same(append(data, later, NEEDS), whole)
    with pytest.warns(DataNotice, match="lacks 'a'"):
        longer = append(data, PANEL["b"].iloc[10:], NEEDS)
    np.testing.assert_array_equal(longer.original[-1], [np.nan, 0.25])


@pytest.mark.parametrize(
    ("y", "later", "message"),
    [
        (SERIES, SERIES.iloc[9:], r"ends at 2020-10-01.*not later \(2020-10-01\)"),
        (SERIES, SERIES.iloc[:1], r"not later \(2020-01-01\)"),
        (SERIES, VALUES, "starts with the 10 times"),
        (VALUES, pd.Series(VALUES), "starts with the 10 times"),
        (VALUES, pd.Series(VALUES).iloc[8:], r"not later \(8, 9\)"),
        (SERIES, SERIES.iloc[[10, 10]], "duplicate dates"),
        (SERIES, {"2020-11-15": 0.4}, r"off the fit's spacing \(2020-11-15\).*2020-11-01"),
        (SERIES, SERIES.iloc[10:].tz_localize("UTC"), "time zone"),
        (SERIES, pd.Series(VALUES).iloc[10:], "the fit has dates"),
        (VALUES, SERIES.iloc[10:], "the new data has dates"),
        (VALUES, pd.Series([0.4], [10**9]), "mistyped date"),
        (SERIES, [], "empty"),
        (SERIES, "0.4", "text"),
        (SERIES, True, "booleans"),
        (SERIES, np.inf, "infinite"),
        (SERIES, 0, "exactly on a bound"),
        (SERIES, PANEL.iloc[10:], "2 columns, but the fit has 1 series"),
        (PANEL, 0.4, "1 column, but the fit has 2 series"),
        (PANEL, PANEL.iloc[10:].assign(c=0.1), "no series 'c'"),
    ],
)
def test_what_cannot_follow_is_refused(y, later, message):
    with pytest.raises(DataError, match=message):
        append(head(y), later, NEEDS)


def test_covariates_come_from_the_update_or_else_from_the_fit():
    whole = prepare(SERIES.iloc[:12], NEEDS, exog=EXOG)
    later, data = SERIES.iloc[10:12], head(SERIES, exog=EXOG.iloc[:10])
    for exog in (EXOG, EXOG.iloc[10:, ::-1], EXOG.to_numpy(), EXOG.to_numpy()[10:]):
        assert_same(append(data, later, NEEDS, exog=exog), whole)
    foreseen = head(SERIES, exog=EXOG)
    assert_same(append(foreseen, later, NEEDS), whole)
    revised = append(foreseen, 0.4, NEEDS, exog=[-1, -2])
    np.testing.assert_array_equal(revised.exog[-1], [-1, -2])
    np.testing.assert_array_equal(revised.later_exog, EXOG.iloc[11:])


def test_missing_or_unexpected_covariates_are_refused():
    data = head(SERIES, exog=EXOG.iloc[:11])
    with pytest.raises(DataError, match="needs their values at 2020-12-01: pass them as exog"):
        append(data, SERIES.iloc[10:12], NEEDS)
    with pytest.raises(DataError, match="exog is missing or infinite at 2020-12-01"):
        append(data, SERIES.iloc[13:], NEEDS, exog=EXOG.iloc[12:])
    with pytest.raises(DataError, match="fitted without covariates"):
        append(head(SERIES), 0.4, NEEDS, exog=[1.0])


TRIALS = pd.DataFrame({"a": np.arange(20, 34), "b": np.arange(40, 54)}, MONTHS)
COUNTS = TRIALS // 2 - 5


def test_trials_come_from_the_update_or_else_from_the_fit():
    y, n = COUNTS["a"], TRIALS["a"]
    whole, data = prepare(y.iloc[:12], NEEDS, trials=n), head(y, trials=n.iloc[:10])
    for trials in (n, n.iloc[10:], n.to_numpy(), list(n.iloc[10:])):
        assert_same(append(data, y.iloc[10:12], NEEDS, trials=trials), whole)
    assert_same(append(head(y, trials=n), list(y.iloc[10:12]), NEEDS), whole)
    longer = append(append(data, 0, NEEDS, trials=0), True, NEEDS, trials=1)
    np.testing.assert_array_equal(longer.original[10:], [np.nan, 1])


def test_a_row_of_a_panel_takes_a_row_of_trials():
    whole = prepare(COUNTS.iloc[:11], NEEDS, trials=TRIALS.iloc[:11])
    data, row = head(COUNTS, trials=TRIALS.iloc[:10]), TRIALS.iloc[10]
    for trials in (row[::-1], list(row), TRIALS.iloc[10:11]):
        assert_same(append(data, COUNTS.iloc[10], NEEDS, trials=trials), whole)


@pytest.mark.parametrize(
    ("later", "trials", "message"),
    [
        (3, None, r"without trials \(3 at 2020-11-01\)"),
        (3, 2, r"above the trials \(3 of 2 at 2020-11-01\)"),
        (0.4, 10, "looks like proportions"),
        ([1, 2], [5], "trials has 1 row"),
    ],
)
def test_counts_that_do_not_suit_their_trials_are_refused(later, trials, message):
    with pytest.raises(DataError, match=message):
        append(head(COUNTS["a"], trials=100), later, NEEDS, trials=trials)


def test_trials_are_refused_after_a_fit_to_rates():
    with pytest.raises(DataError, match="trials"):
        append(head(SERIES), 1, NEEDS, trials=10)
