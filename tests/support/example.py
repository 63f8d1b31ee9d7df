"""A model with data, for the tests that every model must pass."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import betacast as bc


def quick_fit(model, y, **options):
    """A fit too short to converge, for tests of everything else."""
    options = {"draws": 50, "warmup": 60, "chains": 2, "thin": 1, "seed": 1, **options}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.ConvergenceWarning)
        return model.fit(y, **options)


def unemployment():
    return bc.datasets.load("us_unemployment").iloc[-48:]


@dataclass(frozen=True)
class Example:
    name: str
    model: bc.Model
    data: Callable = unemployment
    options: dict = field(default_factory=dict)
    """Keywords of `fit`. Any `exog` must reach at least 12 times past the data."""

    def fit(self, y=None, **options):
        return quick_fit(self.model, self.data() if y is None else y, **(self.options | options))
