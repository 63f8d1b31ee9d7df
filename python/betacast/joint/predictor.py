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
from betacast.data import Future, Observations, prepare
from betacast.errors import DataError, Message, message_of
from betacast.inference.capabilities import (
    Contrasts,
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
from betacast.joint.constraint import Constraint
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

    def solve(
        self, request: Request, progress: Progress, earlier: Sequence[Predictor] = ()
    ) -> "Joint":
        """The series' predictors may be updated from `earlier` ones. Derived ones start afresh."""
        # A run whose paths could not be held for even one time is refused before it starts.
        paths = request.run.paths * len(self.data.names)
        arguments.check_memory(paths, "the forecast paths", "ask for fewer draws or series")
        constraint = self.constraint(self.data)
        order = list(constraint.order)
        tasks = [(self._series(at), earlier[at] if earlier else None) for at in order]
        tasks += [(data, None) for data in constraint.derived]
        short, found = request._replace(draws=min(request.draws, self.most_draws)), []
        for rank, (data, before) in enumerate(tasks):
            own, report = short.for_part(f"series {rank}"), progress.part(rank, len(tasks))
            found.append(fitted(self.model, data, own, report, before))
        series = tuple(found[rank] for rank in np.argsort(order))
        return Joint(self, request.run, constraint, series, tuple(found[len(order) :]))

    def restore(self, record: Record) -> "Joint":
        constraint, count = self.constraint(self.data), len(self.data.names)
        each = [*map(self.data.column, range(count)), *constraint.derived]
        found = tuple(
            restore_for(self.model, part, data)
            for part, data in zip(record.members, each, strict=True)
        )
        return Joint(self, Run.from_record(record), constraint, found[:count], found[count:])

    def _series(self, column: int) -> Observations:
        if not self.data.is_panel:
            return self.data
        try:
            return prepare(self.data.column(column), self.needs)
        except DataError as error:
            where = f"in {quoted(self.data.names[column])}, "
            raise DataError(Message(where, message_of(error))) from None


@dataclass(frozen=True, eq=False)
class Joint(
    HasDraws, HasLikelihood, Explains, Savable, HasEffects, Contrasts, HasScores, Replicates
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
        return any(each.includes_trial_noise for each in self.series)

    def paths(self, future: Future, seed: int, count: int) -> Floats:
        return self.constraint.paths(self.series, self.derived, future, seed, count)

    def updated(self, data: Observations, request: Request, progress: Progress) -> "Joint":
        return replace(self.problem, data=data).solve(request, progress, self.series)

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
        return replace(self.run.record(), members=tuple(members))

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
    return Scored(cells[order], np.concatenate([each.values for each in series], -1)[..., order])
