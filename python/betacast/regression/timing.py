"""A yearly peak or dip whose timing varies, found by registering the years to one template.

Averaging such years flattens the peak. Each year is instead taken as a fixed season plus one shape
that is shifted and scaled: the shape-invariant model of Lawton, Sylvestre and Maggio (1972).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from betacast.regression.clock import Integers
from betacast.regression.scale import Floats

_FEWEST_YEARS = 5
_MOST_YEARS = 20
_MOST_BINS = 53
_ROUNDS = 4
# The shifts must leave at most this share of the squared errors, in three years of ten.
_MOST_LEFT = 0.5
_FEWEST_MOVED = 2
_MOST_UNEQUAL = 2
_CLEAR = 2.5
_RIDGE = 0.02


@dataclass(frozen=True, eq=False)
class Timing:
    """The moving shape, and where it was in each year. Positions are rows of the series."""

    period: float
    width: float
    """The rows in one bin. Shapes and shifts are counted in bins."""
    first: float
    """The row at which the first year's shape is centred, if it is not shifted."""
    shape: Floats
    shifts: Floats
    heights: Floats
    """Of each year that was seen whole, as are the shifts."""
    noise: float
    persistence: float
    """The standard deviation of a bin's error given the last one's, and their correlation."""
    chances: Floats
    """Of each of the `choices`, for the year after those; its start may have been seen."""

    @property
    def choices(self) -> tuple[Floats, Floats, Floats]:
        """Shifts and heights, with their probabilities in a year of which nothing is known."""
        count, reach = len(self.shifts), np.abs(self.shifts).max() + 3
        grid = np.arange(-reach, reach + 1)
        bandwidth = max(0.8 * self.shifts.std() * count**-0.2, 0.3)
        timing = np.exp(-np.square((grid[:, None] - self.shifts) / bandwidth) / 2).sum(axis=1)
        scores = np.linspace(-3, 3, 25)
        sizes = self.heights.mean() + scores * self.heights.std(ddof=1) * math.sqrt(1 + 1 / count)
        chances = np.outer(timing, (1 + scores**2 / count) ** (-(count + 1) / 2)).ravel()
        return (
            np.repeat(grid, len(sizes)),
            np.tile(sizes.clip(0), len(grid)),
            chances / chances.sum(),
        )

    def fitted(self, rows: Integers) -> Floats:
        """The expected effect at these rows."""
        years, effects = self._years(rows), np.zeros(len(rows))
        shifts, heights, prior = self.choices
        for year in np.unique(years):
            own = years == year
            if 0 <= year < len(self.shifts):
                at = slice(year, year + 1)
                effects[own] = self._curves(rows[own], year, self.shifts[at], self.heights[at])[0]
            else:
                chances = self.chances if year == len(self.shifts) else prior
                effects[own] = chances @ self._curves(rows[own], year, shifts, heights)
        return effects

    def drawn(self, start: int, horizon: int, count: int, rng: np.random.Generator) -> Floats:
        """Effects `(sample, time)` from the row `start` on, with each year's timing drawn anew."""
        rows = np.arange(start - 1, start + horizon)
        years, effects = self._years(rows), np.zeros((count, len(rows)))
        shifts, heights, prior = self.choices
        for year in np.unique(years):
            own = years == year
            if year < len(self.shifts):
                effects[:, own] = self.fitted(rows[own])
            else:
                chosen = rng.choice(
                    len(prior), count, p=self.chances if year == len(self.shifts) else prior
                )
                effects[:, own] = self._curves(rows[own], year, shifts, heights)[chosen]
        # A filter that saw the expected effect holds the last error, which then fades.
        fading = self.persistence ** (np.arange(1, horizon + 1) / self.width)
        return np.asarray(effects[:, 1:] - (effects[:, :1] - self.fitted(rows[:1])) * fading)

    def to_arrays(self) -> dict[str, Floats]:
        """Its saved form."""
        return {name: np.asarray(value, float) for name, value in vars(self).items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats]) -> Self:
        """The inverse of `to_arrays`."""
        period, width, first, noise, persistence = (
            float(arrays[name]) for name in ("period", "width", "first", "noise", "persistence")
        )
        shape, shifts, heights, chances = (
            arrays[k] for k in ("shape", "shifts", "heights", "chances")
        )
        timing = cls(period, width, first, shape, shifts, heights, noise, persistence, chances)
        if np.abs(shifts).max() > _MOST_BINS or timing.choices[2].shape != chances.shape:
            raise ValueError("its moving season does not match its years")
        return timing

    def _years(self, rows: Integers) -> Integers:
        return np.floor((rows - self.first) / self.period + 0.5).astype(np.int64)

    def _curves(self, rows: Integers, year: int, shifts: Floats, heights: Floats) -> Floats:
        bins = (rows - round(self.first + year * self.period)) / self.width - shifts[:, None]
        knots = np.arange(len(self.shape) + 2) - len(self.shape) // 2 - 1
        return np.asarray(heights[:, None] * np.interp(bins, knots, np.pad(self.shape, 1)))


def find_timing(latent: Floats, period: float) -> Timing | None:
    """The moving part of a season of this period, if the years clearly have one."""
    width = max(round(period / _MOST_BINS), 1)
    seen = np.flatnonzero(~np.isnan(latent))
    start = max(int(seen[0]), len(latent) - round(_MOST_YEARS * period))
    span = len(latent) - start
    if period < 12 or span < _FEWEST_YEARS * period or (seen >= start).sum() < 0.7 * span:
        return None
    values = _smoothed(np.interp(np.arange(len(latent)), seen, latent[seen]), width)
    best, least = None, 0.0
    for first in _centres(values, start, period):
        years = _Years(values, first, period, width)
        if len(years.table) >= _FEWEST_YEARS - 1 and (found := years.registered()) is not None:
            gain, timing = found
            if gain > least:
                best, least = years.with_current(timing), gain
    return best


def _smoothed(values: Floats, width: int) -> Floats:
    if width == 1:
        return values
    sums, counts = (np.convolve(x, np.ones(width), "same") for x in (values, np.ones(len(values))))
    return np.asarray(sums / counts)


def _centres(values: Floats, start: int, period: float) -> list[int]:
    """Where a moving shape may be centred: the season's extreme, and where years differ most."""
    length = int(period)
    starts = start + np.rint(np.arange((len(values) - start) // period) * period).astype(int)
    table = values[starts[:, None] + np.arange(length)]
    table = table - np.median(table, axis=1, keepdims=True)
    season = table.mean(axis=0)
    disputed = np.abs(table - season).mean(axis=0)
    phases = {int(np.abs(season).argmax()), int(disputed.argmax())}
    # The first year's shape must lie within the data.
    return [start + phase + round(period) * (phase < length // 3) for phase in sorted(phases)]


class _Years:
    """A series cut into years around one centre, as `(year, bin)`."""

    def __init__(self, values: Floats, first: int, period: float, width: int) -> None:
        self.values, self.first, self.period, self.width = values, first, period, width
        half = int(period / width - 1) // 2
        self.bins = np.arange(-half, half + 1)
        self.reach = max(half // 3, 2)
        self.half_shape = half - self.reach
        count = int((len(values) - 1 - half * width - first) // period) + 1
        centres = np.rint(first + np.arange(count) * period).astype(int)
        self.table = values[(centres[:, None] + self.bins * width).clip(0, len(values) - 1)]

    def registered(self) -> tuple[float, Timing] | None:
        """The timing and its gain in log likelihood, unless a fixed season does nearly as well."""
        table, years = self.table, len(self.table)
        fixed = _centred(table - table.mean(axis=0))
        season = table.mean(axis=0) - np.median(table.mean(axis=0))
        middle = np.abs(self.bins) <= self.half_shape
        # A spike starts from the years that lack it at each place.
        sign, level = (
            np.sign(season[len(season) // 2]),
            table - np.median(table, axis=1, keepdims=True),
        )
        usual = np.quantile(level, 0.5 - 0.35 * sign, axis=0)
        spike = (self.bins == 0) * sign * np.median((sign * (level - usual)).max(axis=1))
        starts = [(season * middle, 0 * season), (spike, usual)]
        fits = [self._fitted(shape[middle], base) for shape, base in starts]
        shape, shifts, heights, errors = min(fits, key=lambda fit: _innovations(fit[3])[0].sum())
        (after, persistence), (before, _) = _innovations(errors), _innovations(fixed)
        moved = years - np.unique(shifts, return_counts=True)[1].max()
        cells, spent = fixed.size - len(self.bins) - years, len(shape) + 2 * years
        # One step or burst leaks into the fixed season, which then fits the other years worse than
        # no season does. Moving it must not get the credit for undoing that.
        plain = np.minimum(before, _innovations(_centred(table))[0])
        left = after * cells / max(cells - spent, 1) / plain.clip(1e-300)
        if moved < _FEWEST_MOVED or np.quantile(left, 0.3) > _MOST_LEFT or before.sum() < 1e-12:
            return None
        gain = -cells / 2 * math.log(max(after.sum() / before.sum(), 1e-12))
        gain -= spent + years * math.log(2 * self.reach + 1)
        self.base = (table - self._moving(shape, shifts, heights)).mean(axis=0)
        noise = math.sqrt(max(after.sum() / max(cells - spent, 1), 1e-12))
        settled = (self.period, self.width, self.first, shape, shifts.astype(float), heights)
        return gain, Timing(*settled, noise, persistence, np.empty(0))

    def with_current(self, timing: Timing) -> Timing:
        """With the chances of the year in progress, given as much of it as has been seen."""
        shifts, heights, chances = timing.choices
        rows = round(self.first + len(self.table) * self.period) + self.bins * self.width
        rows = rows[rows < len(self.values)]
        if len(rows) < 3:
            return replace(timing, chances=chances)
        errors = (self.values[rows] - self.base[: len(rows)]) - self._moving(
            timing.shape, shifts, heights
        )[:, : len(rows)]
        steps = _centred(errors[:, 1:] - timing.persistence * errors[:, :-1]) / timing.noise
        # Student's t allows for a year that is like none before it.
        fits = -2.5 * np.log1p(steps**2 / 4).sum(axis=1)
        chances = chances * np.exp(fits - fits.max()) + 1e-300
        return replace(timing, chances=chances / chances.sum())

    def _placed(self, shifts: Floats | Integers) -> Floats:
        """`(shift, bin, point of the shape)`: which point falls in which bin."""
        points = np.arange(-self.half_shape, self.half_shape + 1)
        return np.asarray(self.bins[:, None] == points + shifts[:, None, None], float)

    def _moving(self, shape: Floats, shifts: Floats | Integers, heights: Floats) -> Floats:
        knots = np.arange(-self.half_shape - 1, self.half_shape + 2)
        return np.asarray(
            heights[:, None] * np.interp(self.bins - shifts[:, None], knots, np.pad(shape, 1))
        )

    def _fitted(self, shape: Floats, base: Floats) -> tuple[Floats, Integers, Floats, Floats]:
        """Alternate between each year's shift and height, and the shape and the fixed season."""
        options = np.arange(-self.reach, self.reach + 1)
        for _ in range(_ROUNDS):
            curves = _centred(self._moving(shape, options, np.ones(len(options))))
            matches = _centred(self.table - base) @ curves.T / max(curves[0] @ curves[0], 1e-300)
            shifts, heights = options[matches.argmax(axis=1)], matches.max(axis=1).clip(1e-9)
            # Every year must have the shape, or it could stand for what only some years have.
            heights = (heights / np.median(heights)).clip(1 / _MOST_UNEQUAL, _MOST_UNEQUAL)
            design = self._placed(shifts) * heights[:, None, None]
            design -= design.mean(axis=1, keepdims=True)
            # Only what moves identifies the shape. The rest is given to it, not to the season.
            share = 1 - _RIDGE
            rows = (design - share * design.mean(axis=0)).reshape(-1, len(shape))
            table = _centred(self.table)
            target = (table - share * table.mean(axis=0)).ravel()
            shape = np.linalg.solve(rows.T @ rows + 1e-6 * np.eye(len(shape)), rows.T @ target)
            # Noise left in the shape would pass for early signs of a year's timing.
            errors = (target - rows @ shape).reshape(table.shape)
            shape *= shape**2 > _CLEAR**2 * _innovations(errors)[0].sum() / errors.size
            rest = _centred(self.table - self._moving(shape, shifts, heights))
            base = rest.mean(axis=0)
        return shape, shifts, heights, rest - base


def _centred(table: Floats) -> Floats:
    return np.asarray(table - table.mean(axis=1, keepdims=True))


def _innovations(errors: Floats) -> tuple[Floats, float]:
    """Each year's sum of squared errors after a first-order autoregression, and its coefficient."""
    before, after = errors[:, :-1], errors[:, 1:]
    persistence = float(
        np.clip((before * after).sum() / max(np.square(before).sum(), 1e-300), 0, 1)
    )
    return np.square(after - persistence * before).sum(axis=1), persistence
