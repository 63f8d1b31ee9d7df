"""Simulation, straight from the model's equations."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from betacast.models.censoring import censor
from betacast.models.dynamic_beta import spec
from betacast.models.simulation import Truth, strictly_inside
from betacast.priors import InverseWishart
from betacast.priors.domain import NON_NEGATIVE, POSITIVE, REAL
from betacast.priors.sampling import sample_covariance

Array: TypeAlias = NDArray[np.float64]

# Past this a logit is on a bound, and a log precision as good as infinite.
_LARGEST_LOG = 200


def _autoregression(start: float, decay: float, shocks: Array) -> Array:
    from scipy.signal import lfilter

    return np.asarray(lfilter([1], [1, -decay], shocks, zi=[decay * start])[0], dtype=np.float64)


def as_given(draw: Mapping[str, Any]) -> dict[str, Any]:
    """A draw as the keywords of `simulate`, with each state starting where the draw's does."""
    trends = (prefix + name for prefix in ("", "dispersion_") for name in ("level", "growth"))
    paths = [*trends, "transient", *(["coef"] if "sd_coef" in draw else [])]
    return {**draw, **{f"initial_{name}": draw[name][0] for name in paths if name in draw}}


@dataclass
class Simulation:
    """`n` times of a resolved model."""

    model: spec.DynamicBetaSpec
    n: int
    truth: Truth
    rng: np.random.Generator
    draw: Mapping[str, Any] = field(default_factory=dict)
    """Where the offsets, seasons and own states start, if not from their priors."""

    def observations(self, exog: Array | None, series_exog: Array | None) -> Array:
        mean, dispersion, truth = self.model.mean, self.model.dispersion, self.truth
        self.model.check_reach(self.n)
        volatility = self.volatility()[:, None]
        if isinstance(mean, spec.OwnStates):
            logits = self.custom(mean, volatility, "")
        else:
            logits = self.components(mean, volatility)
        if exog is not None:
            logits = logits + self.regression(self.model.covariates, exog, "")
        if series_exog is not None:
            logits = logits + self.own_regression(series_exog[: self.n])
        noise = self.noise()
        logits = self.record_cells("logit_mean", logits + noise[0])
        if isinstance(dispersion, spec.Trend):
            signal = self.trend(dispersion, "dispersion_", 1.0, np.ones(1)) + noise[1]
            precision = np.exp(self.record_cells("log_precision", -signal - self.effects(exog)))
        else:
            precision = self.precision(dispersion)
            if self.model.effects is not None:
                logs = np.log(precision) - self.effects(exog)
                precision = np.exp(self.record_cells("log_precision", logs))
        shapes = (
            np.minimum(precision, spec.LARGEST_PRECISION) / (1 + np.exp(sign * logits))
            for sign in (-1, 1)
        )
        latent = strictly_inside(self.rng.beta(*shapes), self.rng)
        if self.model.margin is None:
            return latent
        return censor(latent, truth.scalar("margin", self.model.margin))

    def regression(self, covariates: tuple[spec.Covariate, ...], exog: Array, prefix: str) -> Array:
        """The covariates' effect, `(time, 1)`."""
        name, count = f"{prefix}coef", len(covariates)
        drifts = [each.drift for each in covariates if each.drift is not None]
        coef = self.truth.array(
            f"initial_{name}" if drifts else name,
            (count,),
            lambda: [self.rng.normal(*each.coef) for each in covariates],
        )
        centred = exog - [each.centre for each in covariates]
        if not drifts:
            return np.asarray(centred @ coef)[:, None]
        deviations = self.truth.vector(f"sd_{name}", drifts, NON_NEGATIVE)
        steps = deviations * self.rng.standard_normal((self.n, count))
        paths = self.truth.record(name, coef + steps.cumsum(axis=0))
        return np.asarray((centred * paths).sum(axis=1, keepdims=True))

    def own_regression(self, values: Array) -> Array:
        """The effect `(time, series)` of the series' own covariates `(time, covariate, series)`."""
        covariates, shape = self.model.series_covariates, values.shape[1:]
        slopes = self.truth.array(
            "series_coef", shape[:1], lambda: [self.rng.normal(*c.coef) for c in covariates]
        )[:, None]
        if spreads := [each.spread for each in covariates if each.spread is not None]:
            sds = self.truth.vector("sd_series_coef", spreads, NON_NEGATIVE)[:, None]
            drawn = self.rng.normal(slopes, sds, shape)
            slopes = self.truth.array("series_slope", shape, drawn.copy)
        return np.asarray(((values - [each.centres for each in covariates]) * slopes).sum(axis=1))

    def effects(self, exog: Array | None) -> Array:
        """What the dispersion's own states, season and covariates add to it."""
        total, prefix = np.zeros((self.n, self.model.series)), "dispersion_"
        if (effects := self.model.effects) is None:
            return total
        if effects.own is not None:
            total += self.custom(effects.own, np.ones(1), prefix)
        if effects.season is not None:
            name = f"{prefix}season"
            total += self.truth.record(name, self.season(effects.season, name))[:, None]
        if effects.covariates and exog is not None:
            total += self.regression(effects.covariates, exog, prefix)
        return total

    def record_cells(self, name: str, values: Array) -> Array:
        values = values.clip(-_LARGEST_LOG, _LARGEST_LOG)
        self.truth.record(name, values if self.model.series > 1 else values[:, 0])
        return values

    def precision(self, prior: spec.Scalar) -> Array:
        count = self.model.series
        if count == 1:
            return np.array([self.truth.scalar("precision")])
        return self.truth.vector("precision", [prior] * count, POSITIVE)

    def start(self, name: str, initial: spec.Initial) -> float:
        return self.truth.scalar(f"initial_{name}", self.rng.normal(*initial), REAL)

    def correlated(
        self, name: str, prior: InverseWishart, size: int, repeats: tuple[int, ...] = ()
    ) -> Array:
        """Innovations `(time, *repeats, size)`."""
        count = int(np.prod(repeats))
        shape = (*repeats, size, size)
        covariance = self.truth.array(
            name,
            shape,
            lambda: [sample_covariance(prior, name, size, self.rng) for _ in range(count)],
        )
        try:
            factor = np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError:
            raise ValueError(f"{name} must be positive definite") from None
        return (factor @ self.rng.standard_normal((self.n, *repeats, size, 1)))[..., 0]

    def innovations(self, spread: spec.Spread, size: int, block: str, *parts: str) -> Array:
        """Innovations `(time, size)`, with one standard deviation for all or one for each."""
        if isinstance(spread, InverseWishart):
            return self.correlated(f"cov_{block}", spread, size)
        priors = zip(parts, spread, strict=False)
        deviations = [self.truth.scalar(f"sd_{part}", prior) for part, prior in priors]
        return np.asarray(np.array(deviations) * self.rng.standard_normal((self.n, size)))

    def noise(self) -> Array:
        """The mean's noise and the dispersion's, `(2, time, series)`."""
        spread, series = self.model.noise, self.model.series
        noise = np.zeros((2, self.n, series))
        if isinstance(spread, InverseWishart):
            size = 1 + isinstance(self.model.dispersion, spec.Trend)
            draws = self.correlated("cov_series", spread, size, (series,) if series > 1 else ())
            noise[:size] = np.moveaxis(draws.reshape(self.n, series, size), -1, 0)
            return noise
        for row, part, prior in zip(noise, ("series", "dispersion_series"), spread, strict=False):
            row[:] = self.innovations((prior,), series, part, part)
        return noise

    def volatility(self) -> Array:
        if self.model.volatility is None:
            return np.ones(self.n)
        sd, persistence = map(self.truth.scalar, ("sd_volatility", "volatility_persistence"))
        shocks = np.sqrt(1 - persistence**2) * self.rng.standard_normal(self.n)
        logs = sd * _autoregression(self.rng.standard_normal(), persistence, shocks)
        return np.asarray(self.truth.record("volatility", np.exp(logs.clip(max=_LARGEST_LOG))))

    def trend(self, trend: spec.Trend, prefix: str, damping: float, volatility: Array) -> Array:
        """The level plus each series' offset."""
        names = [f"{prefix}level", f"{prefix}growth"]
        size = 1 + (trend.growth is not None)
        shocks = volatility * self.innovations(trend.spread, size, f"{prefix}trend", *names)
        steps = shocks[:, 0]
        if trend.growth is not None:
            growth = _autoregression(self.start(names[1], trend.growth), damping, shocks[:, 1])
            steps = steps + self.truth.record(names[1], growth)
            if isinstance(trend.spread, InverseWishart):
                steps -= shocks[:, 1]
        level: Array = self.truth.record(
            names[0], self.start(names[0], trend.level) + steps.cumsum()
        )
        if (series := self.model.series) == 1:
            return level[:, None]
        name = f"{prefix}offset"
        offsets = self.innovations(trend.offset_spread, series, name, name).cumsum(axis=0)
        offsets += self.draw[name][0] if self.draw else self.rng.normal(0, trend.offset_sd, series)
        offsets -= offsets.mean(axis=1, keepdims=True)
        return np.asarray(level[:, None] + self.truth.record(name, offsets))

    def season(self, season: spec.Season, name: str) -> Array:
        if season.harmonics is not None:
            angles = (
                np.outer(np.arange(self.n), np.arange(1, season.harmonics + 1))
                * 2
                * np.pi
                / season.period
            )
            waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(self.n, -1)
            size = waves.shape[1] - (2 * season.harmonics == season.period)
            drift = self.innovations(season.spread, size, name, name).cumsum(axis=0)
            start = self.rng.normal(*season.initial, size)
            if self.draw:
                cycle = slice(int(season.period) + 1)
                start = np.linalg.lstsq(waves[cycle, :size], self.draw[name][cycle], rcond=1e-8)[0]
            return np.asarray((waves[:, :size] * (start + drift)).sum(axis=1))
        size = int(season.period) - 1
        disturbed = size if isinstance(season.spread, InverseWishart) else 1
        lags, effects = self.rng.normal(*season.initial, size), np.empty(self.n)
        if self.draw:
            # The cycle before the data is taken to be like the first.
            lags = np.resize(self.draw[name], size + 1)[:0:-1]
        innovations = self.innovations(season.spread, disturbed, name, name)
        if disturbed == 1:
            from scipy.signal import lfilter

            before = -lags.cumsum()[::-1]
            return np.asarray(lfilter([1], np.ones(size + 1), innovations[:, 0], zi=before)[0])
        for time, shocks in enumerate(innovations):
            lags = np.append(-lags.sum(), lags[:-1])
            lags[:disturbed] += shocks
            effects[time] = lags[0]
        return effects

    def components(self, mean: spec.Components, volatility: Array) -> Array:
        damping = 1.0 if mean.damping is None else self.truth.scalar("damping")
        logits = self.trend(mean.trend, "", damping, volatility)
        if mean.season is not None:
            logits = (
                logits + self.truth.record("season", self.season(mean.season, "season"))[:, None]
            )
        if mean.transient is not None:
            initial, sd = mean.transient.initial, mean.transient.sd
            shocks = (volatility * self.innovations((sd,), 1, "transient", "transient"))[:, 0]
            path = _autoregression(
                self.start("transient", initial), self.truth.scalar("persistence"), shocks
            )
            logits = logits + self.truth.record("transient", path)[:, None]
        return logits

    def custom(self, own: spec.OwnStates, volatility: Array, prefix: str) -> Array:
        size, spread, name = len(own.initial), own.spread, f"{prefix}state"
        if isinstance(spread, InverseWishart):
            shocks = self.correlated(f"cov_{name}", spread, size)
        else:
            deviations = self.truth.vector(f"sd_{name}", spread, NON_NEGATIVE)
            shocks = deviations * self.rng.standard_normal((self.n, size))
        state = np.array([self.rng.normal(*p) for p in own.initial])
        states, (designs, transitions) = np.empty((self.n, size)), own.over(self.n)
        for time, shock in enumerate(volatility * shocks):
            state = (transitions[time] @ state + shock).clip(-1e100, 1e100)
            states[time] = state = self.draw[name][0] if self.draw and not time else state
        return np.asarray(np.einsum("tik,tk->ti", designs, self.truth.record(name, states)))
