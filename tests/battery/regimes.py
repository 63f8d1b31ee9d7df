"""Stretches of a simulated series, each under one law, and the series that they make."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

FUTURES = 1000

# A law gives rates `(sample, time)` at the times asked for, and may carry on from the rates that
# came before them.
Law = Callable[[np.random.Generator, np.ndarray, int, np.ndarray], np.ndarray]


def constant(rate):
    return lambda rng, times, count, before: np.full((count, len(times)), float(rate))


def line(first, last):
    """A stretch that was filled in by interpolation."""
    return lambda rng, times, count, before: np.linspace(first, last, len(times))[None]


def stuck():
    """The value before it, repeated."""
    return lambda rng, times, count, before: np.full((count, len(times)), before[-1])


def noisy(rate, sd, *, period=1, swing=0.0, growth=0.0):
    """Normal noise on the logit, around a level, a sine wave and a straight line."""

    def law(rng, times, count, before):
        centre = logit(rate) + swing * np.sin(2 * np.pi * times / period) + growth * times
        return expit(centre + rng.normal(0, sd, (count, len(times))))

    return law


def wandering(rate, sd, persistence=1.0):
    """An autoregression on the logit, which by default is a random walk."""

    def law(rng, times, count, before):
        state, states = logit(before[-1]) - logit(rate) if len(before) else 0.0, []
        for _ in times:
            state = persistence * state + rng.normal(0, sd, count)
            states.append(state)
        return expit(logit(rate) + np.transpose(states))

    return law


def either(chance, rare, usual):
    """At each time, one law with this chance and otherwise the other."""

    def law(rng, times, count, before):
        is_rare = rng.random((count, len(times))) < chance
        return np.where(is_rare, rare(rng, times, count, before), usual(rng, times, count, before))

    return law


def clipped(mean, sd):
    """Normal noise on the rate itself, which the bounds cut off."""
    return lambda rng, times, count, before: rng.normal(mean, sd, (count, len(times))).clip(0, 1)


def on(is_chosen, chosen, other):
    """One law at the times that `is_chosen` picks, and another at the rest."""
    return lambda rng, times, count, before: np.where(
        is_chosen(times), chosen(rng, times, count, before), other(rng, times, count, before)
    )


def missing():
    return constant(np.nan)


class Sample(NamedTuple):
    """One series, and draws from its true forecast."""

    past: pd.Series
    """Rates, or successes where there are trials."""
    trials: np.ndarray | None
    """For the past and then the future."""
    futures: np.ndarray
    """Proportions `(sample, time)`."""


@dataclass(frozen=True)
class Kind:
    """Stretches, as pairs of a length and a law. The last law goes on into the future."""

    freq: str | None
    stretches: list[tuple[int, Law]]
    trials: int | tuple[int, int] | None = None
    """One number, or the range over which their logarithm is uniform."""
    step: float = 0.0
    """What the rates are rounded to."""
    horizon: int = 12

    def sample(self, seed):
        rng, rates = np.random.default_rng(seed), np.empty(0)
        for length, law in self.stretches:
            rates = np.r_[rates, law(rng, len(rates) + np.arange(length), 1, rates)[0]]
        n = len(rates)
        futures = self.stretches[-1][1](rng, n + np.arange(self.horizon), FUTURES, rates)
        index = None if self.freq is None else pd.date_range("1950", periods=n, freq=self.freq)
        if self.trials is None:
            if self.step:
                rates, futures = (np.rint(x / self.step) * self.step for x in (rates, futures))
            return Sample(pd.Series(rates, index), None, futures)
        fewest, most = np.log(np.broadcast_to(self.trials, 2))
        trials = np.rint(np.exp(rng.uniform(fewest, most, n + self.horizon))).astype(np.int64)
        successes = np.where(
            np.isnan(rates), np.nan, rng.binomial(trials[:n], np.nan_to_num(rates))
        )
        futures = rng.binomial(trials[n:], futures) / trials[n:]
        return Sample(pd.Series(successes, index), trials, futures)
