"""A fitted robust dynamic linear model."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd

from betacast.inference.capabilities import Decomposes
from betacast.plots.components import plot_components
from betacast.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RobustDLMFit(Fit):
    """A fitted `RobustDLM`.

    Its `draws` repeat a few dozen weighted settings of the hyperparameters, which is enough to
    forecast but not to estimate them. `fitted`, `residuals` and `criteria` rest on predictions
    one time ahead.
    """

    _posterior: Decomposes

    def components(self, levels: float | Iterable[float] = (80, 95)) -> pd.DataFrame:
        """The mean, median and bands of each component, indexed by component and time.

        All are in the units of the input. `"trend"` is the series without its seasons, covariates,
        noise and outliers. Each season, such as `"year"`, and any `"covariates"`, `"holidays"`,
        `"month"` or `"moving season"` are how far they move the trend. `"rate"` is all together.
        """
        return self._posterior.components(levels)

    def anomalies(self) -> pd.DataFrame:
        """For each observed time, its `value` and the `probability` that it holds a jump.

        That is the sum of three kinds: an `outlier` leaves no trace, a `shift` of the level
        lasts, and a `temporary` change fades.
        """
        return self._posterior.anomalies()

    def plot_components(self) -> "Figure":
        """Plot the data with its trend and anomalies, and each effect with its bands."""
        cycles = self._posterior.cycles
        return plot_components(self.components(), self.anomalies(), cycles, self._data.names[0])

    def _title(self) -> str:
        return f"{super()._title()}: weighted filters"
