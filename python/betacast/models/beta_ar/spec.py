"""A beta autoregression resolved against data, and the checks of its arguments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from betacast import _core, priors
from betacast._util import arguments
from betacast.data import Observations
from betacast.inference.engine import EngineSpec
from betacast.inference.prior_bounds import ScalarPrior
from betacast.inference.run import Schedule
from betacast.models.beta_ar.trend import LinearTrend
from betacast.priors.domain import Domain
from betacast.priors.native import native, native_simplex
from betacast.priors.simplex import SimplexPrior

PRECISIONS = Domain(0, 1e20)
_MAX_ORDER = 60


@dataclass(frozen=True, repr=False)
class BetaARSpec(EngineSpec):
    """A `BetaAR` with its trend settled."""

    orders: range
    alpha: SimplexPrior | priors.Uniform | Sequence[float]
    precision: priors.Prior | float
    trend: LinearTrend | None
    scaled_on: int
    """How many leading times give the law of any gaps among the first values."""

    def __post_init__(self) -> None:
        checked_order(self.orders)

    def engine(self, data: Observations) -> _core.Engine:
        if self.trend is not None:
            self.trend.check(data)
        return _core.beta_ar(
            data.values,
            lowest_order=self.orders[0],
            highest_order=self.orders[-1],
            alpha=native_simplex(self.alpha),
            precision=native(self.precision),
            trend_start=self.trend.start if self.trend else 0.0,
            trend_step=self.trend.step if self.trend else 0.0,
            scaled_on=self.scaled_on,
        )

    def schedule(self, data: Observations) -> Schedule:
        return Schedule(warmup=300 if np.isnan(data.values).any() else 50)

    @property
    def estimated(self) -> tuple[str, ...]:
        return () if self.trend is None else ("trend",)

    def other_priors(self, data: Observations) -> dict[str, Any]:
        return {"alpha": self.alpha} | ({"order": self.orders} if len(self.orders) > 1 else {})

    def scalar_priors(self) -> Iterable[ScalarPrior]:
        yield ScalarPrior("precision", self.precision, PRECISIONS)


def checked_order(order: object) -> int | range:
    """One order, or a range of them."""
    if not isinstance(order, range):
        if arguments.is_sequence(order):
            raise TypeError(f"order must be a whole number or a range; got {order!r}")
        return arguments.whole("order", order, 1, _MAX_ORDER)
    if not (order.step == 1 and 1 <= order.start < order.stop <= _MAX_ORDER + 1):
        raise ValueError(
            f"order must run in steps of 1 within 1 to {_MAX_ORDER}, like range(1, 7); got {order}"
        )
    return order


def checked_values(name: str, given: Any, count: int, domain: Domain) -> tuple[float, ...]:
    """Exactly `count` numbers of a domain."""
    values = tuple(domain.value(f"each of {name}", item) for item in arguments.as_list(given))
    if len(values) != count:
        raise ValueError(f"{name} must have {count} values at this order; got {len(values)}")
    return values


def checked_alpha(given: Any, count: int, domain: Domain) -> tuple[float, ...]:
    """Coefficients on the simplex."""
    alpha = checked_values("alpha", given, count, domain)
    if sum(alpha) >= 1:
        raise ValueError(f"alpha must sum to less than 1; its sum is {sum(alpha):g}")
    return alpha
