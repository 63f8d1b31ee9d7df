"""Information criteria against order or model."""

from collections.abc import Mapping
from textwrap import fill
from typing import TYPE_CHECKING

import pandas as pd

from betacast.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TITLES = {
    "elpd": "elpd (higher is better)",
    "lpml": "LPML (higher is better)",
    "dic": "DIC (lower is better)",
    "waic": "WAIC (lower is better)",
}


def plot_comparison(table: pd.DataFrame, families: Mapping[str, Mapping[int, int]]) -> "Figure":
    """A panel per criterion, as in figure 7 of Jara et al., with the best value ringed.

    `families` holds the row of each order of each kind of model. If it is empty, rows are listed.
    """
    criteria = [name for name in _TITLES if name in table]
    height = 3.4 if families else max(2.2, 1 + 0.45 * len(table))
    figure, panels = canvas.grid(len(criteria), columns=4, size=(3.3, height))
    for panel, name in zip(panels, criteria, strict=True):
        values = table[name].to_numpy()
        best = int(values.argmax() if name in ("elpd", "lpml") else values.argmin())
        if families:
            for family, orders in families.items():
                panel.plot(list(orders), values[list(orders.values())], marker="o", label=family)
                for order in (order for order, row in orders.items() if row == best):
                    _ring(panel, order, values[best])
            canvas.label_times(panel, pd.RangeIndex(0))
            panel.set_xlabel("order")
        else:
            labels = [fill(canvas.literal(label), 36) for label in table.index]
            panel.plot(values, range(len(table)), "o", color=canvas.MODEL_COLOUR)
            if name == "elpd" and "elpd_se" in table:
                reach = 2 * table["elpd_se"].to_numpy()
                panel.hlines(range(len(table)), values - reach, values + reach, canvas.MODEL_COLOUR)
            _ring(panel, values[best], best)
            panel.set_yticks(range(len(table)), labels if panel is panels[0] else [""] * len(table))
            panel.set_ylim(len(table) - 0.5, -0.5)
            panel.margins(x=0.1)
            panel.locator_params(axis="x", nbins=5)
            panel.grid(axis="y", alpha=0.3)
        panel.set_title(_TITLES[name], loc="left")
    if families:
        panels[0].legend(frameon=False, fontsize="small")
    return figure


def _ring(ax: "Axes", x: float, y: float) -> None:
    ax.plot(x, y, "o", markersize=13, fillstyle="none", color=canvas.ACCENT_COLOUR)
