"""The measure of speed: the smallest bulk ESS of the static parameters per CPU second."""

import statistics
import time
import warnings
from dataclasses import dataclass

import pandas as pd

import betacast as bc


@dataclass(frozen=True)
class Row:
    """One line of the benchmark table. Speeds include warm-up."""

    case: str
    speed: float
    seconds: float
    r_hat: float
    peer: str = ""
    peer_speed: float | None = None


def series(shared, name):
    """A file of `shared/data`, with percent turned into proportions."""
    y = bc.read(shared / "data" / f"{name}.csv")
    return y / 100 if str(y.name).endswith("_pct") else y


def measure(case, model, y, *, repeats=3, peer="", peer_speed=None, **options):
    """Fit with several seeds, and report the median. The whole call of `fit` is timed."""
    runs = []
    for seed in range(1, repeats + 1):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bc.ConvergenceWarning)
            start = time.process_time()
            summary = model.fit(y, seed=seed, progress=False, **options).summary()
            seconds = time.process_time() - start
        runs.append((summary["ess_bulk"].min() / seconds, seconds, summary["r_hat"].max()))
    speeds, times, r_hats = zip(*runs, strict=True)
    return Row(
        case, statistics.median(speeds), statistics.median(times), max(r_hats), peer, peer_speed
    )


def markdown(table: pd.DataFrame) -> str:
    """A table of strings in Markdown."""
    lines = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
