"""Posteriors that pile against the bound of a uniform prior."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from betacast.inference.draws import Draws
from betacast.priors import Prior, Uniform
from betacast.priors.domain import Domain

# The mean distance of the draws from a bound, in standard deviations, is 1.73 if they are flat up
# to it, 1.32 if their mode is on it, and 1 if they rise exponentially towards it.
_PILED = 1.5


class ScalarPrior(NamedTuple):
    """The prior of every element of a variable, or a prior for each."""

    variable: str
    prior: Prior | float | Sequence[Prior | float | None] | None
    domain: Domain


class Governed(NamedTuple):
    """A prior, and the draws `(sample, ...)` of what it is a prior of."""

    subject: str
    prior: Prior | float | None
    domain: Domain
    values: NDArray[np.float64]


def governed(priors: Iterable[ScalarPrior], draws: Draws) -> Iterator[Governed]:
    """The priors with their draws. A variable that this fit lacks is passed over."""
    for name, prior, domain in priors:
        if name not in draws:
            continue
        values = draws.pooled(name)
        if isinstance(prior, Sequence):
            for at, each in enumerate(prior):
                yield Governed(f"{name}[{at}]", each, domain, values[:, at])
        else:
            yield Governed(name, prior, domain, values)


def bound_warnings(priors: Iterable[Governed]) -> Iterator[str]:
    """A warning for each bound that shapes the posterior, unless it is the parameter's own."""
    for subject, prior, domain, values in priors:
        if not isinstance(prior, Uniform) or not values.size:
            continue
        unit = max(abs(prior.low), abs(prior.high))
        scaled = values / unit
        for bound in (prior.low, prior.high):
            near = np.abs(scaled.mean(axis=0) - bound / unit) < _PILED * scaled.std(axis=0)
            if domain.low < bound < domain.high and near.any():
                yield (
                    f"the posterior of {subject} piles against its prior's bound at {bound:g}, "
                    f"so the bound decides the result. Widen {prior!r}, or use the default prior"
                )
