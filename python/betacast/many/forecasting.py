"""`forecast_many`."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast._util.progress import Progress
from betacast.auto import Auto
from betacast.data.requirements import check_takes_covariates, check_takes_trials, checked_bounds
from betacast.data.times.calendar import checked_horizon
from betacast.errors import DataError, DataNotice, warn
from betacast.inference.request import checked_request
from betacast.many.groups import GroupedFrame
from betacast.many.job import Job
from betacast.many.long_frame import LongFrame
from betacast.many.results import Gathered, ManyForecasts
from betacast.many.workers import Workers
from betacast.models.base import Model, checked_model
from betacast.wording import quoted_list


def forecast_many(
    frame: Any,
    horizon: int,
    *,
    model: Model | None = None,
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    exog_cols: str | Iterable[str] | None = None,
    trials_col: str | None = None,
    group_col: str | None = None,
    executor: Any = None,
    bounds: tuple[float, float] | None = None,
    levels: float | Iterable[float] = (80, 95),
    draws: int = 1000,
    warmup: int | None = None,
    chains: int = 4,
    thin: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> ManyForecasts:
    """Fit and forecast each series of a long frame by itself, or each group of them jointly.

    A series' result depends only on the seed, its id and its own rows, wherever it is computed. In
    a group it depends on the group's name and rows in the same way. A series that cannot be
    forecast goes to `failures` and loses no other. The arguments not listed here are those of
    `Model.fit`.

    Args:
        frame: A pandas, polars or pyarrow table with a row per series and time.
        horizon: The number of times to forecast after each series' last row.
        model: The model of every series; by default `Auto()`.
        id_col: The column that names the series.
        time_col: The column of times.
        target_col: The column of values. Columns that no argument names are ignored, with a notice.
        exog_cols: The columns of covariates. A series' final rows with no value hold those of its
            forecast.
        trials_col: The column of trials, of which the values then count the successes. A series'
            final rows with no value hold the trials of its forecast.
        group_col: The column that names each series' group. A group is forecast jointly, as one
            task, from its last time on. With `Auto(totals=True)`, its total is forecast too, under
            the group's name. A series whose group is blank is forecast by itself.
        executor: A `concurrent.futures` executor or a Dask client. By default, local threads.
        bounds: The range of every series. Without it, each is read as percent or as proportions by
            its own values, and a `DataNotice` names the series if the readings differ.
        levels: The coverages of the intervals, in percent.
        threads: The number of local threads; by default one per core.

    Examples:
        >>> import betacast as bc
        >>> wide = bc.datasets.load("us_state_unemployment").loc["2017":]
        >>> long = wide.reset_index(names="ds").melt("ds", var_name="unique_id", value_name="y")
        >>> len(bc.forecast_many(long, 6, seed=1).table)
        24
    """
    model = checked_model("model", Auto() if model is None else model)
    horizon, levels = checked_horizon(horizon), arguments.interval_levels(levels)
    bounds = None if bounds is None else checked_bounds(bounds)
    request = checked_request(draws, warmup, chains, thin, seed, threads)
    if trials_col is not None:
        check_takes_trials(model.requirements(), bounds)
    covariates = [] if exog_cols is None else arguments.as_list(exog_cols)
    if covariates:
        check_takes_covariates(model.requirements(), "exog_cols")
    series = LongFrame(frame, id_col, time_col, target_col, trials_col, covariates, group_col)
    groups = None if group_col is None else GroupedFrame(series)
    ids, places = _places(series, groups, model)
    tasks = series if groups is None else groups
    gathered = Gathered(ids, time_col, horizon, levels)
    if series.ignored:
        notice = f"these columns are ignored: {quoted_list(series.ignored)}"
        warn(f"{notice}; name them in exog_cols if they are covariates, or drop them", DataNotice)

    if not model.requirements().concurrent:
        request = request._replace(threads=1)
    each = max(request.threads // len(tasks), 1) if executor is None else 1
    job = Job(model, horizon, bounds, levels, request._replace(threads=each))
    with (
        Progress(progress, "forecast_many", "series" if groups is None else "group") as bar,
        Workers(job, tasks, executor, request.threads) as workers,
    ):
        for done, (number, result) in enumerate(workers.results(), 1):
            own = places[number] if places else [number]
            results = result if isinstance(result, list) else [result] * len(own)
            for place, outcome in zip(own, results, strict=True):
                gathered.add(place, outcome)
            bar(done, len(tasks))

    forecasts = gathered.forecasts()
    if workers.mishap:
        warn(workers.mishap, UserWarning)
    if bounds is None:
        gathered.warn_of_mixed_units()
    gathered.warn_in_brief()
    return forecasts


def _places(
    series: LongFrame, groups: GroupedFrame | None, model: Model
) -> tuple[pd.Index, list[list[int]]]:
    """The ids of the series and then of the groups' totals, and each group's places among them."""
    needs = model.requirements()
    if needs.totals and (groups is None or getattr(model, "totals", None) is not True):
        raise ValueError(
            "forecast_many makes one total for each group: give group_col and Auto(totals=True), "
            "or use betacast.forecast for other totals"
        )
    if groups is None:
        return series.ids, []
    if not needs.panel:
        raise ValueError(f"{needs.model} takes one series: leave group_col out, or use Auto")
    names = [name for name in groups.names if name is not None and needs.totals]
    if clashes := [name for name in names if name in series.ids]:
        raise DataError(
            f"the group {quoted_list(clashes)} has the id of a series, which its total would "
            "take: rename one"
        )
    totals = {name: [len(series) + at] for at, name in enumerate(names)}
    pairs = zip(groups.names, groups.members, strict=True)
    ids = series.ids.append(pd.Index(names, tupleize_cols=False)) if names else series.ids
    return ids.rename(series.ids.name), [own + totals.get(name, []) for name, own in pairs]
