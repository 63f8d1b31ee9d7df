"""A dynamic beta model resolved against data, part by part."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from betacast import _core
from betacast._util.description import Description
from betacast.data import Observations
from betacast.errors import DataError
from betacast.inference.draws import Draws
from betacast.inference.effects import Linear
from betacast.inference.engine import EngineSpec
from betacast.inference.prior_bounds import ScalarPrior
from betacast.inference.run import Schedule
from betacast.models.censoring import check_margin, needed_margin
from betacast.priors import InverseWishart, Normal, Prior
from betacast.priors.domain import NON_NEGATIVE, POSITIVE, Domain
from betacast.priors.native import native

MAX_STATES = 500
LARGEST_PRECISION = 1e13
SHARE = Domain(0, 1, closed=True)

Matrix: TypeAlias = Sequence[Sequence[float]]
Matrices: TypeAlias = Matrix | Sequence[Matrix]
"""One matrix for all times, or one for each."""
Scalar: TypeAlias = Prior | float
Spread: TypeAlias = InverseWishart | tuple[Scalar, ...]
"""The prior of a block's covariance, or those of its standard deviations."""
Initial: TypeAlias = tuple[float, float]
"""A mean and a standard deviation."""


@dataclass(frozen=True, repr=False)
class Trend(Description):
    """A level, perhaps with a growth, and each series' offset from it."""

    level: Initial
    growth: Initial | None
    spread: Spread
    offset_sd: float
    offset_spread: Spread

    def native(self) -> _core.Trend:
        """The core's form of it."""
        return _core.Trend(
            level=_core.Initial(*self.level),
            growth=None if self.growth is None else _core.Initial(*self.growth),
            spread=_native_spread(self.spread),
            offset_sd=self.offset_sd,
            offset_spread=_native_spread(self.offset_spread),
        )

    def scalar_priors(self, prefix: str) -> Iterator[ScalarPrior]:
        """The priors of its standard deviations, whose names start with `prefix`."""
        yield from _deviations(self.spread, f"{prefix}level", f"{prefix}growth")
        yield from _deviations(self.offset_spread, f"{prefix}offset")


@dataclass(frozen=True, repr=False)
class Season(Description):
    """A seasonal effect: free, or a sum of harmonics."""

    period: float
    harmonics: int | None
    initial: Initial
    spread: Spread

    def __post_init__(self) -> None:
        if not (self.period - 1 if self.harmonics is None else 2 * self.harmonics) <= MAX_STATES:
            raise ValueError(f"a season has at most {MAX_STATES} states")

    def native(self) -> _core.Season:
        """The core's form of it."""
        return _core.Season(
            period=self.period,
            harmonics=self.harmonics,
            initial=_core.Initial(*self.initial),
            spread=_native_spread(self.spread),
        )


@dataclass(frozen=True, repr=False)
class Transient(Description):
    """Departures from the level that fade."""

    initial: Initial
    sd: Scalar
    persistence: Scalar

    def native(self) -> _core.Transient:
        """The core's form of it."""
        return _core.Transient(
            initial=_core.Initial(*self.initial),
            sd=native(self.sd),
            persistence=native(self.persistence),
        )


@dataclass(frozen=True, repr=False)
class Volatility(Description):
    """The autoregression of the log of what scales the innovations."""

    sd: Scalar
    persistence: Scalar

    def native(self) -> _core.Volatility:
        """The core's form of it."""
        return _core.Volatility(sd=native(self.sd), persistence=native(self.persistence))


@dataclass(frozen=True, repr=False)
class Covariate(Description):
    """The value at which a covariate has no effect, and the prior of its coefficient."""

    centre: float
    coef: Initial
    drift: Scalar | None = None
    """The prior of the standard deviation of the coefficient's steps, if it is a random walk."""

    def native(self) -> _core.Covariate:
        """The core's form of it."""
        return _core.Covariate(
            centre=self.centre, coef=_core.Initial(*self.coef), drift=native(self.drift)
        )


@dataclass(frozen=True, repr=False)
class SeriesCovariate(Description):
    """A covariate that each series has of its own, with the priors of its slopes."""

    centres: tuple[float, ...]
    """For each series, the value at which it has no effect."""
    coef: Initial
    spread: Scalar | None
    """The prior of the standard deviation of the series' slopes, unless they share one."""

    def native(self) -> _core.SeriesCovariate:
        """The core's form of it."""
        return _core.SeriesCovariate(
            centres=self.centres, coef=_core.Initial(*self.coef), spread=native(self.spread)
        )


@dataclass(frozen=True, repr=False)
class Components(Description):
    """The mean's logit as a sum of named parts."""

    trend: Trend
    damping: Scalar | None
    season: Season | None
    transient: Transient | None

    def native(self) -> _core.Mean:
        """The core's form of it."""
        return _core.Mean.components(
            trend=self.trend.native(),
            damping=native(self.damping),
            season=None if self.season is None else self.season.native(),
            transient=None if self.transient is None else self.transient.native(),
        )

    def scalar_priors(self) -> Iterator[ScalarPrior]:
        """The priors of its parts."""
        yield from self.trend.scalar_priors("sd_")
        yield ScalarPrior("damping", self.damping, SHARE)
        if self.season is not None:
            yield from _deviations(self.season.spread, "sd_season")
        if self.transient is not None:
            yield ScalarPrior("sd_transient", self.transient.sd, NON_NEGATIVE)
            yield ScalarPrior("persistence", self.transient.persistence, SHARE)


@dataclass(frozen=True, repr=False)
class OwnStates(Description):
    """A linear predictor `F @ state`, where `H` takes the state from one time to the next."""

    F: Matrices
    H: Matrices
    initial: tuple[Initial, ...]
    spread: Spread

    def over(self, times: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """`F` and `H` at each of the first `times`."""
        design, transition = (np.array(each, dtype=np.float64) for each in (self.F, self.H))
        return _at_each_time(design, times), _at_each_time(transition, times)

    def check_reach(self, times: int, prefix: str) -> None:
        """Refuse matrices that change with time and end too soon."""
        for name, given in (("F", self.F), ("H", self.H)):
            if isinstance(given[0][0], tuple) and len(given) < times:
                raise DataError(
                    f"{prefix}{name} has a matrix for {len(given):,} times, and {times:,} are "
                    "needed: give one for each time of the data and of any forecast"
                )

    def native(self) -> _core.OwnStates:
        """The core's form of it."""
        return _core.OwnStates(
            design=np.ravel(self.F),
            transition=np.ravel(self.H),
            initial=[_core.Initial(*each) for each in self.initial],
            spread=_native_spread(self.spread),
        )

    def scalar_priors(self, name: str = "sd_state") -> Iterator[ScalarPrior]:
        """The priors of the states' standard deviations."""
        if not isinstance(self.spread, InverseWishart):
            yield ScalarPrior(name, self.spread, NON_NEGATIVE)


@dataclass(frozen=True, repr=False)
class Effects(Description):
    """What is added to minus the log precision, whether that is otherwise constant or a trend."""

    own: OwnStates | None
    season: Season | None
    covariates: tuple[Covariate, ...]

    def native(self) -> _core.Effects:
        """The core's form of it."""
        return _core.Effects(
            own=None if self.own is None else self.own.native(),
            season=None if self.season is None else self.season.native(),
            covariates=[each.native() for each in self.covariates],
        )

    def scalar_priors(self) -> Iterator[ScalarPrior]:
        """The priors of its standard deviations."""
        if self.own is not None:
            yield from self.own.scalar_priors("sd_dispersion_state")
        if self.season is not None:
            yield from _deviations(self.season.spread, "sd_dispersion_season")


@dataclass(frozen=True, repr=False)
class DynamicBetaSpec(EngineSpec):
    """A `DynamicBeta` with its season, its margin and the priors of its covariates settled."""

    series: int
    mean: Components | OwnStates
    dispersion: Trend | Scalar
    noise: Spread
    volatility: Volatility | None
    margin: Scalar | None
    covariates: tuple[Covariate, ...]
    spare_margin: Prior | None = None
    """The margin that an update takes on if it brings the first value on a bound."""
    effects: Effects | None = None
    series_covariates: tuple[SeriesCovariate, ...] = ()

    def check_reach(self, times: int) -> None:
        if isinstance(self.mean, OwnStates):
            self.mean.check_reach(times, "")
        if self.effects is not None and self.effects.own is not None:
            self.effects.own.check_reach(times, "dispersion_")

    def for_longer(self, data: Observations) -> Self:
        return replace(self, margin=needed_margin(self.margin, self.spare_margin, data))

    def engine(self, data: Observations) -> _core.Engine:
        own = np.empty((len(data), 0, 0)) if data.series_exog is None else data.series_exog.values
        sizes = (self.series, len(self.covariates), len(self.series_covariates))
        if sizes != (len(data.names), len(data.exog_names), own.shape[1]):
            raise DataError("the data does not have the model's series and covariates")
        self.check_reach(len(data))
        if data.trials is None:
            check_margin(self.margin, data)
        elif self.margin is not None:
            raise DataError("counts with trials give zeros and ones without a margin: leave it out")
        shared = np.empty((len(data), 0)) if data.exog is None else data.exog
        exog = np.hstack([shared, own[: len(data)].reshape(len(data), -1)])
        mean, dispersion = self.mean, self.dispersion
        return _core.dynamic_beta(
            data.values,
            exog,
            trials=data.trials,
            series=self.series,
            mean=_core.Mean.custom(mean.native()) if isinstance(mean, OwnStates) else mean.native(),
            dispersion=dispersion.native() if isinstance(dispersion, Trend) else native(dispersion),
            noise=_native_spread(self.noise),
            volatility=None if self.volatility is None else self.volatility.native(),
            margin=native(self.margin),
            covariates=[each.native() for each in self.covariates],
            effects=None if self.effects is None else self.effects.native(),
            series_covariates=[each.native() for each in self.series_covariates],
        )

    def regression(self, draws: Draws, series: int | None = None) -> Linear:
        coefs = [draws.pooled("coef")] if self.covariates else []
        coefs = [coef if coef.ndim == 2 else coef[:, -1] for coef in coefs]
        if series is not None and "series_slope" in draws:
            coefs.append(draws.pooled("series_slope")[:, :, series])
        elif series is not None:
            coefs.append(draws.pooled("series_coef"))
        margin, drift = (draws.pooled(k) if k in draws else None for k in ("margin", "sd_coef"))
        return Linear("logit", np.hstack(coefs), margin, drift)

    def schedule(self, data: Observations) -> Schedule:
        return Schedule(warmup=250, max_thin=8)

    def scalar_priors(self) -> Iterable[ScalarPrior]:
        yield from self.mean.scalar_priors()
        if drifts := tuple(each.drift for each in self.covariates if each.drift is not None):
            yield ScalarPrior("sd_coef", drifts, NON_NEGATIVE)
        if spreads := tuple(c.spread for c in self.series_covariates if c.spread is not None):
            yield ScalarPrior("sd_series_coef", spreads, NON_NEGATIVE)
        if self.effects is not None:
            yield from self.effects.scalar_priors()
        if isinstance(self.dispersion, Trend):
            yield from self.dispersion.scalar_priors("sd_dispersion_")
        else:
            yield ScalarPrior("precision", self.dispersion, POSITIVE)
        yield from _deviations(self.noise, "sd_series", "sd_dispersion_series")
        if self.volatility is not None:
            yield ScalarPrior("sd_volatility", self.volatility.sd, NON_NEGATIVE)
            yield ScalarPrior("volatility_persistence", self.volatility.persistence, SHARE)
        yield ScalarPrior("margin", self.margin, NON_NEGATIVE)

    def other_priors(self, data: Observations) -> dict[str, Any]:
        found = dict(_initials(self.mean, ""))
        if isinstance(self.dispersion, Trend):
            found |= _initials(self.dispersion, "dispersion_")
        if isinstance(self.noise, InverseWishart):
            found["cov_series"] = self.noise
        if self.covariates:
            found["coef"] = tuple(_as_prior(each.coef) for each in self.covariates)
        if self.series_covariates:
            found["series_coef"] = tuple(_as_prior(each.coef) for each in self.series_covariates)
        if (effects := self.effects) is not None:
            found |= [
                *_initials(effects.own, "dispersion_"),
                *_initials(effects.season, "dispersion_"),
            ]
            if effects.covariates:
                found["dispersion_coef"] = tuple(_as_prior(c.coef) for c in effects.covariates)
        return {k: v for k, v in found.items() if self.series > 1 or not k.endswith("offset")}


def _as_prior(initial: Initial) -> Scalar:
    return Normal(*initial) if initial[1] else initial[0]


def _initials(part: object, prefix: str) -> Iterator[tuple[str, Any]]:
    """The priors of a part's first states and of its covariances, under their keywords."""
    starts: dict[str, Any] = {}
    spreads: dict[str, Spread] = {}
    if isinstance(part, Components):
        for each in (part.trend, part.season, part.transient):
            yield from _initials(each, prefix)
    elif isinstance(part, Trend):
        starts = {"level": part.level, "growth": part.growth, "offset": (0.0, part.offset_sd)}
        spreads = {"trend": part.spread, "offset": part.offset_spread}
    elif isinstance(part, Season):
        starts, spreads = {"season": part.initial}, {"season": part.spread}
    elif isinstance(part, Transient):
        starts = {"transient": part.initial}
    elif isinstance(part, OwnStates):
        spreads = {"state": part.spread}
        yield f"initial_{prefix}state", tuple(map(_as_prior, part.initial))
    yield from ((f"initial_{prefix}{k}", _as_prior(v)) for k, v in starts.items() if v is not None)
    yield from (
        (f"cov_{prefix}{k}", v) for k, v in spreads.items() if isinstance(v, InverseWishart)
    )


def check_harmonics(harmonics: int | None, period: float) -> None:
    """Refuse waves that are faster than the observations can show."""
    if harmonics is not None and period > 1 and 2 * harmonics > period:
        raise ValueError(
            f"a period of {period:g} has at most {period // 2:g} harmonics; got {harmonics}"
        )


def _at_each_time(matrices: NDArray[np.float64], times: int) -> NDArray[np.float64]:
    return (
        matrices[:times]
        if matrices.ndim == 3
        else np.broadcast_to(matrices, (times, *matrices.shape))
    )


def _deviations(spread: Spread, *names: str) -> Iterator[ScalarPrior]:
    if not isinstance(spread, InverseWishart):
        for name, prior in zip(names, spread, strict=False):
            yield ScalarPrior(name, prior, NON_NEGATIVE)


def _native_spread(spread: Spread) -> _core.Spread:
    if isinstance(spread, InverseWishart):
        return _core.Spread.inverse_wishart(spread.df, np.ravel(spread.scale))
    return _core.Spread.deviations([native(prior) for prior in spread])
