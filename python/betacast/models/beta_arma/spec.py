"""A beta ARMA model resolved against data, and its checks of that data."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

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
from betacast.models.censoring import check_margin, needed_margin
from betacast.priors import Prior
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

    def regression(self, draws: Draws) -> Linear:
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
