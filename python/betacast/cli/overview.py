"""One line on what was read, so that a wrong column, date or unit is seen at once."""

import numpy as np
import pandas as pd

from betacast.data import percent
from betacast.data.keywords import DataKeywords
from betacast.data.times.calendar import are_years, as_instants
from betacast.wording import counted, quoted, quoted_list, time_label

_DAY = 86_400
# Each step, in seconds, and how far a calendar's may differ from it.
_STEPS = {"year": (365.25 * _DAY, 0.02), "quarter": (91.3 * _DAY, 0.04)}
_STEPS |= {"month": (30.44 * _DAY, 0.04), "week": (7 * _DAY, 0), "day": (_DAY, 0)}
_STEPS |= {"hour": (3600, 0), "minute": (60, 0), "second": (1, 0)}


def overview(y: pd.Series | pd.DataFrame, keywords: DataKeywords, *, are_shares: bool) -> str:
    """The columns, the span and step of the times, and the units."""
    frame = pd.DataFrame(y)
    names = [y.name] if isinstance(y, pd.Series) else list(y.columns)
    columns = "one column" if names == [None] else quoted_list(names)
    frame = frame.select_dtypes("number")
    frame = frame.loc[frame.notna().any(axis=1)]
    if frame.empty:
        return f"{columns}, without values"
    units = "as parts of a whole" if are_shares else _units(y, tuple(names), keywords)
    return f"{columns}, {_times(frame.index, y.index)}, {units}"


def _times(observed: pd.Index, every: pd.Index) -> str:
    count = counted(len(observed), "row")
    if isinstance(every, pd.RangeIndex) and every.name is None and every.start == 0:
        return f"{count} without dates"
    heading = "" if every.name is None else f" in {quoted(every.name)}"
    span = f"from {time_label(observed.min())} to {time_label(observed.max())}{heading}"
    return f"{count} {span}, {_step(every)}"


def _step(index: pd.Index) -> str:
    if len(times := as_instants(index).unique().sort_values()) < 2:
        return "at one time"
    if not isinstance(times, pd.DatetimeIndex):
        step = int(np.median(np.diff(times)))
        return _every(step, "year" if are_years(times) else "step")
    steps = np.asarray((times[1:] - times[:-1]).total_seconds())
    usual = float(np.quantile(steps, 0.5, method="lower"))
    if not index.is_unique or np.mean(np.abs(steps / usual - 1) < 0.3) <= 0.5:
        return "at irregular times"
    for unit, (length, slack) in _STEPS.items():
        if (count := round(usual / length)) and abs(usual / (count * length) - 1) <= slack:
            return _every(count, unit)
    return f"every {usual:g} seconds"


def _every(count: int, unit: str) -> str:
    return f"every {unit if count == 1 else counted(count, unit)}"


def _units(y: pd.Series | pd.DataFrame, names: tuple[object, ...], keywords: DataKeywords) -> str:
    values = pd.DataFrame(y).select_dtypes("number").to_numpy(float)
    if keywords.get("trials") is not None:
        return "as counts out of trials"
    low, high = keywords.get("bounds") or percent.implied_bounds(y, values, names)[0]
    if not (low <= np.nanmin(values) and np.nanmax(values) <= high):
        return f"with values from {np.nanmin(values):g} to {np.nanmax(values):g}"
    if low == 0 and high in (1, 100):
        return "as proportions" if high == 1 else "in percent"
    return f"between {low:,.10g} and {high:,.10g}" if keywords.get("bounds") else f"per {high:,.0f}"
