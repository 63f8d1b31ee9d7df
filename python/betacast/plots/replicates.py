"""The data's features against those of replicates."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from betacast.plots import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_statistics(series: Mapping[Hashable, Mapping[str, NDArray[np.float64]]]) -> "Figure":
    """A panel for each feature, whose first value is the data's. Several series get a row each."""
    names = list(dict.fromkeys(name for features in series.values() for name in features))
    is_panel = len(series) > 1
    columns = len(names) if is_panel else (len(names) + 1) // 2
    figure, panels = canvas.grid(len(series) * len(names), columns=columns, size=(2.7, 2))
    for row, (label, features) in enumerate(series.items()):
        for panel, name in zip(panels[row * len(names) :], names, strict=False):
            panel.set_title(name if row == 0 else "", loc="left")
            panel.set_yticks([])
            panel.spines["left"].set_visible(False)
            if name not in features:
                continue
            data, others = features[name][0], features[name][1:]
            low, high = np.quantile(others, [0.005, 0.995])
            # Bins that span the data too stay visible however far away it is.
            edges = np.histogram_bin_edges([low, high, data], 36).tolist()
            panel.hist(others, edges, color=canvas.MODEL_COLOUR, alpha=0.6, label="replicates")
            panel.axvline(data, color=canvas.ACCENT_COLOUR, linewidth=2, label="data")
            panel.locator_params(axis="x", nbins=3)
        if is_panel:
            panels[row * len(names)].set_ylabel(canvas.literal(label))
    canvas.legend_above(figure, panels)
    return figure
