"""Making a group's paths agree with a forecast of the group as one series."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from betacast.data import Future, Observations
from betacast.inference.capabilities import Decomposes, Delegates, HasLikelihood
from betacast.inference.problem import Floats, Predictor
from betacast.panels.logits import Panel, as_series, expit, logit, lowered

# With less of a group's weight seen than this, its mean at that time is taken as unknown.
_LEAST_SEEN = 0.5
_DIRECT_WEIGHT = 0.5
_LARGEST_SHIFT = 6.0
_NEWTON_STEPS = 2
_ERROR_MEMORY = 20.0
_PRIOR_ERRORS = 2.0
_LARGEST_ERROR = 2.5


@dataclass(frozen=True, eq=False)
class Aggregate:
    """The mean of some series under fixed weights, which no change in their make-up moves."""

    columns: NDArray[np.intp]
    shares: Floats
    series: Observations

    @classmethod
    def of(
        cls,
        data: Observations,
        name: Hashable,
        columns: NDArray[np.intp],
        sizes: Floats,
        expected: Floats,
        by_trials: bool,
    ) -> Self | None:
        """None if too little of the group is seen of late, or if one series is all of it.

        `expected` holds rates for every time. They say how far the series that are seen at a time,
        with the weights that they have then, lie from the whole group.
        """
        columns = columns[sizes[columns] > 0]
        if len(columns) < 2:
            return None
        panel, expected = Panel.of(data.columns(columns.tolist())), expected[:, columns]
        shares = sizes[columns] / sizes[columns].max()
        shares /= shares.sum()
        is_known = panel.seen @ shares >= _LEAST_SEEN
        if not is_known[panel.seen.any(axis=1)][-1:].any():
            return None
        weights = panel.seen * (shares if panel.trials is None or not by_trials else panel.trials)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        mean = (weights * np.nan_to_num(panel.rates)).sum(axis=1).clip(0, 1)
        mean[~is_known] = np.nan
        offset = is_known * (logit((weights * expected).sum(axis=1)) - logit(expected @ shares))
        if panel.trials is None:
            is_moved = (np.abs(offset) > 1e-9) & (mean > 0) & (mean < 1)
            series = as_series(data, np.where(is_moved, expit(logit(mean) - offset), mean))
        else:
            # Kish's effective number of trials, which is their sum if they are the weights.
            variance = (np.square(weights) / np.maximum(panel.trials, 1)).sum(axis=1)
            trials = np.rint(is_known / np.maximum(variance, 1e-300))
            series = as_series(data, *lowered(mean, trials, offset, rare=np.nanmean(mean) < 0.5))
        if (own := data.series_exog) is not None:
            means = replace(own, values=own.values[:, :, columns] @ shares[:, None])
            series = replace(series, series_exog=means).column(0)
        original = data.to_units(series.original)
        return cls(
            columns, shares, replace(series, original=original, bounds=data.bounds, names=(name,))
        )

    def future_of(self, future: Future, order: Sequence[int]) -> Future:
        """The future of its series, whose own covariates are the means of its members'."""
        own = future.series_exog
        means = None if own is None else own[:, :, order][:, :, self.columns] @ self.shares[:, None]
        return replace(future, trials=None, series_exog=means).column(0)

    def mean_of(self, paths: Sequence[Floats]) -> Floats:
        """`(time, sample)`, from the paths of all the series."""
        mean = np.zeros(paths[0].shape)
        for column, share in zip(self.columns, self.shares, strict=True):
            mean += share * paths[column]
        return mean

    def target(self, paths: Sequence[Floats], direct: Floats, stretch: float) -> Floats:
        """The quantiles that the mean is to have, between its own and the `direct` forecast's."""
        own = np.sort(self.mean_of(paths))
        quantiles = own + _DIRECT_WEIGHT * (np.sort(direct) - own)
        middle = quantiles[:, quantiles.shape[1] // 2, None]
        # On the arcsine scale, a stretch neither passes a bound early nor blows up next to one.
        angles, centre = (np.arcsin(np.sqrt(each.clip(0, 1))) for each in (quantiles, middle))
        return np.asarray(np.sin((centre + stretch * (angles - centre)).clip(0, np.pi / 2)) ** 2)

    def reconcile(self, paths: Sequence[Floats], quantiles: Floats) -> None:
        """Move the members' paths, in place, until their mean has nearly these quantiles.

        Each logit moves by its regression on the mean, as in minimum trace reconciliation
        (Wickramasuriya, Athanasopoulos and Hyndman 2019). So a series that has little to do with
        the group hardly moves, and a value on a bound stays there.
        """
        mean = self.mean_of(paths)
        order = mean.argsort()
        wanted, scores = np.empty((2, *mean.shape))
        np.put_along_axis(wanted, order, quantiles, axis=1)
        # Ranks, and not values, so that a few far paths do not decide the regression.
        count = mean.shape[1]
        np.put_along_axis(scores, order, logit((np.arange(count) + 0.5) / count) / 1.8, axis=1)
        slopes, response = [], np.zeros(mean.shape)
        for column, share in zip(self.columns, self.shares, strict=True):
            give = paths[column] * (1 - paths[column])
            covariance = np.einsum("ts,ts->t", paths[column], scores)
            slope = (covariance / np.maximum(give.sum(axis=1), 1e-300)).clip(max=2)
            slopes.append(np.where(slope > 1e-9, slope, 0)[:, None])
            response += give * (share * slopes[-1])
        left = np.full(mean.shape, _LARGEST_SHIFT)
        for _ in range(_NEWTON_STEPS):
            # The step is taken on the logit of the mean, which is nearly linear in the shift.
            gap = (logit(wanted) - logit(mean.clip(0, 1))) * mean * (1 - mean)
            shift = (gap / np.maximum(response, 1e-300)).clip(-left, left)
            left, mean, response = left - np.abs(shift), 0 * mean, 0 * mean
            for column, share, slope in zip(self.columns, self.shares, slopes, strict=True):
                rates = paths[column]
                raised = rates * np.exp(slope * shift)
                np.divide(raised, raised + (1 - rates), out=rates)
                weighted = share * rates
                mean += weighted
                response += weighted * (1 - rates) * slope


def stretch_of(direct: Predictor) -> float:
    """The size of an aggregate's recent errors, over that which its filter expected.

    The mean of many series is often smoother or wilder than the priors for one series allow.
    """
    (own,) = direct.monitors() if isinstance(direct, Delegates) else (direct,)
    if not (isinstance(own, Decomposes) and isinstance(own, HasLikelihood)):
        return 1.0
    sizes = np.abs(own.residuals().values[::-1]).clip(max=_LARGEST_ERROR) * np.sqrt(np.pi / 2)
    weights = np.exp(-np.arange(len(sizes)) / _ERROR_MEMORY)
    return float(
        np.clip((weights @ sizes + _PRIOR_ERRORS) / (weights.sum() + _PRIOR_ERRORS), 0.5, 2)
    )
