"""The time-varying autoregression with discount factors."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from betacast import _core, arguments
from betacast.data import Observations, Requirements
from betacast.models import lags
from betacast.models.autoregression import Autoregression, run_forward
from betacast.models.base import Schedule
from betacast.models.simulation import Truth
from betacast.priors.domain import POSITIVE, REAL, Domain
from betacast.results.bands import band_probabilities, quantiles
from betacast.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DISCOUNT = Domain(0.5, 1.0, closed=True)
# Finer towards 1, where a small change in a discount is a large one in its memory.
_SEARCHED = 1 - 0.2 * np.linspace(1, 0, 32) ** 2


class _Centred(NamedTuple):
    """The arguments that the core's filter functions start with."""

    values: NDArray[np.float64]
    order: int
    initial_variance: float

    def surface(
        self, rows: NDArray[np.float64], columns: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        return _core.discount_surface(*self, rows, columns).reshape(len(rows), len(columns))


class TVARFit(Fit):
    """A fitted `TVAR`."""

    model: "TVAR"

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

        order, probabilities = self.model.order, band_probabilities(levels)
        rows = _core.discount_filter(*self._centred, self._discounts).reshape(-1, 2 + 2 * order)
        count, variance, centres, scales = np.split(rows, [1, 2, 2 + order], axis=1)
        p = np.reshape(list(probabilities.values()), (-1, 1, 1))
        phi, v = centres + scales * stdtrit(count, p), count * variance / chdtri(count, p)
        return self._bands(np.concatenate([phi, v], axis=2), probabilities)

    def smoothed(self, levels: float | Iterable[float] = (80, 95)) -> pd.DataFrame:
        """The coefficients and variance given all the data, laid out as `filtered`."""
        probabilities = band_probabilities(levels)
        paths = [*np.moveaxis(self.draws._pooled("phi"), 2, 0), self.draws._pooled("v")]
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

    def plot_coefficients(self, *, filtered: bool = False) -> "Figure":
        """Plot the `smoothed` coefficients and variance, or the `filtered` ones, in bands."""
        from betacast.plots.autoregression import plot_bands

        return plot_bands(
            self.filtered() if arguments.flag("filtered", filtered) else self.smoothed()
        )

    def plot_likelihood(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot contours of `likelihood_surface`, with the fit's discounts marked."""
        from betacast.plots.autoregression import plot_surface

        return plot_surface(self.likelihood_surface(), self._discounts, ax)

    @cached_property
    def _centred(self) -> _Centred:
        return self.model._centred(self._data)[1]

    @cached_property
    def _discounts(self) -> tuple[float, float]:
        return self.model._discounts(self._centred)

    def _bands(self, bands: NDArray[np.float64], labels: Iterable[str]) -> pd.DataFrame:
        """From an array `(quantile, time, parameter)`."""
        names = [*(f"phi[{lag}]" for lag in range(self.model.order)), "v"]
        columns = pd.MultiIndex.from_product([names, list(labels)])
        table = bands.transpose(1, 2, 0).reshape(len(self._data), -1)
        return pd.DataFrame(table, self._data.index, columns)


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
            `"auto"` takes the value from 0.8 up with the highest predictive likelihood.
        variance_discount: The same for `v`.
        level: What the series, or its logits, reverts to. By default its mean.
        initial_variance: The prior estimate of `v`, worth one observation. By default the mean
            squared residual of least squares.
    """

    discount: float | Literal["auto"] = field(default="auto", kw_only=True)
    variance_discount: float | Literal["auto"] = field(default="auto", kw_only=True)
    level: float | None = field(default=None, kw_only=True)
    initial_variance: float | None = field(default=None, kw_only=True)

    _fit_type = TVARFit
    _on_logits = True

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("discount", "variance_discount"):
            if not isinstance(given := getattr(self, name), str):
                self._set(**{name: _DISCOUNT.value(name, given)})
            elif given != "auto":
                raise ValueError(f"{name} must be a number or 'auto'; got {given!r}")
        if self.level is not None:
            self._set(level=lags.LEVEL.value("level", self.level))
        if self.initial_variance is not None:
            self._set(
                initial_variance=lags.VARIANCE.value("initial_variance", self.initial_variance)
            )

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Any) -> TVARFit: ...

    def _requirements(self) -> Requirements:
        return Requirements(self._name(), "real", min_observed=self.order + 2)

    def _centred(self, data: Observations) -> tuple[float, _Centred]:
        """The level, and the series less it."""
        values = self._scale(data).values
        lags.check_spread(values)
        level = float(np.nanmean(values)) if self.level is None else self.level
        rows = lags.complete_rows(values - level, self.order)
        lags.check_rows(self._name(), rows, 2)
        variance = self.initial_variance or float(np.nanvar(values))
        if self.initial_variance is None and len(rows) > 2 * self.order:
            variance = max(float(np.mean(lags.residuals(rows) ** 2)), 1e-12 * variance)
        return level, _Centred(values - level, self.order, variance)

    def _discounts(self, series: _Centred) -> tuple[float, float]:
        """Those given, or the best on a grid that closes in on its own maximum."""
        given = (self.discount, self.variance_discount)
        grids = [_SEARCHED if each == "auto" else np.array([each]) for each in given]
        while any(np.ptp(grid) > 1e-5 for grid in grids):
            surface = series.surface(*grids)
            best = np.unravel_index(surface.argmax(), surface.shape)
            grids = [_around(grid, int(at)) for grid, at in zip(grids, best, strict=True)]
        return float(grids[0][-1]), float(grids[1][-1])

    def _engine(self, data: Observations) -> _core.Engine:
        level, series = self._centred(data)
        return _core.tvar(
            self._scale(data).values,
            order=self.order,
            level=level,
            initial_variance=series.initial_variance,
            discounts=self._discounts(series),
        )

    def _schedule(self, data: Observations) -> Schedule:
        return Schedule(warmup=0, max_thin=1)

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        def drift(discount: object, *shape: int) -> NDArray[np.float64]:
            sd = 0.0 if discount == 1 else 0.5 / n**0.5
            return np.cumsum(rng.normal(0, sd, (n, *shape)), axis=0)

        scores = rng.normal(size=self.order) + drift(self.discount, self.order)
        phi = _over_time(truth, "phi", lags.stationary_coefficients(scores), REAL)
        variances = (self.initial_variance or 1.0) * np.exp(drift(self.variance_discount))
        shocks = rng.normal(0, np.sqrt(_over_time(truth, "v", variances, POSITIVE)))
        path = run_forward(np.zeros(self.order), phi, shocks)
        return (self.level or 0.0) + path[self.order :]


def _around(grid: NDArray[np.float64], best: int) -> NDArray[np.float64]:
    """A finer grid between the neighbours of one point."""
    near = grid[max(best - 1, 0) : best + 2]
    return np.unique(np.linspace(near[0], near[-1], 16))


def _over_time(
    truth: Truth, name: str, drawn: NDArray[np.float64], domain: Domain
) -> NDArray[np.float64]:
    """A simulation's parameter with a row per time: `drawn`, unless rows or one row were given."""
    if (given := truth.option(name)) is None:
        return truth.record(name, drawn)
    items = np.asarray(given, dtype=object)
    if items.size == drawn[0].size:
        items = items.reshape(drawn.shape[1:])
    elif items.shape != drawn.shape:
        raise ValueError(
            f"{name} must have shape {drawn.shape[1:]} or {drawn.shape}; got {items.shape}"
        )
    values = domain.values(name, items)
    return truth.record(name, np.broadcast_to(values, drawn.shape).copy())


def _grid(name: str, given: ArrayLike | None, chosen: float) -> pd.Index:
    if given is None:
        return pd.Index(
            np.linspace(max(min(0.97, 3 * chosen - 2), _DISCOUNT.low), 1, 100), name=name
        )
    values = [_DISCOUNT.value(f"each {name}", each) for each in np.ravel(given)]
    return pd.Index(values, dtype=float, name=name)
