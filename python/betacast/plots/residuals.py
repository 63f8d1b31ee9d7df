"""Residual checks."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from betacast import _core
from betacast.plots import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_residuals(residuals: pd.Series, index: pd.Index) -> "Figure":
    """Residuals over time, their autocorrelation pooled over series, and a normal QQ plot."""
    figure, (over_time, correlation, quantile) = canvas.grid(3, columns=3, size=(4, 3.2))
    wide = residuals.unstack(0) if residuals.index.nlevels > 1 else residuals.to_frame()
    values = wide.reindex(index).to_numpy()
    count = len(residuals)
    reference: dict[str, Any] = {"color": canvas.DATA_COLOUR, "linewidth": 0.8}

    over_time.plot(canvas.times(index), values, ".", color=canvas.MODEL_COLOUR, markersize=4)
    over_time.axhline(0, 0, 1, **reference)
    canvas.label_times(over_time, index)
    over_time.set_title("quantile residuals", loc="left")

    centred = np.nan_to_num(values - np.nanmean(values))
    lags = np.arange(1, min(24, max(len(index) // 3, 1)) + 1)
    products = np.array([(centred[lag:] * centred[:-lag]).sum() for lag in lags])
    correlation.bar(lags, products / ((centred**2).sum() or 1), 0.5, color=canvas.MODEL_COLOUR)
    for sign in (-1, 1):
        correlation.axhline(sign * 1.96 / np.sqrt(count), 0, 1, linestyle=":", **reference)
    canvas.label_times(correlation, pd.Index(lags))
    correlation.set_xlabel("lag")
    correlation.set_title("autocorrelation", loc="left")

    expected = _core.normal_quantile((np.arange(count) + 0.5) / count)
    quantile.plot(expected, np.sort(residuals), ".", color=canvas.MODEL_COLOUR, markersize=4)
    quantile.axline((0, 0), (1, 1), **reference)
    quantile.set_xlabel("normal quantile")
    quantile.set_title("normal quantiles", loc="left")
    return figure
