"""The figures, axes and bands that all plots share."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util.bands import band_columns
from betacast._util.extras import require
from betacast.data.times.calendar import as_instants

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MODEL_COLOUR = "#1f6fb2"
DATA_COLOUR = "#222222"
ACCENT_COLOUR = "#c8432b"
FEW_TRIALS = 30


def grid(
    count: int, *, columns: int = 1, size: tuple[float, float] = (9, 4), share_x: bool = False
) -> tuple["Figure", list["Axes"]]:
    """A new figure of `count` panels, each of `size` inches."""
    pyplot = require("matplotlib.pyplot", extra="plot")
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure, cells = pyplot.subplots(
        rows,
        columns,
        figsize=(size[0] * columns, size[1] * rows),
        squeeze=False,
        sharex=share_x,
        layout="constrained",
    )
    panels = list(cells.flat)
    for spare in panels[count:]:
        spare.remove()
    for panel in panels[:count]:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels[:count]


def stack(count: int) -> tuple["Figure", list["Axes"]]:
    """A new figure of panels over time: one above the other, or in three columns if many."""
    return grid(count, size=(9, 2.4)) if count <= 5 else grid(count, columns=3, size=(4.6, 2.2))


def small_multiples(count: int) -> tuple["Figure", list["Axes"]]:
    """A new figure of like panels over the same times, which get smaller as they get more."""
    if count <= 3:
        return stack(count)
    columns = 2 if count <= 4 else 3 if count <= 15 else 4 if count <= 32 else 5
    return grid(count, columns=columns, size=(max(10 / columns, 3.3), 2.1))


def single(ax: "Axes | None", size: tuple[float, float] = (9, 4)) -> "Axes":
    """The given axes, or those of a new figure."""
    return grid(1, size=size)[1][0] if ax is None else ax


def legend_above(figure: "Figure", panels: Sequence["Axes"]) -> None:
    """One legend for all the panels, clear of their data."""
    entries = {
        label: handle
        for panel in panels
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    style: dict[str, Any] = {"frameon": False, "fontsize": "small", "ncols": 6}
    figure.legend(entries.values(), entries.keys(), loc="outside upper right", **style)


def literal(text: object) -> str:
    """A name that matplotlib will show as typed, not as mathematics."""
    return str(text).replace("$", r"\$")


def times(index: pd.Index) -> NDArray[Any]:
    """An index as values for a horizontal axis."""
    index = as_instants(index)
    if isinstance(index, pd.DatetimeIndex):
        index = index.tz_localize(None)
    return index.to_numpy()


def label_times(ax: "Axes", index: pd.Index) -> None:
    """Give the horizontal axis ticks that suit the index and do not collide."""
    from matplotlib import dates, ticker

    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        is_wide = ax.bbox.width > 5 * ax.figure.dpi
        locator: Any = dates.AutoDateLocator
        formatter: Any = dates.ConciseDateFormatter
        ax.xaxis.set_major_locator(locator(minticks=3, maxticks=9 if is_wide else 6))
        ax.xaxis.set_major_formatter(formatter(ax.xaxis.get_major_locator()))
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def draw_paths(ax: "Axes", index: pd.Index, paths: NDArray[Any]) -> None:
    """Draw the median of `(sample, time)` paths inside their central intervals."""
    levels = (80, 95)
    draw_bands(ax, index, band_columns(paths, levels), levels)


def draw_bands(
    ax: "Axes",
    index: pd.Index,
    bands: Mapping[str, Any] | pd.DataFrame,
    levels: Sequence[float] = (80, 95),
) -> None:
    """Draw a median inside its intervals, from columns named as `band_columns` names them."""
    x = times(index)
    widest_first = sorted(levels, reverse=True)
    for rank, level in enumerate(widest_first):
        low, high = bands[f"lo_{level:g}"], bands[f"hi_{level:g}"]
        style: dict[str, Any] = {
            "color": MODEL_COLOUR,
            "alpha": 0.15 + 0.3 * rank / len(widest_first),
            "label": f"{level:g}% interval",
        }
        if len(x) > 1:
            ax.fill_between(x, low, high, linewidth=0, **style)
        else:
            ax.vlines(x, low, high, linewidth=8, **style)
    marker = "o" if len(x) == 1 else None
    ax.plot(x, bands["median"], color=MODEL_COLOUR, linewidth=1.5, marker=marker, label="median")
    label_times(ax, index)


def draw_data(ax: "Axes", index: pd.Index, values: NDArray[np.float64], *, joined: bool) -> None:
    """Draw observations as points, or as a line on which points between gaps still show."""
    ax.plot(
        times(index),
        values,
        color=DATA_COLOUR,
        linewidth=1.1 if joined else 0,
        marker=".",
        markersize=2 if joined or len(values) > 150 else 5,
        label="data",
    )


def draw_counts(
    ax: "Axes",
    index: pd.Index,
    values: NDArray[np.float64],
    trials: NDArray[np.float64],
    most: float,
) -> None:
    """Draw proportions as points that grow with their trials up to `most`, hollow if few."""
    largest = 14 if len(values) > 150 else 30
    areas = largest * (0.1 + 0.9 * np.sqrt(trials / most))
    few = trials < FEW_TRIALS
    for chosen, fill, label in (
        (~few, DATA_COLOUR, "data, sized by trials"),
        (few, "none", f"fewer than {FEW_TRIALS} trials"),
    ):
        if (shown := chosen & ~np.isnan(values)).any():
            ax.scatter(
                times(index)[shown],
                values[shown],
                np.maximum(areas[shown], 7) if fill == "none" else areas[shown],
                facecolors=fill,
                edgecolors=DATA_COLOUR,
                linewidths=0.6 if fill == "none" else 0,
                zorder=3,
                label=label,
            )
