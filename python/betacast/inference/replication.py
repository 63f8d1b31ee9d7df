"""Whole series simulated afresh, to hold the data against."""

from abc import abstractmethod
from typing import Any, Protocol

import numpy as np

from betacast.errors import UnsupportedError
from betacast.inference.problem import Floats, Predictor, Problem


class Replicates(Predictor):
    """It can simulate the times of its data afresh."""

    @abstractmethod
    def afresh(self, count: int, seed: int) -> Floats:
        """`count` series `(sample, time, ...)` in the input's units; for counts, of the rate."""


def afresh(predictor: Predictor, count: int, seed: int) -> Floats:
    """The replicates of a predictor, or an error if it cannot make them."""
    if not isinstance(predictor, Replicates):
        raise UnsupportedError(
            f"this fit of {predictor.problem.needs.model} cannot simulate its data afresh: "
            "judge it by a backtest"
        )
    return predictor.afresh(count, seed)


class Simulator(Protocol):
    """What checks of a fit need of the model that made it."""

    def replicated(self, posterior: Predictor, count: int, seed: int) -> Floats:
        """As `Replicates.afresh`."""

    def scaled_priors(self, posterior: Predictor) -> dict[str, Any]:
        """The priors in use, by name, as they were scaled to the data."""

    def prior_series(self, problem: Problem, rng: np.random.Generator) -> Floats:
        """One series from those priors, like one of `replicated`."""
