"""A fit as the tree that ArviZ reads."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast import _core
from betacast._util import extras
from betacast.data import Observations
from betacast.data.counts import observed_proportions
from betacast.data.times.calendar import as_instants
from betacast.errors import DataError
from betacast.inference.capabilities import HasDraws, HasLikelihood, require
from betacast.inference.problem import Predictor

if TYPE_CHECKING:
    import xarray


def to_datatree(
    predictor: Predictor, per_series: Collection[str], among: NDArray[np.int64] | None
) -> "xarray.DataTree":
    """Build the tree with xarray alone, so that any version of ArviZ can take it.

    `per_series` names the variables whose last axis runs over the series of a panel. Observations
    are kept only if their positions in the flattened data are `among` those given, if any are.
    """
    xr = extras.require("xarray", extra="arviz")
    likelihood = require(predictor, HasLikelihood)
    positions, terms = likelihood.log_likelihood()
    data, fit = predictor.data, require(predictor, HasDraws)
    chains, draws = fit.draws.shape
    run = {"chain": range(chains), "draw": range(draws)}
    # ArviZ's plots fail on a variable without elements, such as the coefficients of no covariates.
    names = [name for name in fit.draws if fit.draws[name].size]
    posterior = xr.Dataset(
        {name: ((*run, *_dimensions(fit, name, per_series)), fit.draws[name]) for name in names},
        coords=run,
        attrs={"inference_library": "betacast", "inference_library_version": _core.__version__},
    )
    labels = {"time": _plain(data.index), "series": [str(name) for name in data.names]}
    posterior = posterior.assign_coords({k: v for k, v in labels.items() if k in posterior.dims})

    if among is not None:
        kept = np.isin(positions.astype(np.int64), among)
        if not kept.any():
            raise DataError("no observation is scored by all the fits: lower their orders")
        positions, terms = positions[kept], terms[..., kept]
    rows, columns = divmod(positions.astype(int), len(data.names))
    along = "observation" if data.is_panel else "time"
    scored: dict[str, Any] = {"time": (along, _plain(data.index[rows]))}
    if data.is_panel:
        scored["series"] = (along, [labels["series"][column] for column in columns])
        scored[along] = range(len(positions))
    replicates = likelihood.replicates(chains * draws).reshape(chains, draws, -1)[..., positions]
    if data.trials is not None:
        trials = data.trials.ravel()[positions]
        replicates = observed_proportions(replicates, trials, fit.run.seed_for("fitted trials"))
    groups = {
        "posterior": posterior,
        "log_likelihood": xr.Dataset(
            {"y": ((*run, along), terms)}, run | scored, {"kind": _kind(fit)}
        ),
        "posterior_predictive": xr.Dataset({"y": ((*run, along), replicates)}, run | scored),
        "observed_data": xr.Dataset({"y": (along, data.original.ravel()[positions])}, scored),
    }
    if statistics := {name: each.copy() for name, each in fit.statistics.items()}:
        if "divergences" in statistics:
            statistics["diverging"] = statistics["divergences"] > 0
        groups["sample_stats"] = xr.Dataset(
            {name: (tuple(run), each) for name, each in statistics.items()}, run
        )
    tree: xarray.DataTree = xr.DataTree.from_dict(groups)
    return tree


def check_comparable(data: Observations, other: Observations) -> None:
    """Refuse data whose log likelihoods are of other values, or in other units."""
    if not np.array_equal(data.original, other.original, equal_nan=True):
        raise DataError("compared_with holds a fit to other data: fit every model to the same y")


def _kind(fit: HasDraws) -> str:
    """What each term of the log likelihood is conditional on."""
    own = (each for name, each in fit.draws.variables.items() if name in fit.draws)
    if any(not each.is_static and each.shape for each in own):
        return "conditional on the parameters and on latent states that were fitted to all the data"
    return "one step ahead: conditional on the parameters and on the earlier values"


def _dimensions(fit: HasDraws, name: str, per_series: Collection[str]) -> list[str]:
    variable = fit.draws.variables[name]
    names = [f"{name}_dim_{axis}" for axis in range(len(variable.shape))]
    if names and not variable.is_static and variable.shape[0] == len(fit.data):
        names[0] = "time"
    if names and fit.data.is_panel and name in per_series:
        names[-1] = "series"
    return names


def _plain(index: pd.Index) -> Any:
    """Times that netCDF can hold: periods by their start, zoned times in UTC."""
    index = as_instants(index)
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        index = index.tz_convert(None)
    return index.to_numpy()
