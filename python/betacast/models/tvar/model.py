"""The time-varying autoregression, and its fit."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from betacast import _core
from betacast._util import arguments
from betacast._util.bands import band_probabilities, quantiles
from betacast.data import Observations, Requirements
from betacast.errors import UnsupportedError
from betacast.inference.engine import EnginePosterior
from betacast.inference.problem import Floats, Problem
from betacast.inference.scale import WorkingScale
from betacast.models import lags
from betacast.models.autoregression import Autoregression
from betacast.models.base import FitOptions
from betacast.models.simulation import Truth
from betacast.models.tvar.discounts import DISCOUNT, Centred
from betacast.models.tvar.simulation import simulate
from betacast.models.tvar.spec import TVARSpec
from betacast.plots.autoregression import plot_bands, plot_surface
from betacast.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class TVARFit(Fit):
    """A fitted `TVAR`."""

    model: "TVAR"
    _posterior: EnginePosterior[TVARSpec]

    @property
    def discount(self) -> float:
        """The discount of the coefficients, as given or chosen."""
        return self._discounts[0]

    @property
    def variance_discount(self) -> float:
        """The discount of the variance, as given or chosen."""
        return self._discounts[1]

    def filtered(self, levels: float | Iterable[float] = (80, 95)) -> pd.DataFrame:
        """The coefficients and the variance at each time, given the data up to that time.

        Columns are pairs such as `("phi[0]", "median")` and `("v", "hi_95")`.
        """
        from scipy.special import chdtri, stdtrit

        order, probabilities = self._posterior.problem.spec.order, band_probabilities(levels)
        rows = _core.discount_filter(*self._centred, self._discounts).reshape(-1, 2 + 2 * order)
        count, variance, centres, scales = np.split(rows, [1, 2, 2 + order], axis=1)
        p = np.reshape(list(probabilities.values()), (-1, 1, 1))
        phi, v = centres + scales * stdtrit(count, p), count * variance / chdtri(count, p)
        return self._bands(np.concatenate([phi, v], axis=2), probabilities)

    def smoothed(self, levels: float | Iterable[float] = (80, 95)) -> pd.DataFrame:
        """The coefficients and variance given all the data, laid out as `filtered`."""
        probabilities = band_probabilities(levels)
        paths = [*np.moveaxis(self.draws.pooled("phi"), 2, 0), self.draws.pooled("v")]
        bands = [quantiles(each, probabilities.values()) for each in paths]
        return self._bands(np.stack(bands, axis=2), probabilities)

    def likelihood_surface(
        self, discounts: ArrayLike | None = None, variance_discounts: ArrayLike | None = None
    ) -> pd.DataFrame:
        """The log predictive likelihood, by discount (rows) and variance discount (columns).

        By default each takes 100 values from somewhat below the fit's own up to 1. With `bounds`,
        the likelihood is that of the logits.
        """
        rows = _grid("discount", discounts, self.discount)
        columns = _grid("variance_discount", variance_discounts, self.variance_discount)
        return pd.DataFrame(
            self._centred.surface(rows.to_numpy(), columns.to_numpy()), rows, columns
        )

    def squared_errors(self, discounts: ArrayLike | None = None) -> pd.Series:
        """The mean squared one-step prediction error by discount, on `likelihood_surface`'s rows.

        With `bounds`, the errors are those of the logits.
        """
        index = _grid("discount", discounts, self.discount)
        return pd.Series(self._centred.squared_errors(index.to_numpy()), index, name="mse")

    def plot_coefficients(self, *, filtered: bool = False) -> "Figure":
        """Plot the `smoothed` coefficients and variance, or the `filtered` ones, in bands."""
        return plot_bands(
            self.filtered() if arguments.flag("filtered", filtered) else self.smoothed()
        )

    def plot_likelihood(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot contours of `likelihood_surface`, with the fit's discounts marked."""
        return plot_surface(self.likelihood_surface(), self._discounts, ax)

    @property
    def _centred(self) -> Centred:
        return self._posterior.problem.spec.centred(self._data)

    @property
    def _discounts(self) -> tuple[float, float]:
        return self._posterior.problem.spec.discounts

    def _bands(self, bands: NDArray[np.float64], labels: Iterable[str]) -> pd.DataFrame:
        """From an array `(quantile, time, parameter)`."""
        names = [*(f"phi[{lag}]" for lag in range(self._posterior.problem.spec.order)), "v"]
        columns = pd.MultiIndex.from_product([names, list(labels)])
        table = bands.transpose(1, 2, 0).reshape(len(self._data), -1)
        return pd.DataFrame(table, self._data.index, columns)


def _grid(name: str, given: ArrayLike | None, chosen: float) -> pd.Index:
    if given is None:
        return pd.Index(
            np.linspace(max(min(0.97, 3 * chosen - 2), DISCOUNT.low), 1, 100), name=name
        )
    values = [DISCOUNT.value(f"each {name}", each) for each in np.ravel(given)]
    return pd.Index(values, dtype=float, name=name)


@dataclass(frozen=True, repr=False)
class TVAR(Autoregression):
    """An autoregression whose coefficients `phi` and variance `v` drift over time.

    It takes any real series. Given `bounds`, it works on logits and answers in the original units.
    `summary` describes the last time's values, `last_phi` and `last_v`.

    Discounts define no prior apart from the data. So unless `simulate` is given `phi` or `v`, as
    constants or with a row per time, it draws slowly drifting stationary coefficients and a
    variance that starts at `initial_variance` or 1.

    Args:
        order: The number of lags. The likelihood conditions on that many first values.
        discount: The share of the information about `phi` that each time keeps, from 0.5 to 1.
            `"auto"` takes the value from 0.8 up with the highest predictive likelihood, and
            `"mse"` that with the least squared one-step error.
        variance_discount: The same for `v`, but for `"mse"`: it has no part in those errors.
        level: What the series, or its logits, reverts to. By default its mean.
        initial_variance: The prior estimate of `v`, worth one observation. By default the mean
            squared residual of least squares.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment")
        >>> fit = bc.TVAR(2).fit(y, bounds=(0, 1), seed=1)
        >>> variance = fit.smoothed()["v"]

    References:
        Sosa. Bayesian time-varying modeling of time series data. Manuscript, Universidad Nacional
        de Colombia.

        West and Harrison (1997). Bayesian Forecasting and Dynamic Models, second edition. Springer.
    """

    discount: float | Literal["auto", "mse"] = field(default="auto", kw_only=True)
    variance_discount: float | Literal["auto"] = field(default="auto", kw_only=True)
    level: float | None = field(default=None, kw_only=True)
    initial_variance: float | None = field(default=None, kw_only=True)

    _fit_type = TVARFit

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, rules in (("discount", ("auto", "mse")), ("variance_discount", ("auto",))):
            if not isinstance(given := getattr(self, name), str):
                self._set(**{name: DISCOUNT.value(name, given)})
            elif given not in rules:
                choices = " or ".join(map(repr, rules))
                reason = ", but squared errors do not depend on it" * (given == "mse")
                raise ValueError(f"{name} must be a number or {choices}; got {given!r}{reason}")
        if self.level is not None:
            self._set(level=lags.LEVEL.value("level", self.level))
        if self.initial_variance is not None:
            self._set(
                initial_variance=lags.VARIANCE.value("initial_variance", self.initial_variance)
            )

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Unpack[FitOptions]) -> TVARFit: ...

    def requirements(self) -> Requirements:
        return Requirements(self._name(), "real", min_observed=self.order + 2)

    def bind(self, data: Observations) -> Problem:
        values = WorkingScale.of(data, logits=TVARSpec.on_logits).values
        lags.check_spread(values)
        level = float(np.nanmean(values)) if self.level is None else self.level
        rows = lags.complete_rows(values - level, self.order)
        lags.check_rows(self._name(), rows, 2)
        variance = self.initial_variance or float(np.nanvar(values))
        if self.initial_variance is None and len(rows) > 2 * self.order:
            variance = max(float(np.mean(lags.residuals(rows) ** 2)), 1e-12 * variance)
        series = Centred(values - level, self.order, variance)
        discounts = series.best_discounts(self.discount, self.variance_discount)
        spec = TVARSpec(self.order, level, variance, discounts, len(data))
        return spec.bind(data, self.requirements())

    def prior_series(self, problem: Problem, rng: np.random.Generator) -> Floats:
        raise UnsupportedError(
            "TVAR's discounts define no prior apart from the data, so nothing can be drawn from "
            "it: use replicate"
        )

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        discounts = (self.discount, self.variance_discount)
        path = simulate(self.order, discounts, self.initial_variance or 1.0, n, truth, rng)
        return (self.level or 0.0) + path
