"""A latent autoregression with additive outliers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast import _core, priors
from betacast.data import Observations, Requirements
from betacast.errors import DataError
from betacast.inference.engine import EnginePosterior
from betacast.inference.prior_bounds import ScalarPrior
from betacast.inference.problem import Problem
from betacast.inference.run import Schedule
from betacast.inference.scale import WorkingScale
from betacast.models import lags
from betacast.models.autoregression import (
    Autoregression,
    AutoregressionSpec,
    check_initial,
    run_forward,
)
from betacast.models.base import FitOptions
from betacast.models.simulation import Truth
from betacast.plots.autoregression import plot_outliers
from betacast.priors.domain import POSITIVE, PROBABILITY, REAL, prior_field
from betacast.priors.native import native
from betacast.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The standard deviation of a normal variable over the median of its absolute value.
_SD_PER_MEDIAN = 1.4826


@dataclass(frozen=True, repr=False)
class OutlierARSpec(AutoregressionSpec):
    """An `OutlierAR` with its level and every prior settled."""

    level: float
    phi: priors.Prior | float
    w: priors.Prior | float
    noise_variance: priors.Prior | float
    outlier_variance: priors.Prior | float
    outlier_probability: priors.Prior | float
    initial: priors.Prior | float

    on_logits = True

    def engine(self, data: Observations) -> _core.Engine:
        return _core.outlier_ar(
            self.scale(data).values,
            order=self.order,
            level=self.level,
            phi=native(self.phi),
            w=native(self.w),
            noise_variance=native(self.noise_variance),
            outlier_variance=native(self.outlier_variance),
            outlier_probability=native(self.outlier_probability),
            initial=native(self.initial),
        )

    def schedule(self, data: Observations) -> Schedule:
        # Two unknown variances make a ridge, whose shape takes longer to learn.
        is_known = isinstance(self.noise_variance, float) or isinstance(self.w, float)
        return Schedule(warmup=self.warmup * (1 if is_known else 4), max_thin=32)

    @property
    def estimated(self) -> tuple[str, ...]:
        return ("level",)

    def other_priors(self, data: Observations) -> dict[str, Any]:
        return {"initial": self.initial, "level": self.level}

    def scalar_priors(self) -> Iterable[ScalarPrior]:
        yield ScalarPrior("phi", self.phi, REAL)
        yield ScalarPrior("w", self.w, POSITIVE)
        yield ScalarPrior("noise_variance", self.noise_variance, POSITIVE)
        yield ScalarPrior("outlier_variance", self.outlier_variance, POSITIVE)
        yield ScalarPrior("outlier_probability", self.outlier_probability, PROBABILITY)


class OutlierARFit(Fit):
    """A fitted `OutlierAR`."""

    _posterior: EnginePosterior[OutlierARSpec]

    def outliers(self) -> pd.DataFrame:
        """For each time, the `probability` that it is an outlier and its `size` if it is.

        The size is a posterior mean, in the units of the data. It is 0 at a gap, and at a time
        that is an outlier in no draw.
        """
        counts = self.draws.pooled("gamma").sum(axis=0)
        probability = counts / math.prod(self.draws.shape)
        effect = np.nan_to_num(self._data.original - self._cleaned()) * (counts > 0)
        size = effect / np.where(counts > 0, probability, 1)
        return pd.DataFrame({"probability": probability, "size": size}, self._data.index)

    def cleaned(self) -> pd.Series:
        """The posterior mean of the series without its outliers. At a gap, that of the path `x`."""
        return pd.Series(self._cleaned(), self._data.index, name=self._data.names[0])

    def plot_outliers(self) -> "Figure":
        """Plot the data with the cleaned series, and each time's outlier probability and size."""
        return plot_outliers(self._data.original, self.cleaned(), self.outliers())

    def _cleaned(self) -> NDArray[np.float64]:
        values = self._posterior.problem.scale.values
        working = values - self.draws.pooled("gamma") * self.draws.pooled("alpha")
        gaps = np.isnan(values)
        working[:, gaps] = self.draws.pooled("x")[:, gaps]
        return np.asarray(self._posterior.problem.scale.to_units(working).mean(axis=0))


@dataclass(frozen=True, repr=False)
class OutlierAR(Autoregression):
    """A latent autoregression `x`, seen with noise and, where `gamma` is 1, an outlier `alpha`.

    It takes any real series. Given `bounds`, it works on logits and answers in the original units.

    The defaults scale with s, a robust estimate of the standard deviation of the series' one-step
    prediction errors. `simulate` has no data, and takes s as 1 and the level as 0.

    Args:
        order: The number of lags.
        phi: The prior of each coefficient.
        w: The prior of the innovations' variance. By default exponential, of mean 5 s².
        noise_variance: The prior of the variance of the noise. By default the same.
        outlier_variance: The prior of the variance of `alpha`. By default log-normal about 25 s².
        outlier_probability: The prior of the share of times that are outliers.
        initial: The normal prior of each value of `x` before the data, less the level. By default
            it has mean 0 and 10 times the standard deviation of the series.
        level: What the series, or its logits, reverts to. By default its mean without any
            values over 10 robust standard deviations from its median.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment").iloc[-100:].copy()
        >>> y.iloc[40] *= 2
        >>> fit = bc.OutlierAR(2).fit(y, bounds=(0, 1), seed=1)
        >>> fit.outliers()["probability"].idxmax() == y.index[40]
        True

    References:
        Sosa. Bayesian time-varying modeling of time series data. Manuscript, Universidad Nacional
        de Colombia.
    """

    phi: priors.Prior | float = prior_field(priors.Normal(0, 0.5), REAL)
    w: priors.Prior | float | None = prior_field(None, POSITIVE)
    noise_variance: priors.Prior | float | None = prior_field(None, POSITIVE)
    outlier_variance: priors.Prior | float | None = prior_field(None, POSITIVE)
    outlier_probability: priors.Prior | float = prior_field(0.05, PROBABILITY)
    initial: priors.Normal | float | None = prior_field(None, REAL)
    level: float | None = field(default=None, kw_only=True)

    _fit_type = OutlierARFit

    def __post_init__(self) -> None:
        super().__post_init__()
        check_initial(self.initial)
        if self.level is not None:
            self._set(level=lags.LEVEL.value("level", self.level))

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Unpack[FitOptions]) -> OutlierARFit: ...

    def _priors(self, spread: float, error: float) -> dict[str, priors.Prior | float]:
        """Given the standard deviations of the series and of its prediction errors."""
        # The data seldom tell w from the noise, and this makes each one's share uniform.
        flat = priors.Gamma(1, 0.2 / error**2)
        defaults: dict[str, priors.Prior | float] = {
            "phi": self.phi,
            "w": flat,
            "noise_variance": flat,
            "outlier_variance": priors.LogNormal(2 * math.log(5 * error), 1),
            "outlier_probability": self.outlier_probability,
            "initial": priors.Normal(0, 10 * spread),
        }
        given = {name: getattr(self, name) for name in defaults}
        return defaults | {name: prior for name, prior in given.items() if prior is not None}

    def requirements(self) -> Requirements:
        return Requirements(self._name(), "real", min_observed=self.order + 2)

    def bind(self, data: Observations) -> Problem:
        values = WorkingScale.of(data, logits=OutlierARSpec.on_logits).values
        lags.check_spread(values)
        deviations = np.abs(values - np.nanmedian(values))
        reach = 10 * _SD_PER_MEDIAN * np.nanmedian(deviations[deviations > 0])
        usual = np.where(deviations <= reach, values, np.nan)
        level = float(np.nanmean(usual)) if self.level is None else self.level
        spread = max(float(np.sqrt(np.nanmean((usual - level) ** 2))), 1e-101)
        rows = lags.complete_rows(usual - level, self.order)
        enough = len(rows) > 2 * self.order + 2
        errors = lags.residuals(rows) if enough else np.diff(usual[~np.isnan(usual)])
        # The second term serves a series that mostly stands still.
        error = max(_SD_PER_MEDIAN * np.median(np.abs(errors)), 0.1 * errors.std(), 1e-6 * spread)
        if isinstance(self.noise_variance, float) and self.noise_variance < 1e-10 * error**2:
            raise DataError(
                f"noise_variance={self.noise_variance:g} is lost in rounding beside this series' "
                f"changes: give at least {2e-10 * error**2:.1g}, which is as good as no noise"
            )
        chosen = self._priors(spread, float(error))
        return OutlierARSpec(self.order, level, **chosen).bind(data, self.requirements())

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        chosen = self._priors(spread=1.0, error=1.0)
        phi, start = (truth.vector(k, [chosen[k]] * self.order) for k in ("phi", "initial"))
        shocks, noise, alpha = (
            rng.normal(0, truth.scalar(name, chosen[name]) ** 0.5, n)
            for name in ("w", "noise_variance", "outlier_variance")
        )
        x = truth.record("x", (self.level or 0.0) + run_forward(start, phi, shocks)[self.order :])
        gamma = truth.record("gamma", rng.binomial(1, truth.scalar("outlier_probability"), n))
        return np.asarray(x + noise + gamma * truth.record("alpha", alpha))
