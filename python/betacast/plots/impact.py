"""The three panels of an intervention's impact."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util.bands import band_columns
from betacast.plots import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_impact(
    index: pd.Index,
    values: NDArray[np.float64],
    paths: Mapping[str, tuple[pd.Index, NDArray[np.float64]]],
    name: Hashable,
    levels: Sequence[float],
) -> "Figure":
    """A titled panel for each set of paths. The first has the data, and the others a zero line."""
    figure, panels = canvas.grid(len(paths), size=(9, 2.4), share_x=True)
    start = canvas.times(next(iter(paths.values()))[0][:1])[0]
    for panel, (title, (times, samples)) in zip(panels, paths.items(), strict=True):
        canvas.draw_bands(panel, times, band_columns(samples, levels), levels)
        panel.axvline(start, color=canvas.ACCENT_COLOUR, linewidth=1, linestyle="--", label="start")
        if panel is panels[0]:
            canvas.draw_data(panel, index, values, joined=True)
            title = title if name is None else f"{name}: {title}"
        else:
            panel.axhline(0, color=canvas.DATA_COLOUR, linewidth=0.6)
        panel.set_title(canvas.literal(title), loc="left")
    canvas.legend_above(figure, panels)
    return figure
