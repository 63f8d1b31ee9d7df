"""The order of the rows, as a check on how their times were read.

Publishers write rows in time order, or in its reverse. Times that would undo such an order have
probably been misread or mistyped, whatever the layout. A shuffled table tells nothing.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.times.vocabulary import Span
from betacast.errors import DataError, DataNotice, warn

_YEAR = 365.25
_CYCLES = {Span.HALF: 2, Span.QUARTER: 4, Span.MONTH: 12, Span.WEEK: 52, Span.HOUR: 24}
# Fewer rows than these fall into a pattern too often by chance.
_FEWEST_ROWS = 6
_SORT = "or sort the rows if the times are right"


def is_ordered(times: Sequence[object] | NDArray[np.float64]) -> bool:
    """Whether times never fall, or never rise."""
    values = np.asarray(times)
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def counted_on(numbers: pd.Index, span: Span | None) -> pd.Index:
    """Weeks or months without a year, counted on where they start again: 52, 1 as 52, 53."""
    values, top = numbers.to_numpy(), int(numbers.max())
    if span not in _CYCLES and top not in (12, 52, 53):
        return numbers
    cycle = max(_CYCLES.get(span or Span.YEAR, 0), top + int(numbers.min() == 0))
    if is_ordered(values) or cycle > _CYCLES.get(span or Span.YEAR, 53) + 1:
        return numbers
    for first in (values[0], values[-1]):
        later = values + cycle * (values < first)
        steps = np.abs(np.diff(later))
        if is_ordered(later) and steps[np.abs(np.diff(values)) != steps].max() <= 1 + cycle // 12:
            warn(
                f"the times start again after {top} and have no year, so they are counted on in "
                f"the order of the rows: {values.min()} is read as {values.min() + cycle}",
                DataNotice,
            )
            numbers = pd.Index(later, name=numbers.name)
            break
    return numbers


def check_order(
    starts: pd.Index, cite: Callable[[int], str], *, certain: bool = True, regular: bool = True
) -> str | None:
    """Refuse the times of a series if the order of its rows belies them.

    Args:
        starts: The times as they were read, in the order of the rows.
        cite: Says what a row holds and where it is.
        certain: Whether the spelling leaves no doubt, as a full year does.
        regular: Whether the times are meant to be evenly spaced.

    Returns:
        A notice, if sorting moves runs of rows and nothing shows that to be wrong.
    """
    times = _as_numbers(starts)
    if is_ordered(times):
        return None
    steps, dated = np.diff(times), isinstance(starts, pd.DatetimeIndex)
    sign = 1 if np.sign(steps).sum() >= 0 else -1
    against = np.flatnonzero(sign * steps < 0)
    usual = float(np.median(np.diff(np.unique(times))))

    def pair(row: int) -> str:
        return f"{cite(row + 1)} follows {cite(row)}"

    if len(against) <= max(len(times) // 10, len(times) >= _FEWEST_ROWS):
        for row in np.union1d(against, against + 1)[:100].tolist():
            if _is_stray(sign * times, row, usual, regular=regular):
                raise DataError(
                    f"{cite(row)} is far out of the order of the rows around it "
                    f"({cite(row - 1 if row else 1)}): correct it, {_SORT}"
                )
    if dated and len(times) >= _FEWEST_ROWS and is_ordered(_swapped(pd.DatetimeIndex(starts))):
        raise DataError(
            f"the rows are in order only with day and month exchanged ({pair(against[0])}): "
            f"write the dates like 2020-03-31, {_SORT}"
        )
    if not regular or not starts.is_unique:
        return None
    if dated and (row := _missed_turn(steps, usual, _YEAR)) is not None:
        raise DataError(
            f"the years do not change with the calendar's ({pair(row)}), as in fiscal years or "
            f"seasons: write each row's calendar year, or both years as in 2019/20, {_SORT}"
        )
    if dated and (row := _missed_turn(steps, usual, 1)) is not None:
        raise DataError(
            f"the days do not change at midnight ({pair(row)}): write each row's own date, {_SORT}"
        )
    leaps = against[np.abs(steps[against]) > 3 * usual]
    if len(times) < _FEWEST_ROWS + 2 or 6 * len(against) > len(steps) or not len(leaps):
        return None
    if not certain:
        raise DataError(
            f"the times as read would reorder runs of rows ({pair(leaps[0])}): "
            f"write them in full, like 2020-03-31, {_SORT}"
        )
    # Some offices list the latest year first, and each year from January on.
    years = pd.DatetimeIndex(starts).year.to_numpy() if dated else times
    if dated and is_ordered(years) and (years[against] != years[against + 1]).all():
        return None
    return f"runs of rows are out of order ({pair(leaps[0])}), and are sorted by their times"


def check_spread(dates: pd.DatetimeIndex, cite: Callable[[int], str]) -> None:
    """Refuse dates that may well be in order, but lie as those of no series do."""
    distinct = dates.unique().sort_values()
    if len(distinct) < 2 * _FEWEST_ROWS:
        return
    days = set(distinct.day)
    if (distinct.month == 1).all() and distinct.year.nunique() > 1 and max(days) in (10, 12):
        raise DataError(
            f"all dates lie in the first days of January ({cite(int(dates.day.argmax()))}), so day "
            "and month seem to be exchanged: write the dates like 2020-03-31"
        )
    gaps = np.diff(_as_numbers(distinct))
    for end in (0, -1):
        if gaps[end] > max(2 * (gaps.sum() - gaps[end]), _YEAR - 31):
            row = int(np.argmax(dates == distinct[end]))
            raise DataError(f"{cite(row)} lies far from all other dates: correct it, or remove it")


def _as_numbers(starts: pd.Index) -> NDArray[np.float64]:
    """Dates as days, and whole numbers as they are."""
    if isinstance(starts, pd.DatetimeIndex):
        return np.asarray((starts - starts[0]) / pd.Timedelta(days=1), dtype=float)
    return starts.to_numpy(dtype=float)


def _is_stray(times: NDArray[np.float64], row: int, usual: float, *, regular: bool) -> bool:
    """Whether a row of rising times has left a gap where it stands, or lies far from all others."""
    others = np.delete(times, row)
    gaps, near = np.diff(np.sort(others)), others[max(row - 1, 0) : row + 1]
    if near[0] > near[-1] or near[0] <= times[row] <= near[-1]:
        return False
    if np.abs(others - times[row]).min() > max(3 * usual, 2 * gaps.max()):
        return True
    is_gap = near[-1] - near[0] > 1.5 * usual and not ((near[0] < times) & (times < near[-1])).any()
    return regular and is_gap and np.abs(near - times[row]).min() > 3 * usual


def _swapped(dates: pd.DatetimeIndex) -> NDArray[np.float64]:
    """Numbers that are ordered as the dates are if day and month change places where they can."""
    month, day = dates.month.to_numpy(), dates.day.to_numpy()
    within = np.where(day <= 12, 32 * day + month, 32 * month + day)
    return np.asarray(500.0 * dates.year.to_numpy() + within + (dates.hour.to_numpy() / 24))


def _missed_turn(steps: NDArray[np.float64], usual: float, cycle: float) -> int | None:
    """The first row after which times step on, except that they fall back by a whole cycle."""
    if usual > 0.6 * cycle:
        return None
    for forward in (steps, -steps) if usual < 0.4 * cycle else (steps,):
        turns = -np.floor(forward / cycle)
        is_next = forward + turns * cycle <= 1.5 * usual
        shifts = np.cumsum([0, *turns])
        if np.ptp(shifts) == 1 and is_next.mean() >= 0.75 and is_next[forward < 0].all():
            return int(np.argmax(forward < 0))
    return None
