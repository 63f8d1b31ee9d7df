"""The no-change forecast that a model has to beat."""

import numpy as np

from betacast.evaluation.scores import Floats, Support

_PATHS = 4000
_LEAST_CHANGES = 5


def naive_samples(
    history: Floats, horizon: int, support: Support, rng: np.random.Generator
) -> Floats:
    """A sample `(sample, time)` for each step, centred on the last observed value.

    The spread of a step is that of past changes over as many times, with Student's t for its
    uncertainty. Changes are those of logits or logs, unless the series has touched a bound: then
    they are those of the values, and the sample is cut off at the bounds.
    """
    seen = np.flatnonzero(~np.isnan(history))
    censored = bool(support.has_mass(history[seen]).any())
    line = history if censored else support.to_line(history)
    # For lags that the history is too short to show: a random walk through the observed values.
    steps = np.diff(line[seen]) / np.sqrt(np.diff(seen))

    samples = np.empty((_PATHS, horizon))
    for step in range(horizon):
        lag = len(history) - seen[-1] + step
        changes = line[lag:] - line[:-lag]
        changes = changes[~np.isnan(changes)]
        if len(changes) < _LEAST_CHANGES or not changes.any():
            changes = steps * np.sqrt(lag)
        noise = rng.standard_t(max(len(changes), 3), _PATHS)
        samples[:, step] = line[seen[-1]] + np.sqrt(np.mean(changes**2)) * noise
    if not censored:
        return support.from_line(samples)
    return np.clip(samples.round() if support.counts else samples, support.low, support.high)
