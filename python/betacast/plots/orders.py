"""The posterior of an autoregression's order."""

from typing import TYPE_CHECKING

import pandas as pd

from betacast.plots.canvas import MODEL_COLOUR, single

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 20


def plot_order(probabilities: pd.Series, ax: "Axes | None") -> "Axes":
    """Draw a bar for each order."""
    ax = single(ax, (6, 3.5))
    orders = probabilities.index.to_numpy()
    ax.bar(orders, probabilities.to_numpy(), color=MODEL_COLOUR)
    ax.set_xticks(orders[:: -(-len(orders) // _MOST_TICKS)])
    ax.set(xlabel="order", ylabel="posterior probability")
    return ax
