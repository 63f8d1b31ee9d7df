"""Beta observations of a latent autoregression."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import NDArray

from betacast import _core, priors
from betacast.data import Observations
from betacast.inference.prior_bounds import ScalarPrior
from betacast.inference.problem import Problem
from betacast.inference.run import Schedule
from betacast.models.autoregression import LogitAutoregression, LogitAutoregressionSpec, logistic
from betacast.models.base import FitOptions
from betacast.models.simulation import Truth, strictly_inside
from betacast.plots.series import plot_paths
from betacast.priors.domain import POSITIVE, Domain, prior_field
from betacast.priors.native import native
from betacast.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# One over a precision is then exponential, and so all but flat wherever real data put it. The data
# seldom tell the two variances apart, and this makes each one's share uniform at every scale.
_FLAT_IN_VARIANCE = priors.InverseGamma(1, 1)
_PRECISIONS = Domain(0, 1e15)


@dataclass(frozen=True, repr=False)
class LatentBetaARSpec(LogitAutoregressionSpec):
    """A `LatentBetaAR` with every prior settled."""

    precision: priors.Prior | float

    def engine(self, data: Observations) -> _core.Engine:
        return _core.latent_beta_ar(
            data.values,
            order=self.order,
            intercept=native(self.intercept),
            lag=native(self.lag),
            noise_precision=native(self.noise_precision),
            precision=native(self.precision),
            initial=native(self.initial),
        )

    def schedule(self, data: Observations) -> Schedule:
        return Schedule(warmup=self.warmup * (1 if len(data) <= 100 else 4), max_thin=32)

    def scalar_priors(self) -> Iterable[ScalarPrior]:
        yield from super().scalar_priors()
        yield ScalarPrior("precision", self.precision, _PRECISIONS)


class LatentBetaARFit(Fit):
    """A fitted `LatentBetaAR`."""

    def plot_latent(self) -> "Figure":
        """Plot the latent mean, in the units of the data, with 80% and 95% bands."""
        means = self._data.to_units(logistic(self.draws.pooled("mu")))
        return plot_paths(self._data.index, {"latent mean": means})


@dataclass(frozen=True, repr=False)
class LatentBetaAR(LogitAutoregression):
    """Beta observations whose mean's logit `mu` is a normal autoregression.

    This is the beta dynamic model of Jara et al. (2013, equation 10).

    Args:
        order: The number of lags.
        beta: The prior of the intercept `beta[0]` and of each lag's coefficient. By default
            Normal(0, 10) for the intercept and Normal(0, 1) for the others.
        noise_precision: The prior of one over the variance of the innovations of `mu`.
        initial: The normal prior of each of the first `order` values of `mu`.
        precision: The prior of the sum of the beta distribution's two shapes.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("ohare_on_time").loc["2017":"2019"]
        >>> fit = bc.LatentBetaAR(1).fit(y, seed=1)
        >>> fit.draws["mu"].shape  # (chain, draw, time)
        (4, 1000, 36)

    References:
        Jara, Nieto-Barajas and Quintana (2013). A time series model for responses on the unit
        interval. Bayesian Analysis 8(3), 723-740.
    """

    noise_precision: priors.Prior | float = prior_field(_FLAT_IN_VARIANCE, POSITIVE)
    precision: priors.Prior | float = prior_field(_FLAT_IN_VARIANCE, _PRECISIONS)

    _fit_type = LatentBetaARFit

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Unpack[FitOptions]) -> LatentBetaARFit: ...

    def bind(self, data: Observations) -> Problem:
        return LatentBetaARSpec(
            self.order, *self._beta_priors, self.noise_precision, self.initial, self.precision
        ).bind(data, self.requirements())

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        mu = truth.record("mu", self._simulate_logits(n, truth, rng, noisy_start=False))
        a, b = np.maximum(truth.scalar("precision") * logistic(np.stack([mu, -mu])), 1e-280)
        return strictly_inside(rng.beta(a, b), rng)
