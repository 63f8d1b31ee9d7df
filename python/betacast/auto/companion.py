"""The long autoregression that joins the filter in the default pool, where that helps.

The autoregression sees what the filter's few states cannot, such as a business cycle, and errs in
other ways. It gets a small weight, or none if it predicted the series much worse.
"""

import numpy as np

from betacast.inference.capabilities import Decomposes, HasLikelihood, require
from betacast.inference.problem import Predictor
from betacast.models.beta_arma import BetaARMA
from betacast.models.censoring import distance_to_bound
from betacast.models.robust_dlm.recording import COARSE_TIES, limits_of, on_bounds

_LENGTHS = range(12, 1001)
_MOST_GAPS = 12
_MOST_LAGS = 13
# Above this rank correlation with time, a series is going somewhere and will not return.
_MOST_TREND = 0.7
_WEIGHT = 0.25
_MOST_DEFICIT = 0.3
_LATELY = 16


def autoregression(main: Decomposes) -> BetaARMA | None:
    """The companion of this filter, if its series is one on which that pays for its time."""
    data, seasons = main.data, list(main.cycles.values())
    period = seasons[0] if seasons else 1.0
    if len(seasons) > 1 or not period.is_integer() or period > 12 or not suits(main):
        return None
    most = period + 1 if seasons else _MOST_LAGS
    return BetaARMA(
        int(np.clip(len(data) // 8, 3, most)),
        period=int(period) if seasons else None,
        harmonics=min(int(period) // 2, 4),
        link="probit",
        # A wide margin softens the link, so that values near a bound do not become huge outliers.
        margin=float(f"{0.3 * distance_to_bound(data):.2g}"),
    )


def suits(main: Decomposes) -> bool:
    """Whether an autoregression would be quick, with a mean to return to and no jump as a lag.

    Its values are continuous, so the series must keep off the bounds and seldom repeat a value.
    """
    data = main.data
    seen = on_bounds(data.values, limits_of(data.values))[~np.isnan(data.values)]
    return bool(
        data.trials is None
        and not main.follows_calendar
        and data.readings is None
        and len(seen) in _LENGTHS
        and len(data) - len(seen) <= _MOST_GAPS
        and 0 < seen.min() < seen.max() < 1
        and np.mean(np.abs(np.diff(seen)) < 1e-9 * np.ptp(seen)) < COARSE_TIES
        and abs(np.corrcoef(seen.argsort(kind="stable"), np.arange(len(seen)))[0, 1]) < _MOST_TREND
        and main.jump_probabilities()[-_MOST_LAGS:].max() < 0.5
    )


def weight(main: Decomposes, other: Predictor) -> float:
    """The companion's weight: none if its mean log score over the later half is far the lower.

    Each value is scored given those before it: by the filters, and by leaving it out. Weights that
    follow the scores more closely forecast no better. Its noise never changes, so it is also
    dropped if it has fallen twice as far behind over the latest values.
    """
    own = main.ln_predictive().values
    theirs = require(other, HasLikelihood).pointwise()["ln_cpo"].to_numpy()
    count = min(len(own) // 2, len(theirs))
    deficits = own[-count:] - theirs[-count:]
    is_behind = deficits.mean() > _MOST_DEFICIT or deficits[-_LATELY:].mean() > 2 * _MOST_DEFICIT
    return 0.0 if is_behind or np.isnan(deficits).any() else _WEIGHT
