"""Simulation of the beta ARMA model."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from betacast._util import arguments
from betacast.models.beta_arma.lags import Factor
from betacast.models.beta_arma.links import link_of
from betacast.models.beta_arma.spec import BetaARMASpec
from betacast.models.censoring import censor
from betacast.models.simulation import Truth, strictly_inside
from betacast.priors import Normal
from betacast.priors.domain import PROBABILITY, REAL

_BURN_IN = 100
_LEVEL = Normal(0, 1)


def simulate(
    spec: BetaARMASpec,
    exog: NDArray[np.float64],
    truth: Truth,
    rng: np.random.Generator,
    level: Normal = _LEVEL,
) -> NDArray[np.float64]:
    """A series from the given `initial` values, or else from a run that began at its level."""
    n = len(exog)
    ar, ma = _polynomials(spec, truth, rng)
    design = np.hstack([exog, _harmonics(n, spec.period, spec.harmonics)])
    spreads = [*exog.std(axis=0), *[1.0] * (design.shape[1] - exog.shape[1])]
    priors = [
        Normal(0, 0.5 / (spread or 1)) if prior is None else prior
        for prior, spread in zip(spec.coef, spreads, strict=True)
    ]
    coef = truth.vector("coef", priors)
    regression = design @ coef
    default = float(ar.sum() * (rng.normal(level.mean, level.sd) - regression.mean()))
    intercept = truth.scalar("intercept", default if spec.intercept is None else None)
    precision = truth.scalar("precision")
    margin = truth.scalar("margin", spec.margin or 0.0)

    link, inverse = link_of(spec.link)
    lead = len(ar) - 1
    if (initial := truth.option("initial")) is None:
        skipped = lead + _BURN_IN
        regression = np.concatenate([np.full(skipped, regression.mean()), regression])
        start = np.full(lead, intercept / max(ar.sum(), 1e-300))
        latent = np.full(len(regression), 0.5)
    else:
        given = PROBABILITY.values("initial", initial).ravel()
        if len(given) != lead or n < lead:
            raise ValueError(f"initial must hold the first {lead} of the n values")
        skipped, latent = 0, np.empty(n)
        latent[:lead] = (given + margin) / (1 + 2 * margin)
        start = link(latent[:lead]) - regression[:lead]

    deviations = np.concatenate([start, np.zeros(len(latent) - lead)])
    errors = np.zeros(len(ma) - 1 + len(latent))
    ar_lags, ma_lags = np.flatnonzero(ar)[1:], np.flatnonzero(ma)[1:]
    with np.errstate(over="ignore"):
        for t in range(lead, len(latent)):
            now = t + len(ma) - 1
            predictor = intercept + regression[t] - ar[ar_lags] @ deviations[t - ar_lags]
            predictor += ma[ma_lags] @ errors[now - ma_lags]
            a, b = (max(precision * share, 1e-100) for share in inverse(predictor))
            latent[t] = strictly_inside(rng.beta(a, b), rng)
            linked = link(latent[t])
            deviations[t], errors[now] = linked - regression[t], linked - predictor
    return censor(latent[skipped:], margin)


def _polynomials(
    spec: BetaARMASpec, truth: Truth, rng: np.random.Generator
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    weights = []
    for factor in spec.factors:
        if factor.lowest is None:
            values = truth.array(factor.name, factor.lags.shape, partial(factor.draw, rng))
        else:
            values = _of_unknown_order(factor, truth, rng)
        if not factor.is_stable(values):
            quality = "stationary" if factor.sign < 0 else "invertible"
            raise ValueError(f"{factor.name} must be {quality}; got {values.tolist()}")
        weights.append(factor.polynomial(values))
    return np.convolve(weights[0], weights[1]), np.convolve(weights[2], weights[3])


def _of_unknown_order(
    factor: Factor, truth: Truth, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Coefficients padded with zeros, as in the draws. Given ones imply their order."""
    orders, name = factor.orders, f"{factor.name}_order"
    order, given = truth.option(name), truth.option(factor.name)
    if order is not None:
        order = arguments.whole(name, order, orders[0], orders[-1])
    if given is None:
        order = int(rng.choice(orders)) if order is None else order
        values = replace(factor, chosen=order, lowest=None).draw(rng)
    else:
        values = np.trim_zeros(REAL.values(factor.name, given).ravel(), "b")
        order = min(max(len(values), orders[0]), orders[-1]) if order is None else order
        if len(values) > order:
            raise ValueError(
                f"{factor.name} has {len(values)} lags, but its order is at most {order}"
            )
    truth.record(name, order)
    return truth.record(factor.name, np.pad(values, (0, orders[-1] - len(values))))


def _harmonics(n: int, period: int, count: int) -> NDArray[np.float64]:
    angles = 2 * np.pi / period * np.outer(np.arange(n), np.arange(1, count + 1))
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(n, -1)[:, : period - 1]
