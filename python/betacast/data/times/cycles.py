"""Calendars whose steps differ in length but repeat each year, for which pandas has no offset."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util.description import Description

Days = NDArray[np.datetime64]

_DAY = np.timedelta64(1, "D")
_LAST_DAY = 31
_FEWEST_DATES = 7
# The share of a calendar's dates that the data must have, as any few dates would fit some calendar.
_LEAST_FILLED = 0.75
_MOST_IN_A_MONTH = 6
_WEEK_PATTERNS = ((4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (4,) * 13)
# The year of the US National Retail Federation starts on the first Sunday from 29 January, and
# so ends on the first Saturday from the 28th. Weekdays count from Monday as 0.
_USUAL_RETAIL_YEARS = ((1, 29, 6), (1, 28, 5))


@dataclass(frozen=True, repr=False)
class Cycle(Description, ABC):
    """A calendar that gives the dates of each year."""

    @property
    @abstractmethod
    def per_year(self) -> int:
        """The number of dates in a year."""

    @abstractmethod
    def days(self, years: Days) -> Days:
        """The dates of these years, rising."""

    def starting(self, first: np.datetime64, count: int) -> Days:
        """`count` dates, from the day `first` on."""
        years = first.astype("M8[Y]") + np.arange(-1, count // self.per_year + 2)
        days = self.days(years)
        return days[days.searchsorted(first) :][:count]


@dataclass(frozen=True, repr=False)
class DaysOfMonth(Cycle):
    """The same days of every month, such as 1, 11 and 21. One that a month lacks is its last."""

    numbers: tuple[int, ...]

    @property
    def per_year(self) -> int:
        return 12 * len(self.numbers)

    def days(self, years: Days) -> Days:
        months = (years.astype("M8[M]")[:, None] + np.arange(12)).reshape(-1, 1)
        days = months.astype("M8[D]") + np.array(self.numbers) - 1
        return np.asarray(np.minimum(days, (months + 1).astype("M8[D]") - _DAY).ravel())


@dataclass(frozen=True, repr=False)
class RetailMonths(Cycle):
    """Months of whole `weeks`, in years that start on the first `weekday` from a `month` and `day`.

    Every fifth or sixth year, that gives the last month a week more.
    """

    weeks: tuple[int, ...]
    month: int
    day: int
    weekday: int

    @property
    def per_year(self) -> int:
        return len(self.weeks)

    def days(self, years: Days) -> Days:
        earliest = (years.astype("M8[M]") + self.month - 1).astype("M8[D]") + self.day - 1
        starts = np.busday_offset(earliest, 0, "forward", np.arange(7) == self.weekday)
        return np.asarray((starts[:, None] + 7 * np.cumsum([0, *self.weeks[:-1]])).ravel())


def cycle_of(days: Days) -> tuple[Cycle, NDArray[np.int64]] | None:
    """The calendar that holds these rising dates and few others, with each date's position."""
    if len(days) < _FEWEST_DATES:
        return None
    for cycle in _candidates(days):
        every = cycle.starting(days[0], int(len(days) / _LEAST_FILLED))
        if np.isin(days, every).all():
            return cycle, every.searchsorted(days).astype(np.int64)
    return None


def _candidates(days: Days) -> Iterator[Cycle]:
    dates = pd.DatetimeIndex(days)
    numbers = np.unique(np.where(dates.is_month_end, _LAST_DAY, dates.day))
    if len(numbers) <= min(_MOST_IN_A_MONTH, len(days) / 3) and (numbers[:-1] < 28).all():
        yield DaysOfMonth(tuple(numbers.tolist()))
    if dates.day_of_week.nunique() > 1 or not 28 <= np.median(np.diff(days) / _DAY) <= 35:
        return
    weekday = dates[0].weekday()
    usual = [(month, day) for month, day, start in _USUAL_RETAIL_YEARS if start == weekday]
    # Dates move earlier each year until a week is added. Unless the data shows when that is, the
    # years that start earliest are tried first, as they go on longest without one.
    others = [
        (start.month, start.day)
        for before, date in product(range(6, -1, -1), dates[:13])
        for start in [date - pd.Timedelta(days=before)]
    ]
    for (month, day), weeks in product([*usual, *others], _WEEK_PATTERNS):
        yield RetailMonths(weeks, month, day, weekday)
