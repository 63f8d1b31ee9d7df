"""What every model shares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast._util.description import Description
from betacast._util.progress import Progress
from betacast.data import Observations, Requirements, prepare
from betacast.data.limits import MAX_TIMES
from betacast.errors import ConvergenceWarning, Message, warn
from betacast.inference.problem import Posterior, Problem
from betacast.inference.request import checked_request
from betacast.models.simulation import Truth
from betacast.priors.domain import domains
from betacast.results.fit import Fit


class FitOptions(TypedDict, total=False):
    """The keywords of `Model.fit`, for the models that declare a narrower result for it."""

    exog: Any
    trials: Any
    bounds: tuple[float, float] | None
    draws: int
    warmup: int | None
    chains: int
    thin: int | None
    seed: Seed
    threads: int | None
    progress: bool | None


def checked_model(name: str, model: object) -> "Model":
    """An argument that must be a model."""
    if not isinstance(model, Model):
        given = type(model).__name__
        if isinstance(model, type):
            given = f"the class {model.__name__}"
            given += f", so write {model.__name__}()" if issubclass(model, Model) else ""
        raise TypeError(f"{name} must be a model, such as BetaProcess(order=3); got {given}")
    return model


@dataclass(frozen=True, repr=False)
class Model(Description, ABC):
    """The base class of models: an immutable description, with priors and without data."""

    _fit_type: ClassVar[type[Fit]] = Fit

    def __post_init__(self) -> None:
        defaults = {field.name: field.default for field in fields(self)}
        for name, domain in domains(self).items():
            if getattr(self, name) is not None or defaults[name] is not None:
                self._set(**{name: domain.prior(name, getattr(self, name))})

    def fit(
        self,
        y: Any,
        *,
        exog: Any = None,
        trials: Any = None,
        bounds: tuple[float, float] | None = None,
        draws: int = 1000,
        warmup: int | None = None,
        chains: int = 4,
        thin: int | None = None,
        seed: Seed = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Fit:
        """Sample the posterior.

        Args:
            y: The series: a list, an array, or a pandas, polars or pyarrow object. NaN is a gap.
            exog: Covariates, for the models that take them.
            trials: For the models that take them, the denominators of which `y` then counts the
                successes: one number, or one per time, matched like `exog`. Zero makes a gap.
            bounds: The range of the series. By default (0, 1), or (0, 100) for percent.
            draws: Draws kept per chain.
            warmup: Iterations spent on tuning and then discarded; the model chooses by default.
            chains: The number of independent chains.
            thin: Iterations per kept draw. By default it doubles, within a limit, until the chains
                have converged.
            seed: The same seed gives the same draws, whatever the number of threads.
            threads: The most threads to use; by default one per core.
            progress: Whether to show a bar. By default, in a terminal or notebook on a long run.

        Raises:
            DataError: The model cannot take the data.

        Warns:
            ConvergenceWarning: The chains disagree, many transitions diverged, or the posterior
                piles against a prior's bound.
        """
        request = checked_request(draws, warmup, chains, thin, seed, threads)
        data = prepare(y, self.requirements(), exog=exog, trials=trials, bounds=bounds)
        with Progress(progress, type(self).__name__) as bar:
            posterior = self.bind(data).solve(request, bar)
        for warning in posterior.warnings():
            warn(Message(f"{type(self).__name__}: ", warning), ConvergenceWarning)
        return self._fit_type(self, posterior)

    def simulate(self, n: int, *, seed: Seed = None, **parameters: Any) -> Any:
        """Simulate `n` times of the model, as a pandas object that `fit` accepts.

        Parameters are given by the names that they have in `Fit.draws`; those left out are drawn
        from the prior. The values used are in the result's `attrs["parameters"]`.
        """
        n = arguments.whole("n", n, 1, MAX_TIMES)
        rng = np.random.default_rng(arguments.derived_seed(arguments.root_seed(seed), "simulate"))
        truth = Truth(self, parameters, rng)
        values = self._simulate(n, truth, rng)
        result = pd.Series(values) if values.ndim == 1 else pd.DataFrame(values)
        result.attrs["parameters"] = truth.finish()
        return result

    @abstractmethod
    def requirements(self) -> Requirements:
        """The data that the model accepts. Internal: part of the `Forecaster` protocol."""

    @abstractmethod
    def bind(self, data: Observations) -> Problem:
        """Settle what was left to the data. Internal: part of the `Forecaster` protocol."""

    @abstractmethod
    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        """Simulate in NumPy, apart from the sampler's code, so that each can test the other."""


def as_fit(model: Model, posterior: Posterior) -> Fit:
    """What `model.fit` would return for this posterior."""
    return model._fit_type(model, posterior)  # noqa: SLF001
