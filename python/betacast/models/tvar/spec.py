"""A time-varying autoregression resolved against data."""

from dataclasses import dataclass
from typing import Any

from betacast import _core
from betacast.data import Observations
from betacast.inference.run import Schedule
from betacast.models.autoregression import AutoregressionSpec
from betacast.models.tvar.discounts import Centred


@dataclass(frozen=True, repr=False)
class TVARSpec(AutoregressionSpec):
    """A `TVAR` with its level, its prior and its discounts settled."""

    level: float
    initial_variance: float
    discounts: tuple[float, float]
    """Of the coefficients, and of the variance."""
    scaled_on: int
    """How many leading times give the law of any gaps among the first values."""

    on_logits = True

    @property
    def estimated(self) -> tuple[str, ...]:
        return ("level", "initial_variance", "discounts")

    def other_priors(self, data: Observations) -> dict[str, Any]:
        discounts = dict(zip(("discount", "variance_discount"), self.discounts, strict=True))
        return {"level": self.level, "initial_variance": self.initial_variance} | discounts

    def centred(self, data: Observations) -> Centred:
        """The series less its level."""
        return Centred(self.scale(data).values - self.level, self.order, self.initial_variance)

    def engine(self, data: Observations) -> _core.Engine:
        return _core.tvar(
            self.scale(data).values,
            order=self.order,
            level=self.level,
            initial_variance=self.initial_variance,
            discounts=self.discounts,
            scaled_on=self.scaled_on,
        )

    def schedule(self, data: Observations) -> Schedule:
        return Schedule(warmup=0, max_thin=1)
