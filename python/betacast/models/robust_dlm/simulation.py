"""The model's equations, run forward in NumPy."""

from collections.abc import Sequence

import numpy as np

from betacast import _core
from betacast.inference.problem import Floats
from betacast.models.robust_dlm import parameters
from betacast.models.robust_dlm.link import inverse_link, link
from betacast.models.robust_dlm.seasons import counted_season
from betacast.models.simulation import Truth
from betacast.priors.domain import NON_NEGATIVE, PROBABILITY, Domain

_FRACTION = Domain(0.0, 1.0, closed=True)
_TYPICAL_RATE = 0.3
_JUMP_VARIANCE = 45
# A simulated break multiplies or divides the scale by this, at most three times over.
_BREAK = 16


def simulate(n: int, periods: Sequence[float], truth: Truth, rng: np.random.Generator) -> Floats:
    """A series whose priors are scaled as for a typical rate. `initial` is its first level."""
    seasons = [counted_season(period) for period in periods]
    regressors = [_core.Regressors.season(season.orders) for season in seasons]
    drawn = parameters.table([_core.Setting.typical(regressors, int(rng.integers(2**63)))])
    scalars, vectors = {}, {}
    for name, (value,) in drawn.items():
        if name in parameters.PER_GROUP:
            vectors[name] = truth.array(name, value.shape, value.copy, NON_NEGATIVE)
        else:
            is_fraction = name in parameters.FRACTIONS or name.startswith("p_")
            scalars[name] = truth.scalar(
                name, float(value), _FRACTION if is_fraction else NON_NEGATIVE
            )
    latent = _trend(n, scalars, rng)
    latent += link(np.array(truth.scalar("initial", _TYPICAL_RATE, PROBABILITY)), scalars["margin"])
    for rank, season in enumerate(seasons):
        sd, roll_off, drift = (vectors[name][rank] for name in parameters.PER_GROUP)
        steps = rng.standard_normal((n, len(season.orders)))
        steps[1:] *= drift
        coefficients = steps.cumsum(axis=0) * sd * np.power(season.orders, -roll_off / 2)
        latent += (coefficients * season.regressors(range(n), None)).sum(axis=1)
    return inverse_link(latent, scalars["margin"])


def _trend(n: int, values: dict[str, float], rng: np.random.Generator) -> Floats:
    """The trend with its noise and jumps. Its scale follows the recent shocks, and may break."""
    jumps = [values[f"p_{name}"] for name in parameters.JUMPS]
    if sum(jumps) > 1:
        raise ValueError("p_outlier, p_shift and p_temporary must not add up to more than 1")
    sds = np.array([values[f"sd_{name}"] for name in (*parameters.SHOCKS, "noise")])
    # The slope's shock is no part of the scale.
    total = np.square(sds).sum() - sds[1] ** 2
    shocks = rng.standard_normal((n, len(sds)))
    sizes = np.sqrt(_JUMP_VARIANCE * total) * rng.standard_normal(n)
    kinds = np.searchsorted(np.cumsum(jumps), rng.random(n), side="right")
    surprises = np.square(shocks @ sds) / max(np.square(sds).sum(), 1e-300)
    rises, falls = (rng.random(n) < values[f"p_{name}"] for name in parameters.BREAKS)
    ln_breaks = np.cumsum(np.log(_BREAK) * (1.0 * rises - falls))
    sizing = np.exp(0.5 * ln_breaks.clip(-np.log(_BREAK) * 3, np.log(_BREAK) * 3))
    shocks, sizes = shocks * sizing[:, None], sizes * sizing
    level = slope = cycle = momentum = transient = 0.0
    recent, latent = 1.0, np.empty(n)
    for time in range(n):
        scale = 1 + values["recency"] * (recent - 1)
        to_level, to_slope, to_cycle, to_momentum, to_transient, noise = (
            shocks[time] * sds * np.sqrt(scale)
        )
        outlier, shift, change = (np.arange(3) == kinds[time]) * sizes[time] * np.sqrt(scale)
        slope = values["damping"] * slope + to_slope
        momentum = values["inertia"] * momentum + to_momentum
        level += slope + to_level + shift
        cycle = values["persistence"] * cycle + momentum + to_cycle
        transient = values["decay"] * transient + to_transient + change
        latent[time] = level + cycle + transient + noise + outlier
        recent += (1 - values["discount"]) * (scale * surprises[time] - recent)
    return latent
