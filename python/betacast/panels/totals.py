"""Totals: named groups of series, each the weighted mean of its members."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast.data import Future, Observations
from betacast.errors import DataError, Keyword, Message
from betacast.inference.problem import Floats
from betacast.panels.weights import Weights, plain
from betacast.wording import quoted, quoted_list, time_list

Groups: TypeAlias = bool | tuple[tuple[Hashable, bool | tuple[Hashable, ...]], ...]
"""Each total's name with its members' names. In place of either, True stands for all the series."""


def checked_groups(totals: Any) -> Groups | None:
    """The `totals` argument in a form that can be hashed and saved."""
    if totals is None or isinstance(totals, bool | np.bool_):
        return True if totals else None
    pairs = list(totals.items()) if isinstance(totals, Mapping) else totals
    if not isinstance(pairs, list | tuple) or not all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs
    ):
        kinds = ' must be True, or map names to columns as in {"north": ["a", "b"]}; got '
        raise TypeError(Message(Keyword("totals"), kinds, quoted(totals)))
    groups: dict[Hashable, bool | tuple[Hashable, ...]] = {}
    for name, given in pairs:
        members = [plain(member) for member in arguments.as_list(given)]
        if not members:
            raise ValueError(f"the total {quoted(name)} is empty: list its members, or drop it")
        if plain(name) in groups:
            raise ValueError(f"two totals are named {quoted(name)}: rename one")
        if len(set(members)) < len(members):
            repeated = pd.Series(members)[lambda each: each.duplicated()].unique()
            raise ValueError(f"the total {quoted(name)} lists {quoted_list(repeated)} twice")
        # A set has no order of its own, and one that changed between runs would change the repr.
        listed = tuple(sorted(members, key=str) if isinstance(given, set) else members)
        groups[plain(name)] = True if given is True else listed
    return tuple(groups.items()) or None


@dataclass(frozen=True, eq=False)
class Totals:
    """The totals of some data."""

    data: Observations
    members: dict[Hashable, NDArray[np.intp]]
    """The columns of each, by its name."""
    weights: Weights | None

    @classmethod
    def of(cls, data: Observations, groups: Groups | None, weights: Weights | None) -> Self:
        """Raises a `DataError` if the groups or the weights do not suit the data."""
        columns = {plain(name): at for at, name in enumerate(data.names)}
        pairs = [("total", True)] if groups is True else groups or ()
        named = {name: own if isinstance(own, tuple) else tuple(columns) for name, own in pairs}
        if clashes := [name for name in named if name in columns]:
            raise DataError(
                f"the total {quoted_list(clashes)} has the name of a column: give the total "
                "another name, or drop the column if it is that total"
            )
        members = {name: np.array(sorted(_columns(name, named, columns))) for name in named}
        totals = cls(data, members, weights)
        if weights is not None:
            totals._check_given(totals.sizes())
        return totals

    def sizes(self, future: Future | None = None) -> Floats:
        """Each series' weight `(time, series)`, at the data's times or else at the future ones."""
        data = self.data
        times = data.index if future is None else data.index.append(future.times)
        first = 0 if future is None else len(data)
        if self.weights is not None:
            return self.weights.at(times, data.names)[first:]
        trials = data.trials if future is None else future.trials
        shape = (len(times) - first, len(data.names))
        return np.ones(shape) if trials is None else trials.reshape(shape)

    def shares(self, future: Future) -> list[Floats]:
        """For each total, its members' weights `(time, member)`, which sum to one at each time.

        At a time when none of them has trials, each weighs as its latest trials.
        """
        sizes, found = self.sizes(future), []
        self._check_given(sizes)
        for name, columns in self.members.items():
            own = sizes[:, columns]
            if (is_empty := own.max(axis=1) == 0).any():
                if self.weights is not None:
                    raise DataError(
                        f"every member of the total {quoted(name)} has the weight 0 at "
                        f"{time_list(future.times[is_empty])}: give one a positive weight"
                    )
                past = self.sizes()[::-1, columns]
                latest = past[(past > 0).argmax(axis=0), np.arange(len(columns))]
                own = np.where(is_empty[:, None], latest if latest.any() else 1, own)
            found.append(_normalised(own))
        return found

    def appended(self, *, as_then: bool) -> Observations:
        """The data, followed by its totals. One is a gap where a member that counts is."""
        data, sizes = self.data, self.sizes()
        if not self.members:
            return data
        if as_then:
            sizes = sizes * np.logical_or.accumulate(~np.isnan(data.by_series))
        values, trials = [data.by_series], [data.trials]
        for columns in self.members.values():
            own, shares = data.by_series[:, columns], _normalised(sizes[:, columns])
            mean = (np.where(shares > 0, own, 0) * shares).sum(axis=1)
            values.append(np.where(shares.any(axis=1), mean.clip(*data.bounds or (0, 1)), np.nan))
            trials.append(None if data.trials is None else data.trials[:, columns].sum(axis=1))
        return replace(
            data,
            original=np.column_stack(values),
            names=(*data.names, *self.members),
            trials=None if data.trials is None else np.column_stack(trials),  # type: ignore[arg-type]
            later_trials=None,
            series_exog=None,
        )

    def _check_given(self, sizes: Floats) -> None:
        is_absent = np.isnan(sizes[-1])
        for name, columns in self.members.items():
            if absent := [self.data.names[at] for at in columns[is_absent[columns]]]:
                fault = f" is missing for {quoted_list(absent)}, in the total {quoted(name)}"
                raise DataError(Message(Keyword("weights"), fault, ": give each member one"))


def _normalised(sizes: Floats) -> Floats:
    """Rows that sum to one, or zeros. Dividing by the largest first keeps the sum finite."""
    scaled = np.nan_to_num(sizes)
    scaled = scaled / np.maximum(scaled.max(axis=1, keepdims=True), 1e-300)
    # Sorted, so that rounding does not depend on the order of the columns.
    return np.asarray(scaled / np.maximum(np.sort(scaled).sum(axis=1, keepdims=True), 1e-300))


def _columns(
    name: Hashable,
    groups: Mapping[Any, tuple[Hashable, ...]],
    columns: Mapping[Hashable, int],
    within: tuple[Hashable, ...] = (),
) -> set[int]:
    """The columns of a total, whose members may be other totals."""
    if name in within:
        raise DataError(f"the total {quoted(name)} contains itself: list its columns instead")
    if unknown := [each for each in groups[name] if each not in columns and each not in groups]:
        raise DataError(
            f"the total {quoted(name)} lists {quoted_list(unknown)}, but the data has no such "
            f"column: it has {quoted_list(columns)}"
        )
    found: set[int] = set()
    for each in groups[name]:
        found |= (
            {columns[each]} if each in columns else _columns(each, groups, columns, (*within, name))
        )
    return found
