"""`Joint`, and the problem that it solves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.progress import Progress
from betacast.data import Future, Observations
from betacast.errors import Message
from betacast.inference.capabilities import (
    Contrasts,
    Delegates,
    Effect,
    Explains,
    Finding,
    HasDraws,
    HasEffects,
    HasLikelihood,
    Savable,
    Scored,
    require,
)
from betacast.inference.draws import Draws
from betacast.inference.leave_future_out import HasScores, Scores, scores_of
from betacast.inference.problem import Floats, Forecaster, Predictor, Problem, fitted
from betacast.inference.record import Record
from betacast.inference.replication import Replicates
from betacast.inference.request import Request, Run
from betacast.joint.constraint import Constraint, Task
from betacast.joint.effects import joint_contrast, joint_effects
from betacast.models.base import Model
from betacast.models.loading import restore_for
from betacast.wording import quoted


class Member(NamedTuple):
    """One model's part in the forecast of one series."""

    weight: float
    model: Model
    posterior: Predictor


class HasMembers(Predictor):
    """The capability of a predictor that combines several models of its series."""

    members: tuple[Member, ...]


@dataclass(frozen=True, eq=False)
class JointProblem(Problem):
    """One model, to be fitted to each series and to those that a constraint derives from them."""

    model: Model
    constraint: Callable[[Observations], Constraint] = Constraint
    most_draws: int = arguments.MAX_DRAWS
    """A limit on each series' draws. The number of paths is still the one asked for."""

    def with_totals(self, data: Observations, *, as_then: bool = False) -> Observations:
        return self.constraint(data).with_totals(as_then=as_then)

    def solve(
        self, request: Request, progress: Progress, earlier: "Joint | None" = None
    ) -> "Joint":
        """Predictors are updated from the `earlier` ones, wherever their series only grew."""
        # A run whose paths could not be held for even one time is refused before it starts.
        paths = request.run.paths * len(self.data.names)
        arguments.check_memory(paths, "the forecast paths", "ask for fewer draws or series")
        constraint = self.constraint(self.data)
        if earlier is not None:
            constraint = constraint.after(earlier.constraint)
        tasks, count = constraint.tasks(self.model), len(self.data.names)
        before = () if earlier is None else earlier.series + earlier.derived
        short, found = request._replace(draws=min(request.draws, self.most_draws)), {}
        for rank, at in enumerate([*constraint.order, *range(count, len(tasks))]):
            model, data = tasks[at]
            own, report = short.for_part(f"series {rank}"), progress.part(rank, len(tasks))
            start = before[at] if at < len(before) and _grew(before[at], tasks[at]) else None
            found[at] = fitted(model, data, own, report, start)
        each = tuple(found[at] for at in range(len(tasks)))
        return Joint(self, request.run, constraint, each[:count], each[count:])

    def restore(self, record: Record) -> "Joint":
        constraint, count = self.constraint(self.data).restored(record), len(self.data.names)
        found = tuple(
            restore_for(model, part, data)
            for part, (model, data) in zip(
                record.members, constraint.tasks(self.model), strict=True
            )
        )
        return Joint(self, Run.from_record(record), constraint, found[:count], found[count:])


def _grew(earlier: Predictor, task: Task) -> bool:
    """Whether a task is that of an earlier predictor, with later times added."""
    needs, old, new = task.model.requirements(), earlier.data, task.data
    # A model for newcomers is made from the other series, and so changes with them.
    if earlier.problem.needs != needs or needs.newcomers:
        return False
    pairs = ((old.original, new.original), (old.trials, new.trials))
    return all(
        a is None or (b is not None and np.array_equal(a, b[: len(a)], equal_nan=True))
        for a, b in pairs
    )


@dataclass(frozen=True, eq=False)
class Joint(
    Delegates,
    HasDraws,
    HasLikelihood,
    Explains,
    Savable,
    HasEffects,
    Contrasts,
    HasScores,
    Replicates,
):
    """Any predictors, one for each series, whose paths are made together under a constraint.

    Its other capabilities are those of its series, side by side.
    """

    problem: JointProblem
    run: Run
    constraint: Constraint
    series: tuple[Predictor, ...]
    derived: tuple[Predictor, ...]
    """Those of `Constraint.derived`."""

    @property
    def links_times(self) -> bool:
        return all(each.links_times for each in self.series)

    @property
    def includes_trial_noise(self) -> bool:
        own = (each.includes_trial_noise for each in self.series)
        return self.constraint.adds_trial_noise or any(own)

    def paths(self, future: Future, seed: int, count: int) -> Floats:
        return self.constraint.paths(self.series, self.derived, future, seed, count)

    def updated(self, data: Observations, request: Request, progress: Progress) -> "Joint":
        return replace(self.problem, data=data).solve(request, progress, self)

    def monitors(self) -> Sequence[Predictor]:
        """Each series is judged by its own past, so that a fault they all share raises an alarm."""
        return [each.monitors()[0] if isinstance(each, Delegates) else each for each in self.series]

    def warnings(self) -> list[str]:
        return [
            Message(f"for {quoted(name)}, ", warning) if self.data.is_panel else warning
            for name, each in zip(self.data.names, self.series, strict=True)
            for warning in each.warnings()
        ]

    def findings(self) -> list[Finding]:
        return self.constraint.findings(self.series)

    def effects(self, count: int) -> list[Effect]:
        return joint_effects(self.data, self.series, count, are_shares=self.problem.needs.shares)

    def contrast(self, future: Future, baseline: Future, seed: int, count: int) -> Floats:
        are_shares = self.problem.needs.shares
        changes = joint_contrast(self.series, future, baseline, seed, count, are_shares=are_shares)
        changes = self.constraint.with_total_changes(changes, future)
        return changes if self.data.is_panel else changes[..., 0]

    def members(self) -> list[tuple[Member, ...]]:
        """The models behind each series."""
        return [
            each.members if isinstance(each, HasMembers) else (Member(1, self.problem.model, each),)
            for each in self.series
        ]

    @cached_property
    def draws(self) -> Draws:
        """The members' draws, under names such as "0.sd_level"."""
        variables, arrays = [], {}
        most_ess: dict[str, float] = {}
        for rank, draws in ((rank, each.draws) for rank, each in self._with_draws.items()):
            for name in draws:
                variables.append(draws.variables[name]._replace(name=f"{rank}.{name}"))
                arrays[f"{rank}.{name}"] = draws.arrays[name]
            most_ess |= {f"{rank}.{name}": most for name, most in draws.most_ess.items()}
        return Draws(variables, arrays, most_ess)

    @property
    def statistics(self) -> Mapping[str, NDArray[Any]]:
        each = (member.statistics.get("divergences") for member in self._with_draws.values())
        counts = [count for count in each if count is not None]
        return {"divergences": np.sum(counts, axis=0)} if counts else {}

    @property
    def serves_inference(self) -> bool:
        return False

    def replicates(self, count: int) -> Floats:
        cells = count * self.data.original.size
        arguments.check_memory(cells, "the fitted paths", "ask for fewer draws or series")
        columns = [each.replicates(count) for each in self._likelihoods]
        return np.stack(columns, axis=-1) if self.data.is_panel else columns[0]

    def afresh(self, count: int, seed: int) -> Floats:
        simulate = self.problem.model.replicated
        columns = [simulate(each, count, seed ^ at) for at, each in enumerate(self.series)]
        return np.stack(columns, axis=-1) if self.data.is_panel else columns[0]

    def scores(self, model: Forecaster, threads: int, progress: Progress) -> Scores:
        own = self.problem.model
        return Scores.side_by_side([scores_of(s, own, threads, progress) for s in self.series])

    def residuals(self) -> Scored:
        return _interleaved([each.residuals() for each in self._likelihoods])

    def log_likelihood(self) -> Scored:
        return _interleaved([each.log_likelihood() for each in self._likelihoods])

    def pointwise(self) -> pd.DataFrame:
        tables = [each.pointwise() for each in self._likelihoods]
        scored = [Scored(table.index.to_numpy(np.uintp), table.to_numpy().T) for table in tables]
        positions, values = _interleaved(scored)
        return pd.DataFrame(values.T, positions.astype(np.int64), tables[0].columns)

    def record(self) -> Record:
        members = (require(each, Savable).record() for each in self.series + self.derived)
        return self.constraint.recorded(replace(self.run.record(), members=tuple(members)))

    @property
    def _likelihoods(self) -> list[HasLikelihood]:
        return [require(each, HasLikelihood) for each in self.series]

    @property
    def _with_draws(self) -> dict[int, HasDraws]:
        """The members that have draws, by their rank among all. It is an error if none has."""
        every = [member.posterior for pool in self.members() for member in pool]
        found = {rank: each for rank, each in enumerate(every) if isinstance(each, HasDraws)}
        return found or {0: require(every[0], HasDraws)}


def _interleaved(series: Sequence[Scored]) -> Scored:
    """The values of each series, at their positions in the flattened frame."""
    cells = np.concatenate([each.positions * len(series) + at for at, each in enumerate(series)])
    order = np.argsort(cells)
    values = [each.values for each in series if len(each.positions)] or [series[0].values]
    return Scored(cells[order], np.concatenate(values, -1)[..., order])
