"""Times of the day or the week at which a series is never observed, as when a place is closed."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.times.calendar import as_instants

_DAY = 86_400
_FEWEST_MISSES = 3
# How many slots may be expected to look closed through gaps that fall at random.
_FALSE_CLOSURES = 0.01


def closed(index: pd.Index, values: NDArray[np.float64], times: pd.Index) -> NDArray[np.bool_]:
    """Which `times` fall at an hour or on a weekday at which the `values` are always missing."""
    found, seen = np.zeros(len(times), bool), ~np.isnan(values)
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or seen.all() or seen.sum() < 2:
        return found
    span = slice(int(seen.argmax()), len(seen) - int(seen[::-1].argmax()))
    past, seen = _local_seconds(index[span]), seen[span]
    if np.median(np.diff(past)) > _DAY:
        return found
    asked = _local_seconds(times)
    for cycle in (_DAY, 7 * _DAY):
        slots, owners, counts = np.unique(past % cycle, return_inverse=True, return_counts=True)
        is_open = np.bincount(owners, seen) > 0
        by_chance = len(slots) * (1 - seen[is_open[owners]].mean()) ** counts
        is_closed = ~is_open & (counts >= _FEWEST_MISSES) & (by_chance < _FALSE_CLOSURES)
        found |= np.isin(asked % cycle, slots[is_closed])
    return found


def _local_seconds(index: pd.Index) -> NDArray[np.int64]:
    dates = pd.DatetimeIndex(as_instants(index))
    return np.asarray(dates.tz_localize(None).to_numpy().astype("M8[s]").view(np.int64))
