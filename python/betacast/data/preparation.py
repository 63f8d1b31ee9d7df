"""The one path by which data reaches every model."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from betacast.data import composition, counts, covariates, percent
from betacast.data.observations import Observations
from betacast.data.requirements import (
    PERCENT,
    Requirements,
    check_amount,
    check_takes_covariates,
    check_takes_trials,
    check_values,
    checked_bounds,
    constant_notices,
    default_bounds,
)
from betacast.data.tables import as_table
from betacast.data.times.spacing import arrange
from betacast.errors import DataError, DataNotice, Keyword, Message, warn
from betacast.wording import counted, quoted_list, time_list


def prepare(
    y: object,
    needs: Requirements,
    *,
    exog: object = None,
    trials: object = None,
    bounds: object = None,
) -> Observations:
    """Turn a list, array, series or frame into observations that meet a model's requirements.

    Dates are sorted, and absent periods become gaps. Without `bounds`, a rate that lies mostly
    above 1 is read as percent. Gaps so made and percent come with a `DataNotice`; whatever cannot
    be used raises a `DataError`. Observations that are already prepared are only checked.
    With `trials`, `y` counts successes, and the observations are their proportions.
    """
    data, notices = prepare_quietly(y, needs, exog=exog, trials=trials, bounds=bounds)
    for notice in notices:
        warn(notice, DataNotice)
    return data


def prepare_quietly(
    y: object,
    needs: Requirements,
    *,
    exog: object = None,
    trials: object = None,
    bounds: object = None,
    ends_with_future: bool = False,
) -> tuple[Observations, list[str]]:
    """`prepare`, with the notices returned instead of issued.

    If `y` `ends_with_future`, the times after its last value are no gaps: they only carry the
    covariates, which must then have dates, and the trials of a forecast.
    """
    limits = None if bounds is None else checked_bounds(bounds)
    if limits is not None and needs.shares:
        fault = "the units of shares follow from the sum of each row: leave "
        raise DataError(Message(fault, Keyword("bounds"), " out"))
    if limits is None and isinstance(y, Observations):
        limits = y.bounds
    if limits is not None and needs.support in ("positive", "count"):
        kind = "counts" if needs.support == "count" else "positive values"
        fault = f"{needs.model} models {kind} and takes no bounds"
        raise DataError(Message(fault, ": leave ", Keyword("bounds"), " out"))
    if exog is not None or (isinstance(y, Observations) and y.exog is not None):
        check_takes_covariates(needs, "exog")
    has_trials = trials is not None or (isinstance(y, Observations) and y.trials is not None)
    if has_trials:
        check_takes_trials(needs, limits)
        limits = (0.0, 1.0)

    notices = []
    if isinstance(y, Observations):
        check_amount(y.original, y.names, needs)
        data, rows = y, None
    else:
        table = as_table(y, booleans=has_trials)
        check_amount(table.values, table.names, needs)
        calendar, rows = arrange(table.index, *table.values.shape)
        values = table.values
        if rows is not None:
            values = np.full((len(calendar), len(table.names)), np.nan)
            values[rows] = table.values
            if len(calendar) > len(rows):
                absent = calendar.index.delete(rows)
                notices.append(
                    f"the data skips {counted(len(absent), 'period')} ({time_list(absent)}); "
                    "absent periods are treated as gaps (missing values)"
                )
        data = Observations(values, calendar, limits, table.names)
        if needs.shares:
            data, found = composition.as_shares(data)
            limits, notices = data.bounds, notices + found
            check_amount(data.original, data.names, needs)

    last_value = int(np.flatnonzero(~np.isnan(data.by_series).all(axis=1))[-1])
    if trials is not None:
        data = _as_proportions(data, counts.for_fit(trials, data.calendar, rows, data.names))
        check_amount(data.original, data.names, needs)

    bounds_given = limits is not None
    if not bounds_given and needs.support == "unit":
        limits = default_bounds(data.original)
        if limits == PERCENT:
            notices += _percent_notices(data, is_signed=percent.is_all_signed(y))
        elif percent.is_marked(y):
            limits = PERCENT
            notices.append("the file had percent signs, so the values and results are in percent")
    if limits != data.bounds:
        data = replace(data, bounds=limits)
    if not has_trials:
        check_values(data, needs, bounds_given=bounds_given)
        if needs.constant and not isinstance(y, Observations):
            notices += constant_notices(data)

    if ends_with_future:
        data = data.head(last_value + 1)
    if exog is not None:
        data = data.with_covariates(*covariates.for_fit(exog, data.calendar, rows))
        notices += data.coding.notices()
    return data, notices


def _as_proportions(successes: Observations, trials: NDArray[np.float64]) -> Observations:
    past, later = np.split(trials, [len(successes)])
    shares = counts.proportions(successes.by_series, past, successes.index, successes.names)
    if np.isnan(shares).all():
        raise DataError("every count has zero trials, so nothing was observed: check the trials")
    return replace(
        successes, original=shares, trials=np.nan_to_num(past), later_trials=np.nan_to_num(later)
    )


def _percent_notices(data: Observations, *, is_signed: bool) -> list[str]:
    notice = Message(
        "the values lie mostly above 1, so they are read as percent and results are in percent; "
        "give ",
        Keyword("bounds", (0, 100)),
        " to confirm this, or other bounds to change it",
    )
    if data.is_panel:
        small = [data.names[i] for i in np.flatnonzero(np.fmax.reduce(data.original) <= 1)]
        if small:
            return [
                Message(notice, f". That includes {quoted_list(small)}, where no value is above 1")
            ]
    return [] if is_signed else [notice]
