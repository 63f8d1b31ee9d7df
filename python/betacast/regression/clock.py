"""Times as local days, which is all that the calendar's terms need of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.times.calendar import as_instants
from betacast.regression.scale import Floats

Integers: TypeAlias = NDArray[np.int64]

YEAR = 365.2425


@dataclass(frozen=True, eq=False)
class Clock:
    """The local day and the time of day of some times."""

    days: Integers
    """Since 1970."""
    fractions: Floats
    """Of the day."""

    @classmethod
    def of(cls, times: pd.Index) -> Self | None:
        """None if the times are no dates. A period is dated by its start."""
        if isinstance(times, pd.PeriodIndex):
            times = as_instants(times)
        if not isinstance(times, pd.DatetimeIndex):
            return None
        dates = (times if times.tz is None else times.tz_localize(None)).to_numpy()
        whole = dates.astype("M8[D]")
        return cls(whole.astype(np.int64), (dates - whole) / np.timedelta64(1, "D"))

    @cached_property
    def step(self) -> float:
        """The usual length of a step, in days. Closed nights and weekends do not lengthen it."""
        steps = np.diff(self.days + self.fractions)
        return float(np.median(steps) if steps.min() < 5 else steps.mean())

    @property
    def years(self) -> range:
        """From the first time's to the last's."""
        first, last = self.days[[0, -1]].astype("M8[D]").astype("M8[Y]").astype(int) + 1970
        return range(first, last + 1)

    def spans(self, step: float, is_end: bool) -> tuple[Integers, Integers]:
        """The first day of the period that each time stands for, and the day after its last."""
        months = round(step * 12 / YEAR)
        if months and abs(step / months - YEAR / 12) < 1.6 and step != 28 * months:
            first = self.days.astype("M8[D]").astype("M8[M]") - (months - 1) * is_end
            starts, stops = (
                each.astype("M8[D]").astype(np.int64) for each in (first, first + months)
            )
            return starts, stops
        starts = self.days - (round(step) - 1) * is_end
        return starts, starts + round(step)


def weekdays(days: Integers) -> Integers:
    """From Monday as 0. The first day of 1970 was a Thursday."""
    return (days + 3) % 7


def month_bounds(days: Integers) -> tuple[Integers, Integers]:
    """The first day of each day's month, and of the next."""
    months = days.astype("M8[D]").astype("M8[M]")
    return months.astype("M8[D]").astype(np.int64), (months + 1).astype("M8[D]").astype(np.int64)


def waves(cycles: Floats, order: int) -> dict[str, Floats]:
    """One harmonic's cosine and sine, by label."""
    angles = 2 * np.pi * order * cycles
    return {f"cos {order}": np.cos(angles), f"sin {order}": np.sin(angles)}
