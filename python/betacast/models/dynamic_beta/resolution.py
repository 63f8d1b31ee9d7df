"""From the model's keywords and the data to its `Spec`."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from betacast.data import Observations
from betacast.errors import DataError
from betacast.models.censoring import margin_prior, spare_margin
from betacast.models.dynamic_beta.keywords import Keywords
from betacast.models.dynamic_beta.spec import (
    MAX_STATES,
    Components,
    Covariate,
    DynamicBetaSpec,
    Effects,
    Initial,
    OwnStates,
    Season,
    SeriesCovariate,
    Transient,
    Trend,
    Volatility,
    check_harmonics,
)
from betacast.priors import HalfNormal, Normal

_LONGEST_FREE_PERIOD = 24
_DEFAULT_HARMONICS = 6
_PANEL_NOISE = HalfNormal(0.1)
# A coefficient's step, times the standard deviation of its covariate.
_DRIFT = 0.05
# Likewise, the spread of the series' slopes.
_SLOPE_SPREAD = 0.25


def default_harmonics(period: float) -> int | None:
    """None for a period short enough to take a free season."""
    return _DEFAULT_HARMONICS if period > _LONGEST_FREE_PERIOD else None


def for_data(model: Keywords, data: Observations) -> DynamicBetaSpec:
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
    own = None if data.series_exog is None else data.series_exog.values[: len(data)]
    spec = resolve(model, len(data.names), period, harmonics, data.exog, own)
    if data.trials is not None:
        return spec
    margin, spare = margin_prior(model.margin, data), spare_margin(model.margin, data)
    return replace(spec, margin=margin, spare_margin=spare)


def resolve(
    model: Keywords,
    series: int,
    period: float,
    harmonics: int | None,
    exog: NDArray[np.float64] | None,
    series_exog: NDArray[np.float64] | None,
) -> DynamicBetaSpec:
    """The model for this many series, with this season and these covariates."""
    columns = [] if exog is None else list(exog.T)
    seasonal = period - 1 if harmonics is None else 2 * harmonics
    own = _own_states(model, "", series)
    states = len(columns) + (series + seasonal if own is None else len(own.initial))
    slopes = _series_covariates(
        model, [] if series_exog is None else list(series_exog.swapaxes(0, 1))
    )
    states += len(slopes) * (1 + series * model.pooled_slopes)
    if states > MAX_STATES:
        raise ValueError(
            f"the model would have {states:,.0f} states, and the limit is {MAX_STATES}: use "
            "harmonics for a long period, or fit fewer series together"
        )
    noise = (_PANEL_NOISE if series > 1 else None) if model.sd_series is None else model.sd_series
    deviations = (0.0 if noise is None else noise, model.sd_dispersion_series)
    is_dynamic = model.dispersion == "dynamic"
    if model.drifting_coef and not columns:
        raise DataError("drifting_coef=True needs covariates, and there are none")
    return DynamicBetaSpec(
        series=series,
        mean=own or _components(model, period, harmonics),
        dispersion=_trend(model, "dispersion_", growth=True) if is_dynamic else model.precision,
        noise=model.cov_series or deviations[: 2 if is_dynamic else int(noise is not None)],
        volatility=Volatility(model.sd_volatility, model.volatility_persistence)
        if model.volatility
        else None,
        margin=model.margin or None,
        covariates=_covariates(model, "coef", columns, drifting=model.drifting_coef),
        effects=_effects(model, series, columns),
        series_covariates=slopes,
    )


def _initial(prior: Normal | float) -> Initial:
    return (prior.mean, prior.sd) if isinstance(prior, Normal) else (prior, 0.0)


def _covariates(
    model: Keywords, name: str, columns: list[NDArray[np.float64]], *, drifting: bool
) -> tuple[Covariate, ...]:
    """The covariates, with the priors of the keyword `name`, or else ones scaled to them."""

    def covariate(x: NDArray[np.float64], coef: Any, drift: Any) -> Covariate:
        unit = 1 / float(x.std()) if np.ptp(x) > 0 else 1.0
        drift = HalfNormal(_DRIFT * unit) if drift is None else drift
        initial = (0.0, unit) if coef is None else _initial(coef)
        return Covariate(float(x.mean()), initial, drift if drifting else None)

    return tuple(
        map(covariate, columns, *(_each(model, k, len(columns)) for k in (name, "sd_coef")))
    )


def _series_covariates(
    model: Keywords, frames: list[NDArray[np.float64]]
) -> tuple[SeriesCovariate, ...]:
    """Each of `frames` is `(time, series)`. Its priors follow how it varies within a series."""
    if model.pooled_slopes and not (frames and frames[0].shape[1] > 1):
        raise DataError("pooled_slopes=True needs several series, and series_exog")

    def covariate(x: NDArray[np.float64], coef: Any, spread: Any) -> SeriesCovariate:
        unit = 1 / float((x - x.mean(axis=0)).std()) if np.ptp(x, axis=0).any() else 1.0
        spread = HalfNormal(_SLOPE_SPREAD * unit) if spread is None else spread
        initial = (0.0, unit) if coef is None else _initial(coef)
        return SeriesCovariate(
            tuple(x.mean(axis=0).tolist()), initial, spread if model.pooled_slopes else None
        )

    priors = (_each(model, keyword, len(frames)) for keyword in ("series_coef", "sd_series_coef"))
    return tuple(map(covariate, frames, *priors))


def _each(model: Keywords, keyword: str, count: int) -> tuple[Any, ...]:
    """A keyword's prior for each of `count` covariates."""
    given = getattr(model, keyword)
    if isinstance(given, tuple) and len(given) != count:
        raise DataError(
            f"{keyword} needs one prior, or one for each covariate: it has {len(given)}, and "
            f"the data has {count}"
        )
    return given if isinstance(given, tuple) else (given,) * count


def _effects(model: Keywords, series: int, columns: list[NDArray[np.float64]]) -> Effects | None:
    season = None
    if (period := model.dispersion_period or 1) > 1:
        season = Season(
            period,
            model.dispersion_harmonics or default_harmonics(period),
            _initial(model.initial_dispersion_season),
            model.cov_dispersion_season or (model.sd_dispersion_season,),
        )
    covariates: tuple[Covariate, ...] = ()
    if model.dispersion_exog:
        if not columns:
            raise DataError("dispersion_exog=True needs covariates, and there are none")
        covariates = _covariates(model, "dispersion_coef", columns, drifting=False)
    own = _own_states(model, "dispersion_", series)
    if own is not None and len(own.initial) > MAX_STATES:
        raise ValueError(f"dispersion_F may have at most {MAX_STATES} columns")
    return Effects(own, season, covariates) if own or season or covariates else None


def _trend(model: Keywords, prefix: str, *, growth: bool) -> Trend:
    def keyword(kind: str, part: str) -> Any:
        return getattr(model, f"{kind}_{prefix}{part}")

    parts = ("level", "growth") if growth else ("level",)
    return Trend(
        level=_initial(keyword("initial", "level")),
        growth=_initial(keyword("initial", "growth")) if growth else None,
        spread=keyword("cov", "trend") or tuple(keyword("sd", part) for part in parts),
        offset_sd=_initial(keyword("initial", "offset"))[1],
        offset_spread=keyword("cov", "offset") or (keyword("sd", "offset"),),
    )


def _components(model: Keywords, period: float, harmonics: int | None) -> Components:
    season = Season(
        period, harmonics, _initial(model.initial_season), model.cov_season or (model.sd_season,)
    )
    transient = Transient(_initial(model.initial_transient), model.sd_transient, model.persistence)
    return Components(
        trend=_trend(model, "", growth=model.trend != 1),
        damping=model.damping if model.trend == "damped" else None,
        season=season if period > 1 else None,
        transient=transient if model.transient else None,
    )


def _own_states(model: Keywords, prefix: str, series: int) -> OwnStates | None:
    if (design := getattr(model, f"{prefix}F")) is None:
        return None
    rows, states = np.shape(design)[-2:]
    if rows != series:
        raise DataError(
            f"{prefix}F needs a row per series: it has {rows}, and the data has {series}. One that "
            "changes with time has the shape (time, series, state)"
        )

    def each(kind: str) -> tuple[Any, ...]:
        given = getattr(model, f"{kind}_{prefix}state")
        return given if isinstance(given, tuple) else (given,) * states

    return OwnStates(
        F=design,
        H=getattr(model, f"{prefix}H"),
        initial=tuple(map(_initial, each("initial"))),
        spread=getattr(model, f"cov_{prefix}state") or each("sd"),
    )
