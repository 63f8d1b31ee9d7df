"""A filter of what is left of a series without its holidays, flags and calendar patterns."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from betacast import _core
from betacast._util import arguments, description
from betacast._util.bands import band_probabilities
from betacast._util.progress import Progress
from betacast.data import Future, Observations
from betacast.data.times.holidays import HolidayDates
from betacast.errors import DataNotice, warn
from betacast.inference.capabilities import (
    Contrasts,
    Decomposes,
    Effect,
    Explains,
    Finding,
    HasDraws,
    HasEffects,
    NextValue,
    PredictsNext,
    Scored,
    TakesShocks,
)
from betacast.inference.criteria import pointwise_from_terms
from betacast.inference.draws import Draws
from betacast.inference.one_step import OneStepAhead
from betacast.inference.problem import Floats, Predictor, Problem
from betacast.inference.record import Record
from betacast.inference.request import Request, Run
from betacast.models.robust_dlm.adjustment import Adjustment, past_terms
from betacast.models.robust_dlm.calendar_findings import holiday_hint, pattern_findings
from betacast.models.robust_dlm.effects import Attribution
from betacast.models.robust_dlm.findings import describe
from betacast.models.robust_dlm.link import inverse_link, link
from betacast.models.robust_dlm.posterior import FilterPosterior, RobustDLMSpec
from betacast.models.robust_dlm.structure import Structure
from betacast.regression.clock import YEAR, Clock

_EFFECT_DRAWS = 400


@dataclass(frozen=True, eq=False)
class AdjustingProblem(Problem):
    """What `RobustDLM` poses. A series with nothing to take out goes straight to the filter."""

    structure: Structure
    dates: HolidayDates | None

    @property
    def spec(self) -> RobustDLMSpec:
        """That of the filter alone."""
        return RobustDLMSpec(self.structure)

    def solve(self, request: Request, progress: Progress) -> Predictor:
        _notice_lacking_years(self.dates, self.data.index)
        adjustment = Adjustment.of(self.data, self.structure, self.dates)
        if adjustment is None:
            return self.spec.bind(self.data, self.needs).solve(request, progress)
        rest = adjustment.rest(self.data)
        problem = RobustDLMSpec(Structure.of(self.structure.periods, rest)).bind(rest, self.needs)
        return AdjustedPosterior(self, adjustment, problem.solve(request, progress))

    def restore(self, record: Record) -> "AdjustedPosterior":
        adjustment, (own,) = Adjustment.from_record(record, self.data), record.members
        spec = description.decode(own.header["spec"])
        if not isinstance(spec, RobustDLMSpec):
            raise ValueError("its filter belongs to another model")
        rest = spec.bind(adjustment.rest(self.data), self.needs).restore(own)
        return AdjustedPosterior(replace(self, dates=adjustment.layout.dates), adjustment, rest)


@dataclass(frozen=True, eq=False)
class AdjustedPosterior(
    HasDraws, OneStepAhead, Explains, Decomposes, TakesShocks, PredictsNext, HasEffects, Contrasts
):
    """The effects, and the filter of the rest. The effects were estimated from all the data."""

    problem: AdjustingProblem
    adjustment: Adjustment
    rest: FilterPosterior

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problem, self.adjustment, self.rest)

    @property
    def run(self) -> Run:
        return self.rest.run

    @property
    def draws(self) -> Draws:
        return self.rest.draws

    @property
    def filters(self) -> _core.Filters:
        """Those of the rest."""
        return self.rest.filters

    @property
    def cycles(self) -> dict[str, float]:
        layout = self.adjustment.layout
        return self.rest.cycles | ({"month": YEAR / 12 / layout.step} if layout.has_month else {})

    @property
    def follows_calendar(self) -> bool:
        adjustment = self.adjustment
        return bool(adjustment.layout.dates or adjustment.layout.has_month or adjustment.timing)

    def paths(self, future: Future, seed: int, count: int) -> Floats:
        return self._with_effects(self.rest.paths(self._of_rest(future), seed, count), future, seed)

    def driven_paths(self, future: Future, seed: int, shocks: Floats) -> Floats:
        paths = self.rest.driven_paths(self._of_rest(future), seed, shocks)
        return self._with_effects(paths, future, seed)

    def next_value(self, future: Future) -> NextValue | None:
        """The filter's, moved by the effects and widened by their uncertainty."""
        if (rest := self.rest.next_value(self._of_rest(future))) is None:
            return None
        _notice_lacking_years(self.problem.dates, future.times, self.data.index)
        rng = np.random.default_rng(self.run.seed_for("next value"))
        effects = self.adjustment.drawn(future, _EFFECT_DRAWS, rng)
        rates, mean, sd = inverse_link(rest.means, rest.margins), effects.mean(), effects.std()
        still, low, middle, high = (
            link(
                self.adjustment.scale.moved(rates, 0 * rates + by).clip(1e-15, 1 - 1e-15),
                rest.margins,
            )
            for by in (0, mean - sd, mean, mean + sd)
        )
        variances = rest.variances + np.square((high - low) / 2)
        return rest._replace(means=rest.means + middle - still, variances=variances)

    def updated(self, data: Observations, request: Request, progress: Progress) -> Predictor:
        dates, clock = self.problem.dates, Clock.of(data.index[-1:])
        if dates is not None and clock is not None:
            dates = dates.covering(range(clock.years.stop + 1))
        problem = replace(self.problem, data=data, dates=dates)
        if (adjustment := self.adjustment.extended(data)) is None:
            structure = Structure.of(problem.structure.periods, data)
            return replace(problem, structure=structure).solve(request, progress)
        rest = self.rest.updated(adjustment.rest(data), request, progress)
        assert isinstance(rest, FilterPosterior)
        return AdjustedPosterior(problem, adjustment, rest)

    def carried_to(self, data: Observations) -> Predictor:
        """Only longer data will do. Its later times get the effects' means."""
        old, later = self.adjustment, (0, len(data) - len(self.data))
        rng = np.random.default_rng(self.run.seed_for("later effects"))
        means = old.drawn(Future.after(self.data, later[1], 1), _EFFECT_DRAWS, rng).mean(axis=0)
        excess, kept = np.pad(old.excess, later), np.pad(old.kept, later, constant_values=1)
        longer = replace(old, effects=np.append(old.effects, means), excess=excess, kept=kept)
        rest = self.rest.carried_to(longer.rest(data))
        return AdjustedPosterior(replace(self.problem, data=data), longer, rest)

    def afresh(self, count: int, seed: int) -> Floats:
        return self._moved(self.rest.afresh(count, seed), self.adjustment.effects)

    def effects(self, count: int) -> list[Effect]:
        return self._attribution.effects(count)

    def contrast(self, future: Future, baseline: Future, seed: int, count: int) -> Floats:
        return self._attribution.contrast(self.paths(baseline, seed, count), future, baseline, seed)

    def findings(self) -> list[Finding]:
        seasons, *others = describe(self.rest.smoothing)
        patterns = pattern_findings(self.data, self.adjustment)
        hint = [] if self.problem.dates else holiday_hint(self.rest.data)
        return [seasons, *patterns, *self._attribution.findings(), *others, *hint]

    def components(self, levels: float | Iterable[float]) -> pd.DataFrame:
        found = self.rest.components(levels)
        tables = {name: pd.DataFrame(found.xs(name)) for name in found.index.unique(0)}
        rate, trend = tables.pop("rate"), tables["trend"]["median"].to_numpy()[:, None]
        probabilities = np.array([0.5, *band_probabilities(levels).values()])
        scores, first = _core.normal_quantile(probabilities), len(self.data) - len(rate)
        for name, (means, sds) in self.adjustment.parts(self.data).items():
            change = self._moved(trend, means[first:, None] + scores * sds[first:, None]) - trend
            if name in tables:
                tables[name] = tables[name] + change[:, :1]
            else:
                tables[name] = pd.DataFrame(change, rate.index, rate.columns)
        moved = self._moved(rate.to_numpy(), self.adjustment.effects[first:, None])
        tables["rate"] = pd.DataFrame(moved, rate.index, rate.columns)
        return pd.DataFrame(pd.concat(tables, names=["component"]))

    def anomalies(self) -> pd.DataFrame:
        return self.rest.anomalies().assign(value=self.data.original[~np.isnan(self.data.original)])

    def jump_probabilities(self) -> Floats:
        return self.rest.jump_probabilities()

    def replicates(self, count: int) -> Floats:
        paths, effects = self.rest.replicates(count), self.adjustment.effects
        if (fixed := self.adjustment.fixed) is not None:
            rng = np.random.default_rng(self.run.seed_for("fitted effects"))
            each = past_terms(self.adjustment.layout, self.data)
            effects = effects + np.hstack([fixed.noise(*terms, count, rng) for terms in each])
        return self._moved(paths, effects)

    def residuals(self) -> Scored:
        return self.rest.residuals()

    def log_likelihood(self) -> Scored:
        return self._as_given(self.rest.log_likelihood())

    def ln_predictive(self) -> Scored:
        return self._as_given(self.rest.ln_predictive())

    def pointwise(self) -> pd.DataFrame:
        positions, terms = self.log_likelihood()
        plug_in = self._as_given(Scored(positions, self.rest.pointwise()["plug_in"].to_numpy()))
        return pointwise_from_terms(positions, terms.reshape(-1, len(positions)), plug_in.values)

    def record(self) -> Record:
        return replace(self.adjustment.record(), members=(self.rest.record(),))

    @cached_property
    def _attribution(self) -> Attribution:
        return Attribution(self.data, self.adjustment.layout, self.run.seed_for("effects"))

    def _of_rest(self, future: Future) -> Future:
        return replace(future, exog=self.adjustment.layout.numbers(future.exog))

    def _with_effects(self, paths: Floats, future: Future, seed: int) -> Floats:
        _notice_lacking_years(self.problem.dates, future.times, self.data.index)
        rng = np.random.default_rng(arguments.derived_seed(seed, "effects"))
        return self._moved(paths, self.adjustment.drawn(future, len(paths), rng))

    def _moved(self, values: Floats, effects: Floats) -> Floats:
        """Values in the units of the input, with effects added on the latent scale."""
        data = self.data
        rates = data.from_units(values)
        return data.to_units(self.adjustment.scale.moved(rates, effects))

    def _as_given(self, scored: Scored) -> Scored:
        """Log densities of the rest, as those of the data. Counts keep theirs."""
        if self.data.trials is not None:
            return scored
        slopes = self.adjustment.scale.ln_slope
        change = (
            slopes(self.data.values) - slopes(self.rest.data.values) + np.log(self.adjustment.kept)
        )
        return Scored(scored.positions, scored.values + change[scored.positions])


def _notice_lacking_years(
    dates: HolidayDates | None, times: pd.Index, earlier: pd.Index | None = None
) -> None:
    """Years that the `earlier` times reach into have had their notice."""
    if dates is None or (clock := Clock.of(times[[0, -1]])) is None:
        return
    before = None if earlier is None else Clock.of(earlier[-1:])
    for notice in dates.notices(
        range(before.years.stop if before else clock.years.start, clock.years.stop)
    ):
        warn(notice, DataNotice)
