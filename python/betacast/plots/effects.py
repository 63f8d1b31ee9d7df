"""Effects with their intervals."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from betacast.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_effects(table: pd.DataFrame, levels: Sequence[float], ax: "Axes | None") -> "Axes":
    """A row for each effect: its median inside its intervals, beside the line of no effect."""
    ax, rows = canvas.single(ax, (9, min(1.2 + 0.28 * len(table), 60))), np.arange(len(table))
    for rank, level in enumerate(sorted(levels, reverse=True)):
        ax.hlines(
            rows,
            table[f"lo_{level:g}"],
            table[f"hi_{level:g}"],
            color=canvas.MODEL_COLOUR,
            alpha=0.3 + 0.5 * rank / len(levels),
            linewidth=7,
            label=f"{level:g}% interval",
        )
    ax.plot(table["median"], rows, "|", color=canvas.DATA_COLOUR, markersize=10, label="median")
    ax.axvline(0, color=canvas.DATA_COLOUR, linewidth=0.6)
    names = [": ".join(map(str, row)) if table.index.nlevels > 1 else row for row in table.index]
    ax.set_yticks(rows, [canvas.literal(name) for name in names])
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.set_xlabel("change in the rate")
    ax.legend(frameon=False, fontsize="small", ncols=3, loc="lower right", bbox_to_anchor=(1, 1))
    return ax
