"""The interfaces between models and all that is built on them.

`forecaster.bind(data)` is a `Problem`, and `problem.solve(...)` is a `Posterior`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast._util.description import Description
from betacast._util.progress import Progress
from betacast.data import Observations, Requirements
from betacast.inference.draws import Draws
from betacast.inference.record import Record
from betacast.inference.request import Request
from betacast.inference.sampling import Sampling

Floats: TypeAlias = NDArray[np.float64]


class Scored(NamedTuple):
    """Values for the observations that a likelihood scores."""

    positions: NDArray[np.uintp]
    """In the flattened data, rising."""
    values: Floats
    """With the positions on the last axis."""


class Forecaster(Protocol):
    """What backtests, comparisons, pools and the command line need of a model."""

    def requirements(self) -> Requirements:
        """The data that it accepts."""

    def bind(self, data: Observations) -> "Problem":
        """The problem that it poses for data that meets those requirements."""


class Explainer(Protocol):
    """What can say why a forecast is as it is."""

    def findings(self) -> list[str]:
        """A few plain lines."""


@dataclass(frozen=True, repr=False)
class Spec(Description, ABC):
    """A model with nothing left for the data to decide, named as the model's class plus "Spec".

    It is saved with a fit. Bound to longer data, it keeps the priors that the first data gave it.
    """

    @abstractmethod
    def bind(self, data: Observations, needs: Requirements) -> "Problem":
        """The problem for this data. Raises a `DataError` if the data does not suit it."""


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """A model together with data."""

    data: Observations
    needs: Requirements

    @property
    def has_atoms(self) -> bool:
        """Whether a value can repeat the one before exactly, so that scores are not densities."""
        return False

    @abstractmethod
    def solve(self, request: Request, progress: Progress) -> "Posterior":
        """Draw from the posterior. It gives no warnings: see `Posterior.warnings`."""

    @abstractmethod
    def restore(self, record: Record) -> "Posterior":
        """The posterior that made a record. Any exception means that the record is damaged."""


class Posterior(ABC):
    """A solved problem. Paths and densities are in the units of the input.

    For data with trials, paths and replicates are the underlying rate: each time's chance of a
    success. The binomial noise of the trials is added to them elsewhere.
    """

    problem: Problem
    draws: Draws
    sampling: Sampling

    @property
    def data(self) -> Observations:
        """The data of the problem."""
        return self.problem.data

    @property
    def explainer(self) -> Explainer | None:
        """What its forecasts print below their table, if anything."""
        return None

    def seed_for(self, purpose: str, seed: Seed = None) -> int:
        """A seed that follows from the caller's or, without one, from that of the run."""
        root = self.sampling.seed if seed is None else arguments.root_seed(seed)
        return arguments.derived_seed(root, purpose)

    @property
    def asked_for(self) -> tuple[int, int]:
        """The chains and draws of the request that it answers."""
        return self.draws.shape

    def updated(self, data: Observations, request: Request, progress: Progress) -> "Posterior":
        """The posterior given `data`, which is its own data followed by later times.

        It leaves this one as it is and, like `Problem.solve`, gives no warnings. A posterior that
        has priors or work to carry over overrides this, which solves the same problem afresh.
        """
        return replace(self.problem, data=data).solve(request, progress)

    @abstractmethod
    def paths(self, horizon: int, exog: Any, seed: int, count: int | None = None) -> Floats:
        """Future paths `(sample, time, ...)`; by default one for each draw asked for."""

    @abstractmethod
    def replicates(self, count: int | None = None) -> Floats:
        """The data simulated afresh, `(sample, time, ...)`; by default once for each draw."""

    @abstractmethod
    def residuals(self) -> Scored:
        """The quantile residuals."""

    @abstractmethod
    def log_likelihood(self) -> Scored:
        """The terms `(chain, draw, position)`."""

    @abstractmethod
    def pointwise(self) -> pd.DataFrame:
        """The ingredients of the criteria, indexed by position in the flattened data."""

    def forecast_density(self, outcomes: Floats) -> Floats:
        """The log density of the next values given each simulated path, `(sample, time, ...)`.

        `outcomes` are on the scale of `Observations.values`. Gaps among them give meaningless
        entries, and paths that have no such density give NaN.
        """
        return np.full((1, *outcomes.shape), np.nan)

    def prior_warnings(self) -> list[str]:
        """Those of the `warnings` that a longer run would not remove."""
        return []

    @abstractmethod
    def warnings(self) -> list[str]:
        """Each reason to distrust the draws, with what to try."""

    @abstractmethod
    def record(self) -> Record:
        """All that `Problem.restore` needs, and the `Spec` if there is one, as "spec"."""
