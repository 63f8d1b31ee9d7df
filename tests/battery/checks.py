"""The routes to a forecast of a kind of series, and how far it is from the true one."""

import warnings
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

import betacast as bc

LEAST_COVERAGE = 0.85
MOST_CRPS_RATIO = 2.0
PATHS = 4000
LEVELS = np.arange(1, 40) / 40


def summary(paths):
    """What every route gives: the quantiles `(level, time)` and the mean."""
    return np.quantile(paths, LEVELS, axis=0), paths.mean(axis=0)


def by_forecast(sample, horizon, seed):
    return summary(bc.forecast(sample.past, horizon, trials=sample.trials, seed=seed).paths)


def by_update(sample, horizon, seed):
    """A fit to the first third, which then gets most of the rest, and the last values singly."""
    past, n = sample.past, len(sample.past)
    ends = np.unique(np.clip([n // 3, n - 3, n - 2, n - 1, n], 3, n))
    fit = bc.Auto().fit(past[: ends[0]], trials=sample.trials, seed=seed)
    for start, end in pairwise(ends):
        fit = fit.update(past[start:end])
    return summary(fit.forecast(horizon).paths)


def by_many(sample, horizon, seed):
    """The series as the rows of a long table. Trials are followed by those of the future."""
    index, count = sample.past.index, len(sample.past if sample.trials is None else sample.trials)
    is_dated = isinstance(index, pd.DatetimeIndex)
    times = pd.date_range(index[0], periods=count, freq=index.freq) if is_dated else range(count)
    rows = pd.DataFrame({"unique_id": "a", "ds": times, "y": sample.past.reindex(times).to_numpy()})
    counted = {} if sample.trials is None else {"trials_col": "trials"}
    rows = rows.assign(trials=sample.trials) if counted else rows
    widths = range(5, 100, 5)
    table = bc.forecast_many(rows, horizon, levels=widths, seed=seed, **counted).table
    columns = [*(f"lo_{w}" for w in reversed(widths)), "median", *(f"hi_{w}" for w in widths)]
    return table[columns].to_numpy().T, table["mean"].to_numpy()


def by_shares(sample, horizon, seed):
    """The rate as one of three parts, whose others split the rest."""
    rest, split = 1 - sample.past, np.random.default_rng(seed).beta(300, 200, len(sample.past))
    parts = pd.DataFrame({"rate": sample.past, "a": rest * split, "b": rest * (1 - split)})
    return summary(bc.forecast_shares(parts, horizon, seed=seed).paths[..., 0])


ROUTES = {"forecast": by_forecast, "update": by_update, "many": by_many, "shares": by_shares}


class Verdict(NamedTuple):
    """How the forecasts of one kind did, over all their seeds and times."""

    coverage: float
    """The share of the true futures in the 95% interval."""
    crps_ratio: float
    """The CRPS over the truth's own, to which the allowance is added."""
    stray: float
    """How far the worst mean is outside the range of the true futures, in allowances."""

    @property
    def passes(self):
        is_sharp = self.crps_ratio <= MOST_CRPS_RATIO
        return self.coverage >= LEAST_COVERAGE and is_sharp and self.stray <= 1


def allowance(kind, sample):
    """What a forecast may be off by at each time where the truth has no spread, and else zero.

    No data can show that a rate is exactly constant. For counts it is the rate that the last
    stretch rules out with 95% confidence, three over its trials. For rates it is one hundredth of
    the range of the past. A mean of counts may also be off by one success in two of its paths.
    """
    if sample.trials is None:
        size = 0.01 * (sample.past.max() - sample.past.min())
    else:
        size = 3 / sample.trials[: len(sample.past)][-kind.stretches[-1][0] :].sum()
    return size * (np.ptp(sample.futures, axis=0) == 0)


def crps(quantiles, futures):
    """Twice the mean pinball loss of quantiles `(level, time)`, over all the true futures."""
    errors, levels = futures - quantiles[:, None], LEVELS[:, None, None]
    return 2 * np.maximum(levels * errors, (levels - 1) * errors).mean()


def judged(kind, route, seeds):
    """The verdict on a route's forecasts of one series for each seed."""
    coverages, scores, bests, strays = [], [], [], []
    for seed in seeds:
        sample = kind.sample(seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bc.DataNotice)
            quantiles, mean = ROUTES[route](sample, kind.horizon, seed)
        futures, allowed = sample.futures, allowance(kind, sample)
        # The slack is the rounding error of floats.
        inside = (quantiles[0] - 1e-12 <= futures) & (futures <= quantiles[-1] + 1e-12)
        coverages.append(inside.mean())
        scores.append(crps(quantiles, futures))
        bests.append(crps(np.quantile(futures, LEVELS, axis=0), futures) + allowed.mean())
        by_chance = 0 if sample.trials is None else 2 / PATHS / sample.trials[len(sample.past) :]
        beyond = np.maximum(futures.min(axis=0) - mean, mean - futures.max(axis=0))
        strays.append((beyond.clip(0) / (allowed + by_chance + 1e-12)).max())
    return Verdict(float(np.mean(coverages)), sum(scores) / sum(bests), float(max(strays)))
