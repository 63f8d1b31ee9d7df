"""`Shares`, and the function that forecasts with it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import NDArray

from betacast._util.arguments import Seed
from betacast.auto import Auto
from betacast.data import Observations, Requirements
from betacast.data.keywords import DataKeywords, takes
from betacast.joint.predictor import JointProblem
from betacast.models.base import FitOptions, Model, prepare_to_forecast
from betacast.models.robust_dlm import RobustDLM
from betacast.models.simulation import Truth
from betacast.shares.fit import SharesFit, SharesForecast
from betacast.shares.simplex import Simplex

_DRAWS_OF_A_PART = 50


@dataclass(frozen=True, repr=False)
class Shares(Model):
    """The forecaster of `forecast_shares`, as a model: for `backtest`, saving and updating.

    Its data has a column for each part of a whole. In `fit`, `chains * draws` is the number of
    forecast paths.

    Args:
        period: As for `Auto`.
        holidays: As for `Auto`.

    Examples:
        >>> import betacast as bc
        >>> mix = bc.datasets.load("us_electricity_mix").loc["2022":, ["gas", "coal"]]
        >>> fit = bc.Shares().fit(mix.div(mix.sum(axis=1), axis=0), seed=1)
        >>> fit.forecast(6).paths.shape
        (4000, 6, 2)

    References:
        Aitchison (1982). The statistical analysis of compositional data. Journal of the Royal
        Statistical Society B 44(2), 139-160.
    """

    period: float | Sequence[float] | None = None
    _: KW_ONLY
    holidays: Any = None

    _fit_type = SharesFit

    def __post_init__(self) -> None:
        checked = Auto(self.period, holidays=self.holidays)
        self._set(period=checked.period, holidays=checked.holidays)

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Unpack[FitOptions]) -> SharesFit: ...

    def requirements(self) -> Requirements:
        needs = Auto().requirements()
        return replace(
            needs, model="Shares", trials=False, readings=False, shares=True, newcomers=False
        )

    def bind(self, data: Observations) -> JointProblem:
        model = RobustDLM(self.period, holidays=self.holidays)
        return JointProblem(data, self.requirements(), model, Simplex, _DRAWS_OF_A_PART)

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        """It has no parameters, so three typical rates are simulated and divided by their sum."""
        rates = np.column_stack([Auto(self.period).simulate(n, seed=rng) for _ in range(3)])
        return np.asarray(rates / rates.sum(axis=1, keepdims=True))


@takes(DataKeywords, without=("series_exog", "trials", "sample_size", "source", "bounds", "freq"))
def forecast_shares(
    frame: Any,
    horizon: int,
    *,
    period: float | Sequence[float] | None = None,
    holidays: Any = None,
    seed: Seed = None,
    **keywords: Unpack[DataKeywords],
) -> SharesForecast:
    """Forecast the parts of a whole together, so that every path sums to that whole.

    Args:
        frame: A column per part. Rows that sum to 1 or to 100 keep their units, and amounts become
            proportions. It may have zeros, gaps, parts that enter or leave, and a column of totals.
        horizon: How many times to forecast.
        period: The length of the seasonal cycle, or a list of them, if the dates or values should
            not decide.
        holidays: As for `Auto`, such as "US".
        exog: Covariates for the times of `frame` and for the `horizon` after them.
        seed: The same seed gives the same forecast, in whatever order the columns are.

    Examples:
        >>> import betacast as bc
        >>> mix = bc.datasets.load("us_electricity_mix").loc["2019":]
        >>> forecast = bc.forecast_shares(mix, 12, seed=1)
        >>> wind_beats_coal = forecast.prob_ahead("wind", "coal")
    """
    model = Shares(period, holidays=holidays)
    data = prepare_to_forecast(model, frame, horizon, **keywords)
    return model.fit(data, seed=seed).forecast(horizon)
