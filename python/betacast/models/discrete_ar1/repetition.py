"""The construction by repeats, for a named marginal and for one from SciPy."""

from dataclasses import dataclass, replace

import numpy as np

from betacast import _core
from betacast.data import Observations
from betacast.errors import DataError, Keyword, Message
from betacast.inference.scale import WorkingScale
from betacast.models.discrete_ar1.distribution import SciPyDistribution
from betacast.models.discrete_ar1.steps import SuppliedTransitions
from betacast.models.first_order.construction import Construction, Transitions
from betacast.models.first_order.marginals import Array, Marginal
from betacast.models.first_order.process import Process
from betacast.wording import counted, time_list

_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, repr=False)
class Repetition(Construction):
    """Each value repeats the one before, or is drawn afresh from the marginal."""

    @property
    def has_atoms(self) -> bool:
        return self.family.support != "count"

    def check(self, data: Observations, rho: object) -> None:
        if rho == 0 and (repeats := self.atoms(self.scale(data).values)).any():
            raise DataError(
                f"rho=0 rules out repeats, but the series has "
                f"{counted(int(repeats.sum()), 'repeat')} "
                f"({time_list(data.index[repeats])}): leave rho out"
            )

    def transitions(self) -> Transitions:
        assert self.family.native is not None
        return _core.discrete_ar1(self.family.native)

    def half_coupling(self, own: tuple[float, ...]) -> float:
        return 1.0

    def guess_rho(self, observed: Array) -> float:
        return float(np.mean(np.diff(observed) == 0))

    def variance(self, previous: Array, process: Process) -> Array:
        mean, variance = self.family.mean(*process.own), self.family.variance(*process.own)
        return np.asarray(process.renewal * (variance + process.rho * (previous - mean) ** 2))

    def path(self, n: int, process: Process, rng: np.random.Generator) -> Array:
        fresh = np.asarray(self.family.sample(rng, *process.own, n), dtype=np.float64)
        last_change = np.maximum.accumulate(np.arange(n) * (rng.random(n) >= process.rho))
        return self.family.representable(fresh, rng)[last_change]


@dataclass(frozen=True, repr=False)
class SuppliedRepetition(Repetition):
    """The same with a marginal that is wholly known, and is in the units of the input."""

    marginal: SciPyDistribution

    @property
    def family(self) -> Marginal:
        law = self.marginal.frozen
        return Marginal(
            None,
            "real",
            {},
            mean=law.mean,
            variance=law.var,
            sample=self.marginal.sample,
            guess=lambda y: (),
            priors=tuple,
            unit_guess=(),
        )

    @property
    def has_atoms(self) -> bool:
        return not self.marginal.is_discrete

    def scale(self, data: Observations) -> WorkingScale:
        return WorkingScale(replace(data, bounds=None), logits=False)

    def check(self, data: Observations, rho: object) -> None:
        super().check(data, rho)
        y, law = data.original, self.marginal
        if (wrong := ~np.isnan(y) & ~np.isfinite(law.ln_density(y))).any():
            raise DataError(
                f"the marginal {law!r} gives no positive, finite "
                f"{'probability' if law.is_discrete else 'density'} to "
                f"{counted(int(wrong.sum()), 'value')} ({time_list(data.index[wrong])}), "
                f"such as {y[wrong][0]:g}: give a distribution of the series in its own units"
            )
        if data.bounds is not None:
            low, high = data.bounds
            if (beyond := law.below(np.array(low)) + law.frozen.sf(high)) > _NEGLIGIBLE:
                fault = f"the marginal {law!r} has {beyond:.2g} of its mass outside {data.bounds}"
                raise DataError(Message(fault, ": leave ", Keyword("bounds"), " out, or narrow it"))

    def transitions(self) -> Transitions:
        return SuppliedTransitions(self.marginal)
