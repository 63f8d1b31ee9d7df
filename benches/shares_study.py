"""Ways to forecast the parts of a whole, scored on real compositions by rolling origin.

    python benches/shares_study.py FOLDER [--origins N]

FOLDER holds `shares.csv`, with the columns id, date, part and y, and `index.csv`, with id and freq.
Each score is pooled over a series' origins and horizons, and divided by that of independent parts.
The table gives the geometric mean of those ratios over the series, so below 1 is better.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import betacast as bc
from betacast.data import Future
from betacast.joint.dependence import tied_paths
from betacast.shares import parts
from betacast.shares.reconciliation import reconciled

Floats = NDArray[np.float64]

PATHS = 1000
HORIZONS = {"Y": 5, "Q": 8, "M": 12, "W": 8, "D": 14, "H": 24}
STEPS = {"Y": "YS", "Q": "QS", "M": "MS", "W": "7D", "D": "D", "H": "h"}
BASELINE = "independent parts"


def cases(folder: Path, origins: int) -> Iterator[tuple[str, pd.DataFrame, Floats]]:
    """Each series' past and future at origins spread over the last 40% of it."""
    frequencies = pd.read_csv(folder / "index.csv", index_col="id")["freq"]
    for name, rows in pd.read_csv(folder / "shares.csv", parse_dates=["date"]).groupby("id"):
        horizon, step = HORIZONS[frequencies[str(name)]], STEPS[frequencies[str(name)]]
        y = rows.pivot(index="date", columns="part", values="y").asfreq(step)
        edges = np.linspace(0.6 * len(y), len(y) - horizon, origins + 1)
        for length in np.unique((edges[1:] + edges[:-1]) // 2).astype(int):
            yield str(name), y.iloc[:length], y.iloc[length : length + horizon].to_numpy()


def forecasts(past: pd.DataFrame, horizon: int) -> dict[str, Floats]:
    """Each method's paths `(sample, time, part)`, all from one fit."""
    fit = bc.Shares().fit(past, draws=PATHS // 4, seed=1)
    joint = fit._posterior
    future, moving = Future.after(joint.data, horizon, PATHS), parts.moving(joint.data)
    alone = np.stack([each.paths(future, at, PATHS) for at, each in enumerate(joint.series)], -1)
    tied, ratios = alone.copy(), alone.copy()
    of_parts, of_ratios = (joint.run.seed_for(each, 1) for each in ("parts", "log-ratios"))
    tied[..., moving] = tied_paths([joint.series[at] for at in moving], future, of_parts, PATHS)
    if joint.derived:
        rates = tied_paths(joint.derived, future, of_ratios, PATHS)
        ratios[..., moving] = joint.constraint.ratios.shares(rates)
    else:
        ratios = reconciled(tied, 1)
    return {
        BASELINE: alone,
        "independent, reconciled": reconciled(alone, 1),
        "tied": tied,
        "tied, divided by their sum": tied / tied.sum(axis=-1, keepdims=True).clip(1e-300),
        "tied, reconciled": reconciled(tied, 1),
        "tied log-ratios": ratios,
        "half of each of the last two": fit.forecast(horizon).paths,
    }


def scores(paths: Floats, actual: Floats) -> dict[str, float]:
    """CRPS, the energy score, and the variogram score of order 1/2 (Scheuerer and Hamill 2015)."""
    seen = ~np.isnan(actual).any(axis=1)
    paths, actual = paths[:, seen], actual[seen]
    ordered, levels = np.sort(paths, axis=0), (np.arange(len(paths)) + 0.5) / len(paths)
    errors = ordered - actual
    others = np.random.default_rng(1).permutation(paths)
    first, second = np.triu_indices(actual.shape[1], 1)

    def variogram(values: Floats) -> Floats:
        return np.sqrt(np.abs(values[..., first] - values[..., second]))

    low, high = np.quantile(paths, [0.025, 0.975], axis=0)
    return {
        "crps": 2 * np.mean(errors * ((errors > 0) - levels[:, None, None])),
        "energy": np.linalg.norm(paths - actual, axis=-1).mean()
        - np.linalg.norm(paths - others, axis=-1).mean() / 2,
        "variogram": np.square(variogram(paths).mean(axis=0) - variogram(actual)).mean(),
        "coverage_95": np.mean((low <= actual) & (actual <= high)),
    }


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--origins", type=int, default=4)
    options = parser.parse_args()
    warnings.simplefilter("ignore", bc.DataNotice)
    rows = [
        {"method": method, "series": name, **scores(paths, actual)}
        for name, past, actual in cases(options.folder, options.origins)
        if not np.isnan(actual).all()
        for method, paths in forecasts(past, len(actual)).items()
    ]
    pooled = pd.DataFrame(rows).groupby(["method", "series"], sort=False).mean()
    coverage = pooled.pop("coverage_95").groupby("method", sort=False).mean()
    ratios = pooled.div(pooled.xs(BASELINE), level="series")
    table = ratios.apply(np.log).groupby("method", sort=False).mean().apply(np.exp)
    wins = (ratios["energy"] < 1).groupby("method", sort=False).sum()
    print(table.assign(coverage_95=coverage, energy_wins=wins).round(3).to_string())


if __name__ == "__main__":
    main()
