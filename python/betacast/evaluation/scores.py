"""Scores of one predictive distribution, given as a sample, against one outcome."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The effective number of paths at which an average of their densities is preferred to smoothing.
# In the tails it takes fewer, because smoothing then extrapolates.
_ENOUGH_PATHS = 100
_ENOUGH_IN_TAIL = 10
_TAIL_SHARE = 0.01
# The standard deviation, in successes, above which a count's probabilities are smoothed.
_SMOOTH_COUNTS = 5


@dataclass(frozen=True)
class Support:
    """Where a forecast can lie, and where it can have a probability rather than a density."""

    low: float = -math.inf
    high: float = math.inf
    counts: bool = False
    atom: float = math.nan
    """A value between the bounds that can recur exactly."""
    trials: float = 0
    """If positive, the values are proportions of this many trials."""

    def has_mass(self, values: Floats) -> NDArray[np.bool_]:
        """Which values are atoms."""
        on_bound = (values <= self.low) | (values >= self.high)
        return np.asarray(on_bound | (values == self.atom) | self.counts)

    def to_line(self, values: Floats) -> Floats:
        """Values strictly between the bounds as logits, as logs, or without bounds as they are."""
        if math.isinf(self.low):
            return values
        above = np.log(values - self.low)
        return above if math.isinf(self.high) else above - np.log(self.high - values)

    def from_line(self, values: Floats) -> Floats:
        """The inverse of `to_line`."""
        if math.isinf(self.low):
            return values
        if math.isinf(self.high):
            return self.low + np.exp(np.minimum(values, 300))
        shares: Floats = 1 / (1 + np.exp(np.minimum(-values, 700)))
        return self.low + (self.high - self.low) * shares

    def ln_slope(self, value: float) -> float:
        """The log derivative of `to_line`."""
        if math.isinf(self.low):
            return 0.0
        upper = 1.0 if math.isinf(self.high) else (self.high - value) / (self.high - self.low)
        return -math.log(value - self.low) - math.log(upper)


class LogScore(NamedTuple):
    """A log predictive density, or a log probability at an atom."""

    value: float
    smoothed: bool


def crps(ordered: Floats, outcome: float) -> float:
    """The continuous ranked probability score of a sorted sample."""
    errors = ordered - outcome
    levels = (np.arange(len(ordered)) + 0.5) / len(ordered)
    return float(2 * np.mean(errors * ((errors > 0) - levels)))


def pit(ordered: Floats, outcome: float, uniform: float) -> float:
    """The outcome's rank among a sorted sample, with ties broken by `uniform`, within (0, 1)."""
    below, up_to = ordered.searchsorted(outcome, "left"), ordered.searchsorted(outcome, "right")
    return float((below + uniform * (up_to - below + 1)) / (len(ordered) + 1))


def log_score(
    ordered: Floats, outcome: float, support: Support, ln_densities: Floats | None = None
) -> LogScore:
    """Average the outcome's densities given each path if enough paths share the weight.

    Otherwise, or without `ln_densities`, smooth the sorted sample.
    """
    if ln_densities is not None and np.isfinite(peak := ln_densities.max()):
        weights = np.exp(ln_densities - peak)
        in_tail = not _TAIL_SHARE < pit(ordered, outcome, 0.5) < 1 - _TAIL_SHARE
        enough = min(_ENOUGH_IN_TAIL if in_tail else _ENOUGH_PATHS, len(weights) / 4)
        if weights.sum() ** 2 >= enough * np.square(weights).sum():
            return LogScore(float(peak + np.log(weights.mean())), smoothed=False)
    return LogScore(_smoothed(ordered, outcome, support), smoothed=True)


def _smoothed(ordered: Floats, outcome: float, support: Support) -> float:
    def ln_share(count: int) -> float:
        # Half a path is added, since a sample cannot show that a probability is zero.
        return math.log((count + 0.5) / (len(ordered) + 0.5))

    point = np.array([outcome])
    is_coarse = support.trials > 0 and ordered.std() * support.trials < _SMOOTH_COUNTS
    if is_coarse or support.has_mass(point)[0]:
        return ln_share(int(np.count_nonzero(ordered == outcome)))
    line = support.to_line(ordered[~support.has_mass(ordered)])
    at = float(support.to_line(point)[0])
    if len(line) < 2 or line[0] == line[-1]:
        # Nothing shows the spread, so take the widest that the outcome suggests.
        distance = abs(at - (line[0] if len(line) else 0.0))
        ln_density = -math.log(2 * math.e * (distance or 1.0))
    else:
        ln_density = _ln_density_on_line(line, at)
    return (
        ln_share(len(line)) + ln_density + support.ln_slope(outcome) - math.log(support.trials or 1)
    )


def _ln_density_on_line(ordered: Floats, at: float) -> float:
    """A normal kernel estimate, with exponential tails fitted to the outermost values."""
    count = len(ordered)
    outer = min(max(round(_TAIL_SHARE * count), 10), count // 2)
    for values, point in ((ordered, at), (-ordered[::-1], -at)):
        threshold = values[-outer - 1]
        excess = float(np.mean(values[-outer:] - threshold))
        if point > threshold and excess > 0:
            return math.log(outer / count / excess) - float(point - threshold) / excess

    quartiles = ordered[count // 4], ordered[3 * count // 4]
    spread = (quartiles[1] - quartiles[0]) / 1.349 or ordered[-1] - ordered[0]
    distances = np.abs(ordered - at)
    # Silverman's rule, widened where the sample is sparse.
    nearest = min(5, count - 1)
    width = max(0.9 * spread * count**-0.2, np.partition(distances, nearest)[nearest])
    kernels = np.exp(-0.5 * np.minimum(distances / width, 30) ** 2)
    return math.log(kernels.mean() / (width * math.sqrt(math.tau)))
