"""Choosing, weighting and fitting the pool of one series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from betacast._util import arguments
from betacast._util.progress import Progress
from betacast.auto import companion
from betacast.auto.pool import Pool, PooledProblem
from betacast.auto.weights import out_of_sample_weights
from betacast.data import Observations, Requirements
from betacast.errors import DataError
from betacast.inference.capabilities import Decomposes
from betacast.inference.problem import Predictor, fitted
from betacast.inference.record import Record
from betacast.inference.request import Request, Run
from betacast.joint.predictor import Member
from betacast.models.base import Model
from betacast.models.loading import restore

_MEMBER_CHAINS = 2
_FEWEST_DRAWS = 20
# The warm-up, and the paths for each draw, of a user's pool and of the default one.
_OWN_RUN = (75, 10)
_DEFAULT_RUN = (20, 50)


@dataclass(frozen=True, repr=False)
class Pooling(Model):
    """What `Auto` fits to each series: the user's `models`, or `default` and its companion."""

    default: Model
    models: Sequence[Model] | None

    def requirements(self) -> Requirements:
        needs = [model.requirements() for model in self.models or ()]
        return Requirements(
            "Auto" if self.models is None else "Auto with these models",
            min_observed=max((each.min_observed for each in needs), default=3),
            boundary=all(each.boundary for each in needs),
            exog=all(each.exog for each in needs),
            trials=all(each.trials for each in needs),
            readings=all(each.readings for each in needs),
            constant=all(each.constant for each in needs),
            concurrent=all(each.concurrent for each in needs),
        )

    def bind(self, data: Observations) -> "PoolProblem":
        return PoolProblem(data, self.requirements(), self)


@dataclass(frozen=True, eq=False)
class PoolProblem(PooledProblem):
    """One series, with the models to pool. Each member has a problem of its own."""

    pooling: Pooling

    def solve(self, request: Request, progress: Progress, earlier: Sequence[Member] = ()) -> Pool:
        is_default = self._is_default(earlier)
        warmup, paths_per_draw = _DEFAULT_RUN if is_default else _OWN_RUN
        short = request._replace(
            chains=min(request.chains, _MEMBER_CHAINS),
            draws=max(request.draws // paths_per_draw, min(request.draws, _FEWEST_DRAWS)),
            warmup=warmup if request.warmup is None else request.warmup,
            thin=request.thin or 1,
        )
        members = (self._default_pool if is_default else self._own_pool)(earlier, short, progress)
        return Pool(self, request.run, tuple(members), is_default)

    def restore(self, record: Record) -> Pool:
        members = tuple(
            Member(arguments.positive("a weight", part.header["weight"]), *restore(part, self.data))
            for part in record.members
        )
        if not np.isclose(sum(member.weight for member in members), 1):
            raise ValueError("the weights of its members do not add up")
        return Pool(self, Run.from_record(record), members, self._is_default(members))

    def _is_default(self, members: Sequence[Member]) -> bool:
        """Whether a filter comes first in the pool. In the default pools of format 1 none did."""
        has_filter = all(isinstance(member.posterior, Decomposes) for member in members[:1])
        return self.pooling.models is None and has_filter

    def _default_pool(
        self, earlier: Sequence[Member], request: Request, progress: Progress
    ) -> list[Member]:
        model, before = self.pooling.default, [*(each.posterior for each in earlier), None, None]
        main = fitted(model, self.data, request.for_part("member 0"), progress, before[0])
        assert isinstance(main, Decomposes)
        # Each time an updated series doubles, the calendar is searched again for patterns.
        has_doubled = (
            earlier and len(earlier[0].posterior.data).bit_length() < len(self.data).bit_length()
        )
        if has_doubled and not main.follows_calendar:
            fresh = fitted(model, self.data, request.for_part("member 0"), progress)
            main = fresh if isinstance(fresh, Decomposes) and fresh.follows_calendar else main
        alone = [Member(1.0, model, main)]
        try:
            second = earlier[1].model if earlier[1:] else companion.autoregression(main)
            if second is None or (earlier[1:] and not companion.suits(main)):
                return alone
            report = progress.part(9, 10)
            other = fitted(second, self.data, request.for_part("member 1"), report, before[1])
            weight = companion.weight(main, other)
        except (ArithmeticError, DataError):
            # The series is too short or too regular for an autoregression, which it can do without.
            return alone
        return [Member(1 - weight, model, main), Member(weight, second, other)] if weight else alone

    def _own_pool(
        self, earlier: Sequence[Member], request: Request, progress: Progress
    ) -> list[Member]:
        """An update keeps the members and their weights."""
        starts: list[tuple[float, Model, Predictor | None]] = list(earlier)
        if not starts:
            models = self.pooling.models or ()
            weights = out_of_sample_weights(models, self.data, request, progress.part(0, 2))
            starts = [(float(w), model, None) for w, model in zip(weights, models, strict=True)]
        members = []
        for rank, (weight, model, before) in enumerate(starts):
            own = request.for_part(f"member {rank}")
            report = progress.part(len(starts) + rank, 2 * len(starts))
            members.append(Member(weight, model, fitted(model, self.data, own, report, before)))
        return members
