"""A beta ARMA model resolved against data, and its checks of that data."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from betacast import _core
from betacast._util import arguments
from betacast.data import Observations
from betacast.errors import DataError
from betacast.inference.draws import Draws
from betacast.inference.effects import Linear
from betacast.inference.engine import EngineSpec
from betacast.inference.prior_bounds import Governed, ScalarPrior
from betacast.inference.run import Schedule
from betacast.models.beta_arma.lags import Factor
from betacast.models.beta_arma.links import link_of
from betacast.models.censoring import check_margin, needed_margin
from betacast.priors import Normal, Prior
from betacast.priors.domain import NON_NEGATIVE, POSITIVE, REAL
from betacast.priors.native import native
from betacast.wording import counted, quoted

MOST_COEFFICIENTS = 200
_LEAST_SCORED = 3
_LINKS = {"logit": _core.Link.Logit, "probit": _core.Link.Probit, "cloglog": _core.Link.Cloglog}


@dataclass(frozen=True, repr=False)
class BetaARMASpec(EngineSpec):
    """A `BetaARMA` with its period and its margin settled."""

    link: str
    factors: tuple[Factor, ...]
    """The autoregression's ordinary and seasonal factors, then the moving average's."""
    period: int
    harmonics: int
    intercept: Prior | float | None
    coef: tuple[Prior | float | None, ...]
    """One per covariate, then one per cosine and sine."""
    precision: Prior | float
    margin: Prior | float | None
    scaled_on: int
    """How many leading times the core scales the default `intercept` and `coef` to."""
    spare_margin: Prior | None = None
    """The margin that an update takes on if it brings the first value on a bound."""

    def __post_init__(self) -> None:
        arguments.whole("period", self.period, 1, arguments.MAX_PERIOD)
        arguments.whole("harmonics", self.harmonics, 0, MOST_COEFFICIENTS // 2)

    @property
    def ordinary(self) -> tuple[Factor, ...]:
        """The two factors that are not seasonal, whose orders may be unknown."""
        return self.factors[::2]

    @property
    def samples_orders(self) -> bool:
        """Whether the draws have `ar_order` and `ma_order`."""
        return any(factor.lowest is not None for factor in self.factors)

    def for_longer(self, data: Observations) -> Self:
        return replace(self, margin=needed_margin(self.margin, self.spare_margin, data))

    def pinned(self, data: Observations) -> Self:
        if None not in self.coef:
            return self
        seen = np.flatnonzero(~np.isnan(data.values[: self.scaled_on]))
        exog = np.empty((len(data), 0)) if data.exog is None else data.exog
        spread = self._linked_moments(data)[1]
        sds = [*(2.5 * spread / (x.std() or 1) for x in exog[seen[0] : seen[-1] + 1].T)]
        sds += [spread] * (len(self.coef) - len(sds))
        coef = (Normal(0, sd) if p is None else p for p, sd in zip(self.coef, sds, strict=True))
        return replace(self, coef=tuple(coef))

    def level(self, data: Observations) -> Normal:
        """The prior of the linked level to which the series reverts, if `intercept` has none."""
        centre, spread = self._linked_moments(data)
        return Normal(centre, math.hypot(2.5 * spread, 0.5))

    def other_priors(self, data: Observations) -> dict[str, Any]:
        found: dict[str, Any] = {"level": self.level(data)} if self.intercept is None else {}
        for factor in (each for each in self.factors if each.reach):
            name = f"{factor.name} (partial)" if factor.is_complete else factor.name
            found[name] = tuple(prior for _, prior in factor.terms())
            found |= {} if factor.lowest is None else {f"{factor.name}_order": factor.orders}
        return found

    def _linked_moments(self, data: Observations) -> tuple[float, float]:
        """The mean and the standard deviation to which the core scales the default priors."""
        margin = native(self.margin or 0.0).typical_size()
        linked = link_of(self.link)[0]((data.values[: self.scaled_on] + margin) / (1 + 2 * margin))
        return float(np.nanmean(linked)), max(float(np.nanstd(linked)), 1e-12)

    def engine(self, data: Observations) -> _core.Engine:
        check_margin(self.margin, data)
        exog = np.empty((len(data), 0)) if data.exog is None else data.exog
        times = np.flatnonzero(~np.isnan(data.values))
        _check_length(times, self.factors)
        for name, column, prior in zip(data.exog_names, exog.T, self.coef, strict=False):
            if prior is None and (column[times[0] : times[-1] + 1] == column[times[0]]).all():
                raise DataError(
                    f"the covariate {'' if name is None else quoted(name) + ' '}is constant over "
                    "the data, so its effect cannot be learned: drop it, or give coef a prior"
                )
        terms = [
            [_core.Term(lag, native(prior)) for lag, prior in factor.terms()]
            for factor in self.factors
        ]
        return _core.beta_arma(
            data.values,
            exog,
            link=_LINKS[self.link],
            ar=terms[:2],
            ma=terms[2:],
            period=self.period,
            harmonics=self.harmonics,
            intercept=native(self.intercept),
            coef=[native(prior) for prior in self.coef],
            precision=native(self.precision),
            margin=native(self.margin),
            scaled_on=self.scaled_on,
            lowest_orders=[f.orders[0] for f in self.ordinary] if self.samples_orders else None,
        )

    def regression(self, draws: Draws, series: int | None = None) -> Linear:
        margin = draws.pooled("margin") if "margin" in draws else None
        return Linear(self.link, draws.pooled("coef"), margin)

    def schedule(self, data: Observations) -> Schedule:
        return Schedule(warmup=400)

    def scalar_priors(self) -> Iterable[ScalarPrior]:
        yield ScalarPrior("intercept", self.intercept, REAL)
        yield ScalarPrior("coef", self.coef, REAL)
        yield ScalarPrior("precision", self.precision, POSITIVE)
        yield ScalarPrior("margin", self.margin, NON_NEGATIVE)

    def governed(self, draws: Draws) -> Iterator[Governed]:
        yield from super().governed(draws)
        for factor in self.factors:
            if factor.prior is not None and factor.reach:
                yield from factor.governed(draws)


def _check_length(times: NDArray[np.intp], factors: Sequence[Factor]) -> None:
    """Check that enough of the observed `times` lie beyond the reach of the lags."""
    reach = max(factors[0].reach + factors[1].reach, factors[2].reach + factors[3].reach)
    beyond = np.count_nonzero(times >= times[0] + reach)
    if beyond < _LEAST_SCORED:
        raise DataError(
            f"the series is too short: the lags reach back {counted(reach, 'time')}, which leaves "
            f"{counted(int(beyond), 'observed value')} after them, and BetaARMA needs at least "
            f"{_LEAST_SCORED}; give more data, or use shorter lags"
        )
