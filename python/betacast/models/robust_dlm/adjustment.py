"""The effects that are taken out of a series before it is filtered, and put back into its paths."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from betacast.data import Future, Observations
from betacast.data.times.holidays import HolidayDates
from betacast.inference.problem import Floats
from betacast.inference.record import Record
from betacast.models.robust_dlm.layout import Layout
from betacast.models.robust_dlm.structure import Structure, is_constant
from betacast.regression.calendar_terms import weekend_echoes
from betacast.regression.clock import Clock
from betacast.regression.fixed import FixedEffects
from betacast.regression.scale import Scale
from betacast.regression.terms import Design, group_of
from betacast.regression.timing import Timing, find_timing

_ROWS_AT_ONCE = 10_000
# An update estimates the effects again once the series is this many times as long.
_GROWTH = 1.1


@dataclass(frozen=True, eq=False)
class Adjustment:
    """One series' holidays, flags, patterns within the month and moving season."""

    layout: Layout
    scale: Scale
    fixed: FixedEffects | None
    timing: Timing | None
    effects: Floats
    """Their sum at each time of the data, on the latent scale."""
    excess: Floats
    kept: Floats
    """Those of `Regression.excess`."""

    @classmethod
    def of(
        cls, data: Observations, structure: Structure, dates: HolidayDates | None
    ) -> Self | None:
        """None if there is nothing to take out."""
        if is_constant(data):
            return None
        layout, scale = Layout.of(data, structure, dates), Scale.of(data)
        fixed, (effects, excess), kept = None, np.zeros((2, len(data))), np.ones(len(data))
        if layout.adjusts:
            layout, regression = layout.settled(data)
            fixed, rows = FixedEffects.of(regression), layout.rows(data)
            excess[rows], kept[rows] = regression.excess()
            if layout.has_detail and layout.dates and (clock := Clock.of(data.index[rows])):
                errors = regression.errors() - excess[rows]
                excess[rows] += weekend_echoes(errors, clock.days, layout.dates.weekend)
            if len(rows) == len(data):
                effects = regression.effect(None)
            else:
                effects = np.concatenate([fixed.effect(x) for x, _ in past_terms(layout, data)])
        timing, periods = None, [s.period for s in layout.seasons if s.clock in (None, "year")]
        # A covariate may be what moves the season, and it is the filter's to estimate.
        if periods and layout.step > 0.9 and layout.numbers(data.exog) is None:
            timing = find_timing(scale.rough_latent(data) - effects, max(periods))
        if timing is not None:
            effects = effects + timing.fitted(np.arange(len(data)))
        elif fixed is None:
            return None
        return cls(layout, scale, fixed, timing, effects, excess, kept)

    def rest(self, data: Observations) -> Observations:
        """The series that is left for the filter, with the covariates that are numbers."""
        rest, layout = self.scale.without(data, self.effects + self.excess), self.layout
        if not layout.flags:
            return rest
        names = tuple(name for at, name in enumerate(data.exog_names) if at not in layout.flags)
        exog, later = layout.numbers(data.exog), layout.numbers(data.later_exog)
        return replace(rest, exog=exog, later_exog=later, exog_names=names, exog_coding=None)

    def extended(self, data: Observations) -> Self | None:
        """The same effects over longer data; None if its new times have much to teach."""
        old, layout = len(self.effects), self.layout
        if self.fixed is None or self.timing is not None or len(data) >= _GROWTH * layout.length:
            return None
        rows = np.arange(old, len(data))
        design, _ = layout.terms(
            data.index[old:], rows, None if data.exog is None else data.exog[old:]
        )
        if any(t.group in ("all holidays", "flag", "level") and x.any() for t, x in design.items()):
            return None
        return replace(
            self,
            effects=np.append(self.effects, self.fixed.effect(design)),
            excess=np.append(self.excess, np.zeros(len(rows))),
            kept=np.append(self.kept, np.ones(len(rows))),
        )

    def drawn(self, future: Future, count: int, rng: np.random.Generator) -> Floats:
        """The sum of the effects `(sample, time)` in a future."""
        start, effects = len(self.effects), np.zeros((count, len(future)))
        if self.timing is not None:
            effects += self.timing.drawn(start, len(future), count, rng)
        if self.fixed is not None:
            terms = self.layout.terms(future.times, start + np.arange(len(future)), future.exog)
            effects += self.fixed.drawn(*terms, count, rng)
        return effects

    def parts(self, data: Observations) -> dict[str, tuple[Floats, Floats]]:
        """The mean and standard deviation of each part's effect at each time of the data."""
        found = {}
        if (fixed := self.fixed) is not None:
            names = list(dict.fromkeys(filter(None, (group_of(term).part for term in fixed.terms))))
            chunks = [
                [(fixed.effect(design, name), fixed.doubt(design, name)) for name in names]
                for design, _ in past_terms(self.layout, data)
            ]
            found = {
                name: (x[0], x[1])
                for name, x in zip(names, np.concatenate(chunks, -1), strict=True)
            }
        if self.timing is not None:
            found["moving season"] = (self.timing.fitted(np.arange(len(data))), np.zeros(len(data)))
        return found

    def record(self) -> Record:
        """Its saved form."""
        header = {"layout": self.layout.to_record(), "margin": self.scale.margin}
        arrays = {"adjustment": {"effects": self.effects, "excess": self.excess, "kept": self.kept}}
        if self.fixed is not None:
            header["fixed"], arrays["fixed"] = self.fixed.to_record()
        if self.timing is not None:
            arrays["timing"] = self.timing.to_arrays()
        return Record(header, arrays)

    @classmethod
    def from_record(cls, record: Record, data: Observations) -> Self:
        """The inverse of `record`."""
        header, arrays = record.header, record.arrays
        effects, excess, kept = (
            arrays["adjustment"][name] for name in ("effects", "excess", "kept")
        )
        scale, layout = Scale(float(header["margin"])), Layout.from_record(header["layout"])
        if {effects.shape, excess.shape, kept.shape} != {(len(data),)} or not 0 <= scale.margin < 1:
            raise ValueError("its effects do not match its data")
        if not all(np.isfinite(x).all() for group in arrays.values() for x in group.values()):
            raise ValueError("its effects are not finite")
        fixed = (
            FixedEffects.from_record(header["fixed"], arrays["fixed"])
            if "fixed" in header
            else None
        )
        timing = Timing.from_arrays(arrays["timing"]) if "timing" in arrays else None
        # Making the terms once shows now whether the layout is damaged.
        layout.terms(data.index[:1], np.arange(1), None if data.exog is None else data.exog[:1])
        return cls(layout, scale, fixed, timing, effects, excess, kept)


def past_terms(layout: Layout, data: Observations) -> Iterator[tuple[Design, dict[str, Floats]]]:
    """The terms of all the data's times, a stretch at a time so that they fit in memory."""
    for start in range(0, len(data), _ROWS_AT_ONCE):
        rows = np.arange(start, min(start + _ROWS_AT_ONCE, len(data)))
        yield layout.terms(data.index[rows], rows, None if data.exog is None else data.exog[rows])
