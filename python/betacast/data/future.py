"""The times to forecast, and what is known of them."""

from dataclasses import dataclass, replace
from typing import Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast.data import gathering, series_covariates
from betacast.data.keywords import ForecastKeywords
from betacast.data.observations import Observations
from betacast.data.readings import Readings
from betacast.data.times import periods
from betacast.data.times.calendar import checked_horizon
from betacast.errors import DataError, Keyword, Message
from betacast.wording import time_label, time_list


@dataclass(frozen=True, eq=False)
class Future:
    """The times that follow some observations, with covariates and trials if those have any."""

    times: pd.Index
    exog: NDArray[np.float64] | None = None
    """`(time, covariate)`, coded as the observations' are."""
    trials: NDArray[np.float64] | None = None
    """`(time,)` or `(time, series)`, with 0 where they are not known."""
    readings: Readings | None = None
    """The rows that will come, after data that has such. A period stands for their mean."""
    at: pd.Index | None = None
    """The times of those rows, if the forecast is to be of each row and not of each period."""
    is_of_rate: bool = False
    """Whether the forecast at those times is of the underlying rate."""
    series_exog: NDArray[np.float64] | None = None
    """`(time, covariate, series)`."""

    @classmethod
    def after(
        cls, data: Observations, horizon: int | None, paths: int, **given: Unpack[ForecastKeywords]
    ) -> Self:
        """The next `horizon` times, or those up to `at`. What is not `given` comes from the data.

        It refuses a forecast of so many `paths` that could not be made, so calling it before a fit
        saves the wait.
        """
        rows = None if given.get("at") is None else _rows_at(data, given["at"])
        if (rows is None) == (horizon is None):
            raise TypeError("give either a horizon, or the times to forecast as at")
        horizon = checked_horizon(
            horizon or 0 if rows is None else max(len(rows.calendar) - len(data), 1)
        )
        data.calendar.check_reach(horizon)
        cells = paths * max(horizon, 0 if rows is None else len(rows.times)) * len(data.names)
        arguments.check_memory(
            cells, "the forecast paths", "shorten the horizon or fit with fewer draws"
        )
        times, exog = data.calendar.future(horizon), data.future_exog(given.get("exog"), horizon)
        if (own := data.series_exog) is None and given.get("series_exog") is not None:
            raise series_covariates.not_in_fit()
        if (known := data.readings) is None:
            for name in gathering.named(given):
                raise gathering.not_in_fit(name)
            values = (
                None
                if own is None
                else own.future(given.get("series_exog"), data.calendar, horizon, data.names)
            )
            trials = data.future_trials(given.get("trials"), horizon)
            return cls(times, exog, trials, series_exog=values)
        if rows is None:
            places = len(data) + np.arange(horizon)
            steps = gathering.Rows.regular(times, data.calendar.extended(horizon), places)
            return cls(times, exog, readings=gathering.planned(data, steps, given))
        is_bare = all(given.get(name) is None for name in ("source", "sample_size", "trials"))
        is_of_rate = is_bare and (known.has_sources or known.has_sizes)
        return cls(times, exog, None, gathering.planned(data, rows, given), rows.times, is_of_rate)

    def __len__(self) -> int:
        return len(self.times)

    @property
    def index(self) -> pd.Index:
        """The labels of a forecast's steps."""
        return self.times if self.at is None else self.at

    def column(self, i: int) -> Self:
        """The future of the series at position `i`, as `Observations.column` has it."""
        if self.series_exog is not None:
            exog = np.hstack(
                [*([] if self.exog is None else [self.exog]), self.series_exog[:, :, i]]
            )
            return replace(self, exog=exog, series_exog=None).column(i)
        if self.readings is not None:
            return replace(self, readings=self.readings.columns([i]))
        if self.trials is None:
            return self
        return replace(self, trials=self.trials.reshape(len(self), -1)[:, i])


def _rows_at(data: Observations, at: object) -> gathering.Rows:
    """Rows at these times, which may repeat and may still belong to the data's last period."""
    if data.readings is None:
        fault = "at needs a fit to rows at any times: give a horizon, or fit again with "
        raise DataError(Message(fault, Keyword("freq")))
    times = periods.like(data.calendar, at, "at")
    calendar = periods.reaching(data.calendar, times)
    places = periods.located(calendar, times)
    if (is_past := places < len(data) - 1).any():
        raise DataError(
            f"at has times before the fit's last period, {time_label(data.index[-1])} "
            f"({time_list(times[is_past])}): the past rate is in the fit's components"
        )
    return gathering.Rows(times, times, calendar, places, True)
