"""Tail probabilities and limits for many series at once, from their `NextValue`s."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from betacast.inference.capabilities import NextValue
from betacast.inference.problem import Floats
from betacast.monitoring.verdicts import Verdicts, two_sided

# Rates are sought at the hyperbolic sine of a position, in standard deviations from the centre.
_FARTHEST = 5.0
_HALVINGS = 16
_KNOTS = np.linspace(-_FARTHEST, _FARTHEST, 71)
# A limit of a large count is sought to this share of its distance from the median.
_PRECISION = 0.004
_NEGLIGIBLE = 1e-4
_NARROWINGS = 3
# Tails within this factor of each other count as equal, as a symmetric distribution's are.
_TIE = 1.001


def _student_cdf(t: Floats) -> Floats:
    """With 10 degrees of freedom, about those of a filter's running scale, it has a closed form."""
    sine = t / np.sqrt(10 + t * t)
    rest = 1 - sine * sine
    return 0.5 + 0.5 * sine * (
        1 + rest * (1 / 2 + rest * (3 / 8 + rest * (5 / 16 + rest * 35 / 128)))
    )


def _link(rates: Floats, margins: Floats) -> Floats:
    return np.asarray(
        np.log(np.maximum(rates + margins, 1e-300) / np.maximum(1 + margins - rates, 1e-300))
    )


def _inverse_link(latent: Floats, margins: Floats) -> Floats:
    return np.asarray((1 + 2 * margins) / (1 + np.exp(-latent.clip(-600, 600))) - margins)


@dataclass(frozen=True, eq=False)
class Mixtures:
    """For each series, a mixture of Student's t on the logit. Arrays are `(series, component)`."""

    weights: Floats
    means: Floats
    sds: Floats
    margins: Floats
    resolutions: Floats

    @classmethod
    def of(cls, predictions: Sequence[NextValue]) -> Self:
        """The mixtures, padded to one size with components of no weight."""
        fields = np.zeros((4, len(predictions), max(len(each.weights) for each in predictions)))
        for row, each in enumerate(predictions):
            fields[:, row, : len(each.weights)] = each[:4]
        weights, means, variances, margins = fields
        sds = np.sqrt(np.where(weights > 0, variances, 1)).clip(1e-100)
        resolutions = np.array([each.resolution for each in predictions])
        return cls(weights, np.where(weights > 0, means, 0), sds, margins, resolutions)

    def of_rates(self, values: Floats, false_alarms: float) -> Verdicts:
        """A rounded value stands for all that round to it, and a bound for all beyond it."""
        half = self.resolutions / 2
        at_most = np.where(values + half >= 1, 1, self._below(values + half))
        at_least = np.where(values - half <= 0, 1, 1 - self._below(values - half))
        low, median, high = map(self._quantile, (false_alarms / 2, 0.5, 1 - false_alarms / 2))
        return Verdicts(
            median, (low - half).clip(0), (high + half).clip(max=1), two_sided(at_most, at_least)
        )

    def of_counts(self, values: Floats, trials: Floats, false_alarms: float) -> Verdicts:
        """Binomial tails, summed over narrow stretches of the underlying rate."""
        knots = np.column_stack([self._rate_at(at) for at in _KNOTS])
        below = np.maximum.accumulate(np.column_stack([self._below(at) for at in knots.T]), axis=1)
        edges = np.column_stack([knots[:, 0], knots, knots[:, -1]])
        masses = np.diff(below, prepend=0, append=1).clip(0)
        # Simpson's rule gives the mean of each stretch, which in a tail lies towards the centre.
        halfway = np.column_stack([self._below(at) for at in (knots.T[1:] + knots.T[:-1]) / 2])
        lower = ((halfway - below[:, :-1]) / np.maximum(masses[:, 1:-1], 1e-300)).clip(0, 1)
        inner = knots[:, 1:] - np.diff(knots) * (4 * lower + 1) / 6
        means = np.column_stack([knots[:, 0], inner, knots[:, -1]])
        successes = _Counts(trials, edges, means, masses)
        failures = _Counts(trials, 1 - edges[:, ::-1], 1 - means[:, ::-1], masses[:, ::-1])
        p = _blaker(successes, failures, np.rint(values * trials))
        high, low = _limits(successes, failures, false_alarms)
        return Verdicts(self._quantile(0.5), (trials - low) / trials, high / trials, p)

    def _below(self, rates: Floats) -> Floats:
        scores = (_link(rates[:, None], self.margins) - self.means) / self.sds
        return np.asarray((self.weights * _student_cdf(scores)).sum(axis=1))

    def _quantile(self, level: float) -> Floats:
        position, step = np.zeros(len(self.weights)), _FARTHEST
        for _ in range(_HALVINGS):
            step /= 2
            position += np.where(self._below(self._rate_at(position)) < level, step, -step)
        return self._rate_at(position)

    def _rate_at(self, position: Floats | float) -> Floats:
        centre, sd, margin = self._summary
        return _inverse_link(centre + sd * np.sinh(position), margin).clip(0, 1)

    @cached_property
    def _summary(self) -> tuple[Floats, Floats, Floats]:
        """The centre and spread of each mixture, on the logit with its widest margin."""
        margin = self.margins.max(axis=1, keepdims=True)
        low, high = (
            _link(_inverse_link(self.means + side * self.sds, self.margins), margin)
            for side in (-1, 1)
        )
        centre = (self.weights * (low + high) / 2).sum(axis=1)
        squares = np.square(low - centre[:, None]) + np.square(high - centre[:, None])
        return centre, np.sqrt((self.weights * squares / 2).sum(axis=1)), margin[:, 0]


@dataclass(frozen=True, eq=False)
class _Counts:
    """For each series, a binomial count whose rate lies between each two edges with some mass."""

    trials: Floats
    edges: Floats
    means: Floats
    masses: Floats

    def at_least(self, counts: Floats, least_mass: Floats | float = 0) -> Floats:
        """The probability of each count or a higher one."""
        from scipy.special import betainc

        trials, wanted = self.trials[:, None], counts[:, None]
        tails = (wanted <= trials * self.means).astype(float)
        # Most stretches lie so far to one side that their tail is 0 or 1.
        is_near = np.abs(wanted - trials * self.means) < self._reach
        is_open = is_near & (self.masses > least_mass) & (wanted > 0) & (wanted <= trials)
        first, second = (
            (side / self._dispersions + 0.5)[is_open]
            for side in (wanted - 0.5, trials - wanted + 0.5)
        )
        tails[is_open] = betainc(first, second, self.means[is_open])
        return np.asarray((tails * self.masses).sum(axis=1))

    def limit(self, tail: Floats) -> Floats:
        """The greatest count that is reached with a probability above `tail`, by bisection."""
        trials, rows, below = self.trials, np.arange(len(self.trials)), self.masses.cumsum(axis=1)
        middle = self.edges[rows, (below < 0.5).sum(axis=1)]
        far = self.edges[rows, (below[:, :-1] < 1 - tail[:, None] / 2).sum(axis=1) + 1]
        # Bernstein's inequality bounds the binomial's own tail.
        ln_tail = -np.log(tail / 2)
        reach = np.sqrt(2 * trials * far * (1 - far) * ln_tail) + 2 * ln_tail / 3
        low, high = np.floor(trials * middle), np.minimum(np.ceil(trials * far + reach), trials) + 1
        tolerance = np.maximum(_PRECISION * (high - low), 1)
        while (is_open := high - low > tolerance).any():
            counts = np.where(is_open, np.floor((low + high) / 2), 0)
            is_reached = self.at_least(counts, _NEGLIGIBLE * tail[:, None]) > tail
            low = np.where(is_open & is_reached, counts, low)
            high = np.where(is_open & ~is_reached, counts, high)
        return np.asarray(low)

    @cached_property
    def _dispersions(self) -> Floats:
        """The rate varies within a stretch, which widens the binomial as fewer trials would."""
        spread = np.square(np.diff(self.edges)) / 12
        variances = np.maximum(self.means * (1 - self.means), 1e-300)
        return np.asarray(1 + (self.trials[:, None] - 1) * spread / variances)

    @cached_property
    def _reach(self) -> Floats:
        variances = self.trials[:, None] * self.means * (1 - self.means) * self._dispersions
        return np.asarray(7 * np.sqrt(variances) + 15)


def _blaker(successes: _Counts, failures: _Counts, counts: Floats) -> Floats:
    """The smaller tail, plus the largest on the other side that is no larger (Blaker 2000).

    Doubling the tail would spend half of the false alarms on a side where few counts can have none.
    """
    upper, lower = successes.at_least(counts), failures.at_least(successes.trials - counts)
    is_high = (upper < lower)[:, None]
    arrays = (
        np.where(is_high, getattr(failures, name), getattr(successes, name))
        for name in ("edges", "means", "masses")
    )
    other, tail = _Counts(successes.trials, *arrays), np.minimum(upper, lower)
    opposite = other.at_least(other.limit((_TIE * tail).clip(1e-12, 0.5)) + 1)
    return np.asarray(np.where(tail < 0.5, tail + np.minimum(opposite, tail), 1))


def _limits(successes: _Counts, failures: _Counts, false_alarms: float) -> Floats:
    """The most successes, and the most failures, whose `_blaker` probability raises no alarm."""
    sides, half = (successes, failures), np.full(len(successes.trials), false_alarms / 2)
    limits = np.array([side.limit(half) for side in sides])
    beyond = np.array([side.at_least(at + 1) for side, at in zip(sides, limits, strict=True)])
    # The less likely end is given up for as long as the false alarms allow.
    for _ in range(_NARROWINGS):
        with_end = np.array([side.at_least(at) for side, at in zip(sides, limits, strict=True)])
        goes = (_TIE * with_end < with_end[::-1]) & (with_end + beyond[::-1] <= false_alarms)
        if not goes.any():
            break
        limits, beyond = limits - goes, np.where(goes, with_end, beyond)
    return limits
