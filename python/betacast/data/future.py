"""The times to forecast, and what is known of them."""

from dataclasses import dataclass, replace
from typing import Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast.data.keywords import TimeKeywords
from betacast.data.observations import Observations
from betacast.data.times.calendar import checked_horizon


@dataclass(frozen=True, eq=False)
class Future:
    """The times that follow some observations, with covariates and trials if those have any."""

    times: pd.Index
    exog: NDArray[np.float64] | None = None
    """`(time, covariate)`, coded as the observations' are."""
    trials: NDArray[np.float64] | None = None
    """`(time,)` or `(time, series)`, with 0 where they are not known."""

    @classmethod
    def after(
        cls, data: Observations, horizon: int, paths: int, **given: Unpack[TimeKeywords]
    ) -> Self:
        """The next `horizon` times. What is not `given` comes from the data's rows for them.

        It refuses a forecast of so many `paths` that could not be made, so calling it before a fit
        saves the wait.
        """
        horizon = checked_horizon(horizon)
        data.calendar.check_reach(horizon)
        remedy = "shorten the horizon or fit with fewer draws"
        arguments.check_memory(paths * horizon * len(data.names), "the forecast paths", remedy)
        trials = data.future_trials(given.get("trials"), horizon)
        exog = data.future_exog(given.get("exog"), horizon)
        return cls(data.calendar.future(horizon), exog, trials)

    def __len__(self) -> int:
        return len(self.times)

    def column(self, i: int) -> Self:
        """The future of the series at position `i`."""
        if self.trials is None:
            return self
        return replace(self, trials=self.trials.reshape(len(self), -1)[:, i])
