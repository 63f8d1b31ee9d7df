"""Series that end on a jump unlike any before it."""

from collections.abc import Iterable, Iterator

import numpy as np

from betacast.data import Observations
from betacast.wording import place, quoted

_FEWEST_CHANGES = 20
_TIMES_THE_LARGEST = 3


def final_shocks(data: Observations, columns: Iterable[int]) -> Iterator[str]:
    """A warning for each such column, whose pool has no model that knows a jump from momentum."""
    for column in columns:
        name, values = data.names[column], data.by_series[:, column]
        rows = np.flatnonzero(~np.isnan(values))
        changes = np.abs(np.diff(values[rows])) / np.diff(rows)
        if len(changes) > _FEWEST_CHANGES and changes[-1] > _TIMES_THE_LARGEST * changes[:-1].max():
            series = f" in {quoted(name)}" if data.is_panel else ""
            yield (
                f"the last change{series}, at {place(data.index, int(rows[-1]))}, is over "
                f"{_TIMES_THE_LARGEST} times as large as any before it. The models take it for "
                "momentum, so the forecast may run far beyond it. If it is a one-off, set that "
                "value to NaN, or use the default pool"
            )
