"""Correlated shocks for many series, and paths that follow them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from betacast import _core
from betacast.data import Future
from betacast.inference.capabilities import TakesShocks
from betacast.inference.problem import Floats, Predictor
from betacast.panels import factors
from betacast.panels.logits import Panel

_LEAST_LOADING = 0.2
_FEWEST_ERRORS = 8
_VALUES_PER_REGRESSOR = 6
# Times are tied in blocks, each given the end of the one before, to keep the cost linear.
_BLOCK = 64


def errors(panel: Panel, period: int) -> Floats:
    """The errors `(time, series)` of a short autoregression for each series; NaN where unknown.

    They stand for those of any predictor, including one that has no residuals.
    """
    levels = panel.levels(3.0)
    values, variances = panel.around(levels)
    found = np.full(values.shape, np.nan)
    for at in range(values.shape[1]):
        rows = np.flatnonzero(panel.seen[:, at])[1:][-factors.RECENT :]
        if len(rows) < _FEWEST_ERRORS:
            continue
        own = values[:, at]
        lags = [1, 2] + [period, period + 1] * (2 < period <= len(rows) / 3)
        design = np.column_stack([0 * rows + 1.0, *(own[(rows - lag).clip(0)] for lag in lags)])
        design = design[:, : max(len(rows) // _VALUES_PER_REGRESSOR, 2)]
        roots = 1 / np.sqrt(1 + variances[rows, at] / max(variances[rows, at].mean(), 1e-300))
        slopes = np.linalg.lstsq(design * roots[:, None], own[rows] * roots)[0]
        found[rows, at] = (own[rows] - design @ slopes) * roots
    return found


@dataclass(frozen=True, eq=False)
class Ties:
    """The shocks of a forecast: a few factors that the series share, and each one's own."""

    loadings: Floats
    """`(series, factor)`."""
    future: Future
    seed: int
    count: int

    @classmethod
    def of(cls, errors: Floats, future: Future, seed: int, count: int) -> Self:
        """With the correlation of these past errors `(time, series)`."""
        recent = errors[np.isfinite(errors).any(axis=1)][-factors.RECENT :]
        found = factors.loadings(factors.standardised(recent))
        found[np.linalg.norm(found, axis=1) < _LEAST_LOADING] = 0
        return cls(found, future, seed, count)

    def paths(self, at: int, predictor: Predictor, future: Future, seed: int) -> Floats:
        """Paths `(time, sample)` of the series at this position, on the unit interval."""
        loadings, data = self.loadings[at], predictor.data
        if not loadings.any():
            return unit_paths(predictor, future, seed, self.count)
        own = np.random.default_rng(seed).standard_normal((self.count, len(future)))
        shocks = np.sqrt(max(1 - loadings @ loadings, 0)) * own + self._factors @ loadings
        if isinstance(predictor, TakesShocks) and data.bounds == (0, 1):
            return np.ascontiguousarray(predictor.driven_paths(future, seed, shocks).T)
        return _following(unit_paths(predictor, future, seed, self.count), shocks.T)

    @cached_property
    def _factors(self) -> Floats:
        shape = (self.count, len(self.future), self.loadings.shape[1])
        return np.random.default_rng(self.seed).standard_normal(shape)


def seed_of(predictor: Predictor, seed: int) -> int:
    """The stream of one predictor, within a forecast that has this seed."""
    return seed ^ predictor.run.seed


def unit_paths(predictor: Predictor, future: Future, seed: int, count: int) -> Floats:
    """A predictor's paths `(time, sample)`, on the unit interval."""
    paths = np.array(predictor.paths(future, seed, count).T, order="C")
    return paths if predictor.data.bounds in (None, (0, 1)) else predictor.data.from_units(paths)


def _following(paths: Floats, shocks: Floats) -> Floats:
    """Each time's values, dealt out again by a normal copula (Iman and Conover 1982).

    The copula is driven by the shocks, and has the paths' own correlation between times.
    """
    count, order = paths.shape[1], paths.argsort()
    scores, ordered = np.empty(paths.shape), np.take_along_axis(paths, order, axis=1)
    np.put_along_axis(scores, order, _core.normal_quantile((np.arange(count) + 0.5) / count), 1)
    result, earlier = np.empty(paths.shape), shocks[:0]
    for start in range(0, len(paths), _BLOCK):
        times, own = slice(start, start + _BLOCK), scores[start - len(earlier) : start + _BLOCK]
        root = np.linalg.cholesky(own @ own.T / count + 1e-6 * np.eye(len(own)))
        response = (root @ np.vstack([earlier, shocks[times]]))[len(earlier) :]
        np.put_along_axis(result[times], response.argsort(), ordered[times], axis=1)
        earlier = response[-1:]
    return result
