"""Choosing the discount factors by predictive likelihood."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from betacast import _core
from betacast.priors.domain import Domain

DISCOUNT = Domain(0.5, 1.0, closed=True)
# Finer towards 1, where a small change in a discount is a large one in its memory.
_SEARCHED = 1 - 0.2 * np.linspace(1, 0, 32) ** 2


class Centred(NamedTuple):
    """The arguments that the core's filter functions start with."""

    values: NDArray[np.float64]
    order: int
    initial_variance: float

    def surface(
        self, rows: NDArray[np.float64], columns: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """The log predictive likelihood, by discount and variance discount."""
        return _core.discount_surface(*self, rows, columns).reshape(len(rows), len(columns))

    def best_discounts(self, *given: float | Literal["auto"]) -> tuple[float, float]:
        """The two as given, or the best on a grid that closes in on its own maximum."""
        grids = [_SEARCHED if each == "auto" else np.array([each]) for each in given]
        while any(np.ptp(grid) > 1e-5 for grid in grids):
            surface = self.surface(*grids)
            best = np.unravel_index(surface.argmax(), surface.shape)
            grids = [_around(grid, int(at)) for grid, at in zip(grids, best, strict=True)]
        return float(grids[0][-1]), float(grids[1][-1])


def _around(grid: NDArray[np.float64], best: int) -> NDArray[np.float64]:
    """A finer grid between the neighbours of one point."""
    near = grid[max(best - 1, 0) : best + 2]
    return np.unique(np.linspace(near[0], near[-1], 16))
