"""Estimating a regression: its coefficients, their groups' scales, and its errors."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from betacast.data import Observations
from betacast.regression.disturbance import Disturbance, Dynamics
from betacast.regression.scale import Floats, Scale
from betacast.regression.terms import Design, Term, group_of

TAILS = 4.0
"""The degrees of freedom of every Student's t here."""

_PASSES = 3
_PASSES_FOR_COUNTS = 5
_SCALE_STEPS = 5
# The normal prior of the log variances, over that of a typical change, and of logit persistence.
_PRIOR_MEAN = np.array([-1.0, -8.0, -4.0, 0.7])
_PRIOR_SD = np.array([3.0, 4.0, 3.0, 1.3])
_LIMITS = [(-14.0, 5.0), (-22.0, 5.0), (-18.0, 5.0), (-3.0, 4.0)]
# Up to this many cells, the coefficients are integrated out in judging the errors' dynamics.
_FEW_CELLS = 60_000
_HINDCASTS = 30
_OUTLIER, _SHIFT = 3.0, 4.0
_LEAST_LN_RATIO = 1.5
_METROPOLIS_STEPS, _KEPT_EVERY, _WARMUP = 240, 12, 20


class Conditional(NamedTuple):
    """The coefficients' normal posterior, given the errors' distribution."""

    errors: Disturbance
    whitened: Floats
    """The regressors' innovations, and in a last column the data's."""
    mean: Floats
    covariance: Floats


class Regression:
    """One series regressed on a design, by generalised least squares with hierarchical priors.

    It alternates between the coefficients with their scales (MacKay 1992), the noise of unusual
    times, and the errors' dynamics. Counts are linearised afresh in each pass, which is penalised
    quasi-likelihood (Breslow and Clayton 1993).

    Args:
        data: The series.
        scale: Where its effects add up.
        design: The regressors. Those that are zero wherever there is a value are left out.
        loadings: For each kind of time that may have more noise, the multiplier of that noise.
        varying: The parts whose effect may vary from one time to the next, by a share of itself.
    """

    def __init__(
        self,
        data: Observations,
        scale: Scale,
        design: Design,
        loadings: Mapping[str, Floats],
        varying: tuple[str, ...] = (),
    ) -> None:
        self._data, self.scale, self._loadings = data, scale, dict(loadings)
        self.seen = ~np.isnan(data.values)
        kept = [term for term, column in design.items() if column[self.seen].any()]
        # The terms of a part come first, so that a Cholesky factor conditions the others on them.
        self.terms = sorted(kept, key=lambda term: group_of(term).part is None)
        self.columns = np.array([design[term] for term in self.terms]).T
        self._table = np.zeros((len(data), len(kept) + 1), order="F")
        self._table[self.seen, :-1] = self.columns[self.seen]
        self._start()
        for _ in range(_PASSES if data.trials is None else _PASSES_FOR_COUNTS):
            self.best = self._with_scales_revised()
            for part in varying:
                self._loadings[part] = self.effect(part)
            self._revise_noise()
            self._revise_dynamics()
        self.best = self._with_scales_revised()

    def effect(self, part: str | None) -> Floats:
        """The fitted effect at each time of one part, or of them all."""
        parts = (group_of(term).part for term in self.terms)
        is_own = [each is not None and part in (None, each) for each in parts]
        return np.asarray(self.columns @ (self.best.mean * is_own))

    def errors(self) -> Floats:
        """What all the terms leave of each value; NaN at a gap."""
        return np.where(self.seen, self._table @ np.append(-self.best.mean, 1), np.nan)

    def signal(self) -> Floats:
        """The fitted latent value at each time, without its noise; NaN at a gap."""
        noise = self.best.errors.noise * self._scores()[0]
        return np.where(self.seen, self.centre + self._table[:, -1] - noise, np.nan)

    def excess(self) -> tuple[Floats, Floats]:
        """What to take from each value to give it ordinary noise, and the share of noise left."""
        scores, precisions = self._scores()[0], self.best.errors.precisions()[0].clip(1e-300)
        special = self._special_noise()
        kept = np.where(self.seen, np.sqrt(np.clip(1 - special * precisions, 1e-12, 1)), 1)
        return scores / precisions * (1 - kept), kept

    def ahead(self, given: Conditional, horizon: int) -> Floats:
        """What the errors' model would forecast of each regressor, and of the data, as columns."""
        innovations = np.pad(given.whitened, ((0, horizon), (0, 0)))
        return given.errors.extended(horizon).coloured(innovations)[-horizon:]

    def paths(self, table: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Latent values `(sample, time)` after the data, given the regressors `(time, term)`.

        Outliers and shifts come as often, and as large, as they have been.
        """
        # LAPACK is not safe with no columns, so each posterior must get at least one path.
        conditionals, horizon = list(islice(self.conditionals(rng), count)), len(table)
        paths = np.empty((count, horizon))
        for rank, given in enumerate(conditionals):
            own, ahead = paths[rank :: len(conditionals)], self.ahead(given, horizon)
            normals = rng.standard_normal((len(own), len(self.terms)))
            coefficients = given.mean + normals @ square_root(given.covariance).T
            errors = given.errors.extended(horizon).coloured(rng.standard_normal(own.shape).T)
            own[:] = ahead[:, -1] + coefficients @ (table - ahead[:, :-1]).T + errors.T
        outliers, shifts = (
            rng.choice(np.sqrt(variances), paths.shape) * rng.standard_normal(paths.shape)
            for variances in (self._outliers[self.seen], self._shifts)
        )
        return np.asarray(self.centre + paths + outliers + shifts.cumsum(axis=1))

    def innovations(self) -> Floats:
        """The standardised errors of predicting each observed value from those before it."""
        return np.asarray((self.best.whitened @ np.append(-self.best.mean, 1))[self.seen])

    def hindcasts(self, horizon: int) -> tuple[Floats, Floats]:
        """The errors and variances of earlier forecasts of the mean of `horizon` times.

        The coefficients are estimated afresh before each, and the latest comes last.
        """
        errors, whitened, count = self.best.errors, self.best.whitened, len(self.seen)
        horizon = max(min(horizon, count // 4), 1)
        step = max(horizon // 2, 1)
        origins = range(count - horizon, count // 3, -step)[:_HINDCASTS][::-1]
        gram, done, found = np.zeros((whitened.shape[1],) * 2), 0, []
        for origin in origins:
            gram, done = gram + whitened[done:origin].T @ whitened[done:origin], origin
            rows = slice(origin, origin + horizon)
            if self.seen[rows].any():
                (mean, covariance), weights = self._solved(gram), errors.weights_of_mean(rows)
                *regressors, value = weights @ whitened[rows]
                variance = weights @ weights + regressors @ covariance @ regressors
                found.append((value - regressors @ mean, variance))
        misses, variances = np.reshape(found, (-1, 2)).T
        return misses, variances

    def ln_evidence(self) -> float:
        """The log marginal likelihood, given the scales and dynamics that were settled on."""
        return self._ln_marginal(self.best.errors)

    def conditionals(self, rng: np.random.Generator) -> Iterator[Conditional]:
        """Equally likely posteriors, over the errors' dynamics by random-walk Metropolis.

        A long series leaves so little doubt of its dynamics that it has only the likeliest.
        """
        if self._table.size > 3 * _FEW_CELLS:
            yield self.best
            return
        point, cost = self._point, self._cost(self._point, None)
        steps = np.minimum(_PRIOR_SD, self._widths())
        for step in range(_WARMUP + _METROPOLIS_STEPS):
            # Variances trade against each other, so some moves take two at once.
            moves = rng.random(4) < 0.3
            moves[step % 4] = True
            proposal = point + moves * steps * rng.normal(size=4) * rng.choice([0.5, 2])
            if all(low <= x <= high for x, (low, high) in zip(proposal, _LIMITS, strict=True)):
                proposed = self._cost(proposal, None)
                if rng.exponential() > proposed - cost:
                    point, cost = proposal, proposed
            if step >= _WARMUP and step % _KEPT_EVERY == 0:
                errors = self._errors_at(point)
                whitened = errors.whitened(self._table)
                yield Conditional(errors, whitened, *self._solved(whitened.T @ whitened))

    def _start(self) -> None:
        data, seen = self._data, self.seen
        rough = self.scale.rough_latent(data)
        self.centre = float(np.median(rough[seen]))
        self._sampling = np.zeros(len(data))
        self._table[seen, -1] = rough[seen] - self.centre
        self.spread = max(float(rough[seen].std()), 1e-6)
        changes = np.abs(np.diff(rough[seen]))
        self._unit = max(float(np.median(changes)), float(changes.mean()) / 2, self.spread / 1e3)
        if data.trials is not None:
            # Each count starts from its own logit, drawn towards the rate of them all.
            overall = (np.nansum(data.successes) + 0.5) / (data.trials.sum() + 1)
            weight = 2 / min(overall, 1 - overall)
            start = (data.successes + weight * overall) / (data.trials + weight)
            self._linearise(self.scale.latent(start))
            least = min(float(np.sqrt(np.median(self._sampling[seen]))), 0.7)
            self.spread, self._unit = max(self.spread, least), max(self._unit, least)
        self._point = np.array([-1.0, -5.0, -2.0, 0.7])
        self._outliers, self._shifts = np.zeros((2, len(data)))
        self.extra = dict.fromkeys(self._loadings, 0.0)
        """The variance of each kind of time's further noise."""
        names, self._owners = np.unique([term.group for term in self.terms], return_inverse=True)
        self._groups = {str(name): group_of(Term(name, "")) for name in names}
        self._guesses = np.array([g.size * self.spread for g in self._groups.values()]) ** 2
        self._scales = self._guesses.copy()
        # A wide start lets a large effect show itself before its group is shrunk.
        self._variances = np.maximum(self._scales[self._owners], self.spread**2 / 4)

    @property
    def sizes(self) -> dict[str, float]:
        """The scale of each group's coefficients, and the series' own as "spread"."""
        sizes = zip(self._groups, np.sqrt(self._scales).tolist(), strict=True)
        return dict(sizes, spread=self.spread)

    def _linearise(self, latent: Floats) -> None:
        """Replace counts by the normal observations that match their likelihood at `latent`."""
        data, seen = self._data, self.seen
        assert data.trials is not None
        rates = self.scale.proportions(latent[seen].clip(-30, 30))
        slopes = rates * (1 - rates)
        self._latent = latent
        self._table[seen, -1] = latent[seen] - self.centre + (data.values[seen] - rates) / slopes
        self._sampling[seen] = 1 / (data.trials[seen] * slopes)

    def _special_noise(self) -> Floats:
        each = (self.extra.get(name, 0) * x**2 for name, x in self._loadings.items())
        return sum(each, np.zeros(len(self.seen)))

    def _errors_at(self, point: Floats, more_noise: Floats | None = None) -> Disturbance:
        noise, level, transient = np.exp(point[:3]) * self._unit**2
        dynamics = Dynamics(noise, level, transient, 1 / (1 + math.exp(-point[3])))
        if more_noise is None:
            more_noise = self._sampling + self._special_noise() + self._outliers
        return Disturbance(dynamics, self.seen, more_noise, self._shifts)

    def _solved(self, gram: Floats) -> tuple[Floats, Floats]:
        """The coefficients' mean and covariance."""
        from scipy.linalg.lapack import dpotri

        factor, sds = self._factor(gram), np.sqrt(self._variances)
        lower = dpotri(factor, lower=1)[0]
        covariance = (lower + np.tril(lower, -1).T) * sds * sds[:, None]
        return covariance @ gram[:-1, -1], covariance

    def _factor(self, gram: Floats) -> Floats:
        """The Cholesky factor of the precision of the coefficients, each over its prior's sd."""
        sds = np.sqrt(self._variances)
        precision = gram[:-1, :-1] * sds * sds[:, None]
        np.fill_diagonal(precision, precision.diagonal() * (1 + 1e-11) + 1)
        return np.linalg.cholesky(precision)

    def _with_scales_revised(self) -> Conditional:
        errors, groups, owners = self._errors_at(self._point), self._groups.values(), self._owners
        whitened = errors.whitened(self._table)
        gram = whitened.T @ whitened
        trust = np.array([min(group.trust, 1e9) for group in groups])
        is_sparse = np.array([group.is_sparse for group in groups])[owners]
        mean, covariance = self._solved(gram)
        for _ in range(_SCALE_STEPS - 1):
            doubts, scales = covariance.diagonal(), self._scales[owners]
            own = np.where(is_sparse, (TAILS + (mean**2 + doubts) / scales) / (TAILS + 1), 1)
            squares = np.bincount(owners, mean**2 / own) + trust * self._guesses
            known = np.bincount(owners, (1 - doubts / self._variances).clip(0)) + trust
            self._scales = squares / known
            scales = self._scales[owners]
            heavy = (TAILS * scales + mean**2 + doubts) / (TAILS + 1)
            self._variances = np.where(is_sparse, heavy, scales)
            mean, covariance = self._solved(gram)
        return Conditional(errors, whitened, mean, covariance)

    def _scores(self) -> tuple[Floats, Floats]:
        errors, whitened, mean, _ = self.best
        noise, level = errors.scores(whitened @ np.append(-mean, 1)[:, None])
        return noise[:, 0], level[:, 0]

    def _revise_noise(self) -> None:
        """Estimate the noise of special times, outliers and shifts, by leaving each time out."""
        errors, whitened, _, covariance = self.best
        (scores, level_scores), (precisions, level_precisions) = self._scores(), errors.precisions()
        seen, precisions = self.seen, precisions.clip(1e-3 / errors.noise.max() / 1e3)
        special = seen & (sum(map(np.abs, self._loadings.values()), np.zeros(len(seen))) > 0)
        rows = seen if self._table.size <= _FEW_CELLS else special
        if rows.any():
            pulls = errors.scores(whitened[:, :-1])[0][rows]
            leverage = ((pulls @ covariance) * pulls).sum(axis=1)
            precisions[rows] = np.maximum(precisions[rows] - leverage, 1e-3 * precisions[rows])
        residuals, least = scores / precisions, errors.dynamics.noise + self._sampling
        variances = np.maximum(1 / precisions - self._outliers, least)
        for name, loading in self._loadings.items():
            variances = np.maximum(variances - self.extra.get(name, 0) * loading**2, least)
            own = seen & (loading != 0)
            self.extra[name] = _extra_variance(residuals[own], variances[own], loading[own] ** 2)
            variances = variances + self.extra[name] * loading**2
        # The linearised residual of a rare count is skewed, so it must be larger to be an outlier.
        bar = _OUTLIER**2 * (variances + self._sampling.clip(max=100) * self._sampling)
        self._outliers = 1.5 * (residuals**2 - bar).clip(0) * seen

        level_precisions = level_precisions.clip(1e-300)
        jumps = (
            level_scores / level_precisions * (level_precisions > 1e-6 / errors.noise[seen].max())
        )
        evidence = jumps**2 / np.maximum(1 / level_precisions - self._shifts, errors.dynamics.level)
        rivals = np.maximum(evidence, 0.8 * seen * residuals**2 / variances)
        nearby = np.lib.stride_tricks.sliding_window_view(np.pad(rivals, 3), 7).max(axis=1)
        self._shifts = np.where((evidence > _SHIFT**2) & (evidence >= nearby), jumps**2, 0)
        if self._data.trials is not None:
            fitted = self.centre + self._table[:, -1] - self._sampling * scores
            self._linearise(self._latent + (fitted - self._latent).clip(-2, 2))

    def _revise_dynamics(self) -> None:
        from scipy.optimize import minimize

        is_long = self._table.size > _FEW_CELLS
        residuals = self._table @ np.append(-self.best.mean, 1)[:, None] if is_long else None
        more_noise = self._errors_at(self._point).more_noise
        self._point = minimize(
            self._cost,
            self._point,
            (residuals, more_noise),
            "L-BFGS-B",
            bounds=_LIMITS,
            options={"maxiter": 10, "ftol": 1e-4, "eps": 1e-4},
        ).x

    def _widths(self) -> Floats:
        """The posterior's standard deviation along each axis, by its curvature at the mode."""
        at = self._cost(self._point, None)
        sides = [self._cost(self._point + step, None) for step in (*np.eye(4), *-np.eye(4))]
        return np.asarray((np.reshape(sides, (2, 4)).sum(axis=0) - 2 * at).clip(1e-2) ** -0.5)

    def _cost(
        self, point: Floats, residuals: Floats | None, more_noise: Floats | None = None
    ) -> float:
        """Minus the log posterior of the dynamics, given `residuals` or over all coefficients."""
        errors = self._errors_at(point, more_noise)
        prior = float(np.square((point - _PRIOR_MEAN) / _PRIOR_SD).sum()) / 2
        if residuals is None:
            return prior - self._ln_marginal(errors)
        squares = float(np.square(errors.whitened(residuals)).sum())
        return prior + errors.ln_root_determinant + squares / 2

    def _ln_marginal(self, errors: Disturbance) -> float:
        from scipy.linalg.lapack import dtrtrs

        whitened = errors.whitened(self._table)
        gram = whitened.T @ whitened
        factor = self._factor(gram)
        explained = dtrtrs(factor, gram[:-1, -1] * np.sqrt(self._variances), lower=1)[0]
        squares = gram[-1, -1] - explained @ explained
        return float(-errors.ln_root_determinant - np.log(factor.diagonal()).sum() - squares / 2)


def square_root(covariance: Floats) -> Floats:
    """A lower triangular factor of a covariance, which may be nearly singular."""
    sds = np.sqrt(covariance.diagonal().clip(1e-300))
    return np.asarray(
        sds[:, None] * np.linalg.cholesky(covariance / sds / sds[:, None] + 1e-9 * np.eye(len(sds)))
    )


def _extra_variance(residuals: Floats, variances: Floats, loadings: Floats) -> float:
    """The likeliest multiple of `loadings` to add to the variances; zero unless it is needed."""
    if not len(residuals) or loadings.max() < 1e-100:
        return 0.0
    unit = np.median(variances) * loadings.sum() / np.square(loadings).sum()
    grid = np.append(0, unit * np.geomspace(0.05, 1e4, 40))
    totals = variances + grid[:, None] * loadings
    tails = 2 * TAILS
    fits = -(np.log(totals) + (tails + 1) * np.log1p(residuals**2 / totals / tails)).sum(axis=1) / 2
    return float(grid[fits.argmax()]) if fits.max() - fits[0] > _LEAST_LN_RATIO else 0.0
