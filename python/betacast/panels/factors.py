"""The few directions in which many series move together, without a matrix of all pairs."""

import numpy as np

from betacast.inference.problem import Floats

RECENT = 400
"""Dependence is judged on at most this many of the last times."""
_MOST_FACTORS = 12
# One jump must not decide a correlation.
_LARGEST_SCORE = 2.5
_MOST_REDUNDANCY = 3.0
_LAGS = 6
_CHANCE = 0.01
# Chance often carries the largest eigenvalue a little past the edge.
_ALLOWANCE = 1.2


def standardised(values: Floats) -> Floats:
    """Columns of unit length, with their extremes cut down and zeros for NaN."""
    seen, known = np.isfinite(values).sum(axis=0), np.nan_to_num(values)
    for _ in range(2):
        sd = np.sqrt(np.square(known).sum(axis=0) / np.maximum(seen, 1))
        known = known.clip(-_LARGEST_SCORE * sd, _LARGEST_SCORE * sd)
    length = np.linalg.norm(known, axis=0)
    return np.asarray(known * (length > 1e-9) / np.maximum(length, 1e-9))


def redundancy(unit: Floats) -> float:
    """How many times of these columns are worth one independent time (Bartlett 1935)."""
    return min(1 + 2 * float(np.square(_autocorrelations(unit)).sum()), _MOST_REDUNDANCY)


def _autocorrelations(unit: Floats) -> Floats:
    """At the first few lags, on average over the columns."""
    count = max(int(unit.any(axis=0).sum()), 1)
    return np.array([np.sum(unit[lag:] * unit[:-lag]) / count for lag in range(1, _LAGS + 1)])


def loadings(unit: Floats) -> Floats:
    """`(series, factor)`, for `standardised` columns. Chance alone gives no factor.

    They are those of probabilistic principal components (Tipping and Bishop 1999), for the
    eigenvalues beyond the edge of Marchenko and Pastur's (1967) law.
    """
    is_live = unit.any(axis=0)
    count = int(is_live.sum())
    if count < 2:
        return np.zeros((unit.shape[1], 0))
    length = float(np.median(np.count_nonzero(unit[:, is_live], axis=0)))
    times = length / redundancy(unit)
    # Slow series look alike by chance as far as the peak of their spectrum allows.
    peak = min(1 + 2 * float(np.abs(_autocorrelations(unit)[:4]).sum()), 2 * _MOST_REDUNDANCY)
    if unit.shape[1] <= len(unit):
        variances, directions = np.linalg.eigh(unit.T @ unit)
    else:
        variances, scores = np.linalg.eigh(unit @ unit.T)
        directions = unit.T @ scores[:, -_MOST_FACTORS:]
        directions /= np.maximum(np.linalg.norm(directions, axis=0), 1e-300)
    variances, directions = variances[::-1], directions[:, ::-1]
    kept, rest = 0, 1.0
    while kept < min(_MOST_FACTORS, count - 1, len(variances) - 1):
        others = count - kept - 1
        edge = 1 + _ALLOWANCE * (2 * np.sqrt(others / times) + (others - 1) * peak / length)
        if variances[kept] <= max(rest, 0.3) * edge:
            break
        kept += 1
        rest = max(count - variances[:kept].sum(), 0) / (count - kept)
    # Noise in so many series inflates each eigenvalue by about their number over the times.
    excess = np.maximum(variances[:kept] - rest * (1 + max(count - 2, 0) / times), 0)
    found = directions[:, :kept] * np.sqrt(excess)
    return np.asarray(found / np.maximum(np.linalg.norm(found, axis=1, keepdims=True), 1))


def are_alike(unit: Floats) -> bool:
    """Whether the mean of `standardised` columns varies more than that of independent ones would.

    The direction is not sought, so this finds a likeness too weak for `loadings`.
    """
    from scipy.special import chdtri

    if unit.shape[1] < 3:
        return False
    times = max(float(np.median(np.count_nonzero(unit, axis=0))) / redundancy(unit), 1)
    variance = np.square(unit.sum(axis=1)).sum() / max(np.square(unit).sum(), 1e-300)
    return bool(variance > chdtri(times, _CHANCE) / times)


def varimax(found: Floats) -> Floats:
    """Loadings rotated so that each series has as few factors as it can (Kaiser 1958)."""
    rotated = found
    for _ in range(30):
        squares = np.square(rotated)
        left, _, right = np.linalg.svd(found.T @ (rotated * (squares - squares.mean(axis=0))))
        rotated = found @ left @ right
    return rotated
