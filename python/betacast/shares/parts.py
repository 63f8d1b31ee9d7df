"""What the data alone says of each part."""

import numpy as np
from numpy.typing import NDArray

from betacast.data import Observations
from betacast.data.composition import ended
from betacast.data.requirements import constant_columns
from betacast.joint.constraint import canonical_order


def constant(data: Observations) -> NDArray[np.bool_]:
    """The parts that have never varied, and are still there."""
    return constant_columns(data) & ~ended(data.values)


def moving(data: Observations) -> list[int]:
    """The columns that are neither constant nor ended, in the canonical order."""
    is_settled = constant_columns(data) | ended(data.values)
    return [column for column in canonical_order(data) if not is_settled[column]]


def history(data: Observations) -> NDArray[np.float64]:
    """The data, with zeros for the blanks after the end of a part."""
    blank = np.isnan(data.original)
    after_last = np.logical_and.accumulate(blank[::-1])[::-1]
    is_over = after_last & ended(data.values) & ~blank.all(axis=1, keepdims=True)
    return np.where(is_over, 0, data.original)
