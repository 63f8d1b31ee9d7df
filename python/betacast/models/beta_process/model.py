"""The dependent beta process, its fit and its simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast import priors
from betacast._util import arguments
from betacast.data import Observations, Requirements
from betacast.data.limits import MAX_TIMES
from betacast.errors import DataNotice, warn
from betacast.inference.engine import EnginePosterior
from betacast.inference.problem import Problem
from betacast.models.base import FitOptions, Model
from betacast.models.beta_process.spec import MAX_TRIALS, MEAN_TRIALS, BetaProcessSpec
from betacast.models.simulation import Truth, strictly_inside
from betacast.plots.series import plot_paths
from betacast.priors.domain import POSITIVE, Domain, prior_field
from betacast.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEFAULT_LAM = priors.LogNormal(5, 3)


class BetaProcessFit(Fit):
    """A fitted `BetaProcess`."""

    model: "BetaProcess"
    _posterior: EnginePosterior[BetaProcessSpec]

    def autocorrelation(self, lags: int = 20, *, time: int | None = None) -> pd.Series:
        """The posterior mean of the correlation of `y[time]` with each of the next `lags` values.

        With `time=None` each draw's trials are held at their mean, which gives the stationary
        autocorrelation. Otherwise `time` is a position in the data, and `time + lags` must be too.
        """
        spec = self._posterior.problem.spec
        a, b = self.draws["a"].reshape(-1, 1), self.draws["b"].reshape(-1, 1)
        c = self.draws["c"].reshape(len(a), -1)
        lags = arguments.whole("lags", lags, 0, arguments.MAX_PERIOD)
        if time is None:
            time, c = spec.settled_time(), c.mean(axis=1, keepdims=True)
        else:
            time = arguments.whole("time", time, 0, c.shape[1] - 1)
            lags = arguments.whole("lags from that time", lags, 0, c.shape[1] - 1 - time)
        return spec.correlations(a + b, c, time, lags)

    def plot_latent(self) -> "Figure":
        """Plot the successes `u` and trials `c` of each time, with 80% and 95% bands."""
        panels = {"successes u": self.draws["u"], "trials c": self.draws["c"]}
        return plot_paths(self._data.index, {k: np.vstack(list(v)) for k, v in panels.items()})


@dataclass(frozen=True, repr=False)
class BetaProcess(Model):
    """The dependent beta process of Jara, Nieto-Barajas and Quintana (2013).

    Every observation is marginally Beta(a, b). Time t has `c[t]` latent trials, of which `u[t]`
    succeed with a common probability `w`, and observations that share trials are correlated.

    Args:
        order: How many earlier times' trials an observation shares. A sequence gives the periodic
            form: one order per season, the first being that of the first observation.
        period: With one order, gives the seasonal form, whose lags are multiples of `period`.
        a: The prior of the first shape.
        b: The prior of the second shape.
        lam: The prior of the Poisson mean of the trials.
        c: Fixes the trials instead: one number, or one per time. Values past the end of the data
            serve forecasts, and the last holds from there on.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("ohare_on_time").loc["2017":"2019"]
        >>> fit = bc.BetaProcess(order=2).fit(y, seed=1)
        >>> fit.summary().index.tolist()
        ['a', 'b', 'lam', 'w']

    References:
        Jara, Nieto-Barajas and Quintana (2013). A time series model for responses on the unit
        interval. Bayesian Analysis 8(3), 723-740.
    """

    order: int | Sequence[int] = 1
    period: int | None = field(default=None, kw_only=True)
    a: priors.Prior | float = prior_field(priors.LogNormal(2, 4), POSITIVE)
    b: priors.Prior | float = prior_field(priors.LogNormal(2, 4), POSITIVE)
    lam: priors.Prior | float = prior_field(_DEFAULT_LAM, MEAN_TRIALS)
    c: int | Sequence[int] | None = field(default=None, kw_only=True)

    _fit_type = BetaProcessFit

    def __post_init__(self) -> None:
        super().__post_init__()
        is_range = isinstance(self.order, range)
        self._set(order=_wholes("order", self.order, arguments.MAX_ORDER))
        if is_range and self.period is None:
            warn(
                f"BetaProcess does not average over orders as BetaAR does: it takes {self.order} "
                "as the periodic form, with one order per season. To choose an order, pass a "
                "model for each to compare. If the periodic form is meant, give a list or period",
                DataNotice,
            )
        if self.period is not None:
            self._set(period=arguments.whole("period", self.period, 1, arguments.MAX_PERIOD))
            if isinstance(self.order, tuple) and len(self.order) != self.period:
                raise ValueError(
                    f"the periodic form needs one order per season: period is {self.period}, "
                    f"but order has {len(self.order)} entries"
                )
        if self.c is not None:
            self._set(c=_wholes("c", self.c, MAX_TRIALS))
            if self.lam != _DEFAULT_LAM:
                raise ValueError("give c or lam, not both: lam is the mean of random trials c")

    def autocorrelation(
        self,
        lags: int = 20,
        *,
        time: int | None = None,
        a: float | None = None,
        b: float | None = None,
        c: int | Sequence[int] | None = None,
    ) -> pd.Series:
        """The correlation of `y[time]` with itself and each of the next `lags` values.

        This is equation 4 of the paper. `a`, `b` and `c` must be given unless the model fixes them.
        `time` counts from 0. By default it is the first whose window is full, so that a constant
        `c` gives the stationary autocorrelation of equation 5.
        """
        given = {"a": a, "b": b, "c": c}
        values = {name: getattr(self, name) if v is None else v for name, v in given.items()}
        for name, value in values.items():
            if value is None or isinstance(value, priors.Prior):
                raise ValueError(f"the autocorrelation needs a value of {name}: pass {name}=...")
        total = POSITIVE.value("a", values["a"]) + POSITIVE.value("b", values["b"])
        trials = np.atleast_2d(_wholes("c", values["c"], MAX_TRIALS)).astype(np.float64)
        spec = self._spec
        time = spec.settled_time() if time is None else arguments.whole("time", time, 0, MAX_TIMES)
        lags = arguments.whole("lags", lags, 0, arguments.MAX_PERIOD)
        return spec.correlations(np.array([[total]]), trials, time, lags)

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Unpack[FitOptions]) -> BetaProcessFit: ...

    @property
    def _spec(self) -> BetaProcessSpec:
        if isinstance(self.order, int):
            return BetaProcessSpec(
                (self.order,), self.period or 1, self.a, self.b, self.lam, self.c
            )
        return BetaProcessSpec(tuple(self.order), 1, self.a, self.b, self.lam, self.c)

    def requirements(self) -> Requirements:
        return Requirements("BetaProcess")

    def bind(self, data: Observations) -> Problem:
        return self._spec.bind(data, self.requirements())

    def given_periods(self) -> list[float]:
        return [] if self.period is None else [self.period]

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        a, b = truth.scalar("a"), truth.scalar("b")
        w = truth.scalar("w", float(rng.beta(a, b)), Domain(0, 1, closed=True))
        if (fixed := truth.option("c", self.c)) is None:
            c = rng.poisson(truth.scalar("lam"), n)
        else:
            given = np.atleast_1d(_wholes("c", fixed, MAX_TRIALS))
            c = given[np.minimum(np.arange(n), len(given) - 1)]
        u = truth.record("u", rng.binomial(truth.record("c", c), w))
        successes, failures = np.zeros(n), np.zeros(n)
        orders, stride = np.resize(self._spec.orders, n), self._spec.stride
        for lag in range(min(orders.max(), (n - 1) // stride) + 1):
            shift = lag * stride
            successes[shift:] += (orders[shift:] >= lag) * u[: n - shift]
            failures[shift:] += (orders[shift:] >= lag) * (c - u)[: n - shift]
        return strictly_inside(rng.beta(a + successes, b + failures), rng)


def _wholes(name: str, value: Any, high: int) -> int | tuple[int, ...]:
    """One whole number from 0, or several; floats such as 3.0 count."""

    def check(item: Any) -> int:
        integral = isinstance(item, float | np.floating) and float(item).is_integer()
        return arguments.whole(name, int(item) if integral else item, 0, high)

    if not arguments.is_sequence(value):
        return check(value)
    if not (values := tuple(map(check, value))):
        raise ValueError(f"{name} must not be empty")
    return values
