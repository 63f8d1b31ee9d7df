"""The CPU time and memory of a forecast from many polls: python benches/polls.py."""

import time
import tracemalloc

import numpy as np
import pandas as pd
from scipy import special

import betacast as bc

DAYS, SOURCES = 1461, 100


def forecast_from(rows: int) -> None:
    rng = np.random.default_rng(1)
    days, sources = rng.integers(DAYS, size=rows), rng.integers(SOURCES, size=rows)
    logits = rng.normal(0, 0.01, DAYS).cumsum()[days] + rng.normal(0, 0.1, SOURCES)[sources]
    sizes = rng.integers(400, 3000, rows)
    dates = pd.Timestamp("2020") + pd.to_timedelta(days, "D")
    y = pd.Series(rng.binomial(sizes, special.expit(logits)) / sizes, dates)
    bc.forecast(y, 28, freq="D", sample_size=sizes, source=sources, seed=1)


if __name__ == "__main__":
    forecast_from(1000)
    print(f"Polls from {SOURCES} sources over {DAYS:,} days")
    for rows in (15_000, 60_000, 240_000):
        start = time.process_time()
        forecast_from(rows)
        seconds = time.process_time() - start
        tracemalloc.start()
        forecast_from(rows)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{rows:>8,} rows: {seconds:5.1f} CPU s, {megabytes:4.0f} MB of arrays", flush=True)
