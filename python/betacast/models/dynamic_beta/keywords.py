"""The model's keywords, and their checks against one another."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import wraps
from typing import Any, Literal, TypeVar

import numpy as np

from betacast._util import arguments
from betacast.models.base import Model
from betacast.models.dynamic_beta import spec
from betacast.models.dynamic_beta.spec import Matrices
from betacast.priors import Beta, HalfNormal, InverseWishart, LogNormal, Normal, Prior
from betacast.priors.domain import NON_NEGATIVE, POSITIVE, REAL, prior_field

_KeywordsT = TypeVar("_KeywordsT", bound="Keywords")

_TREND = ("sd_level", "sd_growth", "sd_offset", "cov_trend", "cov_offset")
_SEASON = ("harmonics", "sd_season", "cov_season", "initial_season")
_REPLACED = {
    "cov_trend": ("sd_level", "sd_growth"),
    "cov_season": ("sd_season",),
    "cov_offset": ("sd_offset",),
    "cov_series": ("sd_series", "sd_dispersion_series"),
    "cov_state": ("sd_state",),
    "cov_dispersion_trend": ("sd_dispersion_level", "sd_dispersion_growth"),
    "cov_dispersion_offset": ("sd_dispersion_offset",),
    "cov_dispersion_season": ("sd_dispersion_season",),
    "cov_dispersion_state": ("sd_dispersion_state",),
}
_DYNAMIC = (
    *(f"sd_dispersion_{part}" for part in ("level", "growth", "offset", "series")),
    *(f"initial_dispersion_{part}" for part in ("level", "growth", "offset")),
    "cov_dispersion_trend",
    "cov_dispersion_offset",
)
"""The priors of a dynamic dispersion."""
_ONE_OR_EACH = {
    "sd_state": NON_NEGATIVE,
    "initial_state": REAL,
    "sd_dispersion_state": NON_NEGATIVE,
    "initial_dispersion_state": REAL,
}
_BY_COVARIATE = {
    "coef": REAL,
    "sd_coef": NON_NEGATIVE,
    "dispersion_coef": REAL,
    "series_coef": REAL,
    "sd_series_coef": NON_NEGATIVE,
}


@dataclass(frozen=True, repr=False)
class Keywords(Model):
    """The fields of `DynamicBeta`, which documents them."""

    trend: Literal[1, 2, "damped"] = "damped"
    _: KW_ONLY
    period: float | None = None
    harmonics: int | None = None
    dispersion: Literal["constant", "dynamic"] | None = None
    transient: bool = False
    volatility: bool = False
    drifting_coef: bool = False
    pooled_slopes: bool = False
    F: Matrices | None = None
    H: Matrices | None = None
    dispersion_period: float | None = None
    dispersion_harmonics: int | None = None
    dispersion_exog: bool = False
    dispersion_F: Matrices | None = None
    dispersion_H: Matrices | None = None

    sd_level: Prior | float = prior_field(HalfNormal(0.5), NON_NEGATIVE)
    sd_growth: Prior | float = prior_field(HalfNormal(0.05), NON_NEGATIVE)
    sd_season: Prior | float = prior_field(HalfNormal(0.05), NON_NEGATIVE)
    sd_offset: Prior | float = prior_field(HalfNormal(0.2), NON_NEGATIVE)
    sd_series: Prior | float | None = prior_field(None, NON_NEGATIVE)
    sd_transient: Prior | float = prior_field(HalfNormal(0.5), NON_NEGATIVE)
    sd_state: Prior | float | Sequence[Prior | float] = HalfNormal(0.2)
    damping: Prior | float = prior_field(Beta(8, 2), spec.SHARE)
    persistence: Prior | float = prior_field(Beta(3, 2), spec.SHARE)
    sd_volatility: Prior | float = prior_field(HalfNormal(0.5), NON_NEGATIVE)
    volatility_persistence: Prior | float = prior_field(Beta(3, 1.5), spec.SHARE)
    precision: Prior | float = prior_field(LogNormal(7, 3.5), POSITIVE)
    margin: Prior | float | None = prior_field(None, NON_NEGATIVE)
    coef: Normal | float | Sequence[Normal | float | None] | None = None
    sd_coef: Prior | float | Sequence[Prior | float | None] | None = None
    series_coef: Normal | float | Sequence[Normal | float | None] | None = None
    sd_series_coef: Prior | float | Sequence[Prior | float | None] | None = None

    initial_level: Normal | float = prior_field(Normal(0, 5), REAL)
    initial_growth: Normal | float = prior_field(Normal(0, 0.05), REAL)
    initial_season: Normal | float = prior_field(Normal(0, 1), REAL)
    initial_offset: Normal | float = prior_field(Normal(0, 2), REAL)
    initial_transient: Normal | float = prior_field(Normal(0, 0.5), REAL)
    initial_state: Normal | float | Sequence[Normal | float] = Normal(0, 3)

    sd_dispersion_level: Prior | float = prior_field(HalfNormal(0.1), NON_NEGATIVE)
    sd_dispersion_growth: Prior | float = prior_field(HalfNormal(0.001), NON_NEGATIVE)
    sd_dispersion_offset: Prior | float = prior_field(HalfNormal(0.05), NON_NEGATIVE)
    sd_dispersion_series: Prior | float = prior_field(HalfNormal(0.1), NON_NEGATIVE)
    initial_dispersion_level: Normal | float = prior_field(Normal(-7, 3.5), REAL)
    initial_dispersion_growth: Normal | float = prior_field(Normal(0, 0.01), REAL)
    initial_dispersion_offset: Normal | float = prior_field(Normal(0, 1), REAL)
    sd_dispersion_season: Prior | float = prior_field(HalfNormal(0.05), NON_NEGATIVE)
    sd_dispersion_state: Prior | float | Sequence[Prior | float] = HalfNormal(0.1)
    initial_dispersion_season: Normal | float = prior_field(Normal(0, 0.5), REAL)
    initial_dispersion_state: Normal | float | Sequence[Normal | float] = Normal(0, 1)
    dispersion_coef: Normal | float | Sequence[Normal | float | None] | None = None

    cov_trend: InverseWishart | None = None
    cov_season: InverseWishart | None = None
    cov_offset: InverseWishart | None = None
    cov_series: InverseWishart | None = None
    cov_state: InverseWishart | None = None
    cov_dispersion_trend: InverseWishart | None = None
    cov_dispersion_offset: InverseWishart | None = None
    cov_dispersion_season: InverseWishart | None = None
    cov_dispersion_state: InverseWishart | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            trend=arguments.one_of("trend", self.trend, (1, 2, "damped")),
            dispersion=arguments.one_of(
                "dispersion", self.dispersion, (None, "constant", "dynamic")
            ),
            transient=arguments.flag("transient", self.transient),
            volatility=arguments.flag("volatility", self.volatility),
            drifting_coef=arguments.flag("drifting_coef", self.drifting_coef),
            pooled_slopes=arguments.flag("pooled_slopes", self.pooled_slopes),
            dispersion_exog=arguments.flag("dispersion_exog", self.dispersion_exog),
        )
        self._check_lists_of_priors()
        for prefix in ("", "dispersion_"):
            self._check_season(prefix)
            self._check_own_states(prefix)
        for name in (field.name for field in fields(self)):
            given = getattr(self, name)
            if name.startswith("cov_") and not isinstance(given, InverseWishart | None):
                raise TypeError(f"{name} must be an InverseWishart; got {given!r}")
            if name.startswith("initial_") or name in ("coef", "dispersion_coef", "series_coef"):
                for prior in given if isinstance(given, tuple) else (given,):
                    if not isinstance(prior, Normal | float | None):
                        raise TypeError(f"{name} must be a Normal or a number; got {prior!r}")
        if self.dispersion is None and self._changed().intersection(_DYNAMIC):
            self._set(dispersion="dynamic")
        self._refuse_idle_keywords()

    def _check_lists_of_priors(self) -> None:
        for name, domain in (_ONE_OR_EACH | _BY_COVARIATE).items():
            given = getattr(self, name)
            is_list = arguments.is_sequence(given)
            priors = tuple(
                None if prior is None and name in _BY_COVARIATE else domain.prior(name, prior)
                for prior in (given if is_list else [given])
            )
            self._set(**{name: priors if is_list else priors[0]})

    def _check_season(self, prefix: str) -> None:
        period_name, harmonics_name = f"{prefix}period", f"{prefix}harmonics"
        if (harmonics := getattr(self, harmonics_name)) is not None:
            harmonics = arguments.whole(harmonics_name, harmonics, 1, spec.MAX_STATES // 2)
            self._set(**{harmonics_name: harmonics})
        if getattr(self, period_name) is None:
            return
        period = arguments.finite(period_name, getattr(self, period_name))
        if period.is_integer():
            period = arguments.whole(period_name, int(period), 1, arguments.MAX_PERIOD)
        elif harmonics is None or not 2 < period < arguments.MAX_PERIOD:
            raise ValueError(
                f"{period_name} must be a whole number, or with {harmonics_name} between 2 and "
                f"{arguments.MAX_PERIOD:,}; got {period}"
            )
        self._set(**{period_name: period})
        spec.check_harmonics(harmonics, period)

    def _check_own_states(self, prefix: str) -> None:
        f, h = f"{prefix}F", f"{prefix}H"
        if (getattr(self, f) is None) != (getattr(self, h) is None):
            raise ValueError(f"give both {f} and {h}, or neither")
        if getattr(self, f) is None:
            return
        design, transition = (_matrices(name, getattr(self, name)) for name in (f, h))
        states = np.shape(design)[-1]
        if np.shape(transition)[-2:] != (states, states):
            raise ValueError(f"{f} has {states} columns, so {h} must be {states} by {states}")
        self._set(**{f: design, h: transition})
        for name in (f"sd_{prefix}state", f"initial_{prefix}state"):
            if isinstance(given := getattr(self, name), tuple) and len(given) != states:
                raise ValueError(f"{name} needs one prior, or one for each of the {states} states")

    def _changed(self) -> set[str]:
        """The keywords that differ from their defaults."""
        return {each.name for each in fields(self) if getattr(self, each.name) != each.default}

    def _refuse_idle_keywords(self) -> None:
        """A prior for a part that the model lacks is a mistake, not something to ignore."""
        given = self._changed()
        growth = ("sd_growth", "initial_growth")
        initial = ("initial_level", "initial_growth", "initial_offset")
        components = ("trend", "period", "transient", "damping", *_TREND, *_SEASON, *initial)
        rules = [
            (self.trend == 1, "with trend=1", growth),
            (self.trend != "damped", 'without trend="damped"', ("damping",)),
            (self.period == 1, "with period=1", _SEASON),
            (
                not self.transient,
                "without transient=True",
                ("sd_transient", "persistence", "initial_transient"),
            ),
            (
                not self.volatility,
                "without volatility=True",
                ("sd_volatility", "volatility_persistence"),
            ),
            (self.F is None, "without F and H", ("sd_state", "initial_state", "cov_state")),
            (self.F is not None, "with F and H", components),
            (self.dispersion == "dynamic", "with a dynamic dispersion", ("precision",)),
            (self.dispersion != "dynamic", "with a constant dispersion", _DYNAMIC),
            (not self.drifting_coef, "without drifting_coef=True", ("sd_coef",)),
            (not self.pooled_slopes, "without pooled_slopes=True", ("sd_series_coef",)),
            (not self.dispersion_exog, "without dispersion_exog=True", ("dispersion_coef",)),
            (
                self.dispersion_period in (None, 1),
                "without a dispersion_period above 1",
                ("dispersion_harmonics", *_of_dispersion("season")),
            ),
            (
                self.dispersion_F is None,
                "without dispersion_F and dispersion_H",
                _of_dispersion("state"),
            ),
            *((name in given, f"with {name}", replaced) for name, replaced in _REPLACED.items()),
        ]
        for applies, condition, names in rules:
            if applies and (idle := sorted(given.intersection(names))):
                raise ValueError(f"{' and '.join(idle)} would have no effect {condition}")


def _of_dispersion(part: str) -> tuple[str, ...]:
    return tuple(f"{kind}_dispersion_{part}" for kind in ("sd", "initial", "cov"))


def _matrices(name: str, value: object) -> Matrices:
    """One matrix, or a sequence of them over time, as nested tuples."""
    entries = np.asarray(value, dtype=object)
    if entries.ndim == 3 and entries.size:
        return tuple(arguments.matrix(name, matrix) for matrix in entries)
    if entries.ndim > 2:
        raise ValueError(
            f"{name} must be a matrix, or one for each time; got shape {entries.shape}"
        )
    return arguments.matrix(name, value)


def dispersion_by_naming(model: type[_KeywordsT]) -> type[_KeywordsT]:
    """Make naming a prior of the dynamic dispersion choose it, even with its default value.

    A call that names `precision` too, as a copy of every keyword does, is judged by its values.
    """
    initialise = model.__init__

    @wraps(initialise)
    def initialise_by_names(self: _KeywordsT, *values: Any, **named: Any) -> None:
        dynamic = any(named.get(name) is not None for name in _DYNAMIC)
        if dynamic and "precision" not in named and named.get("dispersion") is None:
            named["dispersion"] = "dynamic"
        initialise(self, *values, **named)

    model.__init__ = initialise_by_names  # type: ignore[assignment, method-assign]
    return model
