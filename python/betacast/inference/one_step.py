"""Scores and replicates of a posterior whose likelihood is already one step ahead."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from betacast._util.progress import Progress
from betacast.data import Future, Observations
from betacast.inference.capabilities import Decomposes, HasLikelihood, Savable, require
from betacast.inference.leave_future_out import Refits
from betacast.inference.problem import Floats, Forecaster, Predictor
from betacast.inference.replication import Replicates
from betacast.inference.request import Request

_FEWEST_OPENING = 8


class OneStepAhead(HasLikelihood, Savable, Refits, Replicates):
    """Its draws hold no states, so they serve for a longer or a shorter stretch of the data too."""

    @abstractmethod
    def carried_to(self, data: Observations) -> Predictor:
        """Its draws, with their weights as they are, over other times of the same series."""

    @property
    def most_growth(self) -> float:
        return 0.5

    def refitted(self, model: Forecaster, head: Observations, request: Request) -> Refits:
        earlier = model.bind(head).solve(request, Progress(False, ""))
        assert isinstance(earlier, Refits)
        return earlier

    def ln_later(self, data: Observations) -> Floats:
        positions, terms = require(self.carried_to(data), HasLikelihood).log_likelihood()
        first, later = self.data.values.size, positions >= self.data.values.size
        found = np.zeros((self.run.paths, data.values.size - first))
        found[:, positions[later] - first] = terms.reshape(self.run.paths, -1)[:, later]
        return found

    def afresh(self, count: int, seed: int) -> Floats:
        """Its forecast from the first few values, which it needs to learn its level and seasons."""
        seen = np.flatnonzero(~np.isnan(self.data.values))
        opening = 1
        if isinstance(self, Decomposes):
            needed = max([_FEWEST_OPENING, *(2 * math.ceil(each) for each in self.cycles.values())])
            opening = min(needed, max(len(seen) // 3, 3), len(seen) - 1)
        head = replace(self.data, exog_coding=None).head(int(seen[opening - 1]) + 1)
        future = Future.after(head, len(self.data) - len(head), count)
        later = self.carried_to(head).paths(future, seed, count)
        return np.hstack([self.replicates(count)[:, : len(head)], later])
