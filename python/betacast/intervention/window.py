"""The times from an intervention's start to its end."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from betacast.data import Observations
from betacast.errors import DataError, DataNotice, Keyword, Message, warn
from betacast.regression.clock import Clock
from betacast.wording import counted, quoted, time_label

FEWEST_BEFORE = 8


def window_of(data: Observations, start: object, end: object) -> range:
    """The rows from `start` to `end`, both included, which must have enough of a past."""
    index, seen = data.index, ~np.isnan(data.values)
    span = f"the data, which runs from {time_label(index[0])} to {time_label(index[-1])}"
    first, after = _rows(index, "start", start)
    if first == after and first > 0 and _holds(index, first - 1, start):
        first -= 1
        after = first + 1
    if first >= len(index) or after == 0:
        raise _fault("start", f" is {quoted(start)}, outside {span}")
    if first == after:
        notice = f"no time of the data is {quoted(start)}, so the first that counts as affected is "
        warn(notice + time_label(index[first]), DataNotice)
    stop = len(index) if end is None else _rows(index, "end", end)[1]
    if stop <= first:
        raise _fault("end", f" is {quoted(end)}, which is before the start")
    if end is not None and _rows(index, "end", end)[0] == len(index):
        warn(f"the end {quoted(end)} is after {span}, so the analysis ends there", DataNotice)
    if (before := int(seen[:first].sum())) < FEWEST_BEFORE:
        raise _fault(
            "start",
            f" has only {counted(before, 'value')} before it, and a counterfactual needs at least "
            f"{FEWEST_BEFORE}: give a longer past",
        )
    if not seen[first:stop].any():
        raise _fault("start", " has no observed value after it, so there is nothing to compare")
    return range(first, stop)


def _rows(index: pd.Index, name: str, time: Any) -> tuple[int, int]:
    """The rows that a label covers. A label such as "2024-03" covers all of that month."""
    is_dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    is_number = isinstance(time, int | np.integer) and not isinstance(time, bool)
    try:
        if not is_dated:
            label: Any = int(time) if is_number or isinstance(time, str) else None
        elif isinstance(time, str) or (is_number and time >= 1000):
            label = None if pd.isna(pd.Timestamp(str(time))) else str(time)
        elif isinstance(time, pd.Period) or type(time) is datetime.date:
            label = str(time)
        else:
            label = (
                _moment(index, time) if isinstance(time, datetime.date | np.datetime64) else None
            )
        if label is not None and label is not pd.NaT:
            left, right = index.slice_locs(label, label)
            return int(left), int(right)
    except (KeyError, OverflowError, TypeError, ValueError):
        pass
    example = time_label(index[len(index) // 2])
    raise _fault(
        name, f" must be a time like those of the data, such as {example}; got {quoted(time)}"
    )


def _moment(index: pd.Index, time: Any) -> pd.Timestamp:
    moment, zone = pd.Timestamp(time), getattr(index, "tz", None)
    local: pd.Timestamp = moment.tz_localize(zone) if moment.tz is None else moment
    return local


def _holds(index: pd.Index, row: int, time: Any) -> bool:
    """Whether a time falls within the day, month, quarter or year that starts at this row."""
    clock = Clock.of(index)
    if clock is None or isinstance(index, pd.PeriodIndex) or isinstance(time, pd.Period):
        return False
    day = pd.Timestamp(str(time)).tz_localize(None).to_datetime64().astype("M8[D]").astype(int)
    if 0.9 < clock.step < 1.1 or (clock.step > 20 and index[row].day == 1):
        starts, stops = clock.spans(clock.step, is_end=False)
        return bool(starts[row] <= day < stops[row])
    return False


def _fault(name: str, text: str) -> DataError:
    return DataError(Message(Keyword(name), text))
