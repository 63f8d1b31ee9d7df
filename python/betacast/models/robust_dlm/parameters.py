"""The hyperparameters, under the names that `draws` and `simulate` give them, and as saved."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from betacast import _core
from betacast.inference.draws import Draws, Variable
from betacast.inference.problem import Floats

SHOCKS = ("level", "slope", "cycle", "momentum", "transient")
JUMPS = ("outlier", "shift", "temporary")
BREAKS = ("rise", "fall")
FRACTIONS = ("damping", "persistence", "inertia", "decay", "discount", "recency")
PER_GROUP = ("sd_group", "roll_off", "drift")
# The fields of a `Setting`, under which a saved fit holds them.
_SAVED = (
    *("margin", "initial_scale", "initial_evidence", "initial", "noise", "shocks"),
    *FRACTIONS,
    *("jumps", "breaks", "strength", "roll_off", "drift"),
)


def to_arrays(settings: Sequence[_core.Setting]) -> dict[str, Floats]:
    """Each field of the settings as `(setting, ...)`, exactly as the filter takes it."""
    return {name: np.array([getattr(setting, name) for setting in settings]) for name in _SAVED}


def from_arrays(arrays: Mapping[str, Floats]) -> list[_core.Setting]:
    """The inverse of `to_arrays`. The core checks the values when it filters with them."""
    if len({arrays[name].shape for name in ("strength", "roll_off", "drift")}) > 1:
        raise ValueError("its settings disagree on the number of seasons and covariates")
    rows = zip(*(arrays[name].tolist() for name in _SAVED), strict=True)
    return [_core.Setting(**dict(zip(_SAVED, row, strict=True))) for row in rows]


def table(settings: Sequence[_core.Setting]) -> dict[str, Floats]:
    """Each hyperparameter as `(setting, ...)`. Standard deviations are at the initial scale."""
    fields = to_arrays(settings)
    variances = np.column_stack([fields["noise"], fields["shocks"]]).T * fields["initial_scale"]
    return {
        "margin": fields["margin"],
        **dict(zip((f"sd_{name}" for name in ("noise", *SHOCKS)), np.sqrt(variances), strict=True)),
        **{name: fields[name] for name in FRACTIONS},
        **dict(zip((f"p_{name}" for name in JUMPS), fields["jumps"].T, strict=True)),
        **dict(zip((f"p_{name}" for name in BREAKS), fields["breaks"].T, strict=True)),
        "sd_group": np.sqrt(fields["strength"]),
        "roll_off": fields["roll_off"],
        "drift": np.sqrt(fields["drift"]),
    }


def draws_of(values: dict[str, Floats], filters: _core.Filters, shape: tuple[int, int]) -> Draws:
    """The settings of a `table`, each repeated in proportion to its weight."""
    owners = filters.owners(math.prod(shape)).astype(np.intp).reshape(shape)
    variables = [Variable(name, each.shape[1:], True, False) for name, each in values.items()]
    arrays = {name: each.take(owners, axis=0) for name, each in values.items()}
    effective = 1 / float(filters.weights @ filters.weights)
    return Draws(variables, arrays, dict.fromkeys(values, effective))
