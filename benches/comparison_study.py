"""How often `compare` ranks a wrong model above the true one, and what it costs.

Series are simulated from each family in turn, and all the families are compared on each.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd

import betacast as bc
from harness import markdown, say

TRUTHS = {
    "BetaARMA": (bc.BetaARMA(1, 0), {"intercept": -0.2, "ar": [0.7], "precision": 300}),
    "BetaAR": (bc.BetaAR(2), {"alpha": (0.08, 0.3, 0.4), "precision": 100}),
    "BetaProcess": (bc.BetaProcess(2), {"a": 10, "b": 20, "lam": 30}),
    "LatentBetaAR": (
        bc.LatentBetaAR(1),
        {"beta": [-0.1, 0.9], "noise_precision": 50, "precision": 150, "initial": [-1]},
    ),
    "DynamicBeta": (
        bc.DynamicBeta(1, period=1),
        {"initial_level": -1, "sd_level": 0.08, "precision": 150},
    ),
    "SwitchingBeta": (
        bc.SwitchingBeta(),
        {
            "intercept": [-0.7, -0.3],
            "ar": [0.5],
            "precision": [600, 150],
            "transition": [[0.93, 0.07], [0.1, 0.9]],
        },
    ),
}
QUARTETS = {
    "BetaARMA, BetaProcess, LatentBetaAR, DynamicBeta": [
        bc.BetaARMA(1, 0),
        bc.BetaProcess(3),
        bc.LatentBetaAR(1),
        bc.DynamicBeta(1, period=1),
    ],
    "BetaARMA, DynamicBeta, RobustDLM, SwitchingBeta(1)": [
        bc.BetaARMA(1, 0),
        bc.DynamicBeta(1, period=1),
        bc.RobustDLM(),
        bc.SwitchingBeta(1),
    ],
    "BetaARMA of four orders": [bc.BetaARMA(ar, ma) for ar in (1, 2) for ma in (0, 1)],
    "LogitAR of four orders": [bc.LogitAR(order) for order in (1, 2, 3, 4)],
}
RUN = {"draws": 400, "chains": 2, "thin": 1, "threads": 1, "progress": False}


def leads(name, seed, length):
    """Each rival's lead over the true model in standard errors, and whether LPML prefers one."""
    model, truth = TRUTHS[name]
    y = model.simulate(length, seed=seed, **truth)
    table = bc.compare({key: each for key, (each, _) in TRUTHS.items()}, y, seed=seed, **RUN)
    gaps = table.pointwise.drop(columns=name).sub(table.pointwise[name], axis=0)
    return gaps.sum() / gaps.std() / np.sqrt(len(gaps)), table["lpml"].idxmax() != name


def choices(seeds, length):
    rows = []
    for name in TRUTHS:
        scores, by_lpml = zip(*(leads(name, seed, length) for seed in range(seeds)), strict=True)
        scores = pd.DataFrame(scores)
        rows.append(
            {
                "True model": name,
                "Rivals 2 se ahead": f"{(scores > 2).to_numpy().sum()} of {scores.size}",
                "Rivals 2 se behind": (scores < -2).to_numpy().sum(),
                "First by elpd": f"{(scores < 0).all(axis=1).sum()} of {seeds}",
                "First by LPML": seeds - sum(by_lpml),
            }
        )
        say(rows[-1])
    return pd.DataFrame(rows)


def costs():
    model, truth = TRUTHS["BetaARMA"]
    y, rows = model.simulate(300, seed=0, **truth), []
    for label, models in QUARTETS.items():
        start = time.process_time()
        for each in models:
            each.fit(y, seed=1, threads=1, progress=False)
        middle = time.process_time()
        bc.compare(models, y, seed=1, threads=1, progress=False)
        fits, whole = middle - start, time.process_time() - middle
        rows.append((label, f"{fits:.2f}", f"{whole:.2f}", f"{whole / fits:.1f}"))
    return pd.DataFrame(rows, columns=["Models", "Fits, CPU s", "compare, CPU s", "Ratio"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--length", type=int, default=150)
    options = parser.parse_args()
    warnings.simplefilter("ignore", bc.ConvergenceWarning)
    print(markdown(costs()), end="\n\n", flush=True)
    print(markdown(choices(options.seeds, options.length)))


if __name__ == "__main__":
    main()
