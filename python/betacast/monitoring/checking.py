"""Checking new rows one after another."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from betacast._util import arguments
from betacast._util.progress import Progress
from betacast.data import Future, Observations
from betacast.data.counts import observed_proportions
from betacast.errors import DataError, Keyword, Message
from betacast.inference.capabilities import Delegates, PredictsNext
from betacast.inference.problem import Floats, Predictor
from betacast.inference.request import Request
from betacast.monitoring.mixtures import Mixtures
from betacast.monitoring.verdicts import Verdicts, by_rank

_FEWEST_FALSE_ALARMS = 1e-6
# A simulated check has about this many paths beyond its limits, if memory allows.
_PATHS_BEYOND = 100
_SERIES_AT_ONCE = 128
_MOST_VALUES = 20_000_000


def checked_false_alarms(given: object) -> float:
    """The `false_alarms` argument."""
    rate = arguments.finite("false_alarms", given)
    if not _FEWEST_FALSE_ALARMS <= rate <= 0.5:
        rule = f" is a share of the values, from 0.000001 to 0.5, such as 0.01; got {given}"
        raise ValueError(Message(Keyword("false_alarms"), rule))
    return rate


def check(predictor: Predictor, data: Observations, false_alarms: float, seed: int) -> pd.DataFrame:
    """The table of `Fit.check`, for the times that `data` has beyond the predictor's."""
    first = len(predictor.data)
    if not np.array_equal(data.original[:first], predictor.data.original, equal_nan=True):
        raise DataError(
            "some of the new rows belong to periods that the fit already has, and only later "
            "periods can be checked: update the fit with those rows first"
        )
    monitors = list(predictor.monitors() if isinstance(predictor, Delegates) else [predictor])
    values = data.by_series[first:]
    found = np.full((len(Verdicts._fields), *values.shape), np.nan)
    for row in np.flatnonzero(~np.isnan(values).all(axis=1)).tolist():
        past, stream = data.head(first + row), arguments.derived_seed(seed, f"row {row}")
        if row:
            monitors = _updated(monitors, past, stream)
        future = Future.after(past, 1, 1)
        found[:, row] = _judged(monitors, data, future, first + row, false_alarms, stream)
    series, rows = np.nonzero(~np.isnan(values.T))
    index = data.index[first + rows]
    if data.is_panel:
        index = pd.MultiIndex.from_arrays(
            [data.series[series], index], names=["series", index.name]
        )
    value, (expected, low, high, p) = values[rows, series], found[:, rows, series]
    # The limits were sought only so closely, and must not contradict the probability.
    alarm, is_low = p <= false_alarms, value < expected
    low = np.where(alarm & is_low, np.maximum(low, np.nextafter(value, np.inf)), low)
    high = np.where(alarm & ~is_low, np.minimum(high, np.nextafter(value, -np.inf)), high)
    low, high = np.where(alarm, [low, high], [np.minimum(low, value), np.maximum(high, value)])
    columns = {"value": value, "expected": expected, "lo": low, "hi": high, "p": p, "alarm": alarm}
    return pd.DataFrame(columns, index)


def _updated(monitors: Sequence[Predictor], past: Observations, seed: int) -> list[Predictor]:
    updated = []
    for at, each in enumerate(monitors):
        chains, draws = each.run.shape
        request = Request(draws, None, chains, None, seed ^ each.run.seed, 1)
        is_whole = len(monitors) == 1 and each.data.exog_names == past.exog_names
        data = past if is_whole else past.column(at)
        updated.append(each.updated(data, request, Progress(False, "")))
    return updated


def _judged(
    monitors: Sequence[Predictor],
    data: Observations,
    future: Future,
    row: int,
    false_alarms: float,
    seed: int,
) -> Floats:
    """The fields of `Verdicts` `(field, series)` for one row, in the units of the input."""
    values = data.by_series[row]
    if len(monitors) < len(values):
        return np.array(_simulated(monitors[0], future, values, false_alarms, seed))
    found, predictions = np.full((len(Verdicts._fields), len(values)), np.nan), {}
    for at in np.flatnonzero(~np.isnan(values)).tolist():
        each, own = monitors[at], future.column(at)
        if isinstance(each, PredictsNext) and (prediction := each.next_value(own)) is not None:
            predictions[at] = prediction
        else:
            found[:, [at]] = _simulated(each, own, values[[at]], false_alarms, seed ^ each.run.seed)
    # Mixtures are padded to the largest among them, so those of like size go together.
    by_size = sorted(predictions, key=lambda at: len(predictions[at].weights))
    for start in range(0, len(by_size), _SERIES_AT_ONCE):
        columns = by_size[start : start + _SERIES_AT_ONCE]
        mixtures = Mixtures.of([predictions[at] for at in columns])
        rates = data.values.reshape(len(data), -1)[row, columns]
        if future.trials is None:
            verdicts = mixtures.of_rates(rates, false_alarms)
        else:
            verdicts = mixtures.of_counts(rates, future.trials.ravel()[columns], false_alarms)
        found[:, columns] = [*map(data.to_units, verdicts[:-1]), verdicts.p]
    return found


def _simulated(
    predictor: Predictor, future: Future, values: Floats, false_alarms: float, seed: int
) -> Verdicts:
    """For a predictor of one series or of all, by its paths."""
    data = predictor.data
    bounds, seen = data.bounds or (-np.inf, np.inf), data.original[~np.isnan(data.original)]
    if isinstance(predictor, PredictsNext):
        # A flat forecast claims too much: only the values so far say how rare a new one is.
        samples = np.repeat(seen, 2)[:, None]
        return by_rank(np.vstack([samples, samples[:1]]), values, false_alarms, bounds)
    count = min(math.ceil(_PATHS_BEYOND / false_alarms), _MOST_VALUES // len(values))
    if count * false_alarms < 2:
        fault = f" is too small to be simulated for so many series: give {2 / count:.1g} or more"
        raise ValueError(Message(Keyword("false_alarms"), fault))
    paths = predictor.paths(future, seed, max(count, predictor.run.paths))
    if future.trials is not None and not predictor.includes_trial_noise:
        paths = observed_proportions(paths, future.trials, predictor.run.seed_for("trials", seed))
    return by_rank(paths.reshape(len(paths), -1), values, false_alarms, bounds)
