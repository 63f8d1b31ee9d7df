"""A predictor as plain data, between the classes that use it and the file that keeps it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from numpy.typing import NDArray


@dataclass(frozen=True)
class Record:
    """What `Savable.record` gives and `Problem.restore` takes."""

    header: Mapping[str, Any]
    """Entries that JSON can hold."""
    arrays: Mapping[str, Mapping[str, NDArray[Any]]] = field(default_factory=dict)
    """By group, such as "draws", and then by name."""
    members: tuple[Self, ...] = ()
    """The records of the predictors that this one combines."""

    def noting(self, **entries: object) -> Self:
        """The record with more entries in its header."""
        return replace(self, header={**entries, **self.header})

    def holding(self, **groups: Mapping[str, NDArray[Any]]) -> Self:
        """The record with more groups of arrays."""
        return replace(self, arrays={**groups, **self.arrays})
