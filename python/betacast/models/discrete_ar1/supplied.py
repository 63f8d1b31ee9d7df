"""The posterior under a marginal from SciPy, in which only `rho` is unknown.

The core cannot call SciPy, and need not: one parameter can be drawn by inverting its distribution
function on a grid.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from betacast._util import arguments, description
from betacast._util.progress import Progress
from betacast.data import Future, Observations
from betacast.inference.capabilities import (
    HasChains,
    HasForecastDensity,
    Scored,
)
from betacast.inference.criteria import pointwise_from_terms
from betacast.inference.draws import Draws, Variable
from betacast.inference.one_step import OneStepAhead
from betacast.inference.prior_bounds import bound_warnings
from betacast.inference.problem import Floats, Predictor, Problem
from betacast.inference.record import Record
from betacast.inference.request import Request
from betacast.inference.sampling import Sampling
from betacast.models.discrete_ar1.distribution import SciPyDistribution
from betacast.models.discrete_ar1.steps import Steps, origins
from betacast.models.first_order.spec import FirstOrderSpec
from betacast.priors import Prior
from betacast.priors.native import native
from betacast.priors.sampling import support

_VARIABLES = [Variable("rho", (), is_static=True, is_integer=False)]
_CELLS = 4096
_MOST_ZOOMS = 8
_NEGLIGIBLE_DROP = 30.0
_EDGE = 2.0**-53


@dataclass(frozen=True, eq=False)
class SuppliedProblem(Problem):
    """A series with a known marginal."""

    spec: FirstOrderSpec

    def __post_init__(self) -> None:
        self.spec.construction.check(self.data, self.spec.rho)

    @property
    def has_atoms(self) -> bool:
        return self.spec.construction.has_atoms

    @property
    def law(self) -> SciPyDistribution:
        """The marginal."""
        law: SciPyDistribution = self.spec.construction.marginal
        return law

    @cached_property
    def steps(self) -> Steps:
        """To each observed value."""
        return Steps.along(self.law, self.data.original)

    def solve(self, request: Request, progress: Progress) -> Predictor:
        rng = np.random.default_rng(arguments.derived_seed(request.seed, "chains"))
        shape, prior = (request.chains, request.draws), self.spec.rho
        if isinstance(prior, Prior):
            rho = _quantiles_of_rho(prior, self.steps, rng.random(shape))
        else:
            rho = np.full(shape, prior)
        sampling = Sampling(warmup=0, thin=1, seed=request.seed)
        return SuppliedPosterior(self, Draws(_VARIABLES, {"rho": rho}), sampling)

    def restore(self, record: Record) -> Predictor:
        draws = Draws.checked(_VARIABLES, record.arrays["draws"])
        if not ((draws["rho"] >= 0) & (draws["rho"] < 1)).all():
            raise ValueError("the draws of rho are not probabilities")
        return SuppliedPosterior(self, draws, Sampling.from_record(record, draws.shape))


def _quantiles_of_rho(prior: Prior, steps: Steps, levels: Floats) -> Floats:
    """From a grid in the logit of rho's place in its range, which closes in on the posterior."""
    low, high = np.clip(support(prior), 0, 1)
    # A change says the same of rho whatever its value, so few kinds of step differ.
    table = np.column_stack(steps._replace(ln_fresh=np.where(steps.is_repeat, steps.ln_fresh, 0)))
    kinds, counts = np.unique(table, axis=0, return_counts=True)

    def rho_at(logits: Floats) -> Floats:
        rho = low + (high - low) * np.exp(-np.logaddexp(0, -logits))
        return np.asarray(rho.clip(np.nextafter(low, 1), np.nextafter(high, 0)))

    ends = (-600.0, 36.0)
    for _ in range(_MOST_ZOOMS):
        edges = np.linspace(*ends, _CELLS + 1)
        logits = (edges[1:] + edges[:-1]) / 2
        rho = rho_at(logits)
        heights = native(prior).ln_kernels(rho) - np.logaddexp(0, logits) - np.logaddexp(0, -logits)
        for (lag, is_repeat, ln_fresh), count in zip(kinds, counts, strict=True):
            heights += count * Steps(lag, is_repeat > 0, ln_fresh).ln_densities(rho)
        first, last = np.flatnonzero(heights >= heights.max() - _NEGLIGIBLE_DROP)[[0, -1]]
        if last - first > _CELLS // 2:
            break
        ends = edges[max(first - 1, 0)], edges[min(last + 2, _CELLS)]
    cdf = np.cumsum(np.concatenate([[0], np.exp(heights - heights.max())]))
    return rho_at(np.interp(levels * cdf[-1], cdf, edges))


@dataclass(frozen=True, eq=False)
class SuppliedPosterior(HasChains, OneStepAhead, HasForecastDensity):
    """Independent draws of `rho`."""

    problem: SuppliedProblem
    draws: Draws
    sampling: Sampling

    def carried_to(self, data: Observations) -> Predictor:
        return replace(self, problem=replace(self.problem, data=data))

    def paths(self, future: Future, seed: int, count: int) -> Floats:
        horizon, rng = len(future), np.random.default_rng(seed)
        rho = self._resized(count)
        origin, lags = self._ahead(horizon)
        # Only the first step spans any gap at the end of the data.
        stays = rng.random((len(rho), horizon)) < rho ** np.where(lags == lags[0], lags, 1)
        values = np.pad(self._refreshed(origin, stays, rng), [(0, 0), (1, 0)])
        values[:, 0] = origin
        latest = np.maximum.accumulate(np.arange(1, horizon + 1) * ~stays, axis=1)
        return np.take_along_axis(values, latest, axis=1)

    def replicates(self, count: int) -> Floats:
        rng = np.random.default_rng(self.run.seed_for("fitted"))
        previous, lags = origins(self.data.original)
        rho = self._resized(count)
        stays = rng.random((len(rho), len(lags))) < rho**lags
        return self._refreshed(previous, stays, rng)

    def residuals(self) -> Scored:
        from scipy.special import ndtri

        law, at = self.problem.law, self._positions
        y, previous = self.data.original[at], origins(self.data.original)[0][at]
        lags, which = np.unique(self.problem.steps.lags, return_inverse=True)
        stay = (self._rho**lags).mean(axis=0)[which]
        below = (1 - stay) * law.below(y) + stay * (previous < y)
        up_to = (1 - stay) * law.frozen.cdf(y) + stay * (previous <= y)
        share = np.random.default_rng(self.run.seed_for("residuals")).random(len(y))
        return Scored(at, ndtri((below + share * (up_to - below)).clip(_EDGE, 1 - _EDGE)))

    def log_likelihood(self) -> Scored:
        terms = self.problem.steps.ln_densities(self.draws["rho"][..., None])
        return Scored(self._positions, terms)

    def pointwise(self) -> pd.DataFrame:
        steps = self.problem.steps
        terms, plug_in = steps.ln_densities(self._rho), steps.ln_densities(self._rho.mean())
        return pointwise_from_terms(self._positions, terms, plug_in)

    def forecast_density(self, future: Future, outcomes: Floats) -> Floats | None:
        if self.problem.has_atoms:
            return None
        origin, lags = self._ahead(len(outcomes))
        # The trip to the unit interval and back must not move a count.
        y = outcomes if self.data.bounds is None else self.data.to_units(outcomes).round(9)
        return Steps.between(self.problem.law, origin, y, lags).ln_densities(self._rho)

    def prior_warnings(self) -> list[str]:
        return list(bound_warnings(self.problem.spec.governed(self.draws)))

    def record(self) -> Record:
        spec = description.encode(self.problem.spec)
        return self.sampling.record().noting(spec=spec).holding(draws=self.draws.arrays)

    @property
    def _rho(self) -> Floats:
        """As a column."""
        return self.draws["rho"].reshape(-1, 1)

    @property
    def _positions(self) -> Any:
        return np.flatnonzero(~np.isnan(self.data.original)).astype(np.uintp)

    def _resized(self, count: int) -> Floats:
        """That many draws of rho, repeated if need be."""
        return np.resize(self._rho, (count, 1))

    def _ahead(self, horizon: int) -> tuple[float, Floats]:
        """The last observed value, and how long after it each future time comes."""
        last = int(self._positions[-1])
        return float(self.data.original[last]), len(self.data) - last + np.arange(float(horizon))

    def _refreshed(self, old: Floats | float, stays: Any, rng: np.random.Generator) -> Floats:
        """The old values where they stay, and fresh draws elsewhere."""
        values = np.where(stays, old, np.nan)
        values[~stays] = self.problem.law.sample(rng, int((~stays).sum()))
        return values
