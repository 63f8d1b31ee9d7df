"""Matching covariates to the times of a series, and to the times of its forecast."""

from collections.abc import Hashable
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data import alignment
from betacast.data.coding import Coding
from betacast.data.tables import Table, as_table
from betacast.data.times.calendar import Calendar
from betacast.errors import DataError, Message, Remedy
from betacast.wording import counted, listing, place, quoted, quoted_list, time_list


def for_fit(
    exog: object, calendar: Calendar, rows: NDArray[np.int64] | None
) -> tuple[Coding, NDArray[np.float64]]:
    """How the covariates are coded, and their columns at the calendar's times and any that follow.

    `rows` says where the rows of the series went, if they were sorted or had absent periods.
    """
    table, times = _table(exog, calendar), len(calendar)
    coding, codes = Coding.of(table)
    table = replace(table, values=codes)
    if alignment.is_dated(table, calendar) and not alignment.counts_rows(calendar):
        values = _at(table, calendar.index)
        if len(table.values) > times:
            values = np.concatenate([values, _following(table, calendar)])
    else:
        values = alignment.by_position(table.values, times, rows, "exog")
    _check_finite(values[:times], calendar.index, table.names)
    coding, known = coding.narrowed(_while_finite(values), times)
    coding.check_levels(times)
    return coding, known


def for_forecast(
    exog: object, calendar: Calendar, horizon: int, coding: Coding
) -> NDArray[np.float64]:
    """The columns of the covariates at the times that follow the calendar."""
    (widened, table), future = _matched(exog, calendar, coding), calendar.future(horizon)
    if alignment.is_dated(table, calendar):
        values = _at(table, future)
    else:
        values = alignment.future_by_position(table, calendar, horizon, "exog")
    _check_finite(values, future, coding.names)
    coding, known = coding.up_to_unseen(widened, values)
    if len(known) < horizon:
        coding.check_unseen(future[len(known) :])
    return known


def for_update(
    exog: object,
    calendar: Calendar,
    rows: NDArray[np.intp],
    coding: Coding,
    past: NDArray[np.float64],
    later: NDArray[np.float64],
) -> tuple[Coding, NDArray[np.float64]]:
    """The columns of the times after the calendar, up to the last of `rows` and on from there.

    `rows` are the places of the new observations among those times. `past` and `later` are the
    columns already known, of which `exog` overrides the later ones.
    """
    count, later = int(rows.max()) + 1, coding.collapsed(later)
    widened, given = coding, later[:0]
    if exog is not None:
        widened, given = _after(exog, calendar, rows, coding, coding.collapsed(past))
    values = alignment.overlaid(later, given, count)
    usable = _while_finite(values)
    if len(usable) > len(later):
        coding = replace(coding, unseen=None)
    coding, known = coding.up_to_unseen(widened, usable)
    if len(known) < count:
        times = calendar.future(count)
        coding.check_unseen(times[len(known) :])
        if exog is None:
            raise DataError(
                "the model was fitted with covariates, so the update needs their values at "
                f"{time_list(times[len(known) :])}: pass them as exog"
            )
        _check_finite(values[:count], times, coding.names)
    return coding, known


def _after(
    exog: object,
    calendar: Calendar,
    rows: NDArray[np.intp],
    coding: Coding,
    past: NDArray[np.float64],
) -> tuple[Coding, NDArray[np.float64]]:
    """What `exog` gives for the times after the calendar, with NaN where it has no row."""
    count = int(rows.max()) + 1
    is_level = isinstance(exog, str) and any(coding.levels)
    if len(rows) == 1 and (is_level or isinstance(exog, list | tuple | np.ndarray | Real)):
        flat = np.array(exog, dtype=object)
        exog = flat.reshape(1, -1) if flat.ndim < 2 and flat.size == len(coding.names) else exog
    widened, table = _matched(exog, calendar, coding)
    values = table.values
    if alignment.is_dated(table, calendar):
        positions = alignment.positions(table, calendar.future(count + len(values)), "exog")
        return widened, np.where(positions[:, None] < 0, np.nan, values[positions])
    values = alignment.without_past(values, past, count)
    places = None if np.array_equal(rows, range(count)) else rows
    return widened, alignment.by_position(values, count, places, "exog")


def _matched(exog: object, calendar: Calendar, coding: Coding) -> tuple[Coding, Table]:
    """A fit's coding with any new levels, and the fit's covariates as its values and codes."""
    table = _table(exog, calendar)
    widened, values = coding.matched(table, _columns(table, coding.names))
    return widened, Table(values, table.index, coding.names, table.labelled)


def _while_finite(values: NDArray[np.float64]) -> NDArray[np.float64]:
    usable = np.asarray(np.isfinite(values).all(axis=1))
    return values[: len(values) if usable.all() else usable.argmin()]


def unknown_future(times: pd.Index, *, ends_blank: bool) -> DataError:
    """The error for a forecast that lacks its covariates."""
    hint = ". Missing values at the end of the series count as gaps: drop them to forecast those"
    return DataError(
        Message(
            "the model was fitted with covariates, so the forecast needs their future values at "
            f"{time_list(times)}: ",
            Remedy.GIVE_FUTURE_COVARIATES,
            hint if ends_blank else "",
        )
    )


def _table(exog: object, calendar: Calendar) -> Table:
    table = as_table(
        exog, companion="exog", booleans=True, levels=True, time_name=calendar.index.name
    )
    if table.values.size == 0:
        raise DataError("exog is empty: give it a row per time and a column per covariate")
    return table


def _at(table: Table, times: pd.Index) -> NDArray[np.float64]:
    positions = alignment.positions(table, times, "exog")
    if (positions < 0).any():
        raise DataError(
            f"exog has no row for {time_list(times[positions < 0])}: covariates are matched by "
            "date and needed at every time, so add those rows"
        )
    return table.values[positions]


def _following(table: Table, calendar: Calendar) -> NDArray[np.float64]:
    """The unbroken run of rows after the calendar's last time."""
    spare = len(table.values) - len(calendar)
    positions = alignment.positions(table, calendar.future(spare), "exog")
    return table.values[positions[: spare if (positions >= 0).all() else (positions < 0).argmax()]]


def _columns(table: Table, names: tuple[Hashable, ...]) -> list[int]:
    """The table's column for each of the fit's covariates."""
    unnamed = [(None,), tuple(range(len(names)))]
    if table.labelled and names not in unnamed and table.names not in unnamed:
        if absent := [name for name in names if name not in table.names]:
            raise DataError(
                f"exog lacks {quoted_list(absent)}, which the fit used: it has "
                f"{quoted_list(table.names)}; add or rename columns"
            )
        return [table.names.index(name) for name in names]
    if len(table.names) != len(names):
        raise DataError(
            f"exog has {counted(len(table.names), 'column')}, but the fit used {len(names)}: "
            "give a row per time and a column per covariate"
        )
    return [
        table.names.index(n) if set(names) == set(table.names) else i for i, n in enumerate(names)
    ]


def _check_finite(
    values: NDArray[np.float64], times: pd.Index, names: tuple[Hashable, ...]
) -> None:
    cells = np.argwhere(~np.isfinite(values))
    if len(cells):
        where = (
            place(times, row) + ("" if names[column] is None else f" in {quoted(names[column])}")
            for row, column in cells
        )
        raise DataError(
            f"exog is missing or infinite at {listing(where, len(cells))}: covariates are needed "
            "at every time, gaps of the series included, so fill them in"
        )
