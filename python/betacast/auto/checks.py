"""Reasons to distrust a pool that the user chose."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from betacast.data import Future, Observations
from betacast.errors import DataError
from betacast.inference.capabilities import HasChains
from betacast.inference.convergence import Thresholds, poor_mixing
from betacast.inference.draws import summarise
from betacast.inference.request import Run
from betacast.joint.predictor import Member
from betacast.wording import place

# The members' runs are short by design, and need only agree on their forecasts.
_THRESHOLDS = Thresholds(most_r_hat=1.3, least_ess=0)
_CHECKED_HORIZON = 4
_FEWEST_CHANGES = 20
_TIMES_THE_LARGEST = 3


def disagreeing_chains(members: Sequence[Member], run: Run) -> Iterator[str]:
    """A warning for each member whose chains disagree on the forecast a few times ahead."""
    for _, model, each in members:
        if not isinstance(each, HasChains):
            continue
        later = each.data.later_exog
        horizon = _CHECKED_HORIZON if later is None else min(len(later), _CHECKED_HORIZON)
        try:
            future = Future.after(each.data, max(horizon, 1), each.run.paths)
        except DataError:
            return  # Without the next covariates or dates, there is no forecast to check.
        last = each.paths(future, each.run.seed, each.run.paths)[:, -1].reshape(each.run.shape)
        summary = summarise({f"the forecast of {model!r}": last})
        sampling = replace(each.sampling, worst_state=None)
        yield from poor_mixing(summary, sampling, run.shape, _THRESHOLDS)


def final_shock(data: Observations, members: Sequence[Member]) -> Iterator[str]:
    """A warning if the series ends on a jump that every member would take for momentum."""
    rows = np.flatnonzero(~np.isnan(data.original))
    changes = np.abs(np.diff(data.original[rows])) / np.diff(rows)
    if len(changes) <= _FEWEST_CHANGES or changes[-1] <= _TIMES_THE_LARGEST * changes[:-1].max():
        return
    # Of the package's own models, only those without chains allow for jumps.
    if all(isinstance(member.posterior, HasChains) for member in members):
        yield (
            f"the last change, at {place(data.index, int(rows[-1]))}, is over "
            f"{_TIMES_THE_LARGEST} times as large as any before it. The models take it for "
            "momentum, so the forecast may run far beyond it. If it is a one-off, set that "
            "value to NaN, or use the default pool"
        )
