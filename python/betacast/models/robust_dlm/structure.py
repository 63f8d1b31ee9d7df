"""What the data settles before any filter runs: seasons, scales and the lead."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from betacast import _core
from betacast._util import arguments
from betacast._util.description import Description
from betacast.data import Observations
from betacast.data.requirements import constant_columns
from betacast.inference.problem import Floats
from betacast.models.robust_dlm import recording, seasons
from betacast.models.robust_dlm.search import candidate_periods, other_period
from betacast.models.robust_dlm.seasons import SeasonalCycle

# Pairs of the least length of a step, in days, and the lead for such steps. A lead is about half of
# a usual horizon, or all of one for quarters.
_LEADS = ((300, 2), (80, 8), (25, 6), (5, 4), (0.9, 7), (0, 12))
_UNDATED_LEAD = 6
_MOST_STATES = 400
# An update fits afresh once a covariate's standard deviation has changed by this factor.
_MOST_RESCALING = 2


@dataclass(frozen=True, repr=False)
class Structure(Description):
    """The seasons and scales of a `RobustDLM` for one series."""

    periods: tuple[float, ...] | None
    """As the user gave them."""
    seasons: tuple[SeasonalCycle, ...]
    lead: int
    """Settings are judged by their forecasts one time and this many times ahead."""
    resolution: float
    """The step to which the proportions were rounded, or zero."""
    scaled_on: int
    """The number of leading times to which priors and covariates are scaled."""
    review_at: int
    """From this length on, an update settles the structure again."""
    is_coarse: bool = False
    """Whether the rounding is so coarse that the paths are rounded too."""
    limits: tuple[float, float] = (0.0, 1.0)
    """Proportions at or beyond these count as on a bound."""

    def __post_init__(self) -> None:
        low, high = self.limits
        if not (0 <= low < high <= 1 and 0 <= self.resolution <= 1) or (
            self.is_coarse and not self.resolution
        ):
            raise ValueError("the rounding step and the limits must be proportions")

    @classmethod
    def of(cls, periods: tuple[float, ...] | None, data: Observations) -> Self:
        """The structure for the periods asked for, or else for those that the data offers."""
        step, first = seasons.step_in_days(data), first_seen(data)
        if periods is not None:
            offer = seasons.of_periods(periods, data, step)
        elif step is not None:
            offer = seasons.of_calendar(data, step, len(data) - first)
            # Daily and weekly cycles of hours fill the spectrum, which would hide any other period.
            if not any(season.clock == "day" for season in offer.seasons):
                other = other_period(data.values, [season.period for season in offer.seasons])
                extra = () if other is None else (seasons.counted_season(other),)
                offer = offer._replace(seasons=offer.seasons + extra)
        else:
            found = candidate_periods(data.values)
            searched = (seasons.counted_season(each) for each in found)
            offer = seasons.Offer(tuple(searched), math.inf)
        lead = _UNDATED_LEAD if step is None else next(n for days, n in _LEADS if step >= days)
        review_at = math.ceil(min(first + offer.more_after, 2 * len(data)))
        structure = cls(periods, offer.seasons, lead, 0.0, len(data), review_at)
        return structure._as_recorded(data)

    def suits(self, data: Observations) -> bool:
        """Whether what was settled on the start of a series still holds for all of it.

        A constant start has no usable scale. A short one may have suggested another rounding step,
        or have given a covariate quite another scale.
        """
        if len(data) >= self.review_at or is_constant(data.head(self.scaled_on)):
            return False
        fresh = self._as_recorded(data)
        if (fresh.limits, fresh.is_coarse) != (self.limits, self.is_coarse):
            return False
        if not math.isclose(fresh.resolution, self.resolution, rel_tol=0.01):
            return False
        if data.exog is None:
            return True
        (old_size, _, old_sd), (size, _, sd) = map(
            _standardisers, (data.exog[: self.scaled_on], data.exog)
        )
        changes = np.log(size) - np.log(old_size) + np.log(sd / old_sd)
        return bool((np.abs(changes) < math.log(_MOST_RESCALING)).all())

    def _as_recorded(self, data: Observations) -> Self:
        if data.trials is not None:
            return self
        limits = recording.limits_of(data.values)
        values = recording.on_bounds(data.values, limits)
        step = recording.resolution_of(values)
        return replace(
            self, resolution=step, is_coarse=recording.is_coarse(values, step), limits=limits
        )

    def proportions(self, data: Observations) -> Floats:
        """The values as the filter takes them."""
        return recording.on_bounds(data.values, self.limits)

    def as_observed(self, paths: Floats, data: Observations, seed: int) -> Floats:
        """Simulated proportions, written down as the data were."""
        if self.is_coarse:
            paths = recording.rounded(paths, self.resolution, np.random.default_rng([seed, 1]))
        if self.limits == (0, 1):
            return paths
        low = np.nanmin(data.values) if self.limits[0] > 0 else 0
        return np.clip(paths, low, np.nanmax(data.values) if self.limits[1] < 1 else 1)

    @property
    def has_clock(self) -> bool:
        """Whether any season needs the dates."""
        return any(season.clock for season in self.seasons)

    def group_names(self, data: Observations) -> list[str]:
        """The name of each group of regressors."""
        return [season.name for season in self.seasons] + ["covariates"] * bool(_drivers(data))

    def core(self, data: Observations) -> _core.RobustDlm:
        """The model bound to the data, from its first value on."""
        first = first_seen(data)
        regressors = [_core.Regressors.season(season.orders) for season in self.seasons]
        regressors += [_core.Regressors.covariates(_drivers(data))] * bool(_drivers(data))
        exog = None if data.exog is None else data.exog[first:]
        return _core.RobustDlm(
            self.proportions(data)[first:],
            trials=None if data.trials is None else data.trials[first:],
            resolution=self.resolution,
            reach=min(self.resolution / 2, 0.25) * self.is_coarse,
            regressors=regressors,
            design=self.design(data, data.index[first:], first, exog),
            scaled_on=self.scaled_on - first,
            lead=self.lead,
        )

    def design(
        self, data: Observations, times: pd.Index, start: int, exog: Floats | None
    ) -> Floats:
        """The regressors `(time, regressor)` at `times`, the first of which is the row `start`."""
        width = sum(len(season.orders) for season in self.seasons) + _drivers(data)
        if width > _MOST_STATES:
            raise ValueError(
                f"the seasons and covariates need {width} states, and RobustDLM takes "
                f"{_MOST_STATES}: give fewer periods or covariates"
            )
        arguments.check_memory(len(times) * width, "the regressors", "give fewer times")
        steps = range(start, start + len(times))
        days = seasons.local_days(times) if self.has_clock else None
        columns = [season.regressors(steps, days) for season in self.seasons]
        if data.exog is not None and exog is not None:
            size, mean, sd = _standardisers(data.exog[: self.scaled_on])
            columns.append((exog / size - mean) / sd)
        return np.column_stack([np.empty((len(times), 0)), *columns])


def first_seen(data: Observations) -> int:
    """The row of the first value."""
    return int(np.isnan(data.values).argmin())


def is_constant(data: Observations) -> bool:
    """Whether a rate never varies. Equal counts still leave their rate in doubt."""
    return data.trials is None and bool(constant_columns(data).all())


def _drivers(data: Observations) -> int:
    return 0 if data.exog is None else data.exog.shape[1]


def _standardisers(exog: Floats) -> tuple[Floats, Floats, Floats]:
    """Each covariate's size, and its mean and standard deviation in units of that size.

    Dividing by the size first keeps huge covariates from overflowing.
    """
    size = np.abs(exog).max(axis=0, initial=1e-300)
    sd = (exog / size).std(axis=0)
    size, sd = np.where(sd > 1e-12, size, np.maximum(size, 1)), np.where(sd > 1e-12, sd, 1)
    return size, (exog / size).mean(axis=0), sd
