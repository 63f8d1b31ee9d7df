"""Joint forecasts and the daily check: their time and memory, and how often alarms are right.

    python benches/panels.py [speed] [growth] [alarms]

Everything is simulated, and runs on one thread. Needs a Unix, and prints Markdown.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy import special, stats

import betacast as bc
from harness import markdown

HORIZON = 12
RUN = {"seed": 1, "threads": 1, "progress": False}


def shops(count, times, trials=None):
    """Monthly series that share a season and a random walk, and the keywords of their fit."""
    rng = np.random.default_rng(1)
    shared = 0.3 * np.sin(np.arange(times) * np.pi / 6) + rng.normal(0, 0.05, times).cumsum()
    own = rng.normal(0, 0.02, (times, count)).cumsum(axis=0) + rng.normal(0, 0.03, (times, count))
    rates = special.expit(rng.normal(-2, 0.3, count) + shared[:, None] + own)
    values = rates if trials is None else rng.binomial(trials, rates)
    index = pd.date_range("2000-01-01", periods=times, freq="MS")
    return pd.DataFrame(values, index), {"trials": trials, **RUN}


def cpu_seconds(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def speed():
    """A joint forecast with a total, against the columns one by one."""
    for count, times, trials in [(4, 120, None), (4, 120, 500), (30, 120, None), (30, 120, 500)]:
        y, keywords = shops(count, times, trials)

        def apart(y=y, keywords=keywords):
            return [bc.Auto().fit(y[name], **keywords).forecast(HORIZON) for name in y]

        def jointly(y=y, keywords=keywords):
            return bc.Auto(totals=True).fit(y, **keywords).forecast(HORIZON)

        runs = [[cpu_seconds(work)[0] for work in (apart, jointly)] for _ in range(2)]
        alone, joint = np.min(runs, axis=0)
        yield {
            "Series": f"{count} of {'counts' if trials else 'rates'}",
            "One by one (s)": f"{alone:.2f}",
            "Jointly (s)": f"{joint:.2f}",
            "Ratio": f"{joint / alone:.2f}",
        }


def at_size(count):
    y, keywords = shops(count, 61, 500)
    bc.Auto(totals=True).fit(y.iloc[:-1, :3], **keywords).check(y.iloc[-1:, :3], trials=500)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    fitting, fit = cpu_seconds(lambda: bc.Auto(totals=True).fit(y[:-1], **keywords))
    forecasting, _ = cpu_seconds(lambda: fit.forecast(HORIZON))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    checking, _ = cpu_seconds(lambda: fit.check(y[-1:], trials=500))
    updating, _ = cpu_seconds(lambda: fit.update(y[-1:], **keywords))
    return {
        "Series": f"{count:,}",
        "Fit (s)": f"{fitting:.1f}",
        "Forecast (s)": f"{forecasting:.1f}",
        "Memory (MiB)": f"{peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f}",
        "Check a row (s)": f"{checking:.2f}",
        "Update (s)": f"{updating:.1f}",
    }


def growth():
    """Each size in a process of its own, so that its peak memory is its own."""
    for count in (100, 1000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool.submit(at_size, count).result()


def alarms(count=200, times=120):
    """Constant rates, against the binomial chart that knows them. Each series is fitted alone."""
    rng = np.random.default_rng(1)
    for trials, rate in [(200, 0.02), (50, 0.1), (1000, 0.01), (5000, 0.02)]:
        index, limits = pd.date_range("2024-01-01", periods=times), []
        for _ in range(count):
            y = pd.Series(rng.binomial(trials, rate, times), index)
            table = bc.Auto().fit(y, trials=trials, **RUN).check(0, trials=trials)
            limits.append(np.rint(trials * table[["lo", "hi"]].to_numpy()[0]))
        known = stats.binom.ppf([[0.005], [0.995]], trials, rate)
        row = {"Trials": f"{trials:,}", "Rate": rate}
        for title, truth in (("False alarms", rate), ("Tripled rate found", 3 * rate)):
            for who, (low, high) in (("", np.transpose(limits)), (", exact chart", known)):
                # Given the limits, the chance of an alarm is exact.
                law = stats.binom(trials, truth)
                row[title + who] = f"{np.mean(law.cdf(low - 1) + law.sf(high)):.1%}"
        yield row


if __name__ == "__main__":
    for part in (speed, growth, alarms):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(markdown(pd.DataFrame(part())), end="\n\n", flush=True)
