"""The validated series that every model receives."""

import operator
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from betacast.data import counts, covariates, records
from betacast.data.coding import Coding
from betacast.data.readings import Readings
from betacast.data.series_covariates import SeriesCovariates
from betacast.data.times.calendar import Calendar, checked_horizon
from betacast.errors import DataError

_ARRAYS = ("original", "exog", "later_exog", "trials", "later_trials")


@dataclass(frozen=True, eq=False)
class Observations:
    """One series or a panel, on evenly spaced times. Immutable; made by `prepare`."""

    original: NDArray[np.float64]
    """`(time,)` or `(time, series)`, in the units of the input, with NaN for gaps."""
    calendar: Calendar
    bounds: tuple[float, float] | None
    names: tuple[Hashable, ...]
    """One per series; None for an unnamed one."""
    exog: NDArray[np.float64] | None = None
    """`(time, covariate)`, all finite."""
    exog_names: tuple[Hashable, ...] = ()
    """One per column of `exog`."""
    later_exog: NDArray[np.float64] | None = None
    """The covariates already known for the times that follow the data."""
    trials: NDArray[np.float64] | None = None
    """For counts, whose proportions are in `original`, and shaped like it. 0 only at gaps."""
    later_trials: NDArray[np.float64] | None = None
    """The trials of the times that follow the data, with 0 where they are not known."""
    exog_coding: Coding | None = None
    """How `exog` was made from covariates, if any of them has levels."""
    readings: Readings | None = None
    """The rows behind the values, which are then their periods' means, if the rows are irregular
    or have sample sizes or sources."""
    series_exog: SeriesCovariates | None = None

    def __post_init__(self) -> None:
        for name in ("original", "trials", "later_trials"):
            if (array := getattr(self, name)) is not None and array.shape[1:] == (1,):
                object.__setattr__(self, name, array[:, 0])
        for name in _ARRAYS:
            if (array := getattr(self, name)) is not None:
                object.__setattr__(self, name, _frozen(array))

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, because NumPy unpickles arrays as writable.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def __len__(self) -> int:
        return len(self.original)

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """The data mapped onto [0, 1] if there are bounds, else as given."""
        if self.bounds is None or self.bounds == (0, 1):
            return self.original
        low, high = self.bounds
        mapped = (self.original - low) / self.width
        return _frozen(_kept_inside(mapped, (self.original > low) & (self.original < high), 0, 1))

    @property
    def successes(self) -> NDArray[np.float64]:
        """The counts of data that has `trials`, with NaN for gaps."""
        assert self.trials is not None
        return np.rint(self.values * self.trials)

    @property
    def coding(self) -> Coding:
        """The covariates as they were given."""
        return self.exog_coding or Coding(self.exog_names, (None,) * len(self.exog_names))

    def with_covariates(self, coding: Coding, columns: NDArray[np.float64]) -> "Observations":
        """The same data with these covariates, which run from its first time to any later one."""
        return replace(
            self,
            exog=columns[: len(self)],
            later_exog=columns[len(self) :],
            exog_names=coding.columns,
            exog_coding=coding if any(coding.levels) else None,
        )

    @property
    def index(self) -> pd.Index:
        """The time of each row."""
        return self.calendar.index

    @property
    def series(self) -> pd.Index:
        """The names as an index, in which a tuple is one label."""
        return pd.Index(self.names, tupleize_cols=False)

    @property
    def by_series(self) -> NDArray[np.float64]:
        """`original` as `(time, series)`, even for one series."""
        return self.original.reshape(len(self), -1)

    @property
    def is_panel(self) -> bool:
        """Whether there are several series."""
        return self.original.ndim == 2

    @property
    def width(self) -> float:
        """The distance between the bounds, or 1 without them."""
        return 1.0 if self.bounds is None else self.bounds[1] - self.bounds[0]

    def to_units(self, values: ArrayLike) -> NDArray[np.float64]:
        """Map from the scale of `values` back to the units of the input.

        What is strictly inside (0, 1) stays strictly inside the bounds; 0 and 1 land on them.
        """
        unit = np.asarray(values, dtype=np.float64)
        if self.bounds is None or self.bounds == (0, 1):
            return unit
        low, high = self.bounds
        mapped = np.where(unit == 1, high, low + unit * self.width)
        return _kept_inside(mapped, (unit > 0) & (unit < 1), low, high)

    def from_units(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """The inverse of `to_units`, for data with bounds."""
        return np.asarray(((values - (self.bounds or (0,))[0]) / self.width).clip(0, 1))

    def to_pandas(self) -> pd.Series | pd.DataFrame:
        """A copy of the data in the units of the input."""
        if self.is_panel:
            return pd.DataFrame(self.original.copy(), self.index.copy(), pd.Index(self.names))
        return pd.Series(self.original.copy(), self.index.copy(), name=self.names[0])

    def head(self, n: int) -> "Observations":
        """The first `n` times. Later covariates and trials remain available to forecasts.

        Levels that only later times have are unknown to it, as they would be to a fit made then.
        """
        n = operator.index(n)
        if not 1 <= n <= len(self):
            raise ValueError(f"n must be between 1 and {len(self)}; got {n}")
        exog, later_exog = _split(self.exog, self.later_exog, n)
        trials, later_trials = _split(self.trials, self.later_trials, n)
        head = replace(
            self,
            original=self.original[:n],
            calendar=self.calendar.head(n),
            exog=exog,
            later_exog=later_exog,
            trials=trials,
            later_trials=later_trials,
            readings=self.readings and self.readings.known_before(n),
        )
        if exog is None or later_exog is None or self.exog_coding is None:
            return head
        codes = self.exog_coding.collapsed(np.concatenate([exog, later_exog]))
        return head.with_covariates(*self.exog_coding.narrowed(codes, n))

    def column(self, i: int) -> "Observations":
        """The series at position `i`, with its own covariates after the shared ones in `exog`."""
        alone = replace(self.columns([i]), series_exog=None)
        if (own := self.series_exog) is None:
            return alone
        coding, known = self.coding, own.values[:, :, i]
        if self.exog is not None and self.later_exog is not None:
            shared = np.concatenate([self.exog, self.later_exog])[: len(known)]
            known = np.hstack([shared, known[: len(shared)]])
        names, levels = coding.names + own.names, coding.levels + (None,) * len(own.names)
        return alone.with_covariates(replace(coding, names=names, levels=levels), known)

    def columns(self, positions: Sequence[int]) -> "Observations":
        """The series at these positions, on the same times and with the same covariates."""

        def chosen(array: NDArray[np.float64]) -> NDArray[np.float64]:
            return array.reshape(len(array), len(self.names))[:, positions]

        return replace(
            self,
            original=chosen(self.original),
            names=tuple(self.names[i] for i in positions),
            trials=None if self.trials is None else chosen(self.trials),
            later_trials=None if self.later_trials is None else chosen(self.later_trials),
            readings=self.readings and self.readings.columns(positions),
            series_exog=self.series_exog and self.series_exog.columns(positions),
        )

    def future_exog(self, exog: object, horizon: int) -> NDArray[np.float64] | None:
        """The covariates of a forecast, `(horizon, covariate)`, matched by date and by name.

        With `exog=None`, the rows given to the fit beyond the data's last date are used.
        """
        horizon = checked_horizon(horizon)
        if self.exog is None:
            if exog is not None:
                raise DataError(
                    "exog was given, but the model was fitted without covariates: "
                    "leave it out, or fit again with exog"
                )
            return None
        if exog is not None:
            return covariates.for_forecast(exog, self.calendar, horizon, self.coding)
        later = self.exog[:0] if self.later_exog is None else self.later_exog
        if len(later) < horizon:
            times = self.calendar.future(horizon)[len(later) :]
            self.coding.check_unseen(times)
            raise covariates.unknown_future(times, ends_blank=np.isnan(self.original[-1]).all())
        return later[:horizon]

    def future_trials(self, trials: object, horizon: int) -> NDArray[np.float64] | None:
        """The trials of a forecast, `(horizon, ...)`, with 0 where they are not known.

        With `trials=None`, the rows given to the fit beyond the data's last date are used.
        """
        shape = (checked_horizon(horizon), *self.original.shape[1:])
        if self.trials is None:
            if trials is not None:
                raise DataError(
                    "trials were given, but the model was fitted to rates: leave them out, or fit "
                    "again to the counts with their trials"
                )
            return None
        if trials is not None:
            return counts.for_forecast(trials, self.calendar, horizon, self.names).reshape(shape)
        future = np.zeros(shape)
        if self.later_trials is not None:
            future[: len(self.later_trials)] = self.later_trials[:horizon]
        return future

    def to_record(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        """A JSON-safe header and plain numeric arrays that `from_record` restores."""
        calendar, times = records.encode_calendar(self.calendar)
        header = {
            "calendar": calendar,
            "bounds": None if self.bounds is None else list(self.bounds),
            "names": [records.encode(name) for name in self.names],
            "exog_names": [records.encode(name) for name in self.exog_names],
        }
        if self.exog_coding is not None:
            header["exog_coding"] = self.exog_coding.to_record()
        arrays = {name: array for name in _ARRAYS if (array := getattr(self, name)) is not None}
        if self.readings is not None:
            header["readings"], rows = self.readings.to_record()
            arrays |= rows
        if self.series_exog is not None:
            header["series_exog"], values = self.series_exog.to_record()
            arrays |= values
        return header, {**arrays, "times": times}

    @classmethod
    def from_record(
        cls, header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]
    ) -> "Observations":
        """Restore what `to_record` returned. A damaged record raises a `DataError`."""
        try:
            bounds = header["bounds"]
            data = cls(
                arrays["original"],
                records.decode_calendar(header["calendar"], arrays["times"]),
                None if bounds is None else (float(bounds[0]), float(bounds[1])),
                tuple(map(records.decode, header["names"])),
                arrays.get("exog"),
                tuple(map(records.decode, header["exog_names"])),
                arrays.get("later_exog"),
                arrays.get("trials"),
                arrays.get("later_trials"),
                Coding.from_record(header["exog_coding"]) if "exog_coding" in header else None,
                Readings.from_record(header["readings"], arrays) if "readings" in header else None,
                SeriesCovariates.from_record(header["series_exog"], arrays)
                if "series_exog" in header
                else None,
            )
            data._check_consistent()
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise DataError(f"the saved data is damaged: {error!r}") from error
        return data

    def _check_consistent(self) -> None:
        times, series, drivers = len(self.calendar), len(self.names), len(self.exog_names)
        if self.original.shape != ((times,) if series == 1 else (times, series)):
            raise ValueError("the values do not match their dates and names")
        if ((0 if self.exog is None else self.exog.size) != times * drivers) or any(
            array is not None and (array.shape[1:] != (drivers,) or not np.isfinite(array).all())
            for array in (self.exog, self.later_exog)
        ):
            raise ValueError("the covariates do not match their dates and names")
        if len(self.coding.columns) != drivers:
            raise ValueError("the covariates do not match their levels")
        low, high = self.bounds or (-np.inf, np.inf)
        outside = (self.original < low) | (self.original > high) | np.isinf(self.original)
        if not 0 < self.width < np.inf or outside.any():
            raise ValueError("the values do not match their bounds")
        if self.readings and not np.allclose(
            self.readings.means(times), self.by_series, equal_nan=True
        ):
            raise ValueError("the values do not match their rows")
        if not self._trials_are_consistent():
            raise ValueError("the values do not match their trials")

    def _trials_are_consistent(self) -> bool:
        if self.trials is None:
            return self.later_trials is None
        later = self.trials[:0] if self.later_trials is None else self.later_trials
        known = np.concatenate([self.trials, later])
        if self.trials.shape != self.original.shape or not counts.are_valid(known).all():
            return False
        seen = ~np.isnan(self.original)
        if self.bounds != (0, 1) or not self.trials[seen].all():
            return False
        return bool((self.successes[seen] / self.trials[seen] == self.original[seen]).all())


def _split(
    past: NDArray[np.float64] | None, later: NDArray[np.float64] | None, n: int
) -> tuple[NDArray[np.float64] | None, NDArray[np.float64] | None]:
    """The first `n` rows of the two together, and the rest."""
    if past is None:
        return None, None
    known = past if later is None else np.concatenate([past, later])
    return known[:n], known[n:]


def _frozen(array: ArrayLike) -> NDArray[np.float64]:
    copy = np.array(array, dtype=np.float64, order="C")
    copy.flags.writeable = False
    return copy


def _kept_inside(
    values: NDArray[np.float64], inside: NDArray[np.bool_], low: float, high: float
) -> NDArray[np.float64]:
    """Undo the rounding, in place, that took values marked as inside onto a bound."""
    np.clip(values, np.nextafter(low, high), np.nextafter(high, low), out=values, where=inside)
    return values
