"""Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry 2024)."""

import math

import numpy as np

from betacast.inference.problem import Floats

MOST_SHAPE = 0.7
"""Weights whose tail has a larger shape cannot be trusted."""


def smoothed(weights: Floats) -> tuple[Floats, Floats]:
    """Each column of weights with its largest replaced by a fitted tail, and that tail's shape."""
    size = math.ceil(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    columns = weights.T.copy()
    ranks = np.argpartition(columns, -size - 1, axis=1)[:, -size - 1 :]
    ranks = np.take_along_axis(ranks, np.take_along_axis(columns, ranks, 1).argsort(axis=1), 1)
    tail = np.take_along_axis(columns, ranks, 1)
    excess = tail[:, 1:] - tail[:, :1]
    levels = (np.arange(size) + 0.5) / size
    with np.errstate(all="ignore"):
        shape, scale = _generalised_pareto(excess)
        fitted = tail[:, :1] + scale * np.expm1(-shape * np.log1p(-levels)) / shape
    # A tail of repeated draws has no shape to fit, and is left as it is.
    has_shape = np.isfinite(fitted).all(axis=1)
    tail[has_shape, 1:] = np.minimum(fitted, tail[:, -1:])[has_shape]
    np.put_along_axis(columns, ranks, tail, 1)
    return columns.T, np.where(has_shape, shape[:, 0], 0)


def _generalised_pareto(excess: Floats) -> tuple[Floats, Floats]:
    """The shape and the scale of each sorted row, by the estimator of Zhang and Stephens (2009)."""
    size = excess.shape[1]
    points = 20 + math.isqrt(size)
    spacing = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    grid = 1 / excess[:, -1:] + spacing / (3 * excess[:, int(size / 4 + 0.5) - 1, None])
    shapes = np.log1p(-grid[:, :, None] * excess[:, None, :]).mean(axis=2)
    heights = size * (np.log(-grid / shapes) - shapes - 1)
    weights = np.exp(heights - heights.max(axis=1, keepdims=True))
    best = (grid * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    shape = np.log1p(-best * excess).mean(axis=1, keepdims=True)
    # A weak prior pulls the shape towards one half.
    return (size * shape + 5) / (size + 10), -shape / best
