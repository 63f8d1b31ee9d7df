"""Which effects a series has beside its filter, and their regressors at any times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import description
from betacast.data import Observations
from betacast.data.times.calendar import Calendar
from betacast.data.times.holidays import HolidayDates, Holidays
from betacast.errors import DataError, Keyword, Message
from betacast.inference.problem import Floats
from betacast.models.robust_dlm.seasons import SeasonalCycle, local_days
from betacast.models.robust_dlm.structure import Structure, first_seen
from betacast.regression.calendar_terms import has_month_pattern, month_terms, year_terms
from betacast.regression.clock import YEAR, Clock
from betacast.regression.holiday_terms import Almanac, cells_of, gaps_to_rest
from betacast.regression.scale import Scale
from betacast.regression.solver import Regression
from betacast.regression.terms import Design, Term

# A fit keeps the dates of this many years after its data.
_YEARS_AHEAD = 5
MOST_ROWS = 27_000
_YEARS_FOR_DETAIL = 2
# From this many flags on, their effects are pooled.
_MANY_FLAGS = 8
_LONGEST_STEP = 100


@dataclass(frozen=True, eq=False)
class Layout:
    """The terms of the regression of one series."""

    seasons: tuple[SeasonalCycle, ...]
    length: int
    """Of the data that it was chosen for."""
    flags: tuple[int, ...]
    """The covariates that are 0 or 1. The others are numbers."""
    standards: tuple[tuple[float, float, float], ...]
    """Each covariate's size, and its mean and standard deviation in units of that size."""
    step: float = math.inf
    """In days."""
    has_month: bool = False
    has_detail: bool = False
    dates: HolidayDates | None = None
    gaps: tuple[float, ...] = ()
    """Those of `gaps_to_rest`, flattened."""
    is_end: bool = False
    """Whether a week or a longer period is dated by its end."""

    @classmethod
    def of(cls, data: Observations, structure: Structure, dates: HolidayDates | None) -> Self:
        """The layout for these holidays, with any pattern that the data shows within the month."""
        exog = np.empty((len(data), 0)) if data.exog is None else data.exog
        is_flag = ((exog == 0) | (exog == 1)).all(axis=0) & (np.ptp(exog, axis=0) > 0)
        flags = tuple(np.flatnonzero(is_flag).tolist())
        layout = cls(structure.seasons, len(data), flags, tuple(map(_standard, exog.T)))
        if (clock := Clock.of(data.index)) is None:
            return layout
        if clock.step > 1.5:
            # A month that is dated by a late day ends there. Of weeks, only the data can tell.
            is_end = clock.step > 20 and bool(
                pd.DatetimeIndex(clock.days.astype("M8[D]")).day.min() > 15
            )
            return replace(layout, step=clock.step, dates=dates, is_end=is_end)
        latent, is_free = Scale.of(data).rough_latent(data), structure.periods is None
        layout = replace(layout, step=clock.step, dates=dates)
        if is_free and has_month_pattern(clock, latent):
            # A period found in the spectrum is then only the month, or one of its harmonics.
            seasons = tuple(s for s in layout.seasons if s.clock or not _is_monthly(s, clock.step))
            layout = replace(layout, has_month=True, seasons=seasons)
        if dates is None:
            return layout
        slots = int(np.clip(round(1 / clock.step), 1, 24))
        gaps = tuple(gaps_to_rest(clock, latent, dates, slots).ravel().tolist())
        years = (clock.days[-1] - clock.days[first_seen(data)]) / YEAR
        return replace(
            layout,
            gaps=gaps,
            has_detail=is_free and slots == 1 and bool(years >= _YEARS_FOR_DETAIL),
        )

    @property
    def adjusts(self) -> bool:
        """Whether it has any effect that the filter does not estimate."""
        return bool(self.flags or self.has_month or self.dates)

    def numbers(self, exog: Floats | None) -> Floats | None:
        """The covariates that stay with the filter."""
        if exog is None or len(self.flags) == exog.shape[1]:
            return None
        return np.delete(exog, self.flags, axis=1)

    def covariate(self, column: int) -> tuple[Term, float]:
        """A covariate's term, and how far one unit of it moves the regressor."""
        if column in self.flags:
            return Term("flag" if len(self.flags) < _MANY_FLAGS else "level", str(column)), 1.0
        size, _, sd = self.standards[column]
        return Term("number", str(column)), 1 / size / sd

    def terms(
        self, times: pd.Index, rows: NDArray[np.int64], exog: Floats | None
    ) -> tuple[Design, dict[str, Floats]]:
        """The regressors and the `loadings` of a `Regression`, at times that are these rows."""
        design, loadings = self.holiday_terms(times)
        design[Term("intercept", "")] = np.ones(len(times))
        design[Term("slope", "")] = rows / self.length - 1
        days, steps = local_days(times), range(rows[0], rows[-1] + 1)
        for season in self.seasons:
            waves = season.regressors(steps, days)
            waves = (waves if len(waves) == len(rows) else waves[rows - rows[0]]) / season.orders
            design |= {Term(f"season:{season.name}", str(at)): x for at, x in enumerate(waves.T)}
        for column, (size, mean, sd) in enumerate(self.standards):
            assert exog is not None
            term, values = self.covariate(column)[0], exog[:, column]
            design[term] = values if column in self.flags else (values / size - mean) / sd
            if column in self.flags:
                loadings[term.label] = values
        if (self.has_month or self.has_detail) and (clock := Clock.of(times)) is not None:
            if self.has_month:
                design |= month_terms(clock.days)
            if self.has_detail and self.dates is not None:
                design |= year_terms(clock.days, self.dates.weekend)
        return design, loadings

    def holiday_terms(self, times: pd.Index) -> tuple[Design, dict[str, Floats]]:
        """The holidays' share of the `terms`."""
        if self.dates is None or (clock := Clock.of(times)) is None:
            return {}, {}
        dates = self.dates.covering(range(clock.years.stop + 1))
        if self.step > 1.5:
            starts, stops = clock.spans(self.step, self.is_end)
            return Almanac(dates, int(starts[0]), int(stops[-1])).over_periods(starts, stops), {}
        almanac, slots = (
            Almanac(dates, int(clock.days.min()), int(clock.days.max())),
            len(self.gaps) // 7,
        )
        design = almanac.at(clock, np.array(self.gaps)[cells_of(clock, slots)], slots > 1)
        rows = almanac.rows(clock.days)
        return design, {
            "on": almanac.is_holiday[rows].astype(float),
            "near": almanac.is_near[rows].astype(float),
        }

    @property
    def varying(self) -> tuple[str, ...]:
        """The `varying` parts of a `Regression`."""
        return ("month",) * self.has_month + ("holidays",) * (
            self.dates is not None and self.step > 1.5
        )

    def rows(self, data: Observations) -> NDArray[np.int64]:
        """Those that the regression takes. Of too many, it takes one an hour, and the latest."""
        seen = np.flatnonzero(~np.isnan(data.values))
        stride = max(int(1 / 24 / self.step + 1e-6), 1) if len(data) > MOST_ROWS else 1
        rows = np.arange(len(data) - 1, seen[0] - 1, -stride)[:MOST_ROWS][::-1]
        return rows if np.isin(seen, rows).sum() >= 3 else np.arange(seen[0], len(data))

    def regression(
        self, data: Observations, more: Design | None = None, rows: NDArray[np.int64] | None = None
    ) -> Regression:
        """The regression of the `rows` on the terms, and on `more` that span all the data."""
        rows = self.rows(data) if rows is None else rows
        design, loadings = self.terms(
            data.index[rows], rows, None if data.exog is None else data.exog[rows]
        )
        design |= {term: column[rows] for term, column in (more or {}).items()}
        trials = None if data.trials is None else data.trials[rows]
        part = Observations(
            data.values[rows], Calendar(data.index[rows]), (0, 1), data.names, trials=trials
        )
        return Regression(part, Scale.of(data), design, loadings, self.varying)

    def may_end_weeks(self, data: Observations) -> bool:
        """Whether it matters, and is unknown, if each date starts its week or ends it."""
        is_weekly = 1.5 < self.step <= 20 and isinstance(data.index, pd.DatetimeIndex)
        return is_weekly and self.dates is not None

    def settled(self, data: Observations) -> tuple[Self, Regression]:
        """The layout with its regression. Weeks are taken to start or to end on their dates."""
        layouts = [self]
        if self.may_end_weeks(data):
            layouts.append(replace(self, is_end=True))
        fits = [(layout, layout.regression(data)) for layout in layouts]
        return max(fits, key=lambda fit: fit[1].ln_evidence()) if fits[1:] else fits[0]

    def to_record(self) -> dict[str, Any]:
        """As JSON."""
        plain = {
            k: description.encode(v) for k, v in vars(self).items() if k not in ("dates", "step")
        }
        step = self.step if math.isfinite(self.step) else None
        return plain | {"step": step, "dates": self.dates and self.dates.to_record()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """The inverse of `to_record`."""
        plain = {k: description.decode(v) for k, v in record.items() if k not in ("dates", "step")}
        dates = record["dates"] and HolidayDates.from_record(record["dates"])
        return cls(**plain, step=record["step"] or math.inf, dates=dates)


def holiday_dates(holidays: Holidays | None, data: Observations) -> HolidayDates | None:
    """The dates of the holidays over the data's years and a few more."""
    if holidays is None:
        return None
    clock = Clock.of(data.index)
    if clock is None or clock.step > _LONGEST_STEP:
        lack = "has no dates" if clock is None else "has steps of more than a quarter"
        fault = f" needs a series dated by quarters or shorter steps, and this one {lack}: "
        raise DataError(Message(Keyword("holidays"), fault, "date it, or leave the holidays out"))
    return HolidayDates.of(holidays, range(clock.years.start - 1, clock.years.stop + _YEARS_AHEAD))


def _standard(column: Floats) -> tuple[float, float, float]:
    # Dividing first keeps huge covariates from overflowing.
    size = float(np.abs(column).max()) or 1.0
    sd = float((column / size).std())
    return (
        (size, float((column / size).mean()), sd)
        if sd > 1e-12
        else (size, float(column[0] / size), 1.0)
    )


def _is_monthly(season: SeasonalCycle, step: float) -> bool:
    # On a calendar of working days, a month has five sevenths of its length.
    orders = np.array([1, 5 / 7]) * YEAR / 12 / step / season.period
    return bool((np.abs(orders - np.rint(orders).clip(1)) < 0.05).any())
