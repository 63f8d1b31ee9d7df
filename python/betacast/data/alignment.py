"""Matching the rows of what accompanies a series, such as covariates, to its times.

`subject` is the argument that holds them, for messages.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.tables import Table
from betacast.data.times.calendar import Calendar, are_years
from betacast.data.times.spacing import check_distinct
from betacast.errors import DataError
from betacast.wording import counted, time_list


def counts_rows(calendar: Calendar) -> bool:
    """Whether the series came without times of its own."""
    index = calendar.index
    if not isinstance(index, pd.RangeIndex):
        return False
    return (index.start, index.step, index.name) == (0, 1, None)


def is_dated(table: Table, calendar: Calendar) -> bool:
    """Whether the rows have labels that can be matched with the calendar's times."""
    return table.index is not None and are_times(table.index, calendar)


def are_times(index: pd.Index, calendar: Calendar) -> bool:
    """Whether the labels of an index can be matched with the calendar's times."""
    if index.dtype.kind == "i":
        if calendar.period is None:
            return True
        return calendar.period == 1 and are_years(index)
    return calendar.period is not None


def by_position(
    values: NDArray[np.float64], times: int, rows: NDArray[np.int64] | None, subject: str
) -> NDArray[np.float64]:
    """Undated rows at the series' times, and at any that follow.

    `rows` says where the rows of the series went, if they were sorted or had absent periods.
    """
    if rows is None:
        if len(values) < times:
            raise DataError(
                f"{subject} has {counted(len(values), 'row')}, but the series has {times:,}: "
                "give one row for each time"
            )
        return values
    if len(values) == len(rows):
        moved = np.full((times, values.shape[1]), np.nan)
        moved[rows] = values
        return moved
    if len(values) == times and (np.diff(rows) > 0).all():
        return values
    raise DataError(
        f"{subject} has no dates, and its {len(values):,} rows cannot be matched with a series "
        f"whose {len(rows):,} rows are unsorted or skip periods: give {subject} dates"
    )


def future_by_position(
    table: Table, calendar: Calendar, horizon: int, subject: str
) -> NDArray[np.float64]:
    """Undated rows at the `horizon` times that follow the calendar."""
    length = len(table.values)
    if length == horizon:
        return table.values
    if table.labelled and calendar.index[0] == 0 and length >= len(calendar) + horizon:
        return table.values[len(calendar) :][:horizon]
    raise DataError(
        f"{subject} has {counted(length, 'row')}, but the horizon is {horizon:,}: give one row "
        f"for each future time ({time_list(calendar.future(horizon))})"
    )


def without_past(
    values: NDArray[np.float64], past: NDArray[np.float64], count: int
) -> NDArray[np.float64]:
    """Undated rows for `count` or more later times, less a start that repeats the `past`."""
    repeats = len(values) >= len(past) + count and np.array_equal(values[: len(past)], past)
    return values[len(past) :] if repeats else values


def overlaid(
    known: NDArray[np.float64], given: NDArray[np.float64], count: int
) -> NDArray[np.float64]:
    """At least `count` rows: the `given` values, else the `known` ones, else NaN."""
    values = np.full((max(count, len(known), len(given)), known.shape[1]), np.nan)
    values[: len(known)] = known
    np.copyto(values[: len(given)], given, where=~np.isnan(given))
    return values


def positions(table: Table, times: pd.Index, subject: str) -> NDArray[np.intp]:
    """The row of a dated table for each time, or -1."""
    given = table.index
    assert given is not None
    check_distinct(given, subject)
    given, times = comparable(given, times, subject)
    found = given.get_indexer(times)
    if (found < 0).all() and (between := given[(given > times.min()) & (given < times.max())]).size:
        raise DataError(
            f"{subject} is dated {time_list(between)}, between the series' own times "
            f"({time_list(times)}). If one marks the start of each period and the other its end, "
            'give both the same periods, as with .to_period("M")'
        )
    return found


def comparable(given: pd.Index, times: pd.Index, subject: str) -> tuple[pd.Index, pd.Index]:
    """The index of `subject` and the times of a series, as the same kind of index."""
    if isinstance(given, pd.DatetimeIndex) and isinstance(times, pd.DatetimeIndex):
        if (given.tz is None) != (times.tz is None):
            raise DataError(
                f"only one of the series and {subject} has a time zone: "
                "use tz_localize on the other"
            )
    elif given.dtype != times.dtype:
        given, times = _coarsened(given, times), _coarsened(times, given)
        if given.dtype != times.dtype or not (given.is_unique and times.is_unique):
            raise DataError(
                f"{subject} and the series differ in frequency: resample {subject} to match"
            )
    return given, times


def _coarsened(index: pd.Index, other: pd.Index) -> pd.Index:
    """Dates as the periods or years of the other index."""
    if isinstance(index, pd.DatetimeIndex) and isinstance(other, pd.PeriodIndex):
        return index.tz_localize(None).to_period(other.freqstr)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and other.dtype.kind == "i":
        return index.year.astype(np.int64)
    return index
