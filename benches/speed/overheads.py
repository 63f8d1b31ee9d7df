"""What surrounds the samplers: importing, Python's share of a small fit, and a second core."""

import statistics
import subprocess
import sys
import time
import warnings

import pandas as pd

import betacast as bc
from betacast.data import prepare
from harness import markdown, series


def median_seconds(work, clock, repeats):
    def once():
        start = clock()
        work()
        return clock() - start

    work()
    return statistics.median(once() for _ in range(repeats))


def import_seconds(module):
    command = [sys.executable, "-c", f"import {module}"]
    return median_seconds(lambda: subprocess.run(command, check=True), time.perf_counter, 7)


def lines(shared):
    warnings.simplefilter("ignore", bc.ConvergenceWarning)
    yield f"`import betacast` takes {import_seconds('betacast'):.2f} s"
    yield f"and `import pandas` {import_seconds('pandas'):.2f} s, interpreter included.\n"

    chile = series(shared, "chile_unemployment_yearly").loc[:2010]
    model = bc.BetaProcess(6)
    fit = model.fit(chile, seed=1)
    steps = {
        "`fit` in all": lambda: model.fit(chile, seed=1),
        "of which validation": lambda: prepare(chile, model._requirements()),
        "of which the summary": lambda: bc.results.draws.summarise(fit.draws._scalars()),
        "`forecast(8).to_frame()`": lambda: fit.forecast(8).to_frame(),
    }
    table = [
        (name, f"{1e3 * median_seconds(step, time.process_time, 9):.1f}")
        for name, step in steps.items()
    ]
    yield markdown(pd.DataFrame(table, columns=["BetaProcess(6) on Chile", "CPU ms"])) + "\n"

    industries = bc.datasets.load("us_industry_unemployment").iloc[:, :3]
    fits = {
        "BetaProcess(6), Chile, 10,000 draws": lambda n: model.fit(
            chile, draws=10_000, seed=1, threads=n
        ),
        "DynamicBeta(), 3 industries, 250 draws": lambda n: bc.DynamicBeta().fit(
            industries, draws=250, warmup=150, thin=1, seed=1, threads=n, progress=False
        ),
    }
    table = []
    for name, run in fits.items():
        one, two = (
            median_seconds(lambda n=n, run=run: run(n), time.perf_counter, 3) for n in (1, 2)
        )
        table.append((name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"))
    yield markdown(pd.DataFrame(table, columns=["Four chains", "One thread, s", "Two, s", "Gain"]))
