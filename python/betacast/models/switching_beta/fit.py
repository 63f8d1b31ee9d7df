"""A fitted switching model, and its regimes."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from betacast._util.bands import band_columns
from betacast.plots.regimes import plot_regimes
from betacast.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SwitchingBetaFit(Fit):
    """A fitted `SwitchingBeta`. Its regimes are numbered from 0, lowest intercept first."""

    @property
    def regime_probabilities(self) -> pd.DataFrame:
        """The probability of each regime (columns) at each time, given all the data."""
        paths = self.draws.pooled("regime")
        chances = np.column_stack([(paths == regime).mean(axis=0) for regime in self._regimes])
        return pd.DataFrame(chances, self._data.index, self._regimes)

    @property
    def transition_probabilities(self) -> pd.DataFrame:
        """The posterior mean of the chance of moving from each regime (rows) to each (columns)."""
        mean = self.draws.pooled("transition").mean(axis=0)
        return pd.DataFrame(mean, self._regimes.rename("from"), self._regimes.rename("to"))

    def expected_durations(self, levels: float | Iterable[float] = (80, 95)) -> pd.DataFrame:
        """The mean length in times of a spell in each regime: its posterior median and bands.

        A regime that is seldom left may last very long, so no posterior mean is given. A model's
        only regime lasts for ever.
        """
        leaving = (self.draws.pooled("transition") * (1 - np.eye(len(self._regimes)))).sum(axis=2)
        columns = band_columns(1 / np.maximum(leaving, 1e-300), levels)
        table = pd.DataFrame(columns, self._regimes).drop(columns="mean")
        return table if len(self._regimes) > 1 else table * np.inf

    def plot_regimes(self) -> "Figure":
        """Plot the data, and below it `regime_probabilities`."""
        return plot_regimes(self._data.original, self._data.names[0], self.regime_probabilities)

    @property
    def _regimes(self) -> pd.Index:
        return pd.RangeIndex(self.draws["intercept"].shape[-1], name="regime")
