"""Rolling-origin evaluation of forecasts."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast._util.notebook import ShownAsTables
from betacast._util.parallel import Threads, completed
from betacast._util.progress import Progress
from betacast.data import Observations, prepare
from betacast.data.keywords import DataKeywords, takes
from betacast.data.times.calendar import checked_horizon
from betacast.errors import ConvergenceWarning, DataError, Message, warn
from betacast.evaluation.folds import Folds, FoldScores
from betacast.evaluation.origins import check_units_were_known, training_data, training_lengths
from betacast.inference.request import checked_request
from betacast.models.base import Model, checked_model
from betacast.plots.backtest import plot_backtest
from betacast.wording import counted, time_label, time_list

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(ShownAsTables):
    """The scores of a model's past forecasts, in the units of the input.

    Columns that start with `naive_` are those of a no-change forecast.

    Attributes:
        table: A row per horizon: the number of `outcomes`, `crps_ratio` (the model's CRPS over the
            naive one), and the means `crps`, `log_score` (higher is better), `squared_error`,
            `coverage_80`, `width_80` and so on, and `pit`.
        details: A row per origin, series and horizon, with the outcome, its forecast and scores.
    """

    table: pd.DataFrame
    details: pd.DataFrame
    _model: Model
    _data: Observations
    _levels: tuple[float, ...]

    def __repr__(self) -> str:
        return "\n\n".join(
            f"{title}\n{block.reset_index().to_string(index=False, float_format='{:.4g}'.format)}"
            for title, block in self._tables().items()
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        return titled_tables(self._model, self.table, self.details)

    def plot(self) -> "Figure":
        """Plot the forecasts with their outcomes, CRPS and coverage by horizon, and the PIT."""
        return plot_backtest(self.table, self.details, self._data.to_pandas(), self._levels)


def titled_tables(
    model: Model, table: pd.DataFrame, details: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """A backtest's table in two titled parts that each fit a screen."""
    naive = [name for name in table if str(name).startswith("naive_")]
    title = f"{model!r} from {counted(details['origin'].nunique(), 'origin')}"
    return {
        title: table.drop(columns=naive),
        "Naive forecast": table[naive].rename(columns=lambda c: c.removeprefix("naive_")),
    }


@takes(DataKeywords)
def backtest(
    model: Model,
    y: Any,
    horizon: int,
    *,
    origins: int | Iterable[Any] | None = None,
    step: int = 1,
    levels: float | Iterable[float] = (80, 95),
    draws: int = 1000,
    warmup: int | None = None,
    chains: int = 4,
    thin: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
    **keywords: Unpack[DataKeywords],
) -> Backtest:
    """Fit the data up to each of several origins, forecast what followed, and score it.

    A forecast depends only on the seed, the data up to its origin and the covariates and trials of
    its times. The arguments not listed here are those of `Model.fit`.

    Args:
        model: The model, which is fitted afresh at each origin.
        y: The series, or a panel.
        horizon: The number of times to forecast from each origin.
        origins: How many, the last being `horizon` times before the last observation; or a list of
            times, each the last that its fit sees. By default up to 20, in the data's second half.
        step: The number of times between origins.
        levels: The coverages of the intervals, in percent.

    Warns:
        ConvergenceWarning: Once, if any of the fits is unreliable.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment")
        >>> result = bc.backtest(bc.LogitAR(2), y, horizon=4, origins=8, seed=1)
        >>> against_naive = result.table["crps_ratio"]

    References:
        Gneiting and Raftery (2007). Strictly proper scoring rules, prediction, and estimation.
        Journal of the American Statistical Association 102(477), 359-378.
    """
    needs = checked_model("model", model).requirements()
    horizon, levels = checked_horizon(horizon), arguments.interval_levels(levels)
    request = checked_request(draws, warmup, chains, thin, seed, threads)
    data = prepare(y, needs, **keywords)
    lengths = training_lengths(data, needs, horizon, origins, step)
    for length in lengths:
        past, _ = training_data(data, needs, length)
        if keywords.get("bounds") is None and needs.support == "unit" and not needs.shares:
            check_units_were_known(data, past)

    each = request._replace(threads=max(request.threads // len(lengths), 1))
    folds = Folds(model, data, horizon, levels, each)
    found: dict[int, FoldScores] = {}
    with Progress(progress, "backtest", "origin") as bar, Threads(request.threads) as pool:
        submit = partial(pool.submit, folds.run)
        for length, future in completed(submit, reversed(lengths), lambda: 2 * request.threads):
            found[length] = future.result()
            bar(len(found), len(lengths))

    details = _details([row for length in lengths for row in found[length].rows], data)
    if doubtful := [length for length in lengths if found[length].warnings]:
        times = data.index[np.array(doubtful) - 1]
        warn(
            Message(
                f"{needs.model}: the fits at {len(doubtful)} of {counted(len(lengths), 'origin')} "
                f"are unreliable ({time_list(times)}). At {time_label(times[0])}, ",
                found[doubtful[0]].warnings[0],
            ),
            ConvergenceWarning,
        )
    return Backtest(_by_horizon(details, levels), details, model, data, levels)


def _details(rows: list[dict[str, Any]], data: Observations) -> pd.DataFrame:
    """The rows as a frame, with labels in place of positions."""
    if not rows:
        raise DataError("only gaps follow the origins, so there is nothing to score: choose others")
    details = pd.DataFrame(rows)
    for name in ("origin", "time"):
        details[name] = data.index.take(details[name].to_numpy())
    if not data.is_panel:
        return details.drop(columns="series")
    return details.assign(series=data.series.take(details["series"].to_numpy()))


def _by_horizon(details: pd.DataFrame, levels: tuple[float, ...]) -> pd.DataFrame:
    terms = {}
    for who in ("", "naive_"):
        for name in ("crps", "log_score", "squared_error"):
            terms[who + name] = details[who + name]
        for level in levels:
            low, high = details[f"{who}lo_{level:g}"], details[f"{who}hi_{level:g}"]
            terms[f"{who}coverage_{level:g}"] = details["actual"].between(low, high)
            terms[f"{who}width_{level:g}"] = high - low
        terms[f"{who}pit"] = details[f"{who}pit"]
    groups = pd.DataFrame(terms).groupby(details["horizon"])
    table = groups.mean()
    table.insert(0, "outcomes", groups.size())
    table.insert(1, "crps_ratio", table["crps"] / table["naive_crps"])
    return table
