"""`Auto`, and the function that forecasts with it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast.auto.fit import AutoFit, AutoForecast
from betacast.auto.problem import Pooling
from betacast.data import Observations, Requirements
from betacast.data.keywords import DataKeywords, takes
from betacast.data.times.holidays import checked_holidays
from betacast.errors import DataError, Keyword, Message
from betacast.joint.predictor import JointProblem
from betacast.models.base import FitOptions, Model, checked_model, prepare_to_forecast
from betacast.models.dynamic_beta import DynamicBeta
from betacast.models.robust_dlm import RobustDLM
from betacast.models.robust_dlm.model import checked_periods
from betacast.models.simulation import Truth
from betacast.panels.related import Related
from betacast.panels.totals import checked_groups
from betacast.panels.weights import Weights
from betacast.priors import HalfNormal, LogNormal, Normal
from betacast.wording import quoted_list


@dataclass(frozen=True, repr=False)
class Auto(Model):
    """The automatic forecaster: `RobustDLM`, with a long autoregression where that helps.

    Each column of a frame gets a pool of its own. Columns that move together also borrow from each
    other, and their paths are joint.

    In `fit`, `chains * draws` is the number of forecast paths. The members themselves make short
    runs, which is enough to forecast. For inference on parameters, fit a model yourself.

    Args:
        period: The length of the seasonal cycle, or a list of them; 1 for none. They may be
            fractional. By default the calendar's, or without dates any found in the values.
        holidays: A country such as "US", a region such as "DE-BY", a mapping from dates to the
            names of your own events, or a list of these.
        models: A pool of your own, weighted by how well each forecast the end of the series. It
            may hold an `External`. Its series borrow nothing, but their paths are still tied.
        totals: A mapping from names to lists of columns or of other totals, or True for one total
            of all the columns, named "total". In every path, each is its members' weighted mean.
        weights: Each series' size in the totals: a mapping, or a frame whose rows each hold from
            their time on. By default the trials, or else equal.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment_monthly").loc["2022":]
        >>> fit = bc.Auto().fit(y, seed=1)
        >>> trend = fit.components().loc["trend"]
        >>> fit.forecast(12).paths.shape
        (4000, 12)

    References:
        Harrison and Stevens (1976). Bayesian forecasting. Journal of the Royal Statistical Society
        B 38(3), 205-247.

        Rocha and Cribari-Neto (2009). Beta autoregressive moving average models. TEST 18(3),
        529-545.
    """

    period: float | Sequence[float] | None = None
    _: KW_ONLY
    holidays: Any = None
    models: Sequence[Model] | None = None
    totals: Any = None
    weights: Any = None

    _fit_type = AutoFit

    def __post_init__(self) -> None:
        self._set(holidays=checked_holidays(self.holidays))
        if self.period is not None:
            periods = checked_periods("period", self.period)
            is_list = arguments.is_sequence(self.period)
            self._set(period=periods if is_list else next(iter(periods), 1))
        self._set(totals=checked_groups(self.totals))
        if self.weights is not None:
            if self.totals is None:
                remedy = ": give it too, or leave them out"
                raise ValueError(
                    Message(Keyword("weights"), " are for ", Keyword("totals"), remedy)
                )
            self._set(weights=Weights.of(self.weights))
        if self.models is None:
            return
        given = arguments.as_list(self.models)
        models = tuple(dict.fromkeys(checked_model("each of models", model) for model in given))
        if not models or any(isinstance(model, Auto) for model in models):
            raise ValueError("models must list at least one model, and no Auto")
        for model in models:
            if model.requirements().support in ("positive", "count"):
                raise ValueError(
                    f"Auto forecasts rates between bounds, which {model!r} does not take: "
                    "leave it out of models"
                )
        if len(labels := [repr(model) for model in models]) > len(set(labels)):
            raise ValueError(f"models has two that share a name ({quoted_list(labels)}): name them")
        if self.period is not None:
            raise ValueError("period would have no effect with models: give it to each of them")
        if self.holidays is not None:
            raise ValueError("holidays would have no effect with models: give them to a RobustDLM")
        self._set(models=models)

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Unpack[FitOptions]) -> AutoFit: ...

    def requirements(self) -> Requirements:
        needs = self._pooling.requirements()
        return replace(needs, panel=True, newcomers=True, totals=self.totals is not None)

    def bind(self, data: Observations) -> JointProblem:
        if data.readings is not None and self.totals:
            fault = (
                " needs plain rates or counts: leave out sample_size, source and freq, and give "
            )
            raise DataError(Message(Keyword("totals"), fault, "the sizes as ", Keyword("weights")))
        if self.totals and not data.is_panel:
            fault = " needs a frame with several series, but the data has one: leave it out"
            raise DataError(Message(Keyword("totals"), fault))
        if data.readings is not None or not data.is_panel:
            return JointProblem(data, self.requirements(), self._pooling)
        related = partial(
            Related,
            needs=self._pooling.requirements(),
            groups=self.totals,
            weights=self.weights,
            remainder_model=None if self.models else self._pooling.default,
        )
        return JointProblem(data, self.requirements(), self._pooling, related)

    def given_periods(self) -> list[float]:
        return [] if self.period is None else arguments.as_list(self.period)

    @property
    def _pooling(self) -> Pooling:
        return Pooling(RobustDLM(self.period, holidays=self.holidays), self.models)

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        """A pool has no parameters, so one of its models, or a typical rate, is simulated."""
        typical = DynamicBeta(
            period=next(map(round, self.given_periods()), None),
            initial_level=Normal(-1, 1),
            sd_level=HalfNormal(0.1),
            sd_growth=HalfNormal(0.01),
            precision=LogNormal(7, 1),
        )
        model = self.models[int(rng.integers(len(self.models)))] if self.models else typical
        return model._simulate(n, truth.of(model), rng)  # noqa: SLF001


@takes(DataKeywords)
def forecast(
    y: Any,
    horizon: int,
    *,
    period: float | Sequence[float] | None = None,
    holidays: Any = None,
    totals: Any = None,
    weights: Any = None,
    seed: Seed = None,
    **keywords: Unpack[DataKeywords],
) -> AutoForecast:
    """Forecast a rate, or the columns of a frame jointly, with no choice of model: `Auto` fits it.

    Printed, the result says which seasons, trend and anomalies were found.

    Args:
        y: The series, as for `Model.fit`. It may have gaps, and exact zeros and ones.
        horizon: How many times to forecast.
        period: The length of the seasonal cycle, or a list of them, if the dates or values should
            not decide.
        holidays: As for `Auto`, such as "US".
        totals: Groups of columns whose weighted means are forecast too, as for `Auto`.
        weights: The columns' sizes in those means, as for `Auto`.
        exog: Covariates for the times of `y` and for the `horizon` after them.
        series_exog: Likewise, each series' own, as a mapping from names to frames like `y`.
        trials: The denominators, if `y` counts successes. Those of the `horizon` may follow.
        sample_size: The denominators, if `y` is a rate. Those of the `horizon` may follow.
        source: The label of each row's origin, such as its pollster.
        freq: The step of the forecast, such as "D", if the rows come at any times.
        bounds: The range of the series. By default (0, 1), or (0, 100) for percent.
        seed: The same seed gives the same forecast.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment_monthly").loc["2022":]
        >>> forecast = bc.forecast(y, 12, seed=1)
        >>> forecast.to_frame().columns.tolist()
        ['mean', 'median', 'lo_80', 'hi_80', 'lo_95', 'hi_95']
    """
    model = Auto(period, holidays=holidays, totals=totals, weights=weights)
    data = prepare_to_forecast(model, y, horizon, **keywords)
    return model.fit(data, seed=seed).forecast(horizon)
