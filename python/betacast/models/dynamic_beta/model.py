"""The dynamic beta model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast.data import Observations, Requirements, counts
from betacast.data.limits import check_size
from betacast.data.series_covariates import SeriesCovariates
from betacast.data.times.calendar import Calendar
from betacast.inference.capabilities import HasDraws, require
from betacast.inference.problem import Floats, Predictor, Problem
from betacast.models.base import FitOptions
from betacast.models.dynamic_beta import resolution
from betacast.models.dynamic_beta.fit import DynamicBetaFit
from betacast.models.dynamic_beta.keywords import Keywords, dispersion_by_naming
from betacast.models.dynamic_beta.simulation import Simulation, as_given
from betacast.models.dynamic_beta.spec import MAX_STATES, DynamicBetaSpec
from betacast.models.settled import settled_spec
from betacast.models.simulation import Truth


@dispersion_by_naming
@dataclass(frozen=True, repr=False)
class DynamicBeta(Keywords):
    """The dynamic beta model of da Silva and Migon, for one series or a frame of related ones.

    Each observation is beta. The logit of its mean is the sum of a level, a seasonal effect and
    covariates, which all series share, a drifting offset per series, and noise. With `trials`, that
    beta variable is the chance of a success, and the counts are beta-binomial.

    Args:
        trend: 1 for a level, 2 for a level and a growth, "damped" for a growth that fades.
        period: The length of the seasonal cycle; 1 for none. By default that of the dates, if the
            data covers two cycles.
        harmonics: Builds the season from this many sine and cosine pairs instead of freely.
        dispersion: "constant" for one `precision` per series. With "dynamic", minus the log
            precision has its own level, growth, offsets and noise. By default it is constant unless
            one of the dynamic form's priors is given.
        transient: Adds departures from the level that fade at the rate `persistence`.
        volatility: Scales the innovations of the level, growth and transient by a random factor,
            whose log has the deviation `sd_volatility` and the autocorrelation
            `volatility_persistence`. That gives heavy tails, and calm and turbulent spells.
        drifting_coef: Makes each covariate's coefficient a random walk, with steps of `sd_coef`.
        pooled_slopes: Gives each series its own `series_slope` on each of `series_exog`, which is
            normal about `series_coef` with the deviation `sd_series_coef`. By default all series
            have the slope `series_coef`.
        F: With `H`, replaces the trend, season and offsets by states of your own: the logits are
            `F @ state`, with a row per series. As `(time, series, state)` it changes with time,
            and must then reach to the end of any forecast.
        H: The matrix that takes those states from the time before to each time; likewise one for
            all times, or `(time, state, state)`.
        dispersion_period: Adds a season of this length to minus the log precision.
        dispersion_harmonics: Builds that season from this many sine and cosine pairs.
        dispersion_exog: Adds the covariates to minus the log precision, times `dispersion_coef`.
        dispersion_F: With `dispersion_H`, adds states of your own to minus the log precision.
        dispersion_H: The matrix that moves those states.
        margin: How far the beta reaches past each bound before it is censored there, which gives
            exact zeros and ones. By default it is used only if the data has them.
        coef: The normal prior of each covariate's coefficient; by default scaled to the covariate.

    The keywords `sd_level`, `sd_growth` and so on are the priors of the innovations' standard
    deviations; `sd_series`, that of the noise, defaults to none for a single series. An
    `InverseWishart` given as `cov_trend`, `cov_season` and so on replaces them for its block. The
    keywords `initial_level`, `initial_growth` and so on are the normal priors of the states before
    the first time. `sd_state` and `initial_state` may give one prior per state, and `coef`,
    `sd_coef`, `dispersion_coef`, `series_coef` and `sd_series_coef` one per covariate.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment_monthly").loc["2022":]
        >>> fit = bc.DynamicBeta(period=1).fit(y, seed=1)  # seasonally adjusted
        >>> level = fit.components().loc["level"]

    References:
        da Silva and Migon (2016). Hierarchical dynamic beta model. REVSTAT 14(1), 49-73.
    """

    _fit_type = DynamicBetaFit

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Unpack[FitOptions]) -> DynamicBetaFit: ...

    def requirements(self) -> Requirements:
        return Requirements("DynamicBeta", boundary=True, panel=True, exog=True, trials=True)

    def bind(self, data: Observations) -> Problem:
        return resolution.for_data(self, data).bind(data, self.requirements())

    def given_periods(self) -> list[float]:
        return [] if self.period is None else [self.period]

    def replicated(self, posterior: Predictor, count: int, seed: int) -> Floats:
        draws, rng = require(posterior, HasDraws).draws, np.random.default_rng(seed)
        chosen = draws.spread(count)
        rows = ({name: chosen[name][row] for name in draws} for row in range(count))
        return np.array([self._series(posterior.problem, row, rng) for row in rows])

    def prior_series(self, problem: Problem, rng: np.random.Generator) -> Floats:
        return self._series(problem, {}, rng)

    def _series(self, problem: Problem, draw: dict[str, Any], rng: np.random.Generator) -> Floats:
        """The problem's times afresh, from a draw's parameters and first states if it has any."""
        spec, data = cast("DynamicBetaSpec", settled_spec(problem)), problem.data
        simulation = Simulation(spec, len(data), Truth(self, as_given(draw), rng), rng, draw)
        own = None if data.series_exog is None else data.series_exog.values
        return data.to_units(simulation.observations(data.exog, own)).reshape(data.original.shape)

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        """`truth` may also hold the number of `series`, `exog`, `series_exog` and `trials`."""
        default = 1 if self.F is None else np.shape(self.F)[-2]
        series = arguments.whole("series", truth.option("series", default), 1, MAX_STATES)
        check_size(n, series)
        exog = truth.covariates(n)
        if self.harmonics is not None and self.period is None:
            raise ValueError("harmonics need a period: pass period=... to the model")
        calendar, names, own = Calendar(pd.RangeIndex(n), 1), tuple(range(series)), None
        if (frames := truth.option("series_exog")) is not None:
            if isinstance(frames, Mapping):
                frames = {name: np.asarray(frame) for name, frame in frames.items()}
            own = SeriesCovariates.for_fit(frames, calendar, None, names).values[:n]
        spec = resolution.resolve(self, series, self.period or 1, self.harmonics, exog, own)
        values = Simulation(spec, n, truth, rng).observations(exog, own)
        if (trials := truth.option("trials")) is not None:
            truth.record("rate", values if series > 1 else values[:, 0])
            known = counts.for_fit(trials, calendar, None, names)
            values = rng.binomial(np.nan_to_num(known[:n]).astype(np.int64), values).astype(float)
        return values if series > 1 else values[:, 0]
