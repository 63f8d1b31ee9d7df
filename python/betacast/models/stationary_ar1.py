"""First-order autoregressions with a chosen marginal, built from a latent variable."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from betacast import _core
from betacast._util import arguments
from betacast.data import Observations
from betacast.errors import DataError
from betacast.models.first_order.construction import Construction
from betacast.models.first_order.marginals import Array, MarginalName
from betacast.models.first_order.model import FirstOrder
from betacast.models.first_order.process import Process
from betacast.models.first_order.spec import FirstOrderSpec
from betacast.wording import counted, time_list


@dataclass(frozen=True, repr=False)
class LatentVariable(Construction):
    """Each value is drawn given a latent variable, itself drawn given the value before."""

    marginal: MarginalName
    thinning: bool

    @property
    def has_whole_coupling(self) -> bool:
        return self.marginal == "beta"

    def transitions(self) -> _core.Transitions:
        assert self.family.native is not None
        return _core.stationary_ar1(self.family.native, self.thinning)

    def half_coupling(self, own: tuple[float, ...]) -> float:
        match self.marginal:
            case "beta":
                return own[0] + own[1]
            case "gamma" if not self.thinning:
                return own[1]
            case "inverse_gamma":
                return own[0] - 1
            case "normal":
                return 1 / own[1] / own[1]
            case _:
                return 1.0

    def guess_rho(self, observed: Array) -> float:
        scaled = observed / np.abs(observed).max()
        return 1 - float(np.mean(np.diff(scaled) ** 2)) / max(2 * float(scaled.var()), 1e-300)

    def check(self, data: Observations, rho: object) -> None:
        values = self.scale(data).values
        if self.thinning and len(ties := np.flatnonzero(values[1:] == values[:-1]) + 1):
            raise DataError(
                f"the series repeats its previous value {counted(len(ties), 'time')} "
                f"({time_list(data.index[ties])}), where the likelihood of gamma thinning is "
                "unbounded: give unrounded values, leave thinning out, or use DiscreteAR1"
            )

    def variance(self, previous: Array, process: Process) -> Array:
        first, second, coupling = map(np.float64, process.point)
        rho, renewal, mean = process.rho, process.renewal, self.mean(previous, process)
        variance: Any
        match self.marginal:
            case "beta":
                total = first + second + coupling
                between = coupling * previous * (1 - previous) / total**2
                variance = between + (mean * (1 - mean) - between) / (total + 1)
            case "gamma" if self.thinning:
                variance = renewal * (rho * previous**2 / (first + 1) + first / second**2)
            case "gamma":
                variance = (first + 2 * coupling * previous) / (second + coupling) ** 2
            case "inverse_gamma":
                between = coupling * (previous / (first + coupling - 1)) ** 2
                variance = between + (mean**2 + between) / max(first + coupling - 2, 0.0)
            case "normal":
                variance = np.full_like(previous, second**2 * renewal * (1 + rho))
            case "negative_binomial":
                survivors = rho * previous * (second + previous) / (second + 1)
                variance = renewal * (survivors + first + first**2 / second)
            case _:
                variance = renewal * (rho * previous + first)
        return np.asarray(variance)

    def path(self, n: int, process: Process, rng: np.random.Generator) -> Array:
        path = np.asarray(self.family.sample(rng, *process.own, n), dtype=np.float64)
        if process.coupling > 0:
            follow = self._follower(process, rng)
            for time in range(1, n):
                path[time] = follow(path[time - 1])
        path = self.family.representable(path, rng)
        if self.thinning:
            # Changes too small for a float would be ties, which `fit` refuses.
            for time in range(1, n):
                if path[time] == path[time - 1]:
                    path[time] = np.nextafter(path[time], np.inf)
        return path

    def _follower(self, process: Process, rng: np.random.Generator) -> Callable[[float], float]:
        """Draws the latent variable given a value, and then the next value."""
        first, second, coupling = process.point
        rho, renewal = process.rho, process.renewal

        def beta(y: float) -> float:
            successes = rng.binomial(int(coupling), y)
            return rng.beta(first + successes, second + (coupling - successes))

        def gamma(y: float) -> float:
            return rng.standard_gamma(first + rng.poisson(coupling * y)) / (second + coupling)

        def thinned(y: float) -> float:
            survivor = y * rng.beta(rho * first, renewal * first)
            return survivor + rng.standard_gamma(renewal * first) / second

        def inverse_gamma(y: float) -> float:
            return (second + y * rng.standard_gamma(coupling)) / rng.standard_gamma(
                first + coupling
            )

        def normal(y: float) -> float:
            signal = rng.normal(y, coupling**-0.5)
            return float(rng.normal(rho * signal + renewal * first, second * renewal**0.5))

        def poisson(y: float) -> float:
            return rng.binomial(int(y), rho) + rng.poisson(renewal * first)

        def negative_binomial(y: float) -> float:
            survivors = rng.binomial(int(y), rng.beta(rho * second, renewal * second))
            return survivors + rng.poisson(rng.gamma(renewal * second, first / second))

        return {
            "beta": beta,
            "gamma": thinned if self.thinning else gamma,
            "inverse_gamma": inverse_gamma,
            "normal": normal,
            "poisson": poisson,
            "negative_binomial": negative_binomial,
        }[self.marginal]


@dataclass(frozen=True, repr=False)
class StationaryAR1Spec(FirstOrderSpec):
    """A `StationaryAR1` with every prior settled."""


@dataclass(frozen=True, repr=False)
class StationaryAR1(FirstOrder):
    """The stationary autoregressions of Pitt, Chatfield and Walker (2002).

    Every value has the chosen marginal distribution. A latent variable ties each to the next, so
    that the conditional mean is linear and the autocorrelation at lag k is `rho ** k`.

    Args:
        marginal: `"beta"` (with parameters `a` and `b`), `"gamma"` (`shape`, `rate`),
            `"inverse_gamma"` (`shape` above 1, `scale`), `"normal"` (`mean`, `sd`), `"poisson"`
            (`mean`) or `"negative_binomial"` (`mean`, `shape`). Each parameter is a keyword that
            takes a prior or a fixed value. Default priors follow the scale of the data.
        rho: The prior of the autocorrelation. The beta marginal has a whole number of latent
            trials: `r` is the one nearest to `(a + b) * rho / (1 - rho)`, and results report the
            autocorrelation that it gives, `r / (a + b + r)`.
        thinning: For the gamma marginal, keep a random share of the previous value and add a new
            part, in place of mixing over a Poisson count.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("ohare_on_time").loc["2017":"2019"]
        >>> fit = bc.StationaryAR1("beta").fit(y, seed=1)
        >>> autocorrelation = fit.summary().loc["rho"]

    References:
        Pitt, Chatfield and Walker (2002). Constructing first order stationary autoregressive models
        via latent processes. Scandinavian Journal of Statistics 29(4), 657-663.
    """

    marginal: MarginalName = "beta"
    thinning: bool = field(default=False, kw_only=True)

    _spec_type = StationaryAR1Spec

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(thinning=arguments.flag("thinning", self.thinning))
        if self.thinning and self.marginal != "gamma":
            raise ValueError(
                f"thinning is a choice for the gamma marginal only; the {self.marginal} marginal "
                "has one construction, so leave thinning out"
            )

    @property
    def _construction(self) -> Construction:
        return LatentVariable(self.marginal, self.thinning)
