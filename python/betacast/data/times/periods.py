"""The periods of a `freq`, to which rows at any times belong."""

from contextlib import suppress
from datetime import timedelta
from numbers import Integral
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas import offsets
from pandas.tseries.frequencies import to_offset
from pandas.tseries.offsets import BaseOffset

from betacast._util import arguments
from betacast.data.limits import MAX_TIMES
from betacast.data.times.calendar import Calendar, as_instants, sequence
from betacast.data.times.cycles import Cycle
from betacast.errors import DataError, Keyword, Message
from betacast.wording import quoted, time_label

# pandas spells these one way for dates and another for periods, and differently by version.
_PLAIN_NAMES = {"M": "MS", "Q": "QS", "Y": "YS", "A": "YS", "H": "h", "T": "min", "d": "D"}


def like(calendar: Calendar, given: Any, subject: str) -> pd.Index:
    """Times of any spelling as the kind that the calendar has."""
    index = calendar.index
    try:
        times: pd.Index = pd.Index(given if arguments.is_sequence(given) else [given])
        if (times.dtype.kind in "iu") != (index.dtype.kind in "iu") or times.dtype.kind == "f":
            raise TypeError
        if index.dtype.kind not in "iu":
            times = pd.DatetimeIndex(as_instants(times))
    except (TypeError, ValueError):
        raise DataError(
            f"{subject} must hold times like the fit's, such as {time_label(index[-1])}"
        ) from None
    if times.hasnans or not len(times):
        raise DataError(f"{subject} is empty or has a missing time: give a time for each row")
    if isinstance(times, pd.DatetimeIndex):
        zone = getattr(index, "tz", None)
        if (times.tz is None) != (zone is None):
            raise DataError(f"only one of the fit and {subject} has a time zone: use tz_localize")
        if isinstance(index, pd.PeriodIndex):
            return times.to_period(index.freqstr)
        return times if zone is None else times.tz_convert(zone)
    return times


def covering(times: pd.Index, freq: object) -> Calendar:
    """The periods of `freq` from the earliest of these dates or whole numbers to the latest.

    They are labelled as by pandas' `resample`: weeks, and months such as "ME", by their last day.
    """
    first = times.min()
    if isinstance(times, pd.DatetimeIndex):
        step: BaseOffset | int = _offset(freq)
        start: pd.Index = pd.DatetimeIndex([_label(first, _offset(freq))], name=times.name)
    elif isinstance(freq, Integral) and not isinstance(freq, bool) and int(freq) > 0:
        step, start = int(freq), pd.Index([first], name=times.name)
    else:
        fault = "the rows are timed by whole numbers, so "
        raise DataError(Message(fault, Keyword("freq"), f" must be one too; got {quoted(freq)}"))
    return reaching(Calendar(sequence(start, step, 1), step), times)


def reaching(calendar: Calendar, times: pd.Index) -> Calendar:
    """The calendar, extended to the period of the latest of `times` if it ends sooner."""
    last, latest, step = calendar.index[-1], times.max(), calendar.step
    if latest <= last:
        return calendar
    if isinstance(step, BaseOffset):
        day = last.tz_localize(None)
        count = (latest - last) / ((day + 9 * step - day) / 9)
    elif isinstance(step, Cycle):
        count = (latest - last).days / 365 * step.per_year
    else:
        count = (getattr(latest, "ordinal", latest) - getattr(last, "ordinal", last)) / step
    if len(calendar) + count > MAX_TIMES:
        raise DataError(
            Message(
                f"from {time_label(calendar.index[0])} to {time_label(latest)} there are about "
                f"{len(calendar) + count:,.0f} periods, and the limit is {MAX_TIMES:,}: look for "
                "a mistyped date, or give a coarser ",
                Keyword("freq"),
            )
        )
    # Months and business days differ in length, so the count is only a guess.
    longer = calendar.extended(int(1.1 * count) + 3 if count < MAX_TIMES / 2 else int(count) + 1)
    return longer.head(max(int(located(longer, times).max()) + 1, len(calendar)))


def located(calendar: Calendar, times: pd.Index) -> NDArray[np.intp]:
    """The period of each time, which is negative if it is before the calendar's first."""
    index, step = calendar.index, calendar.step
    if isinstance(step, BaseOffset) and _is_labelled_by_end(step):
        ends, days = (pd.DatetimeIndex(each).tz_localize(None) for each in (index, times))
        return _count_before(ends.insert(0, ends[0] - step), days.normalize(), "left") - 1
    return _count_before(index, times, "right") - 1


def _count_before(
    index: pd.Index, times: pd.Index, side: Literal["left", "right"]
) -> NDArray[np.intp]:
    if isinstance(index, pd.DatetimeIndex) and isinstance(times, pd.DatetimeIndex):
        finest = min(index.unit, times.unit, key=("ns", "us", "ms", "s").index)
        index, times = index.as_unit(finest), times.as_unit(finest)
    return np.asarray(index.searchsorted(times, side))


def _offset(freq: object) -> BaseOffset:
    with suppress(TypeError, ValueError):
        if isinstance(freq, str):
            name = freq.lstrip("0123456789")
            freq = freq.removesuffix(name) + _PLAIN_NAMES.get(name, name)
        if isinstance(freq, str | BaseOffset | timedelta) and (step := to_offset(freq)).n > 0:
            return step
    raise DataError(
        Message(
            Keyword("freq"), f' must be a step such as "h", "D", "W" or "M"; got {quoted(freq)}'
        )
    )


def _is_labelled_by_end(step: BaseOffset) -> bool:
    return isinstance(step, offsets.Week) or type(step).__name__.endswith("End")


def _label(time: pd.Timestamp, step: BaseOffset) -> pd.Timestamp:
    """Of the period that holds this time."""
    day = time.tz_localize(None).normalize()
    if not isinstance(step, offsets.Tick):
        day = pd.Timestamp((step.rollforward if _is_labelled_by_end(step) else step.rollback)(day))
    midnight = day.tz_localize(time.tz, True, "shift_forward")
    if not isinstance(step, offsets.Tick) or isinstance(step, offsets.Day):
        return midnight
    return midnight + (time - midnight) // pd.Timedelta(step) * pd.Timedelta(step)
