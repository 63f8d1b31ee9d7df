"""The robust dynamic linear model."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import NDArray

from betacast._util import arguments
from betacast.data import Observations, Requirements
from betacast.data.times.holidays import checked_holidays
from betacast.inference.problem import Problem
from betacast.models.base import FitOptions, Model
from betacast.models.readings.posterior import ReadingsProblem
from betacast.models.robust_dlm.adjusted import AdjustingProblem
from betacast.models.robust_dlm.fit import RobustDLMFit
from betacast.models.robust_dlm.layout import holiday_dates
from betacast.models.robust_dlm.simulation import simulate
from betacast.models.robust_dlm.structure import Structure
from betacast.models.simulation import Truth

_MOST_PERIODS = 6
_LONGEST_PERIOD = 1e6


@dataclass(frozen=True, repr=False)
class RobustDLM(Model):
    """A fast forecaster with a trend, several seasons, changing volatility and jumps.

    It is a multi-process dynamic linear model (Harrison and Stevens 1976) for the logit, and an
    approximation made for forecasting: see its page. It takes gaps, exact zeros and ones,
    covariates and trials. It runs no chains: in `fit`, `chains * draws` is the number of forecast
    paths, and `warmup` and `thin` have no effect.

    Args:
        periods: The lengths of the seasonal cycles, in times; they may be fractional. `[]` or 1
            means none. By default the calendar's, or without dates any found in the values.
        holidays: A country such as "US", a region such as "DE-BY", a mapping from dates to the
            names of your own events, or a list of these.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_state_unemployment")["Michigan"]
        >>> fit = bc.RobustDLM().fit(y, seed=1)
        >>> season = fit.components().loc["year"]
        >>> jumps = fit.anomalies().query("probability > 0.5")

    References:
        Harrison and Stevens (1976). Bayesian forecasting. Journal of the Royal Statistical Society
        B 38(3), 205-247.

        West and Harrison (1997). Bayesian Forecasting and Dynamic Models, second edition. Springer.
    """

    periods: float | Sequence[float] | None = None
    _: KW_ONLY
    holidays: Any = None

    _fit_type = RobustDLMFit

    def __post_init__(self) -> None:
        self._set(holidays=checked_holidays(self.holidays))
        if self.periods is not None:
            self._set(periods=checked_periods("periods", self.periods))

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Unpack[FitOptions]) -> RobustDLMFit: ...

    def requirements(self) -> Requirements:
        return Requirements(
            "RobustDLM", boundary=True, exog=True, trials=True, readings=True, constant=True
        )

    def bind(self, data: Observations) -> Problem:
        if data.readings is not None:
            return ReadingsProblem(data, self.requirements(), self)
        periods = None if self.periods is None else tuple(arguments.as_list(self.periods))
        dates = holiday_dates(self.holidays, data)
        return AdjustingProblem(data, self.requirements(), Structure.of(periods, data), dates)

    def given_periods(self) -> list[float]:
        return [] if self.periods is None else arguments.as_list(self.periods)

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        return simulate(n, self.given_periods(), truth, rng)


def checked_periods(name: str, given: object) -> tuple[float, ...]:
    """Distinct periods, rising, with whole ones as integers. A period of 1 is no season."""
    periods = {arguments.finite(name, period) for period in arguments.as_list(given)} - {1.0}
    if not all(2 <= period <= _LONGEST_PERIOD for period in periods):
        raise ValueError(f"{name} must be 1, for no season, or from 2 to 1,000,000; got {given}")
    if len(periods) > _MOST_PERIODS:
        raise ValueError(f"{name} may list at most {_MOST_PERIODS} cycles; got {len(periods)}")
    return tuple(int(period) if period.is_integer() else period for period in sorted(periods))
