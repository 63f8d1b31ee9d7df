"""The forecast of a series with too few values for a model of its own."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from betacast._util.progress import Progress
from betacast.data import Future, Observations, Requirements
from betacast.inference.capabilities import (
    Effect,
    Explains,
    Finding,
    HasEffects,
    HasLikelihood,
    Savable,
    Scored,
)
from betacast.inference.criteria import pointwise_from_terms
from betacast.inference.problem import Floats, Problem
from betacast.inference.record import Record
from betacast.inference.replication import Replicates
from betacast.inference.request import Request, Run
from betacast.joint.predictor import HasMembers, Member
from betacast.models.base import Model
from betacast.panels.logits import Panel, expit, logit

_LEAST_SPREAD = 0.5
_RECENT = 100
_LAG = 6
_DEGREES_OF_FREEDOM = 4
_NEEDS = Requirements(
    "Newcomer", min_observed=0, boundary=True, exog=True, constant=True, trials=True, newcomers=True
)


@dataclass(frozen=True, repr=False)
class Newcomer(Model):
    """A random walk with noise on the logit, whose level and scales are like its peers'."""

    level: float
    spread: float
    noise: float
    step: float

    def __repr__(self) -> str:
        return "Newcomer()"

    @classmethod
    def among(cls, peers: Panel) -> Self:
        """With the mean and spread of these series' latest levels, and their typical moves."""
        recent = peers.part(rows=np.flatnonzero(peers.seen.any(axis=1))[-_RECENT:])
        recent = recent.part(recent.seen.any(axis=0))
        levels = recent.levels(2.0)
        values, variances = recent.around(levels)
        near, far = (_mean_square(values, variances, lag) for lag in (1, _LAG))
        step = max(far - near, 0.1 * near) / (_LAG - 1)
        spread = max(float(levels[-1].std()) * (1 + 2 / levels.shape[1]), _LEAST_SPREAD)
        return cls(float(levels[-1].mean()), spread, math.sqrt(near / 2), math.sqrt(step))

    def requirements(self) -> Requirements:
        return _NEEDS

    def bind(self, data: Observations) -> "NewcomerProblem":
        return NewcomerProblem(data, _NEEDS, self)


def _mean_square(values: Floats, variances: Floats, lag: int) -> float:
    """Of the changes over so many times, less what sampling explains."""
    sampling = variances[lag:] + variances[:-lag]
    is_known = np.isfinite(sampling)
    if not is_known.any():
        return 0.01 * lag
    squares = np.square(values[lag:] - values[:-lag])[is_known]
    return max(float(np.mean(squares - sampling[is_known])), 0.02 * float(squares.mean()), 1e-12)


@dataclass(frozen=True, eq=False)
class NewcomerProblem(Problem):
    """A newcomer with its few values."""

    model: Newcomer

    def solve(self, request: Request, progress: Progress) -> "NewcomerPredictor":
        return NewcomerPredictor(self, request.run)

    def restore(self, record: Record) -> "NewcomerPredictor":
        return NewcomerPredictor(self, Run.from_record(record))


@dataclass(frozen=True, eq=False)
class NewcomerPredictor(HasMembers, HasEffects, Replicates, HasLikelihood, Explains, Savable):
    """Its likelihood conditions on all its values, so it scores none."""

    problem: NewcomerProblem
    run: Run

    @property
    def members(self) -> tuple[Member, ...]:  # type: ignore[override]
        return (Member(1.0, self.problem.model, self),)

    def paths(self, future: Future, seed: int, count: int) -> Floats:
        model, rng = self.problem.model, np.random.default_rng(seed)
        mean, variance = self._level()
        start, steps, noise = rng.standard_normal((3, count, len(future)))
        moves = math.sqrt(variance) * start[:, :1] + model.step * steps.cumsum(axis=1)
        scales = np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, (count, 1)))
        return self.data.to_units(expit(mean + scales * (moves + model.noise * noise)))

    def findings(self) -> list[Finding]:
        return [Finding("Models", "none of its own, so it is forecast like the other series")]

    def effects(self, count: int) -> list[Effect]:
        return []

    def replicates(self, count: int) -> Floats:
        return self.afresh(count, self.run.seed_for("fitted"))

    def afresh(self, count: int, seed: int) -> Floats:
        (mean, variance), model = self._level(), self.problem.model
        ages = np.arange(len(self.data))[::-1]
        sds = np.sqrt(variance + model.noise**2 + ages * model.step**2)
        normals = np.random.default_rng(seed).normal(size=(count, len(sds)))
        return self.data.to_units(expit(mean + sds * normals))

    def residuals(self) -> Scored:
        return Scored(np.empty(0, np.uintp), np.empty(0))

    def log_likelihood(self) -> Scored:
        return Scored(np.empty(0, np.uintp), np.empty((*self.run.shape, 0)))

    def pointwise(self) -> pd.DataFrame:
        return pointwise_from_terms(np.empty(0, np.uintp), np.empty((2, 0)), np.empty(0))

    def record(self) -> Record:
        return self.run.record()

    def _level(self) -> tuple[float, float]:
        """The mean and variance of the level at the last time, by the Kalman filter."""
        model, data = self.problem.model, self.data
        mean, variance = model.level, model.spread**2
        rows = np.flatnonzero(~np.isnan(data.values))
        for row, wait in zip(rows, np.diff(rows, append=len(data) - 1), strict=True):
            rate, trials = data.values[row], math.inf if data.trials is None else data.trials[row]
            if data.trials is None and 0 < rate < 1:
                value, error = float(logit(rate)), 0.0
            else:
                # Half an event is added at the expected rate. A rate on a bound says little.
                expected = float(expit(np.array(mean)))
                added = 0.5 / min(expected, 1 - expected)
                trials = added if data.trials is None else trials
                rate = (rate * trials + expected * added) / (trials + added)
                value = mean + (float(logit(rate)) - mean) * (1 + added / (trials + added))
                error = 1 / (trials * rate * (1 - rate))
            gain = variance / (variance + model.noise**2 + error)
            mean, variance = mean + gain * (value - mean), (1 - gain) * variance
            variance += wait * model.step**2
        return mean, variance
