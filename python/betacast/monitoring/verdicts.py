"""What a check says of some values, and how it follows from simulated ones."""

import math
from typing import NamedTuple

import numpy as np

from betacast.inference.problem import Floats


class Verdicts(NamedTuple):
    """An entry for each value."""

    expected: Floats
    lo: Floats
    hi: Floats
    p: Floats


def two_sided(at_most: Floats, at_least: Floats) -> Floats:
    """Twice the smaller tail. Both include the value, so a discrete one errs on the safe side."""
    return np.asarray((2 * np.minimum(at_most, at_least)).clip(0, 1))


def by_rank(
    samples: Floats, values: Floats, false_alarms: float, bounds: tuple[float, float]
) -> Verdicts:
    """From each value's rank among `(sample, value)` simulated ones: a Monte Carlo test.

    The value counts as one of the sample, which makes its level exact (Barnard 1963).
    """
    ordered, count = np.sort(samples, axis=0), len(samples) + 1
    tails = ((1 + side.sum(axis=0)) / count for side in (ordered <= values, ordered >= values))
    rank = math.floor(false_alarms / 2 * count) - 1
    low, high = (
        (ordered[rank], ordered[-1 - rank]) if rank >= 0 else np.add.outer(bounds, 0 * values)
    )
    return Verdicts(np.median(ordered, axis=0), low, high, two_sided(*tails))
