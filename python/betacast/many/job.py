"""What a worker does with a batch of series."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.bands import band_columns
from betacast._util.progress import Progress
from betacast.data import Observations
from betacast.data.preparation import prepare_quietly
from betacast.errors import DataError, message_of
from betacast.inference.problem import Forecaster
from betacast.inference.request import Request
from betacast.many.long_frame import Batch, Rows
from betacast.results.forecast import check_forecast, predict
from betacast.wording import counted, time_list


class Summary(NamedTuple):
    """What is kept of one series' forecast."""

    times: pd.Index
    values: NDArray[np.float64]
    """`(time, column)`, as in `Forecast.to_frame`."""
    bounds: tuple[float, float] | None
    notices: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class Job:
    """What all the series share."""

    model: Forecaster
    horizon: int
    bounds: tuple[float, float] | None
    levels: tuple[float, ...]
    request: Request

    def run(self, batch: Batch, progress: Progress | None = None) -> list[Summary | str]:
        """For each series, its summary or the reason why it has none."""
        progress = progress or Progress(False, "")
        results: list[Summary | str] = []
        for rows in batch.each():
            # A short fit never reports, and so would not hear of an interrupt.
            progress(len(results), len(batch.ids))
            try:
                results.append(self._forecast(rows, progress))
            except Exception as error:
                results.append(reason(error))
        return results

    def _forecast(self, rows: Rows, progress: Progress) -> Summary:
        if pd.isna(rows.name):
            raise DataError("these rows have no id: fill it in, or drop them")
        ends_with_future = rows.trials is not None or rows.exog is not None
        data, notices = prepare_quietly(
            rows.y,
            self.model.requirements(),
            exog=rows.exog,
            trials=rows.trials,
            bounds=self.bounds,
            ends_with_future=ends_with_future,
        )
        if not ends_with_future:
            notices += _blank_end_notices(data)
        self._check_future(data)
        seed = arguments.derived_seed(self.request.seed, f"series {_spelling(rows.name)}")
        posterior = self.model.bind(data).solve(self.request._replace(seed=seed), progress)
        forecast = predict(posterior, self.horizon)
        values = np.column_stack(list(band_columns(forecast.paths, self.levels).values()))
        return Summary(forecast.index, values, data.bounds, notices, posterior.warnings())

    def _check_future(self, data: Observations) -> None:
        """A forecast that cannot be made should fail before the fit, not after it."""
        check_forecast(data, self.horizon, self.request.chains * self.request.draws)
        if data.later_exog is not None and len(data.later_exog) < self.horizon:
            lacking = data.calendar.future(self.horizon)[len(data.later_exog) :]
            data.coding.check_unseen(lacking)
            raise DataError(
                f"the forecast needs the covariates of {time_list(lacking)}: give rows that have "
                "them all, with the series left blank"
            )


def _blank_end_notices(data: Observations) -> list[str]:
    blank = int(np.isnan(data.original[::-1]).argmin())
    if not blank:
        return []
    return [
        f"the series ends with {counted(blank, 'blank row')} ({time_list(data.index[-blank:])}); "
        "they count as gaps, so the forecast starts after them: drop them to forecast those times"
    ]


def reason(error: BaseException) -> str:
    """An exception as an entry of the failures."""
    return (
        message_of(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    )


def _spelling(name: Any) -> str:
    """An id as text. One missing id makes floats of a column of integers, and must not matter."""
    return ascii(str(int(name) if isinstance(name, float) and name.is_integer() else name))
