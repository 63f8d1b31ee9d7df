"""A series with the chance of each regime."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.plots import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_regimes(values: NDArray[np.float64], name: Hashable, chances: pd.DataFrame) -> "Figure":
    """The data, and below it a panel for each regime. The first of two says nothing more."""
    shown = chances.iloc[:, 1:] if chances.shape[1] == 2 else chances
    figure, panels = canvas.grid(1 + shown.shape[1], size=(9, 2.1), share_x=True)
    canvas.draw_data(panels[0], chances.index, values, joined=True)
    panels[0].set_title("data" if name is None else canvas.literal(name), loc="left")
    for panel, (regime, chance) in zip(panels[1:], shown.items(), strict=True):
        times = canvas.times(chances.index)
        panel.fill_between(times, chance.to_numpy(), color=canvas.MODEL_COLOUR, linewidth=0)
        panel.set_ylim(0, 1)
        panel.set_title(f"probability of regime {regime}", loc="left")
    canvas.label_times(panels[-1], chances.index)
    return figure
