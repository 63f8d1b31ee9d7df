from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]
_Draws: TypeAlias = Mapping[str, _Array]
_Point: TypeAlias = tuple[float, float, float]

__all__ = [
    "MEMORY_BUDGET",
    "NEARLY_NORMAL",
    "POINTWISE_COLUMNS",
    "Components",
    "Covariate",
    "Effects",
    "Engine",
    "Filters",
    "Initial",
    "Link",
    "Marginal",
    "Maximum",
    "Mean",
    "OwnStates",
    "Predictions",
    "Prior",
    "Regressors",
    "RobustDlm",
    "Run",
    "Scored",
    "Season",
    "SeriesCovariate",
    "Setting",
    "SimplexPrior",
    "Spread",
    "StateCheck",
    "Statistics",
    "Term",
    "Transient",
    "Transitions",
    "Trend",
    "Variable",
    "Volatility",
    "__version__",
    "ar",
    "available_cores",
    "beta_ar",
    "beta_arma",
    "beta_function",
    "beta_process",
    "discount_errors",
    "discount_filter",
    "discount_surface",
    "discrete_ar1",
    "dynamic_beta",
    "kalman_smoother",
    "latent_beta_ar",
    "logit_ar",
    "maximise",
    "normal_quantile",
    "outlier_ar",
    "special_function",
    "stationary_ar1",
    "summarise",
    "switching_beta",
    "tvar",
]

__version__: str
MEMORY_BUDGET: int
NEARLY_NORMAL: float
POINTWISE_COLUMNS: list[str]

@final
class Prior:
    @staticmethod
    def fixed(value: float) -> Prior: ...
    @staticmethod
    def uniform(low: float, high: float) -> Prior: ...
    @staticmethod
    def gamma(shape: float, rate: float) -> Prior: ...
    @staticmethod
    def inverse_gamma(shape: float, scale: float) -> Prior: ...
    @staticmethod
    def normal(mean: float, sd: float) -> Prior: ...
    @staticmethod
    def half_normal(sd: float) -> Prior: ...
    @staticmethod
    def log_normal(mu: float, sigma: float) -> Prior: ...
    @staticmethod
    def beta(a: float, b: float) -> Prior: ...
    def typical_size(self) -> float: ...
    def ln_kernels(self, values: _Array) -> list[float]: ...

@final
class SimplexPrior:
    @staticmethod
    def fixed(values: Sequence[float]) -> SimplexPrior: ...
    @staticmethod
    def uniform() -> SimplexPrior: ...
    @staticmethod
    def normal(
        mean: Sequence[float],
        variance: Sequence[float],
        regressions: Sequence[Sequence[float]],
        kappa: float,
    ) -> SimplexPrior: ...
    @staticmethod
    def stick_breaking(a: Sequence[float], b: Sequence[float]) -> SimplexPrior: ...
    @staticmethod
    def roots(a: float, b: float) -> SimplexPrior: ...

@final
class Variable:
    @property
    def name(self) -> str: ...
    @property
    def shape(self) -> list[int]: ...
    @property
    def is_static(self) -> bool: ...
    @property
    def is_integer(self) -> bool: ...

@final
class Statistics:
    @property
    def divergences(self) -> NDArray[np.uint64]: ...
    @property
    def leapfrog_steps(self) -> NDArray[np.uint64]: ...
    @property
    def step_size(self) -> _Array: ...
    @property
    def acceptance(self) -> _Array: ...
    @property
    def energy(self) -> _Array: ...

@final
class StateCheck:
    @property
    def variable(self) -> str: ...
    @property
    def index(self) -> int: ...
    @property
    def r_hat(self) -> float: ...
    @property
    def limit(self) -> float: ...

@final
class Run:
    @property
    def columns(self) -> list[_Array]: ...
    @property
    def thin(self) -> int: ...
    @property
    def discarded(self) -> int: ...
    @property
    def acceptance_rates(self) -> list[tuple[str, float]]: ...
    @property
    def statistics(self) -> Statistics | None: ...
    @property
    def states(self) -> StateCheck | None: ...

@final
class Scored:
    @property
    def positions(self) -> NDArray[np.uintp]: ...
    @property
    def values(self) -> _Array: ...

@final
class Engine:
    def variables(self) -> list[Variable]: ...
    def sample(
        self,
        *,
        chains: int,
        draws: int,
        warmup: int,
        thin: int,
        max_thin: int,
        seed: int,
        threads: int,
        progress: Callable[[int, int], None] | None,
        last: _Draws | None = None,
    ) -> Run: ...
    def resumed_states(self, last: _Draws, seed: int) -> list[_Array]: ...
    def forecast(self, draws: _Draws, horizon: int, exog: _Array, seed: int) -> _Array: ...
    def forecast_density(
        self, draws: _Draws, outcomes: _Array, exog: _Array, seed: int
    ) -> _Array: ...
    def fitted(self, draws: _Draws, seed: int) -> _Array: ...
    def replicate(self, draws: _Draws, seed: int) -> _Array: ...
    def ln_predictive(self, earlier: _Draws, times: int, seed: int) -> _Array: ...
    def log_likelihood(self, draws: _Draws) -> Scored: ...
    def pointwise_criteria(self, draws: _Draws) -> Scored: ...
    def quantile_residuals(self, draws: _Draws, seed: int) -> Scored: ...

def summarise(draws: _Array) -> _Array: ...
def normal_quantile(p: _Array) -> _Array: ...
def special_function(name: str, x: Sequence[float] | _Array) -> _Array: ...
def beta_function(name: str, y: _Array, a: _Array, b: _Array) -> _Array: ...
def beta_process(
    y: _Array,
    *,
    orders: Sequence[int],
    stride: int,
    a: Prior,
    b: Prior,
    lam: Prior,
    c: _Array | None,
) -> Engine: ...

@final
class Initial:
    def __new__(cls, mean: float, sd: float) -> Self: ...

@final
class Spread:
    @staticmethod
    def deviations(priors: Sequence[Prior]) -> Spread: ...
    @staticmethod
    def inverse_wishart(df: float, scale: _Array) -> Spread: ...

@final
class Trend:
    def __new__(
        cls,
        *,
        level: Initial,
        growth: Initial | None,
        spread: Spread,
        offset_sd: float,
        offset_spread: Spread,
    ) -> Self: ...

@final
class Season:
    def __new__(
        cls, *, period: float, harmonics: int | None, initial: Initial, spread: Spread
    ) -> Self: ...

@final
class Transient:
    def __new__(cls, *, initial: Initial, sd: Prior, persistence: Prior) -> Self: ...

@final
class Mean:
    @staticmethod
    def components(
        *, trend: Trend, damping: Prior | None, season: Season | None, transient: Transient | None
    ) -> Mean: ...
    @staticmethod
    def custom(own: OwnStates) -> Mean: ...

@final
class OwnStates:
    def __new__(
        cls, *, design: _Array, transition: _Array, initial: Sequence[Initial], spread: Spread
    ) -> Self: ...

@final
class Volatility:
    def __new__(cls, *, sd: Prior, persistence: Prior) -> Self: ...

@final
class Covariate:
    def __new__(cls, *, centre: float, coef: Initial, drift: Prior | None) -> Self: ...

@final
class SeriesCovariate:
    def __new__(cls, *, centres: Sequence[float], coef: Initial, spread: Prior | None) -> Self: ...

@final
class Effects:
    def __new__(
        cls, *, own: OwnStates | None, season: Season | None, covariates: Sequence[Covariate]
    ) -> Self: ...

def dynamic_beta(
    y: _Array,
    exog: _Array,
    *,
    trials: _Array | None,
    series: int,
    mean: Mean,
    dispersion: Prior | Trend,
    noise: Spread,
    volatility: Volatility | None,
    margin: Prior | None,
    covariates: Sequence[Covariate],
    effects: Effects | None,
    series_covariates: Sequence[SeriesCovariate] = ...,
) -> Engine: ...
def switching_beta(
    y: _Array,
    *,
    regimes: int,
    order: int,
    centre: float,
    spread: float,
    shift: Prior,
    precision: Prior,
    largest_precision: float,
    partial: Prior,
    stay: Sequence[float],
) -> Engine: ...
def kalman_smoother(
    y: _Array,
    design: Sequence[Sequence[float]],
    transition: _Array,
    deviations: Sequence[float],
    variances: _Array,
    shocks: _Array,
    perturbations: _Array,
) -> tuple[float, list[list[float]]]: ...
def ar(y: _Array, *, order: int, intercept: bool, scaled_on: int) -> Engine: ...
def beta_ar(
    y: _Array,
    *,
    lowest_order: int,
    highest_order: int,
    alpha: SimplexPrior,
    precision: Prior,
    trend_start: float,
    trend_step: float,
    scaled_on: int,
) -> Engine: ...

@final
class Link:
    Logit: ClassVar[Link]
    Probit: ClassVar[Link]
    Cloglog: ClassVar[Link]
    def __int__(self) -> int: ...

@final
class Term:
    def __new__(cls, lag: int, prior: Prior) -> Self: ...

def beta_arma(
    y: _Array,
    exog: _Array,
    *,
    link: Link,
    ar: Sequence[Sequence[Term]],
    ma: Sequence[Sequence[Term]],
    period: int,
    harmonics: int,
    intercept: Prior | None,
    coef: Sequence[Prior | None],
    precision: Prior,
    margin: Prior | None,
    scaled_on: int,
    lowest_orders: Sequence[int] | None,
) -> Engine: ...
def discrete_ar1(marginal: Marginal) -> Transitions: ...
def latent_beta_ar(
    y: _Array,
    *,
    order: int,
    intercept: Prior,
    lag: Prior,
    noise_precision: Prior,
    precision: Prior,
    initial: Prior,
) -> Engine: ...
def logit_ar(
    logits: _Array,
    *,
    order: int,
    intercept: Prior,
    lag: Prior,
    noise_precision: Prior,
    initial: Prior,
) -> Engine: ...
def outlier_ar(
    y: _Array,
    *,
    order: int,
    level: float,
    phi: Prior,
    w: Prior,
    noise_variance: Prior,
    outlier_variance: Prior,
    outlier_probability: Prior,
    initial: Prior,
) -> Engine: ...

@final
class Marginal:
    Beta: ClassVar[Marginal]
    Gamma: ClassVar[Marginal]
    InverseGamma: ClassVar[Marginal]
    Normal: ClassVar[Marginal]
    Poisson: ClassVar[Marginal]
    NegativeBinomial: ClassVar[Marginal]
    def __int__(self) -> int: ...

@final
class Transitions:
    def engine(self, y: _Array, priors: Sequence[Prior], guess: Sequence[float]) -> Engine: ...
    def ln_densities(self, y: _Array, previous: _Array, point: _Point) -> _Array: ...
    def ln_likelihoods(
        self, y: _Array, points: Sequence[_Point], given: _Point | None = None
    ) -> list[float]: ...

@final
class Maximum:
    @property
    def position(self) -> list[float]: ...
    @property
    def axes(self) -> list[float]: ...
    @property
    def is_settled(self) -> bool: ...

def maximise(
    objective: Callable[[_Array], Sequence[float]],
    start: _Array,
    axes: _Array,
    iterations: int,
) -> Maximum: ...
def stationary_ar1(marginal: Marginal, thinning: bool) -> Transitions: ...
def tvar(
    y: _Array,
    *,
    order: int,
    level: float,
    initial_variance: float,
    discounts: tuple[float, float],
    scaled_on: int,
) -> Engine: ...
def discount_filter(
    values: _Array, order: int, initial_variance: float, discounts: tuple[float, float]
) -> _Array: ...
def discount_errors(
    values: _Array, order: int, initial_variance: float, discounts: _Array
) -> _Array: ...
def discount_surface(
    values: _Array,
    order: int,
    initial_variance: float,
    discounts: _Array,
    variance_discounts: _Array,
) -> _Array: ...
def available_cores() -> int: ...

@final
class Regressors:
    @staticmethod
    def season(harmonics: Sequence[float]) -> Regressors: ...
    @staticmethod
    def covariates(count: int) -> Regressors: ...

@final
class Setting:
    def __new__(
        cls,
        *,
        margin: float,
        initial_scale: float,
        initial_evidence: float,
        initial: Sequence[float],
        noise: float,
        shocks: Sequence[float],
        damping: float,
        persistence: float,
        inertia: float,
        decay: float,
        discount: float,
        recency: float,
        jumps: Sequence[float],
        breaks: Sequence[float],
        strength: Sequence[float],
        roll_off: Sequence[float],
        drift: Sequence[float],
    ) -> Self: ...
    @staticmethod
    def typical(regressors: Sequence[Regressors], seed: int) -> Setting: ...
    @property
    def margin(self) -> float: ...
    @property
    def initial_scale(self) -> float: ...
    @property
    def initial_evidence(self) -> float: ...
    @property
    def initial(self) -> list[float]: ...
    @property
    def noise(self) -> float: ...
    @property
    def shocks(self) -> list[float]: ...
    @property
    def damping(self) -> float: ...
    @property
    def persistence(self) -> float: ...
    @property
    def inertia(self) -> float: ...
    @property
    def decay(self) -> float: ...
    @property
    def discount(self) -> float: ...
    @property
    def recency(self) -> float: ...
    @property
    def jumps(self) -> list[float]: ...
    @property
    def breaks(self) -> list[float]: ...
    @property
    def strength(self) -> list[float]: ...
    @property
    def roll_off(self) -> list[float]: ...
    @property
    def drift(self) -> list[float]: ...

@final
class RobustDlm:
    def __new__(
        cls,
        y: _Array,
        *,
        trials: _Array | None,
        resolution: float,
        reach: float,
        regressors: Sequence[Regressors],
        design: _Array,
        scaled_on: int,
        lead: int,
    ) -> Self: ...
    def fit(
        self, *, seed: int, threads: int, progress: Callable[[int, int], None] | None
    ) -> Filters: ...
    def restore(self, settings: Sequence[Setting], weights: Sequence[float]) -> Filters: ...
    def carry(self, earlier: Filters) -> Filters | None: ...

@final
class Predictions:
    @property
    def means(self) -> _Array: ...
    @property
    def variances(self) -> _Array: ...
    @property
    def densities(self) -> _Array: ...

@final
class Components:
    @property
    def weights(self) -> _Array: ...
    @property
    def margins(self) -> _Array: ...
    @property
    def means(self) -> _Array: ...
    @property
    def variances(self) -> _Array: ...

@final
class Filters:
    @property
    def weights(self) -> _Array: ...
    @property
    def settings(self) -> list[Setting]: ...
    def owners(self, count: int) -> NDArray[np.uintp]: ...
    def forecast(
        self,
        design: _Array,
        *,
        horizon: int,
        count: int,
        seed: int,
        innovations: _Array | None = None,
        outcomes: _Array | None = None,
    ) -> _Array: ...
    def predictions(self) -> Predictions: ...
    def upcoming(self, design: _Array) -> _Array: ...
    def regimes(self) -> _Array: ...
    def components(self, regimes: _Array, start: int) -> Components: ...
