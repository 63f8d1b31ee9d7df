"""The regression's errors: a random walk, a first-order autoregression and noise.

Differencing by (1 - B)(1 - phi B) leaves a covariance with two bands. One banded Cholesky
factorisation then does the work of a Kalman filter, for all the regressors at once (Ansley 1979).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from betacast.regression.scale import Floats

# A gap is a zero whose noise is this many times the usual variance.
_GAP = 1e7


class Dynamics(NamedTuple):
    """The variances of the three parts' shocks, and the autoregression's coefficient."""

    noise: float
    level: float
    transient: float
    persistence: float


@dataclass(frozen=True, eq=False)
class Disturbance:
    """The errors' distribution over some times."""

    dynamics: Dynamics
    seen: NDArray[np.bool_]
    more_noise: Floats
    """The variance that each time adds to the noise."""
    more_level: Floats
    """The same for the level's shock."""

    @cached_property
    def noise(self) -> Floats:
        """The variance of each time's noise."""
        own = self.dynamics.noise + self.more_noise
        usual = sum(self.dynamics[:3]) + self.more_noise[self.seen].min()
        return np.where(self.seen, own, _GAP * usual)

    @cached_property
    def _factor(self) -> Floats:
        """The lower Cholesky factor of the differences' covariance, by bands."""
        from scipy.linalg.lapack import dpbtrf

        phi, noise = self.dynamics.persistence, self.noise
        level = self.dynamics.level + self.more_level
        transient = np.full(len(noise), self.dynamics.transient)
        transient[0] /= 1 - phi**2
        bands = np.zeros((3, len(noise)), order="F")
        bands[0] = (level + transient + noise) * (1 + 1e-13)
        bands[0, 1:] += (phi**2 * level + transient + (1 + phi) ** 2 * noise)[:-1]
        bands[0, 2:] += phi**2 * noise[:-2]
        bands[1] = -phi * level - transient - (1 + phi) * noise
        bands[1, 1:] -= phi * (1 + phi) * noise[:-1]
        bands[2] = phi * noise
        factor, fault = dpbtrf(bands, lower=1, overwrite_ab=1)
        if fault:
            raise ArithmeticError("the regression's errors have no valid covariance")
        return np.asarray(factor)

    @property
    def ln_root_determinant(self) -> float:
        """Half the log determinant of the covariance of the errors that were seen."""
        return float(np.log(self._factor[0][self.seen]).sum())

    def whitened(self, columns: Floats) -> Floats:
        """The standardised innovations of `(time, column)`, which must be zero at gaps."""
        from scipy.linalg.lapack import dtbtrs

        phi, differences = self.dynamics.persistence, np.array(columns, order="F")
        differences[1:] -= (1 + phi) * columns[:-1]
        differences[2:] += phi * columns[:-2]
        return np.asarray(dtbtrs(self._factor, differences, uplo="L", overwrite_b=1)[0])

    def scores(self, whitened: Floats) -> tuple[Floats, Floats]:
        """The evidence of each column for noise at each time, and for a shock to the level.

        Over the `precisions` they are auxiliary residuals (Harvey and Koopman 1992): each shock as
        estimated from all the other times.
        """
        from scipy.linalg.lapack import dtbtrs

        level = dtbtrs(self._factor, whitened, uplo="L", trans="T")[0]
        level[:-1] -= self.dynamics.persistence * level[1:]
        noise = level.copy(order="F")
        noise[:-1] -= level[1:]
        return noise, level

    def precisions(self) -> tuple[Floats, Floats]:
        """The variances of the `scores`, from the bands of the inverse covariance."""
        diagonal, phi = self._factor[0], self.dynamics.persistence
        ratios = np.vstack([diagonal**-2, self._factor[1:] / diagonal])
        ratios[1, -1] = ratios[2, -2:] = 0
        rows, own, beside, later = [(0.0, 0.0, 0.0)] * 2, 0.0, 0.0, 0.0
        for inverse, first, second in zip(*ratios[:, ::-1].tolist(), strict=True):
            near, far = -first * own - second * beside, -first * beside - second * later
            own, beside, later = inverse - first * near - second * far, near, own
            rows.append((own, near, far))
        at, next_to, two_from = np.array(rows[::-1]).T
        level = at[:-1] - 2 * phi * next_to[:-1] + phi**2 * at[1:]
        across = next_to[:-2] - phi * (two_from[:-2] + at[1:-1]) + phi**2 * next_to[1:-1]
        return level[:-1] - 2 * across + level[1:], level[:-1]

    def coloured(self, innovations: Floats) -> Floats:
        """The errors `(time, column)` that these innovations make at as many of the last times."""
        factor = self._factor[:, -len(innovations) :, None]
        errors = factor[0] * innovations
        errors[1:] += factor[1, :-1] * innovations[:-1]
        errors[2:] += factor[2, :-2] * innovations[:-2]
        return np.cumsum(_autoregression(errors, self.dynamics.persistence), axis=0)

    def weights_of_mean(self, rows: slice) -> Floats:
        """How each of these rows' innovations adds to the mean of the errors seen in them."""
        shares = self.seen[rows] / self.seen[rows].sum()
        reach = _autoregression(np.cumsum(shares[::-1])[:, None], self.dynamics.persistence)[
            ::-1, 0
        ]
        padded = np.pad(reach, (0, 2))
        return np.asarray(
            sum(self._factor[lag, rows] * padded[lag:][: len(reach)] for lag in range(3))
        )

    def extended(self, count: int) -> "Disturbance":
        """With so many ordinary times after its own."""
        seen = np.append(self.seen, np.ones(count, bool))
        more_noise, more_level = (np.pad(x, (0, count)) for x in (self.more_noise, self.more_level))
        return Disturbance(self.dynamics, seen, more_noise, more_level)


def _autoregression(shocks: Floats, phi: float) -> Floats:
    from scipy.linalg.lapack import dtbtrs

    bands = np.repeat([[1.0], [-phi]], len(shocks), axis=1)
    return np.asarray(dtbtrs(bands, shocks, uplo="L")[0])
