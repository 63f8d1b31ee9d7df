"""Simulation of the switching model, straight from its equations."""

import math

import numpy as np
from numpy.typing import NDArray

from betacast.models.lags import from_partials, to_partials
from betacast.models.simulation import Truth, strictly_inside
from betacast.models.switching_beta.spec import CORRELATION, SwitchingBetaSpec
from betacast.priors.domain import POSITIVE, PROBABILITY, REAL, Domain

_SHARE = Domain(0, 1, closed=True)
_LARGEST_LOGIT = 36.0


def simulate(
    spec: SwitchingBetaSpec, n: int, truth: Truth, rng: np.random.Generator
) -> NDArray[np.float64]:
    """A series from the given `initial` values, or else from the level of its first regime."""
    count, order = spec.regimes, spec.order

    def coefficients() -> NDArray[np.float64]:
        return from_partials([CORRELATION.draw("ar", spec.ar_prior, rng) for _ in range(order)], -1)

    def intercepts() -> NDArray[np.float64]:
        shifts = [REAL.draw("shift", spec.shift, rng) for _ in range(count)]
        return np.asarray(spec.centre * (1 - ar.sum()) + np.sort(shifts))

    def precisions() -> list[float]:
        domain = Domain(0, spec.largest_precision)
        drawn = [domain.draw("precision", spec.precision, rng) for _ in range(count)]
        # Regimes that share their intercept are in order of falling precision.
        return sorted(drawn, reverse=True) if np.ptp(intercept) == 0 else drawn

    def rows() -> list[NDArray[np.float64]]:
        shapes = np.where(np.eye(count), spec.stay.a, spec.stay.b / max(count - 1, 1))
        return [rng.dirichlet(row) for row in shapes]

    ar = truth.array("ar", (order,), coefficients)
    if not (np.abs(to_partials(ar, -1)) < 1).all():
        raise ValueError(f"ar must be stationary; got {ar.tolist()}")
    intercept = truth.array("intercept", (count,), intercepts)
    if (np.diff(intercept) < 0).any():
        raise ValueError(f"intercept must rise, as it orders the regimes; got {intercept.tolist()}")
    precision = truth.array("precision", (count,), precisions, POSITIVE)
    transition = truth.array("transition", (count, count), rows, _SHARE)
    if not np.allclose(transition.sum(axis=1), 1):
        raise ValueError(f"each row of transition must add up to 1; got {transition.tolist()}")

    regimes, steps = np.full(n, rng.integers(count)), transition.cumsum(axis=1)[:, :-1]
    for time, chance in enumerate(rng.random(n - 1), 1):
        regimes[time] = steps[regimes[time - 1]].searchsorted(chance, "right")
    truth.record("regime", regimes)

    values, first = np.empty(n), 0
    past = [float(intercept[regimes[0]] / (1 - ar.sum()))] * order
    if (initial := truth.option("initial")) is not None:
        given = PROBABILITY.values("initial", initial).ravel()
        if len(given) != order or n < order:
            raise ValueError(f"initial must hold the first {order} of the n values")
        values[:order], past, first = given, list(np.log(given / (1 - given))), order
    for time, regime in enumerate(regimes[first:], first):
        predictor = intercept[regime] + sum(a * z for a, z in zip(ar, reversed(past), strict=False))
        odds = math.exp(min(max(predictor, -_LARGEST_LOGIT), _LARGEST_LOGIT))
        a, b = (max(precision[regime] * side / (1 + odds), 1e-100) for side in (odds, 1))
        values[time] = value = float(strictly_inside(rng.beta(a, b), rng))
        past.append(math.log(value) - math.log1p(-value))
    return values
