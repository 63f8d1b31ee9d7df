"""Series simulated afresh, and the data's features beside theirs."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from betacast.data import Observations
from betacast.data.counts import observed_proportions
from betacast.inference.problem import Floats
from betacast.plots.replicates import plot_statistics
from betacast.results.forecast import Forecast

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PLOTTED = 12


class Replicates(Forecast):
    """Whole series simulated over the times of the data: a `Forecast` that can be checked.

    `Fit.replicate` and `Fit.prior_predictive` make them.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment")
        >>> checks = bc.LogitAR(2).fit(y, seed=1).replicate().statistics()
        >>> misfits = checks.query("p < 0.05")
    """

    _observed: Observations

    def statistics(self) -> pd.DataFrame:
        """A row for each feature: its value in the `data`, and among the replicates.

        The features are the `mean`, the `sd`, the `sd of changes`, the `autocorrelation` at lag 1
        and at the calendar's period, the `minimum` and the `maximum`. `p` is twice the share of
        replicates on the data's rarer side, so a small one marks what the model does not
        reproduce. The replicates are given the data's gaps. A panel's are indexed by series first.
        """
        tables = [_table(features) for features in self._features()]
        if not self._observed.is_panel:
            return tables[0]
        joined = pd.concat(tables)
        names = self._observed.series.repeat([len(table) for table in tables])
        return joined.set_axis(pd.MultiIndex.from_arrays([names.rename("series"), joined.index]))

    def plot_statistics(self) -> "Figure":
        """Plot a histogram of each feature among the replicates, with the data's value marked."""
        names = self._observed.names
        if len(names) > _MOST_PLOTTED:
            raise ValueError(
                f"at most {_MOST_PLOTTED} series can be plotted, and there are {len(names)}: "
                "use statistics()"
            )
        return plot_statistics(dict(zip(names, self._features(), strict=True)))

    def _features(self) -> list[dict[str, Floats]]:
        """For each series, each feature of the data and then of every replicate."""
        data = self._observed
        paths = self.paths.reshape(*self.paths.shape[:2], -1)
        return [
            _features(np.vstack([values, paths[:, :, at]]), data.calendar.period or 1)
            for at, values in enumerate(data.by_series.T)
        ]


def replicates_of(data: Observations, rates: Floats, seed: int) -> Replicates:
    """Simulated series as replicates of the data, with the noise of any trials."""
    paths = rates if data.trials is None else observed_proportions(rates, data.trials, seed)
    replicates = Replicates(paths, data.index, data)
    replicates.__dict__["_observed"] = data
    return replicates


def _features(rows: Floats, period: int) -> dict[str, Floats]:
    """The features of each row, at the times where the first row has a value."""
    is_seen = ~np.isnan(rows[0])
    seen = rows[:, is_seen]
    found = {"mean": seen.mean(axis=1), "sd": seen.std(axis=1)}
    # A constant row has no autocorrelation.
    scores = (rows - found["mean"][:, None]) / np.where(found["sd"] > 0, found["sd"], 1)[:, None]
    for lag in sorted({1, period}):
        later = lag + np.flatnonzero(is_seen[lag:] & is_seen[:-lag])
        if len(later) < 2:
            continue
        if lag == 1:
            found["sd of changes"] = (rows[:, later] - rows[:, later - 1]).std(axis=1)
        name = "autocorrelation" if lag == 1 else f"autocorrelation at {lag}"
        found[name] = (scores[:, later] * scores[:, later - lag]).sum(axis=1) / is_seen.sum()
    return found | {"minimum": seen.min(axis=1), "maximum": seen.max(axis=1)}


def _table(features: dict[str, Floats]) -> pd.DataFrame:
    values = np.array(list(features.values()))
    data, others = values[:, :1], values[:, 1:]
    # The data counts as one of the replicates, so that no probability is zero.
    sides = np.minimum((others >= data).sum(axis=1), (others <= data).sum(axis=1)) + 1
    low, median, high = np.quantile(others, [0.025, 0.5, 0.975], axis=1)
    columns = {"data": data[:, 0], "median": median, "lo_95": low, "hi_95": high}
    columns["p"] = np.minimum(2 * sides / values.shape[1], 1)
    return pd.DataFrame(columns, pd.Index(list(features), name="statistic"))
