"""Evenly spaced times, and the times that follow them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas import offsets
from pandas.tseries.offsets import BaseOffset

from betacast._util import arguments
from betacast.data.limits import MAX_TIMES
from betacast.data.times.cycles import Cycle
from betacast.errors import DataError
from betacast.wording import time_label

_DAY = 86_400 * 10**9
_LAST_YEAR = 9999
# Steps per seasonal cycle, by the end of the name of a pandas offset.
_CYCLES = {
    ("SemiMonthBegin", "SemiMonthEnd"): 24,
    ("MonthBegin", "MonthEnd", "WeekOfMonth"): 12,
    ("QuarterBegin", "QuarterEnd", "FY5253Quarter"): 4,
    ("HalfYearBegin", "HalfYearEnd"): 2,
    ("Week",): 52,
    ("BusinessDay",): 5,
    ("Day",): 7,
}


@dataclass(frozen=True, eq=False)
class Calendar:
    """The times of a series: sorted, evenly spaced, and with none absent."""

    index: pd.Index
    """A DatetimeIndex, a PeriodIndex, or a RangeIndex of whole years or steps."""
    step: BaseOffset | Cycle | int = 1
    """From one time to the next: an offset or a cycle for dates, else a difference of ordinals."""

    def __len__(self) -> int:
        return len(self.index)

    def head(self, n: int) -> "Calendar":
        """The first `n` times."""
        return Calendar(self.index[:n], self.step)

    def extended(self, count: int) -> "Calendar":
        """These times and the `count` that follow."""
        index, future = self.index, self.future(count)
        if isinstance(index, pd.DatetimeIndex) and isinstance(future, pd.DatetimeIndex):
            index = index.as_unit(future.unit)
        return Calendar(index.append(future), self.step)

    def future(self, horizon: int) -> pd.Index:
        """The `horizon` times that follow the last one."""
        horizon, recent = checked_horizon(horizon), self._recent
        with self._reaching(horizon):
            return sequence(recent, self.step, len(recent) + horizon)[len(recent) :]

    def from_one_before(self) -> pd.Index:
        """The time before the first, and then these times."""
        index, step = self.index, self.step
        if not isinstance(step, Cycle):
            return index.insert(0, index[0] - step)
        first = index[0].tz_localize(None).to_numpy().astype("M8[D]")
        days = step.starting(first - np.timedelta64(366, "D"), step.per_year + 2)
        return index.insert(
            0, index[0] - pd.DateOffset(days=(first - days[days < first][-1]).item().days)
        )

    def check_reach(self, horizon: int) -> None:
        """Raise what `future` would, without the seconds that listing far dates takes."""
        if not isinstance(self.step, BaseOffset):
            self.future(horizon)
            return
        horizon, recent = checked_horizon(horizon), self._recent
        with self._reaching(horizon):
            _origin(recent[0], self.step, len(recent) + horizon)

    @cached_property
    def _recent(self) -> pd.Index:
        """The last time or two, from which the future is counted."""
        recent = self.index[-2:]
        # A last day whose midnight was skipped by the clocks must not set the time of day.
        if getattr(recent, "tz", None) is None or recent[0].hour >= recent[-1].hour:
            return recent[-1:]
        return recent

    @contextmanager
    def _reaching(self, horizon: int) -> Iterator[None]:
        try:
            yield
        except (OverflowError, ValueError, NotImplementedError) as error:
            raise DataError(
                f"a horizon of {horizon:,} from {time_label(self.index[-1])} passes the last date "
                "that can be represented: shorten it, or give the data a PeriodIndex or no dates"
            ) from error

    @property
    def period(self) -> int | None:
        """The natural seasonal period, such as 12 for months: 1 if none, None without dates."""
        if isinstance(self.step, Cycle):
            return self.step.per_year
        if isinstance(self.step, BaseOffset):
            return _seasonal_period(self.step)
        if isinstance(self.index, pd.PeriodIndex):
            return _seasonal_period(self.index[0].freq.base * self.step)
        return 1 if are_years(self.index) else None


def checked_horizon(horizon: int) -> int:
    """The horizon as a Python integer."""
    return arguments.whole("horizon", horizon, 1, MAX_TIMES)


def are_years(index: pd.Index) -> bool:
    """Whether an index holds whole numbers that can be taken for calendar years."""
    return index.dtype.kind in "iu" and bool(index.min() >= 1500 and index.max() <= 2300)


def sequence(start: pd.Index, step: BaseOffset | Cycle | int, count: int) -> pd.Index:
    """`count` times, `step` apart, from the first time of `start` and of the same type."""
    if isinstance(step, BaseOffset):
        assert isinstance(start, pd.DatetimeIndex)
        return _dates(start, step, count)
    if isinstance(step, Cycle):
        assert isinstance(start, pd.DatetimeIndex)
        return _dates_of_cycle(start, step, count)
    first = int(start[0].ordinal if isinstance(start, pd.PeriodIndex) else start[0])
    if first + count * step > np.iinfo(np.int64).max:
        raise OverflowError("the times do not fit in 64 bits")
    steps = pd.RangeIndex(first, first + count * step, step, name=start.name)
    if isinstance(start, pd.PeriodIndex):
        return periods(steps.to_numpy(), start.freq).set_names([start.name])
    return steps


def periods(ordinals: NDArray[np.int64], frequency: Any) -> pd.Index:
    """The periods of a frequency that have the given ordinals."""
    return pd.Index(pd.arrays.PeriodArray(ordinals.copy(), pd.PeriodDtype(frequency)))


def _dates(start: pd.DatetimeIndex, step: BaseOffset, count: int) -> pd.DatetimeIndex:
    origin = _origin(start[0], step, count)
    dates = pd.date_range(origin, periods=count, freq=step, unit=origin.unit, name=start.name)
    if len(dates) != count or dates[-1].year > _LAST_YEAR or dates[-1] < dates[0]:
        raise OverflowError("the dates are out of range")
    if dates.tz is not None or start.tz is None:
        return dates
    return dates.tz_localize(start.tz, np.ones(count, dtype=bool), "shift_forward")


def _dates_of_cycle(start: pd.DatetimeIndex, cycle: Cycle, count: int) -> pd.DatetimeIndex:
    first = start[:1].tz_localize(None).to_numpy()[0]
    day = first.astype("M8[D]")
    if start[0].year + count / cycle.per_year > _LAST_YEAR:
        raise OverflowError("the dates are out of range")
    dates = pd.DatetimeIndex(cycle.starting(day, count).astype("M8[s]"), name=start.name)
    dates = pd.DatetimeIndex(dates.as_unit(start.unit) + pd.Timedelta(first - day))
    return dates.tz_localize(start.tz, np.ones(count, dtype=bool), "shift_forward")


def as_instants(times: pd.Index) -> pd.Index:
    """Periods as their first moments, and any other times as they are."""
    if not isinstance(times, pd.PeriodIndex):
        return times
    try:
        return times.to_timestamp()
    except pd.errors.OutOfBoundsDatetime:
        # pandas 2 converts to nanoseconds, which reach only from 1677 to 2262.
        seconds = times.asfreq("s", "S").astype(np.int64).to_numpy()
        return pd.DatetimeIndex(seconds.astype("M8[s]"), name=times.name)


def _origin(first: pd.Timestamp, step: BaseOffset, count: int) -> pd.Timestamp:
    """The first of `count` dates, in a unit that can hold the last."""
    # Hours are elapsed time; days and longer steps follow the local clock.
    if not isinstance(step, offsets.Tick) or isinstance(step, offsets.Day):
        first = first.tz_localize(None)
    # Microseconds reach the year 9999, where nanoseconds end in 2262.
    for unit in (first.unit, "us") if first.unit == "ns" else (first.unit,):
        with suppress(OverflowError, ValueError):
            origin = first.as_unit(unit, round_ok=False)
            last = (origin + step * (count - 1)).as_unit(unit) if count > 1 else origin
            if origin <= last and last.year <= _LAST_YEAR:
                return origin
    raise OverflowError("the dates are out of range")


def _seasonal_period(step: BaseOffset) -> int:
    name, stride = type(step).__name__, step.n
    cycle = next((steps for ends, steps in _CYCLES.items() if name.endswith(ends)), 1)
    if isinstance(step, offsets.Tick) and name != "Day":
        cycle, stride = (7 * _DAY if step.nanos == _DAY else _DAY), step.nanos
    elif name == "CustomBusinessDay":
        cycle = int(step.kwds["calendar"].weekmask.sum())
    elif name == "DateOffset":
        cycles = {"months": 12, "weeks": 52, "days": 7, "hours": 24}
        for unit in cycles.keys() & step.kwds.keys():
            cycle, stride = cycles[unit], stride * step.kwds[unit]
    return cycle // stride if stride > 0 and cycle % stride == 0 else 1
