"""Finding the even spacing of an index, with its absent, duplicate and irregular times."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas import offsets
from pandas.tseries.offsets import BaseOffset

from betacast.data.limits import check_size
from betacast.data.times.calendar import Calendar, are_years, sequence
from betacast.data.times.cycles import Cycle, cycle_of
from betacast.errors import DataError, Keyword, Message
from betacast.wording import counted, listing, time_list

Integers = NDArray[np.int64]

_DAY, _MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")
_TICKS = {"h": offsets.Hour, "m": offsets.Minute, "s": offsets.Second}
_TICKS |= {"ms": offsets.Milli, "us": offsets.Micro, "ns": offsets.Nano}


@dataclass(frozen=True)
class _Grid:
    """One way for dates to be regular, such as falling on the ends of months."""

    ordinals: Integers
    """The number of the month, day or tick of each date."""
    fits: NDArray[np.bool_]
    """Whether each date is at the right point of it."""
    offset: Callable[[int], BaseOffset]
    """The offset for a stride in ordinals."""
    telling: bool = True
    """Whether dates that fit are regular however far apart they are. Any dates fit days."""


def arrange(index: pd.Index | None, length: int, columns: int) -> tuple[Calendar, Integers | None]:
    """The calendar of an index, and each row's position in it (None if they already agree)."""
    if index is None:
        return Calendar(pd.RangeIndex(length)), None
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return Calendar(index.copy(), index.step), None
    if isinstance(index, pd.DatetimeIndex) and index.freq and index[0] + index.freq > index[0]:
        return Calendar(index.copy(), _meaning(index.freq, index)), None

    check_distinct(index, "the data")
    order = None
    if not index.is_monotonic_increasing:
        if index.dtype.kind == "i" and index.name is None and not are_years(index):
            raise DataError(
                "the index holds whole numbers that are not in order: call .sort_index() if "
                "they are times, or .reset_index(drop=True) if the rows are in time order already"
            )
        order = index.argsort()
        index = index[order]

    step, positions = _date_step(index) if isinstance(index, pd.DatetimeIndex) else _step(index)
    times = int(positions[-1]) + 1
    check_size(times, columns, counting_gaps=True)
    if times > length or index.dtype.kind == "i":
        try:
            index = sequence(index, step, times)
        except OverflowError:
            raise DataError(
                f"the times are out of range ({time_list(index[-1:])}): look for a mistyped one"
            ) from None
    calendar = Calendar(index.copy(), step)
    if order is not None:
        return calendar, positions[np.argsort(order)]
    return calendar, positions if times > length else None


def check_present(index: pd.Index, subject: str) -> None:
    """Refuse an index with missing times."""
    if index.hasnans:
        rows = np.flatnonzero(index.isna())
        raise DataError(
            f"{subject} has no date at row {listing(map(str, rows), len(rows))}: "
            "fill in the dates, or drop those rows"
        )


def check_distinct(index: pd.Index, subject: str) -> None:
    """Refuse an index with missing or repeated times."""
    check_present(index, subject)
    if not index.is_unique:
        repeated = index[index.duplicated()].unique()
        remedy = "keep one row for each, or give each series its own column"
        if isinstance(index, pd.DatetimeIndex) and index.tz is None and repeated[0].hour:
            remedy += "; if the clocks went back, give the times their zone with tz_localize"
        fault = f"{subject} has duplicate dates ({time_list(repeated)}): {remedy}"
        several = Message(
            ". If rows may come several at once, give a step such as ", Keyword("freq", "D")
        )
        raise DataError(Message(fault, several if subject == "the data" else ""))


def _meaning(freq: BaseOffset, index: pd.DatetimeIndex) -> BaseOffset:
    """The step that an index's own `freq` stands for, which is what its dates alone would give."""
    if not isinstance(freq, offsets.Tick | offsets.Day):
        return freq
    days, rest = divmod(freq.nanos, offsets.Day().nanos)
    local = index.tz_localize(None)
    if rest or (index.tz is not None and not isinstance(freq, offsets.Day)):
        return freq
    if index.tz is not None and (local.hour != local[0].hour).sum() > 1:
        # Under pandas 2, tz_convert keeps the days of the old zone, which are 24 hours in the new.
        return offsets.Hour(24 * days)
    return freq if days % 7 else offsets.Week(days // 7, weekday=index[0].weekday())


def _step(index: pd.Index) -> tuple[int, Integers]:
    """The step and positions of sorted periods or whole numbers."""
    periods = isinstance(index, pd.PeriodIndex)
    ordinals = (index.astype(np.int64) if periods else index).to_numpy()
    if int(ordinals[-1]) - int(ordinals[0]) > np.iinfo(np.int64).max:
        check_size(int(ordinals[-1]) - int(ordinals[0]), counting_gaps=True)
    elapsed = ordinals - ordinals[0]
    step = int(np.gcd.reduce(elapsed)) or (index[0].freq.n if periods else 1)
    return step, elapsed // step


def _date_step(index: pd.DatetimeIndex) -> tuple[BaseOffset | Cycle, Integers]:
    """The step and positions of sorted, distinct dates."""
    if len(index) < 2:
        raise DataError("a single date does not tell the frequency: give at least two")
    fewest = np.ones(len(index), dtype=bool)
    for grid in _grids(index):
        ordinals = grid.ordinals[grid.fits]
        if 2 * len(ordinals) <= len(index):
            continue
        steps = np.diff(ordinals)
        stride = _stride(steps)
        if stride <= 0:
            continue
        phases = grid.ordinals % stride
        strays = ~grid.fits | (phases != _commonest(phases))
        leaps = steps // stride > 3
        if not grid.telling and 2 * leaps.sum() >= len(steps):
            strays[np.flatnonzero(grid.fits)[1:][leaps]] = True
        if not strays.any():
            check_size((int(ordinals[-1]) - int(ordinals[0])) // stride + 1, counting_gaps=True)
            return grid.offset(stride), ordinals // stride - ordinals[0] // stride
        if strays.sum() < fewest.sum():
            fewest = strays
    local = index.tz_localize(None).to_numpy()
    days = local.astype("M8[D]")
    if not np.ptp(local - days) and (found := cycle_of(days)) is not None:
        return found
    fault = (
        "the dates are irregular, and these do not keep to an even spacing: "
        f"{time_list(index[fewest])}. Correct them or, if rows may come at any times, give the "
        "step of the forecast, such as "
    )
    raise DataError(Message(fault, Keyword("freq", "D")))


def _commonest(values: Integers) -> int:
    """The most frequent value, and the smallest among equals."""
    if (values == values[0]).all():
        return int(values[0])
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _stride(steps: Integers) -> int:
    """The usual step. Single steps win if they are too common to be a slip."""
    return 1 if 4 * np.count_nonzero(steps == 1) >= len(steps) else _commonest(steps)


def _grids(index: pd.DatetimeIndex) -> Iterator[_Grid]:
    """The grids that the dates might lie on, coarsest first."""
    local = (index if index.tz is None else index.tz_localize(None)).to_numpy()
    days = local.astype("M8[D]")
    clock = (local - days).view(np.int64)
    on_time = clock == _commonest(clock)
    if index.tz is not None and not on_time.all():
        # A day on which the clocks skip midnight begins at one o'clock.
        usual = pd.DatetimeIndex(days + np.timedelta64(_commonest(clock), index.unit))
        on_time |= index == usual.tz_localize(index.tz, on_time, "shift_forward")
    if 2 * on_time.sum() > len(index):
        if 2 * np.count_nonzero(np.diff(days.view(np.int64)) > 7) >= len(days) - 1:
            yield from _monthly_grids(days, on_time)
        yield from _daily_grids(days, on_time)
    ticks = index.astype(np.int64).to_numpy()
    yield _Grid(ticks, np.ones(len(index), dtype=bool), lambda n: _tick(n, index.unit), False)


def _monthly_grids(days: NDArray[np.datetime64], on_time: NDArray[np.bool_]) -> Iterator[_Grid]:
    months = days.astype("M8[M]")
    ordinals = months.view(np.int64)
    first, last = months.astype("M8[D]"), (months + _MONTH).astype("M8[D]") - _DAY
    day = (days - first).view(np.int64) + 1

    def grid(expected: NDArray[np.datetime64], offset: Callable[[int], BaseOffset]) -> _Grid:
        return _Grid(ordinals, on_time & (days == expected), offset)

    def anchored(*kinds: type[BaseOffset]) -> Callable[[int], BaseOffset]:
        return lambda stride: _anchored(stride, int(ordinals[0] % 12) + 1, *kinds)

    yield grid(first, anchored(offsets.MonthBegin, offsets.QuarterBegin, offsets.YearBegin))
    yield grid(last, anchored(offsets.MonthEnd, offsets.QuarterEnd, offsets.YearEnd))
    usual = _commonest(day)
    fixed_day = np.minimum(first + (usual - 1) * _DAY, last)
    yield grid(fixed_day, lambda n: pd.DateOffset(months=n, day=usual))
    yield grid(np.busday_offset(first, 0, "forward"), offsets.BMonthBegin)
    yield grid(np.busday_offset(last, 0, "backward"), offsets.BMonthEnd)
    halves = 2 * ordinals
    yield _Grid(halves + (day > 1), on_time & ((day == 1) | (day == 15)), offsets.SemiMonthBegin)
    yield _Grid(halves + (day > 15), on_time & ((day == 15) | (days == last)), offsets.SemiMonthEnd)

    # Such as the first Friday of each month, unless that is just a step of four or five weeks.
    weekday: Any = _commonest(_weekdays(days))
    week = _commonest((day - 1) // 7)
    if np.ptp(np.diff(days.view(np.int64))) > 0:
        on_weekday = on_time & (_weekdays(days) == weekday)
        if week < 4:
            fits = on_weekday & ((day - 1) // 7 == week)
            yield _Grid(
                ordinals, fits, lambda n: offsets.WeekOfMonth(n, week=week, weekday=weekday)
            )
        fits = on_weekday & (days + 7 * _DAY > last)
        yield _Grid(ordinals, fits, lambda n: offsets.LastWeekOfMonth(n, weekday=weekday))


def _daily_grids(days: NDArray[np.datetime64], on_time: NDArray[np.bool_]) -> Iterator[_Grid]:
    ordinals, weekdays = days.view(np.int64), _weekdays(days)
    steps = np.diff(ordinals)
    if (weekdays < 5).all() and (steps != steps[0]).any():
        business = (ordinals + 3) // 7 * 5 + weekdays
        if _stride(np.diff(business)) == 1 and (np.diff(weekdays) < 0).any():
            yield _Grid(business, on_time, offsets.BusinessDay, False)
    if steps.all():
        yield _Grid(
            ordinals,
            on_time,
            lambda n: offsets.Day(n) if n % 7 else offsets.Week(n // 7, weekday=int(weekdays[0])),
            telling=False,
        )


def _weekdays(days: NDArray[np.datetime64]) -> Integers:
    """Monday is 0. Day 0 of NumPy is a Thursday."""
    return (days.view(np.int64) + 3) % 7


def _anchored(stride: int, month: int, *kinds: Callable[..., BaseOffset]) -> BaseOffset:
    """A stride in months as a monthly, quarterly or yearly offset."""
    monthly, quarterly, yearly = kinds
    if stride % 12 == 0:
        return yearly(stride // 12, month=month)
    if stride % 3 == 0:
        ends_year = quarterly is offsets.QuarterEnd and month % 3 == 0
        return quarterly(stride // 3, startingMonth=12 if ends_year else (month - 1) % 3 + 1)
    return monthly(stride)


def _tick(stride: int, unit: str) -> BaseOffset:
    """A stride in an index's own unit as a whole number of the largest unit that fits."""
    for kind in _TICKS.values():
        size = kind().nanos // _TICKS[unit]().nanos
        if stride % size == 0:
            return kind(stride // size)
    raise AssertionError(f"unknown time unit {unit}")


def skipped_notices(times: pd.Index, rows: NDArray[Any], subject: str) -> list[str]:
    """A notice of those `times` that are not among the `rows` that were given, if there are any."""
    if len(times) == len(rows):
        return []
    absent = times.delete(rows)
    return [
        f"{subject} skips {counted(len(absent), 'period')} ({time_list(absent)}); "
        "absent periods are treated as gaps (missing values)"
    ]
