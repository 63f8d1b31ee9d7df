"""What a model accepts, and the checks of values against it."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from betacast.data.observations import Observations
from betacast.errors import DataError, Keyword, Message, Remedy
from betacast.wording import counted, listing, place, quoted, quoted_list

PERCENT = (0.0, 100.0)

# Sums of squares of anything smaller stay finite.
_LARGEST_VALUE = 1e100
_LARGEST_COUNT = 2.0**53


@dataclass(frozen=True)
class Requirements:
    """What a model accepts."""

    model: str
    """Its name, for messages."""
    support: Literal["unit", "real", "positive", "count"] = "unit"
    min_observed: int = 3
    """The fewest non-missing values; for a panel, in the longest series."""
    boundary: bool = False
    """Whether it takes values exactly on a bound."""
    panel: bool = False
    """Whether it takes a frame with a column per series."""
    exog: bool = False
    """Whether it takes covariates."""
    constant: bool = False
    """Whether it takes a series that never varies."""
    trials: bool = False
    """Whether it takes counts of successes with their trials."""
    readings: bool = False
    """Whether it takes rows at any times, with sample sizes and sources."""
    shares: bool = False
    """Whether the columns are the parts of a whole, and are made to sum to it."""
    newcomers: bool = False
    """Whether a panel may have series with too little in them to be forecast by themselves."""
    totals: bool = False
    """Whether it also forecasts totals, which need all their members."""
    concurrent: bool = True
    """Whether several fits may run at once on threads. A user's own function may not allow it."""


def checked_bounds(bounds: Any) -> tuple[float, float]:
    """The `bounds` argument as two floats."""
    problem = Message(
        Keyword("bounds"),
        " must be two finite numbers, the lower first, such as ",
        Keyword("bounds", (0, 100)),
    )
    try:
        low, high = bounds
        numeric = all(
            isinstance(b, int | Real | Decimal) and not isinstance(b, bool) for b in (low, high)
        )
        low, high = float(low), float(high)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(Message(problem, f"; got {quoted(bounds)}")) from None
    if not (numeric and math.isfinite(high - low) and math.nextafter(low, math.inf) < high):
        raise ValueError(Message(problem, f"; got {quoted(bounds)}"))
    return low, high


def default_bounds(values: NDArray[np.float64]) -> tuple[float, float]:
    """Percent if most of the values are above 1, else proportions. Zeros do not count."""
    above = np.count_nonzero(values > 1)
    return PERCENT if above and 2 * above > np.count_nonzero(np.abs(values) > 0) else (0.0, 1.0)


def check_takes_covariates(needs: Requirements, argument: str) -> None:
    """Refuse covariates, given as this argument, if the model takes none."""
    if not needs.exog:
        fault = f"{needs.model} takes no covariates: leave "
        raise DataError(Message(fault, Keyword(argument), " out, or ", Remedy.USE_FLEXIBLE_MODEL))


def check_takes_readings(needs: Requirements, argument: str) -> None:
    """Refuse irregular rows, sample sizes or sources, given as this argument, if it takes none."""
    if not needs.readings:
        fault = f"{needs.model} takes one plain value for each time: leave "
        raise DataError(Message(fault, Keyword(argument), " out, or use Auto or RobustDLM"))


def takes_series_covariates(needs: Requirements) -> bool:
    """Whether a model takes covariates that differ between the series of a panel."""
    return needs.exog and needs.panel and not needs.shares


def check_takes_series_covariates(needs: Requirements, of_readings: Iterable[str]) -> None:
    """Refuse such covariates if the model takes none, or beside these keywords of readings."""
    keyword = Keyword("series_exog")
    if not takes_series_covariates(needs):
        remedy = ". DynamicBeta and Auto take them, and one series' covariates go in exog"
        raise DataError(Message(f"{needs.model} takes no ", keyword, remedy))
    for name in of_readings:
        remedy = ": fit each series by itself, with its covariates as exog"
        raise DataError(Message(keyword, " cannot be used with ", Keyword(name), remedy))


def check_takes_trials(needs: Requirements, bounds: tuple[float, float] | None) -> None:
    """Check that counts with trials suit the model, and the bounds if any were given."""
    if not needs.trials:
        fault = f"{needs.model} takes no trials: "
        remedy = ", or give it the proportions and leave "
        raise DataError(
            Message(fault, Remedy.USE_MODEL_OF_COUNTS, remedy, Keyword("trials"), " out")
        )
    if bounds not in (None, (0, 1)):
        fault = "the results for counts with trials are proportions, from 0 to 1: leave "
        raise DataError(Message(fault, Keyword("bounds"), " out"))


def check_amount(
    values: NDArray[np.float64], names: tuple[Hashable, ...], needs: Requirements
) -> None:
    """Check the number of series, and of observed values in them."""
    if values.size == 0:
        raise DataError(f"the data is empty: {needs.model} needs {_least(needs)}")
    if len(names) > 1 and not needs.panel:
        raise DataError(
            Message(
                f"{needs.model} takes one series, but the data has {len(names):,} columns "
                f"({quoted_list(names)}): ",
                Remedy.CHOOSE_ONE_SERIES,
            )
        )
    observed = (~np.isnan(values)).reshape(len(values), -1).sum(axis=0)
    longest = int(observed.max())
    if longest == 0 and needs.min_observed:
        raise DataError(f"all the values are missing: {needs.model} needs {_least(needs)}")
    if not (observed.all() or needs.newcomers):
        empty = quoted_list(names[i] for i in np.flatnonzero(observed == 0))
        raise DataError(f"all the values are missing in {empty}: drop such columns")
    if longest < needs.min_observed:
        subject = "the longest series" if len(names) > 1 else "the series"
        raise DataError(
            f"{subject} is too short: it has {counted(longest, 'observed value')}, and "
            f"{needs.model} needs {_least(needs)}; give more data, or choose a simpler model"
        )


def check_values(data: Observations, needs: Requirements, *, bounds_given: bool) -> None:
    """Check that the values lie in the model's support, and that they vary."""
    values = data.original
    lowest, highest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if math.isinf(lowest) or math.isinf(highest):
        refuse_values(
            data, np.isinf(values), "infinite", "correct them, or set them to NaN as missing"
        )
    if data.bounds is not None:
        low, high = data.bounds
        if lowest < low or highest > high:
            _refuse_outside(data, needs, low, high, bounds_given=bounds_given)
        if lowest == low or highest == high:
            _check_boundary(data, low, high, needs)
    elif max(-lowest, highest) > _LARGEST_VALUE:
        huge = np.abs(values) > _LARGEST_VALUE
        refuse_values(data, huge, f"beyond {_LARGEST_VALUE:g} in size", "rescale the series")
    elif needs.support == "positive":
        remedy = f"{needs.model} takes positive values; correct them, or choose another model"
        refuse_values(data, values <= 0, "not positive", remedy)
    elif needs.support == "count":
        wrong = (values < 0) | (values > np.floor(values)) | (values > _LARGEST_COUNT)
        remedy = f"{needs.model} takes counts (0, 1, 2, ...); correct them, or choose another model"
        refuse_values(data, wrong, "negative, fractional or too large to count", remedy)
    if needs.constant:
        return
    if data.is_panel:
        _check_columns_vary(data, needs)
    elif lowest == highest:
        raise DataError(
            f"the series is constant (every value is {lowest:.10g}), so there is no variation "
            "to model: check the column, or give a longer stretch of it"
        )


def constant_columns(data: Observations) -> NDArray[np.bool_]:
    """Which series never vary."""
    return np.asarray(np.fmin.reduce(data.by_series) == np.fmax.reduce(data.by_series))


def newcomer_notices(data: Observations, needs: Requirements) -> list[str]:
    """For a model that takes newcomers, a notice of any."""
    if not (is_new := _newcomers(data, needs)).any():
        return []
    return [
        f"{_subject(data, is_new)} fewer than {needs.min_observed} values, or only zeros and ones: "
        "such a series gets no model of its own, and is forecast to be like the others"
    ]


def _newcomers(data: Observations, needs: Requirements) -> NDArray[np.bool_]:
    values = data.values.reshape(len(data), -1)
    is_binary = ~((values > 0) & (values < 1)).any(axis=0) & ~constant_columns(data)
    is_short = np.isfinite(values).sum(axis=0) < needs.min_observed
    return np.asarray((is_short | (is_binary & (data.trials is None))) & needs.newcomers)


def constant_notices(data: Observations, needs: Requirements) -> list[str]:
    """For a model that takes constant series, a notice of any."""
    if not (constant := constant_columns(data) & ~_newcomers(data, needs)).any():
        return []
    return [f"{_subject(data, constant)} a constant value, so the forecast is flat at that value"]


def _least(needs: Requirements) -> str:
    return f"at least {counted(needs.min_observed, 'observed value')}"


def refuse_values(data: Observations, wrong: NDArray[np.bool_], fault: str, remedy: str) -> None:
    """Raise an error that names the values marked as wrong, if there are any."""
    cells = np.flatnonzero(wrong)
    if not len(cells):
        return

    def describe(cell: int) -> str:
        row, column = divmod(cell, len(data.names))
        series = f" in {quoted(data.names[column])}" if data.is_panel else ""
        number = repr(float(data.original.flat[cell])).removesuffix(".0")
        return f"{number} at {place(data.index, row)}{series}"

    where = listing((describe(int(cell)) for cell in cells), len(cells))
    verb = "is" if len(cells) == 1 else "are"
    raise DataError(Message(f"{counted(len(cells), 'value')} {verb} {fault} ({where}): ", remedy))


def _refuse_outside(
    data: Observations, needs: Requirements, low: float, high: float, *, bounds_given: bool
) -> None:
    values = data.original
    fault = f"outside the bounds {low:.10g} to {high:.10g}"
    remedy: str = Message(
        "correct them, or give the range of the series as ", Keyword("bounds", ("low", "high"))
    )
    if bounds_given:
        remedy = "correct them, or widen the bounds"
    elif (low, high) == PERCENT:
        fault += " of a series in percent"
    elif not ((values < 0) | (values > 100)).any():
        fault = "above 1, outside the bounds of a proportion"
        remedy = Message(
            "correct them, or give ",
            Keyword("bounds", (0, 100)),
            " if the whole series is in percent",
        )
    if data.is_panel:
        remedy = Message(remedy, "; or ", Remedy.DROP_OTHER_COLUMNS)
    above = values[values > high]
    if needs.trials and not bounds_given and len(above) > 1 and (above == np.rint(above)).all():
        remedy = Message(
            remedy, ". If they are counts, give their denominators as ", Keyword("trials")
        )
    refuse_values(data, (values < low) | (values > high), fault, remedy)


def _check_boundary(data: Observations, low: float, high: float, needs: Requirements) -> None:
    values = data.original
    inside = ((values > low) & (values < high)).reshape(len(values), -1).any(axis=0)
    binary = ~inside & ~constant_columns(data) & _long_enough_to_judge(data, needs)
    are_spared = needs.newcomers and (inside.any() or not needs.min_observed)
    if binary.any() and not (are_spared or (data.readings and data.readings.has_sizes)):
        raise DataError(
            f"{_subject(data, binary)} only zeros and ones (values on the bounds {low:.10g} and "
            f"{high:.10g}), with no rate between them: aggregate the outcomes into shares per "
            "period, or give trials=1 to a model that takes trials"
        )
    if not needs.boundary and not (constant_columns(data) & ~inside).all():
        refuse_values(
            data,
            (values == low) | (values == high),
            f"exactly on a bound, {low:.10g} or {high:.10g}",
            Message(
                f"{needs.model} takes only values strictly between the bounds; ",
                Remedy.USE_FLEXIBLE_MODEL,
            ),
        )


def _check_columns_vary(data: Observations, needs: Requirements) -> None:
    constant = constant_columns(data) & _long_enough_to_judge(data, needs)
    if constant.any():
        raise DataError(
            f"{_subject(data, constant)} a constant value, so there is no variation to model: "
            "drop such columns"
        )


def _long_enough_to_judge(data: Observations, needs: Requirements) -> NDArray[np.bool_]:
    """A series that has only just joined a panel need not vary yet."""
    observed = (~np.isnan(data.by_series)).sum(axis=0)
    return np.asarray(observed >= min(max(needs.min_observed, 3), observed.max()))


def _subject(data: Observations, columns: NDArray[np.bool_]) -> str:
    if not data.is_panel:
        return "the series has"
    names = [data.names[i] for i in np.flatnonzero(columns)]
    return f"the series {quoted_list(names)} {'has' if len(names) == 1 else 'have'}"
