"""A series taken apart into its trend, seasons and anomalies."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from betacast.data.times.closures import closed
from betacast.plots import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# More cycles than this in one panel cannot be told apart.
_MOST_CYCLES = 15
_CYCLES_SHOWN = 4


def plot_components(
    components: pd.DataFrame, anomalies: pd.DataFrame, cycles: Mapping[str, float], name: Hashable
) -> "Figure":
    """The data over its trend, then each effect. `cycles` holds each season's length in times."""
    parts = [part for part in components.index.unique(0) if part != "rate"]
    figure, panels = canvas.grid(len(parts), size=(9, 2.6 if len(parts) > 1 else 4))
    index = components.xs("trend").index
    is_closed = closed(index, anomalies["value"].reindex(index).to_numpy(), index)
    for panel, part in zip(panels, parts, strict=True):
        bands, title = components.xs(part).copy(), part
        if part != "trend":
            bands[is_closed] = np.nan
        if len(bands) > _MOST_CYCLES * cycles.get(part, len(bands)):
            bands = bands.iloc[-round(_CYCLES_SHOWN * cycles[part]) :]
            title += f", the last {_CYCLES_SHOWN} cycles"
        canvas.draw_bands(panel, bands.index, pd.DataFrame(bands))
        if part == "trend" and name is not None:
            title = f"trend of {name}"
        panel.set_title(canvas.literal(title), loc="left")
    canvas.draw_data(panels[0], anomalies.index, anomalies["value"].to_numpy(), joined=False)
    if len(likely := anomalies[anomalies["probability"] > 0.5]):
        panels[0].scatter(
            canvas.times(likely.index),
            likely["value"],
            s=50,
            facecolors="none",
            edgecolors=canvas.ACCENT_COLOUR,
            label="anomaly",
        )
    canvas.legend_above(figure, panels)
    return figure
