"""What a worker does with a batch of series."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util.bands import band_columns
from betacast._util.progress import Progress
from betacast.auto import Auto
from betacast.data import Future, Observations
from betacast.data.preparation import prepare_quietly
from betacast.errors import DataError, Remedy, message_of, reworded
from betacast.inference.problem import Forecaster, fitted
from betacast.inference.request import Request
from betacast.many.groups import side_by_side
from betacast.many.long_frame import Batch, Rows
from betacast.results.forecast import predict
from betacast.wording import counted, quoted_list, time_list


class Summary(NamedTuple):
    """What is kept of one series' forecast."""

    times: pd.Index
    values: NDArray[np.float64]
    """`(time, column)`, as in `Forecast.to_frame`."""
    bounds: tuple[float, float] | None
    notices: list[str]
    warnings: list[str]


Outcome: TypeAlias = Summary | str | list[Summary | str]
"""A series' summary or the reason why it has none. A group's lists them, and then its total's."""


@dataclass(frozen=True)
class Job:
    """What all the series share."""

    model: Forecaster
    horizon: int
    bounds: tuple[float, float] | None
    levels: tuple[float, ...]
    request: Request

    def run(self, batch: Batch, progress: Progress | None = None) -> list[Outcome]:
        """The outcome of each series, or of each group."""
        progress, series = progress or Progress(False, ""), batch.each()
        results: list[Outcome] = []
        for name, size in batch.groups or [(None, 1)] * len(batch.ids):
            # A short fit never reports, and so would not hear of an interrupt.
            progress(len(results), len(batch.ids))
            members = list(islice(series, size))
            try:
                if size == 1:
                    results.append(self._forecast(members[0], progress))
                else:
                    results.append(self._jointly(name, members, progress))
            except Exception as error:
                results.append(reason(error))
        return results

    def _jointly(self, name: Any, members: list[Rows], progress: Progress) -> list[Summary | str]:
        needs = self.model.requirements()
        data, notices, faults = side_by_side(members, needs, self.bounds)
        found: dict[Any, Summary | str] = {key: reason(error) for key, error in faults.items()}
        total: list[Summary | str] = [f"it lacks {quoted_list(faults)}"] * needs.totals
        if data is not None:
            summaries = self._summaries(data, notices, f"group {_spelling(name)}", progress)
            found |= zip(data.names, summaries, strict=False)
            total = total if faults else [*summaries[len(data.names) :]]
        return [*(found[rows.name] for rows in members), *total]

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
        return self._summaries(data, notices, f"series {_spelling(rows.name)}", progress)[0]

    def _summaries(
        self, data: Observations, notices: list[str], part: str, progress: Progress
    ) -> list[Summary]:
        """One for each series and total. What concerns them all is noted for the first alone."""
        try:
            future = Future.after(data, self.horizon, self.request.run.paths)
        except DataError as error:
            rows_for_them = "give rows that have them all, with the series left blank"
            raise DataError(reworded(error, Remedy.GIVE_FUTURE_COVARIATES, rows_for_them)) from None
        model = self.model
        if isinstance(model, Auto) and not data.is_panel:
            # One series is its own total.
            model = replace(model, totals=None, weights=None)
        predictor = fitted(model, data, self.request.for_part(part), progress)
        bands = band_columns(predict(predictor, future), self.levels)
        values = np.stack(list(bands.values()), axis=-1).reshape(len(future), -1, len(bands))
        first, *rest = (
            Summary(future.times, own, data.bounds, [], []) for own in values.swapaxes(0, 1)
        )
        return [first._replace(notices=notices, warnings=predictor.warnings()), *rest]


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
