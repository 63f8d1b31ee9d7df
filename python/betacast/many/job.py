"""What a worker does with a batch of series."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util.bands import band_columns
from betacast._util.progress import Progress
from betacast.data import Future, Observations
from betacast.data.preparation import prepare_quietly
from betacast.errors import DataError, Remedy, message_of, reworded
from betacast.inference.problem import Forecaster, fitted
from betacast.inference.request import Request
from betacast.many.long_frame import Batch, Rows
from betacast.results.forecast import predict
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
        try:
            future = Future.after(data, self.horizon, self.request.run.paths)
        except DataError as error:
            rows_for_them = "give rows that have them all, with the series left blank"
            raise DataError(reworded(error, Remedy.GIVE_FUTURE_COVARIATES, rows_for_them)) from None
        request = self.request.for_part(f"series {_spelling(rows.name)}")
        predictor = fitted(self.model, data, request, progress)
        bands = band_columns(predict(predictor, future), self.levels)
        values = np.column_stack(list(bands.values()))
        return Summary(future.times, values, data.bounds, notices, predictor.warnings())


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
