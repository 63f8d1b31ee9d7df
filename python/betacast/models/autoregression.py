"""What the normal autoregressions share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from betacast import priors
from betacast._util import arguments
from betacast.data import Observations, Requirements
from betacast.inference.engine import EngineSpec
from betacast.inference.prior_bounds import ScalarPrior
from betacast.inference.problem import Floats, Problem
from betacast.models.base import Model
from betacast.models.simulation import Truth
from betacast.priors.domain import POSITIVE, REAL, prior_field

# Explosive simulations stop here, inside the range of data that `fit` accepts.
_LARGEST_VALUE = 1e50


@dataclass(frozen=True, repr=False)
class AutoregressionSpec(EngineSpec):
    """The `Spec` of a model with `order` lags."""

    order: int

    def __post_init__(self) -> None:
        arguments.whole("order", self.order, 1, arguments.MAX_ORDER)

    @property
    def warmup(self) -> int:
        """Long enough to learn the covariance of the coefficients."""
        return 180 + 20 * self.order


@dataclass(frozen=True, repr=False)
class LogitAutoregressionSpec(AutoregressionSpec):
    """The priors of an autoregression on the logit scale."""

    intercept: priors.Prior | float
    lag: priors.Prior | float
    noise_precision: priors.Prior | float
    initial: priors.Normal | float

    def scalar_priors(self) -> Iterable[ScalarPrior]:
        shared = self.intercept == self.lag
        beta = self.lag if shared else [self.intercept, *[self.lag] * self.order]
        yield ScalarPrior("beta", beta, REAL)
        yield ScalarPrior("noise_precision", self.noise_precision, POSITIVE)

    def other_priors(self, data: Observations) -> dict[str, Any]:
        return {"initial": self.initial}


@dataclass(frozen=True, repr=False)
class Autoregression(Model):
    """A model with `order` lags."""

    order: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(order=arguments.whole("order", self.order, 1, arguments.MAX_ORDER))

    def _name(self) -> str:
        return f"{type(self).__name__}({self.order})"


@dataclass(frozen=True, repr=False)
class LogitAutoregression(Autoregression):
    """An autoregression on the logit scale, with the priors of Jara et al. (2013)."""

    beta: priors.Prior | float | None = prior_field(None, REAL)
    noise_precision: priors.Prior | float = prior_field(priors.LogNormal(3, 2.5), POSITIVE)
    initial: priors.Normal | float = prior_field(priors.Normal(0, 10), REAL)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_initial(self.initial)

    @property
    def _beta_priors(self) -> tuple[priors.Prior | float, priors.Prior | float]:
        """Of the intercept, and of each lag's coefficient."""
        if self.beta is None:
            return priors.Normal(0, 10), priors.Normal(0, 1)
        return self.beta, self.beta

    def requirements(self) -> Requirements:
        return Requirements(self._name(), min_observed=self.order + 2)

    def prior_series(self, problem: Problem, rng: np.random.Generator) -> Floats:
        return problem.data.to_units(self._simulate(len(problem.data), Truth(self, {}, rng), rng))

    def _simulate_logits(
        self, n: int, truth: Truth, rng: np.random.Generator, *, noisy_start: bool
    ) -> NDArray[np.float64]:
        intercept, lag = self._beta_priors
        beta = truth.vector("beta", [intercept, *[lag] * self.order])
        shocks = rng.normal(0, truth.scalar("noise_precision") ** -0.5, n)
        first = truth.vector("initial", [self.initial] * self.order)[:n]
        start = first + noisy_start * shocks[: self.order]
        return run_forward(start, beta[1:], beta[0] + shocks[self.order :])


def check_initial(initial: object) -> None:
    """The first values are integrated out, which takes a normal prior."""
    if isinstance(initial, priors.Prior) and not isinstance(initial, priors.Normal):
        raise ValueError(f"initial must be a Normal prior or a number; got {initial!r}")


def run_forward(
    start: NDArray[np.float64], lags: ArrayLike, inputs: NDArray[np.float64]
) -> NDArray[np.float64]:
    """`start`, then each input plus the lags' sum. `lags` may have a row per input."""
    order = np.shape(lags)[-1]
    oldest_first = np.broadcast_to(lags, (len(inputs), order))[:, ::-1].clip(-1e200, 1e200)
    path = np.concatenate([start, inputs]).clip(-_LARGEST_VALUE, _LARGEST_VALUE)
    for row, lag in enumerate(oldest_first):
        value = path[row + order] + lag @ path[row : row + order]
        # A random limit keeps a series that stays on it from being constant.
        limit = _LARGEST_VALUE * (1 + abs(inputs[row]) % 1)
        path[row + order] = min(max(value, -limit), limit)
    return path


def logistic(logits: NDArray[np.float64]) -> NDArray[np.float64]:
    """The inverse of the logit, which does not overflow."""
    return np.exp(-np.logaddexp(0, -logits))
