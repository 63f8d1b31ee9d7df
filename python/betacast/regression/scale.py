"""The scale on which effects add up: the logit, widened where the data touches a bound."""

from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from betacast.data import Observations

Floats: TypeAlias = NDArray[np.float64]

# Both are shares of the mean distance to the nearer bound.
_TOUCHING = 1e-3
_MARGIN = 0.05
# A value on a bound stands for any latent value beyond it, so a small effect leaves it there.
_LEAVES_BOUND = 1.0
_FARTHEST = 36.0
_RECENT = 50


@dataclass(frozen=True)
class Scale:
    """The logit of a proportion whose bounds are each moved out by a margin."""

    margin: float = 0.0

    @classmethod
    def of(cls, data: Observations) -> Self:
        """Counts need no margin, as their rate is never on a bound."""
        if data.trials is not None:
            return cls()
        distances = np.fmin(data.values, 1 - data.values)
        usual = float(np.nanmean(distances)) or 0.5
        return cls(_MARGIN * usual if np.nanmin(distances) < _TOUCHING * usual else 0.0)

    def latent(self, proportions: Floats) -> Floats:
        """The latent values behind proportions, always finite."""
        with np.errstate(divide="ignore"):
            logits = np.log(proportions + self.margin) - np.log(1 - proportions + self.margin)
        return np.asarray(logits.clip(-20 * _FARTHEST, _FARTHEST))

    def proportions(self, latent: Floats) -> Floats:
        """The inverse of `latent`, censored at the bounds."""
        logistic = 1 / (1 + np.exp(np.minimum(-latent, 700)))
        return np.asarray(np.clip(logistic * (1 + 2 * self.margin) - self.margin, 0, 1))

    def rough_latent(self, data: Observations) -> Floats:
        """The data's latent values; for counts, the empirical logits."""
        if data.trials is None:
            return self.latent(data.values)
        return self.latent((data.successes + 0.5) / (data.trials + 1))

    def moved(self, proportions: Floats, effects: Floats) -> Floats:
        """Proportions with effects added to their latent values."""
        on_bound = (proportions == 0) | (proportions == 1)
        stays = (effects == 0) | (
            on_bound & ((np.abs(effects) < _LEAVES_BOUND) | (not self.margin))
        )
        return np.where(stays, proportions, self.proportions(self.latent(proportions) + effects))

    def without(self, data: Observations, effects: Floats) -> Observations:
        """The data as it would have been without these effects.

        Counts are reweighted, so that their odds lose the effect and they keep their information.
        """
        if data.trials is None:
            moved = data.to_units(self.moved(data.values, -effects))
            return replace(data, original=np.where(effects == 0, data.original, moved))
        successes = np.nan_to_num(data.successes)
        so_far, of = (np.convolve(x, np.ones(_RECENT))[: len(x)] for x in (successes, data.trials))
        odds, usual = np.exp(effects.clip(-_FARTHEST / 2, _FARTHEST / 2)), (so_far + 0.5) / (of + 1)
        weights = 1 / (1 - usual + usual * odds)
        # With very few trials, each must keep a weight of one or so, or rounding would lose it.
        weights *= np.clip(1 / (data.trials.clip(1) * weights * np.minimum(odds, 1)), 1, 4)
        kept, failed = (
            _whole(weights * successes),
            _whole(weights * odds * (data.trials - successes)),
        )
        # An observation must stay one, however little it weighs.
        is_lost = kept + failed == 0
        kept, failed = kept + is_lost * (data.values > 0.5), failed + is_lost * (data.values <= 0.5)
        trials = np.where(np.isnan(data.values), 0, kept + failed)
        return replace(
            data, original=data.to_units(kept / np.where(trials > 0, trials, np.nan)), trials=trials
        )

    def ln_slope(self, proportions: Floats) -> Floats:
        """The log of the derivative of `latent`, up to a constant; zero on a bound."""
        is_inside = (proportions > 0) & (proportions < 1)
        inside = np.where(is_inside, proportions, 0.5)
        return np.asarray(-np.log((inside + self.margin) * (1 - inside + self.margin)) * is_inside)


def _whole(counts: Floats) -> Floats:
    """Rounded, with each error carried on to the next, so that small counts keep their total."""
    floors = np.floor(counts + 1e-9)
    return np.asarray(
        floors + np.diff(np.floor(np.cumsum((counts - floors).clip(0)) + 0.5), prepend=0)
    )
