"""The regressors of holidays: what they all share, and how each departs from that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from betacast.data.times.holidays import HolidayDates
from betacast.regression.clock import Clock, Integers, waves, weekdays
from betacast.regression.scale import Floats
from betacast.regression.terms import Design, Term

Marks = NDArray[np.bool_]

_REACH = 15
# A holiday's neighbours, as the first and last day after it. Each stretch has an effect.
_NEAR_DAYS = ((-6, -2), (-2, -2), (-1, -1), (1, 1), (2, 2), (2, 6))
_NEAR_WEEKS = ((-14, -8), (-7, -1), (1, 7), (8, 14))
# What is usually left of an effect on a day that is free anyway.
_AT_WEEKENDS = 0.4
_HARMONICS_OF_A_DAY = 4


@dataclass(frozen=True, eq=False)
class Almanac:
    """Which kind each day is, over a run of days that reaches beyond those asked about."""

    dates: HolidayDates
    first: int
    last: int

    @cached_property
    def days(self) -> Integers:
        """The run."""
        return np.arange(self.first - _REACH, self.last + _REACH + 1)

    def rows(self, days: Integers) -> Integers:
        """Where some days are in the run."""
        return days - self.first + _REACH

    @cached_property
    def _marks(self) -> tuple[dict[str, Marks], dict[str, Marks]]:
        kinds: dict[str, Marks] = {}
        names: dict[str, Marks] = {}
        for number, name, kind in self.dates.days:
            if 0 <= (row := number - self.first + _REACH) < len(self.days):
                for table, key in ((kinds, kind), (names, name))[: 1 + bool(name)]:
                    if key not in table:
                        table[key] = np.zeros(len(self.days), bool)
                    table[key][row] = True
        return kinds, names

    def of_kind(self, kind: str) -> Marks:
        """The days of one of the `KINDS`."""
        return self._marks[0].get(kind, np.zeros(len(self.days), bool))

    @property
    def named(self) -> dict[str, Marks]:
        """The days of each holiday, observed ones included."""
        return self._marks[1]

    @cached_property
    def is_holiday(self) -> Marks:
        """Any holiday or event."""
        return self.of_kind("public") | self.of_kind("observed") | self.of_kind("own")

    @cached_property
    def is_weekday(self) -> Marks:
        """Outside the weekend."""
        return ~np.isin(weekdays(self.days), self.dates.weekend)

    @cached_property
    def is_near(self) -> Marks:
        """No holiday, but next to one, or at the year's end."""
        beside = _within(self.is_holiday, -1, 1) | self.of_kind("worked") | self._is_year_end(7, 1)
        return beside & ~self.is_holiday

    def daily(self) -> Design:
        """The terms of each day."""
        holiday, weekday = self.is_holiday, self.is_weekday
        off, weight = holiday | ~weekday, np.where(weekday, 1, _AT_WEEKENDS)
        in_week = holiday & weekday
        kinds = {
            "at a weekend": holiday & ~weekday,
            "observed": self.of_kind("observed") & ~self.of_kind("public"),
            "worked": self.of_kind("worked"),
            "bridge": ~off & np.roll(off, 1) & np.roll(off, -1) & _within(holiday, -1, 1),
            "weekend before": ~weekday & ~holiday & _within(in_week, -2, -1),
            "weekend after": ~weekday & ~holiday & _within(in_week, 1, 2),
            "year's end": ~off & self._is_year_end(8, 2),
            "between the years": ~off & self._is_year_end(5, 0),
        }
        kinds |= {f"{a} to {b}": ~off & _within(in_week, a, b) for a, b in _NEAR_DAYS}
        terms = self._shared(weight)
        terms |= {Term("kind of day", label): marks.astype(float) for label, marks in kinds.items()}
        for name, own in self.named.items():
            terms[Term("holiday", name)] = np.where(own, weight, 0.0)
            terms[Term("holiday", f"{name}, any day")] = np.where(own, 0.5, 0.0)
            for a, b in _NEAR_DAYS:
                near = _within(own, a, b) & ~holiday
                terms[Term("near a holiday", f"{name}, {a} to {b}")] = near * weight / (1 + (a < b))
        if self.dates.places:
            for day in range(-12, 6):
                terms[Term("year's end", str(day))] = (
                    (self._from_new_year == day) & ~holiday
                ) * weight
        return terms

    def over_periods(self, starts: Integers, stops: Integers) -> Design:
        """The terms of periods of several days, which count the days of each kind in them."""
        terms = self._shared(np.where(self.is_weekday, 1, _AT_WEEKENDS))
        terms[Term("kind of day", "year's end")] = self._is_year_end(8, 2) * self.is_weekday / 5
        for name, own in self.named.items():
            terms[Term("holiday", name)] = own.astype(float)
            for a, b in _NEAR_WEEKS:
                terms[Term("near a holiday", f"{name}, {a} to {b}")] = _within(own, a, b) / 7
        totals = {term: np.append(0, np.cumsum(column)) for term, column in terms.items()}
        return {term: x[self.rows(stops)] - x[self.rows(starts)] for term, x in totals.items()}

    def at(self, clock: Clock, gaps: Floats, is_hourly: bool) -> Design:
        """The terms of days or shorter times.

        `gaps` say how far each time usually is from the same time on the weekly day of rest, as
        holidays tend to close that gap.
        """
        rows = self.rows(clock.days)
        daily = {term: column[rows] for term, column in self.daily().items()}
        holiday = self.is_holiday[rows]
        terms = daily | {Term("all holidays", "like a day of rest"): holiday * gaps}
        if not is_hourly:
            return terms
        shaped = (term for term in daily if term.group in ("kind of day", "holiday"))
        terms |= {Term(t.group, f"{t.label}, by hour"): daily[t] * gaps for t in shaped}
        for order in range(1, _HARMONICS_OF_A_DAY + 1):
            for label, wave in waves(clock.fractions, order).items():
                terms[Term("holiday hours", label)] = holiday * wave
        # The hours of one day err together.
        for day in np.unique(clock.days[holiday]):
            terms[Term("one day", str(day))] = (clock.days == day).astype(float)
            terms[Term("one day", f"{day}, by hour")] = (clock.days == day) * gaps
        return terms

    def _shared(self, weight: Floats) -> Design:
        terms = {Term("all holidays", "any"): self.is_holiday * weight}
        if self.dates.places:
            # A user's events may be nothing like the public holidays.
            terms[Term("all holidays", "own")] = self.of_kind("own") * weight
        return terms

    @cached_property
    def _from_new_year(self) -> Integers:
        nearest = (self.days + 180).astype("M8[D]").astype("M8[Y]").astype("M8[D]")
        return self.days - nearest.astype(np.int64)

    def _is_year_end(self, before: int, after: int) -> Marks:
        days = self._from_new_year
        return (days >= -before) & (days < after) & bool(self.dates.places)


def _within(marks: Marks, first: int, last: int) -> Marks:
    """The days that come from `first` to `last` days after a marked one."""
    return np.asarray(np.any([np.roll(marks, lag) for lag in range(first, last + 1)], axis=0))


def gaps_to_rest(clock: Clock, latent: Floats, dates: HolidayDates, slots: int) -> Floats:
    """`(weekday, slot of the day)`: the day of rest's usual value less each day's, at most 1."""
    cells = cells_of(clock, slots)
    almanac = Almanac(dates, int(clock.days[0]), int(clock.days[-1]))
    usable = ~np.isnan(latent) & ~almanac.is_holiday[almanac.rows(clock.days)]
    counts = np.bincount(cells[usable], minlength=7 * slots).reshape(7, slots)
    means = np.bincount(cells[usable], latent[usable], 7 * slots).reshape(7, slots) / counts.clip(1)
    # Sunday is the day of rest, or Friday where the week starts on Sunday.
    rest = 6 if 6 in dates.weekend or not dates.weekend else dates.weekend[0]
    gaps = np.where((counts > 0) & (counts[rest] > 0), means[rest] - means, 0)
    return np.asarray(gaps / max(np.abs(gaps).max(), 1e-300))


def cells_of(clock: Clock, slots: int) -> Integers:
    """Each time's place in a week whose days have so many slots."""
    slot = np.minimum((clock.fractions * slots + 1e-6).astype(np.int64), slots - 1)
    return weekdays(clock.days) * slots + slot
