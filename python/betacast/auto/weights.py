"""Weights from forecasts of data that the models had not seen."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from betacast._util.progress import Progress
from betacast.data import Future, Observations
from betacast.errors import DataError
from betacast.evaluation.origins import training_data
from betacast.evaluation.scores import crps
from betacast.inference.problem import Forecaster, fitted
from betacast.inference.request import Request

_ORIGINS = 3
_SHORTEST_TRAINING = 12
_FOLD_WARMUP = 30
_FOLD_DRAWS = 25
_FOLD_PATHS = 4
# A few origins are weak evidence, so a model that loses by a quarter keeps half its weight.
_SHARPNESS = 3.0


def out_of_sample_weights(
    pool: Sequence[Forecaster], series: Observations, request: Request, progress: Progress
) -> NDArray[np.float64]:
    """Refit each model before each of the last few stretches, and weight it by its CRPS there.

    A stretch is one cycle of the models' season, or else of the dates', within limits. The weights
    are equal if the series is too short for that.
    """
    periods = [period for model in pool for period in model.given_periods()]
    horizon = int(np.clip(max(periods, default=0) or series.calendar.period or 1, 4, 12))
    observed = np.flatnonzero(~np.isnan(series.values))
    lengths = observed[-1] + 1 - horizon * np.arange(1, _ORIGINS + 1)
    enough = max(_SHORTEST_TRAINING, len(observed) // 2)
    lengths = (
        lengths[np.searchsorted(observed, lengths) >= enough] if len(pool) > 1 else lengths[:0]
    )
    short = request._replace(
        chains=1,
        warmup=min(request.warmup or 0, _FOLD_WARMUP),
        draws=min(request.draws, _FOLD_DRAWS),
    )
    losses = np.zeros((len(pool), len(lengths)))
    for done, (rank, at) in enumerate(np.ndindex(losses.shape)):
        own, report = (
            short.for_part(f"trial {rank} {lengths[at]}"),
            progress.part(done, losses.size),
        )
        losses[rank, at] = _loss(pool[rank], series, int(lengths[at]), horizon, own, report)
    losses = losses[:, (losses > 0).all(axis=0)]
    ln_losses = np.log(losses).sum(axis=1) / max(losses.shape[1], 1)
    weights = np.exp(-_SHARPNESS * (ln_losses - ln_losses.min()))
    return np.asarray(weights / weights.sum())


def _loss(
    model: Forecaster,
    series: Observations,
    length: int,
    horizon: int,
    request: Request,
    progress: Progress,
) -> float:
    """The CRPS of the `horizon` times after the first `length`; zero if it cannot be had."""
    try:
        past, _ = training_data(series, model.requirements(), length)
        predictor = fitted(model, past, request, progress)
    except DataError:
        return 0.0
    count = _FOLD_PATHS * request.draws
    paths = predictor.paths(Future.after(past, horizon, count), request.seed, count)
    steps = zip(np.sort(paths.T), series.original[length : length + horizon], strict=True)
    total = sum(crps(ordered, outcome) for ordered, outcome in steps if not np.isnan(outcome))
    return total / series.width
