"""Maximum likelihood for the first-order processes, directly or by EM."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from betacast import _core
from betacast.errors import ConvergenceWarning, DataError, warn
from betacast.models.first_order.marginals import Array
from betacast.models.first_order.surface import Surface

_Heights: TypeAlias = Callable[[Sequence[Array]], Sequence[float]]

_TOLERANCE = 1e-9
"""Gains in log likelihood below this end a search."""
_MOST_ITERATIONS = 200
_NEAR_ZERO = 1e-4
"""A search that ends at a smaller rho may have been heading for zero."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Maximum likelihood estimates.

    Attributes:
        estimates: By name, so that `**result.estimates` can be passed to the model's methods.
        standard_errors: From the observed information. Zero for a fixed parameter, and infinite
            where the maximum lies on an edge.
        log_likelihood: At the estimates, for the series in its own units.
        history: The log likelihood at the start and after each iteration of EM; empty for `"ml"`.
    """

    estimates: pd.Series
    standard_errors: pd.Series
    log_likelihood: float
    history: tuple[float, ...]

    def summary(self) -> pd.DataFrame:
        """A row per parameter, with its `estimate` and `standard_error`."""
        return pd.concat([self.estimates, self.standard_errors], axis=1)

    def __repr__(self) -> str:
        return f"{self.summary()}\nlog likelihood {self.log_likelihood:.3f}"


class _Summit(NamedTuple):
    surface: Surface
    x: Array
    history: list[float]


def estimate(surface: Surface, method: str, ln_jacobian: float) -> Estimate:
    """Maximise, and measure the curvature. `ln_jacobian` takes likelihoods to the data's units."""
    start = surface.start()
    if not math.isfinite(surface.height(start)):
        raise DataError("the likelihood overflows: rescale the series, or fix fewer parameters")
    maximise = _by_em if method == "em" else _directly
    summit = maximise(surface, start)
    if surface.moves_link:
        summit = _best_link(summit, maximise)
    index = pd.Index(surface.model._names(), name="parameter")
    errors = pd.Series(_standard_errors(surface, summit), index, name="standard_error")
    if edges := list(index[np.isinf(errors)]):
        warn(
            f"{type(surface.model).__name__}: the likelihood has no peak inside the range of the "
            f"parameters, so there is no standard error for {', '.join(edges)}. Use fit instead",
            ConvergenceWarning,
        )
    history = tuple(height + ln_jacobian for height in summit.history)
    estimates = pd.Series(summit.surface.values(summit.x), index, name="estimate")
    return Estimate(estimates, errors, history[-1], history if method == "em" else ())


def _climb(
    heights: _Heights, x: Array, iterations: int, axes: Array | None = None
) -> tuple[Array, Array, bool]:
    axes = 0.1 * np.eye(len(x)) if axes is None else axes
    found = _core.climb(lambda xs: heights(list(np.array(xs))), x, axes, iterations)
    return np.array(found[0]), np.reshape(found[1], axes.shape).T, found[2]


def _directly(surface: Surface, start: Array) -> _Summit:
    x = max(_climb(surface.smooth, start, _MOST_ITERATIONS)[0], start, key=surface.height)
    return _Summit(surface, x, [surface.height(x)])


def _by_em(surface: Surface, x: Array) -> _Summit:
    """EM with conditional maximisations of the likelihood itself (ECME; Liu and Rubin, 1994).

    Plain EM crawls when rho is near 1, since the latent variables then all but fix the link, and
    it can never change a whole link, which bounds them. So each iteration ends with searches along
    the link and along the last two iterations' progress. Every step goes uphill.
    """
    history, before, axes = [surface.height(x)], x, None
    for _ in range(_MOST_ITERATIONS):
        inner, free = surface, x
        if surface.rounds_link:
            inner, free = surface.holding(surface.point(x)[2]), x[:-1]
        free, axes, _ = _climb(partial(inner.expected, free), free, 3 if axes is None else 1, axes)
        new = np.concatenate([free, x[len(free) :]])
        if surface.moves_link:
            new = _search_line(surface, new, np.eye(len(x))[-1])
        new = _search_line(surface, new, new - before)
        height = surface.height(new)
        if not height > history[-1] + _TOLERANCE:
            break
        before, x = x, new
        history.append(height)
    else:
        warn("EM has not converged: try method='ml'", ConvergenceWarning)
    return _Summit(surface, x, history)


def _search_line(surface: Surface, x: Array, direction: Array) -> Array:
    def heights(steps: Sequence[Array]) -> list[float]:
        return surface.smooth([x + step * direction for step in steps])

    step = _climb(heights, np.zeros(1), 3, np.ones((1, 1)))[0]
    return max(x, x + step * direction, key=surface.height)


def _best_link(summit: _Summit, maximise: Callable[[Surface, Array], _Summit]) -> _Summit:
    """Try the links that smooth searches cannot settle on: zero, and whole neighbours."""
    surface, history = summit.surface, summit.history
    link = surface.point(summit.x)[2]
    best = _Summit(surface.holding(link), summit.x[:-1], history)

    def improves(other: float, margin: float) -> bool:
        nonlocal best
        found = maximise(surface.holding(other), best.x)
        if not found.history[-1] > history[-1] + margin:
            return False
        history.append(max(found.history[-1], history[-1]))
        best = found._replace(history=history)
        return True

    if surface.rounds_link:
        improves(link, _TOLERANCE)
        for step in (1, -1):
            for other in link + step * np.arange(1.0, _MOST_ITERATIONS):
                if other < 0 or not improves(float(other), _TOLERANCE):
                    break
    elif surface.values(summit.x)[-1] < _NEAR_ZERO and not surface.model._atoms(surface.y).any():
        improves(0.0, -_TOLERANCE)
    return best


def _standard_errors(surface: Surface, summit: _Summit) -> Array:
    """By the delta method. At a link of zero, the marginal's are those of independent values."""
    link, x = summit.surface.held_link, summit.x
    if link == 0:
        surface = summit.surface
    elif link is not None:
        x = np.append(x, math.log(link))
    _, axes, is_peak = _climb(partial(surface.smooth, centre=link), x, 40)
    names = surface.model._names()
    errors = np.full(len(names), np.inf)
    if is_peak:
        values, step = partial(surface.values, rounded=False), 1e-3
        slopes = [(values(x + step * a) - values(x - step * a)) / (2 * step) for a in axes.T]
        errors = np.hypot.reduce([np.zeros(len(names)), *slopes])
    if link == 0:
        errors[names.index("rho") :] = np.inf
    is_fixed = [("rho" if name == "r" else name) in surface.fixed for name in names]
    return np.where(is_fixed, 0.0, errors)
