"""The normal autoregression under the reference prior."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast import _core, priors
from betacast._util import arguments
from betacast.data import Observations, Requirements
from betacast.errors import DataError, UnsupportedError
from betacast.inference.problem import Floats, Problem
from betacast.inference.run import Schedule
from betacast.models import lags
from betacast.models.autoregression import Autoregression, AutoregressionSpec, run_forward
from betacast.models.base import FitOptions
from betacast.models.simulation import Truth
from betacast.plots.autoregression import plot_moduli_and_periods, plot_roots
from betacast.priors.domain import POSITIVE, REAL
from betacast.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class ARSpec(AutoregressionSpec):
    """An `AR`, which leaves next to nothing to the data."""

    intercept: bool
    scaled_on: int
    """How many leading times give the law of any gaps among the first values."""

    on_logits = True

    @property
    def least_rows(self) -> int:
        """The fewest values, each observed with all its lags, that give a proper posterior."""
        return self.order + self.intercept + 1

    def engine(self, data: Observations) -> _core.Engine:
        values = self.scale(data).values
        self._check_proper(values)
        return _core.ar(
            values, order=self.order, intercept=self.intercept, scaled_on=self.scaled_on
        )

    def other_priors(self, data: Observations) -> dict[str, Any]:
        flat = dict.fromkeys(["intercept"] * self.intercept + ["phi"], "flat")
        return flat | {"v": "proportional to 1 / v"}

    def _check_proper(self, values: NDArray[np.float64]) -> None:
        """The posterior exists only if no linear relation ties the values to their lags."""
        name = f"AR({self.order})"
        lags.check_spread(values)
        rows = lags.complete_rows(values, self.order)
        lags.check_rows(name, rows, self.least_rows)
        singular = np.linalg.svd(rows - self.intercept * rows.mean(axis=0), compute_uv=False)
        if not singular[-1] > 1e-6 * singular[0]:
            raise DataError(
                f"the series follows from its lags all but exactly, so {name} has no "
                "posterior under its reference prior: lower the order, remove a trend or a "
                "large level from the series, or use OutlierAR"
            )

    def schedule(self, data: Observations) -> Schedule:
        if np.isnan(data.values).any():
            return Schedule(warmup=self.warmup)
        return Schedule(warmup=0, max_thin=1)


class ARFit(Fit):
    """A fitted `AR`."""

    def reciprocal_roots(self) -> NDArray[np.complex128]:
        """The reciprocal roots of each draw's characteristic polynomial, `(chain, draw, root)`.

        They are in order of falling modulus, with each complex pair side by side.
        """
        return self._roots.reshape(self.draws["phi"].shape).copy()

    def roots(self) -> pd.DataFrame:
        """A row per reciprocal root, in order of falling modulus.

        `modulus` is the posterior mean, and `prob_complex` the probability that the root is one of
        a complex pair. `period` is the median length of its cycle, in times: 2 for a negative root
        and infinite for a positive one. Each has the ends of its 95% interval beside it.
        """
        moduli, angles = np.abs(self._roots), np.abs(np.angle(self._roots))
        periods = np.divide(2 * np.pi, angles, out=np.full_like(angles, np.inf), where=angles > 0)
        low, high = np.quantile(moduli, [0.025, 0.975], axis=0)
        period, shortest, longest = np.quantile(
            periods, [0.5, 0.025, 0.975], axis=0, method="nearest"
        )
        columns = {
            "modulus": moduli.mean(axis=0),
            "modulus_lo_95": low,
            "modulus_hi_95": high,
            "prob_complex": (self._roots.imag != 0).mean(axis=0),
            "period": period,
            "period_lo_95": shortest,
            "period_hi_95": longest,
        }
        return pd.DataFrame(columns).rename_axis("root")

    def prob_stationary(self) -> float:
        """The posterior probability that every reciprocal root is inside the unit circle."""
        return float(np.mean(np.abs(self._roots[:, 0]) < 1))

    def plot_roots(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot draws of the reciprocal roots against the unit circle."""
        return plot_roots(self._roots, self.prob_stationary(), ax)

    def plot_moduli_and_periods(self) -> "Figure":
        """Plot histograms of the modulus and the period of the six largest roots or complex pairs.

        Roots are numbered as in `roots`. A period is taken over the draws in which it is complex.
        """
        return plot_moduli_and_periods(self._roots)

    @cached_property
    def _roots(self) -> NDArray[np.complex128]:
        phi = self.draws.pooled("phi")
        order = phi.shape[1]
        roots = np.empty(phi.shape, dtype=np.complex128)
        batch = 2**20 // order**2
        for first in range(0, len(phi), batch):
            rows = phi[first : first + batch]
            companions = np.tile(np.eye(order, k=-1), (len(rows), 1, 1))
            companions[:, 0] = rows
            roots[first : first + batch] = np.linalg.eigvals(companions)
        return np.take_along_axis(roots, np.argsort(-np.abs(roots), axis=1, kind="stable"), axis=1)


@dataclass(frozen=True, repr=False)
class AR(Autoregression):
    """A normal autoregression with coefficients `phi` and variance `v`, under the prior 1 / v.

    It takes any real series. Given `bounds`, it works on logits and answers in the original units.

    That prior cannot be drawn from. So `simulate` takes what it is not given from a proper one:
    stationary coefficients, `v` from InverseGamma(3, 2) and the intercept from Normal(0, 1).

    Args:
        order: The number of lags. The likelihood conditions on that many first values.
        intercept: Whether there is a constant term.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment")
        >>> fit = bc.AR(3).fit(y, bounds=(0, 1), seed=1)
        >>> roots, probability = fit.roots(), fit.prob_stationary()

    References:
        Sosa. Bayesian time-varying modeling of time series data. Manuscript, Universidad Nacional
        de Colombia.
    """

    intercept: bool = field(default=True, kw_only=True)

    _fit_type = ARFit

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(intercept=arguments.flag("intercept", self.intercept))

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Unpack[FitOptions]) -> ARFit: ...

    def requirements(self) -> Requirements:
        least = self.order + ARSpec(self.order, self.intercept, 0).least_rows
        return Requirements(self._name(), "real", min_observed=least)

    def bind(self, data: Observations) -> Problem:
        return ARSpec(self.order, self.intercept, len(data)).bind(data, self.requirements())

    def prior_series(self, problem: Problem, rng: np.random.Generator) -> Floats:
        raise UnsupportedError(
            "AR's reference prior is improper, so nothing can be drawn from it: use LogitAR or "
            "OutlierAR, whose priors are proper"
        )

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        intercept = truth.scalar("intercept", priors.Normal(0, 1), REAL) if self.intercept else 0.0
        scores = rng.normal(size=self.order)
        phi = truth.array("phi", (self.order,), lambda: lags.stationary_coefficients(scores))
        shocks = rng.normal(0, truth.scalar("v", priors.InverseGamma(3, 2), POSITIVE) ** 0.5, n)
        mean = intercept / (1 - phi.sum()) if phi.sum() < 1 else 0.0
        return run_forward(np.full(self.order, mean), phi, intercept + shocks)[self.order :]
