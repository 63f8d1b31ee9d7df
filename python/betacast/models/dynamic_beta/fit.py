"""A fitted dynamic beta model, and its components."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util.bands import band_columns
from betacast.inference.engine import EngineProblem
from betacast.models.censoring import censor
from betacast.models.dynamic_beta.spec import LARGEST_PRECISION, DynamicBetaSpec
from betacast.plots.series import plot_paths
from betacast.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COMPONENTS = (
    "level",
    "growth",
    "season",
    "transient",
    "volatility",
    "state",
    "offset",
    "dispersion_level",
    "dispersion_growth",
    "dispersion_season",
    "dispersion_state",
    "dispersion_offset",
)


class DynamicBetaFit(Fit):
    """A fitted `DynamicBeta`."""

    _per_series = frozenset(
        {"precision", "offset", "dispersion_offset", "logit_mean", "log_precision", "series_slope"}
    )

    def components(self, levels: float | Iterable[float] = (80, 95)) -> pd.DataFrame:
        """The mean, median and bands of each component, indexed by component and time.

        `components().loc["level"]` is one component, and `"offset[name]"` is one series' offset.
        The mean's components are on the logit scale, and the dispersion's on that of minus the log
        precision. Last come the "mean" itself, in the units of the input, and the "precision".
        """
        tables = {
            name: pd.DataFrame(band_columns(paths, levels), self._data.index)
            for name, paths in self._component_paths().items()
        }
        return pd.concat(tables, names=["component"])

    def plot_components(self) -> "Figure":
        """Plot each component with its 80% and 95% bands. A constant precision is left out."""
        paths = self._component_paths()
        if "log_precision" not in self.draws:
            paths = {name: each for name, each in paths.items() if not name.startswith("precision")}
        figure = plot_paths(self._data.index, paths)
        for panel, name in zip(figure.axes, paths, strict=True):
            if name.startswith("precision"):
                panel.set_yscale("log")
        return figure

    def _component_paths(self) -> dict[str, NDArray[np.float64]]:
        found = {}
        for name in (name for name in _COMPONENTS if name in self.draws):
            paths = self.draws.pooled(name)
            if paths.ndim == 2:
                found[name] = paths
                continue
            labels = self._data.names if name in self._per_series else range(paths.shape[2])
            found |= {f"{name}[{label}]": paths[:, :, i] for i, label in enumerate(labels)}
        return found | self._covariate_paths() | self._own_covariate_paths() | self._beta_paths()

    def _covariate_paths(self) -> dict[str, NDArray[np.float64]]:
        """Any drifting coefficients, and the covariates' whole effects."""
        spec, found = cast("EngineProblem[DynamicBetaSpec]", self._posterior.problem).spec, {}
        if self._data.exog is None or not spec.covariates:
            return {}
        centred = self._data.exog - [each.centre for each in spec.covariates]
        for prefix in (each for each in ("", "dispersion_") if f"{each}coef" in self.draws):
            coef = self.draws.pooled(f"{prefix}coef")
            if coef.ndim == 2:
                found[f"{prefix}covariates"] = coef @ centred.T
                continue
            found |= {
                f"coef[{name}]": coef[:, :, i] for i, name in enumerate(self._data.exog_names)
            }
            found["covariates"] = np.einsum("stk,tk->st", coef, centred)
        return found

    def _own_covariate_paths(self) -> dict[str, NDArray[np.float64]]:
        """The whole effect on each series of its own covariates."""
        if (own := self._data.series_exog) is None:
            return {}
        spec = cast("EngineProblem[DynamicBetaSpec]", self._posterior.problem).spec
        centred = own.values[: len(self._data)] - [each.centres for each in spec.series_covariates]
        return {
            f"own covariates[{name}]": spec.regression(self.draws, at).coef[
                :, len(spec.covariates) :
            ]
            @ centred[:, :, at].T
            for at, name in enumerate(self._data.names)
        }

    def _beta_paths(self) -> dict[str, NDArray[np.float64]]:
        """The mean and the precision of each series."""
        data, draws = self._data, self.draws
        shape = (-1, len(data), len(data.names))
        means = np.exp(-np.logaddexp(0, -draws.pooled("logit_mean"))).reshape(shape)
        if "margin" in draws:
            means = censor(means, draws.pooled("margin")[:, None, None])
        if "log_precision" in draws:
            logs = np.minimum(draws.pooled("log_precision"), np.log(LARGEST_PRECISION))
            precisions = np.exp(logs).reshape(shape)
        else:
            constant = draws.pooled("precision").reshape(len(means), 1, -1)
            precisions = np.broadcast_to(constant, means.shape)
        labels = [f"[{name}]" for name in data.names] if len(data.names) > 1 else [""]
        return {
            f"{name}{label}": paths[:, :, i]
            for name, paths in (("mean", data.to_units(means)), ("precision", precisions))
            for i, label in enumerate(labels)
        }
