"""What a series would have done from some time on, given its past and the controls.

A few regressions are weighted by how well they forecast earlier stretches, and share the paths
with the filter of `Auto`, which errs in other ways.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from betacast._util import arguments
from betacast._util.allocation import allocate
from betacast._util.progress import Progress
from betacast.auto import Auto
from betacast.data import Future, Observations
from betacast.data.coding import Coding
from betacast.data.counts import observed_proportions
from betacast.errors import DataNotice, warn
from betacast.inference.problem import Floats, fitted
from betacast.inference.request import CHAINS, DRAWS, checked_request
from betacast.intervention.controls import MEAN, Controls, usable_in
from betacast.models.robust_dlm import RobustDLM
from betacast.models.robust_dlm.layout import MOST_ROWS, Layout, holiday_dates
from betacast.models.robust_dlm.structure import Structure, first_seen, is_constant
from betacast.regression.fixed import FixedEffects
from betacast.regression.scale import Scale
from betacast.regression.solver import Regression
from betacast.regression.terms import Design

_PATHS = CHAINS * DRAWS
_FILTER_SHARE = 0.5
# A regression whose errors were a fifth larger than another's gets half its weight.
_SHARPNESS = 4
_LEAST_WEIGHT = 0.1
# The recent past is this many times the window, or a third of all the past if that is longer.
_RECENT_WINDOWS = 6
_FEWEST_RECENT = 24
# The log evidence by which the controls must help, for the filter to get their weighted sum.
_CLEAR_HELP = 1
_LEAST_DOUBT = 0.2
_MOST_DOUBT = 0.45
_FEWEST_EVENTS = 10
_SHORTEST_BLOCK = 10


class _Candidate(NamedTuple):
    """One regression, with what it takes of the controls and how it did on earlier stretches."""

    fit: Regression
    controls: Design
    misses: Floats
    variances: Floats

    @property
    def inflation(self) -> float:
        """How many times too narrow its intervals have been, if they have."""
        return float(
            np.sqrt(max((self.misses**2 / self.variances).sum() / max(len(self.misses), 1), 1))
        )


@dataclass(frozen=True, eq=False)
class Study:
    """All that goes into an analysis, apart from its dates."""

    data: Observations
    controls: Floats | None
    model: Auto
    seed: int

    @cached_property
    def sized(self) -> Observations:
        """The data with any sample sizes as trials, unless some are unknown."""
        data, rows = self.data, self.data.readings
        if rows is None:
            return data
        sizes, is_past = np.zeros(len(data)), rows.periods < len(data)
        sizes[rows.periods[is_past]] = np.maximum(np.rint(rows.sizes[is_past, 0]), 1)
        if np.isnan(sizes[~np.isnan(data.values)]).any():
            return replace(data, readings=None)
        rates = np.rint(data.values * sizes) / sizes.clip(1)
        return replace(
            data, original=data.to_units(rates), trials=np.nan_to_num(sizes), readings=None
        )

    def counterfactual(self, window: range) -> Floats:
        """Paths of what would have been observed. Of the series, they use only earlier values."""
        past, seed = (
            self.sized.head(window.start),
            arguments.derived_seed(self.seed, str(window.start)),
        )
        future, rng = Future.after(past, len(window), _PATHS), np.random.default_rng(seed)
        if is_constant(past):
            notice = "the series never varied before the start, so its counterfactual is flat"
            warn(notice, DataNotice)
            return np.full((_PATHS, len(window)), np.nanmax(past.original))
        controls = None
        if self.controls is not None and (usable := usable_in(self.controls, window)).any():
            controls = Controls.of(self.controls[: window.stop, usable], past)
        rates = _Blend(past, future, controls, self.model).paths(seed, rng)
        if future.trials is not None:
            rates = observed_proportions(
                rates, future.trials, arguments.derived_seed(seed, "trials")
            )
        return past.to_units(rates)


@dataclass(frozen=True, eq=False)
class _Blend:
    """The forecasters of one window."""

    past: Observations
    future: Future
    controls: Controls | None
    model: Auto

    def paths(self, seed: int, rng: np.random.Generator) -> Floats:
        """Proportions `(sample, time)`, without the noise of any trials."""
        if self.past.trials is not None:
            successes = np.nansum(self.past.successes)
            # The regressions' normal approximation fails where almost nothing has happened.
            if min(successes, self.past.trials.sum() - successes) < _FEWEST_EVENTS:
                return self._by_filter([], _PATHS, seed)
        candidates, scale = self._candidates, Scale.of(self.past)
        owners = allocate(np.append(self._weights * (1 - _FILTER_SHARE), _FILTER_SHARE), _PATHS)
        paths, doubt = np.empty((_PATHS, len(self.future))), self._doubt()
        for rank in np.unique(owners):
            count = int((owners == rank).sum())
            if rank < len(candidates):
                own, rates = candidates[rank], self._by_regression(candidates[rank], count, rng)
            else:
                own, rates = candidates[0], self._by_filters(count, seed)
            # Widening each path's mean leaves the noise of single times as it is.
            levels = scale.latent(rates.mean(axis=1, keepdims=True).clip(1e-15, 1 - 1e-15))
            factors = own.inflation * np.exp(doubt * rng.standard_normal((count, 1)))
            moves = (factors - 1) * (levels - np.median(levels))
            if self.controls is not None and own.controls:
                known = dict(zip(own.fit.terms, own.fit.best.mean, strict=True))
                moves = moves + self.controls.gap_errors(known, len(self.past), count, rng)
            paths[owners == rank] = scale.moved(rates, moves)
        return paths

    @cached_property
    def _layout(self) -> Layout:
        periods = None if self.model.period is None else tuple(arguments.as_list(self.model.period))
        dates = holiday_dates(self.model.holidays, self.past)
        layout = Layout.of(self.past, Structure.of(periods, self.past), dates)
        return layout.settled(self.past)[0] if layout.may_end_weeks(self.past) else layout

    @cached_property
    def _candidates(self) -> list[_Candidate]:
        """With all the controls, with their mean, with all over the recent past, and with none."""
        past, horizon = self.past, len(self.future)
        every = {} if self.controls is None else self.controls.design()
        whole = np.arange(first_seen(past), len(past))[-MOST_ROWS:]
        recent = whole[-max(_RECENT_WINDOWS * horizon, len(whole) // 3, _FEWEST_RECENT) :]
        plans = [(every, whole)]
        if MEAN in every:
            plans.append(({MEAN: every[MEAN]}, whole))
        if (
            len(recent) < len(whole)
            and (~np.isnan(past.values[recent])).sum() >= _FEWEST_RECENT / 2
        ):
            plans.append((every, recent))
        if every:
            plans.append(({}, whole))
        span = min(horizon, min(len(rows) for _, rows in plans) // 4)
        fits = [(self._layout.regression(past, more, rows), more) for more, rows in plans]
        return [_Candidate(fit, more, *fit.hindcasts(span)) for fit, more in fits]

    @property
    def _weights(self) -> Floats:
        count = min(len(each.misses) for each in self._candidates)
        losses = (
            np.array([np.abs(each.misses[::-1][:count]).sum() for each in self._candidates])
            + 1e-300
        )
        weights = (losses.min() / losses) ** _SHARPNESS
        weights[weights < _LEAST_WEIGHT] = 0
        return np.asarray(weights / weights.sum())

    def _doubt(self) -> float:
        """How far the errors' log standard deviation has varied between stretches of the past."""
        innovations = self._candidates[0].fit.innovations()
        length = max(min(len(self.future), len(innovations) // 8), _SHORTEST_BLOCK)
        blocks = innovations[len(innovations) % length :].reshape(-1, length)
        if len(blocks) < 3:
            return _MOST_DOUBT
        spread = np.log(np.square(blocks).mean(axis=1) + 1e-2).var(ddof=1) - 2 / (length - 1)
        return float(np.hypot(np.sqrt(max(spread, 0)) / 2, _LEAST_DOUBT).clip(max=_MOST_DOUBT))

    def _by_regression(self, own: _Candidate, count: int, rng: np.random.Generator) -> Floats:
        start, future, fixed = len(self.past), self.future, FixedEffects.of(own.fit)
        design, loadings = self._layout.terms(
            future.times, start + np.arange(len(future)), future.exog
        )
        design |= {term: column[start:] for term, column in own.controls.items()}
        latent = own.fit.paths(fixed.table(design), count, rng)
        latent += fixed.unseen(design, count, rng) + fixed.noise(design, loadings, count, rng)
        return own.fit.scale.proportions(latent)

    def _by_filters(self, count: int, seed: int) -> Floats:
        """Paths that alternate between a filter with indices of the controls, and one with each."""
        paths = self._by_filter(self._indices(), count, seed)
        singles = [x for term, x in self._candidates[0].controls.items() if term != MEAN]
        if len(singles) > 1:
            paths[::2] = self._by_filter(singles, count, seed ^ 1)[::2]
        return paths

    def _indices(self) -> list[Floats]:
        """The controls' mean and, if they help, their weighted sum."""
        first = self._candidates[0]
        columns = [first.controls[MEAN]] if MEAN in first.controls else []
        if len(first.controls) == 1:
            columns = list(first.controls.values())
        elif (
            columns
            and first.fit.ln_evidence() - self._candidates[-1].fit.ln_evidence() > _CLEAR_HELP
        ):
            columns.append(FixedEffects.of(first.fit).effect(first.controls, "controls"))
        return columns

    def _by_filter(self, columns: list[Floats], count: int, seed: int) -> Floats:
        """The paths of the filter, with these columns as further covariates."""
        past, future = self.past, self.future
        if columns:
            own = (
                []
                if past.exog is None or future.exog is None
                else [np.vstack([past.exog, future.exog])]
            )
            exog = np.column_stack([*own, *columns])
            names = tuple(range(exog.shape[1]))
            past = past.with_covariates(Coding(names, (None,) * len(names)), exog)
            future = replace(future, exog=exog[len(past) :])
        request = checked_request(DRAWS, None, CHAINS, None, seed, None)
        # With controls, the autoregression of `Auto` would be slow.
        filtering = RobustDLM(self.model.period, holidays=self.model.holidays)
        paths = fitted(
            filtering if columns else self.model, past, request, Progress(False, "impact")
        ).paths(future, seed, count)
        return past.from_units(paths)
