"""The one path by which data reaches every model."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from betacast.data import appending, composition, counts, covariates, gathering, percent
from betacast.data.keywords import DataKeywords
from betacast.data.limits import check_size
from betacast.data.observations import Observations
from betacast.data.requirements import (
    Requirements,
    check_amount,
    check_takes_covariates,
    check_takes_readings,
    check_takes_series_covariates,
    check_takes_trials,
    check_values,
    checked_bounds,
    constant_notices,
    newcomer_notices,
    takes_series_covariates,
)
from betacast.data.series_covariates import SeriesCovariates, mistaken_notices
from betacast.data.tables import Table, as_table
from betacast.data.times.calendar import Calendar
from betacast.data.times.spacing import arrange, skipped_notices
from betacast.errors import DataError, DataNotice, Keyword, Message, message_of, warn
from betacast.wording import quoted_list, time_list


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
        return appending.extended(after, y, needs, keywords)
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
    own = keywords.get("series_exog")
    if own is not None or (isinstance(y, Observations) and y.series_exog is not None):
        check_takes_series_covariates(needs, gathering.named(keywords))
    for name in gathering.named(keywords):
        check_takes_readings(needs, name)
    has_trials = trials is not None or (isinstance(y, Observations) and y.trials is not None)
    if has_trials:
        check_takes_trials(needs, None if trials is None else limits)
    if trials is not None:
        limits = (0.0, 1.0)
        if signed := percent.written_with_signs(y):
            fault = (
                f"{quoted_list(signed)} is in percent, so it is no count of successes: give its "
            )
            raise DataError(
                Message(
                    fault, "denominators as ", Keyword("sample_size"), ", not ", Keyword("trials")
                )
            )

    notices: list[str] = []
    if isinstance(y, Observations):
        check_amount(y.original, y.names, needs)
        data, rows = y, None
    elif gathering.named(keywords):
        return _prepare_readings(y, needs, limits, keywords)
    else:
        table = as_table(y, booleans=has_trials)
        check_amount(table.values, table.names, needs)
        table, calendar, rows, notices = _arranged(table)
        values = table.values
        if rows is not None:
            values = np.full((len(calendar), len(table.names)), np.nan)
            values[rows] = table.values
        data = Observations(values, calendar, limits, table.names)
        if needs.shares:
            data, found = composition.as_shares(data)
            limits, notices = data.bounds, notices + found
            check_amount(data.original, data.names, needs)

    last_value = int(np.flatnonzero(~np.isnan(data.by_series).all(axis=1)).max(initial=0))
    if trials is not None:
        data = _as_proportions(data, counts.for_fit(trials, data.calendar, rows, data.names))
        check_amount(data.original, data.names, needs)

    if not has_trials:
        data, found = _within_bounds(y, data, needs, limits)
        notices += found
        if needs.constant and not isinstance(y, Observations):
            notices += constant_notices(data, needs)
    if not isinstance(y, Observations):
        notices += newcomer_notices(data, needs)

    if ends_with_future:
        data = data.head(last_value + 1)
    data, notices = _with_exog(data, exog, rows, notices)
    return data if own is None else _with_series_exog(data, own, rows), notices


def _prepare_readings(
    y: object, needs: Requirements, limits: tuple[float, float] | None, keywords: DataKeywords
) -> tuple[Observations, list[str]]:
    """The same steps for rows that are irregular, or have sample sizes or sources."""
    table = as_table(y, booleans=keywords.get("trials") is not None)
    notices: list[str] = []
    check_amount(table.values, table.names, needs)
    if (freq := keywords.get("freq")) is not None:
        rows, places = gathering.Rows.irregular(table, freq), None
        check_size(len(rows.calendar), len(table.names), counting_gaps=True)
    else:
        table, calendar, places, notices = _arranged(table)
        every = np.arange(len(calendar)) if places is None else places
        rows = gathering.Rows.regular(table.index, calendar, every)
    readings = gathering.read(rows, table.values, table.names, keywords)
    data = Observations(table.values, Calendar(rows.times), limits, table.names)
    if not readings.are_counts:
        # Each row is checked by itself, since a mean could hide one that is out of bounds.
        checked, found = _within_bounds(y, replace(data, readings=readings), needs, limits)
        data, notices = replace(data, bounds=checked.bounds), notices + found
    data = gathering.gathered(data, rows.calendar, readings)
    try:
        check_amount(data.original, data.names, needs)
    except DataError as error:
        once = Message(". The rows of a period count as one, so try a finer ", Keyword("freq"))
        raise DataError(Message(message_of(error), "" if freq is None else once)) from None
    if not readings.has_sizes:
        notices += constant_notices(data, needs)
    return _with_exog(data, keywords.get("exog"), places, notices)


def _arranged(table: Table) -> tuple[Table, Calendar, NDArray[np.int64] | None, list[str]]:
    """The table, its calendar, where its rows go there, and the notices.

    Rows that hold no value, such as a logger's events, are left out if they break the spacing.
    """
    notices = []
    try:
        calendar, rows = arrange(table.index, *table.values.shape)
    except DataError:
        is_blank = np.asarray(np.isnan(table.values).all(axis=1))
        if table.index is None or not is_blank.any():
            raise
        given, table = (
            table.index,
            replace(table, values=table.values[~is_blank], index=table.index[~is_blank]),
        )
        calendar, rows = arrange(table.index, *table.values.shape)
        dropped = given[is_blank & ~given.isin(calendar.index)].dropna()
        if len(dropped):
            notices.append(
                f"rows without a value that are off the spacing are left out ({time_list(dropped)})"
            )
    if rows is not None:
        notices += skipped_notices(calendar.index, rows, "the data")
    return table, calendar, rows, notices


def _within_bounds(
    y: object, data: Observations, needs: Requirements, limits: tuple[float, float] | None
) -> tuple[Observations, list[str]]:
    """The data with the bounds that were given, or else those that `y` implies, and checked."""
    bounds = limits
    notices: list[str] = []
    if limits is None and needs.support == "unit":
        bounds, notices = percent.implied_bounds(y, data.by_series, data.names)
    if bounds != data.bounds:
        data = replace(data, bounds=bounds)
    check_values(data, needs, bounds_given=limits is not None)
    return data, notices


def _with_exog(
    data: Observations, exog: object, rows: NDArray[np.int64] | None, notices: list[str]
) -> tuple[Observations, list[str]]:
    if exog is None:
        return data, notices
    coding, columns = covariates.for_fit(exog, data.calendar, rows)
    found = coding.notices(columns[: len(data)]) + mistaken_notices(coding.names, data.names)
    return data.with_covariates(coding, columns), notices + found


def _with_series_exog(
    data: Observations, given: object, rows: NDArray[np.int64] | None
) -> Observations:
    own = SeriesCovariates.for_fit(given, data.calendar, rows, data.names)
    if twice := [name for name in own.names if name in data.coding.names]:
        raise DataError(f"{quoted_list(twice)} is in both exog and series_exog: rename one of them")
    return replace(data, series_exog=own)


def prepare_for_each(
    y: object, needs: Mapping[Hashable, Requirements], **keywords: Unpack[DataKeywords]
) -> dict[Hashable, Observations]:
    """The data for several labelled models, with each notice given once.

    Covariates go to the models that take them, provided that some do.
    """
    data, notices = {}, []
    own: dict[Hashable, Any] = {label: dict(keywords) for label in needs}
    for keyword, kind, takers in (
        ("exog", "covariates", [label for label, each in needs.items() if each.exog]),
        ("series_exog", "series_exog", [k for k, v in needs.items() if takes_series_covariates(v)]),
    ):
        spared = [label for label in needs if label not in takers]
        if keywords.get(keyword) is not None and takers and spared:
            notices.append(f"these models take no {kind}, and get none: {quoted_list(spared)}")
            own |= {label: own[label] | {keyword: None} for label in spared}
    for label, each in needs.items():
        data[label], found = prepare_quietly(y, each, **own[label])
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
