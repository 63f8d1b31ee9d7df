"""Each value's log density given only the values before it, parameters included.

This is leave-future-out cross-validation (Bürkner, Gabry and Vehtari 2020). A fit to the first
times scores the next ones. Its draws are weighted by the values scored since, and it is replaced by
a longer fit once those weights are too uneven.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from betacast._util.progress import Progress
from betacast.data import Observations, prepare
from betacast.errors import DataError
from betacast.inference.pareto import MOST_SHAPE, smoothed
from betacast.inference.problem import Floats, Forecaster, Predictor
from betacast.inference.request import Request

# The Monte Carlo error comes from the spread between this many runs of consecutive draws.
BATCHES = 10
_FEWEST_DRAWS = 100
# A refit is due once the weights leave less than this share of the draws' information.
_LEAST_SHARE = 0.1
# Weights more even than this have no tail to smooth.
_EVEN_SHARE = 0.4
# A model far from the data could call for a refit at every time. After the free ones, the rest are
# spread over what is left of the series, and the Monte Carlo error shows the price.
_FREE_REFITS = 25
_MOST_REFITS = 40
_LN_SMALLEST_DENSITY = math.log(5e-324)


class Scores(NamedTuple):
    """Log densities of values given those before them, in the units of the input."""

    positions: NDArray[np.intp]
    """In the flattened data, rising."""
    values: Floats
    errors: Floats
    """`(position, batch)`. The norm of their sum over any positions is its Monte Carlo error."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The scores of all the parts, which are of different positions."""
        empty = cls(np.empty(0, np.intp), np.empty(0), np.empty((0, BATCHES)))
        positions, values, errors = map(np.concatenate, zip(empty, *parts, strict=True))
        order = np.argsort(positions)
        return cls(positions[order], values[order], errors[order])

    @classmethod
    def side_by_side(cls, series: Sequence[Self]) -> Self:
        """The scores of a frame, from those of its columns."""
        moved = (each.positions * len(series) + at for at, each in enumerate(series))
        return cls.joined([s._replace(positions=p) for s, p in zip(series, moved, strict=True)])

    @classmethod
    def mixed(cls, members: Sequence["Scores"], weights: Floats | None) -> Self:
        """The scores of a mixture. Without `weights`, each value's follow the earlier scores."""
        members = in_common(members)
        values = np.column_stack([each.values for each in members])
        peaks = values.max(axis=1, keepdims=True, initial=-np.inf)
        parts, credit = np.exp(values - peaks), np.ones(len(members))
        for row in parts:
            row *= credit / credit.sum() if weights is None else weights
            credit += row / row.sum()
        totals = parts.sum(axis=1)
        errors = np.einsum("pm,mpb->pb", parts / totals[:, None], [m.errors for m in members])
        return cls(members[0].positions, peaks[:, 0] + np.log(totals), errors)

    @property
    def total(self) -> float:
        """The elpd."""
        return float(self.values.sum())

    @property
    def monte_carlo_error(self) -> float:
        """That of the total."""
        return float(np.linalg.norm(self.errors.sum(axis=0)))

    def standard_error(self, series: int, rival: Self | None = None) -> float:
        """Of the total, or of its gap to a `rival`. A panel's values at one time count as one."""
        values = self.values if rival is None else self.values - rival.values
        _, times = np.unique(self.positions // series, return_inverse=True)
        sums = np.bincount(times, values)
        return math.sqrt(len(sums) * sums.var(ddof=min(len(sums) - 1, 1)))


def in_common(scores: Sequence[Scores]) -> list[Scores]:
    """Each at the positions that all of them score."""
    common = reduce(np.intersect1d, (each.positions for each in scores))
    rows = (np.searchsorted(each.positions, common) for each in scores)
    return [Scores(common, s.values[at], s.errors[at]) for s, at in zip(scores, rows, strict=True)]


class HasScores(Predictor):
    """It can score each of its later values given only the values before it."""

    @abstractmethod
    def scores(self, model: Forecaster, threads: int, progress: Progress) -> Scores:
        """It may fit the `model` that made it again. A series too short for that has none."""


def scores_of(predictor: Predictor, model: Forecaster, threads: int, progress: Progress) -> Scores:
    """The scores of a predictor, or none if it cannot make them."""
    if not isinstance(predictor, HasScores):
        return Scores.joined([])
    return predictor.scores(model, threads, progress)


class Refits(HasScores):
    """Its scores come from fits to the first times, whose draws can score later values."""

    @property
    def most_growth(self) -> float:
        """The share by which the data may grow between refits, for the sake of point estimates."""
        return 1.0

    @abstractmethod
    def refitted(self, model: Forecaster, head: Observations, request: Request) -> "Refits":
        """The fit to the first times of its data."""

    @abstractmethod
    def ln_later(self, data: Observations) -> Floats:
        """The log density of each value of `data` after its own times, `(sample, position)`.

        Each is given the values before it and one draw of the parameters, with any latent states
        integrated out. A gap gets zero.
        """

    def scores(self, model: Forecaster, threads: int, progress: Progress) -> Scores:
        chains, draws = self.run.shape
        size = BATCHES * math.ceil(max(draws / 2, _FEWEST_DRAWS) / BATCHES)
        request = Request(size, None, min(chains, 2), None, self.run.seed_for("elpd"), threads)
        return Scores.joined(list(_stretches(self, model, request, progress)))


def _stretches(
    whole: Refits, model: Forecaster, request: Request, progress: Progress
) -> Iterator[Scores]:
    # Every refit keeps a column for each level of a covariate, even one that it has not met.
    data, width = replace(whole.data, exog_coding=None), len(whole.data.names)
    # The times up to each one that has a value. Fits and stretches all end at such a time.
    ends = np.flatnonzero(~np.isnan(data.by_series).all(axis=1)) + 1
    first = max(math.ceil(len(ends) / 4), min(10, len(ends) // 2))
    seen, reach, refits = first, len(ends), 0
    while seen < len(ends):
        progress(seen - first, len(ends) - first)
        try:
            head = data.head(int(ends[seen - 1]))
            head = head if data.is_panel else prepare(head, whole.problem.needs)
            earlier = whole.refitted(model, head, request.for_part(f"first {seen}"))
        except (ArithmeticError, ValueError):
            # The model cannot be fitted to so few values yet, or to such constant ones.
            seen += 1 + seen // 20
            continue
        refits += 1
        left = len(ends) - seen
        least = 1 if refits <= _FREE_REFITS else math.ceil(left / (_MOST_REFITS + 1 - refits))
        reach = min(max(min(reach, math.ceil(whole.most_growth * seen)), least), left)
        terms, reach = _later_terms(earlier, data, ends[seen:], reach)
        stops = (ends[seen : seen + reach] - len(head)) * width
        values, errors, is_sound = _weighted(terms)
        unsound = np.flatnonzero(~is_sound[stops[:-1]])
        taken = min(max(unsound[0] + 1, least), reach) if len(unsound) else reach
        at = np.flatnonzero(~np.isnan(data.values.ravel()[len(head) * width :][: stops[taken - 1]]))
        yield Scores(at + len(head) * width, values[at], errors[at])
        seen, reach = seen + taken, 2 * taken + 4


def _later_terms(
    earlier: Refits, data: Observations, ends: NDArray[np.intp], reach: int
) -> tuple[Floats, int]:
    """The terms up to the `reach`-th of `ends`, or to an earlier one if the fit rules that out."""
    while reach:
        try:
            return earlier.ln_later(data.head(int(ends[reach - 1]))), reach
        except DataError:
            reach //= 2
    return np.full((BATCHES, (ends[0] - len(earlier.data)) * len(data.names)), -np.inf), 1


def _weighted(terms: Floats) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Each position's score and its errors, and whether the weights that lead to it are sound."""
    peaks = terms.max(axis=0)
    # The floor keeps sums finite. A draw that reaches it has no weight from there on.
    excess = np.maximum(terms - np.where(np.isfinite(peaks), peaks, 0), -1e6)
    excess[:, ~np.isfinite(peaks)], peaks[~np.isfinite(peaks)] = 0, _LN_SMALLEST_DENSITY
    logs = np.zeros((len(terms), terms.shape[1] + 1))
    np.cumsum(excess, axis=1, out=logs[:, 1:])

    batches = logs.reshape(BATCHES, -1, logs.shape[1])
    tops = batches.max(axis=1, keepdims=True)
    weights = np.exp(batches - tops)
    totals = np.log(weights.sum(axis=1)) + tops[:, 0]
    by_batch = np.diff(totals, axis=1)
    errors = (by_batch - by_batch.mean(axis=0)).T / math.sqrt(BATCHES * (BATCHES - 1))

    values = np.diff(np.logaddexp.reduce(totals, axis=0))
    weights = (weights * np.exp(tops - tops.max(axis=0))).reshape(logs.shape)[:, :-1]
    shares = weights.mean(axis=0) ** 2 / np.einsum("sp,sp->p", weights, weights) * len(weights)
    is_sound = shares >= _LEAST_SHARE
    if (uneven := np.flatnonzero(is_sound & (shares < _EVEN_SHARE))).size:
        tamed, shapes = smoothed(weights[:, uneven])
        is_sound[uneven] = shapes <= MOST_SHAPE
        # The smoothing moves a score by little, so one that it cannot compute stays as it is.
        means = np.einsum("sp,sp->p", tamed, np.exp(excess[:, uneven])) / tamed.sum(axis=0)
        values[uneven] = np.log(means, out=values[uneven], where=means > 0)
    # This floor keeps the squares in a standard error finite.
    return values + np.maximum(peaks, -1e100), errors, is_sound
