"""One origin of a backtest: fit, forecast and score."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from betacast._util.bands import band_probabilities, quantiles
from betacast._util.progress import Progress
from betacast.data import Future, Observations
from betacast.data.counts import on_grid
from betacast.evaluation import scores
from betacast.evaluation.naive import naive_samples
from betacast.evaluation.origins import training_data
from betacast.evaluation.scores import Floats, Support
from betacast.inference.capabilities import HasForecastDensity
from betacast.inference.problem import Forecaster, Predictor, fitted
from betacast.inference.request import Request
from betacast.results.forecast import predict


class FoldScores(NamedTuple):
    """A row per observed outcome, and the warnings about the fit behind them."""

    rows: list[dict[str, Any]]
    warnings: list[str]


@dataclass(frozen=True)
class Folds:
    """What all the origins of a backtest share."""

    model: Forecaster
    data: Observations
    horizon: int
    levels: tuple[float, ...]
    request: Request

    def run(self, length: int, progress: Progress) -> FoldScores:
        """Score the forecasts made from the first `length` times."""
        past, columns = training_data(self.data, self.model.requirements(), length)
        actual = self._following(self.data.original, length)[:, columns]
        if np.isnan(actual).all():
            return FoldScores([], [])
        request = self.request.for_part(f"origin {length}")
        future = Future.after(past, len(actual), request.run.paths)
        predictor = fitted(self.model, past, request, progress)
        histories = past.by_series
        if self.model.requirements().totals:
            whole = predictor.problem.with_totals(self.data).by_series
            histories, actual = whole[:length], self._following(whole, length)
        paths = predict(predictor, future).reshape(-1, *actual.shape)
        outcomes = self._following(self.data.values, length)[:, columns]
        ln_densities = _ln_densities(predictor, future, outcomes)
        trials = np.zeros(actual.shape)
        if future.trials is not None:
            trials[:, : len(columns)] = future.trials.reshape(len(actual), -1)
        columns = np.append(columns, np.arange(len(columns), actual.shape[1]))

        rows, support = [], self._support()
        for at, history in enumerate(histories.T):
            if np.count_nonzero(~np.isnan(history)) < 2:
                continue
            rng = np.random.default_rng([request.seed, int(columns[at])])
            uniforms = rng.random(self.horizon)
            naive = naive_samples(history, len(actual), support, rng)
            own_support = support
            if predictor.problem.has_atoms:
                own_support = replace(support, atom=float(history[~np.isnan(history)][-1]))
            for step in np.flatnonzero(~np.isnan(actual[:, at])).tolist():
                outcome, uniform = float(actual[step, at]), uniforms[step]
                exact = None if ln_densities is None else ln_densities[:, step, at]
                own, plain = (replace(s, trials=trials[step, at]) for s in (own_support, support))
                ours = self._score(paths[:, step, at], outcome, own, uniform, exact)
                theirs = self._score(
                    on_grid(naive[:, step], plain.trials), outcome, plain, uniform, None
                )
                del theirs["smoothed"]
                where = {"origin": length - 1, "series": columns[at], "horizon": step + 1}
                rows.append(
                    {**where, "time": length + step, "actual": outcome, **ours}
                    | {f"naive_{name}": value for name, value in theirs.items()}
                )
        return FoldScores(rows, predictor.warnings())

    def _following(self, values: Floats, length: int) -> Floats:
        return values.reshape(len(values), -1)[length : length + self.horizon]

    def _support(self) -> Support:
        kind = self.model.requirements().support
        if kind in ("positive", "count"):
            return Support(low=0.0, counts=kind == "count")
        return Support(*self.data.bounds) if self.data.bounds else Support()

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


def _ln_densities(predictor: Predictor, future: Future, outcomes: Floats) -> Floats | None:
    """Log densities `(sample, time, series)` given each path; NaN where they do not apply."""
    if not isinstance(predictor, HasForecastDensity):
        return None
    past = predictor.data
    for bound in (0, 1) if past.bounds and past.trials is None else ():
        if not (past.values == bound).any():
            # A model that has not seen this bound may have no atom there.
            outcomes = np.where(outcomes == bound, np.nan, outcomes)
    found = predictor.forecast_density(future, outcomes if past.is_panel else outcomes[:, 0])
    if found is None:
        return None
    return np.where(np.isnan(outcomes), np.nan, found.reshape(-1, *outcomes.shape))
