"""One origin of a backtest: fit, forecast and score."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from betacast._util import arguments
from betacast._util.bands import band_probabilities, quantiles
from betacast._util.progress import Progress
from betacast.data import Observations
from betacast.evaluation import scores
from betacast.evaluation.naive import naive_samples
from betacast.evaluation.origins import training_data
from betacast.evaluation.scores import Floats, Support
from betacast.inference.problem import Forecaster, Posterior
from betacast.inference.request import Request
from betacast.results.forecast import predict


class OriginScores(NamedTuple):
    """A row per observed outcome, and the warnings about the fit behind them."""

    rows: list[dict[str, Any]]
    warnings: list[str]


@dataclass(frozen=True)
class Trial:
    """What all the origins of a backtest share."""

    model: Forecaster
    data: Observations
    horizon: int
    levels: tuple[float, ...]
    request: Request

    def run(self, length: int, progress: Progress) -> OriginScores:
        """Score the forecasts made from the first `length` times."""
        past, columns = training_data(self.data, self.model.requirements(), length)
        actual = self._following(self.data.original, length)[:, columns]
        if np.isnan(actual).all():
            return OriginScores([], [])
        seed = arguments.derived_seed(self.request.seed, f"origin {length}")
        posterior = self.model.bind(past).solve(self.request._replace(seed=seed), progress)
        paths = predict(posterior, len(actual)).paths.reshape(-1, *actual.shape)
        ln_densities = self._ln_densities(
            posterior, self._following(self.data.values, length)[:, columns]
        )

        known = past.future_trials(None, len(actual))
        trials = np.zeros_like(actual) if known is None else known.reshape(actual.shape)

        rows, support = [], self._support()
        for at, history in enumerate(past.by_series.T):
            rng = np.random.default_rng([seed, int(columns[at])])
            uniforms = rng.random(self.horizon)
            naive = naive_samples(history, len(actual), support, rng)
            own_support = support
            if posterior.problem.has_atoms:
                own_support = replace(support, atom=float(history[~np.isnan(history)][-1]))
            for step in np.flatnonzero(~np.isnan(actual[:, at])).tolist():
                outcome, uniform = float(actual[step, at]), uniforms[step]
                exact = ln_densities[:, step, at]
                own, plain = (replace(s, trials=trials[step, at]) for s in (own_support, support))
                ours = self._score(paths[:, step, at], outcome, own, uniform, exact)
                theirs = self._score(plain.on_grid(naive[:, step]), outcome, plain, uniform, None)
                del theirs["smoothed"]
                where = {"origin": length - 1, "series": columns[at], "horizon": step + 1}
                rows.append(
                    {**where, "time": length + step, "actual": outcome, **ours}
                    | {f"naive_{name}": value for name, value in theirs.items()}
                )
        return OriginScores(rows, posterior.warnings())

    def _following(self, values: Floats, length: int) -> Floats:
        return values.reshape(len(values), -1)[length : length + self.horizon]

    def _support(self) -> Support:
        kind = self.model.requirements().support
        if kind in ("positive", "count"):
            return Support(low=0.0, counts=kind == "count")
        return Support(*self.data.bounds) if self.data.bounds else Support()

    def _ln_densities(self, posterior: Posterior, outcomes: Floats) -> Floats:
        """Log densities `(sample, time, series)` given each path; NaN where they do not apply."""
        past = posterior.data
        for bound in (0, 1) if past.bounds and past.trials is None else ():
            if not (past.values == bound).any():
                # A model that has not seen this bound may have no atom there.
                outcomes = np.where(outcomes == bound, np.nan, outcomes)
        found = posterior.forecast_density(outcomes if past.is_panel else outcomes[:, 0])
        return np.where(np.isnan(outcomes), np.nan, found.reshape(-1, *outcomes.shape))

    def _score(
        self,
        sample: Floats,
        outcome: float,
        support: Support,
        uniform: float,
        ln_densities: Floats | None,
    ) -> dict[str, Any]:
        ordered = np.sort(sample)
        probabilities = band_probabilities(self.levels)
        mean = float(ordered.mean())
        log_score = scores.log_score(ordered, outcome, support, ln_densities)
        return {
            "mean": mean,
            **dict(zip(probabilities, quantiles(ordered, probabilities.values()), strict=True)),
            "crps": scores.crps(ordered, outcome),
            "log_score": log_score.value,
            "smoothed": log_score.smoothed,
            "squared_error": (mean - outcome) ** 2,
            "pit": scores.pit(ordered, outcome, uniform),
        }
