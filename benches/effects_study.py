"""Simulations of known effects: how often the intervals hold them, and how wide they are.

    python benches/effects_study.py effects|impact [--runs N]

The width is a ratio to that of generalised least squares with the true regressors and the true
covariance of the errors.
"""

import argparse
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import betacast as bc

NOISE = 0.1
WINDOW = 28


class Kind(NamedTuple):
    """A daily series whose errors are an autoregression, a random walk and binomial noise."""

    length: int
    persistence: float = 0.0
    walk: float = 0.0
    trials: int | None = None


KINDS = {
    "independent, 60 days": Kind(60),
    "independent, 365 days": Kind(365),
    "autoregression": Kind(365, persistence=0.7),
    "random walk": Kind(365, walk=0.03),
    "30 trials a day": Kind(365, trials=30),
}


def covariance(kind, count):
    times = np.arange(count)
    own = NOISE**2 * kind.persistence ** np.abs(times - times[:, None])
    return own + kind.walk**2 * np.minimum.outer(times + 1, times + 1)


def simulated(kind, signal, rng):
    """The data's keywords, its latent values, and the covariance of its logits."""
    days, errors = pd.date_range("2022-01-01", periods=len(signal)), covariance(kind, len(signal))
    weekend = days.day_of_week > 4
    latent = signal + 0.3 * weekend - 1 + np.linalg.cholesky(errors) @ rng.normal(size=len(days))
    rates, given = expit(latent), {"y": pd.Series(expit(latent), days)}
    if kind.trials:
        given = {"y": pd.Series(rng.binomial(kind.trials, rates), days), "trials": kind.trials}
        errors = errors + np.diag(1 / (kind.trials * rates * (1 - rates)))
    return given, latent, errors, np.column_stack([np.ones(len(days)), weekend])


def scored(row, truth, sd):
    """Whether each interval of a row holds the truth, and the wider one's relative width."""
    holds = [row[f"lo_{level}"] <= truth <= row[f"hi_{level}"] for level in (80, 95)]
    return *holds, (row["hi_95"] - row["lo_95"]) / (2 * 1.96 * sd)


def effects(kind, seed):
    """A promotion that works, one that does not, a price, and the first one's contrast."""
    rng, count = np.random.default_rng(seed), kind.length
    # Promotions run for three days at a time.
    flags = np.repeat(rng.random((count, 2)) < 0.2, 3, axis=0)[: count + 1]
    x = np.column_stack([flags, rng.normal(size=count + 1)])
    sizes = np.array([0.2, 0, -0.05])
    given, latent, errors, base = simulated(kind, x @ sizes, rng)
    exog = pd.DataFrame(x, given["y"].index, ["true", "zero", "number"])
    fit = bc.Auto().fit(**given | {"y": given["y"][:count]}, exog=exog, seed=seed, threads=1)
    design, table, rows = np.hstack([x, base])[:count], fit.effects(), {}
    sds = np.sqrt(
        np.linalg.pinv(design.T @ np.linalg.solve(errors[:count, :count], design)).diagonal()
    )

    def add(name, row, before, at):
        after = expit(before + sizes[at])
        rows[name] = scored(
            row, np.mean(after - expit(before)), sds[at] * np.mean(after * (1 - after))
        )

    for at, name in enumerate(exog):
        on = x[:count, at] == 1
        add(name, table.loc[name], latent[:count][on] - sizes[at] if at < 2 else latent[:count], at)
    contrast = fit.contrast(1, exog=exog.assign(true=1), baseline=exog.assign(true=0))
    add("contrast", contrast.to_frame().iloc[0], latent[-1] - sizes[0] * x[-1, 0], 0)
    return rows


def impact(kind, seed):
    """The average effect with no control, with a good one among twenty, and with twenty useless."""
    rng, count, rows = np.random.default_rng(seed), kind.length + WINDOW, {}
    walks = rng.normal(0, 0.04, (count, 20)).cumsum(axis=0) + rng.normal(0, 0.1, (count, 20))
    for name, loading in (("none", 0), ("one good", 1), ("useless", 0)):
        given, _, errors, design = simulated(kind, loading * walks[:, 0], rng)
        y, past, after = given["y"], slice(kind.length), slice(kind.length, None)
        untreated = y[after] / (kind.trials or 1)
        if not kind.trials:
            y = y.where(y.index < y.index[kind.length], expit(logit(y) + 0.2 * (seed % 2)))
        controls = None if name == "none" else pd.DataFrame(expit(walks - 1), y.index)
        result = bc.impact(
            **given | {"y": y}, start=y.index[kind.length], controls=controls, seed=seed
        )
        design = np.column_stack([design, walks[:, :loading]])
        gains = np.linalg.solve(errors[past, past], errors[past, after].mean(axis=1))
        unknown = design[after].mean(axis=0) - gains @ design[past]
        precision = design[past].T @ np.linalg.solve(errors[past, past], design[past])
        variance = errors[after, after].mean() - gains @ errors[past, after].mean(axis=1)
        variance += unknown @ np.linalg.solve(precision, unknown)
        slope = np.mean(untreated * (1 - untreated)) / (1 - 1 / (kind.trials or np.inf))
        truth = np.mean(y[after] / (kind.trials or 1) - untreated)
        rows[name] = scored(result.summary().loc["average"], truth, slope * np.sqrt(variance))
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=["effects", "impact"])
    parser.add_argument("--runs", type=int, default=100)
    options = parser.parse_args()
    job = {"effects": effects, "impact": impact}[options.job]
    rows = [
        (label, name, *scores)
        for rank, (label, kind) in enumerate(KINDS.items())
        for run in range(options.runs)
        for name, scores in job(kind, rank * options.runs + run).items()
    ]
    table = pd.DataFrame(rows, columns=["errors", "case", "holds 80", "holds 95", "width"])
    for keys in (["errors", "case"], "errors", "case"):
        print(table.groupby(keys, sort=False).mean(numeric_only=True).round(2), end="\n\n")


if __name__ == "__main__":
    main()
