"""Finding the times in an index or among the columns of a frame."""

import datetime
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from betacast.data.times import day_numbers
from betacast.data.times.date_parts import as_years, join_parts
from betacast.data.times.dates import parse_times
from betacast.data.times.numeric import decode
from betacast.data.times.order import check_order, counted_on
from betacast.data.times.spacing import check_present
from betacast.data.times.spellings import is_date
from betacast.data.times.vocabulary import heading_span, is_time_heading, names_dates
from betacast.errors import DataError
from betacast.wording import quoted, quoted_list

_REMEDY = "give it dates or whole numbers, or drop it with .reset_index(drop=True)"


def time_index(index: pd.Index, subject: str) -> pd.Index | None:
    """An index as dates, periods or whole numbers; None if it merely counts the rows."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    if len(index) == 0 or (index.name is None and index.equals(pd.RangeIndex(len(index)))):
        return None
    if isinstance(index, pd.MultiIndex):
        raise DataError(
            f"{subject} has an index of several levels: use .unstack() to get a row per date "
            "and a column per series"
        )
    check_present(index, subject)
    if not isinstance(index.dtype, np.dtype) or index.dtype.kind == "O":
        index = _from_objects(index.tolist(), index.name, subject).rename(index.name)
        if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
            return index
    if index.dtype == np.int64:
        return _from_integers(index)
    if index.dtype.kind in "fiu":
        numbers = index.to_numpy()
        if (np.abs(numbers.astype(float)) < 2.0**63).all() and (numbers % 1 == 0).all():
            return _from_integers(index.astype(np.int64))
        texts = list(map(str, numbers))
        are_days = names_dates(index.name) and day_numbers.as_dates(texts) is not None
        if are_days or decode(texts, index.name):
            return parse_times(texts, index.name, remedy=_REMEDY).starts.rename(index.name)
    raise DataError(f"the index of {subject} is not time ({quoted_list(index[:3])}): {_REMEDY}")


def split_times(
    frame: pd.DataFrame, subject: str, numeric_names: Sequence[Hashable] | None
) -> tuple[pd.Index | None, pd.DataFrame]:
    """The times of a frame, from its date column or else its index, and the other columns.

    A numeric column holds times if its name is in `numeric_names`; with None, if its name says so.
    """
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        return frame.index, frame
    found = [name for name, column in frame.items() if _holds_dates(column)]
    if not found and frame.index.name is None and frame.shape[1] > 1:
        found = [
            name
            for name, column in frame.items()
            if (is_time_heading(name) if numeric_names is None else name in numeric_names)
            and column.dtype.kind in "fiu"
        ]
    if numeric_names is None and (joined := _from_parts(frame, found)):
        return joined
    if not found:
        return time_index(frame.index, subject), frame
    if len(found) > 1:
        raise DataError(
            f"{subject} has several columns of times ({quoted_list(found)}): "
            "combine them into one, or drop all but one"
        )
    times = pd.Index(frame[found[0]], name=found[0])
    return time_index(times, subject), frame.loc[:, [name != found[0] for name in frame.columns]]


def _from_parts(
    frame: pd.DataFrame, found: list[Hashable]
) -> tuple[pd.Index | None, pd.DataFrame] | None:
    """The times and the other columns, if a column of years is completed by months or the like."""
    years = [name for name in found if as_years(name, list(map(str, frame[name].iloc[:100])))]
    if len(years) != 1 or frame[years[0]].is_unique:
        return None
    others = [name for name in frame.columns if name != years[0]]
    columns = [(name, list(map(str, frame[name]))) for name in others]
    texts, used = join_parts(years[0], list(map(str, frame[years[0]])), columns)
    if not used:
        return None
    context = " ".join(map(str, frame.columns))
    times = parse_times(texts, None, remedy="correct it", context=context).starts.rename("date")
    if len(times) and times.is_unique:
        check_order(times, lambda row: f"{quoted(texts[row])} at row {row}")
    return times, frame[[name for i, name in enumerate(others) if i not in used]]


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind in "fiubc":
        return False
    first = next(iter(column.dropna()), None)
    if isinstance(first, str):
        return is_date(first) or (is_time_heading(column.name) and first.strip().isdecimal())
    return isinstance(first, datetime.date | pd.Period | np.datetime64)


def _from_objects(labels: list[object], name: Hashable, subject: str) -> pd.Index:
    if all(isinstance(label, str) for label in labels):
        return parse_times([str(label) for label in labels], name, remedy=_REMEDY).starts
    if not all(isinstance(label, datetime.date | np.datetime64) for label in labels):
        return pd.Index(labels, tupleize_cols=False)
    # pytz has an object for each of a zone's offsets, and they share its name.
    zones = {getattr(z, "zone", z) for z in (getattr(label, "tzinfo", None) for label in labels)}
    if None in zones and len(zones) > 1:
        raise DataError(f"only some dates of {subject} have a time zone: give all of them one")
    try:
        return pd.DatetimeIndex(pd.to_datetime(pd.Series(labels, dtype=object), utc=len(zones) > 1))
    except (OverflowError, ValueError) as error:
        raise DataError(
            f"{subject} has a date out of range ({quoted(error)}): correct it"
        ) from None


def _from_integers(index: pd.Index) -> pd.Index:
    """Whole numbers as they are, unless they spell dates as 202003 or 20200331 do."""
    small = 0 <= index.min() < 10_000 and index.max() < 10**8
    if small or (isinstance(index, pd.RangeIndex) and index.name is None):
        span = heading_span(index.name) if is_time_heading(index.name) else None
        return counted_on(index, span) if span else index
    times = parse_times([str(n) for n in index], index.name, remedy=_REMEDY).starts
    return index if times.equals(index) else times.rename(index.name)
