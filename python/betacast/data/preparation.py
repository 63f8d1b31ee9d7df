"""The one path by which data reaches every model."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from betacast.data import appending, composition, counts, covariates, percent
from betacast.data.keywords import DataKeywords
from betacast.data.observations import Observations
from betacast.data.requirements import (
    Requirements,
    check_amount,
    check_takes_covariates,
    check_takes_trials,
    check_values,
    checked_bounds,
    constant_notices,
)
from betacast.data.tables import as_table
from betacast.data.times.spacing import arrange, skipped_notices
from betacast.errors import DataError, DataNotice, Keyword, Message, warn
from betacast.wording import quoted_list


def prepare(
    y: object,
    needs: Requirements,
    after: Observations | None = None,
    **keywords: Unpack[DataKeywords],
) -> Observations:
    """Turn a list, array, series or frame into observations that meet a model's requirements.

    Dates are sorted, and absent periods become gaps. Without `bounds`, a rate that lies mostly
    above 1 is read as percent. Gaps so made and percent come with a `DataNotice`; whatever cannot
    be used raises a `DataError`. Observations that are already prepared are only checked.
    With `trials`, `y` counts successes, and the observations are their proportions.

    To come `after` earlier observations, `y` is read in their units, and the result holds both.
    """
    data, notices = prepare_quietly(y, needs, after, **keywords)
    for notice in notices:
        warn(notice, DataNotice)
    return data


def prepare_quietly(
    y: object,
    needs: Requirements,
    after: Observations | None = None,
    *,
    ends_with_future: bool = False,
    **keywords: Unpack[DataKeywords],
) -> tuple[Observations, list[str]]:
    """`prepare`, with the notices returned instead of issued.

    If `y` `ends_with_future`, the times after its last value are no gaps: they only carry the
    covariates, which must then have dates, and the trials of a forecast.
    """
    exog, trials, bounds = (keywords.get(name) for name in ("exog", "trials", "bounds"))
    if after is not None:
        return appending.extended(after, y, needs, exog=exog, trials=trials)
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
            notices += skipped_notices(calendar.index, rows, "the data")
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
        limits, found = percent.implied_bounds(y, data.by_series, data.names)
        notices += found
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


def prepare_for_each(
    y: object, needs: Mapping[Hashable, Requirements], **keywords: Unpack[DataKeywords]
) -> dict[Hashable, Observations]:
    """The data for several labelled models, with each notice given once.

    Covariates go to the models that take them, provided that some do.
    """
    without = [label for label, each in needs.items() if not each.exog]
    spared = without if keywords.get("exog") is not None and len(without) < len(needs) else []
    data, notices = {}, []
    if spared:
        notices.append(f"these models take no covariates, and get none: {quoted_list(spared)}")
    for label, each in needs.items():
        own: DataKeywords = {**keywords, "exog": None} if label in spared else keywords
        data[label], found = prepare_quietly(y, each, **own)
        notices += found
    for notice in dict.fromkeys(notices):
        warn(notice, DataNotice)
    return data


def _as_proportions(successes: Observations, trials: NDArray[np.float64]) -> Observations:
    past, later = np.split(trials, [len(successes)])
    shares = counts.proportions(successes.by_series, past, successes.index, successes.names)
    if np.isnan(shares).all():
        raise DataError("every count has zero trials, so nothing was observed: check the trials")
    return replace(
        successes, original=shares, trials=np.nan_to_num(past), later_trials=np.nan_to_num(later)
    )
