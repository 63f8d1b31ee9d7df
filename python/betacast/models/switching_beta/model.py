"""The switching model's arguments, and their defaults."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack, cast

import numpy as np
from numpy.typing import NDArray

from betacast import priors
from betacast._util import arguments
from betacast.data import Observations, Requirements
from betacast.inference.engine import EngineProblem
from betacast.inference.problem import Floats, Problem
from betacast.inference.scale import WorkingScale
from betacast.models import lags
from betacast.models.base import FitOptions, Model
from betacast.models.simulation import Truth
from betacast.models.switching_beta.fit import SwitchingBetaFit
from betacast.models.switching_beta.simulation import simulate
from betacast.models.switching_beta.spec import CORRELATION, LARGEST_PRECISION, SwitchingBetaSpec
from betacast.priors.domain import REAL, Domain, prior_field

_MOST_REGIMES = 6
_MOST_LAGS = 60
_STAY = priors.Beta(8, 2)
# A series is taken to be rounded if this share of its changes are exactly zero.
_ROUNDED_SHARE = 0.03


@dataclass(frozen=True, repr=False)
class SwitchingBeta(Model):
    """A beta autoregression whose level and precision depend on a hidden Markov chain of regimes.

    In regime `k`, `y[t]` is beta with precision `precision[k]`, and the logit of its mean is

        intercept[k] + sum(ar[i] * logit(y[t - i]))

    `transition[j, k]` is the chance that regime `k` follows regime `j`. Regimes are numbered from
    0, lowest intercept first. Priors left as None are scaled to the data; `simulate` has none, and
    takes a centre of 0, shifts from Normal(0, 0.3) and precisions about 300.

    Args:
        regimes: The number of regimes, from 1 to 6.
        order: The number of lags, which may be 0. The likelihood conditions on that many values.
        centre: The logit about which the intercepts' prior is stated. By default the data's mean.
        shift: The prior of each `intercept[k] - centre * (1 - sum(ar))`. A number gives all
            regimes one level, and they are then in order of falling precision.
        precision: The prior of each regime's precision.
        ar_prior: The prior of each partial autocorrelation, which keeps every draw stationary.
        stay: The beta prior of the chance of staying in a regime. Other regimes share the rest.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment")
        >>> fit = bc.SwitchingBeta(regimes=2, order=1).fit(y, seed=1)
        >>> rising = fit.regime_probabilities[1]
        >>> quarters = fit.expected_durations()["median"]

    References:
        Hamilton (1989). A new approach to the economic analysis of nonstationary time series and
        the business cycle. Econometrica 57(2), 357-384.
    """

    regimes: int = 2
    order: int = 1
    centre: float | None = field(default=None, kw_only=True)
    shift: priors.Prior | float | None = prior_field(None, REAL)
    precision: priors.Prior | float | None = prior_field(None, Domain(0, LARGEST_PRECISION))
    ar_prior: priors.Prior | float = prior_field(priors.Uniform(-1, 1), CORRELATION)
    stay: priors.Beta = field(default=_STAY, kw_only=True)

    _fit_type = SwitchingBetaFit

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            regimes=arguments.whole("regimes", self.regimes, 1, _MOST_REGIMES),
            order=arguments.whole("order", self.order, 0, _MOST_LAGS),
        )
        if self.centre is not None:
            self._set(centre=Domain(-100, 100).value("centre", self.centre))
        if not isinstance(self.stay, priors.Beta):
            raise TypeError(f"stay must be a Beta prior, such as Beta(8, 2); got {self.stay!r}")
        if self.regimes > 1 and isinstance(self.shift, float) and isinstance(self.precision, float):
            raise ValueError("with shift and precision both fixed, the regimes would be the same")

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Unpack[FitOptions]) -> SwitchingBetaFit: ...

    def requirements(self) -> Requirements:
        return Requirements(f"SwitchingBeta of order {self.order}", min_observed=self.order + 3)

    def bind(self, data: Observations) -> Problem:
        logits = WorkingScale(data, logits=True).values
        centre = float(np.nanmean(logits)) if self.centre is None else self.centre
        spread = max(math.sqrt(np.nanmean((logits - centre) ** 2)), 1e-9)
        rows = lags.complete_rows(logits - centre, self.order)
        errors = lags.residuals(rows) if len(rows) > 2 * self.order + 2 else np.array([spread])
        error = max(math.sqrt(np.mean(errors**2)), 1e-3 * spread)
        variance = float(np.nanmean(data.values * (1 - data.values)))
        largest = LARGEST_PRECISION if self.precision is not None else _finest(data, variance)
        precision = min(1 / (error**2 * variance), largest / 2)
        # A shift is a change of level if the lags are weak, and a drift if they are strong.
        spec = self._spec(centre, spread, 1.5 * math.sqrt(spread * error), precision, largest)
        return spec.bind(data, self.requirements())

    def prior_series(self, problem: Problem, rng: np.random.Generator) -> Floats:
        spec = cast("EngineProblem[SwitchingBetaSpec]", problem).spec
        return problem.data.to_units(simulate(spec, len(problem.data), Truth(self, {}, rng), rng))

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        spec = self._spec(self.centre or 0.0, 1.0, 0.3, 300.0, LARGEST_PRECISION)
        return simulate(spec, n, truth, rng)

    def _spec(
        self, centre: float, spread: float, shift: float, precision: float, largest: float
    ) -> SwitchingBetaSpec:
        """Given the typical size of a shift and of a precision."""
        typical = priors.LogNormal(math.log(precision), 1.5)
        return SwitchingBetaSpec(
            regimes=self.regimes,
            order=self.order,
            centre=centre,
            spread=spread,
            shift=priors.Normal(0, shift) if self.shift is None else self.shift,
            precision=typical if self.precision is None else self.precision,
            largest_precision=largest,
            ar_prior=self.ar_prior,
            stay=self.stay,
        )


def _finest(data: Observations, variance: float) -> float:
    """The precision of the data's rounding, if it is rounded so coarsely that values repeat.

    Beyond it, a regime could gain without limit by predicting nothing but exact repeats.
    """
    seen = data.values[~np.isnan(data.values)]
    if np.mean(np.diff(seen) == 0) < _ROUNDED_SHARE:
        return LARGEST_PRECISION
    step = float(np.diff(np.unique(seen)).min())
    return min(12 * variance / max(step**2, 1e-300), LARGEST_PRECISION)
