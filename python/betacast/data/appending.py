"""The part of `prepare` that adds later observations to those of a fit."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data import alignment, composition, counts, covariates, gathering, series_covariates
from betacast.data.keywords import TimeKeywords
from betacast.data.limits import MAX_TIMES, check_size
from betacast.data.observations import Observations
from betacast.data.requirements import PERCENT, Requirements, check_values
from betacast.data.tables import Table, as_table
from betacast.data.times.calendar import Calendar
from betacast.data.times.spacing import check_distinct, skipped_notices
from betacast.errors import DataError, Keyword, Message, message_of
from betacast.wording import counted, quoted_list, time_label, time_list

_FEW_COUNTS = 5


def extended(
    data: Observations,
    y: object,
    needs: Requirements,
    keywords: TimeKeywords,
) -> tuple[Observations, list[str]]:
    """`data` followed by `y`, which is read in the same units and bounds, and the notices.

    Values without dates take the next times. Skipped times become gaps.
    Covariates and trials that `data` holds for those times are used wherever none are given.
    """
    exog, trials = keywords.get("exog"), keywords.get("trials")
    are_counts = data.trials is not None or bool(data.readings and data.readings.are_counts)
    table = as_table(_as_rows(y, data), booleans=are_counts)
    if table.values.size == 0:
        raise DataError("the new data is empty: give at least one later observation")
    notices: list[str] = []
    if needs.shares and _has_names(table.names, table.labelled, data.names):
        table, notices = composition.without_later_total(table, data.names)
    columns = _columns(table, data)
    if (own := data.series_exog) is None and keywords.get("series_exog") is not None:
        raise series_covariates.not_in_fit()
    if data.readings is not None:
        return _with_readings(data, table, columns, needs, keywords)
    for name in gathering.named(keywords):
        raise gathering.not_in_fit(name)
    rows = _rows(table, data)
    count = int(rows.max()) + 1
    check_size(len(data) + count, len(data.names), counting_gaps=count > len(rows))
    values = np.full((count, len(data.names)), np.nan)
    values[rows[:, None], columns] = table.values

    calendar = data.calendar.extended(count)
    longer = replace(
        data,
        calendar=calendar,
        **_values(data, values, trials, rows, calendar.index[len(data) :]),
        **_covariates(data, exog, rows),
        series_exog=own
        and own.extended(keywords.get("series_exog"), data.calendar, rows, data.names),
    )
    if needs.shares:
        longer, more = composition.with_later_shares(longer, len(data))
        notices += more
    if data.trials is None:
        _check_values(longer, needs)
    return longer, _notices(data, longer, rows, columns) + notices


def _with_readings(
    data: Observations,
    table: Table,
    columns: list[int],
    needs: Requirements,
    keywords: TimeKeywords,
) -> tuple[Observations, list[str]]:
    """The same for data that has readings. Irregular rows may also belong to its own periods."""
    old = data.readings
    assert old is not None
    if old.has_sources and keywords.get("source") is None:
        raise DataError(
            Message("the fit's rows have sources, so the new ones need ", Keyword("source"))
        )
    if old.is_irregular:
        rows = gathering.Rows.irregular(table, None, data.calendar)
    else:
        steps = _rows(table, data)
        calendar = data.calendar.extended(int(steps.max()) + 1)
        rows = gathering.Rows.regular(table.index, calendar, len(data) + steps)
    check_size(len(rows.calendar), len(data.names), counting_gaps=True)
    values = np.full((len(table.values), len(data.names)), np.nan)
    values[:, columns] = table.values
    new = gathering.read(rows, values, data.names, keywords, old)
    if not new.are_counts:
        each = Observations(values, Calendar(rows.times), data.bounds, data.names, readings=old)
        _check_values(each, needs)
    added = np.arange(len(rows.calendar) - len(data))
    longer = gathering.gathered(data, rows.calendar, new)
    if len(added):
        longer = replace(longer, **_covariates(data, keywords.get("exog"), added))
    given = added if old.is_irregular else rows.places - len(data)
    return longer, _notices(data, longer, given, columns)


def _as_rows(y: Any, data: Observations) -> Any:
    """One value, or one row of a panel, as a table of one row. Anything else is left as it is."""
    if y is None or y is pd.NA or isinstance(y, np.generic) or getattr(y, "ndim", None) == 0:
        return np.reshape(y, 1)
    if np.isscalar(y) and not isinstance(y, str | bytes):
        return [y]
    if not data.is_panel:
        return y
    if isinstance(y, Mapping) and all(np.ndim(value) == 0 for value in y.values()):
        return pd.DataFrame([dict(y)])
    if isinstance(y, pd.Series) and y.name not in data.names and y.index.isin(data.names).any():
        return y.to_frame().T
    flat = isinstance(y, list | tuple | np.ndarray) and all(np.ndim(value) == 0 for value in y)
    return np.array([y], dtype=object) if flat else y


def _columns(table: Table, data: Observations) -> list[int]:
    """The fit's series for each column of the table."""
    if data.is_panel and _has_names(table.names, table.labelled, data.names):
        if unknown := [name for name in table.names if name not in data.names]:
            raise DataError(
                f"the fit has no series {quoted_list(unknown)}: it has {quoted_list(data.names)}; "
                "rename or drop those columns, or fit again to add a series"
            )
        return [data.names.index(name) for name in table.names]
    if len(table.names) != len(data.names):
        raise DataError(
            f"the new data has {counted(len(table.names), 'column')}, but the fit has "
            f"{len(data.names):,} series: give a row per time and a column per series"
        )
    return list(range(len(data.names)))


def _has_names(names: tuple[Hashable, ...], labelled: bool, known: tuple[Hashable, ...]) -> bool:
    """Whether columns go by name. Those that pandas merely numbered go by position."""
    numbered = names in ((None,), tuple(range(len(names))))
    return labelled and (not numbered or all(name in known for name in names))


def _rows(table: Table, data: Observations) -> NDArray[np.intp]:
    """How many times lie between the fit's last and each row of the table."""
    if table.index is None:
        if _repeats(table, data):
            raise DataError(
                f"the new data starts with the {len(data):,} times that the fit already has: "
                "give only the later ones"
            )
        return np.arange(len(table.values))
    check_distinct(table.index, "the new data")
    given, last = _comparable(table.index, data.index[-1:], data.calendar)
    if (early := given <= last[0]).any():
        raise DataError(
            f"the fit ends at {time_label(data.index[-1])}, and the new data has times that are "
            f"not later ({time_list(table.index[early])}): give only later ones, or fit again to "
            "revise the past"
        )
    horizon = len(given)
    while True:
        given, future = _comparable(table.index, data.calendar.future(horizon), data.calendar)
        if future[-1] >= given.max():
            break
        check_size(len(data) + horizon + 1, len(data.names), counting_gaps=True)
        horizon = min(2 * horizon, MAX_TIMES)
    rows = future.get_indexer(given)
    if (rows < 0).any():
        raise DataError(
            f"the new data has times that are off the fit's spacing "
            f"({time_list(table.index[rows < 0])}), which goes on with "
            f"{time_list(data.calendar.future(3))}: correct them, or give the values without dates"
        )
    return rows


def _repeats(table: Table, data: Observations) -> bool:
    """Whether undated values start with all of the fit's. A few counts may well recur by chance."""
    if data.trials is None:
        return np.array_equal(table.values[: len(data)], data.by_series, equal_nan=True)
    past = data.successes.reshape(len(data), -1)
    is_telling = len(np.unique(past)) > _FEW_COUNTS
    return is_telling and np.array_equal(table.values[: len(data)], past, equal_nan=True)


def _comparable(given: pd.Index, times: pd.Index, calendar: Calendar) -> tuple[pd.Index, pd.Index]:
    if given.dtype.kind == "i" and times.dtype.kind == "i":
        return given, times
    if not alignment.are_times(given, calendar):
        has, lacks = ("new data", "fit") if calendar.period is None else ("fit", "new data")
        raise DataError(
            f"the {has} has dates, but the {lacks} is indexed by whole numbers: index them alike, "
            "or give the new values as a list, to take the next times"
        )
    return alignment.comparable(given, times, "the new data")


def _values(
    data: Observations,
    values: NDArray[np.float64],
    trials: object,
    rows: NDArray[np.intp],
    times: pd.Index,
) -> dict[str, Any]:
    """The fields of the longer observations that hold the values and their trials."""
    if data.trials is None:
        if trials is not None:
            data.future_trials(trials, 1)  # Raises, as for a forecast.
        return {"original": np.concatenate([data.by_series, values])}
    past = data.trials.reshape(len(data), -1)
    later = past[:0] if data.later_trials is None else data.later_trials.reshape(-1, past.shape[1])
    if len(rows) == 1 and not (trials is None or np.isscalar(trials)):
        trials = _as_rows(trials, data)
    known = counts.for_update(trials, data.calendar, rows, data.names, past, later)
    shares = counts.proportions(values, known[: len(times)], times, data.names)
    added, later = np.split(np.nan_to_num(known), [len(times)])
    return {
        "original": np.concatenate([data.by_series, shares]),
        "trials": np.concatenate([past, added]),
        "later_trials": later,
    }


def _check_values(longer: Observations, needs: Requirements) -> None:
    try:
        check_values(longer, needs, bounds_given=True)
    except DataError as error:
        kept = ". An update keeps the model, units and bounds of its fit; to change them, fit again"
        raise DataError(Message(message_of(error), kept)) from None


def _covariates(data: Observations, exog: object, rows: NDArray[np.intp]) -> dict[str, Any]:
    """The fields of the longer observations that hold covariates."""
    if data.exog is None:
        if exog is not None:
            data.future_exog(exog, 1)  # Raises, as for a forecast.
        return {}
    later = data.exog[:0] if data.later_exog is None else data.later_exog
    coding, known = covariates.for_update(exog, data.calendar, rows, data.coding, data.exog, later)
    count = rows.max() + 1
    return {
        "exog": np.concatenate([data.exog, known[:count]]),
        "later_exog": known[count:],
        "exog_coding": data.exog_coding and coding,
    }


def _notices(
    data: Observations, longer: Observations, rows: NDArray[np.intp], columns: list[int]
) -> list[str]:
    notices = skipped_notices(longer.index[len(data) :], rows, "the new data")
    if lacking := [name for i, name in enumerate(data.names) if i not in columns]:
        notices.append(
            f"the new data lacks {quoted_list(lacking)}; absent series are treated as gaps "
            "(missing values)"
        )
    if data.bounds == PERCENT and len(longer) > len(data):
        highest = np.fmax.reduce(longer.original[len(data) :], axis=None)
        if 0 < highest <= 1 and np.fmin.reduce(data.original, axis=None) > max(1, 10 * highest):
            notices.append(
                "no new value is above 1, but they are read as percent, like the data of the fit; "
                "if they are proportions, multiply them by 100"
            )
    return notices
