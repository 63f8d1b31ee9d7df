"""Tying the paths of several series together by the correlation of their past errors."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from betacast import _core
from betacast._util import arguments
from betacast.data import Future
from betacast.errors import UnsupportedError
from betacast.inference.capabilities import HasLikelihood, TakesShocks, require
from betacast.inference.problem import Floats, Predictor

# One jump must not decide a correlation.
_LARGEST_ERROR = 3.0
_LEAST_SHRINKAGE = 1e-6
# Times are regressed in blocks, each on the end of the one before, to keep the cost linear.
_BLOCK = 64


def shrunk_correlation(errors: Floats) -> Floats:
    """The correlation of errors `(time, series)` that have mean zero, and are NaN where unknown.

    It is shrunk towards independence by as much as its sampling variance calls for (Schäfer and
    Strimmer 2005), so it is positive definite even with more series than times.
    """
    known = np.nan_to_num(errors.clip(-_LARGEST_ERROR, _LARGEST_ERROR))
    unit = known / np.maximum(np.linalg.norm(known, axis=0), 1e-300)
    correlation, identity = unit.T @ unit, np.eye(errors.shape[1])
    times = max(int(known.any(axis=1).sum()), 2)
    variance = (times * np.square(unit).T @ np.square(unit) - np.square(correlation)) / (times - 1)
    pairs = identity == 0
    intensity = variance[pairs].sum() / max(np.square(correlation[pairs]).sum(), 1e-300)
    return np.where(pairs, (1 - np.clip(intensity, _LEAST_SHRINKAGE, 1)) * correlation, identity)


def tied_paths(series: Sequence[Predictor], future: Future, seed: int, count: int) -> Floats:
    """Paths `(sample, time, series)` whose shocks are correlated as the residuals were.

    A series that has no residuals is left independent of the others.
    """
    errors = np.full((len(series[0].data), len(series)), np.nan)
    for at, each in enumerate(series):
        with suppress(UnsupportedError):
            rows, residuals = require(each, HasLikelihood).residuals()
            errors[rows, at] = residuals
    factor = np.linalg.cholesky(shrunk_correlation(errors))
    normals = np.random.default_rng(seed).standard_normal((len(series), count * len(future)))
    paths = np.empty((count, len(future), len(series)))
    for at, (each, own) in enumerate(zip(series, factor @ normals, strict=True)):
        stream, shocks = arguments.derived_seed(seed, f"series {at}"), own.reshape(count, -1)
        if isinstance(each, TakesShocks):
            paths[..., at] = _ranked_by(each.driven_paths(future, stream, shocks), shocks)
        else:
            # Whole paths are dealt out, the highest to the shocks that would have raised it most.
            free = each.paths(future, stream, count)
            paths[shocks.cumsum(axis=1).sum(axis=1).argsort(), :, at] = free[free.sum(1).argsort()]
    return paths


def _ranked_by(paths: Floats, innovations: Floats) -> Floats:
    """Each time's values, dealt to the paths in the order of their linear response to innovations.

    Each filter draws its own jumps and volatility, which would loosen the ties between series.
    Reordering keeps every time's distribution, under a normal copula (Iman and Conover 1982).
    """
    count, ordered = len(paths), np.sort(paths, axis=0)
    levels = (pd.DataFrame(paths).rank().to_numpy() - 0.5) / count
    scores = _core.normal_quantile(levels.ravel()).reshape(paths.shape)
    result, earlier = np.empty_like(paths), np.zeros(count)
    for start in range(0, paths.shape[1], _BLOCK):
        times = slice(start, start + _BLOCK)
        # The regressors are independent and standard, so covariances are their coefficients.
        regressors = np.column_stack([earlier, innovations[:, times]])
        response = regressors @ np.triu(regressors.T @ scores[:, times] / count, -1)
        np.put_along_axis(result[:, times], response.argsort(axis=0), ordered[:, times], axis=0)
        earlier = response[:, -1] / (response[:, -1].std() or 1)
    return result
