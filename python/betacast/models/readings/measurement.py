"""How rows measure the rate of their period: each source's lean, and each row's noise.

A row of size n from the source s has the mean p with logit(p) = logit(rate) + lean[s], and the
variance p (1 - p) spread[s] (design_effect / n + excess). That is fitted by penalised
quasi-likelihood (Breslow and Clayton 1993), with a random walk standing in for the rate.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.progress import Progress
from betacast.inference.problem import Floats
from betacast.models.readings.drift import Drift, drift_of
from betacast.models.readings.mixed_model import Layout, MixedModel, Variances

_ROUNDS = 3
# The prior of a source's spread is worth one of these numbers of rows, each as likely as another.
_SPREAD_EVIDENCE = np.array([5, 10, 20, 40, 80, 160])
# Student's degrees of freedom for a row that disagrees with the others of its period.
_OUTLIER_FREEDOM = 8
# Such a row is this many squared standard deviations from its mean.
_STRAY = 9
# A row is nearly normal if it is expected to have this many successes and failures.
_FEWEST_EXPECTED = 5
_MOSTLY = 0.9
_DRIFT_FREEDOM = 4
# The standard deviations of the priors of the logarithms of `_Setting`'s fields.
_PRIOR_SDS = np.array([3.0, 3.0, 1.5, 0.3, 2.0, 1.0])
_LARGEST_LOGIT = 25.0


class Rows(NamedTuple):
    """The rows of one series that have a value, which is a proportion."""

    periods: NDArray[np.int64]
    values: Floats
    sizes: Floats
    sources: NDArray[np.int64]
    source_count: int
    """Zero if the rows have no sources, and so no leans."""


class _Setting(NamedTuple):
    walk: float
    shock: float
    lean: float
    design_effect: float
    excess: float
    unknown: float


@dataclass(frozen=True, eq=False)
class Measurement:
    """The fitted model of the rows. Leans are on the logit scale."""

    noise: Floats
    """The design effect, the excess, and what stands for 1 / n where a size is unknown."""
    sds: Floats
    """Of the leans, and of a lean's step in one time."""
    leans: Floats
    """Each source's mean lean."""
    offsets: Floats
    """`(2, source)`: the mean and variance of how far its latest lean is from that."""
    lean_root: Floats
    """The lower Cholesky factor of the leans' posterior precision."""
    last_shares: Floats
    """How far the latest rate falls for each unit by which a source's lean rises."""
    spreads: Floats
    evidence: Floats
    """The degrees of freedom of each source's spread and, last, of a new source's."""
    rates: Floats
    """What the rows of each period that has any say together, with their leans taken out."""
    sizes: Floats
    """The effective sample size behind each of those."""

    @classmethod
    def of(cls, rows: Rows, progress: Progress, *, are_counts: bool) -> Self:
        """Fit the rows. Counts of successes have no design effect."""
        from scipy.optimize import minimize
        from scipy.special import expit

        occupied, ranks = np.unique(rows.periods, return_inverse=True)
        count = max(rows.source_count, 1)
        arguments.check_memory(8 * len(occupied) * count, "the leans", "give fewer sources")
        layout = Layout(ranks, np.diff(occupied).astype(float), rows.sources, count)
        logits, trust, spreads = _first_logits(rows), np.ones(len(ranks)), np.ones(count)
        # The optimiser moves in standard deviations of the priors.
        centre, scales = np.log(_prior_medians(rows, logits, layout)), _PRIOR_SDS.copy()
        is_sized = ~np.isnan(rows.sizes)
        # Few successes look steadier than they are once a model has been fitted to them, so only
        # rows that are nearly normal may speak for the design effect and the spreads.
        is_normal = ~(rows.sizes * expit(logits) * expit(-logits) < _FEWEST_EXPECTED)
        scales[2:] *= [
            rows.source_count > 0,
            is_sized.any() and not are_counts and is_normal[is_sized].mean() > _MOSTLY,
            1,
            not is_sized.all(),
        ]
        free, point = np.flatnonzero(scales), np.zeros(np.count_nonzero(scales))

        def setting_at(point: Floats) -> _Setting:
            return _Setting(*np.exp(centre + scales * np.bincount(free, point, len(scales))))

        def model_at(point: Floats) -> MixedModel:
            setting = setting_at(point)
            noise = _noise(np.array(setting[3:]), rows.sizes) * spreads[rows.sources]
            return MixedModel(layout, working, trust * slopes / noise, Variances(*setting[:3]))

        def cost(point: Floats) -> float:
            try:
                return model_at(point).deviance + float(point @ point)
            except np.linalg.LinAlgError:
                return 1e100  # The variances are too far apart for the digits of a float.

        drift = Drift(0 * trust, 0 * spreads, 0 * spreads, 0.0)
        for done in range(_ROUNDS):
            progress(done, _ROUNDS)
            means = expit(logits)
            slopes = means * expit(-logits)
            working = logits + (rows.values - means) / slopes - drift.offsets
            limits = [(-5.0, 5.0)] * len(point)
            options: Any = {"ftol": 1e-6, "eps": 1e-4}
            point = minimize(cost, point, method="L-BFGS-B", bounds=limits, options=options).x
            model = model_at(point)
            squares = np.square(model.residuals) * model.weights / trust * spreads[rows.sources]
            each: Any = (squares * trust * is_normal, (1 - model.leverages) * is_normal)
            spreads, freedom = _pooled_spreads(
                *(np.bincount(rows.sources, x, count).astype(float) for x in each)
            )
            # A lone row that is out of line may be news, which is for the rate's model to judge.
            student = (_OUTLIER_FREEDOM + 1) / (_OUTLIER_FREEDOM + squares / spreads[rows.sources])
            is_stray = (np.bincount(ranks)[ranks] > 2) & (squares > _STRAY) & is_normal
            trust = np.where(is_stray, student, 1)
            fitted = model.level[ranks] + model.leans[rows.sources]
            fitted = np.where(is_normal & is_sized, working - model.residuals, fitted)
            if count > 1 and is_normal.mean() > _MOSTLY and done + 1 < _ROUNDS:
                # Backfitting: the walks are fitted to what the rest leaves, and then taken out.
                left, variance = model.residuals + drift.offsets, model.variances.lean
                drift = drift_of(rows.periods, rows.sources, left, model.weights, variance)
            fitted = fitted + drift.offsets
            logits = (logits + (fitted - logits).clip(-2, 2)).clip(-_LARGEST_LOGIT, _LARGEST_LOGIT)

        setting, leans = setting_at(point), model.leans * (rows.source_count > 0)
        noise = np.array(setting[3:])
        sizes = trust / (_noise(noise, rows.sizes) * spreads[rows.sources])
        # Each row is moved along the link's tangent, which unlike the logit can move a zero too.
        plain = logits - leans[rows.sources] - drift.offsets
        stretch = expit(plain) * expit(-plain) / (expit(logits) * expit(-logits))
        moved = np.where(
            stretch == 1, rows.values, expit(plain) + (rows.values - expit(logits)) * stretch
        )
        totals: Any = np.bincount(ranks, sizes / stretch)
        rates = (np.bincount(ranks, sizes / stretch * moved) / totals).clip(0, 1)
        if not is_sized.any():
            for bound in (0, 1):
                rates[np.bincount(ranks, rows.values != bound) == 0] = bound
        missing = (0, count - len(drift.latest))
        return cls(
            noise,
            np.sqrt([setting.lean, drift.step]),
            leans,
            np.pad([drift.latest, drift.uncertainty], [(0, 0), missing]),
            model.lean_root,
            model.last_shares,
            spreads,
            freedom,
            rates,
            totals,
        )

    def drawn_leans(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws `(sample, source)` of the leans, and of what they add to the rate's logit."""
        from scipy.linalg import solve_triangular

        normals = rng.standard_normal((len(self.leans), count))
        errors = solve_triangular(self.lean_root.T, normals).T
        return self.leans + errors, -errors @ self.last_shares

    def drawn_offsets(
        self,
        sources: NDArray[np.int64],
        steps: NDArray[np.int64],
        count: int,
        rng: np.random.Generator,
    ) -> Floats:
        """Draws `(sample, row)` of each lean less its mean, `steps` after the last row."""
        known = np.minimum(sources, len(self.leans))
        means, variances = np.pad(self.offsets, [(0, 0), (0, 1)])[:, known]
        # The variance of a lean's steps is poorly known, which gives its offset heavy tails.
        shared = rng.standard_t(_DRIFT_FREEDOM, (count, sources.max() + 1))[:, sources]
        return np.asarray(means + shared * np.sqrt(variances + self.sds[1] ** 2 * steps))

    def drawn_noise(
        self, sizes: Floats, sources: NDArray[np.int64], count: int, rng: np.random.Generator
    ) -> Floats:
        """Draws `(sample, row)` of a row's variance over p (1 - p). Its source may be new."""
        known = np.minimum(sources, len(self.spreads))
        freedom = self.evidence[known]
        spreads = (
            np.append(self.spreads, 1)[known]
            * freedom
            / rng.chisquare(freedom, (count, len(known)))
        )
        return np.asarray(_noise(self.noise, sizes) * spreads)

    def to_arrays(self) -> dict[str, Floats]:
        """The fields by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], rows: Rows) -> Self:
        """The inverse of `to_arrays`. It raises an exception unless they suit the rows."""
        found, count, length = (
            cls(**arrays),
            max(rows.source_count, 1),
            len(np.unique(rows.periods)),
        )
        shapes = [
            (3,),
            (2,),
            (count,),
            (2, count),
            (count, count),
            (count,),
            (count,),
            (count + 1,),
            (length,),
            (length,),
        ]
        every = found.to_arrays().values()
        positive = (
            found.noise,
            found.spreads,
            found.evidence,
            found.sizes,
            found.lean_root.diagonal(),
        )
        if not (
            [each.shape for each in every] == shapes
            and all(np.isfinite(each).all() for each in every)
            and (found.offsets[1] >= 0).all()
            and all((each > 0).all() for each in positive)
            and (found.rates == found.rates.clip(0, 1)).all()
        ):
            raise ValueError("the leans and the noise do not match the rows")
        return found


def _noise(noise: Floats, sizes: Floats) -> Floats:
    """A row's variance over p (1 - p), before its source's spread."""
    design_effect, excess, unknown = noise
    return np.asarray(np.where(np.isnan(sizes), unknown, design_effect / sizes) + excess)


def _pooled_spreads(squares: Floats, freedom: Floats) -> tuple[Floats, Floats]:
    """Each source's variance relative to the others, and the `Measurement.evidence` behind it.

    The prior is a scaled inverse chi-squared, whose weight follows from how much the sources differ
    (Smyth 2004).
    """
    from scipy.special import gammaln, softmax

    half, seen = _SPREAD_EVIDENCE[:, None] / 2, freedom / 2
    terms = gammaln(half + seen) - gammaln(half) + half * np.log(half)
    chances = softmax((terms - (half + seen) * np.log(half + squares / 2)).sum(axis=1))
    prior = 1 / (chances @ (1 / _SPREAD_EVIDENCE))
    spreads = (prior + squares) / (prior + freedom) if len(squares) > 1 else np.ones(1)
    return spreads, prior + np.append(freedom, 0)


def _first_logits(rows: Rows) -> Floats:
    """A rough, smooth guess at each row's mean that keeps clear of the bounds."""
    from scipy.ndimage import uniform_filter1d
    from scipy.special import logit

    half = 0.5 / np.nansum(rows.sizes) if np.nansum(rows.sizes) > 2 else 1e-9
    mean = np.clip(rows.values.mean(), half, 1 - half)
    return np.asarray(logit(0.95 * uniform_filter1d(rows.values, 9).clip(0, 1) + 0.05 * mean))


def _prior_medians(rows: Rows, logits: Floats, layout: Layout) -> _Setting:
    """They are scaled to the changes from row to row.

    Only rows that share a period can tell their own noise from the period's shock. Without those,
    the small median of the excess leaves that noise to the rate's model, which knows of seasons.
    """
    from scipy.special import expit

    slope = float(np.mean(expit(logits) * expit(-logits)))
    is_sized = ~np.isnan(rows.sizes)
    sampling = float(np.median(1 / rows.sizes[is_sized])) if is_sized.any() else 1e-20
    noise = max(float(np.mean(np.square(np.diff(rows.values)))) / 2 / slope, sampling, 1e-12)
    typical = min(noise / slope, 1.0)
    walk = 0.05 * typical / (layout.gaps.mean() if len(layout.gaps) else 1)
    lean = typical / 2 if rows.source_count else 1e-9 * typical
    excess = 0.1 * min(noise, sampling) if is_sized.any() else 0.05 * noise
    return _Setting(walk, 0.1 * typical, lean, 1.0, excess, sampling)
