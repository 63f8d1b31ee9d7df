"""What the series of a panel share: each family's common part, and how much each takes of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from betacast.data import Observations
from betacast.inference.problem import Floats
from betacast.panels import factors, families
from betacast.panels.logits import Panel, as_series, expit, local_mean, logit, lowered

# The times over which a series' distance from the common part is taken to be steady.
_MEMORY = 6.0
_PASSES = 4
_LOADING_SD = 0.35
_LEAST_LOADING_ERROR = 0.15
_OUTLIER = 3.0
# Relations are judged again once any series has grown by this factor.
_GROWTH = 1.3


@dataclass(frozen=True, eq=False)
class Relations:
    """A series' logit is a multiple of its family's common part, plus a remainder of its own."""

    family: NDArray[np.intp]
    support: Floats
    """The probability that each series belongs to its family. Zero if it is the only founder."""
    is_founder: NDArray[np.bool_]
    """The series from which the common parts are made."""
    loadings: Floats
    margins: Floats
    counts: Floats
    """The number of values that each series had when the relations were judged."""
    commons: Floats
    """`(time, family)`: logits, with NaN where no founder has a value."""
    origins: Floats
    """For each series, the value of the common part at which its remainder is its logit."""
    is_rare: NDArray[np.bool_]
    """The series that lie below one half."""

    @classmethod
    def of(cls, data: Observations, *, sought: bool = True) -> Self:
        """Judge the relations afresh. Unless families are `sought`, there are none."""
        panel = Panel.of(data)
        rows = np.flatnonzero(panel.seen.any(axis=1))[-factors.RECENT :]
        recent = panel.part(rows=rows)
        family, support = np.full(len(data.names), families.NONE), np.zeros(len(data.names))
        if sought:
            family, support = families.find(recent)
        is_founder, counts = families.founders(recent), panel.seen.sum(axis=0)
        is_rare = np.nansum(recent.rates - 0.5, axis=0) <= 0
        loadings, origins = np.ones(len(family)), np.zeros(len(family))
        commons = np.empty((len(data), family.max() + 1))
        for rank in range(commons.shape[1]):
            members = family == rank
            elders = members & is_founder
            rough = _common_part(recent.part(elders), loadings[elders])
            loadings[members] = _loadings(recent.part(members), rough)
            commons[:, rank] = _common_part(panel.part(elders), loadings[elders])
            # Then `lowered` seldom shrinks a count, which rounding would spoil.
            low, high = np.nanquantile(commons[:, rank], [0.2, 0.8])
            centre = np.where(is_rare[members], low, high)
            origins[members] = (low + high) / 2 if panel.trials is None else centre
        return cls(
            family, support, is_founder, loadings, panel.margins, counts, commons, origins, is_rare
        )

    def hold_for(self, data: Observations) -> bool:
        """Whether longer data has added too little to be worth judging them again."""
        return bool((np.isfinite(data.by_series).sum(axis=0) <= _GROWTH * self.counts).all())

    def extended(self, data: Observations) -> Self:
        """With the common parts carried on through longer data. Their past stays as it was."""
        panel, known = Panel.of(data, self.margins), len(self.commons)
        commons = np.empty((len(data), self.commons.shape[1]))
        for rank, past in enumerate(self.commons.T):
            elders = (self.family == rank) & self.is_founder
            fresh = _common_part(panel.part(elders), self.loadings[elders])
            last = np.flatnonzero(np.isfinite(past))[-1]
            commons[:, rank] = np.concatenate([past, fresh[known:] + past[last] - fresh[last]])
        return replace(self, commons=commons)

    def common_series(self, data: Observations) -> list[Observations]:
        """Each common part, as a rate."""
        return [as_series(data, expit(common)) for common in self.commons.T]

    def offsets(self) -> Floats:
        """`(time, series)`: what the common part adds to each logit. It holds through a gap."""
        commons = np.zeros((len(self.commons), self.commons.shape[1] + 1))
        for rank, common in enumerate(self.commons.T):
            seen = np.flatnonzero(np.isfinite(common))
            latest = np.searchsorted(seen, np.arange(len(common)), side="right") - 1
            commons[:, rank] = common[seen[latest.clip(0)]]
        return np.asarray(self.loadings * (commons[:, self.family] - self.origins))

    def remainders(self, data: Observations) -> Panel:
        """The series less their offsets: rates again, or counts if the data is."""
        panel, offsets = Panel.of(data, self.margins), self.offsets()
        if panel.trials is None:
            rates = expit(logit(panel.rates, self.margins) - offsets)
            return Panel(rates, None, 0 * self.margins)
        rates, trials = np.empty((2, *offsets.shape))
        for rare in (True, False):
            own = self.is_rare == rare
            given = panel.rates[:, own], panel.trials[:, own], offsets[:, own]
            rates[:, own], trials[:, own] = lowered(*given, rare=rare)
        return Panel(rates, trials, self.margins)

    def expected(self, data: Observations) -> Floats:
        """Each series' rate `(time, series)`, from the common part and its own values nearby."""
        levels = self.remainders(data).levels(_MEMORY)
        return expit(levels + self.offsets(), self.margins)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Its saved form."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], data: Observations) -> Self:
        """The inverse of `to_arrays`."""
        found = cls(**{field.name: arrays[field.name] for field in fields(cls)})
        each = [array for name, array in found.to_arrays().items() if name != "commons"]
        if (
            any(own.shape != (len(data.names),) or not np.isfinite(own).all() for own in each)
            or found.commons.shape != (len(data), found.family.max() + 1)
            or not ((found.support >= 0) & (found.support <= 1) & (found.margins >= 0)).all()
        ):
            raise ValueError("its relations do not match its series")
        return found


def _common_part(panel: Panel, loadings: Floats) -> Floats:
    """The logit that these series share at each time, by robust weighted least squares.

    Each is compared with its own local level, so one that joins, leaves or is late moves nothing.
    """
    is_seen = panel.seen.max(axis=1)
    common, levels = np.zeros((len(is_seen), 1)), panel.levels(math.inf)
    noise = np.ones(len(loadings))
    for memory in (math.inf,) * _PASSES + (_MEMORY,) * _PASSES:
        expected = levels + loadings * common
        values, variances = panel.around(expected)
        weights = 1 / (noise + variances)
        weights /= np.maximum(np.abs(values - expected) * np.sqrt(weights) / _OUTLIER, 1)
        # Where all counts are zero, this prior keeps the common part near its neighbours.
        prior = 0.0 if panel.trials is None else 1.0
        nearby = local_mean(common, is_seen[:, None], _MEMORY)[:, 0]
        total = (weights * (values - levels)) @ loadings + prior * nearby
        common = (total / np.maximum(weights @ loadings**2 + prior, 1e-300))[:, None]

        values, variances = panel.around(levels + loadings * common)
        rest = values - loadings * common
        steady = local_mean(rest, weights, math.inf)
        levels = local_mean(rest, weights, memory)
        # What all the levels do together belongs to the common part.
        shares = weights.mean(axis=0) * loadings
        drift = ((levels - steady) @ shares / (shares @ loadings))[:, None]
        levels, common = levels - loadings * drift, common + drift
        excess = np.where(panel.seen, np.square(values - levels - loadings * common) - variances, 0)
        noise = np.maximum(excess.sum(axis=0) / np.maximum(panel.seen.sum(axis=0), 1), 1e-12)
        # Shrinking them towards each other keeps one series from taking the common part over.
        noise += noise.mean()
    return np.asarray(np.where(is_seen, common[:, 0] + levels.mean(), np.nan))


def _loadings(panel: Panel, common: Floats) -> Floats:
    """The slope of each series' changes on those of the common part, shrunk towards one."""
    shared = np.where(panel.seen, common[:, None], np.nan)
    both = np.isfinite(shared)
    around = np.nan_to_num(shared)
    rough = panel.levels(math.inf) + around - local_mean(around, both * 1.0, math.inf)
    values, variances = panel.around(rough)
    weights = both / (1 + variances / np.maximum(np.median(variances[both]), 1e-300))
    own, theirs = (each - local_mean(each, weights, _MEMORY) for each in (values, around))
    squares = np.maximum((weights * theirs**2).sum(axis=0), 1e-300)
    slopes = (weights * own * theirs).sum(axis=0) / squares
    times = both.sum(axis=0)
    misfit = (weights * np.square(own - slopes * theirs)).sum(axis=0) / np.maximum(times - 2, 1)
    errors = np.where(times > 3, 3 * misfit / np.maximum(squares, 1e-100), np.inf)
    trust = _LOADING_SD**2 / (_LOADING_SD**2 + errors + _LEAST_LOADING_ERROR**2)
    return np.asarray((1 + trust * (slopes - 1)).clip(0.05, 4))
