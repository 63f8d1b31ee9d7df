"""Dates as a spreadsheet counts them: days since 30 December 1899, with the time as a fraction."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from betacast.errors import DataNotice, warn

_ORIGIN = np.datetime64("1899-12-30", "us")
_DAY_NUMBER = re.compile(r"[1-7]\d{4}(?:[.,](\d*))?", re.ASCII)
_DAY = 86_400
# The steps, in seconds, to which a time of day may have been meant.
_ROUND_STEPS = (3600, 1800, 900, 600, 300, 60, 1)


def as_dates(texts: Sequence[str]) -> pd.DatetimeIndex | None:
    """The dates, if all could be day numbers. Times are the roundest that their digits allow."""
    if not (texts and all(map(_DAY_NUMBER.fullmatch, texts))):
        return None
    plain = [text.replace(",", ".") for text in texts]
    seconds = _DAY * np.array(plain, dtype=float)
    decimals = max(len(text.partition(".")[2]) for text in plain)
    slack = max(0.501 * _DAY * 0.1**decimals, 0.501)
    step = next(s for s in _ROUND_STEPS if np.abs(seconds - s * np.rint(seconds / s)).max() < slack)
    return pd.DatetimeIndex(_ORIGIN + (step * np.rint(seconds / step)).astype("m8[s]"))


def read(texts: Sequence[str]) -> pd.DatetimeIndex | None:
    """`as_dates`, with a notice."""
    if (dates := as_dates(texts)) is not None:
        warn(f"the times are read as spreadsheet day numbers: {texts[0]} is {dates[0]}", DataNotice)
    return dates


def are_months(texts: Sequence[str]) -> bool:
    """Whether numbers keep to one day of the month, which no count of steps would do by chance."""
    dates = as_dates(texts)
    if dates is None or len(dates := dates.unique()) < 3:
        return False
    is_aligned = (dates.day == dates.day[0]).all() or dates.is_month_end.all()
    return bool(is_aligned and (dates == dates.normalize()).all())


def are_calendar(texts: Sequence[str]) -> bool:
    """Whether numbers run like the dates of a series: in order, by months, weeks, days or less."""
    distinct = list(dict.fromkeys(texts))
    if len(distinct) < 3 or (dates := as_dates(distinct)) is None:
        return False
    if not (dates.is_monotonic_increasing or dates.is_monotonic_decreasing):
        return False
    steps, counts = np.unique(
        np.abs(np.diff(dates.to_numpy())) / np.timedelta64(1, "s"), return_counts=True
    )
    usual = steps[counts.argmax()]
    is_round = usual in (7 * _DAY, 14 * _DAY) or (usual > 0 and _DAY % usual == 0)
    return are_months(distinct) or bool(is_round and 2 * counts.max() > counts.sum())
