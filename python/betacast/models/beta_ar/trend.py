"""The linear trend that `BetaAR(trend=True)` takes off before fitting."""

import numpy as np

from betacast.data import Observations
from betacast.data.wording import time_list
from betacast.errors import DataError


def fitted_line(data: Observations) -> tuple[float, float]:
    """The intercept and slope in t / T of the least-squares line with both ends in [0, 1]."""
    observed = ~np.isnan(data.values)
    share, y = (np.flatnonzero(observed) + 1) / len(data), data.values[observed]
    design = np.column_stack([1 - share, share])
    ends = np.linalg.lstsq(design, y, rcond=None)[0]
    if ends.min() < 0 or ends.max() > 1:
        from scipy.optimize import lsq_linear

        ends = lsq_linear(design, y, bounds=(0, 1), method="bvls", tol=1e-300).x
    return float(ends[0]), float(ends[1] - ends[0])


def removed_trend(data: Observations) -> tuple[float, float]:
    """What is taken off the first value, and how much more off each later one.

    The series is levelled at the line's start, or at its end if only that keeps it in bounds.
    """
    slope = fitted_line(data)[1]
    step = slope / len(data)
    for start in (step, step - slope):
        level = data.values - (start + step * np.arange(len(data)))
        outside = (level <= 0) | (level >= 1)
        if not outside.any():
            return start, step
    raise DataError(
        f"taking off the linear trend pushes the series out of its bounds "
        f"(at {time_list(data.index[outside])}): use trend=False, or DynamicBeta"
    )
