"""Exact zeros and ones, as a latent beta variable stretched past the bounds and censored there."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from betacast.data import Observations
from betacast.errors import DataError
from betacast.priors.scalar import LogNormal, Prior
from betacast.wording import counted, time_list


def distance_to_bound(data: Observations) -> float:
    """From the data's mean to the nearer bound, on the unit scale. It is never quite zero."""
    return max(min(float(np.nanmean(data.values)), float(np.nanmean(1 - data.values))), 1e-300)


def margin_prior(margin: Prior | float | None, data: Observations) -> Prior | float | None:
    """A model's `margin` keyword resolved against the data. None means no censoring."""
    return needed_margin(margin or None, spare_margin(margin, data), data)


def spare_margin(margin: Prior | float | None, data: Observations) -> Prior | None:
    """The prior that a margin which was left to the data takes once a value lies on a bound."""
    if margin is not None or data.trials is not None:
        return None
    return LogNormal(math.log(0.1) + math.log(distance_to_bound(data)), 1)


def needed_margin(
    margin: Prior | float | None, spare: Prior | None, data: Observations
) -> Prior | float | None:
    """A resolved margin, or the spare one if there is none and the data needs it."""
    return spare if margin is None and _on_bound(data).any() else margin


def check_margin(margin: Prior | float | None, data: Observations) -> None:
    """Refuse values on a bound where a resolved `margin` gives them no probability."""
    if margin is None and (on_bound := _on_bound(data)).any():
        times = data.index[np.flatnonzero(on_bound.reshape(len(data), -1).any(axis=1))]
        raise DataError(
            f"margin=0 rules out values exactly on a bound, but the data has "
            f"{counted(int(on_bound.sum()), 'such value')} ({time_list(times)}): "
            "leave margin out, or make it positive"
        )


def censor(latent: ArrayLike, margin: float | NDArray[np.float64]) -> NDArray[np.float64]:
    """What is seen of latent values in (0, 1)."""
    return np.clip((1 + 2 * margin) * np.asarray(latent, dtype=np.float64) - margin, 0, 1)


def _on_bound(data: Observations) -> NDArray[np.bool_]:
    return np.asarray((data.values == 0) | (data.values == 1))
