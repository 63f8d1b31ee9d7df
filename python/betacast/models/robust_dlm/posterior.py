"""The problem that `RobustDLM` poses, and its weighted filters as a posterior."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast import _core
from betacast._util import arguments, description
from betacast._util.progress import Progress
from betacast.data import Future, Observations, Requirements
from betacast.data.counts import observed_proportions
from betacast.inference.capabilities import (
    Contrasts,
    Decomposes,
    Effect,
    Explains,
    Finding,
    HasDraws,
    HasEffects,
    HasForecastDensity,
    NextValue,
    PredictsNext,
    Scored,
    TakesShocks,
)
from betacast.inference.criteria import pointwise_from_terms
from betacast.inference.draws import Draws
from betacast.inference.one_step import OneStepAhead
from betacast.inference.problem import Floats, Predictor, Problem, Spec
from betacast.inference.record import Record
from betacast.inference.request import Request, Run
from betacast.models.robust_dlm import migration, parameters
from betacast.models.robust_dlm.calendar_findings import holiday_hint
from betacast.models.robust_dlm.effects import Attribution
from betacast.models.robust_dlm.findings import describe
from betacast.models.robust_dlm.layout import Layout
from betacast.models.robust_dlm.link import inverse_link, link
from betacast.models.robust_dlm.recording import on_bounds
from betacast.models.robust_dlm.smoothing import Smoothing
from betacast.models.robust_dlm.structure import Structure, first_seen, is_constant

_RANKED_REPLICATES = 1000


@dataclass(frozen=True, repr=False)
class RobustDLMSpec(Spec):
    """A `RobustDLM` with its structure settled."""

    structure: Structure

    def bind(self, data: Observations, needs: Requirements) -> "FilterProblem":
        return FilterProblem(data, needs, self.structure, self.structure.core(data))


@dataclass(frozen=True, eq=False)
class FilterProblem(Problem):
    """The core's model, with its data and the structure that made it."""

    structure: Structure
    core: _core.RobustDlm

    def __reduce__(self) -> tuple[Any, ...]:
        return self.spec.bind, (self.data, self.needs)

    @property
    def spec(self) -> RobustDLMSpec:
        """What is saved of it."""
        return RobustDLMSpec(self.structure)

    def solve(self, request: Request, progress: Progress) -> "FilterPosterior":
        seed = request.run.seed_for("settings")
        filters = self.core.fit(seed=seed, threads=request.threads, progress=progress)
        values = parameters.table(filters.settings)
        return self.posterior(filters, values, request.run)

    def restore(self, record: Record) -> "FilterPosterior":
        saved = record.arrays["settings"]
        if "points" in saved:
            saved = migration.from_format_2(saved, self.structure, self.data)
        filters = self.core.restore(parameters.from_arrays(saved), saved["weights"].tolist())
        return self.posterior(filters, parameters.table(filters.settings), Run.from_record(record))

    def posterior(
        self, filters: _core.Filters, values: dict[str, Floats], run: Run
    ) -> "FilterPosterior":
        """The posterior of these filters, whose hyperparameters are `values`."""
        size = sum(each[0].size for each in values.values())
        arguments.check_memory(run.paths * size, "the draws", "ask for fewer draws")
        return FilterPosterior(self, run, filters, values)


@dataclass(frozen=True, eq=False)
class FilterPosterior(
    HasDraws,
    OneStepAhead,
    HasForecastDensity,
    Explains,
    Decomposes,
    TakesShocks,
    HasEffects,
    Contrasts,
    PredictsNext,
):
    """Weighted settings of the hyperparameters, each with its filter.

    The states are integrated out, so replicates and likelihoods are predictions one time ahead.
    """

    problem: FilterProblem
    run: Run
    filters: _core.Filters
    values: dict[str, Floats]
    """Each hyperparameter, `(setting, ...)`."""

    def __reduce__(self) -> tuple[Any, ...]:
        return self.problem.restore, (self.record(),)

    @cached_property
    def draws(self) -> Draws:
        """Made on demand, as they would be much of an update's cost."""
        return parameters.draws_of(self.values, self.filters, self.run.shape)

    @cached_property
    def smoothing(self) -> Smoothing:
        """The components and anomalies."""
        return Smoothing(self.data, self.problem.structure, self.filters)

    @property
    def cycles(self) -> dict[str, float]:
        return {s.name: s.period * (7 if s.days else 1) for s in self.problem.structure.seasons}

    def components(self, levels: float | Iterable[float]) -> pd.DataFrame:
        return self.smoothing.components(levels)

    def anomalies(self) -> pd.DataFrame:
        return self.smoothing.anomalies()

    def jump_probabilities(self) -> Floats:
        return 1 - self.smoothing.regimes[:, 0]

    def findings(self) -> list[Finding]:
        seasons, *others = describe(self.smoothing)
        if self._is_flat:
            return [seasons, *others]
        covariates = self._attribution.findings() if self.data.exog_names else []
        return [seasons, *covariates, *others, *holiday_hint(self.data)]

    def effects(self, count: int) -> list[Effect]:
        return self._attribution.effects(count)

    def contrast(self, future: Future, baseline: Future, seed: int, count: int) -> Floats:
        return self._attribution.contrast(self.paths(baseline, seed, count), future, baseline, seed)

    def updated(self, data: Observations, request: Request, progress: Progress) -> Predictor:
        structure, needs = self.problem.structure, self.problem.needs
        if structure.suits(data):
            problem = self.problem.spec.bind(data, needs)
            if (filters := problem.core.carry(self.filters)) is not None:
                return problem.posterior(filters, self.values, request.run)
        fresh = Structure.of(structure.periods, data)
        return RobustDLMSpec(fresh).bind(data, needs).solve(request, progress)

    def carried_to(self, data: Observations) -> "FilterPosterior":
        structure = self.problem.structure
        spec = RobustDLMSpec(replace(structure, scaled_on=min(structure.scaled_on, len(data))))
        return spec.bind(data, self.problem.needs).restore(self.record())

    def paths(self, future: Future, seed: int, count: int) -> Floats:
        return self._in_units(self._simulated(future, seed, count), seed)

    def driven_paths(self, future: Future, seed: int, shocks: Floats) -> Floats:
        return self._in_units(self._simulated(future, seed, len(shocks), innovations=shocks), seed)

    def next_value(self, future: Future) -> NextValue | None:
        if self._is_flat:
            return None
        structure = self.problem.structure
        design = structure.design(self.data, future.times, len(self.data), future.exog)
        weights, means, variances, margins = self.filters.upcoming(design).reshape(-1, 4).T
        return NextValue(weights, means, variances, margins, structure.resolution)

    def forecast_density(self, future: Future, outcomes: Floats) -> Floats | None:
        if self.data.trials is not None or self._is_flat:
            return None
        seed = self.run.seed_for("forecast")
        outcomes = on_bounds(outcomes, self.problem.structure.limits)
        terms = self._simulated(future, seed, self.run.paths, outcomes=outcomes)
        return terms + self._ln_jacobian(outcomes)

    def replicates(self, count: int) -> Floats:
        arguments.check_memory(count * len(self.data), "the fitted paths", "fit with fewer draws")
        rng, owners = np.random.default_rng(self.run.seed_for("fitted")), self.filters.owners(count)
        means, sds = self._moments()
        if self.data.trials is not None:
            # Counts say little one by one, so their rate is shown given them all.
            means, sds, margins, owners = self.smoothing.rate(count)
        else:
            margins = self.values["margin"]
        rows = np.maximum(np.arange(len(self.data)) - first_seen(self.data), 0)
        paths = np.empty((count, len(rows)))
        for setting, margin in enumerate(margins):
            own = np.flatnonzero(owners == setting)
            noise = rng.standard_normal((len(own), len(rows)))
            paths[own] = inverse_link(means[setting, rows] + sds[setting, rows] * noise, margin)
        return self._in_units(paths, self.run.seed_for("fitted"))

    def residuals(self) -> Scored:
        from scipy.special import ndtr

        positions, rows = self._scored()
        values, rng = (
            self._proportions[positions],
            np.random.default_rng(self.run.seed_for("residuals")),
        )
        means, sds = (each[:, rows] for each in self._moments())
        margins, weights = self.values["margin"][:, None], self.filters.weights
        if self.data.trials is None:
            at_most = weights @ ndtr((link(values, margins) - means) / sds)
            below, at_most = np.where(values == 0, 0, at_most), np.where(values == 1, 1, at_most)
        else:
            owners = self.filters.owners(_RANKED_REPLICATES)
            latent = rng.normal(means[owners], sds[owners])
            rates, trials = inverse_link(latent, margins[owners]), self.data.trials[positions]
            others = observed_proportions(rates, trials, self.run.seed_for("ranks"))
            below = (others < values).sum(axis=0) / (len(others) + 1)
            at_most = ((others <= values).sum(axis=0) + 1) / (len(others) + 1)
        places = below + rng.random(len(values)) * (at_most - below)
        return Scored(positions, _core.normal_quantile(places.clip(1e-15, 1 - 1e-15)))

    def log_likelihood(self) -> Scored:
        positions, terms = self._terms()
        shape = self.run.shape
        arguments.check_memory(
            math.prod(shape) * len(positions), "the log likelihood", "fit with fewer draws"
        )
        return Scored(positions, terms[self.filters.owners(math.prod(shape)).reshape(shape)])

    def pointwise(self) -> pd.DataFrame:
        positions, terms = self.log_likelihood()
        # Settings have no mean that is a setting, so DIC plugs in the weightiest.
        plug_in = self._terms().values[self.filters.weights.argmax()]
        return pointwise_from_terms(positions, terms.reshape(-1, len(positions)), plug_in)

    def ln_predictive(self) -> Scored:
        positions, terms = self._terms()
        return Scored(positions, np.log(self.filters.weights @ np.exp(terms)))

    def record(self) -> Record:
        spec = description.encode(self.problem.spec)
        settings = parameters.to_arrays(self.filters.settings) | {"weights": self.filters.weights}
        return self.run.record().noting(spec=spec).holding(settings=settings)

    @cached_property
    def _attribution(self) -> Attribution:
        layout = Layout.of(self.data, self.problem.structure, None)
        return Attribution(self.data, layout, self.run.seed_for("effects"))

    @cached_property
    def _is_flat(self) -> bool:
        return is_constant(self.data)

    @cached_property
    def _proportions(self) -> Floats:
        return self.problem.structure.proportions(self.data)

    @cached_property
    def _predictions(self) -> _core.Predictions:
        return self.filters.predictions()

    def _moments(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each prediction, `(setting, time)`."""
        made, count = self._predictions, len(self.filters.weights)
        return made.means.reshape(count, -1), np.sqrt(made.variances).reshape(count, -1)

    def _scored(self) -> tuple[NDArray[np.uintp], NDArray[np.intp]]:
        """The values after the first: their rows in the data, and among the filters' times."""
        seen = np.flatnonzero(~np.isnan(self.data.values))
        return seen[1:].astype(np.uintp), seen[1:] - seen[0]

    def _terms(self) -> Scored:
        """The log predictive densities, `(setting, position)`."""
        positions, rows = self._scored()
        terms = np.log(self._predictions.densities.reshape(len(self.filters.weights), -1)[:, rows])
        values = self._proportions[positions]
        if self.data.trials is None:
            return Scored(positions, terms + self._ln_jacobian(values))
        # A large count has a density, which its step of 1 / trials turns into a probability.
        trials = self.data.trials[positions]
        is_large = np.rint(np.minimum(values, 1 - values) * trials) >= _core.NEARLY_NORMAL
        return Scored(positions, terms - is_large * np.log(trials))

    def _ln_jacobian(self, values: Floats) -> Floats:
        """A value on a bound has a probability, which no unit changes."""
        return np.asarray(-math.log(self.data.width) * ((values > 0) & (values < 1)))

    def _simulated(self, future: Future, seed: int, count: int, **given: Floats) -> Floats:
        """The core's forecast `(sample, time)`, with any `innovations` or `outcomes`."""
        design = self.problem.structure.design(self.data, future.times, len(self.data), future.exog)
        flat = self.filters.forecast(design, horizon=len(future), count=count, seed=seed, **given)
        return flat.reshape(count, len(future))

    def _in_units(self, paths: Floats, seed: int) -> Floats:
        if self._is_flat:
            return np.full_like(paths, np.nanmax(self.data.original))
        return self.data.to_units(self.problem.structure.as_observed(paths, self.data, seed))
