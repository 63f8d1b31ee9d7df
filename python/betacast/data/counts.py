"""Successes out of trials: matching the trials to a series, and checking both."""

from collections.abc import Hashable
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from betacast.data import alignment
from betacast.data.tables import Table, as_table
from betacast.data.times.calendar import Calendar
from betacast.errors import DataError, Keyword, Message, Remedy
from betacast.wording import counted, listing, place, quoted, quoted_list, time_list

MAX_TRIALS = 1e9
_SUBJECT = "trials"
# A count that was worked out as a rate times its trials is whole only up to rounding.
_ROUNDING = 1e-13

Names = tuple[Hashable, ...]


def for_fit(
    trials: object, calendar: Calendar, rows: NDArray[np.int64] | None, names: Names
) -> NDArray[np.float64]:
    """The trials `(time, series)` at the calendar's times and any that follow; NaN if unknown.

    `rows` says where the rows of the series went, if they were sorted or had absent periods.
    """
    times = len(calendar)
    if (constant := _constant(trials)) is not None:
        return np.full((times, len(names)), constant)
    table = _table(trials, calendar)
    if alignment.is_dated(table, calendar) and not alignment.counts_rows(calendar):
        values = np.concatenate([_at(table, calendar.index), _following(table, calendar)])
    else:
        values = alignment.by_position(table.values, times, rows, _SUBJECT)
    values = values[:, columns_for(table, names)]
    known = np.flatnonzero(~np.isnan(values).all(axis=1))
    values = values[: max(times, known[-1] + 1 if len(known) else 0)]
    parts = [_checked(values[:times], calendar.index, names)]
    if len(values) > times:
        parts.append(_checked(values[times:], calendar.future(len(values) - times), names))
    return np.concatenate(parts)


def for_forecast(
    trials: object, calendar: Calendar, horizon: int, names: Names
) -> NDArray[np.float64]:
    """The trials `(time, series)` at the times that follow the calendar; 0 if unknown."""
    if (constant := _constant(trials)) is not None:
        return np.full((horizon, len(names)), constant)
    table, future = _table(trials, calendar), calendar.future(horizon)
    if not alignment.is_dated(table, calendar):
        values = alignment.future_by_position(table, calendar, horizon, _SUBJECT)
    elif (alignment.positions(table, future, _SUBJECT) >= 0).any():
        values = _at(table, future)
    else:
        raise DataError(
            f"trials has no row for any of the future times ({time_list(future)}): trials are "
            "matched by date, so add those rows, or leave trials out to forecast the rate"
        )
    return np.nan_to_num(_checked(values[:, columns_for(table, names)], future, names))


def for_update(
    trials: object,
    calendar: Calendar,
    rows: NDArray[np.intp],
    names: Names,
    past: NDArray[np.float64],
    later: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The trials `(time, series)` after the calendar, up to the last of `rows` and on from there.

    `rows` are the places of the new counts among those times. `past` and `later` are the trials
    already known, of which `trials` overrides the later ones. Those still unknown are NaN.
    """
    count, given = int(rows.max()) + 1, later[:0]
    if trials is not None:
        if _constant(trials) is None:
            table = _table(trials, calendar)
            values = table.values[:, columns_for(table, names)]
            if not alignment.is_dated(table, calendar):
                trials = alignment.without_past(values, past, count)
        added = Calendar(calendar.future(count), calendar.step)
        given = for_fit(trials, added, None if np.array_equal(rows, range(count)) else rows, names)
    return alignment.overlaid(np.where(later > 0, later, np.nan), given, count)


def proportions(
    successes: NDArray[np.float64], trials: NDArray[np.float64], times: pd.Index, names: Names
) -> NDArray[np.float64]:
    """Check `(time, series)` successes, and divide them by their trials. No trials make a gap."""

    def refuse(wrong: NDArray[np.bool_], fault: str, *remedy: str | Keyword | Remedy) -> None:
        _refuse(wrong, successes, times, names, "count", fault, Message(*remedy), out_of=trials)

    refuse(np.isinf(successes), "infinite", "correct them, or set them to NaN as missing")
    refuse(successes < 0, "negative", "correct them, or set them to NaN as missing")
    fractional = _is_fractional(successes)
    if fractional.any() and not fractional.any(axis=0).all():
        refuse(fractional, "fractional", "correct them, or ", Remedy.DROP_OTHER_COUNTS)
    if fractional.any() and np.nanmax(successes) <= 1:
        remedy = " the series holds the number of successes, so multiply it by the trials and round"
        fault = "fractional, and the series looks like proportions"
        refuse(fractional, fault, "with ", Keyword("trials"), remedy)
    remedy = " the series holds the number of successes (0, 1, 2, ...), not a rate or a percentage"
    refuse(fractional, "fractional", "with ", Keyword("trials"), remedy)
    whole = np.rint(successes)
    refuse(
        ~np.isnan(whole) & np.isnan(trials),
        "without trials",
        "give the trials of every count, matched by date if they have dates, or set the count to "
        "NaN as missing",
    )
    refuse(whole > trials, "above the trials", "correct them, or see if the two are swapped")
    shares = np.full(whole.shape, np.nan)
    np.divide(whole, trials, out=shares, where=trials > 0)
    return shares


def observed_proportions(
    rates: NDArray[np.float64], trials: NDArray[np.float64], seed: int
) -> NDArray[np.float64]:
    """Binomial proportions for `(sample, ...)` rates. Where there are no trials, the rates."""
    successes = np.random.default_rng(seed).binomial(trials.astype(np.int64), rates)
    return np.asarray(np.divide(successes, trials, out=rates.copy(), where=trials > 0))


def on_grid(values: NDArray[np.float64], trials: ArrayLike | None) -> NDArray[np.float64]:
    """The nearest proportions that the trials can give. Where there are none, the values."""
    sizes = np.asarray(0 if trials is None else trials)
    return np.asarray(np.divide(np.rint(values * sizes), sizes, out=values.copy(), where=sizes > 0))


def are_valid(trials: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which numbers can count trials."""
    within = (trials >= 0) & (trials <= MAX_TRIALS)
    return within & ~_is_fractional(np.where(within, trials, 0))


def _is_fractional(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray(np.abs(values - np.rint(values)) > _ROUNDING * np.abs(values))


def _constant(trials: object) -> float | None:
    """The number of trials, if one is given for all times."""
    if not isinstance(trials, Real):
        return None
    if isinstance(trials, bool) or not 0 <= float(trials) <= MAX_TRIALS or float(trials) % 1:
        raise DataError(
            f"trials must be a whole number from 0 to {MAX_TRIALS:,.0f}, or one for each time; "
            f"got {quoted(trials)}"
        )
    return float(trials)


def _table(trials: object, calendar: Calendar) -> Table:
    table = as_table(trials, companion=_SUBJECT, time_name=calendar.index.name)
    if table.values.size == 0:
        raise DataError("trials is empty: give the number of trials at each time")
    return table


def _at(table: Table, times: pd.Index) -> NDArray[np.float64]:
    positions = alignment.positions(table, times, _SUBJECT)
    return np.where(positions[:, None] >= 0, table.values[positions], np.nan)


def _following(table: Table, calendar: Calendar) -> NDArray[np.float64]:
    """The rows from the calendar's end to the table's last date, which may skip some times."""
    assert table.index is not None
    latest, used = table.index.argmax(), alignment.positions(table, calendar.index, _SUBJECT)
    if latest in used:
        return table.values[:0]
    future = calendar.future(len(table.values) - int((used >= 0).sum()))
    if latest not in alignment.positions(table, future, _SUBJECT):
        future = calendar.future(len(table.values))
    return _at(table, future)


def columns_for(table: Table, names: Names, subject: str = _SUBJECT) -> list[int]:
    """The table's column for each series. A single column serves them all."""
    if len(table.names) == 1:
        return [0] * len(names)
    if table.labelled and set(names) <= set(table.names):
        return [table.names.index(name) for name in names]
    unnamed = tuple(range(len(names)))
    if len(table.names) == len(names) and unnamed in (names, table.names):
        return list(unnamed)
    if len(names) == 1:
        raise DataError(f"{subject} has {len(table.names):,} columns for one series: choose one")
    raise DataError(
        f"{subject} has the columns {quoted_list(table.names)}, but the series are "
        f"{quoted_list(names)}: give a column of the same name for each, or one column for all"
    )


def _checked(trials: NDArray[np.float64], times: pd.Index, names: Names) -> NDArray[np.float64]:
    fault = f"negative, fractional or above {MAX_TRIALS:,.0f}"
    remedy = "trials are whole numbers, with 0 where nothing was observed"
    wrong = ~are_valid(trials) & ~np.isnan(trials)
    _refuse(wrong, trials, times, names, "trial count", fault, remedy)
    return np.rint(trials)


def _refuse(
    wrong: NDArray[np.bool_],
    values: NDArray[np.float64],
    times: pd.Index,
    names: Names,
    noun: str,
    fault: str,
    remedy: str,
    *,
    out_of: NDArray[np.float64] | None = None,
) -> None:
    """Raise an error that names the values marked as wrong, if there are any."""
    cells = np.argwhere(wrong)
    if not len(cells):
        return

    def describe(row: int, column: int) -> str:
        number = f"{values[row, column]:.12g}"
        if out_of is not None and not np.isnan(out_of[row, column]):
            number += f" of {out_of[row, column]:.0f}"
        series = f" in {quoted(names[column])}" if len(names) > 1 else ""
        return f"{number} at {place(times, row)}{series}"

    where = listing((describe(*cell) for cell in cells), len(cells))
    verb = "is" if len(cells) == 1 else "are"
    raise DataError(Message(f"{counted(len(cells), noun)} {verb} {fault} ({where}): ", remedy))
