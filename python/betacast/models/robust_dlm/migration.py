"""The hyperparameters of a fit saved in format 2, which held them as standard normal points.

What a point meant depended on the priors of release 0.2.0 and on how it scaled them to the data.
This module is a frozen copy of both. It shares no arithmetic with today's model, and its numbers
must not follow a change to today's priors.
"""

from collections.abc import Mapping

import numpy as np

from betacast.data import Observations
from betacast.inference.problem import Floats
from betacast.models.robust_dlm.structure import Structure

# The logarithms of the margin over the distance from a bound, at which the sizes were tabulated.
_NODES = np.linspace(-12, 4, 9)


def from_format_2(
    saved: Mapping[str, Floats], structure: Structure, data: Observations
) -> dict[str, Floats]:
    """The arrays of format 3 for the `points` and `weights` of format 2."""
    points = saved["points"]
    is_season = [True] * len(structure.seasons) + [False] * len(data.exog_names[:1])
    if points.shape[1:] != (18 + 3 * len(is_season),) or not (np.abs(points) < 100).all():
        raise ValueError("its settings do not match its model")
    z = points.T
    margin, change, spread = _scaling(z[0], structure, data)
    scale = change * np.exp(z[1] - 0.3)
    parts = _variance(points[:, 2:7], np.array([-1.3, -2.0, -1.0, -2.5, -2.4]), 2.0)
    noise, level, cycle, momentum, transient = parts.T / parts.sum(axis=1)
    means, sds = np.array([3.8, 2.0, 1.0, 0.7, 2.4, 0.3]), np.array([1.5, 1.3, 1.0, 1.0, 0.8, 1.2])
    damping, persistence, inertia, decay, discount, recency = _fraction(
        points[:, 8:14], means, sds
    ).T
    both, of_momentum = persistence * inertia, momentum / (1 - inertia**2)
    initial = [
        10 * (spread + change),
        change * _variance(z[17], -3.0, 1.5),
        scale * (cycle + of_momentum * (1 + both) / (1 - both)) / (1 - persistence**2),
        scale * of_momentum,
        scale * transient / (1 - decay**2),
    ]
    share = _variance(
        points[:, 18::3], np.where(is_season, -3.5, -2.0), np.where(is_season, 2.5, 2.0)
    )
    return {
        "weights": saved["weights"],
        "margin": margin,
        "initial_scale": scale,
        "initial_evidence": np.full(len(points), 2.0),
        "initial": np.column_stack(initial),
        "noise": noise,
        "shocks": np.column_stack([level, _variance(z[7], -8.0, 2.5), cycle, momentum, transient]),
        "damping": damping,
        "persistence": persistence,
        "inertia": inertia,
        "decay": decay,
        "discount": discount,
        "recency": recency,
        "jumps": 0.25 * _fraction(points[:, 14:17], np.array([-3.2, -3.8, -3.2]), 1.2),
        # The scale could not break then.
        "breaks": np.zeros((len(points), 2)),
        "strength": spread[:, None] * share,
        "roll_off": 2.2 + 0.8 * points[:, 20::3],
        "drift": _variance(points[:, 19::3], np.where(is_season, -7.4, -10.0), 2.0),
    }


def _variance(z: Floats, ln_median: Floats | float, sd: Floats | float) -> Floats:
    return np.asarray(np.exp(np.maximum(ln_median + sd * (z - 0.3 * np.minimum(z, 0) ** 2), -100)))


def _fraction(z: Floats, mean: Floats, sd: Floats | float) -> Floats:
    return np.asarray(1 / (1 + np.exp(-np.minimum(mean + sd * z, 12))))


def _scaling(z: Floats, structure: Structure, data: Observations) -> tuple[Floats, Floats, Floats]:
    """Each setting's margin, and the squared change and the variance that scaled its priors."""
    is_seen = ~np.isnan(data.values) if data.trials is None else data.values * data.trials >= 0
    y, of_counts, is_plain = data.values, np.zeros(len(data)), False
    if data.trials is None:
        variance = np.where((y > 0) & (y < 1), structure.resolution**2 / 12, 0)
    else:
        is_seen &= data.trials > 0
        trials = np.where(is_seen, data.trials, 1)
        successes = np.rint(y * trials)
        is_small = is_seen & (np.minimum(successes, trials - successes) < 10)
        variance = np.where(is_small, 0, y * (1 - y) / trials)
        of_counts = is_small * (1 / (successes + 0.5) + 1 / (trials - successes + 0.5))
        y, is_plain = np.where(is_small, (successes + 0.5) / (trials + 1), y), bool(is_small.any())
    rows = np.flatnonzero(is_seen[: structure.scaled_on])
    y, variance, of_counts = y[rows], variance[rows], of_counts[rows]
    distance = 0.0 if is_plain else max(min(y.mean(), 1 - y.mean()), 1e-15)
    ln_sizes = []
    for margin in distance * np.exp(_NODES):
        latent = np.log((y + margin) / (1 - y + margin))
        added = np.mean(variance * (1 / (y + margin) + 1 / (1 - y + margin)) ** 2 + of_counts)
        steps = np.abs(np.diff(latent)) if len(y) > 1 else np.zeros(1)
        typical = max(steps[:24].mean(), 0.3 * steps.mean())
        change = max(typical**2 - 2 * added, 0.02 * added, 1e-24)
        ln_sizes.append(np.log([change, max(latent.var() - added, 0.3 * added, 1e-24)]))
    ln_ratio = np.clip(z if ((y == 0) | (y == 1)).any() else 3 * z - 2, _NODES[0], _NODES[-1])
    changes, spreads = (np.exp(np.interp(ln_ratio, _NODES, each)) for each in np.array(ln_sizes).T)
    return distance * np.exp(ln_ratio), changes, spreads
