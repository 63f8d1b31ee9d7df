"""The effects and contrasts of several series, side by side."""

from collections.abc import Sequence

import numpy as np

from betacast.data import Future, Observations
from betacast.inference.capabilities import Contrasts, Effect, HasEffects, require
from betacast.inference.problem import Floats, Predictor


def joint_effects(
    data: Observations, series: Sequence[Predictor], count: int, *, are_shares: bool
) -> list[Effect]:
    """Each series' effects, under its name if there are several."""
    each = [require(one, HasEffects).effects(count) for one in series]
    if are_shares and len({len(own) for own in each}) == 1:
        changes = _balanced(np.array([[effect.draws for effect in own] for own in each]).T).T
        each = [
            [effect._replace(draws=x) for effect, x in zip(own, draws, strict=True)]
            for own, draws in zip(each, changes, strict=True)
        ]
    names = data.names if data.is_panel else [None]
    return [e._replace(series=name) for name, own in zip(names, each, strict=True) for e in own]


def joint_contrast(
    series: Sequence[Predictor],
    future: Future,
    baseline: Future,
    seed: int,
    count: int,
    *,
    are_shares: bool,
) -> Floats:
    """Each series' contrast, as `(sample, time, series)`."""
    columns = [
        require(one, Contrasts).contrast(
            future.column(at), baseline.column(at), seed ^ one.run.seed, count
        )
        for at, one in enumerate(series)
    ]
    changes = np.stack(columns, axis=-1)
    return _balanced(changes) if are_shares else changes


def _balanced(changes: Floats) -> Floats:
    """Changes `(sample, ..., part)` that sum to zero. The least certain parts give way the most."""
    variances = changes.var(axis=0) + 1e-300
    shares = variances / variances.sum(axis=-1, keepdims=True)
    return np.asarray(changes - shares * changes.sum(axis=-1, keepdims=True))
