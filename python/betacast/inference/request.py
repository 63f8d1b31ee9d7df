"""The run that a caller asks for."""

import math
from typing import NamedTuple, Self

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast.inference.record import Record

DRAWS = 1000
CHAINS = 4


class Run(NamedTuple):
    """What a fit keeps of its request, for its forecasts and updates."""

    seed: int
    shape: tuple[int, int]
    """The chains and draws that were asked for."""

    @property
    def paths(self) -> int:
        """The number of paths in a forecast."""
        return math.prod(self.shape)

    def seed_for(self, purpose: str, seed: Seed = None) -> int:
        """A seed that follows from the caller's or, without one, from that of the run."""
        root = self.seed if seed is None else arguments.root_seed(seed)
        return arguments.derived_seed(root, purpose)

    def record(self) -> Record:
        """Its part of a predictor's record."""
        return Record({"run": self.shape, "sampling": {"seed": self.seed}})

    @classmethod
    def from_record(cls, record: Record) -> Self:
        """The inverse of `record`."""
        chains, draws = record.header["run"]
        shape = (
            arguments.whole("chains", chains, 1, arguments.MAX_CHAINS),
            arguments.whole("draws", draws, 4, arguments.MAX_DRAWS),
        )
        return cls(arguments.root_seed(record.header["sampling"]["seed"]), shape)


class Request(NamedTuple):
    """The checked arguments of `fit` that concern the run."""

    draws: int
    warmup: int | None
    chains: int
    thin: int | None
    seed: int
    threads: int

    @property
    def run(self) -> Run:
        """What the fit keeps of it."""
        return Run(self.seed, (self.chains, self.draws))

    def for_part(self, part: str) -> Self:
        """The request with a seed of its own, for one named part of a larger task."""
        return self._replace(seed=self.run.seed_for(part))


def checked_request(
    draws: int, warmup: int | None, chains: int, thin: int | None, seed: Seed, threads: int | None
) -> Request:
    """Check the arguments that `Model.fit` shares with the functions that make many fits."""
    longest = arguments.MAX_ITERATIONS
    return Request(
        draws=arguments.whole("draws", draws, 4, arguments.MAX_DRAWS),
        warmup=None if warmup is None else arguments.whole("warmup", warmup, 0, longest),
        chains=arguments.whole("chains", chains, 1, arguments.MAX_CHAINS),
        thin=None if thin is None else arguments.whole("thin", thin, 1, longest // int(draws)),
        seed=arguments.root_seed(seed),
        threads=arguments.thread_count(threads),
    )
