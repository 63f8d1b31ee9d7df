"""The model's arguments resolved against data, in the form that the core takes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from betacast.data import Observations
from betacast.errors import DataError
from betacast.models.censoring import margin_prior
from betacast.priors import HalfNormal, InverseWishart, Normal, Prior

if TYPE_CHECKING:
    from betacast.models.dynamic_beta.model import DynamicBeta

MAX_STATES = 500
_LONGEST_FREE_PERIOD = 24
_DEFAULT_HARMONICS = 6
_PANEL_NOISE = HalfNormal(0.1)

Scalar: TypeAlias = Prior | float
Spread: TypeAlias = InverseWishart | Sequence[Scalar]
Initial: TypeAlias = tuple[float, float]
"""A mean and a standard deviation."""


class Trend(NamedTuple):
    level: Initial
    growth: Initial | None
    spread: Spread
    offset_sd: float
    offset_spread: Spread


class Season(NamedTuple):
    period: float
    harmonics: int | None
    initial: Initial
    spread: Spread


class Components(NamedTuple):
    trend: Trend
    damping: Scalar | None
    season: Season | None
    transient: tuple[Initial, Scalar, Scalar] | None


class Custom(NamedTuple):
    design: NDArray[np.float64]
    transition: NDArray[np.float64]
    initial: list[Initial]
    spread: Spread


class Spec(NamedTuple):
    series: int
    mean: Components | Custom
    dispersion: Trend | Scalar
    noise: Spread
    volatility: tuple[Scalar, Scalar] | None
    margin: Scalar | None
    covariates: list[tuple[float, Initial]]
    """Each one's centre, and the prior of its coefficient."""


def check_harmonics(harmonics: int | None, period: float) -> None:
    """Refuse waves that are faster than the observations can show."""
    if harmonics is not None and period > 1 and 2 * harmonics > period:
        raise ValueError(
            f"a period of {period:g} has at most {period // 2:g} harmonics; got {harmonics}"
        )


def default_harmonics(period: float) -> int | None:
    """None for a period short enough to take a free season."""
    return _DEFAULT_HARMONICS if period > _LONGEST_FREE_PERIOD else None


def for_data(model: "DynamicBeta", data: Observations) -> Spec:
    """The model for a fit, with the period taken from the dates unless it was given."""
    period, harmonics = model.period, model.harmonics
    if period is None:
        period = data.calendar.period or 1
        if harmonics is not None and period == 1:
            raise DataError("harmonics need a period, and the dates give none: pass period=...")
        check_harmonics(harmonics, period)
        if harmonics is None and len(data) < 2 * period:
            period = 1
        elif harmonics is None:
            harmonics = default_harmonics(period)
    spec = resolve(model, len(data.names), period, harmonics, data.exog)
    return spec._replace(margin=margin_prior(model.margin, data))


def resolve(
    model: "DynamicBeta",
    series: int,
    period: float,
    harmonics: int | None,
    exog: NDArray[np.float64] | None,
) -> Spec:
    """The model for this many series, with this season and these covariates."""
    columns = [] if exog is None else list(exog.T)
    seasonal = period - 1 if harmonics is None else 2 * harmonics
    states = len(columns) + (series + seasonal if model.H is None else len(model.H))
    if states > MAX_STATES:
        raise ValueError(
            f"the model would have {states:,.0f} states, and the limit is {MAX_STATES}: use "
            "harmonics for a long period, or fit fewer series together"
        )
    noise = (_PANEL_NOISE if series > 1 else None) if model.sd_series is None else model.sd_series
    deviations = [0.0 if noise is None else noise, model.sd_dispersion_series]
    return Spec(
        series=series,
        mean=_components(model, period, harmonics) if model.F is None else _custom(model, series),
        dispersion=_trend(model, "dispersion_", growth=True)
        if model._is_dynamic
        else model.precision,
        noise=model.cov_series or deviations[: 2 if model._is_dynamic else int(noise is not None)],
        volatility=(model.sd_volatility, model.volatility_persistence)
        if model.volatility
        else None,
        margin=model.margin or None,
        covariates=[(float(x.mean()), _coefficient(model.coef, x)) for x in columns],
    )


def _initial(prior: Normal | float) -> Initial:
    return (prior.mean, prior.sd) if isinstance(prior, Normal) else (prior, 0.0)


def _coefficient(prior: Normal | float | None, covariate: NDArray[np.float64]) -> Initial:
    if prior is not None:
        return _initial(prior)
    return 0.0, (1 / float(covariate.std()) if np.ptp(covariate) > 0 else 1.0)


def _trend(model: "DynamicBeta", prefix: str, *, growth: bool) -> Trend:
    def keyword(kind: str, part: str) -> Any:
        return getattr(model, f"{kind}_{prefix}{part}")

    parts = ("level", "growth") if growth else ("level",)
    return Trend(
        level=_initial(keyword("initial", "level")),
        growth=_initial(keyword("initial", "growth")) if growth else None,
        spread=keyword("cov", "trend") or [keyword("sd", part) for part in parts],
        offset_sd=_initial(keyword("initial", "offset"))[1],
        offset_spread=keyword("cov", "offset") or [keyword("sd", "offset")],
    )


def _components(model: "DynamicBeta", period: float, harmonics: int | None) -> Components:
    season = Season(
        period, harmonics, _initial(model.initial_season), model.cov_season or [model.sd_season]
    )
    transient = (_initial(model.initial_transient), model.sd_transient, model.persistence)
    return Components(
        trend=_trend(model, "", growth=model.trend != 1),
        damping=model.damping if model.trend == "damped" else None,
        season=season if period > 1 else None,
        transient=transient if model.transient else None,
    )


def _custom(model: "DynamicBeta", series: int) -> Custom:
    design = np.array(model.F, dtype=np.float64)
    if len(design) != series:
        raise DataError(
            f"F needs a row per series: it has {len(design)}, and the data has {series}"
        )

    def each(given: Any) -> list[Any]:
        return list(given) if isinstance(given, tuple) else [given] * design.shape[1]

    return Custom(
        design=design,
        transition=np.array(model.H, dtype=np.float64),
        initial=[_initial(prior) for prior in each(model.initial_state)],
        spread=model.cov_state or each(model.sd_state),
    )
