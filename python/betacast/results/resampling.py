"""The times of a forecast, gathered into longer periods."""

import numbers
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.tseries.frequencies import to_offset

from betacast._util import arguments
from betacast.data import alignment
from betacast.data.limits import MAX_TIMES
from betacast.data.tables import as_table
from betacast.data.times.calendar import Calendar
from betacast.errors import DataError
from betacast.inference.problem import Floats
from betacast.wording import quoted, quoted_list, time_list

_NANOSECONDS_A_DAY = 86_400 * 10**9


class Periods(NamedTuple):
    """Whole periods, one after another."""

    labels: pd.Index
    rows: list[slice]
    """Of each period, in the calendar."""


def periods(calendar: Calendar, first: int, rule: Any) -> Periods:
    """The whole periods of a calendar. Those of several units are counted from the row `first`."""
    index = calendar.index
    if isinstance(rule, numbers.Integral):
        size = arguments.whole("rule", rule, 1, MAX_TIMES)
        starts = range(first % size, len(index) - size + 1, size)
        return Periods(index[list(starts)], [slice(start, start + size) for start in starts])
    if index.dtype.kind == "i":
        raise ValueError("this forecast has no dates, so give rule as a number of times, such as 4")
    offset = _offset(rule)
    is_fixed = isinstance(offset, offsets.Tick) and not _NANOSECONDS_A_DAY % offset.nanos
    # A time on either side shows whether the first and the last period are whole.
    times = calendar.extended(1).from_one_before()
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp(how="end")
    sizes = pd.Series(0, times).resample(offset if is_fixed else offset.base).size()
    if len(sizes) > 1.45 * len(times) or (sizes.max() == 1 and not sizes.all()):
        raise ValueError(f"the periods of {quoted(rule)} are shorter than the forecast's steps")
    ends = sizes.to_numpy().cumsum() - 1
    starts, labels = ends - sizes.to_numpy(), sizes.index
    count = 1 if is_fixed else offset.n
    firsts = np.arange(int(np.argmax(starts >= first)) % count, len(sizes) - count + 1, count)
    starts, ends = starts[firsts], ends[firsts + count - 1]
    # A period that pandas labels by its end takes the label of its last unit.
    labels = labels[firsts + (count - 1) * (pd.Grouper(freq=offset).label == "right")]
    is_whole = (starts >= 0) & (ends <= len(index)) & (starts < ends)
    if isinstance(index, pd.PeriodIndex) and isinstance(sizes.index, pd.DatetimeIndex):
        labels = pd.DatetimeIndex(labels).to_period(sizes.index.to_period().freqstr)
    rows = [slice(*each) for each in zip(starts[is_whole], ends[is_whole], strict=True)]
    return Periods(labels[is_whole].rename(index.name), rows)


def time_weights(given: Any, calendar: Calendar, first: int, names: Sequence[Hashable]) -> Floats:
    """`(time, series)` for the whole calendar, with NaN where one before `first` is not known."""
    shape, future = (len(calendar), len(names)), calendar.index[first:]
    if given is None:
        return np.ones(shape)
    table = as_table(given, companion="weights")
    if alignment.is_dated(table, calendar):
        rows = alignment.positions(table, calendar.index, "weights")
    elif len(table.values) in (len(future), len(calendar)):
        rows = np.arange(len(calendar)) - (len(calendar) - len(table.values))
    else:
        raise DataError(
            f"weights has {len(table.values):,} rows for {len(future):,} times: give one for each"
        )
    columns = [0] * len(names)
    if len(table.names) > 1:
        if absent := [name for name in names if name not in table.names]:
            raise DataError(f"weights has no column {quoted_list(absent)}: give one for each")
        columns = [table.names.index(name) for name in names]
    weights = np.where(rows[:, None] >= 0, table.values[rows.clip(0)][:, columns], np.nan)
    faults = {"negative": weights < 0, "infinite": np.isinf(weights)}
    faults["missing"] = np.isnan(weights) & (np.arange(len(calendar)) >= first)[:, None]
    for fault, wrong in faults.items():
        if wrong.any():
            times = time_list(calendar.index[np.flatnonzero(wrong.any(axis=1))])
            raise DataError(f"weights is {fault} at {times}: give each time a size, or 0")
    return weights


def _offset(rule: Any) -> Any:
    """An offset, from its name or from that of a period, such as "Q", which pandas has retired."""
    aliases = {"M": "ME", "Q": "QE", "Y": "YE"}
    with suppress(TypeError, ValueError):
        offset: Any = to_offset(aliases.get(rule, rule) if isinstance(rule, str) else rule)
        if offset is not None and offset.n > 0:
            return offset
    raise ValueError(
        f'rule must be a pandas frequency such as "W", "MS" or "QS", or a number of times; '
        f"got {quoted(rule)}"
    )
