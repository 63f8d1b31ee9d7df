"""A panel on the logit scale, where what its series share adds to what is their own."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from betacast.data import Observations
from betacast.data.counts import MAX_TRIALS
from betacast.inference.problem import Floats

# The margin by which the bounds are moved out, over a series' mean distance from the nearer one.
_MARGIN = 0.05
_LEAST_MARGIN = 1e-9
# With fewer events than this expected, the logit of a count is biased by its trials.
_FEW_EVENTS = 5.0
_LARGEST_STEP = 3.0
_LARGEST_LOGIT = 30.0


def logit(rates: Floats, margin: Floats | float = 0.0) -> Floats:
    """The logits of rates whose bounds are moved out by a margin. They are finite at a bound."""
    margin = np.maximum(margin, 1e-13)
    return np.asarray(np.log((rates + margin) / (1 + margin - rates)))


def expit(logits: Floats, margin: Floats | float = 0.0) -> Floats:
    """The inverse of `logit`, which puts what lies beyond a bound on it."""
    rates = (1 + 2 * margin) / (1 + np.exp(-logits.clip(-_LARGEST_LOGIT, _LARGEST_LOGIT)))
    return np.asarray((rates - margin).clip(0, 1))


def local_mean(values: Floats, weights: Floats, memory: float, *, past: bool = False) -> Floats:
    """The mean around each time of `(time, series)` values, or only before it if `past`.

    Weights fall by a factor e every `memory` times. Far from any value it is the whole mean.
    """

    def summed(terms: Floats) -> Floats:
        near = _discounted(terms, memory) - terms
        if not past:
            near += _discounted(terms[::-1], memory)[::-1]
        return np.asarray(near + 1e-9 * terms.mean(axis=0))

    terms = np.where(weights > 0, values, 0) * weights
    if memory == math.inf:
        return np.asarray(0 * terms + terms.sum(0) / np.maximum(weights.sum(0), 1e-300))
    return summed(terms) / np.maximum(summed(weights), 1e-300)


def _discounted(terms: Floats, memory: float) -> Floats:
    """The discounted sum up to each time. Each pass doubles the number of times that it spans."""
    sums, span = terms.copy(), 1
    while span < min(len(sums), 20 * memory):
        sums[span:] += math.exp(-span / memory) * sums[:-span]
        span *= 2
    return sums


@dataclass(frozen=True, eq=False)
class Panel:
    """Proportions `(time, series)`, with NaN for gaps."""

    rates: Floats
    trials: Floats | None
    margins: Floats
    """Of each series' link; zero for counts, whose underlying rate never meets a bound."""

    @classmethod
    def of(cls, data: Observations, margins: Floats | None = None) -> Self:
        """The panel of these observations. Its margins follow from them, unless they are given."""
        rates = data.values.reshape(len(data), -1)
        trials = None if data.trials is None else data.trials.reshape(rates.shape)
        if margins is None:
            seen = np.maximum(np.isfinite(rates).sum(axis=0), 1)
            distance = np.nansum(np.minimum(rates, 1 - rates), axis=0) / seen
            margins = np.maximum(_MARGIN * distance, _LEAST_MARGIN) * (trials is None)
        return cls(rates, trials, margins)

    def part(self, columns: Any = slice(None), rows: Any = slice(None)) -> Self:
        """Some of its series and times."""
        trials = None if self.trials is None else self.trials[rows][:, columns]
        return type(self)(self.rates[rows][:, columns], trials, self.margins[columns])

    @cached_property
    def seen(self) -> Floats:
        """1 at a value and 0 at a gap."""
        return np.isfinite(self.rates).astype(float)

    def levels(self, memory: float) -> Floats:
        """The logit of each series' local mean."""
        if self.trials is None:
            return local_mean(logit(self.rates, self.margins), self.seen, memory)
        sizes = self.trials * self.seen
        # Half an event in the trials nearby keeps a run of zeros off the bound.
        nearby = min(2 * memory, len(sizes)) * local_mean(sizes, self.seen, memory)
        return logit((local_mean(self.rates, sizes, memory) * nearby + 0.5) / (nearby + 1))

    def around(self, expected: Floats) -> tuple[Floats, Floats]:
        """The logits and their sampling variances, given logits that are `expected`.

        Small counts give the working response of a logistic regression (Nelder and Wedderburn
        1972), which a zero does not break. A gap has the expected value, and infinite variance.
        """
        if self.trials is None:
            values, variances = logit(self.rates, self.margins), np.zeros(self.rates.shape)
        else:
            rate, trials = expit(expected), np.maximum(self.trials, 1)
            slope = np.maximum(rate * (1 - rate), 1e-13)
            linear = expected + ((self.rates - rate) / slope).clip(-_LARGEST_STEP, _LARGEST_STEP)
            events = trials * np.maximum(slope, self.rates * (1 - self.rates))
            values = np.where(events < _FEW_EVENTS, linear, logit(self.rates, 0.5 / trials))
            variances = 1 / (trials * slope)
        return np.where(self.seen, values, expected), np.where(self.seen, variances, np.inf)


def as_series(like: Observations, rates: Floats, trials: Floats | None = None) -> Observations:
    """Proportions as one series, with the times and shared covariates of `like`."""
    if trials is not None:
        trials = np.where(np.isnan(rates), 0, trials)
    later = None if trials is None else np.empty(0)
    return replace(
        like,
        original=rates,
        bounds=(0.0, 1.0),
        names=(None,),
        trials=trials,
        later_trials=later,
        series_exog=None,
    )


def lowered(rates: Floats, trials: Floats, offset: Floats, *, rare: bool) -> tuple[Floats, Floats]:
    """The proportions and trials of counts whose logit is less by an offset.

    The successes are kept if they are `rare`, and else the failures. Those carry the noise, so only
    the other side is scaled, as in indirect standardisation.
    """
    kept = np.rint(np.nan_to_num(rates if rare else 1 - rates) * trials)
    factor = np.exp((offset if rare else -offset).clip(-_LARGEST_LOGIT, _LARGEST_LOGIT))
    others = np.maximum((trials - kept + 0.5) * factor - 0.5, 0)
    scale = np.minimum((MAX_TRIALS - 1) / np.maximum(kept + others, 1), 1)
    kept, others = np.rint(kept * scale), np.rint(others * scale)
    sizes = np.where(np.isnan(rates), 0, np.maximum(kept + others, 1))
    successes = kept if rare else sizes - kept
    return np.where(sizes > 0, successes / np.maximum(sizes, 1), np.nan), sizes
