"""The lags of one factor of a lag polynomial, with their priors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.description import Description
from betacast.inference.draws import Draws
from betacast.inference.prior_bounds import Governed
from betacast.models.lags import from_partials, to_partials
from betacast.priors import Normal, Prior, Uniform
from betacast.priors.domain import REAL, Domain

CORRELATION = Domain(-1, 1)


def checked_lags(name: str, given: Any) -> int | tuple[int, ...]:
    """A count of lags, or the chosen lags in rising order."""
    if isinstance(given, Prior):
        keyword = f"{name.removeprefix('seasonal_')}_prior"
        raise TypeError(f"{name} is a number of lags, or a list: give their prior as {keyword}")
    if not arguments.is_sequence(given):
        return arguments.whole(name, given, 0, arguments.MAX_ORDER)
    lags = [arguments.whole(f"each lag of {name}", lag, 1, arguments.MAX_ORDER) for lag in given]
    if len(set(lags)) < len(lags):
        raise ValueError(f"{name} must not repeat a lag; got {lags}")
    return tuple(sorted(lags))


def checked_orders(name: str, given: object) -> range:
    """The orders among which a polynomial's is unknown."""
    if not isinstance(given, range):
        raise TypeError(
            f"{name}_order must be a range, like range(0, 4); got {given!r}. "
            f"For a known order, or a list of lags, use {name}"
        )
    if not (given.step == 1 and 0 <= given.start < given.stop <= arguments.MAX_ORDER + 1):
        raise ValueError(
            f"{name}_order must run in steps of 1 within 0 to {arguments.MAX_ORDER}, "
            f"like range(0, 4); got {given}"
        )
    return given


@dataclass(frozen=True, repr=False)
class Factor(Description):
    """The polynomial `1 + sign * sum(coefficient * B ** (lag * stride))`."""

    name: str
    chosen: int | Sequence[int]
    stride: int
    sign: int
    prior: Prior | float | None
    lowest: int | None = None
    """If the order is unknown, the least that it can be. `chosen` is then the most."""

    def __post_init__(self) -> None:
        checked_lags(self.name, self.chosen)
        arguments.whole("period", self.stride, 1, arguments.MAX_PERIOD)

    @property
    def lags(self) -> NDArray[np.int64]:
        """In units of the stride."""
        chosen = range(1, self.chosen + 1) if isinstance(self.chosen, int) else self.chosen
        return np.array(chosen, dtype=np.int64)

    @property
    def orders(self) -> range:
        """The numbers of lags that it can have."""
        return range(len(self.lags) if self.lowest is None else self.lowest, len(self.lags) + 1)

    @property
    def reach(self) -> int:
        """The longest lag, in times."""
        return int(self.lags.max(initial=0)) * self.stride

    @property
    def is_complete(self) -> bool:
        """Whether the lags are k, 2k, 3k and so on, and so have partial autocorrelations."""
        return bool((self.lags == self.lags[:1] * np.arange(1, len(self.lags) + 1)).all())

    def terms(self) -> list[tuple[int, Prior | float]]:
        """Each lag in times, with its prior."""
        priors = [Normal(0, 0.5) if self.prior is None else self.prior] * len(self.lags)
        if priors and self.prior is None and self.sign < 0:
            # Rates are often persistent, so nothing pulls the first lag towards zero.
            priors[0] = Uniform(-1, 1) if self.is_complete else Normal(0, 1)
        return list(zip((self.lags * self.stride).tolist(), priors, strict=True))

    def governed(self, draws: Draws) -> Iterator[Governed]:
        """The given prior, with the draws of what it is a prior of."""
        coefficients = draws.pooled(self.name)
        if not self.is_complete:
            yield Governed(self.name, self.prior, REAL, coefficients)
            return
        partials = to_partials(coefficients, self.sign)
        subject = f"a partial autocorrelation of {self.name}"
        yield Governed(subject, self.prior, CORRELATION, partials[:, : self.orders[0]])
        for lag in self.orders[1:]:
            # Below its order a lag is zero whatever its prior, and a rare one decides nothing.
            if (is_used := draws.pooled(f"{self.name}_order") >= lag).mean() > 0.5:
                yield Governed(subject, self.prior, CORRELATION, partials[is_used, lag - 1])

    def polynomial(self, coefficients: NDArray[np.float64]) -> NDArray[np.float64]:
        """The weight of each power of B, from the zeroth."""
        weights = np.zeros(self.reach + 1)
        weights[0], weights[self.lags * self.stride] = 1, self.sign * coefficients
        return weights

    def is_stable(self, coefficients: NDArray[np.float64]) -> bool:
        """Whether every root lies outside the unit circle."""
        weights = self.polynomial(coefficients)[:: self.stride]
        while len(weights) > 1:
            if not abs(last := weights[-1]) < 1:
                return False
            weights = (weights - last * weights[::-1])[:-1] / (1 - last**2)
        return True

    def draw(self, rng: np.random.Generator) -> NDArray[np.float64]:
        """Coefficients from the prior."""
        priors = [prior for _, prior in self.terms()]
        if self.is_complete:
            partials = [CORRELATION.draw(self.name, prior, rng) for prior in priors]
            return from_partials(partials, self.sign)
        for _ in range(2000):
            found = np.array([REAL.draw(self.name, prior, rng) for prior in priors])
            if self.is_stable(found):
                return found
        raise ValueError(
            f"the prior of {self.name} has too little mass on stable coefficients to draw from: "
            f"narrow it, or pass {self.name}=[...] to simulate"
        )
