"""Choosing, weighting and fitting a pool for each series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from betacast._util import arguments
from betacast._util.progress import Progress, Stages
from betacast.auto import pool
from betacast.auto.mixture import LedMixture, Member, Mixture, PooledProblem
from betacast.auto.weights import out_of_sample_weights
from betacast.data import Observations, prepare
from betacast.errors import DataError, Message, message_of
from betacast.inference.record import Record
from betacast.inference.request import Request
from betacast.inference.sampling import Sampling
from betacast.models.loading import restore
from betacast.models.robust_dlm import RobustDLM
from betacast.models.robust_dlm.posterior import FilterPosterior
from betacast.wording import quoted

_MEMBER_CHAINS = 2
_FEWEST_DRAWS = 20
# The warm-up, and the paths for each draw, of a user's pool and of the default one.
_OWN_RUN = (75, 10)
_DEFAULT_RUN = (20, 50)


@dataclass(frozen=True, eq=False)
class PoolProblem(PooledProblem):
    """The data, with the keywords of `Auto`. Each member has a problem of its own."""

    periods: float | Sequence[float] | None

    def solve(self, request: Request, progress: Progress) -> Mixture:
        # A run whose paths could not be held for even one time is refused before it starts.
        paths = request.chains * request.draws * len(self.data.names)
        arguments.check_memory(paths, "the forecast paths", "ask for fewer draws or series")
        return self.solve_after([[] for _ in self.data.names], request, progress)

    def solve_after(
        self, pools: Sequence[Sequence[Member]], request: Request, progress: Progress
    ) -> Mixture:
        is_default = self._is_default(pools[0])
        warmup, paths_per_draw = _DEFAULT_RUN if is_default else _OWN_RUN
        short = request._replace(
            chains=min(request.chains, _MEMBER_CHAINS),
            draws=max(request.draws // paths_per_draw, min(request.draws, _FEWEST_DRAWS)),
            warmup=warmup if request.warmup is None else request.warmup,
            thin=request.thin or 1,
        )
        members = []
        for column, earlier in enumerate(pools):
            own = short._replace(seed=arguments.derived_seed(request.seed, f"series {column}"))
            count = 2 if is_default else 2 * len(earlier or self.models or ())
            stages = Stages(progress, column, len(pools), count)
            if is_default:
                members += self._default_pool(column, earlier, own, stages)
            elif earlier:
                members += self._carried_pool(column, earlier, own, stages)
            else:
                members += self._own_pool(column, own, stages)
        sampling = Sampling(short.warmup or 0, short.thin or 1, request.seed)
        kind = LedMixture if is_default else Mixture
        return kind.of(self, members, sampling, (request.chains, request.draws))

    def restore(self, record: Record) -> Mixture:
        members = []
        for part in record.members:
            column = part.header["column"]
            weight = arguments.positive("a weight", part.header["weight"])
            members.append(Member(column, weight, *restore(part, self.data.column(column))))
        columns, weights = [m.column for m in members], [m.weight for m in members]
        if not np.allclose(np.bincount(columns, weights, len(self.data.names)), 1):
            raise ValueError("the weights of its members do not add up")
        chains, draws = (
            arguments.whole("the run", size, 1, arguments.MAX_DRAWS)
            for size in record.header["run"]
        )
        shape = (chains, draws)
        kind = LedMixture if self._is_default(members) else Mixture
        return kind.of(self, members, Sampling.from_record(record, shape), shape)

    def _is_default(self, members: Sequence[Member]) -> bool:
        """Whether the pools are led by `RobustDLM`. The default pools of format 1 were not."""
        return self.models is None and all(member.is_robust for member in members[:1])

    def _default_pool(
        self, column: int, earlier: Sequence[Member], request: Request, stages: Stages
    ) -> list[Member]:
        series, model = self._series(column), RobustDLM(self.periods)
        if earlier:
            lead = earlier[0].posterior.updated(series, _for_member(request, 0), stages.at(0))
        else:
            lead = model.bind(series).solve(_for_member(request, 0), stages.at(0))
        assert isinstance(lead, FilterPosterior)
        alone, request = [Member(column, 1.0, model, lead)], _for_member(request, 1)
        try:
            if earlier[1:]:
                if not pool.suits(lead):
                    return alone
                second = earlier[1].model
                other = earlier[1].posterior.updated(series, request, stages.at(1))
            elif (found := pool.companion(lead)) is not None:
                second = found
                other = found.bind(prepare(series, found.requirements())).solve(
                    request, stages.at(1)
                )
            else:
                return alone
            weight = pool.weight(lead, other)
        except (ArithmeticError, DataError):
            # The series is too short or too regular for an autoregression, which it can do without.
            return alone
        both = [Member(column, 1 - weight, model, lead), Member(column, weight, second, other)]
        return both if weight else alone

    def _own_pool(self, column: int, request: Request, stages: Stages) -> list[Member]:
        series, models, members = self._series(column), self.models or (), []
        weights = out_of_sample_weights(models, series, request, stages)
        for rank, (model, weight) in enumerate(zip(models, weights, strict=True)):
            problem = model.bind(prepare(series, model.requirements()))
            posterior = problem.solve(_for_member(request, rank), stages.at(len(models) + rank))
            members.append(Member(column, float(weight), model, posterior))
        return members

    def _carried_pool(
        self, column: int, earlier: Sequence[Member], request: Request, stages: Stages
    ) -> list[Member]:
        """The same members and weights, with the later data."""
        series, members = self._series(column), []
        for rank, member in enumerate(earlier):
            data = prepare(series, member.model.requirements())
            later = member.posterior.updated(data, _for_member(request, rank), stages.at(2 * rank))
            members.append(member._replace(posterior=later))
        return members

    def _series(self, column: int) -> Observations:
        if not self.data.is_panel:
            return self.data
        try:
            return prepare(self.data.column(column), self.needs)
        except DataError as error:
            where = f"in {quoted(self.data.names[column])}, "
            raise DataError(Message(where, message_of(error))) from None


def _for_member(request: Request, rank: int) -> Request:
    return request._replace(seed=arguments.derived_seed(request.seed, f"member {rank}"))
