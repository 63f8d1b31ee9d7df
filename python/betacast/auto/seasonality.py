"""Whether a series has a seasonal pattern, and of what period."""

import numpy as np
from numpy.typing import NDArray

from betacast.data import Observations

_LEVEL = 0.01
_LONGEST_SEARCHED = 60
_MOST_WAVES = 12


def seasonal_period(data: Observations) -> int:
    """The period of the dates if the values follow it; without dates, that of the values; or 1."""
    changes = _changes(data.values)
    if (period := data.calendar.period) is not None:
        return period if period > 1 and _ln_p_value(changes, period) < np.log(_LEVEL) else 1
    periods = range(2, min(_LONGEST_SEARCHED, len(changes) // 3) + 1)
    evidence = {period: _ln_p_value(changes, period) for period in periods}
    best = min(evidence, key=evidence.__getitem__, default=1)
    # A search meets quasi-cycles that a given period does not, so it asks for much more.
    return best if best > 1 and evidence[best] < 2 * np.log(_LEVEL / len(periods)) else 1


def _changes(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Changes on a variance-stabilising scale, with shocks cut down to size."""
    changes = np.diff(np.arcsin(np.sqrt(values)))
    if np.isnan(changes).all():
        return changes
    low, high = np.nanquantile(changes, [0.02, 0.98])
    return np.asarray(changes.clip(low, high))


def _ln_p_value(changes: NDArray[np.float64], period: int) -> float:
    """Of the F test that the changes have the same mean in every season."""
    from scipy.special import fdtrc

    times = np.flatnonzero(~np.isnan(changes))
    if len(times) < 2 * period - 1:
        return 0.0
    angles = np.outer(times, np.arange(1, min(period // 2, _MOST_WAVES) + 1)) * 2 * np.pi / period
    design = np.column_stack([np.ones(len(times)), np.cos(angles), np.sin(angles)])
    seen = changes[times]
    coefficients, _, rank, _ = np.linalg.lstsq(design, seen, rcond=1e-8)
    total, left = seen.var() * len(seen), np.square(seen - design @ coefficients).sum()
    if rank < 2 or rank >= len(seen) or total <= 1e-20 * np.square(seen).sum():
        return 0.0
    left = max(left, 1e-12 * total)
    spare = len(seen) - rank
    p_value = fdtrc(rank - 1, spare, max(total - left, 0) / (rank - 1) / (left / spare))
    if p_value > 1e-300:
        return float(np.log(p_value))
    # Past the range of floats, the leading term of the tail still ranks the periods.
    return float(min(spare / 2 * np.log(left / total), np.log(1e-300)))
