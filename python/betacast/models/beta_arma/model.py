"""The beta ARMA model's arguments."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Unpack, cast

import numpy as np
from numpy.typing import NDArray

from betacast._util import arguments
from betacast.data import Observations, Requirements
from betacast.errors import DataError
from betacast.inference.problem import Floats, Problem
from betacast.models.base import FitOptions, Model
from betacast.models.beta_arma.fit import BetaARMAFit
from betacast.models.beta_arma.lags import CORRELATION, Factor, checked_lags, checked_orders
from betacast.models.beta_arma.simulation import simulate
from betacast.models.beta_arma.spec import MOST_COEFFICIENTS, BetaARMASpec
from betacast.models.censoring import margin_prior, spare_margin
from betacast.models.settled import settled_spec
from betacast.models.simulation import Truth
from betacast.priors import LogNormal, Prior
from betacast.priors.domain import NON_NEGATIVE, POSITIVE, REAL, prior_field
from betacast.wording import counted

_MOST_PAIRS = 100


@dataclass(frozen=True, repr=False)
class BetaARMA(Model):
    """The beta ARMA model of Rocha and Cribari-Neto (2009), with seasons, covariates and zeros.

    Each value is beta with mean `mu[t]` and a constant precision. For the link `g`,

        g(mu[t]) = intercept + x[t] @ coef
                   + sum(ar[i] * (g(y[t - i]) - x[t - i] @ coef))
                   + sum(ma[j] * (g(y[t - j]) - g(mu[t - j])))

    Every draw is stationary and invertible. Priors left as None are scaled to the data.

    Args:
        ar: The number of autoregressive lags, or a list of the lags. A `range` is such a list: for
            a range of orders, see `ar_order`.
        ma: The same for the moving average.
        seasonal_ar: The same for a seasonal factor of the autoregression, counted in periods.
        seasonal_ma: The same for a seasonal factor of the moving average.
        period: The length of the seasonal cycle; by default that of the dates.
        harmonics: How many of the cycle's frequencies get a cosine and a sine. Their coefficients
            follow the covariates' in `coef`, and their phase is zero at the first time.
        link: "logit", "probit" or "cloglog".
        intercept: The prior of the intercept.
        coef: The prior of every element of `coef`, or a list with one for each.
        precision: The prior of the precision.
        ar_prior: The prior of each partial autocorrelation of the autoregression. For a list of
            lags that is not of the form k, 2k, 3k, it is the prior of each coefficient.
        ma_prior: The same for the moving average.
        margin: The prior of how far a latent beta is stretched past the bounds and censored, which
            gives zeros and ones a probability. By default there is none unless the data has them.
        ar_order: In place of `ar`, a `range` of equally likely orders, which may start at 0. The
            order is then sampled too, and all are scored on the values after the largest.
        ma_order: The same in place of `ma`.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("ohare_on_time").loc["2010":"2019"]
        >>> fit = bc.BetaARMA(ar=1, ma=0, harmonics=2).fit(y, seed=1)
        >>> chance_of_a_bad_month = fit.forecast(12).prob_below(0.7)

    References:
        Rocha and Cribari-Neto (2009). Beta autoregressive moving average models. TEST 18(3),
        529-545.
    """

    ar: int | Sequence[int] = 1
    ma: int | Sequence[int] = 0
    _: KW_ONLY
    seasonal_ar: int | Sequence[int] = 0
    seasonal_ma: int | Sequence[int] = 0
    period: int | None = None
    harmonics: int = 0
    link: Literal["logit", "probit", "cloglog"] = "logit"
    intercept: Prior | float | None = prior_field(None, REAL)
    coef: Prior | float | Sequence[Prior | float | None] | None = None
    precision: Prior | float = prior_field(LogNormal(6, 4), POSITIVE)
    ar_prior: Prior | float | None = prior_field(None, CORRELATION)
    ma_prior: Prior | float | None = prior_field(None, CORRELATION)
    margin: Prior | float | None = prior_field(None, NON_NEGATIVE)
    ar_order: range | None = None
    ma_order: range | None = None

    _fit_type = BetaARMAFit

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("ar", "ma", "seasonal_ar", "seasonal_ma"):
            self._set(**{name: checked_lags(name, getattr(self, name))})
        self._check_orders()
        self._set(
            harmonics=arguments.whole("harmonics", self.harmonics, 0, MOST_COEFFICIENTS // 2),
            link=arguments.one_of("link", self.link, ("logit", "probit", "cloglog")),
        )
        if arguments.is_sequence(self.coef):
            self._set(coef=tuple(map(_coef_prior, self.coef)))
        else:
            self._set(coef=_coef_prior(self.coef))
        if self.period is not None:
            self._set(period=arguments.whole("period", self.period, 1, arguments.MAX_PERIOD))
            self._period(None)

    if TYPE_CHECKING:

        def fit(self, y: Any, **options: Unpack[FitOptions]) -> BetaARMAFit: ...

    def _check_orders(self) -> None:
        pairs = 1
        for name, orders in (("ar", self.ar_order), ("ma", self.ma_order)):
            if orders is not None:
                pairs *= len(checked_orders(name, orders))
                if getattr(self, name) != getattr(BetaARMA, name):
                    raise ValueError(f"{name}_order takes the place of {name}: give one of the two")
        if pairs > _MOST_PAIRS:
            raise ValueError(
                f"ar_order and ma_order make {pairs:,} pairs of orders, and BetaARMA takes at most "
                f"{_MOST_PAIRS}: narrow the ranges"
            )

    def _period(self, data: Observations | None) -> int:
        """The period in use, which is 1 if nothing is seasonal."""
        if not (self.seasonal_ar or self.seasonal_ma or self.harmonics):
            return 1
        period = self.period or (None if data is None else data.calendar.period)
        error = DataError if self.period is None and data is not None else ValueError
        if period is None or not 2 <= period <= arguments.MAX_PERIOD:
            raise error(
                f"seasonal terms and harmonics need a period from 2 to {arguments.MAX_PERIOD:,}, "
                f"but {'no dates give one' if period is None else f'it is {period:,}'}: "
                "pass period=..., or leave them out"
            )
        if 2 * self.harmonics > period:
            raise error(
                f"a period of {period} has at most {counted(period // 2, 'harmonic')}; "
                f"got harmonics={self.harmonics}"
            )
        return period

    def _factors(self, period: int) -> list[Factor]:
        return [
            _ordinary("ar", self.ar_order, self.ar, -1, self.ar_prior),
            Factor("seasonal_ar", self.seasonal_ar, period, -1, self.ar_prior),
            _ordinary("ma", self.ma_order, self.ma, 1, self.ma_prior),
            Factor("seasonal_ma", self.seasonal_ma, period, 1, self.ma_prior),
        ]

    def _coef_priors(self, covariates: int, period: int) -> Sequence[Prior | float | None]:
        waves = min(2 * self.harmonics, period - 1)
        total = covariates + waves + sum(len(factor.lags) for factor in self._factors(period))
        if total > MOST_COEFFICIENTS:
            raise ValueError(
                f"BetaARMA takes at most {MOST_COEFFICIENTS} lags, covariates, cosines and sines "
                f"in all; got {total:,}"
            )
        if not isinstance(self.coef, Sequence):
            return [self.coef] * (covariates + waves)
        if len(self.coef) != covariates + waves:
            raise ValueError(
                f"coef has {counted(len(self.coef), 'prior')}, but there are "
                f"{counted(covariates, 'covariate')} and {counted(waves, 'harmonic term')}: "
                "give one prior, or one for each"
            )
        return self.coef

    def requirements(self) -> Requirements:
        return Requirements("BetaARMA", boundary=True, exog=True)

    def bind(self, data: Observations) -> Problem:
        period, margin = self._period(data), margin_prior(self.margin, data)
        spec = self._spec(period, len(data), len(data.exog_names), margin)
        spec = replace(spec, spare_margin=spare_margin(self.margin, data))
        return spec.bind(data, self.requirements())

    def given_periods(self) -> list[float]:
        return [] if self.period is None else [self.period]

    def prior_series(self, problem: Problem, rng: np.random.Generator) -> Floats:
        spec, data = cast("BetaARMASpec", settled_spec(problem)), problem.data
        exog = np.empty((len(data), 0)) if data.exog is None else data.exog
        return data.to_units(simulate(spec, exog, Truth(self, {}, rng), rng, spec.level(data)))

    def _simulate(self, n: int, truth: Truth, rng: np.random.Generator) -> NDArray[np.float64]:
        period = self._period(None)
        if (exog := truth.covariates(n)) is None:
            exog = np.empty((n, 0))
        return simulate(self._spec(period, n, exog.shape[1], self.margin), exog, truth, rng)

    def _spec(
        self, period: int, times: int, covariates: int, margin: Prior | float | None
    ) -> BetaARMASpec:
        return BetaARMASpec(
            link=self.link,
            factors=tuple(self._factors(period)),
            period=period,
            harmonics=self.harmonics,
            intercept=self.intercept,
            coef=tuple(self._coef_priors(covariates, period)),
            precision=self.precision,
            margin=margin,
            scaled_on=times,
        )


def _ordinary(
    name: str,
    orders: range | None,
    lags: int | Sequence[int],
    sign: int,
    prior: Prior | float | None,
) -> Factor:
    if orders is None:
        return Factor(name, lags, 1, sign, prior)
    return Factor(name, orders[-1], 1, sign, prior, lowest=orders[0])


def _coef_prior(given: object) -> Prior | float | None:
    return None if given is None else REAL.prior("coef", given)
