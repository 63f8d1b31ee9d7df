"""The constraint on a frame's series: relatives move together, and totals add up."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from betacast._util import arguments
from betacast.data import Future, Observations, Requirements, prepare
from betacast.data.counts import observed_proportions, on_grid
from betacast.errors import DataError
from betacast.inference.capabilities import Finding
from betacast.inference.problem import Floats, Forecaster, Predictor
from betacast.inference.record import Record
from betacast.joint.constraint import Constraint, Task, canonical_order
from betacast.panels.borrowing import Borrowing
from betacast.panels.families import NONE
from betacast.panels.logits import Panel
from betacast.panels.newcomer import Newcomer
from betacast.panels.reconciliation import Aggregate, stretch_of
from betacast.panels.relations import Relations
from betacast.panels.ties import seed_of, unit_paths
from betacast.panels.totals import Groups, Totals
from betacast.panels.weights import Weights
from betacast.wording import quoted_list

# An aggregate's fixed weights are the mean trials of so many of the last times.
_RECENT_TIMES = 24


@dataclass(frozen=True, eq=False)
class Related(Constraint):
    """Underlying rates are borrowed, tied and reconciled. The noise of the trials comes last.

    The work is done with the columns in `order`, so that the order given changes nothing.
    """

    needs: Requirements
    """Those of the model of each series."""
    groups: Groups | None
    weights: Weights | None
    remainder_model: Forecaster | None
    """What is fitted to a series less its common part. Without one, no families are sought."""
    kept: tuple[Sequence[int], Relations] | None = None
    """The order and the relations, if they come from an earlier or a saved fit."""

    adds_trial_noise: ClassVar[bool] = True

    @cached_property
    def order(self) -> Sequence[int]:
        return self.kept[0] if self.kept else canonical_order(self.data)

    @cached_property
    def relations(self) -> Relations:
        """Those of the series in `order`."""
        if self.kept:
            return self.kept[1]
        # A forecast by way of a family would dilute the effects of a series' own covariates.
        sought = self.remainder_model is not None and self.data.series_exog is None
        return Relations.of(self._ordered, sought=sought)

    @cached_property
    def totals(self) -> Totals:
        """Those of the series as they were given."""
        return Totals.of(self.data, self.groups, self.weights)

    def with_totals(self, *, as_then: bool) -> Observations:
        return self.totals.appended(as_then=as_then)

    def after(self, earlier: Constraint) -> Constraint:
        if isinstance(earlier, Related):
            data = self.data.columns(earlier.order)
            if earlier.relations.hold_for(data):
                return replace(self, kept=(earlier.order, earlier.relations.extended(data)))
        return self

    def reweighted(self, weights: Weights) -> "Related":
        """With weights that differ only after the data, so that its predictors still serve."""
        return replace(self, weights=weights, kept=(self.order, self.relations))

    def recorded(self, record: Record) -> Record:
        arrays = {"order": np.array(self.order), **self.relations.to_arrays()}
        return record.holding(relations=arrays)

    def restored(self, record: Record) -> Constraint:
        if "relations" not in record.arrays:
            # Up to format 2, the series of a frame were independent.
            return Constraint(self.data)
        arrays = record.arrays["relations"]
        order = arrays["order"].tolist()
        if sorted(order) != list(range(len(self.data.names))):
            raise ValueError("its relations do not match its series")
        return replace(self, kept=(order, Relations.from_arrays(arrays, self.data)))

    def tasks(self, model: Forecaster) -> list[Task]:
        """The series, what borrowing needs, and last the aggregates."""
        aggregates = [Task(model, each.series) for each in self._aggregates]
        tasks = {at: Task(model, data) for at, data in self._usable.items()}
        if len(tasks) < len(self.order):
            newcomer = Newcomer.among(Panel.of(self._ordered).part(~self._borrowing.is_new))
            tasks = {at: Task(newcomer, self.data.column(at)) for at in self.order} | tasks
        parts = self._borrowing.tasks(model, self.remainder_model or model)
        return [*(tasks[at] for at in sorted(tasks)), *parts, *aggregates]

    def paths(
        self,
        series: Sequence[Predictor],
        derived: Sequence[Predictor],
        future: Future,
        seed: int,
        count: int,
    ) -> Floats:
        shares, split = self.totals.shares(future), len(derived) - len(self._aggregates)
        shape = (len(series) + len(shares), len(future), count)
        remedy = "shorten the horizon or fit with fewer draws"
        arguments.check_memory(int(np.prod(shape)), "the forecast paths", remedy)
        paths = np.empty(shape)
        ordered = [paths[at] for at in self.order]
        own, futures = [series[at] for at in self.order], list(map(future.column, self.order))
        made = self._borrowing.paths(own, derived[:split], futures, seed, count)
        for rates, borrowed in zip(ordered, made, strict=True):
            rates[:] = borrowed

        targets = []
        for each, direct in zip(self._aggregates, derived[split:], strict=True):
            rates = unit_paths(
                direct, each.future_of(future, self.order), seed_of(direct, seed), count
            )
            targets.append(each.target(ordered, rates, stretch_of(direct)))
        for aggregate, target in zip(self._aggregates, targets, strict=True):
            aggregate.reconcile(ordered, target)

        for rates, predictor, own_future in zip(ordered, own, futures, strict=True):
            rates[:] = self._observed(rates, predictor, own_future, seed)
        members = self.totals.members.values()
        for total, columns, weights in zip(paths[len(series) :], members, shares, strict=True):
            total[:] = 0
            for member in np.argsort(self._ranks[columns]):
                total += weights[:, member, None] * paths[columns[member]]
            total.clip(*self.data.bounds or (0, 1), out=total)
        return paths.T

    def with_total_changes(self, changes: Floats, future: Future) -> Floats:
        pairs = zip(self.totals.members.values(), self.totals.shares(future), strict=True)
        return np.dstack([changes, *((changes[..., own] * x).sum(axis=-1) for own, x in pairs)])

    def findings(self, series: Sequence[Predictor]) -> list[Finding]:
        family, names = self.relations.family[self._ranks], self.data.series
        found = [
            Finding("Moving together", quoted_list(names[family == rank]))
            for rank in range(family.max() + 1)
        ]
        if found and (family == NONE).any():
            found.append(Finding("In no family", quoted_list(names[family == NONE])))
        return found + super().findings(series)

    def _observed(self, rates: Floats, predictor: Predictor, future: Future, seed: int) -> Floats:
        """What will be seen of a series' underlying rates, in the units of the input."""
        if self.data.trials is None:
            past = predictor.data.original
            # The way through the unit interval must not move a flat forecast by a rounding error.
            is_flat = rates.min() == rates.max() and np.fmin.reduce(past) == np.fmax.reduce(past)
            return np.full(1, np.nanmax(past)) if is_flat else self.data.to_units(rates)
        if future.trials is None:
            return rates
        if predictor.includes_trial_noise:
            return on_grid(rates, future.trials[:, None])
        stream = arguments.derived_seed(seed_of(predictor, seed), "trials")
        return observed_proportions(rates, future.trials[:, None], stream)

    @cached_property
    def _usable(self) -> dict[int, Observations]:
        """The series that can have a model of their own, by column. It is an error if none can."""
        found = {}
        for at in self.order:
            with suppress(DataError):
                found[at] = self.column(at, self.needs)
        return found or {0: self.column(0, self.needs)}

    @cached_property
    def _borrowing(self) -> Borrowing:
        return Borrowing(self._ordered, self.relations, ~np.isin(self.order, list(self._usable)))

    @cached_property
    def _aggregates(self) -> list[Aggregate]:
        """Of the families and the totals. The largest come last, and so have the last word."""
        family = self.relations.family
        names: dict[tuple[int, ...], Hashable] = {
            tuple(np.flatnonzero(family == rank)): None for rank in range(family.max() + 1)
        }
        for name, members in self.totals.members.items():
            names[tuple(np.sort(self._ranks[members]))] = name
        sizes = self.totals.sizes()[:, self.order]
        by_trials = self.weights is None and self.data.trials is not None
        recent = sizes[sizes.any(axis=1)][-_RECENT_TIMES:].mean(axis=0) if by_trials else sizes[-1]
        recent = np.nan_to_num(recent) * ~self._borrowing.is_new
        expected, found = self.relations.expected(self._ordered), []
        for columns in sorted(names, key=lambda columns: (len(columns), columns)):
            each = Aggregate.of(
                self._ordered, names[columns], np.array(columns), recent, expected, by_trials
            )
            with suppress(DataError):
                found += [replace(each, series=prepare(each.series, self.needs))] if each else []
        return found

    @cached_property
    def _ranks(self) -> NDArray[np.intp]:
        return np.argsort(self.order)

    @cached_property
    def _ordered(self) -> Observations:
        return self.data.columns(self.order)
