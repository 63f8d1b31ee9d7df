"""The linear trend that `BetaAR(trend=True)` takes off before fitting."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from betacast._util.description import Description
from betacast.data import Observations
from betacast.errors import DataError
from betacast.wording import time_list


@dataclass(frozen=True, repr=False)
class LinearTrend(Description):
    """The line `intercept + step * t` on the unit scale, for t from 1."""

    intercept: float
    step: float
    start: float
    """What is taken off the first value. Each later one loses a `step` more."""

    def outside(self, data: Observations) -> NDArray[np.bool_]:
        """The times at which taking the trend off leaves the bounds."""
        level = data.values - (self.start + self.step * np.arange(len(data)))
        return (level <= 0) | (level >= 1)

    def check(self, data: Observations) -> None:
        """Refuse data that the trend cannot be taken off."""
        if (outside := self.outside(data)).any():
            raise DataError(
                f"taking off the linear trend pushes the series out of its bounds "
                f"(at {time_list(data.index[outside])}): use trend=False, or DynamicBeta"
            )


def fitted_trend(data: Observations) -> LinearTrend:
    """The series is levelled at the line's start, or at its end if that leaves the bounds."""
    intercept, slope = _least_squares(data)
    step = slope / len(data)
    at_start = LinearTrend(intercept, step, step)
    return LinearTrend(intercept, step, step - slope) if at_start.outside(data).any() else at_start


def _least_squares(data: Observations) -> tuple[float, float]:
    """The intercept and slope in t / T of the least-squares line with both ends in [0, 1]."""
    observed = ~np.isnan(data.values)
    share, y = (np.flatnonzero(observed) + 1) / len(data), data.values[observed]
    design = np.column_stack([1 - share, share])
    ends = np.linalg.lstsq(design, y, rcond=None)[0]
    if ends.min() < 0 or ends.max() > 1:
        from scipy.optimize import lsq_linear

        ends = lsq_linear(design, y, bounds=(0, 1), method="bvls", tol=1e-300).x
    return float(ends[0]), float(ends[1] - ends[0])
