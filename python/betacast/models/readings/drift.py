"""Leans that wander: a random walk for each source, around its mean lean."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.inference.problem import Floats
from betacast.models.readings.mixed_model import Layout, MixedModel, Variances

# The prior of the walks' variance is log-normal, at these steps of half a standard deviation.
_GRID = np.arange(-6, 6) / 2
_PRIOR_SD = 2.0
# By the prior's median, a lean moves over the whole span by this share of the leans' variance.
_USUAL_SHARE = 0.1


class Drift(NamedTuple):
    """How far the leans stray from their means."""

    offsets: Floats
    """At each row."""
    latest: Floats
    """Of each source, at its last row."""
    uncertainty: Floats
    """The variance of each source's offset at the time of the last row of all."""
    step: float
    """The variance that one more time adds."""


def drift_of(
    periods: NDArray[np.int64],
    sources: NDArray[np.int64],
    residuals: Floats,
    weights: Floats,
    lean_variance: float,
) -> Drift:
    """Smooth each source's residuals, with the likeliest variance of the walks' steps."""
    span, count = int(periods.max()) + 1, int(sources.max()) + 1
    # The sources' walks are laid end to end, with a step between them that ties nothing.
    cells, ranks = np.unique(sources * span + periods, return_inverse=True)
    is_break, untied = np.diff(cells // span) > 0, 1e4 * (lean_variance + 1 / np.median(weights))

    def model_with(step: float) -> MixedModel:
        layout = Layout(ranks, np.where(is_break, untied / step, np.diff(cells)), 0 * sources, 1)
        tiny = 1e-9 * lean_variance
        return MixedModel(layout, residuals, weights, Variances(step, tiny, tiny))

    steps = _USUAL_SHARE * lean_variance / span * np.exp(_PRIOR_SD * _GRID)
    step = float(steps[np.argmin([model_with(each).deviance for each in steps] + _GRID**2)])
    walks = model_with(step).level[ranks]
    totals = np.bincount(sources, weights).clip(1e-300)
    offsets = walks - (np.bincount(sources, weights * walks) / totals)[sources]
    rows = pd.DataFrame({"period": periods, "offset": offsets}).groupby(sources)
    first, last = (each.reindex(range(count), fill_value=0) for each in (rows.first(), rows.last()))
    spans, ages = (
        (last["period"] - first["period"]).to_numpy(),
        span - 1 - last["period"].to_numpy(),
    )
    # That is a Kalman filter's steady variance or, if less, that of a walk's end about its mean.
    steady = np.minimum(np.sqrt(step * spans / totals), step * spans / 3)
    return Drift(offsets, last["offset"].to_numpy(), steady + step * ages, step)
