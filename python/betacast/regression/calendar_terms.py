"""Patterns within the month, and the detail of the year that a filter's few harmonics miss."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.regression.clock import YEAR, Clock, Integers, month_bounds, waves, weekdays
from betacast.regression.scale import Floats
from betacast.regression.terms import Design, Term

_FEWEST_DAYS = 85
_HARMONICS_OF_A_MONTH = 3
_DETAIL = range(5, 21)
# Noise passes each of these about once in a thousand series.
_CLEAR_DAY, _CLEAR_WAVE = 4.4, 18.0
_ODD_WEEKEND = 3.0
_FEWEST_WEEKENDS = 2
_LARGEST_SCORE = 3.5


def month_terms(days: Integers) -> Design:
    """Days counted from the month's start and end, and smooth waves."""
    starts, stops = month_bounds(days)
    terms = {
        Term("day of the month", label): x.astype(float) for label, x in _special_days(days).items()
    }
    for order in range(1, _HARMONICS_OF_A_MONTH + 1):
        for label, wave in waves((days - starts) / (stops - starts), order).items():
            terms[Term("wave of the month", label)] = wave / order
    return terms


def _special_days(days: Integers) -> dict[str, NDArray[np.bool_]]:
    starts, stops = month_bounds(days)
    past, left, weekday = days - starts, stops - 1 - days, weekdays(days)
    marks = {f"day {day + 1}": past == day for day in range(30)}
    marks |= {f"{day} from the end": left == day for day in range(7)}
    dates, first, after = (each.astype("M8[D]") for each in (days, starts, stops))
    worked, to_work = np.busday_count(first, dates), np.busday_count(dates, after) - 1
    for day in range(3):
        marks[f"working day {day + 1}"] = (weekday < 5) & (worked == day)
        marks[f"{day} working days from the end"] = (weekday < 5) & (to_work == day)
    for day in (15, 25):
        # Pay that is due at a weekend comes on the Friday before.
        payday = np.busday_offset(first + (day - 1), 0, "backward")
        marks[f"day {day} or the Friday before"] = dates == payday
    for day in range(7):
        weeks = {str(week + 1): past // 7 == week for week in range(3)} | {"last": left < 7}
        marks |= {f"weekday {day}, {week}": (weekday == day) & x for week, x in weeks.items()}
    return marks


def has_month_pattern(clock: Clock, latent: Floats) -> bool:
    """A quick test that spares most series the regression, which decides the pattern's strength."""
    seen = ~np.isnan(latent)
    days, owners = np.unique(clock.days[seen], return_inverse=True)
    if days[-1] - days[0] < _FEWEST_DAYS or len(days) < _FEWEST_DAYS / 2:
        return False
    values, weekday = np.bincount(owners, latent[seen]) / np.bincount(owners), weekdays(days)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, 15, "reflect"), 31)
    values = values - windows.mean(axis=1)
    for day in np.unique(weekday):
        values[weekday == day] -= np.median(values[weekday == day])
    clipped = _scores(values)
    correlation = clipped[1:] @ clipped[:-1] / max(float(clipped @ clipped), 1e-300)
    scores, days = _scores(values[1:] - correlation * values[:-1]), days[1:]
    for marks in _special_days(days).values():
        if abs(scores[marks].sum()) > _CLEAR_DAY * np.sqrt(max(marks.sum(), 1)):
            return True
    starts, stops = month_bounds(days)
    phases = np.exp(2j * np.pi * (days - starts) / (stops - starts))
    return any(2 * abs(scores @ phases**k) ** 2 > _CLEAR_WAVE * len(days) for k in (1, 2))


def _scores(values: Floats) -> Floats:
    """Standardised, with outliers cut down to size."""
    values = values - np.median(values)
    limit = _LARGEST_SCORE * max(1.48 * np.median(np.abs(values)), np.abs(values).mean() / 2)
    values = values.clip(-limit, limit)
    scores = (values - values.mean()) / max(values.std(), 1e-9)
    # Rare events among zeros are still far out after that.
    return np.asarray(scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE))


def year_terms(days: Integers, weekend: tuple[int, ...]) -> Design:
    """Higher harmonics of the year, and how each day of the week changes with the season."""
    cycles, weekday, terms = days / YEAR, weekdays(days), {}
    for order in _DETAIL:
        for label, wave in waves(cycles, order).items():
            terms[Term("detail of the year", label)] = wave * _DETAIL[0] / order
    kinds = {"weekend": np.isin(weekday, weekend) - len(weekend) / 7}
    kinds |= {f"weekday {day}": ((weekday == day) - 1 / 7) / 2 for day in (0, 4, 6)}
    for kind, contrast in kinds.items():
        for order in range(1, 5 if kind == "weekend" else 3):
            for label, wave in waves(cycles, order).items():
                terms[Term("week by season", f"{kind}, {label}")] = contrast * wave / order
    return terms


def weekend_echoes(latent: Floats, days: Integers, weekend: tuple[int, ...]) -> Floats:
    """The surprise on the first day of each weekend that stood out as a whole; zero elsewhere.

    One event often fills a weekend, and two like outliers in a row would pass for a level shift.
    Without its first day, such a weekend is one jump of unknown kind. That applies only to a series
    that has come back from several.
    """
    values = pd.Series(latent)
    errors = (values - values.rolling(7, 3).median().shift(1)).to_numpy()
    is_free = np.isin(weekdays(days), weekend)
    signs = np.sign(errors) * (np.abs(errors) > _ODD_WEEKEND * 1.48 * np.nanmedian(np.abs(errors)))
    before, first, second, after = (np.pad(signs, 2)[lag:][: len(signs)] for lag in range(1, 5))
    is_pair = is_free & np.append(is_free[1:], False) & (first * second == 1)
    is_pair &= (before != first) & (after != first)
    return np.where(is_pair & (is_pair[:-2].sum() >= _FEWEST_WEEKENDS), errors, 0)
