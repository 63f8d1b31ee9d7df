"""What a fit found in the calendar, and what it suspects there."""

from collections import defaultdict

import numpy as np
import pandas as pd

from betacast.data import Observations
from betacast.inference.capabilities import Finding
from betacast.inference.problem import Floats
from betacast.models.robust_dlm.adjustment import Adjustment
from betacast.regression.calendar_terms import month_terms
from betacast.regression.clock import YEAR, Clock, Integers
from betacast.regression.scale import Scale
from betacast.wording import time_list

_CLEAR = 3.0
_ODD = 3.5
_BY_CHANCE = 1e-3
_ALMOST_EVERYWHERE = {(12, 25), (1, 1)}


def pattern_findings(data: Observations, adjustment: Adjustment) -> list[Finding]:
    """A finding on a clear pattern within the month, and one on a season that moves."""
    found, scale, fixed = [], adjustment.scale, adjustment.fixed
    level = np.nanmedian(scale.rough_latent(data) - adjustment.effects)

    def swing(effects: Floats) -> str:
        return f"{float(f'{np.ptp(scale.proportions(level + effects)) * data.width:.2g}'):.9g}"

    if fixed and adjustment.layout.has_month and (clock := Clock.of(data.index[-1:])):
        days = clock.days + np.arange(-91, 1)
        design = month_terms(days)
        effects = fixed.effect(design, "month")
        if (np.abs(effects) > _CLEAR * fixed.doubt(design, "month")).any():
            dates = pd.DatetimeIndex(days.astype("M8[D]"))
            by_day = pd.Series(effects - np.median(effects), dates.day).groupby(level=0).mean()
            at = int(by_day.abs().argmax())
            day, way = by_day.index[at], "highest" if by_day.iloc[at] > 0 else "lowest"
            found.append(
                Finding("Month", f"{swing(effects)} from low to high, {way} around day {day}")
            )
    if (timing := adjustment.timing) is not None:
        shape = timing.shape
        kind = "peak" if shape.max() > -shape.min() else "dip"
        spread = round(np.ptp(timing.shifts) * timing.width) + 1
        text = f"a {kind} of {swing(np.append(shape, 0))}, whose timing varies over {spread} times"
        found.append(Finding("Moving season", text))
    return found


def holiday_hint(data: Observations) -> list[Finding]:
    """Advice to give `holidays`, if odd days return on the same dates more than by chance."""
    clock = Clock.of(data.index)
    if clock is None or clock.step > 1.5:
        return []
    days = _odd_days(clock, Scale.of(data).rough_latent(data))
    dates = pd.DatetimeIndex(days.astype("M8[D]"))
    if len(regular := dates[_is_regular(dates)]) < 2:
        return []
    from scipy.special import bdtrc

    span = clock.days[-1] - clock.days[0] + 1
    chance = 1 - (1 - len(days) / span) ** (2 * max(span / YEAR - 1, 0)) * (1 - 2 / YEAR)
    is_one_pair = len(regular) == 2 and regular[0].month == regular[1].month
    if is_one_pair or bdtrc(len(regular) - 1, len(days), chance) > _BY_CHANCE:
        return []
    advice = (
        f"outliers fall on what look like holidays ({time_list(regular[::-1])}). To forecast "
        'those, name the country, as in holidays="US"'
    )
    return [Finding("Holidays", advice)]


def _odd_days(clock: Clock, latent: Floats) -> Integers:
    """The days that are far from the same weekday of nearby weeks, and from their neighbours.

    The filter's anomalies would not do: it takes holidays that come often for heavy tails.
    """
    daily = pd.Series(latent).groupby(clock.days).mean()
    daily = daily.reindex(range(clock.days.min(), clock.days.max() + 1))
    errors = daily - pd.concat([daily.shift(7 * k) for k in (-2, -1, 1, 2)], axis=1).median(axis=1)
    sizes = (errors - errors.rolling(9, 1, center=True).median()).abs()
    usual = max(1.48 * sizes.median(), sizes.mean())
    return np.asarray(daily.index[sizes > _ODD * usual], np.int64)


def _is_regular(dates: pd.DatetimeIndex) -> list[bool]:
    """Whether another year has the same date, or the same weekday of that week of the month."""
    years: dict[tuple[int, ...], set[int]] = defaultdict(set)
    rules = []
    for date in dates:
        week = -1 if date.days_in_month - date.day < 7 else (date.day - 1) // 7
        rules.append([(date.month, date.day), (date.month, date.weekday(), week)])
        for rule in rules[-1]:
            years[rule].add(date.year)
    return [
        own[0] in _ALMOST_EVERYWHERE or any(len(years[rule]) > 1 for rule in own) for own in rules
    ]
