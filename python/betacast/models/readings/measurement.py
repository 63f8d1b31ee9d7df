"""How rows measure the rate of their period: each source's lean, and each row's noise.

A row of size n from the source s has the mean p with logit(p) = logit(rate) + lean[s], and the
variance p (1 - p) spread[s] (design_effect / n + excess).
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from betacast.inference.problem import Floats

_DRIFT_FREEDOM = 4


class Rows(NamedTuple):
    """The rows of one series that have a value, which is a proportion."""

    periods: NDArray[np.int64]
    values: Floats
    sizes: Floats
    sources: NDArray[np.int64]
    source_count: int
    """Zero if the rows have no sources, and so no leans."""


@dataclass(frozen=True, eq=False)
class Measurement:
    """The fitted model of the rows. Leans are on the logit scale."""

    noise: Floats
    """The design effect, the excess, and what stands for 1 / n where a size is unknown."""
    sds: Floats
    """Of the leans, and of a lean's step in one time."""
    leans: Floats
    """Each source's mean lean."""
    offsets: Floats
    """`(2, source)`: the mean and variance of how far its latest lean is from that."""
    lean_root: Floats
    """The lower Cholesky factor of the leans' posterior precision."""
    last_shares: Floats
    """How far the latest rate falls for each unit by which a source's lean rises."""
    spreads: Floats
    evidence: Floats
    """The degrees of freedom of each source's spread and, last, of a new source's."""
    rates: Floats
    """What the rows of each period that has any say together, with their leans taken out."""
    sizes: Floats
    """The effective sample size behind each of those."""

    def drawn_leans(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws `(sample, source)` of the leans, and of what they add to the rate's logit."""
        from scipy.linalg import solve_triangular

        normals = rng.standard_normal((len(self.leans), count))
        errors = solve_triangular(self.lean_root.T, normals).T
        return self.leans + errors, -errors @ self.last_shares

    def drawn_offsets(
        self,
        sources: NDArray[np.int64],
        steps: NDArray[np.int64],
        count: int,
        rng: np.random.Generator,
    ) -> Floats:
        """Draws `(sample, row)` of each lean less its mean, `steps` after the last row."""
        known = np.minimum(sources, len(self.leans))
        means, variances = np.pad(self.offsets, [(0, 0), (0, 1)])[:, known]
        # The variance of a lean's steps is poorly known, which gives its offset heavy tails.
        shared = rng.standard_t(_DRIFT_FREEDOM, (count, sources.max() + 1))[:, sources]
        return np.asarray(means + shared * np.sqrt(variances + self.sds[1] ** 2 * steps))

    def drawn_noise(
        self, sizes: Floats, sources: NDArray[np.int64], count: int, rng: np.random.Generator
    ) -> Floats:
        """Draws `(sample, row)` of a row's variance over p (1 - p). Its source may be new."""
        known = np.minimum(sources, len(self.spreads))
        freedom = self.evidence[known]
        spreads = (
            np.append(self.spreads, 1)[known]
            * freedom
            / rng.chisquare(freedom, (count, len(known)))
        )
        return np.asarray(noise_of(self.noise, sizes) * spreads)

    def to_arrays(self) -> dict[str, Floats]:
        """The fields by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], rows: Rows) -> Self:
        """The inverse of `to_arrays`. It raises an exception unless they suit the rows."""
        found, count, length = (
            cls(**arrays),
            max(rows.source_count, 1),
            len(np.unique(rows.periods)),
        )
        shapes = [
            (3,),
            (2,),
            (count,),
            (2, count),
            (count, count),
            (count,),
            (count,),
            (count + 1,),
            (length,),
            (length,),
        ]
        every = found.to_arrays().values()
        positive = (
            found.noise,
            found.spreads,
            found.evidence,
            found.sizes,
            found.lean_root.diagonal(),
        )
        if not (
            [each.shape for each in every] == shapes
            and all(np.isfinite(each).all() for each in every)
            and (found.offsets[1] >= 0).all()
            and all((each > 0).all() for each in positive)
            and (found.rates == found.rates.clip(0, 1)).all()
        ):
            raise ValueError("the leans and the noise do not match the rows")
        return found


def noise_of(noise: Floats, sizes: Floats) -> Floats:
    """A row's variance over p (1 - p), before its source's spread."""
    design_effect, excess, unknown = noise
    return np.asarray(np.where(np.isnan(sizes), unknown, design_effect / sizes) + excess)
