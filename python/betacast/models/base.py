"""What every model shares."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast._util.description import Description
from betacast.data import Future, Observations, Requirements, prepare
from betacast.data.keywords import DataKeywords, takes
from betacast.data.limits import MAX_TIMES
from betacast.data.times.calendar import checked_horizon
from betacast.errors import UnsupportedError
from betacast.inference.capabilities import HasDraws, require
from betacast.inference.problem import Floats, Predictor, Problem, fitted_for_user
from betacast.inference.replication import afresh
from betacast.inference.request import CHAINS, DRAWS, checked_request
from betacast.models.settled import settled_spec
from betacast.models.simulation import Truth
from betacast.priors.domain import domains
from betacast.results.fit import Fit


class FitOptions(DataKeywords, total=False):
    """The keywords of `Model.fit`, for the models that declare a narrower result for it."""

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


def labelled_models(models: object) -> dict[Hashable, "Model"]:
    """An argument that must be several models, by label. Those of a list label themselves."""
    if not arguments.is_sequence(models):
        raise TypeError("models must be a list of models, or a mapping from labels to models")
    pairs = models.items() if isinstance(models, Mapping) else ((repr(m), m) for m in models)
    labelled: dict[Hashable, Model] = {}
    for label, model in pairs:
        if label in labelled:
            raise ValueError(f"{label} is given twice: leave one out")
        labelled[label] = checked_model("each of models", model)
    if not labelled:
        raise ValueError("models is empty: give at least one model")
    return labelled


@dataclass(frozen=True, repr=False)
class Model(Description, ABC):
    """The base class of models: an immutable description, with priors and without data."""

    _fit_type: ClassVar[type[Fit]] = Fit

    def __post_init__(self) -> None:
        defaults = {field.name: field.default for field in fields(self)}
        for name, domain in domains(self).items():
            if getattr(self, name) is not None or defaults[name] is not None:
                self._set(**{name: domain.prior(name, getattr(self, name))})

    @takes(DataKeywords)
    def fit(
        self,
        y: Any,
        *,
        draws: int = DRAWS,
        warmup: int | None = None,
        chains: int = CHAINS,
        thin: int | None = None,
        seed: Seed = None,
        threads: int | None = None,
        progress: bool | None = None,
        **keywords: Unpack[DataKeywords],
    ) -> Fit:
        """Sample the posterior.

        Args:
            y: The series: a list, an array, or a pandas, polars or pyarrow object. NaN is a gap.
            exog: Covariates, for the models that take them. Each acts on every series of a panel.
            series_exog: For `DynamicBeta` and `Auto`, covariates that each series has of its own,
                as a mapping from their names to frames with a column per series.
            trials: For the models that take them, the denominators of which `y` then counts the
                successes: one number, or one per time, matched like `exog`. Zero makes a gap.
            sample_size: Like `trials`, but `y` stays a rate. Sizes may be fractional, or NaN.
            source: The label of each row's origin, such as its pollster, which gets a lean.
            bounds: The range of the series. By default (0, 1), or (0, 100) for percent.
            freq: A step such as "D" or "W". Rows may then come at any times, several at once, and
                belong to its periods. `Auto` and `RobustDLM` take this, `sample_size` and `source`.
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
        data = prepare(y, self.requirements(), **keywords)
        return self._fit_type(self, fitted_for_user(self, data, request, progress))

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

    def given_periods(self) -> list[float]:
        """The lengths of the seasons that the user named. Internal: part of `Forecaster`."""
        return []

    def replicated(self, posterior: Predictor, count: int, seed: int) -> Floats:
        """Series simulated afresh from a posterior. Internal: part of `Simulator`."""
        return afresh(posterior, count, seed)

    def scaled_priors(self, posterior: Predictor) -> dict[str, Any]:
        """The priors of a posterior, by name. Internal: part of `Simulator`."""
        spec = settled_spec(posterior.problem)
        draws = require(posterior, HasDraws).draws
        used = {
            name: prior
            for name, prior, _ in spec.scalar_priors()
            if isinstance(prior, float)
            or (prior is not None and name in draws and draws[name].size)
        }
        return used | spec.other_priors(posterior.data)

    def prior_series(self, problem: Problem, rng: np.random.Generator) -> Floats:
        """One series from a problem's priors. Internal: part of `Simulator`."""
        spec, data = settled_spec(problem), problem.data
        scaled = {name: prior for name, prior, _ in spec.scalar_priors()} | spec.other_priors(data)
        unset = (each.name for each in fields(self) if getattr(self, each.name) is None)
        model = replace(self, **{name: scaled[name] for name in unset if name in scaled})
        values = model._simulate(len(data), Truth(model, {}, rng), rng)  # noqa: SLF001
        return spec.scale(data).to_units(values)

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        """Simulate in NumPy, apart from the sampler's code, so that each can test the other."""
        raise UnsupportedError(f"{self!r} only forecasts, and has no equations to simulate")


def prepare_to_forecast(
    model: Model,
    y: object,
    horizon: int,
    paths: int = CHAINS * DRAWS,
    **keywords: Unpack[DataKeywords],
) -> Observations:
    """Prepare the data of a fit, and refuse at once if the forecast after it could not be made."""
    horizon = checked_horizon(horizon)
    data = prepare(y, model.requirements(), **keywords)
    Future.after(data, horizon, paths)
    return data


def as_fit(model: Model, posterior: Predictor) -> Fit:
    """What `model.fit` would return for this posterior."""
    return model._fit_type(model, posterior)  # noqa: SLF001
