"""The link functions."""

from collections.abc import Callable
from typing import Any

import numpy as np

_Function = Callable[[Any], Any]


def link_of(name: str) -> tuple[_Function, _Function]:
    """The link, and its inverse as a pair of the mean and one minus the mean."""
    from scipy import special

    if name == "cloglog":
        return (
            lambda y: np.log(-np.log1p(-y)),
            lambda z: (-np.expm1(-np.exp(z)), np.exp(-np.exp(z))),
        )
    if name == "probit":
        return special.ndtri, lambda z: (special.ndtr(z), special.ndtr(-z))
    return special.logit, lambda z: (special.expit(z), special.expit(-z))
