"""Any forecaster of the user's, as a model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from betacast import _core
from betacast._util.progress import Progress
from betacast.data import Future, Observations, Requirements
from betacast.data.counts import on_grid
from betacast.errors import UnsupportedError
from betacast.inference.problem import Floats, Predictor, Problem
from betacast.inference.request import Request, Run
from betacast.models.base import Model
from betacast.wording import quoted, time_label

# Some tools give no quantiles beyond the percentiles. The ends of a 95% interval are added.
_LEVELS = np.sort(np.r_[np.arange(1, 100) / 100, 0.025, 0.975])
# Quantiles in single precision may fall by this share of their size through rounding alone.
_ROUNDING = 1e-6


@dataclass(frozen=True, repr=False)
class External(Model):
    """Any other forecaster, as a model for `backtest` or for the pool of `Auto`.

    It gives quantiles and nothing else. It has no likelihood, no saved form and no dependence
    between times, and asking for any of those raises an error.

    Args:
        function: `function(y, horizon, levels)` gets a copy of the past as a pandas Series, the
            number of times to forecast, and an array of rising probabilities from 0.01 to 0.99.
            It returns the quantiles at those levels as `(level, time)`, in the units of `y`.
            Those beyond the bounds of `y` count as on them. A frame's series come one by one.
        name: What tables and errors call it. By default, the function's own name.

    Examples:
        >>> import numpy as np
        >>> import betacast as bc
        >>> def last_five_years(y, horizon, levels):
        ...     return np.tile(y.iloc[-20:].quantile(levels), (horizon, 1)).T
        >>> models = {"ours": bc.Auto(), "theirs": bc.External(last_five_years)}
        >>> y = bc.datasets.load("us_unemployment")
        >>> bc.backtest(models, y, horizon=2, seed=1).table.index[0]
        'ours'

    References:
        Diebold and Mariano (1995). Comparing predictive accuracy. Journal of Business and Economic
        Statistics 13(3), 253-263.
    """

    function: Callable[[pd.Series, int, Floats], Any]
    name: str | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(
                "function must be callable as function(y, horizon, levels); "
                f"got {type(self.function).__name__}"
            )
        if self.name is None:
            self._set(name=getattr(self.function, "__name__", type(self.function).__name__))
        if not isinstance(self.name, str):
            raise TypeError(f"name must be text; got {type(self.name).__name__}")

    def __repr__(self) -> str:
        return f"External({self.name!r})"

    def __hash__(self) -> int:
        # An object that can be called need not be hashable.
        return hash(self.name)

    def requirements(self) -> Requirements:
        return Requirements(
            repr(self),
            boundary=True,
            panel=True,
            constant=True,
            trials=True,
            readings=True,
            concurrent=False,
        )

    def bind(self, data: Observations) -> Problem:
        return _ExternalProblem(data, self.requirements(), self)


@dataclass(frozen=True, eq=False)
class _ExternalProblem(Problem):
    model: External

    def solve(self, request: Request, progress: Progress) -> Predictor:
        return _Quantiles(self, request.run)


@dataclass(frozen=True, eq=False)
class _Quantiles(Predictor):
    """It calls the function for each forecast, and spreads a sample over the quantiles."""

    problem: _ExternalProblem
    run: Run

    @property
    def links_times(self) -> bool:
        return False

    @property
    def includes_trial_noise(self) -> bool:
        return True

    def paths(self, future: Future, seed: int, count: int) -> Floats:
        from scipy.interpolate import make_interp_spline

        if future.at is not None:
            raise UnsupportedError(
                f"{self.problem.model!r} forecasts periods, not rows: give a horizon"
            )
        columns = [self._checked(at, future.times) for at in range(len(self.data.names))]
        quantiles = np.stack(columns, axis=-1) if self.data.is_panel else columns[0]
        # Lines in the normal score are exact for a normal distribution, and extend the tails.
        line = make_interp_spline(_core.normal_quantile(_LEVELS), quantiles, k=1)
        levels = (np.arange(count) + 0.5) / count
        sample = line(_core.normal_quantile(levels))
        # Rounding must not move a value that the function repeats, such as a bound.
        nearest = quantiles[np.searchsorted(_LEVELS[:-1], levels)]
        sample = np.where(np.isclose(sample, nearest, rtol=1e-12, atol=0), nearest, sample)
        sample = on_grid(sample.clip(*self.data.bounds or (None, None)), future.trials)
        return np.random.default_rng(seed).permuted(sample, axis=0)

    def _checked(self, column: int, times: pd.Index) -> Floats:
        """The function's quantiles for one series, or an error that names the origin and cause."""
        data, shape = self.data, (len(_LEVELS), len(times))
        series = f" of {quoted(data.names[column])}" if data.is_panel else ""
        failed = f"{self.problem.model!r} failed at the origin {time_label(data.index[-1])}{series}"
        # The copies share no memory with the data, which the function therefore cannot alter.
        values, index = data.by_series[:, column].copy(), data.index.copy(deep=True)
        past = pd.Series(values, index, name=data.names[column])
        try:
            found = self.problem.model.function(past, len(times), _LEVELS.copy())
        except Exception as error:
            raise ValueError(f"{failed}: it raised {type(error).__name__}: {error}") from error
        try:
            quantiles = np.asarray(found).astype(object).astype(np.float64)
        except (TypeError, ValueError, RuntimeError):
            kind = type(found).__name__
            raise ValueError(f"{failed}: it returned a {kind}, not an array of numbers") from None
        if quantiles.shape != shape:
            given = "None" if found is None else f"the shape {quantiles.shape}"
            raise ValueError(f"{failed}: it returned {given}, but (level, time) is {shape}")
        if not (is_finite := np.isfinite(quantiles).all(axis=0)).all():
            time = time_label(times[int(is_finite.argmin())])
            raise ValueError(f"{failed}: it returned NaN or infinite quantiles for {time}")
        rising = np.maximum.accumulate(quantiles)
        if len(crossed := np.argwhere(rising - quantiles > _ROUNDING * np.abs(rising))):
            level, time = _LEVELS[crossed[0, 0]], time_label(times[int(crossed[0, 1])])
            raise ValueError(
                f"{failed}: it returned crossed quantiles for {time}, where that at the level "
                f"{level:g} is below an earlier one"
            )
        return np.asarray(rising)
