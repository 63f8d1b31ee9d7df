"""Covariates of which each series of a panel has its own, such as its price."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data import covariates, records
from betacast.data.coding import Coding, Floats
from betacast.data.times.calendar import Calendar
from betacast.errors import DataError, Keyword, Message, Remedy, message_of
from betacast.wording import counted, quoted, quoted_list, time_list

KEYWORD = Keyword("series_exog")


@dataclass(frozen=True, eq=False)
class SeriesCovariates:
    """Their values, from the first time of the data to any later one that is known."""

    names: tuple[Hashable, ...]
    values: Floats
    """`(time, covariate, series)`, all finite."""

    @classmethod
    def for_fit(
        cls,
        given: object,
        calendar: Calendar,
        rows: NDArray[np.int64] | None,
        series: tuple[Hashable, ...],
    ) -> Self:
        """Each frame is matched to the times as `exog` is, and to the series by name."""
        frames, found = _frames(given, series), []
        for name, frame in frames.items():
            with _naming(name):
                coding, values = covariates.for_fit(frame, calendar, rows)
                if any(coding.levels):
                    raise DataError("every column must hold numbers: code any text as 0 and 1")
                found.append(values[:, _columns(coding.names, series)])
        return cls(tuple(frames), _stacked(found))

    def future(
        self, given: object, calendar: Calendar, horizon: int, series: tuple[Hashable, ...]
    ) -> Floats:
        """The values of a forecast. A covariate that is not `given` takes its known later rows."""
        frames, found = self._matched(given, series), []
        for at, name in enumerate(self.names):
            if name in frames:
                with _naming(name):
                    coding = _coding(series)
                    found.append(covariates.for_forecast(frames[name], calendar, horizon, coding))
            else:
                found.append(self._later(at, calendar, horizon)[:horizon])
        return _stacked(found)

    def extended(
        self,
        given: object,
        calendar: Calendar,
        rows: NDArray[np.intp],
        series: tuple[Hashable, ...],
    ) -> Self:
        """With the values of an update, whose `rows` are counted from the calendar's end."""
        frames, found = self._matched(given, series), []
        for at, name in enumerate(self.names):
            past, later = np.split(self.values[:, at], [len(calendar)])
            if name in frames:
                with _naming(name):
                    coding = _coding(series)
                    later = covariates.for_update(
                        frames[name], calendar, rows, coding, past, later
                    )[1]
            else:
                later = self._later(at, calendar, int(rows.max()) + 1)
            found.append(np.concatenate([past, later]))
        return replace(self, values=_stacked(found))

    def columns(self, positions: Sequence[int]) -> Self:
        """Those of the series at these positions."""
        return replace(self, values=self.values[:, :, positions])

    def to_record(self) -> tuple[list[Any], dict[str, Floats]]:
        """The names as JSON, and the array."""
        return [records.encode(name) for name in self.names], {"series_exog": self.values}

    @classmethod
    def from_record(cls, names: Sequence[Any], arrays: Mapping[str, NDArray[Any]]) -> Self:
        """The inverse of `to_record`, given the arrays of the data too."""
        values, data = arrays["series_exog"].astype(np.float64), arrays["original"]
        is_whole = values.shape[1:] == (len(names), data[0].size) and len(values) >= len(data)
        if not (is_whole and np.isfinite(values).all()):
            raise ValueError("the series' covariates do not match their dates and names")
        return cls(tuple(map(records.decode, names)), values)

    def _matched(self, given: object, series: tuple[Hashable, ...]) -> dict[Hashable, object]:
        frames = {} if given is None else _frames(given, series)
        if unknown := [name for name in frames if name not in self.names]:
            fault = f" has {quoted_list(unknown)}, but the fit used {quoted_list(self.names)}"
            raise DataError(Message(KEYWORD, fault, ": rename or drop it"))
        return frames

    def _later(self, at: int, calendar: Calendar, needed: int) -> Floats:
        later = self.values[len(calendar) :, at]
        if len(later) < needed:
            times = time_list(calendar.future(needed)[len(later) :])
            fault = (
                f"the fit used each series' {quoted(self.names[at])}, so it is needed at {times}"
            )
            raise DataError(Message(fault, ": ", Remedy.GIVE_FUTURE_SERIES_COVARIATES))
        return later


def not_in_fit() -> DataError:
    """The error for such covariates after a fit without any."""
    fault = " was given, but the model was fitted without it: leave it out, or fit again with it"
    return DataError(Message(KEYWORD, fault))


def mistaken_notices(covariates: Sequence[Hashable], series: Sequence[Hashable]) -> list[str]:
    """A notice if shared covariates are named after a panel's series, as if their own."""
    if len(series) < 2 or not set(series) <= set(covariates):
        return []
    text = (
        f" has a column for each series ({quoted_list(series)}), and every column acts on every "
        'series. To give each series only its own, pass series_exog={"name": frame} instead'
    )
    return [Message(Keyword("exog"), text)]


def _frames(given: object, series: tuple[Hashable, ...]) -> dict[Hashable, object]:
    if not (isinstance(given, Mapping) and given):
        fault = ' must map names to frames with a column per series, as in {"price": frame}; got '
        what = "an empty mapping" if isinstance(given, Mapping) else type(given).__name__
        raise TypeError(Message(KEYWORD, fault, what))
    return {name: _plain(frame, series) for name, frame in given.items()}


def _plain(frame: object, series: tuple[Hashable, ...]) -> object:
    """A pandas frame without the columns of other series, and with yes and no as numbers."""
    if not isinstance(frame, pd.DataFrame | pd.Series):
        return frame
    table = pd.DataFrame(frame)
    if isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex) and set(series) <= set(table):
        table = table.loc[:, table.columns.isin(series)]
    flags = [name for name, kind in table.dtypes.items() if pd.api.types.is_bool_dtype(kind)]
    return table.astype(dict.fromkeys(flags, float))


def _columns(names: tuple[Hashable, ...], series: tuple[Hashable, ...]) -> list[int]:
    """The column of each series: by name, or in order if either side has no names."""
    if set(series) <= set(names):
        return [names.index(name) for name in series]
    numbered = tuple(range(len(series)))
    if len(names) == len(series) and (len(series) == 1 or numbered in (names, series)):
        return list(numbered)
    absent = [name for name in series if name not in names]
    raise DataError(
        f"each series needs a column of its name, and none of the {counted(len(names), 'column')} "
        f"is for {quoted_list(absent)}. A covariate that all series share belongs in exog"
    )


def _coding(series: tuple[Hashable, ...]) -> Coding:
    return Coding(series if len(series) > 1 else (None,), (None,) * len(series))


def _stacked(frames: Sequence[Floats]) -> Floats:
    """The times that all the frames reach."""
    times = min(map(len, frames))
    return np.stack([each[:times] for each in frames], axis=1)


@contextmanager
def _naming(name: Hashable) -> Iterator[None]:
    """Errors about a frame, which is read as `exog` is, say which one they are about."""
    try:
        yield
    except DataError as error:
        text = str(message_of(error))
        text = "the frame" + text.removeprefix("exog") if text.startswith("exog ") else text
        raise DataError(Message(f"for {quoted(name)} of ", KEYWORD, ", ", text)) from None
