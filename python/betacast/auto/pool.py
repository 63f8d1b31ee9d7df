"""The weighted models of one series, as one predictor."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast import _core
from betacast._util import description
from betacast._util.progress import Progress
from betacast.auto.checks import disagreeing_chains, final_shock
from betacast.auto.combination import average_quantiles, combine_paths, mix, ordered_like
from betacast.data import Future, Observations
from betacast.data.counts import observed_proportions, on_grid
from betacast.errors import Message
from betacast.inference.capabilities import (
    Contrasts,
    Delegates,
    Effect,
    Explains,
    Finding,
    HasEffects,
    HasLikelihood,
    Savable,
    Scored,
    require,
)
from betacast.inference.criteria import pointwise_from_terms
from betacast.inference.leave_future_out import HasScores, Scores, scores_of
from betacast.inference.problem import Floats, Forecaster, Predictor, Problem
from betacast.inference.record import Record
from betacast.inference.replication import Replicates
from betacast.inference.request import Request, Run
from betacast.joint.predictor import HasMembers, Member

_COMPANION_PATHS = 160


@dataclass(frozen=True, eq=False)
class PooledProblem(Problem):
    """A problem that a `Pool` solves."""

    @abstractmethod
    def solve(self, request: Request, progress: Progress, earlier: Sequence[Member] = ()) -> "Pool":
        """Members that have seen only the `earlier` times are updated, where there are any."""


@dataclass(frozen=True, eq=False)
class Pool(
    HasMembers,
    Delegates,
    HasLikelihood,
    Explains,
    Savable,
    HasEffects,
    Contrasts,
    HasScores,
    Replicates,
):
    """Weighted members. It has a likelihood or a saved form only if they all have one."""

    problem: PooledProblem
    run: Run
    members: tuple[Member, ...]
    is_default: bool
    """Whether the first member makes the paths, and any other is a companion that moves them."""

    @property
    def links_times(self) -> bool:
        return any(member.posterior.links_times for member in self.members)

    @property
    def includes_trial_noise(self) -> bool:
        return any(member.posterior.includes_trial_noise for member in self.members)

    def paths(self, future: Future, seed: int, count: int) -> Floats:
        counts = [count] * len(self.members)
        if self.is_default:
            counts[1:] = [min(count, _COMPANION_PATHS)] * len(counts[1:])
        samples = [
            # Each member gets the seed that it would have got in the pool's place.
            self._sample(each, future, seed ^ self.run.seed ^ each.run.seed, own)
            for (_, _, each), own in zip(self.members, counts, strict=True)
        ]
        if self.is_default:
            return average_quantiles(self._weights, samples)
        is_linked = np.array([member.posterior.links_times for member in self.members])
        guide = samples[int(np.argmax(is_linked + self._weights))]
        for rank in np.flatnonzero(~is_linked):
            samples[rank] = ordered_like(samples[rank], guide)
        paths = combine_paths(self._weights, samples)
        return on_grid(paths, future.trials) if self.includes_trial_noise else paths

    def updated(self, data: Observations, request: Request, progress: Progress) -> "Pool":
        return replace(self.problem, data=data).solve(request, progress, self.members)

    def monitors(self) -> Sequence[Predictor]:
        """A companion adds little one time ahead, so the default pool leaves it out."""
        return [self.members[0].posterior if self.is_default else self]

    def warnings(self) -> list[str]:
        if self.is_default:
            # A companion's few draws would raise false alarms. One that predicts badly is dropped.
            return self.prior_warnings()
        chains = disagreeing_chains(self.members, self.run)
        return [*chains, *self.prior_warnings(), *final_shock(self.data, self.members)]

    def prior_warnings(self) -> list[str]:
        return [
            Message(f"with {member.model!r}, ", warning)
            for member in self.members
            for warning in member.posterior.prior_warnings()
        ]

    def findings(self) -> list[Finding]:
        """What the weightiest member that can explain itself found, and what was combined."""
        members = sorted(self.members, key=lambda member: -member.weight)
        explainers = [each for _, _, each in members if isinstance(each, Explains)]
        kinds = [type(member.model).__name__ for member in members]
        labels = kinds if len(set(kinds)) == len(kinds) else [repr(m.model) for m in members]
        shares = (f"{label} {m.weight:.0%}" for label, m in zip(labels, members, strict=True))
        own = explainers[0].findings() if explainers else []
        return [*own, Finding("Models", ", ".join(shares))]

    def effects(self, count: int) -> list[Effect]:
        """Each effect mixes the members that have it. A companion's few draws are left out."""
        found: dict[Hashable, list[tuple[float, Floats]]] = {}
        for weight, _, each in self.members[: 1 if self.is_default else None]:
            for name, draws, _ in each.effects(count) if isinstance(each, HasEffects) else ():
                found.setdefault(name, []).append((weight, draws))
        return [Effect(name, _mixed(samples)) for name, samples in found.items()]

    def contrast(self, future: Future, baseline: Future, seed: int, count: int) -> Floats:
        return _mixed(
            [
                (weight, require(each, Contrasts).contrast(future, baseline, seed, count))
                for weight, _, each in self.members[: 1 if self.is_default else None]
            ]
        )

    def replicates(self, count: int) -> Floats:
        return mix(self._weights, [each.replicates(count) for each in self._likelihoods])

    def afresh(self, count: int, seed: int) -> Floats:
        return mix(self._weights, [m.replicated(each, count, seed) for _, m, each in self.members])

    def scores(self, model: Forecaster, threads: int, progress: Progress) -> Scores:
        members = [scores_of(each, own, threads, progress) for _, own, each in self.members]
        # The weights of a user's pool were fitted to the very values that are scored.
        return Scores.mixed(members, self._weights if self.is_default else None)

    def residuals(self) -> Scored:
        from scipy.special import ndtr

        positions, scores = self._in_common(lambda each: each.residuals())
        below = np.minimum(self._weights @ ndtr(scores), 1 - 1e-15)
        return Scored(positions, _core.normal_quantile(below))

    def log_likelihood(self) -> Scored:
        positions, terms = self._in_common(lambda each: each.log_likelihood())
        mixed = mix(self._weights, [np.vstack(list(each)) for each in terms])
        return Scored(positions, mixed.reshape(terms[0].shape))

    def pointwise(self) -> pd.DataFrame:
        def plug_in(member: HasLikelihood) -> Scored:
            table = member.pointwise()
            return Scored(table.index.to_numpy(np.uintp), table["plug_in"].to_numpy())

        positions, terms = self.log_likelihood()
        plugged = self._weights @ np.array(self._in_common(plug_in)[1])
        return pointwise_from_terms(positions, np.vstack(list(terms)), plugged)

    def record(self) -> Record:
        members = tuple(
            require(each, Savable).record().noting(weight=weight, model=description.encode(model))
            for weight, model, each in self.members
        )
        return replace(self.run.record(), members=members)

    @property
    def _weights(self) -> Floats:
        return np.array([member.weight for member in self.members])

    @property
    def _likelihoods(self) -> list[HasLikelihood]:
        return [require(member.posterior, HasLikelihood) for member in self.members]

    def _sample(self, member: Predictor, future: Future, seed: int, count: int) -> Floats:
        """A member's paths, with the noise of the trials if another member's include it."""
        paths = member.paths(future, seed, count)
        if future.trials is None or member.includes_trial_noise == self.includes_trial_noise:
            return paths
        return observed_proportions(paths, future.trials, member.run.seed_for("trials", seed))

    def _in_common(
        self, result: Callable[[HasLikelihood], Scored]
    ) -> tuple[NDArray[np.uintp], list[Floats]]:
        """The positions that all the members score, and each one's values there."""
        results = [result(each) for each in self._likelihoods]
        common = reduce(np.intersect1d, (each.positions for each in results))
        return common, [values[..., np.searchsorted(at, common)] for at, values in results]


def _mixed(samples: Sequence[tuple[float, Floats]]) -> Floats:
    weights = np.array([weight for weight, _ in samples])
    return mix(weights / weights.sum(), [sample for _, sample in samples])
