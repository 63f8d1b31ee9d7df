from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from betacast.models.dynamic_beta.spec import Spec
from betacast.priors import Prior

_Array: TypeAlias = NDArray[np.float64]
_Draws: TypeAlias = Mapping[str, _Array]
_Scored: TypeAlias = tuple[NDArray[np.uintp], _Array]
_Prior: TypeAlias = Prior | float

__version__: str
MEMORY_BUDGET: int
POINTWISE_COLUMNS: list[str]

@final
class Engine:
    def variables(self) -> list[tuple[str, list[int], bool, bool]]: ...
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
    ) -> tuple[list[_Array], int, list[tuple[str, float]]]: ...
    def forecast(self, draws: _Draws, horizon: int, exog: _Array, seed: int) -> _Array: ...
    def forecast_density(
        self, draws: _Draws, outcomes: _Array, exog: _Array, seed: int
    ) -> _Array: ...
    def fitted(self, draws: _Draws, seed: int) -> _Array: ...
    def log_likelihood(self, draws: _Draws) -> _Scored: ...
    def pointwise_criteria(self, draws: _Draws) -> _Scored: ...
    def quantile_residuals(self, draws: _Draws, seed: int) -> _Scored: ...

def summarise(draws: _Array) -> _Array: ...
def normal_quantile(p: _Array) -> _Array: ...
def special_function(name: str, x: Sequence[float] | _Array) -> _Array: ...
def beta_function(name: str, y: _Array, a: _Array, b: _Array) -> _Array: ...
def beta_process(
    y: _Array,
    *,
    orders: Sequence[int],
    stride: int,
    a: _Prior,
    b: _Prior,
    lam: _Prior,
    c: _Array | None,
) -> Engine: ...
def dynamic_beta(y: _Array, exog: _Array, spec: Spec) -> Engine: ...
def kalman_smoother(
    y: _Array,
    design: Sequence[Sequence[float]],
    transition: _Array,
    deviations: Sequence[float],
    variances: _Array,
    shocks: _Array,
    perturbations: _Array,
) -> tuple[float, list[list[float]]]: ...
