"""Fitting the parts and their log-ratios, and drawing joint paths from both."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from betacast._util import arguments, description
from betacast._util.progress import Progress, Stages
from betacast.auto.mixture import LedMixture, Member
from betacast.auto.problem import PoolProblem
from betacast.data.composition import ended
from betacast.inference.problem import Floats, Posterior
from betacast.inference.record import Record
from betacast.inference.request import Request
from betacast.inference.sampling import Sampling
from betacast.models.loading import restore
from betacast.models.robust_dlm import RobustDLM
from betacast.models.robust_dlm.posterior import FilterPosterior
from betacast.shares import parts
from betacast.shares.dependence import tied_paths
from betacast.shares.log_ratios import LogRatios
from betacast.shares.reconciliation import reconciled
from betacast.wording import quoted_list

_MEMBER_DRAWS = 50


@dataclass(frozen=True, eq=False)
class SharesProblem(PoolProblem):
    """A `RobustDLM` for each part, as a pool of one, and another for each log-ratio."""

    def solve_after(
        self, pools: Sequence[Sequence[Member]], request: Request, progress: Progress
    ) -> "SharesPosterior":
        model, ratios = RobustDLM(self.periods), LogRatios.of(self.data, parts.moving(self.data))
        order, others = parts.canonical_order(self.data), [] if ratios is None else ratios.series
        series = [*map(self._series, order), *others]
        earlier = [*(pools[column] for column in order), *([] for _ in others)]
        stages, fitted = Stages(progress, 0, 1, len(series)), []
        for rank, (data, pool) in enumerate(zip(series, earlier, strict=True)):
            seed = arguments.derived_seed(request.seed, f"series {rank}")
            own = request._replace(draws=min(request.draws, _MEMBER_DRAWS), seed=seed)
            if pool:
                fitted.append(pool[0].posterior.updated(data, own, stages.at(rank)))
            else:
                fitted.append(model.bind(data).solve(own, stages.at(rank)))
        members = [Member(at, 1.0, model, fitted[order.index(at)]) for at in range(len(order))]
        shape = (request.chains, request.draws)
        posterior = SharesPosterior.of(self, members, Sampling(0, 1, request.seed), shape)
        filters = tuple(map(_as_filters, fitted[len(order) :]))
        return replace(posterior, ratios=ratios, ratio_filters=filters)

    def restore(self, record: Record) -> "SharesPosterior":
        own = tuple(member for member in record.members if "column" in member.header)
        saved = [member for member in record.members if "column" not in member.header]
        pooled = super().restore(replace(record, members=own))
        ratios = LogRatios.of(self.data, parts.moving(self.data))
        pairs = zip(saved, [] if ratios is None else ratios.series, strict=True)
        filters = tuple(_as_filters(restore(*pair)[1]) for pair in pairs)
        posterior = SharesPosterior.of(self, pooled.members, pooled.sampling, pooled.shape)
        return replace(posterior, ratios=ratios, ratio_filters=filters)


@dataclass(frozen=True, eq=False)
class SharesPosterior(LedMixture):
    """Its paths are joint. Its replicates, residuals and likelihood are those of each part."""

    problem: SharesProblem
    ratios: LogRatios | None = None
    ratio_filters: tuple[FilterPosterior, ...] = ()

    def paths(self, horizon: int, exog: Any, seed: int, count: int | None = None) -> Floats:
        count, data = count or math.prod(self.shape), self.data
        data.future_exog(exog, horizon)
        paths = np.zeros((count, horizon, len(data.names)))
        constants = np.where(parts.constant(data), np.fmax.reduce(data.original), 0)
        columns, left = parts.moving(data), data.width - math.fsum(constants)
        if not columns or left <= 0:
            return paths + constants * (data.width / math.fsum(constants))
        paths += constants
        by_ratio = count // 2 if self.ratios else 0
        # Interleaved, so that any stretch of the paths is a fair sample.
        from_ratios = np.zeros(count, bool)
        from_ratios[1 : 2 * by_ratio : 2] = True
        joint = np.empty((count, horizon, len(columns)))
        joint[~from_ratios] = reconciled(self.of_parts(horizon, exog, seed, count - by_ratio), left)
        if by_ratio:
            joint[from_ratios] = left * self.of_ratios(horizon, exog, seed, by_ratio)
        paths[..., columns] = joint
        return paths

    def of_parts(self, horizon: int, exog: Any, seed: int, count: int) -> Floats:
        """The moving parts' own paths, tied together but not yet reconciled."""
        filters = [_as_filters(self.members[at].posterior) for at in parts.moving(self.data)]
        return tied_paths(filters, horizon, exog, arguments.derived_seed(seed, "parts"), count)

    def of_ratios(self, horizon: int, exog: Any, seed: int, count: int) -> Floats:
        """The moving parts' shares of their own sum, by way of their log-ratios."""
        assert self.ratios is not None
        own = arguments.derived_seed(seed, "log-ratios")
        return self.ratios.shares(tied_paths(self.ratio_filters, horizon, exog, own, count))

    def findings(self) -> list[str]:
        """The parts that are not forecast to move."""
        kinds = {
            "Ended, so forecast as zero": ended(self.data.values),
            "Constant, so forecast as they are": parts.constant(self.data),
        }
        return [
            f"{kind}: {quoted_list(self.data.series[marks])}."
            for kind, marks in kinds.items()
            if marks.any()
        ]

    def record(self) -> Record:
        record, model = super().record(), description.encode(RobustDLM(self.problem.periods))
        ratios = tuple(each.record().noting(model=model) for each in self.ratio_filters)
        return replace(record, members=record.members + ratios)


def _as_filters(posterior: Posterior) -> FilterPosterior:
    if not isinstance(posterior, FilterPosterior):
        raise TypeError("a part of the shares has a model other than RobustDLM")
    return posterior
