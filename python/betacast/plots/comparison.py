"""Information criteria against order or model."""

from collections.abc import Hashable, Mapping
from dataclasses import fields
from textwrap import fill
from typing import TYPE_CHECKING

import pandas as pd

from betacast.models.base import Model
from betacast.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TITLES = {
    "lpml": "LPML (higher is better)",
    "dic": "DIC (lower is better)",
    "waic": "WAIC (lower is better)",
}


def plot_comparison(table: pd.DataFrame, models: Mapping[Hashable, Model]) -> "Figure":
    """A panel per criterion, as in figure 7 of Jara et al., with the best value ringed."""
    criteria = [name for name in _TITLES if name in table]
    families = _families(table.index, models)
    height = 3.4 if families else max(2.2, 1 + 0.45 * len(table))
    figure, panels = canvas.grid(len(criteria), columns=3, size=(4, height))
    for panel, name in zip(panels, criteria, strict=True):
        values = table[name].to_numpy()
        best = int(values.argmax() if name == "lpml" else values.argmin())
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


def _families(labels: pd.Index, models: Mapping[Hashable, Model]) -> dict[str, dict[int, int]]:
    """The row of each order of each class; empty unless class and order tell the models apart."""
    families: dict[str, dict[int, int]] = {}
    settings: dict[str, list[object]] = {}
    for row, label in enumerate(labels):
        model = models.get(label)
        order = getattr(model, "order", None)
        if model is None or not isinstance(order, int):
            return {}
        name = type(model).__name__
        others = [getattr(model, field.name) for field in fields(model) if field.name != "order"]
        if settings.setdefault(name, others) != others or order in families.get(name, {}):
            return {}
        families.setdefault(name, {})[order] = row
    if len(families) == len(labels):
        return {}
    return {name: dict(sorted(orders.items())) for name, orders in sorted(families.items())}
