"""The simulation study of Jara, Nieto-Barajas and Quintana (2013), section 3.

Series from their equation 8, of two lengths and five orders, are each fitted by three models of
orders 1 to 6 with the last ten values held out, and compared on six criteria.
"""

import argparse
import itertools
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import betacast as bc
from betacast.priors import Gamma, Normal, Uniform
from harness import markdown

HELD_OUT = 10
# The paper's 0.001 for its third model is a precision, as JAGS takes it.
VAGUE = Normal(0, 0.001**-0.5)
FAMILIES = {
    "BetaProcess": lambda q: bc.BetaProcess(
        q, a=Uniform(0, 1000), b=Uniform(0, 100), lam=Uniform(0, 1000)
    ),
    "LogitAR": lambda q: bc.LogitAR(
        q, beta=Normal(0, 10), initial=Normal(0, 10), noise_precision=Gamma(2.01, 1.01)
    ),
    "LatentBetaAR": lambda q: bc.LatentBetaAR(
        q, beta=VAGUE, initial=VAGUE, noise_precision=Gamma(50, 1), precision=Gamma(0.5, 10)
    ),
}
# Under these priors the data say little of LatentBetaAR's coefficients, so its proposals take
# longer than usual to learn. Too short a warm-up costs more, in longer runs, than it saves.
WARMUPS = {"LatentBetaAR": lambda q: 150 + 50 * q}
CRITERIA = ["LPML", "DIC", "MSE fitted", "MSE forecast", "Width fitted", "Width forecast"]


def simulate(length, order, rng):
    y = np.zeros(order + length)
    for t in range(order, len(y)):
        total = y[t - order : t].sum()
        y[t] = rng.beta(1 + total, 1 + order - total)
    return y[order:]


def scores(model, y, seed, run):
    """The criteria, all as losses, and whether the chains converged."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.ConvergenceWarning)
        fit = model.fit(y[:-HELD_OUT], chains=3, **run, seed=seed, threads=1, progress=False)
    criteria, summary = fit.criteria(elpd=False), fit.summary()
    row = {"LPML": -criteria["lpml"], "DIC": criteria["dic"]}
    parts = {
        "fitted": (fit.fitted(), y[:-HELD_OUT]),
        "forecast": (fit.forecast(HELD_OUT), y[-HELD_OUT:]),
    }
    for name, (predicted, actual) in parts.items():
        low, high = bc.results.forecast.quantiles(predicted.paths, [0.025, 0.975])
        row[f"MSE {name}"] = np.mean((predicted.paths.mean(axis=0) - actual) ** 2)
        row[f"Width {name}"] = np.mean(high - low)
    return row | {"r_hat": summary["r_hat"].max(), "ess": summary["ess_bulk"].min()}


def study_one(job):
    length, truth, repeat, run = job
    rng = np.random.default_rng([length, truth, repeat])
    y, rows = simulate(length, truth, rng), []
    for (family, make), order in itertools.product(FAMILIES.items(), range(1, 7)):
        start = time.process_time()
        warmup = {"warmup": WARMUPS[family](order)} if family in WARMUPS else {}
        found = scores(make(order), y, rng, warmup | run)
        where = {"n": length, "truth": truth, "repeat": repeat, "Model": family, "order": order}
        rows.append(where | found | {"seconds": time.process_time() - start})
    return rows


def winners(table, groups):
    return {name: table.loc[table.groupby(groups)[name].idxmin()] for name in CRITERIA}


def report(table):
    series = ["n", "truth", "repeat"]
    best = {
        k: v.groupby("n")["Model"].value_counts(normalize=True)
        for k, v in winners(table, series).items()
    }
    chosen = winners(table, [*series, "Model"])
    right = {
        k: (v["order"] == v["truth"]).groupby([v["n"], v["Model"]]).mean()
        for k, v in chosen.items()
    }
    rows = table.groupby(["n", "Model"]).size().index
    for title, shares in (("each model wins", best), ("each model picks the true order", right)):
        print(f"Percent of series in which {title}:\n")
        percent = (100 * pd.DataFrame(shares).reindex(rows).fillna(0)).round().astype(int)
        print(markdown(percent.reset_index()), end="\n\n")
    overall = table.groupby(["n", "Model"]).agg(
        **{
            "Mean MSE forecast": ("MSE forecast", lambda x: f"{x.mean():.4f}"),
            "R-hat at most 1.01": ("r_hat", lambda x: f"{(x <= 1.01).mean():.0%}"),
            "At most 1.05": ("r_hat", lambda x: f"{(x <= 1.05).mean():.1%}"),
            "Median ESS": ("ess", lambda x: f"{x.median():.0f}"),
            "CPU minutes": ("seconds", lambda x: f"{x.sum() / 60:.2f}"),
        }
    )
    print(markdown(overall.reset_index()))
    print(f"\n{len(table):,} fits in {table['seconds'].sum() / 60:.2f} CPU minutes.")
    print(f"R-hat is at most 1.01 in {(table['r_hat'] <= 1.01).mean():.1%} of them.")


def with_progress(studies, count):
    """The rows of `count` series, with a line on stderr after each twentieth."""
    rows = []
    for done, study in enumerate(studies, 1):
        rows += study
        if done % max(count // 20, 1) == 0:
            minutes = sum(row["seconds"] for row in rows) / 60
            converged = np.mean([row["r_hat"] <= 1.01 for row in rows])
            print(
                f"{done:,} of {count:,} series in {minutes:.1f} CPU minutes, heading for "
                f"{minutes * count / done:.1f}; R-hat at most 1.01 in {converged:.1%}",
                file=sys.stderr,
                flush=True,
            )
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=100, help="series per length and true order")
    parser.add_argument("--draws", type=int, default=500, help="kept in each of three chains")
    parser.add_argument("--warmup", type=int, help="by default, what suits each model")
    parser.add_argument("--thin", type=int, help="by default, doubled until the chains converge")
    parser.add_argument("--workers", type=int, help="processes; by default one per core")
    options = parser.parse_args()
    run = {key: getattr(options, key) for key in ("draws", "warmup", "thin")}
    run = {key: value for key, value in run.items() if value is not None}
    # Each repeat covers every length and order, so the time so far foretells the whole.
    cells = itertools.product(range(options.repeats), (30, 50), range(1, 6))
    jobs = [(length, truth, repeat, run) for repeat, length, truth in cells]
    with ProcessPoolExecutor(options.workers) as pool:
        report(pd.DataFrame(with_progress(pool.map(study_one, jobs), len(jobs))))


if __name__ == "__main__":
    main()
