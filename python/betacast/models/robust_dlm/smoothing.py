"""The components and anomalies of a series, given all of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast import _core
from betacast._util.allocation import allocate
from betacast._util.bands import band_probabilities
from betacast.data import Observations
from betacast.inference.problem import Floats
from betacast.models.robust_dlm.link import inverse_link
from betacast.models.robust_dlm.parameters import JUMPS
from betacast.models.robust_dlm.seasons import local_days, weekdays
from betacast.models.robust_dlm.structure import Structure, first_seen

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


class Smoothed(NamedTuple):
    """Normal posteriors `(setting, time)` on the scale of each setting's link, by component."""

    weights: Floats
    margins: Floats
    """`(setting, 1)`."""
    means: dict[str, Floats]
    sds: dict[str, Floats]

    def at(self, name: str, z: float) -> Floats:
        """A component `z` standard deviations from its mean, as a proportion or a change in one.

        A season's or the covariates' effect is how far it moves the trend.
        """
        latent = self.means[name] + z * self.sds[name]
        if name in ("trend", "rate"):
            return inverse_link(latent, self.margins)
        trend = self.means["trend"]
        return inverse_link(trend + latent, self.margins) - inverse_link(trend, self.margins)

    def quantile(self, name: str, probability: float) -> Floats:
        """Over the settings, whose own spread and disagreement add as variances do."""
        z, medians = float(_core.normal_quantile(np.array([probability]))[0]), self.at(name, 0)
        median = self.weights @ medians
        squares = np.square(self.at(name, z) - medians) + np.square(z * (medians - median))
        values = median + np.sign(z) * np.sqrt(self.weights @ squares)
        return np.asarray(values.clip(0 if name in ("trend", "rate") else -1, 1))

    def mean(self, name: str) -> Floats:
        """By Gauss-Hermite quadrature."""
        values = [self.weights @ self.at(name, node) for node in _NODES]
        return np.asarray(np.average(values, axis=0, weights=_NODE_WEIGHTS))


@dataclass(frozen=True, eq=False)
class Smoothing:
    """What the filters say of the past. Their times start at the first value."""

    data: Observations
    structure: Structure
    filters: _core.Filters

    @cached_property
    def regimes(self) -> Floats:
        """`(time, regime)`: the probability that it was ordinary, and of each kind of jump."""
        return self.filters.regimes().reshape(-1, 1 + len(JUMPS))

    def anomalies(self) -> pd.DataFrame:
        """The table of `RobustDLMFit.anomalies`."""
        first = first_seen(self.data)
        jumps = pd.DataFrame(self.regimes[:, 1:], self.data.index[first:], list(JUMPS))
        jumps.insert(0, "probability", jumps.sum(axis=1).clip(upper=1))
        jumps.insert(0, "value", self.data.original[first:])
        return jumps.dropna()

    def smoothed(self, last: int | None = None) -> Smoothed:
        """The components at all times, or at the `last` few."""
        start = 0 if last is None else max(len(self.regimes) - last, 0)
        found = self.filters.components(self.regimes, start)
        names = ["trend", *self.structure.group_names(self.data), "rate"]
        means, sds = (
            dict(
                zip(
                    names,
                    each.reshape(len(found.weights), len(names), -1).swapaxes(0, 1),
                    strict=True,
                )
            )
            for each in (found.means, np.sqrt(found.variances))
        )
        return Smoothed(found.weights, found.margins[:, None], self._centred(means), sds)

    def _centred(self, means: dict[str, Floats]) -> dict[str, Floats]:
        """With the seasons' mean over a working week moved into the trend.

        Harmonics cancel over a whole week, but not over one whose weekend the calendar leaves out.
        """
        cycles = [s for s in self.structure.seasons if s.clock in ("day", "week") and not s.days]
        week = next((round(s.period) for s in cycles if s.clock == "week"), None)
        if week is None or (days := local_days(self.data.index[: 2 * week])) is None:
            return means
        if len(np.unique(weekdays(days))) == 7:
            return means
        centred = dict(means)
        for name in (cycle.name for cycle in cycles):
            effect = pd.DataFrame(means[name].T)
            weekly = effect.rolling(min(week, len(effect)), center=True).mean().bfill().ffill()
            centred[name] = means[name] - weekly.to_numpy().T
            centred["trend"] = centred["trend"] + weekly.to_numpy().T
        return centred

    def components(self, levels: float | Iterable[float]) -> pd.DataFrame:
        """The table of `RobustDLMFit.components`."""
        probabilities, smoothed, tables = band_probabilities(levels), self._whole, {}
        for name in smoothed.means:
            columns = {"mean": smoothed.mean(name)}
            columns |= {label: smoothed.quantile(name, p) for label, p in probabilities.items()}
            unit = np.column_stack(list(columns.values()))
            values = (
                self.data.to_units(unit) if name in ("trend", "rate") else unit * self.data.width
            )
            tables[name] = pd.DataFrame(values, self.data.index[-len(unit) :], list(columns))
        return pd.concat(tables, names=["component"])

    def rate(self, count: int) -> tuple[Floats, Floats, Floats, NDArray[np.uintp]]:
        """The latent rate's means and standard deviations, the margins, and `count` settings."""
        smoothed = self._whole
        owners = allocate(smoothed.weights, count)
        margins = smoothed.margins[:, 0]
        return smoothed.means["rate"], smoothed.sds["rate"], margins, owners.astype(np.uintp)

    @cached_property
    def _whole(self) -> Smoothed:
        return self.smoothed()
