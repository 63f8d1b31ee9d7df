"""The interfaces between models and all that is built on them.

`forecaster.bind(data)` is a `Problem`, and `problem.solve(...)` is a `Predictor`. Whatever a
predictor can do besides forecasting is one of the `capabilities`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from betacast._util.description import Description
from betacast._util.progress import Progress
from betacast.data import Future, Observations, Requirements, prepare
from betacast.errors import ConvergenceWarning, Message, warn
from betacast.inference.record import Record
from betacast.inference.request import Request, Run

Floats: TypeAlias = NDArray[np.float64]


class Forecaster(Protocol):
    """What backtests, comparisons, pools and the command line need of a model."""

    def requirements(self) -> Requirements:
        """The data that it accepts."""

    def bind(self, data: Observations) -> "Problem":
        """The problem that it poses for data that meets those requirements."""

    def given_periods(self) -> list[float]:
        """The lengths of the seasons that the user named, if any."""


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

    def with_totals(self, data: Observations, *, as_then: bool = False) -> Observations:
        """Its own series, at any length, followed by the totals that its paths also hold.

        `as_then`, a total leaves out the members that had not yet begun, where it would be a gap.
        """
        return data

    @abstractmethod
    def solve(self, request: Request, progress: Progress) -> "Predictor":
        """Fit the model. Any warnings are left in `Predictor.warnings`, and are not issued."""

    def restore(self, record: Record) -> "Predictor":
        """The predictor that made a record. Any exception means that the record is damaged."""
        raise ValueError(f"{self.needs.model} has no saved form")


class Predictor(ABC):
    """A solved problem: it forecasts a `Future`, and can be updated."""

    problem: Problem

    if TYPE_CHECKING:

        @property
        def run(self) -> Run:
            """What it keeps of the request that it answers."""

    @property
    def data(self) -> Observations:
        """The data of the problem."""
        return self.problem.data

    @property
    def links_times(self) -> bool:
        """Whether its paths carry the dependence between times, or only each time's spread."""
        return True

    @property
    def includes_trial_noise(self) -> bool:
        """Whether its paths of counts are the observed proportion, not the underlying rate."""
        return False

    @abstractmethod
    def paths(self, future: Future, seed: int, count: int) -> Floats:
        """`count` paths `(sample, time, ...)`, in the units of the input."""

    def updated(self, data: Observations, request: Request, progress: Progress) -> "Predictor":
        """The predictor given `data`, which is its own data followed by later times.

        It leaves this one as it is. A predictor that has priors or work to carry over overrides
        this, which solves the same problem afresh.
        """
        return replace(self.problem, data=data).solve(request, progress)

    def warnings(self) -> list[str]:
        """Each reason to distrust it, with what to try."""
        return self.prior_warnings()

    def prior_warnings(self) -> list[str]:
        """Those of the `warnings` that a longer run would not remove."""
        return []


def fitted(
    forecaster: Forecaster,
    data: Observations,
    request: Request,
    progress: Progress,
    earlier: Predictor | None = None,
) -> Predictor:
    """Check that the data suits the forecaster, and fit it or update an `earlier` fit to it."""
    data = prepare(data, forecaster.requirements())
    if earlier is not None:
        return earlier.updated(data, request, progress)
    return forecaster.bind(data).solve(request, progress)


def fitted_for_user(
    forecaster: Forecaster,
    data: Observations,
    request: Request,
    progress: bool | None,
    earlier: Predictor | None = None,
) -> Predictor:
    """The same as `fitted`, with a progress bar and with the warnings issued."""
    name = type(forecaster).__name__
    with Progress(progress, name) as bar:
        predictor = fitted(forecaster, data, request, bar, earlier)
    for warning in predictor.warnings():
        warn(Message(f"{name}: ", warning), ConvergenceWarning)
    return predictor
