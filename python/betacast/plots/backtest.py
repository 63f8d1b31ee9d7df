"""The figures of a backtest."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from betacast.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAIVE_COLOUR = "#888888"
_FEWEST_PITS = 10
_MARKERS = "osD^vPX"


def plot_backtest(
    table: pd.DataFrame,
    details: pd.DataFrame,
    data: pd.Series | pd.DataFrame,
    levels: Sequence[float],
) -> "Figure":
    """Four panels: the forecasts, CRPS, coverage and the PIT."""
    figure, (first, crps, coverage, pit) = canvas.grid(4, columns=2, size=(5.4, 3.3))
    if isinstance(data, pd.DataFrame):
        _ratios(first, details)
    else:
        _forecasts(first, details, data)

    crps.plot(table["crps"], "o-", color=canvas.MODEL_COLOUR, label="model")
    crps.plot(table["naive_crps"], "s--", color=_NAIVE_COLOUR, label="naive")
    crps.set_ylim(0, 1.1 * table[["crps", "naive_crps"]].to_numpy().max())
    crps.set_title("CRPS (lower is better)", loc="left")

    for level in levels:
        shares = 100 * table[f"coverage_{level:g}"]
        (line,) = coverage.plot(shares, "o-", label=f"{level:g}% interval")
        coverage.axhline(level, color=line.get_color(), linestyle=":", linewidth=1)
    coverage.set_ylim(-4, 104)
    coverage.set_title("Coverage, percent (dotted: nominal)", loc="left")
    for panel in (crps, coverage):
        panel.set_xlabel("horizon")
        panel.set_xlim(table.index[0] - 0.5, table.index[-1] + 0.5)
        panel.locator_params(axis="x", integer=True, min_n_ticks=1)
        panel.legend(frameon=False, fontsize="small")

    nearest = table.index[0]
    values, where = details.loc[details["horizon"] == nearest, "pit"], f"at horizon {nearest}"
    if len(values) < _FEWEST_PITS and len(table) > 1:
        values, where = details["pit"], "at all horizons"
    bins = int(np.clip(len(values) // 5, 4, 10))
    edges = np.linspace(0, 1, bins + 1).tolist()
    pit.hist(values, edges, density=True, color=canvas.MODEL_COLOUR, alpha=0.5, rwidth=0.95)
    pit.axhline(1, color=canvas.DATA_COLOUR, linestyle=":", linewidth=1)
    pit.set_title(f"PIT {where} (flat if calibrated)", loc="left")
    return figure


def _forecasts(ax: "Axes", details: pd.DataFrame, data: pd.Series) -> None:
    first = int(data.index.searchsorted(details["origin"].iloc[0]))
    start = max(first - max((len(data) - first) // 2, 5), 0)
    canvas.draw_data(ax, data.index[start:], data.to_numpy()[start:], joined=True)
    for number, (_, rows) in enumerate(details.groupby("origin")):
        # Gaps have no rows, and the line must not run across them.
        at = data.index.get_indexer(pd.Index(rows["time"]))
        medians = np.full(np.ptp(at) + 1, np.nan)
        medians[at - at.min()] = rows["median"]
        ax.plot(
            canvas.times(data.index[at.min() : at.max() + 1]),
            medians,
            ".-",
            color=canvas.MODEL_COLOUR,
            alpha=0.6,
            linewidth=1,
            markersize=3,
            label=None if number else "median from each origin",
        )
    canvas.label_times(ax, data.index)
    ax.legend(frameon=False, fontsize="small")
    ax.set_title(canvas.literal("Forecasts" if data.name is None else data.name), loc="left")


def _ratios(ax: "Axes", details: pd.DataFrame) -> None:
    totals = details.groupby("series", sort=False)[["crps", "naive_crps"]].sum()
    ratios = (totals["crps"] / totals["naive_crps"]).sort_values()
    ax.plot(ratios.to_numpy(), range(len(ratios)), "o", color=canvas.MODEL_COLOUR)
    ax.axvline(1, color=_NAIVE_COLOUR, linestyle=":", linewidth=1)
    named = range(0, len(ratios), -(-len(ratios) // 16))
    ax.set_yticks(named, [canvas.literal(ratios.index[row]) for row in named], fontsize="x-small")
    ax.set_ylim(len(ratios) - 0.5, -0.5)
    ax.set_title("CRPS over the naive one, by series", loc="left")


def plot_race(
    table: pd.DataFrame, details: Mapping[Hashable, pd.DataFrame], levels: Sequence[float]
) -> "Figure":
    """Four panels of all the models: CRPS overall, by horizon and by origin, and coverage."""
    figure, (overall, by_horizon, by_origin, coverage) = canvas.grid(4, columns=2, size=(5.4, 3.3))
    level = max(levels)
    for rank, (label, rows) in enumerate(details.items()):
        style: dict[str, Any] = {"color": f"C{rank}", "marker": _MARKERS[rank % len(_MARKERS)]}
        crps, error = table[["crps", "crps_se"]].iloc[rank]
        overall.errorbar(crps, rank, xerr=2 * error if np.isfinite(error) else None, **style)
        style |= {"markersize": 4, "linewidth": 1.2}
        by_horizon.plot(
            rows.groupby("horizon")["crps"].mean(), label=canvas.literal(label), **style
        )
        means = rows.groupby("origin")["crps"].mean()
        by_origin.plot(canvas.times(means.index), means.to_numpy(), **style)
        is_covered = rows["actual"].between(rows[f"lo_{level:g}"], rows[f"hi_{level:g}"])
        coverage.plot(100 * is_covered.groupby(rows["horizon"]).mean(), **style)
    overall.axvline(table["crps"].iloc[0], color=_NAIVE_COLOUR, linestyle=":", linewidth=1)
    overall.set_yticks(range(len(table)), [canvas.literal(label) for label in details])
    overall.set_ylim(len(table) - 0.5, -0.5)
    overall.locator_params(axis="x", nbins=5)
    overall.set_title("CRPS, with two standard errors of the gap to the best", loc="left")
    canvas.label_times(by_origin, means.index)
    coverage.axhline(level, color=_NAIVE_COLOUR, linestyle=":", linewidth=1)
    coverage.set_ylim(-4, 104)
    coverage.set_title(f"Coverage of the {level:g}% interval, percent", loc="left")
    for panel, along in ((by_horizon, "horizon"), (by_origin, "origin")):
        panel.set_ylim(bottom=0)
        panel.set_title(f"CRPS by {along} (lower is better)", loc="left")
    for panel in (by_horizon, coverage):
        panel.set_xlabel("horizon")
        panel.locator_params(axis="x", integer=True, min_n_ticks=1)
    canvas.legend_above(figure, [by_horizon])
    return figure
