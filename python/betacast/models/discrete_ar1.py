"""The first-order process that either repeats its value or draws a new one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from betacast import _core
from betacast.data import Observations
from betacast.data.wording import counted, time_list
from betacast.errors import DataError
from betacast.models.first_order.marginals import Array
from betacast.models.first_order.model import FirstOrder
from betacast.models.first_order.process import Process
from betacast.results.fit import Fit


class DiscreteAR1Fit(Fit):
    """A fitted `DiscreteAR1`. A repeat has a probability, which no change of units affects."""

    model: "DiscreteAR1"

    def _ln_jacobian(self, positions: NDArray[np.uintp]) -> Array:
        is_atom = self.model._atoms(self._scale.values)[positions]
        return np.where(is_atom, 0.0, super()._ln_jacobian(positions))

    def _forecast_density(self, outcomes: Array) -> Array:
        if self.model._has_atoms:
            # Each path has its atom elsewhere, so probabilities would be averaged with densities.
            return np.full((1, *outcomes.shape), np.nan)
        return super()._forecast_density(outcomes)

    def _as_paths(self, flat: Array, times: int) -> Array:
        """Repeats equal the data exactly, whatever the change of scale rounds."""
        order = np.argsort(self._scale.values)
        working, original = self._scale.values[order], self._data.original[order]
        paths = flat.reshape(-1, times)
        nearest = np.minimum(np.searchsorted(working, paths), len(working) - 1)
        return np.where(
            working[nearest] == paths, original[nearest], super()._as_paths(flat, times)
        )


@dataclass(frozen=True, repr=False)
class DiscreteAR1(FirstOrder):
    """The Dirichlet-process construction of Pitt, Chatfield and Walker (2002), also called DAR(1).

    Each value repeats the one before with probability `rho`, and is otherwise a new draw from the
    marginal. With a continuous marginal a repeat has a probability and not a density, so the
    criteria cannot be compared with those of other models.

    Args:
        marginal: `"beta"` (with parameters `a` and `b`), `"gamma"` (`shape`, `rate`),
            `"inverse_gamma"` (`shape`, `scale`), `"normal"` (`mean`, `sd`) or `"poisson"` (`mean`),
            with the same default priors as in `StationaryAR1`.
        rho: The prior of the probability of a repeat, which is also the autocorrelation.
    """

    _fit_type = DiscreteAR1Fit

    @property
    def _has_atoms(self) -> bool:
        """Whether the likelihood mixes probabilities with densities."""
        return self.marginal != "poisson"

    def _atoms(self, values: Array) -> Any:
        observed = np.flatnonzero(~np.isnan(values))
        is_atom = np.zeros(len(values), dtype=bool)
        is_atom[observed[1:]] = (np.diff(values[observed]) == 0) & self._has_atoms
        return is_atom

    def _working_values(self, data: Observations) -> Array:
        values = super()._working_values(data)
        if self.rho == 0 and (repeats := self._atoms(values)).any():
            raise DataError(
                f"rho=0 rules out repeats, but the series has {counted(repeats.sum(), 'repeat')} "
                f"({time_list(data.index[repeats])}): leave rho out"
            )
        return values

    def _transitions(self) -> _core.Transitions:
        return _core.discrete_ar1(self.marginal)

    def _half_link(self, own: tuple[float, ...]) -> float:
        return 1.0

    def _guess_rho(self, observed: Array) -> float:
        return float(np.mean(np.diff(observed) == 0))

    def _variance(self, previous: Array, process: Process) -> Array:
        mean, variance = self._family.mean(*process.own), self._family.variance(*process.own)
        return np.asarray(process.renewal * (variance + process.rho * (previous - mean) ** 2))

    def _path(self, n: int, process: Process, rng: np.random.Generator) -> Array:
        fresh = np.asarray(self._family.sample(rng, *process.own, n), dtype=np.float64)
        last_change = np.maximum.accumulate(np.arange(n) * (rng.random(n) >= process.rho))
        return self._family.representable(fresh, rng)[last_change]
