"""A linear mixed model of rows: a random walk, a shock for each period and a lean for each source.

The walk's precision is tridiagonal and the leans are few, so one solution takes time in proportion
to the rows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from betacast.inference.problem import Floats


class Layout(NamedTuple):
    """Where the rows lie."""

    periods: NDArray[np.intp]
    """Each row's rank among the periods that have any."""
    gaps: Floats
    """The number of times from each of those periods to the next."""
    sources: NDArray[np.intp]
    source_count: int


class Variances(NamedTuple):
    """Those of the random effects."""

    walk: float
    """Of the walk's step in one time."""
    shock: float
    lean: float


@dataclass(frozen=True, eq=False)
class MixedModel:
    """The posterior given `values` of known `weights`, by Henderson's mixed model equations."""

    layout: Layout
    values: Floats
    weights: Floats
    variances: Variances

    @property
    def deviance(self) -> float:
        """Minus twice the restricted log likelihood, up to a constant."""
        layout, variances = self.layout, self.variances
        level, shocks = self.level, self.rates - self.level
        squares = (
            self.weights @ np.square(self.residuals)
            + np.square(np.diff(level)) @ self._stiffness
            + shocks @ shocks / variances.shock
            + self.leans @ self.leans / variances.lean
        )
        ln_determinants = (
            2 * np.log(self._walk_root[0]).sum()
            + 2 * np.log(np.diag(self.lean_root)).sum()
            + layout.source_count * np.log(variances.lean)
            - sum(np.log(each).sum() for each in (self._kept, self._stiffness, self.weights))
        )
        return float(squares + ln_determinants)

    @cached_property
    def lean_root(self) -> Floats:
        """The lower Cholesky factor of the leans' posterior precision."""
        sums = self._sums[:, :-1]
        diagonal = sums.sum(axis=0) + 1 / self.variances.lean
        return np.linalg.cholesky(np.diag(diagonal) - sums.T @ self._absorbed[:, :-1])

    @cached_property
    def leans(self) -> Floats:
        """Their posterior means."""
        from scipy.linalg import cho_solve

        layout = self.layout
        rest = self.weights * (self.values - self._absorbed[layout.periods, -1])
        scores = np.bincount(layout.sources, rest, layout.source_count)
        return np.asarray(cho_solve((self.lean_root, True), scores, check_finite=False))

    @property
    def last_shares(self) -> Floats:
        """How far the walk's last value falls for each unit by which a source's lean rises."""
        return self._walks[-1, :-1]

    @cached_property
    def level(self) -> Floats:
        """The posterior mean of the walk."""
        return np.asarray(self._walks @ np.append(-self.leans, 1))

    @cached_property
    def rates(self) -> Floats:
        """The posterior mean of each period's walk plus its shock."""
        return np.asarray(self._absorbed @ np.append(-self.leans, 1))

    @cached_property
    def residuals(self) -> Floats:
        """Each value less its posterior mean."""
        means = self.rates[self.layout.periods] + self.leans[self.layout.sources]
        return np.asarray(self.values - means)

    @property
    def leverages(self) -> Floats:
        """About how much of each value its own posterior mean follows."""
        from scipy.linalg import cholesky_banded

        # The diagonal of a tridiagonal inverse comes from its factors in the two directions.
        band, layout = self._walk_precision, self.layout
        backward = cholesky_banded([band[0, ::-1], np.roll(band[1, ::-1], -1)], lower=True)
        precisions = np.square(self._walk_root[0]) + np.square(backward[0, ::-1]) - band[0]
        of_rate = self._kept * (self._kept / precisions.clip(1e-300) + self.variances.shock)
        of_lean = 1 / (self._sums[:, :-1].sum(axis=0) + 1 / self.variances.lean)
        variances = of_rate[layout.periods] + of_lean[layout.sources]
        return np.asarray(np.minimum(self.weights * variances, 1))

    @cached_property
    def _sums(self) -> Floats:
        """For each period, the weight of each source and, last, the weighted sum of the values."""
        periods, gaps, sources, count = self.layout
        length = len(gaps) + 1
        sums = np.bincount(periods * (count + 1) + sources, self.weights, length * (count + 1))
        sums = sums.reshape(length, count + 1)
        sums[:, -1] = np.bincount(periods, self.weights * self.values, length)
        return np.asarray(sums, float)

    @cached_property
    def _totals(self) -> Floats:
        return np.asarray(np.bincount(self.layout.periods, self.weights), float)

    @cached_property
    def _kept(self) -> Floats:
        """The share of each period's weight that its own shock leaves to inform the walk."""
        return 1 / (1 + self.variances.shock * self._totals)

    @cached_property
    def _stiffness(self) -> Floats:
        return 1 / (self.variances.walk * self.layout.gaps)

    @cached_property
    def _walk_precision(self) -> Floats:
        """Its diagonal, and the one below."""
        after, before = np.append(self._stiffness, 0), np.append(0, self._stiffness)
        return np.array([self._kept * self._totals + after + before, -after])

    @cached_property
    def _walk_root(self) -> Floats:
        from scipy.linalg import cholesky_banded

        return np.asarray(cholesky_banded(self._walk_precision, lower=True, check_finite=False))

    @cached_property
    def _walks(self) -> Floats:
        """The walk that each column of `_sums` would give by itself."""
        from scipy.linalg import cho_solve_banded

        scores = self._kept[:, None] * self._sums
        return np.asarray(cho_solve_banded((self._walk_root, True), scores, check_finite=False))

    @cached_property
    def _absorbed(self) -> Floats:
        """The same with the shocks added."""
        return np.asarray(self._kept[:, None] * (self._walks + self.variances.shock * self._sums))
