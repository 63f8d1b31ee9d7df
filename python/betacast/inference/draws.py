"""The draws of a fit, and their summary."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast import _core

_SUMMARY_COLUMNS = pd.Index(
    ["mean", "sd", "q2.5", "q50", "q97.5", "mcse", "ess_bulk", "ess_tail", "r_hat"]
)


class Variable(NamedTuple):
    """A named array that a sampler records."""

    name: str
    shape: Sequence[int]
    is_static: bool
    is_integer: bool


def variables_of(engine: _core.Engine) -> list[Variable]:
    """An engine's variables, in a form that can be pickled and renamed."""
    return [
        Variable(each.name, each.shape, each.is_static, each.is_integer)
        for each in engine.variables()
    ]


class Draws(Mapping[str, NDArray[Any]]):
    """Read-only arrays `(chain, draw, ...)` by name. To users it is only a `Mapping`.

    Attributes:
        variables: By name, including the hidden ones, whose names start with an underscore.
        arrays: The same variables' draws, all as floats.
        shape: The numbers of chains and of draws.
        most_ess: For variables whose draws repeat a few weighted values, their effective number.
    """

    def __init__(
        self,
        variables: Sequence[Variable],
        arrays: Mapping[str, NDArray[np.float64]],
        most_ess: Mapping[str, float] | None = None,
    ) -> None:
        self.most_ess = dict(most_ess or {})
        self.variables = {each.name: each for each in variables}
        self.arrays = {name: _read_only(arrays[name]) for name in self.variables}
        self._integers: dict[str, NDArray[np.int64]] = {}
        self._names = [name for name in self.variables if not name.startswith("_")]
        self.shape: tuple[int, int] = next(iter(self.arrays.values())).shape[:2]

    @classmethod
    def checked(
        cls,
        variables: Sequence[Variable],
        arrays: Mapping[str, NDArray[Any]],
    ) -> Self:
        """Draws from a file, which must be those of the variables."""
        run = arrays[variables[0].name].shape[:2]
        for name, shape, *_ in variables:
            array = arrays[name]
            whole = array.shape == (*run, *shape) and run[0] >= 1 and run[1] >= 4
            if not (whole and array.dtype == np.float64 and np.isfinite(array).all()):
                raise ValueError(f"the draws of {name} do not match the model")
        return cls(variables, arrays)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._names:
            raise KeyError(f"no draws of {name!r}; there are {', '.join(self._names)}")
        if not self.variables[name].is_integer:
            return self.arrays[name]
        if name not in self._integers:
            self._integers[name] = _read_only(self.arrays[name].astype(np.int64))
        return self._integers[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, because NumPy unpickles arrays as writable.
        return type(self), (list(self.variables.values()), self.arrays, self.most_ess)

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name}: {self.arrays[name].shape}" for name in self)
        return f"Draws({shapes})"

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each of the `scalars`. It is shared, so copy it before changing it."""
        table = summarise(self.scalars())
        if self.most_ess:
            names = (label.partition("[")[0] for label in table.index)
            most = np.array([self.most_ess.get(name, np.inf) for name in names])
            table[["ess_bulk", "ess_tail"]] = table[["ess_bulk", "ess_tail"]].clip(
                upper=most, axis=0
            )
            table["mcse"] = np.maximum(table["mcse"], table["sd"] / np.sqrt(most))
        return table

    def pooled(self, name: str) -> NDArray[np.float64]:
        """A variable, hidden or not, as `(sample, ...)`."""
        array = self.arrays[name]
        return array.reshape(self.shape[0] * self.shape[1], *array.shape[2:])

    def spread(self, count: int) -> dict[str, NDArray[np.float64]]:
        """Each variable at `count` evenly spaced draws, `(sample, ...)`, which may repeat."""
        taken = np.arange(count) * (self.shape[0] * self.shape[1]) // count
        return {name: self.pooled(name)[taken] for name in self.arrays}

    def last(self, chains: int) -> dict[str, NDArray[np.float64]]:
        """Each variable's last draws `(chain, ...)`, reusing chains if there are too few."""
        taken = np.arange(chains) % self.shape[0]
        return {name: array[taken, -1] for name, array in self.arrays.items()}

    def scalars(self) -> dict[str, NDArray[np.float64]]:
        """Each element of each static parameter, as `(chain, draw)`, labelled like `alpha[0]`."""
        return {
            f"{name}{list(at)}" if at else name: self.arrays[name][:, :, *at]
            for name in self
            if self.variables[name].is_static
            for at in np.ndindex(*self.variables[name].shape)
        }


def summarise(scalars: Mapping[str, NDArray[np.float64]]) -> pd.DataFrame:
    """A row of moments, quantiles and diagnostics for each `(chain, draw)` array."""
    rows = _core.summarise(np.stack(list(scalars.values()))) if scalars else np.empty((0, 9))
    return pd.DataFrame(rows, pd.Index(list(scalars), name="parameter"), _SUMMARY_COLUMNS)


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
