"""What a fit found, in a few plain lines."""

import math

import numpy as np
from numpy.typing import NDArray

from betacast.data import Observations
from betacast.data.times.closures import closed
from betacast.inference.capabilities import Finding
from betacast.inference.problem import Floats
from betacast.models.robust_dlm.smoothing import Smoothed, Smoothing
from betacast.models.robust_dlm.structure import first_seen, is_constant
from betacast.wording import listing, place

_JUMPS = ("an outlier", "a level shift", "a temporary change")
# An effect is reported if its mean square is this many times its posterior variance.
_CLEAR = 2.5
# A jump is said to be of one kind if that has this probability.
_SURE = 0.6


def describe(smoothing: Smoothing) -> list[Finding]:
    """A finding each on the seasons, the trend and the anomalies."""
    data, structure = smoothing.data, smoothing.structure
    if is_constant(data):
        return [Finding("Trend", "the series is constant, so the forecast is flat")]
    recent = 2 * structure.lead
    cycles = {s.name: math.ceil(s.period * (7 if s.days else 1)) for s in structure.seasons}
    smoothed = smoothing.smoothed(max([4 * recent, *cycles.values()]))
    is_closed = closed(data.index, data.values, data.index[-smoothed.means["trend"].shape[1] :])
    # Nothing is known of an effect at the hours that are never observed.
    times = np.flatnonzero(~is_closed)
    found = [Finding("Seasons", _seasons(smoothed, cycles, times, data))]
    passing = _passing_times(smoothing.regimes, structure.lead)
    found.append(Finding("Trend", _trend(smoothed, recent, passing, data)))
    found.append(_anomalies(smoothing.regimes, data))
    if is_closed.any():
        guesses = "some hours or days are never observed, so their forecasts are guesses"
        found.append(Finding("Closed", guesses))
    return found


def _seasons(
    smoothed: Smoothed, cycles: dict[str, int], times: NDArray[np.intp], data: Observations
) -> str:
    swings = {
        name: _swing(smoothed, name, times[-length:], data) for name, length in cycles.items()
    }
    clear = ", ".join(
        f"{name} ({swing} from low to high)" for name, swing in swings.items() if swing
    )
    if not cycles:
        return "none"
    return clear or f"none is clear (tried: {', '.join(cycles)})"


def _swing(
    smoothed: Smoothed, name: str, times: NDArray[np.intp], data: Observations
) -> str | None:
    """The range of an effect over these times, if it stands out of its uncertainty."""
    means, sds = smoothed.means[name][:, times], smoothed.sds[name][:, times]
    strength = np.square(means).sum(axis=1) / np.maximum(np.square(sds).sum(axis=1), 1e-300)
    if smoothed.weights @ strength < _CLEAR:
        return None
    return _number(float(np.ptp(smoothed.quantile(name, 0.5)[times])) * data.width, 2)


def _passing_times(regimes: Floats, lead: int) -> int:
    """How many of the last `lead` times follow a jump that moved the trend but may not last.

    The jump's own time is one of them. The forecast returns from such a jump, in part or in whole.
    """
    latest = regimes[1:][-lead:]
    ordinary, outlier, shift, temporary = latest.T
    may_pass = (ordinary < 0.5) & (outlier < np.maximum(shift, temporary)) & (shift < _SURE)
    return len(latest) - int(may_pass.argmax()) if may_pass.any() else 0


def _trend(smoothed: Smoothed, recent: int, passing: int, data: Observations) -> str:
    steps = min(recent + passing, smoothed.means["trend"].shape[1] - 1)
    low, median, high = (
        data.to_units(smoothed.quantile("trend", p)[[-1 - steps, -1 - passing]])
        for p in (0.1, 0.5, 0.9)
    )
    # Give enough digits to show where within its interval the trend is.
    digits = np.log10(max(abs(median[1]), 1e-300) / max(high[1] - low[1], 1e-300)) + 1
    now, since = (
        _number(median[1], int(np.clip(digits, 3, 9))),
        place(data.index, len(data) - 1 - steps),
    )
    if passing:
        now += f" before the jump at {place(data.index, len(data) - passing)}"
    if low[1] <= high[0] and low[0] <= high[1]:
        return f"at {now}, with no clear change since {since}"
    way = "up" if median[1] > median[0] else "down"
    return f"at {now}, {way} by {_number(abs(median[1] - median[0]), 2)} since {since}"


def _anomalies(regimes: Floats, data: Observations) -> Finding:
    rows, first = np.flatnonzero(regimes[:, 0] < 0.5)[::-1], first_seen(data)

    def words(row: int) -> str:
        jumps = regimes[row, 1:] / regimes[row, 1:].sum()
        kind = _JUMPS[jumps.argmax()] if jumps.max() > _SURE else "a jump"
        return f"{kind} at {place(data.index, first + row)}"

    found = listing((words(int(row)) for row in rows), len(rows))
    return Finding(f"Anomalies{', latest first' * (len(rows) > 1)}", found or "none")


def _number(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):.9g}"
