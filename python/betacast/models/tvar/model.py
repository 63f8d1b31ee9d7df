"""The description of a time-varying autoregression, and its simulation."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np
from numpy.typing import NDArray

from betacast import _core
from betacast.data import Observations, Requirements
from betacast.models import lags
from betacast.models.autoregression import Autoregression, run_forward
from betacast.models.base import FitOptions, Schedule
from betacast.models.simulation import Truth
from betacast.models.tvar.discounts import DISCOUNT, Centred
from betacast.models.tvar.fit import TVARFit
from betacast.priors.domain import POSITIVE, REAL, Domain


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
                self._set(**{name: DISCOUNT.value(name, given)})
            elif given != "auto":
                raise ValueError(f"{name} must be a number or 'auto'; got {given!r}")
        if self.level is not None:
            self._set(level=lags.LEVEL.value("level", self.level))
        if self.initial_variance is not None:
            self._set(
                initial_variance=lags.VARIANCE.value("initial_variance", self.initial_variance)
            )

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Unpack[FitOptions]) -> TVARFit: ...

    def _requirements(self) -> Requirements:
        return Requirements(self._name(), "real", min_observed=self.order + 2)

    def _centred(self, data: Observations) -> tuple[float, Centred]:
        """The level, and the series less it."""
        values = self._scale(data).values
        lags.check_spread(values)
        level = float(np.nanmean(values)) if self.level is None else self.level
        rows = lags.complete_rows(values - level, self.order)
        lags.check_rows(self._name(), rows, 2)
        variance = self.initial_variance or float(np.nanvar(values))
        if self.initial_variance is None and len(rows) > 2 * self.order:
            variance = max(float(np.mean(lags.residuals(rows) ** 2)), 1e-12 * variance)
        return level, Centred(values - level, self.order, variance)

    def _engine(self, data: Observations) -> _core.Engine:
        level, series = self._centred(data)
        return _core.tvar(
            self._scale(data).values,
            order=self.order,
            level=level,
            initial_variance=series.initial_variance,
            discounts=series.best_discounts(self.discount, self.variance_discount),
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
