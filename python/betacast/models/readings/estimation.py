"""Estimating the `Measurement` by penalised quasi-likelihood (Breslow and Clayton 1993).

A random walk stands in for the rate. Each round linearises the logit at the fit of the one before.
"""

from typing import Any, NamedTuple

import numpy as np

from betacast._util import arguments
from betacast._util.progress import Progress
from betacast.inference.problem import Floats
from betacast.models.readings.drift import Drift, drift_of
from betacast.models.readings.measurement import Measurement, Rows, noise_of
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
# The standard deviations of the priors of the logarithms of `_Setting`'s fields.
_PRIOR_SDS = np.array([3.0, 3.0, 1.5, 0.3, 2.0, 1.0])
_LARGEST_LOGIT = 25.0


class _Setting(NamedTuple):
    walk: float
    shock: float
    lean: float
    design_effect: float
    excess: float
    unknown: float


def estimated(rows: Rows, progress: Progress, *, are_counts: bool) -> Measurement:
    """Fit the rows. Counts of successes have no design effect."""
    estimate = _Estimate(rows, are_counts=are_counts)
    for done in range(_ROUNDS):
        progress(done, _ROUNDS)
        model = estimate.likeliest_model()
        estimate.reweigh(model)
        estimate.relinearise(model, with_drift=done + 1 < _ROUNDS)
    return estimate.measurement(model)


class _Estimate:
    """What is carried from one round to the next."""

    def __init__(self, rows: Rows, *, are_counts: bool) -> None:
        occupied, ranks = np.unique(rows.periods, return_inverse=True)
        count = max(rows.source_count, 1)
        arguments.check_memory(8 * len(occupied) * count, "the leans", "give fewer sources")
        self.rows = rows
        self.layout = Layout(ranks, np.diff(occupied).astype(float), rows.sources, count)
        self.logits, self.trust = _first_logits(rows), np.ones(len(ranks))
        self.spreads, self.evidence = np.ones(count), np.ones(count + 1)
        self.drift = Drift(np.zeros(len(ranks)), np.zeros(count), np.zeros(count), 0.0)
        self.is_sized = sized = ~np.isnan(rows.sizes)
        # Few successes look steadier than they are once a model has been fitted to them, so only
        # rows that are nearly normal may speak for the design effect and the spreads.
        self.is_normal = ~(rows.sizes * _slope(self.logits) < _FEWEST_EXPECTED)
        has_design = sized.any() and not are_counts and self.is_normal[sized].mean() > _MOSTLY
        is_free = [True, True, rows.source_count > 0, has_design, True, not sized.all()]
        self.free, self.medians = (
            np.flatnonzero(np.array(is_free)),
            _prior_medians(rows, self.logits, self.layout),
        )
        # The optimiser moves in standard deviations of the priors.
        self.point = np.zeros(len(self.free))

    def likeliest_model(self) -> MixedModel:
        """The mixed model of the working values, at the posterior mode of its variances."""
        from scipy.optimize import minimize
        from scipy.special import expit

        slopes = _slope(self.logits)
        working = (
            self.logits + (self.rows.values - expit(self.logits)) / slopes - self.drift.offsets
        )

        def model_at(point: Floats) -> MixedModel:
            setting = self._setting(point)
            return MixedModel(
                self.layout, working, slopes * self._sizes(setting), Variances(*setting[:3])
            )

        def cost(point: Floats) -> float:
            try:
                return model_at(point).deviance + float(point @ point)
            except np.linalg.LinAlgError:
                return 1e100  # The variances are too far apart for the digits of a float.

        limits = [(-5.0, 5.0)] * len(self.point)
        options: Any = {"ftol": 1e-6, "eps": 1e-4}
        self.point = minimize(cost, self.point, method="L-BFGS-B", bounds=limits, options=options).x
        return model_at(self.point)

    def reweigh(self, model: MixedModel) -> None:
        """Set each source's spread and each row's trust by the model's residuals."""
        ranks, _, sources, count = self.layout
        squares = np.square(model.residuals) * model.weights / self.trust * self.spreads[sources]
        sums, freedom = (
            np.bincount(sources, each * self.is_normal, count).astype(float)
            for each in (squares * self.trust, 1 - model.leverages)
        )
        self.spreads, self.evidence = _pooled_spreads(sums, freedom)
        # A lone row that is out of line may be news, which is for the rate's model to judge.
        is_stray = (np.bincount(ranks)[ranks] > 2) & (squares > _STRAY) & self.is_normal
        student = (_OUTLIER_FREEDOM + 1) / (_OUTLIER_FREEDOM + squares / self.spreads[sources])
        self.trust = np.where(is_stray, student, 1)

    def relinearise(self, model: MixedModel, *, with_drift: bool) -> None:
        """Move each row's logit to the model's fit. Only a large sample moves with its shock."""
        ranks, _, sources, count = self.layout
        smooth = model.level[ranks] + model.leans[sources]
        fitted = np.where(self.is_normal & self.is_sized, model.values - model.residuals, smooth)
        if with_drift and count > 1 and self.is_normal.mean() > _MOSTLY:
            # Backfitting: the leans' walks are fitted to what the rest leaves, and then taken out.
            left, variance = model.residuals + self.drift.offsets, model.variances.lean
            self.drift = drift_of(self.rows.periods, sources, left, model.weights, variance)
        steps = (fitted + self.drift.offsets - self.logits).clip(-2, 2)
        self.logits = (self.logits + steps).clip(-_LARGEST_LOGIT, _LARGEST_LOGIT)

    def measurement(self, model: MixedModel) -> Measurement:
        """The result, with what each period's rows say once their leans are taken out."""
        from scipy.special import expit

        rows, ranks, drift = self.rows, self.layout.periods, self.drift
        setting, leans = self._setting(self.point), model.leans * (rows.source_count > 0)
        # Each row is moved along the link's tangent, which unlike the logit can move a zero too.
        plain = self.logits - leans[rows.sources] - drift.offsets
        stretch = _slope(plain) / _slope(self.logits)
        moved = expit(plain) + (rows.values - expit(self.logits)) * stretch
        moved, sizes = np.where(stretch == 1, rows.values, moved), self._sizes(setting) / stretch
        totals = np.bincount(ranks, sizes).astype(float)
        rates = (np.bincount(ranks, sizes * moved) / totals).clip(0, 1)
        for bound in () if self.is_sized.any() else (0, 1):
            rates[np.bincount(ranks, rows.values != bound) == 0] = bound
        unseen = (0, len(leans) - len(drift.latest))
        return Measurement(
            noise=np.array(setting[3:]),
            sds=np.sqrt([setting.lean, drift.step]),
            leans=leans,
            offsets=np.pad([drift.latest, drift.uncertainty], [(0, 0), unseen]),
            lean_root=model.lean_root,
            last_shares=model.last_shares,
            spreads=self.spreads,
            evidence=self.evidence,
            rates=rates,
            sizes=totals,
        )

    def _setting(self, point: Floats) -> _Setting:
        moves = _PRIOR_SDS * np.bincount(self.free, point, len(_PRIOR_SDS))
        return _Setting(*(self.medians * np.exp(moves)))

    def _sizes(self, setting: _Setting) -> Floats:
        """Each row's effective sample size."""
        noise = noise_of(np.array(setting[3:]), self.rows.sizes)
        return np.asarray(self.trust / (noise * self.spreads[self.rows.sources]))


def _slope(logits: Floats) -> Floats:
    """The derivative of the logistic function, p (1 - p)."""
    from scipy.special import expit

    return np.asarray(expit(logits) * expit(-logits))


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
    slope = float(np.mean(_slope(logits)))
    is_sized = ~np.isnan(rows.sizes)
    sampling = float(np.median(1 / rows.sizes[is_sized])) if is_sized.any() else 1e-20
    noise = max(float(np.mean(np.square(np.diff(rows.values)))) / 2 / slope, sampling, 1e-12)
    typical = min(noise / slope, 1.0)
    walk = 0.05 * typical / (layout.gaps.mean() if len(layout.gaps) else 1)
    lean = typical / 2 if rows.source_count else 1e-9 * typical
    excess = 0.1 * min(noise, sampling) if is_sized.any() else 0.05 * noise
    return _Setting(walk, 0.1 * typical, lean, 1.0, excess, sampling)
