"""The seasons that a series is offered, and their harmonics at any times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from betacast._util import arguments
from betacast._util.description import Description
from betacast.data import Observations
from betacast.data.times.calendar import are_years, as_instants
from betacast.inference.problem import Floats

Clock = Literal["hour", "day", "week", "year"]

YEAR = 365.2425
_DAYS: dict[Clock, float] = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "year": YEAR}
_DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_WEEKEND = (5, 6)
_MOST_HARMONICS = 24
# With less of a cycle than this, its harmonics would only stand in for the trend.
_LEAST_CYCLES = 0.9


@dataclass(frozen=True, repr=False)
class SeasonalCycle(Description):
    """Harmonics of one period, which is counted in times of the series."""

    name: str
    period: float
    harmonics: int
    clock: Clock | None = None
    """The cycle of the local calendar that gives the phase; without one, times are counted."""
    days: tuple[int, ...] = ()
    """If any, the season is how these days of the week, from Monday as 0, differ from the rest."""

    def __post_init__(self) -> None:
        arguments.positive("a period", self.period)
        arguments.whole("a season's harmonics", self.harmonics, 1, _MOST_HARMONICS)
        if self.clock is not None:
            arguments.one_of("a season's clock", self.clock, _DAYS)

    @property
    def orders(self) -> list[float]:
        """The harmonic's number for each regressor."""
        orders = [float(order) for order in range(1, self.harmonics + 1) for _ in range(2)]
        # Counted in times, the sine at half a cycle per time is zero.
        is_even = self.clock is None and 2 * self.harmonics == self.period
        return [1.0] * bool(self.days) + orders[: len(orders) - is_even]

    def regressors(self, steps: range, days: Floats | None) -> Floats:
        """`(time, regressor)` at times that are counted by `steps` and dated by `local_days`."""
        if self.clock is None or days is None:
            cycles = np.arange(steps.start, steps.stop) / self.period
        else:
            cycles = days / _DAYS[self.clock]
        first = np.exp(2j * np.pi * (cycles % 1))
        waves = np.cumprod(np.tile(first[:, None], self.harmonics), axis=1).view(np.float64)
        if self.days and days is not None:
            waves = np.column_stack([np.ones(len(waves)), waves])
            waves[~np.isin(weekdays(days), self.days)] = 0
        return waves[:, : len(self.orders)]


def local_days(index: pd.Index) -> Floats | None:
    """Days since 1970 by the local clock, if the times are dates."""
    index = as_instants(index)
    if not isinstance(index, pd.DatetimeIndex):
        return None
    dates = (index if index.tz is None else index.tz_localize(None)).to_numpy()
    whole = dates.astype("datetime64[D]")
    return np.asarray(whole.astype(np.int64) + (dates - whole) / np.timedelta64(1, "D"))


def weekdays(days: Floats) -> Floats:
    """From Monday as 0. The first day of 1970 was a Thursday."""
    return np.asarray((np.floor(days) + 3) % 7)


def step_in_days(data: Observations) -> float | None:
    """The mean length of a step, if the times are dates or years."""
    index = data.index
    days = local_days(index[:: len(index) - 1])
    if days is not None:
        return float(days[1] - days[0]) / (len(index) - 1) or None
    return YEAR * float(index[1] - index[0]) if are_years(index) else None


class Offer(NamedTuple):
    """The seasons for a series."""

    seasons: tuple[SeasonalCycle, ...]
    more_after: float
    """How many times it would take for another to be offered."""


def of_calendar(data: Observations, step: float, span: int) -> Offer:
    """The cycles of the calendar, of which the `span` of the values must hold nearly one."""
    cycles = _cycles(data, step)
    lengths = [_LEAST_CYCLES * _DAYS["week"] / step if s.days else _needed(s) for s in cycles]
    seasons = tuple(s for s, length in zip(cycles, lengths, strict=True) if span >= length)
    return Offer(seasons, min((length for length in lengths if length > span), default=math.inf))


def of_periods(periods: Sequence[float], data: Observations, step: float | None) -> Offer:
    """The given periods. One that is a cycle of the calendar follows the local clock."""
    cycles, seasons = [] if step is None else _cycles(data, step), []
    for period in periods:
        same = [s for s in cycles if not s.days and math.isclose(s.period, period, rel_tol=1e-3)]
        if same and same[0].clock == "week":
            # A week of hours is made of days.
            same = [season for season in cycles if season.clock in ("day", "week")]
        seasons += same or [counted_season(period)]
    return Offer(tuple(dict.fromkeys(seasons)), math.inf)


def counted_season(period: float) -> SeasonalCycle:
    """A season without a clock. A long one may hold shorter ones, so it gets more harmonics."""
    most = _MOST_HARMONICS if period > 60 else 12
    return SeasonalCycle(f"period {period:.5g}", float(period), min(int(period // 2), most))


def _needed(season: SeasonalCycle) -> float:
    return _LEAST_CYCLES * season.period


def _cycles(data: Observations, step: float) -> list[SeasonalCycle]:
    if step > 10:
        # Months differ in length, but their pattern follows their count.
        count = data.calendar.period or 1
        period = count if count > 1 and abs(count * step / YEAR - 1) < 0.05 else YEAR / step
        return (
            [SeasonalCycle("year", float(period), min(int(period // 2), 8))] if period >= 2 else []
        )
    cycles = []

    def offer(name: str, clock: Clock, most: int, days: tuple[int, ...] = ()) -> None:
        period = _DAYS[clock] / step
        # A change of the clocks makes the mean step a little long.
        if harmonics := min(int(period / 2 + 0.1), most):
            whole = round(period) if math.isclose(period, round(period), rel_tol=0.01) else period
            period = period if clock == "year" else whole
            cycles.append(SeasonalCycle(name, float(period), harmonics, clock, days))

    if step < 0.011:
        offer("hour", "hour", 4)
    if step < 0.75:
        offer("day", "day", 12 if step > 0.04 else 16)
        if len(weekend := _weekend(data)):
            offer("weekend", "day", 8, tuple(sorted(weekend)))
        if len(weekend) > 1:
            offer(_DAY_NAMES[weekend[0]], "day", 4, weekend[:1])
    if step < 3.6:
        offer("week", "week", 3)
    offer("year", "year", 8 if step > 3.6 else 4)
    return sorted(cycles, key=lambda season: bool(season.days))


def _weekend(data: Observations) -> tuple[int, ...]:
    """Sunday and Saturday, unless other days stand out more; the most unusual day comes first."""
    days = local_days(data.index)
    assert days is not None
    seen = ~np.isnan(data.values)
    cells = (weekdays(days) * 24 + np.floor(days % 1 * 24 + 1e-6)).astype(int)[seen]
    counts = np.bincount(cells, minlength=168)[:168].reshape(7, 24)
    totals = np.bincount(cells, data.values[seen], 168)[:168].reshape(7, 24)
    usual = tuple(day for day in _WEEKEND[::-1] if counts[day].any() or days[-1] - days[0] < 7)
    hours = (counts >= 2).all(axis=0)
    if not hours.any():
        return usual
    profiles = totals[:, hours] / counts[:, hours]
    # What differs in level alone, such as the weather, is for the trend and the week.
    profiles -= profiles.mean(axis=1, keepdims=True)
    distances = np.square(profiles - np.median(profiles, axis=0)).mean(axis=1)
    odd = [int(day) for day in np.argsort(-distances) if distances[day] > 10 * np.median(distances)]
    return usual if set(odd) <= set(_WEEKEND) else tuple(odd)
