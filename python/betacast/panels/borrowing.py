"""A series' forecast as an average of its own and of one by way of its family."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from betacast._util import arguments
from betacast.data import Future, Observations
from betacast.inference.problem import Floats, Forecaster, Predictor
from betacast.joint.constraint import Task
from betacast.panels import ties
from betacast.panels.families import NONE
from betacast.panels.logits import Panel, as_series, expit, logit
from betacast.panels.newcomer import Newcomer
from betacast.panels.relations import Relations

# The weight of the forecast by way of the family, for a series that surely belongs to it.
_USUAL_WEIGHT = 0.6
_YOUNG_WEIGHT = 0.9
_LATE_WEIGHT = 0.95
_FEWEST_OWN_PATHS = 1000


@dataclass(frozen=True, eq=False)
class Borrowing:
    """By way of its family, a series is a forecast of the common part plus one of its remainder."""

    data: Observations
    relations: Relations
    is_new: NDArray[np.bool_]
    """The series that have no model of their own."""

    @cached_property
    def borrowers(self) -> NDArray[np.intp]:
        """The series whose remainder is forecast."""
        relations, rates = self.relations, self._panel.rates
        is_constant = np.fmin.reduce(rates) == np.fmax.reduce(rates)
        stays = is_constant & ~self.is_new & (self.data.trials is None)
        return np.flatnonzero((relations.family != NONE) & (relations.support > 0) & ~stays)

    def tasks(self, common_model: Forecaster, remainder_model: Forecaster) -> list[Task]:
        """The common parts, and then the remainders."""
        rest, relations = self._remainders, self.relations
        tasks = [Task(common_model, data) for data in relations.common_series(self.data)]
        for at in self.borrowers:
            trials = None if rest.trials is None else rest.trials[:, at]
            model = remainder_model
            if self.is_new[at]:
                peers = relations.is_founder & (relations.family == relations.family[at])
                model = Newcomer.among(rest.part(peers))
            tasks.append(Task(model, as_series(self.data, rest.rates[:, at], trials)))
        return tasks

    def paths(
        self,
        series: Sequence[Predictor],
        derived: Sequence[Predictor],
        futures: Sequence[Future],
        seed: int,
        count: int,
    ) -> Iterator[Floats]:
        """Each series' underlying rate `(time, sample)`. `derived` are the fits of `tasks`."""
        relations, families = self.relations, self.relations.commons.shape[1]
        future = replace(futures[0], trials=None)
        tied = ties.Ties.of(self._errors, future, arguments.derived_seed(seed, "ties"), count)
        commons = [
            logit(tied.paths(len(series) + rank, each, future, ties.seed_of(each, seed)))
            for rank, each in enumerate(derived[:families])
        ]
        remainders = dict(zip(self.borrowers.tolist(), derived[families:], strict=True))
        for at, (each, own_future) in enumerate(zip(series, futures, strict=True)):
            stream, family = ties.seed_of(each, seed), relations.family[at]
            if family == NONE:
                yield tied.paths(at, each, own_future, stream)
                continue
            weight = self.weights[at]
            size = min(count, max(count // 4, _FEWEST_OWN_PATHS)) if weight >= 0.4 else count
            # Its own paths give only quantiles, so fewer will do where they weigh little.
            own = np.sort(ties.unit_paths(each, own_future, stream, size))
            own = own.take(((np.arange(count) + 0.5) * size / count).astype(np.intp), axis=1)
            borrowed = relations.loadings[at] * (commons[family] - relations.origins[at])
            if at in remainders:
                stream = ties.seed_of(remainders[at], seed)
                rest = logit(tied.paths(at, remainders[at], future, stream))
                borrowed += self._widened(rest, at, stream)
            order = borrowed.argsort()
            if weight:
                own *= 1 - weight
                own += weight * expit(np.sort(borrowed), relations.margins[at])
            np.put_along_axis(borrowed, order, own, axis=1)
            yield borrowed

    @cached_property
    def weights(self) -> Floats:
        """For each series, that of the forecast by way of its family."""
        relations = self.relations
        weights = np.where(relations.is_founder, _USUAL_WEIGHT, _YOUNG_WEIGHT)
        weights = np.where((self._on_time > 0) | self.is_new, _LATE_WEIGHT, weights)
        return weights * relations.support * np.isin(np.arange(len(weights)), self.borrowers)

    def _widened(self, rest: Floats, at: int, seed: int) -> Floats:
        """A late series' remainder, with the error of a common part that few others have shown."""
        if not self._on_time[at]:
            return rest
        relations = self.relations
        size = np.count_nonzero(relations.is_founder & (relations.family == relations.family[at]))
        factor = (1 + 1 / self._on_time[at]) * size / (size - 1) if relations.is_founder[at] else 1
        errors = np.random.default_rng(seed).permutation(rest[0] - np.median(rest[0]))
        return np.asarray(rest + np.sqrt(factor - 1) * errors)

    @cached_property
    def _on_time(self) -> NDArray[np.intp]:
        """For a series that is late, how many of its family's founders have a later value."""
        seen, relations = self._panel.seen, self.relations
        ends = (seen * np.arange(1, len(seen) + 1)[:, None]).max(axis=0)
        found = np.zeros(len(ends), np.intp)
        for family in range(relations.commons.shape[1]):
            members = relations.family == family
            known = np.sort(ends[members & relations.is_founder])
            found[members] = len(known) - np.searchsorted(known, ends[members], side="right")
        return found

    @cached_property
    def _errors(self) -> Floats:
        """Those of each series, or of its remainder if it has one, and then of each common part."""
        period, commons = self.data.calendar.period or 1, self.relations.commons
        alone = self.relations.family == NONE
        errors = np.full(self._panel.rates.shape, np.nan)
        errors[:, alone] = ties.errors(self._panel.part(alone), period)
        errors[:, self.borrowers] = ties.errors(self._remainders.part(self.borrowers), period)
        shared = Panel(expit(commons), None, np.zeros(commons.shape[1]))
        return np.hstack([errors, ties.errors(shared, period)])

    @cached_property
    def _panel(self) -> Panel:
        return Panel.of(self.data, self.relations.margins)

    @cached_property
    def _remainders(self) -> Panel:
        return self.relations.remainders(self.data)
