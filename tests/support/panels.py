"""Simulated panels whose relations are known."""

import numpy as np
import pandas as pd
from scipy.special import expit

QUICK = {"draws": 250, "chains": 2, "seed": 1, "threads": 1}


def logits(rng, times, count, *, season=0.3, step=0.08, own=0.02, noise=0.03):
    """A season and a random walk that all the series share, and each one's walk and noise."""
    shared = season * np.sin(np.arange(times) * np.pi / 6) + rng.normal(0, step, times).cumsum()
    walks = rng.normal(0, own, (times, count)).cumsum(axis=0)
    levels = rng.normal(-2, 0.3, count)
    return levels + shared[:, None] + walks + rng.normal(0, noise, (times, count))


def frame(values):
    """Monthly, with the columns a, b, c and so on."""
    index = pd.date_range("2015-01-01", periods=len(values), freq="MS", name="month")
    return pd.DataFrame(values, index, [chr(97 + at) for at in range(values.shape[1])])


def shops(times=48, count=5, seed=0, **options):
    return frame(expit(logits(np.random.default_rng(seed), times, count, **options)))
