"""The standard error of a mean difference in scores, when forecasts overlap in time."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.evaluation.scores import Floats

_FEWEST_COSINES = 3


def standard_error(gaps: Floats, origins: NDArray[np.intp], horizon: int) -> float:
    """The error of the mean of `gaps`, each of which belongs to a forecast from one of `origins`.

    It is the equal-weighted cosine estimator (Lazarus, Lewis, Stock and Watson 2018) of the test
    of Diebold and Mariano (1995). A few origins say little of their own error, so it is corrected
    for its bias and widened by Student's t, as by Bell and McCaffrey (2002). Both corrections take
    two origins to be correlated by the share of the horizon that they have in common.
    """
    from scipy.special import ndtri, stdtrit

    if not gaps.any():
        return 0.0
    sums = pd.Series((gaps - gaps.mean()) / len(gaps)).groupby(origins).sum()
    count, places = len(sums), sums.index.to_numpy() - sums.index[0]
    if count == 1:
        return np.inf

    def covariance(rows: Floats) -> Floats:
        """The covariance of these combinations of the origins, if only overlap links them."""
        changes = np.zeros((len(rows), places[-1] + horizon + 1))
        changes[:, places] += rows
        changes[:, places + horizon] -= rows
        windows = changes.cumsum(axis=1)
        return np.asarray(windows @ windows.T / horizon)

    of_sum = float(covariance(np.ones((1, count)))[0, 0])
    independent = count**2 / of_sum
    used = min(max(round(min(independent, count ** (2 / 3))), _FEWEST_COSINES), count - 1)
    cosines = np.cos(np.pi * np.outer(np.arange(1, used + 1), np.arange(count) + 0.5) / count)
    expected = covariance(cosines)
    variance = np.square(cosines @ sums.to_numpy()).sum() * of_sum / np.trace(expected)
    freedom = np.trace(expected) ** 2 / np.square(expected).sum()
    return float(np.sqrt(variance) * stdtrit(freedom, 0.975) / ndtri(0.975))
