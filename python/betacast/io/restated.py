"""Columns that follow from the date, as its year, its week or a running count does."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.times.vocabulary import heading_span, is_time_heading, names_counts
from betacast.io.cells import Column, is_missing, is_year_code

# Unix times in seconds and milliseconds, and a spreadsheet's day numbers: units a day, and origin.
_DAY_COUNTS = ((86_400, 0), (86_400_000, 0), (1, 25_569))
# The fields of a date, with the length of the cycle by which a fiscal year may shift them.
_FIELDS = {"quarter": 4, "day_of_week": 7, "month": 12, "hour": 24}
_FIELDS |= {"day": 32, "days_in_month": 32, "day_of_year": 367}
_WEEKS = 53


def restates_time(column: Column, times: pd.Index | None) -> bool:
    """Whether a column of numbers says nothing that the times do not."""
    cells = column.cells
    if is_time_heading(column.name):
        # A column of rates may be called "day", beside one called "night".
        return all(c.isdecimal() or is_missing(c) or is_year_code(c[:4]) for c in cells)
    if times is None or len(times) < 2 or names_counts(column.name):
        return False
    dates = times if isinstance(times, pd.DatetimeIndex) else None
    if all(is_year_code(cell[:4]) for cell in cells):
        years = np.array([int(cell[:4]) for cell in cells])
        apart = years - (times if dates is None else dates.year).to_numpy()
        if np.abs(apart).max() <= 1 or all(len(c) == 8 and is_year_code(c) for c in cells):
            return True
    if dates is None or not all(cell.isdecimal() and len(cell) < 14 for cell in cells):
        return False
    order = dates.argsort()
    numbers = np.array(list(map(int, cells)), dtype=np.int64)[order]
    return _follow(numbers, dates[order], is_hinted=heading_span(column.name) is not None)


def _follow(numbers: NDArray[np.int64], dates: pd.DatetimeIndex, *, is_hinted: bool) -> bool:
    """Whether numbers count the sorted dates, or one of their fields from any start."""
    if 3 * np.count_nonzero(np.diff(numbers) < 0) > len(numbers):
        return False
    ranks = pd.factorize(dates)[0]
    if ranks[-1] < 2 or np.ptp(numbers) == 0:
        return False
    days = dates.tz_localize(None).to_numpy().astype("M8[s]").view(np.int64) / 86_400
    if any(np.abs(numbers / unit - days - origin).max() <= 1 for unit, origin in _DAY_COUNTS):
        return True
    if is_hinted and np.ptp(numbers - ranks) == 0:
        return True
    # Without a hint in the heading, only numbers that start again are surely no data.
    if not (is_hinted or (ranks[-1] > 6 and (np.diff(numbers) < 0).any())):
        return False
    fields = [(getattr(dates, name).to_numpy(), cycle, 0) for name, cycle in _FIELDS.items()]
    # Systems of weeks differ in where a year begins, and in which years are long.
    for field, cycle, slack in (*fields, (dates.day_of_year.to_numpy() // 7, _WEEKS, 2)):
        shifts = (numbers - numbers[0] - field + field[0] + slack) % cycle - slack
        is_cycle = numbers.max() <= cycle and np.ptp(field) > 2 * slack
        if is_cycle and np.abs(shifts).max() <= slack and (not slack or _by_ones(numbers, days)):
            return True
    return False


def _by_ones(weeks: NDArray[np.int64], days: NDArray[np.float64]) -> bool:
    """Whether numbers of weeks rise by one every seven days, except where they start again."""
    steps = np.diff(weeks)
    return bool(((np.abs(steps - np.diff(days) / 7) < 1) | (steps < -25)).all())
