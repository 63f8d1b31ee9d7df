"""Problems that an engine of the core solves by Markov chains."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast import _core
from betacast._util import description
from betacast._util.progress import Progress
from betacast.data import Future, Observations, Requirements
from betacast.errors import UnsupportedError
from betacast.inference import convergence
from betacast.inference.capabilities import (
    Contrasts,
    Effect,
    HasChains,
    HasEffects,
    HasForecastDensity,
    HasLikelihood,
    Savable,
    Scored,
)
from betacast.inference.draws import Draws, variables_of
from betacast.inference.effects import Linear
from betacast.inference.leave_future_out import Refits
from betacast.inference.prior_bounds import Governed, ScalarPrior, bound_warnings, governed
from betacast.inference.problem import Floats, Forecaster, Predictor, Problem, Spec
from betacast.inference.record import Record
from betacast.inference.replication import Replicates
from betacast.inference.request import Request
from betacast.inference.run import Schedule, run
from betacast.inference.sampling import Sampling
from betacast.inference.scale import WorkingScale

SpecT = TypeVar("SpecT", bound="EngineSpec", covariant=True)


@dataclass(frozen=True, repr=False)
class EngineSpec(Spec):
    """The `Spec` of a model that has an engine."""

    on_logits: ClassVar[bool] = False
    """Whether the engine sees the logits of bounded data."""
    divergences_matter: ClassVar[bool] = True
    """False where other exact moves reach whatever the Hamiltonian one cannot."""

    def bind(self, data: Observations, needs: Requirements) -> "EngineProblem[Self]":
        return EngineProblem(data, needs, self, self.engine(data))

    def for_longer(self, data: Observations) -> Self:
        """The spec for an update to `data`: itself, with whatever only the later times call for."""
        return self

    def pinned(self, data: Observations) -> Self:
        """The same spec, with any prior that the core scales to the data written out."""
        return self

    @property
    def estimated(self) -> tuple[str, ...]:
        """The fields that are point estimates, which a fit to fewer times must make afresh."""
        return ()

    def check_reach(self, times: int) -> None:
        """Refuse data and a forecast of this many `times` in all, if the model ends sooner."""

    def scale(self, data: Observations) -> WorkingScale:
        """The scale on which the engine sees the data."""
        return WorkingScale.of(data, logits=self.on_logits)

    @abstractmethod
    def engine(self, data: Observations) -> _core.Engine:
        """Check the data, and hand it to the core."""

    def regression(self, draws: Draws, series: int | None = None) -> Linear:
        """How the shared covariates act on the mean, and then those of one `series`' own."""
        raise UnsupportedError("this model takes no covariates")

    def schedule(self, data: Observations) -> Schedule:
        """How long a default run is."""
        return Schedule(warmup=300)

    def scalar_priors(self) -> Iterable[ScalarPrior]:
        """The priors that a user can bound, under the names of their variables."""
        return ()

    def other_priors(self, data: Observations) -> dict[str, Any]:
        """The priors in use that are not among the `scalar_priors`, by name."""
        return {}

    def doubts(self, draws: Draws) -> Iterable[str]:
        """Any sign in the draws that the model has more parts than the data supports."""
        return ()

    def governed(self, draws: Draws) -> Iterator[Governed]:
        """Each of the `scalar_priors` with the draws of what it is a prior of."""
        return governed(self.scalar_priors(), draws)


@dataclass(frozen=True, eq=False)
class EngineProblem(Problem, Generic[SpecT]):
    """An engine, with its data and the `Spec` that made it."""

    spec: SpecT
    engine: _core.Engine

    def __reduce__(self) -> tuple[Any, ...]:
        return self.spec.bind, (self.data, self.needs)

    @cached_property
    def scale(self) -> WorkingScale:
        """The scale on which the engine sees the data."""
        return self.spec.scale(self.data)

    def solve(self, request: Request, progress: Progress) -> "EnginePosterior[SpecT]":
        schedule = self.spec.schedule(self.data)
        return self.posterior(*run(self.engine, schedule, request, progress))

    def restore(self, record: Record) -> "EnginePosterior[SpecT]":
        draws = Draws.checked(variables_of(self.engine), record.arrays["draws"])
        return self.posterior(draws, Sampling.from_record(record, draws.shape))

    def posterior(self, draws: Draws, sampling: Sampling) -> "EnginePosterior[SpecT]":
        """The posterior that these draws stand for."""
        return EnginePosterior(self, draws, sampling)

    def ln_jacobian(self, positions: NDArray[np.uintp]) -> Floats:
        """What takes the engine's log densities at these positions to the units of the input."""
        return self.scale.ln_jacobian(self.data.values.ravel()[positions])

    def as_paths(self, flat: Floats, times: int) -> Floats:
        """The engine's simulations as `(sample, time, ...)`, in the units of the input."""
        return self.scale.to_units(flat.reshape(-1, times, *self.data.original.shape[1:]))


@dataclass(frozen=True, eq=False)
class EnginePosterior(
    HasChains,
    HasLikelihood,
    HasForecastDensity,
    HasEffects,
    Contrasts,
    Savable,
    Refits,
    Replicates,
    Generic[SpecT],
):
    """Draws, from which the problem's engine computes everything else."""

    problem: EngineProblem[SpecT]
    draws: Draws
    sampling: Sampling

    def updated(self, data: Observations, request: Request, progress: Progress) -> Predictor:
        spec = self.problem.spec.for_longer(data)
        problem, schedule = spec.bind(data, self.problem.needs), spec.schedule(data)
        # What the user had to ask for, beyond the schedule, is likely to be needed again.
        schedule = schedule._replace(warmup=max(schedule.warmup, self.sampling.warmup))
        if self.sampling.thin > schedule.max_thin:
            schedule = schedule._replace(thin=self.sampling.thin, max_thin=self.sampling.thin)
        # With a parameter more, such as a margin, the old draws are no place to start from.
        is_alike = [each.name for each in problem.engine.variables()] == list(self.draws.variables)
        after = self.draws if is_alike else None
        return problem.posterior(*run(problem.engine, schedule, request, progress, after))

    def paths(self, future: Future, seed: int, count: int) -> Floats:
        inputs = self._future_inputs(future, with_trials=False)
        simulate = partial(self.problem.engine.forecast, self.draws.arrays, len(future), inputs)
        return self._repeated(simulate, len(future), seed, count)

    def effects(self, count: int) -> list[Effect]:
        data, spec = self.data, self.problem.spec
        if not (data.exog_names or data.series_exog):
            return []
        fitted = self.replicates(self.run.paths).mean(axis=0).reshape(len(self.data), -1)
        if data.series_exog is None:
            return spec.regression(self.draws).effects(data, fitted, count)
        return [
            effect._replace(series=name if data.is_panel else None)
            for at, name in enumerate(data.names)
            for effect in spec.regression(self.draws, at).effects(
                data.column(at), fitted[:, [at]], count
            )
        ]

    def contrast(self, future: Future, baseline: Future, seed: int, count: int) -> Floats:
        paths, linear = self.paths(baseline, seed, count), self.problem.spec.regression(self.draws)
        return linear.contrast(self.data, paths, future, baseline, seed)

    def replicates(self, count: int) -> Floats:
        simulate = partial(self.problem.engine.fitted, self.draws.arrays)
        return self._repeated(simulate, len(self.data), self.run.seed_for("fitted"), count)

    def afresh(self, count: int, seed: int) -> Floats:
        chosen = {name: each[None] for name, each in self.draws.spread(count).items()}
        return self.problem.as_paths(self.problem.engine.replicate(chosen, seed), len(self.data))

    @property
    def most_growth(self) -> float:
        return 0.25 if self.problem.spec.estimated else 1.0

    def refitted(self, model: Forecaster, head: Observations, request: Request) -> Refits:
        spec = self.problem.spec.pinned(self.data)
        if spec.estimated:
            afresh = cast("EngineProblem[SpecT]", model.bind(head)).spec
            spec = replace(spec, **{name: getattr(afresh, name) for name in spec.estimated})
        # Scores need far fewer effective draws than the summaries for which the fit was thinned.
        thin = math.ceil(math.sqrt(self.sampling.thin))
        request = request._replace(warmup=self.sampling.warmup, thin=thin)
        return spec.bind(head, self.problem.needs).solve(request, Progress(False, ""))

    def ln_later(self, data: Observations) -> Floats:
        longer, first = self.problem.spec.bind(data, self.problem.needs), self.data.values.size
        draws = {name: self.draws.pooled(name) for name in self.draws.variables}
        terms = longer.engine.ln_predictive(draws, len(self.data), self.run.seed_for("later"))
        seen = np.flatnonzero(~np.isnan(data.values.ravel()[first:]))
        jacobian = np.zeros(data.values.size - first)
        jacobian[seen] = longer.ln_jacobian((first + seen).astype(np.uintp))
        return terms.reshape(self.run.paths, -1) + jacobian

    def residuals(self) -> Scored:
        seed = self.run.seed_for("residuals")
        found = self.problem.engine.quantile_residuals(self.draws.arrays, seed)
        return Scored(found.positions, found.values)

    def log_likelihood(self) -> Scored:
        found = self.problem.engine.log_likelihood(self.draws.arrays)
        terms = found.values.reshape(*self.draws.shape, -1)
        return Scored(found.positions, terms + self.problem.ln_jacobian(found.positions))

    def pointwise(self) -> pd.DataFrame:
        found = self.problem.engine.pointwise_criteria(self.draws.arrays)
        columns = list(_core.POINTWISE_COLUMNS)
        table = found.values.reshape(-1, len(columns))
        densities = [column not in ("cpo_draws", "variance") for column in columns]
        table[:, densities] += self.problem.ln_jacobian(found.positions)[:, None]
        return pd.DataFrame(table, found.positions.astype(np.int64), columns)

    def forecast_density(self, future: Future, outcomes: Floats) -> Floats | None:
        if self.problem.has_atoms:
            # Each path has its atom elsewhere, so probabilities would be averaged with densities.
            return None
        scale = self.problem.scale
        flat = self.problem.engine.forecast_density(
            self.draws.arrays,
            scale.from_unit(outcomes),
            self._future_inputs(future, with_trials=True),
            self.run.seed_for("forecast"),
        )
        return flat.reshape(-1, *outcomes.shape) + scale.ln_jacobian(outcomes)

    def prior_warnings(self) -> list[str]:
        spec = self.problem.spec
        return [*spec.doubts(self.draws), *bound_warnings(spec.governed(self.draws))]

    def warnings(self) -> list[str]:
        spec = self.problem.spec
        doubts = list(spec.doubts(self.draws))
        mixing = convergence.poor_mixing(self.draws.summary, self.sampling, self.draws.shape)
        # A part that the data does not identify diverges whatever the run, and its doubt says why.
        diverged = (
            convergence.divergences(self.sampling) if spec.divergences_matter and not doubts else ()
        )
        return [*doubts, *mixing, *diverged, *bound_warnings(spec.governed(self.draws))]

    def record(self) -> Record:
        spec = description.encode(self.problem.spec)
        return self.sampling.record().noting(spec=spec).holding(draws=self.draws.arrays)

    def _repeated(
        self, simulate: Callable[[int], Floats], times: int, seed: int, count: int
    ) -> Floats:
        """`count` paths from a simulation that takes a seed and makes one for each draw."""
        repeats = -(-count // self.run.paths)
        flats = [simulate(seed ^ repeat) for repeat in range(repeats)]
        flat = flats[0] if repeats == 1 else np.concatenate(flats)
        return self.problem.as_paths(flat, times)[:count]

    def _future_inputs(self, future: Future, *, with_trials: bool) -> Floats:
        """Each time's covariates, the series' own, then any trials. Zero trials give the rate."""
        self.problem.spec.check_reach(len(self.data) + len(future))
        columns = [np.empty((len(future), 0)) if future.exog is None else future.exog]
        if future.series_exog is not None:
            columns.append(future.series_exog.reshape(len(future), -1))
        if (trials := future.trials) is not None:
            columns.append(trials if with_trials else np.zeros_like(trials))
        return np.column_stack(columns)
