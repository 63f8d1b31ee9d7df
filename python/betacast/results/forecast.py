"""A predictive distribution, as simulated paths."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast._util.bands import as_text, band_columns, mean_path, quantiles
from betacast._util.immutable import Immutable
from betacast._util.notebook import ShownAsTables
from betacast.data import Observations
from betacast.data.counts import observed_proportions
from betacast.data.limits import MAX_TIMES
from betacast.data.times.calendar import checked_horizon
from betacast.inference.problem import Explainer, Posterior
from betacast.plots.series import plot_fan

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Forecast(Immutable, ShownAsTables):
    """Joint paths of a series, or of a panel, in the units of the input. Immutable.

    Summaries are Series over time; for a panel they are DataFrames with a column per series.

    Attributes:
        paths: A read-only array `(sample, time)`, or `(sample, time, series)`.
        index: The time of each step.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment")
        >>> forecast = bc.LogitAR(2).fit(y, seed=1).forecast(8)
        >>> each_quarter = forecast.prob_above(0.1)
        >>> in_any_quarter = (forecast.paths.max(axis=1) > 0.1).mean()
    """

    paths: NDArray[np.float64]
    index: pd.Index
    _data: Observations
    _explainer: Explainer | None

    def __init__(
        self,
        paths: NDArray[np.float64],
        index: pd.Index,
        data: Observations,
        explainer: Explainer | None = None,
    ) -> None:
        self.__setstate__(
            {"paths": paths.view(), "index": index, "_data": data, "_explainer": explainer}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.paths.flags.writeable = False

    def __len__(self) -> int:
        return len(self.index)

    def __repr__(self) -> str:
        table = f"Forecast from {len(self.paths)} paths\n{as_text(self.to_frame())}"
        return "\n".join([table, "", *self._findings]).rstrip()

    @cached_property
    def _findings(self) -> list[str]:
        return [] if self._explainer is None else self._explainer.findings()

    def _tables(self) -> dict[str, pd.DataFrame]:
        name = None if self._data.is_panel else self._data.names[0]
        subject = "Forecast" if name is None else f"Forecast of {name}"
        tables = {f"{subject} from {len(self.paths)} paths": self.to_frame()}
        tables |= what_was_found(self)
        return tables

    @property
    def mean(self) -> Any:
        """The mean at each time."""
        return self._labelled(mean_path(self.paths), "mean")

    def quantile(self, q: float | Iterable[float]) -> Any:
        """The `q` quantile at each time, for `q` from 0 to 1. Several give a column each."""
        several, given = arguments.is_sequence(q), arguments.as_list(q)
        levels = [arguments.finite("q", level) for level in given]
        if not levels or not all(0 <= level <= 1 for level in levels):
            raise ValueError(f"q must lie between 0 and 1; got {given if several else q}")
        values = quantiles(self.paths, levels)
        if several:
            return self._table(dict(zip(levels, values, strict=True)))
        return self._labelled(values[0], levels[0])

    def prob_above(self, x: float) -> Any:
        """The probability at each time of a value strictly above `x`."""
        return self._labelled((self.paths > arguments.finite("x", x)).mean(axis=0), "probability")

    def prob_below(self, x: float) -> Any:
        """The probability at each time of a value strictly below `x`."""
        return self._labelled((self.paths < arguments.finite("x", x)).mean(axis=0), "probability")

    def to_frame(self, levels: float | Iterable[float] = (80, 95)) -> pd.DataFrame:
        """The mean, the median and central intervals, as columns `lo_80`, `hi_80` and so on.

        A panel's rows are indexed by series and time.
        """
        return self._table(band_columns(self.paths, levels))

    def plot(
        self,
        *,
        ax: "Axes | None" = None,
        levels: float | Iterable[float] = (80, 95),
        history: int | None = None,
    ) -> Any:
        """Draw a fan chart after the last `history` observations, by default a readable stretch.

        Returns the axes, or for a panel a figure with one chart per series.
        """
        data, levels = self._data, arguments.interval_levels(levels)
        if history is not None:
            history = arguments.whole("history", history, 0, MAX_TIMES)
        paths = self.paths.reshape(*self.paths.shape[:2], -1)
        observed = pd.DataFrame(data.by_series, data.index)
        return plot_fan(self.index, paths, observed, data.names, ax, levels, history, data.trials)

    def _labelled(self, values: NDArray[np.float64], name: str | float) -> pd.Series | pd.DataFrame:
        if values.ndim == 1:
            return pd.Series(values, self.index, name=name)
        return pd.DataFrame(values, self.index, self._data.series)

    def _table(self, columns: dict[Any, NDArray[np.float64]]) -> pd.DataFrame:
        index = self.index
        if self._data.is_panel:
            index = pd.MultiIndex.from_product(
                [self._data.series, index], names=["series", index.name]
            )
        values = np.column_stack([column.T.ravel() for column in columns.values()])
        return pd.DataFrame(values, index, list(columns))


def what_was_found(forecast: Forecast) -> dict[str, pd.DataFrame]:
    """The lines that a forecast prints below its table, as a titled table, if it has any."""
    return findings_table(forecast._findings)  # noqa: SLF001


def findings_table(lines: list[str]) -> dict[str, pd.DataFrame]:
    """Lines such as "Trend: flat" as a titled table, or nothing if there are none."""
    if not lines:
        return {}
    labels, texts = zip(*(line.partition(": ")[::2] for line in lines), strict=True)
    return {"What was found": pd.DataFrame({"finding": texts}, pd.Index(labels, name="about"))}


def check_forecast(data: Observations, horizon: int, paths: int) -> None:
    """Refuse a horizon that passes the last date or the limit on memory, before any work."""
    data.calendar.check_reach(horizon)
    remedy = "shorten the horizon or fit with fewer draws"
    arguments.check_memory(paths * horizon * len(data.names), "the forecast paths", remedy)


def predict(
    posterior: Posterior, horizon: int, exog: Any = None, seed: Seed = None, trials: Any = None
) -> Forecast:
    """The forecast of the `horizon` times after a posterior's data."""
    horizon = checked_horizon(horizon)
    check_forecast(posterior.data, horizon, math.prod(posterior.asked_for))
    index = posterior.data.calendar.future(horizon)
    future_trials = posterior.data.future_trials(trials, horizon)
    paths = posterior.paths(horizon, exog, posterior.seed_for("forecast", seed))
    if future_trials is not None:
        paths = observed_proportions(paths, future_trials, posterior.seed_for("trials", seed))
    return Forecast(paths, index, posterior.data, posterior.explainer)
