"""Models that fail on demand. They live here so that worker processes can import them."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import betacast as bc
from betacast.inference.draws import Draws

FATAL, FAULTY = 0.987, 0.876


@dataclass(frozen=True, repr=False)
class Faulty(bc.BetaProcess):
    """Ends its own process on a series that starts with FATAL, and raises on one with FAULTY.

    With a `marker`, it ends a process only while that file does not exist, and creates it.
    """

    marker: str | None = None

    def bind(self, data):
        if data.values[0] == FAULTY:
            raise ZeroDivisionError("a bug")
        if data.values[0] == FATAL and not (self.marker and Path(self.marker).exists()):
            if self.marker:
                Path(self.marker).touch()
            os._exit(1)
        return super().bind(data)


@dataclass(frozen=True, repr=False)
class ChainsApart(bc.LogitAR):
    """On the series of this name, its second chain ends up far from its first."""

    series: str | None = None

    def bind(self, data):
        problem = super().bind(data)

        def solve(request, progress):
            posterior = problem.solve(request, progress)
            draws = posterior.draws
            apart = draws.arrays | {"beta": draws["beta"] + [[[0, 0]], [[3, 0]]]}
            return replace(posterior, draws=Draws(list(draws.variables.values()), apart))

        return SimpleNamespace(solve=solve) if data.names == (self.series,) else problem
