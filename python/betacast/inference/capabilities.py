"""What a `Predictor` may offer besides its forecasts.

Code that can do without a capability tests for it with `isinstance`. Code that cannot calls
`require`, whose error tells the user what the model lacks.
"""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data import Future
from betacast.errors import UnsupportedError
from betacast.inference.draws import Draws
from betacast.inference.problem import Floats, Predictor
from betacast.inference.record import Record
from betacast.inference.request import Run
from betacast.inference.sampling import Sampling


class Scored(NamedTuple):
    """Values for the observations that a likelihood scores."""

    positions: NDArray[np.uintp]
    """In the flattened data, rising."""
    values: Floats
    """With the positions on the last axis."""


class Finding(NamedTuple):
    """One thing that a fit found, such as `Finding("Trend", "flat")`."""

    about: str
    text: str
    series: Hashable = None
    """The name of the series that it concerns, in a fit to several."""


class Effect(NamedTuple):
    """Draws of the change that one thing, such as a covariate, makes to the rate."""

    name: Hashable
    draws: Floats
    """In the units of the input."""
    series: Hashable = None
    """The name of the series that it concerns, in a fit to several."""


class HasDraws(Predictor):
    """It has draws of its parameters."""

    if TYPE_CHECKING:

        @property
        def draws(self) -> Draws:
            """The draws."""

    @property
    def statistics(self) -> Mapping[str, NDArray[Any]]:
        """The sampler's statistics `(chain, draw)`, under ArviZ's names."""
        return {}

    @property
    def serves_inference(self) -> bool:
        """Whether the run was made for learning about the parameters, and not only to forecast."""
        return True


class HasChains(HasDraws):
    """Its draws come from a sampler, which reports how its run went."""

    sampling: Sampling

    @property
    def run(self) -> Run:
        return Run(self.sampling.seed, self.draws.shape)

    @property
    def statistics(self) -> Mapping[str, NDArray[Any]]:
        return self.sampling.statistics


class HasLikelihood(Predictor):
    """It gives the data a distribution, in the units of the input."""

    @abstractmethod
    def replicates(self, count: int) -> Floats:
        """The data simulated afresh, `(sample, time, ...)`; for counts, the underlying rate."""

    @abstractmethod
    def residuals(self) -> Scored:
        """The quantile residuals."""

    @abstractmethod
    def log_likelihood(self) -> Scored:
        """The terms `(chain, draw, position)`."""

    @abstractmethod
    def pointwise(self) -> pd.DataFrame:
        """The ingredients of the criteria, indexed by position in the flattened data."""


class HasForecastDensity(Predictor):
    """It can give the density of future values without smoothing a sample."""

    @abstractmethod
    def forecast_density(self, future: Future, outcomes: Floats) -> Floats | None:
        """The log density of the next values given each simulated path, `(sample, time, ...)`.

        `outcomes` are on the scale of `Observations.values`, and gaps among them give meaningless
        entries. The result is None if this data or model has no such density.
        """


class Explains(Predictor):
    """It can say why its forecast is as it is."""

    @abstractmethod
    def findings(self) -> list[Finding]:
        """A few findings in plain words."""


class Decomposes(Predictor):
    """It filters one series into a trend, seasons and jumps, so it takes no jump for momentum."""

    @property
    @abstractmethod
    def cycles(self) -> dict[str, float]:
        """The length in times of each season, by the name of its component."""

    @property
    def follows_calendar(self) -> bool:
        """Whether it has effects that move within its seasons, such as those of holidays."""
        return False

    @abstractmethod
    def components(self, levels: float | Iterable[float]) -> pd.DataFrame:
        """The table of `RobustDLMFit.components`."""

    @abstractmethod
    def anomalies(self) -> pd.DataFrame:
        """The table of `RobustDLMFit.anomalies`."""

    @abstractmethod
    def jump_probabilities(self) -> Floats:
        """The probability of a jump at each time from the first value on; zero at a gap."""

    @abstractmethod
    def ln_predictive(self) -> Scored:
        """The log density of each value given those before it."""


class HasEffects(Predictor):
    """It can say what named things, such as covariates and holidays, do to the rate."""

    @abstractmethod
    def effects(self, count: int) -> list[Effect]:
        """`count` draws of each; none if it was given nothing that could have an effect."""


class Contrasts(Predictor):
    """It can compare two futures that differ only in their covariates."""

    @abstractmethod
    def contrast(self, future: Future, baseline: Future, seed: int, count: int) -> Floats:
        """Paths of the rate in `future` less that in `baseline`, all else being equal."""


class TakesShocks(Predictor):
    """The caller can supply the shocks of its paths, and so tie them to those of other series."""

    @abstractmethod
    def driven_paths(self, future: Future, seed: int, shocks: Floats) -> Floats:
        """A path for each row of the standard normal `shocks`, which are `(sample, time)`."""


class NextValue(NamedTuple):
    """A mixture of normal predictions for the logit of a proportion, each with its own margin."""

    weights: Floats
    means: Floats
    variances: Floats
    margins: Floats
    """By which the bounds are moved out before the logit is taken."""
    resolution: float
    """The step to which proportions are rounded, or zero."""


class PredictsNext(Predictor):
    """It can give the distribution of the next time without simulating, if that has no jump."""

    @abstractmethod
    def next_value(self, future: Future) -> NextValue | None:
        """For a future of one time; for counts, of the underlying rate. None if it never varied."""


class Delegates(Predictor):
    """Its new values are best checked by other predictors, which are quicker to update."""

    @abstractmethod
    def monitors(self) -> Sequence[Predictor]:
        """One for each series."""


class Savable(Predictor):
    """It has a saved form."""

    @abstractmethod
    def record(self) -> Record:
        """All that `Problem.restore` needs, and the `Spec` if there is one, as "spec"."""


_LACKS: dict[type[Predictor], str] = {
    HasDraws: "parameters, so it has no draws to summarise",
    HasLikelihood: (
        "likelihood, so it has no fitted values, residuals or criteria: judge it by a backtest"
    ),
    HasEffects: "covariates or holidays, so it has no effects",
    Contrasts: "covariates, so it has no scenarios to contrast",
    Savable: "saved form, as a saved fit holds no code: fit it again when it is needed",
}

Capability = TypeVar("Capability", bound=Predictor)


def require(predictor: Predictor, capability: type[Capability]) -> Capability:
    """The predictor, if it has the capability."""
    if not isinstance(predictor, capability):
        raise UnsupportedError(f"{predictor.problem.needs.model} has no {_LACKS[capability]}")
    return predictor
