"""The constraint that the parts are nowhere negative and sum to their whole."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from betacast._util import arguments
from betacast.data import Future, Observations
from betacast.data.composition import ended
from betacast.inference.capabilities import Finding
from betacast.inference.problem import Floats, Predictor
from betacast.joint.constraint import Constraint, canonical_order
from betacast.joint.dependence import tied_paths
from betacast.shares import parts
from betacast.shares.log_ratios import LogRatios
from betacast.shares.reconciliation import reconciled
from betacast.wording import quoted_list


@dataclass(frozen=True, eq=False)
class Simplex(Constraint):
    """Half of the paths are the parts' own, reconciled, and half come from their log-ratios."""

    @cached_property
    def ratios(self) -> LogRatios | None:
        """The log-ratios of the parts that move, if the data gives enough of them."""
        return LogRatios.of(self.data, parts.moving(self.data))

    @property
    def order(self) -> Sequence[int]:
        return canonical_order(self.data)

    @property
    def derived(self) -> Sequence[Observations]:
        return () if self.ratios is None else self.ratios.series

    def paths(
        self,
        series: Sequence[Predictor],
        derived: Sequence[Predictor],
        future: Future,
        seed: int,
        count: int,
    ) -> Floats:
        data = self.data
        paths = np.zeros((count, len(future), len(data.names)))
        constants = np.where(parts.constant(data), np.fmax.reduce(data.original), 0)
        columns, left = parts.moving(data), data.width - math.fsum(constants)
        if not columns or left <= 0:
            return paths + constants * (data.width / math.fsum(constants))
        paths += constants
        by_ratio = count // 2 if self.ratios else 0
        # The two kinds alternate, so that any stretch of the paths is a fair sample.
        from_ratios = np.zeros(count, bool)
        from_ratios[1 : 2 * by_ratio : 2] = True
        joint = np.empty((count, len(future), len(columns)))
        moving, stream = [series[at] for at in columns], arguments.derived_seed(seed, "parts")
        joint[~from_ratios] = reconciled(tied_paths(moving, future, stream, count - by_ratio), left)
        if self.ratios and by_ratio:
            rates = tied_paths(
                derived, future, arguments.derived_seed(seed, "log-ratios"), by_ratio
            )
            joint[from_ratios] = left * self.ratios.shares(rates)
        paths[..., columns] = joint
        return paths

    def findings(self, series: Sequence[Predictor]) -> list[Finding]:
        """The parts that are not forecast to move."""
        kinds = {
            "Ended, so forecast as zero": ended(self.data.values),
            "Constant, so forecast as they are": parts.constant(self.data),
        }
        names = self.data.series
        return [
            Finding(kind, quoted_list(names[marks])) for kind, marks in kinds.items() if marks.any()
        ]
