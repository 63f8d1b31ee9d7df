"""`forecast_many`."""

from collections.abc import Iterable
from typing import Any

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast._util.progress import Progress
from betacast.auto import Auto
from betacast.data.requirements import check_takes_covariates, check_takes_trials, checked_bounds
from betacast.data.times.calendar import checked_horizon
from betacast.errors import DataNotice, warn
from betacast.inference.request import checked_request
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
    """Fit and forecast each series of a long frame by itself.

    A series' result depends only on the seed, its id and its own rows, wherever it is computed. A
    series that cannot be forecast goes to `failures` and loses no other. The arguments not listed
    here are those of `Model.fit`.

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
    series = LongFrame(frame, id_col, time_col, target_col, trials_col, covariates)
    gathered = Gathered(series.ids, time_col, horizon, levels)
    if series.ignored:
        notice = f"these columns are ignored: {quoted_list(series.ignored)}"
        warn(f"{notice}; name them in exog_cols if they are covariates, or drop them", DataNotice)

    if not model.requirements().concurrent:
        request = request._replace(threads=1)
    each = max(request.threads // len(series), 1) if executor is None else 1
    job = Job(model, horizon, bounds, levels, request._replace(threads=each))
    with (
        Progress(progress, "forecast_many", "series") as bar,
        Workers(job, series, executor, request.threads) as workers,
    ):
        for done, (number, result) in enumerate(workers.results(), 1):
            gathered.add(number, result)
            bar(done, len(series))

    forecasts = gathered.forecasts()
    if workers.mishap:
        warn(workers.mishap, UserWarning)
    if bounds is None:
        gathered.warn_of_mixed_units()
    gathered.warn_in_brief()
    return forecasts
