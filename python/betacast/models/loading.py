"""Opening a saved fit."""

import os

from betacast._util import description
from betacast.data import Observations, prepare
from betacast.inference.problem import Forecaster, Predictor, Spec
from betacast.inference.record import Record
from betacast.models.base import Model, as_fit, checked_model
from betacast.results import archive
from betacast.results.fit import Fit


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a fit written by `Fit.save`. Nothing in the file is executed.

    Raises:
        DataError: The file is damaged, is not a saved fit, or is from a newer version.
    """
    with archive.opened(path) as (data, record):
        return as_fit(*restore(record, data))


def restore(record: Record, data: Observations) -> tuple[Model, Predictor]:
    """The model that a record names, and its predictor."""
    model = checked_model("its model", description.decode(record.header["model"]))
    return model, restore_for(model, record, data)


def restore_for(forecaster: Forecaster, record: Record, data: Observations) -> Predictor:
    """The predictor of a record that this forecaster made.

    Format 1 kept no `Spec`. Its fits saw all their data at once, so binding gives the one they had.
    """
    needs = forecaster.requirements()
    data = prepare(data, needs)
    if "spec" not in record.header:
        return forecaster.bind(data).restore(record)
    spec = description.decode(record.header["spec"])
    if not isinstance(spec, Spec) or type(spec).__name__ != f"{type(forecaster).__name__}Spec":
        raise ValueError("its draws belong to another model")
    return spec.bind(data, needs).restore(record)
