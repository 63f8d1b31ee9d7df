"""Weights from forecasts of data that the models had not seen."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.progress import Stages
from betacast.data import Observations
from betacast.errors import DataError
from betacast.evaluation.origins import training_data
from betacast.evaluation.scores import crps
from betacast.inference.problem import Forecaster
from betacast.inference.request import Request
from betacast.models.base import Model

_ORIGINS = 3
_SHORTEST_TRAINING = 12
_TRIAL_WARMUP = 30
_TRIAL_DRAWS = 25
_TRIAL_PATHS = 4
# A few origins are weak evidence, so a model that loses by a quarter keeps half its weight.
_SHARPNESS = 3.0


def out_of_sample_weights(
    pool: Sequence[Model], series: Observations, request: Request, stages: Stages
) -> NDArray[np.float64]:
    """Refit each model before each of the last few stretches, and weight it by its CRPS there.

    A stretch is one cycle of the models' season, or else of the dates', within limits. The weights
    are equal if the series is too short for that.
    """
    periods = [getattr(model, "period", None) or 0 for model in pool]
    horizon = int(np.clip(max(periods) or series.calendar.period or 1, 4, 12))
    observed = np.flatnonzero(~np.isnan(series.values))
    lengths = observed[-1] + 1 - horizon * np.arange(1, _ORIGINS + 1)
    enough = max(_SHORTEST_TRAINING, len(observed) // 2)
    lengths = (
        lengths[np.searchsorted(observed, lengths) >= enough] if len(pool) > 1 else lengths[:0]
    )
    trial = request._replace(
        chains=1,
        warmup=min(request.warmup or 0, _TRIAL_WARMUP),
        draws=min(request.draws, _TRIAL_DRAWS),
    )
    losses = np.array(
        [
            [_loss(model, series, int(length), horizon, trial, stages, rank) for length in lengths]
            for rank, model in enumerate(pool)
        ]
    ).reshape(len(pool), -1)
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
    stages: Stages,
    rank: int,
) -> float:
    """The CRPS of the `horizon` times after the first `length`; zero if it cannot be had."""
    seed = arguments.derived_seed(request.seed, f"trial {rank} {length}")
    try:
        past, _ = training_data(series, model.requirements(), length)
        posterior = model.bind(past).solve(request._replace(seed=seed), stages.at(rank))
    except DataError:
        return 0.0
    paths = posterior.paths(horizon, None, seed, _TRIAL_PATHS * request.draws)
    steps = zip(np.sort(paths.T), series.original[length : length + horizon], strict=True)
    total = sum(crps(ordered, outcome) for ordered, outcome in steps if not np.isnan(outcome))
    return total / series.width
