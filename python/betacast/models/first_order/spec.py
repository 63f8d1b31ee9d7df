"""A first-order process resolved against data."""

from collections.abc import Iterable
from dataclasses import dataclass

from betacast import _core
from betacast.data import Observations
from betacast.inference.engine import EngineSpec
from betacast.inference.prior_bounds import ScalarPrior
from betacast.inference.scale import WorkingScale
from betacast.models.first_order.construction import Construction
from betacast.priors import Prior
from betacast.priors.domain import Domain
from betacast.priors.native import native

RHO = Domain(0, 1, closed=True)


@dataclass(frozen=True, repr=False)
class FirstOrderSpec(EngineSpec):
    """A first-order process with the priors of its marginal scaled to the data."""

    construction: Construction
    own: tuple[Prior | float, ...]
    """The priors of the marginal's parameters."""
    rho: Prior | float

    def scale(self, data: Observations) -> WorkingScale:
        return self.construction.scale(data)

    def engine(self, data: Observations) -> _core.Engine:
        self.construction.check(data, self.rho)
        values = self.scale(data).values
        guess = self.construction.guess(values)
        priors = [native(prior) for prior in (*self.own, self.rho)]
        transitions = self.construction.transitions()
        assert isinstance(transitions, _core.Transitions)
        return transitions.engine(values, priors, guess)

    def scalar_priors(self) -> Iterable[ScalarPrior]:
        for (name, domain), prior in zip(
            self.construction.family.domains.items(), self.own, strict=True
        ):
            yield ScalarPrior(name, prior, domain)
        yield ScalarPrior("rho", self.rho, RHO)
