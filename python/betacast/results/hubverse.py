"""A forecast as the long table that the forecast hubs of the hubverse take."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from betacast.data.times.calendar import Calendar, are_years
from betacast.inference.problem import Floats
from betacast.wording import quoted, quoted_list, time_label

QUANTILES = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
"""Those that most hubs ask for."""

_ORIGINS = ("origin_date", "reference_date", "forecast_date")


def table(
    values: Floats,
    levels: Sequence[float],
    calendar: Calendar,
    locations: list[str] | None,
    task: Mapping[str, Any],
) -> pd.DataFrame:
    """The quantiles `(level, time, series)` at the calendar's times, under these task ids."""
    constants = dict(task)
    if len(origins := [name for name in _ORIGINS if name in constants]) > 1:
        raise ValueError(f"give only one of {quoted_list(origins)}")
    origin_name = next(iter(origins), _ORIGINS[0])
    dates = _dates(calendar.from_one_before())
    origin, horizons = dates[0], np.arange(1, len(dates))
    if origins:
        origin = _date(origin_name, constants.pop(origin_name))
        horizons = horizons - _steps_to(origin, dates)
    series, time, level = np.indices(values.T.shape).reshape(3, -1)
    columns: dict[str, Any] = {
        origin_name: origin.date(),
        "target": constants.pop("target"),
        "horizon": horizons[time].astype(np.int32),
        **({} if locations is None else {"location": np.array(locations, object)[series]}),
        "target_end_date": dates.date[1:][time],
    }
    output = {
        "output_type": "quantile",
        "output_type_id": np.array(levels)[level],
        "value": values.T.ravel(),
    }
    for name, value in constants.items():
        if name in columns or name in output:
            raise ValueError(f"the column {quoted(name)} follows from the forecast: leave it out")
        if not pd.api.types.is_scalar(value):
            raise TypeError(f"{name} must be one value for all the rows; got {quoted(value)}")
    return pd.DataFrame(columns | constants | output)


def locations(names: Sequence[Hashable], given: Any) -> list[str] | None:
    """The hub's code for each series, or None for one series that has no name."""
    if isinstance(given, Mapping | pd.Series):
        if absent := [name for name in names if name not in given]:
            raise ValueError(f"location has no code for {quoted_list(absent)}: add it")
        codes = [str(code) for code in map(dict(given).get, names)]
    elif given is None:
        codes = [str(name) for name in names]
    elif len(names) > 1 or not pd.api.types.is_scalar(given):
        raise ValueError("location must map each series' name to its code, or be one series' code")
    else:
        codes = [str(given)]
    if len(set(codes)) < len(codes):
        raise ValueError(f"the locations must differ, but they are {quoted_list(codes)}")
    return None if given is None and list(names) == [None] else codes


def _dates(index: pd.Index) -> pd.DatetimeIndex:
    """The day of each time. That of a period or a year is its last."""
    if index.dtype.kind == "i":
        if not are_years(index):
            raise ValueError("a hub's table needs dates, so give the series a DatetimeIndex")
        index = pd.PeriodIndex(index.astype(str), freq="Y")
    stamps = index.to_timestamp(how="end") if isinstance(index, pd.PeriodIndex) else index
    dates = pd.DatetimeIndex(stamps).tz_localize(None).normalize()
    if not dates.is_unique:
        raise ValueError('a hub\'s dates are whole days, so call .resample("D") first')
    return dates


def _date(name: str, given: Any) -> pd.Timestamp:
    try:
        if not isinstance(given, int | float) and not pd.isna(date := pd.Timestamp(given)):
            day: pd.Timestamp = date.tz_localize(None).normalize()
            return day
    except (TypeError, ValueError):
        pass
    raise ValueError(f'{name} must be a date, such as "2025-01-04"; got {quoted(given)}')


def _steps_to(origin: pd.Timestamp, dates: pd.DatetimeIndex) -> int:
    """How many steps the origin lies after the time before the forecast's first."""
    if origin > dates[-1]:
        raise ValueError(
            f"{time_label(origin)} is after the forecast's last time, {time_label(dates[-1])}: "
            "forecast further ahead"
        )
    if origin < dates[0]:
        raise ValueError(
            f"{time_label(origin)} is before the data's last time, {time_label(dates[0])}, so the "
            "forecast knows what came after it: fit the data up to that date"
        )
    return int(dates.searchsorted(origin, side="right")) - 1
