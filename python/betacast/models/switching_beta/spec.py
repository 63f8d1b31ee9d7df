"""A switching model resolved against data, and the doubts about its regimes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from betacast import _core, priors
from betacast.data import Observations
from betacast.inference.draws import Draws
from betacast.inference.engine import EngineSpec
from betacast.inference.prior_bounds import Governed, ScalarPrior
from betacast.inference.run import Schedule
from betacast.models.lags import to_partials
from betacast.priors.domain import POSITIVE, REAL, Domain
from betacast.priors.native import native
from betacast.wording import counted

CORRELATION = Domain(-1, 1)
LARGEST_PRECISION = 1e13
_FEWEST_TIMES = 3
# Two regimes differ if their gap in some respect is this many posterior standard deviations.
_CLEAR_GAP = 3.0


@dataclass(frozen=True, repr=False)
class SwitchingBetaSpec(EngineSpec):
    """A `SwitchingBeta` with every prior settled."""

    regimes: int
    order: int
    centre: float
    spread: float
    """The standard deviation about the centre of any gaps among the first logits."""
    shift: priors.Prior | float
    precision: priors.Prior | float
    largest_precision: float
    ar_prior: priors.Prior | float
    stay: priors.Beta

    def engine(self, data: Observations) -> _core.Engine:
        return _core.switching_beta(
            data.values,
            regimes=self.regimes,
            order=self.order,
            centre=self.centre,
            spread=self.spread,
            shift=native(self.shift),
            precision=native(self.precision),
            largest_precision=self.largest_precision,
            partial=native(self.ar_prior),
            stay=(self.stay.a, self.stay.b),
        )

    def schedule(self, data: Observations) -> Schedule:
        return Schedule(warmup=250, max_thin=2)

    def scalar_priors(self) -> Iterable[ScalarPrior]:
        yield ScalarPrior("precision", self.precision, POSITIVE)

    def other_priors(self, data: Observations) -> dict[str, Any]:
        own = {"centre": self.centre, "shift": self.shift, "stay": self.stay}
        if self.largest_precision < LARGEST_PRECISION:
            own["largest precision"] = self.largest_precision
        return own | ({"ar_prior": self.ar_prior} if self.order else {})

    def governed(self, draws: Draws) -> Iterator[Governed]:
        yield from super().governed(draws)
        ar = draws.pooled("ar")
        shifts = draws.pooled("intercept") - self.centre * (1 - ar.sum(axis=1, keepdims=True))
        yield Governed("a regime's shift", self.shift, REAL, shifts)
        subject = "a partial autocorrelation of ar"
        yield Governed(subject, self.ar_prior, CORRELATION, to_partials(ar, -1))

    def doubts(self, draws: Draws) -> Iterator[str]:
        if self.regimes == 1:
            return
        paths = draws.pooled("regime")
        times = np.column_stack([(paths == regime).sum(axis=1) for regime in range(self.regimes)])
        # The draws are in order of intercept, and a second order tells regimes of precision apart.
        intercepts, precisions = draws.pooled("intercept"), np.log(draws.pooled("precision"))
        by_level, by_precision = _are_apart(intercepts), _are_apart(np.sort(precisions, axis=1))
        is_apart = by_level | _are_apart(precisions)
        fewer = f"fit regimes={self.regimes - 1}, and compare the two"
        opening = f"the data does not support {counted(self.regimes, 'regime')}"
        if (times.min(axis=1) < _FEWEST_TIMES).mean() > 0.25:
            yield f"{opening}: one is all but empty, so it shows only its prior. Instead {fewer}"
        elif not (is_apart.all() or by_precision.all()):
            first = int(np.argmin(is_apart))
            yield (
                f"{opening}: regimes {first} and {first + 1} cannot be told apart by level or by "
                f"precision, so their labels swap between draws. Instead {fewer}"
            )
        elif not is_apart.all():
            yield (
                "the regimes differ in precision but not clearly in level, so labels in order of "
                "intercept swap between draws, which blurs summaries and regime_probabilities. "
                "Forecasts and elpd are unaffected. For regimes of precision alone, pass shift=0"
            )


def _are_apart(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each column of draws clearly differs from the next."""
    gaps = np.diff(values, axis=1)
    return np.asarray(np.abs(gaps.mean(axis=0)) > _CLEAR_GAP * gaps.std(axis=0))
