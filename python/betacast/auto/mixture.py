"""The posteriors of a pool's members, as one."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from betacast import _core
from betacast._util import arguments, description
from betacast._util.progress import Progress
from betacast.auto.combination import average_quantiles, combine_paths, mix
from betacast.auto.shocks import final_shocks
from betacast.data import Observations
from betacast.errors import Message
from betacast.inference.convergence import Thresholds, poor_mixing
from betacast.inference.criteria import pointwise_from_terms
from betacast.inference.draws import Draws, summarise
from betacast.inference.problem import Floats, Posterior, Problem, Scored
from betacast.inference.record import Record
from betacast.inference.request import Request
from betacast.inference.sampling import Sampling
from betacast.models.base import Model
from betacast.models.robust_dlm import RobustDLM
from betacast.wording import quoted

# The members' runs are short by design, and need only agree on their forecasts.
_THRESHOLDS = Thresholds(most_r_hat=1.3, least_ess=0)
_CHECKED_HORIZON = 4
_MOST_DESCRIBED = 5
_COMPANION_PATHS = 160

_Combine: TypeAlias = Callable[[Floats, list[Floats]], Floats]
"""Takes the weights of one series' members, and a result from each."""


class Member(NamedTuple):
    """One model of the pool of one series."""

    column: int
    weight: float
    model: Model
    posterior: Posterior

    @property
    def is_robust(self) -> bool:
        """Whether it is a `RobustDLM`, which has no chains and tells a jump from momentum."""
        return isinstance(self.model, RobustDLM)


@dataclass(frozen=True, eq=False)
class PooledProblem(Problem):
    """A problem that a `Mixture` solves."""

    models: Sequence[Model] | None
    """The user's pool, if there is one."""

    @abstractmethod
    def solve_after(
        self, pools: Sequence[Sequence[Member]], request: Request, progress: Progress
    ) -> "Mixture":
        """Solve it from each series' members, which have seen only its earlier times."""


@dataclass(frozen=True, eq=False)
class Mixture(Posterior):
    """Weighted members for each series. The series are independent of one another."""

    problem: PooledProblem
    draws: Draws
    sampling: Sampling
    members: tuple[Member, ...]
    shape: tuple[int, int]
    """The chains and draws that were asked for, whose product is the number of paths."""

    @classmethod
    def of(
        cls,
        problem: PooledProblem,
        members: Sequence[Member],
        sampling: Sampling,
        shape: tuple[int, int],
    ) -> Self:
        """The mixture with its members' divergences, and their draws named like "0.sd_level"."""
        variables, arrays = [], {}
        most_ess: dict[str, float] = {}
        for rank, draws in enumerate(member.posterior.draws for member in members):
            for name in draws:
                variables.append(draws.variables[name]._replace(name=f"{rank}.{name}"))
                arrays[f"{rank}.{name}"] = draws.arrays[name]
            most_ess |= {f"{rank}.{name}": most for name, most in draws.most_ess.items()}
        statistics = (member.posterior.sampling.statistics for member in members)
        if counts := [each["divergences"] for each in statistics if "divergences" in each]:
            sampling = replace(sampling, statistics={"divergences": np.sum(counts, axis=0)})
        return cls(problem, Draws(variables, arrays, most_ess), sampling, tuple(members), shape)

    @property
    def asked_for(self) -> tuple[int, int]:
        return self.shape

    def pools(self) -> list[list[Member]]:
        """The members of each series."""
        columns = range(len(self.data.names))
        return [[member for member in self.members if member.column == at] for at in columns]

    @property
    def explainer(self) -> Self:
        return self

    def findings(self) -> list[str]:
        """For each of the first series, what its `RobustDLM` found and what was combined."""
        lines: list[str] = []
        for name, pool in zip(self.data.names[:_MOST_DESCRIBED], self.pools(), strict=False):
            members = sorted(pool, key=lambda member: -member.weight)
            explainers = [each for member in members if (each := member.posterior.explainer)]
            kinds = [type(member.model).__name__ for member in members]
            labels = kinds if len(set(kinds)) == len(kinds) else [repr(m.model) for m in members]
            shares = (f"{label} {m.weight:.0%}" for label, m in zip(labels, members, strict=True))
            own = [
                *(explainers[0].findings() if explainers else ()),
                f"Models: {', '.join(shares)}.",
            ]
            lines += [str(name), *(f"  {line}" for line in own)] if self.data.is_panel else own
        if (more := len(self.data.names) - _MOST_DESCRIBED) > 0:
            lines.append(f"... and {more:,} more series.")
        return lines

    def updated(self, data: Observations, request: Request, progress: Progress) -> "Mixture":
        return replace(self.problem, data=data).solve_after(self.pools(), request, progress)

    def paths(self, horizon: int, exog: Any, seed: int, count: int | None = None) -> Floats:
        count = count or math.prod(self.shape)
        return self._by_series(
            lambda each: each.paths(horizon, exog, seed ^ each.sampling.seed, count), combine_paths
        )

    def replicates(self, count: int | None = None) -> Floats:
        cells = (count or math.prod(self.draws.shape)) * self.data.original.size
        arguments.check_memory(cells, "the fitted paths", "ask for fewer draws or series")
        return self._by_series(lambda each: each.replicates(count), mix)

    def residuals(self) -> Scored:
        from scipy.special import ndtr

        def combine(weights: Floats, scores: list[Floats]) -> Floats:
            return _core.normal_quantile(np.minimum(weights @ ndtr(scores), 1 - 1e-15))

        return self._on_common_positions(lambda each: each.residuals(), combine)

    def log_likelihood(self) -> Scored:
        def combine(weights: Floats, terms: list[Floats]) -> Floats:
            return mix(weights, [np.vstack(list(each)) for each in terms]).reshape(terms[0].shape)

        return self._on_common_positions(lambda each: each.log_likelihood(), combine)

    def pointwise(self) -> pd.DataFrame:
        def plug_in(posterior: Posterior) -> Scored:
            table = posterior.pointwise()
            return Scored(table.index.to_numpy(np.uintp), table["plug_in"].to_numpy())

        positions, terms = self.log_likelihood()
        plugged = self._on_common_positions(plug_in, lambda weights, each: weights @ np.array(each))
        return pointwise_from_terms(positions, np.vstack(list(terms)), plugged.values)

    def prior_warnings(self) -> list[str]:
        return [
            Message(f"with {self._label(member)}, ", warning)
            for member in self.members
            for warning in member.posterior.prior_warnings()
        ]

    def warnings(self) -> list[str]:
        mixing = poor_mixing(summarise(self._path_ends()), self.sampling, self.shape, _THRESHOLDS)
        frail = [
            column
            for column, pool in enumerate(self.pools())
            if not any(member.is_robust for member in pool)
        ]
        shocks = final_shocks(self.data, frail)
        return [*mixing, *self.prior_warnings(), *shocks]

    def record(self) -> Record:
        members = tuple(
            posterior.record().noting(column=column, weight=weight, model=description.encode(model))
            for column, weight, model, posterior in self.members
        )
        return replace(self.sampling.record().noting(run=self.shape), members=members, arrays={})

    def _label(self, member: Member) -> str:
        if not self.data.is_panel:
            return repr(member.model)
        return f"{member.model!r} for {quoted(self.data.names[member.column])}"

    def _path_ends(self) -> dict[str, Floats]:
        """The forecast a few times ahead of each member that has chains, `(chain, draw)`."""
        known = 0 if self.data.later_exog is None else len(self.data.later_exog)
        horizon = _CHECKED_HORIZON if self.data.exog is None else min(known, _CHECKED_HORIZON)
        ends = {}
        for rank, member in enumerate(self.members if horizon else ()):
            if member.is_robust:
                continue
            posterior = member.posterior
            last = posterior.paths(horizon, None, posterior.sampling.seed)[:, -1]
            label = f"the forecast of member {rank}, {self._label(member)}"
            ends[label] = last.reshape(posterior.draws.shape)
        return ends

    def _by_series(self, result: Callable[[Posterior], Floats], combine: _Combine) -> Floats:
        columns = [
            combine(_weights(pool), [result(member.posterior) for member in pool])
            for pool in self.pools()
        ]
        return np.stack(columns, axis=-1) if self.data.is_panel else columns[0]

    def _on_common_positions(
        self, result: Callable[[Posterior], Scored], combine: _Combine
    ) -> Scored:
        """Combine values at the positions that all of a series' members score."""
        cells, values = [], []
        for column, pool in enumerate(self.pools()):
            results = [result(member.posterior) for member in pool]
            common = results[0].positions
            for positions, _ in results[1:]:
                common = np.intersect1d(common, positions)
            shared = [each[..., np.searchsorted(at, common)] for at, each in results]
            values.append(combine(_weights(pool), shared))
            cells.append(common * len(self.data.names) + column)
        order = np.argsort(np.concatenate(cells))
        return Scored(np.concatenate(cells)[order], np.concatenate(values, axis=-1)[..., order])


@dataclass(frozen=True, eq=False)
class LedMixture(Mixture):
    """The default pool: for each series a `RobustDLM`, and then at most one companion."""

    def paths(self, horizon: int, exog: Any, seed: int, count: int | None = None) -> Floats:
        count = count or math.prod(self.shape)
        leads = {pool[0].posterior for pool in self.pools()}

        def paths_of(each: Posterior) -> Floats:
            own = count if each in leads else min(count, _COMPANION_PATHS)
            return each.paths(horizon, exog, seed ^ each.sampling.seed, own)

        return self._by_series(paths_of, average_quantiles)

    def warnings(self) -> list[str]:
        # A companion's few draws would raise false alarms, and it is dropped if it predicts badly.
        return self.prior_warnings()


def _weights(pool: Sequence[Member]) -> Floats:
    return np.array([member.weight for member in pool])
