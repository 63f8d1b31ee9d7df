"""Turning coefficients on a link's scale into changes of the rate."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from betacast.data import Future, Observations
from betacast.inference.capabilities import Effect
from betacast.inference.problem import Floats

_MOST_TIMES = 100


def spread_over(count: int) -> NDArray[np.intp]:
    """Enough of `count` positions to average over. The golden ratio keeps them off any cycle."""
    if count <= _MOST_TIMES:
        return np.arange(count)
    return np.sort((np.arange(_MOST_TIMES) * (5**0.5 - 1) / 2 % 1 * count).astype(np.intp))


def mean_change(inverse: Callable[[Floats], Floats], before: Floats, moves: Floats) -> Floats:
    """For each draw, the change in the rate when latent values are moved, averaged over times."""
    return np.asarray((inverse(before + moves) - inverse(before + 0 * moves)).mean(axis=1))


class Linear(NamedTuple):
    """Covariates that add to the link of the mean."""

    link: str
    coef: Floats
    """`(draw, covariate)`, at the last time. Other coefficients may follow theirs."""
    margin: Floats | None
    """Each draw's, if the model moves the bounds out."""
    drift: Floats | None = None
    """The standard deviation of each one's step, if they are random walks."""

    def effects(self, data: Observations, fitted: Floats, count: int) -> list[Effect]:
        """Each covariate's effect around the `fitted` rates `(time, series)`."""
        assert data.exog is not None
        found, chosen = [], np.arange(count) % len(self.coef)
        for series, rates in zip(data.names, _proportions(fitted, data).T, strict=True):
            for name, column, coef in zip(
                data.coding.labels, data.exog.T, self.coef.T, strict=False
            ):
                is_flag = np.isin(column, (0, 1)).all() and column.any()
                own = rates[column == 1] if is_flag else rates
                before = self._latent(own[None, spread_over(len(own))]) - coef.mean() * is_flag
                change = mean_change(self._rates, before, coef[:, None])[chosen] * data.width
                found.append(Effect(name, change, series if data.is_panel else None))
        return found

    def contrast(
        self, data: Observations, paths: Floats, future: Future, baseline: Future, seed: int
    ) -> Floats:
        """How far the baseline's `paths`, which take the draws in turn, would move."""
        assert future.exog is not None
        assert baseline.exog is not None
        changes, rng, moved = future.exog - baseline.exog, np.random.default_rng(seed), []
        for start in range(0, len(paths), len(self.coef)):
            rates = _proportions(paths[start : start + len(self.coef)], data)
            padded = np.resize(rates, (len(self.coef), *rates.shape[1:])).reshape(
                len(self.coef), len(future), -1
            )
            moves = self.coef[:, : changes.shape[1]] @ changes.T
            for drift, change in zip(
                () if self.drift is None else self.drift.T, changes.T, strict=False
            ):
                moves += drift[:, None] * rng.standard_normal(moves.shape).cumsum(axis=1) * change
            latent = [self._latent(series) for series in np.moveaxis(padded, 2, 0)]
            each = [self._rates(x + moves) - self._rates(x) for x in latent]
            moved.append(np.stack(each, axis=-1)[: len(rates)].reshape(rates.shape))
        return np.concatenate(moved) * data.width

    def _latent(self, rates: Floats) -> Floats:
        from scipy.special import logit, ndtri

        margin = 0 if self.margin is None else self.margin[:, None]
        means = (rates + margin) / (1 + 2 * margin)
        if self.link == "cloglog":
            return np.asarray(np.log(-np.log1p(-means)))
        return np.asarray(ndtri(means) if self.link == "probit" else logit(means))

    def _rates(self, latent: Floats) -> Floats:
        from scipy.special import expit, ndtr

        margin = 0 if self.margin is None else self.margin[:, None]
        if self.link == "cloglog":
            means = -np.expm1(-np.exp(np.minimum(latent, 700)))
        else:
            means = ndtr(latent) if self.link == "probit" else expit(latent)
        return np.asarray(np.clip(means * (1 + 2 * margin) - margin, 0, 1))


def _proportions(values: Floats, data: Observations) -> Floats:
    return data.from_units(values).clip(1e-15, 1 - 1e-15)
