"""The windows and priors of a dependent beta process."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast import _core
from betacast._util import arguments
from betacast.data import Observations
from betacast.errors import DataError
from betacast.inference.engine import EngineSpec
from betacast.inference.prior_bounds import ScalarPrior
from betacast.inference.run import Schedule
from betacast.priors import Prior
from betacast.priors.domain import POSITIVE, Domain
from betacast.priors.native import native

MAX_TRIALS = 10**12
MEAN_TRIALS = Domain(0, MAX_TRIALS)


@dataclass(frozen=True, repr=False)
class BetaProcessSpec(EngineSpec):
    """A `BetaProcess`, with its plain, seasonal and periodic forms written as one."""

    orders: tuple[int, ...]
    """One per season."""
    stride: int
    """The distance between the times of a window."""
    a: Prior | float
    b: Prior | float
    lam: Prior | float
    c: int | Sequence[int] | None

    divergences_matter = False

    def __post_init__(self) -> None:
        arguments.whole("period", self.stride, 1, arguments.MAX_PERIOD)
        for order in self.orders:
            arguments.whole("order", order, 0, arguments.MAX_ORDER)

    def for_longer(self, data: Observations) -> Self:
        """The last of the fixed trials holds from there on, as it does in forecasts."""
        if not isinstance(self.c, tuple):
            return self
        return replace(self, c=self.c + self.c[-1:] * (len(data) - len(self.c)))

    def engine(self, data: Observations) -> _core.Engine:
        if isinstance(self.c, tuple) and len(self.c) < len(data):
            raise DataError(
                f"c has {len(self.c)} values, but the series has {len(data)} times, gaps included: "
                "give one number, or one per time"
            )
        return _core.beta_process(
            data.values,
            orders=self.orders,
            stride=self.stride,
            a=native(self.a),
            b=native(self.b),
            lam=native(self.lam),
            c=None if self.c is None else np.array(self.c, dtype=np.float64, ndmin=1),
        )

    def schedule(self, data: Observations) -> Schedule:
        is_long = len(data) > 100
        # Warm-up must be longer where only the slow moves apply.
        is_slow = self.c is not None or max(self.orders) >= 64
        return Schedule(
            warmup=1000 if is_long and is_slow else 300, max_thin=64 if len(data) <= 1000 else 8
        )

    def scalar_priors(self) -> Iterable[ScalarPrior]:
        yield ScalarPrior("a", self.a, POSITIVE)
        yield ScalarPrior("b", self.b, POSITIVE)
        yield ScalarPrior("lam", self.lam, MEAN_TRIALS)

    def other_priors(self, data: Observations) -> dict[str, Any]:
        return {} if self.c is None else {"c": self.c}

    def window(self, time: int) -> range:
        """The times whose trials an observation shares."""
        order = self.orders[time % len(self.orders)]
        return range(time, max(time - order * self.stride, 0) - 1, -self.stride)

    def settled_time(self) -> int:
        """The start of the first cycle of seasons whose windows are all full."""
        seasons = len(self.orders)
        return -(-max(self.orders) * self.stride // seasons) * seasons

    def correlations(
        self, total: NDArray[np.float64], trials: NDArray[Any], time: int, lags: int
    ) -> pd.Series:
        """Equation 4, averaged over rows of `total` (a + b) and of `trials`."""

        def within(times: set[int]) -> NDArray[np.float64]:
            columns = np.minimum(np.fromiter(times, int), trials.shape[1] - 1)
            return np.asarray(trials[:, columns].sum(axis=1, keepdims=True), dtype=np.float64)

        first = set(self.window(time))
        own = within(first)
        values = [1.0]
        for second in (set(self.window(time + lag)) for lag in range(1, lags + 1)):
            other = within(second)
            covariance = total * within(first & second) + own * other
            values.append(float(np.mean(covariance / (total + own) / (total + other))))
        return pd.Series(values, pd.RangeIndex(lags + 1, name="lag"), name="autocorrelation")
