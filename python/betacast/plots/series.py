"""Paths over time: fan charts and latent states."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util.bands import band_columns
from betacast.data.times.closures import closed
from betacast.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CHARTS = 60
_LAST_CHARTS = 15


def plot_fan(
    index: pd.Index,
    paths: NDArray[Any],
    data: pd.DataFrame,
    names: Sequence[Hashable],
    ax: "Axes | None",
    levels: Sequence[float],
    history: int | None,
    trials: NDArray[Any] | None = None,
) -> "Axes | Figure":
    """The bands of `(sample, time, series)` paths, after the data or, at its times, behind it.

    `trials` are those behind the data, if it is made of counts. Hours and weekdays that are never
    observed get no bands, unless there are no others to draw.
    """
    in_sample = len(data) > 0 and index[0] == data.index[0]
    if history is None:
        history = len(data) if in_sample else max(60, 8 * len(index))
    first = max(len(data) - history, 0)
    steps = slice(first if in_sample and history else 0, None)

    result: Axes | Figure
    drawn = list(range(len(names)))
    if len(names) > _MOST_CHARTS:
        # The last are kept because totals come last.
        drawn = drawn[: _MOST_CHARTS - _LAST_CHARTS] + drawn[-_LAST_CHARTS:]
    if len(names) == 1:
        result = canvas.single(ax)
        panels = [result]
    elif ax is None:
        figure, panels = canvas.small_multiples(len(drawn))
        if len(drawn) < len(names):
            note = f"{len(drawn)} of {len(names):,} series; choose others with forecast[[names]]"
            figure.supxlabel(note, fontsize="medium")
        result = figure
    else:
        raise ValueError("a panel needs one chart per series, so it cannot be drawn on one ax")

    observed = data.to_numpy()
    for column, panel in zip(drawn, panels, strict=True):
        name = names[column]
        bands = pd.DataFrame(band_columns(paths[:, steps, column], levels))
        if not (is_closed := closed(data.index, observed[:, column], index[steps])).all():
            bands[is_closed] = np.nan
        canvas.draw_bands(panel, index[steps], bands, levels)
        shown = data.index[first:], observed[first:, column]
        if trials is None and first < len(data):
            canvas.draw_data(panel, *shown, joined=not in_sample)
        elif trials is not None and first < len(data):
            counted = trials.reshape(observed.shape)[first:]
            canvas.draw_counts(panel, *shown, counted[:, column], counted.max(initial=1))
            if len(names) == 1 or panel.get_position().x0 <= panels[0].get_position().x0:
                panel.set_ylabel("proportion of trials")
        if name is not None:
            panel.set_title(canvas.literal(name), loc="left")
    if len(names) == 1:
        panels[0].legend(frameon=False, fontsize="small", ncols=2)
    else:
        ends = [end for panel in panels for end in panel.get_xlim()]
        for panel in panels:
            panel.set_xlim(min(ends), max(ends))
        canvas.legend_above(figure, panels)
    return result


def plot_paths(index: pd.Index, paths: Mapping[str, NDArray[Any]]) -> "Figure":
    """A titled panel of bands for each array of `(sample, time)` paths."""
    figure, panels = canvas.stack(len(paths))
    for panel, (title, values) in zip(panels, paths.items(), strict=True):
        canvas.draw_paths(panel, index, values)
        panel.set_title(canvas.literal(title), loc="left")
    canvas.legend_above(figure, panels)
    return figure
