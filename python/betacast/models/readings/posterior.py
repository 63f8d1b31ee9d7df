"""A model of a rate, fitted to rows that measure it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from betacast._util import arguments
from betacast._util.progress import Progress
from betacast.data import Future, Observations
from betacast.data.counts import MAX_TRIALS
from betacast.data.readings import Readings
from betacast.inference.capabilities import (
    Contrasts,
    Decomposes,
    Effect,
    Explains,
    Finding,
    HasDraws,
    HasEffects,
    HasLikelihood,
    Savable,
    Scored,
)
from betacast.inference.draws import Draws
from betacast.inference.problem import Floats, Forecaster, Problem, fitted
from betacast.inference.record import Record
from betacast.inference.request import Request, Run
from betacast.models.loading import restore_for
from betacast.models.readings.estimation import estimated
from betacast.models.readings.measurement import Measurement, Rows
from betacast.wording import counted

_NOWCAST_PATHS = 400
_SMALLEST_POLL = 100


class _Filter(HasDraws, HasLikelihood, Explains, Decomposes, Savable, HasEffects, Contrasts):
    """The capabilities that the rate's predictor must have, and that pass through to the rows'."""


@dataclass(frozen=True, eq=False)
class ReadingsProblem(Problem):
    """Data that has readings, with the model of their rate. That model must take counts."""

    model: Forecaster

    @property
    def readings(self) -> Readings:
        """Those of the data."""
        assert self.data.readings is not None
        return self.data.readings

    @cached_property
    def rows(self) -> Rows:
        """The readings that have a value, on the unit interval."""
        seen = self.readings.taken(~np.isnan(self.readings.values[:, 0]))
        values = replace(self.data, original=seen.values, readings=None).values
        # Sources that only later rows have come last, and are no part of the fit.
        count = (int(seen.sources.max()) + 1) * (seen.labels[: seen.sources.max() + 1] != (None,))
        return Rows(seen.periods, values, seen.sizes[:, 0], seen.sources, count)

    @property
    def is_plain(self) -> bool:
        """Whether the rows are just a series with gaps, and so say nothing of their own noise."""
        rows = self.rows
        if not np.isnan(rows.sizes).all():
            return False
        return bool(
            np.ptp(rows.values) == 0 or (np.diff(rows.periods).all() and not rows.source_count)
        )

    @property
    def is_censored(self) -> bool:
        """Whether rows lie on a bound, though they have no sample sizes that could explain it."""
        return bool(np.isnan(self.rows.sizes).all() and np.isin(self.rows.values, (0, 1)).any())

    def solve(self, request: Request, progress: Progress) -> "ReadingsPosterior":
        measurement = None
        if not self.is_plain:
            are_counts = self.readings.are_counts
            measurement = estimated(self.rows, progress.part(0, 2), are_counts=are_counts)
        rate = fitted(self.model, self._periods(measurement), request, progress.part(1, 2))
        return ReadingsPosterior(self, measurement, cast(_Filter, rate))

    def restore(self, record: Record) -> "ReadingsPosterior":
        measurement = None
        if not self.is_plain:
            measurement = Measurement.from_arrays(record.arrays["measurement"], self.rows)
        rate = restore_for(self.model, record.members[0], self._periods(measurement))
        return ReadingsPosterior(self, measurement, cast(_Filter, rate))

    def _periods(self, measurement: Measurement | None) -> Observations:
        """Each period's rows as the one count that says as much about its rate as they do."""
        data = replace(self.data, readings=None)
        if measurement is None:
            return data
        values, occupied = np.full(len(data), np.nan), np.unique(self.rows.periods)
        if self.is_censored:
            values[occupied] = measurement.rates
            return replace(data, original=data.to_units(values))
        trials = np.zeros(len(data))
        trials[occupied] = sizes = np.rint(measurement.sizes.clip(1, MAX_TRIALS))
        # What one period's successes lose by rounding is carried to the next, so none is lost.
        whole, parts = np.divmod(measurement.rates * sizes, 1)
        values[occupied] = (whole + np.diff(np.floor(parts.cumsum() + 0.5), prepend=0)) / sizes
        return replace(data, original=data.to_units(values), trials=trials)


@dataclass(frozen=True, eq=False)
class ReadingsPosterior(_Filter):
    """Its draws, likelihood and components are those of the rate's model, period by period."""

    problem: ReadingsProblem
    measurement: Measurement | None
    rate: _Filter

    @property
    def run(self) -> Run:
        return self.rate.run

    def paths(self, future: Future, seed: int, count: int) -> Floats:
        """The underlying rate, but for periods with planned rows their mean; or just those rows."""
        from scipy.special import expit, logit

        data, planned = self.data, future.readings
        rng = np.random.default_rng(arguments.derived_seed(seed, "rows"))
        rates = self.rate.paths(replace(future, readings=None, at=None), seed, count)
        rates = data.from_units(rates)
        leans = np.zeros((count, 1))
        if self.measurement is not None and self.problem.rows.source_count:
            leans, shifts = self.measurement.drawn_leans(count, rng)
            rates = expit(logit(rates) + shifts[:, None])
        if planned is None:
            return data.to_units(rates)
        steps = planned.periods - len(data)
        of_rows = rates[:, steps]
        if (steps < 0).any():
            of_rows[:, steps < 0] = self._nowcast(rates[:, 0])[:, None]
        if self.measurement is not None and not future.is_of_rate:
            of_rows = self._measured(self.measurement, of_rows, planned, leans, rng)
        if future.at is not None:
            return data.to_units(of_rows)
        weights = planned.weights()[:, 0]
        known, starts = np.unique(steps, return_index=True)
        sums = np.add.reduceat(of_rows * weights, starts, axis=1)
        rates[:, known] = (sums / np.add.reduceat(weights, starts)).clip(0, 1)
        return data.to_units(rates)

    def _nowcast(self, next_rates: Floats) -> Floats:
        """The rate of the last period, in the order of the paths of the one after it."""
        past = self.rate.replicates(_NOWCAST_PATHS)[:, -1]
        levels = (next_rates.argsort().argsort() + 0.5) / len(next_rates)
        return self.data.from_units(np.quantile(past, levels))

    def _measured(
        self,
        measurement: Measurement,
        rates: Floats,
        planned: Readings,
        leans: Floats,
        rng: np.random.Generator,
    ) -> Floats:
        """What rows of these sizes and sources would read, by the beta-binomial distribution."""
        from scipy.special import expit, logit

        count, sizes = len(rates), planned.sizes[:, 0]
        if self.problem.rows.source_count:
            unseen = max(planned.sources.max() + 1 - leans.shape[1], 0)
            # The spread of the leans is itself estimated, from as many as there are sources.
            new = measurement.sds[0] * rng.standard_t(leans.shape[1] + 3, (count, unseen))
            steps = planned.periods - self.problem.rows.periods[-1]
            offsets = measurement.drawn_offsets(planned.sources, steps, count, rng)
            rates = expit(logit(rates) + np.hstack([leans, new])[:, planned.sources] + offsets)
        noise = measurement.drawn_noise(sizes, planned.sources, count, rng).clip(1e-15, 0.999)
        # A weighted poll can be steadier than a simple sample of its size.
        is_count = planned.are_counts | (sizes < _SMALLEST_POLL)
        trials = np.rint(np.where(is_count, sizes, np.maximum(sizes, 1 / noise))).clip(1)
        if self.problem.is_censored:
            # A beta distribution could never give the bounds that such rows have touched.
            trials = np.rint(1 / noise.clip(1 / MAX_TRIALS))
        sampling = np.nan_to_num(1 / trials)
        shape = (1 - noise) / (noise - sampling).clip(1e-15)
        rates = rng.beta((rates * shape).clip(1e-300), ((1 - rates) * shape).clip(1e-300))
        successes = rng.binomial(np.nan_to_num(trials).astype(np.int64), rates)
        return np.asarray(np.where(np.isnan(trials), rates, successes / trials))

    def effects(self, count: int) -> list[Effect]:
        """Those of the rate's model, and each source's lean at the mean rate of its rows."""
        from scipy.special import expit, logit

        found, rows = self.rate.effects(count), self.problem.rows
        if self.measurement is None or not rows.source_count:
            return found
        rng = np.random.default_rng(self.run.seed_for("leans"))
        leans, _ = self.measurement.drawn_leans(count, rng)
        rates = self.measurement.rates[np.unique(rows.periods, return_inverse=True)[1]]
        taken = {effect.name for effect in found}
        for source, rate in pd.Series(rates).groupby(rows.sources).mean().items():
            label = self.problem.readings.labels[cast(int, source)]
            name = f"source {label}" if label in taken else "no source" if label is None else label
            change = expit(logit(rate) + leans[:, cast(int, source)]) - rate
            found.append(Effect(name, change * self.data.width))
        return found

    def contrast(self, future: Future, baseline: Future, seed: int, count: int) -> Floats:
        return self.rate.contrast(future, baseline, seed, count)

    def findings(self) -> list[Finding]:
        rows, found = self.problem.rows, self.rate.findings()
        sources = f" from {counted(rows.source_count, 'source')}" * (rows.source_count > 0)
        periods = counted(len(np.unique(rows.periods)), "period")
        return [*found, Finding("Rows", f"{len(rows.values):,}{sources}, in {periods}")]

    def record(self) -> Record:
        arrays = {} if self.measurement is None else {"measurement": self.measurement.to_arrays()}
        return Record({}, arrays, (self.rate.record(),))

    @property
    def draws(self) -> Draws:
        return self.rate.draws

    def replicates(self, count: int) -> Floats:
        return self.rate.replicates(count)

    def residuals(self) -> Scored:
        return self.rate.residuals()

    def log_likelihood(self) -> Scored:
        return self.rate.log_likelihood()

    def pointwise(self) -> pd.DataFrame:
        return self.rate.pointwise()

    @property
    def cycles(self) -> dict[str, float]:
        return self.rate.cycles

    def components(self, levels: float | Iterable[float]) -> pd.DataFrame:
        return self.rate.components(levels)

    def anomalies(self) -> pd.DataFrame:
        return self.rate.anomalies()

    def jump_probabilities(self) -> Floats:
        return self.rate.jump_probabilities()

    def ln_predictive(self) -> Scored:
        return self.rate.ln_predictive()
