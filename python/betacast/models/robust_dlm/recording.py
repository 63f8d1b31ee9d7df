"""How rates were written down: the step that they were rounded to, and what stands for a bound."""

import numpy as np
from numpy.typing import NDArray

from betacast.inference.problem import Floats

# A value is within floating-point rounding of a bound at this share of the mean distance from it.
_ROUNDING = 1e-6
# A stand-in for a bound is at most these shares of the next distance, and of the median one.
_STAND_IN = (0.25, 0.02)
_GRID_TOLERANCE = 0.02
# A grid is coarse if this share of the values repeat the one before, as they do once the step is
# about as large as a typical change.
COARSE_TIES = 0.25


def limits_of(values: Floats) -> tuple[float, float]:
    """The proportions up to which, and from which, values count as on a bound.

    Such values are within rounding of it, or are a stand-in such as 0.999999: one that recurs, and
    is far nearer to the bound than any other. On the logit they would be huge outliers.
    """
    seen = values[~np.isnan(values)]
    low, high = seen[_is_at_zero(seen)], seen[_is_at_zero(1 - seen)]
    return float(low.max(initial=0)), float(high.min(initial=1))


def _is_at_zero(distances: Floats) -> NDArray[np.bool_]:
    limit = _ROUNDING * distances.mean()
    others = np.sort(distances[distances > limit])
    is_least = others <= others[:1] * (1 + 1e-4)
    if is_least.sum() > 1 and len(rest := others[~is_least]):
        apart = min(_STAND_IN[0] * rest[0], _STAND_IN[1] * float(np.median(rest)))
        limit = others[is_least][-1] if others[0] <= apart else limit
    return np.asarray(distances <= limit)


def on_bounds(values: Floats, limits: tuple[float, float]) -> Floats:
    """The values, with those at or beyond the limits moved to the bounds."""
    return np.where(values <= limits[0], 0.0, np.where(values >= limits[1], 1.0, values))


def resolution_of(values: Floats) -> float:
    """The step of a grid that holds all the values, or zero if they show none."""
    levels = np.unique(values[~np.isnan(values)])
    steps = np.diff(levels)
    steps = steps[steps > 1e-9 * np.ptp(levels)]
    if len(steps) < 2:
        # Two levels may be neighbours on a grid, or far apart on a fine one.
        decimals = (10.0**-digits for digits in range(2, 7) if len(steps))
        return next(
            (step for step in decimals if step < 1.5 * steps[0] and _are_multiples(levels, step)),
            0.0,
        )
    if not _are_multiples(steps, steps.min()):
        return 0.0
    return float(f"{steps.sum() / np.rint(steps / steps.min()).sum():.12g}")


def is_coarse(values: Floats, resolution: float) -> bool:
    """Whether the values are multiples of a step so large that their forecasts should be too."""
    seen = values[~np.isnan(values)]
    if not resolution or not _are_multiples(seen, resolution):
        return False
    return bool(np.mean(np.abs(np.diff(seen)) < resolution / 2) >= COARSE_TIES)


def rounded(paths: Floats, resolution: float, rng: np.random.Generator) -> Floats:
    """Each value at one of the two multiples of the step around it, so that its mean is kept.

    The filter follows the mean of the rounded values, which rounding to the nearest would move.
    """
    steps = 1 / resolution
    # Dividing by a whole number gives the very floats that decimals are read as.
    steps = round(steps) if abs(steps - round(steps)) < 1e-5 * steps else steps
    multiples = np.floor(paths * steps + rng.random(paths.shape)) / steps
    return np.asarray(np.where(paths < 1, np.minimum(multiples, 1), 1))


def _are_multiples(values: Floats, step: float) -> bool:
    return bool(np.abs(values / step - np.rint(values / step)).max() < _GRID_TOLERANCE)
